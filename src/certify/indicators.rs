//! Error indicators: how a gap is shared among the elements, and among the edges of one.

use super::SecondOrderSolution;
use super::products::{ElementFluxes, on_element};
use crate::geometry::Point;
use crate::second_order::simplex::EDGES;

impl SecondOrderSolution {
    /// How much of an element's gap lies along each of its edges, with the edge's vertices. The part that is
    /// in its resistors or its source has no direction, and goes by the edges' lengths.
    pub fn residuals_along_edges(&self, element: usize) -> Vec<([u32; 2], f64)> {
        let simplex = self.circuit.simplex(element);
        let vertices = &self.circuit.vertices[element];
        let edges = &EDGES[..vertices.len() * (vertices.len() - 1) / 2];
        let vectors: Vec<Point> =
            edges.iter().map(|&[a, b]| simplex.geometry.corners[b] - simplex.geometry.corners[a]).collect();
        let by_length = normalized(&vectors.iter().map(Point::norm_squared).collect::<Vec<_>>());
        let resistivity = simplex.resistivity();
        let mut along = vec![0.0; edges.len()];
        for pair in self.pairs.iter().filter(|pair| pair.gaps[element] > 0.0) {
            let fluxes = ElementFluxes::new(&self.circuit, element, &simplex, pair);
            let mut squares = vec![0.0; edges.len()];
            for corner in 0..vertices.len() {
                let slope = resistivity * (fluxes.balanced.linear[corner] - fluxes.darcy[corner]);
                for (sum, vector) in squares.iter_mut().zip(&vectors) {
                    *sum += slope.dot(vector).powi(2);
                }
            }
            let directed = on_element(&self.circuit, element, pair, pair).residuals.min(pair.gaps[element]);
            add_shares(&mut along, &squares, directed / pair.gap);
            add_shares(&mut along, &by_length, (pair.gaps[element] - directed) / pair.gap);
        }
        edges.iter().map(|&[a, b]| [vertices[a], vertices[b]]).zip(along).collect()
    }
}

/// Adds `weight` times the shares of a gap to a running sum.
pub(super) fn add_shares(sum: &mut [f64], gaps: &[f64], weight: f64) {
    let total: f64 = gaps.iter().sum();
    if total > 0.0 {
        for (sum, gap) in sum.iter_mut().zip(gaps) {
            *sum += weight * gap / total;
        }
    }
}

/// The same shares, adding up to 1.
pub(super) fn normalized(shares: &[f64]) -> Vec<f64> {
    let mut normalized = vec![0.0; shares.len()];
    add_shares(&mut normalized, shares, 1.0);
    normalized
}
