//! The plane of a 2D mesh, and the sense in which cells are numbered.

use crate::error::{Result, ensure, rounded};
use crate::geometry::{Bounds, Point, area_vector, average, show};
use crate::mesh::{Block, Provenance, Shape, loops};
use crate::table::{NONE, sorted_set, widen};

/// The normal of the plane that a 2D mesh lies in, with its largest component positive.
/// `cell_blocks` refer to `nodes`; `points` are the vertices.
pub fn plane_normal(
    nodes: &[Point],
    cell_blocks: &[Block],
    points: &[Point],
    bounds: &Bounds,
    provenance: &Provenance,
) -> Result<Point> {
    let flat_axis = (0..3).rev().find(|&axis| bounds.extent()[axis] <= bounds.rounding());
    if let Some(axis) = flat_axis {
        return Ok(Point::ith(axis, 1.0));
    }
    // Cells may be numbered in either sense, so each is turned to agree with those before it.
    let mut sum = Point::zeros();
    for row in cell_blocks.iter().flat_map(|block| block.nodes.rows()) {
        let area = area_vector(positions(row, nodes));
        sum += area * sum.dot(&area).signum();
    }
    let largest_component = sum[sum.iamax()];
    let normal = (sum * largest_component.signum()).try_normalize(0.0).unwrap_or(Point::z());

    let height = |point: &Point| normal.dot(&(point - points[0])).abs();
    let farthest = points.iter().max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(&points[0]);
    let cure = provenance.cure(
        "mesh in 3D (gmsh -3) and define a Physical Volume",
        "give the cells that fill the volume, or, if this is a fault, name it as the `surface` of a [[fracture]]",
    );
    ensure!(
        height(farthest) <= 10.0 * bounds.rounding(),
        "there are only surfaces and no volume cells, and the surfaces are not in one plane ({} is {} off it), \
         so this is no 2D domain either; {cure}",
        show(farthest),
        rounded(height(farthest), 3)
    );
    Ok(normal)
}

/// Gives a cell positive orientation. Returns whether it was inside out.
#[inline]
pub fn orient(shape: Shape, row: &mut [u32], points: &[Point], normal: &Point) -> bool {
    if shape == Shape::Polyhedron {
        turn_faces_outward(row, points);
        return false;
    }
    let is_inside_out = signed_size(shape, row, points, normal) < 0.0;
    if is_inside_out {
        shape.mirror(row);
    }
    is_inside_out
}

/// A positive multiple of the signed measure of a cell that is no polyhedron.
#[inline]
fn signed_size(shape: Shape, row: &[u32], points: &[Point], normal: &Point) -> f64 {
    if shape.dimension() == 2 {
        return area_vector(positions(row, points)).dot(normal);
    }
    let first = points[row[0] as usize];
    if shape == Shape::Tetrahedron {
        let base = area_vector(positions(&row[..3], points));
        return base.dot(&(points[row[3] as usize] - first));
    }
    let mut sum = 0.0;
    shape.for_each_face(row, |face| sum += cone_size(face, &first, points));
    sum
}

/// Files do not agree on the sense of a polyhedron's faces; star-shapedness decides it.
fn turn_faces_outward(row: &mut [u32], points: &[Point]) {
    let corners = sorted_set(loops(row).flatten().copied());
    let centre = average(positions(&corners, points));
    for face in row.split_mut(|&vertex| vertex == NONE) {
        if cone_size(face, &centre, points) < 0.0 {
            face.reverse();
        }
    }
}

/// Three times the volume of the cone over a face; negative if the face's normal points to the apex.
#[inline]
fn cone_size(face: &[u32], apex: &Point, points: &[Point]) -> f64 {
    let area = area_vector(positions(face, points));
    let centre = average(positions(face, points));
    area.dot(&(centre - apex))
}

#[inline]
fn positions(indices: &[u32], points: &[Point]) -> impl Iterator<Item = Point> {
    widen(indices).map(|index| points[index])
}
