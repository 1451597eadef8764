//! Sparse symmetric positive definite systems. Nothing here knows about meshes.

mod amg;
mod bandwidth;
mod cg;
mod cholesky;
mod fallback;
mod gmres;
#[cfg(feature = "mpi")]
pub mod hypre;
mod ilut;
mod machine;
mod matrix;
mod parallel;
pub mod vector;

pub use bandwidth::Bandwidth;
pub use fallback::Fallback;
pub use machine::prefetch;
pub use matrix::{Matrix, RowWriter};

use crate::error::{Error, Result, rounded};
use crate::progress::Observer;
use crate::table::{CHUNK, NONE, indices_where, widen};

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

/// Rows up to which a factorization is as quick as multigrid.
const SMALL: usize = 2_000;

/// Iterations after which a solver is taken to have failed.
pub const MOST_ITERATIONS: usize = 2_000;

/// A solver that is set up for one matrix, and serves any number of right-hand sides.
pub trait Inverse {
    fn solver(&self) -> Solver;

    /// The solution, and the number of iterations it took.
    fn solve(&mut self, rhs: &[f64], tolerance: f64, observer: &dyn Observer) -> Result<(Vec<f64>, usize)>;
}

/// What multigrid cannot read off the matrix about the errors that are smooth.
#[derive(Default)]
pub struct Hints {
    /// Marks the rows that stand for differences of pressures, and may be empty. Smooth errors are
    /// zero on those rows, and constant on the others.
    pub differences: Vec<bool>,
    /// If there are any, the first coarse level drops these rows and no others.
    pub means: Vec<Mean>,
}

/// A row on which smooth errors are `weight` times their sum over some rows that are no means.
pub struct Mean {
    pub row: usize,
    pub of: Vec<usize>,
    pub weight: f64,
}

/// Sets up one of the built-in solvers.
pub fn invert<'a>(matrix: &'a Matrix, solver: Solver, hints: Hints) -> Result<Box<dyn Inverse + 'a>> {
    let differences = indices_where(hints.differences.len(), |row| hints.differences[row]);
    let method = match solver {
        // A shift as small as rounding gets past a pivot that rounding made negative.
        Solver::Direct => {
            Method::Direct(cholesky::Cholesky::new(matrix, 0.0).or_else(|_| cholesky::Cholesky::new(matrix, 1e-15))?)
        }
        Solver::Auto if matrix.rows() <= SMALL => return invert(matrix, Solver::Direct, hints),
        Solver::Auto | Solver::Amg => Method::Amg(amg::Multigrid::new(matrix, hints)?),
        Solver::GmresIlut => Method::Gmres(ilut::Ilut::new(matrix, 1e-4)),
        Solver::Hypre => {
            let cure = "this build has no hypre; install libhypre-dev and build with `--features mpi`";
            return Err(Error::Unavailable(cure.into()));
        }
    };
    Ok(Box::new(BuiltIn { matrix, method, differences }))
}

enum Method {
    Direct(cholesky::Cholesky),
    Amg(amg::Multigrid),
    Gmres(ilut::Ilut),
}

struct BuiltIn<'a> {
    matrix: &'a Matrix,
    method: Method,
    differences: Vec<u32>,
}

impl Inverse for BuiltIn<'_> {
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
        let watch = Watch { tolerance, observer };
        let iterations = match &mut self.method {
            Method::Direct(factors) => {
                factors.apply(rhs, &mut solution);
                0
            }
            Method::Amg(multigrid) => multigrid.solve(rhs, &mut solution, &watch)?,
            Method::Gmres(factors) => gmres::solve(self.matrix, factors, rhs, &mut solution, &watch)?,
        };
        if iterations > 0 {
            settle(self.matrix, &self.differences, rhs, &mut solution);
        }
        require_small_residual(self.matrix, rhs, &solution, tolerance)?;
        Ok((solution, iterations))
    }
}

/// How much further the residual of the rows of differences is reduced once the rest has converged.
pub const SETTLING: f64 = 1e-4;

/// The rows of differences are stiff, so an error too small to show in the energy is still a flux
/// that does not balance. They are diagonally dominant, and a few Gauss-Seidel sweeps remove it.
fn settle(matrix: &Matrix, rows: &[u32], rhs: &[f64], x: &mut [f64]) {
    if rows.is_empty() {
        return;
    }
    let mut numbers = vec![NONE; matrix.rows()];
    widen(rows).zip(0..).for_each(|(row, number)| numbers[row] = number);
    let among_themselves = matrix.submatrix(rows, &numbers);
    let residual = |row: usize| rhs[row] - matrix::product(matrix.row(row), x);
    let residuals = parallel::map(rows.chunks(CHUNK), |rows| widen(rows).map(residual).collect::<Vec<_>>()).concat();
    let mut changes = vec![0.0; rows.len()];
    let mut sweep = || {
        residuals.iter().enumerate().fold(0.0, |largest: f64, (k, residual)| {
            let residual = residual - matrix::product(among_themselves.row(k), &changes);
            changes[k] += residual / among_themselves.diagonal_of(k);
            largest.max(residual.abs())
        })
    };
    let first = sweep();
    (0..20).find(|_| sweep() <= SETTLING * first);
    widen(rows).zip(changes).for_each(|(row, change)| x[row] += change);
}

/// An approximate inverse.
trait Preconditioner {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]);
}

/// Judges and reports an iteration's progress.
struct Watch<'a> {
    tolerance: f64,
    observer: &'a dyn Observer,
}

impl Watch<'_> {
    /// Whether the relative error is small enough; an error if it never will be.
    fn is_done(&self, iteration: usize, error: f64) -> Result<bool> {
        if !error.is_finite() {
            return Err(no_convergence(&format!("broke down at iteration {iteration}")));
        }
        if iteration >= MOST_ITERATIONS && error > self.tolerance {
            return Err(no_convergence(&format!("was still at {} after {iteration} iterations", rounded(error, 2))));
        }
        self.observer.advance((error.ln() / self.tolerance.ln()).clamp(0.0, 1.0));
        Ok(error <= self.tolerance)
    }
}

pub fn no_convergence(what: &str) -> Error {
    Error::NoConvergence(format!(
        "the linear solver did not converge: it {what}; look for slivers with `fissura check`, reduce extreme \
         contrasts, or try another --solver or a larger --tolerance"
    ))
}

/// A solver's own estimate can drift from the truth, so the true residual has the last word. Over
/// the diagonal it is a pressure, which makes the test free of units and contrasts.
fn require_small_residual(matrix: &Matrix, rhs: &[f64], solution: &[f64], tolerance: f64) -> Result<()> {
    let residual =
        matrix.map_rows(|row, entries| (rhs[row] - matrix::product(entries, solution)) / matrix.diagonal_of(row));
    let error = vector::largest(&residual) / vector::largest(solution);
    if error <= 1e3 * tolerance && vector::dot(&residual, solution).is_finite() {
        return Ok(());
    }
    Err(no_convergence(&format!("left a relative residual of {}", rounded(error, 2))))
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
            beside.iter().chain(&over).filter(|next| next.0).for_each(|next| out.add(next.1 as u32, -scale));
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
        let (negative, rhs) = (laplacian(60, -1.0), [0.7; 3600]);
        let outcome =
            invert(&negative, Solver::Amg, Hints::default()).and_then(|mut amg| amg.solve(&rhs, 1e-25, &Silent));
        assert!(matches!(outcome, Err(Error::NoConvergence(_))));
        assert!(matches!(invert(&laplacian(5, -1.0), Solver::Direct, Hints::default()), Err(Error::NoConvergence(_))));
    }
}
