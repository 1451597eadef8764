//! Vertex classes: the sets of cells around a vertex that no fracture separates.

use rayon::prelude::*;

use super::Network;
use crate::mesh::Mesh;
use crate::table::{DisjointSets, Table, indices_where, present, slot_of, widen};

/// Two cells around a vertex are in one class when a chain of plain faces that contain the vertex
/// links them. Each vertex's first class has the vertex's own number; the others follow.
#[derive(Clone)]
pub struct Classes {
    /// The class at each corner of each cell, in the order of [`Mesh::cell_vertices`].
    pub of_cells: Table,
    pub vertices: Vec<u32>,
}

impl Classes {
    pub fn new(mesh: &Mesh, network: &Network) -> Self {
        // Only a vertex on a fracture, or on the boundary (where a domain may be pinched), can split.
        let mut may_split = vec![false; mesh.vertex_count()];
        for face in widen(&network.faces).chain(widen(&mesh.boundary_faces())) {
            widen(&mesh.face_vertices[face]).for_each(|vertex| may_split[vertex] = mesh.sees_vertex(vertex));
        }
        let corners = |cell: usize| widen(&mesh.cell_vertices[cell]).filter(|&vertex| may_split[vertex]);
        let near = indices_where(mesh.cell_count(), |cell| corners(cell).next().is_some());
        let pairs = near.iter().flat_map(|&cell| corners(cell as usize).map(move |vertex| (vertex, cell)));
        let cells_at = Table::from_pairs(mesh.vertex_count(), pairs);

        let split = |vertex: usize| {
            let cells = &cells_at[vertex];
            let mut sets = DisjointSets::new(cells.len());
            for (k, cell) in widen(cells).enumerate() {
                for face in widen(&mesh.cell_faces[cell]) {
                    let [first, second] = mesh.face_cells[face];
                    let links = first as usize == cell && present(second).is_some() && network.index_of(face).is_none();
                    if links && mesh.face_vertices[face].contains(&(vertex as u32)) {
                        sets.join(k, slot_of(cells, second));
                    }
                }
            }
            let (labels, count) = sets.into_labels();
            (count > 1).then_some((vertex, labels, count))
        };
        let splits: Vec<_> =
            (0..mesh.vertex_count()).into_par_iter().filter(|&v| may_split[v]).filter_map(split).collect();

        let mut classes =
            Self { of_cells: mesh.cell_vertices.clone(), vertices: (0..mesh.vertex_count() as u32).collect() };
        for (vertex, labels, count) in splits {
            let before = classes.vertices.len() as u32 - 1;
            classes.vertices.extend(std::iter::repeat_n(vertex as u32, count - 1));
            for (cell, label) in widen(&cells_at[vertex]).zip(labels).filter(|&(_, label)| label > 0) {
                let corner = mesh.cell_vertices.span(cell).start + slot_of(&mesh.cell_vertices[cell], vertex as u32);
                classes.of_cells.items_mut()[corner] = before + label;
            }
        }
        classes
    }

    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    /// The class of each vertex of a face, seen from the cell on one side.
    pub fn on_face<'a>(&'a self, mesh: &'a Mesh, face: usize, side: usize) -> impl Iterator<Item = u32> + 'a {
        let cell = mesh.face_cells[face][side] as usize;
        mesh.face_vertices[face].iter().map(move |&v| self.of_cells[cell][slot_of(&mesh.cell_vertices[cell], v)])
    }
}
