//! The runs of one solve, and how much they differ.

use serde::Serialize;

use super::run_summary::RunSummary;
use super::spread::{PressureSpread, WellSpread, rate_spreads, well_spreads};
use super::statistics::DomainStatistics;
use crate::table::as_map;

#[derive(Serialize)]
#[serde(untagged)]
pub enum RunSummaries {
    One(Box<RunSummary>),
    Several(Box<Comparison>),
}

impl RunSummaries {
    /// There is at least one run.
    pub fn new(mut runs: Vec<RunSummary>) -> Self {
        if runs.len() == 1 {
            return Self::One(Box::new(runs.remove(0)));
        }
        Self::Several(Box::new(Comparison {
            domain: runs[0].domain.clone(),
            spread: rate_spreads(&runs),
            pressure_spread: PressureSpread::of(&runs),
            well_spread: well_spreads(&runs),
            runs,
        }))
    }

    pub fn all(&self) -> &[RunSummary] {
        match self {
            Self::One(run) => std::slice::from_ref(run),
            Self::Several(comparison) => &comparison.runs,
        }
    }
}

/// Several schemes on one problem.
#[derive(Serialize)]
pub struct Comparison {
    #[serde(flatten)]
    pub domain: DomainStatistics,
    pub runs: Vec<RunSummary>,
    /// For each boundary, the range of its rates over the largest of them; for a rate near zero,
    /// over a millionth of the total flow.
    #[serde(serialize_with = "as_map")]
    pub spread: Vec<(String, f64)>,
    pub pressure_spread: PressureSpread,
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub well_spread: Vec<(String, WellSpread)>,
}
