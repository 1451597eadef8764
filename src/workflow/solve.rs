//! Solves a case with one scheme or several, compares them, and writes the results.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::accuracy::ErrorControl;
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::parts::{gather_notes, read_part, receive_part};
use super::solve_adaptively::solve_adaptively;
use super::solve_fields::SolvedFields;
use super::solve_report::{Drawings, write_report};
use super::spread::{PressureSpread, WellSpread, rate_spreads, well_spreads};
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::enclose_boundaries;
use crate::comm::{Communicator, Serial};
use crate::error::{Result, ensure};
use crate::io::matrix_market;
use crate::io::output::{Output, require_usable_folder};
use crate::linalg::Solver;
use crate::problem::Problem;
use crate::progress::{NoteKeeper, Observer, begin_stage, stop_if_cancelled, timed};
use crate::report::as_map;
use crate::results::{solution_blocks, submesh_blocks, write_well_tables};
use crate::scheme::Scheme;
use crate::solve::{Options, Solution, WellFlow};

/// What a case with a point source is told.
pub(super) const POINT_PRESSURE: &str = "a point source's own pressure depends on the mesh and the scheme, and so may \
    the lowest or the highest pressure; read the pressure at a distance from the point, along a [[line]], or use a [[well]]";

/// What [`Case::solve`] should do. Start from the default, which solves with the case's scheme and
/// writes nothing, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SolveRequest {
    /// The schemes to compare, each with its solver; none stands for [`Case::options`].
    pub runs: Vec<Options>,
    /// Bounds on the error, and the accuracy to refine to. With an accuracy, no scheme is run.
    pub error: ErrorControl,
    /// The folder for `solution.vtm`, the case's lines and `summary.json`. With several runs, each
    /// scheme has a subfolder.
    pub folder: Option<PathBuf>,
    /// Whether the folder also gets VAG's piecewise-linear pressure, as `submesh.vtu`.
    pub submesh: bool,
    /// Whether the folder also gets `report.html`, with an SVG file for each of its figures.
    pub report: bool,
    /// A folder for the system of [`Problem::system`], as `A.mtx` and `b.mtx`.
    pub system_folder: Option<PathBuf>,
    /// A folder of parts, to read in place of the case's mesh.
    pub(crate) parts: Option<PathBuf>,
}

/// A solved case. It serializes to the JSON of `fissura solve`.
#[derive(Serialize)]
pub struct SolveOutcome {
    #[serde(flatten)]
    pub(crate) runs: RunSummaries,
    #[serde(flatten)]
    pub(crate) error: ErrorReport<BoundaryIntervals>,
    /// The file to open.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
    /// The page to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) report: Option<String>,
    /// The values of `--set`.
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub(super) set: serde_json::Map<String, serde_json::Value>,
    #[serde(skip)]
    pub(crate) fields: SolvedFields,
}

impl std::fmt::Debug for SolveOutcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "SolveOutcome({:?})", self.solution())
    }
}

impl SolveOutcome {
    /// The solution of the last run; earlier ones are dropped to save memory. With an accuracy there is none.
    pub fn solution(&self) -> Option<&Solution> {
        match &self.fields {
            SolvedFields::Scheme { solution, .. } => Some(solution),
            SolvedFields::SecondOrder { .. } => None,
        }
    }

    /// A boundary's rate out of the domain: the best estimate with an accuracy, and else the last run's.
    pub fn outflow(&self, boundary: &str) -> Option<f64> {
        let run = self.runs.all().last()?;
        run.outflow.iter().find(|(name, _)| name == boundary).map(|(_, rate)| *rate)
    }

    /// Each well's rate and pressure: the best estimates with an accuracy, and else the last run's.
    pub fn wells(&self) -> &[WellFlow] {
        self.runs.all().last().map_or(&[], |run| &run.wells)
    }

    /// The intervals around the true rates and mean pressures, if they were computed.
    pub fn bounds(&self) -> Option<&BoundaryIntervals> {
        self.error.bounds.as_ref()
    }

    /// Why the accuracy that was asked for was not reached. The results and their bounds hold all the same.
    pub fn shortfall(&self) -> Option<&str> {
        self.error.shortfall.as_deref()
    }

    /// How much several runs differ on a boundary's rate: the range of their rates over the largest.
    pub fn spread(&self, boundary: &str) -> Option<f64> {
        let RunSummaries::Several(comparison) = &self.runs else { return None };
        comparison.spread.iter().find(|(name, _)| name == boundary).map(|(_, spread)| *spread)
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum RunSummaries {
    One(Box<RunSummary>),
    Several(Box<Comparison>),
}

impl RunSummaries {
    pub fn all(&self) -> &[RunSummary] {
        match self {
            Self::One(run) => std::slice::from_ref(run),
            Self::Several(comparison) => &comparison.runs,
        }
    }
}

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

fn by_name<S: serde::Serializer>(wells: &[WellFlow], serializer: S) -> Result<S::Ok, S::Error> {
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
    fn new(domain: DomainStatistics, solution: &Solution, seconds: Seconds) -> Result<Self> {
        let effort = solution.effort;
        Ok(Self {
            domain,
            scheme: solution.scheme().to_string(),
            unknowns: solution.unknown_count(),
            solver: effort.solver,
            iterations: effort.iterations,
            outflow: solution.outflows().map(|(name, rate)| (name.into(), rate)).collect(),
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

impl Comparison {
    fn new(domain: DomainStatistics, runs: Vec<RunSummary>) -> Self {
        Self {
            domain,
            spread: rate_spreads(&runs),
            pressure_spread: PressureSpread::of(&runs),
            well_spread: well_spreads(&runs),
            runs,
        }
    }
}

impl Case {
    /// Does all that `fissura solve` does. For a solution alone, [`Problem::solve`] is enough.
    pub fn solve(&self, request: &SolveRequest, observer: &dyn Observer) -> Result<SolveOutcome> {
        solve_across(Arc::new(Serial), self, request, Seconds::default(), observer)
    }

    /// The given runs, or else one with the case's own options.
    pub(super) fn runs_or_own(&self, runs: &[Options]) -> Vec<Options> {
        if runs.is_empty() { vec![self.options()] } else { runs.to_vec() }
    }
}

/// [`Case::solve`] on every rank of a communicator. `seconds` are those spent so far.
pub fn solve_across(
    comm: Arc<dyn Communicator>,
    case: &Case,
    request: &SolveRequest,
    mut seconds: Seconds,
    observer: &dyn Observer,
) -> Result<SolveOutcome> {
    ensure!(
        comm.size() == 1 || request.system_folder.is_none(),
        "--save-system needs the whole matrix; run it on one process"
    );
    ensure!(comm.size() == 1 || !request.report, "--report needs the whole mesh; run it on one process");
    ensure!(request.folder.is_some() || !request.report, "a report needs a folder to be written to");
    let target = request.error.target(case, comm.size())?;
    for folder in request.folder.iter().chain(&request.system_folder) {
        require_usable_folder(folder)?;
    }
    let request = SolveRequest { runs: case.runs_or_own(&request.runs), ..request.clone() };
    let stages = request.error.stages(&case.physics, target, &request.runs);
    if comm.size() == 1 && request.parts.is_none() {
        case.require_room_before_meshing(&stages)?;
    }
    case.require_room_for_lines()?;
    let keeper = NoteKeeper::new(observer);
    let problem = own_problem(case, request.parts.as_deref(), &comm, &mut seconds, &keeper)?;
    stages.iter().try_for_each(|stage| stage.require_room_on(problem.mesh()))?;
    if case.physics.has_exact() {
        observer.note("`solve` derives no sources from `exact`; `verify` does");
    }
    if !case.physics.points.is_empty() {
        observer.note(POINT_PRESSURE);
    }
    let mut output = Output::sparing(&case.files);
    let outcome = match target {
        Some(target) => solve_adaptively(case, &problem, &request, target, seconds, &mut output, &keeper)?,
        None => solve_and_write(case, &problem, &request, seconds, &mut output, &keeper)?,
    };
    if let Some(folder) = &request.folder {
        // Every run replaces the summary, so it is not listed.
        let files = gather_notes(&*comm, &output.listing(folder))?;
        if comm.rank() == 0 {
            output.replace_listing(folder, "solution", &files)?;
            output.json(&folder.join("summary.json"), &outcome)?;
        }
    }
    stop_if_cancelled(observer)?;

    // This waits for all ranks, so none replaces its files until all have written theirs.
    let own_notes = keeper.into_notes();
    for note in gather_notes(&*comm, &own_notes)? {
        if !own_notes.contains(&note) {
            observer.note(&note);
        }
    }
    output.commit()?;
    // And this fails on all ranks if any could not replace them.
    comm.count(0)?;
    Ok(outcome)
}

/// The problem on this rank's part of the mesh.
fn own_problem(
    case: &Case,
    parts: Option<&Path>,
    comm: &Arc<dyn Communicator>,
    seconds: &mut Seconds,
    observer: &dyn Observer,
) -> Result<Problem> {
    let mesh = match parts {
        Some(folder) => timed(&mut seconds.read, || read_part(case, folder, comm.clone(), observer))?,
        None if comm.size() > 1 => timed(&mut seconds.read, || receive_part(case, comm.clone(), observer))?,
        None => {
            let loaded = timed(&mut seconds.read, || case.load(observer))?;
            stop_if_cancelled(observer)?;
            timed(&mut seconds.topology, || loaded.connect(observer))?
        }
    };
    timed(&mut seconds.topology, || case.bind(mesh, observer))
}

/// Does each of the request's runs, of which there is at least one.
fn solve_and_write(
    case: &Case,
    problem: &Problem,
    request: &SolveRequest,
    seconds: Seconds,
    output: &mut Output,
    observer: &dyn Observer,
) -> Result<SolveOutcome> {
    let domain = DomainStatistics::of(problem.mesh(), &problem.domain.network)?;
    let measured = request.error.measure(problem, &enclose_boundaries, observer)?;
    let measured = measured
        .map(|measured| (BoundaryIntervals::of(&measured.enclosure), [measured.cell_shares, measured.fracture_shares]));
    let error_shares = measured.as_ref().ok().map(|(_, shares)| shares.each_ref().map(Vec::as_slice));
    let has_subfolders = request.runs.len() > 1;
    let own_folder = |folder: &Path, scheme: &str| if has_subfolders { folder.join(scheme) } else { folder.into() };
    let mut summaries = Vec::new();
    let mut drawings = Drawings::default();
    let mut last_solution = None;
    for options in &request.runs {
        // Only one solution is in memory at a time.
        drop(last_solution);
        stop_if_cancelled(observer)?;
        let solution = problem.solve_observed(options, observer)?;
        let scheme = options.scheme.to_string();
        let mut seconds = seconds;
        if let Some(folder) = &request.folder {
            let folder = own_folder(folder, &scheme);
            timed(&mut seconds.write, || {
                write_results(case, &solution, error_shares, request.submesh, output, &folder, observer)
            })?;
        }
        if let Some(folder) = &request.system_folder {
            write_system(problem, options.scheme, output, &own_folder(folder, &scheme))?;
        }
        if request.report {
            drawings.add(case, problem, Some(options.scheme), &|points| solution.sample(points))?;
        }
        if summaries.is_empty() {
            WellFlow::warn_of_dry_ones(solution.wells(), problem, observer)?;
        }
        summaries.push(RunSummary::new(domain.clone(), &solution, seconds)?);
        last_solution = Some(solution);
    }
    let runs = match summaries.len() {
        1 => RunSummaries::One(Box::new(summaries.remove(0))),
        _ => RunSummaries::Several(Box::new(Comparison::new(domain, summaries))),
    };
    let index_file = request.folder.as_ref().map(|folder| own_folder(folder, "<scheme>").join("solution.vtm"));
    let (intervals, shares) = match measured {
        Ok((intervals, shares)) => (Ok(intervals), Some(shares)),
        Err(reason) => (Err(reason), None),
    };
    let solution = Box::new(last_solution.expect("there is at least one run"));
    let mut outcome = SolveOutcome {
        set: case.overrides.clone(),
        runs,
        error: ErrorReport::new(intervals),
        output: index_file.map(|path| path.to_string_lossy().into()),
        report: None,
        fields: SolvedFields::Scheme { solution, shares },
    };
    outcome.report = write_report(case, problem, request, &outcome, drawings, output)?;
    Ok(outcome)
}

fn write_results(
    case: &Case,
    solution: &Solution,
    error_shares: Option<[&[f64]; 2]>,
    with_submesh: bool,
    output: &mut Output,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<()> {
    begin_stage(observer, "writing")?;
    let comm = solution.form.problem.mesh().comm();
    for line in &case.lines {
        line.write(&solution.form.problem, &|points| solution.sample(points), output, folder, observer)?;
    }
    write_well_tables(&solution.form.problem, solution.wells(), output, folder)?;
    if with_submesh {
        match submesh_blocks(solution) {
            Some(blocks) => blocks.write(output, folder, comm)?,
            None => observer.note("HFV has no piecewise-linear field, so --submesh writes nothing for it"),
        }
    }
    solution_blocks(solution, error_shares)?.write(output, folder, comm)
}

fn write_system(problem: &Problem, scheme: Scheme, output: &mut Output, folder: &Path) -> Result<()> {
    let (matrix, right_side) = problem.system(scheme)?;
    output.file(&folder.join("A.mtx"), |out| matrix_market::write_matrix(out, &matrix))?;
    output.file(&folder.join("b.mtx"), |out| matrix_market::write_vector(out, &right_side))
}
