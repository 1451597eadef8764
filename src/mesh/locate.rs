//! Finds the cell that holds a point.

use super::Mesh;
use super::submesh::Patch;
use crate::geometry::{Bounds, BoxTree, Point};
use crate::table::widen;

impl Mesh {
    /// The boxes around the [bulk](Self::bulk_count), made at their first use.
    pub(crate) fn cell_tree(&self) -> &BoxTree {
        let bounds_of =
            |number: usize| Bounds::of(widen(&self.bulk_vertices()[number]).map(|vertex| self.points[vertex]));
        self.cell_tree.get_or_init(|| BoxTree::on_this_thread(self.bulk_count(), bounds_of))
    }

    /// In a mesh without rock, the faces that are within about `reach` of a point.
    pub(crate) fn faces_at(&self, point: &Point, reach: f64) -> Vec<usize> {
        let mut faces = Vec::new();
        self.cell_tree().near(&Bounds::of([*point]).grown(reach), |face| {
            let corners = &self.face_vertices[face];
            let excess = self.simplex_on(corners).excess(&(point - self.points[corners[0] as usize]));
            faces.extend((excess <= reach).then_some(face));
        });
        faces
    }

    /// Whether a point is in a cell, or without rock in the box.
    pub(crate) fn holds(&self, point: &Point) -> bool {
        if self.has_rock() {
            self.cell_at(point).is_some()
        } else {
            self.bounds.distance(point) <= self.bounds.rounding()
        }
    }

    /// About how far a point is outside a cell. It is not positive inside, but for rounding.
    fn excess_over(&self, cell: usize, point: &Point) -> f64 {
        match &self.cell_vertices[cell] {
            corners if corners.len() == self.dimension + 1 => {
                self.simplex_on(corners).excess(&(point - self.points[corners[0] as usize]))
            }
            _ => Patch::with(|patch| patch.set_cell(self, cell).locate(point)).1,
        }
    }

    /// The cells within `tolerance` of a point, in order, each with how far outside it the point is.
    pub(crate) fn cells_at(&self, point: &Point, tolerance: f64) -> Vec<(usize, f64)> {
        if !self.has_rock() {
            return Vec::new();
        }
        let query = Bounds::of([*point]).grown(tolerance);
        let mut cells = Vec::new();
        self.cell_tree().near(&query, |cell| {
            if Bounds::of(self.cell_points(cell)).meets(&query) {
                let excess = self.excess_over(cell, point);
                if excess <= tolerance {
                    cells.push((cell, excess));
                }
            }
        });
        cells
    }

    /// [`Self::cell_at`] for each of some points, which is quick if most are in the cell of the one before.
    pub(crate) fn cells_along(&self, points: impl Iterator<Item = Point>) -> Vec<Option<usize>> {
        let next = |last: &mut Option<usize>, point: Point| {
            *last = last
                .filter(|&cell| self.excess_over(cell, &point) <= self.bounds.noise())
                .or_else(|| self.cell_at(&point));
            Some(*last)
        };
        points.scan(None, next).collect()
    }

    /// The first cell that holds the point; failing that, the nearest within rounding.
    ///
    /// In a part, the answer is an own cell only if the whole mesh would give the same one, since
    /// every rival of an own cell is a ghost.
    pub(crate) fn cell_at(&self, point: &Point) -> Option<usize> {
        let cells = self.cells_at(point, self.bounds.rounding());
        let distance = |&(_, excess): &(usize, f64)| excess.max(self.bounds.noise());
        cells.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|(cell, _)| cell)
    }
}
