//! Solves a network under the flows that a grid gets too, fits the grid to some, and checks it on the others.

use serde::Serialize;

use crate::error::{Result, Setback, rounded};
use crate::expr::span;
use crate::problem::{Physics, Problem};
use crate::progress::{Observer, Silent, begin_stage, stop_if_cancelled};
use crate::solve::upscale::dissipations;
use crate::solve::{Options, best_dissipation};
use crate::table::as_map;
use crate::upgrid::{self, Cells, Drive, Flow, Lattice, Target};

/// A flow that the grid misses by more than this factor gets a warning.
const NOTABLE: f64 = 1.33;

/// Each ratio is the grid's dissipation over the network's. A field's name is its JSON key.
#[derive(Serialize)]
pub struct GridFit {
    pub cells: Vec<usize>,
    #[serde(serialize_with = "as_map")]
    pub fitted: Vec<(String, f64)>,
    #[serde(serialize_with = "as_map")]
    pub unseen: Vec<(String, f64)>,
    /// Of a well in the middle, which no grid is fit for unless it resolves the fractures that the well meets.
    pub well: f64,
}

pub struct NetworkFlows<'a> {
    pub problem: &'a Problem,
    /// Whether the problem is the last of a refinement, and so has second-order solutions.
    pub is_refined: bool,
    pub options: Options,
    pub lattice: Lattice,
    pub observer: &'a dyn Observer,
}

type Targets = Vec<(String, Target)>;

impl NetworkFlows<'_> {
    /// The case's `own` flow is fitted too if given pressures alone drive it. With a given inflow it is only checked.
    pub fn fit(&self, cells: &mut Cells, own: &Drive, physics: &Physics) -> Result<GridFit> {
        begin_stage(self.observer, "solving the network")?;
        let flows = upgrid::fitted_flows(self.lattice.dimension);
        let mut fitted = self.targets(&flows)?;
        let mut unseen = self.targets(&upgrid::unseen_flows(self.lattice.dimension))?;
        let correction = self.correct(&flows, &mut fitted)?;
        unseen.iter_mut().for_each(|(_, target)| target.dissipation *= correction);
        if let Some(target) = self.own_target(own, physics, correction)? {
            if own.inflows.is_empty() { &mut fitted } else { &mut unseen }.push(("case".into(), target));
        }

        begin_stage(self.observer, "fitting the grid")?;
        let (names, targets): (Vec<String>, Vec<Target>) = fitted.into_iter().unzip();
        let fitted: Vec<(String, f64)> = names.into_iter().zip(upgrid::fit(cells, &targets, self.observer)?).collect();
        let ratio =
            |drive: &Drive, dissipation: f64| Ok(upgrid::total(&cells.dissipations(&[drive])?[0]) / dissipation);
        let unseen = unseen.into_iter().map(|(name, own)| Ok((name, ratio(&own.drive, own.dissipation)?)));
        let unseen: Vec<(String, f64)> = unseen.collect::<Result<_>>()?;
        let (with_well, drive) = upgrid::flow_to_a_well(self.problem, cells)?;
        let well = ratio(&drive, self.by_scheme(&[with_well])?[0])?;
        let named = fitted.iter().filter(|(name, _)| !name.starts_with("random"));
        let worst = named.chain(&unseen).max_by(|a, b| a.1.ln().abs().total_cmp(&b.1.ln().abs()));
        if let Some((name, ratio)) = worst.filter(|(_, ratio)| ratio.max(1.0 / ratio) > NOTABLE) {
            let ratio = rounded(*ratio, 3);
            self.observer.warning(&format!(
                "the grid has {ratio} times the network's flow `{name}`; a finer grid may do better"
            ));
        }
        Ok(GridFit { cells: self.lattice.counts[..self.lattice.dimension].into(), fitted, unseen, well })
    }

    fn by_scheme(&self, conditions: &[Physics]) -> Result<Vec<f64>> {
        stop_if_cancelled(self.observer)?;
        let own = dissipations(self.problem, conditions, &self.options, &Silent)?;
        Ok(own.into_iter().map(|energy| energy * self.problem.physics.viscosity).collect())
    }

    /// `None` if the flow has no bounds.
    fn by_second_order(&self, conditions: Physics) -> Result<Option<f64>> {
        if !self.is_refined {
            return Ok(None);
        }
        stop_if_cancelled(self.observer)?;
        match best_dissipation(&self.problem.with_conditions(conditions)?) {
            Ok(energy) => Ok(Some(energy * self.problem.physics.viscosity)),
            Err(Setback::Flaw(_)) => Ok(None),
            Err(Setback::Final(error)) => Err(error),
        }
    }

    fn targets(&self, flows: &[Flow]) -> Result<Targets> {
        let mut targets = Vec::new();
        for sharing in flows.chunk_by(|a, b| a.sides == b.sides) {
            let conditions: Vec<Physics> =
                sharing.iter().map(|flow| flow.physics(self.problem)).collect::<Result<_>>()?;
            for (flow, dissipation) in sharing.iter().zip(self.by_scheme(&conditions)?) {
                let drive = flow.drive(&self.lattice, &self.problem.mesh().bounds)?;
                targets
                    .push((flow.name.clone(), Target { drive, dissipation, is_exact: flow.name.starts_with("drop") }));
            }
            self.observer.advance(targets.len() as f64 / flows.len() as f64);
        }
        Ok(targets)
    }

    /// Gives the drops their second-order values. The other flows are too many for that, so they change as the drops did on
    /// average. Returns that factor.
    fn correct(&self, flows: &[Flow], targets: &mut Targets) -> Result<f64> {
        let mut factor = 1.0;
        for (flow, (_, drop)) in flows.iter().zip(targets.iter_mut()).filter(|(_, (_, target))| target.is_exact) {
            let best = self.by_second_order(flow.physics(self.problem)?)?.unwrap_or(drop.dissipation);
            factor *= (best / drop.dissipation).powf(1.0 / self.lattice.dimension as f64);
            drop.dissipation = best;
        }
        targets.iter_mut().filter(|(_, target)| !target.is_exact).for_each(|(_, target)| target.dissipation *= factor);
        Ok(factor)
    }

    /// `None` if the case's boundaries drive nothing, or have conductances.
    fn own_target(&self, own: &Drive, physics: &Physics, correction: f64) -> Result<Option<Target>> {
        let [low, high] = span(own.contacts.iter().map(|contact| contact.potential));
        let is_driven = high - low > 1e-12 * high.abs() || !own.inflows.is_empty();
        if own.contacts.is_empty() || !is_driven || own.contacts.iter().any(|contact| contact.resistance > 0.0) {
            return Ok(None);
        }
        let conditions =
            Physics { wells: Vec::new(), points: Vec::new(), intersections: Vec::new(), ..physics.clone() };
        let dissipation = match self.by_second_order(conditions.clone())? {
            Some(best) => best,
            None => self.by_scheme(&[conditions])?[0] * if own.inflows.is_empty() { correction } else { 1.0 },
        };
        let mut drive = own.clone();
        drive.inflows.iter_mut().for_each(|inflow| inflow.2 *= physics.viscosity);
        Ok(Some(Target { drive, dissipation, is_exact: true }))
    }
}
