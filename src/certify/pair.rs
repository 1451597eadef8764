//! A conforming pressure and a balanced flux, with what was measured of them.

use std::sync::Arc;

use crate::second_order::{Circuit, Legs, Loading};

/// A [`super::Candidate`] whose pressure takes the given values and whose flux balances exactly.
pub struct MeasuredPair {
    pub loading: Loading,
    pub pressures: Vec<f64>,
    pub connection_rates: Vec<f64>,
    pub(super) flows: Vec<f64>,
    pub(super) legs: Arc<Legs>,
    /// What leaves the domain at each hybrid node; zero unless its pressure is given.
    pub outflows: Vec<f64>,
    /// About the energy of what it took to balance the flux.
    pub balancing_cost: f64,
    /// The pair's products with itself.
    pub products: Products,
    /// The gap with any [`Loading::oscillations`] and margins for wells, and each element's part of it.
    pub gap: f64,
    pub gaps: Vec<f64>,
}

impl MeasuredPair {
    pub fn flows_of(&self, term: usize) -> &[f64] {
        &self.flows[self.legs.starts.span(term)]
    }

    /// What enters the domain with each inflow and source, and at each node with a given pressure.
    pub fn gains(&self, circuit: &Circuit) -> impl Iterator<Item = f64> + Clone + use<'_> {
        self.loading.rates(circuit).chain(self.outflows.iter().map(|outflow| -outflow))
    }
}

/// For a first pair and a second one, marked with a star.
#[derive(Clone, Copy, Default)]
pub struct Products {
    /// `⟨r, r*⟩`.
    pub residuals: f64,
    /// `⟨r, D u*⟩`.
    pub mixed: f64,
    /// `⟨D u, D u*⟩`.
    pub pressures: f64,
}

impl std::ops::AddAssign for Products {
    fn add_assign(&mut self, other: Self) {
        self.residuals += other.residuals;
        self.mixed += other.mixed;
        self.pressures += other.pressures;
    }
}
