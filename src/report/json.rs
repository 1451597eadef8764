//! The report as JSON. `docs/commands.md` lists the keys.

use std::path::Path;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::convergence::{Report, SeriesRun};
use crate::verify::{NORMS, Quantity, Series};

/// For `#[serde(serialize_with)]`: writes a path even if it is not valid Unicode.
pub fn as_text<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let runs: Vec<Value> = self.runs().into_iter().map(run_json).collect();
        let mut report = json!({ "case": self.title, "runs": runs, "verdict": self.verdict() });
        if self.has_errors() {
            let orders = |series: &Series| (series.scheme.to_string(), by_norm(|norm| series.fitted_order(norm)));
            report["fitted_orders"] = self.series.iter().map(orders).collect();
            report["intersection_source"] = json!(self.intersection_source());
        } else {
            self.add_estimates(&mut report);
        }
        report.serialize(serializer)
    }
}

impl Report {
    fn add_estimates(&self, report: &mut Value) {
        for series in &self.series {
            let scheme = series.scheme.to_string();
            report["richardson"][&scheme] = json!({});
            for quantity in self.quantities() {
                let Some(estimate) = self.estimate(series, quantity) else { continue };
                let slot = match quantity {
                    Quantity::Outflow(boundary) => &mut report["richardson"][&scheme][boundary],
                    Quantity::BoundaryPressure(boundary) => &mut report["richardson_mean_pressure"][&scheme][boundary],
                    Quantity::MatrixPressure => &mut report["richardson_mean_matrix_pressure"][&scheme],
                    Quantity::WellRate(well) => &mut report["richardson_wells"][&scheme][well]["rate"],
                    Quantity::WellPressure(well) => &mut report["richardson_wells"][&scheme][well]["pressure"],
                };
                *slot = json!(estimate);
            }
        }
        if let Some(enclosed) = &self.enclosed {
            report["bounds"] = json!({ "cells": enclosed.cells, "guaranteed": enclosed.is_guaranteed });
            add_quantities(&mut report["bounds"], &enclosed.intervals);
        } else if let Some(reason) = &self.unmeasured {
            report["unmeasured"] = json!(reason);
        }
    }
}

fn by_norm(value: impl Fn(usize) -> Option<f64>) -> Value {
    NORMS.iter().enumerate().map(|(norm, &name)| (name, value(norm))).collect()
}

fn run_json(entry: SeriesRun) -> Value {
    let run = entry.run;
    let mut object = json!({
        "scheme": run.scheme.to_string(),
        "cells": run.cells,
        "unknowns": run.unknowns,
        "iterations": run.iterations,
        "seconds": run.seconds,
        "solve_seconds": run.solve_seconds,
        "errors": {},
        "orders": {},
    });
    match run.errors {
        Some(errors) => {
            object["errors"] = by_norm(|norm| Some(errors[norm]));
            object["orders"] = by_norm(|norm| entry.order(norm));
        }
        None => add_quantities(&mut object, &run.quantities),
    }
    if let Some(properties) = run.properties {
        object["properties"] = json!(properties);
    }
    object
}

fn add_quantities(object: &mut Value, values: &[(Quantity, impl Serialize)]) {
    object["outflow"] = json!({});
    object["mean_pressure"] = json!({});
    for (quantity, value) in values {
        let slot = match quantity {
            Quantity::Outflow(boundary) => &mut object["outflow"][boundary],
            Quantity::BoundaryPressure(boundary) => &mut object["mean_pressure"][boundary],
            Quantity::MatrixPressure => &mut object["mean_matrix_pressure"],
            Quantity::WellRate(well) => &mut object["wells"][well]["rate"],
            Quantity::WellPressure(well) => &mut object["wells"][well]["pressure"],
        };
        *slot = json!(value);
    }
}
