//! What a solve found.

use super::Summary;
use super::bounds::BoundedRow;
use super::comparison::comparison_sheets;
use crate::choice;
use crate::error::{counted, rounded};
use crate::flow::WellFlow;
use crate::report::{is_in_doubt, range_text};
use crate::workflow::comparison::RunSummaries;
use crate::workflow::intervals::BoundaryIntervals;
use crate::workflow::run_summary::{RunSummary, Seconds};
use crate::workflow::solve::SolveOutcome;

impl From<&SolveOutcome> for Summary {
    fn from(outcome: &SolveOutcome) -> Self {
        let mut summary = Self::new(outcome);
        let is_adapted = !outcome.error.adaptation.is_empty();
        match &outcome.runs {
            RunSummaries::One(run) if is_adapted => {
                summary.describe_domain(&run.domain);
                summary.line(
                    "refined",
                    format!("in {}, to {} unknowns", counted(outcome.error.adaptation.len(), "step"), run.unknowns),
                );
                summary.lines("recharge", recharge_lines(run));
                summary.lines("wells", run.wells.iter().map(well_text));
                summary.lines("cavities", cavity_lines(run).into_iter());
                summary.line(
                    "seconds",
                    format!("{:.1}", run.seconds.read + run.seconds.topology + run.seconds.solve + run.seconds.write),
                );
            }
            RunSummaries::One(run) => describe_run(run, &mut summary),
            RunSummaries::Several(comparison) => {
                summary.describe_domain(&comparison.domain);
                for sheet in comparison_sheets(comparison) {
                    summary.paragraph(&sheet.plain());
                }
                summary.blank_line();
            }
        }
        if let Some(bounds) = outcome.bounds() {
            summary.describe_bounds(
                &bounds.certainty,
                &bounded_rows(bounds, if is_adapted { &[] } else { outcome.runs.all() }),
            );
        }
        summary.describe_error_report(&outcome.error);
        if let Some(output) = &outcome.output {
            summary.line("wrote", output);
        }
        if let Some(report) = &outcome.report {
            summary.line("", report);
        }
        summary
    }
}

fn describe_run(run: &RunSummary, summary: &mut Summary) {
    summary.describe_domain(&run.domain);
    let method = match run.iterations {
        0 => "solved directly".into(),
        count => format!("{count} iterations of {}", choice::name(run.solver)),
    };
    summary.line("scheme", format!("{}, {} unknowns, {method}", run.scheme, run.unknowns));

    let in_rock = run.domain.mesh.has_rock.then(|| format!("matrix {}", range_text(run.matrix_pressure)));
    let in_fractures = run.fracture_pressure.map(|range| format!("fractures {}", range_text(range)));
    summary.line("pressure", in_rock.into_iter().chain(in_fractures).collect::<Vec<_>>().join(", "));
    summary.lines("outflow", run.outflow.iter().map(|(name, rate)| format!("{name}: {}", rounded(*rate, 6))));
    summary.lines("recharge", recharge_lines(run));
    summary.lines("wells", run.wells.iter().map(well_text));
    summary.lines("cavities", cavity_lines(run).into_iter());
    summary.line("imbalance", format!("{:.1e}", run.imbalance));

    let Seconds { read, topology, assemble, solve, write } = run.seconds;
    summary.line(
        "seconds",
        format!("read {read:.2}, topology {topology:.2}, assemble {assemble:.2}, solve {solve:.2}, write {write:.2}"),
    );
}

/// For the boundaries whose net rate hides much of what enters there.
fn recharge_lines(run: &RunSummary) -> impl ExactSizeIterator<Item = String> {
    let hidden = run
        .recharge
        .iter()
        .zip(&run.outflow)
        .filter(|((_, recharge), (_, outflow))| recharge + outflow.min(0.0) > 0.05 * recharge.max(outflow.abs()));
    hidden.map(|((name, recharge), _)| format!("{name}: {}", rounded(*recharge, 4))).collect::<Vec<_>>().into_iter()
}

/// Each cavity that water enters, and under it the fractures that give 1% of that.
fn cavity_lines(run: &RunSummary) -> Vec<String> {
    let flow_through: f64 = run.outflow.iter().map(|(_, rate)| rate.abs()).sum();
    let mut lines = Vec::new();
    for (name, flow) in run.cavities.iter().filter(|(_, flow)| flow.inflow.abs() > 1e-9 * flow_through) {
        let [inflow, from_rock] = [flow.inflow, flow.matrix_inflow].map(|rate| rounded(rate, 4));
        lines.push(format!("{name}: inflow {inflow}, of which {from_rock} from the rock"));
        let notable = flow.fracture_inflows.iter().filter(|(_, rate)| rate.abs() >= 0.01 * flow.inflow.abs());
        lines.extend(notable.map(|(fracture, rate)| format!("  {} from {fracture}", rounded(*rate, 3))));
    }
    lines
}

fn well_text(well: &WellFlow) -> String {
    let mut text = format!("{}: rate {}, pressure {}", well.name, rounded(well.rate, 6), rounded(well.pressure, 6));
    if let Some(head) = well.head {
        text += &format!(", head {}", rounded(head, 6));
    }
    if !well.fracture_rates.is_empty() {
        let in_fractures = rounded(well.fracture_rates.iter().map(|(_, rate)| rate).sum(), 4);
        text += &format!("; {in_fractures} in {}", counted(well.fracture_rates.len(), "fracture"));
    }
    if well.through_flow > 0.01 * well.rate.abs() {
        text += &format!("; {} flows through", rounded(well.through_flow, 4));
    }
    text
}

/// Of each well, the rate or else the pressure or head: whichever is not given.
fn well_rows(bounds: &BoundaryIntervals, runs: &[RunSummary]) -> Vec<BoundedRow> {
    let mut rows = Vec::new();
    for (number, (name, intervals)) in bounds.wells.iter().enumerate() {
        let (kind, interval, value_of): (&str, [f64; 2], fn(&WellFlow) -> f64) = match intervals.head {
            _ if intervals.rate[0] < intervals.rate[1] => ("rate", intervals.rate, |well| well.rate),
            Some(head) => ("head", head, |well| well.head.unwrap_or_default()),
            None => ("pressure", intervals.pressure, |well| well.pressure),
        };
        let values = runs.iter().map(|run| (run.scheme.clone(), value_of(&run.wells[number]))).collect();
        rows.push(BoundedRow { label: format!("{kind} of {name}"), interval, values });
    }
    rows
}

/// The rates, and the pressures that are not simply given.
fn bounded_rows(bounds: &BoundaryIntervals, runs: &[RunSummary]) -> Vec<BoundedRow> {
    let values = |name: &String, of_run: fn(&RunSummary) -> &Vec<(String, f64)>| {
        let value_in = |run: &RunSummary| Some((run.scheme.clone(), of_run(run).iter().find(|own| own.0 == *name)?.1));
        runs.iter().filter_map(value_in).collect()
    };
    let mut rows = Vec::new();
    for (name, interval) in &bounds.outflow {
        rows.push(BoundedRow {
            label: format!("outflow {name}"),
            interval: *interval,
            values: values(name, |run| &run.outflow),
        });
    }
    for (name, interval) in bounds.mean_pressure.iter().filter(|(_, interval)| is_in_doubt(*interval)) {
        let values = values(name, |run| &run.mean_pressure);
        rows.push(BoundedRow { label: format!("mean pressure {name}"), interval: *interval, values });
    }
    rows.extend(well_rows(bounds, runs));
    rows
}
