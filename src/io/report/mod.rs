//! The report of a convergence study, as HTML, CSV, JSON, LaTeX and SVG.

mod html;
mod plot;
mod sheet;

pub use sheet::Sheet;

use std::path::Path;

use serde_json::{Map, Value, json};

use super::output::Output;
use super::paraview::{View, write_blocks};
use super::text::{csv, exact};
use crate::error::{Result, rounded};
use crate::solve::Solution;
use crate::verify::{self, NORMS, ORDER_MARGIN, Run, Series};
use plot::{Curve, Plot};

pub struct Report {
    pub title: String,
    /// What was solved, as labelled facts.
    pub facts: Vec<(&'static str, String)>,
    pub case_text: String,
    pub series: Vec<Series>,
}

fn by_norm(value: impl Fn(usize) -> Option<f64>) -> Value {
    NORMS.iter().enumerate().map(|(norm, &name)| (name, value(norm))).collect()
}

fn error_text(value: f64) -> String {
    format!("{value:.2e}")
}

fn order_text(order: Option<f64>) -> String {
    order.map_or(String::new(), |order| format!("{order:.2}"))
}

impl Report {
    pub fn has_errors(&self) -> bool {
        self.series[0].runs[0].errors.is_some()
    }

    fn runs(&self) -> impl Iterator<Item = (&Series, usize, &Run)> {
        self.series
            .iter()
            .flat_map(|series| series.runs.iter().enumerate().map(move |(level, run)| (series, level, run)))
    }

    /// The scheme and norm of each order that falls short of the expected one.
    fn shortfalls(&self) -> Vec<String> {
        let short = |series: &Series, norm: usize| {
            series.reaches(norm, series.expected_order(norm) - ORDER_MARGIN) == Some(false)
        };
        let pairs = self.series.iter().flat_map(|series| (0..NORMS.len()).map(move |norm| (series, norm)));
        let describe = |(series, norm): (&Series, usize)| {
            format!(
                "{} {} ({} for {})",
                series.scheme,
                NORMS[norm],
                order_text(series.finest_order(norm)),
                series.expected_order(norm)
            )
        };
        pairs.filter(|&(series, norm)| short(series, norm)).map(describe).collect()
    }

    pub fn verdict(&self) -> String {
        match (self.series[0].runs.len(), self.has_errors(), &self.shortfalls()[..]) {
            (1, ..) => "One level shows no order of convergence; give two or more.".into(),
            (_, false, _) => {
                "The case has no exact solution, so the boundary rates are extrapolated by Richardson's method.".into()
            }
            (_, true, []) => {
                format!("Passed: on the two finest meshes, every norm reaches its expected order less {ORDER_MARGIN}.")
            }
            (_, true, shortfalls) => {
                format!("Below the expected order on the two finest meshes: {}.", shortfalls.join(", "))
            }
        }
    }

    pub fn json(&self) -> Value {
        let run = |(series, level, run): (&Series, usize, &Run)| {
            let mut entry = json!({
                "scheme": run.scheme, "cells": run.cells, "unknowns": run.unknowns, "iterations": run.iterations,
                "seconds": run.seconds, "solve_seconds": run.solve_seconds,
                "errors": run.errors.map_or(json!({}), |errors| by_norm(|norm| Some(errors[norm]))),
                "orders": run.errors.map_or(json!({}), |_| by_norm(|norm| series.order(norm, level))),
            });
            if !self.has_errors() {
                entry["outflow"] = run.outflows.iter().cloned().collect();
            }
            run.properties.inspect(|properties| entry["properties"] = json!(properties));
            entry
        };
        let by_scheme = |value: &dyn Fn(&Series) -> Value| -> Map<_, _> {
            self.series.iter().map(|s| (s.scheme.to_string(), value(s))).collect()
        };
        let mut report =
            json!({ "case": self.title, "runs": self.runs().map(run).collect::<Vec<_>>(), "verdict": self.verdict() });
        if self.has_errors() {
            report["fitted_orders"] = by_scheme(&|series| by_norm(|norm| series.fitted_order(norm))).into();
            report["intersection_source"] = json!(self.intersection_source());
        } else {
            report["richardson"] = by_scheme(&|series| {
                series.richardson().into_iter().map(|(name, estimate)| (name, json!(estimate))).collect()
            })
            .into();
        }
        report
    }

    pub fn intersection_source(&self) -> Option<f64> {
        self.series[0].runs.last()?.intersection_source
    }

    fn csv(&self) -> String {
        let columns = |(series, level, run): (&Series, usize, &Run)| {
            let mut columns: Vec<(String, Option<f64>)> =
                [("cells", run.cells), ("unknowns", run.unknowns), ("iterations", run.iterations)]
                    .map(|(name, count)| (name.into(), Some(count as f64)))
                    .into();
            columns.push(("seconds".into(), Some(run.seconds)));
            match run.errors {
                Some(errors) => {
                    columns.extend(NORMS.iter().zip(errors).map(|(&name, error)| (name.into(), Some(error))));
                    columns.extend(
                        NORMS
                            .iter()
                            .enumerate()
                            .map(|(norm, name)| (format!("order_{name}"), series.order(norm, level))),
                    );
                }
                None => {
                    columns.extend(run.outflows.iter().map(|(name, rate)| (format!("outflow_{name}"), Some(*rate))))
                }
            }
            if let Some(p) = run.properties {
                let named = [
                    ("coercivity", p.coercivity),
                    ("consistency", p.consistency),
                    ("conformity", p.conformity),
                    ("error", p.error),
                ];
                columns.extend(named.map(|(name, value)| (name.into(), Some(value))));
            }
            (run.scheme, columns)
        };
        let rows: Vec<_> = self.runs().map(columns).collect();
        let mut text = rows[0].1.iter().fold("scheme".to_owned(), |line, column| line + "," + &csv(&column.0)) + "\n";
        for (scheme, columns) in rows {
            text += &(columns
                .iter()
                .fold(scheme.to_string(), |line, column| line + "," + &column.1.map(exact).unwrap_or_default())
                + "\n");
        }
        text
    }

    /// A table with a row for each run, which starts with the scheme and the number of cells.
    fn sheet(&self, title: &str, header: Vec<String>, row: impl Fn(&Series, usize, &Run) -> Vec<String>) -> Sheet {
        let start = |level: usize, run: &Run| {
            vec![if level == 0 { run.scheme.to_string() } else { String::new() }, run.cells.to_string()]
        };
        let rows =
            self.runs().map(|(series, level, run)| [start(level, run), row(series, level, run)].concat()).collect();
        Sheet { title: title.into(), header: [vec!["scheme".into(), "cells".into()], header].concat(), rows }
    }

    pub fn sheets(&self) -> Vec<Sheet> {
        let names = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>();
        let mut sheets = Vec::new();
        if self.has_errors() {
            for (title, norms) in
                [("Relative errors at centres", 3..6), ("Relative L2 errors of the reconstructions", 0..3)]
            {
                let header = norms.clone().flat_map(|norm| names(&[NORMS[norm], "order"])).collect();
                sheets.push(self.sheet(title, header, |series, level, _| {
                    norms
                        .clone()
                        .flat_map(|norm| {
                            [error_text(series.errors(norm)[level][1]), order_text(series.order(norm, level))]
                        })
                        .collect()
                }));
            }
            let orders = |series: &Series| {
                let entry = |norm: usize| {
                    if series.is_exact(norm) {
                        "exact".into()
                    } else {
                        format!("{} ({})", order_text(series.fitted_order(norm)), series.expected_order(norm))
                    }
                };
                std::iter::once(series.scheme.to_string()).chain((0..NORMS.len()).map(entry)).collect()
            };
            let (title, header) =
                ("Orders fitted to all levels (and expected)".into(), names(&[&["scheme"][..], &NORMS].concat()));
            sheets.push(Sheet { title, header, rows: self.series.iter().map(orders).collect() });
        } else {
            let header = self.series[0].runs[0].outflows.iter().map(|outflow| outflow.0.clone()).collect();
            sheets.push(self.sheet("Outflow through each boundary", header, |_, _, run| {
                run.outflows.iter().map(|outflow| rounded(outflow.1, 7)).collect()
            }));
            let estimates = self
                .series
                .iter()
                .flat_map(|series| series.richardson().into_iter().map(move |estimate| (series.scheme, estimate)));
            let rows = estimates.map(|(scheme, (name, estimate))| {
                let limit = estimate.extrapolated.map_or("none".into(), |limit| rounded(limit, 7));
                vec![
                    scheme.to_string(),
                    name.into(),
                    rounded(estimate.finest, 7),
                    limit,
                    order_text(estimate.order),
                    error_text(estimate.error),
                ]
            });
            let header = names(&["scheme", "boundary", "finest", "extrapolated", "order", "error of finest"]);
            sheets.push(Sheet {
                title: "Richardson estimates, from three levels that converge monotonically".into(),
                header,
                rows: rows.collect(),
            });
        }
        if self.series[0].runs[0].properties.is_some() {
            let header = names(&["C_D", "S_D", "W_D", "error", "error / (S_D + W_D)"]);
            sheets.push(self.sheet(
                "Coercivity, consistency and limit conformity (least-squares forms)",
                header,
                |_, _, run| {
                    let row = |p: verify::Properties| {
                        let ratio = order_text(Some(p.error / (p.consistency + p.conformity)));
                        vec![
                            format!("{:.4}", p.coercivity),
                            error_text(p.consistency),
                            error_text(p.conformity),
                            error_text(p.error),
                            ratio,
                        ]
                    };
                    run.properties.map(row).unwrap_or_default()
                },
            ));
        }
        sheets.push(self.sheet("Cost", names(&["unknowns", "iterations", "seconds"]), |_, _, run| {
            vec![run.unknowns.to_string(), run.iterations.to_string(), format!("{:.3}", run.seconds)]
        }));
        sheets
    }

    /// Each plot with its file's name.
    fn plots(&self) -> Vec<(String, Plot)> {
        let plot = |[x, y]: [&str; 2], slopes: Vec<f64>, points: &dyn Fn(&Series) -> Vec<[f64; 2]>| Plot {
            labels: [x.into(), y.into()],
            slopes,
            curves: self.series.iter().map(|series| Curve { scheme: series.scheme, points: points(series) }).collect(),
        };
        const SIZE: &str = "mesh size, cells^(-1/d)";
        let mut plots = Vec::new();
        if self.has_errors() {
            for norm in [3, 4, 5, 0, 1, 2] {
                plots.push((
                    NORMS[norm].into(),
                    plot([SIZE, NORMS[norm]], vec![1.0, 2.0], &|series| series.errors(norm)),
                ));
            }
            let timed = |series: &Series| {
                series.runs.iter().zip(series.errors(3)).map(|(run, point)| [run.seconds, point[1]]).collect()
            };
            plots.push(("time".into(), plot(["seconds to assemble and solve", "centre_sol"], Vec::new(), &timed)));
        }
        for (k, (name, _)) in self.series[0].runs[0].outflows.iter().enumerate().filter(|_| !self.has_errors()) {
            let changes = |series: &Series| {
                series.runs.array_windows().map(|[a, b]| [b.size, (b.outflows[k].1 - a.outflows[k].1).abs()]).collect()
            };
            plots.push((
                format!("outflow_{}", k + 1),
                plot([SIZE, &format!("change in outflow: {name}")], vec![1.0, 2.0], &changes),
            ));
        }
        if self.series[0].runs[0].properties.is_some() {
            let property = |of: fn(verify::Properties) -> f64| {
                move |series: &Series| {
                    series.runs.iter().filter_map(|run| Some([run.size, of(run.properties?)])).collect()
                }
            };
            plots.push(("consistency".into(), plot([SIZE, "S_D"], vec![1.0], &property(|p| p.consistency))));
            plots.push(("conformity".into(), plot([SIZE, "W_D"], vec![1.0], &property(|p| p.conformity))));
        }
        plots
    }

    pub fn write(&self, output: &mut Output, folder: &Path) -> Result<()> {
        let (sheets, plots) = (self.sheets(), self.plots());
        let pictures: Vec<_> = plots.iter().filter_map(|(name, plot)| Some((name, plot.svg()?))).collect();
        pictures.iter().try_for_each(|(name, svg)| output.text(&folder.join(format!("{name}.svg")), svg))?;
        output.text(
            &folder.join("report.html"),
            &html::page(self, &sheets, pictures.iter().map(|picture| picture.1.as_str())),
        )?;
        output.text(
            &folder.join("report.tex"),
            &sheets.iter().map(|sheet| sheet.latex(&self.title)).collect::<String>(),
        )?;
        output.text(&folder.join("report.csv"), &self.csv())?;
        output.json(&folder.join("report.json"), &self.json())
    }
}

/// Writes `error.vtm`: the solution, with `exact` and `error` at the centres.
pub fn write_error_field(output: &mut Output, folder: &Path, solution: &Solution) -> Result<()> {
    let (form, [in_cells, in_faces]) = (&solution.form, verify::exact_at_centres(solution)?);
    let compared = |mut view: View, exact: Vec<f64>, pressure: &(dyn Fn(usize) -> f64 + Sync)| {
        view.add("exact", |item| exact[item]);
        view.add("error", |item| pressure(item) - exact[item]);
        view.grid
    };
    let matrix = compared(solution.matrix_view()?, in_cells, &|cell| solution.pressure(cell));
    let fractures = compared(solution.fracture_view()?, in_faces, &|face| {
        solution.fracture_pressure(crate::index::FractureFaceId::new(face))
    });
    write_blocks(output, folder, "error", form.problem.mesh(), vec![("matrix", matrix), ("fractures", fractures)])
}
