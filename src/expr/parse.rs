//! A precedence-climbing parser. From loose to tight: `or`, `and`, `not`, comparisons, `+ -`,
//! `* /`, signs, `^`. So `-x^2` is `-(x^2)`; and `^` groups to the right.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::graph::Sample;
use super::graph::{Function, Graph, Operation, OperationId, Operator, ROUNDING};
use super::{Field, Medium, Parameter};
use crate::error::{Error, Result, ensure, excerpt, invalid, suggest};
use crate::limits;

/// The text of each `[define]` name.
pub type Definitions = BTreeMap<String, String>;

/// What the names in an expression stand for.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub definitions: &'a Definitions,
    /// Those that have a value here.
    pub parameters: &'a [Parameter],
    pub fields: &'a [Arc<dyn Field>],
    pub medium: Medium,
    /// Whether a field of several components may stand whole.
    pub takes_tensors: bool,
}

impl<'a> Scope<'a> {
    pub fn of(definitions: &'a Definitions) -> Self {
        Self { definitions, parameters: &[], fields: &[], medium: Medium::Any, takes_tensors: false }
    }
}

const NAMES: [&str; 7] = ["x", "y", "z", "pi", "e", "true", "false"];

const FUNCTIONS: [(&str, Function); 16] = [
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tan", Function::Tan),
    ("asin", Function::Asin),
    ("acos", Function::Acos),
    ("atan", Function::Atan),
    ("sinh", Function::Sinh),
    ("cosh", Function::Cosh),
    ("tanh", Function::Tanh),
    ("exp", Function::Exp),
    ("ln", Function::Ln),
    ("log", Function::Ln),
    ("sqrt", Function::Sqrt),
    ("cbrt", Function::Cbrt),
    ("abs", Function::Abs),
    ("floor", Function::Floor),
];

/// Functions built from the others, with their number of arguments (at least, for `min` and `max`).
const COMPOSITES: [(&str, usize); 10] = [
    ("log10", 1),
    ("log2", 1),
    ("ceil", 1),
    ("sign", 1),
    ("pow", 2),
    ("atan2", 2),
    ("hypot", 2),
    ("min", 2),
    ("max", 2),
    ("if", 3),
];

const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SIGN: u8 = 7;
const POWER: u8 = 8;

/// Infix operators and how tightly they bind; a longer spelling comes before its prefix.
const INFIX: [(&str, u8); 16] = [
    ("or", 1),
    ("||", 1),
    ("and", 2),
    ("&&", 2),
    ("<=", COMPARISON),
    (">=", COMPARISON),
    ("==", COMPARISON),
    ("!=", COMPARISON),
    ("<", COMPARISON),
    (">", COMPARISON),
    ("+", 5),
    ("-", 5),
    ("**", POWER),
    ("^", POWER),
    ("*", 6),
    ("/", 6),
];

/// Whether a name has a meaning of its own, and so cannot be defined.
pub fn is_reserved(name: &str) -> bool {
    NAMES.contains(&name) || ["and", "or", "not", "exact"].contains(&name)
}

pub(super) fn parse(text: &str, scope: Scope, graph: &mut Graph) -> Result<OperationId> {
    Parser { text, rest: text, depth: 0, scope, expanded: HashMap::new(), graph }.whole()
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    depth: usize,
    scope: Scope<'a>,
    /// Definitions met so far; `None` while one is being read.
    expanded: HashMap<&'a str, Option<OperationId>>,
    graph: &'a mut Graph,
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl<'a> Parser<'a> {
    fn whole(&mut self) -> Result<OperationId> {
        let value = self.expression(0)?;
        match self.rest.trim_start().chars().next() {
            None => Ok(value),
            Some('=') => Err(self.fault("write `==` to compare")),
            Some(',') => Err(self.fault("unexpected `,`; write decimals with a point")),
            Some(')') => Err(self.fault("this `)` closes nothing")),
            Some(_) => Err(self.fault("expected an operator; write `*` for a product")),
        }
    }

    fn fault(&self, message: &str) -> Error {
        let read = &self.text[..self.text.len() - self.rest.trim_start().len()];
        invalid!("in \"{}\" at character {}: {message}", excerpt(self.text), read.chars().count() + 1)
    }

    /// The text after `token`, if that comes next.
    fn after(&self, token: &str) -> Option<&'a str> {
        let rest = self.rest.trim_start().strip_prefix(token)?;
        let is_start_of_longer_word = token.ends_with(is_word) && rest.starts_with(is_word);
        (!is_start_of_longer_word).then_some(rest)
    }

    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.after(token) else { return false };
        self.rest = rest;
        true
    }

    /// Reads as far as operators bind at least as tightly as `floor`.
    fn expression(&mut self, floor: u8) -> Result<OperationId> {
        self.depth += 1;
        ensure!(self.depth <= limits::NESTING, "the expression nests past the limit of {} levels", limits::NESTING);
        let mut left = self.operand()?;
        // The right side of the last comparison, so that `a < b < c` means `a < b and b < c`.
        let mut compared = None;
        while let Some(&(token, binding)) = INFIX.iter().find(|(token, _)| self.after(token).is_some()) {
            if binding < floor {
                break;
            }
            self.eat(token);
            let right = self.expression(if binding == POWER { SIGN } else { binding + 1 })?;
            left = match compared.filter(|_| binding == COMPARISON) {
                Some(middle) => {
                    let second = self.infix(token, middle, right);
                    self.infix("and", left, second)
                }
                None => self.infix(token, left, right),
            };
            compared = (binding == COMPARISON).then_some(right);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<OperationId> {
        ensure!(
            self.graph.len() <= limits::OPERATIONS,
            "the expression expands past the limit of {} operations",
            limits::OPERATIONS
        );
        if self.eat("-") || self.eat("\u{2212}") {
            let value = self.expression(SIGN)?;
            Ok(self.graph.scale(-1.0, value))
        } else if self.eat("+") {
            self.expression(SIGN)
        } else if self.eat("not") {
            let value = self.expression(NOT)?;
            Ok(self.negation(value))
        } else if self.eat("(") {
            let value = self.expression(0)?;
            self.close()?;
            Ok(value)
        } else {
            self.rest = self.rest.trim_start();
            match self.rest.chars().next() {
                Some('0'..='9' | '.') => self.number(),
                Some(c) if is_word(c) => self.word(),
                _ => Err(self.fault("expected a number, a name or `(`")),
            }
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.eat(")") { Ok(()) } else { Err(self.fault("expected `)`")) }
    }

    fn number(&mut self) -> Result<OperationId> {
        let (value, length) = fast_float2::parse_partial(self.rest).map_err(|_| self.fault("expected a number"))?;
        self.rest = &self.rest[length..];
        Ok(self.graph.constant(value))
    }

    fn word(&mut self) -> Result<OperationId> {
        let start = self.rest;
        let (name, rest) = start.split_at(start.find(|c| !is_word(c)).unwrap_or(start.len()));
        self.rest = rest;
        if self.eat("(") { self.call(name, start) } else { self.name(name, start) }
    }

    /// A fault at an earlier place, from which `rest` was left to read.
    fn fault_at(&mut self, rest: &'a str, message: &str) -> Error {
        self.rest = rest;
        self.fault(message)
    }

    /// A variable, a constant, a field or a definition. `start` is the text from the name on.
    fn name(&mut self, name: &'a str, start: &'a str) -> Result<OperationId> {
        Ok(match name {
            "x" => self.graph.variable(0),
            "y" => self.graph.variable(1),
            "z" => self.graph.variable(2),
            "pi" => self.graph.constant(std::f64::consts::PI),
            "e" => self.graph.constant(std::f64::consts::E),
            "true" => self.graph.constant(1.0),
            "false" => self.graph.constant(0.0),
            _ => match self.scope.fields.iter().position(|field| field.name() == name) {
                Some(field) => self.sample(field, start)?,
                None => self.definition(name, start)?,
            },
        })
    }

    /// A field, and the `[index]` of a component if that follows.
    fn sample(&mut self, field: usize, start: &'a str) -> Result<OperationId> {
        let name = self.scope.fields[field].name();
        let count = self.scope.fields[field].components();
        let mut component = (count == 1).then_some(0);
        if self.eat("[") {
            let index = self.expression(0)?;
            let index = self.graph.node(index).as_constant();
            let index = index.filter(|index| index.fract() == 0.0 && (0.0..count as f64).contains(index));
            if index.is_none() || !self.eat("]") {
                return Err(self.fault_at(start, &format!("expected one of `{name}[0]` to `{name}[{}]`", count - 1)));
            }
            component = index.map(|index| index as u32);
        }
        if component.is_none() && !self.scope.takes_tensors {
            let message =
                format!("`{name}` has {count} components, and one is needed here; write `{name}[0]` for the first");
            return Err(self.fault_at(start, &message));
        }
        let sample = Sample { field: field as u32, component, medium: self.scope.medium };
        Ok(self.graph.folded(Operation::Sample(sample)))
    }

    fn definition(&mut self, name: &'a str, start: &'a str) -> Result<OperationId> {
        match self.expanded.get(name) {
            Some(&Some(id)) => return Ok(id),
            Some(None) => return Err(self.fault_at(start, &format!("`{name}` is defined in terms of itself"))),
            None => {}
        }
        let Some(text) = self.scope.definitions.get(name) else { return self.parameter(name, start) };
        self.expanded.insert(name, None);
        let outer_text = std::mem::replace(&mut self.text, text);
        let outer_rest = std::mem::replace(&mut self.rest, text);
        let id = self.whole()?;
        self.text = outer_text;
        self.rest = outer_rest;
        self.expanded.insert(name, Some(id));
        Ok(id)
    }

    fn parameter(&mut self, name: &str, start: &'a str) -> Result<OperationId> {
        match Parameter::ALL.into_iter().find(|parameter| parameter.name() == name) {
            Some(parameter) if self.scope.parameters.contains(&parameter) => {
                Ok(self.graph.folded(Operation::Parameter(parameter)))
            }
            Some(parameter) => Err(self.fault_at(start, parameter.misuse())),
            None => {
                let mut known: Vec<&str> = self.scope.definitions.keys().map(String::as_str).chain(NAMES).collect();
                known.extend(self.scope.fields.iter().map(|field| field.name()));
                known.extend(self.scope.parameters.iter().map(|parameter| parameter.name()));
                Err(self.fault_at(start, &format!("unknown name `{}`; {}", excerpt(name), suggest(name, known))))
            }
        }
    }

    /// Reads the arguments after `name(`. `start` is the text from the name on.
    fn call(&mut self, name: &str, start: &'a str) -> Result<OperationId> {
        let mut arguments = vec![self.expression(0)?];
        while self.eat(",") {
            arguments.push(self.expression(0)?);
        }
        self.close()?;
        let functions = FUNCTIONS.iter().map(|&(name, _)| (name, 1)).chain(COMPOSITES);
        let Some((_, count)) = functions.clone().find(|&(known, _)| known == name) else {
            let cure = suggest(name, functions.map(|(known, _)| known));
            return Err(self.fault_at(start, &format!("unknown function `{}`; {cure}", excerpt(name))));
        };
        let takes_more = matches!(name, "min" | "max");
        if arguments.len() < count || (arguments.len() > count && !takes_more) {
            return Err(self.fault_at(start, &format!("`{name}` takes {count} argument(s), not {}", arguments.len())));
        }
        Ok(self.apply(name, &arguments))
    }

    fn apply(&mut self, name: &str, arguments: &[OperationId]) -> OperationId {
        let graph = &mut *self.graph;
        let a = arguments[0];
        if let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) {
            return graph.unary(function, a);
        }
        match name {
            "log10" | "log2" => {
                let natural = graph.unary(Function::Ln, a);
                graph.scale(if name == "log2" { std::f64::consts::LOG2_E } else { std::f64::consts::LOG10_E }, natural)
            }
            "ceil" => {
                let opposite = graph.scale(-1.0, a);
                let floor = graph.unary(Function::Floor, opposite);
                graph.scale(-1.0, floor)
            }
            "sign" => graph.sign(a),
            "pow" => graph.binary(Operator::Power, a, arguments[1]),
            "atan2" => graph.binary(Operator::Atan2, a, arguments[1]),
            "hypot" => {
                let square = graph.dot(arguments, arguments);
                graph.unary(Function::Sqrt, square)
            }
            "if" => graph.select(a, arguments[1], arguments[2]),
            // `min` and `max`.
            _ => {
                let mut best = a;
                for &next in &arguments[1..] {
                    let less = graph.binary(Operator::Less, best, next);
                    best = if name == "min" { graph.select(less, best, next) } else { graph.select(less, next, best) };
                }
                best
            }
        }
    }

    fn infix(&mut self, token: &str, a: OperationId, b: OperationId) -> OperationId {
        let operator = match token {
            "+" => Operator::Add,
            "-" => Operator::Subtract,
            "*" => Operator::Multiply,
            "/" => Operator::Divide,
            "^" | "**" => Operator::Power,
            "<" => Operator::Less,
            _ => return self.logic(token, a, b),
        };
        self.graph.binary(operator, a, b)
    }

    fn logic(&mut self, token: &str, a: OperationId, b: OperationId) -> OperationId {
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.constant(value));
        match token {
            ">" => self.infix("<", b, a),
            ">=" => self.logic("<=", b, a),
            "<=" => {
                let less = self.infix("<", a, b);
                let equal = self.logic("==", a, b);
                self.logic("or", less, equal)
            }
            "==" => {
                let unequal = self.inequality(a, b);
                self.negation(unequal)
            }
            "!=" => self.inequality(a, b),
            _ => {
                let b = self.graph.select(b, one, zero);
                if matches!(token, "or" | "||") { self.graph.select(a, one, b) } else { self.graph.select(a, b, zero) }
            }
        }
    }

    fn negation(&mut self, a: OperationId) -> OperationId {
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.constant(value));
        self.graph.select(a, zero, one)
    }

    /// Whether `a` and `b` differ by more than moving the point by the rounding distance, or
    /// their own last digits, can explain. This holds in any units.
    fn inequality(&mut self, a: OperationId, b: OperationId) -> OperationId {
        let graph = &mut *self.graph;
        let difference = graph.binary(Operator::Subtract, a, b);
        let [dx, dy, dz] = graph.gradient(difference);
        let sizes = [dx, dy, dz, a, b].map(|id| graph.unary(Function::Abs, id));
        let rounding = graph.variable(ROUNDING);
        let digits = graph.constant(4.0 * f64::EPSILON);
        let slack = graph.dot(&sizes, &[rounding, rounding, rounding, digits, digits]);
        let gap = graph.unary(Function::Abs, difference);
        graph.binary(Operator::Less, slack, gap)
    }
}
