//! Numbers the fracture unknowns that faces share: at vertices for VAG, on ridges for HFV.

use crate::network::{Domain, RidgeKind};
use crate::problem::Junctions;
use crate::table::{DisjointSets, NONE, Table, slot_of, widen};

/// With continuous junctions each place has one joint. With resistive ones, a place on an
/// intersection has one for each branch and one more for the crossing.
pub struct Joints {
    /// The joint at each place of each fracture face.
    pub of_faces: Table,
    /// The crossing's joint there, which is the same one away from resistive junctions.
    pub crossings: Table,
    pub count: usize,
}

impl Joints {
    pub fn at_vertices(domain: &Domain, junctions: Junctions) -> Self {
        let Domain { mesh, network, .. } = domain;
        let places =
            Table::build(network.faces.len(), |index, row| row.extend(&mesh.face_vertices[network.face(index)]));
        Self::new(domain, junctions, &places, mesh.vertex_count(), |ridge| network.ridges[ridge].ends)
    }

    pub fn on_ridges(domain: &Domain, junctions: Junctions) -> Self {
        let network = &domain.network;
        Self::new(domain, junctions, &network.face_ridges, network.ridges.len(), |ridge| [ridge as u32; 2])
    }

    /// `places` lists each fracture face's; `on_ridge` gives those on a ridge.
    fn new(
        domain: &Domain,
        junctions: Junctions,
        places: &Table,
        place_count: usize,
        on_ridge: impl Fn(usize) -> [u32; 2],
    ) -> Self {
        let network = &domain.network;
        let is_cut =
            |ridge: &usize| junctions == Junctions::Resistive && network.ridges[*ridge].kind == RidgeKind::Intersection;
        let (cut, whole): (Vec<usize>, Vec<usize>) = (0..network.ridges.len()).partition(is_cut);
        let mut is_split = vec![false; place_count];
        cut.into_iter().flat_map(&on_ridge).for_each(|place| is_split[place as usize] = true);

        let (mut sets, mut first) = (DisjointSets::new(places.items().len()), vec![NONE; place_count]);
        for (entry, place) in widen(places.items()).enumerate().filter(|&(_, place)| !is_split[place]) {
            first[place] = first[place].min(entry as u32);
            sets.join(entry, first[place] as usize);
        }
        for ridge in whole {
            for place in on_ridge(ridge) {
                let entry = |index: usize| places.span(index).start + slot_of(&places[index], place);
                let faces = &network.ridge_faces[ridge];
                widen(faces).for_each(|index| sets.join(entry(index), entry(faces[0] as usize)));
            }
        }
        let (joints, mut count) = sets.into_labels();
        let mut crossings = joints.clone();
        for (crossing, place) in crossings.iter_mut().zip(widen(places.items())).filter(|(_, place)| is_split[*place]) {
            if first[place] == NONE {
                first[place] = count as u32;
                count += 1;
            }
            *crossing = first[place];
        }
        Self { of_faces: places.with_items(joints), crossings: places.with_items(crossings), count }
    }
}
