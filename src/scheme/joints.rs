//! Numbers the fracture unknowns that faces share: at vertices for VAG, on ridges for HFV.
//!
//! Below, a *station* is such a vertex or ridge, and an *entry* is one station of one fracture face.

use crate::network::{Domain, RidgeKind};
use crate::problem::Junctions;
use crate::table::{DisjointSets, NONE, Table, slot_of, widen};

/// With continuous junctions each station has one joint. With resistive ones, a station on an
/// intersection has one for each branch and one more for the crossing.
pub struct Joints {
    /// The joint at each station of each fracture face.
    pub of_faces: Table,
    /// The crossing's joint there, which is the same one away from resistive junctions.
    pub crossings: Table,
    pub count: usize,
}

impl Joints {
    pub fn at_vertices(domain: &Domain, junctions: Junctions) -> Self {
        let Domain { mesh, network, .. } = domain;
        let vertices =
            Table::build(network.faces.len(), |index, row| row.extend(&mesh.face_vertices[network.face(index)]));
        Self::new(domain, junctions, &vertices, mesh.vertex_count(), |ridge| network.ridges[ridge].ends)
    }

    pub fn on_ridges(domain: &Domain, junctions: Junctions) -> Self {
        let network = &domain.network;
        Self::new(domain, junctions, &network.face_ridges, network.ridges.len(), |ridge| [ridge as u32; 2])
    }

    /// `stations` lists each fracture face's; `on_ridge` gives those on a ridge.
    fn new(
        domain: &Domain,
        junctions: Junctions,
        stations: &Table,
        station_count: usize,
        on_ridge: impl Fn(usize) -> [u32; 2],
    ) -> Self {
        let network = &domain.network;
        let is_resistive =
            |ridge: &usize| junctions == Junctions::Resistive && network.ridges[*ridge].kind == RidgeKind::Intersection;
        let (resistive, continuous): (Vec<usize>, Vec<usize>) = (0..network.ridges.len()).partition(is_resistive);
        let mut is_split = vec![false; station_count];
        for station in resistive.into_iter().flat_map(&on_ridge) {
            is_split[station as usize] = true;
        }

        // All entries of a whole station are one joint. Without rock, a point alone must not connect two fractures.
        let mut same_joint = DisjointSets::new(stations.items().len());
        let mut first_entries = vec![NONE; station_count];
        for (entry, station) in widen(stations.items()).enumerate() {
            if !is_split[station] && domain.mesh.has_rock() {
                first_entries[station] = first_entries[station].min(entry as u32);
                same_joint.join(entry, first_entries[station] as usize);
            }
        }
        // Those of a split one are, as far as continuous ridges link their faces.
        let entry_of = |face: usize, station: u32| stations.span(face).start + slot_of(&stations[face], station);
        for ridge in continuous {
            let faces = &network.ridge_faces[ridge];
            for station in on_ridge(ridge) {
                for face in widen(faces) {
                    same_joint.join(entry_of(face, station), entry_of(faces[0] as usize, station));
                }
            }
        }
        let (joints, mut count) = same_joint.into_labels();

        let mut crossings = joints.clone();
        let mut crossing_joints = vec![NONE; station_count];
        for (entry, station) in widen(stations.items()).enumerate() {
            if is_split[station] {
                if crossing_joints[station] == NONE {
                    crossing_joints[station] = count as u32;
                    count += 1;
                }
                crossings[entry] = crossing_joints[station];
            }
        }
        Self { of_faces: stations.with_items(joints), crossings: stations.with_items(crossings), count }
    }
}
