use std::path::PathBuf;

use super::input::MeshOutput;
use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::io::networks::Format;
use crate::io::number::{self, positive};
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
