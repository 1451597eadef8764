//! The report as CSV, with a row for each run.

use super::convergence::{Report, SeriesRun};
use crate::io::text::{csv, exact};
use crate::verify::NORMS;

impl Report {
    pub(super) fn csv(&self) -> String {
        let runs = self.runs();
        let mut text = String::from("scheme");
        for (heading, _) in columns(runs[0]) {
            text += &format!(",{}", csv(&heading));
        }
        for entry in runs {
            text += &format!("\n{}", entry.run.scheme);
            for (_, value) in columns(entry) {
                text += &format!(",{}", value.map(exact).unwrap_or_default());
            }
        }
        text + "\n"
    }
}

/// The headings and values of a run's row.
fn columns(entry: SeriesRun) -> Vec<(String, Option<f64>)> {
    let run = entry.run;
    let mut columns = vec![
        ("cells".into(), Some(run.cells as f64)),
        ("unknowns".into(), Some(run.unknowns as f64)),
        ("iterations".into(), Some(run.iterations as f64)),
        ("seconds".into(), Some(run.seconds)),
    ];
    if let Some(errors) = run.errors {
        for (name, error) in NORMS.into_iter().zip(errors) {
            columns.push((name.into(), Some(error)));
        }
        for (norm, name) in NORMS.iter().enumerate() {
            columns.push((format!("order_{name}"), entry.order(norm)));
        }
    } else {
        for (boundary, rate) in &run.outflows {
            columns.push((format!("outflow_{boundary}"), Some(*rate)));
        }
    }
    if let Some(properties) = run.properties {
        columns.push(("coercivity".into(), Some(properties.coercivity)));
        columns.push(("consistency".into(), Some(properties.consistency)));
        columns.push(("conformity".into(), Some(properties.conformity)));
        columns.push(("error".into(), Some(properties.error)));
    }
    columns
}
