//! Expressions as the code of other languages.

use super::Expr;
use super::graph::{Function, Graph, Operation, OperationId, Operator, ROUNDING};
use crate::geometry::Point;

/// A longer term gets a name, which keeps lines readable and their nesting shallow.
const LONGEST_TERM: usize = 60;

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    /// With NumPy as `np`.
    Python,
    C,
    /// MOOSE's parser.
    FParser,
    /// That of OpenGeoSys.
    ExprTk,
}

impl Expr {
    /// One of its values alone.
    pub fn output(&self, number: usize) -> Self {
        let mut graph = Graph::default();
        let value = graph.import(&Self { outputs: vec![self.outputs[number]], ..self.clone() });
        graph.compile(&[value])
    }

    /// The same, but with each branch chosen a `step` away. Where the expression jumps, that is its limit from that side.
    pub fn chosen_at(&self, step: &Point) -> Self {
        let mut graph = Graph::default();
        let [mut here, mut there] = [0; 2].map(|_| Vec::<OperationId>::new());
        for &node in &self.nodes {
            let mut moved = graph.folded(node.map(|operand| there[operand as usize]));
            if let Operation::Variable(axis @ 0..ROUNDING) = node {
                let offset = graph.constant(step[axis] + 0.0);
                moved = graph.add(moved, offset);
            }
            here.push(match node {
                Operation::Binary(Operator::Less | Operator::Atan2, ..) | Operation::Unary(Function::Floor, _) => moved,
                _ => graph.folded(node.map(|operand| here[operand as usize])),
            });
            there.push(moved);
        }
        graph.compile(&[here[self.outputs[0] as usize]])
    }

    /// Names with their terms, and the first value in those names. `None` if it needs a field.
    pub fn code(&self, language: Language, rounding: f64) -> Option<(Vec<(String, String)>, String)> {
        let mut uses = vec![0; self.nodes.len()];
        self.nodes.iter().flat_map(|node| node.operands()).for_each(|operand| uses[operand as usize] += 1);
        let mut names = Vec::new();
        let mut terms: Vec<String> = Vec::new();
        for (node, uses) in self.nodes.iter().zip(uses) {
            let term = |operand: OperationId| terms[operand as usize].as_str();
            let mut text = match *node {
                Operation::Constant(bits) => number(f64::from_bits(bits)),
                Operation::Variable(ROUNDING) => number(rounding),
                Operation::Variable(axis) => ["x", "y", "z"][axis].into(),
                Operation::Parameter(_) | Operation::Sample(_) => return None,
                Operation::Unary(function, a) => language.call(function, term(a)),
                Operation::Binary(operator, a, b) => language.combine(operator, term(a), term(b)),
                Operation::Select(test, yes, no) => language.choose(term(test), term(yes), term(no)),
            };
            if uses > 0 && !node.operands().is_empty() && (uses > 1 || text.len() > LONGEST_TERM) {
                let name = format!("v{}", names.len());
                names.push((name.clone(), std::mem::replace(&mut text, name)));
            }
            terms.push(text);
        }
        Some((names, terms.swap_remove(self.outputs[0] as usize)))
    }
}

/// With a point or an exponent, so that C takes it for a double.
fn number(value: f64) -> String {
    if value.is_sign_negative() { format!("({value:?})") } else { format!("{value:?}") }
}

impl Language {
    fn call(self, function: Function, a: &str) -> String {
        let name = match (function, self) {
            (Function::Cbrt, Self::ExprTk) => return format!("(sgn({a}) * pow(abs({a}), 1 / 3))"),
            (Function::Ln, _) => "log".into(),
            (Function::Abs, Self::C) => "fabs".into(),
            _ => format!("{function:?}").to_lowercase(),
        };
        self.apply(&name, a)
    }

    fn apply(self, name: &str, arguments: &str) -> String {
        match (self, name) {
            (Self::Python, "asin" | "acos" | "atan" | "atan2") => format!("np.arc{}({arguments})", &name[1..]),
            (Self::Python, "pow") => format!("np.power({arguments})"),
            (Self::Python, _) => format!("np.{name}({arguments})"),
            _ => format!("{name}({arguments})"),
        }
    }

    fn combine(self, operator: Operator, a: &str, b: &str) -> String {
        let sign = match operator {
            Operator::Add => '+',
            Operator::Subtract => '-',
            Operator::Multiply => '*',
            Operator::Divide => '/',
            Operator::Less => return format!("(1.0 * ({a} < {b}))"),
            Operator::Power => return self.apply("pow", &format!("{a}, {b}")),
            Operator::Atan2 => return self.apply("atan2", &format!("{a}, {b}")),
        };
        format!("({a} {sign} {b})")
    }

    fn choose(self, test: &str, yes: &str, no: &str) -> String {
        match self {
            Self::Python => format!("np.where({test} != 0, {yes}, {no})"),
            Self::C => format!("({test} != 0 ? {yes} : {no})"),
            Self::FParser | Self::ExprTk => format!("if({test} != 0, {yes}, {no})"),
        }
    }
}
