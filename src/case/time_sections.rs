//! The sections and keys of a case file that concern the flow in time.

use std::sync::Arc;

use super::reader::CaseReader;
use crate::error::Result;
use crate::expr::{Expr, Parameter};
use crate::io::toml::Item;
use crate::io::{series, text};
use crate::limits;
use crate::problem::{Formula, Schedule};

/// What `[transient]` says, and what the wells have measured.
#[derive(Clone, Debug, Default)]
pub struct TransientSettings {
    /// In order, and above 0. There are none without the section.
    pub times: Vec<f64>,
    /// At how many of them to write the fields.
    pub snapshots: usize,
    /// For each well.
    pub observed: Vec<Option<Observed>>,
}

/// Times, each with what a gauge showed.
#[derive(Clone, Debug)]
pub enum Observed {
    Pressures(Vec<[f64; 2]>),
    Heads(Vec<[f64; 2]>),
    /// Of the head, or without gravity of the pressure.
    Drawdowns(Vec<[f64; 2]>),
}

/// What a table does between its rows.
#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Interpolation {
    Step,
    Linear,
}

impl CaseReader<'_> {
    /// A `rate`, `inflow`, `pressure` or `head`: its value at `t = 0`, and its schedule if it changes. A head is times `ρ g`.
    pub(super) fn scheduled(&mut self, item: &Item) -> Result<(Formula, Option<Arc<Schedule>>)> {
        let factor = if item.key == "head" { self.weight_for(item, "pressure")? } else { 1.0 };
        let schedule = if item.is_table() {
            let rows = self.table_rows(item)?.into_iter().map(|[time, value]| [time, factor * value]).collect();
            Schedule::Table { rows, place: item.place() }
        } else {
            let mut formula = self.formula_in_time(item)?;
            if item.key == "head" {
                formula.expr = Expr::constant(factor).times(&formula.expr);
            }
            if !formula.expr.depends_on(Parameter::Time) {
                return Ok((formula, None));
            }
            Schedule::Formula(formula)
        };
        Ok((schedule.at(0.0), Some(Arc::new(schedule))))
    }

    /// A rate holds until the next row, and is 0 before the first. A pressure is linear between the rows.
    fn table_rows(&mut self, item: &Item) -> Result<Vec<[f64; 2]>> {
        let quantity = ["rate", "inflow", "pressure", "head"].into_iter().find(|&key| key == item.key);
        let is_rate = matches!(item.key, "rate" | "inflow");
        let table = item.with_keys("table interpolation")?;
        let usual = if is_rate { Interpolation::Step } else { Interpolation::Linear };
        let interpolation = table.read("interpolation", Item::choice)?.unwrap_or(usual);
        let given = self.series(&table.needs("table")?, quantity.as_slice())?.rows;
        let mut rows = Vec::from_iter(is_rate.then_some([given[0][0], 0.0]));
        rows.push(given[0]);
        for &[[_, earlier], [time, value]] in given.array_windows() {
            rows.extend((interpolation == Interpolation::Step).then_some([time, earlier]));
            rows.push([time, value]);
        }
        Ok(rows)
    }

    fn series(&mut self, file: &Item, wanted: &[&'static str]) -> Result<series::Series> {
        let path = self.path(file)?;
        let name = path.display().to_string();
        let text = text::read(&path).map_err(|error| error.at(file.place()))?;
        series::parse(&text, &name, wanted, self.observer).map_err(|error| error.at(name).at(file.place()))
    }

    fn observed(&mut self, file: &Item) -> Result<Observed> {
        let series::Series { quantity, rows } = self.series(file, &["pressure", "head", "drawdown"])?;
        match quantity {
            Some("head") => self.weight_for(file, "pressure").map(|_| Observed::Heads(rows)),
            Some("drawdown") => Ok(Observed::Drawdowns(rows)),
            None if self.specific_weight.is_some() => {
                Err(file.fault("could hold pressures or heads; add the header `time,pressure` or `time,head`"))
            }
            _ => Ok(Observed::Pressures(rows)),
        }
    }

    pub(super) fn transient_settings(&mut self, root: &Item) -> Result<TransientSettings> {
        let mut settings = TransientSettings::default();
        for well in root.get("well").iter().flat_map(Item::list) {
            settings.observed.push(well.read("observed", |file| self.observed(file))?);
        }
        let Some(section) = root.read("transient", |own| own.with_keys("times start end steps snapshots"))? else {
            return Ok(settings);
        };
        settings.times = match section.get("times") {
            Some(times) => {
                for key in ["start", "end", "steps"] {
                    section.one_of(&["times", key])?;
                }
                self.listed_times(&times)?
            }
            None => self.spaced_times(&section)?,
        };
        let span = settings.times[settings.times.len() - 1] / settings.times[0];
        section.require(
            span <= limits::TIME_SPAN,
            &format!("has a last time past the limit of {:e} times its first; start later", limits::TIME_SPAN),
        )?;
        let snapshots = section.read("snapshots", |item| self.whole_number(item, 1, limits::TIMES))?;
        settings.snapshots = snapshots.unwrap_or(10).min(settings.times.len());
        Ok(settings)
    }

    fn listed_times(&self, item: &Item) -> Result<Vec<f64>> {
        let listed = item.list();
        item.require(
            (1..=limits::TIMES).contains(&listed.len()),
            &format!("must list from 1 to the limit of {} times", limits::TIMES),
        )?;
        let times = listed.iter().map(|time| self.time(time)).collect::<Result<Vec<_>>>()?;
        match times.array_windows().find(|[earlier, later]| earlier >= later) {
            Some([earlier, later]) => {
                Err(item.fault(format!("has {later} after {earlier}; list each time once, in rising order")))
            }
            None => Ok(times),
        }
    }

    /// `steps` of them from `start` to `end`, each the same multiple of the last.
    fn spaced_times(&self, section: &Item) -> Result<Vec<f64>> {
        let (Some(start), Some(end)) = (section.get("start"), section.get("end")) else {
            return Err(section.fault("needs a list of `times`, or else a `start` and an `end`"));
        };
        let [first, last] = [self.time(&start)?, self.time(&end)?];
        end.require(last > first, &format!("is {last}; it must be after the `start` of {first}"))?;
        let count = section.read("steps", |item| self.whole_number(item, 2, limits::TIMES))?.unwrap_or(50);
        // Twelve digits leave a decade as it would be typed.
        let tidy = |time: f64| format!("{time:.11e}").parse().unwrap_or(time);
        let mut times: Vec<f64> =
            (0..count).map(|step| tidy(first * (last / first).powf(step as f64 / (count - 1) as f64))).collect();
        times.dedup();
        Ok(times)
    }

    fn time(&self, item: &Item) -> Result<f64> {
        let time = self.constant(item)?;
        let [least, most] = limits::TIME_RANGE;
        item.require(time > 0.0, &format!("has the time {time}; the run starts at 0, so times must be positive"))?;
        item.require(
            (least..=most).contains(&time),
            &format!("has the time {time:e}, past the limits of {least:e} and {most:e}; check its unit"),
        )?;
        Ok(time)
    }
}
