//! How much water and tracer each element holds.

use crate::error::{Result, bail, ensure};
use crate::geometry::{Point, show};
use crate::index::{ElementId, FractureFaceId};
use crate::problem::{Formula, Problem, Storage};
use crate::table::{present, try_map};

/// What the water carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Carried {
    Solute,
    /// With the water's own heat capacity per volume, and its conductivity. Heat is a solute in a porosity of 1, whose
    /// retardation and diffusivity are the medium's capacity and conductivity over the water's capacity.
    Heat {
        capacity: f64,
        conductivity: f64,
    },
}

impl Carried {
    /// The job that carries it, which names its section of a case too; and its field.
    pub fn names(self) -> [&'static str; 2] {
        if self == Self::Solute { ["transport", "concentration"] } else { ["heat", "temperature"] }
    }

    /// Those of a rock's formulas that it depends on.
    pub fn formulas_in(self, storage: &Storage) -> Vec<&Formula> {
        if self == Self::Solute { storage.formulas_of_solute().collect() } else { storage.formulas_of_heat().collect() }
    }
}

/// One element, with its properties taken at its centroid.
#[derive(Clone, Copy)]
pub struct Pores {
    pub centroid: Point,
    /// Of rock, or of a fracture face with its aperture.
    pub volume: f64,
    pub porosity: f64,
    pub retardation: f64,
    /// In the pore water of the rock; zero where none is given.
    pub diffusivity: f64,
    /// Along the flow, and across it.
    pub dispersivities: [f64; 2],
}

impl Pores {
    pub fn water(&self) -> f64 {
        self.volume * self.porosity
    }

    /// The mass of tracer, dissolved and sorbed, at a concentration of 1.
    pub fn capacity(&self) -> f64 {
        self.water() * self.retardation
    }
}

pub struct Medium {
    pub elements: Vec<Pores>,
    /// Without cells: on each side, the rock at each fracture face, if a tracer diffuses into it.
    pub walls: [Vec<Pores>; 2],
    pub carried: Carried,
}

impl Medium {
    pub fn new(problem: &Problem, carried: Carried) -> Result<Self> {
        let of_number = |number: usize| {
            let element = problem.domain.element(number);
            let (volume, centroid) = problem.volume_of(number);
            Place { problem, element, centroid, is_rock: matches!(element, ElementId::Cell(_)) }.pores(
                &problem.rock_of(element).storage,
                carried,
                volume,
            )
        };
        let walls = [walls_of(problem, carried, -1.0)?, walls_of(problem, carried, 1.0)?];
        Ok(Self { elements: try_map(problem.domain.element_count(), of_number)?, walls, carried })
    }

    /// The rock on the sides of a fracture face.
    pub fn beside(&self, problem: &Problem, face: FractureFaceId) -> Vec<Pores> {
        let cells = problem.mesh().face_cells[problem.domain.mesh_face(face).index()].into_iter().filter_map(present);
        let walls = self.walls.iter().filter_map(|side| side.get(face.index()).copied());
        cells.map(|cell| self.elements[cell]).chain(walls).collect()
    }

    pub fn has_diffusion(&self) -> bool {
        self.elements.iter().chain(self.walls.iter().flatten()).any(|pores| pores.diffusivity > 0.0)
    }

    /// Whether anything moves otherwise than with the water.
    pub fn spreads(&self) -> bool {
        self.has_diffusion() || self.elements.iter().any(|pores| pores.dispersivities != [0.0; 2])
    }
}

/// `side` is the sign along the faces' normals.
fn walls_of(problem: &Problem, carried: Carried, side: f64) -> Result<Vec<Pores>> {
    let diffuses = |storage: &Storage| carried != Carried::Solute || storage.diffusivity.is_some();
    if problem.mesh().has_rock() || !problem.physics.matrix.iter().any(|(_, rock)| diffuses(&rock.storage)) {
        return Ok(Vec::new());
    }
    let (points, rocks) = problem.walls(side)?;
    try_map(points.len(), |index| {
        let storage = &rocks.get(index).storage;
        if let (Carried::Solute, Some(diffusivity), None) = (carried, &storage.diffusivity, &storage.porosity) {
            bail!("{} needs the rock's `porosity` too; add it to its [[matrix]] entry", diffusivity.place);
        }
        let element = ElementId::fracture(index);
        Place { problem, element, centroid: points[index], is_rock: diffuses(storage) }.pores(storage, carried, 0.0)
    })
}

/// In an element, or in the wall of a fracture face.
struct Place<'a> {
    problem: &'a Problem,
    element: ElementId,
    centroid: Point,
    /// Else it is water, unless the case says otherwise.
    is_rock: bool,
}

impl Place<'_> {
    fn pores(&self, storage: &Storage, carried: Carried, volume: f64) -> Result<Pores> {
        let Self { centroid, problem, .. } = *self;
        let rounding = problem.mesh().bounds.rounding();
        let positive = |formula: &Formula| formula.positive_at(&centroid, rounding);
        let non_negative = |formula: &Formula| formula.non_negative_at(&centroid, rounding);
        let dispersivities = match &storage.dispersivity {
            Some([along, across]) => [non_negative(along)?, non_negative(across)?],
            None => [0.0; 2],
        };
        let [porosity, retardation, diffusivity] = match carried {
            Carried::Solute => [
                self.needed(&storage.porosity, "porosity", "tracers need", 1.0, |own| {
                    porosity_at(own, &centroid, rounding)
                })?,
                storage.retardation.as_ref().map_or(Ok(1.0), positive)?,
                storage.diffusivity.as_ref().map_or(Ok(0.0), non_negative)?,
            ],
            Carried::Heat { capacity, conductivity } => [
                1.0,
                self.needed(&storage.heat_capacity, "heat_capacity", "heat needs", capacity, positive)? / capacity,
                self.needed(
                    &storage.thermal_conductivity,
                    "thermal_conductivity",
                    "heat needs",
                    conductivity,
                    non_negative,
                )? / capacity,
            ],
        };
        Ok(Pores { centroid, volume, porosity, retardation, diffusivity, dispersivities })
    }

    /// A property that rock must be given.
    fn needed(
        &self,
        formula: &Option<Formula>,
        key: &str,
        purpose: &str,
        of_water: f64,
        value_of: impl Fn(&Formula) -> Result<f64>,
    ) -> Result<f64> {
        let Some(formula) = formula else {
            let place = || self.problem.domain.place_of(self.element);
            let beside = if matches!(self.element, ElementId::Cell(_)) { "" } else { "the rock beside " };
            ensure!(
                !self.is_rock,
                "{beside}{} has no {key}, which {purpose}; add `{key}` to its [[matrix]] entry",
                place()
            );
            return Ok(of_water);
        };
        value_of(formula)
    }
}

fn porosity_at(formula: &Formula, point: &Point, rounding: f64) -> Result<f64> {
    let value = formula.at(point, rounding)?;
    ensure!(
        value > 0.0 && value <= 1.0,
        "{} is {value} at {}; a porosity is above 0 and at most 1, such as 0.2 for 20%",
        formula.place,
        show(point)
    );
    Ok(value)
}
