//! What became of the particles.

use rayon::prelude::*;
use serde::Serialize;

use super::tracer_flow::{FlowSummary, TracerSeconds};
use super::track_request::TrackRequest;
use crate::io::vtk::UnstructuredGrid;
use crate::table::as_map;
use crate::tracer::FlowGraph;
use crate::tracer::track::{Fate, Swarm, Tracked};

/// What the table calls the ends of particles that reach no exit.
pub(super) const LOST: [&str; 3] = ["lost: stagnant", "lost: circling", "lost: backflow"];
/// And the end of those whose time is up.
pub(super) const STOPPED: &str = "stopped";

/// The columns of `particles.csv`, each with a value for each particle. A lost one has its values so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Particles {
    /// The boundaries, wells, sources and sinks; `stopped` if there is a time to stop at; and last `lost: stagnant`, `lost: circling` and `lost: backflow`.
    pub exit_names: Vec<String>,
    /// An index into those.
    pub exit: Vec<u32>,
    /// Where it started: an index into the same names, or the number of its point, from 0.
    pub origin: Vec<u32>,
    /// The water's travel time.
    pub time: Vec<f64>,
    /// Of the path.
    pub length: Vec<f64>,
    /// The transport resistance: `∫ 2 dt / aperture` along fractures.
    pub resistance: Vec<f64>,
    /// The tracer's travel time, with its retardation and its diffusion into the rock.
    pub arrival: Vec<f64>,
    /// The share of the tracer that has not decayed by then.
    pub survival: Vec<f64>,
    /// The first point of the path.
    pub start: Vec<[f64; 3]>,
    /// The last.
    pub end: Vec<[f64; 3]>,
    /// How many of the names are ways out.
    pub(super) opening_count: usize,
}

impl Particles {
    /// Columns that grew by doubling could take twice the memory.
    pub(super) fn with_room_for(swarm: &Swarm, graph: &FlowGraph) -> Self {
        let count = swarm.count;
        let mut table = Self { opening_count: graph.openings.len(), ..Self::default() };
        table.exit_names.extend(graph.openings.iter().map(|opening| opening.name.clone()));
        table.exit_names.extend(swarm.until.is_finite().then(|| STOPPED.into()));
        table.exit_names.extend(LOST.map(String::from));
        table.exit.reserve_exact(count);
        table.origin.reserve_exact(count);
        for sums in [&mut table.time, &mut table.length, &mut table.resistance, &mut table.arrival, &mut table.survival]
        {
            sums.reserve_exact(count);
        }
        table.start.reserve_exact(count);
        table.end.reserve_exact(count);
        table
    }

    /// Adds a particle, and returns its exit.
    pub(super) fn add(&mut self, Tracked { particle, origin, .. }: &Tracked, decay: f64) -> u32 {
        let first_lost = (self.exit_names.len() - LOST.len()) as u32;
        let exit = match particle.fate {
            Fate::Left(opening) => opening,
            Fate::Stopped => first_lost - 1,
            Fate::Stagnant => first_lost,
            Fate::Circling => first_lost + 1,
            Fate::Backflow => first_lost + 2,
        };
        self.exit.push(exit);
        self.origin.push(*origin as u32);
        self.time.push(particle.time);
        self.length.push(particle.length);
        self.resistance.push(particle.resistance);
        self.arrival.push(particle.arrival);
        self.survival.push(if decay > 0.0 { (-decay * particle.arrival).exp() } else { 1.0 });
        self.start.push(particle.start.into());
        self.end.push(particle.end.into());
        exit
    }

    /// Whether a particle stagnated, circled, or left against the pressure.
    pub fn is_lost(&self, particle: usize) -> bool {
        self.exit[particle] as usize + LOST.len() >= self.exit_names.len()
    }

    /// A column's values for the particles that left by one exit, or by any; in increasing order.
    pub(super) fn sorted(&self, column: &[f64], exit: Option<usize>) -> Vec<f64> {
        let exits = exit.map_or(0..self.opening_count, |exit| exit..exit + 1);
        let is_wanted = |&particle: &usize| exits.contains(&(self.exit[particle] as usize));
        let mut values: Vec<f64> = (0..column.len()).filter(is_wanted).map(|particle| column[particle]).collect();
        values.par_sort_unstable_by(f64::total_cmp);
        values
    }
}

/// Over the particles that reached an exit. A field's name is its JSON key.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct TravelTimes {
    /// It may be ruled by a few slow particles.
    pub mean: f64,
    /// That of the mean, as for a random sample: the times' standard deviation over `√n`. One particle has none.
    pub standard_error: Option<f64>,
    /// Half have arrived by then.
    pub median: f64,
    /// The shortest.
    pub first: f64,
}

impl TravelTimes {
    pub(super) fn of(sorted: &[f64]) -> Option<Self> {
        let first = *sorted.first()?;
        let median = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
        let count = sorted.len() as f64;
        let mean = sorted.iter().sum::<f64>() / count;
        let squares: f64 = sorted.iter().map(|time| (time - mean).powi(2)).sum();
        let standard_error = (count > 1.0).then(|| (squares / (count - 1.0) / count).sqrt());
        Some(Self { mean, standard_error, median, first })
    }
}

/// Particles that have been followed. It serializes to the JSON of `fissura track`.
#[derive(Serialize)]
pub struct Tracking {
    #[serde(flatten)]
    pub(crate) flow: FlowSummary,
    pub(crate) particles: usize,
    seed: u64,
    backward: bool,
    /// For each point that particles start from, `rock` or the name of a fracture.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) start_media: Vec<String>,
    lost: usize,
    pub(crate) stagnant: usize,
    pub(crate) circling: usize,
    pub(crate) backflow: usize,
    /// How many left by each exit that any did.
    #[serde(serialize_with = "as_map")]
    pub(crate) exits: Vec<(String, usize)>,
    travel_time: Option<TravelTimes>,
    /// Only where the tracer is slower than the water.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) arrival_time: Option<TravelTimes>,
    pub(crate) particles_per_second: f64,
    pub(crate) seconds: TracerSeconds,
    /// The table to open, and the page to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) report: Option<String>,
    #[serde(skip)]
    pub(crate) table: Particles,
    #[serde(skip)]
    pub(crate) paths: UnstructuredGrid,
}

impl std::fmt::Debug for Tracking {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Tracking({} particles, {} lost)", self.particles, self.lost)
    }
}

impl Tracking {
    /// What became of each particle.
    pub fn particles(&self) -> &Particles {
        &self.table
    }

    /// How many stagnated, circled, or left against the pressure.
    pub fn lost(&self) -> usize {
        self.lost
    }

    /// Of the water; `None` if no particle reached an exit.
    pub fn travel_time(&self) -> Option<TravelTimes> {
        self.travel_time
    }

    /// The paths that were kept, as segments. Points have their `time`, and segments their `particle` and `exit`.
    pub fn paths(&self) -> &UnstructuredGrid {
        &self.paths
    }

    /// With an accuracy: how much the quantiles of the times, lengths and resistances last changed, as a share.
    pub fn error_estimate(&self) -> Option<f64> {
        self.flow.error_estimate
    }

    /// Why the flow or the paths did not reach the accuracy that was asked for.
    pub fn shortfall(&self) -> Option<&str> {
        self.flow.error.shortfall.as_deref()
    }

    pub(super) fn new(flow: FlowSummary, request: &TrackRequest, table: Particles, paths: UnstructuredGrid) -> Self {
        let mut counts = vec![0; table.exit_names.len()];
        for &exit in &table.exit {
            counts[exit as usize] += 1;
        }
        let lost = counts.split_off(counts.len() - LOST.len());
        let times_of = |column: &[f64]| TravelTimes::of(&table.sorted(column, None));
        Self {
            flow,
            particles: table.exit.len(),
            seed: request.seed,
            backward: request.backward,
            start_media: Vec::new(),
            lost: lost.iter().sum(),
            stagnant: lost[0],
            circling: lost[1],
            backflow: lost[2],
            exits: table.exit_names.iter().cloned().zip(counts).filter(|&(_, count)| count > 0).collect(),
            travel_time: times_of(&table.time),
            arrival_time: if table.arrival == table.time { None } else { times_of(&table.arrival) },
            particles_per_second: 0.0,
            seconds: TracerSeconds::default(),
            output: None,
            report: None,
            table,
            paths,
        }
    }
}
