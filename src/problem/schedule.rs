//! Rates and pressures that change in time, and the steady problems that a run in time is made of.

use std::sync::Arc;

use super::well::{WellControl, WellSetting};
use super::{Assignment, Formula, Given, Physics, Problem};
use crate::error::{Result, bail};
use crate::expr::{Expr, Parameter};

/// What a well or a boundary gives in the course of time.
#[derive(Debug)]
pub enum Schedule {
    Formula(Formula),
    /// Times in order, each with its value, and linear between them. A time that comes twice is a jump. The first
    /// value holds before them, and the last after them.
    Table {
        rows: Vec<[f64; 2]>,
        place: String,
    },
}

impl Schedule {
    /// At a jump of a table, it is the value before.
    pub fn at(&self, time: f64) -> Formula {
        let (rows, place) = match self {
            Self::Formula(formula) => return formula.with_value(Parameter::Time, time),
            Self::Table { rows, place } => (rows, place),
        };
        let next = rows.partition_point(|&[own, _]| own < time);
        let [start, from] = rows[next.saturating_sub(1)];
        let [end, to] = rows[next.min(rows.len() - 1)];
        let share = if end > start { (time - start) / (end - start) } else { 0.0 };
        Formula { expr: Expr::constant(from + share * (to - from)), place: place.clone() }
    }

    /// The times at which it is known to jump or bend.
    pub fn breaks(&self) -> Vec<f64> {
        match self {
            Self::Formula(formula) => formula.expr.switching_times(),
            Self::Table { rows, .. } => rows.iter().map(|&[time, _]| time).collect(),
        }
    }

    pub fn place(&self) -> &str {
        match self {
            Self::Formula(Formula { place, .. }) | Self::Table { place, .. } => place,
        }
    }
}

impl Physics {
    /// Refuses a case whose flow changes, unless these physics are those [before its start](Self::before_start).
    pub fn require_steady(&self) -> Result<()> {
        let of_wells = self.wells.iter().map(|well| &well.schedule);
        let mut schedules = of_wells.chain(self.boundaries.iter().map(|entry| &entry.condition.schedule)).flatten();
        match schedules.next().filter(|_| !self.is_before_start) {
            Some(schedule) => bail!(
                "{} changes in time, and this job is for steady flow; run `fissura transient`, or give it one value",
                schedule.place()
            ),
            None => Ok(()),
        }
    }

    /// No well pumps. The boundaries have their values for `t = 0` already.
    pub fn before_start(&self) -> Self {
        let mut physics = Self { is_before_start: true, ..self.clone() };
        for well in &mut physics.wells {
            well.control = WellControl::Rate(Formula::constant(0.0, &well.place));
        }
        physics
    }
}

impl Problem {
    /// The problem whose solution is the change from this one, if the boundaries had their values of a later time, and the
    /// wells these changes. It has no sources and no gravity.
    pub(crate) fn of_change(&self, time: f64, wells: &[WellSetting]) -> Self {
        let mut assignment = Assignment::clone(&self.assignment);
        assignment.remove_sources();
        for condition in assignment.conditions.iter_mut().flat_map(|layered| &mut layered.results) {
            if let Some(Given::Pressure(formula) | Given::Inflow(formula)) = &mut condition.given {
                *formula = Some(match &condition.schedule {
                    Some(schedule) => schedule.at(time).less(&schedule.at(0.0)),
                    None => Formula::constant(0.0, ""),
                });
            }
        }
        // The entries of the rock and the fractures are in the assignment, and a network's are large.
        let Physics { xi, viscosity, junctions, .. } = *self.physics;
        let boundary_names = self.physics.boundary_names.clone();
        let mut physics = Physics { xi, viscosity, junctions, boundary_names, ..Physics::default() };
        physics.wells.clone_from(&self.physics.wells);
        for (well, setting) in physics.wells.iter_mut().zip(wells) {
            well.control = match *setting {
                WellSetting::Rate(rate) => WellControl::Rate(Formula::constant(rate, &well.place)),
                WellSetting::Potential(rise) => WellControl::Potential(Formula::constant(rise, &well.place)),
            };
        }
        Self { physics: Arc::new(physics), assignment: Arc::new(assignment), ..self.clone() }
    }
}
