//! The flow across a straight well in a uniform medium.
//!
//! Such a flow does not change along the well, so it lives in a *section*: the plane square to the well in
//! the rock, the plane of a fracture that the well crosses, or the line across a fracture that the well lies
//! in. Stretching a plane along the principal axes of its conductivity `C`, at constant area, makes it
//! isotropic, with the conductance `T = √det C`. A rate `q` per length then gives the potential `G q / T`:
//!
//! ```text
//! G = -ln |ξ| / 2π   in a plane          G = -|ξ| / 2   on a line
//! ```
//!
//! where `ξ` is the *scaled* offset from the well.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Vector2};

use crate::geometry::{Point, Tensor};

pub type Scaled = Vector2<f64>;

#[derive(Clone)]
pub struct Section {
    /// 2 for a plane, and 1 for a line, whose second axis is zero.
    pub dimension: usize,
    /// `ξ_i` is an offset's product with axis `i`.
    axes: [Point; 2],
    /// The offsets with `ξ = (1, 0)` and `ξ = (0, 1)`.
    units: [Point; 2],
}

impl Section {
    /// The plane of two orthonormal directions.
    pub fn plane([first, second]: [Point; 2], conductivity: &Tensor) -> Self {
        let principal = restricted(conductivity, &[first, second]).symmetric_eigen();
        let conductance = principal.eigenvalues[0].sqrt() * principal.eigenvalues[1].sqrt();
        // The solver's choice of axes for an isotropic medium is rounding, and would turn the ring.
        let is_isotropic = principal.eigenvalues.max() - principal.eigenvalues.min() <= 1e-9 * conductance;
        if is_isotropic {
            return Self { dimension: 2, axes: [first, second], units: [first, second] };
        }
        let direction = |k: usize| first * principal.eigenvectors[(0, k)] + second * principal.eigenvectors[(1, k)];
        let stretch = |k: usize| (conductance / principal.eigenvalues[k]).sqrt();
        Self {
            dimension: 2,
            axes: [0, 1].map(|k| direction(k) * stretch(k)),
            units: [0, 1].map(|k| direction(k) / stretch(k)),
        }
    }

    /// The line along a unit vector.
    pub fn line(direction: Point) -> Self {
        let axes = [direction, Point::zeros()];
        Self { dimension: 1, axes, units: axes }
    }

    pub fn scaled(&self, offset: &Point) -> Scaled {
        Scaled::new(self.axes[0].dot(offset), self.axes[1].dot(offset))
    }

    /// The offset within the section that has these scaled coordinates.
    pub fn offset(&self, scaled: Scaled) -> Point {
        self.units[0] * scaled.x + self.units[1] * scaled.y
    }

    /// How fast `normal · offset` grows along each scaled coordinate.
    pub fn slope_of(&self, normal: &Point) -> Scaled {
        Scaled::new(self.units[0].dot(normal), self.units[1].dot(normal))
    }

    /// `T` of any conductivity.
    pub fn conductance(&self, conductivity: &Tensor) -> f64 {
        let scale = conductivity.amax();
        let within = restricted(&(conductivity / scale), &self.axes);
        scale * if self.dimension == 2 { within.determinant().sqrt() } else { within[(0, 0)] }
    }

    /// How far from isotropic a conductivity is in the scaled plane: 0 if it is, and 0.005 at a ratio of 1.2.
    pub fn distortion(&self, conductivity: &Tensor) -> f64 {
        restricted(conductivity, &self.axes).trace() / (self.dimension as f64 * self.conductance(conductivity)) - 1.0
    }

    /// The diagonal of the scaled box around some points.
    pub fn width_of(&self, mut points: impl Iterator<Item = Point>) -> f64 {
        let first = points.next().unwrap_or_default();
        let mut low = Scaled::zeros();
        let mut high = Scaled::zeros();
        for point in points {
            let scaled = self.scaled(&(point - first));
            low = low.inf(&scaled);
            high = high.sup(&scaled);
        }
        (high - low).norm()
    }

    /// The radius that an ellipse with these conjugate semi-axes acts as: the mean of its scaled semi-axes.
    pub fn radius_of_ellipse(&self, semi_axes: [Point; 2]) -> f64 {
        let [a, b] = semi_axes.map(|axis| self.scaled(&axis));
        (a.norm_squared() + b.norm_squared() + 2.0 * a.perp(&b).abs()).sqrt() / 2.0
    }

    /// `G` at a scaled distance, relative to its value at the scaled distance `reference`.
    pub fn potential(&self, distance: f64, reference: f64) -> f64 {
        if self.dimension == 2 { (reference / distance).ln() / TAU } else { (reference - distance) / 2.0 }
    }

    /// The gradient of `G` in space.
    pub fn potential_gradient(&self, scaled: Scaled) -> Point {
        let circumference = if self.dimension == 2 { TAU * scaled.norm() } else { 2.0 };
        -(self.axes[0] * scaled.x + self.axes[1] * scaled.y) / (scaled.norm() * circumference)
    }
}

fn restricted(tensor: &Tensor, axes: &[Point; 2]) -> Matrix2<f64> {
    Matrix2::from_fn(|i, j| axes[i].dot(&(tensor * axes[j])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_anisotropic_plane_scales_to_an_isotropic_one() {
        let turn = nalgebra::Rotation3::from_axis_angle(&Point::z_axis(), 0.4);
        let conductivity = turn * Tensor::from_diagonal(&Point::new(100.0, 1.0, 7.0)) * turn.transpose();
        let section = Section::plane([Point::x(), Point::y()], &conductivity);
        assert!((section.conductance(&conductivity) - 10.0).abs() < 1e-12);
        assert!(section.distortion(&conductivity).abs() < 1e-12);
        let expected = (10f64.sqrt() + 0.1f64.sqrt()) / 2.0;
        assert!((section.radius_of_ellipse([Point::x(), Point::y()]) - expected).abs() < 1e-12);
        let scaled = Scaled::new(0.3, -2.0);
        assert!((section.scaled(&section.offset(scaled)) - scaled).norm() < 1e-12);
    }
}
