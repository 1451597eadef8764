//! From a problem to its solution.
//!
//! A [`DiscreteProblem`] is a problem in a scheme's terms. It is assembled once, and its [`SteadySolver`]
//! turns any number of right-hand sides into [`Solution`]s.

mod balance;
mod boundary;
pub mod coarseness;
mod control_volumes;
mod discrete;
#[cfg(feature = "mpi")]
mod distributed;
mod face_fluxes;
mod fields;
mod floating;
mod jumps;
pub mod loads;
mod mean_pressure;
mod pairs;
mod second_order_fields;
mod sharing;
mod solution;
mod steady;
pub mod transient;
pub mod upscale;
mod wells;

pub use control_volumes::ControlVolume;
pub use discrete::{DiscreteProblem, ExtraLoads};
pub use pairs::{PairSolver, Start, best_dissipation};
pub use solution::{Flux, FluxKind, Solution};

use crate::error::{Result, ensure};
use crate::linalg::{Bandwidth, Solver};
use crate::problem::{Physics, Problem};
use crate::progress::{Observer, Silent, begin_stage, stop_if_cancelled, timed};
use crate::scheme::{Scheme, well};
use steady::SteadySolver;

/// How to solve a [`Problem`]. Start from the default, or from [`Options::new`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The discretization.
    pub scheme: Scheme,
    /// The linear solver.
    pub solver: Solver,
    /// The relative error at which an iterative solver stops; 1e-10 by default.
    pub tolerance: f64,
}

impl Options {
    /// The defaults, with this scheme.
    pub fn new(scheme: Scheme) -> Self {
        Self { scheme, solver: Solver::Auto, tolerance: 1e-10 }
    }

    fn require_reachable_tolerance(&self) -> Result<()> {
        ensure!(
            (1e-15..1.0).contains(&self.tolerance),
            "no solver can converge to a tolerance of {:e}; choose one from 1e-15 to below 1",
            self.tolerance
        );
        Ok(())
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(Scheme::default())
    }
}

/// What it took to solve.
#[derive(Clone, Copy, Debug, Default)]
pub struct SolveEffort {
    pub solver: Solver,
    pub iterations: usize,
    /// With the elimination of the cells and their recovery.
    pub assemble_seconds: f64,
    /// The linear solver's set-up and iterations.
    pub solve_seconds: f64,
}

impl Problem {
    /// Solves the problem on all cores. A repeated run gives the same bits.
    pub fn solve(&self, options: &Options) -> Result<Solution> {
        self.solve_observed(options, &Silent)
    }

    /// Like [`Self::solve`], with progress and notes.
    pub fn solve_observed(&self, options: &Options, observer: &dyn Observer) -> Result<Solution> {
        Ok(self.solve_each(&[], options, None, observer)?.remove(0))
    }

    /// The symmetric positive definite matrix and the right-hand side for the pressures that are
    /// left once cells and given pressures are eliminated. With gravity, its unknowns are `p + ρ g z`.
    pub fn system(&self, scheme: Scheme) -> Result<(sprs::CsMat<f64>, Vec<f64>)> {
        let (matrix, rhs) = DiscreteProblem::new(self, scheme)?.assemble_in_pressures()?;
        Ok((matrix.to_sprs(), rhs))
    }

    /// The speed of the sparse kernels on this problem's matrix.
    pub(crate) fn bandwidth(&self, scheme: Scheme) -> Result<Bandwidth> {
        let (matrix, _) = DiscreteProblem::new(self, scheme)?.assemble_in_pressures()?;
        Ok(Bandwidth::of(&matrix))
    }

    /// Solves this problem, then each of `variants` with the same matrix and solver. A variant is
    /// physics whose conditions differ from this problem's in their values alone.
    pub(crate) fn solve_each(
        &self,
        variants: &[Physics],
        options: &Options,
        extra: Option<ExtraLoads>,
        observer: &dyn Observer,
    ) -> Result<Vec<Solution>> {
        options.require_reachable_tolerance()?;
        begin_stage(observer, &format!("assembling {}", options.scheme))?;
        let mut seconds = 0.0;
        let discrete = timed(&mut seconds, || DiscreteProblem::new(self, options.scheme))?;
        well::warn_of_excess(self, &discrete.form.connections, observer)?;
        let rhs = timed(&mut seconds, || discrete.right_hand_side(None, extra, observer))?;
        stop_if_cancelled(observer)?;
        let (system, by_row) = timed(&mut seconds, || discrete.assemble(&rhs));

        begin_stage(observer, "solving")?;
        let mut solver = SteadySolver::new(&discrete, &system, options, observer)?;
        let mut solutions = vec![solver.solve(rhs, by_row)?];
        for physics in variants {
            let rhs = discrete.right_hand_side(Some(physics), extra, observer)?;
            let by_row = system.right_hand_side(&rhs.forcing);
            solutions.push(solver.solve(rhs, by_row)?);
        }
        for solution in &mut solutions {
            solution.effort.assemble_seconds += seconds;
        }
        Ok(solutions)
    }
}
