//! Error indicators: how a gap is shared among the elements, and among the edges of one.

use rayon::prelude::*;

use super::SecondOrderSolution;
use super::products::{ElementFluxes, on_element, on_resistor};
use crate::geometry::{Point, average};
use crate::second_order::simplex::EDGES;

impl SecondOrderSolution {
    /// What each fracture face dissipates, with its resistors.
    pub fn fracture_dissipations(&self) -> Vec<f64> {
        let (circuit, pair) = (&self.circuit, &self.pairs[0]);
        let of_element =
            |element: usize| on_element(circuit, element, circuit.envelopes.get(&element), pair, pair).energy();
        let mut powers: Vec<f64> =
            (circuit.mesh().cell_count()..circuit.element_count()).into_par_iter().map(of_element).collect();
        for (number, resistor) in circuit.resistors.iter().enumerate() {
            if let Some(face) = circuit.fracture_of(resistor.element) {
                powers[face] += on_resistor(circuit, number, pair, pair).energy();
            }
        }
        powers
    }

    /// In each element, the mean square by which the two fluxes differ from one uniform flux, over their own. It is 0 to 1.
    pub fn variations(&self) -> Vec<f64> {
        let variation_in = |element: usize| {
            let simplex = self.circuit.simplex(element);
            let ElementFluxes { balanced, darcy } =
                ElementFluxes::new(&self.circuit, element, &simplex, &self.pairs[0]);
            let fluxes = || balanced.linear[..simplex.corners()].iter().chain(&darcy[..simplex.corners()]);
            let mean = average(fluxes().copied());
            let squares: f64 = fluxes().map(Point::norm_squared).sum();
            fluxes().map(|flux| (flux - mean).norm_squared()).sum::<f64>() / squares.max(f64::MIN_POSITIVE)
        };
        (0..self.circuit.element_count()).into_par_iter().map(variation_in).collect()
    }

    /// How much of an element's gap lies along each of its edges, with the edge's vertices. The part that is
    /// in a smooth coefficient goes by how that changes along them. The rest has no direction, and goes by their lengths.
    pub fn residuals_along_edges(&self, element: usize) -> Vec<([u32; 2], f64)> {
        let simplex = self.circuit.simplex(element);
        let vertices = &self.circuit.vertices[element];
        let edges = &EDGES[..vertices.len() * (vertices.len() - 1) / 2];
        let vectors: Vec<Point> =
            edges.iter().map(|&[a, b]| simplex.geometry.corners[b] - simplex.geometry.corners[a]).collect();
        let by_length = normalized(&vectors.iter().map(Point::norm_squared).collect::<Vec<_>>());
        let resistivity = simplex.resistivity();
        let envelope = self.circuit.envelopes.get(&element);
        let change_along =
            |&[a, b]: &[usize; 2]| envelope.map_or(0.0, |own| (own.conductance[a] - own.conductance[b]).powi(2));
        let changes: Vec<f64> = edges.iter().map(change_along).collect();
        let mut along = vec![0.0; edges.len()];
        for pair in self.pairs.iter().filter(|pair| pair.gaps[element] > 0.0 && pair.gap() > 0.0) {
            let fluxes = ElementFluxes::new(&self.circuit, element, &simplex, pair);
            let mut squares = vec![0.0; edges.len()];
            for corner in 0..vertices.len() {
                let slope = resistivity * (fluxes.balanced.linear[corner] - fluxes.darcy[corner]);
                for (sum, vector) in squares.iter_mut().zip(&vectors) {
                    *sum += slope.dot(vector).powi(2);
                }
            }
            let plain = on_element(&self.circuit, element, None, pair, pair).residuals;
            let whole = envelope.map_or(plain, |_| on_element(&self.circuit, element, envelope, pair, pair).residuals);
            let by_coefficient =
                if changes.iter().any(|&change| change > 0.0) { (whole - plain).max(0.0) } else { 0.0 };
            let directed =
                if envelope.is_some() && by_coefficient == 0.0 { 0.0 } else { plain.min(pair.gaps[element]) };
            add_shares(&mut along, &squares, directed / pair.gap());
            add_shares(&mut along, &changes, by_coefficient / pair.gap());
            add_shares(&mut along, &by_length, (pair.gaps[element] - directed - by_coefficient).max(0.0) / pair.gap());
        }
        // What the polynomials miss of the data is in no gap, and goes by the lengths too.
        if self.has_misfit[element] {
            let weight = 2.0 * along.iter().sum::<f64>() + f64::MIN_POSITIVE.sqrt();
            add_shares(&mut along, &by_length, weight);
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
