//! hypre's conjugate gradients with BoomerAMG, on the ranks of a communicator.
//!
//! `unsafe` is needed to call C. hypre keeps global state, so every call is made under the process's one
//! [`MpiAccess`]. All ranks must make the same calls in the same order.
#![allow(unsafe_code)]

use std::ptr::null_mut;

use super::convergence::{MOST_ITERATIONS, no_convergence};
use crate::comm::Communicator;
use crate::comm::world::MpiAccess;
use crate::error::{Error, Result, ensure};
use ffi::{HYPRE_BigInt, HYPRE_Int};

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks, missing_docs)]
mod ffi {
    use mpi::ffi::MPI_Comm;
    include!(concat!(env!("OUT_DIR"), "/hypre.rs"));
}

/// One rank's consecutive rows of a matrix, with columns numbered over all ranks.
#[derive(Default)]
pub struct OwnRows {
    first: u64,
    /// Of all ranks.
    pub total: u64,
    lengths: Vec<HYPRE_Int>,
    columns: Vec<HYPRE_BigInt>,
    values: Vec<f64>,
}

impl OwnRows {
    pub fn new(first: u64, total: u64) -> Result<Self> {
        ensure!(
            HYPRE_BigInt::try_from(total).is_ok(),
            "{total} unknowns are too many for hypre's 32-bit indices; build against one with --enable-mixedint"
        );
        Ok(Self { first, total, ..Self::default() })
    }

    /// Adds the next row, whose columns are distinct.
    pub fn push(&mut self, entries: &[(u64, f64)]) {
        assert!(self.first + (self.lengths.len() as u64) < self.total);
        self.lengths.push(entries.len() as HYPRE_Int);
        for &(column, value) in entries {
            assert!(column < self.total);
            self.columns.push(column as HYPRE_BigInt);
            self.values.push(value);
        }
    }

    fn numbers(&self) -> std::ops::Range<HYPRE_BigInt> {
        let first = self.first as HYPRE_BigInt;
        first..first + self.lengths.len() as HYPRE_BigInt
    }

    /// How many entries each row has in the columns of this rank, and in those of the others.
    fn split_lengths(&self) -> (Vec<HYPRE_Int>, Vec<HYPRE_Int>) {
        let own_numbers = self.numbers();
        let mut inside = Vec::new();
        let mut outside = Vec::new();
        let mut start = 0;
        for &length in &self.lengths {
            let columns = &self.columns[start..][..length as usize];
            let own = columns.iter().filter(|column| own_numbers.contains(column)).count() as HYPRE_Int;
            inside.push(own);
            outside.push(length - own);
            start += length as usize;
        }
        (inside, outside)
    }
}

/// Runs one stage of calls to hypre, and fails on all ranks if any call failed on any of them.
///
/// Each function returns hypre's global error flag, whose bits stay set until they are cleared. So the flag
/// after the stage holds the return codes of all its calls. Leaving at the first would strand the other
/// ranks in a collective.
fn stage<T>(comm: &dyn Communicator, what: &str, calls: impl FnOnce(&MpiAccess) -> T) -> Result<T> {
    let access = MpiAccess::acquire()?;
    // SAFETY: MPI is running, and `access` keeps other threads out of hypre's state.
    unsafe {
        static INITIALIZE: std::sync::Once = std::sync::Once::new();
        ffi::HYPRE_ClearAllErrors();
        #[cfg(hypre_initialize)]
        INITIALIZE.call_once(|| _ = ffi::HYPRE_Initialize());
        #[cfg(not(hypre_initialize))]
        INITIALIZE.call_once(|| _ = ffi::HYPRE_Init());
    }
    let result = calls(&access);
    // SAFETY: as above.
    let flag = unsafe { ffi::HYPRE_GetError() };
    drop(access);

    // Whether the iteration converged is judged by its residual.
    let flag = flag & !(ffi::HYPRE_ERROR_CONV as HYPRE_Int);
    if comm.count(usize::from(flag != 0))? == 0 {
        return Ok(result);
    }
    Err(failure(what, flag))
}

fn failure(what: &str, flag: HYPRE_Int) -> Error {
    let has = |bit: u32| flag & bit as HYPRE_Int != 0;
    if has(ffi::HYPRE_ERROR_MEMORY) {
        return Error::Unavailable(format!("hypre ran out of memory while {what}; use more ranks or a coarser mesh"));
    }
    let cause = match flag {
        0 => "a failure on another rank".into(),
        _ if has(ffi::HYPRE_ERROR_ARG) => format!("a refused argument, code {flag}"),
        _ => format!("code {flag}"),
    };
    no_convergence(&format!("failed in hypre while {what} ({cause})"))
}

/// hypre's number for coarsening by independent sets, which is quicker to set up than its default.
const PMIS: HYPRE_Int = 8;

/// How BoomerAMG chooses its levels.
#[derive(Clone, Copy)]
pub struct Coarsening {
    pub strong_threshold: f64,
    /// Whether the first level coarsens over two couplings, and so keeps about a tenth of the rows in place of half.
    pub starts_aggressively: bool,
}

/// A set-up solver. The pointers are hypre's objects, owned by this and freed on drop; they are null until
/// they are created. They also keep it on the thread that made it.
pub struct BoomerAmg {
    /// The numbers of the own rows.
    indices: Vec<HYPRE_BigInt>,
    matrix: ffi::HYPRE_IJMatrix,
    rhs: ffi::HYPRE_IJVector,
    solution: ffi::HYPRE_IJVector,
    multigrid: ffi::HYPRE_Solver,
    krylov: ffi::HYPRE_Solver,
}

impl BoomerAmg {
    /// `differences` marks the own rows that multigrid should not interpolate from the others, if
    /// any rank has such rows.
    pub fn new(
        rows: OwnRows,
        differences: Option<&[bool]>,
        coarsening: Coarsening,
        comm: &dyn Communicator,
    ) -> Result<Self> {
        assert!(differences.is_none_or(|marks| marks.len() == rows.lengths.len()));
        let mut this = Self {
            indices: rows.numbers().collect(),
            matrix: null_mut(),
            rhs: null_mut(),
            solution: null_mut(),
            multigrid: null_mut(),
            krylov: null_mut(),
        };
        stage(comm, "creating its objects", |access| this.create(access, &rows, comm.size()))?;
        stage(comm, "assembling", |access| this.assemble(access, rows))?;
        stage(comm, "setting up multigrid", |access| this.set_up(access, differences, coarsening))?;
        Ok(this)
    }

    fn create(&mut self, _: &MpiAccess, rows: &OwnRows, ranks: usize) {
        let first = rows.numbers().start;
        let last = rows.numbers().end - 1;
        // SAFETY: each call gets a place for the object that it creates.
        unsafe {
            let ranks = if ranks == 1 { mpi::ffi::RSMPI_COMM_SELF } else { mpi::ffi::RSMPI_COMM_WORLD };
            ffi::HYPRE_IJMatrixCreate(ranks, first, last, first, last, &mut self.matrix);
            ffi::HYPRE_IJVectorCreate(ranks, first, last, &mut self.rhs);
            ffi::HYPRE_IJVectorCreate(ranks, first, last, &mut self.solution);
            ffi::HYPRE_BoomerAMGCreate(&mut self.multigrid);
            ffi::HYPRE_ParCSRPCGCreate(ranks, &mut self.krylov);
        }
    }

    fn assemble(&mut self, _: &MpiAccess, mut rows: OwnRows) {
        let (inside, outside) = rows.split_lengths();
        // SAFETY: the objects exist, each array has the length that hypre is told, and `OwnRows` keeps
        // indices in range.
        unsafe {
            ffi::HYPRE_IJMatrixSetObjectType(self.matrix, ffi::HYPRE_PARCSR as HYPRE_Int);
            ffi::HYPRE_IJMatrixSetDiagOffdSizes(self.matrix, inside.as_ptr(), outside.as_ptr());
            ffi::HYPRE_IJMatrixInitialize(self.matrix);
            ffi::HYPRE_IJMatrixSetValues(
                self.matrix,
                self.indices.len() as HYPRE_Int,
                rows.lengths.as_mut_ptr(),
                self.indices.as_ptr(),
                rows.columns.as_ptr(),
                rows.values.as_ptr(),
            );
            drop(rows);
            ffi::HYPRE_IJMatrixAssemble(self.matrix);
            for vector in [self.rhs, self.solution] {
                ffi::HYPRE_IJVectorSetObjectType(vector, ffi::HYPRE_PARCSR as HYPRE_Int);
                ffi::HYPRE_IJVectorInitialize(vector);
                ffi::HYPRE_IJVectorAssemble(vector);
            }
        }
    }

    fn set_up(&mut self, access: &MpiAccess, differences: Option<&[bool]>, coarsening: Coarsening) {
        let (matrix, rhs, solution) = self.parallel_objects(access);
        // SAFETY: the objects are assembled. hypre frees the map of functions itself, so that comes from
        // its allocator, with an item for each row.
        unsafe {
            ffi::HYPRE_BoomerAMGSetMaxIter(self.multigrid, 1);
            ffi::HYPRE_BoomerAMGSetTol(self.multigrid, 0.0);
            ffi::HYPRE_BoomerAMGSetStrongThreshold(self.multigrid, coarsening.strong_threshold);
            if coarsening.starts_aggressively {
                ffi::HYPRE_BoomerAMGSetAggNumLevels(self.multigrid, 1);
                ffi::HYPRE_BoomerAMGSetCoarsenType(self.multigrid, PMIS);
            }
            if let Some(differences) = differences {
                let functions = ffi::hypre_CAlloc(differences.len().max(1), size_of::<HYPRE_Int>(), 0);
                let functions = functions.cast::<HYPRE_Int>();
                assert!(!functions.is_null(), "hypre aborts when it runs out of memory");
                for (row, &is_difference) in differences.iter().enumerate() {
                    functions.add(row).write(is_difference.into());
                }
                ffi::HYPRE_BoomerAMGSetNumFunctions(self.multigrid, 2);
                ffi::HYPRE_BoomerAMGSetDofFunc(self.multigrid, functions);
            }
            ffi::HYPRE_ParCSRPCGSetMaxIter(self.krylov, MOST_ITERATIONS as HYPRE_Int);
            // As in the built-in solver, both the energy and the pressures must settle.
            ffi::HYPRE_ParCSRPCGSetRelChange(self.krylov, 1);
            ffi::HYPRE_ParCSRPCGSetPrecond(
                self.krylov,
                Some(ffi::HYPRE_BoomerAMGSolve),
                Some(ffi::HYPRE_BoomerAMGSetup),
                self.multigrid,
            );
            ffi::HYPRE_ParCSRPCGSetup(self.krylov, matrix, rhs, solution);
        }
    }

    /// The matrix, right-hand side and solution, as the solvers take them.
    fn parallel_objects(&self, _: &MpiAccess) -> (ffi::HYPRE_ParCSRMatrix, ffi::HYPRE_ParVector, ffi::HYPRE_ParVector) {
        let mut matrix = null_mut();
        let mut rhs = null_mut();
        let mut solution = null_mut();
        // SAFETY: all three are assembled.
        unsafe {
            ffi::HYPRE_IJMatrixGetObject(self.matrix, &mut matrix);
            ffi::HYPRE_IJVectorGetObject(self.rhs, &mut rhs);
            ffi::HYPRE_IJVectorGetObject(self.solution, &mut solution);
        }
        (matrix.cast(), rhs.cast(), solution.cast())
    }

    /// Sets the own rows of the right-hand side and the solution. An assembled vector has to be
    /// initialized again before its values may change.
    fn set_vectors(&mut self, _: &MpiAccess, rhs: &[f64], solution: &[f64]) {
        for (vector, values) in [(self.rhs, rhs), (self.solution, solution)] {
            assert_eq!(values.len(), self.indices.len());
            // SAFETY: the vector exists, and both arrays have the length that hypre is told.
            unsafe {
                ffi::HYPRE_IJVectorInitialize(vector);
                ffi::HYPRE_IJVectorSetValues(vector, values.len() as HYPRE_Int, self.indices.as_ptr(), values.as_ptr());
                ffi::HYPRE_IJVectorAssemble(vector);
            }
        }
    }

    /// The solution on the own rows, and the number of iterations.
    pub fn solve(&mut self, rhs: &[f64], tolerance: f64, comm: &dyn Communicator) -> Result<(Vec<f64>, usize)> {
        let mut values = vec![0.0; rhs.len()];
        stage(comm, "setting the right-hand side", |access| self.set_vectors(access, rhs, &values))?;
        let mut iterations = 0;
        let mut residual = 0.0;
        stage(comm, "iterating", |access| {
            let (matrix, b, x) = self.parallel_objects(access);
            let count = self.indices.len() as HYPRE_Int;
            // SAFETY: the objects are set up, and `set_vectors` has checked that `values` has `count` items.
            unsafe {
                ffi::HYPRE_ParCSRPCGSetTol(self.krylov, tolerance);
                ffi::HYPRE_ParCSRPCGSolve(self.krylov, matrix, b, x);
                ffi::HYPRE_ParCSRPCGGetNumIterations(self.krylov, &mut iterations);
                ffi::HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(self.krylov, &mut residual);
                ffi::HYPRE_IJVectorGetValues(self.solution, count, self.indices.as_ptr(), values.as_mut_ptr());
            }
        })?;
        if residual <= tolerance {
            return Ok((values, iterations as usize));
        }
        Err(no_convergence(&format!("was still at {residual:.1e} after {iterations} iterations")))
    }
}

impl Drop for BoomerAmg {
    fn drop(&mut self) {
        // Once MPI has ended, the objects can only be left behind.
        let Ok(_access) = MpiAccess::acquire() else { return };
        // SAFETY: each object that is not null was created once, and is not used again.
        unsafe {
            if !self.krylov.is_null() {
                ffi::HYPRE_ParCSRPCGDestroy(self.krylov);
            }
            if !self.multigrid.is_null() {
                ffi::HYPRE_BoomerAMGDestroy(self.multigrid);
            }
            for vector in [self.solution, self.rhs] {
                if !vector.is_null() {
                    ffi::HYPRE_IJVectorDestroy(vector);
                }
            }
            if !self.matrix.is_null() {
                ffi::HYPRE_IJMatrixDestroy(self.matrix);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comm::Serial;
    use crate::{Case, Options, Solver};

    /// One test, as MPI starts once in a process and these share it.
    #[test]
    fn threads_take_turns_and_failures_are_reported() {
        // SAFETY: hypre checks for a null vector, and raises its flag.
        let refused = stage(&Serial, "testing", |_| unsafe { ffi::HYPRE_IJVectorInitialize(null_mut()) });
        assert!(refused.unwrap_err().to_string().contains("refused argument"));

        let case = Case::parse(
            r#"
            mesh = { box = [[0, 0], [1, 1]], cells = [24, 24] }
            matrix = [{ permeability = 1 }]
            fracture = [{ where = "y == 0.5", aperture = 0.01, permeability = 100 }]
            boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]
            "#,
        );
        let problem = case.unwrap().problem().unwrap();
        let solve_often = || {
            for _ in 0..10 {
                let solution = problem.solve(&Options { solver: Solver::Hypre, ..Options::default() }).unwrap();
                assert!((solution.outflow("xmax").unwrap() - 2.0).abs() < 1e-8);
            }
        };
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(solve_often);
            }
        });
    }
}
