//! Iterative refinement, for contrasts at which the assembled matrix has lost the weak terms.
//!
//! A row of a fracture that conducts 1e14 times better than its rock sums to rounding noise as large
//! as the flow into it. Fluxes taken from differences have no such noise, so their balance is the
//! residual here, and the matrix only proposes corrections.

use rayon::prelude::*;

use super::pressures::Pressures;
use super::{Options, Solution};
use crate::comm::Reduction;
use crate::error::{Result, rounded};
use crate::linalg::{Inverse, Matrix, no_convergence, vector};
use crate::progress::Observer;
use crate::scheme::{Form, Scratch, Term};
use crate::table::{CHUNK, present, sum_over};

/// How many times the tolerance the rates may be off by.
const SLACK: f64 = 1e3;
/// The tolerance of each correction.
const CORRECTION: f64 = 1e-6;
const MOST_STEPS: usize = 50;
/// The uncertainty of the fluxes past which a solution is refused.
const USELESS: f64 = 0.01;

/// The flows that the solver's errors are shares of.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The sum of the sizes of the diagonal terms, which rounding acts on.
    stiffness: f64,
    /// The sum of the sizes of the right-hand side, which an iteration's tolerance refers to.
    drive: f64,
}

impl Scales {
    pub fn new(matrix: &Matrix, side: &[f64], solution: &[f64]) -> Self {
        Self {
            stiffness: sum_over(side.len(), |row| (matrix.diagonal_of(row) * solution[row]).abs()),
            drive: sum_over(side.len(), |row| side[row].abs()),
        }
    }
}

impl Solution {
    /// Corrects the solution until its fluxes settle, if they may be off by more than [`SLACK`] allows.
    pub(super) fn refine(
        &mut self,
        inverse: &mut dyn Inverse,
        scales: Scales,
        options: &Options,
        observer: &dyn Observer,
    ) -> Result<()> {
        let mut sums = [scales.stiffness, if self.effort.iterations > 0 { scales.drive } else { 0.0 }];
        self.form.problem.mesh().comm().reduce(&mut sums, Reduction::Sum)?;
        let allowed = SLACK * options.tolerance;
        // Rounding errors may add up, while an iteration's mostly cancel.
        let doubt = 10.0 * f64::EPSILON * sums[0] + 0.1 * options.tolerance * sums[1];
        if self.imbalance() <= allowed && doubt <= allowed * self.balance.gross {
            return Ok(());
        }
        observer.stage("refining");
        // Where nothing flows, the fluxes only fall to what twice the digits can resolve.
        let floor = 1e2 * f64::EPSILON.powi(2) * sums[0];
        let (mut shares, mut last_flow) = (Vec::<f64>::new(), f64::INFINITY);
        // A share that has not halved in five steps is the rounding of the local terms themselves.
        while shares.len() < MOST_STEPS && !matches!(shares[..], [.., old, _, _, _, _, new] if new > 0.5 * old) {
            let (change, flow) = self.correct(inverse, observer)?;
            if change <= allowed * flow + floor {
                return self.derive();
            }
            // Where nothing flows each step changes everything, but the flow itself keeps falling.
            shares.push(change / flow);
            if flow < 0.5 * std::mem::replace(&mut last_flow, flow) {
                shares.drain(..shares.len() - 1);
            }
        }
        let share = shares[shares.len() - 1];
        let uncertain = format!("the fluxes uncertain by about {}%", rounded(100.0 * share, 1));
        if share.is_nan() || share > USELESS {
            return Err(no_convergence(&format!("left {uncertain}")));
        }
        observer.note(&format!("rounding leaves {uncertain}; the cause is very thin cells or extreme contrasts"));
        self.derive()
    }

    /// One step. Returns the sum of the sizes of the fluxes' changes, and of the fluxes.
    fn correct(&mut self, inverse: &mut dyn Inverse, observer: &dyn Observer) -> Result<(f64, f64)> {
        let (form, rows) = (&self.form, self.pressures.rows.clone());
        let (mut defects, flow) = defects(form, &self.pressures, &self.loads);
        self.pressures.add(defects[..form.problem.mesh().cell_count()].iter().copied());
        let mut side = vec![0.0; rows.count];
        rows.add_loads(&defects, &mut side);
        let (step, iterations) = inverse.solve(&side, CORRECTION, observer)?;
        self.effort.iterations += iterations;

        // The length that minimizes the true energy makes up for the matrix's error in a weak mode.
        defects.fill(0.0);
        let direction = Pressures::new(form, rows, &step, defects.clone(), &defects);
        let [energy, change] = energy_and_flow(form, &direction);
        let mut sums = [vector::dot(&side, &step), energy, change, flow];
        form.problem.mesh().comm().reduce(&mut sums, Reduction::Sum)?;
        let length = if sums[1] > 0.0 { sums[0] / sums[1] } else { 0.0 };
        self.pressures.add_scaled(&direction, length);
        Ok((sums[2] * length.abs(), sums[3]))
    }
}

/// For each cell, the step that balances it; for each other unknown, the net inflow after those steps.
/// Also the sum of the sizes of the fluxes.
fn defects(form: &Form, pressures: &Pressures, loads: &[f64]) -> (Vec<f64>, f64) {
    let batch = |terms: &[Term]| {
        let (mut scratch, mut gains, mut flow) = (Scratch::default(), Vec::new(), 0.0);
        for &term in terms {
            let couplings = form.couplings(term, &mut scratch);
            let fluxes: Vec<_> = couplings.fluxes(|pair, offset| pressures.difference(pair, offset)).collect();
            flow += fluxes.iter().map(|flux| flux.1.abs()).sum::<f64>();
            if let Term::Cell(cell) = term {
                let excess = loads[cell as usize] - fluxes.iter().map(|flux| flux.1).sum::<f64>();
                let step = excess / couplings.pulls().sum::<f64>();
                gains.push((cell, step));
                gains
                    .extend(fluxes.iter().zip(couplings.pulls()).map(|(flux, pull)| (flux.0[1], flux.1 + pull * step)));
            } else {
                gains.extend(fluxes.iter().flat_map(|&([from, to], rate)| [(from, -rate), (to, rate)]));
            }
        }
        (gains, flow)
    };
    let (mut defects, mut total) = (loads.to_vec(), 0.0);
    defects[..form.problem.mesh().cell_count()].fill(0.0);
    // A few batches at a time bound the memory, and keep the sums in one order.
    for terms in form.terms.chunks(64 * CHUNK) {
        for (gains, flow) in terms.par_chunks(CHUNK).map(batch).collect::<Vec<_>>() {
            gains
                .into_iter()
                .filter_map(|(to, gain)| Some((present(to)?, gain)))
                .for_each(|(to, gain)| defects[to] += gain);
            total += flow;
        }
    }
    (defects, total)
}

/// The energy of a correction, and the sum of the sizes of its fluxes.
fn energy_and_flow(form: &Form, direction: &Pressures) -> [f64; 2] {
    let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
    let batch = |terms: &[Term]| {
        let (mut scratch, drop) = (Scratch::default(), |pair, _| direction.difference(pair, 0.0));
        terms.iter().fold([0.0; 2], |sums, &term| {
            let fluxes = form.couplings(term, &mut scratch).fluxes(drop);
            fluxes.map(|(pair, rate)| [rate * drop(pair, 0.0), rate.abs()]).fold(sums, add)
        })
    };
    form.terms.par_chunks(CHUNK).map(batch).collect::<Vec<_>>().into_iter().fold([0.0; 2], add)
}
