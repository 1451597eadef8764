//! How fast the iteration's sparse kernels move memory, beside a plain triad in the same process.

use super::amg::Smoother;
use super::{Matrix, parallel};
use crate::progress::timed;

/// Bytes per second, counting each array once for each time that a kernel goes through it.
#[derive(serde::Serialize)]
pub struct Bandwidth {
    triad: f64,
    product: f64,
    smoother: f64,
}

impl Bandwidth {
    /// The kernels take turns, so they meet the same load on the machine and none finds its data in
    /// cache. Each figure is the median of its rounds.
    pub fn of(matrix: &Matrix) -> Self {
        // Far beyond any cache.
        const LENGTH: usize = 1 << 25;
        const ROUNDS: usize = 51;
        let [mut a, b, c] = [1.0, 2.0, 3.0].map(|value| vec![value; LENGTH]);
        let mut triad_rate = || rate(3 * size_of::<f64>() * LENGTH, || triad(&mut a, &b, &c));
        let smoother = Smoother::new(matrix, &vec![false; matrix.rows()], true);
        let rhs = smoother.arrange(&matrix.diagonal());
        let mut x = smoother.zeros();
        let mut smoothed = smoother.zeros();
        let mut residual = smoother.zeros();

        let mut triads = Vec::new();
        let mut smoothings = Vec::new();
        let mut products = Vec::new();
        for _ in 0..ROUNDS {
            let before = triad_rate();
            smoothings.push(rate(smoother.smoothing_bytes(), || {
                smoother.forward(&rhs, None, &mut smoothed);
                smoother.residual(&smoothed, &mut residual);
                smoother.backward(&rhs, &smoothed, &mut x);
            }));
            triads.push((before + triad_rate()) / 2.0);
            products.push(rate(smoother.product_bytes(), || _ = smoother.energy(&x, &mut residual)));
        }
        Self { triad: median(triads), product: median(products), smoother: median(smoothings) }
    }
}

/// `a = b + 3 c`.
fn triad(a: &mut [f64], b: &[f64], c: &[f64]) {
    const PIECE: usize = 1 << 16;
    parallel::map(a.chunks_mut(PIECE).zip(b.chunks(PIECE)).zip(c.chunks(PIECE)), |((a, b), c)| {
        for ((a, b), c) in a.iter_mut().zip(b).zip(c) {
            *a = b + 3.0 * c;
        }
    });
    std::hint::black_box(a);
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values[values.len() / 2]
}

fn rate(bytes: usize, kernel: impl FnOnce()) -> f64 {
    let mut seconds = 0.0;
    timed(&mut seconds, kernel);
    bytes as f64 / seconds
}
