//! Which fractures carry the flow.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Flow;
use crate::index::{ElementId, FractureFaceId};
use crate::table::{Table, widen};

#[derive(Clone, Copy)]
pub struct FractureFlow {
    pub area: f64,
    /// What enters it and flows along it. Water that only passes across it does not count.
    pub flow: f64,
    /// Of all that the model dissipates.
    pub dissipation_share: f64,
}

impl Flow<'_> {
    /// For each fracture of the network. It is empty on several ranks, which each see only a part of a fracture.
    pub(crate) fn fracture_flows(&self) -> Vec<FractureFlow> {
        let (fields, domain) = (self.fields, &self.problem().domain);
        let network = &domain.network;
        if domain.mesh.part.is_some() || network.faces.is_empty() {
            return Vec::new();
        }
        let (dissipations, whole) = fields.dissipations();
        let faces_of = Table::from_pairs(network.fractures.len(), widen(&network.face_fractures).zip(0..));
        let of_fracture = |fracture: usize| {
            // Between two of its own faces, the flows cancel.
            let mut net_outflows = BTreeMap::new();
            let mut own = FractureFlow { area: 0.0, flow: 0.0, dissipation_share: 0.0 };
            for face in FractureFaceId::each(&faces_of[fracture]) {
                let outflows = fields.outflows_along(face);
                outflows.iter().for_each(|&(place, rate)| *net_outflows.entry(place).or_insert(0.0) += rate);
                own.flow += outflows.iter().map(|(_, rate)| rate).sum::<f64>().abs() / 2.0;
                own.area += domain.measure_of(ElementId::Fracture(face)).0;
                own.dissipation_share += dissipations[face.index()] / whole.max(f64::MIN_POSITIVE);
            }
            own.flow += net_outflows.into_values().map(f64::abs).sum::<f64>() / 2.0;
            own
        };
        (0..network.fractures.len()).into_par_iter().map(of_fracture).collect()
    }
}
