//! Starts the particles, and gathers what became of them.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::course::Course;
use super::draws::Draws;
use super::passages::Door;
use super::pieces::Pieces;
use super::walk::{Coordinates, Particle, Walk, Waypoint};
use crate::error::{Result, bail, ensure};
use crate::geometry::{Point, show};
use crate::index::ElementId;
use crate::limits;
use crate::progress::{Observer, stop_if_cancelled};
use crate::table::{ordered_batches, widen};
use crate::tracer::graph::Role;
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
pub enum Release {
    /// An opening of the graph, in proportion to its flux.
    Opening(usize),
    /// Each of these in turn. A point comes with what messages call it.
    Points(Vec<(Point, String)>),
}

pub struct Swarm {
    pub release: Release,
    pub count: usize,
    pub seed: u64,
    pub is_backward: bool,
    /// How many paths to keep, evenly spread over the particles.
    pub paths: usize,
}

/// A particle, and its path if that is kept.
pub type Tracked = (Particle, Option<Vec<Waypoint>>);

/// Hands each particle to `take`, in order. Returns the seconds that following them took.
pub fn track(
    graph: &FlowGraph,
    medium: &Medium,
    swarm: &Swarm,
    take: &mut dyn FnMut(Tracked),
    observer: &dyn Observer,
) -> Result<f64> {
    let course = Course::new(graph, medium, Pieces::new(&graph.problem.domain)?, swarm.is_backward);
    let starts = match &swarm.release {
        Release::Opening(opening) => {
            require_flow(graph, *opening, swarm.is_backward)?;
            Vec::new()
        }
        Release::Points(points) => {
            let start_at = |(point, name): &(Point, String)| Start::at(&course, point).map_err(|error| error.at(name));
            let starts: Vec<Start> = points.iter().map(start_at).collect::<Result<_>>()?;
            warn_of_starts_at_wells(graph, &starts, points, observer);
            starts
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

/// The flow toward a well or a point speeds up within one element, where a particle can only have its mean speed.
fn warn_of_starts_at_wells(graph: &FlowGraph, starts: &[Start], points: &[(Point, String)], observer: &dyn Observer) {
    let mut has_contact = vec![false; graph.element_count()];
    for link in graph.links.iter().filter(|link| link.role == Role::Contact) {
        has_contact[link.from.min(link.to) as usize] = true;
    }
    let mut doubtful = starts.iter().zip(points).filter(|(start, _)| has_contact[start.element]);
    if let Some((_, (_, first))) = doubtful.next() {
        observer.warning(&format!(
            "{} of the points, the first at {first}, lie in a cell with a well or a point source. Their time to cross \
             it is that cell's mean, and may be many times off; make the mesh finer there with `refine` in [mesh]",
            1 + doubtful.count()
        ));
    }
}

fn require_flow(graph: &FlowGraph, opening: usize, is_backward: bool) -> Result<()> {
    let opening = &graph.openings[opening];
    let name = &opening.name;
    match (is_backward, opening.is_inlet(), opening.is_outlet()) {
        (false, true, _) | (true, _, true) => Ok(()),
        (_, false, false) => bail!("no water passes through `{name}`; start from an inlet, or from --points"),
        (false, ..) => bail!("water leaves through `{name}`; start from an inlet, or add --backward to trace it back"),
        (true, ..) => bail!("water enters through `{name}`; start from an outlet, or leave out --backward"),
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
        let paths = (0..trials).filter_map(|trial| self.follow(trial * self.count / trials, true, course, starts).1);
        paths.map(|path| path.len()).sum::<usize>() as f64 / trials.max(1) as f64
    }

    fn keeps_path(&self, number: usize) -> bool {
        number * self.paths.min(self.count) % self.count < self.paths
    }

    fn follow(&self, number: usize, keeps_path: bool, course: &Course, starts: &[Start]) -> Tracked {
        let mut draws = Draws::new(self.seed, number);
        if let Release::Opening(opening) = self.release {
            let (doors, sums) = course.entrances.of(opening);
            draws.stratify(number, self.count);
            let (link, door) = doors[draws.choose(sums)];
            return Walk::new(course, draws, keeps_path).run(Some(link), door);
        }
        let Start { point, door, coordinates, .. } = starts[number % starts.len()];
        let nudged = coordinates.map(|Coordinates { weights, count }| {
            let toward = draws.point_in(count);
            Coordinates { weights: std::array::from_fn(|j| weights[j] + NUDGE * (toward[j] - weights[j])), count }
        });
        let mut walk = Walk::new(course, draws, keeps_path);
        walk.place(point, nudged);
        walk.run(None, door)
    }
}

#[derive(Clone, Copy)]
struct Start {
    point: Point,
    element: usize,
    door: Door,
    coordinates: Option<Coordinates>,
}

impl Start {
    /// Like a point source, a point is in a fracture if it is inside the aperture.
    fn at(course: &Course, point: &Point) -> Result<Self> {
        let problem = &course.graph.problem;
        let pieces = &course.pieces;
        let landing = problem.landing(point)?;
        let bounds = &problem.mesh().bounds;
        ensure!(
            landing.count > 0,
            "the point {} is outside the mesh, which spans {bounds}; move it inside",
            show(point)
        );
        let (element, point) = match landing.fracture_faces.first() {
            Some(&(index, foot)) => (problem.domain.number_of(ElementId::fracture(index)), foot),
            None => (landing.cells[0], *point),
        };
        if course.stops[element].position.is_some() {
            return Ok(Self { point, element, door: Door::Node(element as u32), coordinates: None });
        }
        let excess = |&piece: &usize| pieces.simplex(piece).excess(&(point - pieces.origin(piece)));
        let nearest = widen(&pieces.of_elements[element]).min_by(|a, b| excess(a).total_cmp(&excess(b)));
        let piece = nearest.expect("an element has pieces");
        let weights = pieces.simplex(piece).weights_inside(&(point - pieces.origin(piece)));
        let coordinates = Coordinates { weights, count: pieces.corners[piece].len() };
        Ok(Self { point, element, door: Door::Interior(piece as u32), coordinates: Some(coordinates) })
    }
}
