//! Cuts warped faces into triangles, for schemes that need planar faces.

use rayon::prelude::*;

use super::Mesh;
use crate::geometry::{Point, around};
use crate::table::{Table, present, widen};

/// The warp past which a face is cut.
const PLANAR: f64 = 1e-10;

impl Mesh {
    /// How far a face's vertices are from one plane, as a share of its size. Zero up to rounding.
    pub(crate) fn warp(&self, face: usize) -> f64 {
        if self.face_vertices[face].len() <= 3 {
            return 0.0;
        }
        let normal = self.face_vector(face).normalize();
        let centre = self.face_centre(face);
        let height = self.face_points(face).map(|point| normal.dot(&(point - centre)).abs()).fold(0.0, f64::max);
        (height - self.bounds.noise()).max(0.0) / self.face_size(face)
    }

    /// The same cells with every warped face cut, and the face that each new one comes from; `None`
    /// if no face is warped. A face may be cut around a new vertex, which is no corner of its cells.
    pub(crate) fn with_planar_faces(&self) -> Option<(Self, Vec<u32>)> {
        let is_warped: Vec<bool> =
            (0..self.face_count()).into_par_iter().map(|face| self.warp(face) > PLANAR).collect();
        if !is_warped.contains(&true) {
            return None;
        }
        let mut mesh = self.clone();
        let mut face_vertices = Table::default();
        let mut parents = Vec::new();
        for (face, corners) in self.face_vertices.rows().enumerate() {
            if !is_warped[face] {
                face_vertices.push(corners.iter().copied());
            } else if let Some(apex) = self.fan_apex(face) {
                for triangle in fan(corners, apex) {
                    face_vertices.push(triangle);
                }
            } else {
                // These are triangles of the submesh, so both cells stay star-shaped.
                let centre = mesh.add_vertex(self.face_centre(face), self.sees_face(face));
                for (a, b) in around(corners) {
                    face_vertices.push([centre, a, b]);
                }
            }
            parents.resize(face_vertices.len(), face as u32);
        }
        mesh.replace_faces(face_vertices, &parents);
        Some((mesh, parents))
    }

    /// Adds a vertex that no file has. `is_own` matters in a part.
    fn add_vertex(&mut self, point: Point, is_own: bool) -> u32 {
        self.points.push(point);
        self.vertex_tags.push(0);
        if let Some(part) = &mut self.part {
            part.own_vertices.push(is_own);
        }
        self.points.len() as u32 - 1
    }

    /// Each new face takes the cells and the label of its parent.
    fn replace_faces(&mut self, face_vertices: Table, parents: &[u32]) {
        let children = Table::from_pairs(self.face_count(), widen(parents).zip(0..));
        self.cell_faces = Table::build(self.cell_count(), |cell, row| {
            for face in widen(&self.cell_faces[cell]) {
                row.extend_from_slice(&children[face]);
            }
        });
        self.face_cells = widen(parents).map(|face| self.face_cells[face]).collect();
        self.face_vertices = face_vertices;
        for (face, label) in std::mem::take(&mut self.face_labels) {
            for &child in &children[face as usize] {
                self.face_labels.push((child, label));
            }
        }
    }

    /// The first corner whose fan leaves both cells well shaped. Such a fan has two triangles fewer than
    /// one from the centre.
    fn fan_apex(&self, face: usize) -> Option<usize> {
        let corners = &self.face_vertices[face];
        let cells = self.face_cells[face].into_iter().filter_map(present);
        let cell_centres: Vec<Point> = cells.map(|cell| self.cell_centre(cell)).collect();
        (0..corners.len()).find(|&apex| self.is_balanced_fan(face, apex, &cell_centres))
    }

    /// Whether the cone from each cell's centre over each triangle has at least a third of its fair share
    /// of the cone over the face.
    fn is_balanced_fan(&self, face: usize, apex: usize, cell_centres: &[Point]) -> bool {
        let corners = &self.face_vertices[face];
        let least_share = 1.0 / (3 * (corners.len() - 2)) as f64;
        for centre in cell_centres {
            let whole_cone = self.face_vector(face).dot(&(self.face_centre(face) - centre));
            let has_its_share = |triangle: [u32; 3]| {
                let [a, b, c] = triangle.map(|vertex| self.points[vertex as usize]);
                let cone = (b - a).cross(&(c - a)).dot(&(a - centre)) / 2.0;
                cone / whole_cone >= least_share
            };
            if !fan(corners, apex).all(has_its_share) {
                return false;
            }
        }
        true
    }
}

/// The triangles that join one corner of a loop to the others.
fn fan(corners: &[u32], apex: usize) -> impl Iterator<Item = [u32; 3]> {
    let after_apex = move |steps: usize| corners[(apex + steps) % corners.len()];
    (1..corners.len() - 1).map(move |k| [corners[apex], after_apex(k), after_apex(k + 1)])
}
