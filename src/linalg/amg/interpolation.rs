//! How a level's rows follow from the unknowns of the next.

use std::array::from_fn;

use crate::linalg::Mean;
use crate::table::{NONE, indices_where, widen};

/// The most unknowns that a row is interpolated from.
pub const WIDTH: usize = 4;
/// Weights count in whole parts of this, so that they can add up to exactly one.
pub const ONE: f64 = (1 << 15) as f64;

/// One row of an interpolation. Spare entries repeat the first column, with no weight.
#[derive(Clone, Copy, Default)]
pub struct Stencil<C> {
    pub columns: [C; WIDTH],
    pub weights: [u16; WIDTH],
}

impl Stencil<u32> {
    /// Scales the weights to `sum`, which is at most 1. The first must not be small: it takes the
    /// rounding of the others.
    #[inline]
    pub fn new(columns: [u32; WIDTH], weights: [f64; WIDTH], sum: f64) -> Self {
        let scale = ONE * sum / weights.iter().sum::<f64>();
        let mut weights = weights.map(|weight| (weight * scale + 0.5) as u16);
        weights[0] = (ONE * sum + 0.5) as u16 - weights[1..].iter().sum::<u16>();
        Self { columns: from_fn(|k| columns[if weights[k] > 0 { k } else { 0 }]), weights }
    }

    /// Whether the row gets no correction. Its columns then mean nothing.
    pub fn is_empty(&self) -> bool {
        self.weights[0] == 0
    }
}

pub struct Interpolation {
    pub stencils: Vec<Stencil<u32>>,
    pub columns: usize,
    /// The next level's, as in [`crate::linalg::Hints`].
    pub differences: Vec<bool>,
}

impl Interpolation {
    /// Keeps every row but the means, which must fit a stencil.
    pub fn by_means(means: &[Mean], differences: &[bool]) -> Self {
        let (mut numbers, mut stencils) = (vec![0; differences.len()], vec![Stencil::default(); differences.len()]);
        means.iter().for_each(|mean| numbers[mean.row] = NONE);
        let kept = indices_where(numbers.len(), |row| numbers[row] != NONE);
        for (row, number) in widen(&kept).zip(0..) {
            (numbers[row], stencils[row]) = (number, Stencil::new([number; WIDTH], [1.0, 0.0, 0.0, 0.0], 1.0));
        }
        for Mean { row, of, weight } in means.iter().filter(|mean| !mean.of.is_empty()) {
            let (columns, weights) = (from_fn(|k| numbers[of[k % of.len()]]), from_fn(|k| f64::from(k < of.len())));
            stencils[*row] = Stencil::new(columns, weights, weight * of.len() as f64);
        }
        Self { stencils, columns: kept.len(), differences: widen(&kept).map(|row| differences[row]).collect() }
    }
}
