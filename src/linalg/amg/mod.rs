//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina 1996).

mod coarsen;
mod smoother;

use super::cholesky::Cholesky;
use super::{Matrix, Preconditioner};
use crate::error::Result;
use smoother::Smoother;

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

/// Rows up to which a level is factorized.
const COARSEST: usize = 400;

/// What the caller knows about the matrix.
#[derive(Default)]
pub struct Hints {
    /// The rows that stand for differences of pressures. Smooth errors are constant on the other
    /// rows and zero on these. Empty if there are none.
    pub differences: Vec<bool>,
    /// An interpolation from a better first coarse space than the entries alone would show.
    pub prolongation: Option<Matrix>,
}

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
}

impl Multigrid {
    pub fn new(finest: &Matrix, Hints { mut differences, mut prolongation }: Hints) -> Result<Self> {
        let (mut levels, mut coarse) = (Vec::new(), None);
        loop {
            let matrix = coarse.as_ref().unwrap_or(finest);
            if matrix.rows() <= COARSEST {
                // The shift keeps extreme contrasts definite, and costs a preconditioner nothing.
                return Ok(Self { levels, coarsest: Cholesky::new(matrix, 1e-14)? });
            }
            differences.resize(matrix.rows(), false);
            let t = std::time::Instant::now();
            let (prolongation, smoother) = rayon::join(
                || prolongation.take().unwrap_or_else(|| coarsen::prolongation(matrix, &differences)),
                || Smoother::new(matrix, &differences),
            );
            let t1 = t.elapsed();
            let (restriction, product) = rayon::join(|| prolongation.transposed(), || matrix.times(&prolongation));
            let t2 = t.elapsed();
            let next = restriction.times(&product);
            if knob("V", 0.) > 0. {
                eprintln!(
                    "level {} rows {} nnz, P {} : {t1:?} {t2:?} {:?}",
                    matrix.rows(),
                    matrix.entries(),
                    prolongation.entries(),
                    t.elapsed()
                );
            }
            // A second visit keeps iterations from growing with depth, where it is cheap.
            let visits = if next.rows() > COARSEST && knob("W", 4.) * next.entries() as f64 <= matrix.entries() as f64 {
                2
            } else {
                1
            };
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
        cycle(&mut self.levels, &mut self.coarsest, residual, correction, true);
    }
}
