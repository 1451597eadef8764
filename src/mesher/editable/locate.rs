//! Finds the cell at a point by walking through the mesh, which needs no index to be kept up.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::{Cell, EditableMesh};
use crate::geometry::Point;

impl EditableMesh {
    /// A cell that holds a point. The search spreads from the vertex `start`, always from the reached
    /// vertex nearest to the point, so it is short if `start` is near and finds its way around holes.
    pub fn locate(&self, point: &Point, start: u32) -> Option<u32> {
        let mut reached = HashSet::new();
        let mut front = BinaryHeap::new();
        // Further starts serve a removed `start`, and a mesh in separate pieces.
        let known_start = Some(start).filter(|&start| (start as usize) < self.vertex_range());
        for start in known_start.into_iter().chain(self.vertices()) {
            if reached.insert(start) {
                front.push((Reverse(0), start));
            }
            while let Some((_, vertex)) = front.pop() {
                if let Some(&cell) = self.star(vertex).iter().find(|&&cell| self.holds(self.cell(cell), point)) {
                    return Some(cell);
                }
                for neighbour in self.neighbours(vertex) {
                    if reached.insert(neighbour) {
                        // The bits of positive numbers are in the numbers' order.
                        let distance = (self.point(neighbour) - point).norm_squared().to_bits();
                        front.push((Reverse(distance), neighbour));
                    }
                }
            }
        }
        None
    }

    /// Whether the point makes a cell with each face that is not inverted by more than rounding.
    fn holds(&self, cell: &Cell, point: &Point) -> bool {
        cell.corners().iter().all(|&vertex| self.quality_with(cell, vertex, point) >= -1e-12)
    }
}
