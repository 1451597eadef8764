//! Compressed sparse rows, kept in blocks of consecutive rows.
//!
//! A block is built, multiplied and smoothed by one thread. Its height depends on the number of rows
//! alone, so results do not depend on the number of threads.

use std::ops::Range;

use super::machine::prefetch;
use super::parallel;
use crate::table::NONE;

/// A row's columns and values. The columns are distinct and in no particular order.
pub type Row<'a> = (&'a [u32], &'a [f64]);

/// Consecutive rows.
#[derive(Clone)]
pub(super) struct Block {
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
    diagonal: Vec<f64>,
}

impl Block {
    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// Those of all rows, end to end.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    #[inline]
    pub fn row(&self, row: usize) -> Row<'_> {
        let span = self.starts[row] as usize..self.starts[row + 1] as usize;
        (&self.columns[span.clone()], &self.values[span])
    }

    #[inline]
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        (0..self.diagonal.len()).map(|row| fetch(self.row(row), 256))
    }
}

/// Starts to fetch about two dozen entries, from so many past the start of a row.
#[inline(always)]
pub(super) fn fetch((columns, values): Row, entries: isize) -> Row {
    (0..2).for_each(|line| prefetch(columns, 4 * entries + 64 * line));
    (0..3).for_each(|line| prefetch(values, 8 * entries + 64 * line));
    (columns, values)
}

#[derive(Clone)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    /// Blocks have `1 << shift` rows.
    shift: u32,
    pub(super) blocks: Vec<Block>,
}

/// Sums the entries of one row at a time.
pub struct RowWriter {
    /// For each column, the bits of its sum in the open row, and the stamp of the last row that had it.
    slots: Vec<[u64; 2]>,
    stamp: u64,
    /// The open row's columns are `open[..count]`.
    open: Vec<u32>,
    count: usize,
    /// The number of the open block's first row.
    first: usize,
    block: Block,
}

impl RowWriter {
    fn new(columns: usize) -> Self {
        Self {
            slots: vec![[0; 2]; columns],
            open: vec![0; columns + 1],
            stamp: 1,
            count: 0,
            first: 0,
            block: Block { starts: vec![0], columns: Vec::new(), values: Vec::new(), diagonal: Vec::new() },
        }
    }

    #[inline(always)]
    pub fn add(&mut self, column: u32, value: f64) {
        self.add_row(1.0, (&[column], &[value]));
    }

    /// Adds `factor` times a row. Free of branches: whether a column is new is too irregular to predict.
    #[inline(always)]
    pub fn add_row(&mut self, factor: f64, (columns, values): Row) {
        let (slots, open, stamp, mut count) = (&mut self.slots[..], &mut self.open[..], self.stamp, self.count);
        for (&column, value) in columns.iter().zip(values) {
            let [sum, last] = &mut slots[column as usize];
            open[count] = column;
            count += usize::from(std::mem::replace(last, stamp) != stamp);
            *sum = (f64::from_bits(*sum) + factor * value).to_bits();
        }
        self.count = count;
    }

    pub fn end_row(&mut self) {
        let (columns, slots) = (&self.open[..self.count], &mut self.slots);
        let own = slots.get(self.first + self.block.diagonal.len());
        self.block.diagonal.push(own.map_or(0.0, |slot| f64::from_bits(slot[0])));
        self.block.columns.extend_from_slice(columns);
        self.block
            .values
            .extend(columns.iter().map(|&column| f64::from_bits(std::mem::take(&mut slots[column as usize][0]))));
        self.block.starts.push(self.block.columns.len() as u32);
        (self.count, self.stamp) = (0, self.stamp + 1);
    }

    /// The rows written so far, in a block with no spare capacity.
    fn take_block(&mut self) -> Block {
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
        self.blocks.iter().map(Block::entries).sum()
    }

    pub(super) fn height(&self) -> usize {
        1 << self.shift
    }

    #[inline]
    pub fn row(&self, row: usize) -> Row<'_> {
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
    pub(super) fn map_rows<T: Clone + Default + Send>(&self, value: impl Fn(usize, Row) -> T + Sync) -> Vec<T> {
        let mut values = vec![T::default(); self.rows];
        self.update_rows(&mut values, |row, entries, target| *target = value(row, entries));
        values
    }

    #[inline]
    fn update_rows<T: Send>(&self, targets: &mut [T], update: impl Fn(usize, Row, &mut T) + Sync) {
        parallel::map(
            self.blocks.iter().zip(targets.chunks_mut(self.height())).enumerate(),
            |(index, (block, targets))| {
                for (row, (entries, target)) in (index << self.shift..).zip(block.rows().zip(targets)) {
                    update(row, entries, target);
                }
            },
        );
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
            let inside = self.entries_of(rows[number] as usize).filter(|entry| numbers[entry.0] != NONE);
            inside.for_each(|(column, value)| out.add(numbers[column], value));
        })
    }

    pub fn to_sprs(&self) -> sprs::CsMat<f64> {
        let (mut starts, mut entries) = (vec![0], Vec::with_capacity(self.entries()));
        for row in 0..self.rows {
            entries.extend(self.entries_of(row));
            entries[starts[row]..].sort_unstable_by_key(|entry| entry.0);
            starts.push(entries.len());
        }
        let (columns, values) = entries.into_iter().unzip();
        sprs::CsMat::new((self.rows, self.columns), starts, columns, values)
    }
}

/// One row times a vector.
#[inline(always)]
pub(super) fn product((columns, values): Row, x: &[f64]) -> f64 {
    columns.iter().zip(values).fold(0.0, |sum, (&column, value)| sum + value * x[column as usize])
}
