//! Solves a scheme's system for any number of right-hand sides.

use std::sync::Arc;

use super::discrete::{DiscreteProblem, RightHandSide};
use super::{Options, Solution, SolveEffort, jumps};
use crate::error::{Result, ensure, rounded};
use crate::index::{PerUnknown, UnknownId};
#[cfg(feature = "mpi")]
use crate::linalg::Solver;
use crate::linalg::{Matrix, no_convergence};
use crate::progress::{Observer, Silent, begin_stage, stop_if_cancelled, timed};
use crate::scheme::Form;
use crate::system::{Correction, Corrector, LinearSolver, RowNumbering, System};
use crate::table::sum_over;

/// How many times the tolerance the rates may be off by.
const SLACK: f64 = 1e3;
/// The uncertainty of the fluxes past which a solution is refused.
const USELESS: f64 = 0.01;

impl DiscreteProblem {
    /// The system that is left once cells and given pressures are eliminated, and a right-hand side on its rows.
    pub(super) fn assemble(&self, rhs: &RightHandSide) -> (System<'_, Form>, Vec<f64>) {
        System::assemble(&self.form, self.rows_with_jumps(), &rhs.forcing)
    }

    pub(super) fn rows_with_jumps(&self) -> Arc<RowNumbering> {
        self.number_rows(jumps::bases(&self.form.problem, &*self.form.scheme, &self.is_given))
    }

    /// The system as other programs expect it: every row is a pressure, with no datum taken off.
    pub(super) fn assemble_in_pressures(&self) -> Result<(Matrix, Vec<f64>)> {
        let RightHandSide { mut forcing, datum, .. } = self.right_hand_side(None, None, &Silent)?;
        let outer_pressures = forcing.offsets.iter_mut().flatten();
        for pressure in forcing.given.as_mut_slice().iter_mut().chain(outer_pressures) {
            *pressure += datum;
        }
        let no_bases = PerUnknown::filled(UnknownId::NONE, self.is_given.len());
        let (system, by_row) = System::assemble(&*self.form, self.number_rows(no_bases), &forcing);
        Ok((system.matrix, by_row))
    }

    fn number_rows(&self, bases: PerUnknown<UnknownId>) -> Arc<RowNumbering> {
        let bulk_count = self.form.problem.domain.bulk_count();
        let is_free = |unknown: UnknownId| unknown.index() >= bulk_count && !self.is_given[unknown];
        Arc::new(RowNumbering::new(&*self.form, bases, is_free))
    }
}

/// A scheme's system with its linear solver set up.
pub struct SteadySolver<'a> {
    discrete: &'a DiscreteProblem,
    system: &'a System<'a, Form>,
    solver: LinearSolver<'a>,
    tolerance: f64,
    observer: &'a dyn Observer,
    setup_seconds: f64,
}

impl<'a> SteadySolver<'a> {
    pub fn new(
        discrete: &'a DiscreteProblem,
        system: &'a System<'a, Form>,
        options: &Options,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        let mut setup_seconds = 0.0;
        let solver = timed(&mut setup_seconds, || linear_solver(system, options, observer))?;
        Ok(Self { discrete, system, solver, tolerance: options.tolerance, observer, setup_seconds })
    }

    /// Solves for the rows, recovers the cells, and corrects the result if its fluxes are in doubt.
    pub fn solve(&mut self, rhs: RightHandSide, by_row: Vec<f64>) -> Result<Solution> {
        let Self { discrete, system, tolerance, observer, .. } = *self;
        let mut effort = SolveEffort { solve_seconds: self.setup_seconds, ..SolveEffort::default() };

        stop_if_cancelled(observer)?;
        let (row_values, iterations) = timed(&mut effort.solve_seconds, || self.solver.solve(&by_row, tolerance))?;
        // Rounding acts on the first of these flows, and an iteration's tolerance refers to the second.
        let [diagonal_flow, rhs_flow] = discrete.form.problem.mesh().comm().sums([
            sum_over(by_row.len(), |row| (system.matrix.diagonal_of(row) * row_values[row]).abs()),
            sum_over(by_row.len(), |row| by_row[row].abs()),
        ])?;
        drop(by_row);

        stop_if_cancelled(observer)?;
        let recover = || Solution::new(discrete, rhs, system.rows.clone(), &row_values);
        let mut solution = timed(&mut effort.assemble_seconds, recover)?;
        effort.iterations = iterations;
        // Rounding errors may add up, while an iteration's mostly cancel.
        let iteration_error = if iterations > 0 { 0.1 * tolerance * rhs_flow } else { 0.0 };
        let error = 10.0 * f64::EPSILON * diagonal_flow + iteration_error;
        let allowed = SLACK * tolerance;
        if !(solution.imbalance() <= allowed && error <= allowed * solution.balance.gross_flow) {
            effort.iterations += timed(&mut effort.solve_seconds, || self.correct(&mut solution, diagonal_flow))?;
        }
        solution.balance.require_finite()?;
        solution.effort = SolveEffort { solver: self.solver.kind(), ..effort };
        Ok(solution)
    }

    /// Corrects a solution until its fluxes settle. Returns the iterations.
    fn correct(&mut self, solution: &mut Solution, diagonal_flow: f64) -> Result<usize> {
        begin_stage(self.observer, "refining")?;
        let allowed = SLACK * self.tolerance;
        // Where nothing flows, the fluxes only fall to what twice the digits can resolve.
        let resolution = 1e2 * f64::EPSILON.powi(2) * diagonal_flow;
        let has_settled = |_: &_, step: Correction| Ok(step.change <= allowed * step.flow + resolution);
        let terms = self.system.terms;
        let comm = terms.problem.mesh().comm();
        let corrector = Corrector { terms, loads: &solution.loads, offsets: &solution.outer_pressures, comm };
        let mut iterations = 0;
        loop {
            let ending = corrector.run(&mut solution.pressures, &mut self.solver, has_settled)?;
            iterations += ending.iterations;
            let Some(uncertainty) = ending.stalled_at else { break };
            let uncertain = format!("the fluxes uncertain by about {}%", rounded(100.0 * uncertainty, 1));
            if uncertainty <= USELESS {
                self.observer
                    .note(&format!("rounding leaves {uncertain}; the cause is very thin cells or extreme contrasts"));
                break;
            }
            self.solver.fall_back(no_convergence(&format!("left {uncertain}")))?;
        }
        solution.update_from_pressures()?;
        Ok(iterations)
    }
}

fn linear_solver<'a>(
    system: &'a System<'a, Form>,
    options: &Options,
    observer: &'a dyn Observer,
) -> Result<LinearSolver<'a>> {
    let Form { problem, scheme, .. } = system.terms;
    let comm = problem.mesh().comm();
    #[cfg(feature = "mpi")]
    if options.solver == Solver::Hypre || (options.solver == Solver::Auto && comm.size() > 1) {
        let distributed = super::distributed::Distributed::new(comm, system.terms, &system.rows, &system.matrix)?;
        return Ok(LinearSolver::of(Box::new(distributed), observer));
    }
    ensure!(comm.size() == 1, "only hypre solves across several ranks; leave out --solver, or run on one process");
    system.solver(options.solver, 1, || scheme.auxiliary_space(problem, &system.rows), observer)
}
