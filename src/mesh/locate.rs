//! Finds the cell that holds a point.

use super::Mesh;
use super::submesh::Patch;
use crate::geometry::{Bounds, BoxTree, Point};

pub struct Locator<'a> {
    mesh: &'a Mesh,
    tree: BoxTree,
}

impl<'a> Locator<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        Self { mesh, tree: BoxTree::new(mesh.cell_count(), |cell| Bounds::of(mesh.cell_points(cell))) }
    }

    /// The cells within `tolerance` of a point, in order, each with how far outside it the point is.
    pub fn cells_at(&self, point: &Point, tolerance: f64) -> Vec<(usize, f64)> {
        let query = Bounds::of([*point]).grown(tolerance);
        let mut cells = Vec::new();
        self.tree.near(&query, |cell| {
            if Bounds::of(self.mesh.cell_points(cell)).meets(&query) {
                let excess = self.excess(cell, point);
                if excess <= tolerance {
                    cells.push((cell, excess));
                }
            }
        });
        cells
    }

    /// How far outside a cell a point is.
    fn excess(&self, cell: usize, point: &Point) -> f64 {
        let (_, excess) = Patch::with(|patch| patch.set_cell(self.mesh, cell).locate(point));
        excess
    }

    /// The first cell that holds the point; failing that, the nearest within rounding.
    ///
    /// In a part, the answer is an own cell only if the whole mesh would give the same one, since
    /// every rival of an own cell is a ghost.
    pub fn cell_at(&self, point: &Point) -> Option<usize> {
        let cells = self.cells_at(point, self.mesh.bounds.rounding());
        let distance = |&(_, excess): &(usize, f64)| excess.max(self.mesh.bounds.noise());
        cells.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|(cell, _)| cell)
    }
}
