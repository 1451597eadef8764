//! Integrates sources and inflows against a scheme's basis functions.

use rayon::prelude::*;

use crate::error::{Result, ensure};
use crate::expr::Values;
use crate::geometry::quadrature::{self, Node};
use crate::geometry::{Point, show};
use crate::mesh::Locator;
use crate::mesh::submesh::Patch;
use crate::problem::{Formula, Given, PointSource, Problem};
use crate::scheme::{Basis, Discretization, Local, Site};
use crate::table::{CHUNK, indices_where, slot_of, widen};

/// One thread's buffers, and the loads it has found.
#[derive(Default)]
pub struct Integrator {
    pub local: Local,
    pub points: Vec<Point>,
    pub values: Values,
    pub loads: Vec<(u32, f64)>,
    /// Whether a linear basis gets a rule of degree 5 instead of 3.
    pub is_precise: bool,
}

impl Integrator {
    /// The rule on each simplex of the current site.
    pub fn rule(&self, scheme: &dyn Discretization) -> &'static [Node] {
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
    pub fn add(&mut self, scheme: &dyn Discretization, density: impl Fn(&Values, usize) -> f64) {
        let (basis, values) = (scheme.basis(), &self.values);
        self.local.integrate(basis, self.rule(scheme), |k| density(values, k), &mut self.loads);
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
        self.add(scheme, |values, k| factor * values.all()[k]);
        Ok(self.loads[start..].iter().map(|load| load.1).sum())
    }

    /// Runs `work` on each item in parallel, and adds what it integrates to `loads` in order.
    pub fn accumulate(
        items: &[u32],
        loads: &mut [f64],
        work: impl Fn(usize, &mut Self) -> Result<()> + Sync,
    ) -> Result<()> {
        for wave in items.chunks(16 * CHUNK) {
            let task = |items: &[u32]| {
                let mut integrator = Self::default();
                widen(items).try_for_each(|item| work(item, &mut integrator)).map(|()| integrator.loads)
            };
            for found in wave.par_chunks(256).map(task).collect::<Vec<_>>() {
                found?.into_iter().for_each(|(unknown, load)| loads[unknown as usize] += load);
            }
        }
        Ok(())
    }
}

/// What this rank's share of the case puts into each control volume.
pub struct Loads {
    pub of_unknowns: Vec<f64>,
    /// The part of that which enters through each named boundary.
    pub inflows: Vec<f64>,
}

fn unless_zero(source: &Option<Formula>) -> Option<&Formula> {
    source.as_ref().filter(|formula| formula.expr.as_constant() != Some(0.0))
}

impl Loads {
    /// Everything the case states. An inflow of `"exact"` is left to verification.
    pub fn new(problem: &Problem, scheme: &dyn Discretization) -> Result<Self> {
        let (mesh, network) = (problem.mesh(), &problem.domain.network);
        let mut loads = vec![0.0; scheme.unknown_count()];
        let cells =
            indices_where(mesh.cell_count(), |c| unless_zero(&problem.rock(c).source).is_some() && mesh.owns_cell(c));
        Integrator::accumulate(&cells, &mut loads, |cell, integrator| {
            let mut source = problem.rock(cell).source.iter();
            source
                .try_for_each(|source| integrator.add_formula(problem, scheme, Site::Cell(cell), source, 1.0).map(drop))
        })?;
        let faces: Vec<u32> = network.own_faces(mesh).map(|index| index as u32).collect();
        Integrator::accumulate(&faces, &mut loads, |index, integrator| {
            let Some(source) = unless_zero(&problem.filling(index).rock.source) else { return Ok(()) };
            integrator
                .add_formula(
                    problem,
                    scheme,
                    Site::Fracture(index),
                    source,
                    problem.fracture_coefficients[index].aperture,
                )
                .map(drop)
        })?;

        let mut integrator = Integrator::default();
        let mut inflows = vec![0.0; problem.physics.boundary_names.len()];
        for outlet in problem.outlets().iter().filter(|outlet| problem.owns(outlet)) {
            if let Some(Given::Inflow(Some(inflow))) = &outlet.condition.given {
                inflows[outlet.condition.name] +=
                    integrator.add_formula(problem, scheme, outlet.into(), inflow, outlet.width)?;
            }
        }
        for (ridge, source) in problem.intersection_sources()? {
            let index = network.ridge_faces[ridge][0] as usize;
            let site = Site::Crossing { index, slot: slot_of(&network.face_ridges[index], ridge as u32) };
            integrator.add_formula(problem, scheme, site, source, 1.0)?;
        }
        if !problem.physics.points.is_empty() {
            let locator = Locator::new(mesh);
            for source in &problem.physics.points {
                integrator.loads.extend(point_loads(problem, scheme, &locator, source)?);
            }
        }
        integrator.loads.into_iter().for_each(|(unknown, load)| loads[unknown as usize] += load);
        Ok(Self { of_unknowns: loads, inflows })
    }
}

/// A point source is shared equally by the fracture faces that it lies on; if there are none, by
/// the cells. Within each, it goes to the unknowns by the weights of linear interpolation.
fn point_loads(
    problem: &Problem,
    scheme: &dyn Discretization,
    locator: &Locator,
    source: &PointSource,
) -> Result<Vec<(u32, f64)>> {
    let (mesh, network) = (problem.mesh(), &problem.domain.network);
    let (point, rounding) = (source.at.on(mesh)?, mesh.bounds.rounding());
    let cells =
        locator.cells_at(&point, rounding).into_iter().map(|(cell, _)| cell).filter(|&cell| mesh.owns_cell(cell));
    let cells: Vec<usize> = cells.collect();
    let holds_point = |&face: &usize| Patch::with(|patch| patch.set_face(mesh, face).locate(&point).1) <= rounding;
    let faces_of = |&cell: &usize| widen(&mesh.cell_faces[cell]).filter(move |&face| mesh.side_of(face, cell) == 0);
    let faces = cells.iter().flat_map(faces_of).filter(holds_point).filter_map(|face| network.index_of(face));
    let mut sites: Vec<Site> = faces.map(Site::Fracture).collect();
    if mesh.comm().count(sites.len())? == 0 {
        sites = cells.into_iter().map(Site::Cell).collect();
    }
    let count = mesh.comm().count(sites.len())?;
    ensure!(count > 0, "{}: the point {} is outside the mesh; move it inside", source.at.place, show(&point));

    let (rate, mut local, mut loads) = (source.rate.at(&point, rounding)? / count as f64, Local::default(), Vec::new());
    for site in sites {
        scheme.reconstruct(site, &mut local);
        let (simplex, _) = local.patch.locate(&point);
        let weights = local.patch.simplex(simplex).barycentric(&(point - local.patch.origin));
        for (&node, weight) in local.patch.simplices[simplex].iter().zip(weights) {
            let places = &local.nodes[node];
            loads.extend(widen(places).map(|place| (local.unknowns[place], rate * weight / places.len() as f64)));
        }
    }
    Ok(loads)
}
