//! Follows one particle.
//!
//! Take a piece of dimension `d` and pore volume `V`, with the outflow `q_j` through the facet opposite corner `j`,
//! and `S = Σ q_j`. A particle's barycentric coordinates obey `d V dλ_j/dt = S λ_j - q_j`, so
//!
//! ```text
//! λ(s) = λ(0) + s (S λ(0) - q)            t = d V ln(1 + S s) / S
//! ```
//!
//! Water that leaves from the interior, at the rate `D`, takes a particle along with the chance `D dt / V`.

use super::course::{Course, Crossing};
use super::draws::Draws;
use super::passages::Door;
use crate::geometry::Point;

/// A particle is taken to circle after this many steps, and one more for each piece.
const MOST_STEPS: usize = 100_000;

/// How a particle's path ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    /// Through an opening of the graph.
    Left(u32),
    /// It came to water that does not move.
    Stagnant,
    Circling,
    /// It left where the given pressures let no true water leave.
    Backflow,
    /// Its time was up.
    Stopped,
}

#[derive(Clone, Copy, Debug)]
pub struct Particle {
    pub fate: Fate,
    /// Of the water.
    pub time: f64,
    pub length: f64,
    pub resistance: f64,
    /// Of the tracer: with its retardation, and its stay in the rock beside fractures.
    pub arrival: f64,
    pub start: Point,
    pub end: Point,
}

#[derive(Clone, Copy, Debug)]
pub struct Waypoint {
    pub position: Point,
    pub time: f64,
    pub resistance: f64,
    /// The element in which it last spent time.
    pub element: usize,
}

/// A particle's place on the facet, face or ridge that it is passing, or in its piece.
#[derive(Clone, Copy)]
pub struct Coordinates {
    pub weights: [f64; 4],
    pub count: usize,
}

impl Coordinates {
    fn without(self, corner: usize) -> Self {
        let weight = |place: usize| self.weights.get(place + usize::from(place >= corner)).copied().unwrap_or(0.0);
        Self { weights: std::array::from_fn(weight), count: self.count - 1 }
    }

    fn with_zero_at(self, corner: usize) -> Self {
        let weight =
            |place: usize| if place == corner { 0.0 } else { self.weights[place - usize::from(place > corner)] };
        Self { weights: std::array::from_fn(weight), count: self.count + 1 }
    }
}

pub struct Walk<'a> {
    course: &'a Course<'a>,
    draws: Draws,
    /// `None` after mixing, when the particle may be anywhere on the next door.
    coordinates: Option<Coordinates>,
    start: Option<Point>,
    position: Point,
    time: f64,
    length: f64,
    resistance: f64,
    retarded_time: f64,
    uptake: f64,
    /// What is left of an exponential number. When `∫ D dt / V` has used it up, the particle is drained.
    endurance: f64,
    element: usize,
    path: Option<Vec<Waypoint>>,
}

impl<'a> Walk<'a> {
    pub fn new(course: &'a Course, mut draws: Draws, keeps_path: bool) -> Self {
        Self {
            course,
            endurance: draws.exponential(),
            draws,
            coordinates: None,
            start: None,
            position: Point::zeros(),
            time: 0.0,
            length: 0.0,
            resistance: 0.0,
            retarded_time: 0.0,
            uptake: 0.0,
            element: 0,
            path: keeps_path.then(Vec::new),
        }
    }

    /// Puts the particle at a point, which has these coordinates behind its first door.
    pub fn place(&mut self, point: Point, coordinates: Option<Coordinates>) {
        self.move_to(point);
        self.coordinates = coordinates;
    }

    /// The particle after its walk from a door, and its path if that was kept. `entrance` is the link by which it
    /// came from the outside, if it did.
    pub fn run(mut self, entrance: Option<usize>, door: Door) -> (Particle, Option<Vec<Waypoint>>) {
        let fate = self.follow(entrance, door);
        // In unbounded rock, the share of delays below t is erfc(uptake / (2 √t)). So is that of uptake² / (2 Z²).
        let delay = if self.uptake > 0.0 { (self.uptake / self.draws.normal()).powi(2) / 2.0 } else { 0.0 };
        let Self { time, length, resistance, position, .. } = self;
        let start = self.start.unwrap_or(position);
        (
            Particle { fate, time, length, resistance, arrival: self.retarded_time + delay, start, end: position },
            self.path,
        )
    }

    fn follow(&mut self, entrance: Option<usize>, mut door: Door) -> Fate {
        for _ in 0..MOST_STEPS + self.course.crossings.len() {
            let next = match door {
                Door::Outside(link) => return self.fate_at(entrance, link as usize),
                Door::Node(node) => self.pass_node(node as usize),
                Door::Interior(piece) => self.cross(piece as usize, None),
                Door::Facet(piece, facet) => self.cross(piece as usize, Some(facet.into())),
            };
            match next {
                _ if self.time >= self.course.until => return Fate::Stopped,
                Some(next) => door = next,
                None => return Fate::Stagnant,
            }
        }
        Fate::Circling
    }

    fn fate_at(&self, entrance: Option<usize>, exit: usize) -> Fate {
        let graph = self.course.graph;
        let is_forbidden = |entrance: usize| match self.course.is_backward {
            false => graph.potentials.forbid(entrance, exit),
            true => graph.potentials.forbid(exit, entrance),
        };
        if graph.is_backflow[exit] || entrance.is_some_and(is_forbidden) {
            Fate::Backflow
        } else {
            Fate::Left(graph.links[exit].opening)
        }
    }

    #[inline]
    fn move_to(&mut self, point: Point) {
        match self.start {
            Some(_) => self.length += (point - self.position).norm(),
            None => self.start = Some(point),
        }
        self.position = point;
        if let Some(path) = &mut self.path {
            path.push(Waypoint {
                position: point,
                time: self.time,
                resistance: self.resistance,
                element: self.element,
            });
        }
    }

    #[inline]
    fn move_within(&mut self, crossing: &Crossing, weights: &[f64; 4]) {
        let [origin, a, b, c] = crossing.corners.map(|vertex| self.course.pieces.points[vertex as usize]);
        self.move_to(origin + (a - origin) * weights[1] + (b - origin) * weights[2] + (c - origin) * weights[3]);
    }

    #[inline]
    fn spend(&mut self, element: usize, time: f64) {
        let pace = &self.course.paces[element];
        let is_last = time >= self.course.until - self.time;
        let time = time.min(self.course.until - self.time);
        self.element = element;
        self.time = if is_last { self.course.until } else { self.time + time };
        self.retarded_time += pace.retardation * time;
        self.resistance += pace.resistance * time;
        self.uptake += pace.uptake * time;
    }

    fn pass_node(&mut self, node: usize) -> Option<Door> {
        let course = self.course;
        let stop = course.stops[node];
        let (doors, sums) = course.node_ways.of(node);
        let door = *doors.get(if doors.len() > 1 { self.draws.choose(sums) } else { 0 })?;
        if let Some(position) = stop.position {
            // The time lies on the way from the well, or on the way to it if the particle ends there.
            let before = if door.piece().is_none() && self.start.is_some() { stop.time } else { 0.0 };
            self.spend(node, before);
            self.move_to(position);
            self.spend(node, stop.time - before);
        }
        // Only from one branch of a junction to another does a particle keep its place along the ridge.
        let junctions = course.graph.element_count()..course.graph.element_count() + course.graph.junction_count;
        if !junctions.contains(&node) || door.piece().is_none() {
            self.coordinates = None;
        }
        Some(door)
    }

    /// The coordinates in a piece of a particle that comes through one of its facets, or into its interior.
    #[inline]
    fn enter(&mut self, crossing: &Crossing, facet: Option<usize>) -> [f64; 4] {
        let count = crossing.corner_count - usize::from(facet.is_some());
        let known = self.coordinates;
        let on_door = known.unwrap_or_else(|| Coordinates { weights: self.draws.point_in(count), count });
        let Coordinates { weights, .. } = facet.map_or(on_door, |facet| on_door.with_zero_at(facet));
        if known.is_none() {
            self.move_within(crossing, &weights);
        }
        weights
    }

    /// Returns the door by which the particle leaves a piece, if it ever does.
    #[inline]
    fn cross(&mut self, piece: usize, entrance: Option<usize>) -> Option<Door> {
        let course = self.course;
        let crossing = &course.crossings[piece];
        let mut weights = self.enter(crossing, entrance);
        let divergence: f64 = crossing.outflows.iter().sum();
        let direction: [f64; 4] = std::array::from_fn(|j| divergence * weights[j] - crossing.outflows[j]);
        let mut exit = None;
        let mut reach = f64::INFINITY;
        for facet in 0..4 {
            if crossing.outflows[facet] > 0.0 && weights[facet] < -direction[facet] * reach {
                reach = weights[facet] / -direction[facet];
                exit = Some(facet);
            }
        }
        let scale = (crossing.corner_count - 1) as f64 * crossing.water;
        let mut time = if exit.is_some() { scale * reach * log_ratio(divergence * reach) } else { f64::INFINITY };
        if crossing.drain > 0.0 {
            let exposure = time * crossing.drain / crossing.water;
            if exposure < self.endurance {
                self.endurance -= exposure;
            } else {
                time = self.endurance * crossing.water / crossing.drain;
                reach = time / scale * exp_ratio(divergence * time / scale);
                exit = None;
                self.endurance = self.draws.exponential();
            }
        }
        if !(time + reach).is_finite() {
            return None;
        } else if time > course.until - self.time {
            let left = course.until - self.time;
            reach = left / scale * exp_ratio(divergence * left / scale);
            exit = None;
        }

        for (corner, weight) in weights.iter_mut().enumerate() {
            *weight = if exit == Some(corner) { 0.0 } else { (*weight + reach * direction[corner]).max(0.0) };
        }
        let inverse_sum = 1.0 / weights.iter().sum::<f64>();
        let coordinates =
            Coordinates { weights: weights.map(|weight| weight * inverse_sum), count: crossing.corner_count };
        self.spend(crossing.element as usize, time);
        self.move_within(crossing, &coordinates.weights);
        if self.time >= course.until {
            return None;
        }
        let Some(facet) = exit else {
            let (doors, sums) = course.drains.of(piece);
            self.coordinates = Some(coordinates);
            return Some(doors[self.draws.choose(sums)]);
        };
        self.coordinates = Some(coordinates.without(facet));
        Some(crossing.onward[facet])
    }
}

/// `ln(1 + x) / x`. Most pieces have no divergence but for rounding, and are spared the logarithm.
#[inline]
fn log_ratio(x: f64) -> f64 {
    if x.abs() < 1e-8 { 1.0 - x / 2.0 } else { x.max(-1.0).ln_1p() / x }
}

/// `(exp(x) - 1) / x`.
fn exp_ratio(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.exp_m1() / x }
}
