//! Turns face fluxes into links.

use std::collections::BTreeMap;

use super::backflow::GivenPotentials;
use super::{FlowGraph, Link, OUTSIDE, Opening, Role};
use crate::error::Result;
use crate::flow::{FaceFluxes, Origin, Receiver};
use crate::geometry::Point;
use crate::index::{Branch, ElementId, RidgeId};
use crate::problem::well::WellSetting;
use crate::problem::{Formula, Given, Outlet};
use crate::scheme::Site;
use crate::table::{NONE, Table, present, slot_of};

/// A graph whose rates have either sign, and whose openings have no rates yet.
pub fn connect(fluxes: &FaceFluxes) -> Result<FlowGraph> {
    let problem = &fluxes.problem;
    let domain = &*problem.domain;
    let facets = Table::concat(&[domain.mesh.cell_faces.clone(), domain.network.face_ridges.clone()]);
    let names = FlowGraph::opening_names(problem);
    let graph = FlowGraph {
        problem: problem.clone(),
        links: Vec::new(),
        facet_links: facets.with_items(vec![NONE; facets.items().len()]),
        junction_count: 0,
        node_count: facets.len(),
        openings: names.into_iter().map(|name| Opening { name, ..Opening::default() }).collect(),
        concentrations: Vec::new(),
        potentials: GivenPotentials::default(),
        is_backflow: Vec::new(),
        correction: 0.0,
    };
    let mut builder =
        Builder { fluxes, graph, junctions: vec![NONE; domain.network.ridges.len()], formulas: Vec::new() };
    if domain.mesh.has_rock() {
        builder.connect_faces();
    }
    builder.connect_sources();
    for bridge in &fluxes.bridges {
        let [from, to] = bridge.ridges.map(|ridge| builder.junction_at(ridge));
        builder.add(from, to, bridge.rate, Role::Pipe, domain.ridge_midpoint(RidgeId::new(bridge.ridges[0])));
    }

    let mut outlets_of_ridges: BTreeMap<usize, Vec<Outlet>> = BTreeMap::new();
    for outlet in problem.outlets().into_iter().filter(is_open) {
        match Site::from(&outlet) {
            Site::Ridge(branch) => outlets_of_ridges.entry(domain.ridge_of(branch).index()).or_default().push(outlet),
            _ => builder.connect_boundary_face(&outlet),
        }
    }
    for &ridge in outlets_of_ridges.keys() {
        builder.junction_at(ridge);
    }
    for ridge in RidgeId::up_to(domain.network.ridges.len()) {
        builder.connect_ridge(ridge);
    }
    let surpluses = super::balance::surpluses(&builder.graph.links, builder.graph.node_count);
    for (&ridge, outlets) in &outlets_of_ridges {
        builder.connect_boundary_ridge(ridge, outlets, surpluses[builder.junctions[ridge] as usize])?;
    }
    builder.connect_wells()?;
    builder.graph.concentrations = builder.formulas.into_iter().cloned().collect();
    Ok(builder.graph)
}

fn is_open(outlet: &Outlet) -> bool {
    match &outlet.condition.given {
        Some(Given::Inflow(Some(inflow))) => inflow.expr.as_constant() != Some(0.0),
        given => given.is_some(),
    }
}

struct Builder<'a> {
    fluxes: &'a FaceFluxes,
    graph: FlowGraph,
    /// Each ridge's node, if it has one.
    junctions: Vec<u32>,
    formulas: Vec<&'a Formula>,
}

impl<'a> Builder<'a> {
    fn add(&mut self, from: u32, to: u32, rate: f64, role: Role, position: Point) -> usize {
        self.graph.links.push(Link { from, to, rate, role, position, opening: NONE, concentration: NONE });
        self.graph.links.len() - 1
    }

    /// Gives a link with the outside its opening, and the concentration of what enters there.
    fn open(&mut self, link: usize, opening: usize, concentration: Option<&'a Formula>) {
        self.graph.links[link].opening = opening as u32;
        if let Some(formula) = concentration {
            let known = self.formulas.iter().rposition(|&known| std::ptr::eq(known, formula));
            self.graph.links[link].concentration = known.unwrap_or(self.formulas.len()) as u32;
            self.formulas.extend(known.is_none().then_some(formula));
        }
    }

    fn junction_at(&mut self, ridge: usize) -> u32 {
        if self.junctions[ridge] == NONE {
            self.junctions[ridge] = self.graph.node_count as u32;
            self.graph.node_count += 1;
            self.graph.junction_count += 1;
        }
        self.junctions[ridge]
    }

    fn set_facet(&mut self, element: usize, place: usize, link: usize) {
        let slot = self.graph.facet_links.span(element).start + place;
        self.graph.facet_links.items_mut()[slot] = link as u32;
    }

    fn set_face(&mut self, cell: u32, face: usize, link: usize) {
        let place = slot_of(&self.fluxes.problem.mesh().cell_faces[cell as usize], face as u32);
        self.set_facet(cell as usize, place, link);
    }

    fn add_face(&mut self, cell: u32, face: usize, to: u32, rate: f64) -> usize {
        let (_, centroid) = self.fluxes.problem.mesh().face_measure(face);
        let link = self.add(cell, to, rate, Role::Facet, centroid);
        self.set_face(cell, face, link);
        link
    }

    fn connect_faces(&mut self) {
        let fluxes = self.fluxes;
        let domain = &*fluxes.problem.domain;
        for (face, &[first, second]) in domain.mesh.face_cells.iter().enumerate() {
            if let Some(index) = domain.network.index_of(face) {
                let element = domain.number_of(ElementId::fracture(index)) as u32;
                self.add_face(first, face, element, fluxes.faces[face]);
                self.add_face(second, face, element, fluxes.second_sides[index]);
            } else if second != NONE {
                let link = self.add_face(first, face, second, fluxes.faces[face]);
                self.set_face(second, face, link);
            }
        }
    }

    fn connect_boundary_face(&mut self, outlet: &Outlet<'a>) {
        let problem = &self.fluxes.problem;
        let [cell, _] = problem.mesh().face_cells[outlet.face];
        let link = self.add_face(cell, outlet.face, OUTSIDE, self.fluxes.faces[outlet.face]);
        self.open_outlet(link, outlet, &problem.mesh().face_vertices[outlet.face]);
    }

    fn open_outlet(&mut self, link: usize, outlet: &Outlet<'a>, vertices: &[u32]) {
        self.open(link, outlet.condition.name, outlet.condition.concentration.as_ref());
        let middle = self.graph.links[link].position;
        self.graph.potentials.set_on(link, &self.fluxes.problem, outlet.condition, vertices, middle);
    }

    fn connect_sources(&mut self) {
        let fluxes = self.fluxes;
        let domain = &*fluxes.problem.domain;
        for source in &fluxes.sources {
            let (node, centre) = match source.receiver {
                Receiver::Ridge(ridge) => (self.junction_at(ridge), domain.ridge_midpoint(RidgeId::new(ridge))),
                Receiver::Element(element) => (domain.number_of(element) as u32, domain.measure_of(element).1),
            };
            let link = match source.origin {
                Origin::Spread => self.add(OUTSIDE, node, source.rate, Role::Spread, centre),
                Origin::Point(position) => self.add(OUTSIDE, node, source.rate, Role::Contact, position),
                Origin::Well(..) => continue,
            };
            self.open(link, self.graph.source_opening() + usize::from(source.rate < 0.0), None);
        }
    }

    /// All junctions must have their nodes by now. A well without a rate has no link with the outside.
    fn connect_wells(&mut self) -> Result<()> {
        let problem = &self.fluxes.problem;
        let first = self.graph.node_count;
        self.graph.node_count += problem.physics.wells.len();
        let mut rates = vec![0.0; problem.physics.wells.len()];
        for source in &self.fluxes.sources {
            if let (Origin::Well(well, position), Receiver::Element(element)) = (source.origin, source.receiver) {
                let host = problem.domain.number_of(element);
                self.add((first + well) as u32, host as u32, source.rate, Role::Contact, position);
                rates[well] += source.rate;
            }
        }
        for (number, (well, setting)) in problem.physics.wells.iter().zip(problem.well_settings()?).enumerate() {
            if !matches!(setting, WellSetting::Rate(0.0)) {
                let head = well.path[0].on(problem.mesh())?;
                let link = self.add(OUTSIDE, (first + number) as u32, rates[number], Role::Pipe, head);
                self.open(link, problem.physics.boundary_names.len() + number, well.concentration.as_ref());
                if let WellSetting::Potential(potential) = setting {
                    self.graph.potentials.set(link, potential);
                }
            }
        }
        Ok(())
    }

    fn add_branch(&mut self, branch: Branch, to: u32) -> usize {
        let domain = &*self.fluxes.problem.domain;
        let element = domain.number_of(ElementId::Fracture(branch.face));
        let rate = self.fluxes.branches[self.fluxes.slot_of(branch)];
        let link = self.add(element as u32, to, rate, Role::Facet, domain.ridge_midpoint(domain.ridge_of(branch)));
        self.set_facet(element, branch.place.into(), link);
        link
    }

    /// Two branches with nothing else at their ridge need no junction, and one alone is closed.
    fn connect_ridge(&mut self, ridge: RidgeId) {
        let problem = &self.fluxes.problem;
        let mut branches: Vec<Branch> = problem.domain.branches_at(ridge).collect();
        if branches.len() > 2 {
            self.junction_at(ridge.index());
        }
        if let Some(junction) = present(self.junctions[ridge.index()]) {
            for branch in branches {
                self.add_branch(branch, junction as u32);
            }
        } else if branches.len() == 2 {
            // The solver's error is smaller on the less transmissive side.
            let strength =
                |branch: &Branch| problem.coefficients.fracture_faces[branch.face.index()].transmissivity().trace();
            branches.sort_by(|a, b| strength(a).total_cmp(&strength(b)));
            let other = problem.domain.number_of(ElementId::Fracture(branches[1].face));
            let link = self.add_branch(branches[0], other as u32);
            self.set_facet(other, branches[1].place.into(), link);
        }
    }

    /// A ridge may lie on several boundaries. Given inflows take their rates, and those with a pressure share the
    /// rest of the `outflow` by width.
    fn connect_boundary_ridge(&mut self, ridge: usize, outlets: &[Outlet<'a>], outflow: f64) -> Result<()> {
        let mesh = self.fluxes.problem.mesh();
        let (length, midpoint) = self.fluxes.problem.domain.network.ridge_measure(mesh, ridge);
        let has_pressure = outlets.iter().any(|outlet| outlet.condition.has_pressure());
        let mut stated = Vec::new();
        let mut weights = Vec::new();
        for outlet in outlets {
            let inflow = match &outlet.condition.given {
                Some(Given::Inflow(Some(inflow))) if outlets.len() > 1 => {
                    inflow.at(&midpoint, mesh.bounds.rounding())?
                }
                _ => 0.0,
            };
            stated.push(-inflow * outlet.width * length);
            weights.push(if outlet.condition.has_pressure() == has_pressure { outlet.width } else { 0.0 });
        }
        let rest_per_weight = (outflow - stated.iter().sum::<f64>()) / weights.iter().sum::<f64>();
        for (number, outlet) in outlets.iter().enumerate() {
            let rate = stated[number] + rest_per_weight * weights[number];
            let link = self.add(self.junctions[ridge], OUTSIDE, rate, Role::Pipe, midpoint);
            self.open_outlet(link, outlet, &self.fluxes.problem.domain.network.ridges[ridge].ends);
        }
        Ok(())
    }
}
