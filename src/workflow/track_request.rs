//! Which particles to follow.

use std::path::PathBuf;

use super::accuracy::ErrorControl;
use crate::error::{Result, ensure, excerpt, suggest};
use crate::io::points::read_points;
use crate::limits;
use crate::problem::{Position, Problem};
use crate::progress::Observer;
use crate::solve::Options;
use crate::tracer::FlowGraph;
use crate::tracer::track::{Release, Swarm};

/// How many paths are kept by default.
pub const KEPT_PATHS: usize = 1000;

/// Where particles start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ParticleStart {
    /// A boundary, a well, `sources` or `sinks`, or all that a pattern such as `hole_*` matches; in proportion to the flux.
    /// For a well without a rate, that is the water which passes through it.
    Named(String),
    /// Each of these points in turn. In 2D, two coordinates are in the plane of the mesh.
    Points(Vec<Vec<f64>>),
    /// The same from a CSV file.
    File(PathBuf),
}

/// What [`Case::track`](crate::Case::track) should do. Start from [`Self::new`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrackRequest {
    /// Where the particles start.
    pub start: ParticleStart,
    /// How many there are; by default 10,000, or one for each point.
    pub particles: Option<usize>,
    /// One seed gives one result, on any number of threads.
    pub seed: u64,
    /// Whether they go against the flow, to where the water came from.
    pub backward: bool,
    /// The time at which those that are still on their way stop.
    pub until: Option<f64>,
    /// How many of them have their paths kept; 1,000 by default.
    pub paths: usize,
    /// The scheme and solver of the flow; by default the case's.
    pub flow: Option<Options>,
    /// The accuracy to refine the flow and the quantiles of the paths to. With one, no scheme is run.
    pub error: ErrorControl,
    /// The folder for `particles.csv`, `paths.vtu`, `report.html` and `summary.json`.
    pub folder: Option<PathBuf>,
}

impl TrackRequest {
    /// Forward from this start, with the seed 0 and without writing.
    pub fn new(start: ParticleStart) -> Self {
        Self {
            start,
            particles: None,
            seed: 0,
            backward: false,
            until: None,
            paths: KEPT_PATHS,
            flow: None,
            error: ErrorControl::default(),
            folder: None,
        }
    }

    pub(super) fn swarm(&self, problem: &Problem, observer: &dyn Observer) -> Result<Swarm> {
        let release = self.start.release(problem, observer)?;
        let least = if let Release::Points(points) = &release { points.len() } else { 1 };
        let count = self.particles.unwrap_or(if let Release::Openings(_) = release { 10_000 } else { least });
        ensure!(
            count >= least,
            "{count} particles are too few; ask for {least} or more, and at least one for each point"
        );
        ensure!(
            count <= limits::PARTICLES,
            "{count} particles are past the limit of {}; follow them in runs with different seeds",
            limits::PARTICLES
        );
        let until = self.until.unwrap_or(f64::INFINITY);
        ensure!(until > 0.0, "particles cannot stop at the time {until}; give a positive one");
        let swarm = Swarm { release, count, until, seed: self.seed, is_backward: self.backward, paths: self.paths };
        swarm.require_room(0.0)?;
        Ok(swarm)
    }
}

impl ParticleStart {
    pub(super) fn file(&self) -> Option<&PathBuf> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    fn release(&self, problem: &Problem, observer: &dyn Observer) -> Result<Release> {
        let positions = match self {
            Self::Named(name) => {
                let names = FlowGraph::opening_names(problem);
                let pattern = wildmatch::WildMatch::new(name);
                let is_wanted =
                    |known: &String| if names.contains(name) { known == name } else { pattern.matches(known) };
                let openings: Vec<usize> = (0..names.len()).filter(|&opening| is_wanted(&names[opening])).collect();
                ensure!(
                    !openings.is_empty(),
                    "no boundary or well is called `{}`; {}",
                    excerpt(name),
                    suggest(name, &names)
                );
                return Ok(Release::Openings(openings));
            }
            Self::Points(points) => {
                let position = |(number, point): (usize, &Vec<f64>)| Position {
                    coordinates: point.clone(),
                    place: format!("point {number}"),
                };
                points.iter().enumerate().map(position).collect()
            }
            Self::File(path) => read_points(path, observer)?,
        };
        ensure!(!positions.is_empty(), "there are no points to start from; give at least one");
        let mut points = Vec::new();
        for position in positions {
            ensure!(
                position.coordinates.iter().all(|x| x.is_finite()),
                "{} must have finite coordinates",
                position.place
            );
            points.push((position.on(problem.mesh())?, position.place));
        }
        Ok(Release::Points(points))
    }
}
