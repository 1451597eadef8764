//! The values of the unknowns, kept so that small differences between them keep their digits.

use std::sync::Arc;

use rayon::prelude::*;

use crate::index::{CellId, PerUnknown, UnknownId};
use crate::scheme::{Couplings, Form, Pair, RowNumbering, Scratch, Term};
use crate::table::CHUNK;

pub struct Pressures {
    pub rows: Arc<RowNumbering>,
    /// What each unknown adds to its base.
    increments: PerUnknown<f64>,
    /// What rounding took from the increments, once they have been corrected.
    pub remainders: Option<PerUnknown<f64>>,
}

impl Pressures {
    /// From the system's solution, and the `given` values and `loads` of all unknowns.
    pub fn new(
        form: &Form,
        rows: Arc<RowNumbering>,
        row_values: &[f64],
        given: PerUnknown<f64>,
        loads: &PerUnknown<f64>,
    ) -> Self {
        let mut increments = given;
        rows.scatter(row_values, &mut increments);
        recover_cells(form, &rows, loads, &mut increments);
        Self { rows, increments, remainders: None }
    }

    pub fn values(&self) -> PerUnknown<f64> {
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

    /// Each of a term's pairs with its flux. `outer_pressures` are as in a
    /// [`crate::scheme::assemble::Forcing`].
    pub fn fluxes<'a>(
        &self,
        couplings: &'a Couplings,
        outer_pressures: &[Vec<f64>],
    ) -> impl Iterator<Item = (Pair, f64)> + use<'a> {
        let outer = couplings.robin.and_then(|robin| outer_pressures.get(robin));
        let mut differences = Vec::with_capacity(couplings.pairs.len());
        for (number, &pair) in couplings.pairs.iter().enumerate() {
            differences.push(self.difference(pair, outer.map_or(0.0, |outer| outer[number])));
        }
        couplings.fluxes(differences)
    }

    /// Adds to the increments in turn, from the first, without rounding.
    pub fn add(&mut self, steps: impl IntoIterator<Item = f64>) {
        let count = self.increments.len();
        let remainders = self.remainders.get_or_insert_with(|| PerUnknown::filled(0.0, count));
        let parts = self.increments.as_mut_slice().iter_mut().zip(remainders.as_mut_slice());
        for ((increment, remainder), step) in parts.zip(steps) {
            (*increment, *remainder) = two_sum(*increment, step + *remainder);
        }
    }

    pub fn add_scaled(&mut self, other: &Self, scale: f64) {
        self.add(other.increments.as_slice().iter().map(|step| scale * step));
    }
}

/// Knuth's two-sum: `a + b` rounded, and exactly what the rounding lost.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let taken_from_b = sum - a;
    (sum, (a - (sum - taken_from_b)) + (b - taken_from_b))
}

/// Solves each own cell's balance for its unknown, as [`Couplings::condense`] describes.
fn recover_cells(form: &Form, rows: &RowNumbering, loads: &PerUnknown<f64>, increments: &mut PerUnknown<f64>) {
    let mesh = form.problem.mesh();
    let (cells, others) = increments.as_mut_slice().split_at_mut(mesh.cell_count());
    let increment_of = |unknown: UnknownId| others[unknown.index() - mesh.cell_count()];
    cells.par_chunks_mut(CHUNK).enumerate().for_each_init(Scratch::default, |scratch, (chunk, values)| {
        for (cell, value) in (chunk * CHUNK..).map(CellId::new).zip(values) {
            if !mesh.owns_cell(cell.index()) {
                continue;
            }
            let couplings = form.couplings(Term::Cell(cell), scratch);
            let mut total = 0.0;
            let mut weighted_sum = loads[UnknownId::of_cell(cell)];
            for (&[_, other], row_sum) in couplings.pairs.iter().zip(couplings.row_sums()) {
                total += row_sum;
                weighted_sum += row_sum * rows.chain(other).map(increment_of).sum::<f64>();
            }
            *value = weighted_sum / total;
        }
    });
}
