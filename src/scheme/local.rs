//! A scheme's operators on one site.
//!
//! A *place* is a position in the site's own list of unknowns, [`Local::unknowns`].

use super::Site;
use crate::geometry::quadrature::{self, Node};
use crate::geometry::{Point, Tensor};
use crate::index::{PerUnknown, UnknownId};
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

    /// The squared difference between the function with these corner values and `exact`, at the point
    /// of a smooth rule with the barycentric coordinates `at`.
    ///
    /// A smooth rule cannot integrate the dual's steps. So each part of the dual enters through the
    /// projection of its indicator on linear functions, which is exact against a linear `exact`.
    #[inline]
    pub fn squared_error(self, corners: &[f64], at: &[f64; 4], exact: f64) -> f64 {
        if self == Self::Linear {
            let value: f64 = corners.iter().zip(at).map(|(value, weight)| value * weight).sum();
            return (value - exact).powi(2);
        }
        // With n corners, part i's indicator projects to `slope λ_i + (1 - slope) / n`. Testing against `λ_i - λ_j`
        // gives `slope = (n + 1) (λ_i - λ_j)`, taken at the part's centroid.
        let count = corners.len() as f64;
        let part_centroid = &quadrature::dual(corners.len() - 1)[0].at;
        let slope = (count + 1.0) * (part_centroid[0] - part_centroid[1]);
        let mut error = 0.0;
        for (value, coordinate) in corners.iter().zip(at) {
            let indicator = slope * coordinate + (1.0 - slope) / count;
            error += indicator * (value - exact).powi(2);
        }
        error
    }
}

/// One unknown's part in a gradient: `vector` times its excess over the site's first unknown.
#[derive(Clone, Copy)]
pub struct GradientTerm {
    pub place: usize,
    pub vector: Point,
}

/// A gradient that is constant on each of some pieces of a site.
#[derive(Default)]
pub(super) struct PiecewiseGradient {
    /// Those of all pieces, end to end. Each piece has an unknown at most once.
    pub terms: Vec<GradientTerm>,
    /// For each piece, where its terms end, and its measure.
    ends: Vec<usize>,
    measures: Vec<f64>,
    /// The piece that holds each simplex of the patch.
    pub piece_of_simplex: Vec<usize>,
}

impl PiecewiseGradient {
    /// Makes a piece of the terms added since the last one.
    #[inline]
    pub fn end_piece(&mut self, measure: f64) {
        self.ends.push(self.terms.len());
        self.measures.push(measure);
    }

    #[inline]
    fn terms_of(&self, piece: usize) -> &[GradientTerm] {
        let start = if piece == 0 { 0 } else { self.ends[piece - 1] };
        &self.terms[start..self.ends[piece]]
    }

    fn clear(&mut self) {
        self.terms.clear();
        self.ends.clear();
        self.measures.clear();
        self.piece_of_simplex.clear();
    }
}

/// The operators on one site. The buffers are reused from one site to the next.
#[derive(Default)]
pub struct Local {
    pub patch: Patch,
    pub unknowns: Vec<UnknownId>,
    /// The value at each node of the patch is the mean of the unknowns at these places.
    pub node_places: Table,
    pub(super) gradient: PiecewiseGradient,
}

impl Local {
    /// Sets the patch, and clears the rest.
    pub(super) fn start(&mut self, domain: &Domain, site: Site) {
        let Domain { mesh, network, .. } = domain;
        match site {
            Site::Cell(cell) => self.patch.set_cell(mesh, cell.index()),
            Site::Trace(face, _) => self.patch.set_face(mesh, face.index()),
            Site::Fracture(face) => self.patch.set_face(mesh, domain.mesh_face(face).index()),
            Site::Ridge(branch) | Site::Crossing(branch) => {
                self.patch.set_ridge(mesh, network.ridges[domain.ridge_of(branch).index()].ends)
            }
        };
        self.unknowns.clear();
        self.node_places.clear();
        self.gradient.clear();
    }

    /// Where the own unknown of a cell or fracture face stands.
    pub fn centre(&self) -> Point {
        self.patch.origin + self.patch.nodes[0]
    }

    /// The value of that unknown.
    #[inline]
    pub fn centre_value(&self, values: &PerUnknown<f64>) -> f64 {
        values[self.unknowns[0]]
    }

    pub fn node_value(&self, node: usize, values: &PerUnknown<f64>) -> f64 {
        let places = &self.node_places[node];
        widen(places).map(|place| values[self.unknowns[place]]).sum::<f64>() / places.len() as f64
    }

    /// The terms of the gradient on a simplex.
    pub fn gradient_terms(&self, simplex: usize) -> &[GradientTerm] {
        self.gradient.terms_of(self.gradient.piece_of_simplex[simplex])
    }

    fn sum_terms(&self, terms: &[GradientTerm], values: &PerUnknown<f64>) -> Point {
        let centre = self.centre_value(values);
        terms.iter().map(|term| term.vector * (values[self.unknowns[term.place]] - centre)).sum()
    }

    pub fn gradient_on(&self, simplex: usize, values: &PerUnknown<f64>) -> Point {
        self.sum_terms(self.gradient_terms(simplex), values)
    }

    pub(super) fn mean_gradient(&self, values: &PerUnknown<f64>) -> Point {
        let mut integral = Point::zeros();
        for (piece, &measure) in self.gradient.measures.iter().enumerate() {
            integral += self.sum_terms(self.gradient.terms_of(piece), values) * measure;
        }
        integral / self.gradient.measures.iter().sum::<f64>()
    }

    /// The centre's value carried to a point along the gradient of the simplex that holds it.
    pub fn value_at(&self, point: &Point, values: &PerUnknown<f64>) -> f64 {
        let offset = point - self.patch.origin - self.patch.nodes[0];
        let (simplex, _) = self.patch.locate(point);
        self.centre_value(values) + self.gradient_on(simplex, values).dot(&offset)
    }

    /// `A_ij = Σ_pieces |piece| (tensor g_i) · g_j`, where `g_i` is the vector of the unknown at place
    /// `i + 1` in the piece's gradient (the paper's section 4.3).
    pub fn transmissibility(&self, tensor: &Tensor, out: &mut Vec<f64>) {
        let size = self.unknowns.len() - 1;
        out.clear();
        out.resize(size * size, 0.0);
        // Each product goes in once, on either side of the diagonal. Adding the transpose completes the matrix.
        for (piece, &measure) in self.gradient.measures.iter().enumerate() {
            let terms = self.gradient.terms_of(piece);
            for (number, term) in terms.iter().enumerate() {
                let flux = tensor * (term.vector * measure);
                let row = &mut out[(term.place - 1) * size..][..size];
                for earlier in &terms[..number] {
                    row[earlier.place - 1] += flux.dot(&earlier.vector);
                }
                row[term.place - 1] += flux.dot(&term.vector) / 2.0;
            }
        }
        for i in 0..size {
            for j in 0..=i {
                out[i * size + j] += out[j * size + i];
                out[j * size + i] = out[i * size + j];
            }
        }
    }

    /// The matrix of the integral of `factor u v`, in the unknowns.
    pub fn mass(&self, basis: Basis, factor: f64, out: &mut Vec<f64>) {
        let [same_corner, other_corner] = basis.mass(self.patch.dimension);
        out.clear();
        out.resize(self.unknowns.len().pow(2), 0.0);
        for (simplex, nodes) in self.patch.iter().zip(&self.patch.simplices) {
            let corners = &nodes[..=simplex.dimension];
            let scale = factor * simplex.measure();
            for &a in corners {
                for &b in corners {
                    self.add_between_nodes([a, b], scale * if a == b { same_corner } else { other_corner }, out);
                }
            }
        }
    }

    /// Shares a matrix entry between two nodes among the unknowns that they are the means of.
    fn add_between_nodes(&self, nodes: [usize; 2], entry: f64, matrix: &mut [f64]) {
        let [rows, columns] = nodes.map(|node| &self.node_places[node]);
        let share = entry / (rows.len() * columns.len()) as f64;
        for row in widen(rows) {
            for column in widen(columns) {
                matrix[row * self.unknowns.len() + column] += share;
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
    pub fn integrate(
        &self,
        basis: Basis,
        rule: &[Node],
        density: impl Fn(usize) -> f64,
        out: &mut Vec<(UnknownId, f64)>,
    ) {
        let start = out.len();
        out.extend(self.unknowns.iter().map(|&unknown| (unknown, 0.0)));
        for (simplex, corners) in self.patch.simplices.iter().enumerate() {
            // The mean, over the simplex, of the density times each corner's function.
            let mut means = [0.0; 4];
            for (number, point) in rule.iter().enumerate() {
                let weighted = point.weight * density(simplex * rule.len() + number);
                match basis {
                    Basis::Linear => {
                        for (mean, coordinate) in means.iter_mut().zip(point.at) {
                            *mean += weighted * coordinate;
                        }
                    }
                    Basis::Dual => means[number] = weighted,
                }
            }
            let measure = self.patch.simplex(simplex).measure();
            for (&corner, mean) in corners[..=self.patch.dimension].iter().zip(means) {
                let places = &self.node_places[corner];
                let share = mean * measure / places.len() as f64;
                for place in widen(places) {
                    out[start + place].1 += share;
                }
            }
        }
    }
}
