//! Splits a mesh into balanced parts with small interfaces, by METIS.

pub use super::piece::Piece;

use super::diagnose::{self, Finding};
use super::piece::CellRecord;
use super::{Block, Elements, Mesh, Shape};
use crate::error::{Error, Result, ensure, invalid};
use crate::table::{NONE, Table, indices_where, sorted_set, widen};

pub struct Partition<'a> {
    mesh: &'a Mesh,
    pub count: usize,
    /// Each cell's part.
    pub owners: Vec<u32>,
    /// Each cell's connected component of the domain.
    components: Vec<u32>,
    component_count: usize,
}

impl<'a> Partition<'a> {
    /// Also refuses the faults that no single part could see.
    pub fn new(mesh: &'a Mesh, count: usize) -> Result<Self> {
        let cells = mesh.cell_count();
        ensure!((1..=cells).contains(&count), "a mesh of {cells} cells can have from 1 to {cells} parts, not {count}");
        Finding::forbid(diagnose::hidden_walls(mesh))?;
        Finding::forbid(diagnose::nonconforming(mesh, |_| true))?;
        let owners = if count > 1 { split_graph(&neighbours(mesh), count)? } else { vec![0; cells] };
        let (components, component_count) = mesh.components();
        let mut partition = Self { mesh, count, owners, components, component_count };
        // METIS may leave a part of a tiny mesh empty; runs of the space-filling order never do.
        if partition.sizes().contains(&0) {
            partition.owners = (0..cells).map(|cell| (cell * count / cells) as u32).collect();
        }
        Ok(partition)
    }

    /// The number of cells in each part.
    pub fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.count];
        for owner in widen(&self.owners) {
            sizes[owner] += 1;
        }
        sizes
    }

    /// The number of faces between parts.
    pub fn cut(&self) -> usize {
        let is_cut = |[a, b]: [u32; 2]| b != NONE && self.owners[a as usize] != self.owners[b as usize];
        self.mesh.face_cells.iter().filter(|&&cells| is_cut(cells)).count()
    }

    /// A rank's own cells and, as ghosts, those that share a vertex with them.
    pub fn piece(&self, rank: usize) -> Piece {
        let mesh = self.mesh;
        let own_cells = indices_where(mesh.cell_count(), |cell| self.owners[cell] as usize == rank);
        let is_own_vertex = mesh.vertices_in(widen(&own_cells));
        let cells = indices_where(mesh.cell_count(), |cell| touches(&mesh.cell_vertices[cell], &is_own_vertex));
        let is_kept_vertex = mesh.vertices_in(widen(&cells));
        let vertices = indices_where(mesh.vertex_count(), |vertex| is_kept_vertex[vertex]);
        let elements = Elements {
            points: widen(&vertices).map(|vertex| mesh.points[vertex]).collect(),
            node_tags: widen(&vertices).map(|vertex| mesh.vertex_tags[vertex]).collect(),
            blocks: self.blocks(&cells, &vertices, &is_own_vertex),
            groups: mesh.groups.clone(),
            provenance: mesh.provenance,
        };
        Piece {
            rank,
            count: self.count,
            bounds: mesh.bounds,
            normal: mesh.normal,
            component_count: self.component_count,
            elements,
            cells: widen(&cells).map(|cell| self.record(cell).to_words()).collect(),
        }
    }

    /// The cells, and the grouped faces that touch an own vertex, with nodes that are places in `vertices`.
    fn blocks(&self, cells: &[u32], vertices: &[u32], is_own_vertex: &[bool]) -> Vec<Block> {
        let mesh = self.mesh;
        let mut node_of_vertex = vec![NONE; mesh.vertex_count()];
        for (node, vertex) in widen(vertices).enumerate() {
            node_of_vertex[vertex] = node as u32;
        }
        let cell_elements = widen(cells).enumerate().map(|(place, cell)| {
            let corners = renumbered(&mesh.cell_vertices[cell], &node_of_vertex);
            let groups = mesh.groups_of(mesh.cell_labels[cell]);
            (mesh.shapes[cell], groups, place as u64, mesh.cell_row(cell, &corners))
        });
        let mut face_elements = Vec::new();
        for &(face, label) in &mesh.face_labels {
            let row = &mesh.face_vertices[face as usize];
            if touches(row, is_own_vertex) {
                let corners = renumbered(row, &node_of_vertex);
                face_elements.push((Shape::of_loop(row.len()), mesh.groups_of(label), 0, corners));
            }
        }
        Elements::sort_into_blocks(cell_elements.chain(face_elements))
    }

    fn record(&self, cell: usize) -> CellRecord {
        CellRecord {
            number: cell as u64,
            tag: self.mesh.cell_tags[cell],
            owner: self.owners[cell].into(),
            component: self.components[cell].into(),
        }
    }
}

fn touches(vertices: &[u32], is_own_vertex: &[bool]) -> bool {
    widen(vertices).any(|vertex| is_own_vertex[vertex])
}

fn renumbered(vertices: &[u32], node_of_vertex: &[u32]) -> Vec<u32> {
    widen(vertices).map(|vertex| node_of_vertex[vertex]).collect()
}

/// For each cell, the cells that share a face with it, in order.
fn neighbours(mesh: &Mesh) -> Table {
    Table::build(mesh.cell_count(), |cell, row| {
        let across = widen(&mesh.cell_faces[cell]).map(|face| mesh.cell_across(face, cell));
        row.extend(sorted_set(across.filter(|&other| other != NONE)));
    })
}

/// The part of each of a graph's nodes, by recursive bisection.
fn split_graph(neighbours: &Table, count: usize) -> Result<Vec<u32>> {
    let mut starts = vec![0];
    starts.extend(neighbours.ends().iter().map(|&end| end as i32));
    let adjacency = bytemuck::cast_slice(neighbours.items());
    let graph = metis::Graph::new(1, count as i32, &starts, adjacency).map_err(metis_failed)?;
    let mut owners = vec![0i32; neighbours.len()];
    graph.set_option(metis::option::Seed(1)).part_recursive(&mut owners).map_err(metis_failed)?;
    Ok(bytemuck::cast_slice(&owners).to_vec())
}

fn metis_failed(error: impl std::error::Error) -> Error {
    invalid!("METIS could not partition the mesh: {error}")
}
