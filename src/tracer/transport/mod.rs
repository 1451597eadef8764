//! A dissolved tracer, carried by a steady flow. With the porosity `φ`, the retardation `R`, the decay `λ`, and `K` for
//! diffusion and dispersion,
//!
//! ```text
//! φ R (∂c/∂t + λ c) + div(c q - K ∇c) = 0
//! ```
//!
//! in the rock, and the same times the aperture in the fractures. Water takes its concentration along wherever it goes.
//! Heat is the same, with the rock's capacity and conductivity over the heat capacity of water.

// A module uses only those above it.
mod shares;

mod cycle;
mod sweep;

mod carrier;
mod regions;

mod inlets;
mod slopes;

mod explicit;

mod sharp;
mod spreading;
mod substeps;
mod upwind;

mod run;

pub use carrier::Order;
pub use regions::{Region, Scope};
pub use run::{History, MassBalance, Schedule, TransportSettings, run};
pub use substeps::Substeps;
