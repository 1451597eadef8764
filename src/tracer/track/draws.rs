//! One particle's random numbers.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

/// The particles share out the interval from 0 to 1 evenly, and each makes its first choices with a number from
/// its own part, its *stratum*. That covers an inlet far more evenly than chance would.
pub struct Draws {
    generator: ChaCha8Rng,
    /// The number for the next choice, and the width of its stratum.
    stratified: Option<(f64, f64)>,
}

impl Draws {
    /// Each particle has its own stream, so none depends on another, or on the threads.
    pub fn new(seed: u64, particle: usize) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(particle as u64);
        Self { generator, stratified: None }
    }

    pub fn stratify(&mut self, stratum: usize, count: usize) {
        let within: f64 = self.generator.random();
        self.stratified = Some(((stratum as f64 + within) / count as f64, 1.0 / count as f64));
    }

    fn uniform(&mut self) -> f64 {
        match self.stratified.take() {
            Some((number, _)) => number,
            None => self.generator.random(),
        }
    }

    /// One of some positive rates, in proportion to them, from their running `sums`.
    pub fn choose(&mut self, sums: &[f64]) -> usize {
        let total = sums[sums.len() - 1];
        let width = self.stratified.map(|(_, width)| width);
        let mark = self.uniform() * total;
        let choice = sums.partition_point(|&sum| sum <= mark).min(sums.len() - 1);
        if let Some(width) = width {
            // Where the mark fell within the chosen rate is a uniform number again.
            let before = if choice == 0 { 0.0 } else { sums[choice - 1] };
            let rate = sums[choice] - before;
            let wider = width * total / rate;
            self.stratified = (wider < 1.0).then_some((((mark - before) / rate).min(1.0), wider));
        }
        choice
    }

    /// The barycentric coordinates of a uniform point in a simplex with so many corners.
    pub fn point_in(&mut self, corners: usize) -> [f64; 4] {
        let mut weights = [0.0; 4];
        let mut rest = 1.0;
        for (corner, weight) in weights[..corners - 1].iter_mut().enumerate() {
            let kept = self.uniform().powf(1.0 / (corners - 1 - corner) as f64);
            *weight = rest * (1.0 - kept);
            rest *= kept;
        }
        weights[corners - 1] = rest;
        weights
    }

    /// With a mean of 1.
    pub fn exponential(&mut self) -> f64 {
        self.generator.sample(Exp1)
    }

    pub fn normal(&mut self) -> f64 {
        self.generator.sample(StandardNormal)
    }
}
