//! The properties in the `[[matrix]]` and `[[fracture]]` entries.

use super::reader::CaseReader;
use crate::error::Result;
use crate::expr::{Expr, Medium};
use crate::io::toml::Item;
use crate::network::Fluid;
use crate::problem::{Filling, Formula, Rock, Storage};

pub(super) const ROCK_KEYS: &str = "permeability source exact";
pub(super) const STORAGE_KEYS: &str = "storage specific_storage leakage_permeability porosity retardation diffusivity \
    dispersivity thermal_conductivity heat_capacity";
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

    fn storage(&self, entry: &Item) -> Result<Storage> {
        for (key, purpose) in [("diffusivity", "diffusion"), ("leakage_permeability", "leakage")] {
            if let Some(item) = entry.get(key).filter(|_| entry.key == "fracture") {
                return Err(
                    item.fault(format!("is for {purpose} into the rock beside a fracture; move it to [[matrix]]"))
                );
            }
        }
        let of_water = entry.one_of(&["storage", "specific_storage"])?;
        Ok(Storage {
            of_water: of_water.map(|item| self.water_per_pressure(&item)).transpose()?,
            leakage_permeability: self.optional_formula(entry, "leakage_permeability")?,
            porosity: self.optional_formula(entry, "porosity")?,
            retardation: self.optional_formula(entry, "retardation")?,
            diffusivity: self.optional_formula(entry, "diffusivity")?,
            dispersivity: entry.read("dispersivity", |item| self.dispersivity(item))?,
            thermal_conductivity: self.optional_formula(entry, "thermal_conductivity")?,
            heat_capacity: self.optional_formula(entry, "heat_capacity")?,
        })
    }

    fn water_per_pressure(&self, item: &Item) -> Result<Formula> {
        let mut formula = self.formula(item)?;
        if item.key == "specific_storage" {
            formula.expr = formula.expr.times(&Expr::constant(1.0 / self.weight_for(item, "storage")?));
        }
        Ok(formula)
    }

    fn dispersivity(&self, item: &Item) -> Result<[Formula; 2]> {
        let formulas = item.list().iter().map(|own| self.formula(own)).collect::<Result<Vec<_>>>()?;
        formulas.try_into().map_err(|_| item.fault("must be two lengths, along the flow and across it, as in [10, 1]"))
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
