//! The exact potential of an endless well whose rate grows as `exp(s t)`, in a medium that stores water.
//!
//! It obeys `ΔG = μ G` in the well's section, where `μ = λ²` is what the medium takes in over its conductance. For a unit
//! rate, with the radii `r` of the wall and `ρ` of the ring:
//!
//! | Section | The wall rises by | The ring gives, at `x ≥ ρ` |
//! |---|---|---|
//! | plane | `K0(λ r) / (2π λ r K1(λ r))` | `I0(λ ρ) K0(λ x) / 2π` |
//! | line | `1 / 2λ` | `exp(-λ (x - r)) / 2λ` |
//!
//! As `μ` goes to 0, the difference of the two becomes the section's steady `G`.

use std::f64::consts::TAU;

use nalgebra::Complex;

use super::Stretch;
use super::bessel::Bessel;

impl Stretch {
    pub fn wall_rise(&self, mu: Complex<f64>) -> Complex<f64> {
        if self.section.dimension == 1 {
            return (mu.sqrt() * 2.0).inv();
        }
        let Bessel { k0, z_k1, .. } = Bessel::at(mu.sqrt() * self.wall);
        k0 / (z_k1 * TAU)
    }
}

/// A stretch's potential at a real `μ`. In steady flow, at `μ = 0`, it is taken from the wall's.
pub struct Wave<'a> {
    pub stretch: &'a Stretch,
    pub mu: f64,
}

impl Wave<'_> {
    pub fn at_wall(&self) -> f64 {
        if self.mu == 0.0 { 0.0 } else { self.stretch.wall_rise(self.mu.into()).re }
    }

    /// At a radius outside the ring: the potential, and the share of the rate that gets so far.
    pub fn at(&self, radius: f64) -> [f64; 2] {
        let Self { stretch, mu } = *self;
        let lambda = mu.sqrt();
        if mu == 0.0 {
            return [stretch.section.potential(radius, stretch.wall), 1.0];
        }
        if stretch.section.dimension == 1 {
            let passing = (lambda * (stretch.wall - radius)).exp();
            return [passing / (2.0 * lambda), passing];
        }
        let ring = stretch.ring_radius();
        let size = Bessel::at((lambda * ring).into()).i0.re * (lambda * (ring - radius)).exp();
        let Bessel { k0, z_k1, .. } = Bessel::at((lambda * radius).into());
        [size * k0.re / TAU, size * z_k1.re]
    }
}
