//! The tables of a convergence study.

use super::convergence::{Report, SeriesRun, iterations_text, order_text};
use super::interval::interval_text;
use super::norms::{CENTRE_NORMS, L2_NORMS, Norm, all_norms};
use super::sheet::{Heading, Sheet};
use crate::error::rounded;
use crate::scheme::Method;
use crate::verify::{Basis, Enclosed, Estimate, PROVED_ORDER, Quantity};

/// So many fit across a printed page.
const QUANTITIES_PER_SHEET: usize = 4;

fn error_text(value: f64) -> String {
    if value.is_nan() { "no data".into() } else { format!("{value:.2e}") }
}

fn norm_heading(norm: &Norm) -> Heading {
    Heading::new(norm.key, &format!("${}$", norm.symbol))
}

/// An empty table with a row to come for each run; see [`add_run`].
fn sheet_of_runs(title: Heading, headings: Vec<Heading>) -> Sheet {
    Sheet::typeset(title, [vec!["scheme".into(), Heading::new("cells", "$N$")], headings].concat())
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
        let mut sheets = if self.has_errors() { self.error_sheets() } else { self.quantity_sheets() };
        if self.first_run().properties.is_some() {
            sheets.push(self.property_sheet());
        }
        sheets.push(self.cost_sheet());
        sheets.retain(|sheet| !sheet.rows.is_empty());
        sheets
    }

    fn error_sheets(&self) -> Vec<Sheet> {
        let integrated = format!("Relative L2 errors of the reconstructions, for which order {PROVED_ORDER} is proved");
        let integrated = Heading::new(&integrated, &integrated.replace("L2", "$L^{2}$"));
        let mut sheets = vec![
            self.error_sheet(integrated, &L2_NORMS),
            self.error_sheet("Relative errors at centres, whose orders are only observed".into(), &CENTRE_NORMS),
        ];
        if self.level_count() > 1 {
            sheets.push(self.fitted_order_sheet());
        }
        sheets
    }

    fn error_sheet(&self, title: Heading, norms: &[Norm]) -> Sheet {
        let headings = norms.iter().flat_map(|norm| [norm_heading(norm), "order".into()]);
        let mut sheet = sheet_of_runs(title, headings.collect());
        for entry in self.runs() {
            let Some(errors) = entry.run.errors else { continue };
            let mut cells = Vec::new();
            for norm in norms.iter().map(Norm::index) {
                cells.push(error_text(errors[norm]));
                cells.push(order_text(entry.order(norm)));
            }
            add_run(&mut sheet, entry, cells);
        }
        sheet
    }

    fn fitted_order_sheet(&self) -> Sheet {
        let headings = std::iter::once("scheme".into()).chain(all_norms().map(norm_heading));
        let mut sheet = Sheet::typeset("Observed orders, fitted to all levels".into(), headings.collect());
        for series in &self.series {
            let mut row = vec![series.scheme.to_string()];
            for norm in all_norms().map(Norm::index) {
                row.push(if series.is_exact(norm) { "exact".into() } else { order_text(series.fitted_order(norm)) });
            }
            sheet.rows.push(row);
        }
        sheet
    }

    fn quantity_sheets(&self) -> Vec<Sheet> {
        let mut sheets = Vec::new();
        let mut remaining = self.tabulated();
        while let Some(first) = remaining.first().copied() {
            let of_a_kind: Vec<_> = remaining.extract_if(.., |quantity| quantity.kind() == first.kind()).collect();
            for some in of_a_kind.chunks(QUANTITIES_PER_SHEET) {
                sheets.push(self.value_sheet(heading_of(first), some));
            }
        }
        sheets.push(self.estimate_sheet());
        sheets.extend(self.enclosed.as_ref().map(bounds_sheet));
        sheets
    }

    fn value_sheet(&self, title: Heading, quantities: &[&Quantity]) -> Sheet {
        let mut sheet = sheet_of_runs(title, quantities.iter().map(|quantity| quantity.place().into()).collect());
        for entry in self.runs() {
            let values = quantities.iter().map(|quantity| entry.run.value(quantity));
            add_run(&mut sheet, entry, values.map(value_text).collect());
        }
        sheet
    }

    fn estimate_sheet(&self) -> Sheet {
        let mut sheet = Sheet::new(
            "Limits by Richardson's method, where three levels support it",
            &["scheme", "quantity", "finest", "extrapolated", "order", "error of finest"],
        );
        sheet.name_columns = 2;
        for series in &self.series {
            let mut scheme = series.scheme.to_string();
            for quantity in self.studied() {
                let Some(estimate) = self.estimate(series, quantity) else { continue };
                sheet.rows.push(vec![
                    std::mem::take(&mut scheme),
                    quantity.to_string(),
                    rounded(estimate.finest, 7),
                    value_text(estimate.extrapolated),
                    order_text(estimate.order),
                    estimated_error_text(&estimate),
                ]);
            }
        }
        sheet
    }

    fn property_sheet(&self) -> Sheet {
        let title = "Coercivity, consistency and limit conformity (least-squares forms)";
        let typeset = "Coercivity $C_{D}$, consistency $S_{D}$ and limit conformity $W_{D}$ in their least-squares \
                       forms, and the error $E_{D}$ in the norm of $S_{D}$";
        let headings = vec![
            Heading::new("C_D", "$C_{D}$"),
            Heading::new("S_D", "$S_{D}$"),
            Heading::new("W_D", "$W_{D}$"),
            Heading::new("error", "$E_{D}$"),
            Heading::new("error / (S_D + W_D)", "$E_{D} / (S_{D} + W_{D})$"),
        ];
        let mut sheet = sheet_of_runs(Heading::new(title, typeset), headings);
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
        let mut sheet = sheet_of_runs("Cost".into(), ["unknowns", "iterations", "seconds"].map(Heading::from).into());
        for entry in self.runs().into_iter().filter(|entry| entry.run.scheme != Method::External) {
            let run = entry.run;
            let cells = vec![run.unknowns.to_string(), iterations_text(run.iterations), format!("{:.3}", run.seconds)];
            add_run(&mut sheet, entry, cells);
        }
        sheet
    }
}

fn heading_of(quantity: &Quantity) -> Heading {
    match quantity {
        Quantity::Outflow(_) => Heading::new("Outflow through each boundary", "The outflow $Q$ through each boundary"),
        Quantity::BoundaryPressure(_) | Quantity::MatrixPressure => {
            Heading::new("Mean pressure", "The mean pressure $⟨p⟩$")
        }
        Quantity::WellRate(_) => Heading::new("Rate of each well", "The rate $Q$ from each well into the rock"),
        Quantity::WellPressure(_) => Heading::new("Pressure in each well", "The pressure $p$ in each well"),
    }
}

fn value_text(value: Option<f64>) -> String {
    value.map_or("none".into(), |value| rounded(value, 7))
}

fn estimated_error_text(estimate: &Estimate) -> String {
    match estimate.basis {
        Basis::Extrapolation => error_text(estimate.error),
        // Three digits round by at most half a percent, and a bound must not round down.
        Basis::Bounds => format!("up to {}", error_text(1.005 * estimate.error)),
        Basis::LastChange => "unknown".into(),
    }
}

fn bounds_sheet(enclosed: &Enclosed) -> Sheet {
    let title = format!("The {} bounds, for the geometry as meshed with {} cells", enclosed.kind(), enclosed.cells);
    let mut sheet = Sheet::new(&title, &["quantity", "interval"]);
    for (quantity, interval) in &enclosed.intervals {
        if quantity.is_rate() || is_in_doubt(*interval) {
            sheet.rows.push(vec![quantity.to_string(), interval_text(*interval)]);
        }
    }
    sheet
}

/// Whether an interval is wider than the rounding of a value that is simply given.
pub fn is_in_doubt([low, high]: [f64; 2]) -> bool {
    high - low > 1e-13 * high.abs()
}
