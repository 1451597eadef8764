//! The properties in the `[[matrix]]` and `[[fracture]]` entries.

use super::reader::CaseReader;
use crate::error::Result;
use crate::expr::Medium;
use crate::io::toml::Item;
use crate::network::Fluid;
use crate::problem::{Filling, Rock};

pub(super) const ROCK_KEYS: &str = "permeability source exact";
/// Those that only a fracture has.
pub(super) const FILLING_KEYS: &str = "aperture normal_permeability transmissivity";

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

    pub(super) fn filling(&self, entry: &Item, fluid: Fluid) -> Result<Filling> {
        let mut product = None;
        if let Some(item) =
            entry.one_of(&["permeability", "transmissivity"])?.filter(|item| item.key == "transmissivity")
        {
            if fluid.viscosity.is_none() {
                self.observer.note(&format!(
                    "{}: the transmissivity is that for water, but rates are for a viscosity of 1; put `viscosity = 1e-3` in [model]",
                    item.line()
                ));
            }
            let transmissivity = self.constant(&item)?;
            item.require(transmissivity > 0.0, "must be positive")?;
            product = Some(fluid.permeability_times_aperture(transmissivity));
        }
        let reader = self.within(Medium::Fracture);
        let aperture = reader.optional_formula(entry, "aperture")?;
        let normal_permeability = reader.optional_formula(entry, "normal_permeability")?;
        Ok(Filling {
            rock: reader.properties(entry)?,
            aperture,
            normal_permeability,
            permeability_times_aperture: product,
            ..Filling::default()
        })
    }
}
