//! The page that `solve --report` writes.

use super::drawings::{Drawings, narrowing_chart};
use super::facts::{fact, problem_facts, program_fact};
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::run_summary::RunSummary;
use crate::case::Case;
use crate::error::{Result, counted, rounded};
use crate::flow::WellFlow;
use crate::problem::Problem;
use crate::report::{
    Fact, Page, Sheet, Text, Tone, interval_text, is_in_doubt, iterations_text, model_entries, range_text,
};

/// What a case with a point source is told.
pub(super) const POINT_PRESSURE: &str = "a point source's own pressure depends on the mesh and the scheme, and so may \
    the lowest or the highest pressure; read the pressure at a distance from the point, along a [[line]], or use a [[well]]";

const WHAT_IS_BOUNDED: &str = "The intervals are for the exact solution of the case as it is written.";

pub fn report_page(
    case: &Case,
    problem: &Problem,
    runs: &[RunSummary],
    error: &ErrorReport<BoundaryIntervals>,
    drawings: Drawings,
) -> Result<Page> {
    let mut page = Page::new(&format!("Flow: {}", case.name));
    let (tone, verdict) = verdict(error);
    page.verdict(tone, &verdict);
    page.heading("What was solved");
    page.facts(&facts(case, problem, &runs[0]));

    page.heading("Rates and pressures");
    let columns = Columns { runs, bounds: error.bounds.as_ref(), is_refined: !error.adaptation.is_empty() };
    for sheet in columns.boundary_sheets() {
        page.table(&sheet);
    }
    if let Some(bounds) = columns.bounds {
        page.paragraph(&Text::literal(WHAT_IS_BOUNDED));
        for assumption in &bounds.certainty.assumes {
            page.paragraph(&Text::literal(&format!("The intervals assume that {}.", assumption.message)));
        }
    }
    page.table(&columns.run_sheet());
    if !case.physics.points.is_empty() {
        page.paragraph(&Text::literal(&format!("Note: {POINT_PRESSURE}.")));
    }
    if columns.is_refined {
        page.table(&refinement_sheet(error));
    }

    page.figures(narrowing_chart(&error.adaptation));
    drawings.add_to(&mut page, case, problem)?;
    Ok(page)
}

fn verdict(error: &ErrorReport<BoundaryIntervals>) -> (Tone, String) {
    let Some(BoundaryIntervals { certainty, .. }) = &error.bounds else {
        let reason = error.unmeasured.as_deref().unwrap_or("bounds are turned off");
        return (Tone::Neutral, format!("The error was not measured: {reason}."));
    };
    let percent = rounded(100.0 * certainty.accuracy, 2);
    let verdict = match &certainty.reason {
        None => format!(
            "The true values are guaranteed to be in the intervals below, whose half-widths are within {percent}%."
        ),
        Some(reason) => format!(
            "The intervals below have half-widths within {percent}%. They are estimates and no proof, as {reason}."
        ),
    };
    match &error.shortfall {
        Some(shortfall) => (Tone::Failed, format!("{verdict} Refinement stopped short: {shortfall}.")),
        None if error.adaptation.is_empty() => {
            (Tone::Neutral, format!("{verdict} A scheme's own value may be outside."))
        }
        None => (Tone::Passed, verdict),
    }
}

fn facts(case: &Case, problem: &Problem, run: &RunSummary) -> Vec<Fact> {
    let mesh = &run.domain.mesh;
    let mut facts = problem_facts(problem);
    facts.push(fact("Mesh", &format!("{}, {} vertices", counted(mesh.cells, "cell"), mesh.vertices)));
    facts.extend(model_entries(&case.text));
    facts.push(program_fact());
    facts
}

/// The runs side by side, and beside them the intervals.
struct Columns<'a> {
    runs: &'a [RunSummary],
    bounds: Option<&'a BoundaryIntervals>,
    is_refined: bool,
}

type ByBoundary<T> = [(String, T)];

impl Columns<'_> {
    fn boundary_sheets(&self) -> Vec<Sheet> {
        let rates = self.bounds.map(|bounds| &bounds.outflow[..]);
        let pressures = self.bounds.map(|bounds| &bounds.mean_pressure[..]);
        let mut sheets = vec![
            self.boundary_sheet("The outflow through each boundary", |run| &run.outflow, rates),
            self.boundary_sheet("The mean pressure on each boundary", |run| &run.mean_pressure, pressures),
        ];
        sheets.push(self.well_sheet());
        sheets.retain(|sheet| !sheet.rows.is_empty());
        sheets
    }

    fn well_sheet(&self) -> Sheet {
        let mut header = self.header("well");
        header.extend(self.bounds.map(|_| "interval"));
        let mut sheet = Sheet::new("Each well's rate into the rock, and its pressure at its first point", &header);
        for (number, well) in self.runs[0].wells.iter().enumerate() {
            let intervals = self.bounds.map(|bounds| &bounds.wells[number].1);
            let mut add_row = |what: &str, value_of: &dyn Fn(&WellFlow) -> f64, interval: Option<[f64; 2]>| {
                let mut row =
                    self.row(&format!("{}: {what}", well.name), |run| rounded(value_of(&run.wells[number]), 6));
                row.extend(intervals.map(|_| interval.map(bounds_text).unwrap_or_default()));
                sheet.rows.push(row);
            };
            add_row("rate", &|well| well.rate, intervals.map(|intervals| intervals.rate));
            add_row("pressure", &|well| well.pressure, intervals.map(|intervals| intervals.pressure));
            if well.head.is_some() {
                add_row("head", &|well| well.head.unwrap_or_default(), intervals.and_then(|intervals| intervals.head));
            }
            if !well.fracture_rates.is_empty() {
                add_row("rate into the matrix", &|well| well.matrix_rate, None);
            }
            for (place, (fracture, _)) in well.fracture_rates.iter().enumerate() {
                let rate_of = |well: &WellFlow| well.fracture_rates.get(place).map_or(0.0, |(_, rate)| *rate);
                add_row(&format!("rate into {fracture}"), &rate_of, None);
            }
        }
        sheet
    }

    fn boundary_sheet(
        &self,
        title: &str,
        values_of: fn(&RunSummary) -> &ByBoundary<f64>,
        intervals: Option<&ByBoundary<[f64; 2]>>,
    ) -> Sheet {
        let mut header = self.header("boundary");
        header.extend(intervals.map(|_| "interval"));
        let mut sheet = Sheet::new(title, &header);

        // Boundaries that touch have one interval for their sum, under a name of its own.
        let mut names: Vec<&String> = values_of(&self.runs[0]).iter().map(|(name, _)| name).collect();
        for (name, _) in intervals.unwrap_or_default() {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        for name in names {
            let mut row = vec![name.clone()];
            for run in self.runs {
                row.push(named(values_of(run), name).map(|value| rounded(value, 6)).unwrap_or_default());
            }
            if let Some(intervals) = intervals {
                row.push(named(intervals, name).map(bounds_text).unwrap_or_default());
            }
            sheet.rows.push(row);
        }
        sheet
    }

    fn run_sheet(&self) -> Sheet {
        let mut sheet = Sheet::new("The range of the pressure, and the solve", &self.header(""));
        if self.runs[0].domain.mesh.has_rock {
            sheet.rows.push(self.row("matrix pressure", |run| range_text(run.matrix_pressure)));
        }
        if self.runs[0].fracture_pressure.is_some() {
            sheet
                .rows
                .push(self.row("fracture pressure", |run| run.fracture_pressure.map(range_text).unwrap_or_default()));
        }
        sheet.rows.push(self.row("imbalance", |run| rounded(run.imbalance, 2)));
        sheet.rows.push(self.row("unknowns", |run| run.unknowns.to_string()));
        sheet.rows.push(self.row("iterations", |run| iterations_text(run.iterations)));
        sheet
    }

    fn header<'a>(&'a self, first: &'a str) -> Vec<&'a str> {
        let heading = |run: &'a RunSummary| if self.is_refined { "best estimate" } else { &run.scheme };
        std::iter::once(first).chain(self.runs.iter().map(heading)).collect()
    }

    fn row(&self, label: &str, cell: impl Fn(&RunSummary) -> String) -> Vec<String> {
        std::iter::once(label.into()).chain(self.runs.iter().map(cell)).collect()
    }
}

fn named<T: Copy>(values: &ByBoundary<T>, name: &str) -> Option<T> {
    values.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
}

fn bounds_text(interval: [f64; 2]) -> String {
    if is_in_doubt(interval) { interval_text(interval) } else { rounded(interval[0], 9) }
}

fn refinement_sheet(error: &ErrorReport<BoundaryIntervals>) -> Sheet {
    let mut sheet = Sheet::new("The steps of the refinement", &["step", "cells", "unknowns", "half-width", "seconds"]);
    for (number, step) in (1..).zip(&error.adaptation) {
        sheet.rows.push(vec![
            number.to_string(),
            step.cells.to_string(),
            step.unknowns.to_string(),
            format!("{} %", rounded(100.0 * step.accuracy, 2)),
            format!("{:.2}", step.seconds),
        ]);
    }
    sheet
}
