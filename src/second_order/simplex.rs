//! Simplices and the polynomials on them.
//!
//! The corners of every simplex are in the order of their vertex numbers, so a facet has the same order
//! from both sides. `φ_i` is the barycentric coordinate of corner `i`. A linear function is given by its
//! values at the corners, and a quadratic one by those and then its values at the middles of [`EDGES`].

use std::sync::LazyLock;

use smallvec::SmallVec;

use crate::geometry::quadrature::{self, Node};
use crate::geometry::{Point, Simplex, Tensor};

/// The edges of a tetrahedron. Those of a triangle or a segment come first.
pub const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]];

/// A list with one item for each node of a simplex, or for each unknown of a term.
pub type Nodal<T> = SmallVec<[T; 12]>;

/// The number of values of a quadratic function on a simplex with so many corners.
pub fn quadratic_count(corners: usize) -> usize {
    corners * (corners + 1) / 2
}

/// The place of the value at the middle of an edge.
pub fn middle_of(corners: usize, a: usize, b: usize) -> usize {
    let high = a.max(b);
    corners + high * (high - 1) / 2 + a.min(b)
}

/// The places, among a simplex's quadratic values, of those on the facet opposite a corner.
pub fn facet_places(corners: usize, opposite: usize) -> Nodal<usize> {
    let mut places: Nodal<usize> = (0..corners).filter(|&corner| corner != opposite).collect();
    for &[a, b] in &EDGES[..quadratic_count(corners - 1) - (corners - 1)] {
        places.push(middle_of(corners, places[a], places[b]));
    }
    places
}

/// The quadratic basis at a point: `φ_i (2 φ_i - 1)` for corners, and `4 φ_a φ_b` for edges.
pub fn quadratic_basis(corners: usize, at: &[f64; 4]) -> Nodal<f64> {
    let mut basis: Nodal<f64> = at[..corners].iter().map(|phi| phi * (2.0 * phi - 1.0)).collect();
    basis.extend(EDGES[..quadratic_count(corners) - corners].iter().map(|&[a, b]| 4.0 * at[a] * at[b]));
    basis
}

pub fn quadratic_at(corners: usize, values: &[f64], at: &[f64; 4]) -> f64 {
    dot(&quadratic_basis(corners, at), values)
}

/// The barycentric coordinates of the place of each quadratic value.
pub fn quadratic_places(corners: usize) -> impl Iterator<Item = [f64; 4]> {
    let ends = (0..corners).map(|corner| [corner; 2]).chain(EDGES).take(quadratic_count(corners));
    ends.map(|[a, b]| {
        let mut at = [0.0; 4];
        at[a] += 0.5;
        at[b] += 0.5;
        at
    })
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A rule that is exact for the product of two quadratic functions.
pub fn rule(corners: usize) -> &'static [Node] {
    quadrature::quintic(corners - 1)
}

/// The mean of `φ_i` times each quadratic basis function, by the number of corners, `i` and the function.
static MIXED_MASS: LazyLock<[[[f64; 10]; 4]; 5]> = LazyLock::new(|| {
    let mut table = [[[0.0; 10]; 4]; 5];
    for (corners, mass) in table.iter_mut().enumerate().skip(1) {
        for node in rule(corners) {
            for (function, value) in quadratic_basis(corners, &node.at).into_iter().enumerate() {
                for (row, phi) in mass.iter_mut().zip(node.at) {
                    row[function] += node.weight * phi * value;
                }
            }
        }
    }
    table
});

/// The `φ_i`-weighted mean of a quadratic function, for each corner `i`.
pub fn weighted_means(corners: usize, values: &[f64]) -> Nodal<f64> {
    (0..corners).map(|corner| corners as f64 * dot(&MIXED_MASS[corners][corner], values)).collect()
}

/// The mean of a linear function times each quadratic basis function.
pub fn quadratic_loads(linear: &[f64]) -> Nodal<f64> {
    let mass = &MIXED_MASS[linear.len()];
    let load = |function: usize| (0..linear.len()).map(|corner| linear[corner] * mass[corner][function]).sum();
    (0..quadratic_count(linear.len())).map(load).collect()
}

/// A cell or a fracture face, with what conducts along it.
pub struct ConductingSimplex {
    pub geometry: Simplex,
    pub measure: f64,
    /// Of each `φ_i`.
    pub gradients: [Point; 4],
    /// `K`, or `a K_f`, restricted to the element's own directions.
    pub conductivity: Tensor,
    /// The projection on the other directions.
    pub across: Tensor,
}

impl ConductingSimplex {
    /// `normals` are the unit vectors across the element; unused ones are zero.
    pub fn new(simplex: Simplex, tensor: &Tensor, normals: [Point; 2]) -> Self {
        let (measure, gradients) = simplex.gradients();
        let across: Tensor = normals.iter().map(|normal| normal * normal.transpose()).sum();
        let along = Tensor::identity() - across;
        let conductivity = if simplex.dimension == 3 { *tensor } else { along * tensor * along };
        Self { geometry: simplex, measure, gradients, conductivity, across }
    }

    pub fn corners(&self) -> usize {
        self.geometry.dimension + 1
    }

    /// The inverse of the conductivity, on the element's own directions.
    pub fn resistivity(&self) -> Tensor {
        let scale = self.conductivity.trace();
        // Unlike cofactors, a factorization loses no more digits than the anisotropy has.
        let factor = (self.conductivity / scale + self.across).cholesky();
        factor.map_or(Tensor::repeat(f64::NAN), |factor| factor.inverse() / scale)
    }

    /// `S_jl = |T| ∇φ_j · K ∇φ_l`, the stiffness matrix of linear functions.
    pub fn stiffness(&self) -> [[f64; 4]; 4] {
        let fluxes = self.gradients.map(|gradient| self.conductivity * gradient * self.measure);
        // Both halves are computed alike, so that the matrix is symmetric to the last bit.
        let entry = |j: usize, l: usize| fluxes[j.max(l)].dot(&self.gradients[j.min(l)]);
        [0, 1, 2, 3].map(|j| [0, 1, 2, 3].map(|l| entry(j, l)))
    }

    /// `-K ∇u` at each corner, for a quadratic `u`. Along the edge from `i` to `j`, the slope of `u` at `i`
    /// is `4 u_ij - u_j - 3 u_i`.
    pub fn darcy_flux(&self, values: &[f64]) -> [Point; 4] {
        let corners = self.corners();
        let mut fluxes = [Point::zeros(); 4];
        for (i, flux) in fluxes.iter_mut().enumerate().take(corners) {
            let mut gradient = Point::zeros();
            for j in (0..corners).filter(|&j| j != i) {
                let slope = 4.0 * (values[middle_of(corners, i, j)] - values[i]) - (values[j] - values[i]);
                gradient += self.gradients[j] * slope;
            }
            *flux = -(self.conductivity * gradient);
        }
        fluxes
    }
}

/// Of the linear function with these values at the corners of a point, a segment or a triangle.
pub fn mean_of_positive_part(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    // The part around a lone corner is a smaller simplex.
    let around_lone = |sign: f64| {
        let lone = values.iter().map(|value| sign * value).fold(0.0, f64::max);
        let shares = values.iter().filter(|&value| sign * value <= 0.0).map(|value| lone / (lone - sign * value));
        if lone > 0.0 { shares.product::<f64>() * lone / count } else { 0.0 }
    };
    match values.iter().filter(|&&value| value > 0.0).count() {
        0 | 1 => around_lone(1.0),
        _ => values.iter().sum::<f64>() / count + around_lone(-1.0),
    }
}
