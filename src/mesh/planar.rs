//! Cuts warped faces into triangles, for schemes that need planar faces.

use rayon::prelude::*;

use super::Mesh;
use crate::geometry::{Bounds, around};
use crate::table::{Table, present, widen};

impl Mesh {
    /// How far a face's vertices are from one plane, as a share of its size. Zero up to rounding.
    pub(crate) fn warp(&self, face: usize) -> f64 {
        if self.face_vertices[face].len() <= 3 {
            return 0.0;
        }
        let (normal, centre) = (self.face_vector(face).normalize(), self.face_centre(face));
        let height = self.face_points(face).map(|point| normal.dot(&(point - centre)).abs()).fold(0.0, f64::max);
        (height - self.bounds.noise()).max(0.0) / Bounds::of(self.face_points(face)).diagonal()
    }

    /// The same cells with every warped face cut, and the face that each new one comes from; `None`
    /// if no face is warped. A face may be cut around a new vertex, which is no corner of its cells.
    pub(crate) fn with_planar_faces(&self) -> Option<(Self, Vec<u32>)> {
        let is_warped: Vec<bool> = (0..self.face_count()).into_par_iter().map(|face| self.warp(face) > 1e-10).collect();
        if !is_warped.contains(&true) {
            return None;
        }
        let (mut mesh, mut face_vertices, mut parents) = (self.clone(), Table::default(), Vec::new());
        for (face, corners) in self.face_vertices.rows().enumerate() {
            if !is_warped[face] {
                face_vertices.push(corners.iter().copied());
            } else if let Some(fan) = self.corner_fan(face) {
                fan.for_each(|triangle| face_vertices.push(triangle));
            } else {
                // These are triangles of the submesh, so both cells stay star-shaped.
                around(corners).for_each(|(a, b)| face_vertices.push([mesh.points.len() as u32, a, b]));
                mesh.points.push(self.face_centre(face));
                mesh.vertex_tags.push(0);
                mesh.part.iter_mut().for_each(|part| part.own_vertices.push(self.sees_face(face)));
            }
            parents.resize(face_vertices.len(), face as u32);
        }
        let children = Table::from_pairs(self.face_count(), widen(&parents).zip(0..));
        let labelled = |&(face, label): &(u32, u32)| children[face as usize].iter().map(move |&child| (child, label));
        mesh.cell_faces = Table::build(self.cell_count(), |cell, row| {
            row.extend(widen(&self.cell_faces[cell]).flat_map(|face| &children[face]))
        });
        mesh.face_cells = widen(&parents).map(|face| self.face_cells[face]).collect();
        (mesh.face_vertices, mesh.face_labels) = (face_vertices, self.face_labels.iter().flat_map(labelled).collect());
        Some((mesh, parents))
    }

    /// A fan from one corner, which has two triangles fewer than one from the centre; if there is
    /// one whose cones from both cells' centres are at least a third of their fair share.
    fn corner_fan(&self, face: usize) -> Option<impl Iterator<Item = [u32; 3]>> {
        let corners = &self.face_vertices[face];
        let count = corners.len();
        let fan = move |apex: usize| (1..count - 1).map(move |k| [0, k, k + 1].map(|k| corners[(apex + k) % count]));
        let centres = self.face_cells[face].map(|cell| present(cell).map(|cell| self.cell_centre(cell)));
        let is_sound = |triangle: [u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| self.points[vertex as usize]);
            centres.iter().flatten().all(|centre| {
                let whole = self.face_vector(face).dot(&(self.face_centre(face) - centre));
                (b - a).cross(&(c - a)).dot(&(a - centre)) / 2.0 / whole >= 1.0 / (3 * (count - 2)) as f64
            })
        };
        (0..count).map(fan).find(|triangles| triangles.clone().all(is_sound))
    }
}
