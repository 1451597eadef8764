//! The request and the result of a run in time.

use std::path::PathBuf;

use serde::Serialize;

use super::accuracy::ErrorControl;
use super::intervals::ErrorReport;
use super::statistics::DomainStatistics;
use crate::io::vtk::UnstructuredGrid;
use crate::problem::Problem;
use crate::solve::Options;
use crate::table::as_map;

/// What [`Case::transient`](crate::Case::transient) should do. Start from the default, which solves as the case says and
/// writes nothing, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TransientRequest {
    /// The scheme and the solver; by default [`Case::options`](crate::Case::options).
    pub flow: Option<Options>,
    /// The accuracy to refine the curves to, and whether a run without one estimates its error.
    pub error: ErrorControl,
    /// The folder for the curves, `transient.pvd`, `report.html` and `summary.json`.
    pub folder: Option<PathBuf>,
}

/// One well, with a value for each of the times. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WellCurves {
    /// Before the start.
    pub initial_pressure: f64,
    /// At the first point of its path.
    pub pressure: Vec<f64>,
    /// If there is gravity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head: Option<Vec<f64>>,
    /// How far the head has fallen since the start; without gravity, the pressure.
    pub drawdown: Vec<f64>,
    /// At the pump, so into the rock and into the well's own storage.
    pub rate: Vec<f64>,
}

/// One named boundary, with a value for each of the times. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BoundaryCurves {
    /// The mean over its area.
    pub pressure: Vec<f64>,
    /// The rate out of the domain.
    pub outflow: Vec<f64>,
}

/// The wall time of each stage.
#[derive(Clone, Copy, Default, Serialize)]
pub struct TransientSeconds {
    pub mesh: f64,
    pub refine: f64,
    pub solve: f64,
    pub write: f64,
}

/// A run in time. It serializes to the JSON of `fissura transient`.
#[derive(Serialize)]
pub struct Transient {
    #[serde(flatten)]
    pub(crate) domain: DomainStatistics,
    pub(crate) scheme: String,
    /// On the last mesh, with that of the start.
    pub(crate) solves: usize,
    pub(super) times: Vec<f64>,
    #[serde(serialize_with = "as_map")]
    pub(super) wells: Vec<(String, WellCurves)>,
    #[serde(serialize_with = "as_map")]
    pub(super) boundaries: Vec<(String, BoundaryCurves)>,
    #[serde(flatten)]
    pub(crate) error: ErrorReport<()>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) error_estimate: Option<f64>,
    pub(crate) seconds: TransientSeconds,
    /// The file to open, and the page to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) report: Option<String>,
    #[serde(skip)]
    pub(super) grids: [UnstructuredGrid; 2],
    #[serde(skip)]
    pub(crate) problem: Problem,
}

impl std::fmt::Debug for Transient {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Transient({} times, {} wells)", self.times.len(), self.wells.len())
    }
}

impl Transient {
    /// Those that the case names.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Each well's name and curves, in the order of the case.
    pub fn wells(&self) -> impl ExactSizeIterator<Item = (&str, &WellCurves)> {
        self.wells.iter().map(|(name, curves)| (name.as_str(), curves))
    }

    /// Each boundary's name and curves, in the order of the case.
    pub fn boundaries(&self) -> impl ExactSizeIterator<Item = (&str, &BoundaryCurves)> {
        self.boundaries.iter().map(|(name, curves)| (name.as_str(), curves))
    }

    /// The cells at the last time, with their `pressure` and `pressure_change`.
    pub fn matrix_grid(&self) -> &UnstructuredGrid {
        &self.grids[0]
    }

    /// The fracture faces, likewise.
    pub fn fracture_grid(&self) -> &UnstructuredGrid {
        &self.grids[1]
    }

    /// How far any curve may be off, if that was measured: as a share of its change at each time for a well that is
    /// pumped, and else of its range.
    pub fn error_estimate(&self) -> Option<f64> {
        self.error_estimate
    }

    /// Why the curves did not reach the accuracy that was asked for.
    pub fn shortfall(&self) -> Option<&str> {
        self.error.shortfall.as_deref()
    }
}
