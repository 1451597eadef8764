//! What flows into each cavity, from the rock and from each fracture.

use std::collections::BTreeMap;

use serde::Serialize;

use super::FaceFluxes;
use crate::index::RidgeId;
use crate::table::widen;

/// Rates are into the cavity. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
pub struct CavityFlow {
    pub inflow: f64,
    pub matrix_inflow: f64,
    /// By name, the largest first.
    #[serde(serialize_with = "super::wells::by_fracture")]
    pub fracture_inflows: Vec<(String, f64)>,
}

impl FaceFluxes {
    /// Through the faces of a group.
    pub fn through_wall(&self, wall: &str) -> CavityFlow {
        let domain = &*self.problem.domain;
        let mesh = &domain.mesh;
        let group_faces = mesh.group_faces();
        let group = mesh.groups.iter().position(|group| group.dimension + 1 == mesh.dimension && group.name == wall);
        let faces = group.map_or(&[][..], |group| &group_faces[group]);
        let is_on_wall = |ridge: &RidgeId| {
            domain.network.ridge_boundary[ridge.index()].iter().any(|face| faces.binary_search(face).is_ok())
        };
        let mut by_fracture = BTreeMap::new();
        for branch in
            RidgeId::up_to(domain.network.ridges.len()).filter(is_on_wall).flat_map(|ridge| domain.branches_at(ridge))
        {
            let fracture = &domain.network.fractures[domain.network.face_fractures[branch.face.index()] as usize];
            *by_fracture.entry(fracture.name.clone()).or_insert(0.0) += self.branches[self.slot_of(branch)];
        }
        let mut fracture_inflows: Vec<(String, f64)> = by_fracture.into_iter().collect();
        fracture_inflows.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let matrix_inflow: f64 = widen(faces).map(|face| self.faces[face]).sum();
        let inflow = matrix_inflow + fracture_inflows.iter().map(|(_, rate)| rate).sum::<f64>();
        CavityFlow { inflow, matrix_inflow, fracture_inflows }
    }
}

impl CavityFlow {
    /// Spreads the difference from another total over the parts, by their sizes.
    pub fn adjust_to(&mut self, inflow: f64) {
        let gross = self.matrix_inflow.abs() + self.fracture_inflows.iter().map(|(_, rate)| rate.abs()).sum::<f64>();
        let share = (inflow - self.inflow) / gross.max(f64::MIN_POSITIVE);
        for rate in self.fracture_inflows.iter_mut().map(|(_, rate)| rate).chain([&mut self.matrix_inflow]) {
            *rate += share * rate.abs();
        }
        self.inflow = inflow;
    }
}
