//! What `transport` writes beside its fields: the curves, and a page.

use std::path::{Path, PathBuf};

use super::transport::Transport;
use crate::case::Case;
use crate::error::{Result, counted, rounded};
use crate::io::output::Output;
use crate::io::text::write_columns;
use crate::limits;
use crate::report::{Chart, Page, Scale, Sheet, Text, Tone, time_axis};
use crate::tracer::FlowGraph;

/// A page plots so many curves of a kind. The CSV files have all.
const MOST_CURVES: usize = 10 * Chart::CURVES_IN_FIGURE;

type Curve<'a> = (&'a str, &'a [f64]);

/// Fails if memory cannot hold some curves with a value for each step, and their plots if those are drawn.
pub fn require_room_for_curves(curves: usize, steps: usize, are_drawn: bool) -> Result<()> {
    // A number takes 8 bytes, in a list that grows by doubling. A chart copies each point of its curves, a figure
    // copies those of its own twice more, and one curve at a time is text.
    let of_values = 16 * (1 + curves);
    let of_plots = 16 * curves.min(MOST_CURVES) + 48 * curves.min(Chart::CURVES_IN_FIGURE) + 64;
    let per_step = of_values + if are_drawn { of_plots } else { 0 };
    limits::require_memory(
        steps as f64 * per_step as f64,
        &format!("keeping {} of {steps} steps", counted(curves, "curve")),
        "ask for fewer `steps`, and more `substeps` in their place",
    )
}

/// Curves of one kind.
pub struct CurveSet<'a> {
    pub heading: &'a str,
    /// Of its files.
    pub name: &'a str,
    pub caption: &'a str,
    pub axis: &'a str,
    pub curves: Vec<Curve<'a>>,
}

/// Each set as a CSV file, and as plots on a page.
pub fn write_curves(
    case: &Case,
    times: &[f64],
    sets: &[CurveSet],
    page: &mut Page,
    output: &mut Output,
    folder: &Path,
) -> Result<()> {
    for set in sets {
        let CurveSet { heading, name, curves, .. } = set;
        let columns = [&[("time", times)], &curves[..]].concat();
        output.file(&folder.join(format!("{name}.csv")), |out| write_columns(out, &columns))?;
        if !curves.is_empty() {
            page.heading(heading);
            page.figures(chart_of(case, times, set).figures());
        }
        if curves.len() > MOST_CURVES {
            page.paragraph(&Text::literal(&format!("These are the first {MOST_CURVES}; {name}.csv has all.")));
        }
    }
    Ok(())
}

/// Returns the page's path.
pub fn write_files(
    case: &Case,
    graph: &FlowGraph,
    result: &Transport,
    output: &mut Output,
    folder: &Path,
) -> Result<PathBuf> {
    let mut page = Page::new(&format!("Transport: {}", case.name));
    let [low, high] = result.concentration_range().map(|value| rounded(value, 6));
    let verdict = format!(
        "The mass balances to {}, and concentrations stay from {low} to {high}. {}",
        rounded(result.mass_imbalance(), 2),
        result.flow.verdict_on("the curves")
    );
    page.verdict(Tone::Neutral, &verdict);
    let set = |heading, name, caption, curves| CurveSet { heading, name, caption, axis: "concentration $c$", curves };
    let sets = [
        set(
            "Breakthrough",
            "breakthrough",
            "The flux-weighted concentration at each outlet.",
            result.breakthrough().collect(),
        ),
        set("Regions", "regions", "The mean concentration in each region.", result.regions().collect()),
    ];
    write_curves(case, result.times(), &sets, &mut page, output, folder)?;
    page.heading("Outlets and mass");
    if result.breakthrough().len() > 0 {
        page.table(&outlet_sheet(graph, result));
    }
    page.table(&mass_sheet(result));
    page.heading("What was solved");
    let mut facts = result.flow.facts(case, &graph.problem);
    facts.insert(0, super::facts::fact("Transport", &result.method()));
    page.facts(&facts);
    page.write(&case.text, output, folder)
}

impl Transport {
    /// The order and the steps, in words.
    pub(crate) fn method(&self) -> String {
        let substeps = if self.substeps > 1 { format!(" of {} substeps", self.substeps) } else { String::new() };
        format!("order {}, {}{substeps} to t = {}", self.order, counted(self.steps, "step"), rounded(self.end, 6))
    }

    /// The first time at which a curve is highest, and its value then.
    pub(crate) fn peak_of(&self, curve: &[f64]) -> [f64; 2] {
        let points = self.times().iter().zip(curve).map(|(&time, &value)| [time, value]);
        points.reduce(|peak, point| if point[1] > peak[1] { point } else { peak }).unwrap_or_default()
    }
}

fn chart_of(case: &Case, times: &[f64], set: &CurveSet) -> Chart {
    let (x_label, unit) = time_axis("time $t$", times[times.len() - 1], case.physics.is_in_si());
    let points = |curve: &[f64]| times.iter().zip(curve).map(|(&time, &value)| [time / unit, value]).collect();
    Chart {
        name: set.name.into(),
        caption: Text::literal(set.caption),
        x_scale: Scale::Linear,
        y_scale: Scale::Linear,
        x_label,
        y_label: Text::marked(set.axis),
        curves: set.curves.iter().take(MOST_CURVES).map(|&(name, curve)| (name.into(), points(curve)).into()).collect(),
    }
}

fn outlet_sheet(graph: &FlowGraph, result: &Transport) -> Sheet {
    let mut sheet =
        Sheet::new("The concentration at each outlet", &["outlet", "outflow", "highest", "at time", "at the end"]);
    let outlets = graph.openings.iter().filter(|opening| opening.is_outlet());
    for (opening, (name, curve)) in outlets.zip(result.breakthrough()) {
        let [time, peak] = result.peak_of(curve);
        let numbers = [opening.outflow, peak, time, curve[curve.len() - 1]];
        sheet.rows.push(std::iter::once(name.into()).chain(numbers.map(|number| rounded(number, 5))).collect());
    }
    sheet
}

fn mass_sheet(result: &Transport) -> Sheet {
    let mass = result.mass();
    let mut sheet = Sheet::new("The tracer's mass, dissolved and sorbed", &["", "mass"]);
    let rows = [
        ("at the start", mass.initial),
        ("entered", mass.entered),
        ("left", mass.left),
        ("decayed", mass.decayed),
        ("at the end", mass.stored),
    ];
    sheet.rows = rows.map(|(label, value)| vec![label.into(), rounded(value, 6)]).into();
    sheet
}
