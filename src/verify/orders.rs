//! Observed orders of convergence. A mesh's size is its number of cells to the power -1/d.

/// The slope of the least-squares line through `(size, error)` on logarithmic axes.
pub fn slope(points: &[[f64; 2]]) -> Option<f64> {
    let logs: Vec<[f64; 2]> = points.iter().map(|point| point.map(f64::ln)).collect();
    let mean = |axis: usize| logs.iter().map(|point| point[axis]).sum::<f64>() / logs.len() as f64;
    let moment = |axis: usize| logs.iter().map(|point| (point[0] - mean(0)) * (point[axis] - mean(axis))).sum::<f64>();
    Some(moment(1) / moment(0)).filter(|slope| slope.is_finite())
}

/// What three values on ever finer meshes say about their limit.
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
        let ([middle, before], [fine, finest]) = (points[points.len() - 2], points[points.len() - 1]);
        let change = finest - before;
        if change.abs() <= noise {
            return Self { finest, order: None, extrapolated: Some(finest), error: change.abs() };
        }
        let order = points.len().checked_sub(3).map(|k| points[k]).and_then(|[coarse, first]| {
            // The ratio of successive changes grows with the order, so bisection finds it.
            let excess = |order: f64| {
                ((coarse / middle).powf(order) - 1.0) / (1.0 - (fine / middle).powf(order)) - (before - first) / change
            };
            let bisect = |[low, high]: [f64; 2], _| {
                if excess((low + high) / 2.0) < 0.0 { [(low + high) / 2.0, high] } else { [low, (low + high) / 2.0] }
            };
            (excess(0.1) < 0.0 && excess(10.0) > 0.0).then(|| (0..50).fold([0.1, 10.0], bisect)[0])
        });
        let remainder = order.map(|order| change / ((middle / fine).powf(order) - 1.0));
        Self {
            finest,
            order,
            extrapolated: remainder.map(|remainder| finest + remainder),
            error: remainder.unwrap_or(change).abs(),
        }
    }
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
