//! The errors of a discrete function against the exact solution.
//!
//! `Π u` and `∇_D u` are the scheme's function and gradient, `p` is the exact pressure, and `[·]` is a
//! trace less the fracture's pressure. An element `E` is a cell or a fracture face, with centre `x_E`.
//!
//! ```text
//! l2_sol²      = ∫ (Π u - p)²
//! l2_grad²     = ∫ |∇_D u - ∇p|²
//! l2_jump²     = ∫ ([Π u] - [p])²                            on one side of one fracture
//! centre_sol²  = Σ_E |E| (u_E - p(x_E))²
//! centre_grad² = Σ_E |E| |(the mean of ∇_D u on E) - ∇p(x_E)|²
//! centre_jump² = Σ_E |E| ([u]_E - [p](x_E))²                 on one side of one fracture
//! ```
//!
//! Each is taken by region: the matrix and the fractures, or for jumps each side of each fracture. A
//! relative error is the sum of the regions' norms, over the same sum for `p` itself.
//!
//! The first three are the norms of the paper's error estimate (section 3.2), integrated on the submesh
//! by a rule of degree 5. The last three are those of its tables (section 5.2).

use std::collections::BTreeMap;
use std::ops::Range;

use super::exact::{Exact, ExactField, ExactState};
use crate::error::Result;
use crate::expr::Values;
use crate::geometry::Point;
use crate::geometry::quadrature::quintic;
use crate::index::{ElementId, FaceSide, FractureFaceId, PerUnknown};
use crate::network::Domain;
use crate::scheme::{Basis, Discretization, Local, Site};
use crate::table::ordered_batches;

/// The names of the relative errors, in the order of [`Errors::relative`].
pub const NORMS: [&str; 6] = ["l2_sol", "l2_grad", "l2_jump", "centre_sol", "centre_grad", "centre_jump"];

// Places in `NORMS` and in `SquaredNorms`.
pub(super) const L2_SOL: usize = 0;
pub(super) const L2_GRAD: usize = 1;
pub(super) const L2_JUMP: usize = 2;
pub(super) const CENTRE_SOL: usize = 3;
pub(super) const CENTRE_GRAD: usize = 4;
pub(super) const CENTRE_JUMP: usize = 5;
/// `∫ (trace of Π u - trace of p)²`, which only [`Errors::combined`] uses.
const L2_TRACE: usize = 6;

pub(super) type SquaredNorms = [Squares; 7];

/// The square of one norm, of the error and of the exact solution.
#[derive(Clone, Copy, Default)]
pub(super) struct Squares {
    error: f64,
    exact: f64,
    weight: f64,
}

impl Squares {
    #[inline]
    fn add_squares(&mut self, weight: f64, squared_error: f64, squared_exact: f64) {
        self.error += weight * squared_error;
        self.exact += weight * squared_exact;
        self.weight += weight;
    }

    pub(super) fn add_value(&mut self, weight: f64, found: f64, exact: f64) {
        self.add_squares(weight, (found - exact).powi(2), exact.powi(2));
    }

    #[inline]
    pub(super) fn add_vector(&mut self, weight: f64, found: &Point, exact: &Point) {
        self.add_squares(weight, (found - exact).norm_squared(), exact.norm_squared());
    }

    /// Adds the integrals over a patch, for the function with these values at its nodes and an exact one
    /// that is given at each quadrature point.
    fn integrate(&mut self, local: &Local, basis: Basis, node_values: &[f64], exact: impl Fn(usize) -> f64) {
        let rule = quintic(local.patch.dimension);
        for (number, (simplex, corners)) in local.patch.iter().zip(&local.patch.simplices).enumerate() {
            let measure = simplex.measure();
            let corner_values = corners.map(|node| node_values[node]);
            for (k, point) in rule.iter().enumerate() {
                let exact = exact(number * rule.len() + k);
                let squared_error = basis.squared_error(&corner_values[..=simplex.dimension], &point.at, exact);
                self.add_squares(measure * point.weight, squared_error, exact * exact);
            }
        }
    }
}

/// Where a norm is taken: in the matrix, in the fractures, or on one side of one fracture.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NormRegion {
    Matrix,
    Fractures,
    Side { fracture: u32, is_plus: bool },
}

impl NormRegion {
    pub(super) fn beside(domain: &Domain, face: FractureFaceId, side: FaceSide) -> Self {
        Self::Side {
            fracture: domain.network.face_fractures[face.index()],
            is_plus: domain.network.faces_forward(face.index()) == (side == FaceSide::Second),
        }
    }
}

#[derive(Default)]
pub struct Errors(BTreeMap<NormRegion, SquaredNorms>);

#[derive(Clone, Copy)]
pub struct DiscreteFunction<'a> {
    pub scheme: &'a dyn Discretization,
    /// Each unknown's value less `datum`.
    pub values: &'a PerUnknown<f64>,
    pub datum: f64,
}

impl Errors {
    pub fn of(function: DiscreteFunction, exact: &Exact) -> Result<Self> {
        let domain = &exact.problem.domain;
        let measure_batch = |elements: Range<usize>| -> Result<Self> {
            let mut meter = Meter::new(function, exact);
            for element in elements {
                match domain.element(element) {
                    ElementId::Cell(cell) => {
                        _ = meter.add_element(Site::Cell(cell), exact.in_cell(cell), NormRegion::Matrix)?
                    }
                    ElementId::Fracture(face) => meter.add_fracture_face(face)?,
                }
            }
            Ok(meter.errors)
        };
        Self::sum_of_batches(domain.element_count(), measure_batch)
    }

    pub(super) fn sum_of_batches(count: usize, measure: impl Fn(Range<usize>) -> Result<Self> + Sync) -> Result<Self> {
        let mut total = Self::default();
        for batch in ordered_batches(count, 256, measure) {
            for (region, norms) in batch?.0 {
                for (sum, part) in total.in_region(region).iter_mut().zip(norms) {
                    sum.error += part.error;
                    sum.exact += part.exact;
                    sum.weight += part.weight;
                }
            }
        }
        Ok(total)
    }

    pub(super) fn in_region(&mut self, region: NormRegion) -> &mut SquaredNorms {
        self.0.entry(region).or_default()
    }

    /// The sum of the weights of the pressure's integral in the matrix.
    pub(super) fn matrix_volume(&self) -> f64 {
        self.0.get(&NormRegion::Matrix).map_or(0.0, |norms| norms[L2_SOL].weight)
    }

    /// The sum over the regions of one norm of the error, and of the exact solution.
    fn summed(&self, norm: usize) -> (f64, f64) {
        let mut error = 0.0;
        let mut exact = 0.0;
        for norms in self.0.values() {
            // The dual's weights can be negative, and take an error that is mere rounding below zero.
            error += norms[norm].error.max(0.0).sqrt();
            exact += norms[norm].exact.max(0.0).sqrt();
        }
        (error, exact)
    }

    /// Each of [`NORMS`], relative. Where the exact solution's own norm vanishes, as that of its jumps
    /// may, the norm of its pressure stands in.
    pub fn relative(&self) -> [f64; 6] {
        let (_, pressure) = self.summed(L2_SOL);
        let stand_in = if pressure > 0.0 { pressure } else { 1.0 };
        std::array::from_fn(|norm| {
            let (error, exact) = self.summed(norm);
            // An exact jump is a difference of pressures, and has their rounding.
            let scale = if matches!(norm, L2_JUMP | CENTRE_JUMP) { error.max(stand_in) } else { error };
            error / if exact > 1e-13 * scale { exact } else { stand_in }
        })
    }

    /// The root of the sum of squares of the terms of the paper's error estimate. The fracture
    /// pressure is there twice, once for each of its reconstructions.
    pub fn combined(&self) -> f64 {
        let mut sum = 0.0;
        for (&region, norms) in &self.0 {
            let repeats = if region == NormRegion::Fractures { 2.0 } else { 1.0 };
            sum += repeats * norms[L2_SOL].error + norms[L2_GRAD].error + norms[L2_TRACE].error;
        }
        sum.sqrt()
    }
}

/// Measures one element after another.
struct Meter<'a> {
    function: DiscreteFunction<'a>,
    exact: &'a Exact<'a>,
    errors: Errors,
    local: Local,
    /// The quadrature points of the last element, and then its centre.
    points: Vec<Point>,
    values: Values,
}

impl<'a> Meter<'a> {
    fn new(function: DiscreteFunction<'a>, exact: &'a Exact<'a>) -> Self {
        let errors = Errors::default();
        Self { function, exact, errors, local: Local::default(), points: Vec::new(), values: Values::default() }
    }

    /// The function at the nodes of the current site. The first is the centre.
    fn node_values(&self) -> Vec<f64> {
        let DiscreteFunction { values, datum, .. } = self.function;
        (0..self.local.patch.nodes.len()).map(|node| self.local.node_value(node, values) + datum).collect()
    }

    /// Measures pressure and gradient, and returns the exact states at [`Self::points`].
    fn add_element(&mut self, site: Site, field: &ExactField, region: NormRegion) -> Result<Vec<ExactState>> {
        self.function.scheme.operators(site, &mut self.local);
        let local = &self.local;
        let rule = quintic(local.patch.dimension);
        local.quadrature_points(rule, &mut self.points);
        self.points.push(local.centre());
        let states = field.states(&self.points, None, &mut self.values)?;
        let node_values = self.node_values();
        let norms = self.errors.in_region(region);

        norms[L2_SOL].integrate(local, self.function.scheme.basis(), &node_values, |point| states[point].pressure);
        let mut volume = 0.0;
        let mut gradient_integral = Point::zeros();
        for (number, (simplex, states)) in local.patch.iter().zip(states.chunks(rule.len())).enumerate() {
            let measure = simplex.measure();
            let gradient = local.gradient_on(number, self.function.values);
            volume += measure;
            gradient_integral += gradient * measure;
            for (point, state) in rule.iter().zip(states) {
                norms[L2_GRAD].add_vector(measure * point.weight, &gradient, &state.gradient);
            }
        }
        let at_centre = &states[states.len() - 1];
        norms[CENTRE_SOL].add_value(volume, node_values[0], at_centre.pressure);
        norms[CENTRE_GRAD].add_vector(volume, &(gradient_integral / volume), &at_centre.gradient);
        Ok(states)
    }

    /// Measures the fracture face itself, and the trace and the jump on each side.
    fn add_fracture_face(&mut self, fracture_face: FractureFaceId) -> Result<()> {
        let domain = &self.exact.problem.domain;
        let face = domain.mesh_face(fracture_face);
        let basis = self.function.scheme.basis();
        let field = self.exact.in_fracture(fracture_face);
        let exact_fracture = self.add_element(Site::Fracture(fracture_face), field, NormRegion::Fractures)?;
        let fracture_values = self.node_values();
        for side in FaceSide::BOTH {
            let exact_trace = self.exact.traces(face, side, &self.points, &mut self.values)?;
            let exact_jump = |point: usize| exact_trace[point].pressure - exact_fracture[point].pressure;
            self.function.scheme.reconstruct(Site::Trace(face, side), &mut self.local);
            let trace_values = self.node_values();
            let jumps: Vec<f64> = trace_values.iter().zip(&fracture_values).map(|(trace, own)| trace - own).collect();

            let norms = self.errors.in_region(NormRegion::beside(domain, fracture_face, side));
            norms[L2_JUMP].integrate(&self.local, basis, &jumps, exact_jump);
            norms[L2_TRACE].integrate(&self.local, basis, &trace_values, |point| exact_trace[point].pressure);
            let (area, _) = self.local.patch.measure();
            norms[CENTRE_JUMP].add_value(area, jumps[0], exact_jump(self.points.len() - 1));
        }
        Ok(())
    }
}
