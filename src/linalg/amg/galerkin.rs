//! The next level's matrix, `P' A P`, one row at a time: neither `A P` nor `P' A` is stored.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::interpolation::{Interpolation, ONE, WIDTH};
use crate::linalg::accumulator::Accumulator;
use crate::linalg::matrix::fetch;
use crate::linalg::{Matrix, RowWriter};
use crate::table::{Table, widen};

/// `P'`: for each coarse row, its entries in the stencils, numbered `WIDTH * fine row + k`. Those with no
/// weight follow in spare rows.
fn transposed_entries(Interpolation { stencils, columns, .. }: &Interpolation) -> Table {
    let with_coarse_row = |entry: usize| {
        let stencil = &stencils[entry / WIDTH];
        let k = entry % WIDTH;
        let row = select_unpredictable(stencil.weights[k] > 0, stencil.columns[k] as usize, *columns + k);
        (row, entry as u32)
    };
    Table::from_pairs(columns + WIDTH, (0..WIDTH * stencils.len()).map(with_coarse_row))
}

pub fn coarse_matrix(matrix: &Matrix, interpolation: &Interpolation) -> Matrix {
    let stencils = &interpolation.stencils;
    let transposed = transposed_entries(interpolation);
    let fill_block = |rows: Range<usize>, out: &mut RowWriter, restricted_row: &mut Accumulator| {
        for row in rows {
            // This row of P' A.
            let mut upcoming = widen(&transposed.items()[transposed.span(row).start..]).skip(6);
            for entry in widen(&transposed[row]) {
                if let Some(later) = upcoming.next() {
                    fetch(matrix.row(later / WIDTH), 0);
                }
                // The unit of the weights is taken out here for both factors.
                let weight = f64::from(stencils[entry / WIDTH].weights[entry % WIDTH]) / (ONE * ONE);
                restricted_row.add(weight, matrix.row(entry / WIDTH));
            }
            // Times P.
            for (column, value) in restricted_row.drain() {
                let stencil = &stencils[column as usize];
                if !stencil.is_empty() {
                    out.add_row(value, (&stencil.columns, &stencil.weights.map(f64::from)));
                }
            }
            out.end_row();
        }
    };
    let (coarse, _) = Matrix::from_blocks([interpolation.columns; 2], || Accumulator::new(matrix.rows()), fill_block);
    coarse
}
