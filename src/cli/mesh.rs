use std::path::PathBuf;

use super::input::MeshOutput;
use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::io::networks::Format;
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
    #[command(flatten)]
    request: MeshRequest,
    #[command(flatten)]
    meshing: MeshingFlags,
    /// The format of a network file
    #[arg(long, value_name = "FORMAT", default_value = "auto")]
    pub network_format: Format,
}

impl MakeMesh {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let inputs = self.meshing.inputs();
        let case = Case::read_geometry(&self.input, self.network_format, &inputs, console)?;
        console.record_definitions(&case.overrides);
        case.require_definitions_for(&inputs)?;
        Ok(Summary::from(&case.mesh(&self.request(), console)?))
    }

    pub fn request(self) -> MeshRequest {
        let MeshingFlags { mesher, snap, .. } = self.meshing;
        MeshRequest { mesher, snap, file: self.output.output, binary: self.output.binary, ..self.request }
    }
}
