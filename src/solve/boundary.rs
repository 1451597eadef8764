//! Turns pressure conditions into given unknowns and Robin terms.

use crate::error::{Result, invalid};
use crate::expr::Values;
use crate::problem::{Given, Outlet, Problem, try_map};
use crate::scheme::{Discretization, Local, Robin, Site};
use crate::table::widen;

/// Pressures are solved for relative to a datum in the middle of the given ones, so that a large
/// common part costs no digits.
pub struct Boundary {
    pub datum: f64,
    /// By unknown, relative to the datum; zero where not given.
    pub values: Vec<f64>,
    pub robins: Vec<Robin>,
}

/// Which unknowns have a given value.
pub fn given_unknowns(problem: &Problem, scheme: &dyn Discretization) -> Vec<bool> {
    let mut unknowns = Vec::new();
    for outlet in problem.outlets().iter().filter(|outlet| outlet.condition.fixes_pressure()) {
        scheme.unknowns(outlet.into(), &mut unknowns);
    }
    let mut is_given = vec![false; scheme.unknown_count()];
    widen(&unknowns).for_each(|unknown| is_given[unknown] = true);
    is_given
}

impl Boundary {
    pub fn new(problem: &Problem, scheme: &dyn Discretization) -> Result<Self> {
        let mesh = problem.mesh();
        let mut outlets = problem.outlets();
        outlets.retain(|outlet| matches!(outlet.condition.given, Some(Given::Pressure(_))));
        outlets.sort_by_key(|outlet| outlet.condition.entry);
        let pressures = try_map(outlets.len(), |k| pressures_on(problem, scheme, &outlets[k]))?;
        let range = mesh.comm().range(&mut pressures.iter().flatten().map(|given| given.1))?;
        let datum = range.map_or(0.0, |[low, high]| low + (high - low) / 2.0);

        let mut boundary = Self { datum, values: vec![0.0; scheme.unknown_count()], robins: Vec::new() };
        for (outlet, pressures) in outlets.iter().zip(pressures) {
            let relative = pressures.into_iter().map(|(unknown, pressure)| (unknown as usize, pressure - datum));
            match &outlet.condition.conductance {
                None => relative.for_each(|(unknown, pressure)| boundary.values[unknown] = pressure),
                Some(conductance) if problem.owns(outlet) => boundary.robins.push(Robin {
                    site: outlet.into(),
                    conductance: outlet.width
                        * conductance.positive_at(&mesh.face_measure(outlet.face).1, mesh.bounds.rounding())?,
                    pressures: relative.map(|given| given.1).collect(),
                    name: Some(outlet.condition.name),
                }),
                Some(_) => {}
            }
        }
        Ok(boundary)
    }
}

/// Each unknown of an outlet with its pressure: the limit from the outlet's own face or cell.
fn pressures_on(problem: &Problem, scheme: &dyn Discretization, outlet: &Outlet) -> Result<Vec<(u32, f64)>> {
    thread_local!(static BUFFERS: std::cell::RefCell<(Local, Values)> = std::cell::RefCell::default());
    let (mesh, network) = (problem.mesh(), &problem.domain.network);
    let cell = mesh.face_cells[outlet.face][0] as usize;
    let (formula, inside) = match (&outlet.condition.given, outlet.ridge) {
        (Some(Given::Pressure(Some(formula))), None) => (Some(formula), mesh.face_centre(outlet.face)),
        (Some(Given::Pressure(Some(formula))), Some((index, slot))) => {
            (Some(formula), network.ridge_measure(mesh, network.face_ridges[index][slot] as usize).1)
        }
        (_, None) => (problem.rock(cell).exact.as_ref(), mesh.cell_centre(cell)),
        (_, Some((index, _))) => (problem.filling(index).rock.exact.as_ref(), mesh.face_centre(network.face(index))),
    };
    let formula = formula.ok_or_else(|| {
        let entry = if outlet.ridge.is_some() { "[[fracture]]" } else { "[[matrix]]" };
        invalid!(
            "the exact pressure is wanted on {}, and no {entry} entry gives `exact` there",
            mesh.face_place(outlet.face)
        )
    })?;
    BUFFERS.with_borrow_mut(|(local, values)| {
        scheme.reconstruct(Site::from(outlet), local);
        let positions = local.positions();
        formula.expr.evaluate_from(&inside, &positions, mesh.bounds.rounding(), values);
        formula.require_all_finite(values.all(), &positions)?;
        Ok(local.unknowns.iter().copied().zip(values.all().iter().copied()).collect())
    })
}
