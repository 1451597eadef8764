//! The two second-order methods that bounds rest on: quadratic elements for a conforming pressure, and Raviart-Thomas
//! elements for a balanced flux. Like a scheme, each numbers its unknowns and supplies local terms.
//!
//! | File | Job |
//! |---|---|
//! | `simplex.rs` | polynomials on a simplex |
//! | `circuit.rs` | the problem as elements and resistors between numbered nodes |
//! | `loading.rs` | boundary data and sources as polynomials |
//! | `legs.rs`, `terms.rs` | how either method's terms are wired, and those terms as the engine takes them |
//! | `quadratic.rs`, `hybrid.rs` | the two methods' local matrices |
//! | `wells.rs` | the wells' connections |

// A module uses only those above it.
pub mod simplex;

mod circuit;

mod legs;
mod loading;

mod terms;

pub mod hybrid;
mod quadratic;

mod wells;

pub use circuit::{Circuit, Port, Resistor};
pub use hybrid::Hybrid;
pub use legs::Legs;
pub use loading::Loading;
pub use quadratic::Quadratic;
pub use terms::CircuitTerms;
