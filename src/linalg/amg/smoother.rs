//! Gauss-Seidel within each block of rows, and Jacobi between blocks.
//!
//! To save memory traffic it has its own copy of the matrix, in single precision with 16-bit local
//! columns. The diagonal stays double and takes up the rounding of its row: constants then keep
//! their tiny energy however large the contrast.
//!
//! Rows are short, so a plain sweep would wait on the row before and mispredict each row's end.
//! Instead, each window of rows is swept one colour at a time, several rows at once.

use rayon::prelude::*;

use super::sliced::Sliced;
use crate::linalg::Matrix;
use crate::linalg::matrix::Block;
use crate::table::Table;

/// Rows that are coloured together; their part of a vector stays in the fastest cache.
const WINDOW: usize = 1024;

/// One block's rows.
struct Rows {
    /// The entries whose columns come earlier in a forward sweep, and those that come later.
    earlier: Sliced,
    later: Sliced,
    /// The rows with columns in other blocks, and those entries.
    bordering: Vec<u16>,
    outside: Block<u32, f32>,
    /// What each bordering row's diagonal is raised by, so that the Jacobi part converges.
    damping: Vec<f64>,
    /// Each bordering row's product with the other blocks, less its damping.
    border_terms: Vec<f64>,
    inverse_diagonal: Vec<f64>,
}

pub struct Smoother {
    blocks: Vec<Rows>,
    height: usize,
    /// The power of two that brings the entries into single precision's range.
    scale: f64,
}

impl Smoother {
    pub fn new(matrix: &Matrix, diagonal: &[f64], differences: &[bool]) -> Self {
        let (height, scale) =
            (matrix.height(), (100.0 - crate::linalg::vector::largest(diagonal).log2().floor()).exp2());
        let rows = |(index, diagonal): (usize, &[f64])| Rows::new(matrix, index * height, diagonal, scale, differences);
        Self { blocks: diagonal.par_chunks(height).enumerate().map(rows).collect(), height, scale }
    }

    /// Sweeps forward, and leaves the residual. If `fresh`, starts from zero.
    ///
    /// The residual is the terms that the sweep took from the old `x`, less the same terms of the new.
    pub fn forward(&mut self, rhs: &[f64], x: &mut [f64], residual: &mut [f64], fresh: bool) {
        let (scale, unscale) = (self.scale, 1.0 / self.scale);
        if !fresh {
            self.update_borders(x);
        }
        self.each_block(rhs, x, residual, |rows, rhs, x, residual| {
            if fresh {
                rows.sweep(&rows.earlier, x, |row| rhs[row] * scale);
                rows.later.for_each_product(x, |_, row, new| residual[row] = -new * unscale);
            } else {
                rows.later.for_each_product(x, |_, row, old| residual[row] = old);
                rows.borders().for_each(|(row, old)| residual[row] += old);
                rows.sweep(&rows.earlier, x, |row| rhs[row] * scale - residual[row]);
                rows.later.for_each_product(x, |_, row, new| residual[row] = (residual[row] - new) * unscale);
            }
        });
        let blocks = self.blocks.par_iter_mut().zip(residual.par_chunks_mut(self.height)).enumerate();
        blocks.for_each(|(index, (rows, residual))| {
            rows.update_border(x, index * self.height);
            rows.borders().for_each(|(row, new)| residual[row] -= new * unscale);
        });
    }

    /// The transpose of [`Self::forward`], without a residual.
    pub fn backward(&mut self, rhs: &[f64], x: &mut [f64], scratch: &mut [f64]) {
        self.update_borders(x);
        self.each_block(rhs, x, scratch, |rows, rhs, x, known| {
            rows.earlier.for_each_product(x, |_, row, old| known[row] = rhs[row] * self.scale - old);
            rows.borders().for_each(|(row, old)| known[row] -= old);
            rows.sweep(&rows.later, x, |row| known[row]);
        });
    }

    /// The memory traffic of one forward and one backward sweep.
    pub fn bytes(&self) -> usize {
        let inside = |rows: &Rows| rows.earlier.bytes() + rows.later.bytes();
        let border = |rows: &Rows| 8 * rows.outside.entries() + 22 * rows.bordering.len();
        // Each sweep reads the diagonal and the right-hand side and writes two vectors; one reads `x`.
        self.blocks.iter().map(|rows| 2 * (inside(rows) + border(rows)) + 72 * rows.inverse_diagonal.len()).sum()
    }

    fn update_borders(&mut self, x: &[f64]) {
        self.blocks.par_iter_mut().enumerate().for_each(|(index, rows)| rows.update_border(x, index * self.height));
    }

    fn each_block(
        &self,
        rhs: &[f64],
        x: &mut [f64],
        work: &mut [f64],
        task: impl Fn(&Rows, &[f64], &mut [f64], &mut [f64]) + Sync,
    ) {
        let parts = (
            &self.blocks,
            rhs.par_chunks(self.height),
            x.par_chunks_mut(self.height),
            work.par_chunks_mut(self.height),
        );
        parts.into_par_iter().for_each(|(rows, rhs, x, work)| task(rows, rhs, x, work));
    }
}

/// Each row's turn in a sweep: its window, then its colour. Coupled rows never share a turn.
fn turns(block: &Block, first: usize) -> Vec<u32> {
    const COLOURS: u32 = WINDOW as u32;
    let mut turns: Vec<u32> = Vec::with_capacity(block.rows().len());
    // For each colour, the last row that saw it on a neighbour; the spare place takes other columns.
    let mut seen_by = [usize::MAX; WINDOW + 1];
    for (row, (columns, _)) in block.rows().enumerate() {
        let window = &turns[row - row % WINDOW..];
        for &column in columns {
            let turn = window.get((column as usize).wrapping_sub(first + row - row % WINDOW));
            seen_by[turn.map_or(WINDOW, |turn| (turn % COLOURS) as usize)] = row;
        }
        let colour = seen_by.iter().position(|&seer| seer != row).unwrap_or(0);
        turns.push((row - row % WINDOW + colour) as u32);
    }
    turns
}

/// A block's entries on one side, in the order of its rows.
struct Side {
    columns: Vec<u16>,
    values: Vec<f32>,
    ends: Vec<u32>,
}

impl Side {
    fn new(capacity: usize) -> Self {
        Self { columns: vec![0; capacity + 1], values: vec![0.0; capacity + 1], ends: vec![0] }
    }

    /// Orders the rows by `turn`, then by length.
    fn into_sliced(self, turn: impl Fn(usize) -> u32) -> Sliced {
        let (size, span) = (self.ends.len() - 1, |row: usize| self.ends[row] as usize..self.ends[row + 1] as usize);
        // Two stable counting sorts; a turn is below the number of rows.
        let longest = (0..size).map(|row| span(row).len()).max().unwrap_or(0);
        let by_length = Table::from_pairs(longest + 1, (0..size).map(|row| (span(row).len(), row as u32)));
        let by_turn = Table::from_pairs(size, by_length.items().iter().map(|&row| (turn(row as usize) as usize, row)));
        let rows: Vec<u16> = by_turn.items().iter().map(|&row| row as u16).collect();
        let groups = (0..size).map(|turn| &rows[by_turn.span(turn)]);
        Sliced::new(size, groups, |row| (&self.columns[span(row)], &self.values[span(row)]))
    }
}

impl Rows {
    fn new(matrix: &Matrix, first: usize, diagonal: &[f64], scale: f64, differences: &[bool]) -> Self {
        let block = &matrix.blocks[first / matrix.height()];
        let turns = turns(block, first);
        let (mut earlier, mut later, mut counts) = (Side::new(block.entries()), Side::new(block.entries()), [0; 2]);
        let (mut bordering, mut outside, mut damping) = (Vec::new(), Block::with_capacity(0, 0), Vec::new());
        let (mut inverse_diagonal, mut far_columns, mut far_values) =
            (Vec::with_capacity(turns.len()), Vec::new(), Vec::new());
        for (row, (columns, values)) in block.rows().enumerate() {
            let mut diagonal = diagonal[row] * scale;
            for (&column, value) in columns.iter().zip(values) {
                let (single, local) = ((value * scale) as f32, (column as usize).wrapping_sub(first));
                let is_constant = (local != row) & !differences[column as usize] & !differences[first + row];
                diagonal += f64::from(is_constant) * (value * scale - f64::from(single));
                let Some(&turn) = turns.get(local) else {
                    far_columns.push(column);
                    far_values.push(single);
                    continue;
                };
                // Written to both sides and kept by one, as the side cannot be predicted.
                (earlier.columns[counts[0]], earlier.values[counts[0]]) = (local as u16, single);
                (later.columns[counts[1]], later.values[counts[1]]) = (local as u16, single);
                counts = [counts[0] + usize::from(turn < turns[row]), counts[1] + usize::from(turn > turns[row])];
            }
            earlier.ends.push(counts[0] as u32);
            later.ends.push(counts[1] as u32);
            if !far_columns.is_empty() {
                // The sweep converges if twice the raised diagonal exceeds the diagonal plus this.
                let pull: f64 = far_values.iter().map(|value| f64::from(value.abs())).sum();
                diagonal += *damping.push_mut((0.6 * (diagonal + pull) - diagonal).max(0.0));
                bordering.push(row as u16);
                outside.push_row(&far_columns, &far_values);
                far_columns.clear();
                far_values.clear();
            }
            inverse_diagonal.push(1.0 / diagonal);
        }
        let (earlier, later) =
            (earlier.into_sliced(|row| turns[row]), later.into_sliced(|row| turns.len() as u32 - 1 - turns[row]));
        Self { earlier, later, border_terms: vec![0.0; bordering.len()], bordering, outside, damping, inverse_diagonal }
    }

    /// Solves for each row in turn.
    #[inline]
    fn sweep(&self, entries: &Sliced, x: &mut [f64], known: impl Fn(usize) -> f64) {
        entries.for_each_product(x, |x, row, product| x[row] = (known(row) - product) * self.inverse_diagonal[row]);
    }

    fn update_border(&mut self, x: &[f64], first: usize) {
        let rows = self.bordering.iter().zip(&self.damping).zip(self.outside.rows());
        for (term, ((&row, damping), entries)) in self.border_terms.iter_mut().zip(rows) {
            *term = Block::product(entries, x) - damping * x[first + usize::from(row)];
        }
    }

    fn borders(&self) -> impl Iterator<Item = (usize, f64)> {
        self.bordering.iter().map(|&row| row.into()).zip(self.border_terms.iter().copied())
    }
}
