use std::path::PathBuf;

use super::flow_flags::FlowFlags;
use super::input::default_folder;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::workflow::transport::TransportRequest;

/// Carry heat through the steady flow, and write the temperature and the power of each outlet
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fissura heat case.toml -o cooling\n  fissura heat case.toml --accuracy 0.01")]
pub struct HeatCommand {
    /// The case file
    case: PathBuf,
    /// The folder to write; open its report.html or heat.pvd [default: results/CASE-heat]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    pub flow: FlowFlags,
}

impl HeatCommand {
    pub fn run(mut self, console: &Console) -> Result<Summary> {
        self.output.get_or_insert(default_folder(&self.case, "-heat"));
        let case = self.flow.meshing.read_case(&self.case, None, console)?;
        Ok(Summary::from(&case.heat(&self.request(&case)?, console)?))
    }

    pub fn request(self, case: &Case) -> Result<TransportRequest> {
        let flow = Some(self.flow.numerics.one_run(case.scheme)?);
        Ok(TransportRequest { flow, error: self.flow.error.control(), folder: self.output })
    }
}
