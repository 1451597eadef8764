//! Groups rows into aggregates, and interpolates from them.

use rayon::prelude::*;

use crate::linalg::Matrix;
use crate::table::{NONE, Table, present, widen};

/// A coupling is strong if it is at least this share of the strongest of its rows.
const STRONG: f64 = 0.25;
/// Of the Jacobi step: 4/3 over the largest eigenvalue, which is about 1.6.
const DAMPING: f64 = 0.85;
/// Interpolation weights below this share are dropped, which halves the coarse matrices.
const SMALL: f64 = 0.1;

/// The interpolation from one unknown per aggregate: piecewise constant, then smoothed by a Jacobi
/// step on the strong couplings. It reproduces constants wherever the matrix annihilates them.
pub(super) fn prolongation(matrix: &Matrix, differences: &[bool]) -> Matrix {
    // How strongly each other pressure pulls on a row. Positive entries do not pull.
    let pulls = |row: usize| {
        let others = matrix.entries_of(row).filter(move |&(column, _)| column != row && !differences[column]);
        others.map(|(column, value)| (column, -value))
    };
    let strongest_pull =
        |row: usize| if differences[row] { 0.0 } else { pulls(row).fold(0.0, |most, (_, pull)| pull.max(most)) };
    let strongest: Vec<f64> = (0..matrix.rows()).into_par_iter().map(strongest_pull).collect();
    let roots: Vec<f64> = strongest.par_iter().map(|pull| pull.sqrt()).collect();
    let neighbours = Table::build(matrix.rows(), |row, out| {
        if strongest[row] > 0.0 {
            let strong = pulls(row).filter(|&(column, pull)| pull > STRONG * roots[row] * roots[column]);
            out.extend(strong.map(|(column, _)| column as u32));
        }
    });
    let (seeded, count) = seed_aggregates(&neighbours);
    // Every other row joins the aggregate that pulls hardest on it.
    let join = |known: &[u32], row: usize| {
        if known[row] != NONE || strongest[row] == 0.0 {
            return known[row];
        }
        let candidates = pulls(row).filter(|&(column, pull)| pull > 0.0 && known[column] != NONE);
        candidates.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(NONE, |(column, _)| known[column])
    };
    let joined: Vec<u32> = (0..matrix.rows()).into_par_iter().map(|row| join(&seeded, row)).collect();
    let aggregates: Vec<u32> = (0..matrix.rows()).into_par_iter().map(|row| join(&joined, row)).collect();

    Matrix::from_rows(matrix.rows(), count, |row, out| {
        let Some(own) = present(aggregates[row]) else { return };
        let strong = pulls(row).filter(|&(_, pull)| pull >= STRONG * strongest[row]);
        let leak: f64 = matrix.entries_of(row).filter(|entry| !differences[entry.0]).map(|entry| entry.1).sum();
        let weight = DAMPING / (strong.clone().map(|(_, pull)| pull).sum::<f64>() + leak.max(0.0));
        out.add(own as u32, 1.0 - DAMPING);
        for (column, pull) in strong {
            out.add(present(aggregates[column]).unwrap_or(own) as u32, weight * pull);
        }
        out.drop_small(SMALL);
    })
}

/// Makes an aggregate of each row whose strong neighbours are all still free, with those
/// neighbours. Returns each row's aggregate or [`NONE`], and their number.
fn seed_aggregates(neighbours: &Table) -> (Vec<u32>, usize) {
    let (mut aggregates, mut count) = (vec![NONE; neighbours.len()], 0);
    for (row, others) in neighbours.rows().enumerate() {
        if aggregates[row] == NONE && !others.is_empty() && widen(others).all(|other| aggregates[other] == NONE) {
            widen(others).chain([row]).for_each(|member| aggregates[member] = count);
            count += 1;
        }
    }
    (aggregates, count as usize)
}
