//! Generalized conjugate residuals (Eisenstat, Elman and Schultz 1983) with ILUT, for the many systems of a run in time.
//!
//! Each starts from a good guess and takes an iteration or two. So this method suits: it spends nothing before the first,
//! and has the true residual after each.

use super::convergence::Monitor;
use super::ilut::Ilut;
use super::vector::{dot, largest, update};
use super::{Matrix, Preconditioner};
use crate::error::Result;
use crate::progress::Silent;

const RESTART: usize = 30;

/// Improves guesses at the solutions of one matrix. That needs a positive diagonal, and no symmetry.
pub struct Improver {
    factors: Ilut,
    /// Room for each iteration's direction, and for its image.
    directions: Vec<[Vec<f64>; 2]>,
}

impl Improver {
    /// The factors leave out entries below the `threshold`'s share of their row.
    pub fn new(matrix: &Matrix, threshold: f64) -> Self {
        Self { factors: Ilut::new(matrix, threshold), directions: Vec::new() }
    }

    /// Moves `x`, and keeps its `residual` up to date, until no entry of that is above the `tolerance`.
    pub fn improve(&mut self, matrix: &Matrix, x: &mut [f64], residual: &mut [f64], tolerance: f64) -> Result<()> {
        let first = largest(residual);
        let monitor = Monitor { tolerance: tolerance / first, observer: &Silent };
        let mut left = 1.0;
        let mut iteration = 0;
        let mut squares = [0.0; RESTART];
        // A residual whose squares would underflow is left as it is.
        let is_negligible = first < f64::MIN_POSITIVE.cbrt();
        while !is_negligible && !monitor.has_converged(iteration, left)? {
            let place = iteration % RESTART;
            if place == self.directions.len() {
                self.directions.push([vec![0.0; x.len()], vec![0.0; x.len()]]);
            }
            let (earlier, rest) = self.directions.split_at_mut(place);
            let [direction, image] = &mut rest[0];
            self.factors.apply(residual, direction);
            matrix.multiply(direction, image);
            for ([old_direction, old_image], square) in earlier.iter().zip(squares) {
                let overlap = dot(image, old_image) / square;
                update(direction, old_direction, |own, old| own - overlap * old);
                update(image, old_image, |own, old| own - overlap * old);
            }
            squares[place] = dot(image, image);
            let step = dot(residual, image) / squares[place];
            update(x, direction, |own, direction| own + step * direction);
            update(residual, image, |own, image| own - step * image);
            left = if step.is_finite() { largest(residual) / first } else { step };
            iteration += 1;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(20))]

        /// Water and conduction on a ring of 200 nodes. Factors that keep only the diagonal need some restarts.
        #[test]
        fn the_residual_is_the_true_one_and_small(carried in 0.0..1.0, dropped in prop::sample::select(vec![1e-3, 1.0])) {
            let matrix = Matrix::from_rows(200, 200, |row, out| {
                for (offset, entry) in [(0, 2.05 + carried), (1, -1.0), (199, -1.0 - carried)] {
                    out.add((row as u32 + offset) % 200, entry);
                }
            });
            let exact: Vec<f64> = (0..200).map(|row| f64::from(row * row % 17)).collect();
            let (mut found, mut residual) = (vec![0.0; 200], vec![0.0; 200]);
            matrix.multiply(&exact, &mut residual);
            Improver::new(&matrix, dropped).improve(&matrix, &mut found, &mut residual, 1e-9).unwrap();
            // Each row sums to 0.05, which bounds the inverse.
            update(&mut found, &exact, |own, exact| own - exact);
            prop_assert!(largest(&residual) <= 1e-9 && largest(&found) <= 1.01e-9 / 0.05);
        }
    }
}
