//! The flags of the flow that `transport` and `track` follow.

use std::path::Path;

use super::Console;
use super::error_flags::ErrorFlags;
use super::meshing_flags::MeshingFlags;
use crate::case::Case;
use crate::error::Result;
use crate::solve::Options;
use crate::workflow::numerics::Numerics;

#[derive(clap::Args)]
#[command(next_help_heading = "The flow")]
pub struct FlowFlags {
    #[command(flatten)]
    pub error: ErrorFlags,
    #[command(flatten)]
    numerics: Numerics,
    #[command(flatten)]
    meshing: MeshingFlags,
}

impl FlowFlags {
    pub fn read_case(&self, path: &Path, console: &Console) -> Result<(Case, Options)> {
        let case = self.meshing.read_case(path, None, console)?;
        let options = self.numerics.one_run(case.scheme)?;
        Ok((case, options))
    }
}
