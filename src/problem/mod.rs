//! Coefficients, conditions and sources bound to a mesh.

mod alone;
mod as_written;
mod assignment;
mod choose;
mod coefficients;
pub mod doubts;
mod envelope;
mod floating;
mod formula;
mod gravity;
mod layered;
mod magnitudes;
mod materials;
mod outlets;
mod outlines;
mod physics;
mod points;
mod schedule;
mod select;
mod simplicial;
mod storage;
mod tag;
pub mod well;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use assignment::Assignment;
pub use coefficients::Coefficients;
pub use envelope::Envelope;
pub use floating::{FloatingParts, QUADRATURE_ERROR};
pub use formula::{Formula, TensorFormula};
pub use gravity::Hydrostatics;
pub use materials::{Filling, Rock};
pub use outlets::Outlet;
pub use physics::{Condition, FractureEntry, Given, Junctions, Physics, PointSource};
pub use schedule::Schedule;
pub use select::{Position, Selector};
pub use simplicial::Parents;
pub use storage::Storage;
pub use tag::Tagging;

use crate::error::{Result, ensure};
use crate::expr::Expr;
use crate::geometry::{Point, Tensor};
use crate::index::ElementId;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{self, Finding};
use crate::network::{Domain, RidgeKind};
use crate::table::widen;

/// A mesh with its fractures, coefficients, conditions and sources: ready to solve with any scheme.
/// Clones are cheap.
#[derive(Clone)]
pub struct Problem {
    pub(crate) domain: Arc<Domain>,
    /// The domain before any face was cut, whose cells are the ones to show.
    pub(crate) uncut: Arc<Domain>,
    pub(crate) physics: Arc<Physics>,
    pub(crate) assignment: Arc<Assignment>,
    pub(crate) coefficients: Coefficients,
    /// Without rock: the problem before the clusters that carry no flow were left out.
    whole: Option<Arc<Problem>>,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Problem({:?}, {} fracture faces)", self.domain.mesh, self.coefficients.fracture_faces.len())
    }
}

impl Problem {
    /// The mesh that the problem is posed on.
    pub fn mesh(&self) -> &Mesh {
        &self.domain.mesh
    }

    pub(crate) fn new(mesh: Mesh, physics: Arc<Physics>, assignment: Assignment) -> Result<Self> {
        Finding::forbid(diagnose::hidden_walls(&mesh))?;
        let mut network = assignment.tagging.network(&mesh);
        network.orient_across_ranks(&mesh)?;
        let coefficients = Coefficients::of_darcy_flow(&mesh, &network, &assignment, physics.viscosity)?;
        let domain = Arc::new(Domain::new(mesh, network));
        let assignment = Arc::new(assignment);
        let problem = Self { uncut: domain.clone(), domain, physics, assignment, coefficients, whole: None };
        problem.require_fracture_outlets()?;
        Ok(problem)
    }

    /// The same problem, with the same vertex classes, and with warped faces cut into triangles.
    pub(crate) fn with_planar_faces(&self) -> Self {
        let Some((mesh, parents)) = self.mesh().with_planar_faces() else { return self.clone() };
        let assignment = self.assignment.after_cutting(&parents);
        let mut network = assignment.tagging.network(&mesh);
        // The pieces of a face keep its coefficients and its plus side.
        let parent = |face: usize| self.domain.network.index_of(parents[face] as usize);
        let coefficients = self.coefficients.for_fracture_faces(widen(&network.faces).filter_map(parent));
        let parent_normal = |index| self.domain.network.forward_normal(self.mesh(), index);
        network.orient_along(&mesh, |face| parent(face).map(parent_normal).unwrap_or_default());
        let domain = Arc::new(Domain { mesh, network, classes: self.domain.classes.clone() });
        Self { domain, assignment: Arc::new(assignment), coefficients, ..self.clone() }
    }

    /// The same medium under the boundary conditions of other physics, with only their point and
    /// intersection sources, and none in the matrix or the fractures.
    pub(crate) fn with_conditions(&self, physics: Physics) -> Result<Self> {
        let mut assignment = Assignment::clone(&self.assignment);
        (assignment.boundary, assignment.conditions) = Assignment::boundary_conditions(self.mesh(), &physics)?;
        assignment.remove_sources();
        Ok(Self { physics: Arc::new(physics), assignment: Arc::new(assignment), ..self.clone() })
    }

    /// A cell's permeability over the viscosity.
    #[inline]
    pub(crate) fn mobility(&self, cell: usize) -> Tensor {
        self.coefficients.mobility(cell)
    }

    /// A cell's mobility, or a fracture face's times its aperture.
    pub(crate) fn conductivity(&self, element: ElementId) -> Tensor {
        match element {
            ElementId::Cell(cell) => self.mobility(cell.index()),
            ElementId::Fracture(face) => self.coefficients.fracture_faces[face.index()].transmissivity(),
        }
    }

    /// The element's measure times this is a volume.
    pub(crate) fn thickness(&self, element: ElementId) -> f64 {
        match element {
            ElementId::Cell(_) => 1.0,
            ElementId::Fracture(face) => self.coefficients.fracture_faces[face.index()].aperture,
        }
    }

    /// The volume of an element, by its number, and its centroid.
    pub(crate) fn volume_of(&self, number: usize) -> (f64, Point) {
        let element = self.domain.element(number);
        let (measure, centroid) = self.domain.measure_of(element);
        (measure * self.thickness(element), centroid)
    }

    pub(crate) fn rock(&self, cell: usize) -> &Rock {
        self.assignment.rocks.get(cell)
    }

    pub(crate) fn filling(&self, index: usize) -> &Filling {
        self.assignment.tagging.fillings.get(index)
    }

    /// The rock of a cell, or that which fills a fracture face.
    pub(crate) fn rock_of(&self, element: ElementId) -> &Rock {
        match element {
            ElementId::Cell(cell) => self.rock(cell.index()),
            ElementId::Fracture(face) => &self.filling(face.index()).rock,
        }
    }

    /// The source per length of all intersections, as one formula.
    pub(crate) fn intersection_source(&self) -> Option<Formula> {
        let mut expr = Expr::constant(0.0);
        for (selector, source) in &self.physics.intersections {
            let test = selector.condition.as_ref().map_or(Expr::constant(1.0), |test| test.expr.clone());
            expr = Expr::choice(&test, &source.expr, &expr);
        }
        Some(Formula { expr, place: self.physics.intersections.last()?.1.place.clone() })
    }

    /// The own intersection ridges that have a stated source, in order, with that source.
    pub(crate) fn intersection_sources(&self) -> Result<Vec<(usize, &Formula)>> {
        let mesh = self.mesh();
        let network = &self.domain.network;
        let midpoint = |ridge| network.ridge_measure(mesh, ridge).1;
        // A later entry replaces an earlier one's source.
        let mut sources = BTreeMap::new();
        for (selector, source) in &self.physics.intersections {
            let intersections = network.own_ridges(mesh, RidgeKind::Intersection).map(|ridge| ridge as u32).collect();
            let selected = selector.keep(mesh, intersections, midpoint)?;
            sources.extend(widen(&selected).map(|ridge| (ridge, source)));
            ensure!(
                mesh.comm().count(selected.len())? > 0,
                "{} selects no intersection of fractures; `fissura export` shows where they are",
                selector.place
            );
        }
        Ok(sources.into_iter().collect())
    }
}
