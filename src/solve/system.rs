//! The linear system, assembled once, and its solution for any right-hand side.

use std::sync::Arc;

use super::discrete::{DiscreteProblem, RightHandSide};
use super::refine::ErrorScales;
use super::{Options, Solution, SolveEffort, jumps};
use crate::error::{Result, ensure};
use crate::index::{PerUnknown, UnknownId};
use crate::linalg::{self, Fallback, Hints, Inverse, Matrix, Solver};
use crate::progress::{Observer, stop_if_cancelled, timed};
use crate::scheme::RowNumbering;
use crate::scheme::assemble::{self, assemble};

/// Rows up to which a failure of multigrid is worth a factorization.
const FALLBACK_ROWS: usize = 300_000;

/// The matrix that is left once cells and given pressures are eliminated.
pub struct DiscreteSystem {
    pub discrete: DiscreteProblem,
    rows: Arc<RowNumbering>,
    matrix: Matrix,
}

/// A right-hand side, with its values on the rows of a system.
pub struct ReducedRightHandSide {
    full: RightHandSide,
    by_row: Vec<f64>,
}

impl DiscreteSystem {
    /// Assembles the matrix. A first right-hand side is reduced in the same pass, which saves
    /// [`Self::reduce`] the local matrices.
    pub fn assemble(discrete: DiscreteProblem, first: RightHandSide) -> (Self, ReducedRightHandSide) {
        let form = &*discrete.form;
        let rows = number_rows(&discrete, jumps::bases(&form.problem, &*form.scheme, &discrete.is_given));
        let (matrix, by_row) = assemble(form, &rows, &first.forcing);
        (Self { discrete, rows: Arc::new(rows), matrix }, ReducedRightHandSide { full: first, by_row })
    }

    /// Carries a further right-hand side to the rows.
    pub fn reduce(&self, full: RightHandSide) -> ReducedRightHandSide {
        let by_row = assemble::right_hand_side(&*self.discrete.form, &self.rows, &full.forcing);
        ReducedRightHandSide { full, by_row }
    }

    /// Sets up the linear solver.
    pub fn solver<'a>(&'a self, options: &Options, observer: &'a dyn Observer) -> Result<SystemSolver<'a>> {
        let is_whole = self.discrete.form.problem.mesh().part.is_none();
        let can_fall_back = options.solver == Solver::Auto && self.rows.count() <= FALLBACK_ROWS && is_whole;
        let mut setup_seconds = 0.0;
        let inverse = timed(&mut setup_seconds, || self.invert(options.solver));
        let inverse = Fallback::new(inverse, can_fall_back.then_some(&self.matrix), observer)?;
        Ok(SystemSolver { system: self, inverse, tolerance: options.tolerance, observer, setup_seconds })
    }

    fn invert(&self, solver: Solver) -> Result<Box<dyn Inverse + '_>> {
        let form = &*self.discrete.form;
        let comm = form.problem.mesh().comm();
        #[cfg(feature = "mpi")]
        if solver == Solver::Hypre || (solver == Solver::Auto && comm.size() > 1) {
            return Ok(Box::new(super::distributed::Distributed::new(comm, form, &self.rows, &self.matrix)?));
        }
        ensure!(comm.size() == 1, "only hypre solves across several ranks; leave out --solver, or run on one process");
        let auxiliary_space = match solver.for_rows(self.rows.count()) {
            Solver::Amg => form.scheme.auxiliary_space(&form.problem, &self.rows),
            _ => None,
        };
        linalg::invert(&self.matrix, solver, Hints { differences: self.rows.differences(), auxiliary_space })
    }
}

/// A system with its linear solver set up.
pub struct SystemSolver<'a> {
    system: &'a DiscreteSystem,
    inverse: Fallback<'a>,
    tolerance: f64,
    observer: &'a dyn Observer,
    setup_seconds: f64,
}

impl SystemSolver<'_> {
    /// Solves for the rows, recovers the cells, and refines the result if its fluxes are in doubt.
    pub fn solve(&mut self, rhs: ReducedRightHandSide) -> Result<Solution> {
        let Self { system, tolerance, observer, .. } = *self;
        let ReducedRightHandSide { full, by_row } = rhs;
        let mut effort = SolveEffort { solve_seconds: self.setup_seconds, ..SolveEffort::default() };

        stop_if_cancelled(observer)?;
        let solve_rows = |inverse: &mut dyn Inverse| inverse.solve(&by_row, tolerance, observer);
        let (row_values, iterations) = timed(&mut effort.solve_seconds, || self.inverse.run(solve_rows))?;
        let scales = ErrorScales::new(&system.matrix, &by_row, &row_values);
        drop(by_row);

        stop_if_cancelled(observer)?;
        let recover = || Solution::new(&system.discrete, full, system.rows.clone(), &row_values);
        let mut solution = timed(&mut effort.assemble_seconds, recover)?;
        solution.effort.iterations = iterations;

        let refine = |inverse: &mut dyn Inverse| solution.refine(inverse, scales, tolerance, observer);
        timed(&mut effort.solve_seconds, || self.inverse.run(refine))?;
        solution.balance.require_finite()?;
        solution.effort =
            SolveEffort { solver: self.inverse.solver(), iterations: solution.effort.iterations, ..effort };
        Ok(solution)
    }
}

/// The system as other programs expect it: every row is a pressure, with no datum taken off.
pub fn assemble_in_pressures(discrete: &DiscreteProblem, rhs: RightHandSide) -> (Matrix, Vec<f64>) {
    let RightHandSide { mut forcing, datum, .. } = rhs;
    let outer_pressures = forcing.outer_pressures.iter_mut().flatten();
    for pressure in forcing.given.as_mut_slice().iter_mut().chain(outer_pressures) {
        *pressure += datum;
    }
    let no_bases = PerUnknown::filled(UnknownId::NONE, discrete.is_given.len());
    assemble(&*discrete.form, &number_rows(discrete, no_bases), &forcing)
}

fn number_rows(discrete: &DiscreteProblem, bases: PerUnknown<UnknownId>) -> RowNumbering {
    let cell_count = discrete.form.problem.mesh().cell_count();
    let is_given = &*discrete.is_given;
    RowNumbering::new(&*discrete.form, bases, |unknown| unknown.index() >= cell_count && !is_given[unknown])
}
