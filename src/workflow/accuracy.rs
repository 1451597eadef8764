//! When to compute bounds, and how to refine a mesh until they are narrow enough.

use std::time::Instant;

use super::footprint::Stage;
use super::intervals::{ErrorReport, RefinementStep};
use crate::case::Case;
use crate::certify::{Budget, Enclosure, PairSource, TOO_LARGE, Verdict};
use crate::error::{Error, Result, Setback, ensure, flawless, invalid, rounded};
use crate::flow::{ErrorShares, Fields};
use crate::limits;
use crate::mesh::{Elements, Shape};
use crate::mesher;
use crate::problem::{Physics, Problem};
use crate::progress::{Observer, begin_stage};
use crate::solve::{Options, PairSolver, Start};
use crate::table::widen;

/// The most simplices times solves for which bounds come unasked, in 2D and 3D: a second or two.
const UNASKED_WORK: [usize; 2] = [100_000, 40_000];
/// Rounding limits the accuracy to about this.
const FINEST: f64 = 1e-8;
/// Refinement ends after this many steps without a gain.
const PATIENCE: usize = 20;
/// The share of the error that one step refines.
const LEAST_MARKED: f64 = 0.15;
const MOST_MARKED: f64 = 0.6;
/// An edge is bisected if it has this share of the residual of its element's worst edge.
const EDGE_SHARE: f64 = 0.4;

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

/// Computes bounds of some kind for a problem on simplices.
pub type Encloser<'a, T> = &'a dyn Fn(&Problem, Budget, &mut dyn PairSource) -> Verdict<T>;

/// The last mesh of a refinement.
pub struct Adapted<T> {
    pub enclosure: Enclosure<T>,
    pub steps: Vec<RefinementStep>,
    /// Why the accuracy was not reached, if it was not.
    pub shortfall: Option<String>,
}

/// Bounds leave out the error of taking a coefficient as constant in each cell.
fn warn_of_varying_coefficients(problem: &Problem, observer: &dyn Observer) {
    if problem.physics.has_varying_coefficients() {
        observer.warning(
            "a coefficient varies in space, and the bounds hold only for its values at the centres of the cells; \
             make the mesh fine enough to resolve it",
        );
    }
}

impl<T> Adapted<T> {
    pub fn report<I>(&self, intervals_of: fn(&Enclosure<T>) -> I) -> ErrorReport<I> {
        let bounds = Some(intervals_of(&self.enclosure));
        ErrorReport { bounds, unmeasured: None, adaptation: self.steps.clone(), shortfall: self.shortfall.clone() }
    }

    /// Those on the last mesh.
    pub fn iterations(&self) -> [usize; 2] {
        self.steps.last().map_or([0; 2], |step| step.iterations)
    }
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
    pub(super) fn measure<T, I>(
        &self,
        problem: &Problem,
        enclose: Encloser<T>,
        intervals_of: fn(&Enclosure<T>) -> I,
        observer: &dyn Observer,
    ) -> Result<(ErrorReport<I>, Option<ErrorShares>)> {
        let unmeasured = |reason: &str| Ok((ErrorReport::unmeasured(reason), None));
        let mesh = problem.mesh();
        let most_work = (self.bounds == BoundsPolicy::Auto).then_some(UNASKED_WORK[mesh.dimension - 2]);
        if self.bounds == BoundsPolicy::Off {
            return Ok((ErrorReport::NONE, None));
        } else if mesh.comm().size() > 1 {
            return unmeasured("bounds work on one process only");
        } else if most_work.is_some_and(|work| mesh.least_simplex_count() > work) {
            return unmeasured(TOO_LARGE);
        }
        let attempt = || -> Result<_, Setback> {
            let (simplicial, parents) = problem.in_simplices().map_err(Setback::of_own_cells)?;
            Stage::bounds_of(&problem.physics).require_room_on(simplicial.mesh()).map_err(Setback::of_own_cells)?;
            let budget = Budget { most_work, ..Budget::default() };
            Ok((enclose(&simplicial, budget, &mut PairSolver::new(None, observer))?, parents))
        };
        let (enclosure, parents) = match attempt() {
            Ok(enclosed) => enclosed,
            Err(Setback::Flaw(reason)) => return unmeasured(&reason),
            // Bounds that nobody asked for do not cost the user the result.
            Err(Setback::Final(Error::NoConvergence(reason))) if most_work.is_some() => return unmeasured(&reason),
            Err(Setback::Final(error)) => return Err(error),
        };
        warn_of_varying_coefficients(problem, observer);
        let (of_cells, of_fractures) = enclosure.shares.split_at(parents.cells.len());
        let shares = ErrorShares {
            cells: summed_by_parent(of_cells, &parents.cells, mesh.cell_count()),
            fracture_faces: summed_by_parent(of_fractures, &parents.fracture_faces, problem.domain.network.faces.len()),
        };
        Ok((ErrorReport { bounds: Some(intervals_of(&enclosure)), ..ErrorReport::NONE }, Some(shares)))
    }

    /// Refines until the accuracy is `target`, or the cells are too many. `describe` gives a step's intervals.
    pub(super) fn adapt<T>(
        &self,
        problem: &Problem,
        target: f64,
        enclose: Encloser<T>,
        describe: &dyn Fn(&T) -> String,
        observer: &dyn Observer,
    ) -> Result<Adapted<T>> {
        let stage = Stage::bounds_of(&problem.physics).refined();
        let limit = CellLimit::new(self.max_cells, stage, problem.mesh().dimension);
        let clock = Instant::now();
        let first = problem.in_simplices()?.0;
        stage.require_room_on(first.mesh())?;
        let (mut enclosure, mut step) =
            step_on(&first, target, None, clock, enclose, observer).map_err(|setback| match setback {
                Setback::Flaw(reason) => invalid!("no accuracy can be reached, as {reason}; leave out --accuracy"),
                Setback::Final(error) => error,
            })?;
        warn_of_varying_coefficients(&first, observer);
        let mut steps = Vec::new();
        let shortfall = loop {
            let share = rounded(100.0 * step.accuracy, 2);
            observer.note(&format!("{} cells: within {share}%, {}", step.cells, describe(&enclosure.bounds)));
            let cells = step.cells;
            steps.push(step);
            if enclosure.accuracy <= target {
                break None;
            } else if !limit.has_room_beyond(cells) {
                break Some(limit.reason());
            } else if has_stalled(&steps) {
                break Some(format!("the last {PATIENCE} refinements gained nothing"));
            }
            match next_step(&enclosure, target, limit.cells, enclose, observer) {
                Ok(finer) => (enclosure, step) = finer,
                Err(Setback::Flaw(reason) | Setback::Final(Error::NoConvergence(reason))) => {
                    break Some(format!("the next mesh failed: {reason}"));
                }
                Err(Setback::Final(error)) => return Err(error),
            }
        };
        let percents = [enclosure.accuracy, target].map(|share| rounded(100.0 * share, 3));
        let shortfall =
            shortfall.map(|why| format!("the accuracy is {}% and not {}%, as {why}", percents[0], percents[1]));
        Ok(Adapted { enclosure, steps, shortfall })
    }
}

/// The most cells to refine to.
struct CellLimit {
    cells: usize,
    is_from_memory: bool,
}

impl CellLimit {
    fn new(asked: Option<usize>, stage: Stage, dimension: usize) -> Self {
        let simplex = if dimension == 2 { Shape::Triangle } else { Shape::Tetrahedron };
        let fitting = (limits::memory() / stage.bytes_per_cell(simplex)).min(limits::CELLS as f64 / 10.0) as usize;
        let cells = asked.unwrap_or(fitting).min(fitting);
        Self { cells, is_from_memory: asked != Some(cells) }
    }

    /// A step of a few more cells is not worth its solve.
    fn has_room_beyond(&self, cells: usize) -> bool {
        (cells as f64) < 0.9 * self.cells as f64
    }

    fn reason(&self) -> String {
        match self.is_from_memory {
            true => format!("memory holds only about {} cells", self.cells),
            false => format!("--max-cells is {}; raise it", self.cells),
        }
    }
}

fn has_stalled(steps: &[RefinementStep]) -> bool {
    let best = |steps: &[RefinementStep]| steps.iter().map(|step| step.accuracy).fold(f64::INFINITY, f64::min);
    let (earlier, last) = steps.split_at(steps.len().saturating_sub(PATIENCE));
    best(last) >= 0.99 * best(earlier)
}

/// The bounds on one mesh of a refinement, whose work began at `clock`.
fn step_on<T>(
    problem: &Problem,
    target: f64,
    start: Option<Start>,
    clock: Instant,
    enclose: Encloser<T>,
    observer: &dyn Observer,
) -> Result<(Enclosure<T>, RefinementStep), Setback> {
    let mut solver = PairSolver::new(start, observer);
    let enclosure = enclose(problem, Budget { most_work: None, target }, &mut solver)?;
    let step = RefinementStep {
        cells: problem.mesh().cell_count(),
        unknowns: enclosure.solution.unknown_count(),
        accuracy: enclosure.accuracy,
        seconds: clock.elapsed().as_secs_f64(),
        iterations: solver.iterations,
    };
    Ok((enclosure, step))
}

/// Refines where the error is, and finds the bounds on the new mesh, starting from the last.
fn next_step<T>(
    last: &Enclosure<T>,
    target: f64,
    most_cells: usize,
    enclose: Encloser<T>,
    observer: &dyn Observer,
) -> Result<(Enclosure<T>, RefinementStep), Setback> {
    begin_stage(observer, "refining")?;
    let clock = Instant::now();
    let problem = last.solution.problem();
    let mesh = problem.mesh();
    let roles = problem.face_roles();
    // The last bisections and the mending may add a few cells more.
    let most_cells = most_cells - most_cells / 20;
    let subdivision = mesher::bisect(mesh, &|face| roles[face], &edges_to_bisect(last, target), most_cells)?;
    flawless!(subdivision.mesh.cell_count() > mesh.cell_count(), "its cells cannot be made any smaller");
    let ancestors = subdivision.cell_parents.clone();
    let finer = problem.on_refined(subdivision)?;
    let start = Some(Start { solution: &last.solution, ancestors: &ancestors });
    step_on(&finer, target, start, clock, enclose, observer)
}

/// The edges to bisect, those of the largest shares first (Dörfler, 1996). Of each cell and fracture face, the edges
/// along which its residual is largest are taken. So cells stretch along a rim, where little changes.
fn edges_to_bisect<T>(enclosure: &Enclosure<T>, target: f64) -> Vec<[u32; 2]> {
    let shares = &enclosure.shares;
    // Bisection removes a little over half of the share that it marks. Near the target, less will do.
    let wanted = (2.2 * (1.0 - target / enclosure.accuracy)).clamp(LEAST_MARKED, MOST_MARKED);
    let mut largest_first: Vec<usize> = (0..shares.len()).collect();
    largest_first.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let mut edges = Vec::new();
    let mut marked = 0.0;
    for element in largest_first {
        if marked >= wanted || shares[element] == 0.0 {
            break;
        }
        marked += shares[element];
        let mut residuals = enclosure.solution.residuals_along_edges(element);
        residuals.sort_by(|a, b| b.1.total_cmp(&a.1));
        let least = EDGE_SHARE * residuals[0].1;
        edges.extend(residuals.iter().filter(|(_, residual)| *residual >= least).map(|(edge, _)| edge));
    }
    edges
}

/// An adapted mesh as a file holds it, with a group for each fracture.
pub fn adapted_elements(problem: &Problem) -> Elements {
    let mut mesh = problem.mesh().clone();
    problem.assignment.tagging.add_groups_to(&mut mesh);
    mesh.to_elements()
}

fn summed_by_parent(shares: &[f64], parents: &[u32], parent_count: usize) -> Vec<f64> {
    let mut sums = vec![0.0; parent_count];
    for (parent, share) in widen(parents).zip(shares) {
        sums[parent] += share;
    }
    sums
}
