//! Refuses a mesh that memory cannot hold while it is being made.

use crate::error::{Result, rounded};
use crate::limits;

/// How a mesh is made, which decides how many cells a size gives and how much memory each takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// By the built-in mesher.
    Cutting,
    /// By the same, from columns between horizons.
    Columns,
    Gmsh,
}

impl Method {
    /// The address space that a cell takes at the peak, rounded up from measurements.
    fn bytes_per_cell(self) -> f64 {
        match self {
            Self::Cutting => 500.0,
            Self::Columns | Self::Gmsh => 1200.0,
        }
    }

    /// How many times more cells it makes in refining than a lattice of the same size has. The built-in mesher
    /// bisects edges, and so leaves many shorter than was asked.
    pub fn surplus(self, dimension: usize) -> f64 {
        if dimension == 3 && self != Self::Gmsh { 2.2 } else { 1.0 }
    }

    /// Fails unless about this many cells can be made.
    pub fn require_room_for(self, cells: f64, cure: &str) -> Result<()> {
        limits::require_room_for(cells, cure)?;
        limits::require_memory(
            cells * self.bytes_per_cell(),
            &format!("making a mesh of {} cells", rounded(cells, 3)),
            cure,
        )
    }
}
