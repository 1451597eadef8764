//! Joins each rank's share of the system into one, for hypre.
//!
//! A rank assembles its own cells, so a row on the border between parts is a sum over ranks.

use super::sharing::{Sharing, unknown_names};
use crate::comm::{Communicator, Reduction};
use crate::error::Result;
use crate::linalg::hypre::{Boomer, OwnRows};
use crate::linalg::{Inverse, Matrix, SETTLING, Solver, no_convergence, vector};
use crate::progress::Observer;
use crate::scheme::Form;
use crate::scheme::assemble::Rows;
use crate::table::{NONE, present};

pub struct Distributed<'a> {
    comm: &'a dyn Communicator,
    matrix: &'a Matrix,
    sharing: Sharing,
    differences: Vec<bool>,
    /// `None` if no rank has a row.
    boomer: Option<Boomer>,
}

impl<'a> Distributed<'a> {
    pub fn new(comm: &'a dyn Communicator, form: &Form, rows: &Rows, matrix: &'a Matrix) -> Result<Self> {
        let mesh = form.problem.mesh();
        let mut names = vec![[NONE; 2]; rows.count];
        for (name, &row) in unknown_names(form).into_iter().zip(&rows.of_unknowns) {
            present(row).inspect(|&row| names[row] = name);
        }
        let sharing = Sharing::new(mesh, &names)?;
        let own: Vec<usize> = (0..rows.count).filter(|&row| sharing.is_own[row]).collect();
        let mut counts = vec![0.0; comm.size()];
        counts[comm.rank()] = own.len() as f64;
        comm.reduce(&mut counts, Reduction::Sum)?;
        let (first, total) = (counts[..comm.rank()].iter().sum::<f64>() as u64, counts.iter().sum::<f64>() as u64);
        let mut numbers = vec![0u64; rows.count];
        own.iter().zip(first..).for_each(|(&row, number)| numbers[row] = number);
        sharing.spread(comm, &mut numbers)?;

        // Borrowed rows go to their owners as row, column and value.
        let mut outgoing = vec![Vec::new(); comm.size()];
        for row in (0..rows.count).filter(|&row| !sharing.is_own[row]) {
            let entries =
                matrix.entries_of(row).flat_map(|(column, value)| [numbers[row], numbers[column], value.to_bits()]);
            outgoing[mesh.cell_owner(names[row][0] as usize)].extend(entries);
        }
        let mut incoming: Vec<[u64; 3]> = comm.exchange(outgoing)?.concat().as_chunks().0.to_vec();
        incoming.sort_by_key(|entry| entry[0]);
        let (mut incoming, mut entries) = (incoming.into_iter().peekable(), Vec::new());
        let mut own_rows = OwnRows::new(first, total)?;
        for &row in &own {
            entries.clear();
            entries.extend(matrix.entries_of(row).map(|(column, value)| (numbers[column], value)));
            while let Some([_, column, bits]) = incoming.next_if(|entry| entry[0] == numbers[row]) {
                match entries.iter_mut().find(|entry| entry.0 == column) {
                    Some(entry) => entry.1 += f64::from_bits(bits),
                    None => entries.push((column, f64::from_bits(bits))),
                }
            }
            own_rows.push(&entries);
        }
        let differences = rows.differences();
        let differences: Vec<bool> = own.iter().map(|&row| differences[row]).collect();
        let has_differences = comm.count(differences.iter().filter(|&&is| is).count())? > 0;
        drop((names, own, numbers));
        let boomer = (total > 0).then(|| {
            Boomer::new(own_rows, has_differences.then_some(&differences), mesh.dimension, mesh.part.is_none())
        });
        Ok(Self { comm, matrix, sharing, differences: rows.differences(), boomer })
    }

    /// The residual summed over ranks, from this rank's share of the right-hand side.
    fn residual(&self, rhs: &[f64], solution: &[f64]) -> Result<Vec<f64>> {
        let mut residual = rhs.to_vec();
        self.matrix.multiply_with(solution, &mut residual, |b, product| b - product);
        self.sharing.sum(self.comm, &mut residual).map(|()| residual)
    }

    /// Solves for a right-hand side that is summed over ranks.
    fn solve_summed(&mut self, side: &[f64], tolerance: f64) -> Result<(Vec<f64>, usize)> {
        let (mut solution, is_driven) = (vec![0.0; side.len()], self.comm.sum(vector::largest(side))? > 0.0);
        let Some(boomer) = self.boomer.as_mut().filter(|_| is_driven) else { return Ok((solution, 0)) };
        let own = || (0..side.len()).filter(|&row| self.sharing.is_own[row]);
        let (values, iterations) = boomer.solve(&own().map(|row| side[row]).collect::<Vec<_>>(), tolerance)?;
        own().zip(values).for_each(|(row, value)| solution[row] = value);
        self.sharing.spread(self.comm, &mut solution).map(|()| (solution, iterations))
    }
}

impl Inverse for Distributed<'_> {
    fn solver(&self) -> Solver {
        Solver::Hypre
    }

    fn solve(&mut self, rhs: &[f64], tolerance: f64, _: &dyn Observer) -> Result<(Vec<f64>, usize)> {
        let mut side = rhs.to_vec();
        self.sharing.sum(self.comm, &mut side)?;
        let (mut solution, iterations) = self.solve_summed(&side, tolerance)?;
        // As for the built-in solvers, the stiff rows of differences are settled further.
        let mut stiff = self.residual(rhs, &solution)?;
        stiff.iter_mut().zip(&self.differences).for_each(|(entry, &is)| *entry *= f64::from(is));
        vector::update(&mut solution, &self.solve_summed(&stiff, SETTLING)?.0, |x, correction| x + correction);

        // The true residual has the last word, as for the built-in solvers.
        let (residual, mut diagonal) = (self.residual(rhs, &solution)?, self.matrix.diagonal());
        self.sharing.sum(self.comm, &mut diagonal)?;
        let scaled = residual
            .iter()
            .zip(diagonal)
            .map(|(entry, d)| if entry.is_finite() { (entry / d).abs() } else { f64::INFINITY });
        let mut sizes = [scaled.fold(0.0, f64::max), vector::largest(&solution)];
        self.comm.reduce(&mut sizes, Reduction::Max)?;
        if sizes[0] <= 1e3 * tolerance * sizes[1] {
            return Ok((solution, iterations));
        }
        Err(no_convergence(&format!("left a relative residual of {:.1e}", sizes[0] / sizes[1])))
    }
}
