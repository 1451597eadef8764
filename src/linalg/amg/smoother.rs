//! Gauss-Seidel within each block of rows, and Jacobi between blocks.
//!
//! It is bound by memory traffic, so it has its own copy of the matrix in single precision with
//! 16-bit local columns. The diagonal stays double and takes up the rounding of its row: constants
//! then keep their tiny energy however large the contrast.

use rayon::prelude::*;

use crate::linalg::Matrix;
use crate::linalg::matrix::Block;

/// One block's rows, split by where their columns are.
struct Rows {
    lower: Block<u16, f32>,
    upper: Block<u16, f32>,
    /// The rows with columns in other blocks, and those entries.
    bordering: Vec<u16>,
    outside: Block<u32, f32>,
    /// What each bordering row's diagonal is raised by, so that the Jacobi part converges.
    damping: Vec<f64>,
    inverse_diagonal: Vec<f64>,
    /// The factor that brought the entries into single precision's range.
    scale: f64,
}

pub(super) struct Smoother {
    blocks: Vec<Rows>,
    height: usize,
}

impl Smoother {
    pub fn new(matrix: &Matrix, differences: &[bool]) -> Self {
        let (height, diagonal) = (matrix.height(), matrix.diagonal());
        // A power of two, so that scaling is exact.
        let scale = (-crate::linalg::vector::largest(&diagonal).log2().floor()).exp2() * 2f64.powi(100);
        let rows = |(index, diagonal): (usize, &[f64])| Rows::new(matrix, index * height, diagonal, scale, differences);
        Self { blocks: diagonal.par_chunks(height).enumerate().map(rows).collect(), height }
    }

    /// Sweeps from the first row to the last, and leaves the residual. If `fresh`, starts from zero.
    pub fn forward(&self, rhs: &[f64], x: &mut [f64], residual: &mut [f64], fresh: bool) {
        // `residual` first holds the terms that the sweep takes from the old `x`. The true
        // residual is then those terms less the same ones of the new `x`.
        if !fresh {
            self.each_block(residual, |rows, range, old| rows.lagging_terms(x, range, old, |_, term| term));
        }
        self.each_block(x, |rows, range, x| {
            let (rhs, old) = (&rhs[range.clone()], &residual[range]);
            for row in 0..x.len() {
                let known = (rhs[row] - if fresh { 0.0 } else { old[row] }) * rows.scale;
                x[row] = (known - rows.lower.dot(row, x)) * rows.inverse_diagonal[row];
            }
        });
        self.each_block(residual, |rows, range, residual| {
            rows.lagging_terms(x, range, residual, |old, term| if fresh { -term } else { old - term });
        });
    }

    /// The transpose of [`Self::forward`], without a residual.
    pub fn backward(&self, rhs: &[f64], x: &mut [f64], scratch: &mut [f64]) {
        self.each_block(scratch, |rows, range, known| {
            known.iter_mut().zip(&rhs[range.clone()]).for_each(|(known, rhs)| *known = rhs * rows.scale);
            rows.border_terms(x, range.start, |row, term| known[row] -= term);
        });
        self.each_block(x, |rows, range, x| {
            let known = &scratch[range];
            for row in (0..x.len()).rev() {
                x[row] = (known[row] - rows.lower.dot(row, x) - rows.upper.dot(row, x)) * rows.inverse_diagonal[row];
            }
        });
    }

    fn each_block(&self, vector: &mut [f64], task: impl Fn(&Rows, std::ops::Range<usize>, &mut [f64]) + Sync) {
        vector.par_chunks_mut(self.height).zip(&self.blocks).enumerate().for_each(|(index, (part, rows))| {
            task(rows, index * self.height..index * self.height + part.len(), part);
        });
    }
}

/// The entries of one row that go to one [`Block`].
#[derive(Default)]
struct Pending<C> {
    columns: Vec<C>,
    values: Vec<f32>,
}

impl<C: Copy + Into<u32>> Pending<C> {
    fn push(&mut self, column: C, value: f32) {
        self.columns.push(column);
        self.values.push(value);
    }

    fn move_to(&mut self, block: &mut Block<C, f32>) {
        block.push_row(&self.columns, &self.values);
        self.columns.clear();
        self.values.clear();
    }
}

impl Rows {
    fn new(matrix: &Matrix, first: usize, diagonal: &[f64], scale: f64, differences: &[bool]) -> Self {
        let (height, half) = (diagonal.len(), matrix.blocks[first / matrix.height()].entries() / 2);
        let mut rows = Self {
            lower: Block::with_capacity(height, half),
            upper: Block::with_capacity(height, half),
            bordering: Vec::new(),
            outside: Block::with_capacity(0, 0),
            damping: Vec::new(),
            inverse_diagonal: Vec::with_capacity(height),
            scale,
        };
        let (mut lower, mut upper, mut outside) = (Pending::default(), Pending::default(), Pending::default());
        for (row, diagonal) in diagonal.iter().enumerate() {
            let mut diagonal = diagonal * scale;
            for (column, value) in matrix.entries_of(first + row).filter(|entry| entry.0 != first + row) {
                let single = (value * scale) as f32;
                if !differences[column] && !differences[first + row] {
                    diagonal += value * scale - f64::from(single);
                }
                match column.wrapping_sub(first) {
                    local if local < row => lower.push(local as u16, single),
                    local if local < height => upper.push(local as u16, single),
                    _ => outside.push(column as u32, single),
                }
            }
            lower.move_to(&mut rows.lower);
            upper.move_to(&mut rows.upper);
            if !outside.values.is_empty() {
                // The sweep converges if twice the raised diagonal exceeds the diagonal plus this.
                let pull: f64 = outside.values.iter().map(|value| f64::from(value.abs())).sum();
                let damping = (0.6 * (diagonal + pull) - diagonal).max(0.0);
                diagonal += damping;
                rows.bordering.push(row as u16);
                rows.damping.push(damping);
                outside.move_to(&mut rows.outside);
            }
            rows.inverse_diagonal.push(1.0 / diagonal);
        }
        rows
    }

    /// Visits each bordering row with its scaled product with the other blocks, less its damping.
    #[inline]
    fn border_terms(&self, x: &[f64], first: usize, mut visit: impl FnMut(usize, f64)) {
        for (k, (&row, damping)) in self.bordering.iter().zip(&self.damping).enumerate() {
            visit(row.into(), self.outside.dot(k, x) - damping * x[first + usize::from(row)]);
        }
    }

    /// Sets `out[i]` to `rule(out[i], t)`, where `t` is the part of `(A x)[i]` that a forward sweep
    /// takes from the old iterate. `rule` must be `t` or `-t` plus something.
    #[inline]
    fn lagging_terms(&self, x: &[f64], range: std::ops::Range<usize>, out: &mut [f64], rule: impl Fn(f64, f64) -> f64) {
        let (own, unscale) = (&x[range.clone()], 1.0 / self.scale);
        out.iter_mut().enumerate().for_each(|(row, out)| *out = rule(*out, self.upper.dot(row, own) * unscale));
        self.border_terms(x, range.start, |row, term| out[row] += rule(0.0, term * unscale));
    }
}
