//! The tables of the report.

use super::convergence::{CENTRE_NORMS, L2_NORMS, Report, SeriesRun, norm_named, order_text};
use super::sheet::Sheet;
use crate::error::rounded;
use crate::verify::NORMS;

fn error_text(value: f64) -> String {
    format!("{value:.2e}")
}

/// An empty table with a row to come for each run; see [`add_run`].
fn sheet_of_runs(title: &str, headings: &[&str]) -> Sheet {
    Sheet::new(title, &[&["scheme", "cells"], headings].concat())
}

/// Adds a row that starts with the number of cells, and on the first level with the scheme.
fn add_run(sheet: &mut Sheet, entry: SeriesRun, cells: Vec<String>) {
    let scheme = if entry.level == 0 { entry.run.scheme.to_string() } else { String::new() };
    let mut row = vec![scheme, entry.run.cells.to_string()];
    row.extend(cells);
    sheet.rows.push(row);
}

impl Report {
    pub fn sheets(&self) -> Vec<Sheet> {
        let mut sheets = Vec::new();
        if self.has_errors() {
            sheets.push(self.error_sheet("Relative errors at centres", CENTRE_NORMS));
            sheets.push(self.error_sheet("Relative L2 errors of the reconstructions", L2_NORMS));
            sheets.push(self.fitted_order_sheet());
        } else {
            sheets.push(self.outflow_sheet());
            sheets.push(self.richardson_sheet());
        }
        if self.first_run().properties.is_some() {
            sheets.push(self.property_sheet());
        }
        sheets.push(self.cost_sheet());
        sheets
    }

    fn error_sheet(&self, title: &str, norms: [&str; 3]) -> Sheet {
        let headings = norms.map(|name| [name, "order"]);
        let mut sheet = sheet_of_runs(title, headings.as_flattened());
        for entry in self.runs() {
            let Some(errors) = entry.run.errors else { continue };
            let mut cells = Vec::new();
            for norm in norms.map(norm_named) {
                cells.push(error_text(errors[norm]));
                cells.push(order_text(entry.order(norm)));
            }
            add_run(&mut sheet, entry, cells);
        }
        sheet
    }

    fn fitted_order_sheet(&self) -> Sheet {
        let headings = [&["scheme"][..], &NORMS].concat();
        let mut sheet = Sheet::new("Orders fitted to all levels (and expected)", &headings);
        for series in &self.series {
            let mut row = vec![series.scheme.to_string()];
            for norm in 0..NORMS.len() {
                if series.is_exact(norm) {
                    row.push("exact".into());
                } else {
                    row.push(format!("{} ({})", order_text(series.fitted_order(norm)), series.expected_order(norm)));
                }
            }
            sheet.rows.push(row);
        }
        sheet
    }

    fn outflow_sheet(&self) -> Sheet {
        let boundaries: Vec<&str> = self.first_run().outflows.iter().map(|(name, _)| name.as_str()).collect();
        let mut sheet = sheet_of_runs("Outflow through each boundary", &boundaries);
        for entry in self.runs() {
            let rates = entry.run.outflows.iter().map(|(_, rate)| rounded(*rate, 7)).collect();
            add_run(&mut sheet, entry, rates);
        }
        sheet
    }

    fn richardson_sheet(&self) -> Sheet {
        let mut sheet = Sheet::new(
            "Richardson estimates, from three levels that converge monotonically",
            &["scheme", "boundary", "finest", "extrapolated", "order", "error of finest"],
        );
        for series in &self.series {
            for (boundary, estimate) in series.richardson() {
                sheet.rows.push(vec![
                    series.scheme.to_string(),
                    boundary.into(),
                    rounded(estimate.finest, 7),
                    estimate.extrapolated.map_or("none".into(), |limit| rounded(limit, 7)),
                    order_text(estimate.order),
                    error_text(estimate.error),
                ]);
            }
        }
        sheet
    }

    fn property_sheet(&self) -> Sheet {
        let mut sheet = sheet_of_runs(
            "Coercivity, consistency and limit conformity (least-squares forms)",
            &["C_D", "S_D", "W_D", "error", "error / (S_D + W_D)"],
        );
        for entry in self.runs() {
            let Some(properties) = entry.run.properties else { continue };
            let ratio = properties.error / (properties.consistency + properties.conformity);
            let cells = vec![
                format!("{:.4}", properties.coercivity),
                error_text(properties.consistency),
                error_text(properties.conformity),
                error_text(properties.error),
                format!("{ratio:.2}"),
            ];
            add_run(&mut sheet, entry, cells);
        }
        sheet
    }

    fn cost_sheet(&self) -> Sheet {
        let mut sheet = sheet_of_runs("Cost", &["unknowns", "iterations", "seconds"]);
        for entry in self.runs() {
            let run = entry.run;
            let cells = vec![run.unknowns.to_string(), run.iterations.to_string(), format!("{:.3}", run.seconds)];
            add_run(&mut sheet, entry, cells);
        }
        sheet
    }
}
