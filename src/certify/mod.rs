//! Guaranteed bounds on rates, mean pressures and permeabilities, from a pair of second-order solutions.
//!
//! Let `u` be any conforming pressure that takes the given values, and `q` any flux that balances
//! exactly and takes the given inflows. Write `D u` for the flux that the model's laws make of `u`, and
//! `⟨·,·⟩` for the energy product of two fluxes:
//!
//! ```text
//! ⟨p, q⟩ = ∫ p·K⁻¹q  +  ∫_fractures p_f·(a K_f)⁻¹q_f  +  ∫_resistors p_e·C⁻¹q_e
//! ```
//!
//! A *resistor* is an exchange between a fracture and its two traces, a resistive crossing or a Robin
//! condition; `C` is its law, from pressure jumps to fluxes. With the *residual* `r = q - D u`, the *gap*
//! `⟨r, r⟩` is exactly the sum of the squared energy errors of `u` and `q` (Prager and Synge, 1947). So
//! the true flux is at the distance `√gap / 2` from the middle `m = (q + D u) / 2`.
//!
//! A rate or a mean pressure `J` has an adjoint problem, whose pair is marked with a star. Then
//!
//! ```text
//! J = J(u, q) + ⟨r, m*⟩ ± √(gap · gap*) / 2
//! ```
//!
//! Where a coefficient varies inside an element, the products take its [`Envelope`](crate::problem::Envelope).
//!
//! Nothing in this asks how `u` and `q` were found, so it holds however inexactly they were solved for.
//!
//! | File | Job |
//! |---|---|
//! | `gauge.rs`, `balance.rs` | makes any pressure and flux admissible, and measures them |
//! | `pair.rs`, `products.rs` | a measured pair, and the energy products of two |
//! | `quantities.rs` | the rates and pressures that get bounds, and their adjoints |
//! | `boundaries.rs`, `permeability.rs` | the bounds |
//! | `distance.rs`, `readings.rs` | the error of another program's result, and its rates and pressures |
//! | `indicators.rs` | where the gap is |
//!
//! This module solves nothing, and uses nothing of [`crate::system`]. It asks a [`PairSource`] for its pairs.

mod balance;
mod boundaries;
mod distance;
mod gauge;
mod indicators;
mod pair;
mod permeability;
mod products;
mod quantities;
mod readings;
#[cfg(test)]
mod tests;

pub use boundaries::{BoundaryBounds, WellBounds, enclose_boundaries, middle};
pub use distance::Moments;
pub use gauge::{Candidate, Gauge};
pub use pair::MeasuredPair;
pub use permeability::{PermeabilityBounds, enclose_permeability};
pub use products::ElementFluxes;
pub use readings::Readings;

use crate::error::{Result, Setback};
use crate::second_order::{Circuit, Loading};

/// Finds a pair for each of some loadings. The better the pairs, the narrower the bounds.
pub trait PairSource {
    fn pairs(&mut self, circuit: &Circuit, loadings: Vec<Loading>) -> Result<Vec<MeasuredPair>>;
}

/// A problem's pair, followed by those of its adjoints or of its other directions.
pub struct SecondOrderSolution {
    pub circuit: Circuit,
    pub pairs: Vec<MeasuredPair>,
    /// For each element, whether its share in the widths is mostly what polynomials miss of its data.
    has_misfit: Vec<bool>,
}

/// Bounds that can take in a change which no gap measures.
pub trait Intervals {
    /// Widens each interval by how far its middle is from that of an earlier one. Returns the most that this adds to the
    /// accuracy.
    fn widen_by_change(&mut self, earlier: &Self) -> f64;
}

/// Bounds, with where to refine to narrow them.
pub struct Enclosure<T> {
    pub bounds: T,
    /// The largest relative half-width.
    pub accuracy: f64,
    /// Why the bounds are only estimates, if they are.
    pub doubt: Option<String>,
    /// The share of each element in the widths. They add up to 1, or are all 0.
    pub shares: Vec<f64>,
    pub solution: SecondOrderSolution,
}

/// Bounds, or as a [`Setback::Flaw`] why the problem has none on its mesh.
pub type Verdict<T> = Result<Enclosure<T>, Setback>;

/// The flaw of a problem whose bounds would take more than the work that was allowed.
pub const TOO_LARGE: &str = "the mesh is large; --bounds on measures it, and --accuracy 0.01 refines until it is 1%";

/// How much work is allowed, and what for.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    /// The most cells times solves.
    pub most_work: Option<usize>,
    /// Shares count only the quantities whose relative half-width is above this, if any is.
    pub target: f64,
}
