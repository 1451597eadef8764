//! Gmsh's MSH format: versions 2.2, 4.0 and 4.1 are read, as text or binary, and 4.1 is written.
//!
//! Files are never handed to Gmsh itself, which would run any script with this ending.

// A module uses only those above it.
mod element_type;

mod cursor;

mod contents;
mod node_index;

mod data;
mod v2;
mod v4;

mod read;
mod write;

#[cfg(test)]
pub use read::read;
pub use read::read_with_arrays;
pub use write::{require_writable, write};

#[cfg(test)]
mod tests;
