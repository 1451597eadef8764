//! An exact solve on the rows that point smoothing cannot untangle.
//!
//! A sliver ties its few unknowns together far more tightly than to the rest. Errors that respect
//! that tie have little energy, yet are too local for any coarse level. Such rows form small
//! separate knots, so factorizing them is cheap.

use rayon::prelude::*;

use crate::linalg::cholesky::Cholesky;
use crate::linalg::{Matrix, Preconditioner};
use crate::table::{DisjointSets, NONE, Table, indices_where, present, widen};

/// A row's tightness is the sum of the squares of its couplings once the diagonal is scaled to 1:
/// about 0.2 in a regular mesh, and 1 or more in a sliver. Rows past this are in knots.
const TIGHT: f64 = 0.7;
/// Past this share of the rows, knots would join up.
const MOST: f64 = 0.1;
/// About how many rows one task takes. A larger knot is a whole anisotropic region, which would be
/// costly to factorize and which multigrid handles.
const BUNDLE: usize = 4096;

/// Whole knots, which no entry couples to those of another bundle.
struct Bundle {
    rows: Vec<u32>,
    /// Those rows of the matrix.
    entries: Matrix,
    factors: Cholesky,
    residual: Vec<f64>,
    /// The corrections before and after the cycle.
    first: Vec<f64>,
    second: Vec<f64>,
}

pub(super) struct Knots {
    bundles: Vec<Bundle>,
    /// The right-hand side that is left for the cycle.
    remainder: Vec<f64>,
}

/// The tightest rows, in order.
fn tight_rows(matrix: &Matrix, diagonal: &[f64]) -> Vec<u32> {
    let inverses: Vec<f64> = diagonal.par_iter().map(|entry| 1.0 / entry).collect();
    let squares = |row: usize| {
        matrix.entries_of(row).map(|(column, a)| (a * inverses[row]) * (a * inverses[column])).sum::<f64>()
    };
    let tightness: Vec<f64> = (0..matrix.rows()).into_par_iter().map(|row| squares(row) - 1.0).collect();
    let (mut rows, most) =
        (indices_where(matrix.rows(), |row| tightness[row] > TIGHT), (matrix.rows() as f64 * MOST) as usize);
    if rows.len() > most {
        rows.select_nth_unstable_by(most, |&a, &b| tightness[b as usize].total_cmp(&tightness[a as usize]));
        rows.truncate(most);
        rows.sort_unstable();
    }
    rows
}

impl Knots {
    /// `None` if no row needs it.
    pub fn new(matrix: &Matrix, diagonal: &[f64]) -> Option<Self> {
        let rows = tight_rows(matrix, diagonal);
        let (mut places, mut knots) = (vec![NONE; matrix.rows()], DisjointSets::new(rows.len()));
        widen(&rows).zip(0..).for_each(|(row, place)| places[row] = place);
        for (place, row) in widen(&rows).enumerate() {
            widen(matrix.row(row).0)
                .filter_map(|column| present(places[column]))
                .for_each(|other| knots.join(place, other));
        }
        let (roots, mut sizes): (Vec<usize>, _) =
            ((0..rows.len()).map(|place| knots.root(place)).collect(), vec![0; rows.len()]);
        roots.iter().for_each(|&root| sizes[root] += 1);
        let kept = roots.iter().zip(&rows).filter(|(root, _)| sizes[**root] <= BUNDLE);
        kept.clone().next()?;
        let members = Table::from_pairs(rows.len().div_ceil(BUNDLE), kept.map(|(root, &row)| (root / BUNDLE, row)));
        members.rows().for_each(|rows| widen(rows).zip(0..).for_each(|(row, place)| places[row] = place));
        let bundle = |number: usize| {
            let rows = members[number].to_vec();
            let among_themselves = Matrix::from_rows(rows.len(), rows.len(), |place, out| {
                let inside = matrix.entries_of(rows[place] as usize).filter(|entry| places[entry.0] != NONE);
                inside.for_each(|(column, value)| out.add(places[column], value));
            });
            let (factors, entries) = (Cholesky::new(&among_themselves, super::SHIFT).ok()?, matrix.select_rows(&rows));
            let [residual, first, second] = [(); 3].map(|()| vec![0.0; rows.len()]);
            Some(Bundle { rows, entries, factors, residual, first, second })
        };
        let bundles = (0..members.len()).into_par_iter().map(bundle).collect::<Option<_>>()?;
        Some(Self { bundles, remainder: vec![0.0; matrix.rows()] })
    }

    /// Runs `cycle` between two solves on the knots, which keeps the whole symmetric.
    pub fn around(&mut self, rhs: &[f64], x: &mut [f64], cycle: impl FnOnce(&[f64], &mut [f64])) {
        let solve_first = |Bundle { rows, factors, residual, first, .. }: &mut Bundle| {
            widen(rows).zip(&mut *residual).for_each(|(row, residual)| *residual = rhs[row]);
            factors.apply(residual, first);
        };
        rayon::join(|| self.bundles.par_iter_mut().for_each(solve_first), || self.remainder.copy_from_slice(rhs));
        for bundle in &self.bundles {
            for (place, correction) in bundle.first.iter().enumerate() {
                bundle
                    .entries
                    .entries_of(place)
                    .for_each(|(column, value)| self.remainder[column] -= value * correction);
            }
        }
        cycle(&self.remainder, x);
        // The first solve left no residual on the knots.
        self.bundles.par_iter_mut().for_each(|Bundle { entries, factors, residual, second, .. }| {
            entries.multiply_with(x, residual, |_, product| -product);
            factors.apply(residual, second);
        });
        for Bundle { rows, first, second, .. } in &self.bundles {
            widen(rows).zip(first.iter().zip(second)).for_each(|(row, (first, second))| x[row] += first + second);
        }
    }
}
