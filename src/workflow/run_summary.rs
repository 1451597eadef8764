//! One solution in figures.

use serde::Serialize;

use super::statistics::DomainStatistics;
use crate::error::Result;
use crate::flow::WellFlow;
use crate::linalg::Solver;
use crate::report::as_map;
use crate::solve::Solution;

/// One scheme's solution in figures. A field's name is its JSON key.
#[derive(Serialize)]
pub struct RunSummary {
    #[serde(flatten)]
    pub domain: DomainStatistics,
    pub scheme: String,
    pub unknowns: usize,
    pub solver: Solver,
    pub iterations: usize,
    #[serde(serialize_with = "as_map")]
    pub outflow: Vec<(String, f64)>,
    /// What enters through each boundary, whatever leaves elsewhere on it. A run on several ranks has none.
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub recharge: Vec<(String, f64)>,
    #[serde(serialize_with = "as_map")]
    pub mean_pressure: Vec<(String, f64)>,
    #[serde(serialize_with = "by_name", skip_serializing_if = "Vec::is_empty")]
    pub wells: Vec<WellFlow>,
    pub imbalance: f64,
    /// All that enters the domain. Only runs that are compared have it.
    #[serde(skip)]
    pub total_flow: f64,
    pub matrix_pressure: [f64; 2],
    pub fracture_pressure: Option<[f64; 2]>,
    pub seconds: Seconds,
}

pub(super) fn by_name<S: serde::Serializer>(wells: &[WellFlow], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(wells.iter().map(|well| (&well.name, well)))
}

/// The wall time of each stage.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Seconds {
    pub read: f64,
    pub topology: f64,
    pub assemble: f64,
    pub solve: f64,
    pub write: f64,
}

impl RunSummary {
    /// The times of assembly and solve come from the solution, and the others from `seconds`.
    pub fn new(domain: DomainStatistics, solution: &Solution, seconds: Seconds) -> Result<Self> {
        let effort = solution.effort;
        Ok(Self {
            domain,
            scheme: solution.scheme().to_string(),
            unknowns: solution.unknown_count(),
            solver: effort.solver,
            iterations: effort.iterations,
            outflow: solution.outflows().map(|(name, rate)| (name.into(), rate)).collect(),
            recharge: solution
                .outflows()
                .zip(solution.recharges())
                .map(|((name, _), &rate)| (name.into(), rate))
                .collect(),
            mean_pressure: solution.mean_pressures()?,
            wells: solution.wells().to_vec(),
            imbalance: solution.imbalance(),
            total_flow: solution.total_flow(),
            matrix_pressure: solution.matrix_pressure_range(),
            fracture_pressure: solution.fracture_pressure_range(),
            seconds: Seconds { assemble: effort.assemble_seconds, solve: effort.solve_seconds, ..seconds },
        })
    }
}
