//! Makes a pair of any pressure and any flux, and measures its gap.

use std::sync::Arc;

use super::balance::SpanningTree;
use super::pair::{MeasuredPair, Products};
use super::products::products;
use crate::error::{Error, Result};
use crate::second_order::{Circuit, Legs, Loading};
use crate::table::widen;

/// A pressure and a flux under one loading, from anywhere. Neither has to be near the solution.
pub struct Candidate {
    pub loading: Loading,
    /// At the quadratic nodes, less the loading's datum.
    pub pressures: Vec<f64>,
    /// From the well through each connection. The loading has them among its sources.
    pub connection_rates: Vec<f64>,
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
        let Candidate { loading, mut pressures, connection_rates, mut flows } = candidate;
        for interface in circuit.ports.iter().filter_map(|port| port.given_on) {
            for node in widen(circuit.interface(interface).quadratic_nodes()) {
                pressures[node] = loading.pressures[node];
            }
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
            connection_rates,
            flows,
            legs: legs.clone(),
            outflows,
            balancing_cost,
            products: Products::default(),
            gap: 0.0,
            gaps: Vec::new(),
        };
        (pair.products, pair.gaps) = products(circuit, &pair, &pair);
        if !(pair.products.residuals + pair.products.pressures).is_finite() {
            return Err(Error::NoConvergence("the bounds overflowed; check the units of the case".into()));
        }
        circuit.set_well_margins(&pair.connection_rates, &mut pair.gaps);
        for (gap, oscillation) in pair.gaps.iter_mut().zip(&pair.loading.oscillations) {
            *gap += oscillation;
        }
        pair.gap = pair.gaps.iter().sum();
        Ok(pair)
    }
}
