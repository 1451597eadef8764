//! Modified Bessel functions in the right half plane, to about 1e-8: by their series, or far out by Hankel's expansion.

use std::f64::consts::{EULER_GAMMA, PI, TAU};

use nalgebra::{Complex, ComplexField};

/// The series serve up to this modulus.
const NEAR: f64 = 9.0;

/// Each without its exponential, so that none overflows.
pub struct Bessel {
    /// `I0(z) exp(-z)`. Far out it holds only near the real axis.
    pub i0: Complex<f64>,
    /// `K0(z) exp(z)`.
    pub k0: Complex<f64>,
    /// `z K1(z) exp(z)`.
    pub z_k1: Complex<f64>,
}

impl Bessel {
    pub fn at(z: Complex<f64>) -> Self {
        if z.modulus() > NEAR {
            let size = (z.inv() * (PI / 2.0)).sqrt();
            let i0 = expansion(0.0, -z) / (z * TAU).sqrt();
            return Self { i0, k0: size * expansion(0.0, z), z_k1: z * size * expansion(1.0, z) };
        }
        // I0 = Σ t_k and K0 = Σ t_k (H_k - L), with t_k = (z/2)^2k / k!², the harmonic numbers H_k, and L = ln(z/2) + γ.
        // And z K1 = -z K0′.
        let logarithm = (z / 2.0).ln() + EULER_GAMMA;
        let [mut i0, mut k0, mut z_k1, mut term] = [0.0, 0.0, 0.0, 1.0].map(Complex::<f64>::from);
        let mut harmonic = 0.0;
        let mut k = 0.0;
        while term.norm_sqr() > 1e-36 {
            i0 += term;
            k0 += term * (-logarithm + harmonic);
            z_k1 += term * ((logarithm - harmonic) * (2.0 * k) + 1.0);
            k += 1.0;
            term *= z * z / (4.0 * k * k);
            harmonic += 1.0 / k;
        }
        let growth = z.exp();
        Self { i0: i0 / growth, k0: k0 * growth, z_k1: z_k1 * growth }
    }
}

fn expansion(order: f64, z: Complex<f64>) -> Complex<f64> {
    let next = |term: &mut Complex<f64>, k: i32| {
        *term *= z.inv() * (4.0 * order * order - f64::from(2 * k - 1).powi(2)) / f64::from(8 * k);
        Some(*term)
    };
    (1..18).scan(Complex::ONE, next).sum::<Complex<f64>>() + 1.0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `K_n(z)` is the integral of `exp(-z cosh t) cosh(n t)`, and `I0(z)` the mean of `exp(z cos t)`.
    #[test]
    fn the_functions_are_their_integrals() {
        let places = || (0..20_000).map(|step| (f64::from(step) + 0.5) * 1e-3);
        let assert_near = |found: Complex<f64>, exact: Complex<f64>| assert!((found / exact - 1.0).modulus() < 1e-6);
        for size in [1e-4, 0.3, 2.0, 8.9, 9.1, 40.0] {
            for angle in [0.0, 0.7, 1.25] {
                let z = Complex::new(0.0, angle).exp() * size;
                let k = |order: f64| -> Complex<f64> {
                    places().map(|t| (-z * (t.cosh() - 1.0)).exp() * (order * t).cosh() * 1e-3).sum()
                };
                assert_near(Bessel::at(z).k0, k(0.0));
                assert_near(Bessel::at(z).z_k1, z * k(1.0));
            }
            let i0: f64 = places().map(|t| (size * ((t * PI / 20.0).cos() - 1.0)).exp() / 20_000.0).sum();
            assert_near(Bessel::at(size.into()).i0, i0.into());
        }
    }
}
