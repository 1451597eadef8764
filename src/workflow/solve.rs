//! Solves a case with one scheme or several, compares them, and writes the results.

use std::any::Any;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::accuracy::ErrorControl;
use super::best_estimates::best_summary;
use super::comparison::RunSummaries;
use super::drawings::Drawings;
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::parts::{gather_notes, read_part, receive_part};
use super::refinement::Refinement;
use super::run_summary::{RunSummary, Seconds};
use super::saved_mesh::elements_to_save;
use super::solve_report::{POINT_PRESSURE, report_page};
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::{BoundaryBounds, Enclosure};
use crate::comm::{Communicator, Serial};
use crate::error::{Result, ensure};
use crate::flow::{ErrorShares, Fields, Flow, WellFlow};
use crate::io::output::{Output, require_usable_folder};
use crate::io::{MeshFile, matrix_market};
use crate::problem::Problem;
use crate::progress::{NoteKeeper, Observer, begin_stage, stop_if_cancelled, timed};
use crate::results::{submesh_blocks, write_well_tables};
use crate::scheme::{Method, Scheme};
use crate::solve::{Options, Solution};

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
    fields: Box<dyn Fields>,
    #[serde(skip)]
    error_shares: Option<ErrorShares>,
}

impl std::fmt::Debug for SolveOutcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "SolveOutcome({:?})", self.solution())
    }
}

impl SolveOutcome {
    /// The pressures and velocities: the last run's, or with an accuracy those on the last mesh.
    pub fn flow(&self) -> Flow<'_> {
        Flow { fields: &*self.fields, wells: self.wells(), error_shares: self.error_shares.as_ref() }
    }

    /// The unknowns and fluxes of the last run's scheme; earlier runs are dropped to save memory. With an accuracy
    /// no scheme is run, and there is only the [`Self::flow`].
    pub fn solution(&self) -> Option<&Solution> {
        (&*self.fields as &dyn Any).downcast_ref()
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
    if request.submesh {
        case.require_rock("--submesh")?;
    }
    let target = request.error.target(case, comm.size())?;
    let case = &*case.for_accuracy(target);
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
    let job =
        Job { case, request: &request, seconds, output: &mut output, drawings: Drawings::default(), observer: &keeper };
    let outcome = match target {
        Some(target) => job.refine(&problem, target)?,
        None => job.run_schemes(&problem)?,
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
        None if comm.size() > 1 && !case.physics.lacks_rock() => {
            timed(&mut seconds.read, || receive_part(case, comm.clone(), observer))?
        }
        None => {
            let loaded = timed(&mut seconds.read, || case.load(observer))?;
            stop_if_cancelled(observer)?;
            timed(&mut seconds.topology, || loaded.connect(observer))?
        }
    };
    let problem = timed(&mut seconds.topology, || case.bind(mesh, observer))?;
    Ok(if comm.size() > 1 && !problem.mesh().has_rock() { problem.shared_among(comm.clone()) } else { problem })
}

/// Turns a problem into flows, and those into files and an outcome.
struct Job<'a> {
    case: &'a Case,
    /// It has at least one run.
    request: &'a SolveRequest,
    /// Those spent before the first solve.
    seconds: Seconds,
    output: &'a mut Output,
    drawings: Drawings,
    observer: &'a dyn Observer,
}

impl Job<'_> {
    fn run_schemes(mut self, problem: &Problem) -> Result<SolveOutcome> {
        let Self { request, observer, .. } = self;
        problem.warn_of_coarse_wells(observer)?;
        let domain = DomainStatistics::of(problem.mesh(), &problem.domain.network)?;
        let (error, error_shares) = request.error.measure::<BoundaryBounds>(self.case, problem, observer)?;
        let mut summaries = Vec::new();
        let mut last_solution = None;
        for options in &request.runs {
            // Only one solution is in memory at a time.
            drop(last_solution);
            stop_if_cancelled(observer)?;
            let solution = problem.solve_observed(options, observer)?;
            let mut seconds = self.seconds;
            let flow = Flow { error_shares: error_shares.as_ref(), ..solution.flow() };
            self.record(flow, Some(options.scheme), &mut seconds)?;
            timed(&mut seconds.write, || self.write_submesh(&solution))?;
            self.write_system(problem, options.scheme)?;
            if summaries.is_empty() {
                WellFlow::warn_of_dry_ones(solution.wells(), problem, observer)?;
            }
            let mut summary = RunSummary::new(domain.clone(), &solution, seconds)?;
            summary.add_cavities(self.case, &solution)?;
            summaries.push(summary);
            last_solution = Some(solution);
        }
        let solution = last_solution.expect("there is at least one run");
        self.finish(problem, summaries, error, Box::new(solution), error_shares)
    }

    /// The results are those of the second-order pair on the last mesh.
    fn refine(mut self, problem: &Problem, target: f64) -> Result<SolveOutcome> {
        let Self { request, observer, mut seconds, .. } = self;
        ensure!(
            !request.submesh && request.system_folder.is_none() && request.runs.len() <= 1,
            "with an accuracy, the results come from second-order elements and no scheme; leave out --submesh, \
             --save-system and --scheme all, or use --bounds off to ignore the case's `accuracy`"
        );
        let refinement = Refinement { case: self.case, target, max_cells: request.error.max_cells, observer };
        let adapted = timed(&mut seconds.solve, || refinement.run(problem))?;
        let mut summary = best_summary(&adapted, seconds)?;
        summary.add_cavities(self.case, &adapted.enclosure.solution)?;
        WellFlow::warn_of_dry_ones(&summary.wells, problem, observer)?;
        let error = adapted.report(self.case);

        let Enclosure { solution, shares: mut cells, .. } = adapted.enclosure;
        let last_problem = solution.problem().clone();
        let shares = ErrorShares { fracture_faces: cells.split_off(last_problem.mesh().cell_count()), cells };
        let flow = Flow { fields: &solution, wells: &summary.wells, error_shares: Some(&shares) };
        self.record(flow, None, &mut summary.seconds)?;
        if let Some(folder) = &request.folder {
            let path = folder.join("mesh.msh");
            let file = MeshFile::new(&path, true)?;
            let elements =
                || elements_to_save(last_problem.mesh(), &last_problem.assignment, &last_problem.physics, &file);
            let write_mesh = || file.write(self.output, &elements(), None);
            timed(&mut summary.seconds.write, write_mesh)?;
        }
        self.finish(&last_problem, vec![summary], error, Box::new(solution), Some(shares))
    }

    /// With several runs, each scheme has a subfolder.
    fn folder_in(&self, folder: &Path, scheme: impl Display) -> PathBuf {
        if self.request.runs.len() > 1 { folder.join(scheme.to_string()) } else { folder.into() }
    }

    /// Writes a flow's files, and draws it for the report. A refinement has no scheme.
    fn record(&mut self, flow: Flow, scheme: Option<Scheme>, seconds: &mut Seconds) -> Result<()> {
        let Some(folder) = &self.request.folder else { return Ok(()) };
        let folder = scheme.map_or(folder.clone(), |scheme| self.folder_in(folder, scheme));
        begin_stage(self.observer, "writing")?;
        timed(&mut seconds.write, || {
            for line in &self.case.lines {
                line.write(flow, self.output, &folder, self.observer)?;
            }
            write_well_tables(flow.problem(), flow.wells, self.output, &folder)?;
            flow.write_with_table(self.output, &folder)
        })?;
        if self.request.report {
            self.drawings.add(self.case, flow, scheme.map_or(Method::SecondOrder, Method::Scheme))?;
        }
        Ok(())
    }

    fn write_submesh(&mut self, solution: &Solution) -> Result<()> {
        let Some(folder) = self.request.folder.as_ref().filter(|_| self.request.submesh) else { return Ok(()) };
        let folder = self.folder_in(folder, solution.scheme());
        match submesh_blocks(solution) {
            Some(blocks) => blocks.write(self.output, &folder, solution.problem().mesh().comm())?,
            None => self.observer.note("HFV has no piecewise-linear field, so --submesh writes nothing for it"),
        }
        Ok(())
    }

    fn write_system(&mut self, problem: &Problem, scheme: Scheme) -> Result<()> {
        let Some(folder) = &self.request.system_folder else { return Ok(()) };
        let folder = self.folder_in(folder, scheme);
        let (matrix, right_side) = problem.system(scheme)?;
        self.output.file(&folder.join("A.mtx"), |out| matrix_market::write_matrix(out, &matrix))?;
        self.output.file(&folder.join("b.mtx"), |out| matrix_market::write_vector(out, &right_side))
    }

    fn finish(
        self,
        problem: &Problem,
        summaries: Vec<RunSummary>,
        error: ErrorReport<BoundaryIntervals>,
        fields: Box<dyn Fields>,
        error_shares: Option<ErrorShares>,
    ) -> Result<SolveOutcome> {
        let text_of = |path: PathBuf| path.to_string_lossy().into_owned();
        let folder = self.request.folder.as_deref();
        let output = folder.map(|folder| text_of(self.folder_in(folder, "<scheme>").join("solution.vtm")));
        let mut report = None;
        if let Some(folder) = folder.filter(|_| self.request.report) {
            let page = report_page(self.case, problem, &summaries, &error, self.drawings)?;
            report = Some(text_of(page.write(&self.case.text, self.output, folder)?));
        }
        let runs = RunSummaries::new(summaries);
        Ok(SolveOutcome { runs, error, output, report, set: self.case.overrides.clone(), fields, error_shares })
    }
}
