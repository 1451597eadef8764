//! Solves a case to an accuracy. The results are those of the second-order pair on the last mesh.

use std::path::Path;

use super::accuracy::{Adapted, adapted_elements};
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::solve::{RunSummaries, RunSummary, Seconds, SolveOutcome, SolveRequest};
use super::solve_fields::SolvedFields;
use super::solve_report::{Drawings, write_report};
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::{BoundaryBounds, Enclosure, WellBounds, enclose_boundaries};
use crate::error::{Result, ensure};
use crate::io::MeshFile;
use crate::io::output::Output;
use crate::linalg::Solver;
use crate::problem::Problem;
use crate::progress::{Observer, begin_stage, timed};
use crate::report::interval_text;
use crate::results::{second_order_blocks, write_well_tables};
use crate::solve::WellFlow;

/// What the JSON's `scheme` says of these results.
const SCHEME: &str = "second-order";

pub fn solve_adaptively(
    case: &Case,
    problem: &Problem,
    request: &SolveRequest,
    target: f64,
    mut seconds: Seconds,
    output: &mut Output,
    observer: &dyn Observer,
) -> Result<SolveOutcome> {
    ensure!(
        !request.submesh && request.system_folder.is_none() && request.runs.len() <= 1,
        "with an accuracy, the results come from second-order elements and no scheme; leave out --submesh, \
         --save-system and --scheme all, or use --bounds off to ignore the case's `accuracy`"
    );
    let adapted = timed(&mut seconds.solve, || {
        request.error.adapt(problem, target, &enclose_boundaries, &|bounds| widest_interval(problem, bounds), observer)
    })?;
    let [of_pressure, of_flux] = adapted.iterations();
    let Adapted { enclosure, steps, shortfall } = adapted;
    let wells = best_well_flows(&enclosure)?;
    WellFlow::warn_of_dry_ones(&wells, problem, observer)?;
    if let Some(folder) = &request.folder {
        timed(&mut seconds.write, || write_results(case, &enclosure, &wells, output, folder, observer))?;
    }
    let solution = &enclosure.solution;
    let mut drawings = Drawings::default();
    if request.report {
        drawings.add(case, solution.problem(), None, &|points| solution.sample(points))?;
    }
    let last_problem = solution.problem().clone();
    let mut outcome = SolveOutcome {
        set: case.overrides.clone(),
        runs: RunSummaries::One(Box::new(summary_of(&enclosure, wells, of_pressure.max(of_flux), seconds)?)),
        error: ErrorReport {
            bounds: Some(BoundaryIntervals::of(&enclosure)),
            unmeasured: None,
            adaptation: steps,
            shortfall,
        },
        output: request.folder.as_ref().map(|folder| folder.join("solution.vtm").to_string_lossy().into()),
        report: None,
        fields: SolvedFields::SecondOrder { solution: Box::new(enclosure.solution), shares: enclosure.shares },
    };
    outcome.report = write_report(case, &last_problem, request, &outcome, drawings, output)?;
    Ok(outcome)
}

/// The interval that is widest for the size of its kind's values. The kinds are rates and pressures.
fn widest_interval(problem: &Problem, bounds: &BoundaryBounds) -> String {
    let hydrostatics = problem.hydrostatics();
    let line = |subject: String, interval: [f64; 2]| format!("{subject} from {}", interval_text(interval));
    let mut rates = Vec::new();
    let mut pressures = Vec::new();
    for (name, interval) in &bounds.outflows {
        rates.push((*interval, line(format!("outflow of {name}"), *interval)));
    }
    for (name, interval) in &bounds.mean_pressures {
        pressures.push((*interval, line(format!("mean pressure of {name}"), *interval)));
    }
    for (well, &WellBounds { rate, potential }) in problem.physics.wells.iter().zip(&bounds.wells) {
        rates.push((rate, line(format!("rate of {}", well.name), rate)));
        let level = match hydrostatics.has_gravity() {
            true => line(format!("head of {}", well.name), potential.map(|end| hydrostatics.head_of(end))),
            false => line(format!("pressure of {}", well.name), potential),
        };
        pressures.push((potential, level));
    }
    let mut widest = (-1.0, String::new());
    for kind in [rates, pressures] {
        let size = kind.iter().flat_map(|(ends, _)| ends).fold(f64::MIN_POSITIVE, |size, end| size.max(end.abs()));
        for ([low, high], line) in kind {
            // Of an inlet and its outlet, the outlet is shown.
            let width = (high - low) / size * if high > 0.0 { 1.01 } else { 1.0 };
            if width > widest.0 {
                widest = (width, line);
            }
        }
    }
    widest.1
}

fn middle([low, high]: [f64; 2]) -> f64 {
    low + (high - low) / 2.0
}

/// The wells at the middles of their intervals. The inflows along each are moved to add up to its rate.
pub(super) fn best_well_flows(enclosure: &Enclosure<BoundaryBounds>) -> Result<Vec<WellFlow>> {
    let mut inflows = enclosure.solution.well_inflows();
    for (well, bounds) in enclosure.bounds.wells.iter().enumerate() {
        let rates = inflows.iter().filter(|inflow| inflow.well == well).map(|inflow| inflow.rate);
        let lacking = middle(bounds.rate) - rates.clone().sum::<f64>();
        let gross = rates.map(f64::abs).sum::<f64>().max(f64::MIN_POSITIVE);
        for inflow in inflows.iter_mut().filter(|inflow| inflow.well == well) {
            inflow.rate += lacking * (inflow.rate.abs() / gross);
        }
    }
    let potentials: Vec<f64> = enclosure.bounds.wells.iter().map(|well| middle(well.potential)).collect();
    WellFlow::of_all(enclosure.solution.problem(), &inflows, &potentials)
}

fn summary_of(
    enclosure: &Enclosure<BoundaryBounds>,
    wells: Vec<WellFlow>,
    iterations: usize,
    seconds: Seconds,
) -> Result<RunSummary> {
    let Enclosure { bounds, solution, .. } = enclosure;
    let problem = solution.problem();
    let cells = problem.mesh().cell_count();
    Ok(RunSummary {
        domain: DomainStatistics::of(problem.mesh(), &problem.domain.network)?,
        scheme: SCHEME.into(),
        unknowns: solution.unknown_count(),
        solver: if iterations == 0 { Solver::Direct } else { Solver::Amg },
        iterations,
        outflow: problem.physics.boundary_names.iter().cloned().zip(bounds.best_outflows.iter().copied()).collect(),
        mean_pressure: bounds.mean_pressures.iter().map(|(name, interval)| (name.clone(), middle(*interval))).collect(),
        wells,
        imbalance: solution.imbalance(),
        total_flow: f64::NAN,
        matrix_pressure: solution.pressure_range(0..cells).unwrap_or_default(),
        fracture_pressure: solution.pressure_range(cells..problem.domain.element_count()),
        seconds,
    })
}

fn write_results(
    case: &Case,
    enclosure: &Enclosure<BoundaryBounds>,
    wells: &[WellFlow],
    output: &mut Output,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<()> {
    begin_stage(observer, "writing")?;
    let solution = &enclosure.solution;
    let mesh = solution.problem().mesh();
    for line in &case.lines {
        line.write(solution.problem(), &|points| solution.sample(points), output, folder, observer)?;
    }
    MeshFile::new(&folder.join("mesh.msh"), true)?.write(output, &adapted_elements(solution.problem()), None)?;
    write_well_tables(solution.problem(), wells, output, folder)?;
    second_order_blocks(solution, &enclosure.shares, wells)?.write(output, folder, mesh.comm())
}
