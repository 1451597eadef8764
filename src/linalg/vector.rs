//! Parallel vector operations whose results do not depend on the number of threads.

use super::parallel;

/// Entries in one task.
const TASK: usize = 1 << 13;

/// A dot product in eight interleaved sums, which the compiler turns into vector instructions.
#[inline]
fn serial_dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_lanes, a_rest) = a.as_chunks::<8>();
    let (b_lanes, b_rest) = b.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[inline]
fn serial_largest(values: &[f64]) -> f64 {
    let larger = |a: f64, b: f64| if b.abs() > a { b.abs() } else { a };
    let (lanes, rest) = values.as_chunks::<8>();
    let mut peaks = [0.0; 8];
    for lane in lanes {
        for k in 0..8 {
            peaks[k] = larger(peaks[k], lane[k]);
        }
    }
    peaks.iter().chain(rest).copied().fold(0.0, larger)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    parallel::map(a.chunks(TASK).zip(b.chunks(TASK)), |(a, b)| serial_dot(a, b)).iter().sum()
}

/// The largest magnitude.
pub fn largest(values: &[f64]) -> f64 {
    serial_largest(&parallel::map(values.chunks(TASK), serial_largest))
}

/// Sets each `target[i]` to `rule(target[i], other[i])`.
pub fn update(target: &mut [f64], other: &[f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
    parallel::map(target.chunks_mut(TASK).zip(other.chunks(TASK)), |(target, other)| {
        for (target, &other) in target.iter_mut().zip(other) {
            *target = rule(*target, other);
        }
    });
}

/// In one pass, moves `x` by `step` times the direction, and then makes the direction the correction plus
/// `keep` times itself. Returns the largest magnitudes in `x` and in the correction.
pub fn advance(x: &mut [f64], direction: &mut [f64], correction: &[f64], step: f64, keep: f64) -> [f64; 2] {
    let pieces = x.chunks_mut(TASK).zip(direction.chunks_mut(TASK)).zip(correction.chunks(TASK));
    let peaks = parallel::map(pieces, |((x, direction), correction)| {
        for ((x, direction), correction) in x.iter_mut().zip(direction).zip(correction) {
            *x += step * *direction;
            *direction = correction + keep * *direction;
        }
        [serial_largest(x), serial_largest(correction)]
    });
    peaks.iter().fold([0.0; 2], |a: [f64; 2], b| [a[0].max(b[0]), a[1].max(b[1])])
}
