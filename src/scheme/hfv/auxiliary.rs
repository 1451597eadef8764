//! Multigrid's first coarse space on meshes with slivers: the functions that are linear on each cell.
//!
//! On simplices, HFV's faces hold a function that is linear on each cell and continuous at the centres of
//! the faces. A sliver puts a large energy on one combination of its faces, with both signs, which
//! aggregates of faces cannot respect. A continuous linear function does, and there is one for each vertex.
//! This is an auxiliary space method. [`super::slivers`] finds the places where that space falls short.
//!
//! The space has a *node* for each vertex class and each joint of the fractures' vertices. Where the
//! exchange ties a trace to its fracture, the classes of the trace take the fracture's nodes. Likewise, the
//! branches that a crossing ties together share theirs.

use super::Hfv;
use super::slivers::{has_slivers, sliver_rows};
use crate::index::{Branch, FaceId, FaceSide, RidgeId, UnknownId};
use crate::linalg::AuxiliarySpace;
use crate::network::Domain;
use crate::problem::Problem;
use crate::scheme::{Joints, is_resistive};
use crate::system::RowNumbering;
use crate::table::{DisjointSets, NONE, Table, slot_of, widen};

/// `None` unless all cells are simplices, and enough of them are slivers.
pub fn vertex_space(scheme: &Hfv, problem: &Problem, rows: &RowNumbering) -> Option<AuxiliarySpace> {
    let domain = &*scheme.domain;
    let has_rock = domain.mesh.has_rock();
    if !has_slivers(&domain.mesh) {
        return None;
    }
    let nodes = Nodes::new(scheme, problem, rows);
    let mut means = RowMeans::new(rows, nodes.count());
    for face in FaceId::up_to(domain.mesh.face_count()).filter(|_| has_rock) {
        means.set(scheme.trace_unknown(face, FaceSide::First), nodes.on_trace(face, FaceSide::First));
    }
    for face in domain.fracture_faces() {
        if has_rock {
            let mesh_face = domain.mesh_face(face);
            means.set(scheme.trace_unknown(mesh_face, FaceSide::Second), nodes.on_trace(mesh_face, FaceSide::Second));
            means.set(scheme.fracture_faces.of(face), nodes.joints.of_faces[face.index()].iter().copied());
        }
        for branch in domain.branches_of(face) {
            means.set(scheme.ridge_unknown(&scheme.joints.of_faces, branch), nodes.on_ridge(branch));
        }
    }
    for ridge in resistive_ridges(problem) {
        let branch = domain.first_branch_at(ridge);
        means.set(scheme.ridge_unknown(&scheme.joints.crossings, branch), nodes.on_ridge(branch));
    }
    Some(means.into_space(sliver_rows(scheme, rows)))
}

fn resistive_ridges(problem: &Problem) -> impl Iterator<Item = RidgeId> + '_ {
    RidgeId::up_to(problem.domain.network.ridges.len()).filter(|&ridge| is_resistive(problem, ridge))
}

/// The joints at the ends of a branch's ridge, among those at vertices.
fn joints_on_ridge<'a>(domain: &'a Domain, joints: &'a Joints, branch: Branch) -> impl Iterator<Item = u32> + 'a {
    let corners = &domain.mesh.face_vertices[domain.mesh_face(branch.face).index()];
    let joints = &joints.of_faces[branch.face.index()];
    domain.ends_of(domain.ridge_of(branch)).map(move |end| joints[slot_of(corners, end.stored())])
}

/// The joints at the fractures' vertices, with those of tied branches made one.
fn merged_joints(scheme: &Hfv, problem: &Problem, rows: &RowNumbering) -> Joints {
    let domain = &*problem.domain;
    let mut joints = Joints::at_vertices(domain, problem.physics.junctions);
    let mut same_node = DisjointSets::new(joints.count);
    for ridge in resistive_ridges(problem) {
        let crossing = rows.root(scheme.ridge_unknown(&scheme.joints.crossings, domain.first_branch_at(ridge)));
        let is_tied = |&branch: &Branch| rows.root(scheme.ridge_unknown(&scheme.joints.of_faces, branch)) == crossing;
        let mut tied = domain.branches_at(ridge).filter(is_tied);
        let Some(first) = tied.next() else { continue };
        for other in tied {
            for (a, b) in joints_on_ridge(domain, &joints, first).zip(joints_on_ridge(domain, &joints, other)) {
                same_node.join(a as usize, b as usize);
            }
        }
    }
    for joint in joints.of_faces.items_mut() {
        *joint = same_node.root(*joint as usize) as u32;
    }
    joints
}

/// The nodes: the joints first, then the classes.
struct Nodes<'a> {
    domain: &'a Domain,
    joints: Joints,
    of_classes: Vec<u32>,
}

impl<'a> Nodes<'a> {
    fn new(scheme: &'a Hfv, problem: &Problem, rows: &RowNumbering) -> Self {
        let domain = &*scheme.domain;
        let joints = merged_joints(scheme, problem, rows);
        let mut of_classes: Vec<u32> = (joints.count as u32..).take(domain.classes.len()).collect();
        for face in domain.fracture_faces().filter(|_| domain.mesh.has_rock()) {
            let mesh_face = domain.mesh_face(face);
            for side in FaceSide::BOTH {
                if rows.is_difference(scheme.trace_unknown(mesh_face, side)) {
                    for (class, &joint) in domain.classes_on(mesh_face, side).zip(&joints.of_faces[face.index()]) {
                        of_classes[class.index()] = joint;
                    }
                }
            }
        }
        Self { domain, joints, of_classes }
    }

    /// Some may be unused.
    fn count(&self) -> usize {
        self.joints.count + self.of_classes.len()
    }

    fn on_trace(&self, face: FaceId, side: FaceSide) -> impl Iterator<Item = u32> {
        self.domain.classes_on(face, side).map(|class| self.of_classes[class.index()])
    }

    fn on_ridge(&self, branch: Branch) -> impl Iterator<Item = u32> {
        joints_on_ridge(self.domain, &self.joints, branch)
    }
}

/// Each row as the mean of some nodes.
struct RowMeans<'a> {
    rows: &'a RowNumbering,
    /// By row, padded with [`NONE`]. A jump has no nodes, as it is zero in the space.
    nodes: Vec<[u32; 3]>,
    /// Whether each node touches a given pressure, and so is zero.
    is_fixed: Vec<bool>,
}

impl<'a> RowMeans<'a> {
    fn new(rows: &'a RowNumbering, node_count: usize) -> Self {
        Self { rows, nodes: vec![[NONE; 3]; rows.count()], is_fixed: vec![false; node_count] }
    }

    fn set(&mut self, unknown: UnknownId, nodes: impl Iterator<Item = u32>) {
        if self.rows.is_difference(unknown) {
            return;
        }
        let row = self.rows.row_of(unknown);
        for (place, node) in nodes.enumerate() {
            match row {
                Some(row) => self.nodes[row][place] = node,
                None => self.is_fixed[node as usize] = true,
            }
        }
    }

    /// Numbers the free nodes in the order of the rows, which keeps coupled ones close together.
    fn into_space(self, sliver_rows: Vec<u32>) -> AuxiliarySpace {
        let mut numbers = vec![NONE; self.is_fixed.len()];
        let mut count = 0;
        let mut sources = Table::default();
        let mut weights = Vec::with_capacity(self.nodes.len());
        let mut free = Vec::new();
        for padded in &self.nodes {
            let nodes = &padded[..padded.partition_point(|&node| node != NONE)];
            for node in widen(nodes).filter(|&node| !self.is_fixed[node]) {
                if numbers[node] == NONE {
                    numbers[node] = count;
                    count += 1;
                }
                free.push(numbers[node]);
            }
            sources.push(free.drain(..));
            weights.push(1.0 / nodes.len().max(1) as f64);
        }
        AuxiliarySpace { sources, weights, differences: vec![false; count as usize], sliver_rows }
    }
}
