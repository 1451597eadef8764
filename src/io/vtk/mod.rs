//! VTK files. A file is read as [`piece::RawPiece`]s, which [`elements`] validates. It is written from
//! an [`UnstructuredGrid`].
//!
//! vtkio converts arrays between bytes and number types. Output is streamed here, since vtkio drops the faces
//! of polyhedra and the names of groups.

// A module uses only those above it.
mod cell_types;
mod numbers;

mod grid;
mod legacy_cursor;
mod piece;
mod xml_binary;

mod data;
mod group_array;
mod polyhedra;
mod structured;
mod tagged_faces;
mod xml_file;

mod elements;
mod index;
mod legacy;
mod write;
mod write_legacy;
mod xml;

mod read;

pub use cell_types::{shape_of_code, type_code};
pub use grid::{Array, ArrayItem, UnstructuredGrid};
pub use piece::Request;
pub use read::{FileKind, listed_files, read_with_arrays};
pub use write::{StoredArray, multiblock, parallel_index, write_image};
