//! What drives a problem, as polynomials: quadratic given pressures, and linear inflows and sources.

use super::circuit::{Circuit, Port};
use super::simplex::Nodal;
use crate::table::widen;

#[derive(Clone, Default)]
pub struct Loading {
    /// At each quadratic node, less `datum`; zero where no pressure is given.
    pub pressures: Vec<f64>,
    pub datum: f64,
    /// Interfaces with what enters at their corners: the inflow per measure times the measure.
    pub inflows: Vec<(u32, Nodal<f64>)>,
    /// The same for each element of the bulk; empty if none has a source.
    pub sources: Vec<[f64; 4]>,
    /// The same for each port that has a given inflow, with its boundary.
    pub named_inflows: Vec<(usize, Nodal<f64>)>,
    /// The rate into the rock that is given to each well; zero for one with a given pressure.
    pub well_rates: Vec<f64>,
    /// Where the polynomials are not the case's own data.
    pub misfits: Vec<Misfit>,
    /// Why they are not.
    pub doubt: Option<String>,
}

/// What a polynomial misses of the data on one element, or on an interface beside it.
#[derive(Clone, Default)]
pub struct Misfit {
    pub element: usize,
    pub interface: Option<u32>,
    /// Of an inflow or a source: the root mean square of the rest, times the measure. The rest has no linear part.
    pub rate: f64,
    /// Of the same: how far its sum may be off, with the boundary if it is an inflow.
    pub lost: (f64, Option<usize>),
    /// Of a given pressure: the largest size of the rest.
    pub pressure: f64,
    /// About the energy of the flow that the rest would drive.
    pub energy: f64,
}

/// A loading's data, but for a constant pressure in each part of the domain.
pub struct Drive {
    /// The pressures above the part's first given one and the inflows, where they are not zero, each with its place.
    entries: Vec<((bool, usize), f64)>,
    has_sources: bool,
}

impl Drive {
    /// Whether nothing flows.
    pub fn is_at_rest(&self) -> bool {
        self.entries.is_empty() && !self.has_sources
    }

    /// The factor by which these data are another's; `None` if there is none.
    pub fn factor_of(&self, other: &Self) -> Option<f64> {
        let (own, theirs) = (&self.entries, &other.entries);
        if self.is_at_rest() {
            return Some(0.0);
        }
        let has_same_places = own.iter().map(|entry| entry.0).eq(theirs.iter().map(|entry| entry.0));
        let factor = own.first()?.1 / theirs.first()?.1;
        let is_multiple = own.iter().zip(theirs).all(|(a, b)| (a.1 - factor * b.1).abs() <= 1e-13 * a.1.abs());
        (has_same_places && is_multiple && !self.has_sources && !other.has_sources).then_some(factor)
    }
}

impl Loading {
    /// No sources, and a pressure of zero wherever one is given.
    pub fn zero(circuit: &Circuit) -> Self {
        Self {
            pressures: vec![0.0; circuit.quadratic_count],
            well_rates: vec![0.0; circuit.wells.len()],
            ..Self::default()
        }
    }

    /// What enters with each inflow, each well's given rate, and each cell's source.
    pub fn rates(&self, circuit: &Circuit) -> impl Iterator<Item = f64> + Clone + use<'_> {
        let inflows = self.inflows.iter().map(|(_, rates)| mean(rates));
        inflows.chain(self.well_rates.iter().copied()).chain(self.source_rates(circuit))
    }

    /// What each cell's source puts in; nothing if no cell has one.
    pub fn source_rates(&self, circuit: &Circuit) -> impl Iterator<Item = f64> + Clone + use<'_> {
        let corners = circuit.mesh().bulk_dimension() + 1;
        self.sources.iter().map(move |rates| mean(&rates[..corners]))
    }

    /// What the inflows and the wells put into each hybrid node.
    pub fn hybrid_loads(&self, circuit: &Circuit) -> Vec<f64> {
        let mut loads = vec![0.0; circuit.hybrid_count];
        for (interface, rates) in &self.inflows {
            for (node, rate) in widen(circuit.interface(*interface).hybrid_nodes()).zip(rates) {
                loads[node] += rate / rates.len() as f64;
            }
        }
        for (well, rate) in circuit.wells.iter().zip(&self.well_rates) {
            loads[well.hybrid] += rate;
        }
        loads
    }

    /// Sets a port's given pressure, if it has one.
    pub fn set_pressure(&mut self, circuit: &Circuit, port: &Port, values: &[f64]) {
        for (node, &value) in widen(circuit.given_nodes(port)).zip(values) {
            self.pressures[node] = value;
        }
    }

    /// Takes what enters each floating part out again, evenly over its volume. Returns for each part that rate over the sum
    /// of the sizes of all its rates.
    pub fn balance_floating_parts(&mut self, circuit: &Circuit) -> Vec<f64> {
        let (problem, bulk_count) = (&circuit.problem, circuit.problem.domain.bulk_count());
        let mut imbalances = Vec::new();
        for cells in &circuit.floating_parts {
            let of_inflows = self
                .inflows
                .iter()
                .map(|(interface, _)| circuit.part_of(circuit.interface(*interface).element as usize));
            let of_wells = circuit.wells.iter().map(|well| circuit.parts[well.quadratic]);
            let parts = of_inflows.chain(of_wells).chain((0..bulk_count).map(|cell| circuit.part_of(cell)));
            let own = self.rates(circuit).zip(parts).filter(|&(_, part)| part == circuit.part_of(cells[0] as usize));
            let [net, gross] = own.fold([0.0; 2], |[net, gross], (rate, _)| [net + rate, gross + rate.abs()]);
            imbalances.push(if net == 0.0 { 0.0 } else { net / gross });
            if net != 0.0 {
                let volume: f64 = widen(cells).map(|cell| problem.volume_of(cell).0).sum();
                self.sources.resize(bulk_count, [0.0; 4]);
                for cell in widen(cells) {
                    let sink = net * problem.volume_of(cell).0 / volume;
                    self.sources[cell][..=problem.mesh().bulk_dimension()].iter_mut().for_each(|rate| *rate -= sink);
                }
            }
        }
        imbalances
    }

    /// What tells whether two loadings are multiples of each other.
    pub fn drive(&self, circuit: &Circuit) -> Drive {
        let mut first_of_parts = std::collections::BTreeMap::new();
        let given = self.pressures.iter().enumerate().filter(|&(node, _)| circuit.is_given[0][node]);
        let above_first = |(node, &pressure): (usize, &f64)| {
            ((false, node), pressure - *first_of_parts.entry(circuit.parts[node]).or_insert(pressure))
        };
        let mut entries: Vec<_> = given.map(above_first).collect();
        for (interface, rates) in &self.inflows {
            entries.extend(rates.iter().map(|&rate| ((true, *interface as usize), rate)));
        }
        entries.extend((1..).zip(&self.well_rates).map(|(well, &rate)| ((true, usize::MAX - well), rate)));
        entries.retain(|entry| entry.1 != 0.0);
        entries.shrink_to_fit();
        Drive { entries, has_sources: !self.sources.is_empty() }
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
