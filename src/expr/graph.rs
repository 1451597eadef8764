//! Expression graphs. Equal subexpressions are one node, and constants fold as they are built.

use std::sync::Arc;

pub(super) use super::function::Function;
use super::{Expr, Field, Medium, Parameter};
use crate::table::{Interner, NONE};

/// A node of a [`Graph`].
pub type OperationId = u32;

/// The variable after x, y and z: the distance within which `==` holds.
pub(super) const ROUNDING: usize = 3;

/// One use of a field in an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Sample {
    /// An index into the case's fields.
    pub field: u32,
    /// `None` for a whole tensor, until [`Expr::with_component`] picks one.
    pub component: Option<u32>,
    pub medium: Medium,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Constant(u64),
    Variable(usize),
    Parameter(Parameter),
    Sample(Sample),
    Unary(Function, OperationId),
    Binary(Operator, OperationId, OperationId),
    Select(OperationId, OperationId, OperationId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Less,
}

impl Operator {
    /// Applies the operator lane by lane. A comparison with NaN is NaN, so that it gets reported.
    #[inline]
    pub fn apply_all(self, a: &[f64], b: &[f64], out: &mut [f64]) {
        fn each(a: &[f64], b: &[f64], out: &mut [f64], operation: impl Fn(f64, f64) -> f64) {
            for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *out = operation(a, b);
            }
        }
        match self {
            Self::Add => each(a, b, out, |a, b| a + b),
            Self::Subtract => each(a, b, out, |a, b| a - b),
            Self::Multiply => each(a, b, out, |a, b| a * b),
            Self::Divide => each(a, b, out, |a, b| a / b),
            Self::Power => each(a, b, out, f64::powf),
            Self::Atan2 => each(a, b, out, f64::atan2),
            Self::Less => each(a, b, out, |a, b| if a.is_nan() | b.is_nan() { f64::NAN } else { (a < b).into() }),
        }
    }
}

#[inline]
pub(super) fn select(test: f64, yes: f64, no: f64) -> f64 {
    let chosen = if test == 0.0 { no } else { yes };
    if test.is_nan() { test } else { chosen }
}

impl Operation {
    pub fn as_constant(&self) -> Option<f64> {
        if let Self::Constant(bits) = *self { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn is_branch(&self) -> bool {
        matches!(
            self,
            Self::Select(..)
                | Self::Sample(_)
                | Self::Binary(Operator::Less | Operator::Atan2, ..)
                | Self::Unary(Function::Abs | Function::Floor, _)
        )
    }

    pub fn operands(self) -> Vec<OperationId> {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Parameter(_) | Self::Sample(_) => Vec::new(),
            Self::Unary(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Select(test, a, b) => vec![test, a, b],
        }
    }

    /// The same operation on other operands.
    pub fn map(self, mut operand: impl FnMut(OperationId) -> OperationId) -> Self {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Parameter(_) | Self::Sample(_) => self,
            Self::Unary(function, a) => Self::Unary(function, operand(a)),
            Self::Binary(operator, a, b) => Self::Binary(operator, operand(a), operand(b)),
            Self::Select(test, a, b) => Self::Select(operand(test), operand(a), operand(b)),
        }
    }
}

/// A workspace in which expressions are combined and differentiated.
#[derive(Default)]
pub struct Graph {
    nodes: Interner<Operation>,
    /// All those of the case, if any expression here has them.
    pub(super) fields: Vec<Arc<dyn Field>>,
    /// Derivatives already taken, by node and axis.
    pub(super) derivatives: std::collections::HashMap<(OperationId, usize), OperationId>,
}

impl Graph {
    pub(super) fn len(&self) -> usize {
        self.nodes.values().len()
    }

    pub(super) fn node(&self, id: OperationId) -> Operation {
        self.nodes.values()[id as usize]
    }

    pub fn constant(&mut self, value: f64) -> OperationId {
        self.nodes.number(Operation::Constant(value.to_bits()))
    }

    pub(super) fn variable(&mut self, axis: usize) -> OperationId {
        self.nodes.number(Operation::Variable(axis))
    }

    pub(super) fn unary(&mut self, function: Function, a: OperationId) -> OperationId {
        match self.node(a).as_constant() {
            Some(a) => self.constant(function.apply(a)),
            None => self.nodes.number(Operation::Unary(function, a)),
        }
    }

    pub(super) fn binary(&mut self, operator: Operator, a: OperationId, b: OperationId) -> OperationId {
        use Operator::{Add, Divide, Multiply, Power, Subtract};
        match (operator, self.node(a).as_constant(), self.node(b).as_constant()) {
            (_, Some(a), Some(b)) => {
                let mut value = [0.0];
                operator.apply_all(&[a], &[b], &mut value);
                self.constant(value[0])
            }
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => a,
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => b,
            (Power, _, Some(0.0)) => self.constant(1.0),
            (Power, _, Some(power)) if power.fract() == 0.0 && (2.0..=16.0).contains(&power) => {
                let halves = [(power / 2.0).floor(), (power / 2.0).ceil()];
                let [low, high] = halves.map(|half| self.raise(a, half));
                self.multiply(low, high)
            }
            _ => self.nodes.number(Operation::Binary(operator, a, b)),
        }
    }

    pub(super) fn select(&mut self, test: OperationId, yes: OperationId, no: OperationId) -> OperationId {
        match self.node(test).as_constant() {
            Some(0.0) => no,
            Some(value) if !value.is_nan() => yes,
            _ => self.nodes.number(Operation::Select(test, yes, no)),
        }
    }

    /// Any operation, simplified where its operands allow.
    pub(super) fn folded(&mut self, operation: Operation) -> OperationId {
        match operation {
            Operation::Unary(function, a) => self.unary(function, a),
            Operation::Binary(operator, a, b) => self.binary(operator, a, b),
            Operation::Select(test, yes, no) => self.select(test, yes, no),
            _ => self.nodes.number(operation),
        }
    }

    pub fn add(&mut self, a: OperationId, b: OperationId) -> OperationId {
        self.binary(Operator::Add, a, b)
    }

    pub fn multiply(&mut self, a: OperationId, b: OperationId) -> OperationId {
        self.binary(Operator::Multiply, a, b)
    }

    pub fn scale(&mut self, factor: f64, a: OperationId) -> OperationId {
        let factor = self.constant(factor);
        self.multiply(factor, a)
    }

    pub(super) fn raise(&mut self, a: OperationId, power: f64) -> OperationId {
        let power = self.constant(power);
        self.binary(Operator::Power, a, power)
    }

    /// Copies an expression in, and returns its first value.
    pub fn import(&mut self, expr: &Expr) -> OperationId {
        if self.fields.is_empty() {
            self.fields.clone_from(&expr.fields);
        }
        let mut ids: Vec<OperationId> = Vec::with_capacity(expr.nodes.len());
        for node in &expr.nodes {
            ids.push(self.nodes.number(node.map(|operand| ids[operand as usize])));
        }
        ids[expr.outputs[0] as usize]
    }

    /// The code that computes these nodes and nothing else.
    pub fn compile(&self, outputs: &[OperationId]) -> Expr {
        let mut is_needed = vec![false; self.len()];
        for &output in outputs {
            is_needed[output as usize] = true;
        }
        // Operands precede their users, so one pass from the end finds them all.
        for id in (0..self.len()).rev() {
            if is_needed[id] {
                for operand in self.node(id as OperationId).operands() {
                    is_needed[operand as usize] = true;
                }
            }
        }
        let mut places = vec![NONE; self.len()];
        let mut nodes = Vec::new();
        for id in 0..self.len() {
            if is_needed[id] {
                places[id] = nodes.len() as OperationId;
                nodes.push(self.node(id as OperationId).map(|operand| places[operand as usize]));
            }
        }
        let outputs = outputs.iter().map(|&output| places[output as usize]).collect();
        Expr { nodes, outputs, fields: self.fields.clone() }
    }
}
