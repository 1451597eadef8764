use std::path::PathBuf;

use super::flow_flags::FlowFlags;
use super::input::default_folder;
use super::{Console, Summary};
use crate::case::Case;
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
    pub flow: FlowFlags,
}

impl TransportCommand {
    pub fn run(mut self, console: &Console) -> Result<Summary> {
        self.output.get_or_insert(default_folder(&self.case, "-transport"));
        let case = self.flow.meshing.read_case(&self.case, None, console)?;
        Ok(Summary::from(&case.transport(&self.request(&case)?, console)?))
    }

    pub fn request(self, case: &Case) -> Result<TransportRequest> {
        let flow = Some(self.flow.numerics.one_run(case.scheme)?);
        Ok(TransportRequest { flow, error: self.flow.error.control(), folder: self.output })
    }
}
