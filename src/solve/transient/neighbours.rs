//! What a driven well's local problem knows nothing of: other driven wells, and its images in walls, drains and other rocks.

use std::sync::Arc;

use crate::error::Result;
use crate::problem::well::{Mirrors, Nearby, Well};
use crate::scheme::Form;
use crate::scheme::well::{Connection, Ring, SchemeSpace};
use crate::solve::coarseness::width_of;

/// Images act together if their distances differ by less than this factor.
const TOGETHER: f64 = 10.0;

#[derive(Default)]
pub struct Neighbours {
    /// For each connection, the distance and the strength of the next driven well, and of the nearest images.
    pub of_connections: Vec<Vec<[f64; 2]>>,
    pub beyond: Vec<Beyond>,
}

/// A local problem makes up for the errors of all its cells, as if the well were alone. Beyond a neighbour, the true errors
/// are those of both, which may double or cancel. So that part of the resistance is in doubt.
pub struct Beyond {
    pub connections: std::ops::Range<usize>,
    /// Each element out there, with its part of that resistance, and its distance.
    pub elements: Vec<(usize, f64, f64)>,
}

pub fn of_each_ring(form: &Form) -> impl Iterator<Item = &[Connection]> {
    let ring_of = |connection: &Connection| connection.gap.as_ref().map(|gap| Arc::as_ptr(&gap.ring));
    form.connections.chunk_by(move |a, b| ring_of(a) == ring_of(b))
}

impl Neighbours {
    pub fn new(form: &Form, wells: &[Well]) -> Result<Self> {
        let nearby = &Nearby::new(&form.problem);
        let mut all = Self::default();
        for connections in of_each_ring(form) {
            let Some(gap) = connections[0].gap.as_ref().filter(|_| wells[connections[0].well].is_driven()) else {
                all.of_connections.extend(connections.iter().map(|_| Vec::new()));
                continue;
            };
            let images = Mirrors::images(nearby, &gap.ring.stretch, gap.ring.reach);
            let images: Vec<[f64; 2]> = images.iter().map(|image| [image.distance, image.strength]).collect();
            let first = all.of_connections.len();
            // Each image of the strength `γ` multiplies the energy beyond it by `(1 + γ)²`, as do two in a corner.
            let factor_beyond = |distance: f64| {
                let near = images.iter().filter(|image| image[0] < TOGETHER * distance);
                near.map(|[_, strength]| (1.0 + strength).powi(2)).product::<f64>() - 1.0
            };
            let mut factors: Vec<[f64; 2]> =
                images.iter().map(|&[distance, _]| [distance, factor_beyond(distance)]).collect();
            for own in connections {
                let well = [form.distance_to_next_well(own, |well| wells[well].is_driven()), 1.0];
                all.of_connections.push([&images[..], &[well]].concat());
                factors.push(well);
            }
            factors.retain(|[distance, _]| *distance < gap.ring.reach);
            if let Some(neighbour) = factors.into_iter().min_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1]))) {
                let elements = elements_beyond(form, nearby, &gap.ring, neighbour)?;
                all.beyond.push(Beyond { connections: first..all.of_connections.len(), elements });
            }
        }
        Ok(all)
    }
}

/// Of a neighbour at a `distance`, which changes their errors by a `factor`. An element's part goes as the fourth power of its width over its distance.
fn elements_beyond(
    form: &Form,
    nearby: &Nearby,
    ring: &Ring,
    [distance, factor]: [f64; 2],
) -> Result<Vec<(usize, f64, f64)>> {
    let problem = &form.problem;
    let space = &SchemeSpace { scheme: &*form.scheme, keys: None };
    let mean_within = |reach: f64| -> Result<f64> {
        let resistances = ring.resistances(nearby, space, 0.0, reach)?;
        Ok(resistances.iter().sum::<f64>() / resistances.len() as f64)
    };
    let doubt = factor * (mean_within(ring.reach)? - mean_within(distance / 2.0)?).abs();
    let hosts = nearby.hosts_around(&ring.stretch, ring.reach, ring.stretch.own_range());
    let placed = hosts.into_iter().map(|host| (host, ring.stretch.radius_at(&problem.domain.centre_of(host))));
    let part_of = |(host, radius): (_, f64)| {
        let width = width_of(problem, host);
        (problem.domain.number_of(host), (width / (width + radius)).powi(4), radius)
    };
    let mut elements: Vec<_> = placed.filter(|&(_, radius)| radius > distance / 2.0).map(part_of).collect();
    let whole: f64 = elements.iter().map(|(_, part, _)| part).sum();
    elements.iter_mut().for_each(|(_, part, _)| *part *= doubt / whole);
    Ok(elements)
}
