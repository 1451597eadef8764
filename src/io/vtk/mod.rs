//! VTK unstructured grids. vtkio reads and writes the legacy format and decodes the arrays of the
//! XML one. XML output is streamed here, since vtkio drops the faces of polyhedra.
//!
//! A file is read as [`piece::RawPiece`]s, which [`elements`] validates. It is written from an
//! [`UnstructuredGrid`].

// A module uses only those above it.
mod cell_types;

mod grid;
mod piece;
mod xml_binary;

mod elements;
mod legacy;
mod write;
mod xml;

pub use cell_types::{shape_of_code, type_code};
pub use grid::{Array, ArrayItem, UnstructuredGrid};
pub use write::{multiblock, parallel_index};

use crate::error::{Result, invalid};
use crate::mesh::Elements;
use crate::progress::Observer;

/// Reads a `.vtu` file if `is_xml`, or else a `.vtk` file. `group_array` names the cell array that
/// holds the groups.
pub fn read(bytes: &[u8], is_xml: bool, group_array: Option<&str>, observer: &dyn Observer) -> Result<Elements> {
    let read_pieces = if is_xml { xml::read } else { legacy::read };
    // vtkio panics on some damaged files.
    match std::panic::catch_unwind(|| read_pieces(bytes)) {
        Ok(pieces) => elements::from_pieces(&pieces?, group_array, observer),
        Err(_) => Err(invalid!("the file is truncated or damaged; save it again")),
    }
}
