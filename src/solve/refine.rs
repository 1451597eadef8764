//! Iterative refinement, for contrasts at which the assembled matrix has lost the weak terms.
//!
//! A row of a fracture that conducts 1e14 times better than its rock sums to rounding noise as large
//! as the flow into it. Fluxes taken from differences have no such noise, so their balance is the
//! residual here, and the matrix only proposes corrections.

use super::pressures::Pressures;
use super::{Solution, begin_stage};
use crate::error::{Result, rounded};
use crate::index::{PerUnknown, UnknownId};
use crate::linalg::{Inverse, Matrix, no_convergence, vector};
use crate::progress::Observer;
use crate::scheme::{Form, Pair, Scratch, Term};
use crate::table::{CHUNK, ordered_batches, sum_over};

/// How many times the tolerance the rates may be off by.
const SLACK: f64 = 1e3;
/// The tolerance of each correction.
const CORRECTION: f64 = 1e-6;
const MOST_STEPS: usize = 50;
/// The uncertainty of the fluxes past which a solution is refused.
const USELESS: f64 = 0.01;

/// The flows that the linear solver's errors are shares of.
#[derive(Clone, Copy)]
pub struct ErrorScales {
    /// `Σ |A_ii x_i|`, which rounding acts on.
    diagonal_flow: f64,
    /// `Σ |b_i|`, which an iteration's tolerance refers to.
    rhs_flow: f64,
}

impl ErrorScales {
    pub fn new(matrix: &Matrix, rhs: &[f64], solution: &[f64]) -> Self {
        Self {
            diagonal_flow: sum_over(rhs.len(), |row| (matrix.diagonal_of(row) * solution[row]).abs()),
            rhs_flow: sum_over(rhs.len(), |row| rhs[row].abs()),
        }
    }
}

/// What one correction did, as sums of the sizes of all fluxes.
struct Correction {
    /// The fluxes of the correction.
    change: f64,
    /// Those of the solution before it.
    flow: f64,
}

/// Tells whether the corrections still gain anything.
struct CorrectionHistory {
    /// Each correction's change over its flow, since the flow last halved.
    relative_changes: Vec<f64>,
    last_flow: f64,
}

impl CorrectionHistory {
    fn record(&mut self, Correction { change, flow }: Correction) {
        // Where nothing flows each step changes everything, but the flow itself keeps falling.
        if flow < 0.5 * self.last_flow {
            self.relative_changes.clear();
        }
        self.relative_changes.push(change / flow);
        self.last_flow = flow;
    }

    /// A change that has not halved in five steps is the rounding of the local terms themselves.
    fn has_stalled(&self) -> bool {
        match self.relative_changes[..] {
            [.., five_steps_ago, _, _, _, _, latest] if latest > 0.5 * five_steps_ago => true,
            _ => self.relative_changes.len() >= MOST_STEPS,
        }
    }

    /// Tells the user what the last change leaves uncertain, or refuses the solution.
    fn report(&self, observer: &dyn Observer) -> Result<()> {
        let uncertainty = self.relative_changes.last().copied().unwrap_or(f64::NAN);
        let uncertain = format!("the fluxes uncertain by about {}%", rounded(100.0 * uncertainty, 1));
        if uncertainty.is_nan() || uncertainty > USELESS {
            return Err(no_convergence(&format!("left {uncertain}")));
        }
        observer.note(&format!("rounding leaves {uncertain}; the cause is very thin cells or extreme contrasts"));
        Ok(())
    }
}

impl Solution {
    /// Corrects the solution until its fluxes settle, if they may be off by more than [`SLACK`] allows.
    pub(super) fn refine(
        &mut self,
        inverse: &mut dyn Inverse,
        scales: ErrorScales,
        tolerance: f64,
        observer: &dyn Observer,
    ) -> Result<()> {
        let comm = self.form.problem.mesh().comm();
        let [diagonal_flow, rhs_flow] = comm.sums([scales.diagonal_flow, scales.rhs_flow])?;
        // Rounding errors may add up, while an iteration's mostly cancel.
        let rounding_error = 10.0 * f64::EPSILON * diagonal_flow;
        let iteration_error = if self.effort.iterations > 0 { 0.1 * tolerance * rhs_flow } else { 0.0 };
        let allowed = SLACK * tolerance;
        if self.imbalance() <= allowed && rounding_error + iteration_error <= allowed * self.balance.gross_flow {
            return Ok(());
        }

        begin_stage(observer, "refining")?;
        // Where nothing flows, the fluxes only fall to what twice the digits can resolve.
        let resolution = 1e2 * f64::EPSILON.powi(2) * diagonal_flow;
        let mut history = CorrectionHistory { relative_changes: Vec::new(), last_flow: f64::INFINITY };
        while !history.has_stalled() {
            let correction = self.correct(inverse, observer)?;
            if correction.change <= allowed * correction.flow + resolution {
                return self.update_from_pressures();
            }
            history.record(correction);
        }
        history.report(observer)?;
        self.update_from_pressures()
    }

    /// Balances each cell by itself, and then solves for what the other control volumes lack.
    fn correct(&mut self, inverse: &mut dyn Inverse, observer: &dyn Observer) -> Result<Correction> {
        let rows = self.pressures.rows.clone();
        let Defects { cell_steps, net_inflows, flow } = self.defects();
        self.pressures.add(cell_steps);
        let mut rhs = vec![0.0; rows.count()];
        rows.add_loads(&net_inflows, &mut rhs);
        drop(net_inflows);
        let (row_steps, iterations) = inverse.solve(&rhs, CORRECTION, observer)?;
        self.effort.iterations += iterations;

        // The length that minimizes the true energy makes up for the matrix's error in a weak mode.
        let zeros = PerUnknown::filled(0.0, self.loads.len());
        let direction = Pressures::new(&self.form, rows, &row_steps, zeros.clone(), &zeros);
        let (energy, direction_flow) = energy_and_flow(&self.form, &direction);
        let own_sums = [vector::dot(&rhs, &row_steps), energy, direction_flow, flow];
        let [work, energy, direction_flow, flow] = self.form.problem.mesh().comm().sums(own_sums)?;
        let length = if energy > 0.0 { work / energy } else { 0.0 };
        self.pressures.add_scaled(&direction, length);
        Ok(Correction { change: direction_flow * length.abs(), flow })
    }

    fn defects(&self) -> Defects {
        let cell_count = self.form.problem.mesh().cell_count();
        let mut defects = Defects { cell_steps: vec![0.0; cell_count], net_inflows: self.loads.clone(), flow: 0.0 };
        let terms = &self.form.terms;
        for batch in ordered_batches(terms.len(), CHUNK, |batch| self.defects_in(&terms[batch])) {
            for (cell, step) in batch.cell_steps {
                defects.cell_steps[cell] = step;
            }
            for (unknown, inflow) in batch.inflows {
                if unknown != UnknownId::NONE {
                    defects.net_inflows[unknown] += inflow;
                }
            }
            defects.flow += batch.flow;
        }
        defects
    }

    fn defects_in(&self, terms: &[Term]) -> BatchDefects {
        let mut scratch = Scratch::default();
        let mut batch = BatchDefects::default();
        for &term in terms {
            let fluxes: Vec<(Pair, f64)> = self.fluxes_of(term, &mut scratch).collect();
            batch.flow += fluxes.iter().map(|(_, rate)| rate.abs()).sum::<f64>();
            if let Term::Cell(cell) = term {
                let outflow: f64 = fluxes.iter().map(|(_, rate)| rate).sum();
                let step = (self.loads[UnknownId::of_cell(cell)] - outflow) / scratch.couplings.row_sums().sum::<f64>();
                batch.cell_steps.push((cell.index(), step));
                for (([_, to], rate), row_sum) in fluxes.into_iter().zip(scratch.couplings.row_sums()) {
                    batch.inflows.push((to, rate + row_sum * step));
                }
            } else {
                for ([from, to], rate) in fluxes {
                    batch.inflows.extend([(from, -rate), (to, rate)]);
                }
            }
        }
        batch
    }
}

/// How far the control volumes are from balance.
struct Defects {
    /// For each cell, the rise of its pressure that balances it.
    cell_steps: Vec<f64>,
    /// For each other unknown, its load and its inflows after those steps.
    net_inflows: PerUnknown<f64>,
    /// The sum of the sizes of the fluxes.
    flow: f64,
}

/// What some terms add to the [`Defects`].
#[derive(Default)]
struct BatchDefects {
    cell_steps: Vec<(usize, f64)>,
    inflows: Vec<(UnknownId, f64)>,
    flow: f64,
}

/// `a(d, d)` for a direction `d`, and the sum of the sizes of its fluxes.
fn energy_and_flow(form: &Form, direction: &Pressures) -> (f64, f64) {
    let sum_batch = |batch: std::ops::Range<usize>| {
        let mut scratch = Scratch::default();
        let mut energy = 0.0;
        let mut flow = 0.0;
        for &term in &form.terms[batch] {
            for (pair, rate) in direction.fluxes(form.couplings(term, &mut scratch), &[]) {
                energy += rate * direction.difference(pair, 0.0);
                flow += rate.abs();
            }
        }
        (energy, flow)
    };
    let mut energy = 0.0;
    let mut flow = 0.0;
    for (batch_energy, batch_flow) in ordered_batches(form.terms.len(), CHUNK, sum_batch) {
        energy += batch_energy;
        flow += batch_flow;
    }
    (energy, flow)
}
