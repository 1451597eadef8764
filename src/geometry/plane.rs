//! Oriented planes, and convex outlines cut by them.

use super::{Point, around};

/// A plane with a side that is called above. In 2D it stands upright on a line.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    /// Of unit length, pointing up.
    pub normal: Point,
    /// A point of the plane. Heights are taken from it, so that map coordinates keep their digits.
    pub origin: Point,
}

impl Plane {
    /// The signed distance of a point.
    #[inline]
    pub fn height(&self, point: &Point) -> f64 {
        self.normal.dot(&(point - self.origin))
    }

    pub fn flipped(&self) -> Self {
        Self { normal: -self.normal, origin: self.origin }
    }

    /// The corners of the part of a convex polygon or segment that is not below the plane.
    /// A corner within `tolerance` of the plane counts as on it.
    pub fn part_above(&self, corners: &[Point], tolerance: f64) -> Vec<Point> {
        let mut kept = Vec::new();
        for (edge, (a, b)) in around(corners).enumerate() {
            let from = self.height(&a);
            let to = self.height(&b);
            if from >= -tolerance {
                kept.push(a);
            }
            let is_way_back = corners.len() == 2 && edge == 1;
            if from.min(to) < -tolerance && from.max(to) > tolerance && !is_way_back {
                kept.push(a + (b - a) * (from / (from - to)));
            }
        }
        kept
    }
}
