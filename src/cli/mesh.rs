use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::input::{MeshOutput, positive, require_case_file};
use super::{Console, Summary};
use crate::case::{Case, CaseInputs, Source};
use crate::error::{Result, bail, ensure, invalid, rounded};
use crate::geometry::Bounds;
use crate::io::networks::{self, Format};
use crate::io::{ending, parts, text};
use crate::mesh::grid::Grid;
use crate::mesher::{Mesher, box_around};
use crate::problem::{FractureEntry, Selector};
use crate::progress::Observer;

/// Make a mesh that conforms to the fractures
#[derive(clap::Args)]
#[command(
    mut_arg("output", |argument| argument.required(true)),
    after_help = "Examples:\n  fissura mesh fractures.csv --box 0,0,0,100,100,100 --size 8 -o block.msh\n  fissura mesh case.toml --size-at-tips 1 -o block.msh"
)]
pub struct MakeMesh {
    /// A case file (.toml), a fracture network, or a Gmsh script (.geo), which is run
    input: PathBuf,
    #[command(flatten)]
    output: MeshOutput,
    /// The domain: its lower corner, then its upper one [default: the input's, or around the fractures]
    #[arg(long = "box", value_name = "X0,Y0[,Z0],X1,Y1[,Z1]", value_parser = corners, allow_hyphen_values = true)]
    bounds: Option<Bounds>,
    /// The length of cell edges [default: the input's, or a tenth of the box]
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size: Option<f64>,
    /// A smaller length on fractures
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size_at_fractures: Option<f64>,
    /// A smaller length at buried tips
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size_at_tips: Option<f64>,
    /// A smaller length at intersections
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size_at_intersections: Option<f64>,
    /// How much the length grows per distance from those places [default: 0.3]
    #[arg(long, value_name = "RATE", value_parser = positive)]
    growth: Option<f64>,
    #[command(flatten)]
    meshing: MeshingFlags,
    /// The time that Gmsh may take [default: 1800]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    timeout: Option<f64>,
    /// The format of a network file
    #[arg(long, value_name = "FORMAT", default_value = "auto")]
    network_format: Format,
}

/// The flags of every command that reads a case and may make its mesh.
#[derive(clap::Args)]
pub struct MeshingFlags {
    /// What makes the mesh [default: the case's, or auto]
    #[arg(long)]
    mesher: Option<Mesher>,
    /// Join fractures that are closer than this; 0 takes them literally [default: the case's, or 1e-5 of the box]
    #[arg(long, value_name = "DISTANCE", value_parser = distance)]
    snap: Option<f64>,
    /// Give a name of the case's [define] another value: a number or an expression. May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

impl MeshingFlags {
    /// Reads a case file, with these flags in place of its keys.
    pub fn read_case(&self, path: &Path, console: &Console) -> Result<Case> {
        self.read_case_for_part(path, None, console)
    }

    /// With `part`, a folder of parts and a rank, the fields are taken from that part if it has them.
    pub fn read_case_for_part(&self, path: &Path, part: Option<(&Path, usize)>, console: &Console) -> Result<Case> {
        require_case_file(path)?;
        let mut inputs = self.inputs();
        inputs.part = part.map(|(folder, rank)| parts::file_of(folder, rank));
        let mut case = Case::read_with(path, &inputs, console)?;
        self.apply_to(&mut case, console)?;
        Ok(case)
    }

    /// The values of `--set`.
    pub fn inputs(&self) -> CaseInputs {
        let mut inputs = CaseInputs::default();
        for (name, value) in &self.set {
            inputs = inputs.with_definition(name, value);
        }
        inputs
    }

    /// For a case that was read with [`Self::inputs`], or stands for a file of another kind.
    pub fn apply_to(&self, case: &mut Case, console: &Console) -> Result<()> {
        console.record_definitions(&case.overrides);
        ensure!(
            self.set.is_empty() || !case.text.is_empty(),
            "--set changes a case's [define], and {} is no case file; leave it out",
            case.name
        );
        let is_grid = matches!(case.source, Source::Grid { .. });
        ensure!(
            !is_grid || self.mesher.is_none_or(|mesher| mesher == Mesher::Auto),
            "--mesher does not apply to the grid of {}; give [mesh] a `size` in place of `cells`",
            case.name
        );
        case.meshing.mesher = self.mesher.unwrap_or(case.meshing.mesher);
        case.meshing.snap = self.snap.or(case.meshing.snap);
        Ok(())
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').unwrap_or_default();
    if name.trim().is_empty() || value.trim().is_empty() {
        return Err("expected a name and its value, as in k=1e-14");
    }
    Ok((name.trim().into(), value.trim().into()))
}

fn distance(text: &str) -> Result<f64, &'static str> {
    text::number(text).filter(|&number| number >= 0.0).ok_or("expected 0 or a positive distance")
}

fn corners(text: &str) -> Result<Bounds, &'static str> {
    let numbers: Option<Vec<f64>> =
        text.split([',', ' ', '[', ']']).filter(|word| !word.is_empty()).map(text::number).collect();
    numbers
        .and_then(|numbers| Bounds::from_corners(&numbers))
        .ok_or("expected the lower corner and then the upper one, as in 0,0,0,1,1,1")
}

impl MakeMesh {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_usable()?;
        let case = self.case(console)?;
        let mut mesh = case.load(console)?.connect(console)?;
        let tagging = case.assign(&mut mesh, console)?.tagging;
        let network = tagging.network(&mesh);
        case.note_doubts(&mesh, &tagging, &network, console);
        tagging.add_groups_to(&mut mesh);
        let mut summary = super::tag::describe(&mesh, &network, &tagging)?;
        self.output.write(&case, &mut summary, false, || mesh.to_elements())?;
        Ok(summary)
    }

    /// The input as a case, with the flags in place of its own settings.
    fn case(&self, console: &Console) -> Result<Case> {
        let (mut case, file_bounds) = self.read_input(console)?;
        let options = &mut case.meshing;
        options.timeout = self.timeout.or(options.timeout);
        options.sizing.at_fractures = self.size_at_fractures.or(options.sizing.at_fractures);
        options.sizing.at_tips = self.size_at_tips.or(options.sizing.at_tips);
        options.sizing.at_intersections = self.size_at_intersections.or(options.sizing.at_intersections);
        options.sizing.growth = self.growth.unwrap_or(options.sizing.growth);
        let mesher = self.meshing.mesher.unwrap_or(options.mesher);
        let asks_for_sizes = options.shapes_cells() || self.size.or(self.growth).is_some();
        let keeps_grid =
            !asks_for_sizes && self.bounds.is_none() && mesher == Mesher::Auto && case.outlines().is_empty();
        match case.source.clone() {
            Source::Script { path, size } => {
                ensure!(self.bounds.is_none(), "a script sets its own domain; leave out --box");
                ensure!(
                    mesher != Mesher::Gmsh || !case.meshing.shapes_cells(),
                    "Gmsh takes a script's refinement from the script; leave out --mesher to refine its mesh"
                );
                case.source = Source::Script { path, size: self.size.or(size) };
            }
            Source::File { .. } if mesher == Mesher::Cut && self.bounds.is_none() => {
                case.meshing.sizing.size = self.size.or(case.meshing.sizing.size);
            }
            Source::Grid { .. } if keeps_grid => {}
            Source::Grid { grid: Grid { bounds, .. }, .. } | Source::Box { bounds, .. } => {
                self.mesh_a_box(&mut case, Some(bounds), console)?;
            }
            Source::Missing | Source::File { .. } | Source::InMemory(_) => {
                self.mesh_a_box(&mut case, file_bounds, console)?
            }
        }
        self.meshing.apply_to(&mut case, console)?;
        Ok(case)
    }

    /// The input as a case, and the box that a network file gives.
    fn read_input(&self, console: &Console) -> Result<(Case, Option<Bounds>)> {
        let path = &self.input;
        let with_fractures = |source: Source, outlines| {
            let mut case = Case::of_source(path, source);
            let selector = Selector { place: path.display().to_string(), ..Selector::default() };
            let entry = FractureEntry { selector, outlines, ..FractureEntry::default() };
            Arc::make_mut(&mut case.physics).fractures.push(entry);
            case
        };
        match ending(path).as_str() {
            "toml" => Ok((Case::read_with(path, &self.meshing.inputs(), console)?, None)),
            "geo" => Ok((with_fractures(Source::Script { path: path.clone(), size: None }, Vec::new()), None)),
            "msh" | "vtu" | "vtk" => bail!(
                "{} is a mesh already; convert it with `fissura import`, or cut fractures into it with a case that has \
                 `mesher = \"cut\"`",
                path.display()
            ),
            _ => {
                let network = networks::read(path, self.network_format, console)?;
                Ok((with_fractures(Source::Missing, network.outlines), network.bounds))
            }
        }
    }

    fn mesh_a_box(&self, case: &mut Case, own_bounds: Option<Bounds>, console: &Console) -> Result<()> {
        let bounds = match self.bounds.or(own_bounds) {
            Some(bounds) => bounds,
            None => box_around(&case.outlines(), console)
                .ok_or_else(|| invalid!("{} gives no domain and no fractures; give --box", case.name))?,
        };
        let size = self.size.or(case.meshing.sizing.size).unwrap_or_else(|| {
            let size = bounds.longest_side() / 10.0;
            console.note(&format!("no --size was given, so cells are about {} across", rounded(size, 4)));
            size
        });
        case.meshing.sizing.size = Some(size);
        case.source = Source::Box { bounds, scale: 1.0 };
        Ok(())
    }
}
