//! What can be wrong with a fracture network, and the figures that describe it.

pub use super::near_misses::near_misses;
pub use super::point_contacts::point_contacts;

use std::collections::HashMap;

use super::Network;
use crate::geometry::Bounds;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{Finding, Severity};
use crate::table::widen;

/// The finding for faces of a fracture that lie on the outer boundary.
pub fn on_boundary(mesh: &Mesh, name: &str, faces: Vec<u32>) -> Option<Finding> {
    let what = format!("of fracture `{name}` on the outer boundary, with a cell on one side only");
    let cure = "a fracture needs rock on both sides: extend the domain, or make it a [[boundary]] with a `conductance`";
    mesh.faces_finding("fracture-on-boundary", Severity::Error, faces, [&what, cure])
}

/// A connected set of fracture faces.
#[derive(Clone, Default, serde::Serialize)]
pub struct Cluster {
    pub faces: usize,
    pub area: f64,
    /// The sides of the bounding box that it reaches.
    pub sides: Vec<&'static str>,
}

/// The clusters, largest first.
pub fn clusters(mesh: &Mesh, network: &Network) -> Vec<Cluster> {
    let (labels, count) = network.clusters();
    let mut clusters = vec![Cluster::default(); count];
    let mut reaches_side = vec![[false; 6]; count];
    // Terrain is on no side of the box, but has the group of one.
    let mut named_sides = HashMap::new();
    for (group, faces) in mesh.groups.iter().zip(mesh.group_faces().rows()) {
        if let Some(side) = Bounds::SIDES.iter().position(|&side| side == group.name) {
            named_sides.extend(widen(faces).map(|face| (face, side)));
        }
    }
    for (index, label) in widen(&labels).enumerate() {
        clusters[label].faces += 1;
        clusters[label].area += mesh.face_measure(network.face(index)).0;
        let outer = widen(&network.face_ridges[index]).flat_map(|ridge| widen(&network.ridge_boundary[ridge]));
        for side in outer.flat_map(|face| mesh.box_sides(face).chain(named_sides.get(&face).copied())) {
            reaches_side[label][side] = true;
        }
    }
    for (cluster, reaches) in clusters.iter_mut().zip(reaches_side) {
        cluster.sides = (0..6).filter(|&side| reaches[side]).map(|side| Bounds::SIDES[side]).collect();
    }
    clusters.sort_by(|a, b| b.area.total_cmp(&a.area));
    clusters
}
