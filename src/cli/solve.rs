use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::input::{Numerics, default_folder, read_case};
use super::{Console, Summary, ranks};
use crate::case::Case;
use crate::error::{Result, ensure, rounded};
use crate::io::output::Output;
use crate::io::paraview::write_blocks;
use crate::io::report::Sheet;
use crate::io::write_system;
use crate::problem::Problem;
use crate::progress::{Observer, timed};
use crate::scheme::Scheme;
use crate::solve::Solution;

/// Solve a case, and write the results for ParaView
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fissura solve case.toml -o results\n  fissura solve case.toml --scheme all")]
pub struct Solve {
    /// The case file
    case: PathBuf,
    /// The folder to write; open its solution.vtm [default: results/CASE]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    numerics: Numerics,
    /// Also write the exact piecewise-linear VAG field, as submesh.vtu
    #[arg(long)]
    submesh: bool,
    /// Also write the reduced system in Matrix Market form, as A.mtx and b.mtx
    #[arg(long, value_name = "DIR")]
    save_system: Option<PathBuf>,
    /// Read the mesh from parts that `fissura partition` wrote, one for each rank
    #[arg(long, value_name = "DIR")]
    parts: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, serde::Serialize)]
struct Seconds {
    read: f64,
    topology: f64,
    assemble: f64,
    solve: f64,
    write: f64,
}

impl Solve {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let (comm, mut seconds) = (ranks::comm()?, Seconds::default());
        ensure!(
            comm.size() == 1 || self.save_system.is_none(),
            "--save-system needs the whole matrix; run it on one process"
        );
        let case = timed(&mut seconds.read, || read_case(&self.case, console))?;
        let mesh = match &self.parts {
            Some(folder) => timed(&mut seconds.read, || ranks::read_part(&case, folder, comm.clone(), console))?,
            None if comm.size() > 1 => timed(&mut seconds.read, || ranks::receive_part(&case, comm.clone(), console))?,
            None => {
                let loaded = timed(&mut seconds.read, || case.load(console))?;
                timed(&mut seconds.topology, || loaded.connect(console))?
            }
        };
        let problem = timed(&mut seconds.topology, || case.bind(mesh, console))?;
        if case.physics.has_exact() {
            console.note("`solve` derives no sources from `exact`; `verify` does");
        }

        let (folder, runs) =
            (self.output.clone().unwrap_or_else(|| default_folder(&self.case, "")), self.numerics.runs(&[case.scheme]));
        let common = Summary::of_network(problem.mesh(), &problem.domain.network)?;
        let (mut summary, mut output, mut results) = (common.clone(), Output::sparing(&case.files), Vec::new());
        let within = |folder: &Path, scheme: Scheme| {
            if runs.len() > 1 { folder.join(scheme.to_string()) } else { folder.to_owned() }
        };
        for options in &runs {
            let solution = problem.solve_observed(options, console)?;
            let mut seconds =
                Seconds { assemble: solution.effort.assemble_seconds, solve: solution.effort.solve_seconds, ..seconds };
            timed(&mut seconds.write, || {
                self.write(&case, &solution, &mut output, &within(&folder, options.scheme), console)
            })?;
            if let Some(folder) = &self.save_system {
                save_system(&problem, options.scheme, &mut output, &within(folder, options.scheme))?;
            }
            let mut run = common.clone();
            describe(&solution, seconds, &mut run);
            if runs.len() == 1 {
                summary = run.clone();
            }
            results.push(run.json());
        }
        if runs.len() > 1 {
            compare(&results, &mut summary);
        }
        summary.wrote(&if runs.len() > 1 { folder.join("<scheme>") } else { folder.clone() }.join("solution.vtm"));
        if comm.rank() == 0 {
            output.json(&folder.join("summary.json"), &summary.json())?;
        }
        // No rank replaces its files until all have written theirs.
        ranks::gather_notes(&*comm, console)?;
        output.commit()?;
        comm.count(0).map(|_| summary)
    }

    fn write(
        &self,
        case: &Case,
        solution: &Solution,
        output: &mut Output,
        folder: &Path,
        console: &Console,
    ) -> Result<()> {
        console.stage("writing");
        case.lines.iter().try_for_each(|line| solution.write_line(output, folder, line, console))?;
        let mesh = solution.form.problem.mesh();
        match self.submesh.then(|| solution.submesh_grid()) {
            Some(Some(grid)) => write_blocks(output, folder, "submesh", mesh, vec![("submesh", grid)])?,
            Some(None) => console.note("HFV has no piecewise-linear field, so --submesh writes nothing for it"),
            None => {}
        }
        write_blocks(output, folder, "solution", mesh, solution.grids()?)
    }
}

fn save_system(problem: &Problem, scheme: Scheme, output: &mut Output, folder: &Path) -> Result<()> {
    let (matrix, rhs) = problem.system(scheme)?;
    write_system(output, folder, &matrix, &rhs)
}

fn describe(solution: &Solution, seconds: Seconds, summary: &mut Summary) {
    let (effort, matrix, fractures) =
        (solution.effort, solution.matrix_pressure_range(), solution.fracture_pressure_range());
    summary.extend(json!({
        "scheme": solution.scheme(), "unknowns": solution.unknown_count(), "solver": effort.solver, "iterations": effort.iterations,
        "outflow": solution.outflows().collect::<Value>(), "imbalance": solution.imbalance(),
        "matrix_pressure": matrix, "fracture_pressure": fractures, "seconds": seconds,
    }));
    let method = match effort.iterations {
        0 => "solved directly".into(),
        count => format!("{count} iterations of {}", json!(effort.solver).as_str().unwrap_or_default()),
    };
    summary.line("scheme", format!("{}, {} unknowns, {method}", solution.scheme(), solution.unknown_count()));
    let range = |[low, high]: [f64; 2]| format!("{} to {}", rounded(low, 6), rounded(high, 6));
    summary.line(
        "pressure",
        format!(
            "matrix {}{}",
            range(matrix),
            fractures.map_or(String::new(), |ends| format!(", fractures {}", range(ends)))
        ),
    );
    summary.lines(
        "outflow",
        solution.outflows().map(|(name, rate)| format!("{name}: {}", rounded(rate, 6))).collect::<Vec<_>>().into_iter(),
    );
    summary.line("imbalance", format!("{:.1e}", solution.imbalance()));
    let Seconds { read, topology, assemble, solve, write } = seconds;
    summary.line(
        "seconds",
        format!("read {read:.2}, topology {topology:.2}, assemble {assemble:.2}, solve {solve:.2}, write {write:.2}"),
    );
}

/// The schemes side by side. A boundary's spread is the range of its rates over the largest of them;
/// for a rate near zero, over a millionth of the largest on any boundary.
fn compare(runs: &[Value], summary: &mut Summary) {
    let row = |label: &str, cell: &dyn Fn(&Value) -> String, last: String| {
        [vec![label.into()], runs.iter().map(cell).collect(), vec![last]].concat()
    };
    let rates = |name: &String| runs.iter().filter_map(|run| run["outflow"][name].as_f64()).collect::<Vec<_>>();
    let names: Vec<&String> = runs[0]["outflow"].as_object().into_iter().flat_map(|rates| rates.keys()).collect();
    let floor =
        names.iter().flat_map(|name| rates(name)).fold(f64::MIN_POSITIVE, |floor, rate| floor.max(1e-6 * rate.abs()));
    let (mut rows, mut spreads) = (Vec::new(), serde_json::Map::new());
    for name in names {
        let (low, high) = rates(name)
            .into_iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), rate| (low.min(rate), high.max(rate)));
        let spread = (high - low) / high.max(-low).max(floor);
        rows.push(row(
            name,
            &|run| rounded(run["outflow"][name].as_f64().unwrap_or(f64::NAN), 6),
            format!("{:.2}%", 100.0 * spread),
        ));
        spreads.insert(name.clone(), spread.into());
    }
    let highest = |run: &Value| rounded(run["matrix_pressure"][1].as_f64().unwrap_or(f64::NAN), 6);
    rows.push(row("(highest pressure)", &highest, String::new()));
    rows.extend(
        ["unknowns", "iterations"].map(|key| row(&format!("({key})"), &|run| run[key].to_string(), String::new())),
    );
    let header = row("boundary", &|run| run["scheme"].as_str().unwrap_or_default().into(), "spread".into());
    summary.paragraph(
        &Sheet { title: "Outflow by scheme. A wide spread means that the mesh is too coarse.".into(), header, rows }
            .plain(),
    );
    summary.paragraph("");
    summary.extend(json!({ "runs": runs, "spread": spreads }));
}
