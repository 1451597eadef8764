//! Into how many substeps the default scheme divides each step.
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
