//! The request and the result of a tracer's run.

use std::path::PathBuf;

use serde::Serialize;

use super::accuracy::ErrorControl;
use super::tracer_flow::{FlowSummary, TracerSeconds};
use crate::io::vtk::UnstructuredGrid;
use crate::problem::Problem;
use crate::results::ConcentrationGrids;
use crate::solve::Options;
use crate::tracer::transport::{History, MassBalance};

/// What [`Case::transport`](crate::Case::transport) or [`Case::heat`](crate::Case::heat) should do. Start from the default, which solves as the case says and writes
/// nothing, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TransportRequest {
    /// The scheme and solver of the flow; by default [`Case::options`](crate::Case::options).
    pub flow: Option<Options>,
    /// The accuracy to refine the flow and the curves to. With one, no scheme is run.
    pub error: ErrorControl,
    /// The folder for the curves, the fields, `report.html` and `summary.json`.
    pub folder: Option<PathBuf>,
}

/// A tracer's run. It serializes to the JSON of `fissura transport`.
#[derive(Serialize)]
pub struct Transport {
    #[serde(flatten)]
    pub(crate) flow: FlowSummary,
    pub(crate) order: u8,
    pub(crate) end: f64,
    pub(crate) steps: usize,
    pub(crate) substeps: usize,
    pub(super) mass: MassBalance,
    pub(super) mass_imbalance: f64,
    pub(super) concentration: [f64; 2],
    pub(crate) seconds: TracerSeconds,
    /// The file to open, and the page to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) report: Option<String>,
    #[serde(skip)]
    pub(super) history: History,
    #[serde(skip)]
    pub(crate) problem: Problem,
}

impl std::fmt::Debug for Transport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Transport({} steps to {})", self.steps, self.end)
    }
}

impl Transport {
    /// The time at the end of each step.
    pub fn times(&self) -> &[f64] {
        &self.history.times
    }

    /// Each outlet's name, and its flux-weighted concentration at the [`Self::times`].
    pub fn breakthrough(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        self.history.breakthrough.iter().map(|(name, curve)| (name.as_str(), curve.as_slice()))
    }

    /// Each region's name, and its mean concentration at the [`Self::times`].
    pub fn regions(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        self.history.regions.iter().map(|(name, curve)| (name.as_str(), curve.as_slice()))
    }

    /// In each cell at the end, in the order of the [`Self::matrix_grid`].
    pub fn matrix_concentrations(&self) -> &[f64] {
        &self.history.concentrations[..self.problem.mesh().cell_count()]
    }

    /// In each fracture face at the end, in the order of the [`Self::fracture_grid`].
    pub fn fracture_concentrations(&self) -> &[f64] {
        &self.history.concentrations[self.problem.mesh().cell_count()..]
    }

    /// The cells, with their `concentration` at the end.
    pub fn matrix_grid(&self) -> UnstructuredGrid {
        ConcentrationGrids::new(&self.problem, "concentration").matrix(&self.history.concentrations)
    }

    /// The fracture faces, with their `concentration` at the end.
    pub fn fracture_grid(&self) -> UnstructuredGrid {
        ConcentrationGrids::new(&self.problem, "concentration").fractures(&self.history.concentrations)
    }

    /// Where the tracer has come from and gone to.
    pub fn mass(&self) -> MassBalance {
        self.mass
    }

    /// The mass that is unaccounted for, over the initial and the entering mass.
    pub fn mass_imbalance(&self) -> f64 {
        self.mass_imbalance
    }

    /// The least and the greatest concentration of any cell or fracture face at any step.
    pub fn concentration_range(&self) -> [f64; 2] {
        self.concentration
    }

    /// If the mesh was refined: how much the curves last changed, as a share of their ranges, and for sharp fronts of the time.
    pub fn error_estimate(&self) -> Option<f64> {
        self.flow.error_estimate
    }

    /// Why the flow or the curves did not reach the accuracy that was asked for.
    pub fn shortfall(&self) -> Option<&str> {
        self.flow.error.shortfall.as_deref()
    }
}
