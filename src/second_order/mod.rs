//! The two second-order methods that bounds rest on: quadratic elements for a conforming pressure, and Raviart-Thomas
//! elements for a balanced flux. Like a scheme, each numbers its unknowns and supplies local terms.
//!
//! | File | Job |
//! |---|---|
//! | `simplex.rs` | polynomials on a simplex |
//! | `circuit.rs` | the problem as elements and resistors between numbered nodes |
//! | `ports.rs` | its boundaries, the walls of its wells, and its parts without a given pressure |
//! | `loading.rs`, `data.rs` | boundary data and sources as polynomials, and what those miss |
//! | `legs.rs`, `terms.rs` | how either method's terms are wired, and those terms as the engine takes them |
//! | `quadratic.rs`, `hybrid.rs` | the two methods' local matrices |

// A module uses only those above it.
pub mod simplex;

mod circuit;

mod legs;
mod loading;
mod ports;

mod data;

mod terms;

pub mod hybrid;
mod quadratic;

pub use circuit::{Circuit, Port, Resistor, Wall};
pub use hybrid::Hybrid;
pub use legs::Legs;
pub use loading::{Loading, Misfit, mean};
pub use quadratic::Quadratic;
pub use terms::CircuitTerms;
