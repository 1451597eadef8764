//! Tips that almost touch another fracture or the boundary. VAG bridges such a gap if it is much
//! narrower than the cells, and HFV all but closes it, so neither gives the true flow.

use std::collections::HashSet;

use rayon::prelude::*;

use super::ridges::are_parallel;
use super::{Network, RidgeKind};
use crate::error::{counted, rounded};
use crate::geometry::{Bounds, BoxTree, Point, segment_distance, show};
use crate::mesh::Mesh;
use crate::mesh::diagnose::{Finding, Offenders, Severity};
use crate::mesh::submesh::Patch;
use crate::table::{DisjointSets, widen};

/// The gap, as a share of the size of the faces beside it, below which it is a near miss.
const NEAR: f64 = 0.05;

/// What a tip may miss.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Obstacle {
    /// One of the [`sheets`].
    Sheet(u32),
    /// With its side of the box, if it is on one.
    Boundary(Option<usize>),
}

struct Miss {
    gap: f64,
    ridge: usize,
    /// The face that it comes near.
    face: usize,
}

struct MissFinder<'a> {
    mesh: &'a Mesh,
    network: &'a Network,
    /// The faces of the fractures and of the boundary, and an index of them.
    targets: Vec<u32>,
    tree: BoxTree,
    /// The sheet of each fracture face.
    sheets: Vec<u32>,
    /// In 3D, each sheet with what it meets somewhere. A flat fracture comes close to that next to
    /// where they meet, which is no miss.
    meetings: HashSet<(u32, Obstacle)>,
}

pub fn near_misses(mesh: &Mesh, network: &Network) -> Option<Finding> {
    let tips: Vec<usize> = network.own_ridges(mesh, RidgeKind::Tip).collect();
    if tips.is_empty() {
        return None;
    }
    let finder = MissFinder::new(mesh, network);
    let misses: Vec<Miss> = tips.par_iter().filter_map(|&ridge| finder.nearest_miss(ridge)).collect();
    let narrowest = misses.iter().min_by(|a, b| a.gap.total_cmp(&b.gap))?;
    let name = |index: usize| format!("`{}`", network.fractures[network.face_fractures[index] as usize].name);
    let limit_of_snapping = if mesh.dimension == 3 { ", which joins edges but no lone corner" } else { "" };
    let if_not = if mesh.has_rock() { "; if not, the gap needs small cells, as --accuracy makes them" } else { "" };
    let message = format!(
        "near miss at {}: {} stops {} short of {} at {}, so they are not connected there; if they should meet, \
         extend it or raise `snap`{limit_of_snapping}{if_not}",
        counted(misses.len(), "fracture tip"),
        name(network.ridge_faces[narrowest.ridge][0] as usize),
        rounded(narrowest.gap, 3),
        network.index_of(narrowest.face).map_or("the boundary".into(), name),
        show(&network.ridge_measure(mesh, narrowest.ridge).1)
    );
    let ends_of = |miss: &Miss| {
        widen(&network.ridges[miss.ridge].ends[..mesh.dimension - 1]).map(|vertex| mesh.points[vertex]).collect()
    };
    Finding::of("near-miss", Severity::Warning, Offenders::Loose(misses.iter().map(ends_of).collect()), |_| message)
}

/// The sheet of each fracture face. A sheet is a connected part of a fracture that goes straight on where the
/// fracture branches, since one group of a mesh may hold many fractures.
fn sheets(mesh: &Mesh, network: &Network) -> Vec<u32> {
    let mut sheets = DisjointSets::new(network.faces.len());
    for faces in network.ridge_faces.rows() {
        for index in widen(faces) {
            let fracture = network.face_fractures[index];
            let others = widen(faces).filter(|&other| other != index && network.face_fractures[other] == fracture);
            let branches = others.clone().count() > 1;
            for other in others {
                if !branches || are_parallel(mesh, network.faces[index], network.faces[other]) {
                    sheets.join(index, other);
                }
            }
        }
    }
    sheets.into_labels().0
}

impl<'a> MissFinder<'a> {
    fn new(mesh: &'a Mesh, network: &'a Network) -> Self {
        let boundary = if mesh.has_rock() { mesh.boundary_faces() } else { Vec::new() };
        let targets = [network.faces.clone(), boundary].concat();
        let tree = BoxTree::new(targets.len(), |target| Bounds::of(mesh.face_points(targets[target] as usize)));
        let mut finder = Self { mesh, network, targets, tree, sheets: sheets(mesh, network), meetings: HashSet::new() };
        if mesh.dimension == 3 {
            finder.find_meetings();
        }
        finder
    }

    fn find_meetings(&mut self) {
        let network = self.network;
        for ridge in (0..network.ridges.len()).filter(|&ridge| network.ridges[ridge].kind != RidgeKind::Inner) {
            let sheets = widen(&network.ridge_faces[ridge]).map(|index| self.sheets[index]);
            for own in sheets.clone() {
                let others = sheets.clone().filter(|&other| other != own).map(Obstacle::Sheet);
                let sides =
                    widen(&network.ridge_boundary[ridge]).map(|face| Obstacle::Boundary(self.mesh.box_side(face)));
                self.meetings.extend(others.chain(sides).map(|obstacle| (own, obstacle)));
            }
        }
    }

    fn nearest_miss(&self, ridge: usize) -> Option<Miss> {
        let index = self.network.ridge_faces[ridge][0] as usize;
        let own = self.network.face(index);
        let fracture_of = |face: usize| self.network.index_of(face).map(|index| self.network.face_fractures[index]);
        let tip = self.segment(self.network.ridges[ridge].ends);
        let reach = NEAR * self.mesh.face_size(own);
        let around_tip = Bounds::of([tip.0, tip.1]).grown(reach);
        let mut nearest: Option<Miss> = None;
        self.tree.near(&around_tip, |target| {
            let face = self.targets[target] as usize;
            if !around_tip.meets(&Bounds::of(self.mesh.face_points(face))) || self.share_a_vertex(face, own) {
                return;
            }
            let is_own_plane = fracture_of(face) == fracture_of(own) && self.are_coplanar(face, own);
            if is_own_plane || self.meetings.contains(&(self.sheets[index], self.obstacle_of(face))) {
                return;
            }
            let gap = self.gap(tip, face);
            if gap < reach.min(NEAR * self.mesh.face_size(face)) && nearest.as_ref().is_none_or(|miss| gap < miss.gap) {
                nearest = Some(Miss { gap, ridge, face });
            }
        });
        nearest
    }

    fn obstacle_of(&self, face: usize) -> Obstacle {
        match self.network.index_of(face) {
            Some(index) => Obstacle::Sheet(self.sheets[index]),
            None => Obstacle::Boundary(self.mesh.box_side(face)),
        }
    }

    /// The distance between a tip and a face.
    fn gap(&self, tip: (Point, Point), face: usize) -> f64 {
        let to_edges = self.mesh.face_ridges(face).map(|ends| segment_distance(tip, self.segment(ends)));
        let to_inside = Patch::with(|patch| {
            patch.set_face(self.mesh, face);
            patch.distance(&tip.0).min(patch.distance(&tip.1))
        });
        to_edges.fold(to_inside, f64::min)
    }

    fn are_coplanar(&self, face: usize, other: usize) -> bool {
        let mesh = self.mesh;
        let normal = mesh.face_vector(face).normalize();
        let offset = mesh.face_centre(other) - mesh.face_centre(face);
        // Snapping may have bent a fracture a little.
        mesh.dimension == 3
            && normal.cross(&mesh.face_vector(other).normalize()).norm() < 1e-2
            && normal.dot(&offset).abs() < 1e-2 * offset.norm()
    }

    fn share_a_vertex(&self, face: usize, other: usize) -> bool {
        self.mesh.face_vertices[face].iter().any(|vertex| self.mesh.face_vertices[other].contains(vertex))
    }

    fn segment(&self, [a, b]: [u32; 2]) -> (Point, Point) {
        (self.mesh.points[a as usize], self.mesh.points[b as usize])
    }
}
