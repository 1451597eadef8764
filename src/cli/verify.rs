use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::input::{Numerics, default_folder, read_case};
use super::{Console, Summary};
use crate::case::{Case, Source};
use crate::error::{Result, ensure, rounded, suggest};
use crate::io::output::Output;
use crate::io::report::{Report, write_error_field};
use crate::mesh::grid::Pattern;
use crate::problem::Problem;
use crate::scheme::Scheme;
use crate::verify::{NORMS, Run, Series};

/// The paper's cases, which are ordinary case files.
const BUILT_IN: [(&str, &str); 2] = [
    ("four-fractures-isotropic", include_str!("../../fixtures/four-fractures-isotropic.toml")),
    ("four-fractures-anisotropic", include_str!("../../fixtures/four-fractures-anisotropic.toml")),
];

/// Run a convergence study against the case's `exact` solution, or of its boundary rates
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura verify\n  fissura verify case.toml --levels 8,16,32 --shape tet --min-order 1.8 -o report"
)]
pub struct Verify {
    /// A case file, four-fractures-isotropic or four-fractures-anisotropic
    #[arg(default_value = BUILT_IN[0].0)]
    case: PathBuf,
    /// The folder to write; open its report.html [default: results/CASE-verify]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Cells per side on each level [default: the case's mesh, then twice and four times as fine]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..))]
    levels: Vec<u32>,
    /// The shape of the cells [default: the case's]
    #[arg(long)]
    shape: Option<Pattern>,
    /// Your own meshes, instead of levels
    #[arg(long, value_name = "MESH", num_args = 1.., conflicts_with_all = ["levels", "shape"])]
    meshes: Vec<PathBuf>,
    /// Fail if centre_sol converges more slowly than this on the two finest meshes
    #[arg(long, value_name = "ORDER")]
    min_order: Option<f64>,
    /// Also compute the coercivity C_D, consistency S_D and limit conformity W_D
    #[arg(long)]
    properties: bool,
    #[command(flatten)]
    numerics: Numerics,
}

impl Verify {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let case = self.case(console)?;
        let sources = self.sources(&case)?;
        let has_exact = case.physics.has_exact();
        ensure!(
            has_exact || !self.properties && self.min_order.is_none(),
            "--properties and --min-order need `exact` expressions in {}",
            case.name
        );
        ensure!(sources.len() > 1 || self.min_order.is_none(), "--min-order needs two or more levels");
        let folder = self.output.clone().unwrap_or_else(|| default_folder(&self.case, "-verify"));
        let (options, mut output) =
            (self.numerics.runs(Scheme::ALL), Output::sparing(case.files.iter().chain(&self.meshes)));
        let noise = (100.0 * self.numerics.tolerance).min(1e-7);
        let series = options.iter().map(|options| Series { scheme: options.scheme, runs: Vec::new(), noise }).collect();
        let mut report = Report { title: case.name.clone(), facts: Vec::new(), case_text: case.text.clone(), series };
        for (level, source) in sources.iter().enumerate() {
            let problem = Case { source: source.clone(), ..case.clone() }
                .problem_observed(console)
                .map_err(|error| error.at(format!("level {}", level + 1)))?;
            for (series, options) in report.series.iter_mut().zip(&options) {
                let (run, solution) = Run::new(&problem, options, self.properties, console)?;
                ensure!(
                    series.runs.iter().all(|other| other.cells != run.cells),
                    "two levels have {} cells; give meshes of different sizes",
                    run.cells
                );
                series.runs.push(run);
                series.runs.sort_by_key(|run| run.cells);
                if has_exact && level + 1 == sources.len() {
                    write_error_field(&mut output, &folder.join(options.scheme.to_string()), &solution)?;
                }
            }
            report.facts = self.facts(&problem, source, &report);
        }
        report.write(&mut output, &folder)?;
        output.commit()?;

        let mut summary = Summary::default();
        summary.line("case", &report.title);
        summary.extend(report.json());
        report.sheets().iter().for_each(|sheet| summary.paragraph(&sheet.plain()));
        summary.paragraph(&(report.verdict() + "\n\n"));
        summary.wrote(&folder.join("report.html"));
        summary.failure = self.min_order.and_then(|least| shortfall(&report, least));
        Ok(summary)
    }

    fn case(&self, console: &Console) -> Result<Case> {
        let mut case = match BUILT_IN.iter().find(|(name, _)| self.case == Path::new(name)) {
            Some((name, text)) => Case::parse_named(name, text, Path::new(""), console)?,
            None => {
                let name = self.case.to_string_lossy();
                let is_file = self.case.exists() || self.case.extension().is_some();
                ensure!(
                    is_file,
                    "there is no file or built-in case `{name}`; {}",
                    suggest(&name, BUILT_IN.map(|case| case.0))
                );
                read_case(&self.case, console)?
            }
        };
        case.physics = Arc::new(case.physics.for_verification());
        Ok(case)
    }

    fn sources(&self, case: &Case) -> Result<Vec<Source>> {
        let mut levels: Vec<usize> = self.levels.iter().map(|&level| level as usize).collect();
        levels.sort_unstable();
        levels.dedup();
        if self.meshes.is_empty() {
            return case.refinements(&levels, self.shape);
        }
        let group_array = if let Source::File { group_array, .. } = &case.source { group_array.clone() } else { None };
        Ok(self
            .meshes
            .iter()
            .map(|path| Source::File { path: path.clone(), group_array: group_array.clone() })
            .collect())
    }

    fn facts(&self, problem: &Problem, source: &Source, report: &Report) -> Vec<(&'static str, String)> {
        let (mesh, physics) = (problem.mesh(), &problem.physics);
        let meshes = match source {
            Source::Grid { grid, perturb: 0.0 } => format!("built-in, shape {:?}", grid.pattern).to_lowercase(),
            Source::Grid { grid, perturb } => {
                format!("built-in, shape {:?}, perturbed by {perturb}", grid.pattern).to_lowercase()
            }
            Source::Block(_) => "made by Gmsh".into(),
            _ => self
                .meshes
                .iter()
                .map(|path| path.file_name().unwrap_or_default().to_string_lossy())
                .collect::<Vec<_>>()
                .join(", "),
        };
        let fractures: Vec<_> =
            problem.domain.network.fractures.iter().map(|fracture| fracture.name.as_str()).collect();
        let mut facts = vec![
            ("Domain", format!("{}D, from {}", mesh.dimension, mesh.bounds)),
            ("Meshes", meshes),
            ("Fractures", if fractures.is_empty() { "none".into() } else { fractures.join(", ") }),
            (
                "Model",
                format!(
                    "xi = {}, viscosity {}, {:?} intersections",
                    physics.xi,
                    rounded(physics.viscosity, 6),
                    physics.junctions
                )
                .to_lowercase(),
            ),
            (
                "Solver",
                format!(
                    "{}, tolerance {:e}",
                    serde_json::json!(self.numerics.solver).as_str().unwrap_or_default(),
                    self.numerics.tolerance
                ),
            ),
            ("Program", format!("Fissura {}", env!("CARGO_PKG_VERSION"))),
        ];
        let source = report
            .intersection_source()
            .map(|source| format!("{} per length on average, as derived from the exact solution", rounded(source, 6)));
        facts.splice(4..4, source.map(|source| ("Intersection source", source)));
        facts
    }
}

fn shortfall(report: &Report, least: f64) -> Option<String> {
    let norm = NORMS.iter().position(|&name| name == "centre_sol")?;
    let slow = report.series.iter().filter(|series| series.reaches(norm, least) != Some(true));
    let slow: Vec<_> = slow
        .map(|series| format!("{:.2} with {}", series.finest_order(norm).unwrap_or(f64::NAN), series.scheme))
        .collect();
    (!slow.is_empty()).then(|| format!("centre_sol converges more slowly than order {least}: {}", slow.join(", ")))
}
