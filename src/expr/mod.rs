//! Expressions in `x`, `y` and `z`: parsing, automatic differentiation and evaluation.

mod derive;
mod graph;
mod parse;

pub use graph::{Graph, Id};
pub use parse::{Definitions, is_reserved};

use crate::error::Result;
use crate::geometry::Point;
use graph::{Node, ROUNDING};

/// Straight-line code that computes one or more values at a point.
#[derive(Clone, Debug)]
pub struct Expr {
    /// Operands precede their users.
    nodes: Vec<Node>,
    outputs: Vec<Id>,
}

impl Expr {
    pub fn parse(text: &str, definitions: &Definitions) -> Result<Self> {
        let mut graph = Graph::default();
        let value = parse::parse(text, definitions, &mut graph)?;
        Ok(graph.compile(&[value]))
    }

    pub fn constant(value: f64) -> Self {
        Self { nodes: vec![Node::Constant(value.to_bits())], outputs: vec![0] }
    }

    /// The first value, if it is the same everywhere.
    pub fn as_constant(&self) -> Option<f64> {
        self.nodes[self.outputs[0] as usize].as_constant()
    }

    /// Whether the value or its derivatives may jump.
    pub fn has_branches(&self) -> bool {
        self.nodes.iter().any(Node::is_branch)
    }

    /// Whether it tests an equality, and so may hold on a surface alone.
    pub fn has_equality(&self) -> bool {
        self.nodes.contains(&Node::Variable(ROUNDING))
    }

    /// The first value at a point. `==` holds within the distance `rounding` of where it is exact.
    pub fn at(&self, point: &Point, rounding: f64) -> f64 {
        let (mut stack, mut heap) = ([0.0; 48], Vec::new());
        let registers = stack.get_mut(..self.nodes.len()).unwrap_or_else(|| {
            heap.resize(self.nodes.len(), 0.0);
            &mut heap
        });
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
                let value = |&output: &Id| values.registers[output as usize * batch.len() + lane];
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
        let moved = |share: f64| points.iter().map(|p| p + (inside - p) * share).collect::<Vec<_>>();
        self.evaluate(&moved(2e-3), rounding, values);
        let farther = std::mem::take(&mut values.rows);
        self.evaluate(&moved(1e-3), rounding, values);
        values.rows.iter_mut().zip(farther).for_each(|(near, far)| *near += *near - far);
    }

    /// Fills one register of `points.len()` lanes for each node.
    #[inline]
    fn run(&self, points: &[Point], rounding: f64, registers: &mut [f64]) {
        let lanes = points.len();
        for (index, node) in self.nodes.iter().enumerate() {
            let (earlier, rest) = registers.split_at_mut(index * lanes);
            let (out, read) = (&mut rest[..lanes], |id: Id| &earlier[id as usize * lanes..][..lanes]);
            match *node {
                Node::Constant(bits) => out.fill(f64::from_bits(bits)),
                Node::Variable(ROUNDING) => out.fill(rounding),
                Node::Variable(axis) => out.iter_mut().zip(points).for_each(|(out, p)| *out = p[axis]),
                // Apart, as the one function that is cheap enough to vectorize.
                Node::Unary(graph::Function::Abs, a) => out.iter_mut().zip(read(a)).for_each(|(out, a)| *out = a.abs()),
                Node::Unary(function, a) => {
                    out.iter_mut().zip(read(a)).for_each(|(out, &a)| *out = function.apply(a));
                }
                Node::Binary(operator, a, b) => operator.apply_all(read(a), read(b), out),
                Node::Select(test, a, b) => {
                    let (test, a, b) = (read(test), read(a), read(b));
                    (0..lanes).for_each(|k| out[k] = graph::select(test[k], a[k], b[k]));
                }
            }
        }
    }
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
