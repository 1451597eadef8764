use std::path::PathBuf;

use super::flow_flags::ErrorFlags;
use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::progress::Observer;
use crate::solve::upscale::UpscaleConditions;
use crate::workflow::numerics::Numerics;
use crate::workflow::upscale::UpscaleRequest;

/// Compute the effective permeability tensor of a block. The case's boundaries and sources are not used
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura upscale case.toml --conditions closed")]
pub struct UpscaleCommand {
    /// The case file
    case: PathBuf,
    /// How the block is driven; the JSON's `permeability` is for the first [default: linear,closed]
    #[arg(long, value_delimiter = ',')]
    conditions: Vec<UpscaleConditions>,
    #[command(flatten)]
    error: ErrorFlags,
    /// With --accuracy, a file for the refined mesh: .msh, .vtu or .vtk
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    numerics: Numerics,
    #[command(flatten)]
    pub meshing: MeshingFlags,
}

impl UpscaleCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let case = self.meshing.read_case(&self.case, None, console)?;
        self.run_on(&case, console)
    }

    pub fn run_on(self, case: &Case, observer: &dyn Observer) -> Result<Summary> {
        let request = UpscaleRequest {
            runs: self.numerics.runs(&[case.scheme]),
            conditions: self.conditions,
            error: self.error.control(),
            mesh_file: self.output,
        };
        Ok(Summary::from(&case.upscale(&request, observer)?))
    }
}
