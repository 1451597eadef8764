//! How each element stores water, with its properties taken at its centroid.

use nalgebra::Complex;

use crate::error::{Result, bail, ensure};
use crate::index::{CellId, ElementId, FaceId, FaceSide};
use crate::problem::Problem;
use crate::table::try_map;

pub struct Medium {
    /// Of each element: water per volume and pressure.
    pub storages: Vec<f64>,
    /// Of each cell, in the mean over the directions. It is infinite without storage.
    pub diffusivities: Vec<f64>,
    /// For each side of each fracture face, `√(k S)` of the rock there, with its mobility across the face.
    pub effusivities: Vec<[f64; 2]>,
}

impl Medium {
    pub fn new(problem: &Problem) -> Result<Self> {
        let domain = &*problem.domain;
        let storages = try_map(domain.element_count(), |number| storage_of(problem, domain.element(number)))?;
        let diffusivity = |cell: usize| problem.mobility(cell).trace() / 3.0 / storages[cell];
        let diffusivities = (0..domain.mesh.cell_count()).map(diffusivity).collect();
        let mut medium = Self { storages, diffusivities, effusivities: Vec::new() };
        medium.effusivities = if domain.mesh.has_rock() {
            let of_side = |face, side| medium.effusivity_through(problem, face, domain.cell_beside(face, side));
            domain
                .fracture_faces()
                .map(|face| FaceSide::BOTH.map(|side| of_side(domain.mesh_face(face), side)))
                .collect()
        } else {
            leaking_walls(problem, -1.0)?.into_iter().zip(leaking_walls(problem, 1.0)?).map(<[f64; 2]>::from).collect()
        };
        Ok(medium)
    }

    /// The longest time in which any fracture fills from its walls.
    pub fn slowest_filling(&self, problem: &Problem) -> f64 {
        let faces = problem.domain.fracture_faces().filter(|_| problem.mesh().has_rock());
        let time_of = |face| {
            let element = ElementId::Fracture(face);
            let capacity = self.storages[problem.domain.number_of(element)] * problem.thickness(element);
            capacity / (2.0 * problem.coefficients.fracture_faces[face.index()].transfer())
        };
        faces.map(time_of).fold(0.0, f64::max)
    }

    /// Per area of one of a cell's faces.
    pub fn effusivity_through(&self, problem: &Problem, face: FaceId, cell: CellId) -> f64 {
        let normal = problem.mesh().face_vector(face.index()).normalize();
        (normal.dot(&(problem.mobility(cell.index()) * normal)) * self.storages[cell.index()]).sqrt()
    }

    /// What a unit of an element's measure takes in at the rate `s`, for a unit of change. A fracture face has deep rock
    /// on both sides.
    pub fn admittance(&self, problem: &Problem, element: ElementId, s: Complex<f64>) -> Complex<f64> {
        let own = s * self.storages[problem.domain.number_of(element)] * problem.thickness(element);
        let ElementId::Fracture(face) = element else { return own };
        let transfer = problem.coefficients.fracture_faces[face.index()].transfer();
        let of_wall = |effusivity: f64| s.sqrt() * effusivity / (s.sqrt() * (effusivity / transfer) + 1.0);
        own + self.effusivities[face.index()].into_iter().map(of_wall).sum::<Complex<f64>>()
    }
}

fn storage_of(problem: &Problem, element: ElementId) -> Result<f64> {
    let Some(formula) = &problem.rock_of(element).storage.of_water else {
        let entry = match element {
            ElementId::Cell(_) => "[[matrix]] entry, such as 1e-10 for granite in SI units",
            ElementId::Fracture(_) => "[[fracture]] entry, such as 4.4e-10 for water between stiff walls in SI units",
        };
        bail!(
            "{} has no storage, which flow in time needs; add `storage` to its {entry}",
            problem.domain.place_of(element)
        );
    };
    match formula.expr.as_constant() {
        Some(value) if value.is_finite() && value >= 0.0 => Ok(value),
        _ => formula.non_negative_at(&problem.domain.measure_of(element).1, problem.mesh().bounds.rounding()),
    }
}

/// Without cells, the effusivity on one side of each fracture face.
fn leaking_walls(problem: &Problem, side: f64) -> Result<Vec<f64>> {
    if problem.physics.matrix.iter().all(|(_, rock)| rock.storage.leakage_permeability.is_none()) {
        return Ok(vec![0.0; problem.domain.network.faces.len()]);
    }
    let rounding = problem.mesh().bounds.rounding();
    let (points, rocks) = problem.walls(side)?;
    try_map(points.len(), |face| {
        let storage = &rocks.get(face).storage;
        let Some(permeability) = &storage.leakage_permeability else { return Ok(0.0) };
        let place = &permeability.place;
        ensure!(storage.of_water.is_some(), "{place} needs the rock's `storage` too; add it to its [[matrix]] entry");
        let mut product = 1.0 / problem.physics.viscosity;
        for formula in storage.formulas_of_water() {
            product *= formula.non_negative_at(&points[face], rounding)?;
        }
        Ok(product.sqrt())
    })
}
