//! The next level's matrix, `P' A P`, one row at a time: neither `A P` nor `P' A` is stored.

use super::interpolation::{Interpolation, ONE, WIDTH};
use crate::linalg::matrix::fetch;
use crate::linalg::{Matrix, RowWriter};
use crate::table::{Table, widen};

/// A sparse row as it is summed.
struct Sums {
    /// Zero between rows.
    values: Vec<f64>,
    /// The columns met, in `open[..count]`. One whose sum cancels may be listed again.
    open: Vec<u32>,
    count: usize,
}

impl Sums {
    fn new(columns: usize) -> Self {
        Self { values: vec![0.0; columns], open: Vec::new(), count: 0 }
    }

    /// Free of branches: whether a column is new is too irregular to predict.
    #[inline(always)]
    fn add(&mut self, entries: impl ExactSizeIterator<Item = (u32, f64)>) {
        if self.open.len() < self.count + entries.len() {
            self.open.resize(2 * (self.count + entries.len()), 0);
        }
        let (values, open, mut count) = (&mut self.values[..], &mut self.open[..], self.count);
        for (column, value) in entries {
            let sum = &mut values[column as usize];
            open[count] = column;
            count += usize::from(sum.to_bits() == 0);
            *sum += value;
        }
        self.count = count;
    }

    #[inline(always)]
    fn drain(&mut self) -> impl Iterator<Item = (u32, f64)> {
        let (open, values) = (&self.open[..std::mem::take(&mut self.count)], &mut self.values);
        open.iter().map(|&column| (column, std::mem::take(&mut values[column as usize])))
    }
}

/// For each coarse row, its entries in the stencils, numbered `WIDTH * row + k`. Those with no
/// weight follow in spare rows.
fn supports(Interpolation { stencils, columns, .. }: &Interpolation) -> Table {
    let entry = |entry: usize| {
        let (stencil, k) = (&stencils[entry / WIDTH], entry % WIDTH);
        (
            std::hint::select_unpredictable(stencil.weights[k] > 0, stencil.columns[k] as usize, *columns + k),
            entry as u32,
        )
    };
    Table::from_pairs(columns + WIDTH, (0..WIDTH * stencils.len()).map(entry))
}

pub fn coarse_matrix(matrix: &Matrix, interpolation: &Interpolation) -> Matrix {
    let (stencils, supports) = (&interpolation.stencils, supports(interpolation));
    let block = |rows: std::ops::Range<usize>, out: &mut RowWriter, sums: &mut Sums| {
        for row in rows {
            let mut ahead = widen(&supports.items()[supports.span(row).start..]).skip(6);
            for entry in widen(&supports[row]) {
                ahead.next().inspect(|entry| _ = fetch(matrix.row(entry / WIDTH), 0));
                let weight = f64::from(stencils[entry / WIDTH].weights[entry % WIDTH]) / (ONE * ONE);
                let (columns, values) = matrix.row(entry / WIDTH);
                sums.add(columns.iter().zip(values).map(|(&column, value)| (column, weight * value)));
            }
            for (column, value) in sums.drain() {
                let stencil = &stencils[column as usize];
                if !stencil.is_empty() {
                    out.add_row(value, (&stencil.columns, &stencil.weights.map(f64::from)));
                }
            }
            out.end_row();
        }
    };
    Matrix::from_blocks([interpolation.columns; 2], || Sums::new(matrix.rows()), block).0
}
