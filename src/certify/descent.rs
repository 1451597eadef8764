//! Brings pressures to balance their loads in a few rounds: conjugate gradients on the terms themselves,
//! with a solve of the assembled system as the preconditioner.
//!
//! Rounding gives the assembled matrix a leak of 1e-16 of its largest entries. A very conductive fracture
//! in very tight rock may truly leak less than that, and a solve then gets its level wrong. The terms work
//! on differences and do not leak, so the next round finds that error.

use super::element::dot;
use super::system::{Corrector, TermSet};
use crate::error::Result;
use crate::progress::Observer;

/// Each solve cuts the error by this factor. Only the bounds' width depends on it.
const TOLERANCE: f64 = 1e-5;
pub const MOST_ROUNDS: usize = 12;

/// A change of the pressures, with the flows that it causes and its energy.
struct Direction {
    pressures: Vec<f64>,
    flows: Vec<f64>,
    energy: f64,
}

pub struct Descent<'a> {
    terms: &'a TermSet<'a>,
    loads: &'a [f64],
    pub pressures: Vec<f64>,
    /// Along each leg. They are summed round by round, and so keep digits that the pressures cannot hold.
    pub flows: Vec<f64>,
    last: Option<Direction>,
    pub iterations: usize,
}

impl<'a> Descent<'a> {
    pub fn new(terms: &'a TermSet<'a>, loads: &'a [f64], pressures: Vec<f64>) -> Self {
        let (flows, _) = terms.flows(&pressures);
        Self { terms, loads, pressures, flows, last: None, iterations: 0 }
    }

    /// Takes one round, and returns about the energy of the error that is left.
    pub fn round(&mut self, corrector: &mut Corrector, observer: &dyn Observer) -> Result<f64> {
        let surpluses = self.terms.surpluses(self.loads, &self.flows);
        let (mut change, iterations) = corrector.correction(&surpluses, TOLERANCE, observer)?;
        self.iterations += iterations;
        if let Some(last) = &self.last {
            // With A the terms' matrix, this is -A times the last direction.
            let drawn = self.terms.surpluses(&vec![0.0; change.len()], &last.flows);
            let overlap = dot(&change, &drawn) / last.energy;
            add_scaled(&mut change, overlap, &last.pressures);
        }
        let (flows, energy) = self.terms.flows(&change);
        if !energy.is_normal() {
            return Ok(0.0);
        }
        // The step is 1 if the assembled system was true to the terms.
        let step = dot(&change, &surpluses) / energy;
        add_scaled(&mut self.pressures, step, &change);
        add_scaled(&mut self.flows, step, &flows);
        self.last = Some(Direction { pressures: change, flows, energy });
        let share_left = (TOLERANCE * TOLERANCE + (step - 1.0).abs()).min(1.0);
        Ok(share_left * step * step * energy)
    }
}

fn add_scaled(sum: &mut [f64], factor: f64, other: &[f64]) {
    for (sum, other) in sum.iter_mut().zip(other) {
        *sum += factor * other;
    }
}
