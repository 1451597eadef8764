//! Into how many substeps each step is divided.
//!
//! An element of capacity `V` whose water stays for `τ < Δt` is solved implicitly. That adds `V (Δt - τ) / Q` to the
//! variance of the time that the whole flow `Q` takes. Small elements thus count for little, however fast they are.

use super::carrier::Carrier;
use crate::table::sum_over;

const MOST_SUBSTEPS: usize = 16;
/// The spread of travel times that would not show in the curves, in steps.
const HIDDEN_SPREAD: f64 = 0.5;
/// The share of the water in use that may be in implicit elements.
const IMPLICIT_SHARE: f64 = 0.1;

/// The substeps of each step. None has more than the step before it.
#[derive(Clone, Debug)]
pub struct Substeps(Vec<usize>);

impl Substeps {
    pub fn even(steps: usize, substeps: usize) -> Self {
        Self(vec![substeps; steps])
    }

    /// Steps count from 0, and any after the last is like that one.
    pub fn in_step(&self, step: usize) -> usize {
        self.0[step.min(self.0.len() - 1)]
    }

    /// Of a step, and of the later ones that have as many.
    pub fn alike_from(&self, step: usize) -> usize {
        self.0.iter().skip(step).take_while(|&&own| own == self.in_step(step)).sum()
    }

    pub fn total(&self) -> usize {
        self.0.iter().sum()
    }

    pub fn halved(&self) -> Self {
        Self(self.0.iter().map(|own| own / 2).collect())
    }

    /// Doubles those of the steps that are too long, and raises those of earlier steps to match.
    pub fn double(&mut self, is_too_long: &[bool]) {
        let mut least = 1;
        for (own, &is_too_long) in self.0.iter_mut().zip(is_too_long).rev() {
            least = least.max(*own << usize::from(is_too_long));
            *own = least;
        }
    }
}

/// The fewest that leave the curves sharp, and the fields too where little of the flow passes. Water is *in use* if
/// it is replaced before the `end`.
pub fn substeps_for(carrier: &Carrier, step: f64, end: f64) -> usize {
    let Carrier { graph, capacities, throughputs, .. } = carrier;
    let count = graph.element_count();
    let in_use = sum_over(count, |element| capacities[element].min(end * throughputs[element]));
    let is_enough = |&substeps: &usize| {
        let substep = step / substeps as f64;
        let lead_of = |element: usize| (substep - capacities[element] / throughputs[element]).max(0.0);
        let variance = sum_over(count, |element| capacities[element] * lead_of(element));
        let implicit = sum_over(count, |element| if lead_of(element) > 0.0 { capacities[element] } else { 0.0 });
        // If all the water in use is replaced in a small part of a substep, there is no front to keep.
        let are_fields_sharp = implicit <= IMPLICIT_SHARE * in_use || in_use <= substep * graph.total_flow() / 16.0;
        variance <= graph.total_flow() * (HIDDEN_SPREAD * step).powi(2) && are_fields_sharp
    };
    (1..MOST_SUBSTEPS).find(is_enough).unwrap_or(MOST_SUBSTEPS)
}
