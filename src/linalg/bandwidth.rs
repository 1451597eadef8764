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
        let mut triad = || {
            let parts = a.chunks_mut(1 << 16).zip(b.chunks(1 << 16)).zip(c.chunks(1 << 16));
            parallel::map(parts, |((a, b), c)| a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| *a = b + 3.0 * c));
            std::hint::black_box(&a);
        };
        let sliced = Smoother::new(matrix, &vec![false; matrix.rows()], true);
        let (rhs, [product_bytes, smoother_bytes]) = (sliced.arrange(&matrix.diagonal()), sliced.bytes());
        let [mut x, mut smoothed, mut residual] = [(); 3].map(|()| sliced.zeros());
        let round = |_| {
            let before = rate(24 * LENGTH, &mut triad);
            let smoother = rate(smoother_bytes, || {
                sliced.forward(&rhs, None, &mut smoothed);
                sliced.residual(&smoothed, &mut residual);
                sliced.backward(&rhs, &smoothed, &mut x);
            });
            let between = rate(24 * LENGTH, &mut triad);
            [(before + between) / 2.0, rate(product_bytes, || _ = sliced.energy(&x, &mut residual)), smoother]
        };
        let mut rounds: Vec<[f64; 3]> = (0..ROUNDS).map(round).collect();
        let [triad, product, smoother] =
            [0, 1, 2].map(|k| rounds.select_nth_unstable_by(ROUNDS / 2, |a, b| a[k].total_cmp(&b[k])).1[k]);
        Self { triad, product, smoother }
    }
}

fn rate(bytes: usize, kernel: impl FnOnce()) -> f64 {
    let mut seconds = 0.0;
    timed(&mut seconds, kernel);
    bytes as f64 / seconds
}
