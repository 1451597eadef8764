//! What can be wrong with a fracture network, and the figures that describe it.

use rayon::prelude::*;

use super::{Network, RidgeKind};
use crate::error::{counted, rounded};
use crate::geometry::{Bounds, BoxTree, segment_distance, show};
use crate::mesh::Mesh;
use crate::mesh::diagnose::{Finding, Offenders, Severity};
use crate::mesh::submesh::Patch;
use crate::table::widen;

/// The gap, as a share of the size of the faces beside it, below which it is a near miss.
const NEAR: f64 = 0.05;

/// The finding for faces of a fracture that lie on the outer boundary.
pub fn on_boundary(mesh: &Mesh, name: &str, faces: Vec<u32>) -> Option<Finding> {
    let what = format!("of fracture `{name}` on the outer boundary, with a cell on one side only");
    let cure = "a fracture needs rock on both sides: extend the domain, or make it a [[boundary]] with a `conductance`";
    mesh.faces_finding("fracture-on-boundary", Severity::Error, faces, [&what, cure])
}

/// Tips that almost touch another fracture or the boundary.
pub fn near_misses(mesh: &Mesh, network: &Network) -> Option<Finding> {
    let targets = [network.faces.clone(), mesh.boundary_faces()].concat();
    let bounds = |face: usize| Bounds::of(mesh.face_points(face));
    let tree = BoxTree::new(targets.len(), |k| bounds(targets[k] as usize));
    let segment = |ends: [u32; 2]| (mesh.points[ends[0] as usize], mesh.points[ends[1] as usize]);
    let nearest = |&ridge: &usize| {
        let (index, (a, b)) = (network.ridge_faces[ridge][0] as usize, segment(network.ridges[ridge].ends));
        let (own, mut nearest) = (network.face(index), None::<(f64, usize, usize)>);
        let reach = NEAR * bounds(own).diagonal();
        tree.near(&Bounds::of([a, b]).grown(reach), |k| {
            let face = targets[k] as usize;
            let is_same = network.index_of(face).is_some_and(|other| {
                network.face_fractures[other] == network.face_fractures[index] && {
                    let (first, second) = (mesh.face_vector(face).normalize(), mesh.face_vector(own).normalize());
                    mesh.dimension == 3
                        && first.cross(&second).norm() < 1e-6
                        && first.dot(&(a - mesh.face_centre(face))).abs() < 1e-6 * reach
                }
            });
            if is_same || mesh.face_vertices[face].iter().any(|vertex| mesh.face_vertices[own].contains(vertex)) {
                return;
            }
            let to_edges = mesh.face_ridges(face).map(|ends| segment_distance((a, b), segment(ends)));
            let to_face = [a, b].map(|end| Patch::with(|patch| patch.set_face(mesh, face).distance(&end)));
            let gap = to_edges.chain(to_face).fold(f64::INFINITY, f64::min);
            if gap < reach.min(NEAR * bounds(face).diagonal()) && nearest.is_none_or(|(least, ..)| gap < least) {
                nearest = Some((gap, ridge, face));
            }
        });
        nearest
    };
    let tips: Vec<usize> = network.own_ridges(mesh, RidgeKind::Tip).collect();
    let misses: Vec<_> = tips.par_iter().filter_map(nearest).collect();
    let &(gap, ridge, face) = misses.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
    let name = |index: usize| format!("`{}`", network.fractures[network.face_fractures[index] as usize].name);
    let ends = |ridge: usize| {
        widen(&network.ridges[ridge].ends[..mesh.dimension - 1]).map(|vertex| mesh.points[vertex]).collect()
    };
    Finding::of(
        "near-miss",
        Severity::Warning,
        Offenders::Loose(misses.iter().map(|miss| ends(miss.1)).collect()),
        |count| {
            format!(
                "near miss at {}: {} stops {} short of {} at {}, so they are not connected; if they should be, extend \
             it through; if not, refine there",
                counted(count, "fracture tip"),
                name(network.ridge_faces[ridge][0] as usize),
                rounded(gap, 3),
                network.index_of(face).map_or("the boundary".into(), name),
                show(&network.ridge_measure(mesh, ridge).1)
            )
        },
    )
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
    for (index, label) in widen(&labels).enumerate() {
        let cluster = &mut clusters[label];
        cluster.faces += 1;
        cluster.area += mesh.face_measure(network.face(index)).0;
        let outer = widen(&network.face_ridges[index]).flat_map(|ridge| widen(&network.ridge_boundary[ridge]));
        cluster.sides.extend(outer.filter_map(|face| mesh.box_side(face)).map(|side| Bounds::SIDES[side]));
        cluster.sides.sort_by_key(|side| Bounds::SIDES.iter().position(|known| known == side));
        cluster.sides.dedup();
    }
    clusters.sort_by(|a, b| b.area.total_cmp(&a.area));
    clusters
}
