//! Coefficients, conditions and sources bound to a mesh.

mod choose;
mod coefficients;
pub mod doubts;
mod outlines;
mod physics;
mod select;
mod tag;

use std::sync::Arc;

pub use coefficients::{FractureCoefficients, try_map};
pub use physics::{
    Condition, Filling, Formula, FractureEntry, Given, Junctions, Physics, PointSource, Position, Rock, Selector,
    TensorFormula,
};
pub use select::Assignment;
pub use tag::Tagging;

use crate::comm::Reduction;
use crate::error::Result;
use crate::geometry::Tensor;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{self, Finding};
use crate::network::{Domain, RidgeKind};
use crate::table::widen;
use coefficients::Mobilities;

/// A mesh with its fractures, coefficients, conditions and sources: ready to solve with any scheme.
/// Clones are cheap.
#[derive(Clone)]
pub struct Problem {
    pub(crate) domain: Arc<Domain>,
    /// The domain before any face was cut, whose cells are the ones to show.
    pub(crate) uncut: Arc<Domain>,
    pub(crate) physics: Arc<Physics>,
    pub(crate) assignment: Arc<Assignment>,
    mobilities: Arc<Mobilities>,
    pub(crate) fracture_coefficients: Arc<Vec<FractureCoefficients>>,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Problem({:?}, {} fracture faces)", self.domain.mesh, self.fracture_coefficients.len())
    }
}

/// A boundary face, or a fracture face's ridge on one, that has a condition.
#[derive(Clone, Copy)]
pub struct Outlet<'a> {
    pub face: usize,
    /// The fracture face and which of its ridges.
    pub ridge: Option<(usize, usize)>,
    /// Turns the face's or ridge's measure into this outlet's area: 1, or a share of the aperture
    /// (a ridge lies on two faces, and gets half of each one's condition).
    pub width: f64,
    pub condition: &'a Condition,
}

impl Problem {
    /// The mesh that the problem is posed on.
    pub fn mesh(&self) -> &Mesh {
        &self.domain.mesh
    }

    pub(crate) fn new(mesh: Mesh, physics: Arc<Physics>, assignment: Assignment) -> Result<Self> {
        Finding::forbid(diagnose::hidden_walls(&mesh))?;
        let network = assignment.tagging.network(&mesh);
        let mobilities = Mobilities::new(&mesh, &assignment.rocks, physics.viscosity)?;
        let fracture_coefficients =
            FractureCoefficients::of_faces(&mesh, &network, &assignment.tagging.fillings, physics.viscosity)?;
        let domain = Arc::new(Domain::new(mesh, network));
        let problem = Self {
            uncut: domain.clone(),
            domain,
            physics,
            assignment: Arc::new(assignment),
            mobilities: Arc::new(mobilities),
            fracture_coefficients: Arc::new(fracture_coefficients),
        };
        problem.require_fracture_outlets().map(|()| problem)
    }

    /// A condition for fractures alone must reach one.
    fn require_fracture_outlets(&self) -> Result<()> {
        let (Assignment { boundary, conditions, .. }, network) = (&*self.assignment, &self.domain.network);
        for entry in self.physics.boundaries.iter().filter(|entry| !entry.applies_to[0]) {
            let holds = |place: usize| {
                conditions[1].get(place).given.is_some() && conditions[1].get(place).entry == entry.condition.entry
            };
            let rims = network.ridge_boundary.rows().flatten();
            let reached = rims.filter(|face| boundary.binary_search(face).is_ok_and(holds)).count();
            let held = (0..boundary.len()).filter(|&place| holds(place)).count();
            crate::error::ensure!(
                self.mesh().comm().count(reached)? > 0 || self.mesh().comm().count(held)? == 0,
                "{} applies to fractures, but none reaches its faces; `fissura export` shows where they end",
                entry.selector.place
            );
        }
        Ok(())
    }

    /// The same problem, with the same vertex classes, and with warped faces cut into triangles.
    pub(crate) fn with_planar_faces(&self) -> Self {
        let Some((mesh, parents)) = self.mesh().with_planar_faces() else { return self.clone() };
        let assignment = self.assignment.after_cutting(&parents);
        let network = assignment.tagging.network(&mesh);
        // The pieces of a face keep its coefficients.
        let parent = |face: usize| self.domain.network.index_of(parents[face] as usize);
        let fracture_coefficients =
            widen(&network.faces).filter_map(parent).map(|index| self.fracture_coefficients[index]).collect();
        let domain = Arc::new(Domain { mesh, network, classes: self.domain.classes.clone() });
        Self {
            domain,
            assignment: Arc::new(assignment),
            fracture_coefficients: Arc::new(fracture_coefficients),
            ..self.clone()
        }
    }

    /// The same medium under the boundary conditions of other physics, with only their point and
    /// intersection sources, and none in the matrix or the fractures.
    pub(crate) fn with_conditions(&self, physics: Physics) -> Result<Self> {
        let mut assignment = Assignment::clone(&self.assignment);
        (assignment.boundary, assignment.conditions) = Assignment::boundary_conditions(self.mesh(), &physics)?;
        assignment.rocks.results.iter_mut().for_each(|rock| rock.source = None);
        assignment.tagging.fillings.results.iter_mut().for_each(|filling| filling.rock.source = None);
        Ok(Self { physics: Arc::new(physics), assignment: Arc::new(assignment), ..self.clone() })
    }

    /// A cell's permeability over the viscosity.
    #[inline]
    pub(crate) fn mobility(&self, cell: usize) -> &Tensor {
        self.mobilities.of(cell)
    }

    pub(crate) fn rock(&self, cell: usize) -> &Rock {
        self.assignment.rocks.get(cell)
    }

    pub(crate) fn filling(&self, index: usize) -> &Filling {
        self.assignment.tagging.fillings.get(index)
    }

    /// Every boundary face, then every fracture ridge on one, closed or not.
    pub(crate) fn outlets(&self) -> Vec<Outlet<'_>> {
        let (Assignment { boundary, conditions, .. }, network) = (&*self.assignment, &self.domain.network);
        let on_face = |(place, face)| Outlet { face, ridge: None, width: 1.0, condition: conditions[0].get(place) };
        let mut outlets: Vec<_> = widen(boundary).enumerate().map(on_face).collect();
        for (index, ridges) in network.face_ridges.rows().enumerate() {
            for (slot, faces) in widen(ridges).map(|ridge| &network.ridge_boundary[ridge]).enumerate() {
                outlets.extend(faces.iter().map(|face| Outlet {
                    face: *face as usize,
                    ridge: Some((index, slot)),
                    width: self.fracture_coefficients[index].aperture / faces.len() as f64,
                    condition: conditions[1].get(boundary.partition_point(|other| other < face)),
                }));
            }
        }
        outlets
    }

    /// Whether this rank accounts for what flows through an outlet.
    pub(crate) fn owns(&self, outlet: &Outlet) -> bool {
        self.mesh().owns_face(outlet.ridge.map_or(outlet.face, |(index, _)| self.domain.network.face(index)))
    }

    /// The own intersection ridges that have a stated source, in order, with that source.
    pub(crate) fn intersection_sources(&self) -> Result<Vec<(usize, &Formula)>> {
        let (mesh, network) = (self.mesh(), &self.domain.network);
        let mut sources = std::collections::BTreeMap::new();
        for (selector, source) in &self.physics.intersections {
            let ridges = network.own_ridges(mesh, RidgeKind::Intersection).map(|ridge| ridge as u32).collect();
            let ridges = selector.keep(mesh, ridges, |ridge| network.ridge_measure(mesh, ridge).1)?;
            sources.extend(widen(&ridges).map(|ridge| (ridge, source)));
            crate::error::ensure!(
                mesh.comm().count(ridges.len())? > 0,
                "{} selects no intersection of fractures; `fissura export` shows where they are",
                selector.place
            );
        }
        Ok(sources.into_iter().collect())
    }

    /// The connected parts of the domain in which no condition gives a pressure.
    pub(crate) fn floating_parts(&self) -> Result<FloatingParts> {
        let anchors =
            self.outlets().into_iter().filter(|outlet| matches!(outlet.condition.given, Some(Given::Pressure(_))));
        FloatingParts::new(self.mesh(), anchors.map(|outlet| outlet.face))
    }
}

pub struct FloatingParts {
    /// In order.
    pub parts: Vec<u32>,
    /// Each cell's connected part, floating or not.
    pub of_cells: Vec<u32>,
}

impl FloatingParts {
    /// `anchors` are the boundary faces with a given pressure.
    pub fn new(mesh: &Mesh, anchors: impl Iterator<Item = usize>) -> Result<Self> {
        let (of_cells, count) = mesh.components();
        let mut anchored = vec![0.0; count];
        anchors.for_each(|face| anchored[of_cells[mesh.face_cells[face][0] as usize] as usize] = 1.0);
        mesh.comm().reduce(&mut anchored, Reduction::Max)?;
        Ok(Self { parts: (0..).zip(anchored).filter(|part| part.1 == 0.0).map(|part| part.0).collect(), of_cells })
    }

    /// The place of a cell's part among the floating ones.
    pub fn index_of(&self, cell: usize) -> Option<usize> {
        self.parts.binary_search(&self.of_cells[cell]).ok()
    }
}
