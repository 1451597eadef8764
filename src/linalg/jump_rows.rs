//! A last relaxation of the rows that stand for jumps.
//!
//! Their entries are huge, so an error too small to show in the energy is still a flux that does not
//! balance. They are diagonally dominant, and a few Gauss-Seidel sweeps remove it.

use super::matrix::product;
use super::{Matrix, parallel};
use crate::table::{CHUNK, NONE, indices_where, widen};

/// How much further the residual of these rows is reduced once the rest has converged.
pub const JUMP_TOLERANCE: f64 = 1e-4;
const MOST_SWEEPS: usize = 20;

pub(super) struct JumpRows {
    rows: Vec<u32>,
    /// Their entries among themselves. It is made on first use, which a factorization never needs.
    submatrix: Option<Matrix>,
}

impl JumpRows {
    pub fn new(differences: &[bool]) -> Self {
        Self { rows: indices_where(differences.len(), |row| differences[row]), submatrix: None }
    }

    pub fn relax(&mut self, matrix: &Matrix, rhs: &[f64], solution: &mut [f64]) {
        if self.rows.is_empty() {
            return;
        }
        let rows = &self.rows;
        let submatrix = self.submatrix.get_or_insert_with(|| among_themselves(matrix, rows));
        let residual_of = |row: usize| rhs[row] - product(matrix.row(row), solution);
        let residuals = parallel::map(rows.chunks(CHUNK), |rows| widen(rows).map(residual_of).collect::<Vec<_>>());
        let residuals = residuals.concat();

        let mut changes = vec![0.0; rows.len()];
        let initial = sweep(submatrix, &residuals, &mut changes);
        for _ in 0..MOST_SWEEPS {
            if sweep(submatrix, &residuals, &mut changes) <= JUMP_TOLERANCE * initial {
                break;
            }
        }
        for (row, change) in widen(rows).zip(changes) {
            solution[row] += change;
        }
    }
}

pub fn among_themselves(matrix: &Matrix, rows: &[u32]) -> Matrix {
    let mut numbers = vec![NONE; matrix.rows()];
    for (number, row) in (0..).zip(widen(rows)) {
        numbers[row] = number;
    }
    matrix.submatrix(rows, &numbers)
}

/// One sweep. Returns the largest residual that it met.
fn sweep(matrix: &Matrix, rhs: &[f64], x: &mut [f64]) -> f64 {
    let mut largest: f64 = 0.0;
    for (row, rhs) in rhs.iter().enumerate() {
        let residual = rhs - product(matrix.row(row), x);
        x[row] += residual / matrix.diagonal_of(row);
        largest = largest.max(residual.abs());
    }
    largest
}
