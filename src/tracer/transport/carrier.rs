//! What both transport schemes work on, and what they do.

use crate::table::{Table, indices_where, sum_over, widen};
use crate::tracer::Medium;
use crate::tracer::graph::{FlowGraph, Link, OUTSIDE};

/// A flow, and the pores that it passes through.
pub struct Carrier<'a> {
    pub graph: &'a FlowGraph,
    pub medium: &'a Medium,
    /// The mass that each node holds at a concentration of 1.
    pub capacities: Vec<f64>,
    pub throughputs: Vec<f64>,
    /// The links that bring water to each node.
    pub incoming: Table,
    /// The links by which water enters the domain, and those by which it leaves.
    pub entries: Vec<u32>,
    pub exits: Vec<u32>,
    /// Per time.
    pub decay: f64,
}

impl<'a> Carrier<'a> {
    pub fn new(graph: &'a FlowGraph, medium: &'a Medium, decay: f64) -> Self {
        let mut capacities: Vec<f64> = medium.elements.iter().map(|pores| pores.capacity()).collect();
        capacities.resize(graph.node_count, 0.0);
        let links = &graph.links;
        Self {
            graph,
            medium,
            capacities,
            throughputs: graph.throughputs(),
            incoming: graph.links_by(|link| link.to),
            entries: indices_where(links.len(), |link| links[link].rate > 0.0 && links[link].from == OUTSIDE),
            exits: indices_where(links.len(), |link| links[link].rate > 0.0 && links[link].to == OUTSIDE),
            decay,
        }
    }

    pub fn mass(&self, concentrations: &[f64]) -> f64 {
        sum_over(self.capacities.len(), |node| self.capacities[node] * concentrations[node])
    }

    pub fn links(&self, numbers: &'a [u32]) -> impl Iterator<Item = &'a Link> + Clone + use<'a> {
        let links = &self.graph.links;
        widen(numbers).map(move |link| &links[link])
    }
}

/// A transport scheme with a fixed time step.
pub trait Stepper {
    /// Takes the nodes' `concentrations` one step on, while water enters with one concentration for each entry.
    /// Sets that with which it leaves at each exit meanwhile, and returns the mass that decayed.
    fn advance(&mut self, concentrations: &mut [f64], entering: &[f64], leaving: &mut [f64]) -> f64;
}
