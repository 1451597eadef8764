//! The errors of a discrete function against the exact solution.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::exact::{Exact, Field, State};
use crate::error::Result;
use crate::expr::Values;
use crate::geometry::Point;
use crate::geometry::quadrature::quintic;
use crate::scheme::{Discretization, Local, Site};

/// The names of the relative errors, in the order of [`Errors::relative`].
pub const NORMS: [&str; 6] = ["l2_sol", "l2_grad", "l2_jump", "centre_sol", "centre_grad", "centre_jump"];

/// Integrals of the squared error and of the squared exact value.
#[derive(Clone, Copy, Default)]
struct Squares([f64; 2]);

impl Squares {
    fn add(&mut self, weight: f64, error: f64, exact: f64) {
        self.0 = [self.0[0] + weight * error, self.0[1] + weight * exact];
    }
}

/// What is measured in the matrix, in the fractures, or on one side of one fracture.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Region {
    Matrix,
    Fractures,
    Side { fracture: u32, is_plus: bool },
}

/// For each of [`NORMS`], and then for the traces.
type Sums = [Squares; 7];
const TRACES: usize = 6;

#[derive(Default)]
pub struct Errors(BTreeMap<Region, Sums>);

/// A discrete function: each unknown's value less `datum`.
#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub scheme: &'a dyn Discretization,
    pub values: &'a [f64],
    pub datum: f64,
}

#[derive(Default)]
struct Meter {
    local: Local,
    points: Vec<Point>,
    values: Values,
    states: Vec<State>,
    nodes: Vec<f64>,
    errors: Errors,
}

impl Errors {
    pub fn of(function: Function, exact: &Exact) -> Result<Self> {
        let (cells, faces) = (exact.problem.mesh().cell_count(), exact.problem.domain.network.faces.len());
        let batch = |start: usize| {
            let mut meter = Meter::default();
            for k in start..(start + 256).min(cells + faces) {
                match k.checked_sub(cells) {
                    None => meter.element(function, Site::Cell(k), exact.in_cell(k), Region::Matrix)?,
                    Some(index) => meter.fracture(function, exact, index)?,
                }
            }
            Ok(meter.errors)
        };
        let mut total = Self::default();
        for errors in (0..cells + faces).into_par_iter().step_by(256).map(batch).collect::<Vec<Result<Self>>>() {
            for (region, sums) in errors?.0 {
                total
                    .0
                    .entry(region)
                    .or_default()
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(total, part)| total.add(1.0, part.0[0], part.0[1]));
            }
        }
        Ok(total)
    }

    /// Each of [`NORMS`]: the sum of the regions' norms of the error, over the same sum for the
    /// exact solution. Where that vanishes, as jumps may, the solution's own norm stands in.
    pub fn relative(&self) -> [f64; 6] {
        let sum =
            |norm: usize, which: usize| self.0.values().map(|sums| sums[norm].0[which].max(0.0).sqrt()).sum::<f64>();
        let fallback = if sum(0, 1) > 0.0 { sum(0, 1) } else { 1.0 };
        std::array::from_fn(|norm| {
            sum(norm, 0)
                / if sum(norm, 1) > 1e-13 * sum(norm, 0).max(fallback * f64::from(norm % 3 == 2)) {
                    sum(norm, 1)
                } else {
                    fallback
                }
        })
    }

    /// The root of the sum of squares of the terms of the paper's error estimate. The fracture
    /// pressure is there twice, once for each of its reconstructions.
    pub fn combined(&self) -> f64 {
        let squares = |(region, sums): (&Region, &Sums)| {
            sums[0].0[0] * if *region == Region::Fractures { 2.0 } else { 1.0 } + sums[1].0[0] + sums[TRACES].0[0]
        };
        self.0.iter().map(squares).sum::<f64>().sqrt()
    }
}

impl Meter {
    fn read_nodes(&mut self, function: Function) {
        self.nodes.clear();
        self.nodes.extend(
            (0..self.local.patch.nodes.len()).map(|node| self.local.node_value(node, function.values) + function.datum),
        );
    }

    /// Adds the squared difference between the function with these node values and an exact one,
    /// which is given at each quadrature point.
    fn integrate(local: &Local, function: Function, nodes: &[f64], exact: impl Fn(usize) -> f64, sum: &mut Squares) {
        let (rule, basis) = (quintic(local.patch.dimension), function.scheme.basis());
        for (number, (simplex, corners)) in local.patch.iter().zip(&local.patch.simplices).enumerate() {
            let (measure, values) = (simplex.measure(), corners.map(|node| nodes[node]));
            for (k, node) in rule.iter().enumerate() {
                let exact = exact(number * rule.len() + k);
                sum.add(
                    measure * node.weight,
                    basis.squared_error(&values[..=simplex.dimension], &node.at, exact),
                    exact * exact,
                );
            }
        }
    }

    /// Measures pressure and gradient. Leaves the quadrature points, with the centre after them.
    fn element(&mut self, function: Function, site: Site, field: &Field, region: Region) -> Result<()> {
        let local = function.scheme.operators(site, &mut self.local);
        let rule = quintic(local.patch.dimension);
        local.quadrature_points(rule, &mut self.points);
        self.points.push(local.patch.origin + local.patch.nodes[0]);
        field.states(&self.points, None, &mut self.values, &mut self.states)?;
        self.read_nodes(function);
        let (sums, states) = (self.errors.0.entry(region).or_default(), &self.states);
        Self::integrate(&self.local, function, &self.nodes, |k| states[k].pressure, &mut sums[0]);
        let (mut volume, mut mean) = (0.0, Point::zeros());
        for (number, (simplex, states)) in self.local.patch.iter().zip(states.chunks(rule.len())).enumerate() {
            let (measure, gradient) = (simplex.measure(), self.local.gradient(number, function.values));
            (volume, mean) = (volume + measure, mean + gradient * measure);
            for (node, state) in rule.iter().zip(states) {
                sums[1].add(
                    measure * node.weight,
                    (gradient - state.gradient).norm_squared(),
                    state.gradient.norm_squared(),
                );
            }
        }
        let centre = &states[states.len() - 1];
        sums[3].add(volume, (self.nodes[0] - centre.pressure).powi(2), centre.pressure.powi(2));
        sums[4].add(volume, (mean / volume - centre.gradient).norm_squared(), centre.gradient.norm_squared());
        Ok(())
    }

    fn fracture(&mut self, function: Function, exact: &Exact, index: usize) -> Result<()> {
        let (mesh, network) = (exact.problem.mesh(), &exact.problem.domain.network);
        self.element(function, Site::Fracture(index), exact.in_fracture(index), Region::Fractures)?;
        let (face, own) = (network.face(index), self.nodes.clone());
        for side in 0..2 {
            let traces = exact.traces(face, side, &self.points, &mut self.values)?;
            function.scheme.reconstruct(Site::Trace { face, side }, &mut self.local);
            self.read_nodes(function);
            let region = Region::Side {
                fracture: network.face_fractures[index],
                is_plus: mesh.faces_forward(face) == (side == 1),
            };
            let sums = self.errors.0.entry(region).or_default();
            let jumps: Vec<f64> = self.nodes.iter().zip(&own).map(|(trace, own)| trace - own).collect();
            let exact_jump = |k: usize| traces[k].pressure - self.states[k].pressure;
            Self::integrate(&self.local, function, &jumps, exact_jump, &mut sums[2]);
            Self::integrate(&self.local, function, &self.nodes, |k| traces[k].pressure, &mut sums[TRACES]);
            let at_centre = exact_jump(traces.len() - 1);
            sums[5].add(self.local.patch.measure().0, (jumps[0] - at_centre).powi(2), at_centre.powi(2));
        }
        Ok(())
    }
}
