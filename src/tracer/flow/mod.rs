//! One flux through each face and each ridge, which balance in every cell and fracture face.
//!
//! HFV and the second-order solution have such fluxes. VAG's are rebuilt around each vertex. All are then
//! joined into a [`FlowGraph`], and made to balance to rounding whatever the solver left.

// A module uses only those above it.
mod face_fluxes;
mod site_fluxes;

mod around_vertices;
mod of_scheme;
mod of_second_order;

mod backflow;
mod balance;
mod connect;
mod graph;

pub use face_fluxes::FaceFluxes;
pub use graph::{FlowGraph, Link, OUTSIDE, Role};
