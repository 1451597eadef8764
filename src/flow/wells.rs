//! What flows through each well, from the rates of its connections.

use std::f64::consts::{PI, TAU};

use serde::Serialize;

use crate::error::{Result, rounded};
use crate::geometry::Point;
use crate::index::{ElementId, UnknownId};
use crate::problem::Problem;
use crate::problem::well::{WellPath, WellSetting};
use crate::progress::Observer;

/// What a well puts into one cell or fracture face.
pub struct WellInflow {
    /// An index into the case's wells.
    pub well: usize,
    pub host: ElementId,
    /// Into the rock.
    pub rate: f64,
    /// The middle of the contact, and the distances of its ends along the well.
    pub position: Point,
    pub span: [f64; 2],
    /// What the host's own flow would send across a well that is a line, if the rate were zero.
    pub passing: Point,
    /// The unknowns of the host at which a scheme takes the rate, each with its share. None is a cell's own.
    pub shares: Vec<(UnknownId, f64)>,
}

/// What leaves a length of a hole. Around its wall, the outflow per angle is `rate / 2π + (passing / 2) cos θ`.
fn outflow(rate: f64, passing: f64) -> f64 {
    let [mean, swing] = [rate / TAU, passing / 2.0];
    if swing <= mean.abs() {
        rate.max(0.0)
    } else {
        2.0 * (mean * (-mean / swing).acos() + (swing * swing - mean * mean).sqrt())
    }
}

/// A well's state. Rates are into the rock, so a well that produces has negative ones. A field's name is its
/// JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WellFlow {
    /// The well's name, which is its key in the JSON.
    #[serde(skip)]
    pub name: String,
    /// All that the well gives to the rock and the fractures.
    pub rate: f64,
    /// At the first point of its path.
    pub pressure: f64,
    /// All along the well, if there is gravity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head: Option<f64>,
    /// The part of the rate that goes to the matrix.
    pub matrix_rate: f64,
    /// The part that goes to each fracture that the well meets, in their order along it.
    #[serde(serialize_with = "by_fracture")]
    pub fracture_rates: Vec<(String, f64)>,
    /// What enters the hole from the rock and the fractures, and leaves into them again.
    pub through_flow: f64,
    #[serde(skip)]
    pub(crate) potential: f64,
    /// In order along the well.
    #[serde(skip)]
    pub(crate) intervals: Vec<WellInterval>,
}

pub(super) fn by_fracture<S: serde::Serializer>(rates: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(rates.iter().map(|(name, rate)| (name, rate)))
}

/// The rate from a length of a well into one medium.
#[derive(Clone, Debug)]
pub struct WellInterval {
    /// The distances of its ends along the well. They are the same where it crosses a fracture.
    pub span: [f64; 2],
    /// An index into the network's fractures; `None` for the matrix.
    pub fracture: Option<usize>,
    pub rate: f64,
}

impl WellFlow {
    /// Every well, from this rank's inflows and each well's potential. Every rank calls this.
    pub(crate) fn of_all(problem: &Problem, inflows: &[WellInflow], potentials: &[f64]) -> Result<Vec<Self>> {
        let mut flows = Vec::new();
        for (well, setting) in problem.well_settings()?.into_iter().enumerate() {
            let own: Vec<&WellInflow> = inflows.iter().filter(|inflow| inflow.well == well).collect();
            let mut flow = Self::of_intervals(problem, well, intervals_of(problem, &own, |inflow| inflow.rate)?);
            flow.through_flow = flow.through_flow_of(problem, well, &own)?;
            match setting {
                WellSetting::Rate(rate) => {
                    flow.rate = rate;
                    flow.set_potential(problem, well, potentials[well])?;
                }
                WellSetting::Potential(potential) => flow.set_potential(problem, well, potential)?,
            }
            flows.push(flow);
        }
        Ok(flows)
    }

    fn through_flow_of(&self, problem: &Problem, well: usize, inflows: &[&WellInflow]) -> Result<f64> {
        let path = WellPath::new(&problem.physics.wells[well], problem.mesh())?;
        let is_hole = problem.physics.wells[well].corners_in(problem.mesh()).is_some();
        // Single faces of a wall have noisy rates, but their sum with the cosine is accurate.
        let passing = |inflow: &WellInflow| {
            let leg = path.nearest_leg(&inflow.position);
            let around = (inflow.position - leg.start).cross(&leg.direction).normalize();
            if is_hole { around * (2.0 * inflow.rate / PI) } else { inflow.passing }
        };
        let mut squares = vec![0.0; self.intervals.len()];
        for axis in 0..3 {
            let components = intervals_of(problem, inflows, |inflow| passing(inflow)[axis])?;
            squares.iter_mut().zip(components).for_each(|(sum, component)| *sum += component.rate.powi(2));
        }
        let outflows =
            self.intervals.iter().zip(squares).map(|(interval, square)| outflow(interval.rate, square.sqrt()));
        let mut outflow: f64 = outflows.sum();
        if is_hole {
            // Where fractures draw at single places, the cosine would swing below zero though no face does.
            outflow = outflow.min(problem.mesh().comm().sum(inflows.iter().map(|inflow| inflow.rate.max(0.0)).sum())?);
        }
        Ok((outflow - self.rate.max(0.0)).max(0.0))
    }

    pub(crate) fn set_potential(&mut self, problem: &Problem, well: usize, potential: f64) -> Result<()> {
        let hydrostatics = problem.hydrostatics();
        self.potential = potential;
        self.pressure = potential - hydrostatics.at(&problem.physics.wells[well].path[0].on(problem.mesh())?);
        self.head = hydrostatics.has_gravity().then(|| hydrostatics.head_of(potential));
        Ok(())
    }

    /// Warns of each pumped well whose head is below the top of its open length, where the rock would drain.
    pub(crate) fn warn_of_dry_ones(flows: &[Self], problem: &Problem, observer: &dyn Observer) -> Result<()> {
        let hydrostatics = problem.hydrostatics();
        for (well, flow) in problem.physics.wells.iter().zip(flows) {
            let Some(head) = flow.head.filter(|_| well.has_given_rate() && flow.rate < 0.0) else { continue };
            let path = WellPath::new(well, problem.mesh())?;
            let ends = flow.intervals.iter().flat_map(|interval| interval.span);
            let heights = ends.map(|distance| hydrostatics.head_of(hydrostatics.at(&path.at(distance))));
            let top = heights.fold(f64::NEG_INFINITY, f64::max);
            if head < top {
                observer.warning(&format!(
                    "well `{}` is pumped down to a head of {}, below the top of its open length at {}. The model keeps \
                     the rock saturated, so a real well would yield less; check the units, or lower the rate",
                    well.name,
                    rounded(head, 4),
                    rounded(top, 4)
                ));
            }
        }
        Ok(())
    }

    fn of_intervals(problem: &Problem, well: usize, intervals: Vec<WellInterval>) -> Self {
        let mut matrix_rate = 0.0;
        let mut fracture_rates: Vec<(String, f64)> = Vec::new();
        for WellInterval { fracture, rate, .. } in &intervals {
            let Some(fracture) = fracture else {
                matrix_rate += rate;
                continue;
            };
            let name = &problem.domain.network.fractures[*fracture].name;
            match fracture_rates.iter_mut().find(|(known, _)| known == name) {
                Some((_, sum)) => *sum += rate,
                None => fracture_rates.push((name.clone(), *rate)),
            }
        }
        Self {
            name: problem.physics.wells[well].name.clone(),
            rate: intervals.iter().map(|interval| interval.rate).sum(),
            pressure: 0.0,
            head: None,
            matrix_rate,
            fracture_rates,
            through_flow: 0.0,
            potential: 0.0,
            intervals,
        }
    }
}

/// Some rate of one well's inflows on all ranks, as intervals that do not overlap within a medium.
fn intervals_of(
    problem: &Problem,
    own: &[&WellInflow],
    rate_of: impl Fn(&WellInflow) -> f64,
) -> Result<Vec<WellInterval>> {
    const MATRIX: f64 = -1.0;
    let record_of = |inflow: &WellInflow| {
        let medium = match inflow.host {
            ElementId::Fracture(face) => problem.domain.network.face_fractures[face.index()].into(),
            ElementId::Cell(_) => MATRIX,
        };
        vec![medium, inflow.span[0], inflow.span[1], rate_of(inflow)]
    };
    let records = problem.mesh().comm().gather_sorted(own.iter().copied().map(record_of).collect(), 4)?;
    let mut intervals = Vec::new();
    for of_medium in records.chunk_by(|a, b| a[0] == b[0]) {
        let fracture = (of_medium[0][0] != MATRIX).then_some(of_medium[0][0] as usize);
        let interval_of = |record: &Vec<f64>| WellInterval { span: [record[1], record[2]], fracture, rate: record[3] };
        intervals.extend(without_overlaps(of_medium.iter().map(interval_of).collect()));
    }
    intervals.sort_by(|a, b| a.span[0].total_cmp(&b.span[0]).then(a.span[1].total_cmp(&b.span[1])));
    Ok(intervals)
}

/// Sums intervals that are sorted by their starts. Those that overlap are spread evenly over bins. No bin is much
/// longer than the longest interval that it was made for, however densely the intervals overlap.
fn without_overlaps(intervals: Vec<WellInterval>) -> Vec<WellInterval> {
    /// A bin grows to this many times that length, since a sliver of a bin would have a noisy rate per length.
    const MOST_GROWTH: f64 = 1.3;
    let mut bins: Vec<WellInterval> = Vec::new();
    // The length of the longest interval that the last bin was made for.
    let mut longest: f64 = 0.0;
    for WellInterval { span: [from, to], fracture, rate } in intervals {
        let reached = bins.last().map_or(f64::NEG_INFINITY, |bin| bin.span[1]);
        // A point has no rate per length, so it always grows.
        let can_grow = |[start, end]: [f64; 2]| start == end || to <= end || to - start <= MOST_GROWTH * longest;
        match bins.last_mut() {
            Some(last) if from <= reached && can_grow(last.span) => {
                last.span[1] = reached.max(to);
                longest = longest.max(to - from);
            }
            _ => {
                bins.push(WellInterval { span: [from.max(reached), to], fracture, rate: 0.0 });
                longest = to - from;
            }
        }
        for bin in bins.iter_mut().rev().take_while(|bin| bin.span[1] >= from) {
            if from == to {
                bin.rate += rate;
                break;
            }
            bin.rate += rate * (bin.span[1].min(to) - bin.span[0].max(from)).max(0.0) / (to - from);
        }
    }
    bins
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn bins_keep_the_rate_and_do_not_overlap(mut drawn in prop::collection::vec((0u8..40, 0u8..8, -1.0..1.0), 1..30)) {
            drawn.sort_by_key(|&(start, length, _)| (start, length));
            let interval = |&(start, length, rate): &(u8, u8, f64)| {
                WellInterval { span: [start, start + length].map(f64::from), fracture: None, rate }
            };
            let bins = without_overlaps(drawn.iter().map(interval).collect());
            let total: f64 = drawn.iter().map(|(_, _, rate)| rate).sum();
            prop_assert!((bins.iter().map(|bin| bin.rate).sum::<f64>() - total).abs() < 1e-12);
            prop_assert!(bins.windows(2).all(|pair| pair[0].span[1] <= pair[1].span[0]));
            let longest = f64::from(drawn.iter().map(|&(_, length, _)| length).max().unwrap());
            prop_assert!(bins.iter().all(|bin| bin.span[1] - bin.span[0] <= 1.3 * longest));
        }
    }
}
