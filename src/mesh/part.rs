//! A mesh that is one rank's part of a larger one.
//!
//! A part holds its own cells and, as ghosts, every cell that shares a vertex with them, all in
//! the order of the whole mesh. So whatever touches an own vertex (classes, fracture junctions,
//! the sides of a face) is the same as in a serial run. Faces that touch none are not *seen*.

use std::sync::Arc;

use super::Mesh;
use crate::comm::{Communicator, Serial};
use crate::table::{present, widen};

#[derive(Clone)]
pub struct Part {
    pub comm: Arc<dyn Communicator>,
    /// Each cell's number in the whole mesh.
    pub cell_numbers: Vec<u64>,
    /// Each cell's rank.
    pub cell_owners: Vec<u32>,
    /// Each cell's connected component of the whole domain.
    pub cell_components: Vec<u32>,
    pub component_count: usize,
    /// Whether each vertex belongs to an own cell.
    pub own_vertices: Vec<bool>,
}

impl Mesh {
    pub(crate) fn comm(&self) -> &dyn Communicator {
        self.part.as_ref().map_or(&Serial, |part| &*part.comm)
    }

    /// A cell's number in the whole mesh.
    pub(crate) fn cell_number(&self, cell: usize) -> u64 {
        self.part.as_ref().map_or(cell as u64, |part| part.cell_numbers[cell])
    }

    pub(crate) fn cell_owner(&self, cell: usize) -> usize {
        self.part.as_ref().map_or(0, |part| part.cell_owners[cell] as usize)
    }

    #[inline]
    pub(crate) fn owns_cell(&self, cell: usize) -> bool {
        self.part.as_ref().is_none_or(|part| part.cell_owners[cell] as usize == part.comm.rank())
    }

    /// A face belongs to the rank of its first cell.
    pub(crate) fn owns_face(&self, face: usize) -> bool {
        self.owns_cell(present(self.face_cells[face][0]).unwrap_or(face))
    }

    /// A mesh without rock is small, so every rank holds all of it. Its faces take the place of cells, and each rank owns
    /// a run of them along their curve.
    pub(crate) fn share_faces_among(&mut self, comm: Arc<dyn Communicator>) {
        let owner_of = |face: usize| (face * comm.size() / self.bulk_count()).min(comm.size() - 1) as u32;
        self.part = Some(Part {
            cell_numbers: (0..self.face_count() as u64).collect(),
            cell_owners: (0..self.face_count()).map(owner_of).collect(),
            cell_components: Vec::new(),
            component_count: 0,
            own_vertices: vec![true; self.vertex_count()],
            comm,
        });
    }

    pub(crate) fn sees_vertex(&self, vertex: usize) -> bool {
        self.part.as_ref().is_none_or(|part| part.own_vertices[vertex])
    }

    #[inline]
    pub(crate) fn sees_face(&self, face: usize) -> bool {
        let Some(part) = &self.part else { return true };
        widen(&self.face_vertices[face]).any(|vertex| part.own_vertices[vertex])
    }
}
