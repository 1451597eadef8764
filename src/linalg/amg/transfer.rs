//! Carries residuals down to the next level, and corrections back up.

use std::array::from_fn;

use super::interpolation::{Interpolation, ONE, Stencil, WIDTH};
use super::local_vector::{LocalVector, with_local_vector};
use crate::linalg::machine::{AHEAD, gather, prefetch};
use crate::linalg::parallel;
use crate::table::{NONE, widen};

pub struct Transfer {
    blocks: Vec<TransferBlock>,
    height: usize,
}

impl Transfer {
    /// The places are those of the rows in the vectors of this level, and of the next.
    pub fn new(interpolation: &Interpolation, height: usize, places: &[u32], coarse_places: &[u32]) -> Self {
        let blocks = parallel::map_with(
            interpolation.stencils.chunks(height).zip(places.chunks(height)),
            || vec![NONE; coarse_places.len()],
            |local_indices, (stencils, places)| {
                TransferBlock::new(stencils, places, height, coarse_places, local_indices)
            },
        );
        Self { blocks, height }
    }

    /// Sets the next level's right-hand side to `P' residual`.
    pub fn restrict(&mut self, residual: &[f64], coarse_rhs: &mut [f64]) {
        let blocks = self.blocks.iter_mut().zip(residual.chunks(self.height));
        parallel::map(blocks, |(block, residual)| block.restrict(residual));
        coarse_rhs.fill(0.0);
        for block in &self.blocks {
            for (place, share) in widen(&block.coarse_places).zip(&block.shares) {
                coarse_rhs[place] += share / ONE;
            }
        }
    }

    /// Adds `P correction` to `x`.
    pub fn prolong(&self, correction: &[f64], x: &mut [f64]) {
        let blocks = self.blocks.iter().zip(x.chunks_mut(self.height));
        parallel::map(blocks, |(block, x)| block.prolong(correction, x));
    }
}

/// One block's rows of the interpolation.
struct TransferBlock {
    /// In the order of the sweep, with local indices for columns.
    stencils: Vec<Stencil<u16>>,
    /// For each local index, its place on the next level, and this block's share of its residual.
    coarse_places: Vec<u32>,
    shares: Vec<f64>,
}

impl TransferBlock {
    /// `local_indices` has an entry for each coarse row, and is all [`NONE`] before and after.
    fn new(
        stencils: &[Stencil<u32>],
        places: &[u32],
        height: usize,
        coarse_places: &[u32],
        local_indices: &mut [u32],
    ) -> Self {
        let mut local_stencils = vec![Stencil::default(); stencils.len()];
        let mut coarse_rows = Vec::new();
        for (stencil, &place) in stencils.iter().zip(places).filter(|(stencil, _)| !stencil.is_empty()) {
            for row in widen(&stencil.columns) {
                if local_indices[row] == NONE {
                    local_indices[row] = coarse_rows.len() as u32;
                    coarse_rows.push(row);
                }
            }
            let columns = stencil.columns.map(|row| local_indices[row as usize] as u16);
            local_stencils[place as usize & (height - 1)] = Stencil { columns, weights: stencil.weights };
        }
        for &row in &coarse_rows {
            local_indices[row] = NONE;
        }
        Self {
            stencils: local_stencils,
            coarse_places: coarse_rows.iter().map(|&row| coarse_places[row]).collect(),
            shares: vec![0.0; coarse_rows.len()],
        }
    }

    fn restrict(&mut self, residual: &[f64]) {
        with_local_vector(|local: &mut LocalVector| {
            local[..self.shares.len()].fill(0.0);
            for (Stencil { columns, weights }, residual) in self.stencils.iter().zip(residual) {
                prefetch(columns, AHEAD);
                prefetch(residual, AHEAD / 2);
                for k in 0..WIDTH {
                    local[usize::from(columns[k])] += f64::from(weights[k]) * residual;
                }
            }
            self.shares.copy_from_slice(&local[..self.coarse_places.len()]);
        });
    }

    fn prolong(&self, correction: &[f64], x: &mut [f64]) {
        with_local_vector(|local| self.prolong_through(local, correction, x));
    }

    fn prolong_through(&self, local: &mut LocalVector, correction: &[f64], x: &mut [f64]) {
        // Empty stencils read this entry, even in a block that has no others.
        local[0] = 0.0;
        gather(correction, &self.coarse_places, local);
        for (Stencil { columns, weights }, x) in self.stencils.iter().zip(x) {
            prefetch(columns, AHEAD);
            prefetch(x, AHEAD / 2);
            let terms: [f64; WIDTH] = from_fn(|k| f64::from(weights[k]) * local[usize::from(columns[k])]);
            *x += ((terms[0] + terms[2]) + (terms[1] + terms[3])) / ONE;
        }
    }
}
