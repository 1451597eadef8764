//! Refines a mesh until some results settle, such as curves in time. Their last change is the estimate of their error.

use super::accuracy::{BoundsPolicy, ErrorControl};
use super::footprint::Stage;
use super::intervals::ErrorReport;
use super::refinement::{Adapted, CellLimit, Refinement, bisected, largest_of};
use crate::certify::{BoundaryBounds, TOO_LARGE};
use crate::error::{Result, Setback, rounded};
use crate::mesher::{Bisection, Drilling};
use crate::problem::Problem;
use crate::progress::{Observer, WithoutNotes};

/// The share of the coarseness that one step refines.
const MARKED: f64 = 0.75;
/// Of a marked element, the edges are bisected that have this share of its longest.
const LONG_EDGE: f64 = 0.8;
/// Layers leave a coarseness that does not fall, so with them a mesh counts as far finer too if it has this many times the
/// cells, or is [`Settling::STEPS_APART`] later.
const APART: usize = 6;
/// And their errors do not fall evenly, so their change counts at least this many times.
const MARGIN: f64 = 1.3;
/// Below this, a coarseness is rounding, and the results are exact.
const EXACT: f64 = 1e-12;
const MOST_STEPS: usize = 60;
/// The accuracy that curves are refined to unasked.
pub const UNASKED: f64 = 0.05;
/// That is done on meshes of up to the first number of simplices, and ends at the second.
const UNASKED_CELLS: [usize; 2] = [70_000, 200_000];

pub struct Reading<T> {
    pub results: T,
    /// Of each element: about its part in their error, in any unit.
    pub coarseness: Vec<f64>,
    /// Of each element: the share by which it may change them in ways that no change of the mesh would show.
    pub unseen: Vec<f64>,
    /// The share by which the cells seem to leave them off, whatever they have changed by.
    pub least: f64,
    /// The share by which they may be off for their steps in time.
    pub in_time: f64,
    /// Why no finer mesh would bring them within the target.
    pub obstacle: Option<String>,
}

/// Results that are to settle.
pub trait Settling {
    /// What messages call them.
    const SUBJECT: &str;
    /// In place of a [`Bisection`]'s usual one.
    const STRETCH: Option<f64> = None;
    const STEPS_APART: usize = 6;
    /// What is unseen is refined once it is above this share of the target.
    const LEFT_UNSEEN: f64 = 0.5;

    /// Whether they depend on the layers at walls.
    fn has_layers(&self) -> bool;
    /// Two readings are compared once the coarseness has fallen by this factor between them.
    fn fall(&self) -> f64;
    fn change_from(&self, earlier: &Self, target: f64) -> Change;
}

/// As shares of the results.
#[derive(Default)]
pub struct Change {
    pub whole: f64,
    /// The part that drawing other particles would not explain.
    pub beyond_chance: f64,
    /// A minor outlet, which is left out of those two, whose curve changed by more than the target.
    pub unsettled: Option<String>,
}

impl Change {
    pub fn of(share: f64) -> Self {
        Self { whole: share, beyond_chance: share, unsettled: None }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            whole: self.whole.max(other.whole),
            beyond_chance: self.beyond_chance.max(other.beyond_chance),
            unsettled: self.unsettled.or(other.unsettled),
        }
    }
}

/// The meshes of a refinement, one after the other.
pub trait Meshes {
    fn problem(&self) -> &Problem;

    /// Goes on to the next, or returns why it cannot.
    fn bisect(&mut self, bisection: &Bisection) -> Result<Option<String>>;
}

/// Each with its second-order flow.
impl Meshes for (&Refinement<'_>, &mut Adapted<BoundaryBounds>) {
    fn problem(&self) -> &Problem {
        self.1.problem()
    }

    fn bisect(&mut self, bisection: &Bisection) -> Result<Option<String>> {
        self.0.bisect(self.1, bisection, self.0.target)?;
        Ok(self.1.shortfall.take())
    }
}

impl Meshes for (Problem, CellLimit) {
    fn problem(&self) -> &Problem {
        &self.0
    }

    fn bisect(&mut self, bisection: &Bisection) -> Result<Option<String>> {
        match bisected(&self.0, bisection, &self.1) {
            Ok((finer, _)) => self.0 = finer,
            Err(Setback::Flaw(reason)) => return Ok(Some(reason)),
            Err(Setback::Final(error)) => return Err(error),
        }
        Ok(None)
    }
}

/// How a refinement ended.
#[derive(Default)]
pub struct Settled {
    /// As a share of the results, if the mesh got fine enough to have one.
    pub estimate: Option<f64>,
    /// Why there is none within the target.
    pub shortfall: Option<String>,
}

/// The results on one mesh, with the sum of its coarseness.
struct Step<T> {
    results: T,
    total: f64,
    cells: usize,
}

/// Also returns the last results.
pub(super) fn settle<M: Meshes, T: Settling>(
    meshes: &mut M,
    mut read: impl FnMut(&M) -> Result<Reading<T>>,
    target: f64,
    observer: &dyn Observer,
) -> Result<(Settled, T)> {
    let mut history: Vec<Step<T>> = Vec::new();
    let mut estimate = None;
    loop {
        let Reading { results, coarseness, unseen, least, in_time, obstacle } = read(meshes)?;
        let [total, all_unseen]: [f64; 2] = [&coarseness, &unseen].map(|parts| parts.iter().sum());
        let step = Step { results, total, cells: meshes.problem().domain.bulk_count() };
        let [mut needs_finer_cells, mut must_see_more] = [true, false];
        if let Some(mut change) = last_change(&history, &step, target) {
            change = change.max(Change::of(least));
            must_see_more = all_unseen > T::LEFT_UNSEEN * target;
            needs_finer_cells = change.beyond_chance > target / 2.0 - in_time || !must_see_more;
            change.whole += all_unseen + in_time;
            change.beyond_chance += all_unseen + in_time;
            estimate = Some(change.whole);
            let (cells, share) = (step.cells, rounded(100.0 * change.whole, 2));
            observer.note(&format!("{cells} cells: by their last change, {} are within {share}%", T::SUBJECT));
            if change.beyond_chance <= target {
                note_what_is_left(change, target, observer);
                return Ok((Settled { estimate, shortfall: None }, step.results));
            }
        }
        let coarse = largest_of(&coarseness, if needs_finer_cells { MARKED } else { 0.0 });
        let blind = largest_of(&unseen, if must_see_more || all_unseen > target { MARKED } else { 0.0 });
        let mut bisection = Bisection::of(edges_of(meshes.problem(), coarse.into_iter().chain(blind)));
        bisection.stretch = T::STRETCH.unwrap_or(bisection.stretch);
        let obstacle = match history.len() + 1 {
            _ if obstacle.is_some() && estimate.is_some() => obstacle,
            MOST_STEPS => Some(format!("{MOST_STEPS} refinements were not enough")),
            _ => meshes.bisect(&bisection)?,
        };
        if let Some(why) = obstacle {
            let shortfall = format!("{} did not settle to {}%, as {why}", T::SUBJECT, rounded(100.0 * target, 3));
            return Ok((Settled { estimate, shortfall: Some(shortfall) }, step.results));
        }
        history.push(step);
    }
}

/// Since the last of the earlier steps that was far coarser, if any was.
fn last_change<T: Settling>(history: &[Step<T>], last: &Step<T>, target: f64) -> Option<Change> {
    if last.total <= EXACT {
        return Some(Change::default());
    }
    let fall = last.results.fall();
    let is_apart = |step: usize| step + T::STEPS_APART <= history.len() || APART * history[step].cells <= last.cells;
    let is_far_coarser =
        |step: usize| history[step].total >= fall * last.total || last.results.has_layers() && is_apart(step);
    // One step may leave a place as it was, so at least two are spanned.
    let since = (0..history.len().saturating_sub(1)).rfind(|&step| is_far_coarser(step))?;
    let changes = history[since..].iter().map(|earlier| last.results.change_from(&earlier.results, target));
    let Change { whole, beyond_chance, unsettled } = changes.fold(Change::default(), Change::max);
    // If the error goes as the coarseness, what is left of it is the change over `fall - 1`.
    let least = if last.results.has_layers() { MARGIN } else { 1.0 };
    let factor = (1.0 / ((history[since].total / last.total).max(fall) - 1.0)).max(least);
    Some(Change { whole: factor * whole, beyond_chance: factor * beyond_chance, unsettled })
}

fn note_what_is_left(change: Change, target: f64, observer: &dyn Observer) {
    if change.whole > target {
        observer.note("the rest of that is chance, which more --particles would narrow");
    }
    if let Some(name) = change.unsettled {
        observer.warning(&format!(
            "the curve of `{name}` has not settled; it has too little of the flow for refinement to follow it, so use \
             `refine` in [mesh]"
        ));
    }
}

/// The long edges of some elements.
fn edges_of(problem: &Problem, marked: impl Iterator<Item = usize>) -> Vec<[u32; 2]> {
    let length = |&[a, b]: &[u32; 2]| (problem.mesh().points[a as usize] - problem.mesh().points[b as usize]).norm();
    let mut long_edges = Vec::new();
    for corners in marked.map(|element| problem.domain.corners_of(problem.domain.element(element))) {
        let edges = (0..corners.len()).flat_map(|a| (0..a).map(move |b| [corners[a], corners[b]]));
        let longest = edges.clone().map(|edge| length(&edge)).fold(0.0, f64::max);
        long_edges.extend(edges.filter(|edge| length(edge) >= LONG_EDGE * longest).map(|[a, b]| [a.min(b), a.max(b)]));
    }
    long_edges
}

/// The refinement of a scheme's curves.
pub struct Grading<'a> {
    pub control: ErrorControl,
    /// As it was asked for.
    pub accuracy: Option<f64>,
    /// What a run on each mesh needs the memory for.
    pub stage: Stage,
    pub observer: &'a dyn Observer,
}

impl Grading<'_> {
    /// The problem to give the results on. Without an accuracy, that is the case's own if it is within [`UNASKED`], or if it
    /// is too large to tell. `read` is told whether the coarseness is wanted, which it is only on simplices.
    pub fn run<T: Settling>(
        &self,
        own: &Problem,
        mut read: impl FnMut(&Problem, bool, &dyn Observer) -> Result<Reading<T>>,
    ) -> Result<(Problem, Settled)> {
        let Self { control, accuracy, stage, observer } = *self;
        let is_unasked = accuracy.is_none() && control.bounds == BoundsPolicy::Auto;
        if control.bounds == BoundsPolicy::Off || is_unasked && own.mesh().least_simplex_count() > UNASKED_CELLS[0] {
            let shortfall = is_unasked.then(|| TOO_LARGE.into());
            return Ok((own.clone(), Settled { estimate: None, shortfall }));
        }
        let quiet = WithoutNotes(observer);
        let (written, _) = Drilling::for_schemes(Vec::new(), &quiet).applied_to(own).map_err(|setback| {
            setback.into_error(|flaw| format!("the mesh cannot be refined, as {flaw}; use --bounds off"))
        })?;
        let mut limit = CellLimit::new(control.max_cells, stage, own.mesh().bulk_dimension());
        if is_unasked {
            limit = limit.unasked(UNASKED_CELLS[1]);
        }
        let mut meshes = (written, limit);
        let target = accuracy.unwrap_or(UNASKED);
        let notes = if accuracy.is_some() { observer } else { &quiet };
        let (settled, last) = settle(&mut meshes, |meshes| read(meshes.problem(), true, &quiet), target, notes)?;
        if accuracy.is_none() {
            let own_change = last.change_from(&read(own, false, &quiet)?.results, target).whole;
            if own_change + settled.estimate.unwrap_or(0.0) <= target {
                let estimate = settled.estimate.map(|estimate| estimate + own_change);
                return Ok((own.clone(), Settled { estimate, ..settled }));
            }
            let cells = meshes.0.domain.bulk_count();
            observer.note(&format!("the mesh is refined to {cells} cells for {}; --bounds off keeps it", T::SUBJECT));
        }
        Ok((meshes.0, settled))
    }
}

impl Settled {
    /// Only an accuracy that was asked for can be missed. Else a shortfall is why there is no estimate, or a warning.
    pub fn report<T>(self, accuracy: Option<f64>, observer: &dyn Observer) -> ErrorReport<T> {
        let none = ErrorReport::NONE;
        match (self.shortfall, accuracy) {
            (shortfall @ Some(_), Some(_)) => ErrorReport { shortfall, ..none },
            (Some(reason), None) => {
                if reason != TOO_LARGE {
                    observer.warning(&reason);
                }
                ErrorReport { unmeasured: self.estimate.is_none().then_some(reason), ..none }
            }
            (None, _) => none,
        }
    }
}

/// A sentence on the error of some results, such as "the curves".
pub fn verdict_on(results: &str, estimate: Option<f64>) -> String {
    match estimate.map(|share| rounded(100.0 * share, 2)) {
        Some(percent) => format!("The error of {results} is estimated at {percent}%, from their last change."),
        None => format!("The error of {results} is not measured; --accuracy estimates it."),
    }
}
