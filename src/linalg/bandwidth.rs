//! How fast the sparse kernels move memory, beside a plain triad in the same process.

use rayon::prelude::*;

use super::Matrix;
use super::amg::Smoother;

/// Bytes per second, counting only the traffic that cannot be avoided.
#[derive(serde::Serialize)]
pub struct Bandwidth {
    triad: f64,
    product: f64,
    smoother: f64,
}

fn best_rate(bytes: usize, mut kernel: impl FnMut()) -> f64 {
    let rate = |_| {
        let mut seconds = 0.0;
        crate::progress::timed(&mut seconds, &mut kernel);
        bytes as f64 / seconds
    };
    (0..20).map(rate).fold(0.0, f64::max)
}

impl Bandwidth {
    pub fn of(matrix: &Matrix) -> Self {
        // Far beyond any cache.
        const LENGTH: usize = 1 << 25;
        let [mut a, b, c] = [1.0, 2.0, 3.0].map(|value| vec![value; LENGTH]);
        let triad = best_rate(24 * LENGTH, || {
            let parts = (a.par_chunks_mut(1 << 16), b.par_chunks(1 << 16), c.par_chunks(1 << 16)).into_par_iter();
            parts.for_each(|(a, b, c)| a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| *a = b + 3.0 * c));
            std::hint::black_box(&a);
        });
        let (rhs, [mut x, mut work]) = (matrix.diagonal(), [(); 2].map(|()| vec![1.0; matrix.rows()]));
        let product = best_rate(12 * matrix.entries() + 20 * matrix.rows(), || matrix.multiply(&x, &mut work));
        let mut smoother = Smoother::new(matrix, &rhs, &vec![false; matrix.rows()]);
        let smoother = best_rate(smoother.bytes(), || {
            smoother.forward(&rhs, &mut x, &mut work, true);
            smoother.backward(&rhs, &mut x, &mut work);
        });
        Self { triad, product, smoother }
    }
}
