//! Solves a case to an accuracy. The results are those of the second-order pair on the last mesh.

use std::path::Path;

use super::accuracy::{Adapted, adapted_elements};
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::solve::{RunSummaries, RunSummary, Seconds, SolveOutcome, SolveRequest};
use super::solve_report::{Drawings, write_report};
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::{BoundaryBounds, Enclosure, enclose_boundaries};
use crate::error::{Result, ensure};
use crate::io::MeshFile;
use crate::io::output::Output;
use crate::problem::Problem;
use crate::progress::{Observer, begin_stage, timed};
use crate::report::interval_text;
use crate::results::second_order_blocks;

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
    let Adapted { enclosure, steps, shortfall } = timed(&mut seconds.solve, || {
        request.error.adapt(problem, target, &enclose_boundaries, &widest_interval, observer)
    })?;
    if let Some(folder) = &request.folder {
        timed(&mut seconds.write, || write_results(case, &enclosure, output, folder, observer))?;
    }
    let solution = &enclosure.solution;
    let mut drawings = Drawings::default();
    if request.report {
        drawings.add(case, solution.problem(), None, &|points| solution.sample(points))?;
    }
    let mut outcome = SolveOutcome {
        runs: RunSummaries::One(Box::new(summary_of(&enclosure, seconds)?)),
        error: ErrorReport {
            bounds: Some(BoundaryIntervals::of(&enclosure)),
            unmeasured: None,
            adaptation: steps,
            shortfall,
        },
        output: request.folder.as_ref().map(|folder| folder.join("solution.vtm").to_string_lossy().into()),
        report: None,
        solution: None,
    };
    outcome.report = write_report(case, solution.problem(), request, &outcome, drawings, output)?;
    Ok(outcome)
}

/// The interval that is widest for the size of its kind's values.
fn widest_interval(bounds: &BoundaryBounds) -> String {
    let mut widest = (-1.0, String::new());
    for (kind, intervals) in [("outflow", &bounds.outflows), ("mean pressure", &bounds.mean_pressures)] {
        let size = intervals.iter().flat_map(|(_, ends)| ends).fold(f64::MIN_POSITIVE, |size, end| size.max(end.abs()));
        for (name, interval) in intervals {
            // Of an inlet and its outlet, the outlet is shown.
            let width = (interval[1] - interval[0]) / size * if interval[1] > 0.0 { 1.01 } else { 1.0 };
            if width > widest.0 {
                widest = (width, format!("{kind} of {name} from {}", interval_text(*interval)));
            }
        }
    }
    widest.1
}

fn summary_of(enclosure: &Enclosure<BoundaryBounds>, seconds: Seconds) -> Result<RunSummary> {
    let Enclosure { bounds, solution, effort, .. } = enclosure;
    let problem = solution.problem();
    let cells = problem.mesh().cell_count();
    let middle = |(name, [low, high]): &(String, [f64; 2])| (name.clone(), low + (high - low) / 2.0);
    Ok(RunSummary {
        domain: DomainStatistics::of(problem.mesh(), &problem.domain.network)?,
        scheme: SCHEME.into(),
        unknowns: solution.unknown_count(),
        solver: effort.solver(),
        iterations: effort.iterations[0].max(effort.iterations[1]),
        outflow: problem.physics.boundary_names.iter().cloned().zip(bounds.best_outflows.iter().copied()).collect(),
        mean_pressure: bounds.mean_pressures.iter().map(middle).collect(),
        imbalance: solution.imbalance(),
        matrix_pressure: solution.pressure_range(0..cells).unwrap_or_default(),
        fracture_pressure: solution.pressure_range(cells..cells + problem.domain.network.faces.len()),
        seconds,
    })
}

fn write_results(
    case: &Case,
    enclosure: &Enclosure<BoundaryBounds>,
    output: &mut Output,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<()> {
    begin_stage(observer, "writing")?;
    let solution = &enclosure.solution;
    let mesh = solution.problem().mesh();
    for line in &case.lines {
        line.write(mesh, &|points| solution.sample(points), output, folder, observer)?;
    }
    MeshFile::new(&folder.join("mesh.msh"), true)?.write(output, &adapted_elements(solution.problem()), None)?;
    second_order_blocks(solution, &enclosure.shares).write(output, folder, mesh.comm())
}
