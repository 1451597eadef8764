use std::path::{Path, PathBuf};

use super::input::FracturedInput;
use super::{Console, Summary};
use crate::case::Case;
use crate::choice;
use crate::error::{Result, counted};
use crate::io::output::require_usable_folder;
use crate::workflow::check::{Diagnosis, check};

/// Diagnose a mesh: what is wrong, where, and how to mend it. Fails if there is an error
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura check block.msh -o faults")]
pub struct CheckCommand {
    #[command(flatten)]
    input: FracturedInput,
    /// A folder for the offending elements, one .vtu file for each finding
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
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

impl Summary {
    /// Also writes the offending elements, if there is a folder.
    pub fn of_diagnosis(case: &Case, diagnosis: &Diagnosis, folder: Option<&Path>) -> Result<Self> {
        let findings = diagnosis.findings();
        let errors = counted(diagnosis.error_count(), "error");

        let mut summary = Self::new(diagnosis);
        summary.describe_network(&diagnosis.network);
        summary.describe_regularity(&diagnosis.regularity);
        match findings.len() {
            0 => summary.line("findings", "none"),
            count => summary.line("findings", format!("{count}, with {errors}")),
        }
        if let Some(folder) = folder {
            summary.wrote(&diagnosis.write(folder)?);
        }
        for finding in findings {
            summary.paragraph(&format!("{} [{}]: {}", choice::name(finding.severity), finding.kind, finding.message));
        }
        if diagnosis.error_count() > 0 {
            summary.failure = Some(format!("{} has {errors}; the first: {}", case.name, findings[0].message));
        }
        Ok(summary)
    }
}
