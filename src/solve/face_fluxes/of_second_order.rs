//! The face fluxes of a second-order solution. Its flux balances already, so each source is a divergence.

use std::collections::HashSet;

use crate::certify::SecondOrderSolution;
use crate::error::Result;
use crate::flow::{FaceFluxes, Fields, Origin, Receiver, Source};
use crate::index::{ElementId, RidgeId};
use crate::network::RidgeKind;
use crate::table::widen;

/// A divergence below this share of the fluxes that make it is rounding.
const ROUNDING: f64 = 1e-11;

impl FaceFluxes {
    pub(in crate::solve) fn of_second_order(solution: &SecondOrderSolution) -> Result<Self> {
        let problem = solution.problem();
        let domain = &*problem.domain;
        let mesh = &domain.mesh;
        let loading = &solution.pairs[0].loading;
        let with_inflows: HashSet<u32> = loading.inflows.iter().map(|(interface, _)| *interface).collect();
        let mut fluxes = Self::zero(problem);
        let outflow_through = |element: ElementId, facet: &[u32]| {
            let mut outflows = solution.facet_outflows(domain.number_of(element));
            outflows.find(|(opposite, _)| !facet.contains(opposite)).map_or(0.0, |(_, rate)| rate)
        };
        fluxes.sources.extend(solution.well_inflows().iter().map(Source::of_well));
        let outflows_of = |element: ElementId| solution.facet_outflows(domain.number_of(element)).map(|(_, rate)| rate);

        for cell in 0..mesh.cell_count() {
            let element = ElementId::cell(cell);
            for face in widen(&mesh.cell_faces[cell]) {
                fluxes.set_outflow(cell, face, outflow_through(element, &mesh.face_vertices[face]));
            }
        }
        for number in (0..loading.sources.len()).filter(|&number| loading.sources[number] != [0.0; 4]) {
            let element = domain.element(number);
            fluxes.add_divergence(Receiver::Element(element), outflows_of(element).collect());
        }
        for face in domain.fracture_faces() {
            let element = ElementId::Fracture(face);
            for branch in domain.branches_of(face) {
                let slot = fluxes.slot_of(branch);
                let ridge = &domain.network.ridges[domain.ridge_of(branch).index()];
                fluxes.branches[slot] = outflow_through(element, &ridge.ends);
            }
            if solution.circuit.of_fractures.get(face.index()).is_some_and(|hub| with_inflows.contains(hub)) {
                let to_rock = [-fluxes.faces[domain.mesh_face(face).index()], -fluxes.second_sides[face.index()]];
                fluxes.add_divergence(Receiver::Element(element), outflows_of(element).chain(to_rock).collect());
            }
        }
        let intersections = domain.network.own_ridges(mesh, RidgeKind::Intersection);
        for ridge in intersections.filter(|&ridge| with_inflows.contains(&solution.circuit.of_ridges[ridge])) {
            let branches = domain.branches_at(RidgeId::new(ridge));
            let outflows = branches.map(|branch| -fluxes.branches[fluxes.slot_of(branch)]).collect();
            fluxes.add_divergence(Receiver::Ridge(ridge), outflows);
        }
        Ok(fluxes)
    }

    fn add_divergence(&mut self, receiver: Receiver, outflows: Vec<f64>) {
        let rate: f64 = outflows.iter().sum();
        if rate.abs() > ROUNDING * outflows.iter().map(|outflow| outflow.abs()).sum::<f64>() {
            self.sources.push(Source { receiver, origin: Origin::Spread, rate });
        }
    }
}
