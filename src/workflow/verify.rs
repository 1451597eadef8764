//! Convergence studies: each scheme on a family of meshes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::accuracy::{BoundsPolicy, ErrorControl};
use super::drawings::level_picture;
use super::facts::{fact, problem_facts, program_fact};
use super::intervals::BoundaryIntervals;
use crate::case::{Case, CaseInputs, Source};
use crate::certify::BoundaryBounds;
use crate::choice;
use crate::comm::Serial;
use crate::error::{Error, Result, bail, ensure, invalid, rounded, suggest};
use crate::geometry::Point;
use crate::index::CellId;
use crate::io::output::Output;
use crate::mesh::field::ForeignField;
use crate::mesh::grid::Pattern;
use crate::problem::Problem;
use crate::progress::{Observer, Silent, begin_stage, stop_if_cancelled};
use crate::report::{Fact, Report, Sample};
use crate::results::{MultiBlock, error_blocks};
use crate::scheme::{Method, Scheme};
use crate::solve::Options;
use crate::table::sorted_set;
use crate::verify::{Enclosed, NORMS, Quantity, Run, Series};

macro_rules! with_texts {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../fixtures/", $name, ".toml")))),*]
    };
}

/// The names and texts of the paper's cases and of the catalogue, which are ordinary case files.
pub const BUILT_IN_CASES: [(&str, &str); 10] = with_texts!(
    "four-fractures-isotropic",
    "four-fractures-anisotropic",
    "drain-2d",
    "drain-3d",
    "barrier-2d",
    "barrier-3d",
    "crossing-2d",
    "crossing-3d",
    "tip-2d",
    "tip-3d"
);

/// What [`Case::verify`] should do. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyRequest {
    /// The schemes to study, each with its solver; none stands for every scheme.
    pub runs: Vec<Options>,
    /// Cells per side on each level; none stands for the case's mesh, then twice and four times as fine.
    pub levels: Vec<usize>,
    /// The shape of the cells, instead of the case's.
    pub shape: Option<Pattern>,
    /// Mesh files to use instead of levels.
    pub meshes: Vec<PathBuf>,
    /// Whether to compute the coercivity C_D, the consistency S_D and the limit conformity W_D too.
    pub properties: bool,
    /// The order that `centre_sol` must reach on the two finest meshes; see [`Study::failure`].
    pub min_order: Option<f64>,
    /// Whether a case without an exact solution gets bounds. They come from the finest mesh that the policy allows.
    pub bounds: BoundsPolicy,
    /// Another program's results, one file for each level, to measure in place of the schemes.
    pub solutions: Vec<PathBuf>,
    /// The array that has their pressure; by default `pressure`.
    pub array: Option<String>,
    /// Whether the report gets pictures of the mesh, the solution and the error.
    pub pictures: bool,
}

/// A convergence study. It serializes to the JSON of `fissura verify`.
#[derive(Serialize)]
pub struct Study {
    #[serde(flatten)]
    pub(crate) report: Report,
    #[serde(skip)]
    failure: Option<String>,
    /// On the last mesh, if there is an exact solution.
    #[serde(skip)]
    error_fields: Vec<(Scheme, MultiBlock)>,
    #[serde(skip)]
    inputs: Vec<PathBuf>,
}

impl std::fmt::Debug for Study {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Study({})", self.report.title)
    }
}

impl Study {
    /// Whether the proved orders were reached; without an exact solution, what is known of the limits.
    pub fn verdict(&self) -> String {
        self.report.verdict()
    }

    /// Which schemes fall short of [`VerifyRequest::min_order`], if any does.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// A scheme's order between the two finest meshes, in a norm such as `centre_sol` or `l2_grad`.
    /// `None` if that was not measured, or if the scheme is exact in that norm.
    pub fn order(&self, scheme: Scheme, norm: &str) -> Option<f64> {
        let series = self.report.series.iter().find(|series| series.scheme == Method::Scheme(scheme))?;
        series.finest_order(NORMS.iter().position(|&name| name == norm)?)
    }

    /// Writes the report as HTML, LaTeX, CSV, JSON and SVG, and the errors for ParaView. Returns the
    /// page to open.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<PathBuf> {
        let folder = folder.as_ref();
        let mut output = Output::sparing(&self.inputs);
        for (scheme, blocks) in &self.error_fields {
            blocks.write(&mut output, &folder.join(scheme.to_string()), &Serial)?;
        }
        let page = self.report.write(&mut output, folder)?;
        output.commit_listed(folder, "report")?;
        Ok(page)
    }
}

impl Case {
    /// One of the paper's cases, `four-fractures-isotropic` and `four-fractures-anisotropic`, or one of the catalogue:
    /// `drain`, `barrier`, `crossing` or `tip`, followed by `-2d` or `-3d`.
    pub fn built_in(name: &str) -> Result<Self> {
        let names = BUILT_IN_CASES.map(|(name, _)| name);
        let Some((_, text)) = BUILT_IN_CASES.into_iter().find(|&(known, _)| known == name) else {
            bail!("there is no built-in case `{name}`; {}", suggest(name, names));
        };
        Self::of_text(name, text, &CaseInputs::default(), &Silent)
    }

    /// Runs a convergence study: against the case's `exact` solution, or else of its rates and mean pressures.
    pub fn verify(&self, request: &VerifyRequest, observer: &dyn Observer) -> Result<Study> {
        self.require_rock("`verify`")?;
        let case = Self { physics: Arc::new(self.physics.for_verification()?), ..self.clone() };
        let has_exact = case.physics.has_exact();
        let needs_exact = request.properties || request.min_order.is_some();
        ensure!(has_exact || !needs_exact, "--properties and --min-order need `exact` expressions in {}", case.name);
        let sources = if request.solutions.is_empty() { mesh_family(&case, request)? } else { Vec::new() };
        let level_count = sources.len() + request.solutions.len();
        ensure!(level_count > 1 || request.min_order.is_none(), "--min-order needs two or more levels");

        let runs = match &request.runs[..] {
            [] => Scheme::ALL.iter().copied().map(Options::new).collect(),
            given => given.to_vec(),
        };
        let mut report = Report {
            title: case.name.clone(),
            facts: Vec::new(),
            case_text: case.text.clone(),
            series: runs.iter().map(empty_series).collect(),
            pictures: Vec::new(),
            enclosed: None,
            unmeasured: None,
        };
        if !request.solutions.is_empty() {
            measure_solutions(&case, request, &mut report, observer)?;
        }
        let bounds = if has_exact { BoundsPolicy::Off } else { request.bounds };
        let stages = ErrorControl { bounds, ..ErrorControl::default() }.stages(&case.physics, None, &runs);
        let on_level = |source: &Source| Self { source: source.clone(), ..case.clone() };
        let at_level = |level: usize| move |error: Error| error.at(format!("level {}", level + 1));
        for (level, source) in sources.iter().enumerate() {
            on_level(source).require_room_before_meshing(&stages).map_err(at_level(level))?;
        }
        let mut error_fields = Vec::new();
        for (level, source) in sources.iter().enumerate() {
            let is_last = level + 1 == sources.len();
            let problem = on_level(source).problem_with_room_for(&stages, observer).map_err(at_level(level))?;
            problem.warn_of_coarse_wells(observer)?;
            for (series, options) in report.series.iter_mut().zip(&runs) {
                stop_if_cancelled(observer)?;
                let (run, solution) = Run::new(&problem, options, request.properties, observer)?;
                if request.pictures && (level == 0 || is_last) && options.scheme == runs[0].scheme {
                    let found_at = |cell: usize, point: &Point| {
                        let value = solution.flow().fields.potential_in(CellId::new(cell), point);
                        Some(Sample { value: value - problem.hydrostatics().at(point), part: cell })
                    };
                    report.pictures.push(level_picture(&problem, &run, is_last, &found_at));
                }
                add_in_order(series, run)?;
                if is_last && has_exact {
                    error_fields.push((options.scheme, error_blocks(&solution)?));
                }
            }
            // Only `Auto` may pass over the last mesh, so only it needs the others.
            if !has_exact && (is_last || request.bounds == BoundsPolicy::Auto) {
                add_bounds(&mut report, self, &problem, request.bounds, observer)?;
            }
            if is_last {
                let meshes = describe_family(source, &request.meshes);
                report.facts = facts(&problem, &meshes, report.intersection_source(), &runs[0]);
            }
        }
        Ok(Study {
            failure: request.min_order.and_then(|least| report.slower_than(least)),
            report,
            error_fields,
            inputs: [&case.files[..], &request.meshes, &request.solutions].concat(),
        })
    }
}

/// Gives the report one series, of another program's results.
fn measure_solutions(case: &Case, request: &VerifyRequest, report: &mut Report, observer: &dyn Observer) -> Result<()> {
    /// Many programs write single precision.
    const NOISE: f64 = 1e-7;
    ensure!(
        case.physics.has_exact(),
        "--solutions needs `exact` expressions in {}; `fissura compare` needs none",
        case.name
    );
    ensure!(!request.properties, "--properties are those of a scheme; leave it out");
    let (problem, _) = case.problem_observed(observer)?.in_simplices()?;
    let array = request.array.as_deref().unwrap_or("pressure");
    let mut series = Series { scheme: Method::External, runs: Vec::new(), noise: NOISE };
    for (level, path) in request.solutions.iter().enumerate() {
        begin_stage(observer, "measuring errors")?;
        let field = ForeignField::read(path, array, problem.mesh(), observer)?;
        let run = Run::of_external(&problem, &field)?;
        let is_last = level + 1 == request.solutions.len();
        if request.pictures && (level == 0 || is_last) {
            let found_at = |_: usize, point: &Point| {
                field.piece_at(point).map(|piece| Sample { value: piece.at(point).x, part: piece.element })
            };
            report.pictures.push(level_picture(&problem, &run, is_last, &found_at));
        }
        add_in_order(&mut series, run)?;
    }
    report.series = vec![series];
    report.facts = problem_facts(&problem);
    report.facts.push(fact("Results", &format!("`{array}` of {}", file_names(&request.solutions))));
    report.facts.push(program_fact());
    Ok(())
}

pub(super) fn mesh_family(case: &Case, request: &VerifyRequest) -> Result<Vec<Source>> {
    if request.meshes.is_empty() {
        ensure!(!request.levels.contains(&0), "a level is a number of cells per side, so it cannot be 0");
        return case.refinements(&sorted_set(request.levels.clone()), request.shape);
    }
    ensure!(request.levels.is_empty() && request.shape.is_none(), "give either meshes, or levels and a shape");
    let group_array = match &case.source {
        Source::File { group_array, .. } => group_array.clone(),
        _ => None,
    };
    let source = |path: &PathBuf| Source::File { path: path.clone(), group_array: group_array.clone() };
    Ok(request.meshes.iter().map(source).collect())
}

fn empty_series(options: &Options) -> Series {
    Series {
        scheme: Method::Scheme(options.scheme),
        runs: Vec::new(),
        noise: f64::min(100.0 * options.tolerance, 1e-7),
    }
}

/// Keeps a series sorted from the coarsest mesh to the finest.
fn add_in_order(series: &mut Series, run: Run) -> Result<()> {
    let Err(place) = series.runs.binary_search_by_key(&run.cells, |other| other.cells) else {
        return Err(invalid!("two levels have {} cells; give meshes of different sizes", run.cells));
    };
    series.runs.insert(place, run);
    Ok(())
}

/// Keeps the bounds of the finest mesh that has any.
fn add_bounds(
    report: &mut Report,
    case: &Case,
    problem: &Problem,
    policy: BoundsPolicy,
    observer: &dyn Observer,
) -> Result<()> {
    let cells = problem.mesh().cell_count();
    if report.enclosed.as_ref().is_some_and(|known| known.cells > cells) {
        return Ok(());
    }
    let control = ErrorControl { bounds: policy, ..ErrorControl::default() };
    let (error, _) = control.measure::<BoundaryBounds>(case, problem, observer)?;
    match error.bounds {
        Some(bounds) => {
            let is_guaranteed = bounds.certainty.guaranteed;
            report.enclosed = Some(Enclosed { cells, is_guaranteed, intervals: by_quantity(bounds) });
        }
        None => report.unmeasured = error.unmeasured,
    }
    Ok(())
}

fn by_quantity(bounds: BoundaryIntervals) -> Vec<(Quantity, [f64; 2])> {
    let mut intervals = Vec::new();
    intervals.extend(bounds.outflow.into_iter().map(|(name, ends)| (Quantity::Outflow(name), ends)));
    intervals.extend(bounds.mean_pressure.into_iter().map(|(name, ends)| (Quantity::BoundaryPressure(name), ends)));
    for (name, well) in bounds.wells {
        intervals.push((Quantity::WellRate(name.clone()), well.rate));
        intervals.push((Quantity::WellPressure(name), well.pressure));
    }
    intervals
}

/// `source` is any of the family's meshes, and `files` are all of them if they come from files.
fn describe_family(source: &Source, files: &[PathBuf]) -> String {
    match source {
        Source::Grid { grid, perturb: 0.0 } => format!("built-in, shape {}", choice::name(grid.pattern)),
        Source::Grid { grid, perturb } => {
            format!("built-in, shape {}, perturbed by {perturb}", choice::name(grid.pattern))
        }
        Source::Box { .. } => "unstructured, made for the fractures".into(),
        _ => file_names(files),
    }
}

fn file_names(files: &[PathBuf]) -> String {
    let names: Vec<_> = files.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    names.join(", ")
}

/// What was solved, for the head of the report.
fn facts(problem: &Problem, meshes: &str, intersection_source: Option<f64>, options: &Options) -> Vec<Fact> {
    let mut facts = problem_facts(problem);
    facts.push(fact("Meshes", meshes));
    if let Some(source) = intersection_source {
        let mean = format!("{} per length on average, as derived from the exact solution", rounded(source, 6));
        facts.push(fact("Intersection source", &mean));
    }
    facts.push(fact("Solver", &format!("{}, tolerance {:e}", choice::name(options.solver), options.tolerance)));
    facts.push(program_fact());
    facts
}
