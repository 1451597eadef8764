//! The steady flow that `transport` and `track` start from.

use serde::Serialize;

use super::accuracy::{BoundsPolicy, ErrorControl};
use super::best_estimates::{SECOND_ORDER, best_well_flows};
use super::facts::{fact, problem_facts, program_fact};
use super::footprint::Stage;
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::probes::{Probe, Trial};
use super::refinement::{Adapted, Refinement};
use super::run_summary::by_name;
use super::settling::{Grading, Settled, settle, verdict_on};
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::BoundaryBounds;
use crate::error::{Result, Setback, bail, counted, ensure, rounded};
use crate::flow::{FaceFluxes, Fields, WellFlow};
use crate::mesher::Drilling;
use crate::problem::Problem;
use crate::progress::{Observer, begin_stage};
use crate::report::{Fact, model_entries};
use crate::solve::Options;
use crate::table::as_map;
use crate::tracer::{Carried, FlowGraph, Medium};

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
    /// Heat has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pore_volume: Option<f64>,
    #[serde(serialize_with = "by_name", skip_serializing_if = "Vec::is_empty")]
    pub wells: Vec<WellFlow>,
    #[serde(flatten)]
    pub error: ErrorReport<BoundaryIntervals>,
    /// How much the tracer's own results last changed, as a share.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_estimate: Option<f64>,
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
    case: Case,
    options: Options,
    control: ErrorControl,
    pub accuracy: Option<f64>,
    /// Whether a scheme's mesh is refined too, where that is cheap.
    is_graded: bool,
}

impl PendingFlow {
    /// Finds the faults that need no solve, such as a missing porosity, or too little memory for the `tracer`.
    pub fn new(
        case: &Case,
        options: Option<&Options>,
        control: ErrorControl,
        (tracer, carried): (Stage, Carried),
        observer: &dyn Observer,
    ) -> Result<Self> {
        let accuracy = control.target(case, 1)?;
        ensure!(
            accuracy.is_some() || control.bounds != BoundsPolicy::On || matches!(tracer, Stage::Spreading),
            "tracers have no bounds; `solve --bounds on` gives those of the flow, and --accuracy refines it"
        );
        let mut case = case.for_accuracy(accuracy).into_owned();
        case.follow_tracer_formulas(carried);
        let options = options.cloned().unwrap_or_else(|| case.options());
        let mut stages = control.stages(&case.physics, accuracy, std::slice::from_ref(&options));
        stages.push(tracer);
        let problem = case.problem_with_room_for(&stages, observer)?;
        let medium = Medium::new(&problem, carried)?;
        let is_graded = matches!(tracer, Stage::Spreading) && medium.spreads();
        Ok(Self { medium, problem, case, options, control, accuracy, is_graded })
    }

    /// With an accuracy, the mesh is refined for the `probe` too. Without one, the wells `with_holes` get theirs.
    pub fn solve(self, probe: &impl Probe, with_holes: Vec<usize>, observer: &dyn Observer) -> Result<SteadyFlow> {
        let Some(target) = self.accuracy else { return self.solve_with_scheme(probe, with_holes, observer) };
        let refinement = Refinement { case: &self.case, target, max_cells: self.control.max_cells, observer };
        let mut adapted = refinement.run(&self.problem)?;
        let mut error_estimate = None;
        if adapted.shortfall.is_none() {
            let read = |(_, adapted): &(&Refinement, &mut Adapted<BoundaryBounds>)| {
                let solution = &adapted.enclosure.solution;
                let graph = &FlowGraph::new(&solution.face_fluxes()?)?;
                probe.read(
                    &Trial {
                        graph,
                        medium: &Medium::new(&graph.problem, self.medium.carried)?,
                        variations: &solution.variations(),
                        flow_errors: &[],
                    },
                    observer,
                )
            };
            let (settled, _) = settle(&mut (&refinement, &mut adapted), read, target, observer)?;
            (error_estimate, adapted.shortfall) = (settled.estimate, settled.shortfall);
        }
        let wells = best_well_flows(&adapted.enclosure)?;
        WellFlow::warn_of_dry_ones(&wells, &self.problem, observer)?;
        let error = adapted.report(&self.case);
        let fluxes = adapted.enclosure.solution.face_fluxes()?;
        drop(adapted);
        let mut flow = self.flow_of(&fluxes, wells, SECOND_ORDER.into(), error, observer)?;
        flow.summary.error_estimate = error_estimate;
        Ok(flow)
    }

    fn solve_with_scheme(
        &self,
        probe: &impl Probe,
        with_holes: Vec<usize>,
        observer: &dyn Observer,
    ) -> Result<SteadyFlow> {
        let drilled =
            (!with_holes.is_empty()).then(|| Drilling::for_schemes(with_holes, observer).applied_to(&self.problem));
        let mut problem = match drilled.transpose() {
            Ok(drilled) => drilled.map_or(self.problem.clone(), |(problem, _)| problem),
            Err(Setback::Flaw(reason)) => {
                bail!("particles cannot start from a well without a rate here, as {reason}; use --points")
            }
            Err(Setback::Final(error)) => return Err(error),
        };
        let mut settled = Settled::default();
        if self.is_graded {
            let read = |problem: &Problem, has_coarseness: bool, observer: &dyn Observer| {
                let solution = problem.solve_observed(&self.options, observer)?;
                let flow_errors = &if has_coarseness { solution.coarseness()? } else { Vec::new() };
                let graph = &FlowGraph::new(&solution.face_fluxes()?)?;
                let medium = &Medium::new(&graph.problem, self.medium.carried)?;
                probe.read(&Trial { graph, medium, variations: &[], flow_errors }, observer)
            };
            let grading = Grading { control: self.control, accuracy: None, stage: Stage::Spreading, observer };
            (problem, settled) = grading.run(&problem, read)?;
        }
        let error_estimate = settled.estimate;
        if error_estimate.is_none() {
            problem.warn_of_coarse_wells(observer)?;
        }
        let solution = problem.solve_observed(&self.options, observer)?;
        WellFlow::warn_of_dry_ones(solution.wells(), &problem, observer)?;
        let fluxes = solution.face_fluxes()?;
        let wells = solution.wells().to_vec();
        drop(solution);
        let mut flow =
            self.flow_of(&fluxes, wells, self.options.scheme.to_string(), settled.report(None, observer), observer)?;
        flow.summary.error_estimate = error_estimate;
        Ok(flow)
    }

    fn flow_of(
        &self,
        fluxes: &FaceFluxes,
        wells: Vec<WellFlow>,
        scheme: String,
        error: ErrorReport<BoundaryIntervals>,
        observer: &dyn Observer,
    ) -> Result<SteadyFlow> {
        begin_stage(observer, "balancing the fluxes")?;
        let graph = FlowGraph::new(fluxes)?;
        if graph.correction > NOTABLE_CORRECTION {
            let share = rounded(graph.correction, 2);
            observer
                .warning(&format!("the fluxes were out of balance by {share} of the flow; try a smaller --tolerance"));
        }
        let problem = &graph.problem;
        let medium = Medium::new(problem, self.medium.carried)?;
        let passed = graph.openings.iter().filter(|opening| opening.inflow + opening.outflow > 0.0);
        let summary = FlowSummary {
            domain: DomainStatistics::of(&problem.uncut.mesh, &problem.uncut.network)?,
            scheme,
            outflow: passed.map(|opening| (opening.name.clone(), opening.outflow - opening.inflow)).collect(),
            flux_correction: graph.correction,
            backflow_share: graph.backflow_share(),
            pore_volume: Some(medium.elements.iter().map(|pores| pores.water()).sum()),
            wells,
            error,
            error_estimate: None,
        };
        Ok(SteadyFlow { graph, medium, summary })
    }
}

impl FlowSummary {
    /// A sentence on the error of some results, such as "the curves".
    pub fn verdict_on(&self, results: &str) -> String {
        verdict_on(results, self.error_estimate)
    }

    /// For the head of a report.
    pub fn facts(&self, case: &Case, problem: &Problem) -> Vec<Fact> {
        let cells = counted(self.domain.mesh.cells, "cell");
        let pores = self.pore_volume.map(|volume| format!(", with a pore volume of {}", rounded(volume, 6)));
        let mut facts = problem_facts(problem);
        facts.push(fact("Flow", &format!("{} on {cells}{}", self.scheme, pores.unwrap_or_default())));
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
