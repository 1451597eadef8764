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
//! Nothing in this asks how `u` and `q` were found, so it holds however inexactly they were solved for.
//!
//! | File | Job |
//! |---|---|
//! | `circuit.rs`, `element.rs` | the problem as elements and resistors between numbered nodes |
//! | `loading.rs` | boundary data and sources as polynomials |
//! | `quadratic.rs`, `hybrid.rs` | the two methods' local matrices |
//! | `system.rs`, `descent.rs` | assembly and solve, for either |
//! | `wells.rs` | the wells' connections |
//! | `balance.rs` | makes a flux balance exactly |
//! | `pair.rs`, `products.rs` | a solved pair, and the energy products of two |
//! | `boundaries.rs`, `permeability.rs` | the bounds |
//! | `fields.rs` | what a pair gives to look at |

mod balance;
mod boundaries;
mod circuit;
mod descent;
mod element;
mod fields;
mod hybrid;
mod loading;
mod pair;
mod permeability;
mod products;
mod quadratic;
mod system;
mod wells;

pub use boundaries::{BoundaryBounds, WellBounds, enclose_boundaries};
pub use fields::{FractureState, SecondOrderSolution};
pub use pair::{SolverWork, Start};
pub use permeability::{PermeabilityBounds, enclose_permeability};

/// Bounds, with what it took to find them and where to refine to narrow them.
pub struct Enclosure<T> {
    pub bounds: T,
    /// The largest relative half-width.
    pub accuracy: f64,
    /// Why the bounds are only estimates, if they are.
    pub doubt: Option<String>,
    /// The share of each cell, and then of each fracture face, in the widths. They add up to 1, or are all 0.
    pub shares: Vec<f64>,
    /// The pair of the problem itself; of each direction, for a permeability.
    pub solution: SecondOrderSolution,
    pub effort: SolverWork,
}

/// What came of an attempt at bounds.
pub enum Verdict<T> {
    Enclosed(Box<Enclosure<T>>),
    /// The problem has none, for this reason.
    Unbounded(String),
    /// It would take more than the work that was allowed.
    TooLarge,
}

/// How much work is allowed, and where to start from.
#[derive(Clone, Copy, Default)]
pub struct Budget<'a> {
    /// The most cells times solves.
    pub most_work: Option<usize>,
    /// Shares count only the quantities whose relative half-width is above this, if any is.
    pub target: f64,
    pub start: Option<Start<'a>>,
}

/// Adds `weight` times the shares of a gap to a running sum.
fn add_shares(sum: &mut [f64], gaps: &[f64], weight: f64) {
    let total: f64 = gaps.iter().sum();
    if total > 0.0 {
        for (sum, gap) in sum.iter_mut().zip(gaps) {
            *sum += weight * gap / total;
        }
    }
}

/// The same shares, adding up to 1.
fn normalized(shares: &[f64]) -> Vec<f64> {
    let mut normalized = vec![0.0; shares.len()];
    add_shares(&mut normalized, shares, 1.0);
    normalized
}
