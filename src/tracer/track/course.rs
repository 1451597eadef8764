//! The flow, laid out for following a particle.
//!
//! A velocity field of the lowest order cannot show the flow into a well or a point. So an element that holds one
//! is a node instead, which all water takes the mean time to pass: its pore volume over its throughput.

use super::passages::{Door, Passage, passages};
use super::pieces::Pieces;
use crate::error::Result;
use crate::geometry::Point;
use crate::index::ElementId;
use crate::table::NONE;
use crate::tracer::graph::Role;
use crate::tracer::{FlowGraph, Medium};

/// An element becomes a node if a well or a point has this share of its throughput.
const CONTACT_SHARE: f64 = 0.25;

/// What a particle needs to cross a piece.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub corners: [u32; 4],
    pub corner_count: usize,
    /// Through each facet, and where that leads if it is positive.
    pub outflows: [f64; 4],
    pub onward: [Door; 4],
    pub water: f64,
    /// What leaves from the interior.
    pub drain: f64,
    pub element: u32,
}

/// What a unit of time in an element adds to a particle's sums.
#[derive(Clone, Copy)]
pub struct Pace {
    pub retardation: f64,
    /// `2 / a` in a fracture.
    pub resistance: f64,
    /// In a fracture, the sum of `φ √(R D)` of the rock on its two sides, over `a φ_f`.
    pub uptake: f64,
}

/// A node of the graph.
#[derive(Clone, Copy, Default)]
pub struct Stop {
    /// That it takes to pass.
    pub time: f64,
    /// Of the well or point, for an element that holds one.
    pub position: Option<Point>,
}

/// Lists of ways to choose from by flux.
pub struct Ways<T = Door> {
    starts: Vec<u32>,
    doors: Vec<T>,
    /// The running sums of each list's rates.
    sums: Vec<f64>,
}

impl<T> Ways<T> {
    /// From each way's list, door and rate.
    fn new(list_count: usize, mut ways: Vec<(usize, T, f64)>) -> Self {
        ways.sort_by_key(|&(list, ..)| list);
        let mut ways = ways.into_iter().peekable();
        let mut all = Self { starts: vec![0], doors: Vec::new(), sums: Vec::new() };
        for list in 0..list_count {
            let mut sum = 0.0;
            while let Some((_, door, rate)) = ways.next_if(|&(own, ..)| own == list) {
                sum += rate;
                all.doors.push(door);
                all.sums.push(sum);
            }
            all.starts.push(all.doors.len() as u32);
        }
        all
    }

    #[inline]
    pub fn of(&self, list: usize) -> (&[T], &[f64]) {
        let span = self.starts[list] as usize..self.starts[list + 1] as usize;
        (&self.doors[span.clone()], &self.sums[span])
    }
}

#[derive(Clone, Copy)]
pub struct Entrance {
    pub opening: usize,
    /// The link with the outside; a well without a rate has none.
    pub link: Option<usize>,
    pub door: Door,
}

pub struct Course<'a> {
    pub graph: &'a FlowGraph,
    pub pieces: Pieces,
    pub crossings: Vec<Crossing>,
    pub paces: Vec<Pace>,
    pub stops: Vec<Stop>,
    pub is_backward: bool,
    /// The time at which particles stop; it may be infinite.
    pub until: f64,
    /// From each piece's interior, and from each node.
    pub drains: Ways,
    pub node_ways: Ways,
    /// Where the particles start, as one list.
    pub entrances: Ways<Entrance>,
}

impl<'a> Course<'a> {
    /// Particles start from the `openings`, if there are any.
    pub fn new(
        graph: &'a FlowGraph,
        medium: &Medium,
        openings: &[usize],
        is_backward: bool,
        until: f64,
    ) -> Result<Self> {
        let pieces = Pieces::new(&graph.problem.domain)?;
        let stops = stops(graph, medium);
        let mut crossings: Vec<Crossing> =
            (0..pieces.len()).map(|piece| closed_crossing(&pieces, medium, piece)).collect();
        let to_node = |door: Door| match door.piece().map(|piece| pieces.elements[piece]) {
            Some(element) if stops[element as usize].position.is_some() => Door::Node(element),
            _ => door,
        };
        let mut drains = Vec::new();
        let mut node_ways = Vec::new();
        let mut entrances = Vec::new();
        for Passage { ends, rate } in passages(graph, &pieces) {
            let [mut from, mut to] = ends.map(to_node);
            if rate == 0.0 || from == to {
                continue;
            } else if (rate < 0.0) != is_backward {
                std::mem::swap(&mut from, &mut to);
            }
            let rate = rate.abs();
            match from {
                Door::Facet(piece, facet) => {
                    crossings[piece as usize].outflows[usize::from(facet)] = rate;
                    crossings[piece as usize].onward[usize::from(facet)] = to;
                }
                Door::Interior(piece) => {
                    crossings[piece as usize].drain += rate;
                    drains.push((piece as usize, to, rate));
                }
                Door::Node(node) => {
                    node_ways.push((node as usize, to, rate));
                    if let Some(opening) = graph.unpumped_well_at(node as usize) {
                        entrances.push((0, Entrance { opening, link: None, door: to }, rate));
                    }
                }
                Door::Outside(link) => {
                    let opening = graph.links[link as usize].opening as usize;
                    entrances.push((0, Entrance { opening, link: Some(link as usize), door: to }, rate));
                }
            }
            if let Door::Facet(piece, facet) = to {
                crossings[piece as usize].outflows[usize::from(facet)] = -rate;
            }
        }
        entrances.retain(|(_, entrance, _)| openings.contains(&entrance.opening));
        entrances.sort_by_key(|(_, entrance, _)| entrance.opening);
        Ok(Self {
            graph,
            until,
            crossings,
            paces: (0..graph.element_count()).map(|element| pace_in(graph, medium, element)).collect(),
            stops,
            is_backward,
            drains: Ways::new(pieces.len(), drains),
            node_ways: Ways::new(graph.node_count, node_ways),
            entrances: Ways::new(1, entrances),
            pieces,
        })
    }
}

fn closed_crossing(pieces: &Pieces, medium: &Medium, piece: usize) -> Crossing {
    let vertices = &pieces.corners[piece];
    let element = pieces.elements[piece];
    Crossing {
        corners: std::array::from_fn(|corner| vertices.get(corner).copied().unwrap_or(vertices[0])),
        corner_count: vertices.len(),
        outflows: [0.0; 4],
        onward: [Door::Outside(NONE); 4],
        water: medium.elements[element as usize].water() * pieces.shares[piece],
        drain: 0.0,
        element,
    }
}

fn stops(graph: &FlowGraph, medium: &Medium) -> Vec<Stop> {
    let throughputs = graph.throughputs();
    let mut stops = vec![Stop::default(); graph.node_count];
    let mut contact_rates = vec![0.0; graph.element_count()];
    for link in graph.links.iter().filter(|link| link.role == Role::Contact && link.rate > 0.0) {
        let element = link.from.min(link.to) as usize;
        let throughput = throughputs[element];
        contact_rates[element] += link.rate;
        if throughput > 0.0 && contact_rates[element] > CONTACT_SHARE * throughput {
            stops[element] =
                Stop { time: medium.elements[element].water() / throughput, position: Some(link.position) };
        }
    }
    stops
}

fn pace_in(graph: &FlowGraph, medium: &Medium, element: usize) -> Pace {
    let own = &medium.elements[element];
    let ElementId::Fracture(face) = graph.problem.domain.element(element) else {
        return Pace { retardation: own.retardation, resistance: 0.0, uptake: 0.0 };
    };
    let problem = &graph.problem;
    let aperture = problem.coefficients.fracture_faces[face.index()].aperture;
    let into_rock: f64 = medium
        .beside(problem, face)
        .iter()
        .map(|rock| rock.porosity * (rock.retardation * rock.diffusivity).sqrt())
        .sum();
    Pace { retardation: own.retardation, resistance: 2.0 / aperture, uptake: into_rock / (aperture * own.porosity) }
}
