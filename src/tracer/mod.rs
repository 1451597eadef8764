//! Where the water of a steady flow goes, and when it arrives.
//!
//! | Folder | Job |
//! |---|---|
//! | `graph` | a flow's face fluxes as a graph, balanced to rounding |
//! | `transport` | concentrations carried along that graph |
//! | `track` | particles that follow it |

// A module uses only those above it.
mod fit;
mod medium;

mod graph;

pub mod track;
pub mod transport;

pub use graph::FlowGraph;
pub use medium::Medium;
