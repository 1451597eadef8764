//! The shape of cells, as they are and as an operation would leave them.
//!
//! The quality of a simplex of dimension `d` is `q = c V / S^(d/2)`, where `V` is its signed measure
//! and `S` the sum of its squared edge lengths. `c` makes it 1 for a regular simplex. It is 0 for a
//! flat one, and negative for an inverted one.

use super::{Cell, EditableMesh, PLAIN};
use crate::geometry::{Point, Simplex, Tensor};

/// Rounding changes a computed quality by less than this, so a cell above it is truly positively
/// oriented. This is the error bound of Shewchuk's orientation test (1997), with a margin.
const CERTAINLY_POSITIVE: f64 = 2e-14;

#[inline(always)]
fn triangle_quality([a, b, c]: [Point; 3]) -> f64 {
    let [u, v] = [b - a, c - a];
    let twice_area = u.x * v.y - u.y * v.x;
    let squares = u.norm_squared() + v.norm_squared() + (v - u).norm_squared();
    2.0 * 3f64.sqrt() * twice_area / squares
}

#[inline(always)]
fn tetrahedron_quality([a, b, c, d]: [Point; 4]) -> f64 {
    let [u, v, w] = [b - a, c - a, d - a];
    let six_volumes = u.cross(&v).dot(&w);
    // The six squared edges add up to 4 (|u|² + |v|² + |w|²) - |u + v + w|².
    let squares = 4.0 * (u.norm_squared() + v.norm_squared() + w.norm_squared()) - (u + v + w).norm_squared();
    12.0 * 3f64.sqrt() * six_volumes / (squares * squares.sqrt())
}

impl EditableMesh {
    /// The quality of a cell with these vertices.
    #[inline(always)]
    pub fn quality_of(&self, [a, b, c, d]: [u32; 4]) -> f64 {
        match self.dimension {
            2 => triangle_quality([self.point(a), self.point(b), self.point(c)]),
            _ => tetrahedron_quality(self.squeezed([self.point(a), self.point(b), self.point(c), self.point(d)])),
        }
    }

    /// The quality of a cell if one of its vertices were at another point.
    #[inline(always)]
    pub(super) fn quality_with(&self, cell: &Cell, vertex: u32, point: &Point) -> f64 {
        let at = |corner: u32| if corner == vertex { *point } else { self.point(corner) };
        let [a, b, c, d] = cell.vertices;
        match self.dimension {
            2 => triangle_quality([at(a), at(b), at(c)]),
            _ => tetrahedron_quality(self.squeezed([at(a), at(b), at(c), at(d)])),
        }
    }

    #[inline(always)]
    fn squeezed(&self, corners: [Point; 4]) -> [Point; 4] {
        match &self.squeeze {
            None => corners,
            Some(squeeze) => corners.map(|corner| squeeze * (corner - corners[0])),
        }
    }

    pub fn simplex(&self, cell: &Cell) -> Simplex {
        let mut corners = [Point::zeros(); 4];
        for (corner, &vertex) in corners.iter_mut().zip(cell.corners()) {
            *corner = self.point(vertex);
        }
        Simplex { dimension: self.dimension, corners }
    }

    /// The least quality among some cells.
    pub fn worst_of(&self, cells: &[u32]) -> f64 {
        cells.iter().map(|&cell| self.cell(cell).quality).fold(f32::INFINITY, f32::min).into()
    }

    /// The least quality that a collapse would leave, if it is valid and that is above `floor`.
    pub fn worst_after_collapse(&self, vertex: u32, target: u32, floor: f64) -> Option<f64> {
        let floor = floor.max(CERTAINLY_POSITIVE);
        let point = self.point(target);
        let mut worst = f64::INFINITY;
        for cell in self.cells_around(vertex) {
            if !cell.has(target) {
                worst = worse(worst, self.quality_with(cell, vertex, &point), floor)?;
            } else if self.would_merge_sheets(cell, vertex, target) {
                return None;
            }
        }
        Some(worst)
    }

    /// The least quality that a swap would leave, if it is valid and that is above `floor`.
    pub fn worst_after_swap(&self, edge: [u32; 2], shell: &[u32], apex: u32, floor: f64) -> Option<f64> {
        let floor = floor.max(CERTAINLY_POSITIVE);
        let point = self.point(apex);
        let mut worst = f64::INFINITY;
        for cell in shell.iter().map(|&cell| self.cell(cell)).filter(|cell| !cell.has(apex)) {
            for end in edge {
                worst = worse(worst, self.quality_with(cell, end, &point), floor)?;
            }
        }
        worst.is_finite().then_some(worst)
    }

    /// The least quality that a move would leave, if it is valid and that is above `floor`.
    pub fn worst_after_move(&self, vertex: u32, point: &Point, floor: f64) -> Option<f64> {
        let floor = floor.max(CERTAINLY_POSITIVE);
        let mut worst = f64::INFINITY;
        for cell in self.cells_around(vertex) {
            worst = worse(worst, self.quality_with(cell, vertex, point), floor)?;
        }
        Some(worst)
    }

    /// The sum of `1/q` around a vertex if it were at a point; infinite if that move is not valid.
    pub fn distortion(&self, vertex: u32, point: &Point) -> f64 {
        let mut sum = 0.0;
        for cell in self.cells_around(vertex) {
            let quality = self.quality_with(cell, vertex, point);
            if quality.is_nan() || quality <= CERTAINLY_POSITIVE {
                return f64::INFINITY;
            }
            sum += 1.0 / quality;
        }
        sum
    }

    /// The gradient of [`Self::distortion`] at the vertex, and a positive definite part of its Hessian.
    ///
    /// For each cell, `∇(1/q) = (d ∇S / 2S - ∇V / V) / q`, and the part is `(2 ∇V ∇Vᵀ / V² + d² I / S) / q`.
    pub fn distortion_derivatives(&self, vertex: u32) -> (Point, Tensor) {
        let centre = self.point(vertex);
        let dimension = self.dimension as f64;
        let mut gradient = Point::zeros();
        let mut hessian = Tensor::zeros();
        for cell in self.cells_around(vertex) {
            let [a, b, c] = cell.face(cell.corner_of(vertex));
            let [u, v] = [self.point(a) - centre, self.point(b) - centre];
            let (normal, w) = if self.dimension == 2 {
                ((v - u).cross(&Point::z()), Point::zeros())
            } else {
                let w = self.point(c) - centre;
                ((v - u).cross(&(w - u)), w)
            };
            // ∇V / V is the gradient of the vertex's barycentric coordinate.
            let swelling = normal / -normal.dot(&u);
            let spokes = u + v + w;
            let spoke_squares = u.norm_squared() + v.norm_squared() + w.norm_squared();
            let squares = (dimension + 1.0) * spoke_squares - spokes.norm_squared();
            let weight = 1.0 / f64::from(cell.quality);
            gradient -= (spokes * (dimension / squares) + swelling) * weight;
            hessian += swelling * swelling.transpose() * (2.0 * weight);
            hessian += Tensor::identity() * (weight * dimension * dimension / squares);
        }
        (gradient, hessian)
    }

    /// Whether pressing a cell flat would lay one labelled face on another, or on a shared face.
    fn would_merge_sheets(&self, cell: &Cell, vertex: u32, target: u32) -> bool {
        let arriving = cell.labels[cell.corner_of(target)];
        arriving != PLAIN && (cell.labels[cell.corner_of(vertex)] != PLAIN || self.is_shared(target))
    }
}

/// The lesser of two qualities, unless the second is not above the floor.
#[inline(always)]
fn worse(worst: f64, quality: f64, floor: f64) -> Option<f64> {
    (quality > floor).then_some(if quality < worst { quality } else { worst })
}
