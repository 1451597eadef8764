//! From Laplace's transform of a response back to time.
//!
//! The response to a unit step, a time `τ` after it, is `Re Σ_k w_k H(z_k) exp(z_k τ) / z_k`. That is the trapezoidal
//! rule on a hyperbola around the negative axis (Weideman and Trefethen, 2007). One hyperbola serves a decade of `τ` and
//! the factor of 2 below it, to about 1e-9. A signal that is linear between its knots is a sum of ramps.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use nalgebra::Complex;

/// On the upper half of a hyperbola. The lower half has their conjugates.
const NODES: usize = 33;
/// The longest lag that a hyperbola serves, over the shortest.
const SPAN: f64 = 20.0;
/// Between its asymptotes and the imaginary axis.
const ANGLE: f64 = 1.0;

/// The rates `z_k` for lags up to `10^decade`, each with `w_k / z_k`.
fn hyperbola(decade: i32) -> [(Complex<f64>, Complex<f64>); NODES] {
    let opening = 4.0 * ANGLE - PI;
    let length = (((PI - 2.0 * ANGLE) * SPAN + opening) / (opening * ANGLE.sin())).acosh();
    let spacing = length / (NODES - 1) as f64;
    let scale = PI * opening / spacing / 10f64.powi(decade);
    std::array::from_fn(|node| {
        let angle = Complex::new(-ANGLE, node as f64 * spacing);
        let rate = (angle.sin() + 1.0) * scale;
        let halves = if node == 0 { 1.0 } else { 2.0 };
        (rate, angle.cos() * (halves * spacing * scale / TAU) / rate)
    })
}

/// The hyperbolas of one decade, and for each time the factor of `H` at each of its rates.
struct Decade {
    nodes: [(Complex<f64>, Complex<f64>); NODES],
    factors: Vec<[Complex<f64>; NODES]>,
}

/// One signal's responses at some times, as sums over values of `H`.
pub struct Convolution {
    decades: BTreeMap<i32, Decade>,
    time_count: usize,
}

impl Convolution {
    /// The signal has these `values` at its `knots`, and is 0 at the first.
    pub fn new(knots: &[f64], values: &[f64], times: &[f64]) -> Self {
        let mut convolution = Self { decades: BTreeMap::new(), time_count: times.len() };
        for (&[start, end], &[from, to]) in knots.array_windows().zip(values.array_windows()) {
            if from == to {
                continue;
            }
            let duration = end - start;
            let slope = (to - from) / duration;
            for (number, &time) in times.iter().enumerate().filter(|(_, time)| **time > start) {
                let [longest, shortest] = [time - start, time - end];
                if shortest >= longest / 2.0 {
                    // The two ramps nearly cancel, so their difference is taken before it is rounded.
                    convolution.add(number, longest, |z| (z * shortest).exp() * exp_m1(z * duration) * slope / z);
                    continue;
                }
                convolution.add(number, longest, |z| (z * longest).exp() * slope / z);
                if shortest > 0.0 {
                    convolution.add(number, shortest, |z| -(z * shortest).exp() * slope / z);
                }
            }
        }
        convolution
    }

    fn add(&mut self, time: usize, lag: f64, kernel: impl Fn(Complex<f64>) -> Complex<f64>) {
        let number = lag.log10().ceil() as i32;
        let new = || Decade { nodes: hyperbola(number), factors: vec![[Complex::ZERO; NODES]; self.time_count] };
        let Decade { nodes, factors } = self.decades.entry(number).or_insert_with(new);
        for (factor, &(rate, weight)) in factors[time].iter_mut().zip(&*nodes) {
            *factor += weight * kernel(rate);
        }
    }

    /// For each time, `count` responses, whose transforms `H` a function gives.
    pub fn responses(&self, count: usize, transfer: impl Fn(Complex<f64>) -> Vec<Complex<f64>>) -> Vec<Vec<f64>> {
        let mut responses = vec![vec![0.0; count]; self.time_count];
        for Decade { nodes, factors } in self.decades.values() {
            for (node, &(rate, _)) in nodes.iter().enumerate() {
                let transforms = transfer(rate);
                for (at_time, factors) in responses.iter_mut().zip(factors) {
                    for (response, transform) in at_time.iter_mut().zip(&transforms) {
                        *response += (factors[node] * transform).re;
                    }
                }
            }
        }
        responses
    }
}

/// `exp(z) - 1`, with all its digits near 0.
fn exp_m1(z: Complex<f64>) -> Complex<f64> {
    let half_sine = (z.im / 2.0).sin();
    Complex::new(z.re.exp_m1() * z.im.cos() - 2.0 * half_sine * half_sine, z.re.exp() * z.im.sin())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_and_ramps_have_their_closed_forms_over_ten_decades() {
        let times: Vec<f64> = (0..40).map(|step| 1e-3 * 1.8f64.powi(step)).collect();
        let transfer = |s: Complex<f64>| vec![(s + 1.0).inv(), s.sqrt().inv(), s.sqrt()];
        let step = Convolution::new(&[0.0, 1e-15], &[0.0, 1.0], &times).responses(3, transfer);
        let ramp = Convolution::new(&[0.0, 2.0], &[0.0, 2.0], &times).responses(3, transfer);
        for (number, &time) in times.iter().enumerate() {
            let exact = [-(-time).exp_m1(), 2.0 * (time / PI).sqrt(), 1.0 / (PI * time).sqrt()];
            for (found, exact) in step[number].iter().zip(exact) {
                assert!((found / exact - 1.0).abs() < 1e-6, "{time}: {found} is not {exact}");
            }
            let rising = |time: f64| 4.0 / 3.0 * time.max(0.0).powf(1.5) / PI.sqrt();
            assert!((ramp[number][1] / (rising(time) - rising(time - 2.0)) - 1.0).abs() < 1e-6, "{time}");
        }
    }
}
