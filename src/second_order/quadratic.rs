//! The conforming pressure: quadratic Lagrange elements.

use std::sync::LazyLock;

use super::circuit::Circuit;
use super::loading::Loading;
use super::simplex::{EDGES, quadratic_basis, quadratic_count, quadratic_loads, rule};
use super::terms::{Formulation, VertexMean};
use crate::problem::Envelope;
use crate::table::widen;

pub struct Quadratic<'a> {
    pub circuit: &'a Circuit,
    pub stiffnesses: &'a [[[f64; 4]; 4]],
}

/// `∂N/∂φ_j` of a basis function `N` is not zero for at most two `j`: the ends of its edge, or its corner.
struct Tables {
    /// Those two, for each function.
    ends: Vec<[usize; 2]>,
    /// The mean of the product of two functions' derivatives, by the functions and then their ends.
    derivatives: [[[[f64; 2]; 2]; 10]; 10],
    /// The mean of the product of two functions.
    mass: [[f64; 10]; 10],
}

/// By the number of corners less one.
static TABLES: LazyLock<[Tables; 4]> = LazyLock::new(|| [1, 2, 3, 4].map(Tables::new));

impl Tables {
    fn new(corners: usize) -> Self {
        let count = quadratic_count(corners);
        let ends: Vec<[usize; 2]> = (0..corners).map(|corner| [corner; 2]).chain(EDGES).take(count).collect();
        let mut tables = Self { ends, derivatives: Default::default(), mass: Default::default() };
        for node in rule(corners) {
            let values = quadratic_basis(corners, &node.at);
            let slopes_of = |&[a, b]: &[usize; 2]| match a == b {
                true => [4.0 * node.at[a] - 1.0, 0.0],
                false => [4.0 * node.at[b], 4.0 * node.at[a]],
            };
            let slopes: Vec<[f64; 2]> = tables.ends.iter().map(slopes_of).collect();
            for first in 0..count {
                for second in 0..count {
                    tables.mass[first][second] += node.weight * (values[first] * values[second]);
                    for [j, l] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                        tables.derivatives[first][second][j][l] += node.weight * (slopes[first][j] * slopes[second][l]);
                    }
                }
            }
        }
        tables
    }
}

/// `∫ ∇N_a · K ∇N_b = Σ_jl S_jl mean(∂_j N_a ∂_l N_b)`, for one `a` and every `b`.
#[inline]
fn stiffness_row(stiffness: &[[f64; 4]; 4], corners: usize, own: usize, row: &mut [f64; 12]) {
    let tables = &TABLES[corners - 1];
    let [a, b] = tables.ends[own];
    for (other, &[c, d]) in tables.ends.iter().enumerate() {
        let [[ac, ad], [bc, bd]] = tables.derivatives[own][other];
        row[other] = (ac * stiffness[a][c] + bd * stiffness[b][d]) + (ad * stiffness[a][d] + bc * stiffness[b][c]);
    }
}

impl Formulation for Quadratic<'_> {
    fn element_row(&self, element: usize, own: usize, row: &mut [f64; 12]) {
        stiffness_row(&self.stiffnesses[element], self.circuit.vertices[element].len(), own, row);
    }

    fn jump_mass(&self, corners: usize, first: usize, second: usize) -> f64 {
        TABLES[corners - 1].mass[first][second]
    }

    fn scale(&self, envelope: &Envelope, corners: usize) -> f64 {
        envelope.conductance[..corners].iter().sum::<f64>() / corners as f64
    }

    fn vertex_means(&self) -> Vec<VertexMean> {
        let mut means = vec![VertexMean::default(); self.circuit.quadratic_count];
        let of_elements = self.circuit.quadratic_nodes.rows().zip(self.circuit.vertices.rows().map(<[u32]>::len));
        let hubs = self.circuit.resistors.iter().map(|resistor| self.circuit.interface(resistor.hub));
        for (nodes, corners) in of_elements.chain(hubs.map(|hub| (hub.quadratic_nodes(), hub.corners))) {
            for (node, &[a, b]) in widen(nodes).zip(&TABLES[corners - 1].ends) {
                means[node] = if a == b {
                    VertexMean::from_slice(&[nodes[a]])
                } else {
                    VertexMean::from_slice(&[nodes[a], nodes[b]])
                };
            }
        }
        for well in &self.circuit.wells {
            means[well.quadratic] = VertexMean::from_slice(&[well.quadratic as u32]);
        }
        means
    }
}

impl Quadratic<'_> {
    /// The integral of the inflows and sources times each basis function.
    pub fn loads(&self, loading: &Loading) -> Vec<f64> {
        let circuit = self.circuit;
        let mut loads = vec![0.0; self.circuit.quadratic_count];
        let mut add = |nodes: &[u32], rates: &[f64]| {
            for (node, load) in widen(nodes).zip(quadratic_loads(rates)) {
                loads[node] += load;
            }
        };
        for (interface, rates) in &loading.inflows {
            add(circuit.interface(*interface).quadratic_nodes(), rates);
        }
        for (cell, rates) in loading.sources.iter().enumerate() {
            add(&circuit.quadratic_nodes[cell], &rates[..circuit.vertices[cell].len()]);
        }
        for (well, rate) in loading.well_rates.iter().enumerate() {
            loads[circuit.wells[well].quadratic] += rate;
        }
        loads
    }
}
