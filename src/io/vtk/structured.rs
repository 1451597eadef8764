//! The points and cells that a structured grid leaves unsaid. Both run fastest along its first axis.

use nalgebra::{Matrix3, Vector3};

use super::cell_types::type_code;
use super::piece::RawPiece;
use crate::error::{Result, ensure};
use crate::limits;
use crate::mesh::Shape;

/// The index of a grid's first point, and its number of points, along each axis.
#[derive(Clone, Copy)]
pub struct Lattice {
    first: [i64; 3],
    pub counts: [usize; 3],
}

impl Lattice {
    /// From the first and last index along each axis in turn.
    pub fn of_extent(extent: [i64; 6]) -> Result<Self> {
        let first = [0, 1, 2].map(|axis| extent[2 * axis]);
        let counts = [0, 1, 2].map(|axis| (extent[2 * axis + 1] as f64 - first[axis] as f64 + 1.0).max(0.0));
        if counts.contains(&0.0) {
            return Ok(Self { first, counts: [0; 3] });
        }
        limits::require_room_for(counts.iter().product(), "use a coarser grid")?;
        Ok(Self { first, counts: counts.map(|count| count as usize) })
    }

    pub fn point_count(&self) -> usize {
        self.counts.iter().product()
    }

    /// The coordinates of all points, from the place of the one with each three indices from 0.
    fn coordinates(&self, place: impl Fn([usize; 3]) -> [f64; 3]) -> Vec<f64> {
        indices_below(self.counts).flat_map(place).collect()
    }

    /// The coordinates of image data. The columns of `direction` are its axes.
    pub fn evenly_spaced(&self, origin: [f64; 3], spacing: [f64; 3], direction: Matrix3<f64>) -> Vec<f64> {
        self.coordinates(|indices| {
            let steps = Vector3::from_fn(|axis, _| (self.first[axis] as f64 + indices[axis] as f64) * spacing[axis]);
            (Vector3::from(origin) + direction * steps).into()
        })
    }

    /// The coordinates of a rectilinear grid, from those along each axis.
    pub fn rectilinear(&self, axes: &[Vec<f64>; 3]) -> Result<Vec<f64>> {
        ensure!(
            axes.each_ref().map(Vec::len) == self.counts,
            "the grid's coordinates do not fit its dimensions; save the file again"
        );
        Ok(self.coordinates(|[i, j, k]| [axes[0][i], axes[1][j], axes[2][k]]))
    }

    /// A piece with these points and the lattice's cells: hexahedra, or quadrilaterals if it is flat.
    pub fn piece(&self, coordinates: Vec<f64>) -> Result<RawPiece> {
        ensure!(
            coordinates.len() == 3 * self.point_count(),
            "the grid's points do not fit its dimensions; save the file again"
        );
        let mut piece = RawPiece { coordinates, ..RawPiece::default() };
        if self.point_count() == 0 {
            return Ok(piece);
        }
        let strides = [1, self.counts[0], self.counts[0] * self.counts[1]];
        let steps: Vec<usize> = (0..3).filter(|&axis| self.counts[axis] > 1).map(|axis| strides[axis]).collect();
        let (shape, corner_offsets) = match steps[..] {
            [a, b, c] => (Shape::Hexahedron, vec![0, a, a + b, b, c, a + c, a + b + c, b + c]),
            [a, b] => (Shape::Quadrilateral, vec![0, a, a + b, b]),
            [a] => (Shape::Line, vec![0, a]),
            _ => (Shape::Point, vec![0]),
        };
        for [i, j, k] in indices_below(self.counts.map(|count| count.max(2) - 1)) {
            let first_corner = i + j * strides[1] + k * strides[2];
            piece.cells.items.extend(corner_offsets.iter().map(|offset| (first_corner + offset) as i64));
            piece.cells.ends.push(piece.cells.items.len() as i64);
        }
        piece.types = vec![type_code(shape).into(); piece.cells.ends.len()];
        Ok(piece)
    }
}

fn indices_below([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / (nx * ny)])
}
