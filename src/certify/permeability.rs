//! Bounds on the effective permeability under linear conditions.
//!
//! With the pressure `x_i` given on the whole boundary, `K_ij |Ω| / μ` is the energy product of the true
//! fluxes `i` and `j`. Any conforming pressure has more energy than the true one, by at most the gap. That
//! holds for every combination of directions, so as symmetric matrices
//!
//! ```text
//! ⟨D u_i, D u_j⟩ - ⟨r_i, r_j⟩  ≤  K |Ω| / μ  ≤  ⟨D u_i, D u_j⟩
//! ```

use nalgebra::DMatrix;

use super::indicators::{add_shares, normalized};
use super::products::products;
use super::{Budget, Enclosure, Intervals, PairSource, SecondOrderSolution, TOO_LARGE, Verdict};
use crate::error::flawless;
use crate::geometry::Point;
use crate::problem::Problem;
use crate::second_order::simplex::quadratic_places;
use crate::second_order::{Circuit, Loading};

/// The true tensor less `lower`, and `upper` less the true one, are positive semidefinite.
#[derive(Clone, Debug)]
pub struct PermeabilityBounds {
    pub lower: DMatrix<f64>,
    pub upper: DMatrix<f64>,
    /// Fractures alone may conduct nothing in some direction. Its width is compared with this share of the largest entry.
    floor: f64,
}

impl PermeabilityBounds {
    pub fn middle(&self) -> DMatrix<f64> {
        (&self.lower + &self.upper) / 2.0
    }

    /// The largest half-width in any direction, over the permeability in that direction.
    fn accuracy(&self) -> f64 {
        let scale = self.upper.amax();
        if scale == 0.0 {
            return 0.0;
        }
        let floor = DMatrix::identity(self.upper.nrows(), self.upper.ncols()) * self.floor;
        let Some(factor) = (self.middle() / scale + floor).cholesky() else { return f64::INFINITY };
        let Some(whitening) = factor.l().try_inverse() else { return f64::INFINITY };
        let half_width = (&self.upper - &self.lower) / (2.0 * scale);
        (&whitening * half_width * whitening.transpose()).symmetric_eigenvalues().amax()
    }
}

impl Intervals for PermeabilityBounds {
    fn widen_by_change(&mut self, earlier: &Self) -> f64 {
        let before = self.accuracy();
        let mut change = (self.middle() - earlier.middle()).symmetric_eigen();
        change.eigenvalues = change.eigenvalues.abs();
        let change = change.recompose();
        self.lower -= &change;
        self.upper += &change;
        self.accuracy() - before
    }
}

/// The problem must be as it is written, and its whole boundary must have a given pressure.
pub fn enclose_permeability(
    problem: &Problem,
    budget: Budget,
    source: &mut dyn PairSource,
) -> Verdict<PermeabilityBounds> {
    let mesh = problem.mesh();
    let dimension = mesh.dimension;
    flawless!(budget.most_work.is_none_or(|work| dimension * mesh.bulk_count() <= work), "{TOO_LARGE}");
    let circuit = Circuit::new(problem)?;
    let loadings = mesh.axes()[..dimension].iter().map(|axis| unit_gradient(&circuit, axis)).collect();
    let pairs = source.pairs(&circuit, loadings)?;

    let rounding_share = circuit.rounding();
    let scale = problem.physics.viscosity / mesh.volume();
    let [lower, upper] = [0; 2].map(|_| DMatrix::zeros(dimension, dimension));
    let mut bounds = PermeabilityBounds { lower, upper, floor: if mesh.has_rock() { 0.0 } else { 1e-6 } };
    let mut shares = vec![0.0; circuit.element_count()];
    for (i, pair) in pairs.iter().enumerate() {
        for (j, other) in pairs[..=i].iter().enumerate() {
            let both = if i == j { pair.products } else { products(&circuit, pair, other).0 };
            let rounding = if i == j { rounding_share * both.pressures } else { 0.0 };
            for place in [(i, j), (j, i)] {
                bounds.upper[place] = scale * (both.pressures + rounding);
                bounds.lower[place] = scale * (both.pressures - both.residuals - rounding);
            }
        }
        add_shares(&mut shares, &pair.gaps, pair.gap() / pair.products.pressures.max(f64::MIN_POSITIVE));
    }
    let accuracy = bounds.accuracy();
    let solution = SecondOrderSolution { has_misfit: vec![false; shares.len()], circuit, pairs };
    Ok(Enclosure { bounds, accuracy, doubt: None, shares: normalized(&shares), solution })
}

/// The pressure `axis · (x - centre)` on the whole boundary.
fn unit_gradient(circuit: &Circuit, axis: &Point) -> Loading {
    let mesh = circuit.mesh();
    let mut loading = Loading::zero(circuit);
    for port in &circuit.ports {
        let vertices = circuit.interface(port.interface).vertices();
        let simplex = mesh.simplex_on(vertices);
        let first = mesh.points[vertices[0] as usize] - mesh.bounds.centre();
        let values: Vec<f64> =
            quadratic_places(vertices.len()).map(|at| axis.dot(&(first + simplex.at(&at)))).collect();
        loading.set_pressure(circuit, port, &values);
    }
    loading
}
