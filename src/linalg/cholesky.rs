//! Sparse Cholesky factorization, by faer.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::{Matrix, Preconditioner, no_convergence};
use crate::error::Result;

/// `None` for a matrix without rows.
pub(super) struct Cholesky(Option<Llt<usize, f64>>);

impl Cholesky {
    /// Factorizes the matrix with its diagonal raised by the share `shift`.
    pub fn new(matrix: &Matrix, shift: f64) -> Result<Self> {
        let size = matrix.rows();
        if size == 0 {
            return Ok(Self(None));
        }
        let mut sorted = matrix.to_sprs();
        for entry in sorted.diag_iter_mut().flatten() {
            *entry *= 1.0 + shift;
        }
        // By symmetry, the rows are the columns.
        let (starts, rows, values) = sorted.into_raw_storage();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);
        match SparseColMatRef::new(pattern, &values).sp_cholesky(faer::Side::Lower) {
            Ok(factors) => Ok(Self(Some(factors))),
            Err(faer::sparse::linalg::LltError::Numeric(_)) => {
                Err(no_convergence("met a matrix that is singular to rounding"))
            }
            Err(_) => Err(no_convergence("ran out of memory for the factors")),
        }
    }
}

impl Preconditioner for Cholesky {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        correction.copy_from_slice(residual);
        if let Some(factors) = &self.0 {
            factors.solve_in_place(faer::MatMut::from_column_major_slice_mut(correction, residual.len(), 1));
        }
    }
}
