//! Incomplete LU factorization with a threshold (Saad 1994), without a cap on fill.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Matrix, Preconditioner};

/// The rows of one triangular factor, without the diagonal.
#[derive(Default)]
struct Triangle {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Triangle {
    fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let span = if row == 0 { 0 } else { self.ends[row - 1] }..self.ends[row];
        self.columns[span.clone()].iter().zip(&self.values[span]).map(|(&column, &value)| (column as usize, value))
    }

    fn dot(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }
}

/// Factors of the matrix scaled to a unit diagonal, which makes the threshold free of units.
pub(super) struct Ilut {
    scales: Vec<f64>,
    lower: Triangle,
    upper: Triangle,
    inverse_pivots: Vec<f64>,
}

impl Ilut {
    /// Drops entries below `threshold` times the norm of their row.
    pub fn new(matrix: &Matrix, threshold: f64) -> Self {
        let scales: Vec<f64> = matrix.diagonal().iter().map(|entry| 1.0 / entry.sqrt()).collect();
        let (mut lower, mut upper, mut inverse_pivots) = (Triangle::default(), Triangle::default(), Vec::new());
        let (mut work, mut seen_in) = (vec![0.0; scales.len()], vec![usize::MAX; scales.len()]);
        let (mut left, mut right) = (BinaryHeap::new(), Vec::new());
        for row in 0..matrix.rows() {
            let scaled = matrix.entries_of(row).map(|(column, value)| (column, value * scales[row] * scales[column]));
            let negligible = threshold * scaled.clone().map(|(_, value)| value * value).sum::<f64>().sqrt();
            let mut add = |work: &mut [f64], left: &mut BinaryHeap<_>, column: usize, value: f64| {
                if std::mem::replace(&mut seen_in[column], row) != row {
                    match column.cmp(&row) {
                        std::cmp::Ordering::Less => left.push(Reverse(column)),
                        std::cmp::Ordering::Equal => {}
                        std::cmp::Ordering::Greater => right.push(column),
                    }
                }
                work[column] += value;
            };
            scaled.for_each(|(column, value)| add(&mut work, &mut left, column, value));
            while let Some(Reverse(pivot)) = left.pop() {
                let factor = std::mem::take(&mut work[pivot]) * inverse_pivots[pivot];
                if f64::abs(factor) > negligible {
                    lower.push(pivot, factor);
                    upper.row(pivot).for_each(|(column, value)| add(&mut work, &mut left, column, -factor * value));
                }
            }
            for column in right.drain(..) {
                let value = std::mem::take(&mut work[column]);
                if value.abs() > negligible {
                    upper.push(column, value);
                }
            }
            let pivot = std::mem::take(&mut work[row]);
            inverse_pivots.push(1.0 / if pivot == 0.0 { negligible } else { pivot });
            lower.ends.push(lower.columns.len());
            upper.ends.push(upper.columns.len());
        }
        Self { scales, lower, upper, inverse_pivots }
    }
}

impl Preconditioner for Ilut {
    fn apply(&mut self, residual: &[f64], x: &mut [f64]) {
        for row in 0..x.len() {
            x[row] = residual[row] * self.scales[row] - self.lower.dot(row, x);
        }
        for row in (0..x.len()).rev() {
            x[row] = (x[row] - self.upper.dot(row, x)) * self.inverse_pivots[row];
        }
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
    }
}
