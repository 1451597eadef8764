//! A problem as a case file states it, before it meets a mesh.

use std::sync::Arc;

use super::layered::{Layer, cover};
use super::well::Well;
use super::{Filling, Formula, Position, Rock, Schedule, Selector};
use crate::network::{Fluid, Outline};

/// What a boundary gives; `None` inside stands for the exact solution's value.
#[derive(Clone, Debug)]
pub enum Given {
    Pressure(Option<Formula>),
    /// Per area, into the domain.
    Inflow(Option<Formula>),
}

/// The condition on boundary faces. With a conductance `c`, the outflow per area is
/// `c (u - pressure)`.
#[derive(Clone, Debug, Default)]
pub struct Condition {
    /// An index into [`Physics::boundary_names`].
    pub name: usize,
    /// The last entry that applies. Where conditions meet at a vertex, the later one holds.
    pub entry: usize,
    pub given: Option<Given>,
    /// If what is given changes in time. `given` then has its value at `t = 0`.
    pub schedule: Option<Arc<Schedule>>,
    /// Whether a given pressure is a head times `ρ g`, and so has its hydrostatic part already.
    pub is_potential: bool,
    pub conductance: Option<Formula>,
    /// Of a tracer in the water that enters.
    pub concentration: Option<Formula>,
    /// Of that water.
    pub temperature: Option<Formula>,
    /// Whether it selects nothing itself and has an earlier entry's name, and so only changes that boundary.
    pub is_amendment: bool,
    /// The well whose open wall the face is. Nothing else is then given.
    pub well: Option<usize>,
}

impl Layer for Condition {
    fn cover_with(&mut self, later: &Self) {
        self.name = later.name;
        self.entry = later.entry;
        // A conductance belongs to a pressure, so a later inflow ends it.
        if matches!(later.given, Some(Given::Inflow(_))) {
            self.conductance = None;
        }
        if later.given.is_some() {
            self.is_potential = later.is_potential;
            self.schedule.clone_from(&later.schedule);
        }
        cover(&mut self.given, &later.given);
        cover(&mut self.conductance, &later.conductance);
        cover(&mut self.concentration, &later.concentration);
        cover(&mut self.temperature, &later.temperature);
        cover(&mut self.well, &later.well);
    }

    fn takes(&self, later: &Self) -> bool {
        !later.is_amendment || self.given.is_some() && self.name == later.name
    }
}

impl Condition {
    /// The pressure or the inflow, and the conductance.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let given = self.given.iter().flat_map(|(Given::Pressure(formula) | Given::Inflow(formula))| formula);
        given.chain(&self.conductance)
    }

    pub fn fixes_pressure(&self) -> bool {
        self.has_pressure() && self.conductance.is_none()
    }

    /// Whether it gives a pressure, on the boundary itself or behind a conductance.
    pub fn has_pressure(&self) -> bool {
        matches!(self.given, Some(Given::Pressure(_)))
    }

    /// Whether it is a pressure, a pressure with a conductance, or an inflow.
    pub(super) fn is_complete(&self) -> bool {
        match self.given {
            Some(Given::Pressure(_)) => true,
            Some(Given::Inflow(_)) => self.conductance.is_none(),
            None => false,
        }
    }
}

/// One `[[fracture]]` of a case.
#[derive(Clone, Debug, Default)]
pub struct FractureEntry {
    pub name: Option<String>,
    pub selector: Selector,
    pub outlines: Vec<Outline>,
    /// For the transmissivities of the outlines.
    pub fluid: Fluid,
    /// Two groups of cells; the faces between them.
    pub between: Option<[String; 2]>,
    pub filling: Filling,
}

/// One `[[boundary]]` of a case.
#[derive(Clone, Debug)]
pub struct BoundaryEntry {
    pub selector: Selector,
    pub condition: Condition,
    /// Whether it holds for the matrix, and for the fracture edges on its faces.
    pub applies_to: [bool; 2],
}

#[derive(Clone, Debug)]
pub struct PointSource {
    pub at: Position,
    pub rate: Formula,
}

/// How fractures are joined where they meet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Junctions {
    /// One pressure for all branches.
    #[default]
    Continuous,
    /// Each branch has its own, and a resistance to the crossing.
    Resistive,
}

#[derive(Clone, Debug)]
pub struct Physics {
    pub xi: f64,
    pub viscosity: f64,
    pub junctions: Junctions,
    /// `ρ g`, if there is gravity.
    pub specific_weight: Option<f64>,
    pub matrix: Vec<(Selector, Rock)>,
    pub fractures: Vec<FractureEntry>,
    pub boundaries: Vec<BoundaryEntry>,
    pub boundary_names: Vec<String>,
    pub points: Vec<PointSource>,
    pub wells: Vec<Well>,
    /// Sources per length of intersection.
    pub intersections: Vec<(Selector, Formula)>,
    /// Formulas that the flow does not depend on, and whose jumps the mesh is to follow too when it is refined.
    pub followed: Vec<Formula>,
    /// Whether this is the steady state from which a run in time starts.
    pub is_before_start: bool,
}

impl Default for Physics {
    fn default() -> Self {
        Self {
            xi: 1.0,
            viscosity: 1.0,
            junctions: Junctions::default(),
            specific_weight: None,
            matrix: Vec::new(),
            fractures: Vec::new(),
            boundaries: Vec::new(),
            boundary_names: Vec::new(),
            points: Vec::new(),
            wells: Vec::new(),
            intersections: Vec::new(),
            followed: Vec::new(),
            is_before_start: false,
        }
    }
}

impl Physics {
    /// Adds a condition on the matrix and the fractures. Entries of one name share one rate.
    pub fn add_boundary(&mut self, name: &str, selector: Selector, given: Option<Given>) -> &mut BoundaryEntry {
        let name = self.boundary_number(name);
        let is_known = self.boundaries.iter().any(|earlier| earlier.condition.name == name);
        let is_amendment = is_known && selector.groups.is_empty() && selector.condition.is_none();
        let condition = Condition { name, entry: self.boundaries.len(), given, is_amendment, ..Condition::default() };
        self.boundaries.push_mut(BoundaryEntry { selector, condition, applies_to: [true; 2] })
    }

    /// Whether the viscosity is that of a liquid in Pa s, so that times are in seconds.
    pub fn is_in_si(&self) -> bool {
        (1e-5..0.5).contains(&self.viscosity)
    }

    /// Of the entries for the matrix and for fractures.
    pub fn rocks(&self) -> impl Iterator<Item = &Rock> {
        self.matrix.iter().map(|(_, rock)| rock).chain(self.fractures.iter().map(|entry| &entry.filling.rock))
    }

    /// Where the case gives sources of any kind.
    pub fn source_places(&self) -> impl Iterator<Item = &String> {
        let spread = self.rocks().filter_map(|rock| Some(&rock.source.as_ref()?.place));
        spread
            .chain(self.points.iter().map(|point| &point.at.place))
            .chain(self.intersections.iter().map(|own| &own.0.place))
    }

    /// The index of a name in [`Self::boundary_names`], which gains it if it is new.
    fn boundary_number(&mut self, name: &str) -> usize {
        self.boundary_names.iter().position(|known| known == name).unwrap_or_else(|| {
            self.boundary_names.push(name.into());
            self.boundary_names.len() - 1
        })
    }
}
