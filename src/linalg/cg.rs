//! Preconditioned conjugate gradients.

use super::convergence::Monitor;
use super::vector::{advance, dot, update};
use crate::error::Result;

/// A matrix with its preconditioner.
pub(super) trait PreconditionedSystem {
    /// Sets `y` to `A x`, and returns `x . y`.
    fn energy(&self, x: &[f64], y: &mut [f64]) -> f64;

    /// May change `residual` while it works, and leaves it as it was.
    fn precondition(&mut self, residual: &mut [f64], correction: &mut [f64]);
}

/// Solves from `x = 0`, whose residual is the right-hand side, and returns the number of iterations.
///
/// With a good preconditioner, the correction is close to the error. Both its energy and its largest
/// entry must fall to the tolerance: the first governs fluxes, the second pressures in tight rock, which
/// hold no energy. Neither depends on units, or stalls where the 2-norm of the residual does.
pub(super) fn solve(
    system: &mut dyn PreconditionedSystem,
    mut residual: Vec<f64>,
    x: &mut [f64],
    monitor: &Monitor,
) -> Result<usize> {
    let mut direction = vec![0.0; x.len()];
    system.precondition(&mut residual, &mut direction);
    let initial_energy = dot(&residual, &direction);
    let mut energy = initial_energy;
    // The image of the direction and the correction are never needed at once, so they take turns here.
    let mut spare = vec![0.0; x.len()];
    let mut iteration = 0;
    loop {
        iteration += 1;
        let image = &mut spare;
        let step = energy / system.energy(&direction, image);
        update(&mut residual, image, |residual, image| residual - step * image);

        let correction = &mut spare;
        system.precondition(&mut residual, correction);
        let previous_energy = energy;
        energy = dot(&residual, correction);
        let [largest_value, largest_correction] =
            advance(x, &mut direction, correction, step, energy / previous_energy);

        let energy_error = (energy / initial_energy).abs().sqrt();
        let pressure_error = largest_correction / largest_value;
        // Unlike `max`, this passes on an energy that is NaN.
        let error = if pressure_error > energy_error { pressure_error } else { energy_error };
        if monitor.has_converged(iteration, error)? {
            return Ok(iteration);
        }
    }
}
