//! A problem on simplices as other programs want it: elements by material, and named boundaries.

use std::collections::BTreeMap;

use super::boundaries::{BoundaryPart, boundary_parts};
use super::labels::Labels;
use super::pieces::flat_pieces;
use crate::error::Result;
use crate::geometry::Tensor;
use crate::index::ElementId;
use crate::problem::Problem;
use crate::table::{sorted_set, widen};
use crate::verify::NodalData;

/// A fracture counts as a barrier if it resists like this share of the domain's width of the rock beside it.
const BARRIER: f64 = 0.01;

/// A layer, a fracture or a boundary.
pub struct Group {
    /// No two have the same. Those of the boundaries are the lowest, and those of the layers the highest.
    pub id: usize,
    pub name: String,
    pub label: String,
    /// The numbers of its elements, or its faces if it is a boundary.
    pub members: Vec<u32>,
}

pub struct Model<'a> {
    pub problem: &'a Problem,
    pub layers: Vec<Group>,
    pub fractures: Vec<Group>,
    pub boundaries: Vec<Group>,
    pub conditions: Vec<BoundaryPart<'a>>,
    /// In a kit, these take the place of the sources and of the boundaries' data.
    pub manufactured: Option<&'a NodalData>,
}

/// An element's. A fracture's permeability is that along it, and is not multiplied by the aperture.
#[derive(PartialEq)]
pub struct Properties {
    /// 1 in the rock.
    pub aperture: f64,
    pub permeability: Tensor,
    /// NaN in the rock.
    pub normal_permeability: f64,
    /// NaN if the case gives none.
    pub porosity: f64,
}

impl Properties {
    pub fn is_diagonal(&self) -> bool {
        self.permeability == Tensor::from_diagonal(&self.permeability.diagonal())
    }

    pub fn is_isotropic(&self) -> bool {
        self.permeability == Tensor::identity() * self.permeability[0]
    }
}

impl<'a> Model<'a> {
    /// With `are_flat`, a fracture that bends or falls apart is a group for each piece, labelled as PorePy wants.
    pub fn new(
        problem: &'a Problem,
        well_potentials: &[f64],
        are_flat: bool,
        manufactured: Option<&'a NodalData>,
    ) -> Result<Self> {
        let mesh = problem.mesh();
        let network = &problem.domain.network;
        let conditions = boundary_parts(problem, well_potentials, manufactured)?;
        let mut labels = Labels::default();
        let mut ids = 1..;
        let mut group = |name: &str, members| Group {
            id: ids.next().unwrap_or(0),
            name: name.into(),
            label: labels.next(name),
            members,
        };

        let faces_of = |parts: &[BoundaryPart]| {
            sorted_set(parts.iter().flat_map(|part| &part.facets).map(|facet| facet.outlet.face as u32))
        };
        let boundaries =
            conditions.chunk_by(|a, b| a.name == b.name).map(|parts| group(parts[0].name, faces_of(parts))).collect();

        let pieces = if are_flat { flat_pieces(&problem.domain) } else { vec![0; network.faces.len()] };
        let mut of_pieces: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        for (index, key) in widen(&network.face_fractures).zip(pieces).enumerate() {
            of_pieces.entry(key).or_default().push((mesh.cell_count() + index) as u32);
        }
        let mut fractures: Vec<Group> =
            of_pieces.into_iter().map(|((own, _), members)| group(&network.fractures[own].name, members)).collect();
        for (number, fracture) in fractures.iter_mut().enumerate().filter(|_| are_flat) {
            fracture.label = format!("FRACTURE_{number}");
        }

        let mut of_layers: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
        for cell in 0..mesh.cell_count() {
            let of_mesh =
                mesh.groups_of(mesh.cell_labels[cell]).first().map(|&group| &mesh.groups[group as usize].name);
            let name = problem.rock(cell).name.as_ref().or(of_mesh).map_or("matrix", String::as_str);
            of_layers.entry(name).or_default().push(cell as u32);
        }
        let layers = of_layers.into_iter().map(|(name, members)| group(name, members)).collect();
        Ok(Self { problem, layers, fractures, boundaries, conditions, manufactured })
    }

    /// Files list the elements in this order.
    pub fn materials(&self) -> impl Iterator<Item = &Group> + Clone {
        self.layers.iter().chain(&self.fractures)
    }

    /// The number of coordinates: 2 only for a mesh in the plane z = 0.
    pub fn space(&self) -> usize {
        let bounds = &self.problem.mesh().bounds;
        if bounds.min.z == 0.0 && bounds.max.z == 0.0 { 2 } else { 3 }
    }

    pub fn corners(&self, element: usize) -> &[u32] {
        self.problem.domain.corners_of(self.problem.domain.element(element))
    }

    pub fn properties(&self, element: usize) -> Properties {
        let problem = self.problem;
        let viscosity = problem.physics.viscosity;
        let element = problem.domain.element(element);
        let formula = problem.rock_of(element).storage.porosity.as_ref();
        let porosity =
            formula.map(|own| own.expr.at(&problem.domain.measure_of(element).1, problem.mesh().bounds.rounding()));
        match element {
            ElementId::Cell(cell) => Properties {
                aperture: 1.0,
                permeability: problem.mobility(cell.index()) * viscosity,
                normal_permeability: f64::NAN,
                porosity: porosity.unwrap_or(f64::NAN),
            },
            ElementId::Fracture(face) => {
                let own = &problem.coefficients.fracture_faces[face.index()];
                Properties {
                    aperture: own.aperture,
                    permeability: own.mobility * viscosity,
                    normal_permeability: own.normal_mobility * viscosity,
                    porosity: porosity.unwrap_or(1.0),
                }
            }
        }
    }

    /// The names of the fractures across which the pressure may jump notably.
    pub fn barriers(&self) -> Vec<&str> {
        let mesh = self.problem.mesh();
        let is_barrier = |element: usize| {
            let index = element - mesh.cell_count();
            let face = self.problem.domain.network.face(index);
            let normal = mesh.face_vector(face).normalize();
            let beside = widen(&mesh.face_cells[face])
                .map(|cell| normal.dot(&(self.problem.mobility(cell) * normal)))
                .fold(f64::INFINITY, f64::min);
            let own = &self.problem.coefficients.fracture_faces[index];
            own.aperture / own.normal_mobility > BARRIER * mesh.bounds.longest_side() / beside
        };
        self.fractures
            .iter()
            .filter(|own| mesh.has_rock() && widen(&own.members).any(is_barrier))
            .map(|own| own.name.as_str())
            .collect()
    }
}

/// The members of some groups in order, each with its group's id.
pub fn members<'g>(groups: impl IntoIterator<Item = &'g Group>) -> Vec<(usize, i32)> {
    groups.into_iter().flat_map(|group| widen(&group.members).map(|member| (member, group.id as i32))).collect()
}
