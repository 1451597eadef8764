//! What the wells and the boundaries do in the course of a run, as a few fixed patterns that each follow a signal.
//!
//! A pattern is the change from the start, of all that is given, at one *pivot* time. Wells on one schedule thus share a
//! pattern, and a formula in the place and the time takes as many as it needs.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::error::{Result, ensure, invalid, rounded};
use crate::expr::{Values, span};
use crate::geometry::Point;
use crate::limits;
use crate::problem::well::{Well, WellSetting};
use crate::problem::{Problem, Schedule};
use crate::table::widen;

/// A jump is a ramp over twice this share of its time.
const INSTANT: f64 = 1e-12;
/// Results are those of this share of their time earlier, and so are from before a jump at that time.
const JUST_BEFORE: f64 = 1e-10;
/// A formula is first taken at this many even times, and at 16 in each decade.
const EVEN_SAMPLES: usize = 1024;
/// Patterns are added until they miss less than this share of each schedule.
const MISSED: f64 = 1e-8;
const MOST_PATTERNS: usize = 500;

pub fn just_before(time: f64) -> f64 {
    time * (1.0 - JUST_BEFORE)
}

/// One well, or the outlets that share a schedule.
enum Driver<'a> {
    Well(usize),
    /// With the places at which it is taken.
    Boundary(&'a Arc<Schedule>, Vec<Point>),
}

/// The problem before the start, with the wells as they are afterward.
pub struct Drivers<'a> {
    pub problem: &'a Problem,
    pub wells: &'a [Well],
    /// Of each well before the start.
    pub potentials: Vec<f64>,
}

pub struct Drive {
    /// Signals are linear between these times, the first of which is 0.
    pub knots: Vec<f64>,
    /// Each pivot time, with its signal at the knots.
    pub patterns: Vec<(f64, Vec<f64>)>,
}

impl<'a> Drivers<'a> {
    /// What has changed of each well at a time above 0.
    pub fn well_changes(&self, time: f64) -> Result<Vec<WellSetting>> {
        (0..self.wells.len()).map(|well| self.well_change(well, time)).collect()
    }

    fn well_change(&self, well: usize, time: f64) -> Result<WellSetting> {
        Ok(match self.problem.setting_of(&self.wells[well], Some(time))? {
            WellSetting::Potential(given) => WellSetting::Potential(given - self.potentials[well]),
            rate => rate,
        })
    }

    fn all(&self) -> Vec<Driver<'a>> {
        let mesh = self.problem.mesh();
        let mut drivers: Vec<Driver> = (0..self.wells.len()).map(Driver::Well).collect();
        for outlet in self.problem.outlets() {
            let Some(schedule) = &outlet.condition.schedule else { continue };
            let corners = widen(self.problem.vertices_of(&outlet)).map(|vertex| mesh.points[vertex]);
            let places = std::iter::once(crate::geometry::average(corners.clone())).chain(corners);
            let varies = matches!(&**schedule, Schedule::Formula(formula) if formula.expr.varies_in_space());
            let known = drivers.iter_mut().find_map(|driver| match driver {
                Driver::Boundary(own, points) if Arc::ptr_eq(own, schedule) => Some(points),
                _ => None,
            });
            match known {
                Some(points) => points.extend(places.filter(|_| varies)),
                None => drivers.push(Driver::Boundary(schedule, places.collect())),
            }
        }
        drivers
    }

    fn schedule_of(&self, driver: &Driver<'a>) -> Option<&'a Schedule> {
        match *driver {
            Driver::Well(well) => self.wells[well].schedule.as_deref(),
            Driver::Boundary(schedule, _) => Some(schedule),
        }
    }

    /// The change from the start at each of a driver's places.
    fn changes(&self, driver: &Driver, time: f64) -> Result<Vec<f64>> {
        let find = || match driver {
            Driver::Well(_) if time == 0.0 => Ok(vec![0.0]),
            Driver::Well(well) => {
                let (WellSetting::Rate(change) | WellSetting::Potential(change)) = self.well_change(*well, time)?;
                Ok(vec![change])
            }
            Driver::Boundary(schedule, points) => {
                let change = schedule.at(time).less(&schedule.at(0.0));
                let mut values = Values::default();
                change.expr.evaluate(points, self.problem.mesh().bounds.rounding(), &mut values);
                change.require_all_finite(values.all(), points)?;
                Ok(values.all().to_vec())
            }
        };
        find().map_err(|error: crate::Error| error.at(format!("at t = {}", rounded(time, 6))))
    }

    /// The times between which a driver is linear, to a share of the most that it has changed so far.
    fn knots_of(&self, driver: &Driver<'a>, [first, end]: [f64; 2], precision: f64) -> Result<Vec<f64>> {
        let Some(schedule) = self.schedule_of(driver) else { return Ok(Vec::new()) };
        let breaks = schedule.breaks().into_iter().filter(|&time| 0.0 < time && time < end);
        let mut waiting: Vec<f64> = breaks.flat_map(|time| [time * (1.0 - INSTANT), time * (1.0 + INSTANT)]).collect();
        if let Schedule::Table { .. } = schedule {
            return Ok(waiting);
        }
        waiting.extend((1..=EVEN_SAMPLES).map(|step| end * step as f64 / EVEN_SAMPLES as f64));
        waiting.extend((0..).map(|step| 0.01 * first * 10f64.powf(step as f64 / 16.0)).take_while(|&time| time < end));
        waiting.sort_by(|a, b| b.total_cmp(a));
        waiting.dedup();

        let mut start = INSTANT * first;
        let mut from = self.changes(driver, start)?;
        let mut size = 0.0;
        let mut knots = Vec::new();
        waiting.retain(|&time| time > start);
        while let Some(&next) = waiting.last() {
            // Off the middle, so that a period that divides the piece does not hide.
            let share = 0.382;
            let between = start + share * (next - start);
            let [inside, to] = [self.changes(driver, between)?, self.changes(driver, next)?];
            size = to.iter().chain(&from).fold(size, |size: f64, value| size.max(value.abs()));
            let bend_at = |place: usize| (inside[place] - from[place] - share * (to[place] - from[place])).abs();
            if (0..to.len()).any(|place| bend_at(place) > precision * size) && next - start > INSTANT * next.max(first)
            {
                waiting.push(between);
                continue;
            }
            knots.extend(waiting.pop());
            (start, from) = (next, to);
            ensure!(
                knots.len() <= limits::KNOTS,
                "{} takes more than the limit of {} straight pieces to follow; end sooner, or smooth it",
                schedule.place(),
                limits::KNOTS
            );
        }
        Ok(knots)
    }

    /// For results from the first to the last of two `times`.
    pub fn drive(&self, times: [f64; 2], precision: f64) -> Result<Drive> {
        let drivers = self.all();
        let mut knots = vec![0.0, INSTANT * times[0], times[1]];
        for driver in &drivers {
            knots.extend(self.knots_of(driver, times, precision)?);
        }
        knots.sort_by(f64::total_cmp);
        knots.dedup();

        // A row for each place of each driver, over the most that this driver changes.
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for driver in &drivers {
            let places = self.changes(driver, 0.0)?.len();
            let bytes = 24.0 * ((rows.len() + places) * knots.len()) as f64;
            limits::require_memory(bytes, "following the schedules", "end sooner, or use fewer cells on the boundary")?;
            let columns = knots.iter().map(|&time| self.changes(driver, time)).collect::<Result<Vec<_>>>()?;
            let size = columns.iter().flatten().fold(0.0, |size: f64, value| size.max(value.abs()));
            if size > 0.0 {
                rows.extend((0..places).map(|place| columns.iter().map(|column| column[place] / size).collect()));
            }
        }
        let changes = DMatrix::from_fn(rows.len(), knots.len(), |row, knot| rows[row][knot]);
        let patterns = patterns_in(&changes)?.into_iter().map(|(knot, signal)| (knots[knot], signal)).collect();
        Ok(Drive { knots, patterns })
    }
}

/// Some of a matrix's columns, each with its factor in every column: Gauss's elimination with full pivoting.
fn patterns_in(changes: &DMatrix<f64>) -> Result<Vec<(usize, Vec<f64>)>> {
    let too_many =
        || invalid!("the schedules take more than the limit of {MOST_PATTERNS} patterns; let wells share some");
    let mut left = changes.clone();
    let mut pivots = Vec::new();
    while !left.is_empty() && left.amax() > MISSED {
        if pivots.len() == MOST_PATTERNS {
            return Err(too_many());
        }
        let (row, column) = left.iamax_full();
        let [along, down] = [left.row(row).transpose(), left.column(column) / left[(row, column)]];
        left.ger(-1.0, &down, &along, 1.0);
        pivots.push((row, column));
    }
    if pivots.is_empty() {
        return Ok(Vec::new());
    }
    let (rows, columns): (Vec<usize>, Vec<usize>) = pivots.into_iter().unzip();
    let of_rows = changes.select_rows(&rows);
    let signals = of_rows.select_columns(&columns).lu().solve(&of_rows).ok_or_else(too_many)?;
    Ok(columns.into_iter().zip(signals.row_iter().map(|signal| signal.iter().copied().collect())).collect())
}

impl Drive {
    /// Each straight piece in which a signal changes, with the time in which it would pass its whole range.
    fn changing_pieces(&self) -> impl Iterator<Item = ([f64; 2], f64)> {
        self.patterns.iter().flat_map(move |(_, signal)| {
            let [low, high] = span(signal.iter().copied());
            let pieces = self.knots.array_windows().zip(signal.array_windows());
            let shares = pieces.map(move |(&piece, [from, to])| (piece, (to - from).abs() / (high - low)));
            shares.filter(|&(_, share)| share > 1e-6).map(|([start, end], share)| ([start, end], (end - start) / share))
        })
    }

    /// The shortest time over which the results at some times, in order, feel a change.
    pub fn shortest_time(&self, times: &[f64]) -> f64 {
        let felt_over = |([start, end], duration): ([f64; 2], f64)| {
            let next = times.get(times.partition_point(|&time| just_before(time) <= start))?;
            Some(duration.max(next - end))
        };
        self.changing_pieces().filter_map(felt_over).fold(times[0], f64::min)
    }

    /// The times after the start at which something jumps, in order.
    pub fn jumps(&self) -> Vec<f64> {
        let sudden = self.changing_pieces().filter(|&([start, end], _)| start > 0.0 && end - start < JUST_BEFORE * end);
        let mut jumps: Vec<f64> = sudden.map(|([start, end], _)| start.midpoint(end)).collect();
        jumps.sort_by(f64::total_cmp);
        jumps.dedup();
        jumps
    }
}
