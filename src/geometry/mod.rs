//! Points, boxes, simplices and polygons. Everything lives in space; 2D objects lie in a plane of it.

mod bounds;
mod convex;
mod ellipse;
mod heights;
mod plane;
mod polygon;
pub mod quadrature;
mod raster;
mod search;
mod shell;
mod simplex;
mod sizes;
mod trajectory;
mod triangulation;
mod tube;

pub use bounds::Bounds;
pub use convex::triangles_of_loop;
pub use ellipse::{Ellipse, share_of_disc};
pub use heights::{TriangulatedHeights, show_on_map};
pub use plane::Plane;
pub use polygon::{Polygon, point_distance, segment_distance};
pub use raster::Raster;
pub use search::{BoxIndex, BoxTree};
pub use shell::Shell;
pub use simplex::Simplex;
#[cfg(gmsh)]
pub use sizes::cell_density;
pub use sizes::{Attractor, SizeField, cells_of_size};
pub use trajectory::{Station, Trajectory};
pub use triangulation::{Triangle, TriangleIndex, Triangulation, barycentric, nearest_on_triangle, triangle_vector};
pub use tube::Tube;

use crate::error::rounded;

/// The default distance within which fractures are joined, as a share of the domain's longest side.
pub const SNAP: f64 = 1e-5;

pub type Point = nalgebra::Vector3<f64>;
pub type Tensor = nalgebra::Matrix3<f64>;

/// A point as text for a message.
pub fn show(point: &Point) -> String {
    let digits = if point.amax() >= 1e4 { 10 } else { 6 };
    let [x, y, z] = [point.x, point.y, point.z].map(|value| rounded(value, digits));
    format!("({x}, {y}, {z})")
}

/// The average of some points, from differences so that map coordinates keep their digits.
#[inline]
pub fn average(mut points: impl Iterator<Item = Point>) -> Point {
    let first = points.next().unwrap_or_default();
    let mut sum = Point::zeros();
    let mut count = 1.0;
    for point in points {
        sum += point - first;
        count += 1.0;
    }
    first + sum / count
}

/// Area times unit normal of a closed loop, by the right-hand rule.
#[inline]
pub fn area_vector(mut corners: impl Iterator<Item = Point>) -> Point {
    let first = corners.next().unwrap_or_default();
    // The sum over a fan of triangles from the first corner.
    let mut sum = Point::zeros();
    let mut previous = Point::zeros();
    for corner in corners {
        sum += previous.cross(&(corner - first));
        previous = corner - first;
    }
    sum / 2.0
}

/// Two unit vectors that make a right-handed frame with a unit normal: x and y for +z.
pub fn plane_axes(normal: &Point) -> [Point; 2] {
    let axis = if normal.x.abs() < 0.9 { Point::x() } else { Point::y() };
    let first = (axis - normal * normal.dot(&axis)).normalize();
    [first, normal.cross(&first)]
}

/// Each item of a loop with the one after it.
pub fn around<T: Copy>(ring: &[T]) -> impl Iterator<Item = (T, T)> + Clone + '_ {
    (0..ring.len()).map(|k| {
        let next = if k + 1 == ring.len() { 0 } else { k + 1 };
        (ring[k], ring[next])
    })
}
