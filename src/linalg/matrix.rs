//! Compressed sparse rows, kept in blocks of consecutive rows.
//!
//! A block is built, multiplied and smoothed by one thread. Its height depends on the number of rows
//! alone, so results do not depend on the number of threads.

use std::ops::Range;

use super::accumulator::Accumulator;
use super::machine::prefetch;
use super::parallel;
use crate::table::NONE;

/// A row's columns and values. The columns are distinct and in no particular order.
pub type SparseRow<'a> = (&'a [u32], &'a [f64]);

/// Consecutive rows.
#[derive(Clone)]
pub(super) struct RowBlock {
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
    diagonal: Vec<f64>,
}

impl RowBlock {
    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// Those of all rows, end to end.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    #[inline]
    pub fn row(&self, row: usize) -> SparseRow<'_> {
        let span = self.starts[row] as usize..self.starts[row + 1] as usize;
        (&self.columns[span.clone()], &self.values[span])
    }

    /// For a pass through the rows in order.
    #[inline(always)]
    fn fetched_row(&self, row: usize) -> SparseRow<'_> {
        fetch(self.row(row), 256)
    }

    #[inline]
    pub fn rows(&self) -> impl ExactSizeIterator<Item = SparseRow<'_>> {
        (0..self.diagonal.len()).map(|row| self.fetched_row(row))
    }
}

/// Starts to fetch about two dozen entries, from so many past the start of a row.
#[inline(always)]
pub(super) fn fetch((columns, values): SparseRow, entries: isize) -> SparseRow {
    const CACHE_LINE: isize = 64;
    for line in 0..2 {
        prefetch(columns, 4 * entries + CACHE_LINE * line);
    }
    for line in 0..3 {
        prefetch(values, 8 * entries + CACHE_LINE * line);
    }
    (columns, values)
}

#[derive(Clone)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    /// Blocks have `1 << shift` rows.
    shift: u32,
    pub(super) blocks: Vec<RowBlock>,
}

/// Sums the entries of one row at a time.
pub struct RowWriter {
    open_row: Accumulator,
    /// The number of the open block's first row.
    first: usize,
    block: RowBlock,
}

impl RowWriter {
    fn new(columns: usize) -> Self {
        Self {
            open_row: Accumulator::new(columns),
            first: 0,
            block: RowBlock { starts: vec![0], columns: Vec::new(), values: Vec::new(), diagonal: Vec::new() },
        }
    }

    #[inline(always)]
    pub fn add(&mut self, column: u32, value: f64) {
        self.add_row(1.0, (&[column], &[value]));
    }

    /// Adds `factor` times a row.
    #[inline(always)]
    pub fn add_row(&mut self, factor: f64, row: SparseRow) {
        self.open_row.add(factor, row);
    }

    pub fn end_row(&mut self) {
        let RowBlock { starts, columns, values, diagonal } = &mut self.block;
        let row = self.first + diagonal.len();
        diagonal.push(self.open_row.sum_of(row));
        columns.extend_from_slice(self.open_row.columns());
        values.extend(self.open_row.drain().map(|(_, value)| value));
        starts.push(columns.len() as u32);
    }

    /// The rows written so far, in a block with no spare capacity.
    fn take_block(&mut self) -> RowBlock {
        let block = self.block.clone();
        self.block.starts.truncate(1);
        self.block.columns.clear();
        self.block.values.clear();
        self.block.diagonal.clear();
        block
    }
}

impl Matrix {
    /// The most rows in a block.
    pub const TALLEST: usize = 1 << 14;

    /// The rows in each block of a matrix with this many: enough blocks to share out, each small
    /// enough for 16-bit local columns and for its part of a vector to stay in cache.
    pub fn block_height(rows: usize) -> usize {
        (rows / 8).next_power_of_two().clamp(256, Self::TALLEST)
    }

    /// Builds the blocks in parallel. `fill` gets a block's rows and ends each in turn; `scratch`
    /// makes its reusable buffers. Also returns what `fill` returned for each block.
    pub fn from_blocks<S: Send, T: Send>(
        [rows, columns]: [usize; 2],
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(Range<usize>, &mut RowWriter, &mut S) -> T + Sync,
    ) -> (Self, Vec<T>) {
        let height = Self::block_height(rows);
        let block = |(writer, buffers): &mut (RowWriter, S), first: usize| {
            writer.first = first;
            let result = fill(first..rows.min(first + height), writer, buffers);
            (writer.take_block(), result)
        };
        let blocks = parallel::map_with((0..rows).step_by(height), || (RowWriter::new(columns), scratch()), block);
        let (blocks, results) = blocks.into_iter().unzip();
        (Self { rows, columns, shift: height.ilog2(), blocks }, results)
    }

    /// Builds the rows in parallel: `fill` adds the entries of one.
    pub fn from_rows(rows: usize, columns: usize, fill: impl Fn(usize, &mut RowWriter) + Sync) -> Self {
        let fill_block = |range: Range<usize>, writer: &mut RowWriter, (): &mut ()| {
            for row in range {
                fill(row, writer);
                writer.end_row();
            }
        };
        Self::from_blocks([rows, columns], || (), fill_block).0
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn entries(&self) -> usize {
        self.blocks.iter().map(RowBlock::entries).sum()
    }

    pub(super) fn height(&self) -> usize {
        1 << self.shift
    }

    #[inline]
    pub fn row(&self, row: usize) -> SparseRow<'_> {
        self.blocks[row >> self.shift].row(row & (self.height() - 1))
    }

    /// A row's columns with their values.
    #[inline]
    pub fn entries_of(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, values) = self.row(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    /// A value for each row, from its number and its entries.
    #[inline]
    pub(super) fn map_rows<T: Clone + Default + Send>(&self, value: impl Fn(usize, SparseRow) -> T + Sync) -> Vec<T> {
        let mut values = vec![T::default(); self.rows];
        self.update_rows(&mut values, |row, entries, target| *target = value(row, entries));
        values
    }

    #[inline]
    fn update_rows<T: Send>(&self, targets: &mut [T], update: impl Fn(usize, SparseRow, &mut T) + Sync) {
        let blocks = self.blocks.iter().zip(targets.chunks_mut(self.height()));
        parallel::map(blocks.enumerate(), |(index, (block, targets))| {
            let first = index << self.shift;
            for (row, target) in targets.iter_mut().enumerate() {
                update(first + row, block.fetched_row(row), target);
            }
        });
    }

    #[inline]
    pub fn diagonal_of(&self, row: usize) -> f64 {
        self.blocks[row >> self.shift].diagonal[row & (self.height() - 1)]
    }

    pub fn diagonal(&self) -> Vec<f64> {
        self.blocks.iter().map(|block| &block.diagonal[..]).collect::<Vec<_>>().concat()
    }

    /// Sets each `y[i]` to `rule(y[i], (A x)[i])`.
    pub fn multiply_with(&self, x: &[f64], y: &mut [f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
        self.update_rows(y, |_, entries, y| *y = rule(*y, product(entries, x)));
    }

    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply_with(x, y, |_, product| product);
    }

    /// The entries of some rows in the columns that have a new number, which is [`NONE`] for the others.
    pub(super) fn submatrix(&self, rows: &[u32], numbers: &[u32]) -> Self {
        Self::from_rows(rows.len(), rows.len(), |number, out| {
            for (column, value) in self.entries_of(rows[number] as usize) {
                if numbers[column] != NONE {
                    out.add(numbers[column], value);
                }
            }
        })
    }

    pub fn to_sprs(&self) -> sprs::CsMat<f64> {
        let mut starts = vec![0];
        let mut entries = Vec::with_capacity(self.entries());
        for row in 0..self.rows {
            entries.extend(self.entries_of(row));
            entries[starts[row]..].sort_unstable_by_key(|&(column, _)| column);
            starts.push(entries.len());
        }
        let (columns, values) = entries.into_iter().unzip();
        sprs::CsMat::new((self.rows, self.columns), starts, columns, values)
    }
}

/// One row times a vector.
#[inline(always)]
pub(super) fn product((columns, values): SparseRow, x: &[f64]) -> f64 {
    columns.iter().zip(values).fold(0.0, |sum, (&column, value)| sum + value * x[column as usize])
}
