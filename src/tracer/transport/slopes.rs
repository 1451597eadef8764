//! The concentration with which water leaves an element during an explicit step, to second order.
//!
//! It is the element's linear profile at the place from which that water comes: half a step upstream of the
//! facet (the MUSCL-Hancock scheme). Two limits keep the new concentration a mean of old ones:
//! - each leaving value is within the range of the element and its neighbours;
//! - so is the concentration of the water that stays (Thuburn, 1996).

use rayon::prelude::*;

use super::carrier::Carrier;
use crate::geometry::Point;
use crate::table::{CHUNK, Table, widen};
use crate::tracer::fit::fitting_weights;
use crate::tracer::graph::{OUTSIDE, Role};

/// Values that differ by less than this share are level but for rounding.
const LEVEL: f64 = 1e-12;

/// An element's profile, in differences from its own concentration.
#[derive(Clone, Copy, Default)]
pub struct Profile {
    gradient: Point,
    low: f64,
    high: f64,
    /// What is left of the differences after the second limit.
    factor: f64,
}

impl Profile {
    #[inline]
    fn within_range(&self, offset: &Point) -> f64 {
        self.gradient.dot(offset).max(self.low).min(self.high)
    }
}

pub struct Slopes<'a> {
    carrier: &'a Carrier<'a>,
    step: f64,
    /// Each node's neighbours. An entry from the outside counts as a node after the last.
    neighbours: Table,
    /// The part of each neighbour's excess in the gradient; zero for one that only widens the range.
    weights: Vec<Point>,
    /// For each link: the offset from the centroid of the element that it leaves to where its water comes from; and its rate,
    /// which is read with that.
    departures: Vec<(Point, f64)>,
    pub outgoing: Table,
}

impl<'a> Slopes<'a> {
    /// Only the nodes that are `slow` get a slope.
    pub fn new(carrier: &'a Carrier, step: f64, is_slow: &[bool]) -> Self {
        let graph = carrier.graph;
        let stencil = |node: usize| if is_slow[node] { stencil_of(carrier, node) } else { Default::default() };
        let (rows, weights): (Vec<Vec<u32>>, Vec<Vec<Point>>) =
            (0..graph.node_count).into_par_iter().map(stencil).unzip();
        let outgoing = graph.links_by(|link| link.from);
        let mut departures: Vec<_> = graph.links.iter().map(|link| (Point::zeros(), link.rate)).collect();
        for element in (0..graph.element_count()).filter(|&element| is_slow[element]) {
            let centroid = carrier.medium.elements[element].centroid;
            let velocity = carrier.velocity_integral(element) / carrier.capacities[element];
            for number in widen(&outgoing[element]) {
                let link = &graph.links[number];
                let place = if link.role == Role::Facet { link.position - centroid } else { Point::zeros() };
                departures[number].0 = place - velocity * (step / 2.0);
            }
        }
        let neighbours = Table::build(rows.len(), |node, row| row.extend(&rows[node]));
        Self { carrier, step, neighbours, weights: weights.concat(), departures, outgoing }
    }

    /// `values` are the nodes' concentrations, and then those of the entries.
    pub fn fit(&self, values: &[f64], profiles: &mut [Profile]) {
        let nodes = profiles.par_iter_mut().enumerate().with_min_len(CHUNK);
        nodes.for_each(|(node, profile)| *profile = self.profile_of(node, values));
    }

    /// By how much the concentration on a link exceeds that of the element which it leaves.
    #[inline]
    pub fn excess(&self, link: usize, profile: &Profile) -> f64 {
        profile.factor * profile.within_range(&self.departures[link].0)
    }

    fn profile_of(&self, node: usize, values: &[f64]) -> Profile {
        let mut profile = Profile::default();
        for (other, weight) in widen(&self.neighbours[node]).zip(&self.weights[self.neighbours.span(node)]) {
            let excess = values[other] - values[node];
            profile.gradient += weight * excess;
            profile.low = profile.low.min(excess);
            profile.high = profile.high.max(excess);
        }
        if profile.high - profile.low <= LEVEL * values[node].abs() {
            return profile;
        }
        let mut taken = 0.0;
        for (offset, rate) in widen(&self.outgoing[node]).map(|link| &self.departures[link]) {
            taken += rate * profile.within_range(offset);
        }
        let staying = self.carrier.capacities[node] / self.step - self.carrier.throughputs[node];
        let allowed = staying.max(0.0) * if taken > 0.0 { -profile.low } else { profile.high };
        profile.factor = if taken.abs() > allowed { allowed / taken.abs() } else { 1.0 };
        profile
    }
}

/// The gradient is fitted to the neighbours of the element's own kind, as the concentration jumps at a fracture.
/// Whatever else feeds the element only widens its range.
fn stencil_of(carrier: &Carrier, element: usize) -> (Vec<u32>, Vec<Point>) {
    let graph = carrier.graph;
    let elements = &carrier.medium.elements;
    let own_kind =
        if element < graph.cell_count() { 0..graph.cell_count() } else { graph.cell_count()..elements.len() };
    let others = graph.links_around(element).map(|link| link.other_end(element));
    let mut neighbours: Vec<u32> = others.filter(|&other| own_kind.contains(&(other as usize))).collect();
    let directions: Vec<Point> =
        widen(&neighbours).map(|other| elements[other].centroid - elements[element].centroid).collect();
    let mut weights = fitting_weights(&directions);
    for &number in &carrier.incoming[element] {
        let feeder = match graph.links[number as usize].from {
            OUTSIDE => (graph.node_count + carrier.entries.partition_point(|&entry| entry < number)) as u32,
            node => node,
        };
        if !neighbours.contains(&feeder) {
            neighbours.push(feeder);
            weights.push(Point::zeros());
        }
    }
    (neighbours, weights)
}
