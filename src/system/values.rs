//! The values of the unknowns, kept so that small differences between them keep their digits.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::couplings::dot;
use super::{Couplings, Pair, RowNumbering, Terms};
use crate::index::{PerUnknown, UnknownId};
use crate::table::{CHUNK, chunks, ordered_batches};

/// A number for each pair of a term.
type PerPair = SmallVec<[f64; 16]>;

pub struct Values {
    pub rows: Arc<RowNumbering>,
    /// What each unknown adds to its base.
    pub(super) increments: PerUnknown<f64>,
    /// What rounding took from the increments, once they have been corrected.
    pub remainders: Option<PerUnknown<f64>>,
}

impl Values {
    /// From the system's solution, and the `given` values and `loads` of all unknowns.
    pub fn new(
        terms: &impl Terms,
        rows: Arc<RowNumbering>,
        row_values: &[f64],
        given: PerUnknown<f64>,
        loads: &PerUnknown<f64>,
    ) -> Self {
        let mut increments = given;
        rows.scatter(row_values, &mut increments);
        let mut values = Self { rows, increments, remainders: None };
        values.recover_eliminated(terms, loads);
        values
    }

    /// From the value of each unknown.
    pub fn of_unknowns(rows: Arc<RowNumbering>, values: &[f64]) -> Self {
        let base_value = |unknown: UnknownId| rows.chain(unknown).nth(1).map_or(0.0, |base| values[base.index()]);
        let increments = UnknownId::up_to(values.len()).map(|unknown| values[unknown.index()] - base_value(unknown));
        Self { increments: increments.collect::<Vec<_>>().into(), rows, remainders: None }
    }

    /// Solves the balance of each term's own unknown, as [`Couplings::condense`] describes.
    fn recover_eliminated(&mut self, terms: &impl Terms, loads: &PerUnknown<f64>) {
        /// So many terms are solved before their values are stored, which bounds the memory.
        const WAVE: usize = 64 * CHUNK;
        for first in (0..terms.count()).step_by(WAVE) {
            let solve_batch = |batch: Range<usize>| self.balancing_values(terms, batch.map(|term| first + term), loads);
            let batches: Vec<_> = chunks(WAVE.min(terms.count() - first)).map(solve_batch).collect();
            for (unknown, value) in batches.into_iter().flatten() {
                self.increments[unknown] = value;
            }
        }
    }

    fn balancing_values(
        &self,
        terms: &impl Terms,
        batch: impl Iterator<Item = usize>,
        loads: &PerUnknown<f64>,
    ) -> Vec<(UnknownId, f64)> {
        let mut scratch = Default::default();
        let mut found = Vec::new();
        for term in batch.filter(|&term| terms.has_own_unknown(term)) {
            let couplings = terms.couplings(term, &mut scratch);
            let [own, _] = couplings.pairs[0];
            let mut total = 0.0;
            let mut weighted_sum = loads[own];
            for (&[_, other], row_sum) in couplings.pairs.iter().zip(couplings.row_sums()) {
                total += row_sum;
                weighted_sum += row_sum * self.value(other);
            }
            found.push((own, weighted_sum / total));
        }
        found
    }

    pub fn all(&self) -> PerUnknown<f64> {
        let unknowns = (0..self.increments.len()).into_par_iter().map(UnknownId::new);
        unknowns.map(|unknown| self.value(unknown)).collect::<Vec<_>>().into()
    }

    #[inline]
    fn value(&self, unknown: UnknownId) -> f64 {
        self.rows.chain(unknown).map(|link| self.increments[link]).sum()
    }

    /// The first unknown less the second and an offset, to full precision however close they are.
    pub fn difference(&self, pair: Pair, offset: f64) -> f64 {
        // The pressures cancel among themselves before the small parts are added.
        let mut large = -offset;
        let mut small = 0.0;
        self.rows.expand(pair, |link, sign| {
            if self.rows.is_difference(link) {
                small += sign * self.increments[link];
            } else {
                large += sign * self.increments[link];
            }
            if let Some(remainders) = &self.remainders {
                small += sign * remainders[link];
            }
        });
        large + small
    }

    /// The differences that drive a term's pairs. `offsets` are the term's, or empty.
    fn drops(&self, couplings: &Couplings, offsets: &[f64]) -> PerPair {
        if couplings.is_nodal {
            let [first, _] = couplings.pairs[0];
            return couplings.pairs.iter().map(|&[own, _]| self.difference([own, first], 0.0)).collect();
        }
        let offsets = offsets.iter().copied().chain(std::iter::repeat(0.0));
        couplings.pairs.iter().zip(offsets).map(|(&pair, offset)| self.difference(pair, offset)).collect()
    }

    /// The flux of each of a term's pairs. `offsets` are the term's, or empty.
    pub fn fluxes(&self, couplings: &Couplings, offsets: &[f64]) -> PerPair {
        fluxes_from(couplings, &self.drops(couplings, offsets))
    }

    /// `a(u, u)`, and the sum of the sizes of all fluxes, without any offsets.
    pub fn energy_and_flow(&self, terms: &impl Terms) -> [f64; 2] {
        let sum_batch = |batch: Range<usize>| {
            let mut scratch = Default::default();
            let [mut energy, mut flow] = [0.0; 2];
            for term in batch {
                let couplings = terms.couplings(term, &mut scratch);
                let drops = self.drops(couplings, &[]);
                let fluxes = fluxes_from(couplings, &drops);
                energy += dot(&fluxes, &drops);
                flow += fluxes.iter().map(|flux| flux.abs()).sum::<f64>();
            }
            [energy, flow]
        };
        let batches = ordered_batches(terms.count(), CHUNK, sum_batch);
        batches.fold([0.0; 2], |[energy, flow], batch| [energy + batch[0], flow + batch[1]])
    }

    /// Adds a step to some of the increments, without rounding.
    pub(super) fn add(&mut self, steps: impl IntoIterator<Item = (UnknownId, f64)>) {
        let count = self.increments.len();
        let remainders = self.remainders.get_or_insert_with(|| PerUnknown::filled(0.0, count));
        for (unknown, step) in steps {
            (self.increments[unknown], remainders[unknown]) =
                two_sum(self.increments[unknown], step + remainders[unknown]);
        }
    }
}

fn fluxes_from(couplings: &Couplings, drops: &[f64]) -> PerPair {
    let mut fluxes: PerPair = (0..drops.len()).map(|pair| dot(couplings.row(pair), drops)).collect();
    // Rounding must not make an element leak.
    if couplings.is_nodal {
        fluxes[0] = -fluxes[1..].iter().sum::<f64>();
    }
    fluxes
}

/// Knuth's two-sum: `a + b` rounded, and exactly what the rounding lost.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let taken_from_b = sum - a;
    (sum, (a - (sum - taken_from_b)) + (b - taken_from_b))
}
