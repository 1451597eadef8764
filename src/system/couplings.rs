//! One local term of a bilinear form, as a matrix on differences of unknowns.
//!
//! A term couples some pairs of unknowns. With `d_j` the first unknown of pair `j` less its second, the
//! flux from the first unknown of pair `i` to its second is `F_i = Σ_j A_ij d_j`, and the term adds
//! `Σ_i F_i(u) d_i(v)` to the form. These are the paper's fluxes (section 4.3).

use crate::index::UnknownId;

/// Where a flux comes from, and where it goes. The second may be [`UnknownId::NONE`], the outside.
pub type Pair = [UnknownId; 2];

#[derive(Default)]
pub struct Couplings {
    pub pairs: Vec<Pair>,
    /// `A`: symmetric, by rows, with a row for each pair.
    pub matrix: Vec<f64>,
    /// Whether the matrix is on the unknowns themselves, and its rows add up to zero, as a finite element's do. Its
    /// pairs then end outside, but a common level of the unknowns drives nothing, and the fluxes add up to zero.
    pub is_nodal: bool,
    /// The unknown that [`Self::condense`] eliminated.
    pub eliminated: Option<UnknownId>,
    /// The share of that unknown's load that each pair takes over.
    pub load_shares: Vec<f64>,
}

impl Couplings {
    #[inline]
    pub fn row(&self, pair: usize) -> &[f64] {
        let size = self.pairs.len();
        &self.matrix[pair * size..][..size]
    }

    /// `s_i = Σ_j A_ij`: what each pair carries when an unknown that they all start from rises by one.
    pub fn row_sums(&self) -> impl Iterator<Item = f64> + '_ {
        row_sums(&self.matrix, self.pairs.len())
    }

    /// Eliminates the unknown `u_K` that all pairs start from (static condensation).
    ///
    /// Its balance `Σ_i F_i = H_K` gives `u_K = (H_K + Σ_j s_j u_j) / S`, where `S = Σ_j s_j`. That leaves
    /// the matrix `A_ij - s_i s_j / S` on the other unknowns themselves, and the load `H_K s_i / S` on each.
    #[inline]
    pub fn condense(&mut self) {
        let size = self.pairs.len();
        self.load_shares.clear();
        self.load_shares.extend(row_sums(&self.matrix, size));
        let sums = &self.load_shares;
        let inverse_total = 1.0 / sums.iter().sum::<f64>();
        for (row, row_sum) in self.matrix.chunks_exact_mut(size).zip(sums) {
            for (entry, column_sum) in row.iter_mut().zip(sums) {
                *entry -= row_sum * column_sum * inverse_total;
            }
        }
        for share in &mut self.load_shares {
            *share *= inverse_total;
        }
        self.eliminated = Some(self.pairs[0][0]);
        for pair in &mut self.pairs {
            *pair = [pair[1], UnknownId::NONE];
        }
    }
}

#[inline]
fn row_sums(matrix: &[f64], size: usize) -> impl Iterator<Item = f64> + '_ {
    matrix.chunks_exact(size).map(|row| row.iter().sum())
}

#[inline]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
