//! A scheme's fluxes, with each source moved into the element that has it.
//!
//! A scheme loads an element's source on several of its unknowns. Seen as a source in the element, each such
//! load first flows from the element's own unknown to the other one, and so adds to the flux between them.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::error::Result;
use crate::flow::{Origin, Receiver, Source};
use crate::index::{RidgeId, UnknownId};
use crate::problem::{Formula, Given, Problem};
use crate::scheme::{Scratch, Site, Term};
use crate::solve::Solution;
use crate::solve::loads::{Integrator, point_loads, unless_zero};
use crate::table::{Table, chunks, slot_of};

/// Loads below this share of all are rounding.
const ROUNDING: f64 = 1e-10;

pub struct SiteFluxes<'a> {
    pub solution: &'a Solution,
    /// Each element's unknowns, without its own.
    pub unknowns: Table,
    /// From the element to each of those.
    pub outflows: Vec<f64>,
    pub sources: Vec<Source>,
    /// What given inflows, Robin conditions and intersection sources put into the unknowns of faces and ridges.
    pub rim_loads: Vec<(Site, UnknownId, f64)>,
    /// What the stated sources put into the bulk's own unknowns.
    bulk_loads: Vec<f64>,
}

impl<'a> SiteFluxes<'a> {
    pub fn new(solution: &'a Solution) -> Result<Self> {
        let form = &*solution.form;
        let problem = &form.problem;
        let count = problem.domain.element_count();
        let unknowns = Table::build(count, |element, row| {
            let of_element = form.scheme.unknowns_of(problem.domain.element(element).into());
            row.extend(of_element[1..].iter().map(|unknown| unknown.stored()));
        });
        let outflows: Vec<Vec<f64>> = chunks(count).map(|elements| scheme_outflows(solution, elements)).collect();
        let mut fluxes = Self {
            solution,
            unknowns,
            outflows: outflows.concat(),
            sources: Vec::new(),
            rim_loads: Vec::new(),
            bulk_loads: vec![0.0; problem.domain.bulk_count()],
        };
        fluxes.add_spread_sources()?;
        fluxes.add_point_sources()?;
        fluxes.add_remainders();
        fluxes.add_wells();
        fluxes.add_boundary_loads()?;
        Ok(fluxes)
    }

    pub fn problem(&self) -> &'a Problem {
        &self.solution.form.problem
    }

    pub fn outflows_of(&self, element: usize) -> &[f64] {
        &self.outflows[self.unknowns.span(element)]
    }

    fn add_load(&mut self, site: Site, unknown: UnknownId, load: f64) {
        let Some(Receiver::Element(element)) = Receiver::of(self.problem(), site) else {
            return self.rim_loads.push((site, unknown, load));
        };
        let element = self.problem().domain.number_of(element);
        if self.unknowns[element].contains(&unknown.stored()) {
            self.outflows[self.unknowns.span(element).start + slot_of(&self.unknowns[element], unknown.stored())] +=
                load;
        } else if let Some(own) = self.bulk_loads.get_mut(element) {
            *own += load;
        }
    }

    /// Adds the loads of `factor` times a formula on a site.
    fn add_density(&mut self, site: Site, formula: &Formula, factor: f64, integrator: &mut Integrator) -> Result<()> {
        let rate = integrator.add_formula(self.problem(), &*self.solution.form.scheme, site, formula, factor)?;
        for (unknown, load) in integrator.loads.drain(..) {
            self.add_load(site, unknown, load);
        }
        if let Some(receiver) = Receiver::of(self.problem(), site).filter(|_| rate != 0.0) {
            self.sources.push(Source { receiver, origin: Origin::Spread, rate });
        }
        Ok(())
    }

    fn add_spread_sources(&mut self) -> Result<()> {
        let problem = self.problem();
        let mut integrator = Integrator::default();
        for element in (0..problem.domain.element_count()).map(|number| problem.domain.element(number)) {
            if let Some(source) = unless_zero(&problem.rock_of(element).source) {
                self.add_density(element.into(), source, problem.thickness(element), &mut integrator)?;
            }
        }
        for (ridge, source) in problem.intersection_sources()? {
            let site = Site::Crossing(problem.domain.first_branch_at(RidgeId::new(ridge)));
            self.add_density(site, source, 1.0, &mut integrator)?;
        }
        Ok(())
    }

    fn add_point_sources(&mut self) -> Result<()> {
        let problem = self.problem();
        for point in &problem.physics.points {
            let origin = Origin::Point(point.at.on(problem.mesh())?);
            let mut rates = BTreeMap::new();
            for (site, unknown, load) in point_loads(problem, &*self.solution.form.scheme, point)? {
                self.add_load(site, unknown, load);
                if let Some(receiver) = Receiver::of(problem, site) {
                    *rates.entry(receiver).or_default() += load;
                }
            }
            self.sources.extend(rates.into_iter().map(|(receiver, rate)| Source { receiver, origin, rate }));
        }
        Ok(())
    }

    /// Where no pressure is given, the solve spreads what the sources fail to balance by over the cells.
    fn add_remainders(&mut self) {
        let solution = self.solution;
        let remainders = self.bulk_loads.iter().enumerate().map(|(cell, stated)| solution.source(cell) - stated);
        let all_loads: f64 = (0..solution.unknown_count()).map(|unknown| solution.source(unknown).abs()).sum();
        if remainders.clone().map(f64::abs).sum::<f64>() > ROUNDING * all_loads {
            for (cell, rate) in remainders.enumerate().filter(|&(_, rate)| rate != 0.0) {
                self.sources.push(Source {
                    receiver: Receiver::Element(self.problem().domain.element(cell)),
                    origin: Origin::Spread,
                    rate,
                });
            }
        }
    }

    fn add_wells(&mut self) {
        for inflow in self.solution.well_inflows() {
            for &(unknown, share) in &inflow.shares {
                self.add_load(inflow.host.into(), unknown, inflow.rate * share);
            }
            self.sources.push(Source::of_well(&inflow));
        }
    }

    fn add_boundary_loads(&mut self) -> Result<()> {
        let solution = self.solution;
        let mut integrator = Integrator::default();
        for outlet in self.problem().outlets() {
            if let Some(Given::Inflow(Some(inflow))) = &outlet.condition.given {
                self.add_density((&outlet).into(), inflow, outlet.width, &mut integrator)?;
            }
        }
        let mut scratch = Scratch::default();
        for (number, robin) in (0..).zip(&solution.form.robins).filter(|(_, robin)| robin.boundary.is_some()) {
            for ([unknown, _], outflow) in solution.fluxes_of(Term::Robin(number), &mut scratch) {
                self.add_load(robin.site, unknown, -outflow);
            }
        }
        Ok(())
    }
}

fn scheme_outflows(solution: &Solution, elements: std::ops::Range<usize>) -> Vec<f64> {
    let mut scratch = Scratch::default();
    let mut outflows = Vec::new();
    for element in elements {
        let term = solution.form.problem.domain.element(element).into();
        outflows.extend(solution.fluxes_of(term, &mut scratch).map(|(_, rate)| rate));
    }
    outflows
}
