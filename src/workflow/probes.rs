//! What must settle of particles and of curves, and where the cells are too coarse for each.

use super::settling::{Change, Probe, Reading, Trial};
use super::track::Particles;
use crate::error::Result;
use crate::expr::span;
use crate::progress::Observer;
use crate::tracer::track::{Swarm, Tracked, track};
use crate::tracer::transport::{self, Schedule, TransportSettings};
use crate::tracer::unseen::unseen_tracer;

/// The least and the most particles that a trial follows.
const TRIAL_PARTICLES: [usize; 2] = [4_000, 100_000];
/// How many of them show where particles go.
const TRIAL_PATHS: usize = 4_000;
const QUANTILES: [f64; 3] = [0.1, 0.5, 0.9];
/// Chance explains a difference of this many standard deviations.
const CHANCE: f64 = 2.5;
/// A path that is shorter than this share of the domain has not moved.
const SHORT: f64 = 1e-4;
/// A curve that stays within this share of the range of the concentrations need only settle to that.
const FAINT: f64 = 1e-2;
/// Refinement does not wait for the curve of an outlet with less than this share of the flow.
const MINOR: f64 = 0.01;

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
    const FALL: f64 = 3.0;

    /// An element is coarse by how the velocity varies in it, times the share of the paths that is in it.
    fn read(&self, trial: &Trial, observer: &dyn Observer) -> Result<Reading<Spread>> {
        let mut table = Particles::with_room_for(&self.0, trial.graph);
        let mut coarseness = vec![0.0; trial.variations.len()];
        let mut unseen = coarseness.clone();
        let mut take = |tracked: Tracked| {
            table.add(&tracked, 0.0);
            let whole = tracked.particle;
            for [from, to] in tracked.path.iter().flat_map(|path| path.array_windows()) {
                let parts =
                    [to.time - from.time, (to.position - from.position).norm(), to.resistance - from.resistance];
                let shares =
                    parts.iter().zip([whole.time, whole.length, whole.resistance]).filter(|(part, _)| **part > 0.0);
                unseen[to.element] +=
                    trial.unseen_pores[to.element] * parts[0] / whole.time.max(f64::MIN_POSITIVE) / TRIAL_PATHS as f64;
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
        Ok(Reading { results, coarseness, unseen })
    }

    fn change(earlier: &Spread, later: &Spread, _: f64) -> Change {
        let count = later.columns[0].len().min(earlier.columns[0].len()) as f64;
        // For the difference of two shares, each among so many particles.
        let chance_at = |share: f64| CHANCE * (2.0 * share * (1.0 - share).max(0.0) / count).sqrt();
        let mut change = Change::default();
        for (before, now) in earlier.exit_shares.iter().zip(&later.exit_shares) {
            let whole = (now - before).abs();
            change =
                change.max(Change { whole, beyond_chance: whole - chance_at(now.midpoint(*before)), unsettled: None });
        }
        let at = |sorted: &[f64], share: f64| sorted[((share * sorted.len() as f64) as usize).min(sorted.len() - 1)];
        for (before, now) in earlier.columns.iter().zip(&later.columns).filter(|_| count > 0.0) {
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

pub struct CurveProbe<'a> {
    pub settings: &'a TransportSettings,
    pub schedule: Schedule,
}

/// A curve, and whether it must settle.
pub struct Curve {
    name: String,
    values: Vec<f64>,
    is_major: bool,
    /// Its range, unless that is faint.
    scale: f64,
}

impl Probe for CurveProbe<'_> {
    type Results = Vec<Curve>;
    const FALL: f64 = 1.3;

    /// An element is coarse by its water, times the square of what its concentration changes in a step, times the share of
    /// the time so far that water stays in it.
    fn read(&self, trial: &Trial, observer: &dyn Observer) -> Result<Reading<Vec<Curve>>> {
        let Trial { graph, medium, .. } = *trial;
        let throughputs = graph.throughputs();
        let mut coarseness = vec![0.0; graph.element_count()];
        let mut last = Vec::new();
        let mut look = |step: usize, concentrations: &[f64]| {
            let time = self.schedule.time_after(step as f64);
            for (element, (now, before)) in concentrations.iter().zip(&last).enumerate() {
                let capacity = medium.elements[element].capacity();
                coarseness[element] +=
                    capacity * f64::powi(now - before, 2) * (capacity / throughputs[element] / time).min(1.0);
            }
            last = concentrations.to_vec();
            Ok(())
        };
        let history = transport::run(graph, medium, self.settings, self.schedule, &mut look, observer)?;
        let whole_range = (history.range[1] - history.range[0]).max(f64::MIN_POSITIVE.cbrt());
        let in_use: Vec<f64> = medium
            .elements
            .iter()
            .zip(&throughputs)
            .map(|(pores, rate)| pores.capacity().min(rate * self.schedule.end))
            .collect();
        let all_in_use = in_use.iter().sum::<f64>().max(f64::MIN_POSITIVE.cbrt());
        coarseness.iter_mut().for_each(|own| *own /= all_in_use * whole_range.powi(2));
        let mut unseen = unseen_tracer(graph, medium, self.settings, self.schedule.end);
        for (element, own) in unseen.iter_mut().enumerate() {
            *own += in_use[element] / all_in_use * trial.unseen_pores[element];
        }

        let curve = |(name, values): (String, Vec<f64>), is_major: bool| {
            let [low, high] = span(values.iter().copied());
            let scale = (high - low).max(high.abs().min(whole_range)).max(FAINT * whole_range);
            Curve { name, values, is_major, scale }
        };
        let is_major = |name: &str| {
            graph.openings.iter().any(|opening| opening.name == name && opening.outflow >= MINOR * graph.total_flow())
        };
        let outlets = history.breakthrough.into_iter().map(|outlet| {
            let is_major = is_major(&outlet.0);
            curve(outlet, is_major)
        });
        let results = history.regions.into_iter().map(|region| curve(region, true)).chain(outlets).collect();
        Ok(Reading { results, coarseness, unseen })
    }

    fn change(earlier: &Vec<Curve>, later: &Vec<Curve>, target: f64) -> Change {
        let mut change = Change::default();
        for curve in later {
            let Some(old) = earlier.iter().rfind(|old| old.name == curve.name) else { continue };
            let whole = curve.change_from(&old.values);
            if curve.is_major {
                change = change.max(Change { whole, beyond_chance: whole, unsettled: None });
            } else if whole > target {
                change.unsettled = Some(curve.name.clone());
            }
        }
        change
    }
}

impl Curve {
    /// The least share of the scale, and of the time, by which each value must move to be on the earlier curve. A front
    /// that has moved a little has thus changed little.
    fn change_from(&self, earlier: &[f64]) -> f64 {
        let values = &self.values;
        let change_at = |step: usize| {
            let [before, after] = [step.saturating_sub(1), (step + 1).min(values.len() - 1)];
            let slope = (values[after] - values[before]).abs() / (after - before).max(1) as f64;
            (values[step] - earlier[step]).abs() / (self.scale + slope * (step + 1) as f64)
        };
        (0..values.len()).map(change_at).fold(0.0, f64::max)
    }
}
