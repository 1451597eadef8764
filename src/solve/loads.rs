//! Integrates sources and inflows against a scheme's basis functions.
//!
//! The load of unknown `ν` is `H_ν = ∫ h Π e_ν`, where `Π e_ν` is the function that the scheme makes of a
//! one at `ν` and zeros elsewhere (the paper's section 4.3).

use std::ops::Range;

use crate::error::{Result, ensure};
use crate::expr::Values;
use crate::geometry::quadrature::{self, Node};
use crate::geometry::{Point, show};
use crate::index::{CellId, FractureFaceId, PerUnknown, RidgeId, UnknownId};
use crate::problem::{Formula, Given, PointSource, Problem};
use crate::scheme::{Basis, Discretization, Local, Site};
use crate::table::{indices_where, ordered_batches, widen};

/// One thread's buffers, and the loads it has found.
#[derive(Default)]
pub struct Integrator {
    pub local: Local,
    /// The quadrature points of the current site, and an expression's values there.
    pub points: Vec<Point>,
    pub values: Values,
    pub loads: Vec<(UnknownId, f64)>,
    /// Whether a linear basis gets a rule of degree 5 instead of 3.
    pub is_precise: bool,
}

impl Integrator {
    /// The rule on each simplex of the current site.
    fn rule(&self, scheme: &dyn Discretization) -> &'static [Node] {
        match scheme.basis() {
            Basis::Linear if self.is_precise => quadrature::quintic(self.local.patch.dimension),
            basis => basis.load_rule(self.local.patch.dimension),
        }
    }

    /// Moves to a site, and sets its quadrature points.
    pub fn visit(&mut self, scheme: &dyn Discretization, site: Site) {
        scheme.reconstruct(site, &mut self.local);
        self.local.quadrature_points(self.rule(scheme), &mut self.points);
    }

    /// Adds the loads of a density, which `density` gives for each quadrature point.
    pub fn add(&mut self, scheme: &dyn Discretization, density: impl Fn(usize) -> f64) {
        self.local.integrate(scheme.basis(), self.rule(scheme), density, &mut self.loads);
    }

    /// Adds the loads of `factor` times [`Self::values`].
    pub fn add_values(&mut self, scheme: &dyn Discretization, factor: f64) {
        let values = self.values.all();
        self.local.integrate(scheme.basis(), self.rule(scheme), |point| factor * values[point], &mut self.loads);
    }

    /// Adds the loads of `factor` times a formula on a site, and returns their sum.
    pub fn add_formula(
        &mut self,
        problem: &Problem,
        scheme: &dyn Discretization,
        site: Site,
        formula: &Formula,
        factor: f64,
    ) -> Result<f64> {
        self.visit(scheme, site);
        formula.expr.evaluate(&self.points, problem.mesh().bounds.rounding(), &mut self.values);
        formula.require_all_finite(self.values.all(), &self.points)?;
        let start = self.loads.len();
        self.add_values(scheme, factor);
        Ok(self.loads[start..].iter().map(|(_, load)| load).sum())
    }

    /// Runs `work` on each item in parallel, and adds what it integrates to `loads` in order.
    pub fn accumulate<T: Copy + Sync>(
        items: &[T],
        loads: &mut PerUnknown<f64>,
        work: impl Fn(T, &mut Self) -> Result<()> + Sync,
    ) -> Result<()> {
        let integrate_batch = |batch: Range<usize>| -> Result<_> {
            let mut integrator = Self::default();
            for &item in &items[batch] {
                work(item, &mut integrator)?;
            }
            Ok(integrator.loads)
        };
        for found in ordered_batches(items.len(), 256, integrate_batch) {
            for (unknown, load) in found? {
                loads[unknown] += load;
            }
        }
        Ok(())
    }
}

/// What this rank's share of the case puts into each control volume.
pub struct Loads {
    pub of_unknowns: PerUnknown<f64>,
    /// The part of that which enters through each outlet, with its boundary.
    pub inflows: Vec<(usize, f64)>,
}

impl Loads {
    /// Everything the case states. An inflow of `"exact"` is left to verification.
    pub fn new(problem: &Problem, scheme: &dyn Discretization) -> Result<Self> {
        let mut loads = PerUnknown::filled(0.0, scheme.unknown_count());
        add_spread_sources(problem, scheme, &mut loads)?;

        let mut integrator = Integrator::default();
        let mut inflows = Vec::new();
        for outlet in problem.outlets().iter().filter(|outlet| problem.owns(outlet)) {
            if let Some(Given::Inflow(Some(inflow))) = &outlet.condition.given {
                inflows.push((
                    outlet.condition.name,
                    integrator.add_formula(problem, scheme, outlet.into(), inflow, outlet.width)?,
                ));
            }
        }
        for (ridge, source) in problem.intersection_sources()? {
            let site = Site::Crossing(problem.domain.first_branch_at(RidgeId::new(ridge)));
            integrator.add_formula(problem, scheme, site, source, 1.0)?;
        }
        for source in &problem.physics.points {
            for (_, unknown, load) in point_loads(problem, scheme, source)? {
                integrator.loads.push((unknown, load));
            }
        }
        for (unknown, load) in integrator.loads {
            loads[unknown] += load;
        }
        Ok(Self { of_unknowns: loads, inflows })
    }
}

pub fn unless_zero(source: &Option<Formula>) -> Option<&Formula> {
    source.as_ref().filter(|formula| formula.expr.as_constant() != Some(0.0))
}

fn add_spread_sources(problem: &Problem, scheme: &dyn Discretization, loads: &mut PerUnknown<f64>) -> Result<()> {
    let domain = &*problem.domain;
    let has_source = |element| unless_zero(&problem.rock_of(element).source).is_some() && domain.owns(element);
    let numbers = indices_where(domain.element_count(), |number| has_source(domain.element(number)));
    Integrator::accumulate(&numbers, loads, |number, integrator| {
        let element = domain.element(number as usize);
        if let Some(source) = &problem.rock_of(element).source {
            integrator.add_formula(problem, scheme, element.into(), source, problem.thickness(element))?;
        }
        Ok(())
    })
}

/// A point source is shared equally by the fracture faces or cells where it lands. Within each, it goes to
/// the unknowns by the weights of linear interpolation. Each load comes with its site.
pub fn point_loads(
    problem: &Problem,
    scheme: &dyn Discretization,
    source: &PointSource,
) -> Result<Vec<(Site, UnknownId, f64)>> {
    let mesh = problem.mesh();
    let point = source.at.on(mesh)?;
    let landing = problem.landing(&point)?;
    ensure!(landing.count > 0, "{}: the point {} is outside the mesh; move it inside", source.at.place, show(&point));
    let in_fractures =
        landing.fracture_faces.iter().map(|&(face, foot)| (Site::Fracture(FractureFaceId::new(face)), foot));
    let in_rock = landing.cells.iter().map(|&cell| (Site::Cell(CellId::new(cell)), point));

    let rate = source.rate.at(&point, mesh.bounds.rounding())? / landing.count as f64;
    let mut local = Local::default();
    let mut loads = Vec::new();
    for (site, point) in in_fractures.chain(in_rock) {
        scheme.reconstruct(site, &mut local);
        let (simplex, _) = local.patch.locate(&point);
        let weights = local.patch.simplex(simplex).barycentric(&(point - local.patch.origin));
        for (&node, weight) in local.patch.simplices[simplex].iter().zip(weights) {
            let places = &local.node_places[node];
            let load = rate * weight / places.len() as f64;
            loads.extend(widen(places).map(|place| (site, local.unknowns[place], load)));
        }
    }
    Ok(loads)
}
