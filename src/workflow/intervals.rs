//! Bounds as the results of `solve` and `upscale` hold them.

use nalgebra::DMatrix;
use serde::Serialize;

use super::assumptions::{Assumption, assumptions};
use crate::case::Case;
use crate::certify::{
    BoundaryBounds, Budget, Enclosure, Intervals, PairSource, PermeabilityBounds, Verdict, WellBounds,
    enclose_boundaries, enclose_permeability,
};
use crate::error::Result;
use crate::flow::Fields;
use crate::problem::Problem;
use crate::solve::upscale::under_linear_conditions;
use crate::table::as_map;

/// Intervals `[low, high]` around each boundary's rate and mean pressure. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BoundaryIntervals {
    /// Boundaries with given pressures that touch have one interval for their sum, named `a+b`.
    #[serde(serialize_with = "as_map")]
    pub outflow: Vec<(String, [f64; 2])>,
    /// The mean over each boundary's area.
    #[serde(serialize_with = "as_map")]
    pub mean_pressure: Vec<(String, [f64; 2])>,
    /// By well.
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub wells: Vec<(String, WellIntervals)>,
    /// How good the intervals are.
    #[serde(flatten)]
    pub certainty: Certainty,
}

/// Intervals `[low, high]` for one well. What the case gives has no width. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WellIntervals {
    /// Into the rock.
    pub rate: [f64; 2],
    /// At the first point of its path.
    pub pressure: [f64; 2],
    /// If there is gravity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head: Option<[f64; 2]>,
}

/// Tensors below and above the permeability under linear conditions. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PermeabilityIntervals {
    /// The lower tensor and the upper one, by rows. In every direction `d`, `dᵀ K d` is between theirs.
    pub permeability: [Vec<Vec<f64>>; 2],
    /// How good the intervals are.
    #[serde(flatten)]
    pub certainty: Certainty,
}

/// How narrow some intervals are, and whether they are proved. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Certainty {
    /// Whether they are proved for the case as it is written, but for what they assume. If not, they are estimates.
    pub guaranteed: bool,
    /// What was changed first, such as circles into polygons.
    pub assumes: Vec<Assumption>,
    /// Why they are only estimates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The largest half-width: of a rate, over the total flow; of a mean pressure, over the range of the
    /// mean pressures; of a permeability, over its value in that direction; of the flow's dissipation, over that.
    pub accuracy: f64,
}

impl Certainty {
    pub(super) fn new<T>(case: &Case, enclosure: &Enclosure<T>, is_refitted: bool) -> Self {
        const REFITTED: &str = "they count the change between the last two fits of the curved surfaces";
        let reason = enclosure.doubt.clone().or(is_refitted.then(|| REFITTED.into()));
        let assumes = assumptions(case, enclosure.solution.problem(), is_refitted);
        Self { guaranteed: reason.is_none(), assumes, reason, accuracy: enclosure.accuracy }
    }
}

pub type NamedIntervals = Vec<(String, [f64; 2])>;

/// A kind of bounds that a job asks for.
pub trait Bounded: Intervals + Clone {
    type Report;

    /// The problem whose flow is measured, given the case's.
    fn driven(problem: &Problem) -> Result<Problem>;
    fn enclose(problem: &Problem, budget: Budget, source: &mut dyn PairSource) -> Verdict<Self>;
    /// Each with its subject, in lists of one kind.
    fn named(&self, problem: &Problem) -> Vec<NamedIntervals>;
    fn report(enclosure: &Enclosure<Self>, certainty: Certainty) -> Self::Report;
}

impl Bounded for BoundaryBounds {
    type Report = BoundaryIntervals;

    fn driven(problem: &Problem) -> Result<Problem> {
        Ok(problem.clone())
    }

    fn enclose(problem: &Problem, budget: Budget, source: &mut dyn PairSource) -> Verdict<Self> {
        enclose_boundaries(problem, budget, source)
    }

    fn named(&self, problem: &Problem) -> Vec<NamedIntervals> {
        let hydrostatics = problem.hydrostatics();
        let labelled = |kind: &str, all: &NamedIntervals| {
            all.iter().map(|(name, ends)| (format!("{kind} of {name}"), *ends)).collect()
        };
        let mut rates: NamedIntervals = labelled("outflow", &self.outflows);
        let mut pressures: NamedIntervals = labelled("mean pressure", &self.mean_pressures);
        let mut heads = Vec::new();
        for (well, &WellBounds { rate, potential }) in problem.physics.wells.iter().zip(&self.wells) {
            rates.push((format!("rate of {}", well.name), rate));
            match hydrostatics.has_gravity() {
                true => heads.push((format!("head of {}", well.name), potential.map(|end| hydrostatics.head_of(end)))),
                false => pressures.push((format!("pressure of {}", well.name), potential)),
            }
        }
        // With gravity, a mean pressure may be zero but for rounding, and the heads tell more.
        vec![rates, if heads.iter().any(|(_, [low, high])| low < high) { heads } else { pressures }]
    }

    fn report(enclosure: &Enclosure<Self>, certainty: Certainty) -> BoundaryIntervals {
        let problem = enclosure.solution.problem();
        let hydrostatics = problem.hydrostatics();
        let mut wells = Vec::new();
        for (well, bounds) in problem.physics.wells.iter().zip(&enclosure.bounds.wells) {
            let top = well.path[0].on(problem.mesh()).unwrap_or_default();
            let pressure = bounds.potential.map(|potential| potential - hydrostatics.at(&top));
            let head = hydrostatics.has_gravity().then(|| bounds.potential.map(|end| hydrostatics.head_of(end)));
            wells.push((well.name.clone(), WellIntervals { rate: bounds.rate, pressure, head }));
        }
        BoundaryIntervals {
            wells,
            outflow: enclosure.bounds.outflows.clone(),
            mean_pressure: enclosure.bounds.mean_pressures.clone(),
            certainty,
        }
    }
}

impl Bounded for PermeabilityBounds {
    type Report = PermeabilityIntervals;

    fn driven(problem: &Problem) -> Result<Problem> {
        under_linear_conditions(problem)
    }

    fn enclose(problem: &Problem, budget: Budget, source: &mut dyn PairSource) -> Verdict<Self> {
        enclose_permeability(problem, budget, source)
    }

    fn named(&self, _: &Problem) -> Vec<NamedIntervals> {
        vec![vec![("Kxx".into(), [self.lower[0], self.upper[0]])]]
    }

    fn report(enclosure: &Enclosure<Self>, certainty: Certainty) -> PermeabilityIntervals {
        let rows = |tensor: &DMatrix<f64>| tensor.row_iter().map(|row| row.iter().copied().collect()).collect();
        PermeabilityIntervals {
            permeability: [rows(&enclosure.bounds.lower), rows(&enclosure.bounds.upper)],
            certainty,
        }
    }
}

/// One mesh of a refinement. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
pub struct RefinementStep {
    pub cells: usize,
    pub unknowns: usize,
    pub accuracy: f64,
    pub seconds: f64,
    /// Of the quadratic system, and of the hybrid one.
    pub iterations: [usize; 2],
    #[serde(skip)]
    pub intervals: Vec<NamedIntervals>,
}

impl RefinementStep {
    /// The interval to show. Each is compared with the largest value of its kind.
    pub fn widest(&self) -> Option<&(String, [f64; 2])> {
        let mut widths = Vec::new();
        for kind in &self.intervals {
            let size = kind.iter().flat_map(|(_, ends)| ends).fold(f64::MIN_POSITIVE, |size, end| size.max(end.abs()));
            for named @ (_, [low, high]) in kind {
                // An interval around zero that is alone of its kind has nothing to be compared with.
                let share = if *low < 0.0 && *high > 0.0 && high - low > size { 0.0 } else { (high - low) / size };
                // Of an inlet and its outlet, the outlet is shown.
                widths.push((share * if *high > 0.0 { 1.01 } else { 1.0 }, named));
            }
        }
        widths.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, named)| named)
    }
}

/// What is known of a result's error. A field's name is its JSON key, and those that are empty are left out.
#[derive(Serialize)]
pub struct ErrorReport<T> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<T>,
    /// Why there are no bounds, unless they were turned off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unmeasured: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub adaptation: Vec<RefinementStep>,
    /// Why the accuracy that was asked for was not reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
}

impl<T> ErrorReport<T> {
    pub const NONE: Self = Self { bounds: None, unmeasured: None, adaptation: Vec::new(), shortfall: None };

    pub fn unmeasured(reason: &str) -> Self {
        Self { unmeasured: Some(reason.into()), ..Self::NONE }
    }
}
