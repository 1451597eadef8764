//! What holds water, heat or a tracer in the rock or in a fracture, and what spreads them.

use super::Formula;
use super::layered::{Layer, cover};

#[derive(Clone, Debug, Default)]
pub struct Storage {
    /// Water per volume and pressure.
    pub of_water: Option<Formula>,
    /// With fractures alone: of the rock beside them.
    pub leakage_permeability: Option<Formula>,
    /// The share of the volume that flowing water fills.
    pub porosity: Option<Formula>,
    /// All of the tracer, over the part that is dissolved.
    pub retardation: Option<Formula>,
    /// Of the tracer in the rock's pore water.
    pub diffusivity: Option<Formula>,
    /// Along the flow, and across it.
    pub dispersivity: Option<[Formula; 2]>,
    pub thermal_conductivity: Option<Formula>,
    /// Per volume, with the water.
    pub heat_capacity: Option<Formula>,
}

impl Storage {
    /// Those that the flow in time depends on.
    pub fn formulas_of_water(&self) -> impl Iterator<Item = &Formula> {
        self.of_water.iter().chain(&self.leakage_permeability)
    }

    pub fn formulas_of_solute(&self) -> impl Iterator<Item = &Formula> {
        let of_pores = [&self.porosity, &self.retardation, &self.diffusivity].into_iter().flatten();
        of_pores.chain(self.dispersivity.iter().flatten())
    }

    pub fn formulas_of_heat(&self) -> impl Iterator<Item = &Formula> {
        self.thermal_conductivity.iter().chain(&self.heat_capacity).chain(self.dispersivity.iter().flatten())
    }

    /// Those that a fracture may have.
    pub(super) fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Formula> {
        let Self { of_water, porosity, retardation, dispersivity, thermal_conductivity, heat_capacity, .. } = self;
        let scalars = [of_water, porosity, retardation, thermal_conductivity, heat_capacity];
        scalars.into_iter().flatten().chain(dispersivity.iter_mut().flatten())
    }
}

impl Layer for Storage {
    fn cover_with(&mut self, later: &Self) {
        cover(&mut self.of_water, &later.of_water);
        cover(&mut self.leakage_permeability, &later.leakage_permeability);
        cover(&mut self.porosity, &later.porosity);
        cover(&mut self.retardation, &later.retardation);
        cover(&mut self.diffusivity, &later.diffusivity);
        cover(&mut self.dispersivity, &later.dispersivity);
        cover(&mut self.thermal_conductivity, &later.thermal_conductivity);
        cover(&mut self.heat_capacity, &later.heat_capacity);
    }
}
