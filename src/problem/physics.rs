//! A problem as a case file states it, before it meets a mesh.

use super::layered::Layer;
use crate::error::{Result, bail, ensure};
use crate::expr::Expr;
use crate::geometry::{Point, show};
use crate::network::Outline;

/// An expression that knows where it was written.
#[derive(Clone, Debug)]
pub struct Formula {
    pub expr: Expr,
    /// The file, line and key.
    pub place: String,
}

impl Formula {
    /// The value at a point, which must be finite.
    pub fn at(&self, point: &Point, rounding: f64) -> Result<f64> {
        let value = self.expr.at(point, rounding);
        self.require_all_finite(&[value], &[*point])?;
        Ok(value)
    }

    pub fn require_all_finite(&self, values: &[f64], points: &[Point]) -> Result<()> {
        let Some(at) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        bail!(
            "{} gives {} at {}; make it a finite number there, with `if` where needed",
            self.place,
            values[at],
            show(&points[at])
        )
    }

    pub fn positive_at(&self, point: &Point, rounding: f64) -> Result<f64> {
        let value = self.at(point, rounding)?;
        ensure!(value > 0.0, "{} is {value} at {}; it must be positive", self.place, show(point));
        Ok(value)
    }
}

/// A scalar, a diagonal, or a full tensor by rows.
#[derive(Clone, Debug)]
pub struct TensorFormula {
    /// 1, 2 or 3; 1 stands for a multiple of the identity.
    pub size: usize,
    /// `size * size` entries.
    pub entries: Vec<Formula>,
}

/// Chooses cells or faces by group and by a test at their centres.
#[derive(Clone, Debug, Default)]
pub struct Selector {
    /// Names, numbers or globs. None means any.
    pub groups: Vec<String>,
    pub condition: Option<Formula>,
    /// The file, line and entry.
    pub place: String,
}

fn cover<T: Clone>(earlier: &mut Option<T>, later: &Option<T>) {
    if later.is_some() {
        earlier.clone_from(later);
    }
}

/// The properties of matrix cells.
#[derive(Clone, Debug, Default)]
pub struct Rock {
    pub permeability: Option<TensorFormula>,
    /// Per volume.
    pub source: Option<Formula>,
    pub exact: Option<Formula>,
}

impl Layer for Rock {
    fn cover_with(&mut self, later: &Self) {
        cover(&mut self.permeability, &later.permeability);
        cover(&mut self.source, &later.source);
        cover(&mut self.exact, &later.exact);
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
    }
}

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
    pub conductance: Option<Formula>,
}

impl Layer for Condition {
    fn cover_with(&mut self, later: &Self) {
        self.name = later.name;
        self.entry = later.entry;
        // A conductance belongs to a pressure, so a later inflow ends it.
        if matches!(later.given, Some(Given::Inflow(_))) {
            self.conductance = None;
        }
        cover(&mut self.given, &later.given);
        cover(&mut self.conductance, &later.conductance);
    }
}

impl Condition {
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
    /// The case's viscosity, if it gives one, for the transmissivities of the outlines.
    pub viscosity: Option<f64>,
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

/// A position as a case file gives it: two coordinates are in the plane of a 2D mesh.
#[derive(Clone, Debug)]
pub struct Position {
    pub coordinates: Vec<f64>,
    pub place: String,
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
    pub matrix: Vec<(Selector, Rock)>,
    pub fractures: Vec<FractureEntry>,
    pub boundaries: Vec<BoundaryEntry>,
    pub boundary_names: Vec<String>,
    pub points: Vec<PointSource>,
    /// Sources per length of intersection.
    pub intersections: Vec<(Selector, Formula)>,
}

impl Default for Physics {
    fn default() -> Self {
        Self {
            xi: 1.0,
            viscosity: 1.0,
            junctions: Junctions::default(),
            matrix: Vec::new(),
            fractures: Vec::new(),
            boundaries: Vec::new(),
            boundary_names: Vec::new(),
            points: Vec::new(),
            intersections: Vec::new(),
        }
    }
}

impl Physics {
    /// Adds a condition on the matrix and the fractures. Entries of one name share one rate.
    pub fn add_boundary(&mut self, name: &str, selector: Selector, given: Option<Given>) -> &mut BoundaryEntry {
        let name = self.boundary_number(name);
        let condition = Condition { name, entry: self.boundaries.len(), given, conductance: None };
        self.boundaries.push_mut(BoundaryEntry { selector, condition, applies_to: [true; 2] })
    }

    /// The index of a name in [`Self::boundary_names`], which gains it if it is new.
    fn boundary_number(&mut self, name: &str) -> usize {
        if let Some(number) = self.boundary_names.iter().position(|known| known == name) {
            return number;
        }
        self.boundary_names.push(name.into());
        self.boundary_names.len() - 1
    }
}
