//! What a diagnosis, a convergence study and a comparison found.

use std::path::Path;

use super::Summary;
use crate::case::Case;
use crate::choice;
use crate::error::{Result, counted};
use crate::workflow::check::Diagnosis;
use crate::workflow::compare::MeasuredResult;
use crate::workflow::kit::{Kit, Level};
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

impl From<&Kit> for Summary {
    fn from(kit: &Kit) -> Self {
        let mut summary = Self::new(kit);
        summary.line("case", &kit.case);
        let line = |level: &Level| format!("{}, with {}", level.folder.display(), counted(level.cells, "cell"));
        summary.lines("levels", kit.levels.iter().map(line));
        let kinds: Vec<&str> = kit.unusual_loads.iter().map(|load| load.kind).collect();
        summary.line("unusual loads", if kinds.is_empty() { "none".into() } else { kinds.join(", ") });
        summary.wrote(&kit.output);
        summary
    }
}

impl From<&MeasuredResult> for Summary {
    fn from(result: &MeasuredResult) -> Self {
        let mut summary = Self::new(result);
        summary.line("case", &result.case);
        summary.line("result", result.description());
        summary.paragraph(&result.verdict().join("\n"));
        summary.paragraph(&result.sheet().plain());
        for assumption in result.bounds().iter().flat_map(|bounds| &bounds.certainty.assumes) {
            summary.paragraph(&format!("They assume that {}.", assumption.message));
        }
        summary.blank_line();
        summary.describe_error_report(&result.error);
        if let Some(page) = &result.output {
            summary.line("wrote", page);
        }
        summary
    }
}
