//! The result of a run of heat.

use serde::Serialize;

use super::tracer_flow::{FlowSummary, TracerSeconds};
use crate::io::vtk::UnstructuredGrid;
use crate::problem::Problem;
use crate::results::ConcentrationGrids;

/// Where heat has come from and gone to in a run, counted from a temperature of 0. A field's name is its JSON key.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct EnergyBalance {
    /// With the water.
    pub entered: f64,
    /// With the water.
    pub left: f64,
    /// What the rock and its water have gained since the start.
    pub stored: f64,
}

/// Each with a value for each of the times.
pub(super) type Curves = Vec<(String, Vec<f64>)>;

/// A run of heat. It serializes to the JSON of `fissura heat`.
#[derive(Serialize)]
pub struct Heat {
    #[serde(flatten)]
    pub(crate) flow: FlowSummary,
    pub(crate) end: f64,
    pub(crate) steps: usize,
    pub(crate) substeps: usize,
    pub(super) energy: EnergyBalance,
    pub(super) energy_imbalance: f64,
    pub(super) temperature: [f64; 2],
    pub(crate) seconds: TracerSeconds,
    /// The file to open, and the page to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) report: Option<String>,
    #[serde(skip)]
    pub(crate) method: String,
    #[serde(skip)]
    pub(super) times: Vec<f64>,
    #[serde(skip)]
    pub(super) temperatures: Curves,
    #[serde(skip)]
    pub(super) powers: Curves,
    #[serde(skip)]
    pub(super) regions: Curves,
    /// Of each element, at the end.
    #[serde(skip)]
    pub(super) field: Vec<f64>,
    #[serde(skip)]
    pub(crate) problem: Problem,
}

impl std::fmt::Debug for Heat {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Heat({} steps to {})", self.steps, self.end)
    }
}

fn borrowed(curves: &Curves) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
    curves.iter().map(|(name, curve)| (name.as_str(), curve.as_slice()))
}

impl Heat {
    /// The time at the end of each step.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Each outlet's name and the temperature of its water at the [`Self::times`], and then those of the other wells.
    pub fn temperatures(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        borrowed(&self.temperatures)
    }

    /// Each outlet's name and its thermal power, above the temperature of what is injected.
    pub fn powers(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        borrowed(&self.powers)
    }

    /// Each region's name and its mean temperature.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        borrowed(&self.regions)
    }

    /// The cells, with their `temperature` at the end.
    pub fn matrix_grid(&self) -> UnstructuredGrid {
        ConcentrationGrids::new(&self.problem, "temperature").matrix(&self.field)
    }

    /// The fracture faces, with their `temperature` at the end.
    pub fn fracture_grid(&self) -> UnstructuredGrid {
        ConcentrationGrids::new(&self.problem, "temperature").fractures(&self.field)
    }

    /// Where the heat has come from and gone to.
    pub fn energy(&self) -> EnergyBalance {
        self.energy
    }

    /// The energy that is unaccounted for, over the largest term of the [`Self::energy`].
    pub fn energy_imbalance(&self) -> f64 {
        self.energy_imbalance
    }

    /// The least and the greatest temperature of any cell or fracture face at any step.
    pub fn temperature_range(&self) -> [f64; 2] {
        self.temperature
    }

    /// How far any curve may be off, as a share of its range, if that was measured.
    pub fn error_estimate(&self) -> Option<f64> {
        self.flow.error_estimate
    }

    /// Why the flow or the curves did not reach the accuracy that was asked for.
    pub fn shortfall(&self) -> Option<&str> {
        self.flow.error.shortfall.as_deref()
    }
}
