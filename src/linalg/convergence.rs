//! When an iteration has converged, and what to say when it has not.

use crate::error::{Error, Result, rounded};
use crate::progress::{Observer, stop_if_cancelled};

/// Iterations after which a solver is taken to have failed.
pub const MOST_ITERATIONS: usize = 2_000;

/// Judges and reports an iteration's progress.
pub(super) struct Monitor<'a> {
    pub tolerance: f64,
    pub observer: &'a dyn Observer,
}

impl Monitor<'_> {
    /// Whether the relative error is small enough; an error if it never will be, or the user has cancelled.
    pub fn has_converged(&self, iteration: usize, error: f64) -> Result<bool> {
        stop_if_cancelled(self.observer)?;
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

/// A solver's own estimate can drift from the truth, so the true residual has the last word. Over the
/// diagonal a residual is a pressure, and `relative_residual` is the largest of those as a share of the
/// largest pressure. That is free of units and contrasts.
pub fn require_small_residual(relative_residual: f64, tolerance: f64) -> Result<()> {
    if relative_residual <= 1e3 * tolerance {
        return Ok(());
    }
    Err(no_convergence(&format!("left a relative residual of {}", rounded(relative_residual, 2))))
}

pub fn no_convergence(what: &str) -> Error {
    Error::NoConvergence(format!(
        "the linear solver did not converge: it {what}; look for slivers with `fissura check`, reduce extreme \
         contrasts, or try another --solver or a larger --tolerance"
    ))
}
