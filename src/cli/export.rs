use std::path::PathBuf;

use super::flow_flags::ErrorFlags;
use super::input::FracturedInput;
use super::{Console, Summary};
use crate::error::{Result, ensure};
use crate::export::ExportFormat;
use crate::io::output::require_usable_folder;
use crate::workflow::check::Subject;
use crate::workflow::export::{ExportRequest, export_geometry};

/// Write a model for another simulator, or for ParaView, without solving
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura export case.toml -o model\n  fissura export case.toml --format ogs -o ogs"
)]
pub struct ExportCommand {
    #[command(flatten)]
    pub input: FracturedInput,
    /// The program that the files are for [default: ParaView; open model.vtm]
    #[arg(long)]
    format: Option<ExportFormat>,
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    error: ErrorFlags,
}

impl ExportCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        require_usable_folder(&self.output)?;
        let case = self.input.case(console)?;
        let request = self.request();
        if self.input.subject() == Subject::Case {
            return Ok(Summary::from(&case.export_for(&request, console)?));
        }
        ensure!(
            self.format.is_none() && request.error.accuracy.is_none(),
            "--format and --accuracy need the properties of the fractures, so give a case file alone; `fissura init` writes one"
        );
        Ok(Summary::from(&export_geometry(&case, &self.output, console)?))
    }

    pub fn request(&self) -> ExportRequest {
        ExportRequest { format: self.format, error: self.error.control(), folder: self.output.clone() }
    }
}
