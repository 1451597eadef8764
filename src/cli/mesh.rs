use std::path::{Path, PathBuf};

use super::input::MeshOutput;
use super::{Console, Summary};
use crate::case::{Case, CaseInputs};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::io::networks::Format;
use crate::io::number::positive;
use crate::io::{number, parts};
use crate::mesher::Mesher;
use crate::workflow::mesh::MeshRequest;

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
    /// Give a name of the case's `[define]` another value: a number or an expression. May be repeated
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
        let mut inputs = self.inputs();
        inputs.part = part.map(|(folder, rank)| parts::file_of(folder, rank));
        let mut case = Case::open(path, &inputs, console)?;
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
        case.require_definitions_for(&self.inputs())?;
        case.choose_mesher(self.mesher, self.snap)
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
    number::finite(text).filter(|&number| number >= 0.0).ok_or("expected 0 or a positive distance")
}

fn corners(text: &str) -> Result<Bounds, &'static str> {
    let numbers: Option<Vec<f64>> =
        text.split([',', ' ', '[', ']']).filter(|word| !word.is_empty()).map(number::finite).collect();
    numbers
        .and_then(|numbers| Bounds::from_corners(&numbers))
        .ok_or("expected the lower corner and then the upper one, as in 0,0,0,1,1,1")
}

impl MakeMesh {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let inputs = self.meshing.inputs();
        let case = Case::read_geometry(&self.input, self.network_format, &inputs, console)?;
        console.record_definitions(&case.overrides);
        case.require_definitions_for(&inputs)?;
        let request = MeshRequest {
            bounds: self.bounds,
            size: self.size,
            size_at_fractures: self.size_at_fractures,
            size_at_tips: self.size_at_tips,
            size_at_intersections: self.size_at_intersections,
            growth: self.growth,
            timeout: self.timeout,
            mesher: self.meshing.mesher,
            snap: self.meshing.snap,
            file: self.output.output,
            binary: self.output.binary,
        };
        Ok(Summary::from(&case.mesh(&request, console)?))
    }
}
