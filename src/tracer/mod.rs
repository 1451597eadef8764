//! Where the water of a steady flow goes, and when it arrives.
//!
//! | Folder | Job |
//! |---|---|
//! | `graph` | a flow's face fluxes as a graph, balanced to rounding |
//! | `transport` | concentrations carried along that graph |
//! | `track` | particles that follow it |
//! | `coarseness.rs` | warnings of cells that are too coarse for either |
//! | `unseen.rs` | what the data may do between the centroids |

// A module uses only those above it.
mod fit;
mod medium;

mod graph;

pub mod track;
pub mod transport;

pub mod coarseness;
pub mod unseen;

pub use graph::FlowGraph;
pub use medium::{Carried, Medium, Pores};
