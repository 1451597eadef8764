//! The figures of a refinement to an accuracy: the middles of its intervals, and the rest from its last pair.

use super::accuracy::Adapted;
use super::run_summary::{RunSummary, Seconds};
use super::statistics::DomainStatistics;
use crate::certify::{BoundaryBounds, Enclosure, WellBounds, middle};
use crate::error::Result;
use crate::flow::{Fields, WellFlow};
use crate::linalg::Solver;
use crate::problem::Problem;
use crate::report::interval_text;

/// What the JSON's `scheme` says of these results.
pub const SECOND_ORDER: &str = "second-order";

/// The interval that is widest for the size of its kind's values. The kinds are rates and pressures.
pub fn widest_interval(problem: &Problem, bounds: &BoundaryBounds) -> String {
    let hydrostatics = problem.hydrostatics();
    let line = |subject: String, interval: [f64; 2]| format!("{subject} from {}", interval_text(interval));
    let mut rates = Vec::new();
    let mut pressures = Vec::new();
    for (name, interval) in &bounds.outflows {
        rates.push((*interval, line(format!("outflow of {name}"), *interval)));
    }
    for (name, interval) in &bounds.mean_pressures {
        pressures.push((*interval, line(format!("mean pressure of {name}"), *interval)));
    }
    for (well, &WellBounds { rate, potential }) in problem.physics.wells.iter().zip(&bounds.wells) {
        rates.push((rate, line(format!("rate of {}", well.name), rate)));
        let level = match hydrostatics.has_gravity() {
            true => line(format!("head of {}", well.name), potential.map(|end| hydrostatics.head_of(end))),
            false => line(format!("pressure of {}", well.name), potential),
        };
        pressures.push((potential, level));
    }
    let mut widest = (-1.0, String::new());
    for kind in [rates, pressures] {
        let size = kind.iter().flat_map(|(ends, _)| ends).fold(f64::MIN_POSITIVE, |size, end| size.max(end.abs()));
        for ([low, high], line) in kind {
            // Of an inlet and its outlet, the outlet is shown.
            let width = (high - low) / size * if high > 0.0 { 1.01 } else { 1.0 };
            if width > widest.0 {
                widest = (width, line);
            }
        }
    }
    widest.1
}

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
        mean_pressure: bounds.mean_pressures.iter().map(|(name, interval)| (name.clone(), middle(*interval))).collect(),
        wells: best_well_flows(&adapted.enclosure)?,
        imbalance: solution.imbalance(),
        total_flow: f64::NAN,
        matrix_pressure: solution.pressure_range(0..cells).unwrap_or_default(),
        fracture_pressure: solution.pressure_range(cells..problem.domain.element_count()),
        seconds,
    })
}
