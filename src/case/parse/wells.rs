//! The `[[well]]` entries of a case file.

use crate::case::reader::CaseReader;
use crate::error::Result;
use crate::io::toml::Item;
use crate::problem::Position;
use crate::problem::well::{Well, WellControl};

const WELL: &str = "name path at radius skin rate pressure head concentration";

impl CaseReader<'_> {
    /// `specific_weight` is `ρ g`, if there is gravity.
    pub(super) fn wells(&self, root: &Item, specific_weight: Option<f64>) -> Result<Vec<Well>> {
        let mut wells: Vec<Well> = Vec::new();
        for entry in root.tables("well", WELL)? {
            let name = entry.read("name", Item::name)?.unwrap_or_else(|| format!("well_{}", wells.len() + 1));
            let is_taken = wells.iter().any(|well| super::share_a_file(&well.name, &name));
            entry.require(!is_taken, "has the name of an earlier well, or one too like it for a file; rename it")?;
            wells.push(Well {
                name,
                path: self.well_path(&entry)?,
                radius: self.positive(&entry.needs("radius")?)?,
                skin: entry.read("skin", |item| self.constant(item))?.unwrap_or(0.0),
                control: self.well_control(&entry, specific_weight)?,
                concentration: self.concentration(&entry)?,
                place: format!("{}: [[well]]", entry.line()),
            });
        }
        Ok(wells)
    }

    fn well_path(&self, entry: &Item) -> Result<Vec<Position>> {
        match entry.one_of(&["path", "at"])? {
            Some(at) if at.key == "at" => Ok(vec![self.position(&at)?]),
            Some(path) => {
                let corners = path.list();
                let is_list_of_points = corners.len() > 1 && corners.iter().all(Item::is_list);
                path.require(is_list_of_points, "must be two or more points, as in [[0, 0, 0], [0, 0, -100]]")?;
                corners.iter().map(|corner| self.position(corner)).collect()
            }
            None => Err(entry.fault("needs a `path`, or in 2D `at`")),
        }
    }

    fn well_control(&self, entry: &Item, specific_weight: Option<f64>) -> Result<WellControl> {
        match entry.one_of(&["rate", "pressure", "head"])? {
            Some(item) if item.key == "rate" => Ok(WellControl::Rate(self.formula(&item)?)),
            Some(item) if item.key == "pressure" => Ok(WellControl::Pressure(self.formula(&item)?)),
            Some(item) => Ok(WellControl::Potential(self.potential_of_head(&item, specific_weight)?)),
            None => {
                Err(entry.fault("needs a `rate`, a `pressure` or a `head`; `rate = 0` is a well that is not pumped"))
            }
        }
    }
}
