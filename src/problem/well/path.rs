//! A well's path on a mesh.

use super::Well;
use crate::error::{Result, ensure, rounded};
use crate::geometry::{Point, point_distance, show};
use crate::mesh::Mesh;

/// A line through some corners. A 2D well is square to its mesh, and has a length of one.
pub struct WellPath {
    corners: Vec<Point>,
    /// Of each corner from the first, along the path.
    distances: Vec<f64>,
    /// The legs that do not go back over an earlier one, as a path does on its way out of a side branch.
    open_legs: Vec<usize>,
    /// The normal of a 2D mesh.
    across_plane: Option<Point>,
}

/// A straight part of a path.
#[derive(Clone, Copy)]
pub struct Leg {
    pub start: Point,
    /// A unit vector.
    pub direction: Point,
    /// The distance of its two ends along the path.
    pub span: [f64; 2],
}

impl Leg {
    /// The point at a distance along the path.
    pub fn at(&self, distance: f64) -> Point {
        self.start + self.direction * (distance - self.span[0])
    }

    /// The least and the greatest distance along the path of some points' feet on the leg.
    pub fn span_of(&self, points: impl Iterator<Item = Point>) -> [f64; 2] {
        let distance =
            |point: Point| (self.span[0] + self.direction.dot(&(point - self.start))).clamp(self.span[0], self.span[1]);
        crate::expr::span(points.map(distance))
    }

    fn length(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    fn distance_to(&self, point: &Point) -> f64 {
        point_distance(point, &self.start, &self.at(self.span[1]))
    }
}

impl WellPath {
    pub fn new(well: &Well, mesh: &Mesh) -> Result<Self> {
        let Well { name, place, radius, .. } = well;
        let is_point = well.path.len() == 1;
        ensure!(mesh.dimension == 2 || !is_point, "{place}: a well in a 3D mesh needs a `path` of two or more points");
        let mut corners = well.path.iter().map(|corner| corner.on(mesh)).collect::<Result<Vec<_>>>()?;
        if mesh.dimension == 2 {
            ensure!(is_point, "{place}: a well in a 2D mesh is a point; give `at` in place of `path`");
            let off_plane = (corners[0] - mesh.lift(0.0, 0.0)).dot(&mesh.normal);
            ensure!(
                off_plane.abs() <= mesh.bounds.rounding(),
                "{place}: {} is not in the plane of the mesh; give `at` two coordinates",
                show(&corners[0])
            );
            return Ok(Self {
                corners,
                distances: vec![0.0, 1.0],
                open_legs: vec![0],
                across_plane: Some(mesh.normal),
            });
        }
        corners.dedup_by(|next, last| (*next - *last).norm() <= mesh.bounds.noise());
        let mut distances = vec![0.0];
        for ends in corners.windows(2) {
            distances.push(distances[distances.len() - 1] + (ends[1] - ends[0]).norm());
        }
        let mut path = Self { corners, distances, open_legs: Vec::new(), across_plane: None };
        ensure!(
            path.length() > *radius,
            "{place}: well `{name}` has a length of {} and a radius of {radius}; make its `path` the longer",
            rounded(path.length(), 3)
        );
        path.open_legs = path.legs_that_are_new(mesh.bounds.rounding());
        Ok(path)
    }

    pub fn length(&self) -> f64 {
        self.distances[self.distances.len() - 1]
    }

    /// The length of the hole, which counts a retraced leg once.
    pub fn drilled_length(&self) -> f64 {
        self.legs().map(|leg| leg.length()).sum()
    }

    pub fn has_branches(&self) -> bool {
        self.open_legs.len() + 1 < self.distances.len()
    }

    /// Those that retrace no earlier one.
    pub fn legs(&self) -> impl Iterator<Item = Leg> + '_ {
        self.open_legs.iter().map(|&number| self.leg(number))
    }

    pub fn nearest_leg(&self, point: &Point) -> Leg {
        self.legs().min_by(|a, b| a.distance_to(point).total_cmp(&b.distance_to(point))).expect("a path has a leg")
    }

    /// The leg that holds a distance; the first or the last for one beyond the ends.
    pub fn leg_at(&self, distance: f64) -> Leg {
        let inner_corners = &self.distances[1..self.distances.len() - 1];
        self.leg(inner_corners.partition_point(|&corner| corner < distance))
    }

    /// The point at a distance along the path.
    pub fn at(&self, distance: f64) -> Point {
        if self.across_plane.is_some() { self.corners[0] } else { self.leg_at(distance).at(distance) }
    }

    /// The corners strictly between two distances, each with its distance.
    pub fn corners_within(&self, [from, to]: [f64; 2]) -> impl Iterator<Item = (f64, Point)> + '_ {
        let first = self.distances.partition_point(|&distance| distance <= from);
        let later = self.distances.iter().copied().zip(self.corners.iter().copied()).skip(first);
        later.take_while(move |&(distance, _)| distance < to)
    }

    /// The straight line between two distances, if they are apart; else the leg there.
    pub fn chord(&self, span: [f64; 2]) -> Leg {
        let start = self.at(span[0]);
        let is_straight = self.corners_within(span).next().is_none();
        let direction = match (self.at(span[1]) - start).try_normalize(0.0) {
            Some(direction) if !is_straight => direction,
            _ => self.leg_at(span[0].midpoint(span[1])).direction,
        };
        Leg { start, direction, span }
    }

    /// How far the path strays from a [`Self::chord`].
    pub fn deviation(&self, span: [f64; 2]) -> f64 {
        let chord = self.chord(span);
        self.corners_within(span).map(|(distance, corner)| (corner - chord.at(distance)).norm()).fold(0.0, f64::max)
    }

    fn legs_that_are_new(&self, rounding: f64) -> Vec<usize> {
        let mut new = vec![0];
        for number in 1..self.corners.len() - 1 {
            let leg = self.leg(number);
            let turns_back = leg.direction.dot(&self.leg(number - 1).direction) < 0.0;
            let follows_a_retraced_leg = new.last() != Some(&(number - 1));
            let is_drilled = |share: f64| {
                let point = leg.at(leg.span[0] + share * leg.length());
                new.iter().rev().any(|&earlier| self.leg(earlier).distance_to(&point) <= rounding)
            };
            if !((turns_back || follows_a_retraced_leg) && [1.0, 0.5].into_iter().all(is_drilled)) {
                new.push(number);
            }
        }
        new
    }

    fn leg(&self, number: usize) -> Leg {
        let start = self.corners[number];
        let direction = self.across_plane.unwrap_or_else(|| (self.corners[number + 1] - start).normalize());
        Leg { start, direction, span: [self.distances[number], self.distances[number + 1]] }
    }
}
