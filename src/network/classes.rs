//! Vertex classes: the sets of cells around a vertex that no fracture separates (the paper's section 4.1).

use rayon::prelude::*;

use super::Network;
use crate::index::{CellId, ClassId, VertexId};
use crate::mesh::Mesh;
use crate::table::{DisjointSets, NONE, Table, indices_where, slot_of, widen};

/// Two cells around a vertex are in one class when a chain of plain faces that contain the vertex
/// links them. Each vertex's first class has the vertex's own number; the others follow.
#[derive(Clone)]
pub struct Classes {
    /// The class at each corner of each cell, in the order of [`Mesh::cell_vertices`].
    pub of_cells: Table,
    /// The vertex of each class.
    pub vertices: Vec<u32>,
}

/// A vertex with several classes.
struct SplitVertex {
    vertex: VertexId,
    /// For each cell around it, which of its classes the cell is in.
    labels: Vec<u32>,
    class_count: usize,
}

impl Classes {
    pub fn new(mesh: &Mesh, network: &Network) -> Self {
        if !mesh.has_rock() {
            return Self { of_cells: Table::default(), vertices: Vec::new() };
        }
        let cells_at = cells_at_splittable_vertices(mesh, network);
        let splits: Vec<SplitVertex> = (0..mesh.vertex_count())
            .into_par_iter()
            .filter(|&vertex| !cells_at[vertex].is_empty())
            .map(|vertex| group_cells(mesh, network, VertexId::new(vertex), &cells_at[vertex]))
            .filter(|split| split.class_count > 1)
            .collect();

        let mut of_cells = mesh.cell_vertices.clone();
        let mut vertices: Vec<u32> = (0..mesh.vertex_count() as u32).collect();
        for SplitVertex { vertex, labels, class_count } in splits {
            let second_class = vertices.len() as u32;
            vertices.extend(std::iter::repeat_n(vertex.stored(), class_count - 1));
            for (cell, label) in widen(&cells_at[vertex.index()]).zip(labels) {
                if label > 0 {
                    let corner = of_cells.span(cell).start + slot_of(&mesh.cell_vertices[cell], vertex.stored());
                    of_cells.items_mut()[corner] = second_class + label - 1;
                }
            }
        }
        Self { of_cells, vertices }
    }

    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    /// The class at each corner of a cell.
    #[inline]
    pub fn of_cell(&self, cell: CellId) -> impl ExactSizeIterator<Item = ClassId> + '_ {
        ClassId::each(&self.of_cells[cell.index()])
    }

    /// The class that a cell is in at one of its vertices.
    #[inline]
    pub fn at_corner(&self, mesh: &Mesh, cell: CellId, vertex: VertexId) -> ClassId {
        let corner = slot_of(&mesh.cell_vertices[cell.index()], vertex.stored());
        ClassId::new(self.of_cells[cell.index()][corner] as usize)
    }
}

/// The cells around each vertex that may split: one on a fracture, or on the boundary, where a domain
/// may be pinched. The rows of the other vertices are empty.
fn cells_at_splittable_vertices(mesh: &Mesh, network: &Network) -> Table {
    let mut may_split = vec![false; mesh.vertex_count()];
    for face in widen(&network.faces).chain(widen(&mesh.boundary_faces())) {
        for vertex in widen(&mesh.face_vertices[face]) {
            may_split[vertex] = mesh.sees_vertex(vertex);
        }
    }
    let may_split_vertex = |vertex: usize| may_split[vertex];
    let near = indices_where(mesh.cell_count(), |cell| widen(&mesh.cell_vertices[cell]).any(may_split_vertex));
    let corners = near.iter().flat_map(|&cell| widen(&mesh.cell_vertices[cell as usize]).zip(std::iter::repeat(cell)));
    Table::from_pairs(mesh.vertex_count(), corners.filter(|&(vertex, _)| may_split[vertex]))
}

/// Sorts the cells around a vertex into its classes.
fn group_cells(mesh: &Mesh, network: &Network, vertex: VertexId, cells: &[u32]) -> SplitVertex {
    let mut sets = DisjointSets::new(cells.len());
    for (place, cell) in widen(cells).enumerate() {
        for face in widen(&mesh.cell_faces[cell]) {
            let [first, second] = mesh.face_cells[face];
            let is_link = first as usize == cell && second != NONE && network.index_of(face).is_none();
            if is_link && mesh.face_vertices[face].contains(&vertex.stored()) {
                sets.join(place, slot_of(cells, second));
            }
        }
    }
    let (labels, class_count) = sets.into_labels();
    SplitVertex { vertex, labels, class_count }
}
