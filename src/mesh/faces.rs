//! Finds the faces of a mesh. The copies of a face meet at its lowest vertex, where there are
//! only a few others, so no global hash map is needed and vertices can be taken in parallel.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::Shape;
use crate::table::{NONE, Table, chunks, widen};

/// A 64-bit hash of a set of vertices that does not depend on their order.
#[inline]
pub fn fingerprint(vertices: &[u32]) -> u64 {
    vertices.iter().copied().map(scramble).fold(0, u64::wrapping_add)
}

/// Spreads a number's bits over a word, by two rounds of multiplying and folding.
#[inline]
fn scramble(vertex: u32) -> u64 {
    let bits = (u64::from(vertex) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ (bits >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits ^ (bits >> 32)
}

#[inline]
fn lowest(vertices: &[u32]) -> u32 {
    vertices.iter().copied().fold(NONE, u32::min)
}

/// The faces, numbered by their lowest vertex.
pub struct Faces {
    pub vertices: Table,
    pub cells: Vec<[u32; 2]>,
    /// Each cell's faces.
    pub of_cells: Table,
    /// Faces of more than two cells.
    pub overshared: Vec<u32>,
    /// Faces with both cells on the same side.
    pub folded: Vec<u32>,
    /// The first face whose lowest vertex is each vertex, and the number of faces at the end.
    first_at: Vec<u32>,
}

/// One cell's copy of a face.
struct HalfFace {
    fingerprint: u64,
    cell: u32,
    /// Its place in [`Faces::of_cells`].
    entry: u32,
    /// Where its vertices are in [`HalfFaces::vertices`].
    span: Range<u32>,
}

/// The copies of the faces whose lowest vertex is one vertex. The buffers are reused for the next.
#[derive(Default)]
struct HalfFaces {
    halves: Vec<HalfFace>,
    vertices: Vec<u32>,
}

/// The cells, as the search for faces reads them.
struct CellRows<'a> {
    shapes: &'a [Shape],
    rows: &'a Table,
}

/// The faces of a range of vertices, numbered from 0.
#[derive(Default)]
struct FaceBatch {
    vertices: Table,
    cells: Vec<[u32; 2]>,
    first_at: Vec<u32>,
    /// Pairs of a place in [`Faces::of_cells`] and its face.
    entries: Vec<[u32; 2]>,
    overshared: Vec<u32>,
    folded: Vec<u32>,
}

impl Faces {
    /// `rows` holds each cell's positively oriented nodes, as in a [`super::Block`].
    pub fn of(shapes: &[Shape], rows: &Table, vertex_count: usize) -> Self {
        let cells = CellRows { shapes, rows };
        let (cells_at, mut of_cells) =
            rayon::join(|| cells.lowest_vertices().transposed(vertex_count), || cells.blank_face_table());
        let mut batches: Vec<FaceBatch> =
            chunks(vertex_count).map(|vertices| FaceBatch::at(vertices, &cells, &cells_at, &of_cells)).collect();

        let mut first_faces = Vec::new();
        let mut count = 0;
        for batch in &batches {
            first_faces.push(count);
            count += batch.cells.len() as u32;
        }
        fill_face_table(&mut of_cells, &mut batches, &first_faces);

        let mut overshared = Vec::new();
        let mut folded = Vec::new();
        let mut first_at = Vec::with_capacity(vertex_count + 1);
        let mut vertex_tables = Vec::new();
        let mut cell_lists = Vec::new();
        for (batch, first_face) in batches.into_iter().zip(first_faces) {
            overshared.extend(batch.overshared.iter().map(|face| first_face + face));
            folded.extend(batch.folded.iter().map(|face| first_face + face));
            first_at.extend(batch.first_at.iter().map(|face| first_face + face));
            vertex_tables.push(batch.vertices);
            cell_lists.push(batch.cells);
        }
        first_at.push(count);
        let (vertices, cells) = rayon::join(|| Table::concat(&vertex_tables), || cell_lists.concat());
        Self { vertices, cells, of_cells, overshared, folded, first_at }
    }

    /// The face with these vertices, in any order.
    pub fn find(&self, vertices: &[u32]) -> Option<u32> {
        let vertex = lowest(vertices) as usize;
        let wanted = fingerprint(vertices);
        let mut candidates = self.first_at[vertex]..self.first_at[vertex + 1];
        candidates.find(|&face| fingerprint(&self.vertices[face as usize]) == wanted)
    }
}

/// Moves the batches' entries into the table of each cell's faces. They lie anywhere in it, so the
/// threads write them through atomics.
fn fill_face_table(of_cells: &mut Table, batches: &mut [FaceBatch], first_faces: &[u32]) {
    let entries: Vec<_> = (0..of_cells.items().len()).into_par_iter().map(|_| AtomicU32::new(NONE)).collect();
    batches.par_iter_mut().zip(first_faces).for_each(|(batch, first_face)| {
        for [entry, face] in std::mem::take(&mut batch.entries) {
            entries[entry as usize].store(first_face + face, Relaxed);
        }
    });
    of_cells.items_mut().par_iter_mut().zip(entries).for_each(|(face, entry)| *face = entry.into_inner());
}

impl CellRows<'_> {
    #[inline]
    fn for_each_face(&self, cell: usize, visit: impl FnMut(&[u32])) {
        self.shapes[cell].for_each_face(&self.rows[cell], visit);
    }

    /// For each cell, the vertices that are the lowest of one of its faces.
    fn lowest_vertices(&self) -> Table {
        Table::build(self.rows.len(), |cell, items| self.push_lowest_vertices(cell, items))
    }

    #[inline]
    fn push_lowest_vertices(&self, cell: usize, items: &mut Vec<u32>) {
        let start = items.len();
        self.for_each_face(cell, |face| {
            let vertex = lowest(face);
            if !items[start..].contains(&vertex) {
                items.push(vertex);
            }
        });
    }

    /// For each cell, [`NONE`] for each of its faces.
    fn blank_face_table(&self) -> Table {
        Table::build(self.rows.len(), |cell, items| self.for_each_face(cell, |_| items.push(NONE)))
    }
}

impl HalfFaces {
    /// Takes the faces of the `around` cells whose lowest vertex is `vertex`, with the copies of each side by side.
    #[inline]
    fn gather(&mut self, vertex: usize, around: &[u32], cells: &CellRows, of_cells: &Table) {
        self.halves.clear();
        self.vertices.clear();
        for cell in widen(around) {
            let mut entry = of_cells.span(cell).start as u32;
            cells.for_each_face(cell, |face| {
                if lowest(face) as usize == vertex {
                    self.push(face, cell as u32, entry);
                }
                entry += 1;
            });
        }
        self.halves.sort_unstable_by_key(|half| (half.fingerprint, half.entry));
    }

    #[inline]
    fn push(&mut self, face: &[u32], cell: u32, entry: u32) {
        let start = self.vertices.len() as u32;
        self.vertices.extend_from_slice(face);
        let span = start..self.vertices.len() as u32;
        self.halves.push(HalfFace { fingerprint: fingerprint(face), cell, entry, span });
    }

    #[inline]
    fn vertices_of(&self, half: &HalfFace) -> &[u32] {
        &self.vertices[half.span.start as usize..half.span.end as usize]
    }
}

impl FaceBatch {
    /// `cells_at` holds, for each vertex, the cells in which it is the lowest vertex of a face.
    fn at(vertices: Range<usize>, cells: &CellRows, cells_at: &Table, of_cells: &Table) -> Self {
        let mut batch = Self::default();
        let mut gathered = HalfFaces::default();
        for vertex in vertices {
            gathered.gather(vertex, &cells_at[vertex], cells, of_cells);
            batch.first_at.push(batch.cells.len() as u32);
            for copies in gathered.halves.chunk_by(|a, b| a.fingerprint == b.fingerprint) {
                batch.add_face(copies, &gathered);
            }
        }
        batch
    }

    /// The face takes its sense from its first copy.
    fn add_face(&mut self, copies: &[HalfFace], gathered: &HalfFaces) {
        let face = self.cells.len() as u32;
        let second_cell = copies.get(1).map_or(NONE, |second| second.cell);
        self.vertices.push(gathered.vertices_of(&copies[0]).iter().copied());
        self.cells.push([copies[0].cell, second_cell]);
        self.entries.extend(copies.iter().map(|half| [half.entry, face]));
        match copies {
            [_] => {}
            [first, second] if are_opposed(gathered.vertices_of(first), gathered.vertices_of(second)) => {}
            [_, _] => self.folded.push(face),
            _ => self.overshared.push(face),
        }
    }
}

/// Whether two copies of a face run in opposite senses, as they do between cells side by side.
fn are_opposed(first: &[u32], second: &[u32]) -> bool {
    // What follows a vertex in one copy must precede it in the other. A segment does not wrap around.
    match second.iter().position(|&vertex| vertex == first[0]) {
        Some(0) => first.len() > 2 && second[second.len() - 1] == first[1],
        Some(at) => second[at - 1] == first[1],
        None => false,
    }
}
