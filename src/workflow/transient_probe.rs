//! What must settle of a run in time.

use super::settling::{Change, Reading, Settling};
use crate::error::Result;
use crate::expr::span;
use crate::problem::Formula;
use crate::solve::transient::{FAINT, Run, Wanted};
use crate::tracer::unseen::relative_doubt;

/// A pumped well that has recovered to below this share of its largest change is judged by that share. Its rate is
/// judged down to a faint share.
const RECOVERED: f64 = 0.1;

/// Each curve's changes from the start, with what each of them is measured against.
pub struct Changes(Vec<Vec<[f64; 2]>>);

impl Settling for Changes {
    const SUBJECT: &str = "the curves";
    /// A layer is most accurate where its cells stay far deeper than the change.
    const STRETCH: Option<f64> = Some(40.0);
    /// The error of the cells is estimated on each mesh, so their change only has to bear that out.
    const STEPS_APART: usize = 2;
    /// Finer cells at a wall first make its layer less accurate, so they are a last resort.
    const LEFT_UNSEEN: f64 = 0.8;

    fn has_layers(&self) -> bool {
        true
    }

    fn fall(&self) -> f64 {
        2.0
    }

    fn change_from(&self, earlier: &Self, _: f64) -> Change {
        let points = self.0.iter().flatten().zip(earlier.0.iter().flatten());
        let shares =
            points.filter(|(now, before)| now[0] != before[0]).map(|(now, before)| (now[0] - before[0]).abs() / now[1]);
        Change::of(shares.fold(0.0, f64::max))
    }
}

fn range_of(changes: &[f64]) -> f64 {
    let [low, high] = span(changes.iter().copied().chain([0.0]));
    high - low
}

impl Changes {
    pub fn read(run: &Run, times: &[f64], has_coarseness: bool) -> Result<Reading<Self>> {
        let wanted = Wanted { times, snapshots: &[], look: &mut |_, _| Ok(()), has_coarseness };
        let (curves, coarseness) = run.curves(wanted)?;
        let all = || curves.wells.iter().chain(&curves.boundaries);
        // Of the pressures, and of the rates.
        let widest = [0, 1].map(|kind| all().map(|pair| range_of(&pair[kind].changes)).fold(0.0, f64::max));
        let mut judged = Vec::new();
        for (number, pair) in all().enumerate() {
            let is_pumped = run.wells.get(number).is_some_and(|well| well.is_driven());
            for ((curve, widest), least) in pair.iter().zip(widest).zip([RECOVERED, FAINT]) {
                let range = range_of(&curve.changes).max(FAINT * widest);
                let rates = &pair[1].changes;
                let mut largest: f64 = 0.0;
                let scale_at = |(step, &change): (usize, &f64)| {
                    largest = largest.max(change.abs());
                    // Until it starts, a well is a gauge.
                    let has_started = is_pumped && rates[..=step].iter().any(|&rate| rate != 0.0);
                    [change, if has_started { change.abs().max(least * largest) } else { range }]
                };
                judged.push(curve.changes.iter().enumerate().map(scale_at).collect());
            }
        }
        let mut reading = Reading {
            results: Self(judged),
            coarseness: Vec::new(),
            unseen: Vec::new(),
            in_time: 2.0 * run.precision,
            least: 0.0,
            obstacle: None,
        };
        if let Some(coarseness) = coarseness {
            reading.least = coarseness.worst;
            let problem = &run.start.form.problem;
            let doubt = |element: usize| {
                let rock = problem.rock_of(problem.domain.element(element));
                let formulas =
                    rock.storage.of_water.iter().chain(rock.permeability.iter().flat_map(|own| &own.entries));
                formulas.map(|formula: &Formula| relative_doubt(problem, element, formula)).fold(0.0, f64::max)
            };
            let all: f64 = coarseness.importance.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let parts = coarseness.unseen.iter().zip(&coarseness.importance).enumerate();
            reading.unseen = parts.map(|(element, (unseen, share))| unseen + share / all * doubt(element)).collect();
            reading.coarseness = coarseness.of_elements;
        }
        Ok(reading)
    }
}
