//! The steady flow that `transport` and `track` start from.

use serde::Serialize;

use super::accuracy::{BoundsPolicy, ErrorControl};
use super::best_estimates::{SECOND_ORDER, best_well_flows};
use super::facts::{fact, problem_facts, program_fact};
use super::footprint::Stage;
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::enclose_boundaries;
use crate::error::{Result, counted, ensure, rounded};
use crate::flow::{Fields, WellFlow};
use crate::problem::Problem;
use crate::progress::{Observer, begin_stage};
use crate::report::{Fact, as_map, model_entries};
use crate::solve::Options;
use crate::tracer::{FlowGraph, Medium};

/// A correction of the fluxes above this share of the flow gets a warning.
const NOTABLE_CORRECTION: f64 = 1e-4;

/// The end of a warning of water that passes the boundary against the pressure.
pub(super) const BACKFLOW_CURE: &str =
    "Such backflow comes from cells that are too coarse for the anisotropy or the fractures; use a smaller `size`";

/// The flow in figures. A field's name is its JSON key.
#[derive(Serialize)]
pub struct FlowSummary {
    #[serde(flatten)]
    pub domain: DomainStatistics,
    pub scheme: String,
    /// The net rate out of the domain, for each opening that water passes.
    #[serde(serialize_with = "as_map")]
    pub outflow: Vec<(String, f64)>,
    pub flux_correction: f64,
    pub backflow_share: f64,
    pub pore_volume: f64,
    #[serde(flatten)]
    pub error: ErrorReport<BoundaryIntervals>,
}

pub struct SteadyFlow {
    pub graph: FlowGraph,
    pub medium: Medium,
    pub summary: FlowSummary,
}

/// A problem whose flow is still to be solved.
pub struct PendingFlow {
    pub problem: Problem,
    pub medium: Medium,
    options: Options,
    control: ErrorControl,
    accuracy: Option<f64>,
}

impl PendingFlow {
    /// Finds the faults that need no solve, such as a missing porosity, or too little memory for the `tracer`.
    pub fn new(
        case: &Case,
        options: Option<&Options>,
        control: ErrorControl,
        tracer: Stage,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let accuracy = control.target(case, 1)?;
        ensure!(
            accuracy.is_some() || control.bounds != BoundsPolicy::On,
            "tracers have no bounds; `solve --bounds on` gives those of the flow, and --accuracy refines it"
        );
        let options = options.cloned().unwrap_or_else(|| case.options());
        let mut stages = control.stages(&case.physics, accuracy, std::slice::from_ref(&options));
        stages.push(tracer);
        let problem = case.problem_with_room_for(&stages, observer)?;
        Ok(Self { medium: Medium::new(&problem)?, problem, options, control, accuracy })
    }

    pub fn solve(self, observer: &dyn Observer) -> Result<SteadyFlow> {
        let (fields, wells, scheme, error): (Box<dyn Fields>, _, _, _) = match self.accuracy {
            None => {
                let solution = self.problem.solve_observed(&self.options, observer)?;
                let wells = solution.wells().to_vec();
                (Box::new(solution), wells, self.options.scheme.to_string(), ErrorReport::NONE)
            }
            Some(target) => {
                let describe = |_: &_| "for the flow".into();
                let adapted = self.control.adapt(&self.problem, target, &enclose_boundaries, &describe, observer)?;
                let wells = best_well_flows(&adapted.enclosure)?;
                let error = adapted.report(BoundaryIntervals::of);
                (Box::new(adapted.enclosure.solution), wells, SECOND_ORDER.into(), error)
            }
        };
        WellFlow::warn_of_dry_ones(&wells, &self.problem, observer)?;
        begin_stage(observer, "balancing the fluxes")?;
        let fluxes = fields.face_fluxes()?;
        drop(fields);
        let graph = FlowGraph::new(&fluxes)?;
        if graph.correction > NOTABLE_CORRECTION {
            let share = rounded(graph.correction, 2);
            observer
                .warning(&format!("the fluxes were out of balance by {share} of the flow; try a smaller --tolerance"));
        }
        let problem = &graph.problem;
        let is_same_mesh = std::sync::Arc::ptr_eq(&problem.domain, &self.problem.domain);
        let medium = if is_same_mesh { self.medium } else { Medium::new(problem)? };
        let passed = graph.openings.iter().filter(|opening| opening.inflow + opening.outflow > 0.0);
        let summary = FlowSummary {
            domain: DomainStatistics::of(&problem.uncut.mesh, &problem.uncut.network)?,
            scheme,
            outflow: passed.map(|opening| (opening.name.clone(), opening.outflow - opening.inflow)).collect(),
            flux_correction: graph.correction,
            backflow_share: graph.backflow_share(),
            pore_volume: medium.elements.iter().map(|pores| pores.water()).sum(),
            error,
        };
        Ok(SteadyFlow { graph, medium, summary })
    }
}

impl FlowSummary {
    /// For the head of a report.
    pub fn facts(&self, case: &Case, problem: &Problem) -> Vec<Fact> {
        let cells = counted(self.domain.mesh.cells, "cell");
        let mut facts = problem_facts(problem);
        facts.push(fact(
            "Flow",
            &format!("{} on {cells}, with a pore volume of {}", self.scheme, rounded(self.pore_volume, 6)),
        ));
        facts.extend(self.error.shortfall.iter().map(|shortfall| fact("Refinement", shortfall)));
        facts.extend(model_entries(&case.text));
        facts.push(program_fact());
        facts
    }
}

/// The wall time of each stage.
#[derive(Clone, Copy, Default, Serialize)]
pub struct TracerSeconds {
    /// With the mesh and the balancing.
    pub flow: f64,
    pub tracer: f64,
    pub write: f64,
}
