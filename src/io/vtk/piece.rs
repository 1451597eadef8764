//! What all VTK formats hold, as it comes from the file.

use vtkio::model::IOBuffer;

use super::numbers::cast;
use crate::error::{Result, ensure};
use crate::mesh::Group;
use crate::mesh::field::Site;

/// The array of flags on cells or points that are not a piece's own.
pub const GHOST_FLAGS: &str = "vtkGhostType";
/// What stood for it before VTK 6.3: above 0 for a copy of another piece's cell.
const GHOST_LEVELS: &str = "vtkGhostLevels";
// The bits of those flags, from `vtkDataSetAttributes`.
const DUPLICATE_CELL: i64 = 1;
const REFINED_CELL: i64 = 8;
const HIDDEN_CELL: i64 = 32;
pub const HIDDEN_POINT: i64 = 2;

/// What to read besides the points and cells.
#[derive(Clone, Copy, Default)]
pub struct Request<'a> {
    /// The cell array that holds the groups.
    pub group_array: Option<&'a str>,
    /// The arrays of fields.
    pub arrays: &'a [String],
    /// Whether only the fields matter, so that no array need be fit for groups.
    pub skips_groups: bool,
}

/// A cell array with one component.
pub struct CellArray {
    pub name: String,
    pub values: IOBuffer,
    /// Whether the file declares it to be the cells' global or pedigree ids.
    pub holds_ids: bool,
}

/// An array that a field asks for.
pub struct PieceArray {
    pub name: String,
    pub site: Site,
    pub components: usize,
    pub values: IOBuffer,
}

/// The arrays of one piece of a grid, not yet validated.
#[derive(Default)]
pub struct RawPiece {
    /// x, y and z of each point.
    pub coordinates: Vec<f64>,
    /// The points of each cell.
    pub cells: RawRows,
    pub types: Vec<i64>,
    /// All polyhedra in turn, each as its number of faces, then each face's length and points.
    /// The legacy format has that in `cells` instead.
    pub face_stream: Option<Vec<i64>>,
    pub cell_arrays: Vec<CellArray>,
    pub wanted_arrays: Vec<PieceArray>,
    /// Of all arrays on the cells and the points.
    pub array_names: Vec<String>,
    /// The points' [`GHOST_FLAGS`], or none.
    pub point_flags: Vec<i64>,
    /// The groups that the field data names.
    pub named_groups: Vec<Group>,
    /// See [`super::tagged_faces`].
    pub tagged_faces: Option<IOBuffer>,
    /// The names of the blocks of a `.vtm` file that it is in, the innermost first.
    pub block_names: Vec<String>,
}

/// Whether a cell is a part of the mesh.
#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Own,
    /// A copy of another piece's cell.
    Ghost,
    /// Blanked, as an inactive cell of a reservoir model is, or replaced by finer cells.
    Hidden,
}

/// Rows stored end to end, not yet validated.
#[derive(Default)]
pub struct RawRows {
    pub ends: Vec<i64>,
    pub items: Vec<i64>,
}

impl RawRows {
    pub fn get(&self, row: usize) -> Option<&[i64]> {
        let end = *self.ends.get(row)?;
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        self.items.get(start as usize..end as usize)
    }
}

impl RawPiece {
    /// Adds one of the four lists of cells that polygonal data has.
    pub fn add_poly_cells(&mut self, code: i64, rows: RawRows) {
        let start = self.cells.items.len() as i64;
        self.cells.ends.extend(rows.ends.iter().map(|end| end.saturating_add(start)));
        self.types.resize(self.cells.ends.len(), code);
        self.cells.items.extend(rows.items);
    }

    /// Of each cell, by the cells' own flags.
    pub fn presences(&self) -> Result<Vec<Presence>> {
        let mut presences = vec![Presence::Own; self.types.len()];
        for array in &self.cell_arrays {
            let presence_of = match array.name.as_str() {
                GHOST_FLAGS => presence_by_flags,
                GHOST_LEVELS => |level| if level > 0 { Presence::Ghost } else { Presence::Own },
                _ => continue,
            };
            let flags: Vec<i64> = cast(&array.values)?;
            ensure!(
                flags.len() == presences.len(),
                "`{}` is not as long as the cells; save the file again",
                array.name
            );
            presences = flags.into_iter().map(presence_of).collect();
        }
        Ok(presences)
    }

    /// A hidden point hides the cells around it.
    pub fn hides_any(&self, points: &[i64]) -> bool {
        let is_hidden =
            |&point: &i64| self.point_flags.get(point as usize).is_some_and(|flags| flags & HIDDEN_POINT != 0);
        !self.point_flags.is_empty() && points.iter().any(is_hidden)
    }
}

fn presence_by_flags(flags: i64) -> Presence {
    if flags & DUPLICATE_CELL != 0 {
        Presence::Ghost
    } else if flags & (HIDDEN_CELL | REFINED_CELL) != 0 {
        Presence::Hidden
    } else {
        Presence::Own
    }
}

/// meshio keeps a group's name as field data of two integers: the tag and the dimension.
pub fn named_group(name: &str, values: &IOBuffer) -> Option<Group> {
    if values.len() != 2 || !are_integers(values) {
        return None;
    }
    let [tag, dimension] = cast::<i64>(values).ok()?[..] else { return None };
    Some(Group { dimension: dimension as usize, tag, name: name.into() })
}

pub fn are_integers(values: &IOBuffer) -> bool {
    !matches!(values, IOBuffer::F32(_) | IOBuffer::F64(_))
}
