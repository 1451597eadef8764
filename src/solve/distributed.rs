//! Joins each rank's share of the system into one, for hypre.
//!
//! A rank assembles its own cells, so a row on the border between parts is a sum over ranks.

use super::sharing::{Anchor, Sharing, unknown_anchors};
use crate::comm::{Communicator, Reduction};
use crate::error::Result;
use crate::linalg::hypre::{BoomerAmg, Coarsening, OwnRows};
use crate::linalg::{Inverse, JUMP_TOLERANCE, Matrix, Solver, among_themselves, require_small_residual, vector};
use crate::progress::Observer;
use crate::scheme::Form;
use crate::system::RowNumbering;
use crate::table::{indices_where, widen};

pub struct Distributed<'a> {
    comm: &'a dyn Communicator,
    matrix: &'a Matrix,
    whole: Joined,
    jump_rows: Vec<u32>,
    /// The entries of those rows among themselves.
    jumps: Joined,
}

/// The sum of the ranks' matrices.
struct Joined {
    sharing: Sharing,
    /// `None` if no rank has a row.
    hypre: Option<BoomerAmg>,
}

impl Joined {
    fn new(
        comm: &dyn Communicator,
        form: &Form,
        matrix: &Matrix,
        anchors: &[Anchor],
        differences: &[bool],
    ) -> Result<Self> {
        let sharing = Sharing::new(form.problem.mesh(), anchors)?;
        let own_rows = gather_own_rows(comm, &sharing, matrix)?;
        let own_differences: Vec<bool> = sharing.own_items().map(|row| differences[row]).collect();
        let has_differences = comm.count(own_differences.iter().filter(|&&is| is).count())? > 0;
        let marks = has_differences.then_some(&own_differences[..]);
        let hypre = match own_rows.total {
            0 => None,
            _ => Some(BoomerAmg::new(own_rows, marks, coarsening_for(form), comm)?),
        };
        Ok(Self { sharing, hypre })
    }

    /// The right-hand side is summed over ranks already.
    fn solve(&mut self, comm: &dyn Communicator, rhs: &[f64], tolerance: f64) -> Result<(Vec<f64>, usize)> {
        let mut solution = vec![0.0; rhs.len()];
        let is_driven = comm.sum(vector::largest(rhs))? > 0.0;
        let Some(hypre) = self.hypre.as_mut().filter(|_| is_driven) else { return Ok((solution, 0)) };
        let own_rhs: Vec<f64> = self.sharing.own_items().map(|row| rhs[row]).collect();
        let (own_solution, iterations) = hypre.solve(&own_rhs, tolerance, comm)?;
        for (row, value) in self.sharing.own_items().zip(own_solution) {
            solution[row] = value;
        }
        self.sharing.spread(comm, &mut solution)?;
        Ok((solution, iterations))
    }
}

impl<'a> Distributed<'a> {
    pub fn new(comm: &'a dyn Communicator, form: &Form, rows: &RowNumbering, matrix: &'a Matrix) -> Result<Self> {
        let anchors = row_anchors(form, rows);
        let differences = rows.differences();
        let whole = Joined::new(comm, form, matrix, &anchors, &differences)?;

        let jump_rows = indices_where(differences.len(), |row| differences[row]);
        let jump_anchors: Vec<Anchor> = widen(&jump_rows).map(|row| anchors[row]).collect();
        let among_jumps = among_themselves(matrix, &jump_rows);
        let jumps = Joined::new(comm, form, &among_jumps, &jump_anchors, &vec![false; jump_rows.len()])?;
        Ok(Self { comm, matrix, whole, jump_rows, jumps })
    }

    /// The residual summed over ranks, from this rank's share of the right-hand side.
    fn residual(&self, rhs: &[f64], solution: &[f64]) -> Result<Vec<f64>> {
        let mut residual = rhs.to_vec();
        self.matrix.multiply_with(solution, &mut residual, |b, product| b - product);
        self.whole.sharing.sum(self.comm, &mut residual)?;
        Ok(residual)
    }

    /// As for the built-in solvers, the residual of the rows of jumps is reduced further.
    fn relax_jumps(&mut self, rhs: &[f64], solution: &mut [f64]) -> Result<()> {
        let residual = self.residual(rhs, solution)?;
        let of_jumps: Vec<f64> = widen(&self.jump_rows).map(|row| residual[row]).collect();
        let (changes, _) = self.jumps.solve(self.comm, &of_jumps, JUMP_TOLERANCE)?;
        for (row, change) in widen(&self.jump_rows).zip(changes) {
            solution[row] += change;
        }
        Ok(())
    }

    /// The largest residual over its diagonal, as a share of the largest value.
    fn relative_residual(&self, rhs: &[f64], solution: &[f64]) -> Result<f64> {
        let mut diagonal = self.matrix.diagonal();
        self.whole.sharing.sum(self.comm, &mut diagonal)?;
        let mut largest: f64 = 0.0;
        for (entry, diagonal) in self.residual(rhs, solution)?.into_iter().zip(diagonal) {
            largest = largest.max(if entry.is_finite() { (entry / diagonal).abs() } else { f64::INFINITY });
        }
        let mut sizes = [largest, vector::largest(solution)];
        self.comm.reduce(&mut sizes, Reduction::Max)?;
        let [residual, value] = sizes;
        Ok(if residual == 0.0 { 0.0 } else { residual / value })
    }
}

impl Inverse for Distributed<'_> {
    fn solver(&self) -> Solver {
        Solver::Hypre
    }

    fn solve(&mut self, rhs: &[f64], tolerance: f64, _: &dyn Observer) -> Result<(Vec<f64>, usize)> {
        let mut summed_rhs = rhs.to_vec();
        self.whole.sharing.sum(self.comm, &mut summed_rhs)?;
        let (mut solution, iterations) = self.whole.solve(self.comm, &summed_rhs, tolerance)?;
        self.relax_jumps(rhs, &mut solution)?;
        require_small_residual(self.relative_residual(rhs, &solution)?, tolerance)?;
        Ok((solution, iterations))
    }
}

/// HFV has about twelve faces for each vertex of a 3D mesh. Coarsening aggressively gets to about one row for each at once.
fn coarsening_for(form: &Form) -> Coarsening {
    match (form.problem.mesh().bulk_dimension(), form.scheme.is_conforming()) {
        (3, false) => Coarsening { strong_threshold: 0.25, starts_aggressively: true },
        (3, true) => Coarsening { strong_threshold: 0.5, starts_aggressively: false },
        _ => Coarsening { strong_threshold: 0.25, starts_aggressively: false },
    }
}

fn row_anchors(form: &Form, rows: &RowNumbering) -> Vec<Anchor> {
    let mut anchors = vec![Anchor::UNUSED; rows.count()];
    for (unknown, &anchor) in unknown_anchors(&form.problem, &*form.scheme).iter() {
        if let Some(row) = rows.row_of(unknown) {
            anchors[row] = anchor;
        }
    }
    anchors
}

/// The rows that this rank owns, with what the other ranks add to them, numbered over all ranks.
fn gather_own_rows(comm: &dyn Communicator, sharing: &Sharing, matrix: &Matrix) -> Result<OwnRows> {
    let mut counts = vec![0.0; comm.size()];
    counts[comm.rank()] = sharing.own_items().count() as f64;
    comm.reduce(&mut counts, Reduction::Sum)?;
    let first = counts[..comm.rank()].iter().sum::<f64>() as u64;
    let total = counts.iter().sum::<f64>() as u64;
    let mut numbers = vec![0u64; matrix.rows()];
    for (row, number) in sharing.own_items().zip(first..) {
        numbers[row] = number;
    }
    sharing.spread(comm, &mut numbers)?;

    let mut incoming = exchange_borrowed_rows(comm, sharing, matrix, &numbers)?.into_iter().peekable();
    let mut own_rows = OwnRows::new(first, total)?;
    let mut entries = Vec::new();
    for row in sharing.own_items() {
        entries.clear();
        entries.extend(matrix.entries_of(row).map(|(column, value)| (numbers[column], value)));
        while let Some([_, column, bits]) = incoming.next_if(|&[number, ..]| number == numbers[row]) {
            match entries.iter_mut().find(|(known, _)| *known == column) {
                Some((_, sum)) => *sum += f64::from_bits(bits),
                None => entries.push((column, f64::from_bits(bits))),
            }
        }
        own_rows.push(&entries);
    }
    Ok(own_rows)
}

/// Sends the borrowed rows to their owners. Returns the entries that came here, sorted by row, each as
/// its row, its column and the bits of its value.
fn exchange_borrowed_rows(
    comm: &dyn Communicator,
    sharing: &Sharing,
    matrix: &Matrix,
    numbers: &[u64],
) -> Result<Vec<[u64; 3]>> {
    let mut outgoing = vec![Vec::new(); comm.size()];
    for (owner, message) in outgoing.iter_mut().enumerate() {
        for row in sharing.borrowed_from(owner) {
            for (column, value) in matrix.entries_of(row) {
                message.extend([numbers[row], numbers[column], value.to_bits()]);
            }
        }
    }
    let mut incoming: Vec<[u64; 3]> = comm.exchange(outgoing)?.concat().as_chunks().0.to_vec();
    incoming.sort_by_key(|&[row, ..]| row);
    Ok(incoming)
}
