//! The resistance of a well's connection while the change has not yet spread over the cells around it.
//!
//! As in steady flow, it is what the mesh misses. With `μ = λ²` the admittance of the host over its conductance, the
//! wall of a well of radius `r` rises by `K0(λ r) / (2π λ r K1(λ r))`, or by `1 / 2λ` if the flow comes from two sides.
//! The mesh is taken to carry the waves of the continuum up to a *cutoff* `ω`, and all its shorter ones at that cutoff:
//!
//! ```text
//! ln(1 + ω / μ) / 4π + p / (μ + ω)                 atan(√ω / λ) / πλ + p / (μ + ω)
//! ```
//!
//! Two facts fix `ω` and `p`. Late, the difference is the calibrated resistance. Early, each unknown fills by itself, and
//! the mesh rises by `m₀ / μ`, where `m₀` follows from the measures that are lumped on the connection's unknowns.

use std::collections::BTreeMap;
use std::f64::consts::{EULER_GAMMA, PI, TAU};

use nalgebra::{Complex, ComplexField};

use super::medium::Medium;
use crate::index::{PerUnknown, UnknownId};
use crate::scheme::Form;
use crate::scheme::well::{Connection, Gap};

/// A well's ring has rock inside it, which shows once the cells are below this many radii, until `μ r²` is below the second.
const WIDE_WELL: [f64; 2] = [4.0, 1e-3];

/// The connections of a problem's wells.
pub struct NearWells<'a> {
    form: &'a Form,
    medium: &'a Medium,
    /// For each connection that has a gap.
    meshes: Vec<Option<LocalMesh>>,
}

#[derive(Clone, Copy)]
struct LocalMesh {
    /// `ω` and `p`.
    cutoff: f64,
    short_waves: f64,
}

impl LocalMesh {
    /// `filling` is `m₀`. Where that is too small for the resistance, it is raised to where the resistance does not
    /// fall below its steady value.
    fn new(gap: &Gap, filling: f64) -> Self {
        if !gap.is_radial {
            let filling = filling.min(0.75 / (PI * PI * gap.calibrated));
            let root = PI * filling / (1.0 + (1.0 - PI * PI * filling * gap.calibrated).sqrt());
            return Self { cutoff: root * root, short_waves: filling - root / PI };
        }
        // With u = 4π m₀ / ω, the late difference is (ln(4 / (e^2γ r² ω)) + 1 - u) / 4π.
        let log_scale = (4.0 / (gap.wall * gap.wall)).ln() - 2.0 * EULER_GAMMA + 1.0 - 2.0 * TAU * gap.calibrated;
        let level = log_scale - (2.0 * TAU * filling).ln();
        let u = (0..40).fold(2.0, |u: f64, _| (level + u.ln()).max(2.0));
        let cutoff = (log_scale - u).exp();
        Self { cutoff, short_waves: (u - 1.0) * cutoff / (2.0 * TAU) }
    }

    fn resistance(self, gap: &Gap, mu: Complex<f64>) -> Complex<f64> {
        let lambda = mu.sqrt();
        let of_short_waves = (mu + self.cutoff).inv() * self.short_waves;
        if !gap.is_radial {
            return arc_tangent_ratio(lambda / self.cutoff.sqrt()) / (PI * self.cutoff.sqrt()) - of_short_waves;
        }
        let of_mesh = (mu.inv() * self.cutoff + 1.0).ln() / (2.0 * TAU) + of_short_waves;
        // Small cells tell the ring from a line. Its `I0 K0` adds these terms in `μ ρ²`.
        let lateness = (mu / self.cutoff + 1.0).inv();
        let of_ring = mu * lateness * (gap.ring * gap.ring / 2.0) * (of_mesh + lateness / (2.0 * TAU));
        bessel_ratio(lambda * gap.wall) / TAU - of_mesh - of_ring
    }
}

impl<'a> NearWells<'a> {
    /// `measures` are those that are lumped on each unknown.
    pub fn new(form: &'a Form, medium: &'a Medium, measures: &PerUnknown<f64>) -> Self {
        // What each well puts on each unknown, at a unit rate per measure.
        let mut loads: BTreeMap<(usize, u32), f64> = BTreeMap::new();
        for Connection { well, weights, gap, .. } in &form.connections {
            for &(node, weight) in weights {
                *loads.entry((*well, node)).or_default() += weight * gap.map_or(0.0, |gap| gap.measure);
            }
        }
        let local_mesh = |Connection { well, weights, gap, .. }: &Connection| {
            let rise = |node: u32| loads[&(*well, node)] / measures[UnknownId::new(node as usize)];
            let filling: f64 = weights.iter().map(|&(node, weight)| weight * rise(node)).sum();
            let least = weights.iter().map(|&(node, _)| rise(node).abs()).sum::<f64>() / (10 * weights.len()) as f64;
            Some(LocalMesh::new(gap.as_ref()?, filling.max(least)))
        };
        Self { form, medium, meshes: form.connections.iter().map(local_mesh).collect() }
    }

    /// `μ` of a connection at the rate `s`; 0 on the wall of a hole.
    pub fn squared_wave_number(&self, connection: &Connection, s: Complex<f64>) -> Complex<f64> {
        let measure = connection.gap.map_or(0.0, |gap| gap.measure);
        self.medium.admittance(&self.form.problem, connection.host, s) * measure / connection.host_conductance
    }

    /// The wells that are too wide for their cells at the rate `s`, once for each such connection.
    pub fn too_wide(&self, s: f64) -> impl Iterator<Item = usize> {
        let is_too_wide = move |connection: &&Connection| {
            let mu = self.squared_wave_number(connection, s.into()).re;
            let has_small_cells = |gap: &Gap| gap.is_radial && gap.cell_width < WIDE_WELL[0] * gap.wall;
            connection.gap.filter(has_small_cells).is_some_and(|gap| mu * gap.wall * gap.wall > WIDE_WELL[1])
        };
        self.form.connections.iter().filter(is_too_wide).map(|connection| connection.well)
    }

    /// Of each connection at the rate `s`.
    pub fn conductances(&self, s: Complex<f64>) -> Vec<Complex<f64>> {
        let conductance = |(number, connection): (usize, &Connection)| {
            let mu = self.squared_wave_number(connection, s);
            let (Some(gap), Some(mesh), true) = (connection.gap, self.meshes[number], mu != Complex::ZERO) else {
                return connection.conductance.into();
            };
            // The well's ends and nearby walls are felt only once the change has come as far as the mesh.
            let steady = connection.host_conductance / connection.conductance - gap.skin;
            let factor = (mu + mesh.cutoff * steady / gap.calibrated) / (mu + mesh.cutoff);
            (mesh.resistance(&gap, mu) * factor + gap.skin).inv() * connection.host_conductance
        };
        self.form.connections.iter().enumerate().map(conductance).collect()
    }
}

/// `atan(z) / z`, in the right half plane.
fn arc_tangent_ratio(z: Complex<f64>) -> Complex<f64> {
    if z.modulus() < 1e-4 {
        return -z * z / 3.0 + 1.0;
    }
    let turned = z * Complex::I;
    ((turned + 1.0).ln() - (-turned + 1.0).ln()) / (turned * 2.0)
}

/// `K0(z) / (z K1(z))` in the right half plane, to about 1e-8: by the series, or far out by Hankel's expansion.
fn bessel_ratio(z: Complex<f64>) -> Complex<f64> {
    if z.modulus() > 9.0 {
        let expansion = |order: f64| {
            let next = |term: &mut Complex<f64>, k: i32| {
                *term *= z.inv() * (4.0 * order * order - f64::from(2 * k - 1).powi(2)) / f64::from(8 * k);
                Some(*term)
            };
            (1..18).scan(Complex::ONE, next).sum::<Complex<f64>>() + 1.0
        };
        return expansion(0.0) / (z * expansion(1.0));
    }
    // K0 = Σ t_k (H_k - L), with t_k = (z/2)^2k / k!², the harmonic numbers H_k, and L = ln(z/2) + γ. And z K1 = -z K0′.
    let logarithm = (z / 2.0).ln() + EULER_GAMMA;
    let [mut k0, mut z_k1, mut term] = [0.0, 0.0, 1.0].map(Complex::<f64>::from);
    let mut harmonic = 0.0;
    for k in (0..30).map(f64::from) {
        k0 += term * (-logarithm + harmonic);
        z_k1 += term * ((logarithm - harmonic) * (2.0 * k) + 1.0);
        term *= z * z / (4.0 * (k + 1.0).powi(2));
        harmonic += 1.0 / (k + 1.0);
    }
    k0 / z_k1
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `K_n(z)` is the integral of `exp(-z cosh t) cosh(n t)`.
    #[test]
    fn the_ratio_of_bessel_functions_is_that_of_their_integrals() {
        for size in [1e-4, 0.3, 2.0, 8.9, 9.1, 40.0] {
            for angle in [0.0, 0.7, 1.25] {
                let z = Complex::new(0.0, angle).exp() * size;
                let integral = |order: f64| -> Complex<f64> {
                    let places = (0..20_000).map(|step| (f64::from(step) + 0.5) * 1e-3);
                    places.map(|t| (-z * (t.cosh() - 1.0)).exp() * (order * t).cosh()).sum()
                };
                let exact = integral(0.0) / (z * integral(1.0));
                assert!((bessel_ratio(z) / exact - 1.0).modulus() < 1e-6, "{z}");
            }
        }
    }

    #[test]
    fn late_the_resistance_is_the_calibrated_one() {
        for is_radial in [true, false] {
            for (calibrated, filling) in [(0.002, 1e-3), (0.9, 1e-3), (0.9, 1e-5), (1.5, 0.3)] {
                let gap = Gap { is_radial, wall: 0.1, ring: 0.1, cell_width: 9.0, measure: 1.0, calibrated, skin: 0.0 };
                let late = LocalMesh::new(&gap, filling).resistance(&gap, Complex::from(1e-22));
                assert!((late.re / calibrated - 1.0).abs() < 1e-8, "{is_radial}, {calibrated}, {filling}");
            }
        }
    }
}
