//! What ever finer meshes say about the true rates and mean pressures, where no exact solution is known.

use serde::Serialize;

use super::orders::LEAST_REFINEMENT;

/// Rates and means converge at order 2 at best, and at 1 near a fracture's tip. An observed order far from
/// those says that the meshes are too coarse for one power of the size to describe the error.
const PLAUSIBLE_ORDERS: [f64; 2] = [0.5, 2.5];

/// A number that a solution gives.
#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    /// The rate out through a named boundary.
    Outflow(String),
    /// The mean pressure on a named boundary.
    BoundaryPressure(String),
    /// The mean pressure of the cells, by volume.
    MatrixPressure,
    /// The rate from a named well into the rock.
    WellRate(String),
    /// The pressure at the first point of a named well.
    WellPressure(String),
}

impl Quantity {
    pub fn is_rate(&self) -> bool {
        matches!(self, Self::Outflow(_) | Self::WellRate(_))
    }

    /// What it is, wherever that is.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Outflow(_) => "outflow",
            Self::BoundaryPressure(_) | Self::MatrixPressure => "mean pressure",
            Self::WellRate(_) => "well rate",
            Self::WellPressure(_) => "well pressure",
        }
    }

    pub fn place(&self) -> &str {
        match self {
            Self::Outflow(name) | Self::BoundaryPressure(name) => name,
            Self::WellRate(name) | Self::WellPressure(name) => name,
            Self::MatrixPressure => "(matrix)",
        }
    }
}

impl std::fmt::Display for Quantity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.kind(), self.place())
    }
}

/// Bounds on the true values, from one of the meshes.
pub struct Enclosed {
    pub cells: usize,
    pub is_guaranteed: bool,
    pub intervals: Vec<(Quantity, [f64; 2])>,
}

impl Enclosed {
    pub fn kind(&self) -> &'static str {
        if self.is_guaranteed { "guaranteed" } else { "estimated" }
    }

    pub(super) fn interval(&self, quantity: &Quantity) -> Option<[f64; 2]> {
        self.intervals.iter().find(|(known, _)| known == quantity).map(|(_, interval)| *interval)
    }
}

/// Why a limit is not extrapolated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Doubt {
    TwoLevels,
    HardlyRefined,
    NotMonotone,
    ImplausibleOrder,
    OutsideBounds,
}

impl Doubt {
    pub fn reason(self) -> &'static str {
        match self {
            Self::TwoLevels => "that takes three levels",
            Self::HardlyRefined => "the number of cells grows too little from level to level",
            Self::NotMonotone => "the values do not move one way",
            Self::ImplausibleOrder => "the observed order is implausible",
            Self::OutsideBounds => "the result would contradict the bounds",
        }
    }
}

/// What an [`Estimate`]'s error is the finest value's distance from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    Extrapolation,
    /// The farther end of the interval.
    Bounds,
    /// The value before, which says little of the true error.
    LastChange,
}

/// What is known of a quantity's limit. A field's name is its JSON key.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Estimate {
    pub finest: f64,
    pub order: Option<f64>,
    pub extrapolated: Option<f64>,
    pub error: f64,
    pub basis: Basis,
    pub doubt: Option<Doubt>,
}

impl Estimate {
    /// Richardson's method: the last three `(size, value)` are taken to follow `value = limit + C size^order`.
    /// Changes below `noise` count as none. `None` for fewer than two points.
    pub(super) fn extrapolate(points: &[[f64; 2]], noise: f64) -> Option<Self> {
        let [.., [middle, before], [fine, finest]] = *points else { return None };
        let change = finest - before;
        let settled = Self {
            finest,
            order: None,
            extrapolated: Some(finest),
            error: change.abs(),
            basis: Basis::Extrapolation,
            doubt: None,
        };
        if change.abs() <= noise {
            return Some(settled);
        }
        Some(match observed_order(points) {
            Ok(order) => {
                let remainder = change / ((middle / fine).powf(order) - 1.0);
                Self { order: Some(order), extrapolated: Some(finest + remainder), error: remainder.abs(), ..settled }
            }
            Err(doubt) => Self { extrapolated: None, basis: Basis::LastChange, doubt: Some(doubt), ..settled },
        })
    }

    /// Holds an extrapolation to a guaranteed interval: one that misses by less than half its own correction
    /// moves to the nearer end, and any other is withdrawn. Without one, the interval gives the error.
    pub(super) fn within(mut self, [low, high]: [f64; 2], is_guaranteed: bool, noise: f64) -> Self {
        if let Some(limit) = self.extrapolated {
            let nearest = limit.max(low).min(high);
            let miss = (limit - nearest).abs();
            if !is_guaranteed || miss <= noise {
                return self;
            }
            if miss <= 0.5 * self.error {
                return Self { extrapolated: Some(nearest), error: (self.finest - nearest).abs(), ..self };
            }
            self = Self { order: None, extrapolated: None, doubt: Some(Doubt::OutsideBounds), ..self };
        }
        Self { error: f64::max(high - self.finest, self.finest - low), basis: Basis::Bounds, ..self }
    }
}

/// The order at which the last three `(size, value)` converge, if it can be believed.
fn observed_order(points: &[[f64; 2]]) -> Result<f64, Doubt> {
    let [.., [coarse, first], [middle, second], [fine, third]] = *points else { return Err(Doubt::TwoLevels) };
    if f64::min(coarse / middle, middle / fine) < LEAST_REFINEMENT {
        return Err(Doubt::HardlyRefined);
    }
    let ratio = (second - first) / (third - second);
    if ratio <= 0.0 {
        return Err(Doubt::NotMonotone);
    }
    // The ratio of the two changes grows with the order, so bisection finds that.
    let ratio_at = |order: f64| ((coarse / middle).powf(order) - 1.0) / (1.0 - (fine / middle).powf(order));
    let [mut low, mut high] = PLAUSIBLE_ORDERS;
    if !(ratio_at(low)..ratio_at(high)).contains(&ratio) {
        return Err(Doubt::ImplausibleOrder);
    }
    for _ in 0..50 {
        let order = (low + high) / 2.0;
        if ratio_at(order) < ratio {
            low = order;
        } else {
            high = order;
        }
    }
    Ok(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of `2 - 5 size^order`.
    fn estimate(sizes: &[f64], order: f64) -> Estimate {
        let points: Vec<[f64; 2]> = sizes.iter().map(|&size| [size, 2.0 - 5.0 * size.powf(order)]).collect();
        Estimate::extrapolate(&points, 0.0).unwrap()
    }

    #[test]
    fn a_power_law_gives_back_its_order_and_limit() {
        let estimate = estimate(&[0.3, 0.17, 0.06], 1.3);
        assert!((estimate.order.unwrap() - 1.3).abs() < 1e-10 && (estimate.extrapolated.unwrap() - 2.0).abs() < 1e-10);
    }

    #[test]
    fn doubtful_values_are_not_extrapolated() {
        let zigzag = Estimate::extrapolate(&[[4.0, 1.0], [2.0, 2.0], [1.0, 1.5]], 0.0).unwrap();
        for (estimate, doubt) in [
            (estimate(&[0.2, 0.1], 2.0), Doubt::TwoLevels),
            (estimate(&[0.11, 0.1, 0.05], 2.0), Doubt::HardlyRefined),
            (estimate(&[0.4, 0.2, 0.1], 5.0), Doubt::ImplausibleOrder),
            (estimate(&[0.4, 0.2, 0.1], 0.2), Doubt::ImplausibleOrder),
            (zigzag, Doubt::NotMonotone),
        ] {
            assert_eq!((estimate.extrapolated, estimate.order, estimate.doubt), (None, None, Some(doubt)));
        }
    }

    #[test]
    fn guaranteed_bounds_overrule_an_extrapolation() {
        // The finest value is 1.5, and the limit 2.
        let estimate = estimate(&[0.4, 0.2, 0.1], 1.0);
        assert_eq!(estimate.within([2.1, 2.2], true, 0.0).extrapolated, Some(2.1));
        assert_eq!(estimate.within([3.0, 3.5], false, 0.0).extrapolated, estimate.extrapolated);
        let withdrawn = estimate.within([3.0, 3.5], true, 0.0);
        assert_eq!((withdrawn.extrapolated, withdrawn.error, withdrawn.basis), (None, 2.0, Basis::Bounds));
    }
}
