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
    let mix = |&vertex: &u32| {
        let bits = (u64::from(vertex) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let bits = (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits ^ bits >> 32
    };
    vertices.iter().map(mix).fold(0, u64::wrapping_add)
}

#[inline]
fn lowest(vertices: &[u32]) -> u32 {
    vertices.iter().copied().fold(NONE, u32::min)
}

/// The faces, numbered by their lowest vertex.
pub struct Faces {
    pub vertices: Table,
    pub cells: Vec<[u32; 2]>,
    pub of_cells: Table,
    pub overshared: Vec<u32>,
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
    /// Its vertices in the scratch list.
    span: Range<u32>,
}

/// The faces of a range of vertices, numbered from 0.
#[derive(Default)]
struct Batch {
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
        let cells_at = || {
            let lowest_vertices = Table::build(rows.len(), |cell, row| {
                let start = row.len();
                shapes[cell].for_each_face(&rows[cell], |face| {
                    if !row[start..].contains(&lowest(face)) {
                        row.push(lowest(face));
                    }
                });
            });
            lowest_vertices.transposed(vertex_count)
        };
        let blank =
            || Table::build(rows.len(), |cell, row| shapes[cell].for_each_face(&rows[cell], |_| row.push(NONE)));
        let (cells_at, mut of_cells) = rayon::join(cells_at, blank);
        let batch = |vertices| Batch::at(vertices, &cells_at, shapes, rows, &of_cells);
        let mut batches: Vec<Batch> = chunks(vertex_count).map(batch).collect();

        let (mut offsets, mut count) = (Vec::new(), 0);
        for batch in &batches {
            offsets.push(count);
            count += batch.cells.len() as u32;
        }
        let entries: Vec<_> = (0..of_cells.items().len()).into_par_iter().map(|_| AtomicU32::new(NONE)).collect();
        batches.par_iter_mut().zip(&offsets).for_each(|(batch, offset)| {
            for [entry, face] in std::mem::take(&mut batch.entries) {
                entries[entry as usize].store(face + offset, Relaxed);
            }
        });
        of_cells.items_mut().par_iter_mut().zip(entries).for_each(|(face, entry)| *face = entry.into_inner());
        let shifted = |list: fn(&Batch) -> &Vec<u32>| -> Vec<u32> {
            batches
                .iter()
                .zip(&offsets)
                .flat_map(|(batch, offset)| list(batch).iter().map(move |f| f + offset))
                .collect()
        };
        let (overshared, folded) = (shifted(|batch| &batch.overshared), shifted(|batch| &batch.folded));
        let mut first_at = shifted(|batch| &batch.first_at);
        first_at.push(count);
        let (vertices, cells): (Vec<_>, Vec<_>) = batches.into_iter().map(|b| (b.vertices, b.cells)).unzip();
        let (vertices, cells) = rayon::join(|| Table::concat(&vertices), || cells.concat());
        Self { vertices, cells, of_cells, overshared, folded, first_at }
    }

    /// The face with these vertices, in any order.
    pub fn find(&self, vertices: &[u32]) -> Option<u32> {
        let (vertex, wanted) = (lowest(vertices) as usize, fingerprint(vertices));
        let mut candidates = self.first_at[vertex]..self.first_at[vertex + 1];
        candidates.find(|&face| fingerprint(&self.vertices[face as usize]) == wanted)
    }
}

impl Batch {
    fn at(vertices: Range<usize>, cells_at: &Table, shapes: &[Shape], rows: &Table, of_cells: &Table) -> Self {
        let mut batch = Self::default();
        let (mut halves, mut scratch) = (Vec::new(), Vec::new());
        for vertex in vertices {
            halves.clear();
            scratch.clear();
            for cell in widen(&cells_at[vertex]) {
                let mut entry = of_cells.span(cell).start as u32;
                shapes[cell].for_each_face(&rows[cell], |face| {
                    if lowest(face) as usize == vertex {
                        let span = scratch.len() as u32..(scratch.len() + face.len()) as u32;
                        scratch.extend_from_slice(face);
                        halves.push(HalfFace { fingerprint: fingerprint(face), cell: cell as u32, entry, span });
                    }
                    entry += 1;
                });
            }
            halves.sort_unstable_by_key(|half| (half.fingerprint, half.entry));
            batch.first_at.push(batch.cells.len() as u32);
            for copies in halves.chunk_by(|a, b| a.fingerprint == b.fingerprint) {
                batch.add(copies, &scratch);
            }
        }
        batch
    }

    fn add(&mut self, copies: &[HalfFace], scratch: &[u32]) {
        let face = self.cells.len() as u32;
        let vertices = |half: &HalfFace| &scratch[half.span.start as usize..half.span.end as usize];
        self.vertices.push(vertices(&copies[0]).iter().copied());
        self.cells.push([copies[0].cell, copies.get(1).map_or(NONE, |second| second.cell)]);
        self.entries.extend(copies.iter().map(|half| [half.entry, face]));
        match copies {
            [_] => {}
            [first, second] if are_opposed(vertices(first), vertices(second)) => {}
            [_, _] => self.folded.push(face),
            _ => self.overshared.push(face),
        }
    }
}

/// Whether two copies of a face run in opposite senses, as they do between cells side by side.
fn are_opposed(first: &[u32], second: &[u32]) -> bool {
    match second.iter().position(|&vertex| vertex == first[0]) {
        Some(0) => first.len() > 2 && second[second.len() - 1] == first[1],
        Some(at) => second[at - 1] == first[1],
        None => false,
    }
}
