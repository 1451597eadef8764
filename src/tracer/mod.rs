//! Where the water of a steady flow goes, and when it arrives.
//!
//! | Folder | Job |
//! |---|---|
//! | `flow` | one balanced flux through each face and ridge, from any scheme, as a graph |
//! | `transport` | concentrations carried along that graph |
//! | `track` | particles that follow it |

// A module uses only those above it.
mod fit;
mod local_network;
mod medium;

mod flow;

pub mod track;
pub mod transport;

pub use flow::{FaceFluxes, FlowGraph};
pub use medium::Medium;
