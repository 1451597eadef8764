//! `verify --kit`, `verify --solutions` and `compare`, on files that need no other program.

use crate::support::{Desk, assert_close, interval, list, msh, number};

const CATALOGUE: [&str; 4] = ["drain", "barrier", "crossing", "tip"];

/// The pressure is `7 - 4 x` on the unit square.
const DROP: &str = r#"mesh = { box = [[0, 0], [1, 1]], size = 0.3 }
    matrix = [{ permeability = 2 }]
    boundary = [{ group = "xmin", pressure = 7 }, { group = "xmax", pressure = 3 }]
    "#;

/// Triangles on a square of this side, with the array `p` at their nodes or in themselves.
fn square(side: f64, triangles: usize, values: &[f64]) -> String {
    let nodes = [[0.0, 0.0, 0.0], [side, 0.0, 0.0], [side, side, 0.0], [0.0, side, 0.0]];
    let elements: [(u8, u8, &[usize]); 2] = [(2, 1, &[1, 2, 3]), (2, 1, &[1, 3, 4])];
    let section = if values.len() == 4 { "NodeData" } else { "ElementData" };
    let rows: String = (1..).zip(values).map(|(tag, value)| format!("{tag} {value}\n")).collect();
    let data = format!("${section}\n1\n\"p\"\n1\n0\n3\n0\n1\n{}\n{rows}$End{section}\n", values.len());
    msh(&nodes, &elements[..triangles]) + &data
}

#[test]
fn the_catalogue_needs_only_sources_and_given_pressures() {
    let desk = Desk::new();
    for (name, dimension) in CATALOGUE.into_iter().flat_map(|name| [(name, 2), (name, 3)]) {
        let kit = desk.json(&format!("verify {name}-{dimension}d --kit kit --levels 4"));
        let kinds: Vec<_> = list(&kit["unusual_loads"]).iter().map(|load| &load["kind"]).collect();
        assert_eq!(kinds, if name == "barrier" { vec!["jump"] } else { vec![] }, "{name} in {dimension}D");
        let study = desk.json(&format!("verify {name}-{dimension}d --scheme vag-fe --min-order 1.7"));
        assert!(study["verdict"].as_str().unwrap().starts_with("Passed"), "{name} in {dimension}D: {study}");
    }
}

#[test]
fn a_kit_names_the_loads_that_ordinary_programs_lack() {
    let desk = Desk::with_case(
        r#"mesh = { box = [[0, 0], [1, 1]], cells = [4, 4] }
        matrix = [{ permeability = 1, exact = "x" }, { where = "x > 0.75", permeability = 2 }]
        fracture = [{ where = "y == 0.5 and x < 0.5", aperture = 0.1, permeability = 1, exact = "2 * x" }]"#,
    );
    for (case, expected) in [("case.toml", "exchange interface jump tip"), ("four-fractures-isotropic", "intersection")]
    {
        let kit = desk.json(&format!("verify {case} --kit kit --levels 4")).to_string();
        assert!(expected.split(' ').all(|kind| kit.contains(&format!("\"{kind}\""))), "{kit}");
    }
}

/// These files have split nodes and fracture cells, in several blocks.
#[test]
fn our_own_results_pass_as_another_programs() {
    let desk = Desk::new();
    for level in [8, 16, 32] {
        desk.json(&format!("verify barrier-2d --scheme vag-fe --levels {level} -o at{level}"));
    }
    let files = "--solutions at8/vag-fe/error.vtm at16/vag-fe/error.vtm at32/vag-fe/error.vtm";
    let at_points = desk.json(&format!("verify barrier-2d {files}"));
    assert_close(number(&at_points["runs"][2]["orders"]["l2_sol"]), 2.0, 0.05, &at_points);
    assert!(number(&at_points["runs"][2]["orders"]["l2_jump"]) > 1.0, "{at_points}");

    let in_cells = desk.json(&format!("verify barrier-2d {files} --array exact"));
    let finest = &in_cells["runs"][2];
    assert!(number(&finest["errors"]["centre_sol"]) < 1e-12 && finest["errors"]["l2_grad"].is_null(), "{finest}");
    assert_close(number(&finest["orders"]["l2_sol"]), 1.0, 0.05, finest);

    let wrong = desk.json(&format!("verify barrier-2d {files} --array error"));
    assert!(wrong["verdict"].as_str().unwrap().starts_with("Below"), "{wrong}");
}

#[test]
fn a_wrong_slope_is_measured_with_and_without_gravity() {
    let with_heads = format!("model = {{ gravity = 10, density = 0.1 }}\n{}", DROP.replace("pressure", "head"));
    for (case, values) in [(DROP, [7.0, 2.0, 2.0, 7.0]), (&with_heads, [7.0, 2.0, 1.0, 6.0])] {
        let desk = Desk::with_case(case);
        desk.write("result.msh", square(1.0, 2, &values));
        let found = desk.json("compare case.toml result.msh --array p -o out");
        interval(&found["flux_error"]).into_iter().for_each(|end| assert_close(end, 0.25, 1e-6, &found));
        assert_close(number(&found["outflow"]["xmax"]), 10.0, 1e-12, &found);
        assert_close(number(&found["mean_pressure"]["xmax"]), (values[1] + values[2]) / 2.0, 1e-12, &found);
        assert!(desk.path("out/comparison.vtm").is_file());
    }
}

#[test]
fn pressures_in_cells_get_differences() {
    let desk = Desk::with_case(DROP);
    desk.write("result.msh", square(1.0, 2, &[7.0 - 8.0 / 3.0, 7.5 - 4.0 / 3.0]));
    let found = desk.json("compare case.toml result.msh --array p");
    assert!(found["flux_error"].is_null());
    assert_close(number(&found["pressure_difference"]["largest"]), 0.5, 1e-8, &found);
    assert_close(number(&found["pressure_difference"]["rms"]), 0.125_f64.sqrt(), 1e-8, &found);
}

#[test]
fn a_result_that_is_not_the_cases_is_refused() {
    let right = [7.0, 3.0, 3.0, 7.0];
    let with_heads = format!("model = {{ gravity = 10, density = 1 }}\n{}", DROP.replace("pressure", "head"));
    for (case, file, array, cause) in [
        (DROP, square(1.0, 2, &right), "q", "has no array `q`"),
        (DROP, square(1.0, 1, &right), "p", "does not cover 50%"),
        (DROP, square(1000.0, 2, &right), "p", "their unit"),
        (DROP, square(1.0, 2, &[7.0, f64::NAN, 3.0, 7.0]), "p", "NaN"),
        (DROP, square(1.0, 2, &right.map(|pressure| pressure / 1e5)), "p", "other units"),
        (&with_heads, square(1.0, 2, &right), "p", "follows the head"),
    ] {
        let desk = Desk::with_case(case);
        desk.write("result.msh", file);
        desk.refuses(&format!("compare case.toml result.msh --array {array}"), &["result.msh", cause]);
    }
}

#[test]
fn boundaries_that_touch_have_one_rate() {
    let halves = r#"pressure = 7 }, { name = "upper", group = "xmin", where = "y > 0.4", pressure = 7 }"#;
    let desk = Desk::with_case(&DROP.replace("pressure = 7 }", halves));
    desk.write("result.msh", square(1.0, 2, &[7.0, 3.0, 3.0, 7.0]));
    let rates = &desk.json("compare case.toml result.msh --array p")["outflow"];
    assert_close(number(&rates["xmin+upper"]), -8.0, 1e-12, rates);
    assert!(rates["xmin"].is_null() && rates["upper"].is_null());
}

#[test]
fn an_exact_solution_with_gravity_has_no_kit() {
    let with_exact = DROP.replace("permeability = 2", "permeability = 2, exact = 'x'");
    let desk = Desk::with_case(&format!("model = {{ gravity = 10, density = 1 }}\n{with_exact}"));
    desk.write("result.msh", square(1.0, 2, &[0.0, 1.0, 1.0, 0.0]));
    desk.refuses("verify case.toml --kit kit", &["gravity"]);
    desk.refuses("verify case.toml --solutions result.msh --array p", &["gravity"]);
}
