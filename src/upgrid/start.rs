//! Each cell's permeabilities and porosity from what is in it (Oda, 1985).

use super::lattice::Lattice;
use crate::geometry::Point;
use crate::index::ElementId;
use crate::problem::Problem;

pub struct Cells {
    pub lattice: Lattice,
    /// Along each axis.
    pub permeabilities: Vec<Point>,
    /// Rock that has none adds nothing.
    pub porosities: Vec<f64>,
}

/// Integrals over a cell.
#[derive(Clone, Copy, Default)]
struct Sums {
    rock: f64,
    rock_permeability: Point,
    rock_resistivity: Point,
    rock_pores: f64,
    along_fractures: Point,
    across_fractures: Point,
    fracture_pores: f64,
}

impl Cells {
    /// The problem must be on simplices, and fill the lattice.
    pub fn of(problem: &Problem, lattice: Lattice) -> Self {
        let mesh = problem.mesh();
        let viscosity = problem.physics.viscosity;
        let mut sums = vec![Sums::default(); lattice.len()];
        let mut any_rock = Sums::default();
        for element in (0..problem.domain.element_count()).map(|number| problem.domain.element(number)) {
            let simplex = mesh.simplex_at(problem.domain.corners_of(element));
            let measure = simplex.measure();
            let porosity = problem
                .rock_of(element)
                .storage
                .porosity
                .as_ref()
                .map(|own| own.expr.at(&simplex.centroid(), mesh.bounds.rounding()));
            let mut own = Sums::default();
            match element {
                ElementId::Cell(cell) => {
                    let diagonal = problem.mobility(cell.index()).diagonal() * viscosity;
                    own.rock = 1.0;
                    own.rock_permeability = diagonal;
                    own.rock_resistivity = diagonal.map(f64::recip);
                    own.rock_pores = porosity.unwrap_or(0.0);
                    any_rock.add(&own, measure);
                }
                ElementId::Fracture(face) => {
                    let coefficients = &problem.coefficients.fracture_faces[face.index()];
                    let normal = mesh.face_vector(problem.domain.network.face(face.index())).normalize();
                    let tangent = |axis: usize| Point::ith(axis, 1.0) - normal * normal[axis];
                    own.along_fractures = Point::from_fn(|axis, _| {
                        tangent(axis).dot(&(coefficients.transmissivity() * tangent(axis))) * viscosity
                    });
                    own.across_fractures = normal.component_mul(&normal)
                        * (coefficients.aperture / coefficients.normal_mobility / viscosity);
                    own.fracture_pores = coefficients.aperture * porosity.unwrap_or(1.0);
                }
            }
            lattice.share_out(&simplex, |cell, share| sums[cell].add(&own, share * measure));
        }
        let volume = lattice.volume();
        let properties = |own: &Sums| {
            let rock = if own.rock > 0.0 { own } else { &any_rock };
            // Between the rock's means in parallel and in series, as its layers may lie either way.
            let mean = |axis: usize| (rock.rock_permeability[axis] / rock.rock_resistivity[axis]).sqrt();
            let permeability = |axis: usize| {
                1.0 / (1.0 / mean(axis) + own.across_fractures[axis] / volume) + own.along_fractures[axis] / volume
            };
            let porosity = rock.rock_pores / rock.rock + own.fracture_pores / volume;
            (Point::from_fn(|axis, _| permeability(if axis < lattice.dimension { axis } else { 0 })), porosity.min(1.0))
        };
        let (permeabilities, porosities) = sums.iter().map(properties).unzip();
        Self { lattice, permeabilities, porosities }
    }
}

impl Sums {
    fn add(&mut self, other: &Self, weight: f64) {
        self.rock += weight * other.rock;
        self.rock_permeability += weight * other.rock_permeability;
        self.rock_resistivity += weight * other.rock_resistivity;
        self.rock_pores += weight * other.rock_pores;
        self.along_fractures += weight * other.along_fractures;
        self.across_fractures += weight * other.across_fractures;
        self.fracture_pores += weight * other.fracture_pores;
    }
}
