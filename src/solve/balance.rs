//! Boundary rates, from the balance of the control volumes whose pressure is given.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Solution;
use super::loads::Integrator;
use crate::comm::Reduction;
use crate::error::Result;
use crate::scheme::{Scratch, Site, Term};
use crate::table::{CHUNK, present, sum_over};

#[derive(Default)]
pub struct Balance {
    /// By boundary name.
    pub outflows: Vec<f64>,
    pub imbalance: f64,
    /// The sum of the sizes of all sources and flows through the boundary.
    pub gross: f64,
}

impl Balance {
    /// `inflows` are the given ones, which the loads include.
    pub fn new(solution: &Solution, inflows: &[f64]) -> Result<Self> {
        let mut outflows: Vec<f64> = inflows.iter().map(|inflow| 0.0 - inflow).collect();
        // What each given unknown sends out of the domain: its load, less its other fluxes.
        let given = (0..solution.loads.len()).filter(|&unknown| solution.is_given[unknown]);
        let mut excess: Vec<(usize, f64)> = given.map(|unknown| (unknown, solution.loads[unknown])).collect();
        let place = |excess: &[(usize, f64)], unknown: u32| {
            excess.binary_search_by_key(&(unknown as usize), |entry| entry.0).ok()
        };
        let mut gross = sum_over(solution.loads.len(), |unknown| solution.loads[unknown].abs());
        for (term, [from, to], rate) in boundary_fluxes(solution) {
            place(&excess, from).inspect(|&k| excess[k].1 -= rate);
            place(&excess, to).inspect(|&k| excess[k].1 += rate);
            if let Term::Robin(number) = term {
                solution.form.robins[number as usize].name.inspect(|&name| outflows[name] += rate);
                gross += rate.abs();
            }
        }
        gross += excess.iter().map(|entry| entry.1.abs()).sum::<f64>();
        share_out(solution, &excess, &mut outflows);

        let sources = sum_over(solution.loads.len(), |unknown| solution.loads[unknown]) - inflows.iter().sum::<f64>();
        outflows.extend([sources, gross]);
        solution.form.problem.mesh().comm().reduce(&mut outflows, Reduction::Sum)?;
        let totals = outflows.split_off(inflows.len());
        let missing = (outflows.iter().sum::<f64>() - totals[0]).abs();
        Ok(Self { outflows, gross: totals[1], imbalance: if missing > 0.0 { 2.0 * missing / totals[1] } else { 0.0 } })
    }
}

/// The fluxes that reach a given unknown or the outside.
fn boundary_fluxes(solution: &Solution) -> Vec<(Term, [u32; 2], f64)> {
    let is_outer = |pair: &[u32; 2]| pair.iter().any(|&end| present(end).is_none_or(|end| solution.is_given[end]));
    let batch = |terms: &[Term]| {
        let (mut scratch, mut fluxes) = (Scratch::default(), Vec::new());
        for &term in terms {
            if solution.form.pairs(term, &mut scratch).iter().any(is_outer) {
                let outer = solution.fluxes_of(term, &mut scratch).filter(|(pair, _)| is_outer(pair));
                fluxes.extend(outer.map(|(pair, rate)| (term, pair, rate)));
            }
        }
        fluxes
    };
    solution.form.terms.par_chunks(CHUNK).flat_map_iter(batch).collect()
}

/// Adds each given unknown's excess to its boundary. Where boundaries meet at a vertex, each gets
/// what the velocity next to it suggests, and they share the rest by area. That is exact for
/// linear pressures, and keeps the total.
fn share_out(solution: &Solution, excess: &[(usize, f64)], outflows: &mut [f64]) {
    let (problem, scheme) = (&solution.form.problem, &*solution.form.scheme);
    let (mesh, network) = (problem.mesh(), &problem.domain.network);
    let mut outlets = problem.outlets();
    outlets.retain(|outlet| outlet.condition.fixes_pressure());
    const SEVERAL: usize = usize::MAX;
    let (mut names, mut unknowns) = (vec![None; excess.len()], Vec::new());
    let place = |unknown: u32| excess.partition_point(|entry| entry.0 < unknown as usize);
    for outlet in &outlets {
        unknowns.clear();
        scheme.unknowns(outlet.into(), &mut unknowns);
        for k in unknowns.iter().map(|&unknown| place(unknown)) {
            names[k] = Some(if names[k].is_none_or(|name| name == outlet.condition.name) {
                outlet.condition.name
            } else {
                SEVERAL
            });
        }
    }
    for (name, (_, rate)) in names.iter().zip(excess).filter(|(name, _)| **name != Some(SEVERAL)) {
        name.inspect(|&name| outflows[name] += rate);
    }

    // For each shared unknown: the boundary, area and suggested outflow of each outlet around it.
    let mut claims: BTreeMap<usize, Vec<(usize, f64, f64)>> = BTreeMap::new();
    let mut integrator = Integrator::default();
    for outlet in &outlets {
        unknowns.clear();
        scheme.unknowns(outlet.into(), &mut unknowns);
        if !unknowns.iter().any(|&unknown| names[place(unknown)] == Some(SEVERAL)) {
            continue;
        }
        let (site, normal) = match outlet.ridge {
            None => (Site::Cell(mesh.face_cells[outlet.face][0] as usize), mesh.face_vector(outlet.face).normalize()),
            Some((index, slot)) => {
                (Site::Fracture(index), network.conormal(mesh, index, network.face_ridges[index][slot] as usize))
            }
        };
        let speed =
            if problem.owns(outlet) { solution.velocity(site, &mut integrator.local).dot(&normal) } else { 0.0 };
        integrator.visit(scheme, outlet.into());
        integrator.add(scheme, |_, _| outlet.width);
        for (unknown, area) in integrator.loads.drain(..).filter(|load| names[place(load.0)] == Some(SEVERAL)) {
            claims.entry(place(unknown)).or_default().push((outlet.condition.name, area, speed * area));
        }
    }
    for (k, claims) in claims {
        let (total_area, suggested) =
            claims.iter().fold((0.0, 0.0), |sums, claim| (sums.0 + claim.1, sums.1 + claim.2));
        claims
            .iter()
            .for_each(|&(name, area, rate)| outflows[name] += rate + (excess[k].1 - suggested) * area / total_area);
    }
}
