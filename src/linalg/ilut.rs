//! Incomplete LU factorization with a threshold (Saad 1994), without a cap on fill.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::mem::take;

use super::matrix::{SparseRow, product};
use super::{Matrix, Preconditioner};

/// The rows of one triangular factor, without the diagonal.
struct Triangle {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Triangle {
    fn new() -> Self {
        Self { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    #[inline(always)]
    fn row(&self, row: usize) -> SparseRow<'_> {
        let span = self.starts[row]..self.starts[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }
}

/// The row that is being eliminated.
struct WorkRow {
    row: usize,
    /// By column; zero between rows.
    values: Vec<f64>,
    /// The last row that had each column.
    last_rows: Vec<usize>,
    /// The columns with an entry before the diagonal, least first, and those after it.
    left: BinaryHeap<Reverse<usize>>,
    right: Vec<usize>,
}

impl WorkRow {
    fn new(width: usize) -> Self {
        let last_rows = vec![usize::MAX; width];
        Self { row: 0, values: vec![0.0; width], last_rows, left: BinaryHeap::new(), right: Vec::new() }
    }

    #[inline]
    fn add(&mut self, column: usize, value: f64) {
        if self.last_rows[column] != self.row {
            self.last_rows[column] = self.row;
            match column.cmp(&self.row) {
                Ordering::Less => self.left.push(Reverse(column)),
                Ordering::Equal => {}
                Ordering::Greater => self.right.push(column),
            }
        }
        self.values[column] += value;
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
        let mut factors = Self { scales, lower: Triangle::new(), upper: Triangle::new(), inverse_pivots: Vec::new() };
        let mut work = WorkRow::new(matrix.rows());
        for row in 0..matrix.rows() {
            work.row = row;
            let mut squared_norm = 0.0;
            for (column, value) in matrix.entries_of(row) {
                let scaled = value * factors.scales[row] * factors.scales[column];
                squared_norm += scaled * scaled;
                work.add(column, scaled);
            }
            factors.eliminate(&mut work, threshold * squared_norm.sqrt());
        }
        factors
    }

    /// Eliminates a row with the earlier ones, and moves what is left of it into the factors.
    fn eliminate(&mut self, work: &mut WorkRow, negligible: f64) {
        while let Some(Reverse(pivot_row)) = work.left.pop() {
            let factor = take(&mut work.values[pivot_row]) * self.inverse_pivots[pivot_row];
            if factor.abs() > negligible {
                self.lower.push(pivot_row, factor);
                let (columns, values) = self.upper.row(pivot_row);
                for (&column, value) in columns.iter().zip(values) {
                    work.add(column as usize, -factor * value);
                }
            }
        }
        for column in work.right.drain(..) {
            let value = take(&mut work.values[column]);
            if value.abs() > negligible {
                self.upper.push(column, value);
            }
        }
        let pivot = take(&mut work.values[work.row]);
        self.inverse_pivots.push(1.0 / if pivot == 0.0 { negligible } else { pivot });
        self.lower.end_row();
        self.upper.end_row();
    }
}

impl Preconditioner for Ilut {
    fn apply(&mut self, residual: &[f64], x: &mut [f64]) {
        for row in 0..x.len() {
            x[row] = residual[row] * self.scales[row] - product(self.lower.row(row), x);
        }
        for row in (0..x.len()).rev() {
            x[row] = (x[row] - product(self.upper.row(row), x)) * self.inverse_pivots[row];
        }
        for (x, scale) in x.iter_mut().zip(&self.scales) {
            *x *= scale;
        }
    }
}
