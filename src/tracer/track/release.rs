//! Starts the particles, and gathers what became of them.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::course::{Course, Entrance};
use super::draws::Draws;
use super::passages::Door;
use super::walk::{Coordinates, Particle, Walk, Waypoint};
use crate::error::{Result, bail};
use crate::geometry::Point;
use crate::limits;
use crate::progress::{Observer, stop_if_cancelled};
use crate::table::{ordered_batches, widen};
use crate::tracer::graph::Opening;
use crate::tracer::{FlowGraph, Medium};

/// A point moves by this share of its piece, off any edge along which its way would be a matter of rounding.
const NUDGE: f64 = 1e-7;
const BATCH: usize = 256;
/// For the table of particles, and for sorting a column of it.
const BYTES_PER_PARTICLE: f64 = 120.0;
/// For the grid of the paths. Its arrays hold 60, but grow by doubling and are copied meanwhile.
const BYTES_PER_WAYPOINT: f64 = 150.0;
/// This many paths are followed ahead of the others, to tell how long paths are.
const TRIAL_PATHS: usize = 64;

/// Where particles start.
#[derive(Clone)]
pub enum Release {
    /// Some openings of the graph, in proportion to their flux. For a well without a rate, that is what passes through it.
    Openings(Vec<usize>),
    /// Each of these in turn. A point comes with what messages call it.
    Points(Vec<(Point, String)>),
}

#[derive(Clone)]
pub struct Swarm {
    pub release: Release,
    pub count: usize,
    pub seed: u64,
    pub is_backward: bool,
    /// The time at which they stop; it may be infinite.
    pub until: f64,
    /// How many paths to keep, evenly spread over the particles.
    pub paths: usize,
}

pub struct Tracked {
    pub particle: Particle,
    /// The opening or the point that it started from.
    pub origin: usize,
    /// If it is kept.
    pub path: Option<Vec<Waypoint>>,
}

/// Hands each particle to `take`, in order. Returns the seconds that following them took.
pub fn track(
    graph: &FlowGraph,
    medium: &Medium,
    swarm: &Swarm,
    take: &mut dyn FnMut(Tracked),
    observer: &dyn Observer,
) -> Result<f64> {
    let course = Course::new(graph, medium, swarm.release.openings(), swarm.is_backward, swarm.until)?;
    let starts = match &swarm.release {
        Release::Openings(openings) => {
            require_flow(&course, openings)?;
            Vec::new()
        }
        Release::Points(points) => {
            let start_at = |(point, name): &(Point, String)| Start::at(&course, point).map_err(|error| error.at(name));
            points.iter().map(start_at).collect::<Result<_>>()?
        }
    };
    swarm.require_room(swarm.mean_waypoints(&course, &starts))?;
    let clock = std::time::Instant::now();
    let done = AtomicUsize::new(0);
    let follow_batch = |batch: Range<usize>| -> Result<Vec<Tracked>> {
        let mut tracked = Vec::with_capacity(batch.len());
        for number in batch {
            stop_if_cancelled(observer)?;
            tracked.push(swarm.follow(number, swarm.keeps_path(number), &course, &starts));
        }
        observer.advance(done.fetch_add(tracked.len(), Ordering::Relaxed) as f64 / swarm.count as f64);
        Ok(tracked)
    };
    for batch in ordered_batches(swarm.count, BATCH, follow_batch) {
        batch?.into_iter().for_each(&mut *take);
    }
    Ok(clock.elapsed().as_secs_f64())
}

impl Release {
    pub fn openings(&self) -> &[usize] {
        if let Self::Openings(openings) = self { openings } else { &[] }
    }
}

fn require_flow(course: &Course, openings: &[usize]) -> Result<()> {
    let all = &course.graph.openings;
    let is_start = |entrance: &Entrance| {
        let opening = &all[entrance.opening];
        entrance.link.is_none() || if course.is_backward { opening.is_outlet() } else { opening.is_inlet() }
    };
    if course.entrances.of(0).0.iter().any(is_start) {
        return Ok(());
    }
    let Opening { name, inflow, outflow, .. } = &all[openings[0]];
    match course.is_backward {
        _ if inflow + outflow == 0.0 => {
            bail!("no water passes through `{name}`; start from an inlet, or from --points")
        }
        false => bail!("water leaves through `{name}`; start from an inlet, or add --backward to trace it back"),
        true => bail!("water enters through `{name}`; start from an outlet, or leave out --backward"),
    }
}

impl Swarm {
    /// Fails if memory cannot hold the particles, with paths of so many waypoints.
    pub fn require_room(&self, waypoints_per_path: f64) -> Result<()> {
        let (count, paths) = (self.count, self.paths.min(self.count));
        let of_table = count as f64 * BYTES_PER_PARTICLE;
        limits::require_memory(
            of_table,
            &format!("a table of {count} particles"),
            "ask for fewer --particles, in runs with different seeds",
        )?;
        limits::require_memory(
            of_table + paths as f64 * waypoints_per_path * BYTES_PER_WAYPOINT,
            &format!("keeping {paths} paths of about {waypoints_per_path:.0} points"),
            "ask for fewer --paths",
        )
    }

    /// The mean over a few particles that are spread over the swarm.
    fn mean_waypoints(&self, course: &Course, starts: &[Start]) -> f64 {
        let trials = TRIAL_PATHS.min(self.paths).min(self.count);
        let paths = (0..trials).filter_map(|trial| self.follow(trial * self.count / trials, true, course, starts).path);
        paths.map(|path| path.len()).sum::<usize>() as f64 / trials.max(1) as f64
    }

    fn keeps_path(&self, number: usize) -> bool {
        number * self.paths.min(self.count) % self.count < self.paths
    }

    fn follow(&self, number: usize, keeps_path: bool, course: &Course, starts: &[Start]) -> Tracked {
        let mut draws = Draws::new(self.seed, number);
        if starts.is_empty() {
            let (entrances, sums) = course.entrances.of(0);
            draws.stratify(number, self.count);
            let Entrance { opening, link, door } = entrances[draws.choose(sums)];
            let (particle, path) = Walk::new(course, draws, keeps_path).run(link, door);
            return Tracked { particle, origin: opening, path };
        }
        let origin = number % starts.len();
        let Start { point, door, coordinates } = starts[origin];
        let nudged = coordinates.map(|Coordinates { weights, count }| {
            let toward = draws.point_in(count);
            Coordinates { weights: std::array::from_fn(|j| weights[j] + NUDGE * (toward[j] - weights[j])), count }
        });
        let mut walk = Walk::new(course, draws, keeps_path);
        walk.place(point, nudged);
        let (particle, path) = walk.run(None, door);
        Tracked { particle, origin, path }
    }
}

#[derive(Clone, Copy)]
struct Start {
    point: Point,
    door: Door,
    coordinates: Option<Coordinates>,
}

impl Start {
    fn at(course: &Course, point: &Point) -> Result<Self> {
        let pieces = &course.pieces;
        let (element, point) = course.graph.problem.element_at(point)?;
        if course.stops[element].position.is_some() {
            return Ok(Self { point, door: Door::Node(element as u32), coordinates: None });
        }
        let excess = |&piece: &usize| pieces.simplex(piece).excess(&(point - pieces.origin(piece)));
        let nearest = widen(&pieces.of_elements[element]).min_by(|a, b| excess(a).total_cmp(&excess(b)));
        let piece = nearest.expect("an element has pieces");
        let weights = pieces.simplex(piece).weights_inside(&(point - pieces.origin(piece)));
        let coordinates = Coordinates { weights, count: pieces.corners[piece].len() };
        Ok(Self { point, door: Door::Interior(piece as u32), coordinates: Some(coordinates) })
    }
}
