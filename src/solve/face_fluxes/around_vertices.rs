//! Rebuilds VAG's fluxes, which run from elements to their vertices, as fluxes through faces and ridges.
//!
//! What the cells around a vertex send to it adds up to zero. So it can pass from cell to cell instead, through
//! the faces at that vertex. Of all ways to do so, the one nearest to the cells' own velocities is taken, and a
//! face's flux is the sum over its vertices. Fracture faces do the same through their ridges.
//!
//! The rock and the fractures stay apart, and keep the scheme's own exchange. A uniform velocity stays exact.

use rayon::prelude::*;

use super::site_fluxes::SiteFluxes;
use crate::flow::LocalNetwork;
use crate::flow::{Bridge, FaceFluxes};
use crate::geometry::{Point, around};
use crate::index::{Branch, ElementId, FaceSide, FractureFaceId, UnknownId};
use crate::mesh::Mesh;
use crate::problem::Problem;
use crate::scheme::{Local, Scratch, Site, Term, crossing_conductance, is_resistive};
use crate::table::{CHUNK, Table, ordered_batches, present, slot_of, widen};

/// Fractures that touch in a vertex exchange nothing there if it is below this share of their fluxes.
const SOLVER_ERROR: f64 = 1e-8;

pub fn rebuild_around_vertices(sites: &SiteFluxes, fluxes: &mut FaceFluxes) {
    let problem = sites.problem();
    let domain = &*problem.domain;
    let mesh = &domain.mesh;
    let mut corners = Corners::new(sites);
    if mesh.has_rock() {
        corners.take_exchanges(fluxes);
    }
    corners.take_rim_loads(fluxes);

    let cells_of_classes = domain.classes.of_cells.transposed(domain.classes.len());
    let in_rock = |class: usize| corners.around_class(domain.classes.vertices[class], &cells_of_classes[class]);
    let batches = ordered_batches(domain.classes.len(), CHUNK / 8, |batch| batch.flat_map(in_rock).collect::<Vec<_>>());
    for (face, rate) in batches.flatten() {
        fluxes.faces[face] += rate;
    }

    let vertices = Table::build(domain.network.faces.len(), |index, row| {
        row.extend(&mesh.face_vertices[domain.network.face(index)]);
    });
    let faces_at = vertices.transposed(mesh.vertex_count());
    let in_fractures = |vertex: usize| corners.around_fracture_vertex(vertex as u32, &faces_at[vertex]);
    let batches = ordered_batches(mesh.vertex_count(), CHUNK / 8, |batch| batch.map(in_fractures).collect::<Vec<_>>());
    for (rates, bridges) in batches.flatten() {
        for (branch, rate) in rates {
            let slot = fluxes.slot_of(branch);
            fluxes.branches[slot] += rate;
        }
        fluxes.bridges.extend(bridges);
    }
}

struct Corners<'a> {
    sites: &'a SiteFluxes<'a>,
    problem: &'a Problem,
    /// What each element has still to pass on at each vertex; laid out like the sites' unknowns.
    surpluses: Vec<f64>,
    /// What enters each ridge at each of its ends.
    ridge_gains: Vec<[f64; 2]>,
    velocities: Vec<Point>,
    /// Whether each face and each ridge has a given pressure, and so takes any flow.
    is_open_face: Vec<bool>,
    is_open_ridge: Vec<bool>,
}

impl<'a> Corners<'a> {
    fn new(sites: &'a SiteFluxes) -> Self {
        let problem = sites.problem();
        let ridge_count = problem.domain.network.ridges.len();
        let mut is_open_face = vec![false; problem.mesh().face_count()];
        let mut is_open_ridge = vec![false; ridge_count];
        for outlet in problem.outlets().iter().filter(|outlet| outlet.condition.fixes_pressure()) {
            match Site::from(outlet) {
                Site::Ridge(branch) => is_open_ridge[problem.domain.ridge_of(branch).index()] = true,
                _ => is_open_face[outlet.face] = true,
            }
        }
        let velocity =
            |local: &mut Local, element: usize| sites.solution.velocity(problem.domain.element(element), local);
        Self {
            sites,
            problem,
            surpluses: sites.outflows.clone(),
            ridge_gains: vec![[0.0; 2]; ridge_count],
            velocities: (0..sites.unknowns.len()).into_par_iter().map_init(Local::default, velocity).collect(),
            is_open_face,
            is_open_ridge,
        }
    }

    fn surplus_at(&mut self, element: usize, unknown: UnknownId) -> &mut f64 {
        let unknowns = &self.sites.unknowns;
        &mut self.surpluses[unknowns.span(element).start + slot_of(&unknowns[element], unknown.stored())]
    }

    fn take_exchanges(&mut self, fluxes: &mut FaceFluxes) {
        let domain = &*self.problem.domain;
        let mut scratch = Scratch::default();
        for face in domain.fracture_faces() {
            let element = domain.number_of(ElementId::Fracture(face));
            let mesh_face = domain.mesh_face(face);
            let exchanges: Vec<_> = self.sites.solution.fluxes_of(Term::Exchange(face), &mut scratch).collect();
            for (side, pairs) in FaceSide::BOTH.into_iter().zip(exchanges.chunks(exchanges.len() / 2)) {
                let cell = domain.cell_beside(mesh_face, side).index();
                fluxes.set_outflow(cell, mesh_face.index(), pairs.iter().map(|(_, rate)| rate).sum());
                // The first pair is at the face's centre, which no other cell has.
                for &([trace, joint], rate) in &pairs[1..] {
                    *self.surplus_at(cell, trace) -= rate;
                    *self.surplus_at(element, joint) += rate;
                }
            }
        }
    }

    fn take_rim_loads(&mut self, fluxes: &mut FaceFluxes) {
        let domain = &*self.problem.domain;
        for &(site, unknown, load) in &self.sites.rim_loads {
            match site {
                Site::Trace(face, side) => {
                    fluxes.faces[face.index()] -= load;
                    *self.surplus_at(domain.cell_beside(face, side).index(), unknown) += load;
                }
                Site::Ridge(branch) | Site::Crossing(branch) => {
                    let end = usize::from(self.sites.solution.form.scheme.unknowns_of(site)[0] != unknown);
                    self.ridge_gains[domain.ridge_of(branch).index()][end] += load;
                }
                Site::Cell(_) | Site::Fracture(_) => unreachable!("the loads of elements are in their fluxes"),
            }
        }
    }

    /// The vertex's part of the flux through each face between these cells, or out of the domain.
    fn around_class(&self, vertex: u32, cells: &[u32]) -> Vec<(usize, f64)> {
        let mesh = self.problem.mesh();
        let mut network = LocalNetwork::default();
        for cell in widen(cells) {
            let corner = slot_of(&mesh.cell_vertices[cell], vertex);
            network.add_node(self.surpluses[self.sites.unknowns.span(cell).start + corner]);
        }
        let mut faces = Vec::new();
        for (node, cell) in widen(cells).enumerate() {
            for face in widen(&mesh.cell_faces[cell]) {
                let is_own = mesh.side_of(face, cell) == 0 && mesh.face_vertices[face].contains(&vertex);
                if !is_own || self.problem.domain.network.index_of(face).is_some() {
                    continue;
                }
                let other = present(mesh.face_cells[face][1]);
                if other.is_some() || self.is_open_face[face] {
                    let (conductance, velocity) = self.across(face);
                    let guess = velocity.dot(&vertex_share(mesh, face, vertex));
                    network.add_pipe(node, other.map(|other| slot_of(cells, other as u32)), conductance, guess);
                    faces.push(face);
                }
            }
        }
        network.balance(0);
        faces.into_iter().zip(network.rates()).collect()
    }

    /// The two-point conductance across a face, and the mean of its cells' velocities by their resistances.
    fn across(&self, face: usize) -> (f64, Point) {
        let mesh = self.problem.mesh();
        let area = mesh.face_vector(face);
        let mut resistance = 0.0;
        let mut weighted = Point::zeros();
        for cell in mesh.face_cells[face].into_iter().filter_map(present) {
            let height = (mesh.face_centre(face) - mesh.cell_centre(cell)).dot(&area).abs();
            let own = height / area.dot(&(self.problem.mobility(cell) * area));
            resistance += own;
            weighted += self.velocities[cell] * own;
        }
        (1.0 / resistance, weighted / resistance)
    }

    /// The vertex's part of the flux of each branch at it, and what passes through the vertex alone.
    fn around_fracture_vertex(&self, vertex: u32, faces: &[u32]) -> (Vec<(Branch, f64)>, Vec<Bridge>) {
        let domain = &*self.problem.domain;
        let mut network = LocalNetwork::default();
        for index in widen(faces) {
            let corner = slot_of(&domain.mesh.face_vertices[domain.network.face(index)], vertex);
            let element = domain.number_of(ElementId::fracture(index));
            network.add_node(self.surpluses[self.sites.unknowns.span(element).start + corner]);
        }
        let gross: f64 = network.surpluses().iter().map(|surplus| surplus.abs()).sum();

        let mut branches = Vec::new();
        let mut ridges = Vec::new();
        let mut open_ridge = None;
        for (node, face) in FractureFaceId::each(faces).enumerate() {
            for branch in domain.branches_of(face) {
                let ridge = domain.ridge_of(branch).index();
                let Some(end) = domain.network.ridges[ridge].ends.iter().position(|&end| end == vertex) else {
                    continue;
                };
                if self.is_open_ridge[ridge] {
                    open_ridge = Some(ridge);
                } else if !ridges.contains(&ridge) {
                    ridges.push(ridge);
                    network.add_node(self.ridge_gains[ridge][end]);
                }
                let ridge_node = ridges.iter().position(|&known| known == ridge).map(|place| faces.len() + place);
                let (conductance, guess) = self.along(branch, end);
                network.add_pipe(node, ridge_node, conductance, guess);
                branches.push(branch);
            }
        }
        network.balance(faces.len());

        let mut left: Vec<(usize, f64)> = ridges.into_iter().zip(network.surpluses()[faces.len()..].to_vec()).collect();
        left.retain(|(_, surplus)| surplus.abs() > SOLVER_ERROR * gross);
        let bridges = match open_ridge.or_else(|| Some(left.pop()?.0)) {
            Some(hub) => left.into_iter().map(|(ridge, rate)| Bridge { ridges: [ridge, hub], rate }).collect(),
            None => Vec::new(),
        };
        (branches.into_iter().zip(network.rates()).collect(), bridges)
    }

    /// The conductance from a fracture face to one of its ridges, and a guess at the flux by one end of that.
    fn along(&self, branch: Branch, end: usize) -> (f64, f64) {
        let domain = &*self.problem.domain;
        let mesh = &domain.mesh;
        let ridge = domain.ridge_of(branch);
        let coefficients = &self.problem.coefficients.fracture_faces[branch.face.index()];
        let (length, midpoint) = domain.network.ridge_measure(mesh, ridge.index());
        let conormal = domain.conormal(branch);
        let height = (midpoint - mesh.face_centre(domain.mesh_face(branch.face).index())).dot(&conormal);
        let resistance = height / conormal.dot(&(coefficients.transmissivity() * conormal));
        if is_resistive(self.problem, ridge) {
            let mut scratch = Scratch::default();
            let crossing = self.sites.solution.fluxes_of(Term::Crossing(branch), &mut scratch).nth(end);
            let conductance = length / (resistance + 1.0 / crossing_conductance(self.problem, branch));
            return (conductance, crossing.map_or(0.0, |(_, rate)| rate));
        }
        let speed = self.velocities[domain.number_of(ElementId::Fracture(branch.face))].dot(&conormal);
        (length / resistance, speed * coefficients.aperture * length / (mesh.dimension - 1) as f64)
    }
}

/// The integral over a face of its normal times a vertex's basis function.
fn vertex_share(mesh: &Mesh, face: usize, vertex: u32) -> Point {
    let vertices = &mesh.face_vertices[face];
    let count = vertices.len() as f64;
    if vertices.len() <= 3 {
        return mesh.face_vector(face) / count;
    }
    let centre = mesh.face_centre(face);
    let mut share = Point::zeros();
    for (a, b) in around(vertices) {
        let area = (mesh.points[a as usize] - centre).cross(&(mesh.points[b as usize] - centre)) / 2.0;
        share += area * (f64::from(a == vertex || b == vertex) + 1.0 / count) / 3.0;
    }
    share
}
