//! The face fluxes of a second-order solution. Its flux balances already, so each source is a divergence.

use std::collections::BTreeMap;

use crate::certify::SecondOrderSolution;
use crate::error::Result;
use crate::flow::{FaceFluxes, Fields, Origin, Receiver, Source};
use crate::index::{ElementId, RidgeId};
use crate::solve::loads::unless_zero;
use crate::table::widen;

/// A divergence below this share of the fluxes that make it is rounding.
const ROUNDING: f64 = 1e-11;

impl FaceFluxes {
    pub(in crate::solve) fn of_second_order(solution: &SecondOrderSolution) -> Result<Self> {
        let problem = solution.problem();
        let domain = &*problem.domain;
        let mesh = &domain.mesh;
        let mut fluxes = Self::zero(problem);
        let outflow_through = |element: ElementId, facet: &[u32]| {
            let mut outflows = solution.facet_outflows(domain.number_of(element));
            outflows.find(|(opposite, _)| !facet.contains(opposite)).map_or(0.0, |(_, rate)| rate)
        };
        fluxes.sources.extend(solution.well_inflows().iter().map(Source::of_well));
        let mut to_wells: BTreeMap<Receiver, f64> = BTreeMap::new();
        for source in &fluxes.sources {
            *to_wells.entry(source.receiver).or_default() -= source.rate;
        }
        let outflows_of = |element: ElementId| {
            let through_facets = solution.facet_outflows(domain.number_of(element)).map(|(_, rate)| rate);
            through_facets.chain(to_wells.get(&Receiver::Element(element)).copied())
        };

        for cell in 0..mesh.cell_count() {
            let element = ElementId::cell(cell);
            for face in widen(&mesh.cell_faces[cell]) {
                fluxes.set_outflow(cell, face, outflow_through(element, &mesh.face_vertices[face]));
            }
            if unless_zero(&problem.rock(cell).source).is_some() {
                fluxes.add_divergence(Receiver::Element(element), outflows_of(element).collect());
            }
        }
        for face in domain.fracture_faces() {
            let element = ElementId::Fracture(face);
            for branch in domain.branches_of(face) {
                let slot = fluxes.slot_of(branch);
                let ridge = &domain.network.ridges[domain.ridge_of(branch).index()];
                fluxes.branches[slot] = outflow_through(element, &ridge.ends);
            }
            if unless_zero(&problem.filling(face.index()).rock.source).is_some() {
                let to_rock = [-fluxes.faces[domain.mesh_face(face).index()], -fluxes.second_sides[face.index()]];
                fluxes.add_divergence(Receiver::Element(element), outflows_of(element).chain(to_rock).collect());
            }
        }
        for (ridge, _) in problem.intersection_sources()? {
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
