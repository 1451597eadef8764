//! Splits and flips the edges of a mesh of fractures alone.

use smallvec::SmallVec;

use crate::geometry::{Point, around};
use crate::mesh::{LooseFace, Mesh, Subdivision};
use crate::mesher::convert::Frame;
use crate::mesher::noise_in;
use crate::table::{NONE, present, slot_of, widen};

/// An edge waits for any edge of its faces that is this many times longer.
const STRETCH: f64 = 4.0;

pub struct EditableFaces<'a> {
    pub mesh: &'a Mesh,
    /// In the mesher's coordinates.
    pub points: Vec<Point>,
    /// Those of the fractures and of the boundary.
    pub faces: Vec<LooseFace>,
    faces_at: Vec<SmallVec<[u32; 8]>>,
    /// Links each of the mesh's faces to all that were split from it.
    next_part: Vec<u32>,
}

/// As [`crate::mesher::bisect`] does with rock.
pub fn bisect(mesh: &Mesh, role_of: &dyn Fn(usize) -> Option<u64>, edges: &[[u32; 2]], most: usize) -> Subdivision {
    let mut editable = EditableFaces::new(mesh);
    for &edge in edges {
        if editable.faces.len() < most && editable.length(edge) > 1000.0 * noise_in(&mesh.bounds) {
            editable.bisect(edge, STRETCH);
        }
    }
    editable.flip_around_new_vertices(role_of, &|_| false);
    editable.into_subdivision()
}

impl<'a> EditableFaces<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let frame = Frame::of(mesh);
        let faces_at = mesh.face_vertices.transposed(mesh.vertex_count());
        Self {
            mesh,
            points: mesh.points.iter().map(|point| frame.to_working(point)).collect(),
            faces: (0..mesh.face_count()).map(|face| mesh.loose_face(face)).collect(),
            faces_at: faces_at.rows().map(SmallVec::from_slice).collect(),
            next_part: vec![NONE; mesh.face_count()],
        }
    }

    pub fn into_subdivision(mut self) -> Subdivision {
        let frame = Frame::of(self.mesh);
        self.points.iter_mut().for_each(|point| *point = frame.to_world(point));
        self.faces.retain(|face| !face.corners.is_empty());
        self.mesh.with_faces_alone(&self.points, self.faces)
    }

    pub fn ends_of(&self, edge: [u32; 2]) -> [Point; 2] {
        edge.map(|end| self.points[end as usize])
    }

    pub fn length(&self, edge: [u32; 2]) -> f64 {
        let [from, to] = self.ends_of(edge);
        (to - from).norm()
    }

    pub fn edges_of(&self, face: usize) -> impl Iterator<Item = [u32; 2]> + '_ {
        around(&self.faces[face].corners).map(|(a, b)| [a.min(b), a.max(b)])
    }

    pub fn points_of(&self, face: usize) -> Vec<Point> {
        widen(&self.faces[face].corners).map(|corner| self.points[corner]).collect()
    }

    /// The faces that have all of some vertices.
    pub fn faces_with(&self, vertices: &[u32]) -> SmallVec<[usize; 6]> {
        let has_all = |&face: &usize| vertices.iter().all(|vertex| self.faces[face].corners.contains(vertex));
        widen(&self.faces_at[vertices[0] as usize]).filter(has_all).collect()
    }

    /// What one of the mesh's faces has been split into, if no edge has been flipped.
    pub fn parts_of(&self, face: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(face), |&part| present(self.next_part[part]))
    }

    /// Returns the new vertex, which is `share` of the way along the edge.
    pub fn split(&mut self, edge @ [a, b]: [u32; 2], share: f64) -> u32 {
        let [from, to] = self.ends_of(edge);
        let middle = self.points.len() as u32;
        self.points.push(from + (to - from) * share);
        self.faces_at.push(SmallVec::new());
        for face in self.faces_with(&edge) {
            let copy = self.faces.len();
            self.faces.push(self.faces[face].clone());
            widen(&self.faces[face].corners).for_each(|corner| self.faces_at[corner].push(copy as u32));
            let next = std::mem::replace(&mut self.next_part[face], copy as u32);
            self.next_part.push(next);
            self.replace_corner(face, b, middle);
            self.replace_corner(copy, a, middle);
        }
        middle
    }

    fn replace_corner(&mut self, face: usize, old: u32, new: u32) {
        let slot = slot_of(&self.faces[face].corners, old);
        self.faces[face].corners[slot] = new;
        self.faces_at[old as usize].retain(|own| *own as usize != face);
        self.faces_at[new as usize].push(face as u32);
    }

    /// Halves an edge, if it is still there. Any edge of its faces that is `stretch` times longer goes first (Rivara, 1984).
    pub fn bisect(&mut self, edge: [u32; 2], stretch: f64) {
        let mut waiting = vec![edge];
        while let Some(&edge) = waiting.last() {
            let beside = self.faces_with(&edge).into_iter().flat_map(|face| self.edges_of(face));
            match beside.max_by(|&a, &b| self.length(a).total_cmp(&self.length(b))) {
                None => _ = waiting.pop(),
                Some(longest) if self.length(longest) > stretch * self.length(edge) => waiting.push(longest),
                Some(_) => _ = self.split(edge, 0.5),
            }
        }
    }

    /// Makes the triangles there Delaunay again (Lawson, 1977). Faces of different roles are not mixed.
    pub fn flip_around_new_vertices(
        &mut self,
        role_of: &dyn Fn(usize) -> Option<u64>,
        must_stay: &dyn Fn([u32; 2]) -> bool,
    ) {
        let touched = self.faces_at[self.mesh.vertex_count()..].iter().flat_map(|faces| widen(faces));
        let mut waiting = crate::table::sorted_set(touched.flat_map(|face| self.edges_of(face)));
        while let Some(edge @ [a, b]) = waiting.pop() {
            let [first, second] = self.faces_with(&edge)[..] else { continue };
            let apex = |face: usize| self.faces[face].corners.iter().copied().find(|corner| !edge.contains(corner));
            let (Some(c), Some(d)) = (apex(first), apex(second)) else { continue };
            let kind = |face: usize| (self.faces[face].label, role_of(self.faces[face].parent as usize));
            if self.gains_by_flip(edge, [c, d])
                && kind(first) == kind(second)
                && !must_stay(edge)
                && self.faces_with(&[c, d]).is_empty()
            {
                self.replace_corner(first, b, d);
                self.replace_corner(second, a, c);
                waiting.extend([[a, c], [c, b], [b, d], [d, a]]);
            }
        }
    }

    /// Whether two triangles are in one plane, and their angles opposite the edge add up to more than 180 degrees.
    fn gains_by_flip(&self, edge: [u32; 2], apexes: [u32; 2]) -> bool {
        let ([a, b], [c, d]) = (self.ends_of(edge), self.ends_of(apexes));
        // The angles γ and δ at the apexes add up to more than π if cot γ + cot δ < 0.
        let normals = [(a - c).cross(&(b - c)), (b - d).cross(&(a - d))];
        let cotangents = [(a - c).dot(&(b - c)) / normals[0].norm(), (a - d).dot(&(b - d)) / normals[1].norm()];
        // Both are lengths: how far the apexes are apart across the mean plane, and about how far a flip would move it.
        let twist = (normals[0] + normals[1]).normalize().dot(&(d - c)).abs();
        let fold = normals[0].cross(&normals[1]).norm() / ((normals[0] + normals[1]).norm() * (b - a).norm());
        let is_flat = normals[0].dot(&normals[1]) > 0.0 && twist.max(fold) <= noise_in(&self.mesh.bounds);
        is_flat && cotangents[0] + cotangents[1] < -1e-3 * (1.0 + cotangents[0].abs())
    }
}
