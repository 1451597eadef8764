//! The outline of a fracture: a planar polygon, or a segment in 2D.

use super::convex::convex_pieces;
use super::{Bounds, Plane, Point, area_vector, around, average, plane_axes, show};
use crate::error::{Result, ensure, rounded};
use crate::limits;

/// How far a corner may be off the plane, as a share of the polygon's size.
const FLATNESS: f64 = 1e-4;

/// A simple planar polygon, or a segment if it has two corners.
#[derive(Clone, Debug)]
pub struct Polygon {
    corners: Vec<Point>,
    /// Of unit length; a segment's lies in the xy plane.
    normal: Point,
}

impl Polygon {
    /// Drops repeated corners, validates the outline and projects it on its plane.
    pub fn new(mut corners: Vec<Point>) -> Result<Self> {
        let given = corners.len();
        ensure!(given <= limits::CORNERS, "{given} corners are past the limit of {}", limits::CORNERS);
        let bounds = Bounds::of(corners.iter().copied());
        let size = bounds.diagonal();
        let is_finite = corners.iter().flatten().all(|x| x.is_finite());
        ensure!(is_finite && (given == 0 || size.is_finite()), "a coordinate is not a finite number");
        let tiny = 1e-10 * size + bounds.noise();
        drop_repeats(&mut corners, tiny);
        ensure!(corners.len() >= given.clamp(2, 3), "a fracture needs two distinct points in 2D, and three in 3D");
        if let [a, b] = corners[..] {
            let normal = (b - a).cross(&Point::z()).try_normalize(0.0).unwrap_or(Point::x());
            return Ok(Self { corners, normal });
        }
        let area = area_vector(corners.iter().copied());
        let first = show(&corners[0]);
        ensure!(
            area.norm() > tiny * size,
            "the polygon from {first} has no area: its corners are on one line, or its outline crosses \
             itself; list the corners in order around it"
        );
        let normal = area.normalize();
        flatten(&mut corners, &normal, &bounds)?;
        let polygon = Self { corners, normal };
        ensure!(
            !polygon.crosses_itself(tiny),
            "the outline from {first} crosses itself; list the corners in order around it"
        );
        Ok(polygon)
    }

    /// A triangle with exactly these corners, unless it has no area.
    pub fn triangle(corners: [Point; 3]) -> Option<Self> {
        let bounds = Bounds::of(corners);
        let area = area_vector(corners.into_iter());
        let has_area = area.norm() > (1e-10 * bounds.diagonal() + bounds.noise()) * bounds.diagonal();
        has_area.then(|| Self { corners: corners.into(), normal: area.normalize() })
    }

    /// The polygon after its corners have moved a little, unless two have met or it has become invalid.
    pub fn with_corners(&self, corners: Vec<Point>) -> Option<Self> {
        Self::new(corners).ok().filter(|moved| moved.corners.len() == self.corners.len())
    }

    #[cfg(feature = "python")]
    pub fn centroid(&self) -> Point {
        let first = self.corners()[0];
        if self.space() == 2 {
            return first.lerp(&self.corners()[1], 0.5);
        }
        let fan = around(self.corners())
            .map(|(a, b)| ((a - first).cross(&(b - first)).dot(&self.normal()), a + b - 2.0 * first));
        first
            + fan.clone().map(|(area, sum)| sum * area).sum::<Point>() / (3.0 * fan.map(|(area, _)| area).sum::<f64>())
    }

    pub fn corners(&self) -> &[Point] {
        &self.corners
    }

    pub fn normal(&self) -> Point {
        self.normal
    }

    /// The dimension of the domain that this is a fracture of.
    pub fn space(&self) -> usize {
        self.corners.len().min(3)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.corners.iter().copied())
    }

    /// Area, or length of a segment.
    pub fn measure(&self) -> f64 {
        match self.corners[..] {
            [a, b] => (b - a).norm(),
            _ => area_vector(self.corners.iter().copied()).norm(),
        }
    }

    /// The same outline with every corner moved by a map that keeps it planar.
    pub fn mapped(&self, map: impl Fn(&Point) -> Point) -> Result<Self> {
        Self::new(self.corners.iter().map(map).collect())
    }

    /// The part inside the box, if any. Corners within `snap` of a side land on it. Where the
    /// box cuts a concave polygon in pieces, they stay joined by edges along the side.
    pub fn clipped(&self, bounds: &Bounds, snap: f64) -> Option<Self> {
        let mut corners = self.corners.clone();
        for side in 0..2 * bounds.dimension() {
            corners = clip_at_side(corners, bounds, side, snap);
        }
        let part = Self { corners, normal: self.normal };
        (part.space() == self.space() && part.measure() > 1e-12 * self.measure()).then_some(part)
    }

    /// Simple polygons that make up [`Self::clipped`].
    pub fn pieces_inside(&self, bounds: &Bounds, snap: f64) -> Vec<Self> {
        match self.clipped(bounds, snap) {
            Some(part) if part.crosses_itself(bounds.rounding()) => {
                self.convex_pieces().iter().filter_map(|piece| piece.clipped(bounds, snap)).collect()
            }
            part => part.into_iter().collect(),
        }
    }

    /// Convex polygons that make up this one.
    pub fn convex_pieces(&self) -> Vec<Self> {
        let pieces = convex_pieces(&self.corners, &self.normal);
        pieces.into_iter().map(|corners| Self { corners, normal: self.normal }).collect()
    }

    pub fn plane(&self) -> Plane {
        Plane { normal: self.normal, origin: self.corners[0] }
    }

    /// For each edge of the [rim](Self::rim), the plane across the polygon that has it above.
    pub fn rim_planes(&self) -> Vec<Plane> {
        let inward = |a: Point, b: Point| if self.space() == 3 { self.normal.cross(&(b - a)) } else { b - a };
        around(&self.corners).map(|(a, b)| Plane { normal: inward(a, b).normalize(), origin: a }).collect()
    }

    /// Twice the area over the perimeter, which is the width of a strip; the length of a segment.
    pub fn width(&self) -> f64 {
        Self::width_of_all(std::slice::from_ref(self))
    }

    /// The [`Self::width`] of some pieces together; the sum of their lengths in 2D.
    pub fn width_of_all(pieces: &[Self]) -> f64 {
        let measure: f64 = pieces.iter().map(Self::measure).sum();
        if pieces[0].space() == 2 {
            return measure;
        }
        let rim: f64 = pieces.iter().map(Self::perimeter).sum();
        2.0 * measure / rim
    }

    /// The length of the rim; 2 for the two ends of a segment.
    pub fn perimeter(&self) -> f64 {
        if self.space() == 2 { 2.0 } else { self.rim().map(|(a, b)| (b - a).norm()).sum() }
    }

    /// The edges of a polygon; each end of a segment, twice.
    pub fn rim(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        around(&self.corners).map(|(a, b)| (a, if self.space() == 3 { b } else { a }))
    }

    /// The segments (points in 2D) that two polygons in different planes have in common.
    pub fn intersections(&self, other: &Self, tolerance: f64) -> Vec<(Point, Point)> {
        let Some(direction) = self.normal.cross(&other.normal).try_normalize(1e-9) else { return Vec::new() };
        let is_shared = |point: &Point| self.distance(point).max(other.distance(point)) <= tolerance;
        // The ends of the common segments are among the points where one outline meets the other's plane.
        let mut ends = self.points_in_plane_of(other, tolerance);
        ends.extend(other.points_in_plane_of(self, tolerance));
        ends.retain(is_shared);
        if self.space() == 2 {
            return ends.iter().take(1).map(|&point| (point, point)).collect();
        }
        ends.sort_by(|a, b| a.dot(&direction).total_cmp(&b.dot(&direction)));
        ends.dedup_by(|a, b| (*a - *b).norm() <= tolerance);
        ends.array_windows().map(|&[a, b]| (a, b)).filter(|(a, b)| is_shared(&a.lerp(b, 0.5))).collect()
    }

    /// The corners that lie in another polygon's plane, and the points where edges cross it.
    fn points_in_plane_of(&self, other: &Self, tolerance: f64) -> Vec<Point> {
        let mut points = Vec::new();
        for (a, b) in around(&self.corners) {
            let height_a = other.height(&a);
            let height_b = other.height(&b);
            if height_a.abs() <= tolerance {
                points.push(a);
            }
            if height_a * height_b < 0.0 {
                points.push(a.lerp(&b, height_a / (height_a - height_b)));
            }
        }
        points
    }

    /// The distance from a point to the outline (to the two ends of a segment).
    pub fn rim_distance(&self, point: &Point) -> f64 {
        self.rim().map(|(a, b)| point_distance(point, &a, &b)).fold(f64::INFINITY, f64::min)
    }

    /// The signed distance from the polygon's plane.
    pub fn height(&self, point: &Point) -> f64 {
        self.normal.dot(&(point - self.corners[0]))
    }

    /// The distance from a point to the filled polygon.
    pub fn distance(&self, point: &Point) -> f64 {
        match self.corners[..] {
            [a, b] => point_distance(point, &a, &b),
            _ if self.is_over(point) => self.height(point).abs(),
            _ => self.rim_distance(point),
        }
    }

    /// Whether the point's projection on the plane is inside the outline: whether a ray from it crosses the
    /// outline an odd number of times.
    pub fn is_over(&self, point: &Point) -> bool {
        let [along_ray, across_ray] = plane_axes(&self.normal);
        let mut is_inside = false;
        for (from, to) in around(&self.corners) {
            let a = from - point;
            let b = to - point;
            let rise_a = a.dot(&across_ray);
            let rise_b = b.dot(&across_ray);
            if (rise_a > 0.0) != (rise_b > 0.0) {
                let crossing = a + (b - a) * (rise_a / (rise_a - rise_b));
                is_inside ^= crossing.dot(&along_ray) > 0.0;
            }
        }
        is_inside
    }

    /// Whether two edges that are not neighbours come within `tolerance`.
    fn crosses_itself(&self, tolerance: f64) -> bool {
        let edges: Vec<_> = around(&self.corners).collect();
        for (i, &edge) in edges.iter().enumerate() {
            // The last edge is a neighbour of the first.
            let end = if i == 0 { edges.len() - 1 } else { edges.len() };
            if (i + 2..end).any(|j| segment_distance(edge, edges[j]) <= tolerance) {
                return true;
            }
        }
        false
    }
}

impl Bounds {
    /// One of the [`Self::SIDES`] as a polygon, or in 2D as a segment.
    pub fn side_polygon(&self, side: usize) -> Polygon {
        let (axis, level) = self.side(side);
        let dimension = self.dimension();
        let mut first = self.min;
        first[axis] = level;
        let edge_along = |axis: usize| Point::ith(axis, self.extent()[axis]);
        let u = edge_along((axis + 1) % dimension);
        let v = edge_along((axis + 2) % dimension);
        let corners =
            if dimension == 2 { vec![first, first + u] } else { vec![first, first + u, first + u + v, first + v] };
        Polygon { corners, normal: Point::ith(axis, 1.0) }
    }
}

/// Projects corners on the plane through their average, if they are near enough. `bounds` is their box.
fn flatten(corners: &mut [Point], normal: &Point, bounds: &Bounds) -> Result<()> {
    let size = bounds.diagonal();
    let centre = average(corners.iter().copied());
    let allowed_height = (FLATNESS * size).max(last_decimal(corners, size));
    for corner in corners {
        let height = normal.dot(&(*corner - centre));
        ensure!(
            height.abs() <= allowed_height,
            "the polygon is not planar: {} is {} off its plane; give more digits or cut it into triangles",
            show(corner),
            rounded(height.abs(), 3)
        );
        if height.abs() > bounds.noise() {
            *corner -= normal * height;
        }
    }
    Ok(())
}

/// The part of a loop that is on the box's side of one of its [`Bounds::SIDES`]: one step of Sutherland and
/// Hodgman's clipping. Corners within `snap` of the side land on it.
fn clip_at_side(mut corners: Vec<Point>, bounds: &Bounds, side: usize, snap: f64) -> Vec<Point> {
    let (axis, level) = bounds.side(side);
    let inward = if Bounds::is_lower_side(side) { 1.0 } else { -1.0 };
    let depth = |point: &Point| (point[axis] - level) * inward;
    for corner in &mut corners {
        if depth(corner).abs() <= snap {
            corner[axis] = level;
        }
    }
    let mut kept = Vec::new();
    for (a, b) in around(&corners) {
        if depth(&a) >= 0.0 {
            kept.push(a);
        }
        if depth(&a) * depth(&b) < 0.0 {
            let mut crossing = a + (b - a) * (depth(&a) / (depth(&a) - depth(&b)));
            crossing[axis] = level;
            kept.push(crossing);
        }
    }
    drop_repeats(&mut kept, snap + bounds.noise());
    kept
}

/// Drops each corner of a loop that is within `tolerance` of the one before it, and the last if it is that near
/// the first.
fn drop_repeats(corners: &mut Vec<Point>, tolerance: f64) {
    corners.dedup_by(|a, b| (*a - *b).norm() <= tolerance);
    if let [first, .., last] = corners[..]
        && (first - last).norm() <= tolerance
    {
        corners.pop();
    }
}

/// The unit of the last decimal to which all the coordinates were rounded, such as 0.001, which
/// explains a corner that far off the plane. Zero if that unit is over 0.5% of `size`, or too small to matter.
fn last_decimal(corners: &[Point], size: f64) -> f64 {
    let coarsest = 10f64.powf((5e-3 * size).log10().floor());
    // Round numbers, such as 0.1 in a polygon of size 1, are meant exactly.
    if are_multiples(corners, 10.0 * coarsest) {
        return 0.0;
    }
    [coarsest, coarsest / 10.0].into_iter().find(|&unit| are_multiples(corners, unit)).unwrap_or(0.0)
}

/// Whether every coordinate is a whole number of units.
fn are_multiples(corners: &[Point], unit: f64) -> bool {
    corners.iter().flatten().all(|x| {
        let units = x / unit;
        (units - units.round()).abs() < 1e-3
    })
}

/// The distance from a point to a segment.
pub fn point_distance(point: &Point, a: &Point, b: &Point) -> f64 {
    let edge = b - a;
    let offset = point - a;
    let along = edge.dot(&offset) / edge.norm_squared().max(f64::MIN_POSITIVE);
    (offset - edge * along.clamp(0.0, 1.0)).norm()
}

/// The distance between two segments in space.
pub fn segment_distance((a, b): (Point, Point), (c, d): (Point, Point)) -> f64 {
    let first = b - a;
    let second = d - c;
    let normal = first.cross(&second);
    // Where the lines come closest; NaN for parallel lines, which `min` then ignores.
    let along = (c - a).cross(&second).dot(&normal) / normal.norm_squared();
    let inner = point_distance(&(a + first * along.clamp(0.0, 1.0)), &c, &d);
    let ends = [(a, c, d), (b, c, d), (c, a, b), (d, a, b)];
    ends.iter().map(|(point, from, to)| point_distance(point, from, to)).fold(inner, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn polygon(corners: &[[f64; 3]]) -> Result<Polygon> {
        Polygon::new(corners.iter().map(|&corner| corner.into()).collect())
    }

    #[test]
    fn clipping_keeps_the_part_inside() {
        let cube = Bounds::from_corners(&[0., 0., 0., 1., 1., 1.]).unwrap();
        let slanted = polygon(&[[6., -3., -1.5], [-3., 6., -1.5], [-1.5, -1.5, 4.5]]).unwrap();
        let hexagon = slanted.clipped(&cube, 0.0).unwrap();
        assert!((hexagon.measure() - 0.75 * 3f64.sqrt()).abs() < 1e-14);
        let square = Bounds::from_corners(&[0., 0., 1., 1.]).unwrap();
        let diagonal = polygon(&[[-1., -1., 0.], [3., 3., 0.]]).unwrap();
        assert!((diagonal.clipped(&square, 0.0).unwrap().measure() - 2f64.sqrt()).abs() < 1e-14);
        assert!(polygon(&[[2., 0., 0.], [3., 3., 0.]]).unwrap().clipped(&square, 0.0).is_none());
    }

    #[test]
    fn a_concave_polygon_may_be_cut_in_pieces() {
        let cube = Bounds::from_corners(&[0., 0., 0., 9., 9., 9.]).unwrap();
        let fork = [[1., -2.], [4., -2.], [4., 2.], [3., 2.], [3., -1.], [2., -1.], [2., 3.], [1., 3.]];
        let fork = polygon(&fork.map(|[x, y]| [x, y, 5.0])).unwrap();
        assert!((fork.pieces_inside(&cube, 0.0).iter().map(Polygon::measure).sum::<f64>() - 5.0).abs() < 1e-13);
        let wall = polygon(&[[0., 1., 0.], [9., 1., 0.], [9., 1., 9.], [0., 1., 9.]]).unwrap();
        let lengths: Vec<f64> = fork.intersections(&wall, 1e-9).iter().map(|(a, b)| (a - b).norm()).collect();
        assert_eq!(lengths, [1.0, 1.0]);
    }

    #[test]
    fn rounding_to_few_decimals_is_no_warp() {
        let rounded = [[10., 10., 10.], [10.7, 10.001, 10.], [10.7, 10., 10.7], [10., 10.001, 10.7]];
        assert!((polygon(&rounded).unwrap().measure() - 0.49).abs() < 1e-6);
        let warped = [[10., 10., 10.], [10.7, 10.011, 10.], [10.7, 10., 10.7], [10., 10.011, 10.7]];
        assert!(polygon(&warped).unwrap_err().to_string().contains("not planar"));
    }

    #[test]
    fn faulty_outlines_are_refused() {
        let message = |corners| polygon(corners).unwrap_err().to_string();
        assert!(message(&[[0., 0., 0.], [2., 1., 0.], [2., 0., 0.], [0., 2., 0.]]).contains("crosses itself"));
        assert!(message(&[[0., 0., 0.], [1., 0., 0.], [1., 1., 0.1], [0., 1., 0.]]).contains("not planar"));
        assert!(message(&[[0., 0., 0.], [1., 0., 0.], [2., 0., 0.]]).contains("no area"));
    }
}
