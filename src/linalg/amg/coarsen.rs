//! Groups rows into aggregates, and interpolates from them.

use std::mem::take;

use super::interpolation::{Interpolation, Stencil, WIDTH};
use crate::linalg::machine::only_if;
use crate::linalg::matrix::{Row, fetch};
use crate::linalg::{Matrix, parallel};
use crate::table::{CHUNK, NONE, widen};

/// A coupling is strong if it is over this share of the geometric mean of its two rows' strongest.
const STRONG: f64 = 0.25;
/// A row is interpolated along the couplings of at least this share of its strongest. It is above the
/// 2/7 of the diagonals of flat hexahedra at a boundary, which would blur their columns together.
const INTERPOLATING: f64 = 0.35;
/// Of the Jacobi step: 4/3 over the largest eigenvalue, which is about 1.6.
const DAMPING: f64 = 0.85;
/// Interpolation weights below this share are dropped, which halves the coarse matrices.
const SMALL: f64 = 0.1;

/// How strongly other pressures pull on each row. Positive entries do not pull.
struct Pulls<'a> {
    matrix: &'a Matrix,
    differences: &'a [bool],
    /// The square root of each row's strongest pull; zero for a row that joins no aggregate.
    roots: Vec<f64>,
}

impl Interpolation {
    /// From one unknown per aggregate: piecewise constant, then smoothed by a Jacobi step on the strong
    /// couplings. It reproduces constants wherever the matrix annihilates them.
    pub fn by_aggregates(matrix: &Matrix, differences: &[bool]) -> Self {
        let pulls = Pulls::new(matrix, differences);
        let (seeded, columns) = pulls.seed_aggregates();
        let aggregates = pulls.join(&pulls.join(&seeded));
        let mut stencils = vec![Stencil::default(); matrix.rows()];
        let batch = |sums: &mut Sums, (batch, stencils): (usize, &mut [Stencil<u32>])| {
            for (row, stencil) in (batch * CHUNK..).zip(stencils).filter(|(row, _)| aggregates[*row] != NONE) {
                *stencil = pulls.stencil(row, &aggregates, sums);
            }
        };
        let sums = || Sums { of_aggregates: vec![0.0; columns], strong: Vec::new() };
        parallel::map_with(stencils.chunks_mut(CHUNK).enumerate(), sums, batch);
        Self { stencils, columns, differences: Vec::new() }
    }
}

/// One thread's buffers.
struct Sums {
    /// Zero between rows.
    of_aggregates: Vec<f64>,
    strong: Vec<(u32, f64)>,
}

impl<'a> Pulls<'a> {
    fn new(matrix: &'a Matrix, differences: &'a [bool]) -> Self {
        let root = |row: usize, (columns, values): Row| {
            let pulls = widen(columns).zip(values).map(|(column, value)| only_if(!differences[column], -value));
            only_if(!differences[row], pulls.fold(0.0, |most, pull| if pull > most { pull } else { most }).sqrt())
        };
        Self { matrix, differences, roots: matrix.map_rows(root) }
    }

    /// Makes an aggregate of each row whose strong neighbours are all still free, with those
    /// neighbours. Returns each row's aggregate or [`NONE`], and their number.
    fn seed_aggregates(&self) -> (Vec<u32>, usize) {
        let (mut aggregates, mut count, mut members) = (vec![NONE; self.roots.len()], 0, Vec::new());
        for (row, &root) in self.roots.iter().enumerate() {
            fetch(self.matrix.row(row), 512);
            if aggregates[row] != NONE || root == 0.0 {
                continue;
            }
            let is_strong = |&(column, value): &(usize, f64)| {
                (-value > STRONG * root * self.roots[column]) & (self.roots[column] > 0.0)
            };
            if self.matrix.entries_of(row).any(|entry| is_strong(&entry) & (aggregates[entry.0] != NONE)) {
                continue;
            }
            members.clear();
            // A diagonal that rounding made negative must not count: with two rows or more in each
            // aggregate, every level is smaller than the last.
            let others = self.matrix.entries_of(row).filter(|entry| entry.0 != row);
            members.extend(others.filter(is_strong).map(|entry| entry.0 as u32));
            if !members.is_empty() {
                widen(&members).chain([row]).for_each(|member| aggregates[member] = count);
                count += 1;
            }
        }
        (aggregates, count as usize)
    }

    /// Puts each free row into the aggregate that pulls hardest on it, if any does.
    fn join(&self, known: &[u32]) -> Vec<u32> {
        let aggregate = |row: usize, (columns, values): Row| {
            if known[row] != NONE || self.roots[row] == 0.0 {
                return known[row];
            }
            let key = |(column, &value): (usize, &f64)| {
                key(only_if((known[column] != NONE) & (value < 0.0), -value), known[column])
            };
            let hardest = widen(columns).zip(values).map(key).max().unwrap_or(0);
            if size_in(hardest) > 0.0 { hardest as u32 } else { NONE }
        };
        self.matrix.map_rows(aggregate)
    }

    fn stencil(&self, row: usize, aggregates: &[u32], Sums { of_aggregates, strong }: &mut Sums) -> Stencil<u32> {
        let (own, least) = (aggregates[row], INTERPOLATING * self.roots[row].powi(2));
        let (columns, values) = fetch(self.matrix.row(row), 256);
        strong.resize(strong.len().max(columns.len()), (0, 0.0));
        let (mut count, mut leak, mut total) = (0, 0.0, 0.0);
        for (column, &value) in widen(columns).zip(values) {
            let pull = only_if(!self.differences[column], -value);
            strong[count] = (if aggregates[column] == NONE { own } else { aggregates[column] }, pull);
            count += usize::from(pull >= least);
            leak -= pull;
        }
        for &(aggregate, pull) in &strong[..count] {
            of_aggregates[aggregate as usize] += pull;
            total += pull;
        }
        let scale = DAMPING / (total + f64::max(leak, 0.0));
        let sum = 1.0 - DAMPING + scale * total;
        let own_weight = 1.0 - DAMPING + scale * take(&mut of_aggregates[own as usize]);

        // The own aggregate always stays, so that none is left without rows.
        let mut best = [0; WIDTH];
        for &(aggregate, _) in &strong[..count] {
            let mut key = key(scale * take(&mut of_aggregates[aggregate as usize]), aggregate);
            best[1..].iter_mut().for_each(|best| (*best, key) = (key.max(*best), key.min(*best)));
        }
        let mut weights = best.map(|key| only_if(size_in(key) >= SMALL * sum, size_in(key)));
        weights[0] = own_weight;
        Stencil::new([own, best[1] as u32, best[2] as u32, best[3] as u32], weights, sum)
    }
}

/// Six digits of a size and an aggregate in one number, so that they are ranked with no branch.
#[inline(always)]
fn key(size: f64, aggregate: u32) -> u64 {
    size.to_bits() >> 32 << 32 | u64::from(aggregate)
}

#[inline(always)]
fn size_in(key: u64) -> f64 {
    f64::from_bits(key >> 32 << 32)
}
