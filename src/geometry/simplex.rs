//! Points, segments, triangles and tetrahedra in space.

use super::Point;

/// A simplex of dimension 0 to 3. Corners past `dimension + 1` are not used.
#[derive(Clone, Copy, Debug)]
pub struct Simplex {
    pub dimension: usize,
    pub corners: [Point; 4],
}

impl Simplex {
    /// From corner 0 to the others.
    #[inline]
    fn edges(&self) -> [Point; 3] {
        let [origin, a, b, c] = &self.corners;
        [a - origin, b - origin, c - origin]
    }

    /// Volume, area or length; 1 for a point.
    #[inline]
    pub fn measure(&self) -> f64 {
        let [a, b, c] = self.edges();
        match self.dimension {
            0 => 1.0,
            1 => a.norm(),
            2 => a.cross(&b).norm() / 2.0,
            _ => a.cross(&b).dot(&c).abs() / 6.0,
        }
    }

    /// The measure of a tetrahedron, or of a triangle seen from `normal`; negative if inside out.
    #[inline]
    pub fn signed_measure(&self, normal: &Point) -> f64 {
        let [a, b, c] = self.edges();
        if self.dimension == 3 { a.cross(&b).dot(&c) / 6.0 } else { a.cross(&b).dot(normal) / 2.0 }
    }

    /// The measure, and the gradient of each barycentric coordinate within the simplex's own space.
    ///
    /// The gradients `p`, `q`, `r` of corners 1 to 3 are the dual basis of the edges `a`, `b`, `c`: `p·a = 1`,
    /// `p·b = p·c = 0`, and so on. The coordinates sum to 1, so the gradients sum to zero.
    #[inline(always)]
    pub fn gradients(&self) -> (f64, [Point; 4]) {
        let [a, b, c] = self.edges();
        let zero = Point::zeros();
        let (measure, [p, q, r]) = match self.dimension {
            0 => (1.0, [zero; 3]),
            1 => (a.norm(), [a / a.norm_squared(), zero, zero]),
            2 => {
                let normal = a.cross(&b);
                let dual = normal / normal.norm_squared();
                (normal.norm() / 2.0, [b.cross(&dual), dual.cross(&a), zero])
            }
            _ => {
                let normals = [b.cross(&c), c.cross(&a), a.cross(&b)];
                let determinant = a.dot(&normals[0]);
                let inverse = 1.0 / determinant;
                (determinant.abs() / 6.0, [normals[0] * inverse, normals[1] * inverse, normals[2] * inverse])
            }
        };
        (measure, [-(p + q + r), p, q, r])
    }

    /// The point with these barycentric coordinates, which are zero on unused corners.
    #[inline]
    pub fn at(&self, weights: &[f64; 4]) -> Point {
        let [a, b, c, d] = &self.corners;
        a * weights[0] + b * weights[1] + c * weights[2] + d * weights[3]
    }

    pub fn centroid(&self) -> Point {
        self.corners[..=self.dimension].iter().sum::<Point>() / (self.dimension + 1) as f64
    }

    /// The barycentric coordinates of a point's projection on the simplex's space.
    pub fn barycentric(&self, point: &Point) -> [f64; 4] {
        let offset = point - self.corners[0];
        let (_, gradients) = self.gradients();
        let mut weights = gradients.map(|gradient| gradient.dot(&offset));
        weights[0] += 1.0;
        weights
    }

    /// Barycentric weights with the negative ones dropped, which puts a point that is outside on the rim.
    pub fn weights_inside(&self, point: &Point) -> [f64; 4] {
        let weights = self.barycentric(point).map(|weight| weight.max(0.0));
        let sum: f64 = weights.iter().sum();
        weights.map(|weight| weight / sum)
    }

    /// How far a point is outside: beyond a facet or off the simplex's space. Negative inside a
    /// tetrahedron, and up to rounding zero inside a lower simplex.
    pub fn excess(&self, point: &Point) -> f64 {
        let weights = self.barycentric(point);
        let (_, gradients) = self.gradients();
        let off_space = if self.dimension == 3 { f64::NEG_INFINITY } else { (self.at(&weights) - point).norm() };
        // A coordinate over the size of its gradient is the height above the opposite facet.
        let beyond_facets = (0..=self.dimension).map(|k| -weights[k] / gradients[k].norm());
        beyond_facets.fold(off_space, f64::max)
    }

    /// The two ends of the longest edge, as corners.
    pub fn longest_edge(&self) -> [usize; 2] {
        let edges = (0..=self.dimension).flat_map(|a| (0..a).map(move |b| [a, b]));
        let length = |[a, b]: [usize; 2]| (self.corners[a] - self.corners[b]).norm_squared();
        edges.max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or([0; 2])
    }

    /// The length of the longest edge.
    pub fn diameter(&self) -> f64 {
        let mut longest_squared: f64 = 0.0;
        for i in 1..=self.dimension {
            for j in 0..i {
                longest_squared = longest_squared.max((self.corners[i] - self.corners[j]).norm_squared());
            }
        }
        longest_squared.sqrt()
    }

    /// The measure of a triangle or tetrahedron, over that of the regular one with the same mean square edge.
    pub fn quality(&self) -> f64 {
        let corners = &self.corners[..=self.dimension];
        let mut squared_edges = 0.0;
        for (number, corner) in corners.iter().enumerate() {
            for earlier in &corners[..number] {
                squared_edges += (corner - earlier).norm_squared();
            }
        }
        let regular_measure = match self.dimension {
            2 => squared_edges / 3.0 * 3f64.sqrt() / 4.0,
            _ => (squared_edges / 6.0).sqrt().powi(3) / 72f64.sqrt(),
        };
        self.measure() / regular_measure
    }

    /// Diameter over insphere diameter: √6 for a regular tetrahedron, √3 for an equilateral triangle.
    pub fn regularity(&self) -> f64 {
        // 1 / r is the sum of the inverse heights, which are the sizes of the gradients.
        let (_, gradients) = self.gradients();
        let inverse_radius: f64 = gradients.iter().map(Point::norm).sum();
        if inverse_radius.is_finite() { self.diameter() * inverse_radius / 2.0 } else { f64::INFINITY }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regular_tetrahedron_has_its_known_measures() {
        let corners = [[1., 1., 1.], [1., -1., -1.], [-1., 1., -1.], [-1., -1., 1.]].map(Point::from);
        let tetrahedron = Simplex { dimension: 3, corners };
        assert!((tetrahedron.measure() - 8.0 / 3.0).abs() < 1e-14);
        assert!((tetrahedron.regularity() - 6f64.sqrt()).abs() < 1e-14);
        assert!((Simplex { dimension: 2, corners }.regularity() - 3f64.sqrt()).abs() < 1e-14);
        assert!((tetrahedron.excess(&Point::zeros()) + 1.0 / 3f64.sqrt()).abs() < 1e-14);
    }
}
