//! What all transport schemes work on, and what they do.

use std::borrow::Cow;

use crate::error::Result;
use crate::geometry::Point;
use crate::table::{Table, indices_where, sum_over, widen};
use crate::tracer::Medium;
use crate::tracer::graph::{FlowGraph, Link, OUTSIDE};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    First,
    Second,
}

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

    /// Whether each node's water stays for a step or more.
    pub fn slow_nodes(&self, step: f64) -> Vec<bool> {
        let nodes = self.capacities.iter().zip(&self.throughputs);
        nodes.map(|(&capacity, throughput)| capacity > 0.0 && capacity >= step * throughput).collect()
    }

    /// The integral of the Darcy velocity over an element, by the divergence theorem.
    pub fn velocity_integral(&self, element: usize) -> Point {
        let centroid = self.medium.elements[element].centroid;
        self.graph.links_around(element).map(|link| (link.position - centroid) * link.rate_out_of(element)).sum()
    }

    pub fn links(&self, numbers: &'a [u32]) -> impl Iterator<Item = &'a Link> + Clone + use<'a> {
        let links = &self.graph.links;
        widen(numbers).map(move |link| &links[link])
    }
}

/// A transport scheme.
pub trait Stepper {
    /// Takes the nodes' `concentrations` one step on, while water enters with one concentration for each entry.
    /// Sets that with which it leaves at each exit meanwhile, and returns the mass that decayed. All stay within the
    /// `range` of those that have been given, but for rounding.
    fn advance(
        &mut self,
        concentrations: &mut [f64],
        entering: &[f64],
        leaving: &mut [f64],
        range: [f64; 2],
    ) -> Result<f64>;

    /// Goes on with `count` steps of another length. Only a scheme that spreads is asked to.
    fn set_step(&mut self, _step: f64, _count: usize) -> Result<()> {
        Ok(())
    }

    /// What the scheme holds beside the nodes.
    fn mass_in_walls(&self) -> f64 {
        0.0
    }

    /// The mean concentration of each element, with its part of that.
    fn with_walls<'c>(&self, concentrations: &'c [f64]) -> Cow<'c, [f64]> {
        concentrations.into()
    }
}
