use std::path::PathBuf;

use super::input::FracturedInput;
use super::{Console, Summary};
use crate::error::Result;
use crate::io::output::require_usable_folder;
use crate::workflow::check::check;

/// Diagnose a mesh: what is wrong, where, and how to mend it. Fails if there is an error
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura check block.msh -o faults")]
pub struct CheckCommand {
    #[command(flatten)]
    pub input: FracturedInput,
    /// A folder for the offending elements, one .vtu file for each finding
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
}

impl CheckCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        if let Some(folder) = &self.output {
            require_usable_folder(folder)?;
        }
        let case = self.input.case(console)?;
        let diagnosis = check(&case, self.input.subject(), console)?;
        Summary::of_diagnosis(&case, &diagnosis, self.output.as_deref())
    }
}
