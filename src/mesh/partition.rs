//! Splits a mesh into balanced parts with small interfaces, by METIS.

use std::sync::Arc;

use super::diagnose::{self, Finding};
use super::{Block, Elements, Mesh, Order, Part, Shape};
use crate::comm::Communicator;
use crate::error::{Result, ensure, invalid};
use crate::geometry::{Bounds, Point};
use crate::table::{NONE, Table, indices_where, present, widen};

pub struct Partition<'a> {
    mesh: &'a Mesh,
    pub count: usize,
    /// Each cell's part.
    pub owners: Vec<u32>,
    components: (Vec<u32>, usize),
}

/// One part with its ghosts, as it is stored or sent.
pub struct Piece {
    pub rank: usize,
    pub count: usize,
    /// Of the whole mesh.
    pub bounds: Bounds,
    pub normal: Point,
    pub component_count: usize,
    /// A cell's tag is its place in `cells`.
    pub elements: Elements,
    /// Each cell's number in the whole mesh, tag, owner and connected piece, by increasing number.
    pub cells: Vec<[u64; 4]>,
}

impl<'a> Partition<'a> {
    /// Also refuses the faults that no single part could see.
    pub fn new(mesh: &'a Mesh, count: usize) -> Result<Self> {
        let cells = mesh.cell_count();
        ensure!((1..=cells).contains(&count), "a mesh of {cells} cells can have from 1 to {cells} parts, not {count}");
        Finding::forbid(diagnose::hidden_walls(mesh).into_iter().chain(diagnose::nonconforming(mesh, |_| true)))?;
        let mut owners = vec![0i32; cells];
        if count > 1 {
            let graph = Table::build(cells, |cell, row| {
                let others =
                    widen(&mesh.cell_faces[cell]).map(|face| mesh.face_cells[face][1 - mesh.side_of(face, cell)]);
                let mut others: Vec<u32> = others.filter(|&other| other != NONE).collect();
                others.sort_unstable();
                others.dedup();
                row.extend(others);
            });
            let starts: Vec<i32> = [0].iter().chain(graph.ends()).map(|&start| start as i32).collect();
            let failed = |error: &dyn std::error::Error| invalid!("METIS could not partition the mesh: {error}");
            let graph = metis::Graph::new(1, count as i32, &starts, bytemuck::cast_slice(graph.items()))
                .map_err(|e| failed(&e))?;
            graph.set_option(metis::option::Seed(1)).part_recursive(&mut owners).map_err(|e| failed(&e))?;
        }
        let mut partition =
            Self { mesh, count, owners: bytemuck::cast_slice(&owners).to_vec(), components: mesh.components() };
        // METIS may leave a part of a tiny mesh empty; runs of the space-filling order never do.
        if partition.sizes().contains(&0) {
            partition.owners = (0..cells).map(|cell| (cell * count / cells) as u32).collect();
        }
        Ok(partition)
    }

    pub fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.count];
        widen(&self.owners).for_each(|owner| sizes[owner] += 1);
        sizes
    }

    /// The number of faces between parts.
    pub fn cut(&self) -> usize {
        let is_cut = |&&[a, b]: &&[u32; 2]| present(b).is_some_and(|b| self.owners[a as usize] != self.owners[b]);
        self.mesh.face_cells.iter().filter(is_cut).count()
    }

    pub fn piece(&self, rank: usize) -> Piece {
        let mesh = self.mesh;
        let mark = |cells: &[u32]| {
            let mut marked = vec![false; mesh.vertex_count()];
            widen(cells).flat_map(|cell| widen(&mesh.cell_vertices[cell])).for_each(|vertex| marked[vertex] = true);
            marked
        };
        let is_own = mark(&indices_where(mesh.cell_count(), |cell| self.owners[cell] as usize == rank));
        let touches = |vertices: &[u32]| widen(vertices).any(|vertex| is_own[vertex]);
        let cells = indices_where(mesh.cell_count(), |cell| touches(&mesh.cell_vertices[cell]));
        let is_kept = mark(&cells);
        let (vertices, mut local) = (indices_where(is_kept.len(), |vertex| is_kept[vertex]), vec![NONE; is_kept.len()]);
        widen(&vertices).zip(0..).for_each(|(vertex, index)| local[vertex] = index);

        let renumbered = |row: &[u32]| widen(row).map(|vertex| local[vertex]).collect::<Vec<_>>();
        let groups = |label: u32| mesh.labels[label as usize].as_slice();
        let solids = widen(&cells).zip(0..).map(|(cell, place)| {
            (
                mesh.shapes[cell],
                groups(mesh.cell_labels[cell]),
                place,
                mesh.cell_row(cell, &renumbered(&mesh.cell_vertices[cell])),
            )
        });
        let faces = mesh.face_labels.iter().map(|&(face, label)| (&mesh.face_vertices[face as usize], label));
        let faces = faces
            .filter(|(row, _)| touches(row))
            .map(|(row, label)| (Shape::of_loop(row.len()), groups(label), 0, renumbered(row)));
        let record =
            |cell: usize| [cell as u64, mesh.cell_tags[cell], self.owners[cell].into(), self.components.0[cell].into()];
        Piece {
            rank,
            count: self.count,
            bounds: mesh.bounds,
            normal: mesh.normal,
            component_count: self.components.1,
            elements: Elements {
                points: widen(&vertices).map(|vertex| mesh.points[vertex]).collect(),
                node_tags: widen(&vertices).map(|vertex| mesh.vertex_tags[vertex]).collect(),
                blocks: Elements::sort_into_blocks(solids.chain(faces)),
                groups: mesh.groups.clone(),
                provenance: mesh.provenance,
            },
            cells: widen(&cells).map(record).collect(),
        }
    }
}

impl Piece {
    pub fn into_mesh(self, comm: Arc<dyn Communicator>) -> Result<Mesh> {
        let is_whole = |block: &Block| {
            block.shape != Shape::Polyhedron
                || block.nodes.rows().all(|row| super::loops(row).all(|face| face.len() >= 3))
        };
        let damaged = || invalid!("the part is damaged; run `fissura partition` again");
        self.elements.blocks.iter().all(is_whole).then_some(()).ok_or_else(damaged)?;
        let mut mesh = Mesh::connect(self.elements, Order::Given)?;
        let fits = |cell: &[u64; 4]| cell[2] < self.count as u64 && cell[3] < self.component_count as u64;
        (mesh.cell_tags.iter().copied().eq(0..self.cells.len() as u64) && self.cells.iter().all(fits))
            .then_some(())
            .ok_or_else(damaged)?;
        let mut own_vertices = vec![false; mesh.vertex_count()];
        for (cell, _) in self.cells.iter().enumerate().filter(|(_, record)| record[2] == self.rank as u64) {
            widen(&mesh.cell_vertices[cell]).for_each(|vertex| own_vertices[vertex] = true);
        }
        let column = |k: usize| self.cells.iter().map(move |record| record[k]);
        (mesh.bounds, mesh.normal, mesh.cell_tags) = (self.bounds, self.normal, column(1).collect());
        mesh.part = Some(Part {
            comm,
            cell_numbers: column(0).collect(),
            cell_owners: column(2).map(|owner| owner as u32).collect(),
            cell_components: column(3).map(|component| component as u32).collect(),
            component_count: self.component_count,
            own_vertices,
        });
        diagnose::require_sound_cells(&mesh).map(|()| mesh)
    }
}
