//! The thin layer of rock that answers a change at a wall. Pressure, heat and solute share it.
//!
//! A change enters the rock to the depth `√(D t)`, which may be far less than a cell. At the rate `s` of Laplace's
//! transform, a wall of area `A` on deep rock of conductivity `k` and capacity `c` takes in `a √s` for a unit of change.
//! `a = A √(k c)` is its *effusivity*. Reservoirs of capacity `C_j` that follow the wall at the rates `ω_j` do the same:
//!
//! ```text
//! a √s = Σ_j C_j s ω_j / (s + ω_j)        with the conductances   C_j ω_j = (2a / π) Δ√ω
//! ```
//!
//! A mesh has the slow ones already: early on, it takes in `G`, the conductance from the wall to its first nodes. A
//! *layer* is the others. It is exact early, and changes nothing of a steady state. Its *shape* is one of these:
//!
//! | Shape | Is |
//! |---|---|
//! | chain | what a row of equal cells lacks of `a √s`. Its capacity is `a² / 2G`, that of half a cell |
//! | slab | a block between two walls, with no node inside |
//! | coated | endless rock that is not meshed, behind a resistance |

use std::f64::consts::{FRAC_2_PI, LN_2};

use nalgebra::Complex;
use smallvec::SmallVec;

/// A face between two rocks is a wall for the slower one, if their diffusivities differ by this factor.
pub const CONTRAST: f64 = 10.0;
/// Rates reach this factor beyond those that a run can see, on either side.
const MARGIN: f64 = 50.0;
/// Shapes are tabulated for this many doublings of the rate beyond that.
const SPARE_SHAPES: i32 = 12;
/// And summed over this many.
const SPARE_RATES: i32 = 48;

/// Some of a [`Spectrum`]'s shapes, each with the effusivity that has it.
pub type Layer = SmallVec<[(usize, f64); 4]>;

/// The rates of the reservoirs, each twice the last, and the shapes that layers are blended from.
pub struct Spectrum {
    pub rates: Vec<f64>,
    /// The capacity at each rate, for a unit of effusivity.
    shapes: Vec<Vec<f64>>,
    chains: Family,
    slabs: Family,
    coated: Family,
}

/// Shapes of one kind, each with its *depth*, in rising order. That is the capacity over the effusivity, or for a coated
/// shape the effusivity times the resistance.
#[derive(Default)]
struct Family(Vec<(f64, usize)>);

impl Family {
    /// A depth beyond the last has the last shape.
    fn blend(&self, depth: f64, effusivity: f64) -> Layer {
        let above = self.0.partition_point(|&(own, _)| own < depth).clamp(1, self.0.len() - 1);
        let [(low, shallow), (high, deep)] = [self.0[above - 1], self.0[above]];
        let share = ((depth - low) / (high - low)).min(1.0);
        if share < 0.0 {
            // So thin a layer follows at once, and only its capacity counts.
            return Layer::from_slice(&[(shallow, effusivity * depth / low)]);
        }
        Layer::from_slice(&[(shallow, effusivity * (1.0 - share)), (deep, effusivity * share)])
    }
}

/// The conductance of a chain's reservoirs up to the rate `root²`. `cut` is `G / a`.
fn chain_below(root: f64, cut: f64) -> f64 {
    let sine = (root / (2.0 * cut)).min(1.0);
    if sine < 1e-3 {
        // The difference below would be lost in rounding.
        return FRAC_2_PI * cut * sine.powi(3) / 3.0;
    }
    FRAC_2_PI * (root - cut * (sine * (1.0 - sine * sine).sqrt() + sine.asin()))
}

/// A slab's slowest reservoir has the rate `cut²`, and the conductance of all up to four times that.
fn slab_below(root: f64, cut: f64) -> f64 {
    if root < cut { 0.0 } else { FRAC_2_PI * root.max(2.0 * cut) }
}

/// `cut` is the coat's conductance over the effusivity.
fn coated_below(root: f64, cut: f64) -> f64 {
    FRAC_2_PI * cut * (root / cut).atan()
}

impl Spectrum {
    /// For a run that sees changes over times from `shortest` to `longest`.
    pub fn new(shortest: f64, longest: f64) -> Self {
        let slowest = 1.0 / (MARGIN * longest);
        let count = (MARGIN / shortest / slowest).log2().ceil() as i32 + 1;
        let rates = (0..count).map(|bin| slowest * 2f64.powi(bin)).collect();
        let mut spectrum = Self {
            rates,
            shapes: Vec::new(),
            chains: Family::default(),
            slabs: Family::default(),
            coated: Family::default(),
        };
        for bin in (-SPARE_SHAPES..count + SPARE_SHAPES).rev() {
            let cut = (slowest * 2f64.powi(bin)).sqrt();
            // Chains are the usual layers, so they are tabulated twice as finely.
            for cut in [cut * 2f64.powf(0.25), cut] {
                let chain = spectrum.add_shape(|root| chain_below(root, cut));
                spectrum.chains.0.push(chain);
            }
            let slab = spectrum.add_shape(|root| slab_below(root, cut));
            spectrum.slabs.0.push(slab);
            let (_, coated) = spectrum.add_shape(|root| coated_below(root, cut));
            spectrum.coated.0.push((1.0 / cut, coated));
        }
        spectrum
    }

    /// Returns its whole capacity and its number. Slower reservoirs than the slowest add their conductance to that one,
    /// and faster ones than the fastest their capacity.
    fn add_shape(&mut self, conductance_below: impl Fn(f64) -> f64) -> (f64, usize) {
        // This turns the integral over a bin into the trapezoidal rule in `ln ω`, which is exact for `√s` to 1e-11.
        let to_trapezoid = (LN_2 / 4.0) / (LN_2 / 4.0).sinh();
        let last = self.rates.len() as i32 - 1;
        let mut capacities = vec![0.0; self.rates.len()];
        let mut whole = 0.0;
        for bin in -SPARE_RATES..=last + SPARE_RATES {
            let rate = self.rates[0] * 2f64.powi(bin);
            let [low, high] = [-0.25, 0.25].map(|side| conductance_below(rate.sqrt() * 2f64.powf(side)));
            let conductance = to_trapezoid * (high - low).max(0.0);
            capacities[bin.clamp(0, last) as usize] += conductance / rate.max(self.rates[0]);
            whole += conductance / rate;
        }
        self.shapes.push(capacities);
        (whole, self.shapes.len() - 1)
    }

    /// The capacity that the layer of a wall should have, if the rock there has that much.
    pub fn wanted_capacity(effusivity: f64, conductance: f64) -> f64 {
        if conductance > 0.0 { effusivity * effusivity / (2.0 * conductance) } else { f64::INFINITY }
    }

    /// The layer of a wall from which the mesh conducts `G` into the rock. With less than the capacity that it wants, a
    /// part of the wall is on a slab.
    pub fn beside_mesh(&self, effusivity: f64, conductance: f64, capacity: f64) -> Layer {
        let depth = capacity / effusivity;
        let on_chain = (capacity / Self::wanted_capacity(effusivity, conductance)).min(1.0);
        let mut layer = self.chains.blend(depth, effusivity * on_chain);
        layer.extend(self.slabs.blend(depth, effusivity * (1.0 - on_chain)));
        layer.retain(|(_, own)| *own > 0.0);
        layer
    }

    /// The layer of endless rock that is not meshed. The `coat` is the conductance of the way to it, and may be infinite.
    pub fn endless(&self, effusivity: f64, coat: f64) -> Layer {
        let (thinnest, _) = self.coated.0[0];
        let (thickest, _) = self.coated.0[self.coated.0.len() - 1];
        let depth = (effusivity / coat).max(thinnest);
        self.coated.blend(depth, effusivity * (thickest / depth).min(1.0))
    }

    /// Of a layer's reservoirs.
    pub fn capacities(&self, layer: &Layer) -> impl Iterator<Item = f64> {
        (0..self.rates.len()).map(move |bin| layer.iter().map(|&(shape, own)| own * self.shapes[shape][bin]).sum())
    }

    /// What each shape takes in at the rate `s`, for a unit of effusivity.
    pub fn admittances(&self, s: Complex<f64>) -> Vec<Complex<f64>> {
        let of_rates: Vec<Complex<f64>> = self.rates.iter().map(|&rate| s * rate / (s + rate)).collect();
        self.shapes.iter().map(|shape| of_rates.iter().zip(shape).map(|(own, share)| own * share).sum()).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn admittance(spectrum: &Spectrum, layer: &Layer, s: f64) -> f64 {
        let of_shapes = spectrum.admittances(s.into());
        layer.iter().map(|&(shape, own)| own * of_shapes[shape].re).sum()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(60))]

        /// The rock has a conductivity and a capacity of 1, and so a diffusivity of 1.
        #[test]
        fn each_shape_has_its_closed_form(rate_exponent in -6.0..0.0, length_exponent in -3.0..6.0) {
            let spectrum = Spectrum::new(1.0, 1e6);
            let [s, length] = [rate_exponent, length_exponent].map(|exponent| 10f64.powf(exponent));
            let x = length * s.sqrt();

            // Nodes `length` apart take in `(√(x² + x⁴/4) - x²/2) / length` behind the first.
            let of_mesh = x / ((1.0 + x * x / 4.0).sqrt() + x / 2.0) / length;
            let chain = admittance(&spectrum, &spectrum.beside_mesh(1.0, 1.0 / length, length / 2.0), s);
            prop_assert!(((chain + of_mesh) / s.sqrt() - 1.0).abs() < 0.01);

            let slab = admittance(&spectrum, &spectrum.beside_mesh(1.0, 0.0, length), s);
            prop_assert!((slab / (s.sqrt() * x.tanh()) - 1.0).abs() < 0.03);

            let coated = admittance(&spectrum, &spectrum.endless(1.0, 1.0 / length), s);
            prop_assert!((coated * (1.0 / s.sqrt() + length) - 1.0).abs() < 0.04);
            let bare = admittance(&spectrum, &spectrum.endless(1.0, f64::INFINITY), s);
            prop_assert!((bare / s.sqrt() - 1.0).abs() < 0.003);
        }

        #[test]
        fn a_layer_that_fills_in_time_has_the_capacity_that_it_was_given(exponent in -6.0..1.0, share in 0.0..2.0) {
            let spectrum = Spectrum::new(1.0, 1e6);
            let capacity = 10f64.powf(exponent);
            let layer = spectrum.beside_mesh(1.0, share / (2.0 * capacity), capacity);
            prop_assert!((spectrum.capacities(&layer).sum::<f64>() / capacity - 1.0).abs() < 1e-3);
        }
    }
}
