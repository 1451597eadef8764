//! A dissolved tracer, carried by a steady flow. With the porosity `φ`, the retardation `R` and the decay `λ`,
//!
//! ```text
//! φ R (∂c/∂t + λ c) + div(c q) = 0
//! ```
//!
//! in the rock, and the same times the aperture in the fractures. Water takes its concentration along wherever it goes.

// A module uses only those above it.
mod shares;

mod cycle;
mod sweep;

mod carrier;
mod regions;

mod inlets;
mod slopes;

mod sharp;
mod substeps;
mod upwind;

mod run;

pub use regions::{Region, Scope};
pub use run::{History, MassBalance, Order, Schedule, TransportSettings, run};
