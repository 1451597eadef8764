//! Preconditioned conjugate gradients.

use super::vector::{advance, dot, update};
use super::{Matrix, Preconditioner, Watch};
use crate::error::Result;

/// Solves from `x = 0`, and returns the number of iterations.
///
/// With a good preconditioner, `z` is close to the error. Both its energy and its largest entry
/// must fall to the tolerance: the first governs fluxes, the second pressures in tight rock, which
/// hold no energy. Neither depends on units, or stalls where the 2-norm of the residual does.
pub(super) fn solve(
    matrix: &Matrix,
    preconditioner: &mut dyn Preconditioner,
    rhs: &[f64],
    x: &mut [f64],
    watch: &Watch,
) -> Result<usize> {
    let mut residual = rhs.to_vec();
    let (mut direction, mut z) = (vec![0.0; rhs.len()], vec![0.0; rhs.len()]);
    preconditioner.apply(&residual, &mut direction);
    let initial = dot(&residual, &direction);
    let (mut energy, mut iteration) = (initial, 0);
    loop {
        iteration += 1;
        let step = energy / matrix.energy(&direction, &mut z);
        update(&mut residual, &z, |r, image| r - step * image);
        preconditioner.apply(&residual, &mut z);
        let previous = std::mem::replace(&mut energy, dot(&residual, &z));
        let [size, error] = advance(x, &mut direction, &z, [step, energy / previous]);
        let energy_error = (energy / initial).abs().sqrt();
        if watch.is_done(iteration, if error / size > energy_error { error / size } else { energy_error })? {
            return Ok(iteration);
        }
    }
}
