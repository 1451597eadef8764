//! Boundary rates, from the balance of the control volumes whose pressure is given.

use std::collections::BTreeMap;

use super::loads::Integrator;
use super::solution::{Balance, Solution};
use crate::comm::Reduction;
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::index::{ElementId, FaceSide, UnknownId};
use crate::problem::Outlet;
use crate::scheme::{Local, Scratch, Site, Term};
use crate::system::Pair;
use crate::table::{CHUNK, ordered_batches, sum_over};

impl Balance {
    /// `inflows` are the given ones, which the loads include.
    pub fn new(solution: &Solution, inflows: &[(usize, f64)]) -> Result<Self> {
        let loads = solution.loads.as_slice();
        let zeros = vec![0.0; solution.form.problem.physics.boundary_names.len()];
        let mut balance = Self { outflows: zeros.clone(), recharges: zeros, ..Self::default() };
        for &(boundary, inflow) in inflows {
            balance.add_outflow(boundary, -inflow);
        }
        let mut gross_flow = sum_over(loads.len(), |unknown| loads[unknown].abs());

        let mut reactions = Reactions::from_loads(solution);
        let terms = &solution.form.terms;
        let batches = ordered_batches(terms.len(), CHUNK, |batch| boundary_fluxes(solution, &terms[batch]));
        for (term, [from, to], rate) in batches.flatten() {
            reactions.add(from, -rate);
            reactions.add(to, rate);
            if let Term::Robin(number) = term {
                gross_flow += rate.abs();
                balance.power -= rate * solution.values[from];
                if let Some(boundary) = solution.form.robins[number as usize].boundary {
                    balance.add_outflow(boundary, rate);
                }
            }
        }
        gross_flow += reactions.rates.iter().map(|rate| rate.abs()).sum::<f64>();
        // power = Σ load · u - Σ outflow · u, where water leaves by Robin terms and at given unknowns.
        let given_outflows = reactions.unknowns.iter().zip(&reactions.rates);
        balance.power += sum_over(loads.len(), |unknown| loads[unknown] * solution.values.as_slice()[unknown]);
        balance.power -= given_outflows.map(|(&unknown, rate)| rate * solution.values[unknown]).sum::<f64>();
        share_among_boundaries(solution, &reactions, &mut balance);

        let comm = solution.form.problem.mesh().comm();
        let mut own_sources =
            sum_over(loads.len(), |unknown| loads[unknown]) - inflows.iter().map(|(_, rate)| rate).sum::<f64>();
        let given_wells = solution.form.scheme.layout().wells().filter(|&well| solution.is_given[well]);
        own_sources -= given_wells.map(|well| reactions.rates[reactions.number_of(well)]).sum::<f64>();
        comm.reduce(&mut balance.outflows, Reduction::Sum)?;
        let [sources, gross_flow] = comm.sums([own_sources, gross_flow])?;
        let imbalance = imbalance(balance.outflows.iter().sum::<f64>() - sources, gross_flow);
        Ok(Self { imbalance, gross_flow, ..balance })
    }

    fn add_outflow(&mut self, boundary: usize, rate: f64) {
        self.outflows[boundary] += rate;
        self.recharges[boundary] -= rate.min(0.0);
    }

    /// Refuses rates that have overflowed.
    pub fn require_finite(&self) -> Result<()> {
        if self.imbalance.is_finite() && self.gross_flow.is_finite() {
            return Ok(());
        }
        let message = "the flow rates overflow; check the units of the pressures, sources and permeabilities";
        Err(Error::NoConvergence(message.into()))
    }
}

/// The flow that is unaccounted for, over the flow through the domain. The gross flow counts that twice,
/// going in and going out. NaN stays NaN.
fn imbalance(missing: f64, gross_flow: f64) -> f64 {
    if missing == 0.0 { 0.0 } else { 2.0 * missing.abs() / gross_flow }
}

/// What each given unknown sends out of the domain: its load, less its other fluxes.
struct Reactions {
    /// In order.
    unknowns: Vec<UnknownId>,
    rates: Vec<f64>,
}

impl Reactions {
    fn from_loads(solution: &Solution) -> Self {
        let given = solution.is_given.iter().filter(|(_, is_given)| **is_given);
        let unknowns: Vec<UnknownId> = given.map(|(unknown, _)| unknown).collect();
        let rates = unknowns.iter().map(|&unknown| solution.loads[unknown]).collect();
        Self { unknowns, rates }
    }

    /// Does nothing for an unknown that is not given.
    fn add(&mut self, unknown: UnknownId, rate: f64) {
        if let Ok(number) = self.unknowns.binary_search(&unknown) {
            self.rates[number] += rate;
        }
    }

    fn number_of(&self, given: UnknownId) -> usize {
        self.unknowns.partition_point(|&other| other < given)
    }
}

/// Those fluxes of some terms that reach a given unknown or the outside.
fn boundary_fluxes(solution: &Solution, terms: &[Term]) -> Vec<(Term, Pair, f64)> {
    let is_given = &*solution.is_given;
    let reaches_boundary = |&[from, to]: &Pair| to == UnknownId::NONE || is_given[from] || is_given[to];
    let mut scratch = Scratch::default();
    let mut fluxes = Vec::new();
    for &term in terms {
        if solution.form.pairs(term, &mut scratch).iter().any(reaches_boundary) {
            let outer = solution.fluxes_of(term, &mut scratch).filter(|(pair, _)| reaches_boundary(pair));
            fluxes.extend(outer.map(|(pair, rate)| (term, pair, rate)));
        }
    }
    fluxes
}

/// The named boundaries that give an unknown its pressure.
#[derive(Clone, Copy, PartialEq)]
enum GivenBy {
    NoneYet,
    One(usize),
    Several,
}

/// One outlet's claim on the reaction of an unknown where boundaries meet.
struct Claim {
    boundary: usize,
    area: f64,
    /// The area times the outward velocity beside the outlet.
    suggested_rate: f64,
}

/// Adds each reaction to its boundary. Where boundaries meet at a vertex, each gets what the velocity
/// next to it suggests, and they share the rest by area. That is exact for linear pressures, and keeps
/// the total.
fn share_among_boundaries(solution: &Solution, reactions: &Reactions, balance: &mut Balance) {
    let mut outlets = solution.form.problem.outlets();
    outlets.retain(|outlet| outlet.condition.fixes_pressure());

    let mut given_by = vec![GivenBy::NoneYet; reactions.rates.len()];
    let mut unknowns = Vec::new();
    for outlet in &outlets {
        let this_one = GivenBy::One(outlet.condition.name);
        solution.form.scheme.unknowns(outlet.into(), &mut unknowns);
        for unknown in unknowns.drain(..) {
            let by = &mut given_by[reactions.number_of(unknown)];
            *by = if *by == GivenBy::NoneYet || *by == this_one { this_one } else { GivenBy::Several };
        }
    }
    for (by, rate) in given_by.iter().zip(&reactions.rates) {
        if let GivenBy::One(boundary) = *by {
            balance.add_outflow(boundary, *rate);
        }
    }

    let is_shared = |unknown: UnknownId| given_by[reactions.number_of(unknown)] == GivenBy::Several;
    for (unknown, claims) in claims_on_shared(solution, &outlets, is_shared) {
        let total_area: f64 = claims.iter().map(|claim| claim.area).sum();
        let suggested: f64 = claims.iter().map(|claim| claim.suggested_rate).sum();
        let rest = reactions.rates[reactions.number_of(unknown)] - suggested;
        for claim in claims {
            balance.add_outflow(claim.boundary, claim.suggested_rate + rest * claim.area / total_area);
        }
    }
}

fn claims_on_shared(
    solution: &Solution,
    outlets: &[Outlet],
    is_shared: impl Fn(UnknownId) -> bool,
) -> BTreeMap<UnknownId, Vec<Claim>> {
    let scheme = &*solution.form.scheme;
    let mut claims: BTreeMap<UnknownId, Vec<Claim>> = BTreeMap::new();
    let mut integrator = Integrator::default();
    let mut unknowns = Vec::new();
    for outlet in outlets {
        scheme.unknowns(outlet.into(), &mut unknowns);
        if !unknowns.drain(..).any(&is_shared) {
            continue;
        }
        let is_own = solution.form.problem.owns(outlet);
        let speed = if is_own { outward_speed(solution, outlet, &mut integrator.local) } else { 0.0 };
        integrator.visit(scheme, outlet.into());
        integrator.add(scheme, |_| outlet.width);
        for (unknown, area) in integrator.loads.drain(..).filter(|&(unknown, _)| is_shared(unknown)) {
            let claim = Claim { boundary: outlet.condition.name, area, suggested_rate: speed * area };
            claims.entry(unknown).or_default().push(claim);
        }
    }
    claims
}

/// The mean velocity of the cell or fracture face behind an outlet, along the outlet's normal.
fn outward_speed(solution: &Solution, outlet: &Outlet, local: &mut Local) -> f64 {
    let domain = &solution.form.problem.domain;
    let (behind, normal): (ElementId, Point) = match Site::from(outlet) {
        Site::Trace(face, _) => (
            ElementId::Cell(domain.cell_beside(face, FaceSide::First)),
            domain.mesh.face_vector(face.index()).normalize(),
        ),
        Site::Ridge(branch) => (ElementId::Fracture(branch.face), domain.conormal(branch)),
        _ => unreachable!("an outlet is a trace or a ridge"),
    };
    solution.velocity(behind, local).dot(&normal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_undefined_imbalance_is_not_taken_for_none() {
        assert_eq!(imbalance(0.0, 0.0), 0.0);
        assert_eq!(imbalance(-1.0, 8.0), 0.25);
        let balance = Balance { imbalance: imbalance(f64::NAN, 8.0), ..Balance::default() };
        assert!(balance.imbalance.is_nan() && balance.require_finite().is_err());
    }
}
