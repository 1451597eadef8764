//! Where cells and faces lie: their points, centres and normals, and the axes of a 2D mesh.

use super::Mesh;
use crate::geometry::{self, Bounds, Point};
use crate::table::{present, widen};

impl Mesh {
    pub(crate) fn cell_points(&self, cell: usize) -> impl Iterator<Item = Point> + Clone + '_ {
        widen(&self.cell_vertices[cell]).map(|vertex| self.points[vertex])
    }

    pub(crate) fn face_points(&self, face: usize) -> impl Iterator<Item = Point> + Clone + '_ {
        widen(&self.face_vertices[face]).map(|vertex| self.points[vertex])
    }

    /// The average of the cell's vertices.
    pub(crate) fn cell_centre(&self, cell: usize) -> Point {
        geometry::average(self.cell_points(cell))
    }

    /// The average of the face's vertices.
    pub(crate) fn face_centre(&self, face: usize) -> Point {
        geometry::average(self.face_points(face))
    }

    /// The diagonal of the box around a face.
    pub(crate) fn face_size(&self, face: usize) -> f64 {
        Bounds::of(self.face_points(face)).diagonal()
    }

    /// Area times the unit normal that leaves the face's first cell.
    pub(crate) fn face_vector(&self, face: usize) -> Point {
        match self.face_vertices[face] {
            [a, b] => (self.points[b as usize] - self.points[a as usize]).cross(&self.normal),
            _ => geometry::area_vector(self.face_points(face)),
        }
    }

    /// The side of the bounding box that holds a face, as an index into [`Bounds::SIDES`].
    pub(crate) fn box_side(&self, face: usize) -> Option<usize> {
        self.box_sides(face).next()
    }

    /// Without rock, a boundary face is a ridge, which may be on two sides.
    pub(crate) fn box_sides(&self, face: usize) -> impl Iterator<Item = usize> {
        self.bounds.sides_holding(self.face_points(face))
    }

    /// A tolerance on positions, cut down where needed to tell a face from its neighbours.
    pub(crate) fn face_tolerance(&self, face: usize, tolerance: f64) -> f64 {
        if !self.has_rock() {
            return tolerance.min(1e-3 * self.face_size(face) + self.bounds.noise());
        }
        let centre = self.face_centre(face);
        let area_vector = self.face_vector(face);
        let area = area_vector.norm();
        // The greater height of its cells' centres over it.
        let mut depth: f64 = 0.0;
        for cell in self.face_cells[face].into_iter().filter_map(present) {
            let height = (self.cell_centre(cell) - centre).dot(&area_vector).abs() / area;
            depth = depth.max(height);
        }
        // Area over length in 3D; the length in 2D.
        let width = area / self.face_size(face).powi(self.dimension as i32 - 2);
        tolerance.min(0.01 * depth.min(width) + self.bounds.noise())
    }

    /// The directions that a case file's coordinates and tensors refer to. A 2D mesh has two, in
    /// its plane, and then its normal.
    pub(crate) fn axes(&self) -> [Point; 3] {
        if self.dimension == 3 {
            return [Point::x(), Point::y(), Point::z()];
        }
        let [first, second] = geometry::plane_axes(&self.normal);
        let largest_component = second[second.iamax()];
        [first, second * largest_component.signum(), self.normal]
    }

    /// The point in a 2D mesh's plane with these two coordinates along its [`Self::axes`].
    pub(crate) fn lift(&self, a: f64, b: f64) -> Point {
        let [first, second, normal] = self.axes();
        first * a + second * b + normal * normal.dot(&self.points[0])
    }
}
