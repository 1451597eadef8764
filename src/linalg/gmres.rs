//! Restarted GMRES (Saad and Schultz 1986), preconditioned on the left.

use super::convergence::Monitor;
use super::vector::{dot, update};
use super::{Matrix, Preconditioner};
use crate::error::Result;

const RESTART: usize = 100;

/// Solves from `x = 0`, and returns the number of iterations. The preconditioned residual is a
/// pressure, so its norm weighs all rows alike whatever their permeability.
pub(super) fn solve(
    matrix: &Matrix,
    preconditioner: &mut dyn Preconditioner,
    rhs: &[f64],
    x: &mut [f64],
    monitor: &Monitor,
) -> Result<usize> {
    let mut iteration = 0;
    let mut initial_norm = None;
    let mut image = vec![0.0; rhs.len()];
    loop {
        let mut residual = rhs.to_vec();
        matrix.multiply_with(x, &mut residual, |b, product| b - product);
        // The next vector of the Krylov basis, before it is scaled to a length of one.
        let mut next = precondition(preconditioner, &residual);
        let mut norm = dot(&next, &next).sqrt();
        let initial_norm = *initial_norm.get_or_insert(norm);
        let mut has_converged = monitor.has_converged(iteration, norm / initial_norm)?;

        let mut basis = Vec::new();
        let mut least_squares = LeastSquares::new(norm);
        while !has_converged && basis.len() < RESTART {
            for entry in &mut next {
                *entry /= norm;
            }
            matrix.multiply(&next, &mut image);
            basis.push(next);
            next = precondition(preconditioner, &image);
            let overlaps = orthogonalize(&mut next, &basis);
            norm = dot(&next, &next).sqrt();
            let residual_norm = least_squares.add_column(overlaps, norm);
            iteration += 1;
            has_converged = monitor.has_converged(iteration, residual_norm / initial_norm)?;
        }
        for (vector, weight) in basis.iter().zip(least_squares.solve()).rev() {
            update(x, vector, |x, vector| x + weight * vector);
        }
        if has_converged {
            return Ok(iteration);
        }
    }
}

fn precondition(preconditioner: &mut dyn Preconditioner, residual: &[f64]) -> Vec<f64> {
    let mut correction = vec![0.0; residual.len()];
    preconditioner.apply(residual, &mut correction);
    correction
}

/// Modified Gram-Schmidt. Returns the part that the vector had along each of the basis.
fn orthogonalize(vector: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut overlaps = Vec::new();
    for earlier in basis {
        let overlap = dot(vector, earlier);
        update(vector, earlier, |own, earlier| own - overlap * earlier);
        overlaps.push(overlap);
    }
    overlaps
}

/// The small problem for the weights of the basis. Givens rotations keep its Hessenberg matrix triangular.
struct LeastSquares {
    /// The triangle, by columns.
    columns: Vec<Vec<f64>>,
    /// The cosine and the sine of each.
    rotations: Vec<[f64; 2]>,
    /// One longer than there are columns. The last entry is what no weights can match.
    rhs: Vec<f64>,
}

impl LeastSquares {
    fn new(residual_norm: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), rhs: vec![residual_norm] }
    }

    /// Adds a column, given down to the diagonal, and the entry below that. Returns the least residual.
    fn add_column(&mut self, mut column: Vec<f64>, below_diagonal: f64) -> f64 {
        for (row, &[cos, sin]) in self.rotations.iter().enumerate() {
            let upper = column[row];
            let lower = column[row + 1];
            column[row] = cos * upper + sin * lower;
            column[row + 1] = cos * lower - sin * upper;
        }
        let diagonal = self.columns.len();
        let length = column[diagonal].hypot(below_diagonal);
        let cos = column[diagonal] / length;
        let sin = below_diagonal / length;
        column[diagonal] = length;
        self.columns.push(column);
        self.rotations.push([cos, sin]);
        let unmatched = -sin * self.rhs[diagonal];
        self.rhs[diagonal] *= cos;
        self.rhs.push(unmatched);
        unmatched.abs()
    }

    /// The weights, by back substitution.
    fn solve(self) -> Vec<f64> {
        let mut weights = self.rhs;
        weights.pop();
        for (number, column) in self.columns.iter().enumerate().rev() {
            weights[number] /= column[number];
            for row in 0..number {
                weights[row] -= weights[number] * column[row];
            }
        }
        weights
    }
}
