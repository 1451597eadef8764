//! A conforming pressure and a balanced flux, with what was measured of them.

use std::sync::Arc;

use crate::second_order::{Circuit, Legs, Loading};
use crate::table::slot_of;

/// A [`super::Candidate`] whose pressure takes the given values and whose flux balances exactly.
pub struct MeasuredPair {
    pub loading: Arc<Loading>,
    pub pressures: Vec<f64>,
    pub(super) flows: Vec<f64>,
    pub(super) legs: Arc<Legs>,
    /// What leaves the domain at each hybrid node; zero unless its pressure is given.
    pub outflows: Vec<f64>,
    /// About the energy of what it took to balance the flux.
    pub balancing_cost: f64,
    /// The pair's products with itself.
    pub products: Products,
    /// Each element's part of the gap.
    pub gaps: Vec<f64>,
}

impl MeasuredPair {
    pub fn flows_of(&self, term: usize) -> &[f64] {
        &self.flows[self.legs.starts.span(term)]
    }

    pub fn gap(&self) -> f64 {
        self.products.residuals.max(0.0)
    }

    /// What flows into an element through one of its facets.
    pub fn inflow_through(&self, circuit: &Circuit, element: usize, interface: u32) -> f64 {
        let mut of_facets = self.flows_of(element).chunks(circuit.vertices[element].len() - 1);
        of_facets.nth(slot_of(&circuit.facets[element], interface)).map_or(0.0, |flows| flows.iter().sum())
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

impl Products {
    /// Of a pair with itself: the mean of the energies of its two fluxes.
    pub fn energy(self) -> f64 {
        self.pressures + self.mixed + self.residuals / 2.0
    }

    /// At a point where the true conductivity is at most `a` times the element's, and the resistivity `b` times. Each pair
    /// is given as `q` and `D u` with the element's own coefficient, and `product` is the energy product with that.
    ///
    /// With `a` in the energy of the pressure and `b` in that of the flux, both bounds on an energy can only widen.
    pub(super) fn within<T>(
        [q, d]: [T; 2],
        [q_star, d_star]: [T; 2],
        [a, b]: [f64; 2],
        product: impl Fn(&T, &T) -> f64,
    ) -> Self {
        let pressures = a * product(&d, &d_star);
        let mixed = product(&q, &d_star) - pressures;
        Self { residuals: b * product(&q, &q_star) - product(&d, &q_star) - mixed, mixed, pressures }
    }
}

impl std::ops::AddAssign for Products {
    fn add_assign(&mut self, other: Self) {
        self.residuals += other.residuals;
        self.mixed += other.mixed;
        self.pressures += other.pressures;
    }
}
