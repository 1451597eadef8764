//! When to compute bounds, and those on a mesh as it is.

use super::footprint::Stage;
use super::intervals::{Bounded, Certainty, ErrorReport};
use crate::case::Case;
use crate::certify::{Budget, Enclosure, TOO_LARGE};
use crate::error::{Error, Result, Setback, ensure};
use crate::flow::ErrorShares;
use crate::mesher::Drilling;
use crate::problem::{Parents, Physics, Problem};
use crate::progress::Observer;
use crate::solve::{Options, PairSolver};
use crate::table::present;

/// The most simplices times solves for which bounds come unasked, in 2D and 3D: a second or two.
const UNASKED_WORK: [usize; 2] = [100_000, 40_000];
/// Rounding limits the accuracy to about this.
const FINEST: f64 = 1e-8;
/// About the cells that a well's hole adds, in 2D and 3D.
const CELLS_PER_HOLE: [usize; 2] = [200, 1_000];

/// When to compute bounds on the error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum BoundsPolicy {
    /// On meshes where they take a second or two
    #[default]
    Auto,
    /// On any mesh
    On,
    /// Never
    Off,
}

/// What is wanted to be known of the error. Start from the default, and set fields.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ErrorControl {
    /// Refine the mesh until every interval's relative half-width is at most this, such as 0.01. By default it
    /// is the case's `accuracy`, if that is given.
    pub accuracy: Option<f64>,
    /// Stop refining at this many cells. By default, at as many as memory holds.
    pub max_cells: Option<usize>,
    /// Whether a run without an accuracy gets bounds.
    pub bounds: BoundsPolicy,
}

impl ErrorControl {
    /// The accuracy to refine to, if any. Fails on a request that cannot be served on so many ranks.
    pub(super) fn target(&self, case: &Case, ranks: usize) -> Result<Option<f64>> {
        let target = self.accuracy.or(case.accuracy.filter(|_| self.bounds != BoundsPolicy::Off));
        if let Some(target) = target {
            ensure!(
                (FINEST..1.0).contains(&target),
                "an accuracy of {target} cannot be asked for; give a share from {FINEST:e} to below 1, such as 0.01 for 1%"
            );
            ensure!(self.bounds != BoundsPolicy::Off, "an accuracy needs bounds; leave out --bounds off");
        }
        ensure!(target.is_some() || self.max_cells.is_none(), "--max-cells limits refinement; give --accuracy too");
        ensure!(
            ranks == 1 || target.is_none() && self.bounds != BoundsPolicy::On,
            "bounds and --accuracy work on one process only; run them there, and then use the mesh.msh that it writes \
             on several ranks, with --bounds off"
        );
        Ok(target)
    }

    /// The stages of a solve with some runs, or else to the [target](Self::target).
    pub(super) fn stages(&self, physics: &Physics, target: Option<f64>, runs: &[Options]) -> Vec<Stage> {
        if target.is_some() {
            return vec![Stage::bounds_of(physics).refined()];
        }
        let bounds = (self.bounds == BoundsPolicy::On).then(|| Stage::bounds_of(physics));
        runs.iter().map(|run| Stage::Solve(run.scheme)).chain(bounds).collect()
    }

    /// The intervals on a problem's own mesh, or why there are none; and where the error is.
    pub(super) fn measure<T: Bounded>(
        &self,
        case: &Case,
        problem: &Problem,
        observer: &dyn Observer,
    ) -> Result<(ErrorReport<T::Report>, Option<ErrorShares>)> {
        let unmeasured = |reason: &str| Ok((ErrorReport::unmeasured(reason), None));
        let mesh = problem.mesh();
        if self.bounds == BoundsPolicy::Off {
            return Ok((ErrorReport::NONE, None));
        } else if mesh.comm().size() > 1 {
            return unmeasured("bounds work on one process only");
        }
        let driven = T::driven(problem)?;
        let wells = driven.physics.wells.len();
        let in_3d = usize::from(mesh.bulk_dimension() == 3);
        let least_work = (mesh.least_simplex_count() + wells * CELLS_PER_HOLE[in_3d]) * wells.max(1);
        let most_work = (self.bounds == BoundsPolicy::Auto).then_some(UNASKED_WORK[in_3d]);
        if most_work.is_some_and(|work| least_work > work) {
            return unmeasured(TOO_LARGE);
        }
        let (enclosure, parents) = match enclose_as_written::<T>(&driven, most_work, observer) {
            Ok(enclosed) => enclosed,
            Err(Setback::Flaw(reason)) => return unmeasured(&reason),
            // Bounds that nobody asked for do not cost the user the result.
            Err(Setback::Final(Error::NoConvergence(reason))) if most_work.is_some() => return unmeasured(&reason),
            Err(Setback::Final(error)) => return Err(error),
        };
        let (of_cells, of_fractures) = enclosure.shares.split_at(parents.cells.len());
        let shares = ErrorShares {
            cells: summed_by_parent(of_cells, &parents.cells, mesh.cell_count()),
            fracture_faces: summed_by_parent(of_fractures, &parents.fracture_faces, driven.domain.network.faces.len()),
        };
        let bounds = T::report(&enclosure, Certainty::new(case, &enclosure, false));
        Ok((ErrorReport { bounds: Some(bounds), ..ErrorReport::NONE }, Some(shares)))
    }
}

/// The bounds on a problem's own mesh, with holes for its wells; and the element that each of theirs is part of.
pub(super) fn enclose_as_written<T: Bounded>(
    problem: &Problem,
    most_work: Option<usize>,
    observer: &dyn Observer,
) -> Result<(Enclosure<T>, Parents), Setback> {
    let stage = Stage::bounds_of(&problem.physics);
    let most_cells = most_work.unwrap_or(stage.fitting_simplices(problem.mesh().bulk_dimension()));
    let (written, parents) = Drilling::for_bounds(problem, 1.0, most_cells, observer).applied_to(problem)?;
    stage.require_room_on(written.mesh()).map_err(Setback::of_own_cells)?;
    let budget = Budget { most_work, ..Budget::default() };
    Ok((T::enclose(&written, budget, &mut PairSolver::new(None, observer))?, parents))
}

fn summed_by_parent(shares: &[f64], parents: &[u32], parent_count: usize) -> Vec<f64> {
    let mut sums = vec![0.0; parent_count];
    for (parent, share) in parents.iter().zip(shares).filter_map(|(&parent, share)| Some((present(parent)?, share))) {
        sums[parent] += share;
    }
    sums
}
