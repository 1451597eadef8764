//! A steady flow as links between nodes.
//!
//! The nodes are the elements, then the *junctions*, and then the wells. A junction is a ridge at which flows
//! meet or divide. Junctions and wells hold no water, and mix all that enters them.

mod backflow;
mod balance;
mod connect;

use crate::error::{Error, Result, rounded};
use crate::flow::FaceFluxes;
use crate::geometry::Point;
use crate::problem::{Formula, Problem};
use crate::table::{NONE, Table, widen};
use backflow::{GivenPotentials, find_backflow};
use balance::balance;
use connect::connect;

/// The end of a link that is no node.
pub const OUTSIDE: u32 = NONE;

/// The most of the flow that a node may be out of balance by, before it is corrected.
const WORST_IMBALANCE: f64 = 1e-2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Through a face of a cell, or a ridge of a fracture face.
    Facet,
    /// A source or sink all over an element or a junction.
    Spread,
    /// A point source, or a well's contact with an element.
    Contact,
    /// Between two nodes that hold no water, or one and the outside.
    Pipe,
}

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: u32,
    pub to: u32,
    /// In a finished graph, never negative.
    pub rate: f64,
    pub role: Role,
    pub position: Point,
    /// For a link with the outside, an index into [`FlowGraph::openings`].
    pub opening: u32,
    /// An index into [`FlowGraph::concentrations`], if water that enters here has one.
    pub concentration: u32,
}

impl Link {
    pub fn other_end(&self, node: usize) -> u32 {
        if self.from as usize == node { self.to } else { self.from }
    }

    /// Negative if the link enters the node.
    pub fn rate_out_of(&self, node: usize) -> f64 {
        if self.from as usize == node { self.rate } else { -self.rate }
    }
}

/// A named way in or out: a boundary, a well, all sources, or all sinks.
#[derive(Default)]
pub struct Opening {
    pub name: String,
    pub inflow: f64,
    pub outflow: f64,
    /// The parts of those two that go [against the pressure](backflow).
    pub backflow_in: f64,
    pub backflow_out: f64,
}

impl Opening {
    /// Neither backflow nor a trace of the flow makes an inlet an outlet.
    pub fn is_outlet(&self) -> bool {
        self.outflow - self.backflow_out > 1e-3 * self.inflow
    }

    pub fn is_inlet(&self) -> bool {
        self.inflow - self.backflow_in > 1e-3 * self.outflow
    }
}

pub struct FlowGraph {
    pub problem: Problem,
    pub links: Vec<Link>,
    /// The link through each face of a cell and each ridge of a fracture face; [`NONE`] where that is closed.
    pub facet_links: Table,
    pub junction_count: usize,
    pub node_count: usize,
    /// The boundaries, the wells, the sources and the sinks.
    pub openings: Vec<Opening>,
    pub concentrations: Vec<Formula>,
    pub potentials: GivenPotentials,
    /// Whether each link passes the boundary [against the pressure](backflow).
    pub is_backflow: Vec<bool>,
    /// The most that a node was out of balance by, over the total flow.
    pub correction: f64,
}

impl FlowGraph {
    /// The names of a problem's [`Self::openings`]. One that is taken gets a `_` in front, and so does `time`,
    /// which heads the first column of the curves.
    pub fn opening_names(problem: &Problem) -> Vec<String> {
        let boundaries = problem.physics.boundary_names.iter().map(String::as_str);
        let wells = problem.physics.wells.iter().map(|well| well.name.as_str());
        let mut names = Vec::new();
        for own in boundaries.chain(wells).chain(["sources", "sinks"]) {
            let mut name = String::from(own);
            while name == "time" || names.contains(&name) {
                name.insert(0, '_');
            }
            names.push(name);
        }
        names
    }

    pub fn new(fluxes: &FaceFluxes) -> Result<Self> {
        let mut graph = connect(fluxes)?;
        let imbalance = balance(&mut graph.links, graph.node_count);
        for link in &mut graph.links {
            if link.rate < 0.0 {
                *link = Link { from: link.to, to: link.from, rate: -link.rate, ..*link };
            }
        }
        graph.is_backflow = find_backflow(&graph);
        for (link, &is_backflow) in graph.links.iter().zip(&graph.is_backflow) {
            let backflow = if is_backflow { link.rate } else { 0.0 };
            if link.from == OUTSIDE {
                graph.openings[link.opening as usize].inflow += link.rate;
                graph.openings[link.opening as usize].backflow_in += backflow;
            } else if link.to == OUTSIDE {
                graph.openings[link.opening as usize].outflow += link.rate;
                graph.openings[link.opening as usize].backflow_out += backflow;
            }
        }
        let flow = graph.links.iter().map(|link| link.rate).fold(graph.total_flow(), f64::max);
        graph.correction = if flow > 0.0 { imbalance / flow } else { 0.0 };
        if graph.correction > WORST_IMBALANCE || graph.correction.is_nan() {
            return Err(Error::NoConvergence(format!(
                "the fluxes are out of balance by {} of the flow, too much to carry a tracer; use a smaller \
                 --tolerance, or --solver direct",
                rounded(graph.correction, 2)
            )));
        }
        Ok(graph)
    }

    pub fn element_count(&self) -> usize {
        self.facet_links.len()
    }

    pub fn cell_count(&self) -> usize {
        self.problem.mesh().cell_count()
    }

    /// The opening through which all sources enter. The next is that of the sinks.
    pub fn source_opening(&self) -> usize {
        self.openings.len() - 2
    }

    /// The opening of the well that a node is, if that has no link with the outside.
    pub fn unpumped_well_at(&self, node: usize) -> Option<usize> {
        let well = node.checked_sub(self.element_count() + self.junction_count)?;
        let opening = self.problem.physics.boundary_names.len() + well;
        (self.openings[opening].inflow + self.openings[opening].outflow == 0.0).then_some(opening)
    }

    pub fn total_flow(&self) -> f64 {
        self.openings.iter().map(|opening| opening.inflow).sum()
    }

    /// Each link by which water enters: its opening, its rate, its place, and the concentration that it is given.
    pub fn inflows(&self) -> Vec<(usize, f64, Point, Option<&Formula>)> {
        let entering = self.links.iter().filter(|link| link.from == OUTSIDE && link.rate > 0.0);
        let given = |link: &Link| self.concentrations.get(link.concentration as usize);
        entering.map(|link| (link.opening as usize, link.rate, link.position, given(link))).collect()
    }

    /// Whether a link is backflow that runs against the net flow of its opening: out of an inlet, or into an outlet.
    pub fn takes_back(&self, link: usize) -> bool {
        let opening = &self.openings[self.links[link].opening as usize];
        self.is_backflow[link] && (self.links[link].from == OUTSIDE) == (opening.outflow > opening.inflow)
    }

    /// The share of the total flow that enters or leaves against the pressure.
    pub fn backflow_share(&self) -> f64 {
        let backflow: f64 = self.openings.iter().map(|opening| opening.backflow_in.max(opening.backflow_out)).sum();
        if backflow > 0.0 { (backflow / self.total_flow()).min(1.0) } else { 0.0 }
    }

    /// For each node, the links that carry water and have it as their `end`.
    pub fn links_by(&self, end: fn(&Link) -> u32) -> Table {
        let links = self.links.iter().zip(0..).filter(|(link, _)| link.rate > 0.0 && end(link) != OUTSIDE);
        Table::from_pairs(self.node_count, links.map(|(link, number)| (end(link) as usize, number)))
    }

    /// The rate at which water passes through each node.
    pub fn throughputs(&self) -> Vec<f64> {
        let mut rates = vec![0.0; self.node_count];
        for link in self.links.iter().filter(|link| link.to != OUTSIDE) {
            rates[link.to as usize] += link.rate;
        }
        rates
    }

    /// The links through an element's open facets.
    pub fn links_around(&self, element: usize) -> impl Iterator<Item = &Link> {
        widen(&self.facet_links[element]).filter_map(|link| self.links.get(link))
    }
}
