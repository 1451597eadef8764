//! Takes a mesh apart in two halves that can be edited at the same time, and joins them again.
//!
//! Vertices with cells in both halves are *shared*. They neither move nor go, and edges between
//! them are neither split nor swapped, so the halves still fit afterwards.

use super::{Cell, EditableMesh};
use crate::geometry::Point;
use crate::table::NONE;

/// The vertices that became shared in halving. They have the same indices in both halves and in the
/// joined mesh, right after those that were shared before.
pub type Seam = std::ops::Range<u32>;

impl EditableMesh {
    /// The first half has the cells whose centres pass the test. A mesh with marks cannot be halved.
    pub fn into_halves(self, is_first: impl Fn(&Point) -> bool + Sync) -> ([Self; 2], Seam) {
        assert!(self.marks.is_empty(), "marks do not travel with halves");
        let half_of: Vec<usize> =
            self.cells().map(|cell| usize::from(!is_first(&self.simplex(cell).centroid()))).collect();
        let mut is_in_half = vec![[false; 2]; self.vertex_range()];
        for (cell, &half) in self.cells().zip(&half_of) {
            for &vertex in cell.corners() {
                is_in_half[vertex as usize][half] = true;
            }
        }
        let is_new_seam = |vertex: &u32| !self.is_shared(*vertex) && is_in_half[*vertex as usize] == [true; 2];
        let shared: Vec<u32> = (0..self.shared_count).chain(self.vertices().filter(is_new_seam)).collect();
        let seam = self.shared_count..shared.len() as u32;
        let extract = |half: usize| {
            let mut part = Self { shared_count: seam.end, ..Self::new(self.dimension, self.straightness) };
            let mut copy_of = vec![NONE; self.vertex_range()];
            for &vertex in &shared {
                copy_of[vertex as usize] = part.add_vertex(self.point(vertex), *self.traits(vertex));
            }
            let own = self.cells().zip(&half_of).filter(|(_, own)| **own == half);
            part.copy_cells(&self, own.map(|(cell, _)| cell), &mut copy_of);
            part
        };
        let (first, second) = rayon::join(|| extract(0), || extract(1));
        ([first, second], seam)
    }

    pub fn from_halves([mut whole, second]: [Self; 2], seam: &Seam) -> Self {
        let mut copy_of: Vec<u32> = (0..seam.end).collect();
        copy_of.resize(second.vertex_range(), NONE);
        whole.shared_count = seam.start;
        whole.copy_cells(&second, second.cells(), &mut copy_of);
        whole
    }

    /// Adds cells of another mesh, with those of their vertices that have no copy here yet.
    fn copy_cells<'a>(&mut self, other: &Self, cells: impl Iterator<Item = &'a Cell>, copy_of: &mut [u32]) {
        for cell in cells {
            let mut copy = *cell;
            for (corner, &vertex) in cell.corners().iter().enumerate() {
                if copy_of[vertex as usize] == NONE {
                    copy_of[vertex as usize] = self.add_vertex(other.point(vertex), *other.traits(vertex));
                }
                copy.vertices[corner] = copy_of[vertex as usize];
            }
            self.attach(copy);
        }
    }
}
