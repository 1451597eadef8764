//! Points, boxes, simplices and polygons. Everything lives in space; 2D objects lie in a plane of it.

mod convex;
mod plane;
mod polygon;
pub mod quadrature;
mod search;
mod simplex;
mod sizes;

pub use plane::Plane;
pub use polygon::{Polygon, point_distance, segment_distance};
pub use search::{BoxIndex, BoxTree};
pub use simplex::Simplex;
pub use sizes::{Attractor, SizeField};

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
    let (sum, count) = points.fold((Point::zeros(), 1.0), |(sum, n), p| (sum + (p - first), n + 1.0));
    first + sum / count
}

/// Area times unit normal of a closed loop, by the right-hand rule.
#[inline]
pub fn area_vector(mut corners: impl Iterator<Item = Point>) -> Point {
    let first = corners.next().unwrap_or_default();
    let (mut sum, mut previous) = (Point::zeros(), Point::zeros());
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
    (0..ring.len()).map(|k| (ring[k], ring[if k + 1 == ring.len() { 0 } else { k + 1 }]))
}

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} to {}", show(&self.min), show(&self.max))
    }
}

impl Bounds {
    pub const EMPTY: Self = Self {
        min: Point::new(f64::INFINITY, f64::INFINITY, f64::INFINITY),
        max: Point::new(f64::NEG_INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY),
    };

    /// The names of the sides, in the order of [`Self::side`].
    pub const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

    #[inline]
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, p| all.union(Self { min: p, max: p }))
    }

    /// A box from its lower and upper corner in a row, of 2 or 3 coordinates each.
    pub fn from_corners(numbers: &[f64]) -> Option<Self> {
        let (min, max) = match *numbers {
            [a, b, c, d] => (Point::new(a, b, 0.0), Point::new(c, d, 0.0)),
            [a, b, c, d, e, f] => (Point::new(a, b, c), Point::new(d, e, f)),
            _ => return None,
        };
        let ordered = (0..numbers.len() / 2).all(|axis| min[axis] < max[axis]);
        (ordered && (max - min).norm().is_normal()).then_some(Self { min, max })
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        // Plain comparisons, which are single instructions; `f64::min` also minds NaN.
        let min = self.min.zip_map(&other.min, |a, b| if b < a { b } else { a });
        Self { min, max: self.max.zip_map(&other.max, |a, b| if b > a { b } else { a }) }
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min.add_scalar(-margin), max: self.max.add_scalar(margin) }
    }

    /// Like [`Self::grown`], but a flat box stays flat.
    pub fn grown_in_plane(self, margin: f64) -> Self {
        let margins = Point::new(margin, margin, if self.dimension() == 3 { margin } else { 0.0 });
        Self { min: self.min - margins, max: self.max + margins }
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    pub fn extent(&self) -> Point {
        self.max - self.min
    }

    pub fn longest_side(&self) -> f64 {
        self.extent().amax()
    }

    pub fn centre(&self) -> Point {
        self.min + self.extent() / 2.0
    }

    /// The distance to a point; zero inside.
    #[inline]
    pub fn distance(&self, point: &Point) -> f64 {
        (self.min - point).sup(&(point - self.max)).sup(&Point::zeros()).norm()
    }

    pub fn diagonal(&self) -> f64 {
        self.extent().norm()
    }

    /// 2 for a box that is flat in z, else 3.
    pub fn dimension(&self) -> usize {
        if self.max.z > self.min.z { 3 } else { 2 }
    }

    /// Volume, or area if flat in z.
    pub fn measure(&self) -> f64 {
        self.extent().iter().take(self.dimension()).product()
    }

    /// The axis and coordinate of one of the [`Self::SIDES`].
    pub fn side(&self, side: usize) -> (usize, f64) {
        (side / 2, [self.min, self.max][side % 2][side / 2])
    }

    /// One of the [`Self::SIDES`] as a polygon, or in 2D as a segment.
    pub fn side_polygon(&self, side: usize) -> Polygon {
        let (axis, level) = self.side(side);
        let dimension = self.dimension();
        let mut first = self.min;
        first[axis] = level;
        let [u, v] = [1, 2].map(|step| (axis + step) % dimension).map(|along| Point::ith(along, self.extent()[along]));
        let corners =
            if dimension == 2 { vec![first, first + u] } else { vec![first, first + u, first + u + v, first + v] };
        Polygon::with_normal(corners, Point::ith(axis, 1.0))
    }

    /// The side that all the points lie on, within rounding. A flat box has none across its plane.
    pub fn side_holding(&self, points: impl Iterator<Item = Point> + Clone) -> Option<usize> {
        let rounding = self.rounding();
        (0..6).find(|&side| {
            let (axis, level) = self.side(side);
            self.extent()[axis] > rounding && points.clone().all(|point| (point[axis] - level).abs() <= rounding)
        })
    }

    /// The rounding error of a coordinate inside the box.
    pub fn noise(&self) -> f64 {
        8.0 * f64::EPSILON * self.min.amax().max(self.max.amax())
    }

    /// The distance below which two positions are one: files hold as few as 7 digits.
    pub fn rounding(&self) -> f64 {
        1e-7 * self.extent().amax() + self.noise()
    }
}
