//! hypre's conjugate gradients with BoomerAMG, on the ranks of the MPI world.
//!
//! `unsafe` is needed to call C. All ranks must make the same calls in the same order.
#![allow(unsafe_code)]

use std::ptr::null_mut;

use super::{MOST_ITERATIONS, no_convergence};
use crate::comm::world::World;
use crate::error::{Result, ensure};
use ffi::{HYPRE_BigInt, HYPRE_Int};

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks, missing_docs)]
mod ffi {
    use mpi::ffi::MPI_Comm;
    include!(concat!(env!("OUT_DIR"), "/hypre.rs"));
}

/// One rank's consecutive rows of a matrix, with columns numbered over all ranks.
#[derive(Default)]
pub struct OwnRows {
    pub first: u64,
    /// Of all ranks.
    pub total: u64,
    lengths: Vec<HYPRE_Int>,
    columns: Vec<HYPRE_BigInt>,
    values: Vec<f64>,
}

impl OwnRows {
    pub fn new(first: u64, total: u64) -> Result<Self> {
        let fits = HYPRE_BigInt::try_from(total).is_ok();
        ensure!(
            fits,
            "{total} unknowns are too many for hypre's 32-bit indices; build against one with --enable-mixedint"
        );
        Ok(Self { first, total, ..Self::default() })
    }

    /// Adds the next row, whose columns are distinct.
    pub fn push(&mut self, entries: &[(u64, f64)]) {
        assert!(
            entries.iter().all(|entry| entry.0 < self.total) && self.first + (self.lengths.len() as u64) < self.total
        );
        self.lengths.push(entries.len() as HYPRE_Int);
        self.columns.extend(entries.iter().map(|entry| entry.0 as HYPRE_BigInt));
        self.values.extend(entries.iter().map(|entry| entry.1));
    }
}

/// A set-up solver. The pointers are hypre's objects, owned by this and freed on drop.
pub struct Boomer {
    indices: Vec<HYPRE_BigInt>,
    matrix: ffi::HYPRE_IJMatrix,
    rhs: ffi::HYPRE_IJVector,
    solution: ffi::HYPRE_IJVector,
    multigrid: ffi::HYPRE_Solver,
    krylov: ffi::HYPRE_Solver,
}

impl Boomer {
    /// `differences` marks the own rows that multigrid should not interpolate from the others, if
    /// any rank has such rows. `is_alone` keeps the solver to this process.
    pub fn new(mut rows: OwnRows, differences: Option<&[bool]>, dimension: usize, is_alone: bool) -> Self {
        World::get();
        let count = rows.lengths.len();
        assert!(differences.is_none_or(|marks| marks.len() == count));
        let (first, end) = (rows.first as HYPRE_BigInt, rows.first as HYPRE_BigInt + count as HYPRE_BigInt);
        let mut rest = &rows.columns[..];
        let is_own = |column: &&HYPRE_BigInt| (first..end).contains(column);
        let own = |&length: &HYPRE_Int| {
            rest.split_off(..length as usize).unwrap_or_default().iter().filter(is_own).count() as HYPRE_Int
        };
        let inside: Vec<HYPRE_Int> = rows.lengths.iter().map(own).collect();
        let outside: Vec<HYPRE_Int> = rows.lengths.iter().zip(&inside).map(|(all, inside)| all - inside).collect();
        let (matrix, rhs, solution, multigrid, krylov) = (null_mut(), null_mut(), null_mut(), null_mut(), null_mut());
        let mut this = Self { indices: (first..end).collect(), matrix, rhs, solution, multigrid, krylov };
        // SAFETY: MPI is initialized. Each object is created before use, each array has the length
        // that hypre is told, and `OwnRows` keeps indices in range. hypre frees the function map
        // itself, so that comes from its allocator.
        unsafe {
            static READY: std::sync::Once = std::sync::Once::new();
            #[cfg(hypre_initialize)]
            READY.call_once(|| _ = ffi::HYPRE_Initialize());
            #[cfg(not(hypre_initialize))]
            READY.call_once(|| _ = ffi::HYPRE_Init());
            let world = if is_alone { mpi::ffi::RSMPI_COMM_SELF } else { mpi::ffi::RSMPI_COMM_WORLD };
            ffi::HYPRE_IJMatrixCreate(world, first, end - 1, first, end - 1, &mut this.matrix);
            ffi::HYPRE_IJMatrixSetObjectType(this.matrix, ffi::HYPRE_PARCSR as HYPRE_Int);
            ffi::HYPRE_IJMatrixSetDiagOffdSizes(this.matrix, inside.as_ptr(), outside.as_ptr());
            ffi::HYPRE_IJMatrixInitialize(this.matrix);
            let (lengths, indices) = (rows.lengths.as_mut_ptr(), this.indices.as_ptr());
            ffi::HYPRE_IJMatrixSetValues(
                this.matrix,
                count as HYPRE_Int,
                lengths,
                indices,
                rows.columns.as_ptr(),
                rows.values.as_ptr(),
            );
            drop(rows);
            ffi::HYPRE_IJMatrixAssemble(this.matrix);
            for vector in [&mut this.rhs, &mut this.solution] {
                ffi::HYPRE_IJVectorCreate(world, first, end - 1, vector);
                ffi::HYPRE_IJVectorSetObjectType(*vector, ffi::HYPRE_PARCSR as HYPRE_Int);
                ffi::HYPRE_IJVectorInitialize(*vector);
                ffi::HYPRE_IJVectorAssemble(*vector);
            }
            ffi::HYPRE_BoomerAMGCreate(&mut this.multigrid);
            ffi::HYPRE_BoomerAMGSetMaxIter(this.multigrid, 1);
            ffi::HYPRE_BoomerAMGSetTol(this.multigrid, 0.0);
            ffi::HYPRE_BoomerAMGSetStrongThreshold(this.multigrid, if dimension == 3 { 0.5 } else { 0.25 });
            if let Some(differences) = differences {
                let functions = ffi::hypre_CAlloc(count.max(1), size_of::<HYPRE_Int>(), 0).cast::<HYPRE_Int>();
                differences.iter().enumerate().for_each(|(row, &is)| functions.add(row).write(is.into()));
                ffi::HYPRE_BoomerAMGSetNumFunctions(this.multigrid, 2);
                ffi::HYPRE_BoomerAMGSetDofFunc(this.multigrid, functions);
            }
            ffi::HYPRE_ParCSRPCGCreate(world, &mut this.krylov);
            ffi::HYPRE_ParCSRPCGSetMaxIter(this.krylov, MOST_ITERATIONS as HYPRE_Int);
            // As in the built-in solver, both the energy and the pressures must settle.
            ffi::HYPRE_ParCSRPCGSetRelChange(this.krylov, 1);
            ffi::HYPRE_ParCSRPCGSetPrecond(
                this.krylov,
                Some(ffi::HYPRE_BoomerAMGSolve),
                Some(ffi::HYPRE_BoomerAMGSetup),
                this.multigrid,
            );
            let (matrix, rhs, solution) = this.objects();
            ffi::HYPRE_ParCSRPCGSetup(this.krylov, matrix, rhs, solution);
        }
        this
    }

    fn objects(&self) -> (ffi::HYPRE_ParCSRMatrix, ffi::HYPRE_ParVector, ffi::HYPRE_ParVector) {
        let (mut matrix, mut rhs, mut solution) = (null_mut(), null_mut(), null_mut());
        // SAFETY: all three are assembled.
        unsafe {
            ffi::HYPRE_IJMatrixGetObject(self.matrix, &mut matrix);
            ffi::HYPRE_IJVectorGetObject(self.rhs, &mut rhs);
            ffi::HYPRE_IJVectorGetObject(self.solution, &mut solution);
        }
        (matrix.cast(), rhs.cast(), solution.cast())
    }

    /// The solution on the own rows, and the number of iterations.
    pub fn solve(&mut self, rhs: &[f64], tolerance: f64) -> Result<(Vec<f64>, usize)> {
        assert_eq!(rhs.len(), self.indices.len());
        let (mut values, count, indices) = (vec![0.0; rhs.len()], rhs.len() as HYPRE_Int, self.indices.as_ptr());
        let (mut iterations, mut residual, (matrix, b, x)) = (0, 0.0, self.objects());
        // SAFETY: the objects are live, and each array has `count` items.
        unsafe {
            ffi::HYPRE_IJVectorSetValues(self.rhs, count, indices, rhs.as_ptr());
            ffi::HYPRE_IJVectorSetValues(self.solution, count, indices, values.as_ptr());
            ffi::HYPRE_ParCSRPCGSetTol(self.krylov, tolerance);
            ffi::HYPRE_ParCSRPCGSolve(self.krylov, matrix, b, x);
            ffi::HYPRE_ParCSRPCGGetNumIterations(self.krylov, &mut iterations);
            ffi::HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(self.krylov, &mut residual);
            ffi::HYPRE_IJVectorGetValues(self.solution, count, indices, values.as_mut_ptr());
            ffi::HYPRE_ClearAllErrors();
        }
        if residual <= tolerance {
            return Ok((values, iterations as usize));
        }
        Err(no_convergence(&format!("was still at {residual:.1e} after {iterations} iterations")))
    }
}

impl Drop for Boomer {
    fn drop(&mut self) {
        // SAFETY: each object was created once, and is not used again.
        unsafe {
            ffi::HYPRE_ParCSRPCGDestroy(self.krylov);
            ffi::HYPRE_BoomerAMGDestroy(self.multigrid);
            ffi::HYPRE_IJVectorDestroy(self.solution);
            ffi::HYPRE_IJVectorDestroy(self.rhs);
            ffi::HYPRE_IJMatrixDestroy(self.matrix);
        }
    }
}
