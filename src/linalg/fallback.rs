//! A solver that gives way to a factorization when it does not converge.

use super::{Hints, Inverse, Matrix, Solver, invert};
use crate::error::{Error, Result};
use crate::progress::Observer;

/// The matrix to factorize and whom to tell; `None` if a failure is final.
type Reserve<'a> = Option<(&'a Matrix, &'a dyn Observer)>;

pub struct Fallback<'a> {
    inverse: Box<dyn Inverse + 'a>,
    reserve: Reserve<'a>,
}

impl<'a> Fallback<'a> {
    pub fn new(inverse: Result<Box<dyn Inverse + 'a>>, mut reserve: Reserve<'a>) -> Result<Self> {
        let inverse = inverse.or_else(|error| factorize(reserve.take(), error))?;
        Ok(Self { reserve: reserve.filter(|_| inverse.solver() != Solver::Direct), inverse })
    }

    pub fn solver(&self) -> Solver {
        self.inverse.solver()
    }

    pub fn run<T>(&mut self, mut job: impl FnMut(&mut dyn Inverse) -> Result<T>) -> Result<T> {
        job(&mut *self.inverse).or_else(|error| {
            self.inverse = factorize(self.reserve.take(), error)?;
            job(&mut *self.inverse)
        })
    }
}

fn factorize<'a>(reserve: Reserve<'a>, error: Error) -> Result<Box<dyn Inverse + 'a>> {
    let (Some((matrix, observer)), Error::NoConvergence(_)) = (reserve, &error) else { return Err(error) };
    let inverse = invert(matrix, Solver::Direct, Hints::default())?;
    observer.note("multigrid did not converge, so the system was factorized");
    Ok(inverse)
}
