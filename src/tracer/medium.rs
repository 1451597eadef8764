//! How much water and tracer each element holds.

use crate::error::{Result, bail, ensure};
use crate::geometry::{Point, show};
use crate::index::{ElementId, FractureFaceId};
use crate::problem::{Formula, Problem, Storage};
use crate::table::{present, try_map};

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
    walls: [Vec<Pores>; 2],
}

impl Medium {
    pub fn new(problem: &Problem) -> Result<Self> {
        let of_number = |number: usize| pores_of(problem, problem.domain.element(number));
        let walls = [walls_of(problem, -1.0)?, walls_of(problem, 1.0)?];
        Ok(Self { elements: try_map(problem.domain.element_count(), of_number)?, walls })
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
}

/// `side` is the sign along the faces' normals.
fn walls_of(problem: &Problem, side: f64) -> Result<Vec<Pores>> {
    let matrix = &problem.physics.matrix;
    let first = matrix.iter().find_map(|(_, rock)| rock.storage.diffusivity.as_ref());
    let Some(diffusivity) = first.filter(|_| !problem.mesh().has_rock()) else { return Ok(Vec::new()) };
    let (mesh, domain) = (problem.mesh(), &problem.domain);
    let depth = side * 100.0 * mesh.bounds.rounding();
    let in_wall = |index: usize| {
        domain.centre_of(ElementId::fracture(index)) + domain.network.forward_normal(mesh, index) * depth
    };
    let rocks = problem.rocks_at(in_wall)?;
    try_map(problem.domain.network.faces.len(), |index| {
        let storage = &rocks.get(index).storage;
        ensure!(
            storage.porosity.is_some() || storage.diffusivity.is_none(),
            "{} needs the rock's `porosity` too; add it to its [[matrix]] entry",
            diffusivity.place
        );
        pores_with(storage, problem, ElementId::fracture(index), (0.0, in_wall(index)))
    })
}

fn pores_of(problem: &Problem, element: ElementId) -> Result<Pores> {
    let extent = problem.volume_of(problem.domain.number_of(element));
    pores_with(&problem.rock_of(element).storage, problem, element, extent)
}

fn pores_with(
    storage: &Storage,
    problem: &Problem,
    element: ElementId,
    (volume, centroid): (f64, Point),
) -> Result<Pores> {
    let mesh = problem.mesh();
    let rounding = mesh.bounds.rounding();
    let porosity = match (&storage.porosity, element) {
        (Some(formula), _) => porosity_at(formula, &centroid, rounding)?,
        (None, ElementId::Fracture(_)) => 1.0,
        (None, ElementId::Cell(cell)) => bail!(
            "{} has no porosity, which tracers need; add `porosity` to its [[matrix]] entry",
            mesh.cell_place(cell.index())
        ),
    };
    let retardation = match &storage.retardation {
        Some(formula) => formula.positive_at(&centroid, rounding)?,
        None => 1.0,
    };
    let diffusivity = match &storage.diffusivity {
        Some(formula) => diffusivity_at(formula, &centroid, rounding)?,
        None => 0.0,
    };
    Ok(Pores { centroid, volume, porosity, retardation, diffusivity })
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

fn diffusivity_at(formula: &Formula, point: &Point, rounding: f64) -> Result<f64> {
    let value = formula.at(point, rounding)?;
    ensure!(value >= 0.0, "{} is {value} at {}; it must not be negative", formula.place, show(point));
    Ok(value)
}
