//! Sparse systems, most of them symmetric and positive definite. Nothing here knows about meshes.

mod accumulator;
mod amg;
mod bandwidth;
mod cg;
mod cholesky;
mod convergence;
mod gcr;
mod gmres;
mod hints;
#[cfg(feature = "mpi")]
pub mod hypre;
mod ilut;
mod jump_rows;
mod machine;
mod matrix;
mod parallel;
mod ties;
pub mod vector;

pub use bandwidth::Bandwidth;
pub use convergence::{no_convergence, require_small_residual};
pub use gcr::Improver;
pub use hints::{AuxiliarySpace, Hints, Mean};
#[cfg(feature = "mpi")]
pub use jump_rows::{JUMP_TOLERANCE, among_themselves};
pub use machine::prefetch;
pub use matrix::{Matrix, RowWriter};
pub use ties::{Tie, root_of, tie_stiffest_first};

use crate::error::{Error, Result};
use crate::progress::Observer;
use cholesky::Cholesky;
use convergence::Monitor;
use jump_rows::JumpRows;

/// How the linear system is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Solver {
    /// Direct for small systems, else multigrid; hypre across several ranks
    #[default]
    Auto,
    /// Conjugate gradients with algebraic multigrid
    Amg,
    /// Sparse Cholesky factorization
    Direct,
    /// GMRES with ILUT at threshold 1e-4, as in the paper
    GmresIlut,
    /// Conjugate gradients with hypre's multigrid (needs the `mpi` feature)
    Hypre,
}

/// A solver that is set up for one matrix, and serves any number of right-hand sides.
pub trait Inverse {
    fn solver(&self) -> Solver;

    /// The solution, and the number of iterations it took.
    fn solve(&mut self, rhs: &[f64], tolerance: f64, observer: &dyn Observer) -> Result<(Vec<f64>, usize)>;
}

/// Sets up one of the built-in solvers.
pub fn invert<'a>(matrix: &'a Matrix, solver: Solver, hints: Hints) -> Result<Box<dyn Inverse + 'a>> {
    let jump_rows = JumpRows::new(&hints.differences);
    let method = match solver {
        // A shift as small as rounding gets past a pivot that rounding made negative.
        Solver::Direct => Method::Direct(match Cholesky::new(matrix, 0.0) {
            Err(Error::NoConvergence(_)) => Cholesky::new(matrix, 1e-15)?,
            outcome => outcome?,
        }),
        Solver::Auto | Solver::Amg => Method::Amg(amg::Multigrid::new(matrix, hints)?),
        Solver::GmresIlut => Method::Gmres(ilut::Ilut::new(matrix, 1e-4)),
        Solver::Hypre => {
            let cure = "this build has no hypre; install libhypre-dev and build with `--features mpi`";
            return Err(Error::Unavailable(cure.into()));
        }
    };
    Ok(Box::new(BuiltInSolver { matrix, method, jump_rows }))
}

enum Method {
    Direct(Cholesky),
    Amg(amg::Multigrid),
    Gmres(ilut::Ilut),
}

struct BuiltInSolver<'a> {
    matrix: &'a Matrix,
    method: Method,
    jump_rows: JumpRows,
}

impl Inverse for BuiltInSolver<'_> {
    fn solver(&self) -> Solver {
        match self.method {
            Method::Direct(_) => Solver::Direct,
            Method::Amg(_) => Solver::Amg,
            Method::Gmres(_) => Solver::GmresIlut,
        }
    }

    fn solve(&mut self, rhs: &[f64], tolerance: f64, observer: &dyn Observer) -> Result<(Vec<f64>, usize)> {
        let mut solution = vec![0.0; rhs.len()];
        if rhs.iter().all(|&entry| entry == 0.0) {
            return Ok((solution, 0));
        }
        let monitor = Monitor { tolerance, observer };
        let iterations = match &mut self.method {
            Method::Direct(factors) => {
                factors.apply(rhs, &mut solution);
                0
            }
            Method::Amg(multigrid) => multigrid.solve(rhs, &mut solution, &monitor)?,
            Method::Gmres(factors) => gmres::solve(self.matrix, factors, rhs, &mut solution, &monitor)?,
        };
        if iterations > 0 {
            self.jump_rows.relax(self.matrix, rhs, &mut solution);
        }
        require_small_residual(relative_residual(self.matrix, rhs, &solution), tolerance)?;
        Ok((solution, iterations))
    }
}

/// An approximate inverse.
trait Preconditioner {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]);
}

/// The largest residual over its diagonal, as a share of the largest value; NaN if any is not finite.
fn relative_residual(matrix: &Matrix, rhs: &[f64], solution: &[f64]) -> f64 {
    let scaled =
        matrix.map_rows(|row, entries| (rhs[row] - matrix::product(entries, solution)) / matrix.diagonal_of(row));
    if vector::dot(&scaled, solution).is_finite() {
        vector::largest(&scaled) / vector::largest(solution)
    } else {
        f64::NAN
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::progress::Silent;

    /// The five-point Laplacian on a square of `n` by `n` inner points, times `scale`.
    fn laplacian(n: usize, scale: f64) -> Matrix {
        Matrix::from_rows(n * n, n * n, |row, out| {
            out.add(row as u32, 4.0 * scale);
            let beside = [(row % n > 0, row.wrapping_sub(1)), (row % n < n - 1, row + 1)];
            let over = [(row >= n, row.wrapping_sub(n)), (row + n < n * n, row + n)];
            for (is_inside, column) in beside.into_iter().chain(over) {
                if is_inside {
                    out.add(column as u32, -scale);
                }
            }
        })
    }

    #[test]
    fn every_solver_recovers_a_known_solution_in_any_units() {
        for scale in [1.0, 1e-40, 1e30] {
            let matrix = laplacian(90, scale);
            let exact: Vec<f64> = (0..matrix.rows()).map(|k| 1.0 + (k as f64 * 0.37).sin()).collect();
            let mut rhs = vec![0.0; exact.len()];
            matrix.multiply(&exact, &mut rhs);
            for solver in [Solver::Amg, Solver::Direct, Solver::GmresIlut] {
                let mut inverse = invert(&matrix, solver, Hints::default()).unwrap();
                let (solution, iterations) = inverse.solve(&rhs, 1e-11, &Silent).unwrap();
                assert!(solution.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 1e-8), "{solver:?}");
                assert!(iterations < 30, "{solver:?} took {iterations}");
            }
        }
    }

    #[test]
    fn failure_is_an_error() {
        for solver in [Solver::Amg, Solver::Direct, Solver::GmresIlut] {
            let matrix = laplacian(60, 1.0);
            let unreachable = invert(&matrix, solver, Hints::default()).unwrap().solve(&[0.7; 3600], 1e-25, &Silent);
            assert!(matches!(unreachable, Err(Error::NoConvergence(_))), "{solver:?}");
        }
        let negative = laplacian(60, -1.0);
        let outcome = invert(&negative, Solver::Amg, Hints::default())
            .and_then(|mut amg| amg.solve(&[0.7; 3600], 1e-25, &Silent));
        assert!(matches!(outcome, Err(Error::NoConvergence(_))));
        assert!(matches!(invert(&laplacian(5, -1.0), Solver::Direct, Hints::default()), Err(Error::NoConvergence(_))));
    }
}
