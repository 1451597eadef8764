//! Cuts warped faces into triangles, for schemes that need planar faces.

use rayon::prelude::*;

use super::Mesh;
use crate::geometry::{Bounds, Point};
use crate::table::{Table, widen};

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

    /// The same cells and vertices with every warped face cut, and the face that each new one
    /// comes from; `None` if no face is warped.
    pub(crate) fn with_planar_faces(&self) -> Option<(Self, Vec<u32>)> {
        let is_warped: Vec<bool> = (0..self.face_count()).into_par_iter().map(|f| self.warp(f) > 1e-10).collect();
        if !is_warped.contains(&true) {
            return None;
        }
        let (mut face_vertices, mut parents) = (Table::default(), Vec::new());
        for (face, &is_warped) in is_warped.iter().enumerate() {
            if is_warped {
                self.triangles(face).into_iter().for_each(|triangle| face_vertices.push(triangle));
            } else {
                face_vertices.push(self.face_vertices[face].iter().copied());
            }
            parents.resize(face_vertices.len(), face as u32);
        }
        let children = Table::from_pairs(self.face_count(), widen(&parents).zip(0..));
        let labelled = |&(face, label): &(u32, u32)| children[face as usize].iter().map(move |&child| (child, label));
        let mesh = Self {
            cell_faces: Table::build(self.cell_count(), |cell, row| {
                row.extend(widen(&self.cell_faces[cell]).flat_map(|face| &children[face]));
            }),
            face_vertices,
            face_cells: widen(&parents).map(|face| self.face_cells[face]).collect(),
            face_labels: self.face_labels.iter().flat_map(labelled).collect(),
            ..self.clone()
        };
        Some((mesh, parents))
    }

    /// The fan of a face whose smallest cone from either cell's centre is largest.
    fn triangles(&self, face: usize) -> Vec<[u32; 3]> {
        let corners = &self.face_vertices[face];
        let count = corners.len();
        let fan = |apex: usize| (1..count - 1).map(move |k| [0, k, k + 1].map(|k| corners[(apex + k) % count]));
        let cells = self.face_cells[face].map(crate::table::present);
        let centres = cells.map(|cell| cell.map(|cell| self.cell_centre(cell)));
        let smaller_cone = |triangle: [u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| self.points[vertex as usize]);
            let cone =
                |(centre, sign): (&Option<Point>, f64)| Some(sign * (b - a).cross(&(c - a)).dot(&(a - (*centre)?)));
            centres.iter().zip([1.0, -1.0]).filter_map(cone).fold(f64::INFINITY, f64::min)
        };
        let quality = |&apex: &usize| fan(apex).map(smaller_cone).fold(f64::INFINITY, f64::min);
        // Opposite corners of a quadrilateral give the same fan.
        let apexes = 0..if count == 4 { 2 } else { count };
        fan(apexes.max_by(|a, b| quality(a).total_cmp(&quality(b))).unwrap_or(0)).collect()
    }
}
