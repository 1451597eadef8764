//! Defect correction, for contrasts at which the assembled matrix has lost the weak terms.
//!
//! Rounding gives the matrix a leak of 1e-16 of its largest entries. A very conductive fracture in very tight rock may
//! truly leak less than that, and a solve then gets its level wrong. Fluxes taken from differences do not leak. So
//! their balance is the residual here, and the matrix only proposes corrections: this is conjugate gradients on the
//! terms themselves, with a solve of the system as the preconditioner.

use std::ops::Range;

use super::terms::offsets_of;
use super::{LinearSolver, Terms, Values};
use crate::comm::Communicator;
use crate::error::Result;
use crate::index::{PerUnknown, UnknownId};
use crate::linalg::vector;
use crate::table::{CHUNK, ordered_batches};

/// Each solve cuts the error by this factor.
const TOLERANCE: f64 = 1e-5;
const MOST_STEPS: usize = 50;
/// Where nothing flows, each step only shrinks the fluxes. They are nothing at this share of the first step's.
const VANISHED: f64 = f64::EPSILON * f64::EPSILON;

/// Brings values to balance their loads.
pub struct Corrector<'a, T> {
    pub terms: &'a T,
    pub loads: &'a PerUnknown<f64>,
    /// As in a [`super::Forcing`].
    pub offsets: &'a [Vec<f64>],
    pub comm: &'a dyn Communicator,
}

/// What one step did.
#[derive(Clone, Copy)]
pub struct Correction {
    /// The sum of the sizes of the step's fluxes, and of the solution's before it.
    pub change: f64,
    pub flow: f64,
    /// About the energy of the error that is left.
    pub error_energy: f64,
}

/// How the corrections ended.
pub struct Ending {
    /// Of the linear solver, in all steps.
    pub iterations: usize,
    /// If they stopped gaining before they were good enough: the last one's change over the flow.
    pub stalled_at: Option<f64>,
}

/// The step before, by row, to which the next is made conjugate.
struct LastStep {
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// Their product, over all ranks.
    work: f64,
}

impl<T: Terms> Corrector<'_, T> {
    /// Takes at least one step, and goes on until `is_enough`, until nothing flows, or until the steps gain no more.
    pub fn run(
        &self,
        values: &mut Values,
        solver: &mut LinearSolver,
        mut is_enough: impl FnMut(&Values, Correction) -> Result<bool>,
    ) -> Result<Ending> {
        let mut history = History { relative_changes: Vec::new(), last_flow: f64::INFINITY };
        let mut last_step = None;
        let mut first_flow = None;
        let mut iterations = 0;
        while !history.has_stalled() {
            let (residual, flow) = self.residual(values);
            let (direction, step_iterations) = solver.solve(&residual, TOLERANCE)?;
            iterations += step_iterations;
            let correction = self.step(values, residual, direction, flow, &mut last_step)?;
            let has_vanished = correction.flow < VANISHED * *first_flow.get_or_insert(correction.flow);
            if is_enough(values, correction)? || has_vanished {
                return Ok(Ending { iterations, stalled_at: None });
            }
            history.record(correction);
        }
        Ok(Ending { iterations, stalled_at: history.relative_changes.pop() })
    }

    /// Moves along a direction, once it is conjugate to the last, by the length that leaves the least true energy.
    /// That length is 1 if the matrix was true to the terms.
    ///
    /// With r the residual, z the solve of it and a(d, d) the terms' energy of a change d:
    ///
    /// ```text
    /// β = max(0, z·(r − r_last) / (d_last·r_last)),   d = z + β d_last,   length = d·r / a(d, d)
    /// ```
    fn step(
        &self,
        values: &mut Values,
        residual: Vec<f64>,
        mut direction: Vec<f64>,
        own_flow: f64,
        last_step: &mut Option<LastStep>,
    ) -> Result<Correction> {
        if let Some(last) = last_step.take() {
            // The change of the residual is the terms' response to the last step (Polak and Ribière).
            let overlap =
                self.comm.sum(vector::dot(&direction, &residual) - vector::dot(&direction, &last.residual))?;
            let share = (overlap / last.work).max(0.0);
            vector::update(&mut direction, &last.direction, |own, last| own + share * last);
        }
        let zeros = PerUnknown::filled(0.0, self.loads.len());
        let change = Values::new(self.terms, values.rows.clone(), &direction, zeros.clone(), &zeros);
        let [energy, change_flow] = change.energy_and_flow(self.terms);
        let [work, energy, change_flow, flow] =
            self.comm.sums([vector::dot(&residual, &direction), energy, change_flow, own_flow])?;
        let length = if energy.is_normal() && energy > 0.0 { work / energy } else { 0.0 };
        values.add(change.increments.iter().map(|(unknown, step)| (unknown, length * step)));
        *last_step = (length > 0.0).then_some(LastStep { residual, direction, work });
        let share_left = (TOLERANCE * TOLERANCE + (length - 1.0).abs()).min(1.0);
        Ok(Correction { change: change_flow * length.abs(), flow, error_energy: share_left * length * work })
    }

    /// Balances each eliminated unknown by itself. Returns what the rows then lack, and the sum of the sizes of this
    /// rank's fluxes.
    fn residual(&self, values: &mut Values) -> (Vec<f64>, f64) {
        let mut net_inflows = self.loads.clone();
        let mut own_steps = Vec::new();
        let mut flow = 0.0;
        for batch in ordered_batches(self.terms.count(), CHUNK, |batch| self.defects_in(values, batch)) {
            for (unknown, inflow) in batch.inflows {
                net_inflows[unknown] += inflow;
            }
            own_steps.extend(batch.own_steps);
            flow += batch.flow;
        }
        values.add(own_steps);
        let mut residual = vec![0.0; values.rows.count()];
        values.rows.add_loads(&net_inflows, &mut residual);
        (residual, flow)
    }

    fn defects_in(&self, values: &Values, batch: Range<usize>) -> Defects {
        let mut scratch = T::Scratch::default();
        let mut defects = Defects::default();
        for term in batch {
            let couplings = self.terms.couplings(term, &mut scratch);
            let mut fluxes = values.fluxes(couplings, offsets_of(self.offsets, self.terms, term));
            defects.flow += fluxes.iter().map(|flux| flux.abs()).sum::<f64>();
            if self.terms.has_own_unknown(term) {
                let [own, _] = couplings.pairs[0];
                let step = (self.loads[own] - fluxes.iter().sum::<f64>()) / couplings.row_sums().sum::<f64>();
                defects.own_steps.push((own, step));
                for (flux, row_sum) in fluxes.iter_mut().zip(couplings.row_sums()) {
                    *flux += row_sum * step;
                }
            }
            for (&[from, to], flux) in couplings.pairs.iter().zip(fluxes) {
                defects.inflows.push((from, -flux));
                defects.inflows.extend(to.present().map(|to| (to, flux)));
            }
        }
        defects
    }
}

/// How far some terms are from balance.
#[derive(Default)]
struct Defects {
    /// For each eliminated unknown, the rise that balances it.
    own_steps: Vec<(UnknownId, f64)>,
    /// What flows into the unknowns after those steps.
    inflows: Vec<(UnknownId, f64)>,
    /// The sum of the sizes of the fluxes.
    flow: f64,
}

/// Tells whether the corrections still gain anything.
struct History {
    /// Each correction's change over its flow, since the flow last halved.
    relative_changes: Vec<f64>,
    last_flow: f64,
}

impl History {
    fn record(&mut self, Correction { change, flow, .. }: Correction) {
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
            [.., five_steps_ago, _, _, _, _, latest] if latest >= 0.5 * five_steps_ago => true,
            _ => self.relative_changes.len() >= MOST_STEPS,
        }
    }
}
