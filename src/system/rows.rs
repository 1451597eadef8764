//! How the unknowns are made of the rows of the linear system.
//!
//! An unknown is its *increment* plus its *base*, which is another unknown or nothing. The increment
//! is the value of its row, or its given value. A trace that the exchange ties to a fracture has the
//! fracture's unknown as its base, so its row stands for the jump. The large exchange entries then do
//! not swamp the others, and the small jump keeps all its digits.

use std::ops::Range;

use rayon::prelude::*;

use super::{Pair, Terms};
use crate::index::{PerUnknown, UnknownId};
use crate::table::{NONE, chunks, present};

pub struct RowNumbering {
    /// [`NONE`] for given, eliminated and unused unknowns.
    rows: PerUnknown<u32>,
    /// [`UnknownId::NONE`] for most.
    bases: PerUnknown<UnknownId>,
    count: usize,
}

impl RowNumbering {
    /// Numbers the unknowns that pass `is_free` in the order that the terms touch them, which keeps
    /// coupled rows close together.
    pub fn new(terms: &impl Terms, bases: PerUnknown<UnknownId>, is_free: impl Fn(UnknownId) -> bool + Sync) -> Self {
        let mut numbering = Self { rows: PerUnknown::filled(NONE, bases.len()), bases, count: 0 };
        let batches: Vec<_> = chunks(terms.count()).map(|batch| numbering.touched_by(terms, batch, &is_free)).collect();
        for unknown in batches.into_iter().flatten() {
            if numbering.rows[unknown] == NONE {
                numbering.rows[unknown] = numbering.count as u32;
                numbering.count += 1;
            }
        }
        numbering
    }

    /// The free unknowns of some terms, in order, with few repeats.
    fn touched_by(
        &self,
        terms: &impl Terms,
        batch: Range<usize>,
        is_free: impl Fn(UnknownId) -> bool,
    ) -> Vec<UnknownId> {
        const CACHE: usize = 2048;
        let mut recent = [UnknownId::NONE; CACHE];
        let mut scratch = Default::default();
        let mut touched = Vec::new();
        for term in batch {
            for &unknown in terms.pairs(term, &mut scratch).as_flattened() {
                let cached = &mut recent[unknown.index() % CACHE];
                if *cached != unknown {
                    *cached = unknown;
                    touched.extend(self.chain(unknown).filter(|&link| is_free(link)));
                }
            }
        }
        touched
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The row of an unknown's increment, unless that is given or eliminated.
    #[inline]
    pub fn row_of(&self, unknown: UnknownId) -> Option<usize> {
        present(self.rows[unknown])
    }

    /// Whether an unknown has a base, so that its increment is a difference of pressures.
    #[inline]
    pub fn is_difference(&self, unknown: UnknownId) -> bool {
        self.bases[unknown] != UnknownId::NONE
    }

    /// The unknowns whose increments add up to this one: itself, its base, and so on. The outside has none.
    #[inline]
    pub fn chain(&self, unknown: UnknownId) -> impl Iterator<Item = UnknownId> + Clone + '_ {
        std::iter::successors(unknown.present(), |&link| self.bases[link].present())
    }

    /// The last of an unknown's chain, which is a pressure.
    pub fn root(&self, unknown: UnknownId) -> UnknownId {
        self.chain(unknown).last().unwrap_or(unknown)
    }

    /// The rows among an unknown's chain.
    #[inline]
    pub fn rows_in(&self, unknown: UnknownId) -> impl Iterator<Item = usize> + '_ {
        self.chain(unknown).filter_map(|link| self.row_of(link))
    }

    /// Visits, with their signs, the unknowns whose increments add up to a pair's difference. What the two
    /// chains share is left out, as it would cancel.
    #[inline]
    pub fn expand(&self, [from, to]: Pair, mut visit: impl FnMut(UnknownId, f64)) {
        if to == UnknownId::NONE {
            for link in self.chain(from) {
                visit(link, 1.0);
            }
            return;
        }
        for (own, other, sign) in [(from, to, 1.0), (to, from, -1.0)] {
            for link in self.chain(own) {
                if self.chain(other).any(|other_link| other_link == link) {
                    break;
                }
                visit(link, sign);
            }
        }
    }

    /// The unknown of each row.
    pub fn unknowns(&self) -> Vec<UnknownId> {
        let mut unknowns = vec![UnknownId::NONE; self.count];
        for unknown in UnknownId::up_to(self.rows.len()) {
            if let Some(row) = self.row_of(unknown) {
                unknowns[row] = unknown;
            }
        }
        unknowns
    }

    /// Whether each row is a difference.
    pub fn differences(&self) -> Vec<bool> {
        self.unknowns().into_iter().map(|unknown| self.is_difference(unknown)).collect()
    }

    /// Adds each unknown's load to the rows that it is made of.
    pub fn add_loads(&self, loads: &PerUnknown<f64>, rhs: &mut [f64]) {
        for (unknown, &load) in loads.iter().filter(|(_, load)| **load != 0.0) {
            for row in self.rows_in(unknown) {
                rhs[row] += load;
            }
        }
    }

    /// Sets the increments that have rows, and leaves the others.
    pub fn scatter(&self, row_values: &[f64], increments: &mut PerUnknown<f64>) {
        increments.as_mut_slice().par_iter_mut().zip(self.rows.as_slice()).for_each(|(increment, &row)| {
            if let Some(row) = present(row) {
                *increment = row_values[row];
            }
        });
    }
}
