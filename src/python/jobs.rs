//! One function for each of the package's: from its arguments to a request, and from the result to arrays.

use super::data::{Data, Plain};
use super::flags::Flags;
use super::subject::Subject;
use crate::case::{Case, FractureNetwork};
use crate::cli::{
    CheckCommand, CompareCommand, ExportCommand, HeatCommand, MakeMesh, NetworkCommand, SolveCommand, TrackCommand,
    TransientCommand, TransportCommand, UpscaleCommand, VerifyCommand,
};
use crate::error::{Result, bail, ensure, invalid};
use crate::geometry::Point;
use crate::io::networks::{read_recipe, recipe_in};
use crate::io::output::require_usable_folder;
use crate::io::toml::{Document, text_of};
use crate::io::vtk::UnstructuredGrid;
use crate::io::{ending, is_mesh_file};
use crate::mesh::Mesh;
use crate::network::{Domain, Outline};
use crate::progress::Observer;
use crate::results::{MultiBlock, model_blocks};
use crate::summary::Summary;
use crate::workflow::check;
use crate::workflow::network::draw_network;
use crate::workflow::network_file::NetworkContents;
use crate::workflow::track::Particles;
use crate::workflow::track_request::ParticleStart;
use crate::workflow::transient::{BoundaryCurves, WellCurves};

pub type Job = fn(Subject, Flags, &dyn Observer) -> Result<Data>;

pub fn named(name: &str) -> Result<Job> {
    Ok(match name {
        "solve" => solve,
        "system" => system,
        "upscale" => upscale,
        "export" => export,
        "verify" => verify,
        "compare" => compare,
        "mesh" => mesh,
        "check" => check,
        "network" => network,
        "transient" => transient,
        "heat" => heat,
        "transport" => transport,
        "track" => track,
        _ => bail!("there is no job `{name}`"),
    })
}

/// What the command would print, and the arrays. The keys are the fields of the result's class.
fn answer<const N: usize>(summary: Summary, case: Option<&Case>, arrays: [(&str, Data); N]) -> Data {
    let summary = summary.with_definitions(&case.map(|case| case.overrides.clone()).unwrap_or_default());
    let printed = [
        ("summary", Data::Text(summary.json().to_string())),
        ("text", summary.text().into()),
        ("failure", summary.failure.as_deref().into()),
    ];
    Data::map(printed.into_iter().chain(arrays))
}

/// The matrix also gets the number that each cell came with, since a mesh is renumbered.
fn grids(blocks: MultiBlock, mesh: &Mesh) -> Data {
    let mut grids = blocks.into_grids();
    for (_, grid) in grids.iter_mut().filter(|(name, _)| name == "matrix") {
        grid.add_cell_array("cell", mesh.cell_tags.iter().map(|&tag| tag as i64).collect());
    }
    Data::map(grids)
}

fn solve(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: SolveCommand = flags.parse()?;
    let case = subject.case(&command.meshing, observer)?;
    let outcome = case.solve(&command.request(&case), observer)?;
    let mut lines = Vec::new();
    for line in &case.lines {
        let columns = line.columns(outcome.flow(), observer)?;
        lines.push((line.name.as_str(), Data::map(columns)));
    }
    let grids = grids(outcome.flow().blocks()?, outcome.flow().mesh());
    Ok(answer(Summary::from(&outcome), Some(&case), [("grids", grids), ("lines", Data::map(lines))]))
}

fn system(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: SolveCommand = flags.parse()?;
    let case = subject.case(&command.meshing, observer)?;
    let scheme = command.numerics.one_run(case.scheme)?.scheme;
    let (matrix, right_side) = case.problem_observed(observer)?.system(scheme)?;
    let (row_starts, columns, values) = matrix.into_csr().into_raw_storage();
    Ok(Data::map([
        ("row_starts", Data::integers(row_starts)),
        ("columns", Data::integers(columns)),
        ("values", values.into()),
        ("right_side", right_side.into()),
    ]))
}

fn upscale(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: UpscaleCommand = flags.parse()?;
    let case = subject.case(&command.meshing, observer)?;
    Ok(answer(command.run_on(&case, observer)?, Some(&case), []))
}

fn export(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: ExportCommand = flags.parse()?;
    let case = subject.case(&command.input.input.meshing, observer)?;
    Ok(answer(Summary::from(&case.export_for(&command.request(), observer)?), Some(&case), []))
}

fn verify(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: VerifyCommand = flags.parse()?;
    let mut case = subject.case_from(Case::open_built_in_or_file, observer)?;
    command.meshing.choose_for(&mut case)?;
    Ok(answer(command.run_on(&case, observer)?, Some(&case), []))
}

fn compare(subject: Subject, mut flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let Some(Plain::Text(file)) = flags.take("file") else { bail!("`file` must be the path of a VTK or MSH file") };
    let mut command: CompareCommand = flags.parse()?;
    command.file = file.into();
    let case = subject.case(&command.meshing, observer)?;
    Ok(answer(Summary::from(&case.compare(&command.request(), observer)?), Some(&case), []))
}

fn mesh(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: MakeMesh = flags.parse()?;
    let format = command.network_format;
    let case = match subject.lone_network()? {
        Some(network) => Case::of_network(network),
        None => {
            subject.case_from(|path, inputs, observer| Case::read_geometry(path, format, inputs, observer), observer)?
        }
    };
    let meshing = case.mesh(&command.request(), observer)?;
    let summary = Summary::from(&meshing);
    let (mesh, network) = meshing.tagged;
    let domain = Domain::new(mesh, network);
    Ok(answer(summary, Some(&case), [("grids", grids(model_blocks(&domain, None), &domain.mesh))]))
}

fn check(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let CheckCommand { input, output: folder } = flags.parse()?;
    folder.as_deref().map_or(Ok(()), require_usable_folder)?;
    let (case, subject) = if subject.path.as_deref().is_some_and(is_mesh_file) {
        (subject.case_from(|path, _, _| Ok(Case::of_bare_mesh(path)), observer)?, check::Subject::BareMesh)
    } else {
        (subject.case(&input.input.meshing, observer)?, check::Subject::Case)
    };
    let diagnosis = check::check(&case, subject, observer)?;
    Ok(answer(Summary::of_diagnosis(&case, &diagnosis, folder.as_deref())?, Some(&case), []))
}

fn network(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    const NAME: &str = "recipe";
    let NetworkCommand { seed, output: target, network_format, .. } = flags.parse()?;
    let file = subject.path.as_deref();
    let recipe = match file {
        None => recipe_in(&Document::parse(NAME, &text_of(NAME, &subject.value)?)?.without_lines()?)?,
        Some(path) if ending(path) == "toml" => read_recipe(path)?,
        Some(path) => {
            ensure!(seed.is_none() && target.is_none(), "`seed` and `output` need a recipe; leave them out");
            let network = FractureNetwork::read_as(path, network_format.into(), observer)?;
            return Ok(network_answer(Summary::from(&NetworkContents::from(&network)), &network));
        }
    };
    let (network, drawn) = draw_network(recipe, file, seed, target.as_deref(), observer)?;
    let mut summary = Summary::from(&drawn);
    if let Some(target) = &target {
        summary.wrote(target);
    }
    Ok(network_answer(summary, &network))
}

fn network_answer(summary: Summary, network: &FractureNetwork) -> Data {
    let corners = NetworkContents::from(network).domain.map(Data::list);
    answer(summary, None, [("fractures", Data::list(network.outlines.iter().map(fracture))), ("box", corners.into())])
}

/// The keys are the fields of `fissura.Fracture`.
fn fracture(outline: &Outline) -> Data {
    let mut polygons = Vec::new();
    for piece in &outline.pieces {
        polygons.push(piece.corners().iter().map(|&corner| corner.into()).collect::<Vec<[f64; 3]>>());
    }
    let (centre, radius) = outline.centre_and_radius();
    let vector = |vector: Point| vector.as_slice().to_vec().into();
    let shape = [
        ("centre", vector(centre)),
        ("radius", Some(radius).into()),
        ("pole", vector(outline.pole())),
        ("name", outline.name.as_str().into()),
        ("polygons", Data::list(polygons)),
        ("groups", Data::list(outline.groups.iter().map(String::as_str))),
    ];
    Data::map(shape.into_iter().chain(outline.properties().map(|(key, value)| (key, value.into()))))
}

/// The matrix and the fractures at the end of a run.
fn last_grids([matrix, fractures]: [UnstructuredGrid; 2], mesh: &Mesh) -> (&'static str, Data) {
    let mut blocks = MultiBlock::new("end");
    blocks.add("matrix", matrix);
    blocks.add("fractures", fractures);
    ("grids", grids(blocks, mesh))
}

fn curves<'a>(named: impl Iterator<Item = (&'a str, &'a [f64])>) -> Data {
    Data::map(named.map(|(name, curve)| (name, curve.to_vec())))
}

fn transient(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: TransientCommand = flags.parse()?;
    let case = subject.case(&command.flow.meshing, observer)?;
    let result = case.transient(&command.request(&case)?, observer)?;
    let of_well = |WellCurves { pressure, head, drawdown, rate, .. }: &WellCurves| {
        let always = [("pressure", &pressure[..]), ("drawdown", drawdown), ("rate", rate)];
        curves(always.into_iter().chain(head.as_deref().map(|head| ("head", head))))
    };
    let of_boundary =
        |own: &BoundaryCurves| curves([("pressure", &own.pressure[..]), ("outflow", &own.outflow)].into_iter());
    let arrays = [
        last_grids([result.matrix_grid(), result.fracture_grid()].map(Clone::clone), &result.problem.uncut.mesh),
        ("times", result.times().to_vec().into()),
        ("wells", Data::map(result.wells().map(|(name, own)| (name, of_well(own))))),
        ("boundaries", Data::map(result.boundaries().map(|(name, own)| (name, of_boundary(own))))),
    ];
    Ok(answer(Summary::from(&result), Some(&case), arrays))
}

fn heat(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: HeatCommand = flags.parse()?;
    let case = subject.case(&command.flow.meshing, observer)?;
    let result = case.heat(&command.request(&case)?, observer)?;
    let arrays = [
        last_grids([result.matrix_grid(), result.fracture_grid()], &result.problem.uncut.mesh),
        ("times", result.times().to_vec().into()),
        ("temperature", curves(result.temperatures())),
        ("power", curves(result.powers())),
        ("regions", curves(result.regions())),
    ];
    Ok(answer(Summary::from(&result), Some(&case), arrays))
}

fn transport(subject: Subject, flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let command: TransportCommand = flags.parse()?;
    let case = subject.case(&command.flow.meshing, observer)?;
    let result = case.transport(&command.request(&case)?, observer)?;
    let arrays = [
        last_grids([result.matrix_grid(), result.fracture_grid()], &result.problem.uncut.mesh),
        ("times", result.times().to_vec().into()),
        ("breakthrough", curves(result.breakthrough())),
        ("regions", curves(result.regions())),
    ];
    Ok(answer(Summary::from(&result), Some(&case), arrays))
}

fn track(subject: Subject, mut flags: Flags, observer: &dyn Observer) -> Result<Data> {
    let rows = flags.take("rows").map(|rows| serde_json::from_value(serde_json::json!(rows))).transpose();
    let rows = rows.map_err(|_| invalid!("`points` must have a row of finite coordinates for each point"))?;
    let command: TrackCommand = flags.parse()?;
    let start = match (command.start(), rows) {
        (Some(start), None) => start,
        (None, Some(rows)) => ParticleStart::Points(rows),
        _ => bail!("give either `start`, the name of a boundary or a well, or `points`"),
    };
    let case = subject.case(&command.flow.meshing, observer)?;
    let result = case.track(&command.request(&case, start)?, observer)?;
    let summary = Summary::from(&result);
    let exit_names = Data::list(result.table.exit_names.iter().map(String::as_str));
    let arrays = [("exit_names", exit_names), ("particles", columns(result.table)), ("paths", result.paths.into())];
    Ok(answer(summary, Some(&case), arrays))
}

fn columns(particles: Particles) -> Data {
    Data::map([
        ("exit", Data::integers(particles.exit)),
        ("origin", Data::integers(particles.origin)),
        ("time", particles.time.into()),
        ("length", particles.length.into()),
        ("resistance", particles.resistance.into()),
        ("arrival", particles.arrival.into()),
        ("survival", particles.survival.into()),
        ("start", particles.start.into()),
        ("end", particles.end.into()),
    ])
}
