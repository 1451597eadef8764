//! The default scheme: explicit and of second order wherever the step allows, and implicit elsewhere.
//!
//! A node of capacity `V` and throughput `Q` is *slow* if its water stays for a step or more: `τ = V / Q ≥ Δt`.
//! Then what leaves is known from the old concentrations, by [`Slopes`].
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
use super::shares::{NEGLIGIBLE, Shares};
use super::slopes::{Profile, Slopes};
use super::sweep::Sweep;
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
    step: f64,
    is_slow: Vec<bool>,
    slopes: Slopes<'a>,
    /// Zeros for slow nodes.
    flushes: Vec<Flush>,
    sweep: Sweep,
    /// Each link's rate, and the node that it leaves.
    rates: Vec<f64>,
    origins: Vec<u32>,

    // The state of one step.
    /// The old concentrations, and then those of the entries.
    old: Vec<f64>,
    profiles: Vec<Profile>,
    /// The concentration on each link, and that which leaves each fast node.
    carried: Vec<f64>,
    flushed: Vec<f64>,
}

impl<'a> Sharp<'a> {
    pub fn new(carrier: &'a Carrier, step: f64) -> Self {
        let graph = carrier.graph;
        let Carrier { capacities, throughputs, .. } = carrier;
        let is_slow = |node: usize| capacities[node] > 0.0 && capacities[node] >= step * throughputs[node];
        let is_slow: Vec<bool> = (0..graph.node_count).map(is_slow).collect();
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
        Self {
            carrier,
            step,
            slopes: Slopes::new(carrier, step, &is_slow),
            is_slow,
            flushes,
            sweep: Sweep::new(&shares, &leaks),
            rates: graph.links.iter().map(|link| link.rate).collect(),
            origins: graph.links.iter().map(|link| link.from).collect(),
            old: Vec::new(),
            profiles: vec![Profile::default(); graph.node_count],
            carried: vec![0.0; graph.links.len()],
            flushed: vec![0.0; graph.node_count],
        }
    }

    /// What is left after half a step's decay.
    fn half_decay(&self) -> f64 {
        (-self.carrier.decay * self.step / 2.0).exp()
    }

    /// Sets what the links carry from the outside and from slow nodes, and zero for the others.
    fn carry_known(&mut self, entering: &[f64]) {
        let left = self.half_decay();
        let mut carried = std::mem::take(&mut self.carried);
        carried.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(link, value)| {
            *value = match present(self.origins[link]) {
                Some(node) if self.is_slow[node] => {
                    left * (self.old[node] + self.slopes.excess(link, &self.profiles[node]))
                }
                _ => 0.0,
            };
        });
        for (link, &value) in widen(&self.carrier.entries).zip(entering) {
            carried[link] = value;
        }
        self.carried = carried;
    }

    fn carry_flushed(&mut self) {
        let mut flushed = std::mem::take(&mut self.flushed);
        flushed.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(node, value)| {
            if !self.is_slow[node] {
                let Flush { old_in_leaving, rate_in_leaving, .. } = self.flushes[node];
                *value =
                    old_in_leaving * self.old[node] + rate_in_leaving * self.rate_on(&self.carrier.incoming[node], 0.0);
            }
        });
        self.sweep.solve(&mut flushed);
        self.carried.par_iter_mut().zip(&self.origins).with_min_len(CHUNK).for_each(|(value, &origin)| {
            if let Some(node) = present(origin).filter(|&node| !self.is_slow[node]) {
                *value = flushed[node];
            }
        });
        self.flushed = flushed;
    }

    /// The mass per time that some links carry, beyond what they would at the concentration `level`.
    #[inline]
    fn rate_on(&self, links: &[u32], level: f64) -> f64 {
        widen(links).map(|link| self.rates[link] * (self.carried[link] - level)).sum()
    }

    /// Sets the new concentrations of the nodes from `first` on, and returns the mass that decayed in them.
    fn update(&self, first: usize, concentrations: &mut [f64]) -> f64 {
        let left = self.half_decay();
        let mut decayed = 0.0;
        for (node, concentration) in (first..).zip(concentrations) {
            let old = self.old[node];
            let incoming = &self.carrier.incoming[node];
            let new = if self.is_slow[node] {
                let capacity = self.carrier.capacities[node];
                let start = left * old;
                let gain = self.rate_on(incoming, start) - self.rate_on(&self.slopes.outgoing[node], start);
                let moved = start + self.step * gain / capacity;
                decayed += capacity * (1.0 - left) * (old + moved);
                left * moved
            } else {
                let flush = &self.flushes[node];
                let rate = self.rate_on(incoming, 0.0);
                decayed += flush.old_in_decayed * old + flush.rate_in_decayed * rate;
                flush.rate_in_new * rate
            };
            *concentration = if new.abs() < NEGLIGIBLE { 0.0 } else { new };
        }
        decayed
    }
}

impl Stepper for Sharp<'_> {
    fn advance(&mut self, concentrations: &mut [f64], entering: &[f64], leaving: &mut [f64]) -> f64 {
        self.old.clear();
        self.old.extend_from_slice(concentrations);
        self.old.extend_from_slice(entering);
        self.slopes.fit(&self.old, &mut self.profiles);
        self.carry_known(entering);
        self.carry_flushed();
        for (link, value) in widen(&self.carrier.exits).zip(leaving) {
            *value = self.carried[link];
        }
        let chunks = concentrations.par_chunks_mut(CHUNK).enumerate();
        let decayed: Vec<f64> = chunks.map(|(chunk, values)| self.update(chunk * CHUNK, values)).collect();
        decayed.iter().sum()
    }
}
