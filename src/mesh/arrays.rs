//! Hands out a mesh's points, cells and groups.

use super::{Mesh, Shape};
use crate::table::widen;

/// A named set of cells or of faces: a physical group, in Gmsh's words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeshGroup {
    /// The tag in digits if the file gives no name.
    pub name: String,
    /// Its number in the file. One tag may name a group in each dimension.
    pub tag: i64,
    /// The mesh's dimension for a group of cells, and one less for a group of faces.
    pub dimension: usize,
    /// Its cells, in order.
    pub cells: Vec<u32>,
    /// The corners of each of its faces, in order around the face.
    pub faces: Vec<Vec<u32>>,
}

impl Mesh {
    /// The coordinates of each vertex.
    pub fn points(&self) -> Vec<[f64; 3]> {
        self.points.iter().map(|&point| point.into()).collect()
    }

    /// Each cell's shape and corners, which are indices into [`Self::points`]. They are in Gmsh's order,
    /// or in any order for a polyhedron.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = (Shape, &[u32])> {
        self.shapes.iter().copied().zip(self.cell_vertices.rows())
    }

    /// The corners of each face of a cell, anticlockwise as seen from outside it. In 2D, a face is an edge.
    ///
    /// # Panics
    /// If there is no such cell.
    pub fn faces_of(&self, cell: usize) -> Vec<Vec<u32>> {
        let row = self.cell_row(cell, &self.cell_vertices[cell]);
        let mut faces = Vec::new();
        self.shapes[cell].for_each_face(&row, |face| faces.push(face.to_vec()));
        faces
    }

    /// Each vertex's number in the file or the [`MeshBuilder`](crate::MeshBuilder) that it came from.
    pub fn vertex_tags(&self) -> &[u64] {
        &self.vertex_tags
    }

    /// Each cell's number in the file or the [`MeshBuilder`](crate::MeshBuilder) that it came from.
    pub fn cell_tags(&self) -> &[u64] {
        &self.cell_tags
    }

    /// The groups of cells and of faces. Groups of lower dimension select nothing, and are left out.
    pub fn groups(&self) -> Vec<MeshGroup> {
        let mut groups = Vec::new();
        for (group, faces) in self.groups.iter().zip(self.group_faces().rows()) {
            groups.push(MeshGroup {
                name: group.name.clone(),
                tag: group.tag,
                dimension: group.dimension,
                cells: Vec::new(),
                faces: widen(faces).map(|face| self.face_vertices[face].to_vec()).collect(),
            });
        }
        for (cell, label) in widen(&self.cell_labels).enumerate() {
            for group in widen(&self.labels[label]) {
                groups[group].cells.push(cell as u32);
            }
        }
        groups.retain(|group| group.dimension + 1 >= self.dimension);
        groups
    }
}
