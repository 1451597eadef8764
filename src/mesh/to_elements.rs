//! From a connected mesh back to the elements that a file holds.

use super::{Elements, Mesh, Shape};
use crate::table::{NONE, slot_of, widen};

impl Mesh {
    /// A cell's row as a [`super::Block`] holds it, given the index to write for each of its corners.
    pub(crate) fn cell_row(&self, cell: usize, corners: &[u32]) -> Vec<u32> {
        if self.shapes[cell] != Shape::Polyhedron {
            return corners.to_vec();
        }
        let mut row = Vec::new();
        for face in widen(&self.cell_faces[cell]) {
            let start = row.len();
            for &vertex in &self.face_vertices[face] {
                row.push(corners[slot_of(&self.cell_vertices[cell], vertex)]);
            }
            let points_inward = self.side_of(face, cell) == 1;
            if points_inward {
                row[start..].reverse();
            }
            row.push(NONE);
        }
        row
    }

    /// The mesh as a file holds it: cells, grouped faces and marks.
    pub(crate) fn to_elements(&self) -> Elements {
        self.to_elements_with(
            |cell| self.cell_row(cell, &self.cell_vertices[cell]),
            |face| self.face_vertices[face].to_vec(),
        )
    }

    /// The same, with other rows for the cells and faces.
    pub(crate) fn to_elements_with(
        &self,
        cell_row: impl Fn(usize) -> Vec<u32>,
        face_row: impl Fn(usize) -> Vec<u32>,
    ) -> Elements {
        let cells = (0..self.cell_count()).map(|cell| {
            let groups = self.groups_of(self.cell_labels[cell]);
            (self.shapes[cell], groups, self.cell_tags[cell], cell_row(cell))
        });
        let faces = self.face_labels.iter().map(|&(face, label)| {
            let row = face_row(face as usize);
            (Shape::of_loop(row.len()), self.groups_of(label), u64::from(face), row)
        });
        let mut blocks = self.marks.clone();
        blocks.extend(Elements::sort_into_blocks(faces.chain(cells)));
        let mut elements = Elements {
            points: self.points.clone(),
            node_tags: self.vertex_tags.clone(),
            blocks,
            groups: self.groups.clone(),
            provenance: self.provenance,
        };
        if !self.has_rock() {
            elements.add_box(&self.bounds);
        }
        elements
    }
}
