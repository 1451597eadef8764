//! What multigrid cannot read off a matrix about the errors that are smooth.

use crate::table::{NONE, Table};

#[derive(Default)]
pub struct Hints {
    /// Marks the rows that stand for differences of pressures, and may be empty. Smooth errors are
    /// zero on those rows, and constant on the others.
    pub differences: Vec<bool>,
    /// Multigrid's first coarse level, in place of one that it would choose.
    pub auxiliary_space: Option<AuxiliarySpace>,
}

/// A smaller space that holds the smooth errors. Each row of the matrix is its weight times the sum of
/// some of the space's unknowns.
pub struct AuxiliarySpace {
    /// Those unknowns, for each row. There are at most [`Self::WIDEST`], and their weights add up to 1
    /// at most. A row with none gets no coarse correction.
    pub sources: Table,
    pub weights: Vec<f64>,
    /// As in [`Hints`], for each unknown of the space.
    pub differences: Vec<bool>,
    /// The rows whose errors neither the space nor point smoothing can reach, the worst first. They are
    /// solved exactly, as far as that is cheap.
    pub sliver_rows: Vec<u32>,
}

/// A row on which smooth errors are `weight` times their sum over some rows that are no means.
pub struct Mean {
    pub row: usize,
    pub of: Vec<usize>,
    pub weight: f64,
}

impl AuxiliarySpace {
    pub const WIDEST: usize = 4;

    /// The space of all rows but the means; `None` if that is all of them. A mean of too many rows stays.
    pub fn without_means(means: &[Mean], differences: &[bool]) -> Option<Self> {
        let mut mean_of_rows = vec![None; differences.len()];
        for mean in means.iter().filter(|mean| mean.of.len() <= Self::WIDEST) {
            mean_of_rows[mean.row] = Some(mean);
        }
        let mut space =
            Self { sources: Table::default(), weights: Vec::new(), differences: Vec::new(), sliver_rows: Vec::new() };
        let mut numbers = vec![NONE; differences.len()];
        for (row, mean) in mean_of_rows.iter().enumerate() {
            if mean.is_none() {
                numbers[row] = space.differences.len() as u32;
                space.differences.push(differences[row]);
            }
        }
        for (row, mean) in mean_of_rows.into_iter().enumerate() {
            match mean {
                Some(mean) => space.sources.push(mean.of.iter().map(|&other| numbers[other])),
                None => space.sources.push([numbers[row]]),
            }
            space.weights.push(mean.map_or(1.0, |mean| mean.weight));
        }
        (space.differences.len() < differences.len()).then_some(space)
    }
}
