//! Which cells and faces the `[[matrix]]` and `[[fracture]]` entries stand for.

mod surfaces;

use std::sync::Arc;

use super::FractureNetwork;
use super::materials::{FILLING_KEYS, ROCK_KEYS, STORAGE_KEYS};
use super::reader::CaseReader;
use crate::error::Result;
use crate::io::toml::Item;
use crate::io::{ending, networks};
use crate::network::{Fluid, Horizons, Outline, Stratum};
use crate::problem::{FractureEntry, Rock, Selector};

const MATRIX: &str = "name group where above below";
const FRACTURE: &str = "name group polygon surface network network_format network_columns network_seed between where";

impl CaseReader<'_> {
    pub(super) fn matrix_entries(&mut self, root: &Item) -> Result<Vec<(Selector, Rock)>> {
        let mut entries = Vec::new();
        let mut horizons = Horizons::default();
        let mut limits_of_entries = Vec::new();
        for entry in root.tables("matrix", &[MATRIX, ROCK_KEYS, STORAGE_KEYS].join(" "))? {
            let selector = self.selector(&entry)?;
            let is_layer = ["where", "above", "below"].iter().any(|key| entry.get(key).is_some());
            let by_group = (!selector.groups.is_empty()).then(|| selector.groups.join(","));
            let by_default = is_layer.then(|| format!("matrix_{}", entries.len() + 1)).or(by_group);
            // The name may be any value that was accepted while nothing read it.
            let name = entry.get("name").and_then(|item| item.name().ok()).or(by_default);
            entries.push((selector, Rock { name, ..self.rock(&entry)? }));
            let mut limits = Vec::new();
            for item in ["above", "below"].into_iter().filter_map(|key| entry.get(key)) {
                limits.push((horizons.number(self.horizon(&item)?), item.key == "above"));
            }
            limits_of_entries.push(limits);
        }
        let horizons = Arc::new(horizons);
        for ((selector, _), limits) in entries.iter_mut().zip(limits_of_entries) {
            selector.stratum = (!limits.is_empty()).then(|| Stratum { horizons: horizons.clone(), limits });
        }
        Ok(entries)
    }

    pub(super) fn fracture_entries(&mut self, root: &Item, fluid: Fluid) -> Result<Vec<FractureEntry>> {
        let keys = [FRACTURE, FILLING_KEYS, ROCK_KEYS, STORAGE_KEYS].join(" ");
        let mut entries = Vec::new();
        for (index, entry) in root.tables("fracture", &keys)?.iter().enumerate() {
            entries.push(self.fracture(entry, index, fluid)?);
        }
        networks::make_names_unique(entries.iter_mut().flat_map(|entry| &mut entry.outlines));
        Ok(entries)
    }

    pub(super) fn selector(&self, entry: &Item) -> Result<Selector> {
        Ok(Selector {
            may_be_thin: false,
            may_be_empty: false,
            groups: entry.read("group", group_patterns)?.unwrap_or_default(),
            condition: self.optional_formula(entry, "where")?,
            stratum: None,
            place: format!("{}: [[{}]]", entry.line(), entry.key),
        })
    }

    fn fracture(&mut self, entry: &Item, index: usize, fluid: Fluid) -> Result<FractureEntry> {
        let mut fracture = FractureEntry {
            name: entry.read("name", Item::name)?,
            selector: self.selector(entry)?,
            filling: self.filling(entry, fluid)?,
            fluid,
            ..FractureEntry::default()
        };
        let name = fracture.name.clone().unwrap_or_else(|| format!("fracture_{}", index + 1));
        if let Some(seed) = entry.get("network_seed") {
            let has_recipe = entry.get("network").and_then(|item| item.as_str()).is_some_and(is_recipe);
            seed.require(has_recipe, "applies only to a `network` that is a recipe; remove it")?;
        }
        match entry.one_of(&["group", "polygon", "surface", "network", "between"])? {
            Some(item) if item.key == "polygon" => fracture.outlines.push(Outline::new(name, self.polygon(&item)?)),
            Some(item) if item.key == "surface" => fracture.outlines = self.curved_faults(&item, &name)?,
            Some(item) if item.key == "network" => {
                let format: networks::Format = entry.read("network_format", Item::choice)?.unwrap_or_default();
                let columns = entry.read("network_columns", networks::read_columns)?.unwrap_or_default();
                let options = networks::ReadOptions { columns, ..format.into() };
                let network = match self.inputs.networks.get(item.text()?) {
                    Some(in_memory) => in_memory.clone(),
                    None if is_recipe(item.text()?) => {
                        let seed = entry.read("network_seed", |seed| self.seed(seed))?;
                        FractureNetwork::random(self.path(&item)?, seed, self.observer)?
                    }
                    None => FractureNetwork::read_as(&self.path(&item)?, options, self.observer)?,
                };
                self.files.extend(network.file);
                self.network_bounds = self.network_bounds.or(network.bounds);
                fracture.outlines = network.outlines;
                if !fracture.filling.gives_permeability() {
                    networks::note_transmissivities(&fracture.outlines, fluid, self.observer);
                }
            }
            Some(item) if item.key == "between" => {
                let names = item.list().iter().map(Item::name).collect::<Result<Vec<_>>>()?;
                fracture.between = Some(names.try_into().map_err(|_| item.fault("must name two groups of cells"))?);
            }
            _ => {}
        }
        Ok(fracture)
    }

    fn seed(&self, item: &Item) -> Result<u64> {
        let seed = self.constant(item)?;
        item.require((0.0..1e15).contains(&seed) && seed.fract() == 0.0, "must be a whole number from 0 on")?;
        Ok(seed as u64)
    }
}

/// Whether the value of `network` names the recipe of a random network.
fn is_recipe(name: &str) -> bool {
    ending(name.as_ref()) == "toml"
}

/// The names, numbers or globs of a `group` key.
fn group_patterns(item: &Item) -> Result<Vec<String>> {
    item.require(!item.list().is_empty(), "is an empty list; name a group or remove the key")?;
    item.list().iter().map(Item::name).collect()
}
