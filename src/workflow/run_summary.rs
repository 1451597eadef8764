//! One solution in figures.

use serde::Serialize;

use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::error::Result;
use crate::flow::WellFlow;
use crate::flow::{CavityFlow, Fields};
use crate::linalg::Solver;
use crate::solve::Solution;
use crate::table::as_map;
use crate::table::sorted_set;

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
    /// A run on several ranks has none.
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub cavities: Vec<(String, CavityFlow)>,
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
    /// A cavity whose wall is just one boundary gets that boundary's rate.
    pub fn add_cavities(&mut self, case: &Case, fields: &dyn Fields) -> Result<()> {
        if case.meshing.cavities.is_empty() || fields.problem().mesh().part.is_some() {
            return Ok(());
        }
        let fluxes = fields.face_fluxes()?;
        for name in sorted_set(case.meshing.cavities.iter().map(|cavity| &cavity.name)) {
            let mut flow = fluxes.through_wall(name);
            let entries = case.physics.boundaries.iter();
            let mut naming = entries.filter(|entry| {
                entry.selector.names(name) || case.physics.boundary_names[entry.condition.name] == *name
            });
            if let (Some(only), None) = (naming.next(), naming.next())
                && only.selector.groups == [name.clone()]
                && only.selector.condition.is_none()
                && case.physics.boundary_names[only.condition.name] == *name
            {
                flow.adjust_to(self.outflow[only.condition.name].1);
            }
            self.cavities.push((name.clone(), flow));
        }
        Ok(())
    }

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
            cavities: Vec::new(),
            imbalance: solution.imbalance(),
            total_flow: solution.total_flow(),
            matrix_pressure: solution.matrix_pressure_range(),
            fracture_pressure: solution.fracture_pressure_range(),
            seconds: Seconds { assemble: effort.assemble_seconds, solve: effort.solve_seconds, ..seconds },
        })
    }
}
