//! Refines where a tracer goes, until its results settle. Rates converge long before paths do.

use super::refinement::{Adapted, Refinement, largest_of};
use crate::certify::BoundaryBounds;
use crate::error::{Result, rounded};
use crate::flow::Fields;
use crate::problem::Problem;
use crate::progress::Observer;
use crate::tracer::unseen::unseen_pores;
use crate::tracer::{FlowGraph, Medium};

/// The share of the coarseness that one step refines.
const MARKED: f64 = 0.75;
/// Of a marked element, the edges are bisected that have this share of its longest.
const LONG_EDGE: f64 = 0.8;
/// Below this, a coarseness is rounding, and the results are exact.
const EXACT: f64 = 1e-12;
const MOST_STEPS: usize = 60;

/// The flow on one mesh.
pub struct Trial<'a> {
    pub graph: &'a FlowGraph,
    pub medium: &'a Medium,
    /// In each element, the mean square of what a uniform velocity misses, over that of the velocity.
    pub variations: &'a [f64],
    /// In each, the share by which its pores may differ from those at its centroid.
    pub unseen_pores: &'a [f64],
}

pub struct Reading<T> {
    pub results: T,
    /// Of each element: about its part in their error, in any unit.
    pub coarseness: Vec<f64>,
    /// Of each element: the share by which data between the centroids may change them. No change would show that.
    pub unseen: Vec<f64>,
}

/// A tracer's run, for the results that are to settle.
pub trait Probe {
    type Results;
    /// Two readings are compared once the coarseness has fallen by this factor between them.
    const FALL: f64;

    fn read(&self, trial: &Trial, observer: &dyn Observer) -> Result<Reading<Self::Results>>;
    fn change(earlier: &Self::Results, later: &Self::Results, target: f64) -> Change;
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
    pub fn max(self, other: Self) -> Self {
        Self {
            whole: self.whole.max(other.whole),
            beyond_chance: self.beyond_chance.max(other.beyond_chance),
            unsettled: self.unsettled.or(other.unsettled),
        }
    }
}

/// Returns the last change, if the mesh got fine enough to have one. The `shortfall` says why that is above the target.
pub(super) fn settle<P: Probe>(
    refinement: &Refinement,
    adapted: &mut Adapted<BoundaryBounds>,
    probe: &P,
) -> Result<Option<f64>> {
    let Refinement { target, observer, .. } = *refinement;
    if adapted.shortfall.is_some() {
        return Ok(None);
    }
    let mut history: Vec<(P::Results, f64)> = Vec::new();
    let mut estimate = None;
    while adapted.shortfall.is_none() && history.len() < MOST_STEPS {
        let solution = &adapted.enclosure.solution;
        let graph = FlowGraph::new(&solution.face_fluxes()?)?;
        let medium = &Medium::new(&graph.problem)?;
        let unseen_pores = &unseen_pores(&graph.problem, medium);
        let trial = Trial { graph: &graph, medium, variations: &solution.variations(), unseen_pores };
        let Reading { results: reading, coarseness, unseen } = probe.read(&trial, observer)?;
        let [total, all_unseen]: [f64; 2] = [&coarseness, &unseen].map(|parts| parts.iter().sum());
        // One step may leave a place as it was, so at least two are spanned.
        let since =
            history[..history.len().saturating_sub(1)].iter().rposition(|(_, earlier)| *earlier >= P::FALL * total);
        let change_since = |step: usize| {
            let changes = history[step..].iter().map(|(earlier, _)| P::change(earlier, &reading, target));
            // If the error goes as the coarseness, what is left of it is the change over `fall - 1`.
            let factor = (1.0 / (history[step].1 / total - 1.0)).max(1.0);
            let Change { whole, beyond_chance, unsettled } = changes.fold(Change::default(), Change::max);
            Change { whole: factor * whole, beyond_chance: factor * beyond_chance, unsettled }
        };
        let mut needs_finer_cells = true;
        if let Some(mut change) = (total <= EXACT).then(Change::default).or_else(|| since.map(change_since)) {
            needs_finer_cells = change.beyond_chance > target / 2.0;
            change.whole += all_unseen;
            change.beyond_chance += all_unseen;
            estimate = Some(change.whole);
            observer.note(&format!(
                "by their last change, the tracer's results are within {}%",
                rounded(100.0 * change.whole, 2)
            ));
            if change.beyond_chance <= target {
                if change.whole > target {
                    observer.note("the rest of that is chance, which more --particles would narrow");
                }
                if let Some(name) = change.unsettled {
                    observer.warning(&format!("the curve of `{name}` has not settled; it has too little of the flow for refinement to follow it, so use `refine` in [mesh]"));
                }
                return Ok(estimate);
            }
        }
        history.push((reading, total));
        let mut marked = if needs_finer_cells { largest_of(&coarseness, MARKED) } else { Vec::new() };
        marked.extend(largest_of(&unseen, if all_unseen > target / 2.0 { MARKED } else { 0.0 }));
        let edges = marked.into_iter().flat_map(|element| long_edges(&graph.problem, element));
        refinement.bisect(adapted, &edges.collect::<Vec<_>>(), target)?;
    }
    let why = adapted.shortfall.take().unwrap_or(format!("{MOST_STEPS} refinements were not enough"));
    adapted.shortfall =
        Some(format!("the tracer's results did not settle to {}%, as {why}", rounded(100.0 * target, 3)));
    Ok(estimate)
}

fn long_edges(problem: &Problem, element: usize) -> Vec<[u32; 2]> {
    let corners = problem.domain.corners_of(problem.domain.element(element));
    let mut edges: Vec<[u32; 2]> =
        (0..corners.len()).flat_map(|a| (0..a).map(move |b| [corners[a], corners[b]])).collect();
    let length = |&[a, b]: &[u32; 2]| (problem.mesh().points[a as usize] - problem.mesh().points[b as usize]).norm();
    let longest = edges.iter().map(length).fold(0.0, f64::max);
    edges.retain(|edge| length(edge) >= LONG_EDGE * longest);
    edges.iter().map(|&[a, b]| [a.min(b), a.max(b)]).collect()
}
