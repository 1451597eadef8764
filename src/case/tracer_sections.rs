//! The sections and keys of a case file that concern tracers.

use super::reader::CaseReader;
use crate::error::Result;
use crate::io::toml::Item;
use crate::limits;
use crate::problem::{Formula, Storage};
use crate::tracer::transport::{Order, Region, Schedule, TransportSettings};

pub(super) const TRACER_SECTIONS: &str = "transport region";
/// In `[[matrix]]` and `[[fracture]]`.
pub(super) const STORAGE_KEYS: &str = "porosity retardation diffusivity";
const TRANSPORT: &str = "end steps order substeps snapshots decay half_life initial source_concentration";

/// What the [`TRACER_SECTIONS`] say.
#[derive(Clone, Debug, Default)]
pub struct TracerSettings {
    /// There is none without an `end`.
    pub schedule: Option<Schedule>,
    pub transport: TransportSettings,
}

impl CaseReader<'_> {
    pub(super) fn storage(&self, entry: &Item) -> Result<Storage> {
        if let Some(item) = entry.get("diffusivity").filter(|_| entry.key == "fracture") {
            return Err(item.fault("is for diffusion into the rock beside a fracture; move it to [[matrix]]"));
        }
        Ok(Storage {
            porosity: self.optional_formula(entry, "porosity")?,
            retardation: self.optional_formula(entry, "retardation")?,
            diffusivity: self.optional_formula(entry, "diffusivity")?,
        })
    }

    /// Of the water that enters through a boundary or a well.
    pub(super) fn concentration(&self, entry: &Item) -> Result<Option<Formula>> {
        entry.read("concentration", |item| self.formula_in_time(item))
    }

    pub(super) fn tracer_settings(&self, root: &Item) -> Result<TracerSettings> {
        let regions = self.regions(root)?;
        let Some(section) = root.read("transport", |section| section.with_keys(TRANSPORT))? else {
            return Ok(TracerSettings {
                schedule: None,
                transport: TransportSettings { regions, ..Default::default() },
            });
        };
        let transport = TransportSettings {
            decay: self.decay(&section)?,
            initial: self.optional_formula(&section, "initial")?,
            source_concentration: section.read("source_concentration", |item| self.formula_in_time(item))?,
            regions,
        };
        Ok(TracerSettings { schedule: self.schedule(&section)?, transport })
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
        Ok(end.map(|end| Schedule { end, steps, order, substeps, snapshots: snapshots.min(steps) }))
    }

    /// It may be an expression, such as `end / step`, which rounding leaves a little off.
    fn whole_number(&self, item: &Item, least: usize, most: usize) -> Result<usize> {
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
