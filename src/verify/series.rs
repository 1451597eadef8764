//! One scheme on ever finer meshes: its orders and its limits.

use super::limits::{Enclosed, Estimate, Quantity};
use super::orders::{self, LEAST_REFINEMENT, ORDER_MARGIN, PROVED_ORDER};
use super::{NORMS, Run};
use crate::scheme::Method;

/// The share of a pressure that rounding may change.
const ROUNDING: f64 = 1e-13;

/// How an observed order compares with the proved one, less its margin.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// On the two finest meshes.
    Reached,
    /// By a fit to the three finest, while the last two miss by less than the margin again. The orders of
    /// unstructured meshes scatter that much from level to level.
    ReachedByFit,
    Short,
}

/// One scheme's runs, from the coarsest mesh to the finest.
pub struct Series {
    pub scheme: Method,
    pub runs: Vec<Run>,
    /// Relative errors below this are the solver's, not the scheme's.
    pub noise: f64,
}

impl Series {
    /// Each run's `(size, error)` in one of [`NORMS`].
    pub fn errors(&self, norm: usize) -> Vec<[f64; 2]> {
        self.runs.iter().filter_map(|run| Some([run.size, run.errors?[norm]])).filter(|_| self.measures(norm)).collect()
    }

    /// Whether every run has this error. Another program's data may not allow it.
    pub fn measures(&self, norm: usize) -> bool {
        self.runs.iter().all(|run| run.errors.is_some_and(|errors| !errors[norm].is_nan()))
    }

    /// Whether the finest run has no error to speak of.
    pub fn is_exact(&self, norm: usize) -> bool {
        let Some(&Run { errors: Some(errors), pressure_range: [low, high], .. }) = self.runs.last() else {
            return false;
        };
        // A constant added to the pressure shrinks its relative errors, and adds rounding to the others.
        let variation = (high - low) / low.abs().max(high.abs()).max(f64::MIN_POSITIVE);
        let is_pressure = NORMS[norm].ends_with("_sol");
        let noise = if is_pressure { self.noise * variation + ROUNDING } else { self.noise + ROUNDING / variation };
        errors[norm] <= noise
    }

    /// The order between a level and the one before.
    pub fn order(&self, norm: usize, level: usize) -> Option<f64> {
        orders::slope(self.errors(norm).get(level.checked_sub(1)?..=level)?).filter(|_| !self.is_exact(norm))
    }

    pub fn finest_order(&self, norm: usize) -> Option<f64> {
        self.order(norm, self.runs.len() - 1)
    }

    /// The order fitted to all levels.
    pub fn fitted_order(&self, norm: usize) -> Option<f64> {
        orders::slope(&self.errors(norm)).filter(|_| !self.is_exact(norm))
    }

    /// Whether the two finest levels reach an order; `None` with one level.
    pub fn reaches(&self, norm: usize, order: f64) -> Option<bool> {
        if self.is_exact(norm) { Some(true) } else { self.finest_order(norm).map(|observed| observed >= order) }
    }

    /// Whether the two finest meshes differ enough in size to show an order.
    pub fn ends_in_refinement(&self) -> bool {
        matches!(&self.runs[..], [.., coarse, fine] if coarse.size / fine.size >= LEAST_REFINEMENT)
    }

    /// How an L2 norm compares with the proved order.
    pub fn standing(&self, norm: usize) -> Standing {
        let least = PROVED_ORDER - ORDER_MARGIN;
        if self.reaches(norm, least) == Some(true) {
            return Standing::Reached;
        }
        let fitted = self.errors(norm).last_chunk::<3>().and_then(|finest| orders::slope(finest));
        let still_falls = self.reaches(norm, PROVED_ORDER - 2.0 * ORDER_MARGIN) == Some(true);
        if still_falls && fitted.is_some_and(|order| order >= least) { Standing::ReachedByFit } else { Standing::Short }
    }

    /// Each run's `(size, value)`.
    pub fn values(&self, quantity: &Quantity) -> Vec<[f64; 2]> {
        self.runs.iter().filter_map(|run| Some([run.size, run.value(quantity)?])).collect()
    }

    /// Whether a quantity differs between any two levels. One that is given does not.
    pub fn changes(&self, quantity: &Quantity) -> bool {
        let noise = self.noise_of(quantity);
        self.values(quantity).array_windows().any(|[[_, coarse], [_, fine]]| (fine - coarse).abs() > noise)
    }

    /// `None` with one level.
    pub fn estimate(&self, quantity: &Quantity, enclosed: Option<&Enclosed>) -> Option<Estimate> {
        let noise = self.noise_of(quantity);
        let estimate = Estimate::extrapolate(&self.values(quantity), noise)?;
        let Some(enclosed) = enclosed else { return Some(estimate) };
        let Some(interval) = enclosed.interval(quantity) else { return Some(estimate) };
        Some(estimate.within(interval, enclosed.is_guaranteed, noise))
    }

    /// The largest change in a quantity that the solver and rounding may cause.
    fn noise_of(&self, quantity: &Quantity) -> f64 {
        let finest = &self.runs[self.runs.len() - 1];
        if quantity.is_rate() {
            let rates = finest.quantities.iter().filter(|(other, _)| other.is_rate());
            return self.noise * rates.map(|(_, rate)| rate.abs()).fold(0.0, f64::max);
        }
        let [low, high] = finest.pressure_range;
        self.noise * (high - low) + ROUNDING * low.abs().max(high.abs())
    }
}
