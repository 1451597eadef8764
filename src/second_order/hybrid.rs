//! The balanced flux: second-order Raviart-Thomas elements, hybridized with linear multipliers.
//!
//! On a simplex `T` with `n` corners `x_i`, a flux is
//!
//! ```text
//! q = ( Σ_{j≠i} f_ji φ_i (x_i - x_j)  +  Σ_i c_i φ_i (x - x_i) ) / |T|
//! ```
//!
//! `f_ji` is the part of the outflow through facet `j` that belongs to its corner `i`: the normal flux
//! there, times that corner's equal share of the facet. The second sum has no normal flux. It gives the
//! divergence its linear part, with `c_i = |T| div q (x_i) / n`.
//!
//! The multiplier of `f_ji` is the `φ_i`-weighted mean of the pressure on the facet. A fracture face keeps
//! the same means of its own pressure as nodes too, for the exchange. A cell's pressure is eliminated, and so is that of a
//! fracture face without rock.

use nalgebra::{SMatrix, SVector};
use rayon::prelude::*;

use super::circuit::Circuit;
use super::simplex::{ConductingSimplex, Nodal, rule, weighted_means};
use super::terms::{Formulation, VertexMean};
use crate::geometry::Point;
use crate::problem::Envelope;
use crate::table::widen;

/// The facet `j` and the corner `i` of each `f_ji`, in the order of an element's nodes.
pub fn facet_corners(corners: usize) -> &'static [[usize; 2]] {
    match corners {
        2 => &[[0, 1], [1, 0]],
        3 => &[[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]],
        _ => &[[0, 1], [0, 2], [0, 3], [1, 0], [1, 2], [1, 3], [2, 0], [2, 1], [2, 3], [3, 0], [3, 1], [3, 2]],
    }
}

/// The flux on one element.
pub struct ElementFlux {
    /// The first sum, which is linear, at each corner.
    pub linear: [Point; 4],
    /// `c_i / |T|`; `None` if the divergence is constant.
    pub bubbles: Option<[f64; 4]>,
}

impl ElementFlux {
    /// From what flows in at each of the element's nodes, and from a cell's [`super::Loading::sources`].
    pub fn new(simplex: &ConductingSimplex, inflows: &[f64], source: Option<&[f64; 4]>) -> Self {
        let corners = simplex.corners();
        let x = &simplex.geometry.corners;
        let (through_facets, from_exchange) = inflows.split_at(corners * (corners - 1));
        let mut linear = [Point::zeros(); 4];
        for (&[j, i], inflow) in facet_corners(corners).iter().zip(through_facets) {
            linear[i] -= (x[i] - x[j]) * (inflow / simplex.measure);
        }
        let mut bubbles = source.map(|rates| rates.map(|rate| rate / (corners as f64 * simplex.measure)));
        for (corner, inflow) in from_exchange.iter().enumerate() {
            bubbles.get_or_insert_default()[corner] = inflow / simplex.measure;
        }
        Self { linear, bubbles }
    }

    pub fn at(&self, simplex: &ConductingSimplex, at: &[f64; 4]) -> Point {
        let mut flux = linear_at(&self.linear, at);
        if let Some(bubbles) = &self.bubbles {
            let point = simplex.geometry.at(at);
            for corner in 0..simplex.corners() {
                flux += (point - simplex.geometry.corners[corner]) * (bubbles[corner] * at[corner]);
            }
        }
        flux
    }
}

#[inline]
pub fn linear_at(values: &[Point; 4], at: &[f64; 4]) -> Point {
    values[0] * at[0] + values[1] * at[1] + values[2] * at[2] + values[3] * at[3]
}

pub struct Hybrid<'a> {
    circuit: &'a Circuit,
    stiffnesses: &'a [[[f64; 4]; 4]],
    fracture_matrices: Vec<SMatrix<f64, 9, 9>>,
}

impl<'a> Hybrid<'a> {
    pub fn new(circuit: &'a Circuit, stiffnesses: &'a [[[f64; 4]; 4]]) -> Self {
        let fractures = (circuit.problem.domain.bulk_count()..circuit.element_count()).into_par_iter();
        let fracture_matrices = fractures.map(|element| fracture_matrix(&circuit.simplex(element))).collect();
        Self { circuit, stiffnesses, fracture_matrices }
    }

    /// The multipliers that a quadratic pressure has.
    pub fn multipliers_of(&self, pressures: &[f64]) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.circuit.hybrid_count];
        for (number, interface) in (0..).zip(&self.circuit.interfaces) {
            let means = weighted_means(interface.corners, &self.circuit.on_interface(number, pressures));
            for (node, mean) in widen(interface.hybrid_nodes()).zip(means) {
                multipliers[node] = mean;
            }
        }
        multipliers
    }

    /// The shares in which a cell's source leaves through its nodes while they have one pressure.
    pub fn source_shares(&self, cell: usize) -> Nodal<f64> {
        let stiffness = &self.stiffnesses[cell];
        let trace = trace_of(stiffness);
        facet_corners(self.circuit.vertices[cell].len()).iter().map(|&[j, i]| -stiffness[j][i] / trace).collect()
    }
}

fn trace_of(stiffness: &[[f64; 4]; 4]) -> f64 {
    stiffness[0][0] + stiffness[1][1] + stiffness[2][2] + stiffness[3][3]
}

impl Formulation for Hybrid<'_> {
    /// In a cell, the linear fluxes have a closed form. With the stiffness matrix `S` of linear functions,
    /// the entry between `(j, i)` and `(l, k)` is
    ///
    /// ```text
    /// n ((n + 1) δ_ik - 1) S_jl  -  n (n + 1) S_ji S_lk / trace S
    /// ```
    ///
    /// where the second term comes from eliminating the cell's mean pressure.
    fn element_row(&self, element: usize, own: usize, row: &mut [f64; 12]) {
        if let Some(index) = self.circuit.exchange_of(element) {
            row[..9].copy_from_slice(self.fracture_matrices[index].column(own).as_slice());
            return;
        }
        let corners = self.circuit.vertices[element].len();
        let n = corners as f64;
        let stiffness = &self.stiffnesses[element];
        let elimination = n * (n + 1.0) / trace_of(stiffness);
        let [j, i] = facet_corners(corners)[own];
        for (entry, &[l, k]) in row.iter_mut().zip(facet_corners(corners)) {
            let factor = if i == k { n * n } else { -n };
            *entry = factor * stiffness[j][l] - elimination * stiffness[j][i] * stiffness[l][k];
        }
    }

    /// The value at corner `i` of a linear function with the weighted means `s` is `(n + 1) s_i - Σ s`.
    fn jump_mass(&self, corners: usize, first: usize, second: usize) -> f64 {
        if first == second { 1.0 } else { -1.0 / corners as f64 }
    }

    fn scale(&self, envelope: &Envelope, corners: usize) -> f64 {
        corners as f64 / envelope.resistance[..corners].iter().sum::<f64>()
    }

    /// The `φ_i`-weighted mean of a linear function counts corner `i` twice.
    fn vertex_means(&self) -> Vec<VertexMean> {
        let mut means = vec![VertexMean::default(); self.circuit.hybrid_count];
        for interface in &self.circuit.interfaces {
            let at_corners = &interface.quadratic_nodes()[..interface.corners];
            for (node, own) in widen(interface.hybrid_nodes()).zip(at_corners) {
                means[node] = at_corners.iter().chain([own]).copied().collect();
            }
        }
        means
    }
}

/// A fracture face's matrix `B M⁻¹ Bᵀ`. `M` is the energy product of the basis of fluxes: the `f_ji`, and
/// all `c_i` but the last, as the bubbles add up to zero. `B` gives what flows in at each node.
fn fracture_matrix(simplex: &ConductingSimplex) -> SMatrix<f64, 9, 9> {
    let corners = simplex.corners();
    let facet_count = corners * (corners - 1);
    let x = &simplex.geometry.corners;
    let resistivity = simplex.resistivity();
    let mut mass = SMatrix::<f64, 8, 8>::zeros();
    for node in rule(corners) {
        let point = simplex.geometry.at(&node.at);
        let of_facets = facet_corners(corners).iter().map(|&[j, i]| (x[i] - x[j]) * node.at[i]);
        let bubbles = (0..corners - 1).map(|i| (point - x[i]) * node.at[i]);
        let mut basis = SMatrix::<f64, 3, 8>::zeros();
        for (column, flux) in of_facets.chain(bubbles).enumerate() {
            basis.set_column(column, &flux);
        }
        mass += basis.transpose() * resistivity * basis * (node.weight / simplex.measure);
    }
    let mut inflows = SMatrix::<f64, 9, 8>::zeros();
    for flux in 0..facet_count + corners - 1 {
        // Each outflow through a facet comes in from the face's own nodes in equal parts.
        let is_bubble = flux >= facet_count;
        inflows[(flux, flux)] = if is_bubble { 1.0 } else { -1.0 };
        for own in facet_count..facet_count + corners {
            inflows[(own, flux)] += if is_bubble { -1.0 } else { 1.0 } / corners as f64;
        }
    }
    // The shift fills the rows that a segment does not use, and keeps a sliver's matrix definite.
    let scale = mass.trace();
    let shifted = mass / scale + SMatrix::from_diagonal(&SVector::repeat(1e-14));
    let Some(factor) = shifted.cholesky() else { return SMatrix::repeat(f64::NAN) };
    let Some(half) = factor.l().solve_lower_triangular(&inflows.transpose()) else { return SMatrix::repeat(f64::NAN) };
    half.transpose() * half / scale
}
