//! Upwinding with implicit Euler. A node of capacity `V` and throughput `Q` has, with the decay `λ`,
//!
//! ```text
//! (V / Δt + λ V + Q) c = (V / Δt) c_old + Σ_inflows q c_upstream
//! ```

use super::carrier::{Carrier, Stepper};
use super::shares::Shares;
use super::sweep::Sweep;
use crate::error::Result;
use crate::tracer::graph::OUTSIDE;

pub struct Upwind<'a> {
    carrier: &'a Carrier<'a>,
    step: f64,
    /// The share of its old concentration in each node's new one.
    kept: Vec<f64>,
    /// One over the factor of the new one.
    inverse_totals: Vec<f64>,
    sweep: Sweep,
}

impl<'a> Upwind<'a> {
    pub fn new(carrier: &'a Carrier, step: f64) -> Self {
        let mut kept = Vec::new();
        let mut inverse_totals = Vec::new();
        let mut shares = Shares::default();
        let mut leaks = Vec::new();
        for (node, &capacity) in carrier.capacities.iter().enumerate() {
            let held = capacity / step + capacity * carrier.decay;
            let total = held + carrier.throughputs[node];
            let inverse = if total > 0.0 { 1.0 / total } else { 0.0 };
            let inflows = carrier.links(&carrier.incoming[node]);
            let from_outside: f64 = inflows.clone().filter(|link| link.from == OUTSIDE).map(|link| link.rate).sum();
            shares.push(
                inflows.filter(|link| link.from != OUTSIDE).map(|link| (link.from as usize, link.rate * inverse)),
            );
            leaks.push((held + from_outside) * inverse);
            kept.push(capacity / step * inverse);
            inverse_totals.push(inverse);
        }
        Self { carrier, step, kept, inverse_totals, sweep: Sweep::new(&shares, &leaks) }
    }
}

impl Stepper for Upwind<'_> {
    fn advance(
        &mut self,
        concentrations: &mut [f64],
        entering: &[f64],
        leaving: &mut [f64],
        _: [f64; 2],
    ) -> Result<f64> {
        let carrier = self.carrier;
        for (concentration, kept) in concentrations.iter_mut().zip(&self.kept) {
            *concentration *= kept;
        }
        for (link, value) in carrier.links(&carrier.entries).zip(entering) {
            concentrations[link.to as usize] += link.rate * self.inverse_totals[link.to as usize] * value;
        }
        self.sweep.solve(concentrations);
        for (link, value) in carrier.links(&carrier.exits).zip(leaving) {
            *value = concentrations[link.from as usize];
        }
        Ok(if carrier.decay > 0.0 { self.step * carrier.decay * carrier.mass(concentrations) } else { 0.0 })
    }
}
