//! A solver that gives way to a factorization when it does not converge.

use super::{Hints, Inverse, Matrix, Solver, invert};
use crate::error::{Error, Result};
use crate::progress::Observer;

pub struct Fallback<'a> {
    inverse: Box<dyn Inverse + 'a>,
    /// The matrix to factorize; `None` if a failure is final.
    reserve: Option<&'a Matrix>,
    observer: &'a dyn Observer,
}

impl<'a> Fallback<'a> {
    /// `first_choice` may have failed in its set-up already.
    pub fn new(
        first_choice: Result<Box<dyn Inverse + 'a>>,
        mut reserve: Option<&'a Matrix>,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        let inverse = match first_choice {
            Ok(inverse) => inverse,
            Err(error) => factorize(reserve, error, observer)?,
        };
        if inverse.solver() == Solver::Direct {
            reserve = None;
        }
        Ok(Self { inverse, reserve, observer })
    }

    pub fn solver(&self) -> Solver {
        self.inverse.solver()
    }

    /// Runs a job, and runs it again with the factorization if it does not converge.
    pub fn run<T>(&mut self, mut job: impl FnMut(&mut dyn Inverse) -> Result<T>) -> Result<T> {
        match job(&mut *self.inverse) {
            Ok(result) => Ok(result),
            Err(error) => {
                self.inverse = factorize(self.reserve.take(), error, self.observer)?;
                job(&mut *self.inverse)
            }
        }
    }
}

/// Passes the error on, unless it is a failure to converge and there is a matrix in reserve.
fn factorize<'a>(reserve: Option<&'a Matrix>, error: Error, observer: &dyn Observer) -> Result<Box<dyn Inverse + 'a>> {
    let (Some(matrix), Error::NoConvergence(_)) = (reserve, &error) else { return Err(error) };
    let inverse = match invert(matrix, Solver::Direct, Hints::default()) {
        // Memory cannot hold the factors, and the advice to use multigrid would mislead.
        Err(Error::Input(_)) => return Err(error),
        outcome => outcome?,
    };
    observer.note("multigrid did not converge, so the system was factorized");
    Ok(inverse)
}
