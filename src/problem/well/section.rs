//! The flow across a straight well in a uniform medium.
//!
//! Such a flow does not change along the well, so it lives in a *section*: the plane square to the well in
//! the rock, the plane of a fracture that the well crosses, or the line across a fracture that the well lies
//! in. Stretching a plane along the principal axes of its conductivity `C`, at constant area, makes it
//! isotropic, with the conductance `T = √det C`. A rate `q` per length then gives the potential `G q / T`:
//!
//! ```text
//! G = -ln ρ / 2π   in a plane          G = -ρ / 2   on a line
//! ```
//!
//! `ξ` is the *scaled* offset from the well, and the *radius* `ρ` is `|ξ|` around a round wall. In general the scaled
//! wall is an ellipse, and so are the lines of equal potential, which share its foci `±f`. As complex numbers, they are
//! `ξ = w + f² / 4w` with `|w| = ρ`. So an ellipse's radius is the mean of its semi-axes.

use std::f64::consts::TAU;

use nalgebra::{Complex, ComplexField, Matrix2, Vector2};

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
    /// `f`.
    focus: Scaled,
}

impl Section {
    /// The plane of two orthonormal directions.
    pub fn plane([first, second]: [Point; 2], conductivity: &Tensor) -> Self {
        let principal = restricted(conductivity, &[first, second]).symmetric_eigen();
        let conductance = principal.eigenvalues[0].sqrt() * principal.eigenvalues[1].sqrt();
        // The solver's choice of axes for an isotropic medium is rounding, and would turn the ring.
        let is_isotropic = principal.eigenvalues.max() - principal.eigenvalues.min() <= 1e-9 * conductance;
        if is_isotropic {
            return Self { dimension: 2, axes: [first, second], units: [first, second], focus: Scaled::zeros() };
        }
        let direction = |k: usize| first * principal.eigenvectors[(0, k)] + second * principal.eigenvectors[(1, k)];
        let stretch = |k: usize| (conductance / principal.eigenvalues[k]).sqrt();
        Self {
            dimension: 2,
            axes: [0, 1].map(|k| direction(k) * stretch(k)),
            units: [0, 1].map(|k| direction(k) / stretch(k)),
            focus: Scaled::zeros(),
        }
    }

    /// The line along a unit vector.
    pub fn line(direction: Point) -> Self {
        let axes = [direction, Point::zeros()];
        Self { dimension: 1, axes, units: axes, focus: Scaled::zeros() }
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

    /// Makes the wall the ellipse with these conjugate semi-axes, and returns its radius. With the scaled semi-axes as
    /// complex numbers, `f² = a² + b²`, and `(2ρ)² = |a|² + |b|² + 2 |a × b|`.
    pub fn set_wall(&mut self, semi_axes: [Point; 2]) -> f64 {
        let [a, b] = semi_axes.map(|axis| self.scaled(&axis));
        self.focus = as_scaled((as_complex(a).powi(2) + as_complex(b).powi(2)).sqrt());
        (a.norm_squared() + b.norm_squared() + 2.0 * a.perp(&b).abs()).sqrt() / 2.0
    }

    /// `ρ`.
    pub fn radius_at(&self, scaled: Scaled) -> f64 {
        let [long, short] = self.semi_axes_through(scaled);
        long.midpoint(short)
    }

    /// The point with a radius at which `w` has an angle. Equal angles take equal shares of the flow.
    pub fn point_at(&self, radius: f64, angle: f64) -> Scaled {
        let (sine, cosine) = angle.sin_cos();
        let w = Complex::new(cosine, sine) * radius;
        as_scaled(w + as_complex(self.focus).powi(2) / (4.0 * w))
    }

    /// The largest `|ξ|` within a radius: the longer semi-axis, `ρ + |f|² / 4ρ`. No point has a radius below `|f| / 2`,
    /// that of the line between the foci, so there the formula is only kept finite.
    pub fn reach_of(&self, radius: f64) -> f64 {
        radius + self.focus.norm_squared() / (4.0 * radius).max(2.0 * self.focus.norm())
    }

    /// The least radius on a segment.
    pub fn least_radius_on(&self, [mut from, mut to]: [Scaled; 2]) -> f64 {
        // Ellipses are convex, so the third at the higher end can always be dropped.
        for _ in 0..40 {
            let [first, second] = [1.0, 2.0].map(|thirds| from.lerp(&to, thirds / 3.0));
            if self.radius_at(first) < self.radius_at(second) { to = second } else { from = first }
        }
        self.radius_at(from)
    }

    /// `G` at a radius, relative to its value at the radius `reference`.
    pub fn potential(&self, radius: f64, reference: f64) -> f64 {
        if self.dimension == 2 { (reference / radius).ln() / TAU } else { (reference - radius) / 2.0 }
    }

    /// The gradient of `G` in space, outside the wall. With the semi-axes `A` and `B`, `d ln ρ = dA / B`.
    pub fn potential_gradient(&self, scaled: Scaled) -> Point {
        let slope = ((scaled - self.focus).normalize() + (scaled + self.focus).normalize()) / 2.0;
        let [_, short] = self.semi_axes_through(scaled);
        let circumference = if self.dimension == 2 { TAU * short } else { 2.0 };
        -(self.axes[0] * slope.x + self.axes[1] * slope.y) / circumference
    }

    /// Those of the ellipse through a point, the longer first.
    fn semi_axes_through(&self, scaled: Scaled) -> [f64; 2] {
        let long = (scaled - self.focus).norm().midpoint((scaled + self.focus).norm());
        [long, (long * long - self.focus.norm_squared()).max(0.0).sqrt()]
    }
}

fn as_complex(scaled: Scaled) -> Complex<f64> {
    Complex::new(scaled.x, scaled.y)
}

fn as_scaled(number: Complex<f64>) -> Scaled {
    Scaled::new(number.re, number.im)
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
        let mut section = Section::plane([Point::x(), Point::y()], &conductivity);
        assert!((section.conductance(&conductivity) - 10.0).abs() < 1e-12);
        assert!(section.distortion(&conductivity).abs() < 1e-12);
        let expected = (10f64.sqrt() + 0.1f64.sqrt()) / 2.0;
        assert!((section.set_wall([Point::x(), Point::y()]) - expected).abs() < 1e-12);
        let scaled = Scaled::new(0.3, -2.0);
        assert!((section.scaled(&section.offset(scaled)) - scaled).norm() < 1e-12);
    }

    #[test]
    fn the_wall_is_a_line_of_equal_potential_in_any_anisotropy() {
        let mut section =
            Section::plane([Point::x(), Point::y()], &Tensor::from_diagonal(&Point::new(100.0, 1.0, 7.0)));
        let wall = section.set_wall([Point::new(0.6, 0.8, 0.0), Point::new(-0.8, 0.6, 0.0)]);
        let potential = |point: Point| section.potential(section.radius_at(section.scaled(&point)), wall);
        for angle in [0.0, 0.3, 2.0, 4.5] {
            let on_wall = section.offset(section.point_at(wall, angle));
            assert!((on_wall.norm() - 1.0).abs() < 1e-12 && potential(on_wall).abs() < 1e-12);
            let outside = 1.5 * on_wall;
            let step = Point::new(1e-6, 2e-6, 0.0);
            let change = (potential(outside + step) - potential(outside - step)) / 2.0;
            assert!((section.potential_gradient(section.scaled(&outside)).dot(&step) / change - 1.0).abs() < 1e-6);
        }
        let tangent = [-3.0, 5.0].map(|y| section.scaled(&Point::new(1.0, y, 0.0)));
        assert!((section.least_radius_on(tangent) / wall - 1.0).abs() < 1e-9);
    }
}
