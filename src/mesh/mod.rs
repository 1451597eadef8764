//! Polygonal and polyhedral meshes: topology in flat arrays, geometry, groups and diagnosis.
//!
//! A *face* separates two cells and a *ridge* bounds a face: a polygon and an edge in 3D, a
//! segment and a vertex in 2D.

mod alone;
mod arrays;
mod build;
mod builder;
pub mod diagnose;
mod elements;
mod faces;
pub mod field;
pub mod grid;
mod groups;
mod locate;
mod metric;
mod part;
pub mod partition;
mod perturb;
mod piece;
mod planar;
pub mod quality;
pub mod room;
mod shape;
mod simplices;
pub mod submesh;
mod to_elements;

pub use alone::{Corners, LooseFace, Setting};
pub use arrays::MeshGroup;
pub use build::{Labels, Order};
pub use builder::MeshBuilder;
pub use elements::{Block, Elements, Group, Provenance, tags_after};
pub use part::Part;
pub use shape::{Shape, loops};
pub use simplices::Subdivision;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use crate::error::Result;
use crate::geometry::{self, Bounds, BoxTree, Point, show};
use crate::table::{DisjointSets, NONE, Table, indices_where, present, sum_over, widen};

/// A conforming mesh of star-shaped cells, in 2D or 3D. That of a case without rock has only the faces of its fractures.
///
/// Cells and vertices are numbered along a space-filling curve, not in the order of their file.
#[derive(Clone)]
pub struct Mesh {
    pub(crate) dimension: usize,
    pub(crate) points: Vec<Point>,
    /// Each vertex's and cell's number in its file.
    pub(crate) vertex_tags: Vec<u64>,
    pub(crate) cell_tags: Vec<u64>,
    pub(crate) shapes: Vec<Shape>,
    /// In the shape's order and positively oriented; in any order for a polyhedron.
    pub(crate) cell_vertices: Table,
    pub(crate) cell_faces: Table,
    /// Oriented so that the normal leaves the face's first cell.
    pub(crate) face_vertices: Table,
    /// The lower-numbered cell first; [`NONE`] second where there is one cell.
    pub(crate) face_cells: Vec<[u32; 2]>,
    pub(crate) groups: Vec<Group>,
    /// A label stands for a set of groups; label 0 is the empty set.
    pub(crate) labels: Vec<Vec<u32>>,
    pub(crate) cell_labels: Vec<u32>,
    /// The faces in some group, in order, with their labels.
    pub(crate) face_labels: Vec<(u32, u32)>,
    /// Grouped elements below the faces' dimension, kept only to be written again.
    pub(crate) marks: Vec<Block>,
    /// Of the whole mesh, also in a part.
    pub(crate) bounds: Bounds,
    /// The unit normal of a 2D mesh's plane; zero in 3D.
    pub(crate) normal: Point,
    pub(crate) provenance: Provenance,
    pub(crate) flaws: build::Flaws,
    pub(crate) part: Option<Part>,
    /// Read through [`Self::cell_tree`].
    pub(crate) cell_tree: OnceLock<BoxTree>,
}

impl std::fmt::Debug for Mesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Mesh({}D, {} cells)", self.dimension, self.cell_count())
    }
}

impl Mesh {
    /// How far it is from the curved surfaces that it was just made for, if that is more than rounding.
    pub(crate) fn distance_from_surfaces(&self) -> Option<f64> {
        self.provenance.surface_distance.filter(|&distance| distance > 10.0 * self.bounds.rounding())
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of cell corners. Unused nodes and those of higher order are not counted.
    pub fn vertex_count(&self) -> usize {
        self.points.len()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.shapes.len()
    }

    /// The volume of the domain; its area in 2D.
    pub fn volume(&self) -> f64 {
        if !self.has_rock() {
            let whole = self.provenance.volume.unwrap_or(self.bounds.measure());
            return if self.comm().rank() == 0 { whole } else { 0.0 };
        }
        let own_volume = |cell| if self.owns_cell(cell) { self.cell_measure(cell).0 } else { 0.0 };
        sum_over(self.cell_count(), own_volume)
    }

    /// Connects the elements, and refuses cells that no scheme can use.
    pub(crate) fn new(elements: Elements) -> Result<Self> {
        Self::in_order(elements, Order::Spatial)
    }

    pub(crate) fn in_order(elements: Elements, order: Order) -> Result<Self> {
        let mesh = Self::connect(elements, order)?;
        diagnose::require_sound_cells(&mesh)?;
        Ok(mesh)
    }

    pub(crate) fn face_count(&self) -> usize {
        self.face_cells.len()
    }

    /// The number of cells of each shape.
    pub(crate) fn census(&self) -> BTreeMap<Shape, usize> {
        let mut counts = BTreeMap::new();
        for run in self.shapes.chunk_by(|a, b| a == b) {
            *counts.entry(run[0]).or_insert(0) += run.len();
        }
        counts
    }

    /// The ridges of a face, each as its two ends in the face's order; a vertex twice in 2D.
    pub(crate) fn face_ridges(&self, face: usize) -> impl Iterator<Item = [u32; 2]> + Clone + '_ {
        geometry::around(&self.face_vertices[face]).map(|(a, b)| [a, if self.dimension == 3 { b } else { a }])
    }

    /// Which of its face's two cells a cell is.
    pub(crate) fn side_of(&self, face: usize, cell: usize) -> usize {
        usize::from(self.face_cells[face][0] as usize != cell)
    }

    /// The cell on the other side of a face, or [`NONE`].
    pub(crate) fn cell_across(&self, face: usize, cell: usize) -> u32 {
        self.face_cells[face][1 - self.side_of(face, cell)]
    }

    pub(crate) fn is_boundary(&self, face: usize) -> bool {
        self.is_outer(face) && self.sees_face(face)
    }

    pub(crate) fn is_interior(&self, face: usize) -> bool {
        !self.is_outer(face) && self.sees_face(face)
    }

    #[inline]
    fn is_outer(&self, face: usize) -> bool {
        match self.face_cells[face] {
            [NONE, _] => self.face_vertices[face].len() < self.dimension,
            [_, second] => second == NONE,
        }
    }

    pub(crate) fn boundary_faces(&self) -> Vec<u32> {
        indices_where(self.face_count(), |face| self.is_boundary(face))
    }

    /// For each vertex, whether it is a corner of one of these cells.
    fn vertices_in(&self, cells: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_corner = vec![false; self.vertex_count()];
        for cell in cells {
            for vertex in widen(&self.cell_vertices[cell]) {
                is_corner[vertex] = true;
            }
        }
        is_corner
    }

    /// Each cell's connected component of the domain, and the number of components.
    pub(crate) fn components(&self) -> (Vec<u32>, usize) {
        if let Some(part) = &self.part {
            return (part.cell_components.clone(), part.component_count);
        }
        let mut sets = DisjointSets::new(self.cell_count());
        for &[first, second] in &self.face_cells {
            if let Some(second) = present(second) {
                sets.join(first as usize, second);
            }
        }
        sets.into_labels()
    }

    /// Names a cell for a message.
    pub(crate) fn cell_place(&self, cell: usize) -> String {
        format!("element {} at {}", self.cell_tags[cell], show(&self.cell_centre(cell)))
    }

    /// Names a face for a message.
    pub(crate) fn face_place(&self, face: usize) -> String {
        let tags: Vec<_> = widen(&self.face_vertices[face]).map(|v| self.vertex_tags[v].to_string()).collect();
        format!("the face at {} (nodes {})", show(&self.face_centre(face)), tags.join(", "))
    }
}
