//! A problem on simplices as a circuit: elements and resistors between numbered nodes.
//!
//! Elements go by their numbers here, as the tables have them. Pressures live on two kinds of nodes:
//! - *quadratic* nodes, at corners and middles of edges, shared wherever the pressure is continuous;
//! - *hybrid* nodes, one for each corner of each [`Interface`].

use std::collections::HashMap;

use rayon::prelude::*;

use super::simplex::{ConductingSimplex, Nodal, facet_places, quadratic_count};
use crate::error::Setback;
use crate::geometry::{Point, Simplex};
use crate::index::{ElementId, FractureFaceId, RidgeId};
use crate::mesh::Mesh;
use crate::problem::{Envelope, Problem};
use crate::scheme::{ExchangeLaw, crossing_conductance, is_resistive};
use crate::table::{DisjointSets, NONE, Table, present, try_map, widen};

/// A simplex across which flow passes: a side of a face, a fracture face, a ridge, a crossing, or the
/// outside of a Robin condition.
#[derive(Clone, Copy)]
pub struct Interface {
    pub corners: usize,
    vertices: [u32; 3],
    quadratic_nodes: [u32; 6],
    hybrid_nodes: [u32; 3],
    /// An element that it is in or beside.
    pub element: u32,
}

impl Interface {
    pub fn vertices(&self) -> &[u32] {
        &self.vertices[..self.corners]
    }

    pub fn quadratic_nodes(&self) -> &[u32] {
        &self.quadratic_nodes[..quadratic_count(self.corners)]
    }

    pub fn hybrid_nodes(&self) -> &[u32] {
        &self.hybrid_nodes[..self.corners]
    }

    /// Gives the quadratic nodes and the hybrid ones other numbers.
    pub(super) fn renumber(&mut self, quadratic: &[u32], hybrid: &[u32]) {
        for node in &mut self.quadratic_nodes[..quadratic_count(self.corners)] {
            *node = quadratic[*node as usize];
        }
        for node in &mut self.hybrid_nodes[..self.corners] {
            *node = hybrid[*node as usize];
        }
    }
}

/// Flow from one or two interfaces into a hub, in proportion to the jumps in pressure.
pub struct Resistor {
    pub sides: smallvec::SmallVec<[u32; 2]>,
    pub hub: u32,
    /// The flux per measure from a side, for a unit jump on that side and on the other.
    pub own: f64,
    pub across: f64,
    pub measure: f64,
    /// The element that its share of an error is put down to.
    pub element: usize,
}

/// An outlet of the problem, with a condition that it has or may have.
pub struct Port {
    /// An index into the problem's outlets, and one into the results of that outlet's conditions.
    pub outlet: usize,
    pub condition: u32,
    pub name: usize,
    pub element: usize,
    pub interface: u32,
    /// The interface that has the given pressure, if there is one: the same, or one behind a resistor.
    pub given_on: Option<u32>,
    /// For the edge of a fracture, its length times the aperture.
    pub area: f64,
    /// About the share of that area which has the condition, unless it is sure that all has. The pressure must then take a
    /// given value all over, and yet the flux may not pass. So the pair is admissible wherever the condition ends.
    pub share: Option<f64>,
}

/// A piece of a well's open wall.
pub struct Wall {
    pub well: usize,
    pub element: usize,
    pub interface: u32,
    /// Its middle, and the distances of its ends along the well.
    pub position: Point,
    pub span: [f64; 2],
}

#[derive(Clone, Copy)]
pub struct WellNodes {
    pub quadratic: usize,
    pub hybrid: usize,
}

pub struct Circuit {
    pub problem: Problem,
    /// Each element's vertices, quadratic nodes, and the interface opposite each corner.
    pub vertices: Table,
    pub quadratic_nodes: Table,
    pub facets: Table,
    pub interfaces: Vec<Interface>,
    /// The interface of each fracture face itself if there is rock, and the one that takes each ridge's source.
    pub of_fractures: Vec<u32>,
    pub of_ridges: Vec<u32>,
    /// The exchanges with the rock come first, one for each fracture face. Their sides are in the order of the face's cells.
    pub resistors: Vec<Resistor>,
    /// In the order of the case's entries, so that a later one has the last word.
    pub ports: Vec<Port>,
    pub walls: Vec<Wall>,
    /// All the nodes of a well's wall are one, or those behind its skin.
    pub wells: Vec<WellNodes>,
    /// Of the elements and then the resistors whose coefficients may vary, by their numbers in that order.
    pub envelopes: HashMap<usize, Envelope>,
    /// The connected part that each quadratic node is in.
    pub parts: Vec<u32>,
    /// The bulk of each part where no pressure is given. Its mean pressure is zero, as in the schemes.
    pub floating_parts: Vec<Vec<u32>>,
    /// By quadratic node, and by hybrid node. One of each counts as given in a floating part.
    pub is_given: [Vec<bool>; 2],
    pub quadratic_count: usize,
    pub hybrid_count: usize,
}

impl Circuit {
    /// The elements and the resistors inside the domain; [`Self::new`] adds its boundaries.
    pub(super) fn of_interior(problem: &Problem) -> Result<Self, Setback> {
        let mesh = problem.mesh();
        let network = &problem.domain.network;
        let vertices = Table::build(problem.domain.element_count(), |element, row| {
            let start = row.len();
            row.extend(problem.domain.corners_of(problem.domain.element(element)));
            row[start..].sort_unstable();
        });
        let (quadratic_nodes, quadratic_count) = number_quadratic_nodes(problem, &vertices);
        let mut circuit = Self {
            problem: problem.clone(),
            facets: vertices.with_items(vec![NONE; vertices.items().len()]),
            vertices,
            quadratic_nodes,
            interfaces: Vec::new(),
            of_fractures: Vec::new(),
            of_ridges: Vec::new(),
            resistors: Vec::new(),
            ports: Vec::new(),
            walls: Vec::new(),
            wells: Vec::new(),
            envelopes: HashMap::new(),
            parts: Vec::new(),
            floating_parts: Vec::new(),
            is_given: Default::default(),
            quadratic_count,
            hybrid_count: 0,
        };
        for face in (0..mesh.face_count()).filter(|_| mesh.has_rock()) {
            circuit.connect_face(problem, face);
        }
        let spreads = circuit.add_envelopes()?;
        for ridge in 0..network.ridges.len() {
            circuit.connect_ridge(problem, ridge, &spreads);
        }
        Ok(circuit)
    }

    /// Those of the elements and the exchanges. Returns for each fracture face the most that it may change the
    /// conductance of a crossing, which is an aperture times a permeability over another aperture.
    fn add_envelopes(&mut self) -> Result<Vec<f64>, Setback> {
        let problem = &self.problem;
        let cell_count = self.mesh().cell_count();
        let of_cell = |cell: usize| {
            let envelope = problem.cell_envelope(cell, &self.place_of(cell))?;
            Ok::<_, Setback>((envelope != Envelope::EXACT).then(|| Box::new(envelope)))
        };
        let of_cells = try_map(cell_count, of_cell)?;
        let of_fractures = try_map(problem.domain.network.faces.len(), |index| {
            problem.fracture_envelopes(index, &self.place_of(cell_count + index))
        })?;
        self.envelopes.extend(of_cells.into_iter().enumerate().filter_map(|(cell, envelope)| Some((cell, *envelope?))));
        for (index, envelopes) in of_fractures.iter().enumerate() {
            self.set_envelope(cell_count + index, envelopes.along);
            if index < self.of_fractures.len() {
                self.set_envelope(self.element_count() + index, envelopes.across);
            }
        }
        Ok(of_fractures
            .iter()
            .map(|own| own.along.spread().max(own.across.spread()) * own.aperture.spread().powi(3))
            .collect())
    }

    fn set_envelope(&mut self, term: usize, envelope: Envelope) {
        // Rounding alone makes a coefficient that is constant on an element differ so much from its own value.
        if envelope.spread() > 1.0 + 64.0 * f64::EPSILON {
            self.envelopes.insert(term, envelope);
        }
    }

    /// The number of corners of an element, or of a resistor's interfaces.
    pub fn corners_of(&self, term: usize) -> usize {
        match term.checked_sub(self.element_count()) {
            None => self.vertices[term].len(),
            Some(number) => self.interface(self.resistors[number].hub).corners,
        }
    }

    /// An element where it is.
    pub fn place_of(&self, element: usize) -> Simplex {
        self.mesh().simplex_at(&self.vertices[element])
    }

    pub fn mesh(&self) -> &Mesh {
        self.problem.mesh()
    }

    pub fn element_count(&self) -> usize {
        self.vertices.len()
    }

    /// Which fracture face an element is, unless it is a cell.
    pub fn fracture_of(&self, element: usize) -> Option<usize> {
        match self.problem.domain.element(element) {
            ElementId::Cell(_) => None,
            ElementId::Fracture(face) => Some(face.index()),
        }
    }

    /// Which fracture face an element is, if it exchanges water with rock. Any other element is of the bulk.
    pub fn exchange_of(&self, element: usize) -> Option<usize> {
        element.checked_sub(self.problem.domain.bulk_count())
    }

    /// Whether any of these boundaries gives a pressure.
    pub fn has_given_pressure(&self, names: &[usize]) -> bool {
        self.ports.iter().any(|port| port.given_on.is_some() && names.contains(&port.name))
    }

    pub fn interface(&self, number: u32) -> &Interface {
        &self.interfaces[number as usize]
    }

    pub fn measure_of(&self, interface: u32) -> f64 {
        self.mesh().simplex_on(self.interface(interface).vertices()).measure()
    }

    pub fn simplex(&self, element: usize) -> ConductingSimplex {
        let conductivity = &self.problem.conductivity(self.problem.domain.element(element));
        let mesh = self.mesh();
        let normal_of = |index: usize| mesh.face_vector(self.problem.domain.network.face(index)).normalize();
        let normal = self.fracture_of(element).map(normal_of).unwrap_or_default();
        ConductingSimplex::new(mesh.simplex_on(&self.vertices[element]), conductivity, [mesh.normal, normal])
    }

    /// The interface on the facet of an element that has these vertices.
    pub fn facet_with(&self, element: usize, vertices: &[u32]) -> u32 {
        self.facets[element][corner_opposite(&self.vertices[element], vertices)]
    }

    /// The share of an energy by which every interval is widened, for the rounding in its sums and in the
    /// inverses of anisotropic tensors.
    pub fn rounding(&self) -> f64 {
        let anisotropy = |element: usize| {
            let simplex = self.simplex(element);
            simplex.conductivity.amax() * simplex.resistivity().amax()
        };
        let worst = (0..self.element_count()).into_par_iter().map(anisotropy).reduce(|| 1.0, f64::max);
        1e-11 + 64.0 * f64::EPSILON * worst
    }

    /// Each element's [`ConductingSimplex::stiffness`].
    pub fn stiffnesses(&self) -> Vec<[[f64; 4]; 4]> {
        (0..self.element_count()).into_par_iter().map(|element| self.simplex(element).stiffness()).collect()
    }

    /// The values of a quadratic function on an element.
    pub fn on_element(&self, element: usize, values: &[f64]) -> Nodal<f64> {
        widen(&self.quadratic_nodes[element]).map(|node| values[node]).collect()
    }

    /// The values of a quadratic function on an interface.
    pub fn on_interface(&self, interface: u32, values: &[f64]) -> Nodal<f64> {
        widen(self.interface(interface).quadratic_nodes()).map(|node| values[node]).collect()
    }

    /// A plain face is one interface. A fracture face has one for each side and its own, with the exchange between.
    fn connect_face(&mut self, problem: &Problem, face: usize) {
        let mesh = problem.mesh();
        let corners = &mesh.face_vertices[face];
        let [first, second] = mesh.face_cells[face];
        let first_side = self.add_facet(first as usize, corners);
        let Some(index) = problem.domain.network.index_of(face) else {
            if let Some(second) = present(second) {
                self.set_facet(second, corners, first_side);
            }
            return;
        };
        let second_side = self.add_facet(second as usize, corners);
        let element = problem.domain.number_of(ElementId::fracture(index));
        let own_vertices = Nodal::from_slice(&self.vertices[element]);
        let own_nodes = Nodal::from_slice(&self.quadratic_nodes[element]);
        let hub = self.add_interface(&own_vertices, &own_nodes, element);
        self.of_fractures.push(hub);
        let law =
            ExchangeLaw { transfer: problem.coefficients.fracture_faces[index].transfer(), xi: problem.physics.xi };
        self.resistors.push(Resistor {
            sides: [first_side, second_side].into(),
            hub,
            own: law.flux(1.0, 0.0),
            across: law.flux(0.0, 1.0),
            measure: self.measure_of(hub),
            element,
        });
    }

    /// A ridge is one interface. At a resistive crossing, each branch has its own and a resistor to the middle.
    fn connect_ridge(&mut self, problem: &Problem, ridge: usize, spreads: &[f64]) {
        let mesh = problem.mesh();
        let ends = &problem.domain.network.ridges[ridge].ends[..mesh.dimension - 1];
        let element_of = |face: FractureFaceId| problem.domain.number_of(ElementId::Fracture(face));
        let branches = problem.domain.branches_at(RidgeId::new(ridge));
        if !is_resistive(problem, RidgeId::new(ridge)) {
            let interface = self.add_facet(element_of(problem.domain.first_branch_at(RidgeId::new(ridge)).face), ends);
            for branch in branches {
                self.set_facet(element_of(branch.face), ends, interface);
            }
            self.of_ridges.push(interface);
            return;
        }
        let hub =
            self.add_separate_interface(ends, element_of(problem.domain.first_branch_at(RidgeId::new(ridge)).face));
        let spread = branches.clone().map(|branch| spreads[branch.face.index()]).fold(1.0, f64::max);
        self.of_ridges.push(hub);
        for branch in branches {
            let element = element_of(branch.face);
            let side = self.add_facet(element, ends);
            self.add_one_sided_resistor(
                side,
                hub,
                crossing_conductance(problem, branch),
                Envelope::EXACT.widened(spread),
                element,
            );
        }
    }

    pub(super) fn add_one_sided_resistor(
        &mut self,
        side: u32,
        hub: u32,
        conductance: f64,
        envelope: Envelope,
        element: usize,
    ) {
        let measure = self.measure_of(side);
        let sides = smallvec::smallvec![side];
        self.set_envelope(self.element_count() + self.resistors.len(), envelope);
        self.resistors.push(Resistor { sides, hub, own: conductance, across: 0.0, measure, element });
    }

    /// Makes an interface of the facet of an element that has these vertices.
    fn add_facet(&mut self, element: usize, facet: &[u32]) -> u32 {
        let vertices = &self.vertices[element];
        let places = facet_places(vertices.len(), corner_opposite(vertices, facet));
        let sorted: Nodal<u32> = places[..facet.len()].iter().map(|&place| vertices[place]).collect();
        let nodes: Nodal<u32> = places.iter().map(|&place| self.quadratic_nodes[element][place]).collect();
        let interface = self.add_interface(&sorted, &nodes, element);
        self.set_facet(element, facet, interface);
        interface
    }

    fn set_facet(&mut self, element: usize, facet: &[u32], interface: u32) {
        let place = self.facets.span(element).start + corner_opposite(&self.vertices[element], facet);
        self.facets.items_mut()[place] = interface;
    }

    /// Adds an interface that shares no node with any element.
    pub(super) fn add_separate_interface(&mut self, vertices: &[u32], element: usize) -> u32 {
        let nodes: Nodal<u32> = (self.quadratic_count as u32..).take(quadratic_count(vertices.len())).collect();
        self.quadratic_count += nodes.len();
        self.add_interface(vertices, &nodes, element)
    }

    fn add_interface(&mut self, vertices: &[u32], quadratic_nodes: &[u32], element: usize) -> u32 {
        let mut interface = Interface {
            corners: vertices.len(),
            vertices: [NONE; 3],
            quadratic_nodes: [NONE; 6],
            hybrid_nodes: [0, 1, 2].map(|corner| self.hybrid_count as u32 + corner),
            element: element as u32,
        };
        interface.vertices[..vertices.len()].copy_from_slice(vertices);
        interface.quadratic_nodes[..quadratic_nodes.len()].copy_from_slice(quadratic_nodes);
        self.hybrid_count += vertices.len();
        self.interfaces.push(interface);
        self.interfaces.len() as u32 - 1
    }
}

/// The corner of a simplex that one of its facets does not have.
fn corner_opposite(vertices: &[u32], facet: &[u32]) -> usize {
    vertices.iter().position(|vertex| !facet.contains(vertex)).expect("a facet lacks one corner")
}

/// Each element's quadratic nodes, and their number. Cells share them across plain faces, and
/// fracture faces across ridges without a resistance.
fn number_quadratic_nodes(problem: &Problem, vertices: &Table) -> (Table, usize) {
    let mesh = problem.mesh();
    let network = &problem.domain.network;
    let layout = Table::build(vertices.len(), |element, row| {
        row.extend(std::iter::repeat_n(0, quadratic_count(vertices[element].len())));
    });
    let mut same_node = DisjointSets::new(layout.items().len());
    let mut glue = |elements: [usize; 2], facet: &[u32]| {
        let places = elements.map(|element| facet_places(facet.len() + 1, corner_opposite(&vertices[element], facet)));
        let starts = elements.map(|element| layout.span(element).start);
        for (first, second) in places[0].iter().zip(&places[1]) {
            same_node.join(starts[0] + first, starts[1] + second);
        }
    };
    for (face, &[first, second]) in mesh.face_cells.iter().enumerate() {
        if second != NONE && network.index_of(face).is_none() {
            glue([first as usize, second as usize], &mesh.face_vertices[face]);
        }
    }
    for (ridge, faces) in network.ridge_faces.rows().enumerate() {
        if !is_resistive(problem, RidgeId::new(ridge)) {
            for &other in &faces[1..] {
                let elements =
                    [faces[0], other].map(|index| problem.domain.number_of(ElementId::fracture(index as usize)));
                glue(elements, &network.ridges[ridge].ends[..mesh.dimension - 1]);
            }
        }
    }
    let (nodes, count) = same_node.into_labels();
    (layout.with_items(nodes), count)
}
