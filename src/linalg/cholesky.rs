//! Sparse Cholesky factorization, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Side, get_global_parallelism};

use super::{Matrix, Preconditioner, no_convergence};
use crate::error::Result;
use crate::limits;

/// What the matrix, the copies that order it and the problem behind it take meanwhile, for each entry.
const BYTES_PER_ENTRY: usize = 100;

/// The pattern and the values of the factor; `None` for a matrix without rows.
pub(super) struct Cholesky(Option<(SymbolicCholesky<usize>, Vec<f64>)>);

impl Cholesky {
    /// Factorizes the matrix with its diagonal raised by the share `shift`.
    pub fn new(matrix: &Matrix, shift: f64) -> Result<Self> {
        let size = matrix.rows();
        if size == 0 {
            return Ok(Self(None));
        }
        let require_room = |bytes_of_factor: usize| {
            let bytes = bytes_of_factor + matrix.entries() * BYTES_PER_ENTRY;
            limits::require_memory(
                bytes as f64,
                &format!("factorizing {size} rows"),
                "use --solver amg, or fewer cells",
            )
        };
        require_room(0)?;
        let mut sorted = matrix.to_sprs();
        for entry in sorted.diag_iter_mut().flatten() {
            *entry *= 1.0 + shift;
        }
        // By symmetry, the rows are the columns.
        let (starts, rows, values) = sorted.into_raw_storage();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Lower, Default::default(), Default::default())
            .map_err(|_| no_convergence("ran out of memory for the factors"))?;
        let threads = get_global_parallelism();
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(threads, Default::default());
        require_room(symbolic.len_val() * size_of::<f64>() + scratch.size_bytes())?;

        let mut factor = vec![0.0; symbolic.len_val()];
        symbolic
            .factorize_numeric_llt(
                &mut factor,
                SparseColMatRef::new(pattern, &values),
                Side::Lower,
                Default::default(),
                threads,
                MemStack::new(&mut MemBuffer::new(scratch)),
                Default::default(),
            )
            .map_err(|_| no_convergence("met a matrix that is singular to rounding"))?;
        Ok(Self(Some((symbolic, factor))))
    }
}

impl Preconditioner for Cholesky {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        correction.copy_from_slice(residual);
        let Some((symbolic, factor)) = &self.0 else { return };
        let threads = get_global_parallelism();
        let mut scratch = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, threads));
        let column = MatMut::from_column_major_slice_mut(correction, residual.len(), 1);
        LltRef::new(symbolic, factor).solve_in_place_with_conj(Conj::No, column, threads, MemStack::new(&mut scratch));
    }
}
