//! Assembles local terms into a sparse matrix, and a forcing into its right-hand side.
//!
//! Each block of rows gathers the terms that touch it, so threads share nothing and sums have a
//! fixed order. Terms on the border of a block are computed once for each block.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::couplings::dot;
use super::terms::offsets_of;
use super::{Couplings, Forcing, LinearSolver, RowNumbering, Terms};
use crate::error::Result;
use crate::index::UnknownId;
use crate::linalg::{AuxiliarySpace, Matrix, RowWriter, Solver, prefetch};
use crate::progress::Observer;
use crate::table::{CHUNK, Table, chunks, ordered_batches, widen};

/// The matrix of some terms, on the unknowns that are neither given nor eliminated.
pub struct System<'a, T> {
    pub terms: &'a T,
    pub rows: Arc<RowNumbering>,
    pub matrix: Matrix,
}

impl<'a, T: Terms> System<'a, T> {
    /// Also returns the [`Self::right_hand_side`] of one forcing, which comes almost free while the local matrices
    /// are at hand.
    pub fn assemble(terms: &'a T, rows: Arc<RowNumbering>, forcing: &Forcing) -> (Self, Vec<f64>) {
        let height = Matrix::block_height(rows.count());
        let terms_of_blocks = terms_of_blocks(terms, &rows, height);
        let assemble_block = |block: Range<usize>, writer: &mut RowWriter, buffers: &mut BlockBuffers<T::Scratch>| {
            let BlockBuffers { scratch, expansion, fragments } = buffers;
            let mut rhs = vec![0.0; block.len()];
            for term in widen(&terms_of_blocks[block.start / height]) {
                let couplings = condensed(terms, term, scratch);
                let offsets = offsets_of(&forcing.offsets, terms, term);
                expansion.set(couplings, &rows);
                fragments.add(couplings, expansion, &block);
                for entry in expansion.free_within(&block) {
                    rhs[entry.row as usize - block.start] += expansion.load_on(entry, couplings, offsets, forcing);
                }
            }
            fragments.drain_into(block.len(), writer);
            rhs
        };
        let (matrix, rhs_of_blocks) = Matrix::from_blocks([rows.count(); 2], BlockBuffers::default, assemble_block);
        let mut rhs = rhs_of_blocks.concat();
        rows.add_loads(&forcing.loads, &mut rhs);
        (Self { terms, rows, matrix }, rhs)
    }

    /// The right-hand side of a forcing, by row.
    pub fn right_hand_side(&self, forcing: &Forcing) -> Vec<f64> {
        let Self { terms, rows, .. } = self;
        let mut rhs = vec![0.0; rows.count()];
        let batches = ordered_batches(terms.count(), CHUNK, |batch| loads_through_terms(*terms, batch, rows, forcing));
        for (row, load) in batches.flatten() {
            rhs[row as usize] += load;
        }
        rows.add_loads(&forcing.loads, &mut rhs);
        rhs
    }

    /// Sets up a solver for about so many right-hand sides. The auxiliary space is made only for multigrid.
    pub fn solver<'s>(
        &'s self,
        choice: Solver,
        solve_count: usize,
        auxiliary_space: impl FnOnce() -> Option<AuxiliarySpace>,
        observer: &'s dyn Observer,
    ) -> Result<LinearSolver<'s>> {
        LinearSolver::new(&self.matrix, choice, solve_count, self.rows.differences(), auxiliary_space, observer)
    }
}

/// A term as the matrix holds it.
#[inline]
fn condensed<'a, T: Terms>(terms: &T, term: usize, scratch: &'a mut T::Scratch) -> &'a Couplings {
    let couplings = terms.couplings(term, scratch);
    couplings.eliminated = None;
    if terms.has_own_unknown(term) {
        debug_assert!(terms.offset_row(term).is_none());
        couplings.condense();
    }
    couplings
}

/// Whether a term with this unknown may add to the right-hand side.
fn acts_on(forcing: &Forcing, unknown: UnknownId, rows: &RowNumbering) -> bool {
    unknown.present().is_some_and(|unknown| forcing.loads[unknown] != 0.0)
        || rows.chain(unknown).any(|link| forcing.given[link] != 0.0)
}

/// What a forcing adds to rows by way of some terms.
fn loads_through_terms(
    terms: &impl Terms,
    batch: Range<usize>,
    rows: &RowNumbering,
    forcing: &Forcing,
) -> Vec<(u32, f64)> {
    let mut scratch = Default::default();
    let mut expansion = Expansion::default();
    let mut loads = Vec::new();
    for term in batch {
        let unknowns = terms.pairs(term, &mut scratch).as_flattened();
        if terms.offset_row(term).is_some() || unknowns.iter().any(|&unknown| acts_on(forcing, unknown, rows)) {
            let couplings = condensed(terms, term, &mut scratch);
            let offsets = offsets_of(&forcing.offsets, terms, term);
            expansion.set(couplings, rows);
            loads.extend(
                expansion.free.iter().map(|entry| (entry.row, expansion.load_on(entry, couplings, offsets, forcing))),
            );
        }
    }
    loads
}

/// For each block of `height` rows, the terms that touch it, in order.
fn terms_of_blocks(terms: &impl Terms, rows: &RowNumbering, height: usize) -> Table {
    let batches: Vec<_> = chunks(terms.count()).map(|batch| blocks_with_terms(terms, batch, rows, height)).collect();
    let pairs = batches.iter().flatten().map(|&(block, term)| (block as usize, term));
    Table::from_pairs(rows.count().div_ceil(height), pairs)
}

/// Each `(block, term)` of some terms, once. The height is a power of two.
fn blocks_with_terms(terms: &impl Terms, batch: Range<usize>, rows: &RowNumbering, height: usize) -> Vec<(u32, u32)> {
    let shift = height.ilog2();
    let mut scratch = Default::default();
    let mut found = Vec::new();
    for term in batch {
        let first_of_term = found.len();
        for &unknown in terms.pairs(term, &mut scratch).as_flattened() {
            for row in rows.rows_in(unknown) {
                let block_and_term = ((row >> shift) as u32, term as u32);
                if !found[first_of_term..].contains(&block_and_term) {
                    found.push(block_and_term);
                }
            }
        }
    }
    found
}

/// A row that enters the difference of one of a term's pairs.
struct FreeEntry {
    row: u32,
    pair: u32,
    sign: f64,
}

/// A given unknown that does.
struct GivenEntry {
    unknown: UnknownId,
    pair: u32,
    sign: f64,
}

/// The differences of one term's pairs, as signed sums of rows and of given unknowns.
#[derive(Default)]
struct Expansion {
    free: Vec<FreeEntry>,
    given: Vec<GivenEntry>,
}

impl Expansion {
    #[inline]
    fn set(&mut self, couplings: &Couplings, rows: &RowNumbering) {
        self.free.clear();
        self.given.clear();
        for (pair, &ends) in (0..).zip(&couplings.pairs) {
            rows.expand(ends, |unknown, sign| match rows.row_of(unknown) {
                Some(row) => self.free.push(FreeEntry { row: row as u32, pair, sign }),
                None => self.given.push(GivenEntry { unknown, pair, sign }),
            });
        }
    }

    #[inline]
    fn free_within<'a>(&'a self, block: &'a Range<usize>) -> impl Iterator<Item = &'a FreeEntry> {
        self.free.iter().filter(|entry| block.contains(&(entry.row as usize)))
    }

    /// What the term adds to an entry's row of the right-hand side: the part of its pair's flux that
    /// does not depend on the rows, moved across the equation.
    #[inline]
    fn load_on(&self, entry: &FreeEntry, couplings: &Couplings, offsets: &[f64], forcing: &Forcing) -> f64 {
        let coefficients = couplings.row(entry.pair as usize);
        let mut load = 0.0;
        for given in &self.given {
            load -= given.sign * coefficients[given.pair as usize] * forcing.given[given.unknown];
        }
        load += dot(offsets, coefficients);
        if let Some(own) = couplings.eliminated {
            load += couplings.load_shares[entry.pair as usize] * forcing.loads[own];
        }
        entry.sign * load
    }
}

/// One thread's buffers.
#[derive(Default)]
struct BlockBuffers<Scratch> {
    scratch: Scratch,
    expansion: Expansion,
    fragments: Fragments,
}

/// What one term adds to one row of the matrix.
#[derive(Clone, Copy)]
struct RowFragment {
    /// Counted from the first of the block.
    row: u32,
    /// Where its columns and values start in [`Fragments`].
    first_column: u32,
    first_value: u32,
    length: u32,
}

/// What the terms add to one block of rows, before it is summed.
#[derive(Default)]
struct Fragments {
    list: Vec<RowFragment>,
    /// The fragments of one term share their columns.
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Fragments {
    /// Keeps those of a term's rows that are in the block.
    #[inline]
    fn add(&mut self, couplings: &Couplings, expansion: &Expansion, block: &Range<usize>) {
        let first_column = self.columns.len() as u32;
        self.columns.extend(expansion.free.iter().map(|entry| entry.row));
        for entry in expansion.free_within(block) {
            self.list.push(RowFragment {
                row: entry.row - block.start as u32,
                first_column,
                first_value: self.values.len() as u32,
                length: expansion.free.len() as u32,
            });
            let coefficients = couplings.row(entry.pair as usize);
            let value = |other: &FreeEntry| entry.sign * other.sign * coefficients[other.pair as usize];
            self.values.extend(expansion.free.iter().map(value));
        }
    }

    /// Sums the fragments of each of the block's rows.
    fn drain_into(&mut self, height: usize, writer: &mut RowWriter) {
        let of_rows = Table::from_pairs(height, self.list.iter().map(|fragment| fragment.row as usize).zip(0..));
        // A row's fragments lie far apart, so each is fetched well before its turn, and then its numbers.
        let in_turn = widen(of_rows.items());
        let mut upcoming = in_turn.clone().skip(32).zip(in_turn.skip(16));
        for numbers in of_rows.rows() {
            for fragment in widen(numbers).map(|number| self.list[number]) {
                if let Some((far, near)) = upcoming.next() {
                    prefetch(&self.list[far], 0);
                    prefetch(&self.columns[self.list[near].first_column as usize], 0);
                    prefetch(&self.values[self.list[near].first_value as usize], 0);
                }
                let columns = &self.columns[fragment.first_column as usize..][..fragment.length as usize];
                let values = &self.values[fragment.first_value as usize..][..fragment.length as usize];
                writer.add_row(1.0, (columns, values));
            }
            writer.end_row();
        }
        self.list.clear();
        self.columns.clear();
        self.values.clear();
    }
}
