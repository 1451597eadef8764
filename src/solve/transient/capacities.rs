//! The water that a scheme's unknowns store.
//!
//! Each element's capacity is lumped on those of its unknowns that are not eliminated. Beside a [wall](super::walls), a part
//! of it is in [layers](crate::wall_layer) instead.
//!
//! A cell beside a drain also conducts between the drain's unknowns, over its whole depth `L`. True rock does so only as deep
//! as the change has come. So these *bridges* are taken off again by the share `(s / (s + ω))²`, with `ω` near `D / L²`. That
//! changes no steady flow and no whole capacity.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::Complex;

use super::medium::Medium;
use super::walls::Walls;
use crate::index::{ElementId, PerUnknown, UnknownId};
use crate::scheme::{Form, Local, lump_on_rows};
use crate::system::Pair;
use crate::table::{CHUNK, ordered_batches};
use crate::wall_layer::{Layer, Spectrum};

/// `ω L² / D`. A bridge is then half there when the change has crossed two fifths of its cell.
const BRIDGING: f64 = 2.5;

/// The capacities of a problem, by the way in which they follow a change.
pub struct Capacities {
    pub spectrum: Spectrum,
    /// What follows at once.
    pub instant: PerUnknown<f64>,
    /// For each shape of the spectrum, the unknowns that have it, with their effusivities.
    pub layers: BTreeMap<usize, Vec<(UnknownId, f64)>>,
    /// For each power of two that `ω` is near to, the pairs of unknowns that have it, with their conductances.
    pub bridges: BTreeMap<i32, Vec<(Pair, f64)>>,
}

/// The share of a bridge's conductance that is added at the rate `s`.
pub fn bridge_admittance(power: i32, s: Complex<f64>) -> Complex<f64> {
    -(s / (s + 2f64.powi(power))).powi(2)
}

type Lumps = Vec<(UnknownId, f64)>;

fn lump(form: &Form, element: ElementId, local: &mut Local, lumps: &mut Lumps) {
    lump_on_rows(&form.problem.domain, &*form.scheme, element, local, lumps);
}

impl Capacities {
    /// For changes over times from the first of two to the second.
    pub fn new(form: &Form, medium: &Medium, is_given: &PerUnknown<bool>, [shortest, longest]: [f64; 2]) -> Self {
        let instant = PerUnknown::filled(0.0, form.scheme.unknown_count());
        let spectrum = Spectrum::new(shortest, longest);
        let mut capacities = Self { spectrum, instant, layers: BTreeMap::new(), bridges: BTreeMap::new() };
        let mut walls = Walls::new(form, medium, shortest);
        for &(pair, conductance) in &walls.bridges {
            let ends = pair.into_iter().filter_map(UnknownId::present);
            if ends.clone().any(|unknown| is_given[unknown]) {
                continue;
            }
            let time = ends.map(|unknown| walls.nodes[&unknown].crossing_time()).fold(f64::INFINITY, f64::min);
            let power = (BRIDGING / time).log2().round() as i32;
            capacities.bridges.entry(power).or_default().push((pair, conductance));
        }
        capacities.add_layers(&mut walls);
        capacities.add_elements(&walls);
        capacities.add_unmeshed_rock(form, medium);
        for (unknown, well) in form.scheme.layout().wells().zip(&form.problem.physics.wells) {
            capacities.instant[unknown] = well.storage;
        }
        capacities
    }

    fn add_layer(&mut self, layer: &Layer, lumps: &Lumps) {
        let whole: f64 = lumps.iter().map(|(_, part)| part).sum();
        for &(shape, effusivity) in layer {
            let shares = lumps.iter().map(|&(unknown, part)| (unknown, effusivity * part / whole));
            self.layers.entry(shape).or_default().extend(shares);
        }
    }

    fn add_layers(&mut self, walls: &mut Walls) {
        let mut local = Local::default();
        for (&unknown, node) in &mut walls.nodes {
            let wanted = Spectrum::wanted_capacity(node.effusivity, node.conductance);
            let from_shared = (wanted - node.own_capacity).clamp(0.0, node.shared_capacity);
            node.taken = if from_shared > 0.0 { from_shared / node.shared_capacity } else { 0.0 };
            let layer = self.spectrum.beside_mesh(node.effusivity, node.conductance, node.own_capacity + from_shared);
            let mut lumps = vec![(unknown, 1.0)];
            if let Some(face) = node.stands_for {
                lump(walls.form, ElementId::Fracture(face), &mut local, &mut lumps);
            }
            self.add_layer(&layer, &lumps);
        }
    }

    /// All that the layers have not taken.
    fn add_elements(&mut self, walls: &Walls) {
        let Walls { form, medium, .. } = *walls;
        let of_batch = |batch: Range<usize>| {
            let (mut local, mut lumps, mut found) = (Local::default(), Vec::new(), Vec::new());
            for number in batch {
                let element = form.problem.domain.element(number);
                lump(form, element, &mut local, &mut lumps);
                let mut per_measure = medium.storages[number] * form.problem.thickness(element);
                let on_wall = |unknown: UnknownId| match element {
                    ElementId::Cell(cell) => walls.node_in(cell, unknown),
                    ElementId::Fracture(_) => None,
                };
                let nodes = lumps.iter().filter_map(|&(unknown, _)| on_wall(unknown));
                if nodes.clone().next().is_some() {
                    let taken = nodes.clone().map(|node| node.taken).sum::<f64>() / nodes.count() as f64;
                    let inside: f64 = lumps.iter().filter(|own| on_wall(own.0).is_none()).map(|own| own.1).sum();
                    per_measure *= (1.0 - taken) * lumps.iter().map(|own| own.1).sum::<f64>() / inside;
                }
                let off_walls = lumps.iter().filter(|&&(unknown, _)| on_wall(unknown).is_none());
                found.extend(off_walls.map(|&(unknown, part)| (unknown, per_measure * part)));
            }
            found
        };
        for (unknown, capacity) in ordered_batches(medium.storages.len(), CHUNK, of_batch).flatten() {
            self.instant[unknown] += capacity;
        }
    }

    fn add_unmeshed_rock(&mut self, form: &Form, medium: &Medium) {
        let (mut local, mut lumps) = (Local::default(), Vec::new());
        for face in form.problem.domain.fracture_faces().filter(|_| !form.problem.mesh().has_rock()) {
            lump(form, ElementId::Fracture(face), &mut local, &mut lumps);
            let area: f64 = lumps.iter().map(|(_, part)| part).sum();
            let transfer = form.problem.coefficients.fracture_faces[face.index()].transfer();
            for effusivity in medium.effusivities[face.index()].into_iter().filter(|&own| own > 0.0) {
                self.add_layer(&self.spectrum.endless(effusivity * area, transfer * area), &lumps);
            }
        }
    }

    /// Of all layers: the sum of each one's effusivity times the square of its unknown's value.
    pub fn weighted_effusivity(&self, values: &PerUnknown<f64>) -> f64 {
        self.layers.values().flatten().map(|&(unknown, effusivity)| effusivity * values[unknown].powi(2)).sum()
    }

    /// What the bridges add to the energy of some values, at a real rate.
    pub fn energy_of_bridges(&self, s: f64, values: &PerUnknown<f64>) -> f64 {
        let of_power = |(&power, members): (&i32, &Vec<(Pair, f64)>)| {
            let value_of = |end: UnknownId| end.present().map_or(0.0, |unknown| values[unknown]);
            let energies =
                members.iter().map(|&([a, b], conductance)| conductance * (value_of(a) - value_of(b)).powi(2));
            bridge_admittance(power, s.into()).re * energies.sum::<f64>()
        };
        self.bridges.iter().map(of_power).sum()
    }

    /// What each unknown takes in at a real rate, for a unit of change.
    pub fn admittances(&self, s: f64) -> PerUnknown<f64> {
        let mut admittances: PerUnknown<f64> = self.instant.iter().map(|(_, own)| s * own).collect::<Vec<_>>().into();
        let of_shapes = self.spectrum.admittances(Complex::from(s));
        for (&shape, members) in &self.layers {
            for &(unknown, effusivity) in members {
                admittances[unknown] += effusivity * of_shapes[shape].re;
            }
        }
        admittances
    }
}
