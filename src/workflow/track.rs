//! Follows particles through a case's steady flow.

use rayon::prelude::*;
use serde::Serialize;

use super::footprint::Stage;
use super::tracer_flow::{BACKFLOW_CURE, FlowSummary, PendingFlow, SteadyFlow, TracerSeconds};
use super::track_files::{Paths, write_particles};
use super::track_report::write_report;
use super::track_request::TrackRequest;
use crate::case::Case;
use crate::error::Result;
use crate::io::output::{Output, require_usable_folder};
use crate::io::vtk::UnstructuredGrid;
use crate::progress::{Observer, begin_stage, stop_if_cancelled, timed};
use crate::report::as_map;
use crate::tracer::track::{Fate, Tracked, track};

/// What the table calls the ends of particles that reach no exit.
const LOST: [&str; 3] = ["lost: stagnant", "lost: circling", "lost: backflow"];

/// The columns of `particles.csv`, each with a value for each particle. A lost one has its values so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Particles {
    /// The boundaries, wells, sources and sinks; and last `lost: stagnant`, `lost: circling` and `lost: backflow`.
    pub exit_names: Vec<String>,
    /// An index into those.
    pub exit: Vec<u32>,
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
}

impl Particles {
    /// Columns that grew by doubling could take twice the memory.
    fn with_room_for(count: usize) -> Self {
        let mut table = Self::default();
        table.exit.reserve_exact(count);
        for sums in [&mut table.time, &mut table.length, &mut table.resistance, &mut table.arrival, &mut table.survival]
        {
            sums.reserve_exact(count);
        }
        table.start.reserve_exact(count);
        table.end.reserve_exact(count);
        table
    }

    /// Whether a particle stagnated, circled, or left against the pressure.
    pub fn is_lost(&self, particle: usize) -> bool {
        self.exit[particle] as usize + LOST.len() >= self.exit_names.len()
    }

    /// A column's values for the particles that left by one exit, or by any; in increasing order.
    pub(super) fn sorted(&self, column: &[f64], exit: Option<usize>) -> Vec<f64> {
        let is_wanted =
            |&particle: &usize| exit.map_or(!self.is_lost(particle), |exit| self.exit[particle] as usize == exit);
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

    /// Of the water; `None` if all particles were lost.
    pub fn travel_time(&self) -> Option<TravelTimes> {
        self.travel_time
    }

    /// The paths that were kept, as segments. Points have their `time`, and segments their `particle` and `exit`.
    pub fn paths(&self) -> &UnstructuredGrid {
        &self.paths
    }

    /// Why the flow did not reach the accuracy that was asked for.
    pub fn shortfall(&self) -> Option<&str> {
        self.flow.error.shortfall.as_deref()
    }

    fn new(flow: FlowSummary, request: &TrackRequest, table: Particles, paths: UnstructuredGrid) -> Self {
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

impl Case {
    /// Does all that `fissura track` does.
    pub fn track(&self, request: &TrackRequest, observer: &dyn Observer) -> Result<Tracking> {
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        let mut seconds = TracerSeconds::default();
        let pending = timed(&mut seconds.flow, || {
            PendingFlow::new(self, request.flow.as_ref(), request.error, Stage::Track, observer)
        })?;
        let swarm = request.swarm(&pending.problem, observer)?;
        let SteadyFlow { graph, medium, summary } = timed(&mut seconds.flow, || pending.solve(observer))?;

        begin_stage(observer, "tracking")?;
        let mut table = Particles::with_room_for(swarm.count);
        table
            .exit_names
            .extend(graph.openings.iter().map(|opening| opening.name.clone()).chain(LOST.map(String::from)));
        let mut paths = Paths::default();
        let mut take = |tracked: Tracked| add_particle(tracked, self.tracer.transport.decay, &mut table, &mut paths);
        let walking = timed(&mut seconds.tracer, || track(&graph, &medium, &swarm, &mut take, observer))?;
        let mut result = Tracking::new(summary, request, table, paths.into_grid());
        result.particles_per_second = swarm.count as f64 / walking;
        if result.lost > result.backflow {
            observer.warning(&format!(
                "{} of {} particles reached no exit: {} came to water that does not move, and {} circled",
                result.lost - result.backflow,
                result.particles,
                result.stagnant,
                result.circling
            ));
        }
        if result.backflow > 0 {
            observer.warning(&format!(
                "{} of {} particles left against the pressure, so they count as lost and are not in the times. \
                 {BACKFLOW_CURE}",
                result.backflow, result.particles
            ));
        }

        let mut output = Output::sparing(self.files.iter().chain(request.start.file()));
        if let Some(folder) = &request.folder {
            begin_stage(observer, "writing")?;
            let table = timed(&mut seconds.write, || write_particles(&result, &mut output, folder, observer))?;
            let page = timed(&mut seconds.write, || {
                write_report(self, &graph.problem, request, &result, &mut output, folder)
            })?;
            result.output = Some(table.to_string_lossy().into());
            result.report = Some(page.to_string_lossy().into());
        }
        result.seconds = seconds;
        if let Some(folder) = &request.folder {
            // Every run replaces the summary, so it is not listed.
            output.replace_listing(folder, "track", &output.listing(folder))?;
            output.json(&folder.join("summary.json"), &result)?;
        }
        stop_if_cancelled(observer)?;
        output.commit()?;
        Ok(result)
    }
}

fn add_particle((particle, path): Tracked, decay: f64, table: &mut Particles, paths: &mut Paths) {
    let first_lost = (table.exit_names.len() - LOST.len()) as u32;
    let exit = match particle.fate {
        Fate::Left(opening) => opening,
        Fate::Stagnant => first_lost,
        Fate::Circling => first_lost + 1,
        Fate::Backflow => first_lost + 2,
    };
    if let Some(path) = path {
        paths.add(table.exit.len(), exit, &path);
    }
    table.exit.push(exit);
    table.time.push(particle.time);
    table.length.push(particle.length);
    table.resistance.push(particle.resistance);
    table.arrival.push(particle.arrival);
    table.survival.push(if decay > 0.0 { (-decay * particle.arrival).exp() } else { 1.0 });
    table.start.push(particle.start.into());
    table.end.push(particle.end.into());
}
