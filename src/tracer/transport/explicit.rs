//! What the links carry out of the *slow* nodes, whose water stays for a step or more. That is known from the old
//! concentrations, by [`Slopes`].

use rayon::prelude::*;

use super::carrier::Carrier;
use super::slopes::{Profile, Slopes};
use crate::table::{CHUNK, present, widen};

pub struct Explicit<'a> {
    carrier: &'a Carrier<'a>,
    step: f64,
    pub is_slow: Vec<bool>,
    slopes: Slopes<'a>,
    /// Each link's rate, and the node that it leaves.
    rates: Vec<f64>,
    pub origins: Vec<u32>,

    // The state of one step.
    /// The old concentrations, and then those of the entries.
    pub old: Vec<f64>,
    profiles: Vec<Profile>,
    /// The concentration on each link.
    pub carried: Vec<f64>,
}

impl<'a> Explicit<'a> {
    pub fn new(carrier: &'a Carrier, step: f64, is_slow: Vec<bool>) -> Self {
        let graph = carrier.graph;
        Self {
            carrier,
            step,
            slopes: Slopes::new(carrier, step, &is_slow),
            is_slow,
            rates: graph.links.iter().map(|link| link.rate).collect(),
            origins: graph.links.iter().map(|link| link.from).collect(),
            old: Vec::new(),
            profiles: vec![Profile::default(); graph.node_count],
            carried: vec![0.0; graph.links.len()],
        }
    }

    /// What is left after half a step's decay. A slow node decays by that before the transport, and again after it.
    pub fn half_decay(&self) -> f64 {
        (-self.carrier.decay * self.step / 2.0).exp()
    }

    /// Begins a step. Sets what the links carry from the outside and from slow nodes, and zero for the others.
    pub fn carry(&mut self, concentrations: &[f64], entering: &[f64]) {
        self.old.clear();
        self.old.extend_from_slice(concentrations);
        self.old.extend_from_slice(entering);
        self.slopes.fit(&self.old, &mut self.profiles);
        let left = self.half_decay();
        self.carried.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(link, value)| {
            *value = match present(self.origins[link]) {
                Some(node) if self.is_slow[node] => {
                    left * (self.old[node] + self.slopes.excess(link, &self.profiles[node]))
                }
                _ => 0.0,
            };
        });
        for (link, &value) in widen(&self.carrier.entries).zip(entering) {
            self.carried[link] = value;
        }
    }

    /// The mass per time that some links carry, beyond what they would at the concentration `level`.
    #[inline]
    fn rate_on(&self, links: &[u32], level: f64) -> f64 {
        widen(links).map(|link| self.rates[link] * (self.carried[link] - level)).sum()
    }

    /// The mass per time that enters a node.
    #[inline]
    pub fn inflow(&self, node: usize) -> f64 {
        self.rate_on(&self.carrier.incoming[node], 0.0)
    }

    /// A slow node's concentration after the first half of its decay, and the transport.
    #[inline]
    pub fn moved(&self, node: usize, left: f64) -> f64 {
        let start = left * self.old[node];
        let gain = self.rate_on(&self.carrier.incoming[node], start) - self.rate_on(&self.slopes.outgoing[node], start);
        start + self.step * gain / self.carrier.capacities[node]
    }
}
