//! The course of a borehole, from the directions that were surveyed along it.

use super::Point;

/// An arc is drawn as chords that each turn by at most this angle, which is one degree.
const TURN_OF_CHORD: f64 = std::f64::consts::PI / 180.0;

/// A place where a hole's direction was measured.
#[derive(Clone, Copy)]
pub struct Station {
    /// The distance along the hole.
    pub depth: f64,
    /// A unit vector, away from the collar.
    pub direction: Point,
}

impl Station {
    /// The `inclination` is from straight down, and the `azimuth` is clockwise from +y. Both are in radians.
    pub fn new(depth: f64, inclination: f64, azimuth: f64) -> Self {
        let (level, down) = inclination.sin_cos();
        Self { depth, direction: Point::new(level * azimuth.sin(), level * azimuth.cos(), -down) }
    }

    /// The angle by which the hole turns on its way to another station.
    pub fn turn_to(&self, next: &Self) -> f64 {
        self.direction.cross(&next.direction).norm().atan2(self.direction.dot(&next.direction))
    }
}

/// Points along a hole, each with its distance from the start. The distances increase.
pub struct Trajectory(Vec<(f64, Point)>);

impl Trajectory {
    /// Straight lines between some points.
    pub fn through(points: &[Point]) -> Self {
        let mut corners: Vec<(f64, Point)> = Vec::new();
        for &point in points {
            corners.push((corners.last().map_or(0.0, |(distance, last)| distance + (point - last).norm()), point));
        }
        Self(corners)
    }

    /// By minimum curvature: the hole is a circular arc between two stations. After a length `s` of an arc that
    /// starts along `t` and turns by `θ` toward `n`, it has moved by `(s / θ) (t sin θ + n (1 - cos θ))`.
    ///
    /// The first station is at the `collar`, and no turn may be a half circle.
    pub fn surveyed(collar: Point, stations: &[Station]) -> Self {
        let mut corners = vec![(stations[0].depth, collar)];
        for [from, to] in stations.array_windows() {
            let (_, start) = corners[corners.len() - 1];
            let whole_turn = from.turn_to(to);
            let inward = (to.direction - from.direction * whole_turn.cos()).try_normalize(0.0).unwrap_or_default();
            let chords = (whole_turn / TURN_OF_CHORD).ceil().max(1.0);
            for chord in 1..=chords as usize {
                let share = chord as f64 / chords;
                let (length, half_turn) = (share * (to.depth - from.depth), share * whole_turn / 2.0);
                // The same formula in half angles, which holds its digits on a nearly straight hole.
                let chord_over_arc = if half_turn == 0.0 { 1.0 } else { half_turn.sin() / half_turn };
                let along_chord = from.direction * half_turn.cos() + inward * half_turn.sin();
                corners.push((from.depth + length, start + along_chord * length * chord_over_arc));
            }
        }
        Self(corners)
    }

    /// The distance of its end.
    pub fn length(&self) -> f64 {
        self.0.last().map_or(0.0, |&(distance, _)| distance)
    }

    fn at(&self, distance: f64) -> Point {
        let next = self.0.partition_point(|&(own, _)| own < distance).min(self.0.len() - 1);
        let ((before, start), (after, end)) = (self.0[next.saturating_sub(1)], self.0[next]);
        if distance >= after { end } else { start + (end - start) * ((distance - before) / (after - before)) }
    }

    /// Its corners from one distance to a larger one.
    pub fn between(&self, [from, to]: [f64; 2]) -> Vec<Point> {
        let inner = self.0.iter().filter(|&&(distance, _)| from < distance && distance < to).map(|&(_, point)| point);
        [self.at(from)].into_iter().chain(inner).chain([self.at(to)]).collect()
    }
}
