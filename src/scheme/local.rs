//! A scheme's operators on one site.

use super::Site;
use crate::geometry::quadrature::{self, Node};
use crate::geometry::{Point, Tensor};
use crate::mesh::submesh::Patch;
use crate::network::Domain;
use crate::table::{Table, widen};

/// How the values at a simplex's corners make a function on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Linear,
    /// Constant on each corner's part of the barycentric dual.
    Dual,
}

impl Basis {
    /// The rule for integrals of a function against the basis.
    pub fn load_rule(self, dimension: usize) -> &'static [Node] {
        match self {
            Self::Linear => quadrature::cubic(dimension),
            Self::Dual => quadrature::dual(dimension),
        }
    }

    /// The integrals of a basis function's square and of its product with another, over the measure.
    fn mass(self, dimension: usize) -> [f64; 2] {
        let corners = (dimension + 1) as f64;
        match self {
            Self::Linear => [2.0, 1.0].map(|share| share / (corners * (corners + 1.0))),
            Self::Dual => [1.0 / corners, 0.0],
        }
    }

    /// The squared difference between the function with these corner values and `exact`, at one
    /// point of a smooth rule. Each part of the dual enters through its indicator's projection on
    /// linear functions, which integrates the piecewise constant exactly against a linear `exact`.
    #[inline]
    pub fn squared_error(self, corners: &[f64], at: &[f64; 4], exact: f64) -> f64 {
        if self == Self::Linear {
            return (corners.iter().zip(at).map(|(value, weight)| value * weight).sum::<f64>() - exact).powi(2);
        }
        let count = corners.len() as f64;
        let centroid = &quadrature::dual(corners.len() - 1)[0].at;
        let slope = (count + 1.0) * (centroid[0] - centroid[1]);
        let share = |weight: f64| slope * weight + (1.0 - slope) / count;
        corners.iter().zip(at).map(|(value, &weight)| share(weight) * (value - exact).powi(2)).sum()
    }
}

/// Reusable buffers for the operators on one site.
#[derive(Default)]
pub struct Local {
    pub patch: Patch,
    pub unknowns: Vec<u32>,
    /// The value at each node of the patch is the mean of these places in `unknowns`.
    pub nodes: Table,
    /// The measures of the pieces on which the gradient is constant: the simplices, or the cones
    /// over the facets.
    pub(super) measures: Vec<f64>,
    /// Each piece's gradient is the sum of its terms' vectors, each times the difference between
    /// the unknown at the term's place and the first unknown.
    pub(super) terms: Vec<(usize, Point)>,
    pub(super) term_ends: Vec<usize>,
    /// Spare room for a scheme.
    pub(super) vectors: Vec<[Point; 2]>,
}

impl Local {
    /// Sets the patch, and clears the rest.
    pub(super) fn start(&mut self, domain: &Domain, site: Site) {
        let Domain { mesh, network, .. } = domain;
        match site {
            Site::Cell(cell) => self.patch.set_cell(mesh, cell),
            Site::Trace { face, .. } => self.patch.set_face(mesh, face),
            Site::Fracture(index) => self.patch.set_face(mesh, network.face(index)),
            Site::Ridge { index, slot } | Site::Crossing { index, slot } => {
                self.patch.set_ridge(mesh, network.ridges[network.face_ridges[index][slot] as usize].ends)
            }
        };
        self.unknowns.clear();
        self.nodes.clear();
        self.measures.clear();
        self.terms.clear();
        self.term_ends.clear();
    }

    #[inline]
    fn terms_of(&self, piece: usize) -> &[(usize, Point)] {
        &self.terms[if piece == 0 { 0 } else { self.term_ends[piece - 1] }..self.term_ends[piece]]
    }

    /// The terms of the gradient on a simplex.
    pub fn gradient_terms(&self, simplex: usize) -> &[(usize, Point)] {
        self.terms_of(if self.measures.len() == self.patch.simplices.len() {
            simplex
        } else {
            self.patch.facets[simplex]
        })
    }

    fn apply(&self, terms: &[(usize, Point)], values: &[f64]) -> Point {
        let value = |place: usize| values[self.unknowns[place] as usize];
        terms.iter().map(|(place, vector)| vector * (value(*place) - value(0))).sum()
    }

    pub fn gradient(&self, simplex: usize, values: &[f64]) -> Point {
        self.apply(self.gradient_terms(simplex), values)
    }

    pub(super) fn mean_gradient(&self, values: &[f64]) -> Point {
        let weighted =
            self.measures.iter().enumerate().map(|(k, measure)| self.apply(self.terms_of(k), values) * *measure);
        weighted.sum::<Point>() / self.measures.iter().sum::<f64>()
    }

    /// The mean gradient of the function that is linear on each simplex, straight from its nodes.
    pub(super) fn mean_linear_gradient(&mut self, values: &[f64]) -> Point {
        let mut rises = std::mem::take(&mut self.measures);
        rises.extend(
            (0..self.patch.nodes.len()).map(|node| self.node_value(node, values) - values[self.unknowns[0] as usize]),
        );
        let (mut volume, mut sum) = (0.0, Point::zeros());
        for (simplex, corners) in self.patch.iter().zip(&self.patch.simplices) {
            let (measure, [_, a, b, c]) = simplex.gradients();
            volume += measure;
            sum += (a * rises[corners[1]] + b * rises[corners[2]] + c * rises[corners[3]]) * measure;
        }
        self.measures = rises;
        sum / volume
    }

    /// The centre's value carried to a point along the gradient of the simplex that holds it.
    pub fn value_at(&self, point: &Point, values: &[f64]) -> f64 {
        let offset = point - self.patch.origin - self.patch.nodes[0];
        values[self.unknowns[0] as usize] + self.gradient(self.patch.locate(point).0, values).dot(&offset)
    }

    pub fn node_value(&self, node: usize, values: &[f64]) -> f64 {
        let places = &self.nodes[node];
        widen(places).map(|place| values[self.unknowns[place] as usize]).sum::<f64>() / places.len() as f64
    }

    /// Where each unknown of a trace or ridge stands.
    pub fn positions(&self) -> Vec<Point> {
        let skipped = self.patch.nodes.len() - self.unknowns.len();
        match self.unknowns.len() {
            1 => vec![self.patch.origin + self.patch.measure().1],
            _ => self.patch.nodes[skipped..].iter().map(|node| self.patch.origin + node).collect(),
        }
    }

    pub fn transmissibility(&self, tensor: &Tensor, out: &mut Vec<f64>) {
        let size = self.unknowns.len() - 1;
        out.clear();
        out.resize(size * size, 0.0);
        for (piece, &measure) in self.measures.iter().enumerate() {
            let terms = self.terms_of(piece);
            for (k, (i, vector)) in terms.iter().enumerate() {
                let (flux, row) = (tensor * (vector * measure), &mut out[(i - 1) * size..][..size]);
                terms[..k].iter().for_each(|(j, other)| row[j - 1] += flux.dot(other));
                row[i - 1] += flux.dot(vector) / 2.0;
            }
        }
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            out[i * size + j] += out[j * size + i];
            out[j * size + i] = out[i * size + j];
        }
    }

    /// The matrix of the integral of `factor u v`, in the unknowns.
    pub fn mass(&self, basis: Basis, factor: f64, out: &mut Vec<f64>) {
        let (size, [same, other]) = (self.unknowns.len(), basis.mass(self.patch.dimension));
        out.clear();
        out.resize(size * size, 0.0);
        for (simplex, nodes) in self.patch.iter().zip(&self.patch.simplices) {
            let (corners, scale) = (&nodes[..=simplex.dimension], factor * simplex.measure());
            for (&a, &b) in corners.iter().flat_map(|a| corners.iter().map(move |b| (a, b))) {
                let (rows, columns) = (&self.nodes[a], &self.nodes[b]);
                let entry = scale * if a == b { same } else { other } / (rows.len() * columns.len()) as f64;
                widen(rows).for_each(|i| widen(columns).for_each(|j| out[i * size + j] += entry));
            }
        }
    }

    /// The points of a rule on every simplex in turn.
    pub fn quadrature_points(&self, rule: &[Node], points: &mut Vec<Point>) {
        points.clear();
        for simplex in self.patch.iter() {
            points.extend(rule.iter().map(|node| self.patch.origin + simplex.at(&node.at)));
        }
    }

    /// Appends each unknown with the integral of its basis function times a density, which is given
    /// at the [`Self::quadrature_points`]. The dual basis takes only its own rule.
    pub fn integrate(&self, basis: Basis, rule: &[Node], density: impl Fn(usize) -> f64, out: &mut Vec<(u32, f64)>) {
        let start = out.len();
        out.extend(self.unknowns.iter().map(|&unknown| (unknown, 0.0)));
        for (number, nodes) in self.patch.simplices.iter().enumerate() {
            let mut sums = [0.0; 4];
            for (k, node) in rule.iter().enumerate() {
                let weighted = node.weight * density(number * rule.len() + k);
                match basis {
                    Basis::Linear => sums.iter_mut().zip(node.at).for_each(|(sum, shape)| *sum += weighted * shape),
                    Basis::Dual => sums[k] = weighted,
                }
            }
            let measure = self.patch.simplex(number).measure();
            for (&node, sum) in nodes[..=self.patch.dimension].iter().zip(sums) {
                let share = sum * measure / self.nodes[node].len() as f64;
                widen(&self.nodes[node]).for_each(|place| out[start + place].1 += share);
            }
        }
    }
}
