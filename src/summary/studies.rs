//! What a diagnosis and a convergence study found.

use std::path::Path;

use super::Summary;
use crate::case::Case;
use crate::choice;
use crate::error::{Result, counted};
use crate::workflow::check::Diagnosis;
use crate::workflow::verify::Study;

impl Summary {
    /// Also writes the offending elements, if there is a folder.
    pub fn of_diagnosis(case: &Case, diagnosis: &Diagnosis, folder: Option<&Path>) -> Result<Self> {
        let findings = diagnosis.findings();
        let errors = counted(diagnosis.error_count(), "error");

        let mut summary = Self::new(diagnosis);
        summary.describe_network(&diagnosis.network);
        summary.describe_regularity(&diagnosis.regularity);
        summary.describe_quality(&diagnosis.quality);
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

    /// Also writes the report, if there is a folder.
    pub fn of_study(case: &Case, study: &Study, folder: Option<&Path>) -> Result<Self> {
        let mut summary = Self::new(study);
        summary.line("case", &case.name);
        for sheet in study.report.sheets() {
            summary.paragraph(&sheet.plain());
        }
        summary.paragraph(&study.report.verdict_sentences().join("\n"));
        if let Some(folder) = folder {
            summary.blank_line();
            summary.wrote(&study.write(folder)?);
        }
        summary.failure = study.failure().map(String::from);
        Ok(summary)
    }
}
