//! Observed orders of convergence. A mesh's size is its number of cells to the power -1/d.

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

/// What three values on ever finer meshes say about their limit, if they follow
/// `value = limit + C size^order`.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Richardson {
    pub finest: f64,
    /// These are missing unless the values converge monotonically.
    pub order: Option<f64>,
    pub extrapolated: Option<f64>,
    /// The finest value's distance from the extrapolated one, or else from the one before.
    pub error: f64,
}

impl Richardson {
    /// From the last three `(size, value)`, of which there must be two or more. Changes below
    /// `noise` count as none.
    pub fn of(points: &[[f64; 2]], noise: f64) -> Self {
        let [middle, before] = points[points.len() - 2];
        let [fine, finest] = points[points.len() - 1];
        let change = finest - before;
        if change.abs() <= noise {
            return Self { finest, order: None, extrapolated: Some(finest), error: change.abs() };
        }
        let order = match *points {
            [.., [coarse, first], _, _] => order_from_changes([coarse, middle, fine], (before - first) / change),
            _ => None,
        };
        let remainder = order.map(|order| change / ((middle / fine).powf(order) - 1.0));
        Self {
            finest,
            order,
            extrapolated: remainder.map(|remainder| finest + remainder),
            error: remainder.unwrap_or(change).abs(),
        }
    }
}

/// The order, from 0.1 to 10, at which the first change between three sizes is `ratio` times the second.
fn order_from_changes([coarse, middle, fine]: [f64; 3], ratio: f64) -> Option<f64> {
    // This grows with the order, so bisection finds it.
    let ratio_at = |order: f64| ((coarse / middle).powf(order) - 1.0) / (1.0 - (fine / middle).powf(order));
    let mut low = 0.1;
    let mut high = 10.0;
    let is_bracketed = ratio_at(low) < ratio && ratio < ratio_at(high);
    if !is_bracketed {
        return None;
    }
    for _ in 0..50 {
        let order = (low + high) / 2.0;
        if ratio_at(order) < ratio {
            low = order;
        } else {
            high = order;
        }
    }
    Some(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_gives_back_its_order_and_limit() {
        let sizes = [0.3, 0.17, 0.06];
        assert!((slope(&sizes.map(|h: f64| [h, 5.0 * h.powf(1.7)])).unwrap() - 1.7).abs() < 1e-12);
        let estimate = Richardson::of(&sizes.map(|h: f64| [h, 2.0 - 5.0 * h.powf(1.3)]), 0.0);
        assert!((estimate.order.unwrap() - 1.3).abs() < 1e-10 && (estimate.extrapolated.unwrap() - 2.0).abs() < 1e-10);
        assert!(Richardson::of(&[[4.0, 1.0], [2.0, 2.0], [1.0, 1.5]], 0.0).extrapolated.is_none());
    }
}
