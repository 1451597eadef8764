//! Groups rows into aggregates, and interpolates from them.
//!
//! The *pull* of row `j` on row `i` is `-A_ij`. Rows of differences neither pull nor are pulled.

use std::mem::take;

use super::interpolation::{Interpolation, Stencil, WIDTH};
use crate::linalg::machine::{only_if, upper_half};
use crate::linalg::matrix::{SparseRow, fetch};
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

impl Interpolation {
    /// From one unknown per aggregate: piecewise constant, then smoothed by a Jacobi step on the strong
    /// couplings. It reproduces constants wherever the matrix annihilates them.
    pub fn by_aggregates(matrix: &Matrix, differences: &[bool]) -> Self {
        let strengths = Strengths::new(matrix, differences);
        let (seeded, columns) = strengths.seed_aggregates();
        let aggregates = strengths.join_free_rows(&strengths.join_free_rows(&seeded));

        let mut stencils = vec![Stencil::default(); matrix.rows()];
        let new_buffers = || StencilBuffers { pulls_of_aggregates: vec![0.0; columns], strong: Vec::new() };
        parallel::map_with(stencils.chunks_mut(CHUNK).enumerate(), new_buffers, |buffers, (batch, stencils)| {
            for (row, stencil) in (batch * CHUNK..).zip(stencils) {
                if aggregates[row] != NONE {
                    *stencil = strengths.stencil(row, &aggregates, buffers);
                }
            }
        });
        Self { stencils, columns, differences: Vec::new() }
    }
}

/// One thread's buffers.
struct StencilBuffers {
    /// Zero between rows.
    pulls_of_aggregates: Vec<f64>,
    /// The aggregate and the pull of each of a row's strong couplings.
    strong: Vec<(u32, f64)>,
}

/// Tells the strong couplings of a matrix from the weak.
struct Strengths<'a> {
    matrix: &'a Matrix,
    differences: &'a [bool],
    /// The square root of each row's strongest pull; zero for a row that joins no aggregate.
    roots: Vec<f64>,
}

impl<'a> Strengths<'a> {
    fn new(matrix: &'a Matrix, differences: &'a [bool]) -> Self {
        let root_of_strongest = |row: usize, (columns, values): SparseRow| {
            let mut strongest = 0.0;
            for (column, value) in widen(columns).zip(values) {
                let pull = only_if(!differences[column], -value);
                strongest = if pull > strongest { pull } else { strongest };
            }
            only_if(!differences[row], f64::sqrt(strongest))
        };
        Self { matrix, differences, roots: matrix.map_rows(root_of_strongest) }
    }

    /// Makes an aggregate of each row whose strong neighbours are all still free, with those
    /// neighbours. Returns each row's aggregate or [`NONE`], and their number.
    fn seed_aggregates(&self) -> (Vec<u32>, usize) {
        let mut aggregates = vec![NONE; self.roots.len()];
        let mut count = 0;
        for (row, &root) in self.roots.iter().enumerate() {
            fetch(self.matrix.row(row), 512);
            if aggregates[row] != NONE || root == 0.0 {
                continue;
            }
            let is_strong =
                |column: usize, value: f64| (-value > STRONG * root * self.roots[column]) & (self.roots[column] > 0.0);
            if self
                .matrix
                .entries_of(row)
                .any(|(column, value)| is_strong(column, value) & (aggregates[column] != NONE))
            {
                continue;
            }
            // A diagonal that rounding made negative must not count: with two rows or more in each
            // aggregate, every level is smaller than the last.
            for (column, value) in self.matrix.entries_of(row) {
                if column != row && is_strong(column, value) {
                    aggregates[column] = count;
                    aggregates[row] = count;
                }
            }
            count += u32::from(aggregates[row] != NONE);
        }
        (aggregates, count as usize)
    }

    /// Puts each free row into the aggregate that pulls hardest on it, if any does.
    fn join_free_rows(&self, known: &[u32]) -> Vec<u32> {
        self.matrix.map_rows(|row, (columns, values)| {
            if known[row] != NONE || self.roots[row] == 0.0 {
                return known[row];
            }
            let mut hardest = Ranked::default();
            for (column, &value) in widen(columns).zip(values) {
                let pull = only_if((known[column] != NONE) & (value < 0.0), -value);
                hardest = hardest.max(Ranked::new(pull, known[column]));
            }
            if hardest.size() > 0.0 { hardest.aggregate() } else { NONE }
        })
    }

    /// The row of `(1 - ω) P₀ + ω D⁻¹ S P₀`, cut to its largest weights. `P₀` is constant on each aggregate,
    /// `S` has the row's strong pulls, and `D` is their sum plus what the row leaks to given pressures.
    fn stencil(&self, row: usize, aggregates: &[u32], buffers: &mut StencilBuffers) -> Stencil<u32> {
        let StencilBuffers { pulls_of_aggregates, strong } = buffers;
        let own = aggregates[row];
        let least_pull = INTERPOLATING * self.roots[row].powi(2);
        let (columns, values) = fetch(self.matrix.row(row), 256);

        // Every coupling is written, and only a strong one is kept. That spares a branch.
        strong.resize(strong.len().max(columns.len()), (0, 0.0));
        let mut strong_count = 0;
        let mut leak = 0.0;
        for (column, &value) in widen(columns).zip(values) {
            let pull = only_if(!self.differences[column], -value);
            let aggregate = if aggregates[column] == NONE { own } else { aggregates[column] };
            strong[strong_count] = (aggregate, pull);
            strong_count += usize::from(pull >= least_pull);
            leak -= pull;
        }
        let strong = &strong[..strong_count];
        let mut total_pull = 0.0;
        for &(aggregate, pull) in strong {
            pulls_of_aggregates[aggregate as usize] += pull;
            total_pull += pull;
        }
        let weight_per_pull = DAMPING / (total_pull + f64::max(leak, 0.0));
        let total_weight = 1.0 - DAMPING + weight_per_pull * total_pull;

        // The own aggregate always stays, so that none is left without rows.
        let own_weight = 1.0 - DAMPING + weight_per_pull * take(&mut pulls_of_aggregates[own as usize]);
        let mut largest = [Ranked::default(); WIDTH - 1];
        for &(aggregate, _) in strong {
            let weight = weight_per_pull * take(&mut pulls_of_aggregates[aggregate as usize]);
            Ranked::new(weight, aggregate).insert_into(&mut largest);
        }
        let [a, b, c] = largest.map(|other| only_if(other.size() >= SMALL * total_weight, other.size()));
        let [first, second, third] = largest.map(Ranked::aggregate);
        Stencil::new([own, first, second, third], [own_weight, a, b, c], total_weight)
    }
}

/// Six digits of a size that is not negative, and an aggregate, in one number. They are ranked with no branch.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Ranked(u64);

impl Ranked {
    #[inline(always)]
    fn new(size: f64, aggregate: u32) -> Self {
        Self(upper_half(size).to_bits() | u64::from(aggregate))
    }

    #[inline(always)]
    fn size(self) -> f64 {
        upper_half(f64::from_bits(self.0))
    }

    #[inline(always)]
    fn aggregate(self) -> u32 {
        self.0 as u32
    }

    /// Takes its place in a list that has the largest first, and pushes the least out.
    #[inline(always)]
    fn insert_into(mut self, list: &mut [Self]) {
        for entry in list {
            let lesser = self.0.min(entry.0);
            entry.0 = self.0.max(entry.0);
            self.0 = lesser;
        }
    }
}
