use std::path::PathBuf;

use super::flow_flags::ErrorFlags;
use super::input::default_folder;
use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::error::Result;
use crate::workflow::compare::CompareRequest;

/// Measure how wrong another program's result is, with proof
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura compare case.toml result.vtu --array pressure --accuracy 0.01")]
pub struct CompareCommand {
    /// The case file
    case: PathBuf,
    /// The result: a VTK or MSH file, on any mesh of the case's domain
    pub file: PathBuf,
    /// Its pressure, or its Darcy velocity
    #[arg(long, value_name = "NAME", default_value = "pressure")]
    array: String,
    /// The folder to write; open its report.html [default: results/CASE-compare]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    error: ErrorFlags,
    #[command(flatten)]
    pub meshing: MeshingFlags,
}

impl CompareCommand {
    pub fn run(mut self, console: &Console) -> Result<Summary> {
        self.output.get_or_insert(default_folder(&self.case, "-compare"));
        let case = self.meshing.read_case(&self.case, None, console)?;
        Ok(Summary::from(&case.compare(&self.request(), console)?))
    }

    pub fn request(self) -> CompareRequest {
        CompareRequest { file: self.file, array: self.array, error: self.error.control(), folder: self.output }
    }
}
