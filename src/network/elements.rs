//! The elements of a domain: its cells, and after them its fracture faces.

use super::Domain;
use crate::geometry::{Point, average};
use crate::index::ElementId;
use crate::mesh::submesh::Patch;
use crate::table::widen;

impl Domain {
    pub fn element_count(&self) -> usize {
        self.mesh.cell_count() + self.network.faces.len()
    }

    /// The *bulk* is what fills a model: its cells, or without rock its fracture faces. It has the first numbers.
    pub fn bulk_count(&self) -> usize {
        if self.mesh.has_rock() { self.mesh.cell_count() } else { self.network.faces.len() }
    }

    /// The connected part that each element of the bulk is in, and the number of parts.
    pub fn parts(&self) -> (Vec<u32>, usize) {
        if self.mesh.has_rock() { self.mesh.components() } else { self.network.clusters() }
    }

    /// Names an element for a message.
    pub fn place_of(&self, element: ElementId) -> String {
        match element {
            ElementId::Cell(cell) => self.mesh.cell_place(cell.index()),
            ElementId::Fracture(face) => self.mesh.face_place(self.mesh_face(face).index()),
        }
    }

    /// An element's row in a table of all.
    #[inline]
    pub fn number_of(&self, element: ElementId) -> usize {
        match element {
            ElementId::Cell(cell) => cell.index(),
            ElementId::Fracture(face) => self.mesh.cell_count() + face.index(),
        }
    }

    /// The element of a row.
    #[inline]
    pub fn element(&self, number: usize) -> ElementId {
        match number.checked_sub(self.mesh.cell_count()) {
            None => ElementId::cell(number),
            Some(index) => ElementId::fracture(index),
        }
    }

    pub fn owns(&self, element: ElementId) -> bool {
        match element {
            ElementId::Cell(cell) => self.mesh.owns_cell(cell.index()),
            ElementId::Fracture(face) => self.mesh.owns_face(self.mesh_face(face).index()),
        }
    }

    pub fn corners_of(&self, element: ElementId) -> &[u32] {
        match element {
            ElementId::Cell(cell) => &self.mesh.cell_vertices[cell.index()],
            ElementId::Fracture(face) => &self.mesh.face_vertices[self.mesh_face(face).index()],
        }
    }

    pub fn points_of(&self, element: ElementId) -> impl Iterator<Item = Point> + Clone + '_ {
        widen(self.corners_of(element)).map(|vertex| self.mesh.points[vertex])
    }

    /// The mean of its corners.
    pub fn centre_of(&self, element: ElementId) -> Point {
        average(self.points_of(element))
    }

    /// A cell's volume or a face's area, and its centroid.
    pub fn measure_of(&self, element: ElementId) -> (f64, Point) {
        match element {
            ElementId::Cell(cell) => self.mesh.cell_measure(cell.index()),
            ElementId::Fracture(face) => self.mesh.face_measure(self.mesh_face(face).index()),
        }
    }

    /// Fills a patch with the element's simplices.
    pub fn patch_of<'p>(&self, element: ElementId, patch: &'p mut Patch) -> &'p mut Patch {
        match element {
            ElementId::Cell(cell) => patch.set_cell(&self.mesh, cell.index()),
            ElementId::Fracture(face) => patch.set_face(&self.mesh, self.mesh_face(face).index()),
        }
    }
}
