//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina 1996).
//!
//! A cycle sweeps forward with Gauss-Seidel, corrects from the next level, and sweeps back. On the finest
//! level it stands between two exact solves on the rows of slivers.
//!
//! Each level keeps its vectors in the order of its sweeps, and so does the iteration around them.

mod coarsen;
mod galerkin;
mod interpolation;
mod local_vector;
mod order;
mod schwarz;
mod sliced;
mod slicer;
mod smoother;
mod transfer;

use std::mem::take;

use super::cholesky::Cholesky;
use super::{Hints, Matrix, Monitor, Preconditioner, cg, parallel, vector};
use crate::error::Result;
use interpolation::Interpolation;
use schwarz::Schwarz;
pub(super) use smoother::Smoother;
use transfer::Transfer;

/// Rows up to which a level is factorized.
const COARSEST: usize = 400;

/// Raising the diagonal of a factorization by this share keeps extreme contrasts definite, and costs
/// a preconditioner nothing.
const SHIFT: f64 = 1e-14;

pub(super) struct Multigrid {
    finest: Level,
    schwarz: Option<Schwarz>,
}

impl Multigrid {
    pub fn new(matrix: &Matrix, mut hints: Hints) -> Result<Self> {
        let sliver_rows = hints.auxiliary_space.as_mut().map_or_else(Vec::new, |space| take(&mut space.sliver_rows));
        parallel::enter(|| {
            let finest = Level::new(matrix, hints, true)?;
            Ok(Self { schwarz: Schwarz::new(matrix, &finest.smoother, &sliver_rows), finest })
        })
    }

    /// Solves by conjugate gradients, and returns the number of iterations.
    pub fn solve(&mut self, rhs: &[f64], solution: &mut [f64], monitor: &Monitor) -> Result<usize> {
        let smoother = &self.finest.smoother;
        let residual = smoother.arrange(rhs);
        let mut x = smoother.zeros();
        let iterations = parallel::enter(|| cg::solve(self, residual, &mut x, monitor))?;
        self.finest.smoother.restore(&x, solution);
        Ok(iterations)
    }
}

impl cg::PreconditionedSystem for Multigrid {
    fn energy(&self, x: &[f64], y: &mut [f64]) -> f64 {
        self.finest.smoother.energy(x, y)
    }

    fn precondition(&mut self, residual: &mut [f64], correction: &mut [f64]) {
        match &mut self.schwarz {
            Some(schwarz) => schwarz.around(residual, correction, |rhs, x| self.finest.cycle(rhs, x, Start::Zero)),
            None => self.finest.cycle(residual, correction, Start::Zero),
        }
    }
}

/// What a cycle improves on.
#[derive(Clone, Copy)]
enum Start {
    Zero,
    /// The solution that it is given.
    Given,
}

struct Level {
    smoother: Smoother,
    transfer: Transfer,
    next: NextLevel,
    /// The solution between the two sweeps.
    smoothed: Vec<f64>,
    residual: Vec<f64>,
    coarse_rhs: Vec<f64>,
    coarse_solution: Vec<f64>,
}

impl Level {
    fn new(matrix: &Matrix, hints: Hints, is_finest: bool) -> Result<Self> {
        let Hints { mut differences, auxiliary_space } = hints;
        differences.resize(matrix.rows(), false);
        let coarsen = || {
            let interpolation = match auxiliary_space {
                Some(space) => Interpolation::from_space(space),
                None => Interpolation::by_aggregates(matrix, &differences),
            };
            (galerkin::coarse_matrix(matrix, &interpolation), interpolation)
        };
        let slice = || Smoother::new(matrix, &differences, is_finest);
        let ((coarse, mut interpolation), smoother) = parallel::join(coarsen, slice);

        let next = NextLevel::new(&coarse, take(&mut interpolation.differences), matrix.entries())?;
        let (coarse_places, coarse_zeros) = next.places_and_zeros(coarse.rows());
        Ok(Self {
            transfer: Transfer::new(&interpolation, matrix.height(), &smoother.places, &coarse_places),
            next,
            smoothed: smoother.zeros(),
            residual: smoother.zeros(),
            coarse_rhs: coarse_zeros.clone(),
            coarse_solution: coarse_zeros,
            smoother,
        })
    }

    /// One symmetric cycle.
    fn cycle(&mut self, rhs: &[f64], x: &mut [f64], start: Start) {
        let Self { smoother, transfer, next, smoothed, residual, coarse_rhs, coarse_solution } = self;
        match start {
            Start::Zero => {
                smoother.forward(rhs, None, smoothed);
                smoother.residual(smoothed, residual);
            }
            Start::Given => {
                smoother.forward(rhs, Some(x), smoothed);
                // The old solution is spent, and its room takes the sweep's change.
                let change = &mut *x;
                vector::update(change, smoothed, |old, new| new - old);
                smoother.residual(change, residual);
            }
        }
        transfer.restrict(residual, coarse_rhs);
        next.solve(coarse_rhs, coarse_solution);
        transfer.prolong(coarse_solution, smoothed);
        smoother.backward(rhs, smoothed, x);
    }
}

enum NextLevel {
    Factorized(Box<Cholesky>),
    Smoothed { level: Box<Level>, is_visited_twice: bool },
}

impl NextLevel {
    /// `finer_entries` counts those of the matrix above.
    fn new(matrix: &Matrix, differences: Vec<bool>, finer_entries: usize) -> Result<Self> {
        if matrix.rows() <= COARSEST {
            return Ok(Self::Factorized(Box::new(Cholesky::new(matrix, SHIFT)?)));
        }
        let level = Level::new(matrix, Hints { differences, auxiliary_space: None }, false)?;
        // A second visit keeps iterations from growing with depth, where it is cheap.
        Ok(Self::Smoothed { level: Box::new(level), is_visited_twice: 4 * matrix.entries() <= finer_entries })
    }

    /// Where each of its rows stands in its vectors, and such a vector.
    fn places_and_zeros(&self, rows: usize) -> (Vec<u32>, Vec<f64>) {
        match self {
            Self::Factorized(_) => ((0..rows as u32).collect(), vec![0.0; rows]),
            Self::Smoothed { level, .. } => (level.smoother.places.clone(), level.smoother.zeros()),
        }
    }

    fn solve(&mut self, rhs: &[f64], solution: &mut [f64]) {
        match self {
            Self::Factorized(factors) => factors.apply(rhs, solution),
            Self::Smoothed { level, is_visited_twice } => {
                level.cycle(rhs, solution, Start::Zero);
                if *is_visited_twice {
                    level.cycle(rhs, solution, Start::Given);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
