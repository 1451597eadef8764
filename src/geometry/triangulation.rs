//! Surfaces made of triangles, and distances to them.

use super::{Bounds, BoxTree, Point, Polygon};

pub type Triangle = [Point; 3];

/// Triangles that share their corners. They may have any orientation, and some may have no area.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Triangulation {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
}

impl Triangulation {
    pub fn triangle(&self, corners: [u32; 3]) -> Triangle {
        corners.map(|corner| self.points[corner as usize])
    }

    pub fn all_triangles(&self) -> impl Iterator<Item = Triangle> + '_ {
        self.triangles.iter().map(|&corners| self.triangle(corners))
    }

    /// The triangles that have an area.
    pub fn polygons(&self) -> Vec<Polygon> {
        self.all_triangles().filter_map(Polygon::triangle).collect()
    }
}

/// Twice the area, times the unit normal.
#[inline]
pub fn triangle_vector([a, b, c]: &Triangle) -> Point {
    (b - a).cross(&(c - a))
}

/// The barycentric coordinates of a point's projection on a triangle's plane. Not finite without an area.
#[inline]
pub fn barycentric(point: &Point, triangle: &Triangle) -> [f64; 3] {
    let normal = triangle_vector(triangle);
    let [a, b, c] = triangle.map(|corner| corner - point);
    [b.cross(&c), c.cross(&a), a.cross(&b)].map(|part| part.dot(&normal) / normal.norm_squared())
}

/// The barycentric coordinates of a triangle's nearest point, and the distance to it.
pub fn nearest_on_triangle(point: &Point, triangle: &Triangle) -> ([f64; 3], f64) {
    let weights = barycentric(point, triangle);
    let [a, b, c] = triangle.map(|corner| corner - point);
    if weights.iter().all(|&weight| (0.0..=1.0).contains(&weight)) && weights.iter().sum::<f64>() > 0.5 {
        return (weights, (a * weights[0] + b * weights[1] + c * weights[2]).norm());
    }
    let mut nearest = ([0.0; 3], f64::INFINITY);
    for (corner, [from, to]) in [[a, b], [b, c], [c, a]].into_iter().enumerate() {
        let edge = to - from;
        let share = (-from.dot(&edge) / edge.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let distance = (from + edge * share).norm();
        if distance < nearest.1 {
            nearest = ([0.0; 3], distance);
            nearest.0[corner] = 1.0 - share;
            nearest.0[(corner + 1) % 3] = share;
        }
    }
    nearest
}

/// Finds the distance to the nearest of many triangles.
pub struct TriangleIndex {
    /// In Z order.
    triangles: Vec<Triangle>,
    tree: BoxTree,
}

impl TriangleIndex {
    pub fn new(mut triangles: Vec<Triangle>) -> Self {
        let z_order = Bounds::of(triangles.iter().flatten().copied()).z_order();
        triangles.sort_by_cached_key(|&triangle| z_order(&Bounds::of(triangle).centre()));
        let tree = BoxTree::new(triangles.len(), |index| Bounds::of(triangles[index]));
        Self { triangles, tree }
    }

    /// Infinite without triangles.
    pub fn distance(&self, point: &Point) -> f64 {
        let mut least = f64::INFINITY;
        self.tree.outward_from(point, least, |index| {
            least = least.min(nearest_on_triangle(point, &self.triangles[index]).1);
            least
        });
        least
    }

    pub fn is_within(&self, point: &Point, distance: f64) -> bool {
        let mut is_found = false;
        self.tree.outward_from(point, distance, |index| {
            is_found = is_found || nearest_on_triangle(point, &self.triangles[index]).1 <= distance;
            if is_found { 0.0 } else { distance }
        });
        is_found
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn the_distance_to_a_triangle_is_that_to_its_polygon(coordinates in prop::array::uniform12(-1.0..1.0)) {
            let [a, b, c, point] = [0, 3, 6, 9].map(|first| Point::from_row_slice(&coordinates[first..first + 3]));
            let expected = Polygon::new(vec![a, b, c]).unwrap().distance(&point);
            let (weights, distance) = nearest_on_triangle(&point, &[a, b, c]);
            prop_assert!((distance - expected).abs() < 1e-12);
            prop_assert!(((a * weights[0] + b * weights[1] + c * weights[2] - point).norm() - expected).abs() < 1e-12);
        }
    }
}
