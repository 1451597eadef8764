//! The fracture network: fracture faces, how they meet, and the classes of cells around them.

mod classes;
mod contacts;
pub mod diagnose;
mod elements;
mod horizon;
mod near_misses;
mod orientation;
mod outline;
mod point_contacts;
pub mod random;
mod ridges;
mod topology;

pub use classes::Classes;
pub use contacts::ChangedContacts;
pub use horizon::{Horizon, Horizons, Stratum, up_axis};
pub use outline::{Fluid, Outline};
pub use ridges::are_parallel;

use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::Mesh;
use crate::table::{DisjointSets, NONE, Table, present, widen};
use ridges::{RidgeNumbering, faces_of_ridges};

/// A named fracture.
#[derive(Clone, Debug)]
pub struct Fracture {
    pub name: String,
    /// The tag of its mesh group, or a number that no group of faces has.
    pub tag: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RidgeKind {
    /// Between two faces of a fracture.
    Inner,
    /// The buried rim of a fracture.
    Tip,
    /// Where one fracture face reaches the domain's boundary.
    Boundary,
    /// Where three or more faces meet, or two fractures at an angle.
    Intersection,
}

/// An edge of fracture faces; a vertex in 2D.
#[derive(Clone, Copy, Debug)]
pub struct Ridge {
    /// In increasing order; the same vertex twice in 2D.
    pub ends: [u32; 2],
    pub kind: RidgeKind,
}

/// The fracture faces of a mesh and their ridges. Faces are indexed by their place in
/// [`Self::faces`].
#[derive(Clone)]
pub struct Network {
    /// Faces of the mesh, in order.
    pub faces: Vec<u32>,
    pub fractures: Vec<Fracture>,
    /// Each face's index into [`Self::fractures`].
    pub face_fractures: Vec<u32>,
    pub ridges: Vec<Ridge>,
    /// In the order of [`Mesh::face_ridges`].
    pub face_ridges: Table,
    /// Ordered by the faces' cells, which every part of a mesh does alike.
    pub ridge_faces: Table,
    /// The boundary faces of the mesh that each ridge lies on.
    pub ridge_boundary: Table,
    /// For each face of the mesh, its place in [`Self::faces`] or [`NONE`].
    index_of: Vec<u32>,
    /// For each face, whether its second cell is on the plus side.
    is_forward: Vec<bool>,
}

impl Network {
    /// `tagged` holds interior faces in order, each with its index into `fractures`.
    pub fn new(mesh: &Mesh, tagged: &[(u32, u32)], fractures: Vec<Fracture>) -> Self {
        let (faces, face_fractures): (Vec<u32>, Vec<u32>) = tagged.iter().copied().unzip();
        let mut index_of = vec![NONE; mesh.face_count()];
        for (index, face) in widen(&faces).enumerate() {
            index_of[face] = index as u32;
        }
        let numbering = RidgeNumbering::new(mesh, &faces);
        let face_ridges = Table::build(faces.len(), |index, row| row.extend(numbering.ridges_of(faces[index])));
        let ridge_faces = faces_of_ridges(mesh, &faces, &face_ridges, numbering.ends.len());
        let ridge_boundary = numbering.boundary_faces_of_ridges();

        let mut ridges = Vec::with_capacity(numbering.ends.len());
        for (ridge, &ends) in numbering.ends.iter().enumerate() {
            let kind = match ridge_faces[ridge] {
                [_] if ridge_boundary[ridge].is_empty() => RidgeKind::Tip,
                [_] => RidgeKind::Boundary,
                [a, b] if face_fractures[a as usize] == face_fractures[b as usize] => RidgeKind::Inner,
                [a, b] if are_parallel(mesh, faces[a as usize], faces[b as usize]) => RidgeKind::Inner,
                _ => RidgeKind::Intersection,
            };
            ridges.push(Ridge { ends, kind });
        }
        let is_forward = Vec::new();
        let network = Self {
            faces,
            fractures,
            face_fractures,
            ridges,
            face_ridges,
            ridge_faces,
            ridge_boundary,
            index_of,
            is_forward,
        };
        Self { is_forward: orientation::here(mesh, &network), ..network }
    }

    /// Gives the faces of a part the plus side that they have in the whole mesh. All ranks call this.
    pub fn orient_across_ranks(&mut self, mesh: &Mesh) -> Result<()> {
        if mesh.comm().size() > 1 {
            self.is_forward = orientation::across_ranks(mesh, self)?;
        }
        Ok(())
    }

    /// Puts each face's plus side where a vector points.
    pub fn orient_along(&mut self, mesh: &Mesh, normal: impl Fn(usize) -> Point) {
        self.is_forward = widen(&self.faces).map(|face| mesh.face_vector(face).dot(&normal(face)) > 0.0).collect();
    }

    /// Whether a face's second cell is on the side that is called plus, which is the same all over a
    /// connected fracture.
    pub fn faces_forward(&self, index: usize) -> bool {
        self.is_forward[index]
    }

    /// A face's unit normal toward the plus side.
    pub fn forward_normal(&self, mesh: &Mesh, index: usize) -> Point {
        let sign = if self.faces_forward(index) { 1.0 } else { -1.0 };
        mesh.face_vector(self.face(index)).normalize() * sign
    }

    /// The place of a mesh face among the fracture faces.
    #[inline]
    pub fn index_of(&self, face: usize) -> Option<usize> {
        present(self.index_of[face])
    }

    /// The mesh face of a fracture face.
    pub fn face(&self, index: usize) -> usize {
        self.faces[index] as usize
    }

    /// The fracture faces that this rank owns.
    pub fn own_faces<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = usize> + Clone + 'a {
        (0..self.faces.len()).filter(|&index| mesh.owns_face(self.face(index)))
    }

    /// The ridges of one kind that this rank owns: those whose first face it owns.
    pub fn own_ridges<'a>(&'a self, mesh: &'a Mesh, kind: RidgeKind) -> impl Iterator<Item = usize> + Clone + 'a {
        let owned = |ridge: usize| mesh.owns_face(self.face(self.ridge_faces[ridge][0] as usize));
        (0..self.ridges.len()).filter(move |&ridge| self.ridges[ridge].kind == kind && owned(ridge))
    }

    /// The area of the faces that this rank owns.
    pub fn area(&self, mesh: &Mesh) -> f64 {
        self.own_faces(mesh).fold(0.0, |total, index| total + mesh.face_measure(self.face(index)).0)
    }

    /// A ridge's length (1 in 2D) and midpoint.
    pub fn ridge_measure(&self, mesh: &Mesh, ridge: usize) -> (f64, Point) {
        let [a, b] = self.ridges[ridge].ends.map(|vertex| mesh.points[vertex as usize]);
        let length = if mesh.dimension == 3 { (b - a).norm() } else { 1.0 };
        let midpoint = a + (b - a) / 2.0;
        (length, midpoint)
    }

    /// The unit vector along a fracture face that leaves it squarely through one of its ridges.
    pub fn conormal(&self, mesh: &Mesh, index: usize, ridge: usize) -> Point {
        let [a, b] = self.ridges[ridge].ends.map(|vertex| mesh.points[vertex as usize]);
        let outward = a - mesh.face_centre(self.face(index));
        // Zero in 2D, where a ridge is a point.
        let along = (b - a).try_normalize(0.0).unwrap_or_default();
        (outward - along * along.dot(&outward)).normalize()
    }

    /// Each fracture face's connected cluster, and the number of clusters.
    pub fn clusters(&self) -> (Vec<u32>, usize) {
        let mut sets = DisjointSets::new(self.faces.len());
        for faces in self.ridge_faces.rows() {
            for index in widen(faces) {
                sets.join(index, faces[0] as usize);
            }
        }
        sets.into_labels()
    }
}

/// A mesh with its fractures and vertex classes.
pub struct Domain {
    pub mesh: Mesh,
    pub network: Network,
    pub classes: Classes,
}

impl Domain {
    pub fn new(mesh: Mesh, network: Network) -> Self {
        Self { classes: Classes::new(&mesh, &network), mesh, network }
    }
}
