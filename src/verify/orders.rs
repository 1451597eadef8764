//! Observed orders of convergence. A mesh's size is its number of cells to the power -1/d.

/// What the paper proves of every scheme in the L2 norms, for a smooth solution on regular meshes.
pub const PROVED_ORDER: f64 = 1.0;
/// How far an observed order may fall short of the proved one.
pub const ORDER_MARGIN: f64 = 0.2;
/// The least ratio of two meshes' sizes at which their difference outweighs the scatter between meshes.
pub const LEAST_REFINEMENT: f64 = 1.25;

/// The slope of the least-squares line through `(size, error)` on logarithmic axes.
pub fn slope(points: &[[f64; 2]]) -> Option<f64> {
    let log_sizes = centred_logarithms(points.iter().map(|[size, _]| *size));
    let log_errors = centred_logarithms(points.iter().map(|[_, error]| *error));
    let covariance: f64 = log_sizes.iter().zip(&log_errors).map(|(x, y)| x * y).sum();
    let variance: f64 = log_sizes.iter().map(|x| x * x).sum();
    Some(covariance / variance).filter(|slope| slope.is_finite())
}

/// The logarithms of some values, less their mean.
fn centred_logarithms(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let logarithms: Vec<f64> = values.map(f64::ln).collect();
    let mean = logarithms.iter().sum::<f64>() / logarithms.len() as f64;
    logarithms.iter().map(|logarithm| logarithm - mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_gives_back_its_order() {
        let points = [0.3, 0.17, 0.06].map(|size: f64| [size, 5.0 * size.powf(1.7)]);
        assert!((slope(&points).unwrap() - 1.7).abs() < 1e-12);
    }
}
