//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina 1996).

mod coarsen;
mod knots;
mod sliced;
mod smoother;

use super::cholesky::Cholesky;
use super::{Matrix, Preconditioner};
use crate::error::Result;
use knots::Knots;
pub(super) use smoother::Smoother;

/// Rows up to which a level is factorized.
const COARSEST: usize = 400;

/// Raising the diagonal of a factorization by this share keeps extreme contrasts definite, and costs
/// a preconditioner nothing.
const SHIFT: f64 = 1e-14;

struct Level {
    smoother: Smoother,
    prolongation: Matrix,
    restriction: Matrix,
    /// How many cycles the next level gets for each of this one's.
    visits: usize,
    residual: Vec<f64>,
    coarse_rhs: Vec<f64>,
    coarse_solution: Vec<f64>,
}

pub(super) struct Multigrid {
    levels: Vec<Level>,
    coarsest: Cholesky,
    knots: Option<Knots>,
}

impl Multigrid {
    /// `differences` marks the rows that stand for differences of pressures, and may be empty. Smooth
    /// errors are zero on those rows, and constant on the others.
    pub fn new(finest: &Matrix, mut differences: Vec<bool>) -> Result<Self> {
        let (mut levels, mut coarse, mut knots) = (Vec::new(), None, None);
        loop {
            let matrix = coarse.as_ref().unwrap_or(finest);
            if matrix.rows() <= COARSEST {
                return Ok(Self { levels, coarsest: Cholesky::new(matrix, SHIFT)?, knots });
            }
            differences.resize(matrix.rows(), false);

            let (prolongation, smoother) = rayon::join(
                || coarsen::prolongation(matrix, &differences),
                || {
                    let diagonal = matrix.diagonal();
                    if levels.is_empty() {
                        knots = Knots::new(matrix, &diagonal);
                    }
                    Smoother::new(matrix, &diagonal, &differences)
                },
            );

            let (restriction, product) = rayon::join(|| prolongation.transposed(), || matrix.times(&prolongation));

            let next = restriction.times(&product);
            // A second visit keeps iterations from growing with depth, where it is cheap.
            let visits = if next.rows() > COARSEST && 4 * next.entries() <= matrix.entries() { 2 } else { 1 };
            let [residual, coarse_rhs, coarse_solution] = [matrix, &next, &next].map(|level| vec![0.0; level.rows()]);
            levels.push(Level { smoother, prolongation, restriction, visits, residual, coarse_rhs, coarse_solution });
            differences.clear();
            coarse = Some(next);
        }
    }
}

/// One symmetric cycle, which improves `x`, or starts from zero if `fresh`.
fn cycle(levels: &mut [Level], coarsest: &mut Cholesky, rhs: &[f64], x: &mut [f64], fresh: bool) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return coarsest.apply(rhs, x);
    };
    level.smoother.forward(rhs, x, &mut level.residual, fresh);
    level.restriction.multiply(&level.residual, &mut level.coarse_rhs);
    for visit in 0..level.visits {
        cycle(coarser, coarsest, &level.coarse_rhs, &mut level.coarse_solution, visit == 0);
    }
    level.prolongation.multiply_with(&level.coarse_solution, x, |x, correction| x + correction);
    level.smoother.backward(rhs, x, &mut level.residual);
}

impl Preconditioner for Multigrid {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        let mut cycle = |rhs: &[f64], x: &mut [f64]| cycle(&mut self.levels, &mut self.coarsest, rhs, x, true);
        match &mut self.knots {
            Some(knots) => knots.around(residual, correction, cycle),
            None => cycle(residual, correction),
        }
    }
}
