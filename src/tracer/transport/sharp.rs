//! The default scheme: explicit and of second order wherever the step allows, and implicit elsewhere.
//!
//! A node of capacity `V` and throughput `Q` is *slow* if its water stays for a step or more: `τ = V / Q ≥ Δt`.
//! Then what leaves is known from the old concentrations, by [`Explicit`].
//!
//! A *fast* node is flushed within the step. What it held leaves, followed by the first of what enters, and it
//! ends up full of what enters. With `m` the mean concentration of that,
//!
//! ```text
//! c_leaving = (τ / Δt) c_old + (1 - τ / Δt) m          c_new = m
//! ```
//!
//! This delays by exactly `τ`, and spreads less than implicit Euler. Fast nodes are solved in the order of the flow.
//!
//! A slow node decays for half a step before the transport, and for half after it. What passes a fast node decays by
//! `exp(-λτ)`, however long the step is.

use rayon::prelude::*;

use super::carrier::{Carrier, Stepper};
use super::explicit::Explicit;
use super::shares::{NEGLIGIBLE, Shares};
use super::sweep::Sweep;
use crate::error::Result;
use crate::table::{CHUNK, present, widen};
use crate::tracer::graph::{Link, OUTSIDE};

/// The factors of a fast node.
#[derive(Clone, Copy, Default)]
struct Flush {
    /// Of the old concentration and of the entering mass rate, in the leaving concentration.
    old_in_leaving: f64,
    rate_in_leaving: f64,
    /// Of the entering mass rate, in the new concentration.
    rate_in_new: f64,
    /// Of both, in the mass that decays.
    old_in_decayed: f64,
    rate_in_decayed: f64,
}

impl Flush {
    fn new(capacity: f64, throughput: f64, step: f64, decay: f64) -> Self {
        if throughput == 0.0 {
            return Self::default();
        }
        let residence = capacity / throughput;
        let exponent = decay * residence;
        let passing = (-exponent).exp();
        // The mean of what is left of the water in the node, whose ages run from 0 to τ.
        let inside = if exponent > 0.0 { -(-exponent).exp_m1() / exponent } else { 1.0 };
        Self {
            old_in_leaving: residence / step * passing / inside,
            rate_in_leaving: (1.0 - residence / step) * passing / throughput,
            rate_in_new: inside / throughput,
            old_in_decayed: capacity * (1.0 - passing / inside),
            rate_in_decayed: residence * (1.0 - inside) + (step - residence) * (1.0 - passing),
        }
    }
}

pub struct Sharp<'a> {
    carrier: &'a Carrier<'a>,
    explicit: Explicit<'a>,
    /// Zeros for slow nodes.
    flushes: Vec<Flush>,
    sweep: Sweep,
    /// The concentration that leaves each fast node in the present step.
    flushed: Vec<f64>,
}

impl<'a> Sharp<'a> {
    pub fn new(carrier: &'a Carrier, step: f64) -> Self {
        let graph = carrier.graph;
        let Carrier { capacities, throughputs, .. } = carrier;
        let is_slow = carrier.slow_nodes(step);
        let mut flushes = vec![Flush::default(); graph.node_count];
        let mut shares = Shares::default();
        let mut leaks = vec![1.0; graph.node_count];
        for node in 0..graph.node_count {
            if is_slow[node] || throughputs[node] == 0.0 {
                shares.push([]);
                continue;
            }
            flushes[node] = Flush::new(capacities[node], throughputs[node], step, carrier.decay);
            let factor = flushes[node].rate_in_leaving;
            let inflows = carrier.links(&carrier.incoming[node]);
            let (known, unknown): (Vec<&Link>, Vec<&Link>) =
                inflows.partition(|link| link.from == OUTSIDE || is_slow[link.from as usize]);
            shares.push(unknown.iter().map(|link| (link.from as usize, factor * link.rate)));
            let residence = capacities[node] / throughputs[node];
            let held = residence / step - (1.0 - residence / step) * (-carrier.decay * residence).exp_m1();
            leaks[node] = held + factor * known.iter().map(|link| link.rate).sum::<f64>();
        }
        let (explicit, sweep) = (Explicit::new(carrier, step, is_slow), Sweep::new(&shares, &leaks));
        Self { carrier, explicit, flushes, sweep, flushed: vec![0.0; graph.node_count] }
    }

    fn carry_flushed(&mut self) {
        let Self { explicit, flushes, sweep, flushed, .. } = self;
        flushed.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(node, value)| {
            if !explicit.is_slow[node] {
                let Flush { old_in_leaving, rate_in_leaving, .. } = flushes[node];
                *value = old_in_leaving * explicit.old[node] + rate_in_leaving * explicit.inflow(node);
            }
        });
        sweep.solve(flushed);
        explicit.carried.par_iter_mut().zip(&explicit.origins).with_min_len(CHUNK).for_each(|(value, &origin)| {
            if let Some(node) = present(origin).filter(|&node| !explicit.is_slow[node]) {
                *value = flushed[node];
            }
        });
    }

    /// Sets the new concentrations of the nodes from `first` on, and returns the mass that decayed in them.
    fn update(&self, first: usize, concentrations: &mut [f64]) -> f64 {
        let left = self.explicit.half_decay();
        let mut decayed = 0.0;
        for (node, concentration) in (first..).zip(concentrations) {
            let old = self.explicit.old[node];
            let new = if self.explicit.is_slow[node] {
                let moved = self.explicit.moved(node, left);
                decayed += self.carrier.capacities[node] * (1.0 - left) * (old + moved);
                left * moved
            } else {
                let flush = &self.flushes[node];
                let rate = self.explicit.inflow(node);
                decayed += flush.old_in_decayed * old + flush.rate_in_decayed * rate;
                flush.rate_in_new * rate
            };
            *concentration = if new.abs() < NEGLIGIBLE { 0.0 } else { new };
        }
        decayed
    }
}

impl Stepper for Sharp<'_> {
    fn advance(
        &mut self,
        concentrations: &mut [f64],
        entering: &[f64],
        leaving: &mut [f64],
        _: [f64; 2],
    ) -> Result<f64> {
        self.explicit.carry(concentrations, entering);
        self.carry_flushed();
        for (link, value) in widen(&self.carrier.exits).zip(leaving) {
            *value = self.explicit.carried[link];
        }
        let chunks = concentrations.par_chunks_mut(CHUNK).enumerate();
        let decayed: Vec<f64> = chunks.map(|(chunk, values)| self.update(chunk * CHUNK, values)).collect();
        Ok(decayed.iter().sum())
    }
}
