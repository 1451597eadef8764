//! Preconditioned conjugate gradients.

use super::Watch;
use super::vector::{advance, dot, update};
use crate::error::Result;

/// A matrix with its preconditioner.
pub(super) trait System {
    /// Sets `y` to `A x`, and returns `x . y`.
    fn energy(&self, x: &[f64], y: &mut [f64]) -> f64;

    /// May change `residual` while it works, and leaves it as it was.
    fn precondition(&mut self, residual: &mut [f64], correction: &mut [f64]);
}

/// Solves from `x = 0`, whose residual is the right-hand side, and returns the number of iterations.
///
/// With a good preconditioner, `z` is close to the error. Both its energy and its largest entry
/// must fall to the tolerance: the first governs fluxes, the second pressures in tight rock, which
/// hold no energy. Neither depends on units, or stalls where the 2-norm of the residual does.
pub(super) fn solve(system: &mut dyn System, mut residual: Vec<f64>, x: &mut [f64], watch: &Watch) -> Result<usize> {
    let (mut direction, mut z) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    system.precondition(&mut residual, &mut direction);
    let initial = dot(&residual, &direction);
    let (mut energy, mut iteration) = (initial, 0);
    loop {
        iteration += 1;
        let step = energy / system.energy(&direction, &mut z);
        update(&mut residual, &z, |r, image| r - step * image);
        system.precondition(&mut residual, &mut z);
        let previous = std::mem::replace(&mut energy, dot(&residual, &z));
        let [size, error] = advance(x, &mut direction, &z, [step, energy / previous]);
        let energy_error = (energy / initial).abs().sqrt();
        if watch.is_done(iteration, if error / size > energy_error { error / size } else { energy_error })? {
            return Ok(iteration);
        }
    }
}
