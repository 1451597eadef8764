//! Which cells and faces the `[[matrix]]` and `[[fracture]]` entries stand for.

use super::FractureNetwork;
use super::materials::{FILLING_KEYS, ROCK_KEYS};
use super::reader::CaseReader;
use super::tracer_sections::STORAGE_KEYS;
use crate::error::Result;
use crate::io::networks;
use crate::io::toml::Item;
use crate::network::Outline;
use crate::problem::{FractureEntry, Rock, Selector};

const MATRIX: &str = "name group where";
const FRACTURE: &str = "name group polygon network network_format network_columns between where";

impl CaseReader<'_> {
    pub(super) fn matrix_entries(&mut self, root: &Item) -> Result<Vec<(Selector, Rock)>> {
        let mut entries = Vec::new();
        for entry in root.tables("matrix", &[MATRIX, ROCK_KEYS, STORAGE_KEYS].join(" "))? {
            entries.push((self.selector(&entry)?, self.rock(&entry)?));
        }
        Ok(entries)
    }

    pub(super) fn fracture_entries(&mut self, root: &Item, viscosity: Option<f64>) -> Result<Vec<FractureEntry>> {
        let keys = [FRACTURE, FILLING_KEYS, ROCK_KEYS, STORAGE_KEYS].join(" ");
        let mut entries = Vec::new();
        for (index, entry) in root.tables("fracture", &keys)?.iter().enumerate() {
            entries.push(self.fracture(entry, index, viscosity)?);
        }
        networks::make_names_unique(entries.iter_mut().flat_map(|entry| &mut entry.outlines));
        Ok(entries)
    }

    pub(super) fn selector(&self, entry: &Item) -> Result<Selector> {
        Ok(Selector {
            groups: entry.read("group", group_patterns)?.unwrap_or_default(),
            condition: self.optional_formula(entry, "where")?,
            place: format!("{}: [[{}]]", entry.line(), entry.key),
        })
    }

    fn fracture(&mut self, entry: &Item, index: usize, viscosity: Option<f64>) -> Result<FractureEntry> {
        let mut fracture = FractureEntry {
            name: entry.read("name", Item::name)?,
            selector: self.selector(entry)?,
            filling: self.filling(entry)?,
            viscosity,
            ..FractureEntry::default()
        };
        match entry.one_of(&["group", "polygon", "network", "between"])? {
            Some(item) if item.key == "polygon" => {
                let name = fracture.name.clone().unwrap_or_else(|| format!("fracture_{}", index + 1));
                fracture.outlines.push(Outline::new(name, self.polygon(&item)?));
            }
            Some(item) if item.key == "network" => {
                let format = entry.read("network_format", Item::choice)?.unwrap_or_default();
                let columns = entry.read("network_columns", networks::read_columns)?.unwrap_or_default();
                let options = networks::ReadOptions { format, columns };
                let network = match self.inputs.networks.get(item.text()?) {
                    Some(in_memory) => in_memory.clone(),
                    None => FractureNetwork::read_as(&self.path(&item)?, options, self.observer)?,
                };
                self.files.extend(network.file);
                self.network_bounds = self.network_bounds.or(network.bounds);
                fracture.outlines = network.outlines;
                if fracture.filling.rock.permeability.is_none() {
                    networks::note_transmissivities(&fracture.outlines, viscosity, self.observer);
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
}

/// The names, numbers or globs of a `group` key.
fn group_patterns(item: &Item) -> Result<Vec<String>> {
    item.require(!item.list().is_empty(), "is an empty list; name a group or remove the key")?;
    item.list().iter().map(Item::name).collect()
}
