//! One part of a mesh as it is stored or sent, and the mesh that a rank makes of it.

use std::sync::Arc;

use super::{Block, Elements, Mesh, Order, Part, Shape, diagnose, loops};
use crate::comm::Communicator;
use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point};

const DAMAGED: &str = "the part is damaged; run `fissura partition` again";

/// One part with its ghosts.
pub struct Piece {
    pub rank: usize,
    /// The number of parts.
    pub count: usize,
    /// Of the whole mesh.
    pub bounds: Bounds,
    pub normal: Point,
    pub component_count: usize,
    /// A cell's tag is its place in `cells`.
    pub elements: Elements,
    /// The words of each cell's [`CellRecord`], by increasing number.
    pub cells: Vec<[u64; 4]>,
}

/// What a cell is in the whole mesh.
#[derive(Clone, Copy)]
pub struct CellRecord {
    pub number: u64,
    pub tag: u64,
    pub owner: u64,
    /// Its connected component of the domain.
    pub component: u64,
}

impl CellRecord {
    /// As a stored part holds it.
    pub fn to_words(self) -> [u64; 4] {
        [self.number, self.tag, self.owner, self.component]
    }

    fn from_words([number, tag, owner, component]: [u64; 4]) -> Self {
        Self { number, tag, owner, component }
    }
}

impl Piece {
    pub fn into_mesh(self, comm: Arc<dyn Communicator>) -> Result<Mesh> {
        let Self { rank, count, bounds, normal, component_count, elements, cells } = self;
        let cells: Vec<CellRecord> = cells.into_iter().map(CellRecord::from_words).collect();
        ensure!(elements.blocks.iter().all(has_whole_faces), "{DAMAGED}");
        let mut mesh = Mesh::connect(elements, Order::Given)?;
        let has_one_record_per_cell = mesh.cell_tags.iter().copied().eq(0..cells.len() as u64);
        let is_in_range = |cell: &CellRecord| cell.owner < count as u64 && cell.component < component_count as u64;
        ensure!(has_one_record_per_cell && cells.iter().all(is_in_range), "{DAMAGED}");

        let own_cells = (0..cells.len()).filter(|&cell| cells[cell].owner == rank as u64);
        let own_vertices = mesh.vertices_in(own_cells);
        mesh.bounds = bounds;
        mesh.normal = normal;
        mesh.cell_tags = cells.iter().map(|cell| cell.tag).collect();
        mesh.part = Some(Part {
            comm,
            cell_numbers: cells.iter().map(|cell| cell.number).collect(),
            cell_owners: cells.iter().map(|cell| cell.owner as u32).collect(),
            cell_components: cells.iter().map(|cell| cell.component as u32).collect(),
            component_count,
            own_vertices,
        });
        diagnose::require_sound_cells(&mesh)?;
        Ok(mesh)
    }
}

/// Whether each face of each polyhedron has three corners or more.
fn has_whole_faces(block: &Block) -> bool {
    block.shape != Shape::Polyhedron || block.nodes.rows().flat_map(loops).all(|face| face.len() >= 3)
}
