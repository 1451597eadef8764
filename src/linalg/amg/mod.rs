//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina 1996).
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
    pub fn new(matrix: &Matrix, hints: Hints) -> Result<Self> {
        parallel::enter(|| {
            let finest = Level::new(matrix, hints, true)?;
            Ok(Self { schwarz: Schwarz::new(matrix, &finest.smoother), finest })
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
        let mut cycle = |rhs: &[f64], x: &mut [f64]| self.finest.cycle(rhs, x, true);
        match &mut self.schwarz {
            Some(schwarz) => schwarz.around(residual, correction, cycle),
            None => cycle(residual, correction),
        }
    }
}

struct Level {
    smoother: Smoother,
    transfer: Transfer,
    next: Next,
    /// The solution between the two sweeps.
    smoothed: Vec<f64>,
    residual: Vec<f64>,
    coarse_rhs: Vec<f64>,
    coarse_solution: Vec<f64>,
}

enum Next {
    Coarsest(Box<Cholesky>),
    /// A smoothed level, and how many times each cycle visits it.
    Level(Box<Level>, usize),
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
        let ((coarse, mut interpolation), smoother) =
            parallel::join(coarsen, || Smoother::new(matrix, &differences, is_finest));
        let (next, coarse_places, coarse_rhs) = if coarse.rows() <= COARSEST {
            let factors = Cholesky::new(&coarse, SHIFT)?;
            (Next::Coarsest(Box::new(factors)), (0..coarse.rows() as u32).collect(), vec![0.0; coarse.rows()])
        } else {
            let hints = Hints { differences: std::mem::take(&mut interpolation.differences), auxiliary_space: None };
            let level = Self::new(&coarse, hints, false)?;
            // A second visit keeps iterations from growing with depth, where it is cheap.
            let visits = if 4 * coarse.entries() <= matrix.entries() { 2 } else { 1 };
            let (places, zeros) = (level.smoother.places.clone(), level.smoother.zeros());
            (Next::Level(Box::new(level), visits), places, zeros)
        };
        let transfer = Transfer::new(&interpolation, matrix.height(), &smoother.places, &coarse_places);
        let (smoothed, residual, coarse_solution) = (smoother.zeros(), smoother.zeros(), coarse_rhs.clone());
        Ok(Self { smoother, transfer, next, smoothed, residual, coarse_rhs, coarse_solution })
    }

    /// One symmetric cycle, which improves `x`, or starts from zero if `fresh`.
    fn cycle(&mut self, rhs: &[f64], x: &mut [f64], fresh: bool) {
        let Self { smoother, transfer, next, smoothed, residual, coarse_rhs, coarse_solution } = self;
        if fresh {
            smoother.forward(rhs, None, smoothed);
            smoother.residual(smoothed, residual);
        } else {
            smoother.forward(rhs, Some(x), smoothed);
            vector::update(x, smoothed, |old, new| new - old);
            smoother.residual(x, residual);
        }
        transfer.restrict(residual, coarse_rhs);
        match next {
            Next::Coarsest(factors) => factors.apply(coarse_rhs, coarse_solution),
            Next::Level(level, visits) => {
                (0..*visits).for_each(|visit| level.cycle(coarse_rhs, coarse_solution, visit == 0))
            }
        }
        transfer.prolong(coarse_solution, smoothed);
        smoother.backward(rhs, smoothed, x);
    }
}

#[cfg(test)]
mod tests;
