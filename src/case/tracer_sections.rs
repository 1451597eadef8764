//! The sections and keys of a case file that concern tracers and heat.

use super::reader::CaseReader;
use crate::error::Result;
use crate::io::toml::Item;
use crate::limits;
use crate::problem::Formula;
use crate::tracer::transport::{Order, Region, Schedule, Substeps, TransportSettings};

pub(super) const TRACER_SECTIONS: &str = "transport heat region";
const TRANSPORT: &str = "end steps order substeps snapshots decay half_life initial source_concentration";
const HEAT: &str = "end steps order substeps snapshots initial fluid_heat_capacity fluid_thermal_conductivity \
    reference_temperature";
/// Of water, in SI units: per volume, and its conductivity.
const WATER_HEAT_CAPACITY: f64 = 4.18e6;
const WATER_CONDUCTIVITY: f64 = 0.6;

/// What the [`TRACER_SECTIONS`] say.
#[derive(Clone, Debug, Default)]
pub struct TracerSettings {
    /// There is none without an `end`.
    pub schedule: Option<Schedule>,
    pub transport: TransportSettings,
    pub heat: Option<HeatSettings>,
}

#[derive(Clone, Debug)]
pub struct HeatSettings {
    pub schedule: Schedule,
    pub initial: Formula,
    pub fluid_heat_capacity: f64,
    pub fluid_thermal_conductivity: f64,
    /// From which power is counted, in place of the temperature of what is injected.
    pub reference_temperature: Option<f64>,
}

impl CaseReader<'_> {
    /// The `concentration` or the `temperature` of the water that enters through a boundary or a well.
    pub(super) fn of_inflow(&self, entry: &Item, key: &'static str) -> Result<Option<Formula>> {
        entry.read(key, |item| self.formula_in_time(item))
    }

    pub(super) fn tracer_settings(&self, root: &Item) -> Result<TracerSettings> {
        let regions = self.regions(root)?;
        let heat = root.read("heat", |section| self.heat_settings(&section.with_keys(HEAT)?))?;
        let Some(section) = root.read("transport", |section| section.with_keys(TRANSPORT))? else {
            return Ok(TracerSettings {
                schedule: None,
                transport: TransportSettings { regions, ..Default::default() },
                heat,
            });
        };
        let transport = TransportSettings {
            decay: self.decay(&section)?,
            initial: self.optional_formula(&section, "initial")?,
            source_concentration: section.read("source_concentration", |item| self.formula_in_time(item))?,
            regions,
            ..Default::default()
        };
        Ok(TracerSettings { schedule: self.schedule(&section)?, transport, heat })
    }

    fn heat_settings(&self, section: &Item) -> Result<HeatSettings> {
        let Some(schedule) = self.schedule(section)? else { return Err(section.fault("needs the time `end`")) };
        Ok(HeatSettings {
            schedule,
            initial: self.formula(&section.needs("initial")?)?,
            fluid_heat_capacity: self.optional_positive(section, "fluid_heat_capacity")?.unwrap_or(WATER_HEAT_CAPACITY),
            fluid_thermal_conductivity: self
                .optional_positive(section, "fluid_thermal_conductivity")?
                .unwrap_or(WATER_CONDUCTIVITY),
            reference_temperature: section.read("reference_temperature", |item| self.constant(item))?,
        })
    }

    fn schedule(&self, section: &Item) -> Result<Option<Schedule>> {
        let steps = section.read("steps", |item| self.whole_number(item, 1, limits::STEPS))?.unwrap_or(100);
        let substeps = section.read("substeps", |item| self.whole_number(item, 1, limits::STEPS / steps))?;
        let snapshots = section.read("snapshots", |item| self.whole_number(item, 1, limits::STEPS))?.unwrap_or(10);
        let order = match section.read("order", |item| self.whole_number(item, 1, 2))? {
            Some(1) => Order::First,
            _ => Order::Second,
        };
        let end = self.optional_positive(section, "end")?;
        let substeps = substeps.map(|own| Substeps::even(steps, own));
        Ok(end.map(|end| Schedule { end, steps, order, substeps, snapshots: snapshots.min(steps) }))
    }

    /// It may be an expression, such as `end / step`, which rounding leaves a little off.
    pub(super) fn whole_number(&self, item: &Item, least: usize, most: usize) -> Result<usize> {
        let value = self.constant(item)?;
        let whole = value.round();
        item.require(
            (value - whole).abs() <= 1e-9 * whole && (least as f64..=most as f64).contains(&whole),
            &format!("is {value}; it must be a whole number from {least} to {most}"),
        )?;
        Ok(whole as usize)
    }

    fn decay(&self, section: &Item) -> Result<f64> {
        let Some(item) = section.one_of(&["decay", "half_life"])? else { return Ok(0.0) };
        let rate =
            if item.key == "decay" { self.constant(&item)? } else { std::f64::consts::LN_2 / self.positive(&item)? };
        item.require(
            rate >= 0.0 && rate.is_finite(),
            &format!("gives a rate of {rate}; it must be finite and not negative"),
        )?;
        Ok(rate)
    }

    fn regions(&self, root: &Item) -> Result<Vec<Region>> {
        let mut regions: Vec<Region> = Vec::new();
        for entry in root.tables("region", "name group where applies_to")? {
            let selector = self.selector(&entry)?;
            let name = match entry.read("name", Item::name)? {
                Some(name) => name,
                None if selector.groups.is_empty() => format!("region_{}", regions.len() + 1),
                None => selector.groups.join(","),
            };
            let is_taken = name == "time" || regions.iter().any(|region| region.name == name);
            entry.require(!is_taken, "has the name of another column of regions.csv; give it a `name` of its own")?;
            regions.push(Region { name, selector, scope: entry.read("applies_to", Item::choice)? });
        }
        Ok(regions)
    }
}
