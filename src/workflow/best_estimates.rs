//! The figures of a refinement to an accuracy: the middles of its intervals, and the rest from its last pair.

use super::refinement::Adapted;
use super::run_summary::{RunSummary, Seconds};
use super::statistics::DomainStatistics;
use crate::certify::{BoundaryBounds, Enclosure, middle};
use crate::error::Result;
use crate::flow::{Fields, WellFlow};
use crate::linalg::Solver;

/// What the JSON's `scheme` says of these results.
pub const SECOND_ORDER: &str = "second-order";

/// The wells at the middles of their intervals. The inflows along each are moved to add up to its rate.
pub fn best_well_flows(enclosure: &Enclosure<BoundaryBounds>) -> Result<Vec<WellFlow>> {
    let mut inflows = enclosure.solution.well_inflows();
    for (well, bounds) in enclosure.bounds.wells.iter().enumerate() {
        let rates = inflows.iter().filter(|inflow| inflow.well == well).map(|inflow| inflow.rate);
        let lacking = middle(bounds.rate) - rates.clone().sum::<f64>();
        let gross = rates.map(f64::abs).sum::<f64>().max(f64::MIN_POSITIVE);
        for inflow in inflows.iter_mut().filter(|inflow| inflow.well == well) {
            inflow.rate += lacking * (inflow.rate.abs() / gross);
        }
    }
    let potentials: Vec<f64> = enclosure.bounds.wells.iter().map(|well| middle(well.potential)).collect();
    WellFlow::of_all(enclosure.solution.problem(), &inflows, &potentials)
}

pub fn best_summary(adapted: &Adapted<BoundaryBounds>, seconds: Seconds) -> Result<RunSummary> {
    let Enclosure { bounds, solution, .. } = &adapted.enclosure;
    let iterations = adapted.iterations().into_iter().max().unwrap_or_default();
    let problem = solution.problem();
    let cells = problem.mesh().cell_count();
    Ok(RunSummary {
        domain: DomainStatistics::of(problem.mesh(), &problem.domain.network)?,
        scheme: SECOND_ORDER.into(),
        unknowns: solution.unknown_count(),
        solver: if iterations == 0 { Solver::Direct } else { Solver::Amg },
        iterations,
        outflow: problem.physics.boundary_names.iter().cloned().zip(bounds.best_outflows.iter().copied()).collect(),
        recharge: problem.physics.boundary_names.iter().cloned().zip(bounds.recharges.iter().copied()).collect(),
        mean_pressure: bounds.mean_pressures.iter().map(|(name, interval)| (name.clone(), middle(*interval))).collect(),
        wells: best_well_flows(&adapted.enclosure)?,
        cavities: Vec::new(),
        imbalance: solution.imbalance(),
        total_flow: f64::NAN,
        matrix_pressure: solution.pressure_range(0..cells).unwrap_or([f64::NAN; 2]),
        fracture_pressure: solution.pressure_range(cells..problem.domain.element_count()),
        seconds,
    })
}
