//! What both VTK formats hold, as it comes from the file.

use vtkio::model::{IOBuffer, Scalar};

use crate::error::{Result, invalid};
use crate::mesh::Group;

/// The arrays of one piece of a grid, not yet validated.
#[derive(Default)]
pub struct RawPiece {
    /// x, y and z of each point.
    pub coordinates: Vec<f64>,
    /// The points of all cells, end to end.
    pub connectivity: Vec<i64>,
    /// Where each cell ends in `connectivity`.
    pub ends: Vec<i64>,
    pub types: Vec<i64>,
    /// All polyhedra in turn, each as its number of faces, then each face's length and points.
    /// The legacy format has that in `connectivity` instead.
    pub face_stream: Option<Vec<i64>>,
    pub cell_arrays: Vec<(String, IOBuffer)>,
    /// The groups that the field data names.
    pub named_groups: Vec<Group>,
}

/// An array's values in another number type, if they fit it.
pub fn cast<T: Scalar>(values: &IOBuffer) -> Result<Vec<T>> {
    values
        .cast_into()
        .ok_or_else(|| invalid!("an array holds values that do not fit their purpose; save the file again"))
}
