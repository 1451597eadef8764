use std::path::PathBuf;

use super::input::FracturedInput;
use super::{Console, Summary};
use crate::error::Result;
use crate::io::output::require_usable_folder;
use crate::workflow::check::Subject;
use crate::workflow::export::export_geometry;

/// Write matrix, fractures, intersections and boundary for ParaView, without solving
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura export case.toml -o model")]
pub struct ExportCommand {
    #[command(flatten)]
    input: FracturedInput,
    /// The folder to write; open its model.vtm
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

impl ExportCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        require_usable_folder(&self.output)?;
        let case = self.input.case(console)?;
        let export = match self.input.subject() {
            Subject::Case => case.export(&self.output, console)?,
            _ => export_geometry(&case, &self.output, console)?,
        };
        let mut summary = Summary::new(&export);
        summary.describe_classes(&export.statistics);
        summary.wrote(export.output());
        Ok(summary)
    }
}
