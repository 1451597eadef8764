//! Splits cells of any shape into triangles or tetrahedra, conformingly.
//!
//! A face is fanned from its lowest vertex, and a cell is coned from its lowest vertex over the faces
//! that do not hold it. That adds no vertex. Where it would make a flat or inverted simplex, the
//! face's or cell's centre is used instead.

use std::collections::HashMap;

use super::{Elements, Mesh, Shape};
use crate::error::Result;
use crate::geometry::{Point, Simplex, area_vector, around};
use crate::table::{NONE, widen};

/// The least share of its face or cell that a simplex on a lowest vertex must have.
const LEAST_SHARE: f64 = 1e-3;

/// A mesh of simplices, and what each of its cells and faces is a part of.
pub struct Subdivision {
    pub mesh: Mesh,
    pub cell_parents: Vec<u32>,
    /// [`NONE`] for a face inside a cell.
    pub face_parents: Vec<u32>,
}

impl Mesh {
    pub(crate) fn is_simplicial(&self) -> bool {
        self.shapes.iter().all(|shape| matches!(shape, Shape::Triangle | Shape::Tetrahedron))
    }

    /// No split has fewer: a cell's first simplex takes `dimension + 1` of its vertices, and each other at most one more.
    pub(crate) fn least_simplex_count(&self) -> usize {
        let of_cells: usize = self.cell_vertices.rows().map(|vertices| vertices.len() - self.dimension).sum();
        of_cells.max(self.bulk_count())
    }

    /// The same domain and groups in simplices. Each keeps the tag of the cell that it is part of.
    pub(crate) fn in_simplices(&self) -> Result<Subdivision> {
        let mut points = self.points.clone();
        let fans: Vec<Vec<[u32; 3]>> = (0..self.face_count()).map(|face| self.fan(face, &mut points)).collect();
        let cones: Vec<Vec<[u32; 4]>> =
            (0..self.cell_count()).map(|cell| self.cone(cell, &fans, &mut points)).collect();

        // Until the new mesh is connected, tags say where each cell and vertex comes from.
        let groups = |label: u32| self.labels[label as usize].as_slice();
        let cell_shape = if self.dimension == 3 { Shape::Tetrahedron } else { Shape::Triangle };
        let mut elements = Vec::new();
        for &(face, label) in &self.face_labels {
            for piece in &fans[face as usize] {
                elements.push((Shape::of_loop(self.dimension), groups(label), face.into(), &piece[..self.dimension]));
            }
        }
        for (cell, cone) in cones.iter().enumerate() {
            for simplex in cone {
                elements.push((cell_shape, groups(self.cell_labels[cell]), cell as u64, &simplex[..=self.dimension]));
            }
        }
        let elements =
            elements.into_iter().map(|(shape, groups, tag, nodes)| (shape, groups, tag, nodes.iter().copied()));
        let mut mesh = Self::new(Elements {
            node_tags: (0..points.len() as u64).collect(),
            points,
            blocks: [self.marks.clone(), Elements::sort_into_blocks(elements)].concat(),
            groups: self.groups.clone(),
            provenance: self.provenance,
        })?;

        let cell_parents: Vec<u32> = mesh.cell_tags.iter().map(|&tag| tag as u32).collect();
        let face_parents = face_parents(&mesh, &fans);
        mesh.cell_tags = widen(&cell_parents).map(|parent| self.cell_tags[parent]).collect();
        let last_tag = self.vertex_tags.iter().copied().max().unwrap_or(0);
        for tag in &mut mesh.vertex_tags {
            *tag = self.vertex_tags.get(*tag as usize).copied().unwrap_or(last_tag + *tag);
        }
        Ok(Subdivision { mesh, cell_parents, face_parents })
    }

    /// A face's simplices, oriented like it, each with the fan's hub first. A centre is added to `points`.
    fn fan(&self, face: usize, points: &mut Vec<Point>) -> Vec<[u32; 3]> {
        let corners = &self.face_vertices[face];
        if let [a, b] = *corners {
            return vec![[a, b, NONE]];
        }
        let from_hub = |hub: u32| -> Vec<[u32; 3]> {
            around(corners).filter(|&(a, b)| a != hub && b != hub).map(|(a, b)| [hub, a, b]).collect()
        };
        let whole = self.face_vector(face);
        let has_area = |triangle: &[u32; 3]| {
            area_vector(widen(triangle).map(|vertex| self.points[vertex])).dot(&whole)
                > LEAST_SHARE * whole.norm_squared()
        };
        let fan = from_hub(corners.iter().copied().min().unwrap_or(NONE));
        if fan.iter().all(has_area) {
            return fan;
        }
        points.push(self.face_centre(face));
        from_hub(points.len() as u32 - 1)
    }

    /// A cell's simplices, positively oriented. A centre is added to `points`.
    fn cone(&self, cell: usize, fans: &[Vec<[u32; 3]>], points: &mut Vec<Point>) -> Vec<[u32; 4]> {
        let from_apex = |apex: u32| {
            let mut simplices = Vec::new();
            for face in widen(&self.cell_faces[cell]) {
                let is_outward = self.side_of(face, cell) == 0;
                for &[a, b, c] in fans[face].iter().filter(|piece| !piece.contains(&apex)) {
                    simplices.push(if is_outward { [apex, a, b, c] } else { [apex, b, a, c] });
                }
            }
            simplices
        };
        let least = LEAST_SHARE * self.cell_measure(cell).0;
        let has_volume = |vertices: &[u32; 4]| {
            let corners = vertices.map(|vertex| points.get(vertex as usize).copied().unwrap_or_default());
            Simplex { dimension: self.dimension, corners }.signed_measure(&self.normal) > least
        };
        let cone = from_apex(self.cell_vertices[cell].iter().copied().min().unwrap_or(NONE));
        if cone.iter().all(has_volume) {
            return cone;
        }
        points.push(self.cell_centre(cell));
        from_apex(points.len() as u32 - 1)
    }
}

/// For each face of a mesh whose vertex tags are the vertices of `fans`, the fan that has it.
fn face_parents(mesh: &Mesh, fans: &[Vec<[u32; 3]>]) -> Vec<u32> {
    let sorted = |mut corners: [u32; 3]| {
        corners.sort_unstable();
        corners
    };
    let mut parent_of = HashMap::new();
    for (parent, fan) in (0..).zip(fans) {
        parent_of.extend(fan.iter().map(|&piece| (sorted(piece), parent)));
    }
    let parent = |vertices: &[u32]| {
        let corner =
            |place: usize| vertices.get(place).map_or(NONE, |&vertex| mesh.vertex_tags[vertex as usize] as u32);
        parent_of.get(&sorted([0, 1, 2].map(corner))).copied().unwrap_or(NONE)
    };
    mesh.face_vertices.rows().map(parent).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Bounds;
    use crate::mesh::grid::{Grid, Pattern};

    #[test]
    fn every_shape_becomes_conforming_simplices_of_the_same_volume() {
        use Pattern::{Hex, Polygon, Polyhedron, Prism, Pyramid, Quad};
        for pattern in [Hex, Prism, Pyramid, Polyhedron, Quad, Polygon] {
            let (corners, counts): (&[f64], _) = match pattern.dimension() {
                3 => (&[0., 0., 0., 1., 2., 3.], [3, 2, 2]),
                _ => (&[0., 0., 2., 3.], [3, 2, 1]),
            };
            let grid = Grid { bounds: Bounds::from_corners(corners).unwrap(), counts, pattern };
            let whole = Mesh::new(grid.elements().unwrap()).unwrap();
            let mesh = whole.in_simplices().unwrap().mesh;
            assert!((mesh.cell_count() / 4..=mesh.cell_count()).contains(&whole.least_simplex_count()), "{pattern:?}");
            assert_eq!(mesh.least_simplex_count(), mesh.cell_count());
            assert!(mesh.is_simplicial() && (mesh.volume() - 6.0).abs() < 1e-13, "{pattern:?}");
            assert!(widen(&mesh.boundary_faces()).all(|face| mesh.box_side(face).is_some()), "{pattern:?}");
        }
    }
}
