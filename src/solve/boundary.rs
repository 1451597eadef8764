//! Turns pressure conditions into given unknowns and Robin terms.

use std::cell::RefCell;

use crate::error::{Result, bail};
use crate::expr::Values;
use crate::geometry::Point;
use crate::index::{ElementId, FaceSide, PerUnknown, UnknownId};
use crate::problem::well::WellSetting;
use crate::problem::{Formula, Given, Outlet, Problem};
use crate::scheme::{Discretization, Local, Robin, Site};
use crate::table::try_map;

/// Which unknowns have a given value.
pub fn given_unknowns(problem: &Problem, scheme: &dyn Discretization) -> PerUnknown<bool> {
    let mut unknowns = Vec::new();
    for outlet in problem.outlets().iter().filter(|outlet| outlet.condition.fixes_pressure()) {
        scheme.unknowns(outlet.into(), &mut unknowns);
    }
    let wells = scheme.layout().wells().zip(&problem.physics.wells);
    unknowns.extend(wells.filter(|(_, well)| !well.has_given_rate()).map(|(unknown, _)| unknown));
    let mut is_given = PerUnknown::filled(false, scheme.unknown_count());
    for unknown in unknowns {
        is_given[unknown] = true;
    }
    is_given
}

/// The outlets with a pressure, on them or outside them. Those of later entries come later, and so
/// have the last word on a shared vertex.
fn pressure_outlets(problem: &Problem) -> Vec<Outlet<'_>> {
    let mut outlets = problem.outlets();
    outlets.retain(|outlet| matches!(outlet.condition.given, Some(Given::Pressure(_))));
    outlets.sort_by_key(|outlet| outlet.condition.entry);
    outlets
}

/// A term for each own outlet with a conductance.
pub fn robin_terms(problem: &Problem) -> Result<Vec<Robin>> {
    let mesh = problem.mesh();
    let mut robins = Vec::new();
    for outlet in pressure_outlets(problem).iter().filter(|outlet| problem.owns(outlet)) {
        if let Some(conductance) = &outlet.condition.conductance {
            let (_, centroid) = mesh.face_measure(outlet.face);
            let conductance = outlet.width * conductance.positive_at(&centroid, mesh.bounds.rounding())?;
            robins.push(Robin { site: outlet.into(), conductance, boundary: Some(outlet.condition.name) });
        }
    }
    Ok(robins)
}

/// The potentials that the conditions and the wells state, relative to a datum in the middle of them.
pub struct BoundaryPressures {
    pub datum: f64,
    /// Zero where none is given.
    pub given: PerUnknown<f64>,
    /// For each of the [`robin_terms`], those outside its unknowns.
    pub outer_pressures: Vec<Vec<f64>>,
}

impl BoundaryPressures {
    pub fn new(problem: &Problem, scheme: &dyn Discretization) -> Result<Self> {
        let outlets = pressure_outlets(problem);
        let pressures = try_map(outlets.len(), |number| pressures_on(problem, scheme, &outlets[number]))?;
        let mut of_wells = Vec::new();
        for (unknown, setting) in scheme.layout().wells().zip(problem.well_settings()?) {
            if let WellSetting::Potential(potential) = setting {
                of_wells.push((unknown, potential));
            }
        }
        let mut all = pressures.iter().flatten().chain(&of_wells).map(|&(_, pressure)| pressure);
        let [low, high] = problem.mesh().comm().range(&mut all)?.unwrap_or_default();
        let datum = low + (high - low) / 2.0;
        // Hydrostatic pressures have one potential, but for the rounding of its two parts.
        let is_at_rest = high - low <= problem.hydrostatics().noise(problem.mesh(), datum);
        let above_datum = |pressure: f64| if is_at_rest { 0.0 } else { pressure - datum };

        let mut given = PerUnknown::filled(0.0, scheme.unknown_count());
        let mut outer_pressures = Vec::new();
        for (outlet, pressures) in outlets.iter().zip(pressures) {
            if outlet.condition.conductance.is_none() {
                for (unknown, pressure) in pressures {
                    given[unknown] = above_datum(pressure);
                }
            } else if problem.owns(outlet) {
                outer_pressures.push(pressures.iter().map(|&(_, pressure)| above_datum(pressure)).collect());
            }
        }
        for (unknown, potential) in of_wells {
            given[unknown] = above_datum(potential);
        }
        Ok(Self { datum, given, outer_pressures })
    }
}

/// Each unknown of an outlet with its potential.
fn pressures_on(problem: &Problem, scheme: &dyn Discretization, outlet: &Outlet) -> Result<Vec<(UnknownId, f64)>> {
    thread_local!(static BUFFERS: RefCell<(Local, Values)> = RefCell::default());
    let (formula, inside) = pressure_formula(problem, outlet)?;
    BUFFERS.with_borrow_mut(|(local, values)| {
        scheme.reconstruct(outlet.into(), local);
        let positions = scheme.positions(outlet.into(), local);
        formula.expr.evaluate_from(&inside, &positions, problem.mesh().bounds.rounding(), values);
        formula.require_all_finite(values.all(), &positions)?;
        let hydrostatics = problem.hydrostatics();
        let potential = |(&value, position)| hydrostatics.given_potential(outlet.condition, value, position);
        Ok(local.unknowns.iter().copied().zip(values.all().iter().zip(&positions).map(potential)).collect())
    })
}

/// An outlet's pressure, and the point from whose side to take it where it jumps. A stated pressure
/// is seen from the outlet's own middle, and an exact one from the cell or fracture face behind it.
fn pressure_formula<'a>(problem: &'a Problem, outlet: &Outlet<'a>) -> Result<(&'a Formula, Point)> {
    let domain = &*problem.domain;
    let mesh = &domain.mesh;
    let site = Site::from(outlet);
    if let Some(Given::Pressure(Some(stated))) = &outlet.condition.given {
        let middle = match site {
            Site::Ridge(branch) => domain.ridge_midpoint(domain.ridge_of(branch)),
            _ => mesh.face_centre(outlet.face),
        };
        return Ok((stated, middle));
    }
    let (entry, behind) = match site {
        Site::Ridge(branch) => ("[[fracture]]", ElementId::Fracture(branch.face)),
        Site::Trace(face, _) => ("[[matrix]]", ElementId::Cell(domain.cell_beside(face, FaceSide::First))),
        _ => unreachable!("an outlet is a trace or a ridge"),
    };
    let Some(exact) = &problem.rock_of(behind).exact else {
        let place = mesh.face_place(outlet.face);
        bail!("the exact pressure is wanted on {place}, and no {entry} entry gives `exact` there");
    };
    Ok((exact, domain.centre_of(behind)))
}
