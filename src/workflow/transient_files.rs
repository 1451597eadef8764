//! What `transient` writes beside its fields: the curves, and a page with the plots by which well tests are read.

use std::path::{Path, PathBuf};

use super::facts::{fact, problem_facts, program_fact};
use super::settling::verdict_on;
use super::transient::{BoundaryCurves, Transient, WellCurves};
use crate::case::{Case, Observed};
use crate::error::{Result, counted, rounded};
use crate::io::output::Output;
use crate::io::text::write_columns;
use crate::report::{Chart, Line, Page, Scale, Sheet, Text, Tone, model_entries, time_axis};
use crate::solve::transient::Run;

const POINTS_IN_DECADE: f64 = 16.0;
const EVEN_POINTS: usize = 200;
/// The plots follow so many of the last jumps closely.
const MOST_JUMPS: usize = 12;
/// So many wells get a plot of their own, and so many curves of a kind are drawn. The CSV files have all.
const MOST_CURVES: usize = 2 * Chart::CURVES_IN_FIGURE;
/// A logarithmic axis leaves out what is below this share of its largest value: for a gauge, and for a well that is driven.
const FAINTEST: [f64; 2] = [3e-3, 1e-4];

/// In order: evenly spread, and closer after the start and after each jump.
pub fn plot_times(run: &Run) -> Vec<f64> {
    let [shortest, end] = run.span;
    let jumps = run.jumps();
    let mut times: Vec<f64> = (1..=EVEN_POINTS).map(|step| end * step as f64 / EVEN_POINTS as f64).collect();
    for &jump in jumps.iter().rev().take(MOST_JUMPS).chain(&[0.0]) {
        let lags = (0..).map(|step| shortest * 10f64.powf(f64::from(step) / POINTS_IN_DECADE));
        times.extend(lags.map(|lag| jump + lag).take_while(|&time| time < end).chain([jump]));
    }
    let is_resolved = |time: f64| jumps.iter().chain(&[0.0]).all(|&jump| time <= jump || time >= jump + shortest);
    times.retain(|&time| time > 0.0 && is_resolved(time));
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < 1e-3 * shortest);
    times
}

pub fn write_curves(result: &Transient, output: &mut Output, folder: &Path) -> Result<()> {
    let mut of_wells = Vec::new();
    for (name, well) in result.wells() {
        of_wells.extend([(format!("{name}_pressure"), &well.pressure), (format!("{name}_rate"), &well.rate)]);
    }
    for (name, well) in result.wells() {
        of_wells.extend(well.head.iter().map(|head| (format!("{name}_head"), head)));
    }
    let mut of_boundaries = Vec::new();
    for (name, own) in result.boundaries() {
        of_boundaries.extend([(format!("{name}_pressure"), &own.pressure), (format!("{name}_outflow"), &own.outflow)]);
    }
    for (file, named) in [("wells.csv", of_wells), ("boundaries.csv", of_boundaries)] {
        let mut columns = vec![("time", result.times())];
        columns.extend(named.iter().map(|(name, values)| (name.as_str(), values.as_slice())));
        output.file(&folder.join(file), |out| write_columns(out, &columns))?;
    }
    Ok(())
}

/// A run's curves at the [`plot_times`].
pub struct Plots<'a> {
    pub case: &'a Case,
    pub times: &'a [f64],
    pub jumps: Vec<f64>,
    pub wells: Vec<(String, WellCurves)>,
    pub boundaries: Vec<(String, BoundaryCurves)>,
}

type Points = Vec<[f64; 2]>;

impl Plots<'_> {
    /// Returns the page's path.
    pub fn write_report(&self, result: &Transient, output: &mut Output, folder: &Path) -> Result<PathBuf> {
        let mut page = Page::new(&format!("Flow in time: {}", self.case.name));
        page.verdict(Tone::Neutral, &verdict_on("the curves", result.error_estimate));
        let shown = 0..self.wells.len().min(MOST_CURVES);
        let sections = [
            ("Drawdown", shown.clone().map(|well| self.diagnostic(well)).collect()),
            ("Recovery", shown.filter_map(|well| self.recovery(well)).collect()),
            ("Histories", self.histories()),
        ];
        for (heading, charts) in sections {
            let figures: Vec<_> = charts.iter().flat_map(Chart::figures).collect();
            if !figures.is_empty() {
                page.heading(heading);
                page.figures(figures);
            }
        }
        if self.wells.len().max(self.boundaries.len()) > MOST_CURVES {
            page.paragraph(&Text::literal(&format!("These are the first {MOST_CURVES}; the CSV files have all.")));
        }
        if !self.wells.is_empty() {
            page.table(&self.well_sheet(result));
        }
        page.heading("What was solved");
        let cells = counted(result.domain.mesh.cells, "cell");
        let mut facts = vec![fact("Flow", &format!("{} on {cells}, from {} solves", result.scheme, result.solves))];
        facts.extend(problem_facts(&result.problem));
        facts.extend(result.shortfall().map(|shortfall| fact("Refinement", shortfall)));
        facts.extend(model_entries(&self.case.text));
        facts.push(program_fact());
        page.facts(&facts);
        page.write(&self.case.text, output, folder)
    }

    fn points(&self, values: &[f64]) -> Points {
        self.times.iter().zip(values).map(|(&time, &value)| [time, value]).collect()
    }

    /// What a well's gauge has measured, as drawdowns.
    fn measured(&self, well: usize) -> Points {
        let start = self.wells[well].1.initial_pressure;
        let weight = self.case.physics.specific_weight.unwrap_or(1.0);
        let (rows, level, per_drawdown) = match &self.case.transient.observed[well] {
            None => return Vec::new(),
            Some(Observed::Pressures(rows)) => (rows, start, -weight),
            Some(Observed::Heads(rows)) => (rows, self.level_of(well), -1.0),
            Some(Observed::Drawdowns(rows)) => (rows, 0.0, 1.0),
        };
        rows.iter().map(|&[time, value]| [time, (value - level) / per_drawdown]).collect()
    }

    /// A well's head before the start; without gravity, its pressure.
    fn level_of(&self, well: usize) -> f64 {
        let WellCurves { initial_pressure, head, drawdown, .. } = &self.wells[well].1;
        head.as_ref().map_or(*initial_pressure, |head| head[0] + drawdown[0])
    }

    fn level_name(&self) -> &'static str {
        if self.case.physics.specific_weight.is_some() { "head" } else { "pressure" }
    }

    /// A well's drawdown until the first jump. For one that is held at a pressure, its rate.
    fn diagnostic(&self, well: usize) -> Chart {
        let (name, curves) = &self.wells[well];
        let has_rate = self.case.physics.wells[well].has_given_rate();
        // A pump may start late.
        let moves = |step: usize| curves.drawdown[step] != 0.0 || curves.rate[step] != 0.0;
        let first = (0..self.times.len()).find(|&step| moves(step)).map_or(0.0, |step| self.times[step]);
        let start = self.jumps.iter().copied().rfind(|&jump| jump < first).unwrap_or(0.0);
        let end = self.jumps.iter().copied().find(|&jump| jump > start).unwrap_or(f64::INFINITY);
        let in_period = |points: Points| -> Points {
            points.into_iter().filter(|&[time, _]| start < time && time <= end).map(|[t, y]| [t - start, y]).collect()
        };
        let points = in_period(self.points(if has_rate { &curves.drawdown } else { &curves.rate }));
        let measured = in_period(if has_rate { self.measured(well) } else { Vec::new() });
        let largest = points.iter().map(|point| point[1]).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        let faintest = FAINTEST[usize::from(self.case.physics.wells[well].is_driven())];
        let shown = |points: Points, sign: f64| -> Points {
            let signed = points.into_iter().map(|[time, value]| [time, sign * largest.signum() * value]);
            signed.filter(|&[_, value]| value > faintest * largest.abs()).collect()
        };
        let subject = match (has_rate, largest < 0.0) {
            (true, false) => "drawdown",
            (true, true) => "rise",
            (false, _) => "rate",
        };
        let slope_sign = if has_rate { 1.0 } else { -1.0 };
        let [slopes, measured_slopes] =
            [(&points, 0.1), (&measured, 0.4)].map(|(own, window)| shown(derivative(own, window), slope_sign));
        let dots = if measured.is_empty() { "" } else { " The dots are measured." };
        Chart {
            name: format!("drawdown_{}", well + 1),
            caption: Text::literal(&format!(
                "The {subject} at {name}, and its derivative by the logarithm of the time, until the first jump.{dots}"
            )),
            x_scale: Scale::Logarithmic,
            y_scale: Scale::Logarithmic,
            x_label: Text::marked(if self.case.physics.is_in_si() { "time $t$ in seconds" } else { "time $t$" }),
            y_label: Text::literal(&if has_rate {
                format!("{subject} of the {}", self.level_name())
            } else {
                "rate".into()
            }),
            curves: vec![
                Line { name: format!("{name}: {subject}"), points: shown(points, 1.0), dots: shown(measured, 1.0) },
                Line { name: "derivative".into(), points: slopes, dots: measured_slopes },
            ],
        }
    }

    /// Theis's plot, if all pumps have stopped at the last jump.
    fn recovery(&self, well: usize) -> Option<Chart> {
        let stop = *self.jumps.last()?;
        let after = self.times.partition_point(|&time| time <= stop);
        let flows_in = |steps: std::ops::Range<usize>| {
            self.wells.iter().any(|(_, own)| own.rate[steps.clone()].iter().any(|&rate| rate != 0.0))
        };
        if flows_in(after..self.times.len()) || !flows_in(0..after) {
            return None;
        }
        let by_ratio = |points: Points| -> Points {
            points
                .into_iter()
                .filter(|&[time, _]| time > stop)
                .map(|[time, left]| [time / (time - stop), left])
                .collect()
        };
        let (name, curves) = &self.wells[well];
        let points = by_ratio(self.points(&curves.drawdown));
        Some(Chart {
            name: format!("recovery_{}", well + 1),
            caption: Text::literal(&format!(
                "The drawdown that is left at {name}, a time t′ after the pumps stop at t = {}. Time runs to the left.",
                rounded(stop, 6)
            )),
            x_scale: Scale::Logarithmic,
            y_scale: Scale::Linear,
            x_label: Text::marked("$t / t′$"),
            y_label: Text::literal(&format!("drawdown of the {}", self.level_name())),
            curves: vec![Line { name: name.clone(), points, dots: by_ratio(self.measured(well)) }],
        })
    }

    fn histories(&self) -> Vec<Chart> {
        let (x_label, unit) = time_axis("time $t$", self.times[self.times.len() - 1], self.case.physics.is_in_si());
        let scaled =
            |points: Points| -> Points { points.into_iter().map(|[time, value]| [time / unit, value]).collect() };
        let line = |name: &String, values: &[f64]| Line::from((name.clone(), scaled(self.points(values))));
        let level = |(well, (name, own)): (usize, &(String, WellCurves))| {
            let dots = self.measured(well).into_iter().map(|[time, fall]| [time, self.level_of(well) - fall]);
            Line { dots: scaled(dots.collect()), ..line(name, own.head.as_ref().unwrap_or(&own.pressure)) }
        };
        let chart = |name: &str, quantity: &str, place: &str, mut curves: Vec<Line>| {
            curves.truncate(MOST_CURVES);
            Chart {
                name: name.into(),
                caption: Text::literal(&format!("The {quantity} {place}.")),
                x_scale: Scale::Linear,
                y_scale: Scale::Linear,
                x_label: x_label.clone(),
                y_label: Text::literal(quantity),
                curves,
            }
        };
        let rates = self.wells.iter().map(|(name, own)| line(name, &own.rate));
        let outflows = self.boundaries.iter().map(|(name, own)| line(name, &own.outflow));
        vec![
            chart("levels", self.level_name(), "in each well", self.wells.iter().enumerate().map(level).collect()),
            chart("rates", "rate", "of each well; pumping is negative", rates.collect()),
            chart("outflows", "outflow", "through each boundary", outflows.collect()),
        ]
    }

    fn well_sheet(&self, result: &Transient) -> Sheet {
        let title = format!("The {} in each well", self.level_name());
        let mut sheet =
            Sheet::new(&title, &["well", "before the start", "largest drawdown", "at time", "last drawdown"]);
        for (well, (name, own)) in result.wells().enumerate() {
            let [time, largest] = result.largest_drawdown(own);
            let numbers = [self.level_of(well), largest, time, own.drawdown[own.drawdown.len() - 1]];
            sheet.rows.push(std::iter::once(name.into()).chain(numbers.map(|number| rounded(number, 5))).collect());
        }
        sheet
    }
}

impl Transient {
    /// The time at which a well's drawdown is largest in size, and that drawdown.
    pub(crate) fn largest_drawdown(&self, well: &WellCurves) -> [f64; 2] {
        let points = self.times.iter().zip(&well.drawdown).map(|(&time, &value)| [time, value]);
        points.max_by(|a, b| a[1].abs().total_cmp(&b[1].abs())).unwrap_or_default()
    }
}

/// By the logarithm of the time, from the nearest points that are a `window` of it away on each side (Bourdet's).
fn derivative(points: &[[f64; 2]], window: f64) -> Points {
    let at_point = |&[time, value]: &[f64; 2]| {
        let before = points[points.partition_point(|own| own[0] <= time * (-window).exp()).checked_sub(1)?];
        let after = *points.get(points.partition_point(|own| own[0] < time * window.exp()))?;
        let [left, right] = [(time / before[0]).ln(), (after[0] / time).ln()];
        Some([time, ((value - before[1]) / left * right + (after[1] - value) / right * left) / (left + right)])
    };
    points.iter().filter_map(at_point).collect()
}
