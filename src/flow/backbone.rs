//! Which fractures carry the flow.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Flow;
use crate::index::ElementId;
use crate::table::{Table, widen};

#[derive(Clone, Copy)]
pub struct FractureFlow {
    pub area: f64,
    /// What enters it and flows along it. Water that only passes across it does not count.
    pub flow: f64,
    /// Of all that the model dissipates.
    pub dissipation_share: f64,
}

/// Where water may enter or leave a fracture.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passage {
    /// The ends of a ridge in order, or one vertex twice.
    Between([u32; 2]),
    Face(usize),
    Well(usize),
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
            let faces = &faces_of[fracture];
            // Between two of its own faces, the flows cancel.
            let mut net_outflows = BTreeMap::new();
            fields.flows_along(faces, &mut |[from, to], rate| {
                *net_outflows.entry(from).or_insert(0.0) -= rate;
                *net_outflows.entry(to).or_insert(0.0) += rate;
            });
            FractureFlow {
                area: widen(faces).map(|face| domain.measure_of(ElementId::fracture(face)).0).sum(),
                flow: net_outflows.into_values().map(f64::abs).sum::<f64>() / 2.0,
                dissipation_share: widen(faces).map(|face| dissipations[face]).sum::<f64>()
                    / whole.max(f64::MIN_POSITIVE),
            }
        };
        (0..network.fractures.len()).into_par_iter().map(of_fracture).collect()
    }
}
