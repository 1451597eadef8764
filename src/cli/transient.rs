use std::path::PathBuf;

use super::flow_flags::FlowFlags;
use super::input::default_folder;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::workflow::transient::TransientRequest;

/// Follow the flow in time, as in a pumping test
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura transient case.toml -o test\n  fissura transient case.toml --accuracy 0.01"
)]
pub struct TransientCommand {
    /// The case file
    case: PathBuf,
    /// The folder to write; open its report.html or transient.pvd [default: results/CASE-transient]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    pub flow: FlowFlags,
}

impl TransientCommand {
    pub fn run(mut self, console: &Console) -> Result<Summary> {
        self.output.get_or_insert(default_folder(&self.case, "-transient"));
        let case = self.flow.meshing.read_case(&self.case, None, console)?;
        Ok(Summary::from(&case.transient(&self.request(&case)?, console)?))
    }

    pub fn request(self, case: &Case) -> Result<TransientRequest> {
        let flow = Some(self.flow.numerics.one_run(case.scheme)?);
        Ok(TransientRequest { flow, error: self.flow.error.control(), folder: self.output })
    }
}
