//! A tracer's trials on the meshes of a refinement. What must settle of particles, and where the cells are too coarse for them.

use super::settling::{Change, Reading, Settling};
use super::track::Particles;
use crate::error::Result;
use crate::progress::Observer;
use crate::tracer::track::{Swarm, Tracked, track};
use crate::tracer::unseen::unseen_pores;
use crate::tracer::{FlowGraph, Medium};

/// The least and the most particles that a trial follows.
const TRIAL_PARTICLES: [usize; 2] = [4_000, 100_000];
/// How many of them show where particles go.
const TRIAL_PATHS: usize = 4_000;
const QUANTILES: [f64; 3] = [0.1, 0.5, 0.9];
/// Chance explains a difference of this many standard deviations.
const CHANCE: f64 = 2.5;
/// A path that is shorter than this share of the domain has not moved.
const SHORT: f64 = 1e-4;

/// The flow on one mesh.
pub struct Trial<'a> {
    pub graph: &'a FlowGraph,
    pub medium: &'a Medium,
    /// In each element, the mean square of what a uniform velocity misses, over that of the velocity. A scheme has none.
    pub variations: &'a [f64],
    /// Each element's part in the error of a scheme's flow. The second-order elements have met the accuracy already.
    pub flow_errors: &'a [f64],
}

/// A tracer's run, for the results that are to settle.
pub trait Probe {
    type Results: Settling;

    fn read(&self, trial: &Trial, observer: &dyn Observer) -> Result<Reading<Self::Results>>;
}

pub struct PathProbe(Swarm);

/// Of the particles that are not lost: their times, lengths and resistances, each in order; and the share of each exit.
pub struct Spread {
    columns: [Vec<f64>; 3],
    exit_shares: Vec<f64>,
}

impl PathProbe {
    pub fn new(swarm: &Swarm) -> Self {
        Self(Swarm {
            count: swarm.count.clamp(TRIAL_PARTICLES[0], TRIAL_PARTICLES[1]),
            paths: TRIAL_PATHS,
            ..swarm.clone()
        })
    }
}

impl Probe for PathProbe {
    type Results = Spread;

    /// An element is coarse by how the velocity varies in it, times the share of the paths that is in it.
    fn read(&self, trial: &Trial, observer: &dyn Observer) -> Result<Reading<Spread>> {
        let mut table = Particles::with_room_for(&self.0, trial.graph);
        let mut coarseness = vec![0.0; trial.variations.len()];
        let mut unseen = coarseness.clone();
        let unseen_pores = unseen_pores(&trial.graph.problem, trial.medium);
        let mut take = |tracked: Tracked| {
            table.add(&tracked, 0.0);
            let whole = tracked.particle;
            for [from, to] in tracked.path.iter().flat_map(|path| path.array_windows()) {
                let parts =
                    [to.time - from.time, (to.position - from.position).norm(), to.resistance - from.resistance];
                let shares =
                    parts.iter().zip([whole.time, whole.length, whole.resistance]).filter(|(part, _)| **part > 0.0);
                unseen[to.element] +=
                    unseen_pores[to.element] * parts[0] / whole.time.max(f64::MIN_POSITIVE) / TRIAL_PATHS as f64;
                coarseness[to.element] += trial.variations[to.element]
                    * shares.map(|(part, whole)| part / whole).sum::<f64>()
                    / TRIAL_PATHS as f64;
            }
        };
        track(trial.graph, trial.medium, &self.0, &mut take, observer)?;
        let least_length = SHORT * trial.graph.problem.mesh().bounds.longest_side();
        table.length.iter_mut().for_each(|length| *length = length.max(least_length));
        let in_order = |column: &Vec<f64>| {
            let mut values: Vec<f64> =
                (0..column.len()).filter(|&own| !table.is_lost(own)).map(|own| column[own]).collect();
            values.sort_by(f64::total_cmp);
            values
        };
        let mut exit_shares = vec![0.0; table.exit_names.len()];
        table.exit.iter().for_each(|&exit| exit_shares[exit as usize] += 1.0 / self.0.count as f64);
        let results = Spread { columns: [&table.time, &table.length, &table.resistance].map(in_order), exit_shares };
        Ok(Reading { results, coarseness, unseen, in_time: 0.0, least: 0.0, obstacle: None })
    }
}

impl Settling for Spread {
    const SUBJECT: &str = "the tracer's results";

    fn has_layers(&self) -> bool {
        false
    }

    fn fall(&self) -> f64 {
        3.0
    }

    fn change_from(&self, earlier: &Self, _: f64) -> Change {
        let count = self.columns[0].len().min(earlier.columns[0].len()) as f64;
        // For the difference of two shares, each among so many particles.
        let chance_at = |share: f64| CHANCE * (2.0 * share * (1.0 - share).max(0.0) / count).sqrt();
        let mut change = Change::default();
        for (before, now) in earlier.exit_shares.iter().zip(&self.exit_shares) {
            let whole = (now - before).abs();
            change =
                change.max(Change { whole, beyond_chance: whole - chance_at(now.midpoint(*before)), unsettled: None });
        }
        let at = |sorted: &[f64], share: f64| sorted[((share * sorted.len() as f64) as usize).min(sorted.len() - 1)];
        for (before, now) in earlier.columns.iter().zip(&self.columns).filter(|_| count > 0.0) {
            for share in QUANTILES {
                let [old, new] = [before, now].map(|sorted| at(sorted, share));
                let [low, high] = [-1.0, 1.0].map(|sign| at(now, share + sign * chance_at(share)));
                let size = old.max(new).max(f64::MIN_POSITIVE);
                change = change.max(Change {
                    whole: (new - old).abs() / size,
                    beyond_chance: (low - old).max(old - high) / size,
                    unsettled: None,
                });
            }
        }
        change
    }
}
