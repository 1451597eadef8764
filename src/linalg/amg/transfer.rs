//! Carries residuals down to the next level, and corrections back up.

use std::array::from_fn;

use super::interpolation::{Interpolation, ONE, Stencil, WIDTH};
use super::slots::{Slots, with_slots};
use crate::linalg::machine::{AHEAD, gather, prefetch};
use crate::linalg::parallel;
use crate::table::NONE;

/// One block's rows of the interpolation, in the order of their sweep.
struct Rows {
    stencils: Vec<Stencil<u16>>,
    /// The place on the next level of each slot, and this block's share of its residual.
    coarse: Vec<u32>,
    shares: Vec<f64>,
}

pub struct Transfer {
    blocks: Vec<Rows>,
    height: usize,
}

impl Transfer {
    /// The places are those of the rows on this level, and on the next.
    pub fn new(interpolation: &Interpolation, height: usize, places: &[u32], coarse_places: &[u32]) -> Self {
        let block = |slots: &mut Vec<u32>, (stencils, places): (&[Stencil<u32>], &[u32])| {
            let (mut local, mut coarse) = (vec![Stencil::default(); stencils.len()], Vec::new());
            for (stencil, &place) in stencils.iter().zip(places).filter(|(stencil, _)| !stencil.is_empty()) {
                let slot = |column: u32| {
                    if slots[column as usize] == NONE {
                        slots[column as usize] = coarse.len() as u32;
                        coarse.push(column);
                    }
                    slots[column as usize] as u16
                };
                local[place as usize & (height - 1)] =
                    Stencil { columns: stencil.columns.map(slot), weights: stencil.weights };
            }
            for column in &mut coarse {
                slots[*column as usize] = NONE;
                *column = coarse_places[*column as usize];
            }
            Rows { stencils: local, shares: vec![0.0; coarse.len()], coarse }
        };
        let blocks = interpolation.stencils.chunks(height).zip(places.chunks(height));
        Self { blocks: parallel::map_with(blocks, || vec![NONE; coarse_places.len()], block), height }
    }

    pub fn restrict(&mut self, residual: &[f64], coarse_rhs: &mut [f64]) {
        let blocks = self.blocks.iter_mut().zip(residual.chunks(self.height));
        parallel::map(blocks, |(rows, residual)| with_slots(|slots| rows.restrict(residual, slots)));
        coarse_rhs.fill(0.0);
        for Rows { coarse, shares, .. } in &self.blocks {
            coarse.iter().zip(shares).for_each(|(&place, share)| coarse_rhs[place as usize] += share / ONE);
        }
    }

    /// Adds the interpolated correction to `x`.
    pub fn prolong(&self, correction: &[f64], x: &mut [f64]) {
        let blocks = self.blocks.iter().zip(x.chunks_mut(self.height));
        parallel::map(blocks, |(rows, x)| with_slots(|slots| rows.prolong(correction, x, slots)));
    }
}

impl Rows {
    fn restrict(&mut self, residual: &[f64], slots: &mut Slots) {
        slots[..self.shares.len()].fill(0.0);
        for (Stencil { columns, weights }, residual) in self.stencils.iter().zip(residual) {
            prefetch(columns, AHEAD);
            prefetch(residual, AHEAD / 2);
            (0..WIDTH).for_each(|k| slots[usize::from(columns[k])] += f64::from(weights[k]) * residual);
        }
        self.shares.copy_from_slice(&slots[..self.coarse.len()]);
    }

    fn prolong(&self, correction: &[f64], x: &mut [f64], slots: &mut Slots) {
        // Empty stencils read this slot, even in a block that has no others.
        slots[0] = 0.0;
        gather(correction, &self.coarse, slots);
        for (Stencil { columns, weights }, x) in self.stencils.iter().zip(x) {
            prefetch(columns, AHEAD);
            prefetch(x, AHEAD / 2);
            let terms: [f64; WIDTH] = from_fn(|k| f64::from(weights[k]) * slots[usize::from(columns[k])]);
            *x += ((terms[0] + terms[2]) + (terms[1] + terms[3])) / ONE;
        }
    }
}
