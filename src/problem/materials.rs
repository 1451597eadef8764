//! What cells and fracture faces are made of, as a case states it.

use super::layered::{Layer, cover};
use super::{Formula, Storage, TensorFormula};
use crate::expr::Parameter;

/// The properties of matrix cells.
#[derive(Clone, Debug, Default)]
pub struct Rock {
    /// Of the last `[[matrix]]` entry that has one, or that selects.
    pub name: Option<String>,
    pub permeability: Option<TensorFormula>,
    /// Per volume.
    pub source: Option<Formula>,
    pub exact: Option<Formula>,
    pub storage: Storage,
}

impl Layer for Rock {
    fn cover_with(&mut self, later: &Self) {
        cover(&mut self.name, &later.name);
        cover(&mut self.permeability, &later.permeability);
        cover(&mut self.source, &later.source);
        cover(&mut self.exact, &later.exact);
        self.storage.cover_with(&later.storage);
    }
}

/// The properties of fracture faces. The permeability is tangential, and the source is per
/// fracture volume.
#[derive(Clone, Debug, Default)]
pub struct Filling {
    pub rock: Rock,
    pub aperture: Option<Formula>,
    pub normal_permeability: Option<Formula>,
    /// `k a` in m³, from a transmissivity. It holds, at any aperture, where there is no permeability.
    pub permeability_times_aperture: Option<f64>,
    /// What `aperture` stands for in expressions: the network's own, whatever the case makes of it.
    pub network_aperture: Option<f64>,
    /// False where entries only give properties, and none makes a fracture.
    pub is_present: bool,
}

impl Rock {
    /// Those that the flow depends on: the permeability's entries, and the source.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.permeability.iter().flat_map(|tensor| &tensor.entries).chain(&self.source)
    }
}

impl Filling {
    /// Those that the flow depends on.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.rock.formulas().chain(&self.aperture).chain(&self.normal_permeability)
    }

    pub fn gives_permeability(&self) -> bool {
        self.rock.permeability.is_some() || self.permeability_times_aperture.is_some()
    }

    fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Formula> {
        let Rock { permeability, source, exact, storage, .. } = &mut self.rock;
        let scalars = [&mut self.aperture, &mut self.normal_permeability, source, exact];
        scalars
            .into_iter()
            .flatten()
            .chain(storage.formulas_mut())
            .chain(permeability.iter_mut().flat_map(|tensor| &mut tensor.entries))
    }

    /// Puts the network's aperture into the formulas that still wait for it.
    fn bind_aperture(&mut self) {
        let Some(aperture) = self.network_aperture else { return };
        for formula in self.formulas_mut().filter(|formula| formula.expr.depends_on(Parameter::Aperture)) {
            *formula = formula.with_value(Parameter::Aperture, aperture);
        }
    }
}

impl Layer for Filling {
    fn cover_with(&mut self, later: &Self) {
        if later.permeability_times_aperture.is_some() {
            self.permeability_times_aperture = later.permeability_times_aperture;
            self.rock.permeability = None;
        }
        self.rock.cover_with(&later.rock);
        cover(&mut self.aperture, &later.aperture);
        cover(&mut self.normal_permeability, &later.normal_permeability);
        cover(&mut self.network_aperture, &later.network_aperture);
        self.is_present |= later.is_present;
        self.bind_aperture();
    }
}
