//! Fractures that touch in a point alone. No water passes through a point of a surface, but a scheme with a pressure
//! there lets some through, and that falls only as the inverse logarithm of the cells' size.

use super::{Network, RidgeKind};
use crate::error::counted;
use crate::geometry::show;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{Finding, Offenders, Severity};
use crate::table::{DisjointSets, sorted_set, widen};

pub fn point_contacts(mesh: &Mesh, network: &Network) -> Option<Finding> {
    // Without rock, no unknown is shared through a point.
    if mesh.dimension == 2 || !mesh.has_rock() {
        return None;
    }
    // Surfaces that have no rim at a vertex, and meet in it, also meet along a line from it.
    let mut is_on_rim = vec![false; mesh.points.len()];
    for ridge in network.ridges.iter().filter(|ridge| ridge.kind == RidgeKind::Tip) {
        for vertex in widen(&ridge.ends) {
            is_on_rim[vertex] = true;
        }
    }
    let mut spokes: Vec<(usize, usize)> = Vec::new();
    for (number, ridge) in network.ridges.iter().enumerate() {
        spokes.extend(widen(&ridge.ends).filter(|&vertex| is_on_rim[vertex]).map(|vertex| (vertex, number)));
    }
    spokes.sort_unstable();
    let mut contacts = Vec::new();
    for spokes in spokes.chunk_by(|a, b| a.0 == b.0) {
        let ridges = spokes.iter().map(|spoke| spoke.1);
        contacts.extend(unconnected_faces(network, ridges).map(|faces| (mesh.points[spokes[0].0], faces)));
    }
    let (point, faces) = contacts.first()?;
    let [first, second] = faces.map(|index| &network.fractures[network.face_fractures[index] as usize].name);
    let offenders = Offenders::Loose(contacts.iter().map(|contact| vec![contact.0]).collect());
    Finding::of("point-contact", Severity::Warning, offenders, |count| {
        format!(
            "fractures touch in a point alone at {}: `{first}` and `{second}` at {}. No water passes through a point, \
             but VAG lets some through on any mesh, and --accuracy may stall; make them cross, or move them apart",
            counted(count, "place"),
            show(point)
        )
    })
}

/// Two fracture faces at a vertex that the ridges at that vertex do not connect, if there are such.
fn unconnected_faces(network: &Network, ridges: impl Iterator<Item = usize> + Clone) -> Option<[usize; 2]> {
    let faces = sorted_set(ridges.clone().flat_map(|ridge| widen(&network.ridge_faces[ridge])));
    let place_of = |face: usize| faces.partition_point(|&other| other < face);
    let mut fans = DisjointSets::new(faces.len());
    for ridge in ridges {
        let joined = &network.ridge_faces[ridge];
        for face in widen(joined) {
            fans.join(place_of(face), place_of(joined[0] as usize));
        }
    }
    let apart = (1..faces.len()).find(|&place| fans.root(place) != 0)?;
    Some([faces[0], faces[apart]])
}
