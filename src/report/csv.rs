//! The report as CSV, with a row for each run.

use super::convergence::{Report, SeriesRun};
use crate::io::text::{csv, exact};
use crate::verify::{NORMS, Quantity};

impl Report {
    pub(super) fn csv(&self) -> String {
        let runs = self.runs();
        let quantities = self.tabulated();
        let mut text = String::from("scheme");
        for (heading, _) in columns(runs[0], &quantities) {
            text += &format!(",{}", csv(&heading));
        }
        for entry in runs {
            text += &format!("\n{}", entry.run.scheme);
            for (_, value) in columns(entry, &quantities) {
                text += &format!(",{}", value.filter(|value| !value.is_nan()).map(exact).unwrap_or_default());
            }
        }
        text + "\n"
    }
}

/// The headings and values of a run's row.
fn columns(entry: SeriesRun, quantities: &[&Quantity]) -> Vec<(String, Option<f64>)> {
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
    }
    for quantity in quantities {
        let heading = match quantity {
            Quantity::Outflow(boundary) => format!("outflow_{boundary}"),
            Quantity::BoundaryPressure(boundary) => format!("mean_pressure_{boundary}"),
            Quantity::MatrixPressure => "mean_matrix_pressure".into(),
            Quantity::WellRate(well) => format!("well_rate_{well}"),
            Quantity::WellPressure(well) => format!("well_pressure_{well}"),
        };
        columns.push((heading, run.value(quantity)));
    }
    if let Some(properties) = run.properties {
        columns.push(("coercivity".into(), Some(properties.coercivity)));
        columns.push(("consistency".into(), Some(properties.consistency)));
        columns.push(("conformity".into(), Some(properties.conformity)));
        columns.push(("error".into(), Some(properties.error)));
    }
    columns
}
