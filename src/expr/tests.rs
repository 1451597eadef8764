use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

fn parse(text: &str) -> Result<Expr> {
    Expr::parse(text, &Definitions::new())
}

fn value(text: &str) -> f64 {
    parse(text).unwrap().at(&Point::new(3.0, 0.1 + 0.2, -2.0), 1e-7)
}

#[test]
fn operators_bind_as_in_mathematics() {
    let table = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2^-1*4", 2.0),
        ("2**3", 8.0),
        ("1 - 2 - 3", -4.0),
        ("8 / 2 / 2", 2.0),
        ("1 + 2*x", 7.0),
        ("not x < 1 and z < 0", 1.0),
        ("1 or 0 and 0", 1.0),
        ("4 < x < 5", 0.0),
        ("y == 0.3 and y <= 0.3 and not y != 0.3", 1.0),
        ("1e-14 == 2e-14", 0.0),
        ("1e-20*x == 0", 0.0),
        ("if(z > 0, sqrt(z), 1.5e1)", 15.0),
        ("max(1, x, 2) + min(x, z) + sign(z) + ceil(y) + hypot(x, 4)", 6.0),
    ];
    for (text, expected) in table {
        assert_eq!(value(text), expected, "{text}");
    }
    assert!(value("sqrt(z) < 1").is_nan());
}

#[test]
fn mistakes_are_named_with_their_place() {
    let table = [
        ("2x", "character 2: expected an operator"),
        ("sinn(x)", "did you mean `sin`"),
        ("x = 1", "`==`"),
        ("1,5", "decimals with a point"),
        ("(x", "expected `)`"),
        ("if(x, 1)", "takes 3"),
        ("", "expected a number"),
    ];
    for (text, expected) in table {
        let message = parse(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn limits_stop_runaway_expressions() {
    let refusal = |text: &str| parse(text).unwrap_err().to_string();
    assert!(refusal(&"(".repeat(100_000)).contains("nests past"));
    assert!(refusal(&"-".repeat(100_000)).contains("nests past"));
    assert!(refusal(&("x+".repeat(200_000) + "x")).contains("operations"));
    let mut doubling: Definitions = (1..90).map(|k| (format!("a{k}"), format!("a{0} + a{0}", k - 1))).collect();
    doubling.insert("a0".into(), "x".into());
    assert_eq!(Expr::parse("a89", &doubling).unwrap().at(&Point::x(), 0.0), 2f64.powi(89));
    doubling.insert("a0".into(), "a3".into());
    assert!(Expr::parse("a5", &doubling).unwrap_err().to_string().contains("itself"));
}

#[test]
fn a_limit_comes_from_the_side_asked_for() {
    let step = parse("if(x <= 1, x, 5*x)").unwrap();
    let mut values = Values::default();
    for (inside, expected) in [(0.9, 1.0), (1.1, 5.0)] {
        step.evaluate_from(&(Point::x() * inside), &[Point::x()], 1e-7, &mut values);
        assert!((values.all()[0] - expected).abs() < 1e-13);
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn derivatives_match_differences(x in 0.1..0.4, y in 0.5..0.9, axis in 0..2usize) {
        let functions = "sin cos tan asin acos atan sinh cosh tanh exp ln sqrt cbrt abs log10";
        let unary = functions.split(' ').map(|name| format!("{name}(x*y)"));
        for text in unary.chain(["x^y", "(x - y)^3", "x/y", "atan2(x, y)", "max(x, y)^2.5"].map(String::from)) {
            let mut graph = Graph::default();
            let function = graph.import(&parse(&text).unwrap());
            let first = graph.derivative(function, axis);
            let second = graph.derivative(first, 0);
            for (before, after, along) in [(function, first, axis), (first, second, 0)] {
                let at = |id, step| graph.compile(&[id]).at(&(Point::new(x, y, 0.0) + Point::ith(along, step)), 0.0);
                let difference = (at(before, 1e-6) - at(before, -1e-6)) / 2e-6;
                prop_assert!((at(after, 0.0) - difference).abs() < 1e-7 * (1.0 + difference.abs()), "{}", text);
            }
        }
    }

    #[test]
    fn no_text_makes_the_parser_panic(text in "[xyz0-9e.+*/^<>=!(), a-z\u{e9}-]{0,24}") {
        if let Err(error) = parse(&text) {
            prop_assert!(error.to_string().contains("at character"));
        }
    }
}
