//! Bounds as the results of `solve` and `upscale` hold them.

use nalgebra::DMatrix;
use serde::Serialize;

use crate::certify::{BoundaryBounds, Enclosure, PermeabilityBounds};
use crate::flow::Fields;
use crate::report::as_map;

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
    /// False if they are only estimates.
    pub guaranteed: bool,
    /// Why they are only estimates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The largest half-width: of a rate, over the total flow; of a mean pressure, over the range of the
    /// mean pressures; of a permeability, over its value in that direction.
    pub accuracy: f64,
}

impl Certainty {
    fn of<T>(enclosure: &Enclosure<T>) -> Self {
        Self { guaranteed: enclosure.doubt.is_none(), reason: enclosure.doubt.clone(), accuracy: enclosure.accuracy }
    }
}

impl BoundaryIntervals {
    pub(super) fn of(enclosure: &Enclosure<BoundaryBounds>) -> Self {
        let problem = enclosure.solution.problem();
        let hydrostatics = problem.hydrostatics();
        let mut wells = Vec::new();
        for (well, bounds) in problem.physics.wells.iter().zip(&enclosure.bounds.wells) {
            let top = well.path[0].on(problem.mesh()).unwrap_or_default();
            let pressure = bounds.potential.map(|potential| potential - hydrostatics.at(&top));
            let head = hydrostatics.has_gravity().then(|| bounds.potential.map(|end| hydrostatics.head_of(end)));
            wells.push((well.name.clone(), WellIntervals { rate: bounds.rate, pressure, head }));
        }
        Self {
            wells,
            outflow: enclosure.bounds.outflows.clone(),
            mean_pressure: enclosure.bounds.mean_pressures.clone(),
            certainty: Certainty::of(enclosure),
        }
    }
}

impl PermeabilityIntervals {
    pub(super) fn of(enclosure: &Enclosure<PermeabilityBounds>) -> Self {
        let rows = |tensor: &DMatrix<f64>| tensor.row_iter().map(|row| row.iter().copied().collect()).collect();
        Self {
            permeability: [rows(&enclosure.bounds.lower), rows(&enclosure.bounds.upper)],
            certainty: Certainty::of(enclosure),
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
