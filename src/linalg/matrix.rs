//! Compressed sparse rows, kept in blocks of consecutive rows.
//!
//! A block is built, multiplied and smoothed by one thread, and never copied. Its height depends on
//! the number of rows alone, so results do not depend on the number of threads.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::vector::serial_dot;

/// Consecutive rows. A row's columns are distinct and in no particular order.
#[derive(Clone)]
pub(super) struct Block<C = u32, V = f64> {
    starts: Vec<u32>,
    columns: Vec<C>,
    values: Vec<V>,
}

impl<C: Copy + Into<u32>, V: Copy + Into<f64>> Block<C, V> {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    #[inline]
    pub fn push_row(&mut self, columns: &[C], values: &[V]) {
        self.columns.extend_from_slice(columns);
        self.values.extend_from_slice(values);
        self.starts.push(self.columns.len() as u32);
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn row(&self, row: usize) -> (&[C], &[V]) {
        let span = self.starts[row] as usize..self.starts[row + 1] as usize;
        (&self.columns[span.clone()], &self.values[span])
    }

    #[inline]
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (&[C], &[V])> {
        self.starts.array_windows().map(|&[start, end]| {
            (&self.columns[start as usize..end as usize], &self.values[start as usize..end as usize])
        })
    }

    /// One row times a vector.
    #[inline(always)]
    pub fn product((columns, values): (&[C], &[V]), x: &[f64]) -> f64 {
        columns.iter().zip(values).fold(0.0, |sum, (&column, &value)| sum + value.into() * x[column.into() as usize])
    }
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
    block: Block,
}

impl RowWriter {
    fn new(columns: usize) -> Self {
        Self {
            slots: vec![[0; 2]; columns],
            open: vec![0; columns + 1],
            stamp: 1,
            count: 0,
            block: Block::with_capacity(0, 0),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, column: u32, value: f64) {
        self.add_row(1.0, (&[column], &[value]));
    }

    /// Adds `factor` times a row. Free of branches: whether a column is new is too irregular to predict.
    #[inline(always)]
    pub fn add_row(&mut self, factor: f64, (columns, values): (&[u32], &[f64])) {
        let (slots, open, stamp, mut count) = (&mut self.slots[..], &mut self.open[..], self.stamp, self.count);
        for (&column, value) in columns.iter().zip(values) {
            let [sum, last] = &mut slots[column as usize];
            open[count] = column;
            count += usize::from(std::mem::replace(last, stamp) != stamp);
            *sum = (f64::from_bits(*sum) + factor * value).to_bits();
        }
        self.count = count;
    }

    /// Drops the entries of the open row, which are positive, that are below a share of their sum, and
    /// scales the others to keep that sum. The largest always stays.
    pub fn drop_small(&mut self, share: f64) {
        let value = |slots: &[[u64; 2]], column: u32| f64::from_bits(slots[column as usize][0]);
        let values = self.open[..self.count].iter().map(|&column| value(&self.slots, column));
        let (sum, largest) = values.fold((0.0, 0.0), |(sum, largest), value| (sum + value, value.max(largest)));
        let (least, mut kept, mut count) = (largest.min(share * sum), 0.0, 0);
        for k in 0..self.count {
            let (column, entry) = (self.open[k], value(&self.slots, self.open[k]));
            self.open[count] = column;
            self.slots[column as usize][0] *= u64::from(entry >= least);
            (kept, count) = (kept + f64::from(entry >= least) * entry, count + usize::from(entry >= least));
        }
        self.count = count;
        for &column in &self.open[..count] {
            self.slots[column as usize][0] = (value(&self.slots, column) * (sum / kept)).to_bits();
        }
    }

    pub fn end_row(&mut self) {
        let (columns, slots) = (&self.open[..self.count], &mut self.slots);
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
        block
    }
}

impl Matrix {
    /// The rows in each block of a matrix with this many: enough blocks to share out, each small
    /// enough for 16-bit local columns and for its part of a vector to stay in cache.
    pub fn block_height(rows: usize) -> usize {
        (rows / 8).next_power_of_two().clamp(256, 1 << 14)
    }

    /// Builds the blocks in parallel. `fill` gets a block's rows and ends each in turn; `scratch`
    /// makes its reusable buffers. Also returns what `fill` returned for each block.
    pub fn from_blocks<S: Send, T: Send>(
        [rows, columns]: [usize; 2],
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(Range<usize>, &mut RowWriter, &mut S) -> T + Sync,
    ) -> (Self, Vec<T>) {
        let height = Self::block_height(rows);
        let idle = Mutex::new(Vec::new());
        let lock = || idle.lock().expect("no task panics while it holds the lock");
        let block = |index: usize| {
            let reused = lock().pop();
            let (mut writer, mut buffers) = reused.unwrap_or_else(|| (RowWriter::new(columns), scratch()));
            let result = fill(index * height..rows.min((index + 1) * height), &mut writer, &mut buffers);
            let block = writer.take_block();
            lock().push((writer, buffers));
            (block, result)
        };
        let (blocks, results) = (0..rows.div_ceil(height)).into_par_iter().with_max_len(1).map(block).unzip();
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
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        self.blocks[row >> self.shift].row(row & (self.height() - 1))
    }

    /// A row's columns with their values.
    #[inline]
    pub fn entries_of(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, values) = self.row(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let entry = |row: usize| self.entries_of(row).find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1);
        (0..self.rows).into_par_iter().map(entry).collect()
    }

    /// Sets each `y[i]` to `rule(y[i], (A x)[i])`.
    pub fn multiply_with(&self, x: &[f64], y: &mut [f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
        self.blocks.par_iter().zip(y.par_chunks_mut(self.height())).for_each(|(block, y)| {
            y.iter_mut().zip(block.rows()).for_each(|(y, row)| *y = rule(*y, Block::product(row, x)));
        });
    }

    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply_with(x, y, |_, product| product);
    }

    /// Sets `y` to `A x`, and returns `x . y`.
    pub fn energy(&self, x: &[f64], y: &mut [f64]) -> f64 {
        let task = |((block, y), own): ((&Block, &mut [f64]), &[f64])| {
            y.iter_mut().zip(block.rows()).for_each(|(y, row)| *y = Block::product(row, x));
            serial_dot(own, y)
        };
        let tasks = self.blocks.par_iter().zip(y.par_chunks_mut(self.height())).zip(x.par_chunks(self.height()));
        tasks.map(task).collect::<Vec<f64>>().iter().sum()
    }

    pub fn times(&self, right: &Self) -> Self {
        Self::from_rows(self.rows, right.columns, |row, out| {
            self.entries_of(row).for_each(|(middle, value)| out.add_row(value, right.row(middle)));
        })
    }

    /// The matrix of some of the rows.
    pub fn select_rows(&self, rows: &[u32]) -> Self {
        let height = Self::block_height(rows.len());
        let block = |rows: &[u32]| {
            let mut block = Block::with_capacity(rows.len(), 0);
            rows.iter()
                .map(|&row| self.row(row as usize))
                .for_each(|(columns, values)| block.push_row(columns, values));
            block
        };
        Self {
            rows: rows.len(),
            columns: self.columns,
            shift: height.ilog2(),
            blocks: rows.chunks(height).map(block).collect(),
        }
    }

    /// The transpose, with sorted rows.
    pub fn transposed(&self) -> Self {
        let height = Self::block_height(self.columns);
        let mut reach = vec![(usize::MAX, 0); self.blocks.len()];
        reach.par_iter_mut().zip(&self.blocks).for_each(|(reach, block)| {
            block.columns.iter().for_each(|&c| *reach = (reach.0.min(c as usize), reach.1.max(c as usize + 1)));
        });
        // Each new block scans the old blocks whose columns reach it.
        let block = |index: usize| {
            let wanted = index * height..self.columns.min((index + 1) * height);
            let sources =
                || (0..).zip(&self.blocks).zip(&reach).filter(|(_, r)| r.0 < wanted.end && wanted.start < r.1);
            let local = |column: u32| Some((column as usize).wrapping_sub(wanted.start)).filter(|&k| k < wanted.len());
            let mut starts = vec![0u32; wanted.len() + 2];
            for ((_, source), _) in sources() {
                source.columns.iter().filter_map(|&column| local(column)).for_each(|k| starts[k + 2] += 1);
            }
            (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
            let count = starts[wanted.len() + 1] as usize;
            let (mut columns, mut values) = (vec![0; count], vec![0.0; count]);
            for ((number, source), _) in sources() {
                let mut row = 0;
                for (at, k) in source.columns.iter().enumerate().filter_map(|(at, &c)| Some((at, local(c)?))) {
                    while source.starts[row + 1] as usize <= at {
                        row += 1;
                    }
                    let place = starts[k + 1] as usize;
                    (columns[place], values[place]) = ((number << self.shift) + row as u32, source.values[at]);
                    starts[k + 1] += 1;
                }
            }
            starts.pop();
            Block { starts, columns, values }
        };
        let blocks = (0..self.columns.div_ceil(height)).into_par_iter().map(block).collect();
        Self { rows: self.columns, columns: self.rows, shift: height.ilog2(), blocks }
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
