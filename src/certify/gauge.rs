//! Makes a pair of any pressure and any flux, and measures its gap.

use std::sync::Arc;

use super::balance::SpanningTree;
use super::pair::{MeasuredPair, Products};
use super::products::products;
use crate::error::{Error, Result};
use crate::second_order::simplex::{dot, quadratic_loads};
use crate::second_order::{Circuit, Legs, Loading};
use crate::table::widen;

/// A pressure and a flux under one loading, from anywhere. Neither has to be near the solution.
pub struct Candidate {
    pub loading: Arc<Loading>,
    /// At the quadratic nodes, less the loading's datum.
    pub pressures: Vec<f64>,
    /// Along each of the [`Legs::hybrid`].
    pub flows: Vec<f64>,
}

/// Measures candidates on one circuit.
pub struct Gauge<'a> {
    circuit: &'a Circuit,
    legs: &'a Arc<Legs>,
    tree: SpanningTree<'a>,
}

impl<'a> Gauge<'a> {
    /// `legs` are the circuit's [`Legs::hybrid`].
    pub fn new(circuit: &'a Circuit, legs: &'a Arc<Legs>) -> Self {
        Self { circuit, legs, tree: SpanningTree::new(circuit, legs) }
    }

    pub fn measure(&self, candidate: Candidate) -> Result<MeasuredPair> {
        let Self { circuit, legs, .. } = *self;
        let Candidate { loading, mut pressures, mut flows } = candidate;
        for (node, _) in circuit.is_given[0].iter().enumerate().filter(|(_, is_given)| **is_given) {
            pressures[node] = loading.pressures[node];
        }
        let loads = loading.hybrid_loads(circuit);
        let sources: Vec<f64> = loading.source_rates(circuit).collect();
        let balancing_cost = self.tree.balance(&mut flows, &loads, &sources);
        let mut outflows = legs.surpluses(&loads, &flows);
        for (outflow, _) in outflows.iter_mut().zip(&legs.is_given).filter(|(_, is_given)| !**is_given) {
            *outflow = 0.0;
        }
        let mut pair = MeasuredPair {
            loading,
            pressures,
            flows,
            legs: legs.clone(),
            outflows,
            balancing_cost,
            products: Products::default(),
            gaps: Vec::new(),
        };
        (pair.products, pair.gaps) = products(circuit, &pair, &pair);
        if !(pair.products.residuals + pair.products.pressures).is_finite() {
            return Err(Error::NoConvergence("the bounds overflowed; check the units of the case".into()));
        }
        for cells in &circuit.floating_parts {
            shift_to_zero_mean(circuit, cells, &mut pair);
        }
        Ok(pair)
    }
}

fn shift_to_zero_mean(circuit: &Circuit, cells: &[u32], pair: &mut MeasuredPair) {
    let mesh = circuit.mesh();
    let weights = quadratic_loads(&[1.0; 4][..=mesh.bulk_dimension()]);
    let [mut integral, mut volume] = [0.0; 2];
    for cell in widen(cells) {
        let (measure, centre) = circuit.problem.volume_of(cell);
        let potential = pair.loading.datum + dot(&weights, &circuit.on_element(cell, &pair.pressures));
        integral += measure * (potential - circuit.problem.hydrostatics().at(&centre));
        volume += measure;
    }
    let part = circuit.part_of(cells[0] as usize);
    for (pressure, _) in pair.pressures.iter_mut().zip(&circuit.parts).filter(|own| *own.1 == part) {
        *pressure -= integral / volume;
    }
}
