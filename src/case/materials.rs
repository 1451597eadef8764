//! The properties in the `[[matrix]]` and `[[fracture]]` entries.

use super::reader::CaseReader;
use crate::error::Result;
use crate::expr::Medium;
use crate::io::toml::Item;
use crate::problem::{Filling, Rock};

pub(super) const ROCK_KEYS: &str = "permeability source exact";
/// Those that only a fracture has.
pub(super) const FILLING_KEYS: &str = "aperture normal_permeability";

impl CaseReader<'_> {
    pub(super) fn rock(&self, entry: &Item) -> Result<Rock> {
        self.within(Medium::Rock).properties(entry)
    }

    /// Those that the matrix and the fractures share.
    fn properties(&self, entry: &Item) -> Result<Rock> {
        Ok(Rock {
            name: None,
            permeability: entry.read("permeability", |item| self.tensor(item))?,
            source: self.optional_formula(entry, "source")?,
            exact: self.optional_formula(entry, "exact")?,
            storage: self.storage(entry)?,
        })
    }

    pub(super) fn filling(&self, entry: &Item) -> Result<Filling> {
        let reader = self.within(Medium::Fracture);
        let aperture = reader.optional_formula(entry, "aperture")?;
        let normal_permeability = reader.optional_formula(entry, "normal_permeability")?;
        Ok(Filling { rock: reader.properties(entry)?, aperture, normal_permeability, ..Filling::default() })
    }
}
