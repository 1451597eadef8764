use std::path::PathBuf;

use super::input::default_folder;
use super::tracer_flags::FlowFlags;
use super::{Console, Summary};
use crate::error::Result;
use crate::workflow::transport::TransportRequest;

/// Carry a tracer through the steady flow, and write its breakthrough curves
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fissura transport case.toml -o plume\n  fissura transport case.toml --scheme hfv")]
pub struct TransportCommand {
    /// The case file
    case: PathBuf,
    /// The folder to write; open its report.html or transport.pvd [default: results/CASE-transport]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    flow: FlowFlags,
}

impl TransportCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let (case, options) = self.flow.read_case(&self.case, console)?;
        let request = TransportRequest {
            flow: Some(options),
            error: self.flow.error.control(),
            folder: Some(self.output.unwrap_or_else(|| default_folder(&self.case, "-transport"))),
        };
        Ok(Summary::from(&case.transport(&request, console)?))
    }
}
