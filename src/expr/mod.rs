//! Expressions in `x`, `y` and `z`: parsing, automatic differentiation and evaluation.

mod derive;
mod enclose;
mod enclosure;
mod function;
mod graph;
mod inputs;
mod parse;
mod planes;
mod print;
mod uses;

pub use enclose::{ON_RIM, Samples};
pub use enclosure::{Enclosure, span};
pub use graph::{Graph, OperationId};
pub use inputs::{Field, Medium, Parameter, Variation};
pub use parse::{Definitions, Scope, is_reserved};
pub use planes::Linear;
pub use print::Language;

use std::sync::Arc;

use crate::error::Result;
use crate::geometry::Point;
use graph::{Operation, Operator, ROUNDING};

/// Straight-line code that computes one or more values at a point.
#[derive(Clone, Debug)]
pub struct Expr {
    /// Operands precede their users.
    nodes: Vec<Operation>,
    outputs: Vec<OperationId>,
    /// What its samples refer to.
    fields: Vec<Arc<dyn Field>>,
}

impl Expr {
    pub fn parse(text: &str, definitions: &Definitions) -> Result<Self> {
        Self::parse_in(text, Scope::of(definitions))
    }

    pub fn parse_in(text: &str, scope: Scope) -> Result<Self> {
        let mut graph = Graph::default();
        graph.fields = scope.fields.to_vec();
        let value = parse::parse(text, scope, &mut graph)?;
        Ok(graph.compile(&[value]))
    }

    pub fn constant(value: f64) -> Self {
        Self { nodes: vec![Operation::Constant(value.to_bits())], outputs: vec![0], fields: Vec::new() }
    }

    /// `yes` where a test holds, and else `no`.
    pub fn choice(test: &Self, yes: &Self, no: &Self) -> Self {
        let mut graph = Graph::default();
        let [test, yes, no] = [test, yes, no].map(|expr| graph.import(expr));
        let chosen = graph.select(test, yes, no);
        graph.compile(&[chosen])
    }

    pub fn times(&self, other: &Self) -> Self {
        self.combined(Operator::Multiply, other)
    }

    pub fn less(&self, other: &Self) -> Self {
        self.combined(Operator::Subtract, other)
    }

    /// Whether a coordinate is above this expression plus an offset.
    pub fn is_exceeded_by(&self, axis: usize, offset: f64) -> Self {
        let coordinate = Self { nodes: vec![Operation::Variable(axis)], ..Self::constant(0.0) };
        self.combined(Operator::Add, &Self::constant(offset)).combined(Operator::Less, &coordinate)
    }

    fn combined(&self, operator: Operator, other: &Self) -> Self {
        let mut graph = Graph::default();
        let [a, b] = [self, other].map(|expr| graph.import(expr));
        let combined = graph.binary(operator, a, b);
        graph.compile(&[combined])
    }

    /// The first value, if it is the same everywhere.
    pub fn as_constant(&self) -> Option<f64> {
        self.nodes[self.outputs[0] as usize].as_constant()
    }

    /// Whether the value or its derivatives may jump.
    pub fn has_branches(&self) -> bool {
        self.nodes.iter().any(Operation::is_branch)
    }

    /// Whether it tests an equality, and so may hold on a surface alone.
    pub fn has_equality(&self) -> bool {
        self.nodes.contains(&Operation::Variable(ROUNDING))
    }

    /// The first value at a point. `==` holds within the distance `rounding` of where it is exact.
    pub fn at(&self, point: &Point, rounding: f64) -> f64 {
        // Most expressions are short enough to need no allocation.
        let mut stack = [0.0; 48];
        let mut heap = Vec::new();
        let registers = if self.nodes.len() <= stack.len() {
            &mut stack[..self.nodes.len()]
        } else {
            heap.resize(self.nodes.len(), 0.0);
            &mut heap[..]
        };
        self.run(std::slice::from_ref(point), rounding, registers);
        registers[self.outputs[0] as usize]
    }

    /// Every value at every point, which costs much less a point than [`Self::at`].
    pub fn evaluate(&self, points: &[Point], rounding: f64, values: &mut Values) {
        const BATCH: usize = 64;
        values.width = self.outputs.len();
        values.rows.clear();
        values.registers.resize(self.nodes.len() * BATCH, 0.0);
        for batch in points.chunks(BATCH) {
            self.run(batch, rounding, &mut values.registers);
            for lane in 0..batch.len() {
                let value = |&output: &OperationId| values.registers[output as usize * batch.len() + lane];
                values.rows.extend(self.outputs.iter().map(value));
            }
        }
    }

    /// Like [`Self::evaluate`], but gives limits from the side of `inside` where the expression
    /// may jump: linear extrapolation from two points a little way toward it.
    pub fn evaluate_from(&self, inside: &Point, points: &[Point], rounding: f64, values: &mut Values) {
        if !self.has_branches() {
            return self.evaluate(points, rounding, values);
        }
        self.evaluate(&moved_toward(points, inside, 2e-3), rounding, values);
        let farther = std::mem::take(&mut values.rows);
        self.evaluate(&moved_toward(points, inside, 1e-3), rounding, values);
        for (near, far) in values.rows.iter_mut().zip(farther) {
            *near += *near - far;
        }
    }

    /// The first value at a point, with each branch as it is taken at one `near` it. `None` if that is no number, or
    /// if an angle may jump between the two.
    pub fn continued_to(&self, near: &Point, point: &Point, rounding: f64) -> Option<f64> {
        let mut at_near = vec![0.0; self.nodes.len()];
        self.run(std::slice::from_ref(near), rounding, &mut at_near);
        let mut continued = self.clone();
        for (node, value) in continued.nodes.iter_mut().zip(at_near) {
            match node {
                Operation::Binary(Operator::Atan2, ..) => return None,
                Operation::Binary(Operator::Less, ..) | Operation::Unary(graph::Function::Floor, _) => {
                    *node = Operation::Constant(value.to_bits())
                }
                _ => {}
            }
        }
        Some(continued.at(point, rounding)).filter(|value| value.is_finite())
    }

    /// Fills one register of `points.len()` lanes for each node.
    #[inline]
    fn run(&self, points: &[Point], rounding: f64, registers: &mut [f64]) {
        let lanes = points.len();
        for (index, node) in self.nodes.iter().enumerate() {
            let (earlier, rest) = registers.split_at_mut(index * lanes);
            let out = &mut rest[..lanes];
            let read = |id: OperationId| &earlier[id as usize * lanes..][..lanes];
            match *node {
                Operation::Constant(bits) => out.fill(f64::from_bits(bits)),
                Operation::Variable(ROUNDING) => out.fill(rounding),
                Operation::Variable(axis) => map_into(points, out, |point| point[axis]),
                Operation::Parameter(_) => out.fill(f64::NAN),
                Operation::Sample(sample) => map_into(points, out, |point| self.sample(sample, point)),
                // Apart, as the one function that is cheap enough to vectorize.
                Operation::Unary(graph::Function::Abs, a) => map_into(read(a), out, |a| a.abs()),
                Operation::Unary(function, a) => map_into(read(a), out, |&a| function.apply(a)),
                Operation::Binary(operator, a, b) => operator.apply_all(read(a), read(b), out),
                Operation::Select(test, yes, no) => {
                    let [test, yes, no] = [test, yes, no].map(read);
                    for lane in 0..lanes {
                        out[lane] = graph::select(test[lane], yes[lane], no[lane]);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn map_into<T>(inputs: &[T], out: &mut [f64], function: impl Fn(&T) -> f64) {
    for (out, input) in out.iter_mut().zip(inputs) {
        *out = function(input);
    }
}

/// Each point moved a share of the way to a target.
fn moved_toward(points: &[Point], target: &Point, share: f64) -> Vec<Point> {
    points.iter().map(|point| point + (target - point) * share).collect()
}

/// The result of an evaluation, reusable between calls: one row of outputs for each point.
#[derive(Default)]
pub struct Values {
    width: usize,
    rows: Vec<f64>,
    registers: Vec<f64>,
}

impl Values {
    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.rows.chunks_exact(self.width)
    }

    /// All rows end to end.
    pub fn all(&self) -> &[f64] {
        &self.rows
    }
}

#[cfg(test)]
mod tests;
