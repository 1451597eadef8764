//! How a level's rows follow from the unknowns of the next.

use std::array::from_fn;

use crate::linalg::AuxiliarySpace;

/// The most unknowns that a row is interpolated from.
pub const WIDTH: usize = AuxiliarySpace::WIDEST;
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

    /// The same weight on each of some columns.
    fn mean(columns: &[u32], weight: f64) -> Self {
        if columns.is_empty() {
            return Self::default();
        }
        let count = columns.len();
        Self::new(from_fn(|k| columns[k % count]), from_fn(|k| f64::from(k < count)), weight * count as f64)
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
    pub fn from_space(space: AuxiliarySpace) -> Self {
        let stencils = space.sources.rows().zip(space.weights).map(|(sources, weight)| Stencil::mean(sources, weight));
        Self { stencils: stencils.collect(), columns: space.differences.len(), differences: space.differences }
    }
}
