//! Shares each link's flow among the pieces, and finds the flows between the pieces of one element.
//!
//! Those are the flows of the element's mean velocity, changed as little as it takes to balance every piece.

use rayon::prelude::*;

use super::pieces::Pieces;
use crate::flow::LocalNetwork;
use crate::geometry::Point;
use crate::index::ElementId;
use crate::table::{slot_of, widen};
use crate::tracer::fit::fitting_weights;
use crate::tracer::graph::{FlowGraph, Link, OUTSIDE, Role};

/// One end of a passage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Door {
    /// A piece, through one of its facets.
    Facet(u32, u8),
    /// Anywhere in a piece: the end of a source, and the fracture's end of an exchange.
    Interior(u32),
    /// A node of the graph in which all water mixes.
    Node(u32),
    /// A link of the graph with the outside.
    Outside(u32),
}

impl Door {
    fn facet(piece: usize, facet: usize) -> Self {
        Self::Facet(piece as u32, facet as u8)
    }

    pub fn piece(self) -> Option<usize> {
        match self {
            Self::Facet(piece, _) | Self::Interior(piece) => Some(piece as usize),
            Self::Node(_) | Self::Outside(_) => None,
        }
    }
}

pub struct Passage {
    pub ends: [Door; 2],
    /// From the first end to the second; of either sign.
    pub rate: f64,
}

pub fn passages(graph: &FlowGraph, pieces: &Pieces) -> Vec<Passage> {
    let velocity = |element: usize| match pieces.of_elements[element].len() {
        1 => Point::zeros(),
        _ => mean_velocity(graph, element),
    };
    let velocities = (0..graph.element_count()).into_par_iter().map(velocity).collect();
    let mut splitter = Splitter { graph, pieces, velocities, passages: Vec::new() };
    let mesh = graph.problem.mesh();
    for face in (0..mesh.face_count()).filter(|_| mesh.has_rock()) {
        splitter.split_face(face);
    }
    splitter.split_ridges();
    for (number, link) in (0..).zip(&graph.links).filter(|(_, link)| link.role != Role::Facet) {
        splitter.split_by_volume(number, link);
    }

    let mut gains = vec![0.0; pieces.len()];
    for Passage { ends, rate } in &splitter.passages {
        for (piece, gain) in [(ends[0].piece(), -rate), (ends[1].piece(), *rate)] {
            if let Some(piece) = piece {
                gains[piece] += gain;
            }
        }
    }
    let elements = (0..graph.element_count()).into_par_iter();
    let inner: Vec<Passage> = elements.flat_map_iter(|element| splitter.within(element, &gains)).collect();
    splitter.passages.extend(inner);
    splitter.passages
}

/// The uniform Darcy velocity, or flow per width, that best fits the rates through an element's facets.
fn mean_velocity(graph: &FlowGraph, element: usize) -> Point {
    let domain = &*graph.problem.domain;
    let mesh = &domain.mesh;
    let outward = |face: usize| mesh.face_vector(face) * if mesh.side_of(face, element) == 0 { 1.0 } else { -1.0 };
    let across =
        |branch| domain.conormal(branch) * domain.network.ridge_measure(mesh, domain.ridge_of(branch).index()).0;
    let vectors: Vec<Point> = match domain.element(element) {
        ElementId::Cell(_) => widen(&mesh.cell_faces[element]).map(outward).collect(),
        ElementId::Fracture(face) => domain.branches_of(face).map(across).collect(),
    };
    let rate_of = |link: usize| graph.links.get(link).map_or(0.0, |link| link.rate_out_of(element));
    let rates = widen(&graph.facet_links[element]).map(rate_of);
    fitting_weights(&vectors).iter().zip(rates).map(|(weight, rate)| weight * rate).sum()
}

struct Splitter<'a> {
    graph: &'a FlowGraph,
    pieces: &'a Pieces,
    /// Of the elements that have several pieces.
    velocities: Vec<Point>,
    passages: Vec<Passage>,
}

impl Splitter<'_> {
    /// A face's flow is shared by area. On a warped face, each part also gets what its own tilt catches.
    fn split_face(&mut self, face: usize) {
        let Self { graph, pieces, .. } = *self;
        let mesh = graph.problem.mesh();
        let parts = &pieces.parts_of_faces[face];
        let area: f64 = widen(parts).map(|part| pieces.part_vector(part).norm()).sum();
        let is_fracture = graph.problem.domain.network.index_of(face).is_some();
        let cells = mesh.face_cells[face].map(|cell| cell as usize);
        for (side, &cell) in cells.iter().enumerate().take(if is_fracture { 2 } else { 1 }) {
            let number = graph.facet_links[cell][slot_of(&mesh.cell_faces[cell], face as u32)];
            let Some(link) = graph.links.get(number as usize) else { continue };
            for part in widen(parts) {
                let share = if parts.len() > 1 { pieces.part_vector(part).norm() / area } else { 1.0 };
                let mut rate = share * link.rate_out_of(cell);
                let beyond = if is_fracture {
                    Door::Interior(pieces.of_parts[part])
                } else if mesh.is_boundary(face) {
                    Door::Outside(number)
                } else {
                    if parts.len() > 1 {
                        let tilt = pieces.part_vector(part) - mesh.face_vector(face) * share;
                        rate += self.slower_velocity(cells).dot(&tilt);
                    }
                    self.door_on_part(part, 1)
                };
                self.passages.push(Passage { ends: [self.door_on_part(part, side), beyond], rate });
            }
        }
    }

    fn door_on_part(&self, part: usize, side: usize) -> Door {
        let piece = self.pieces.beside_parts[part][side] as usize;
        Door::facet(piece, self.pieces.facet_on(piece, &self.pieces.parts[part]).expect("a piece stands on its part"))
    }

    fn slower_velocity(&self, cells: [usize; 2]) -> Point {
        let [first, second] = cells.map(|cell| self.velocities[cell]);
        if first.norm_squared() <= second.norm_squared() { first } else { second }
    }

    /// No ridge is cut, so each of its links is one passage.
    fn split_ridges(&mut self) {
        let graph = self.graph;
        for element in graph.cell_count()..graph.element_count() {
            for (place, &number) in graph.facet_links[element].iter().enumerate() {
                let Some(link) = graph.links.get(number as usize) else { continue };
                let other = link.other_end(element) as usize;
                let beyond = if other >= graph.element_count() {
                    Door::Node(other as u32)
                } else if other > element {
                    self.door_on_ridge(other, slot_of(&graph.facet_links[other], number))
                } else {
                    continue;
                };
                let ends = [self.door_on_ridge(element, place), beyond];
                self.passages.push(Passage { ends, rate: link.rate_out_of(element) });
            }
        }
    }

    fn door_on_ridge(&self, element: usize, place: usize) -> Door {
        let pieces = self.pieces;
        let network = &self.graph.problem.domain.network;
        let ridge = &network.ridges[network.face_ridges[element - self.graph.cell_count()][place] as usize];
        let door_of = |piece: usize| Some(Door::facet(piece, pieces.facet_on(piece, &ridge.ends)?));
        widen(&pieces.of_elements[element]).find_map(door_of).expect("a face's pieces have all its ridges")
    }

    fn split_by_volume(&mut self, number: u32, link: &Link) {
        let pieces = self.pieces;
        let doors_of = |node: u32| match node {
            OUTSIDE => vec![(Door::Outside(number), 1.0)],
            _ if node as usize >= self.graph.element_count() => vec![(Door::Node(node), 1.0)],
            _ => {
                let own = &pieces.of_elements[node as usize];
                own.iter().map(|&piece| (Door::Interior(piece), pieces.shares[piece as usize])).collect()
            }
        };
        for (from, from_share) in doors_of(link.from) {
            for (to, to_share) in doors_of(link.to) {
                self.passages.push(Passage { ends: [from, to], rate: link.rate * from_share * to_share });
            }
        }
    }

    /// The passages between an element's pieces, given what each gains from elsewhere.
    fn within(&self, element: usize, gains: &[f64]) -> Vec<Passage> {
        let pieces = self.pieces;
        let siblings = &pieces.of_elements[element];
        if siblings.len() == 1 {
            return Vec::new();
        }
        let mut network = LocalNetwork::default();
        let mut doors = Vec::new();
        for (node, piece) in widen(siblings).enumerate() {
            network.add_node(gains[piece]);
            for (earlier_node, earlier) in widen(&siblings[..node]).enumerate() {
                let Some(facet) = pieces.facet_on(piece, &pieces.corners[earlier]) else { continue };
                let Some(its_facet) = pieces.facet_on(earlier, &pieces.corners[piece]) else { continue };
                let vector = pieces.facet_vector(piece, facet);
                let conductance = vector.norm_squared() / (pieces.shares[piece] + pieces.shares[earlier]);
                network.add_pipe(node, Some(earlier_node), conductance, self.velocities[element].dot(&vector));
                doors.push([Door::facet(piece, facet), Door::facet(earlier, its_facet)]);
            }
        }
        network.balance(0);
        doors.into_iter().zip(network.rates()).map(|(ends, rate)| Passage { ends, rate }).collect()
    }
}
