//! Chooses the linear solver, and gives way to a factorization when multigrid does not converge.

use crate::error::{Error, Result};
use crate::linalg::{AuxiliarySpace, Hints, Inverse, Matrix, Solver, invert};
use crate::progress::Observer;

/// A factorization is as quick as multigrid up to this many rows for each right-hand side. Its cost grows as the square
/// of the rows and is paid once, while that of multigrid grows as the rows and is paid each time.
const DIRECT_ROWS_PER_SOLVE: usize = 2_000;
/// Past this many rows, the factors take too much memory to be a first choice.
const MOST_DIRECT_ROWS: usize = 30_000;
/// Up to this many rows, a failure of multigrid is worth a factorization.
const MOST_FALLBACK_ROWS: usize = 400_000;

/// A solver that is set up for one matrix.
pub struct LinearSolver<'a> {
    inverse: Box<dyn Inverse + 'a>,
    /// The matrix to factorize; `None` if a failure is final.
    reserve: Option<&'a Matrix>,
    observer: &'a dyn Observer,
}

impl<'a> LinearSolver<'a> {
    /// Only [`Solver::Auto`] falls back. `differences` and the auxiliary space are multigrid's [`Hints`].
    pub(super) fn new(
        matrix: &'a Matrix,
        choice: Solver,
        solve_count: usize,
        differences: Vec<bool>,
        auxiliary_space: impl FnOnce() -> Option<AuxiliarySpace>,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        let solver = match choice {
            Solver::Auto if matrix.rows() <= MOST_DIRECT_ROWS.min(DIRECT_ROWS_PER_SOLVE * solve_count) => {
                Solver::Direct
            }
            Solver::Auto => Solver::Amg,
            chosen => chosen,
        };
        let is_multigrid = solver == Solver::Amg;
        let can_fall_back = choice == Solver::Auto && is_multigrid && matrix.rows() <= MOST_FALLBACK_ROWS;
        let mut reserve = can_fall_back.then_some(matrix);
        let hints = Hints { differences, auxiliary_space: is_multigrid.then(auxiliary_space).flatten() };
        let inverse = invert(matrix, solver, hints).or_else(|error| factorize(reserve.take(), error, observer))?;
        Ok(Self { inverse, reserve, observer })
    }

    /// One that is set up already, and has no fallback.
    #[cfg(feature = "mpi")]
    pub fn of(inverse: Box<dyn Inverse + 'a>, observer: &'a dyn Observer) -> Self {
        Self { inverse, reserve: None, observer }
    }

    pub fn kind(&self) -> Solver {
        self.inverse.solver()
    }

    /// The solution, and the number of iterations that it took.
    pub fn solve(&mut self, rhs: &[f64], tolerance: f64) -> Result<(Vec<f64>, usize)> {
        match self.inverse.solve(rhs, tolerance, self.observer) {
            Ok(solved) => Ok(solved),
            Err(error) => {
                self.fall_back(error)?;
                self.inverse.solve(rhs, tolerance, self.observer)
            }
        }
    }

    /// Changes to a factorization, or passes the error on if that is no help.
    pub fn fall_back(&mut self, error: Error) -> Result<()> {
        self.inverse = factorize(self.reserve.take(), error, self.observer)?;
        Ok(())
    }
}

/// Passes the error on, unless it is a failure to converge and there is a matrix in reserve.
fn factorize<'a>(reserve: Option<&'a Matrix>, error: Error, observer: &dyn Observer) -> Result<Box<dyn Inverse + 'a>> {
    let (Some(matrix), Error::NoConvergence(_)) = (reserve, &error) else { return Err(error) };
    // Its own failure would advise the multigrid that has just failed.
    let inverse = invert(matrix, Solver::Direct, Hints::default()).map_err(|_| error)?;
    observer.note("multigrid did not converge, so the system was factorized");
    Ok(inverse)
}
