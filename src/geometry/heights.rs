//! Heights over the xy plane that are given at the corners of triangles.

use std::sync::Arc;

use super::{Bounds, BoxIndex, Point, Triangulation, nearest_on_triangle};
use crate::error::{Result, bail, rounded};

/// A place on the map, as text for a message.
pub fn show_on_map(point: &Point) -> String {
    format!("x = {}, y = {}", rounded(point.x, 10), rounded(point.y, 10))
}

/// How far outside its data a place may be: files often hold coordinates in single precision.
pub(super) fn slack_of(bounds: &Bounds) -> f64 {
    1e-6 * bounds.longest_side() + f64::from(f32::EPSILON) * bounds.min.amax().max(bounds.max.amax())
}

pub(super) fn on_map(point: &Point) -> Point {
    Point::new(point.x, point.y, 0.0)
}

/// A triangulated surface that has one height over each place.
pub struct TriangulatedHeights {
    pub surface: Arc<Triangulation>,
    /// Of the triangles and of the points, as seen from above.
    triangles: BoxIndex,
    points: BoxIndex,
    extent: Bounds,
}

impl TriangulatedHeights {
    pub fn new(surface: Arc<Triangulation>) -> Self {
        let triangles = surface.all_triangles().map(|triangle| Bounds::of(triangle.iter().map(on_map)));
        let points = surface.points.iter().map(|point| Bounds::of([on_map(point)]));
        Self {
            triangles: BoxIndex::new(triangles.collect()),
            points: BoxIndex::new(points.collect()),
            extent: Bounds::of(surface.points.iter().map(on_map)),
            surface,
        }
    }

    pub fn height(&self, point: &Point) -> Result<f64> {
        let place = on_map(point);
        let slack = slack_of(&self.extent);
        let mut nearest: Option<(f64, f64)> = None;
        // The height of a triangle that has the place well inside.
        let mut certain: Option<f64> = None;
        for index in self.triangles.meeting(&Bounds::of([place]).grown(slack)) {
            let triangle = self.surface.triangle(self.surface.triangles[index]);
            let (weights, distance) = nearest_on_triangle(&place, &triangle.map(|corner| on_map(&corner)));
            let rise = |corner: usize| weights[corner] * (triangle[corner].z - triangle[0].z);
            let height = triangle[0].z + rise(1) + rise(2);
            if weights.iter().all(|&weight| weight > 1e-3)
                && let Some(other) = certain.replace(height).filter(|other| (other - height).abs() > slack)
            {
                bail!(
                    "the surface has two heights at {}, {} and {}; give one without folds or overhangs",
                    show_on_map(point),
                    rounded(other, 6),
                    rounded(height, 6)
                );
            }
            if distance <= nearest.map_or(slack, |nearest| nearest.1) {
                nearest = Some((height, distance));
            }
        }
        let Some((height, _)) = nearest else {
            bail!(
                "{} is outside the surface or in a hole of it. It spans {} to {}; shrink the box, or extend the \
                 surface",
                show_on_map(point),
                show_on_map(&self.extent.min),
                show_on_map(&self.extent.max)
            )
        };
        Ok(height)
    }

    /// The corners of triangles over an area of the xy plane.
    pub fn nodes_over(&self, area: &Bounds) -> Vec<Point> {
        self.points.meeting(area).into_iter().map(|index| self.surface.points[index]).collect()
    }
}
