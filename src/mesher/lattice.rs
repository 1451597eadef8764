//! The regular mesh of a box that cutting starts from.

use super::editable::{EditableMesh, Label, PLAIN, Traits, corners_of, face_opposite};
use crate::geometry::{Bounds, Point};
use crate::table::NONE;

/// The five tetrahedra of a cube, whose corners are numbered `x + 2 y + 4 z`: a regular one in the
/// middle, and one at each corner that it leaves.
const FIVE_TETRAHEDRA: [[usize; 4]; 5] = [[0, 3, 5, 6], [1, 0, 3, 5], [2, 0, 3, 6], [4, 0, 5, 6], [7, 3, 5, 6]];

/// A mesh with edges of about `size`, in region 0. `sides` are the labels of [`Bounds::SIDES`].
pub fn fill(mesh: &mut EditableMesh, bounds: &Bounds, size: f64, sides: &[Label]) {
    let cells = if bounds.dimension() == 3 { tetrahedra(mesh, bounds, size) } else { triangles(mesh, bounds, size) };
    for vertices in cells {
        let mut labels = [PLAIN; 4];
        for (corner, label) in labels.iter_mut().enumerate().take(bounds.dimension() + 1) {
            let face = face_opposite(vertices, corner);
            let holds_face = |&side: &usize| {
                let (axis, level) = bounds.side(side);
                corners_of(&face).iter().all(|&vertex| mesh.point(vertex)[axis] == level)
            };
            *label = (0..sides.len()).find(holds_face).map_or(PLAIN, |side| sides[side]);
        }
        mesh.add_cell(vertices, labels, 0);
    }
}

/// The number of steps of about `size`, and not much more, in a length.
pub fn steps(length: f64, size: f64) -> usize {
    (length / size - 0.25).ceil().max(1.0) as usize
}

/// The point at these shares of the box along each axis; exactly on a side at 0 and 1.
pub fn point_at(bounds: &Bounds, shares: [f64; 3]) -> Point {
    let coordinate = |axis: usize| match shares[axis] {
        1.0 => bounds.max[axis],
        share => bounds.min[axis] + bounds.extent()[axis] * share,
    };
    Point::new(coordinate(0), coordinate(1), coordinate(2))
}

/// Cubes of five tetrahedra. Neighbours are mirror images, so that faces match and no direction is preferred.
fn tetrahedra(mesh: &mut EditableMesh, bounds: &Bounds, size: f64) -> Vec<[u32; 4]> {
    let counts = [0, 1, 2].map(|axis| steps(bounds.extent()[axis], size));
    let places = |[nx, ny, nz]: [usize; 3]| (0..nx * ny * nz).map(move |n| [n % nx, n / nx % ny, n / (nx * ny)]);
    let mut vertices = Vec::new();
    for place in places(counts.map(|count| count + 1)) {
        let point = point_at(bounds, [0, 1, 2].map(|axis| place[axis] as f64 / counts[axis] as f64));
        vertices.push(mesh.add_vertex(point, Traits { spacing: size, ..Traits::default() }));
    }
    let mut cells = Vec::new();
    for cube in places(counts) {
        let vertex_at = |corner: usize| {
            let [i, j, k] = [0, 1, 2].map(|axis| cube[axis] + ((corner >> axis) + cube[axis]) % 2);
            vertices[i + (counts[0] + 1) * (j + (counts[1] + 1) * k)]
        };
        cells.extend(FIVE_TETRAHEDRA.map(|corners| corners.map(vertex_at)));
    }
    cells
}

/// Rows of nearly equilateral triangles. Every other row of vertices is shifted by half a step.
fn triangles(mesh: &mut EditableMesh, bounds: &Bounds, size: f64) -> Vec<[u32; 4]> {
    let columns = steps(bounds.extent().x, size);
    let rows = steps(bounds.extent().y, size * 0.75f64.sqrt());
    let mut cells = Vec::new();
    let mut lower: Vec<u32> = Vec::new();
    for row in 0..=rows {
        let mut upper = Vec::new();
        for column in 0..=columns + row % 2 {
            let along = (column as f64 - 0.5 * (row % 2) as f64) / columns as f64;
            let point = point_at(bounds, [along.clamp(0.0, 1.0), row as f64 / rows as f64, 0.0]);
            upper.push(mesh.add_vertex(point, Traits { spacing: size, ..Traits::default() }));
        }
        if row > 0 {
            let (whole, shifted) = if row % 2 == 1 { (&lower, &upper) } else { (&upper, &lower) };
            cells.extend((0..=columns).map(|k| [whole[k], shifted[k], shifted[k + 1], NONE]));
            cells.extend((0..columns).map(|k| [whole[k], whole[k + 1], shifted[k + 1], NONE]));
        }
        lower = upper;
    }
    cells
}
