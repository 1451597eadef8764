//! The values of the unknowns, kept so that small differences between them keep their digits.

use std::sync::Arc;

use rayon::prelude::*;

use crate::scheme::assemble::Rows;
use crate::scheme::{Form, Scratch, Term};
use crate::table::{CHUNK, NONE};

pub struct Pressures {
    pub rows: Arc<Rows>,
    /// What each unknown adds to its base.
    increments: Vec<f64>,
    /// What rounding took from the increments; empty unless they were corrected.
    pub remainders: Vec<f64>,
}

impl Pressures {
    /// From the system's solution, and the `given` values and `loads` of all unknowns.
    pub fn new(form: &Form, rows: Arc<Rows>, row_values: &[f64], mut given: Vec<f64>, loads: &[f64]) -> Self {
        rows.scatter(row_values, &mut given);
        let (cells, others) = given.split_at_mut(form.problem.mesh().cell_count());
        let count = cells.len();
        recover_cells(form, loads, cells, |unknown| rows.chain(unknown).map(|link| others[link - count]).sum());
        Self { rows, increments: given, remainders: Vec::new() }
    }

    pub fn values(&self) -> Vec<f64> {
        let value = |unknown: usize| self.rows.chain(unknown as u32).map(|link| self.increments[link]).sum();
        (0..self.increments.len()).into_par_iter().map(value).collect()
    }

    /// The first unknown less the second and an offset, to full precision however close they are.
    pub fn difference(&self, pair: [u32; 2], offset: f64) -> f64 {
        let (mut large, mut small) = (-offset, 0.0);
        self.rows.expand(pair, |link, sign| {
            *(if self.rows.bases[link] == NONE { &mut large } else { &mut small }) += sign * self.increments[link];
            small += sign * self.remainders.get(link).unwrap_or(&0.0);
        });
        large + small
    }

    /// Adds to the first increments without rounding, by Knuth's two-sum.
    pub fn add(&mut self, steps: impl IntoIterator<Item = f64>) {
        self.remainders.resize(self.increments.len(), 0.0);
        for ((high, low), step) in self.increments.iter_mut().zip(&mut self.remainders).zip(steps) {
            let (step, sum) = (step + *low, *high + (step + *low));
            let taken = sum - *high;
            (*high, *low) = (sum, (*high - (sum - taken)) + (step - taken));
        }
    }

    pub fn add_scaled(&mut self, other: &Self, scale: f64) {
        self.add(other.increments.iter().map(|step| scale * step));
    }
}

/// Solves each own cell's balance for its unknown, given the `value` of the other unknowns.
fn recover_cells(form: &Form, loads: &[f64], cells: &mut [f64], value: impl Fn(u32) -> f64 + Sync) {
    cells.par_chunks_mut(CHUNK).enumerate().for_each_init(Scratch::default, |scratch, (chunk, cells)| {
        for (cell, own) in (chunk * CHUNK..).zip(cells).filter(|(cell, _)| form.problem.mesh().owns_cell(*cell)) {
            let couplings = form.couplings(Term::Cell(cell as u32), scratch);
            let (mut total, mut pulled) = (0.0, loads[cell]);
            for ([_, other], pull) in couplings.pairs.iter().zip(couplings.pulls()) {
                total += pull;
                pulled += pull * value(*other);
            }
            *own = pulled / total;
        }
    });
}
