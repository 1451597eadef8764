//! Chooses the cell array that holds a piece's groups.

use super::numbers::cast;
use super::piece::{CellArray, RawPiece, are_integers};
use crate::error::{Result, bail, ensure, excerpt, suggest};
use crate::progress::Observer;
use crate::table::sorted_set;

/// Cell arrays that hold groups, by the programs that write them: ours, meshio, Gmsh, OpenGeoSys, GEOS.
const GROUP_ARRAYS: [&str; 5] = ["group", "gmsh:physical", "CellEntityIds", "MaterialIDs", "attribute"];

/// Up to this many cells may each be a region of their own.
const FEW_CELLS: usize = 16;

fn scalars(piece: &RawPiece) -> impl Iterator<Item = &CellArray> {
    piece.cell_arrays.iter().filter(|array| array.values.len() == piece.types.len())
}

/// The wanted array need not be in every block of a `.vtm` file.
pub fn require_somewhere(pieces: &[RawPiece], wanted: Option<&str>) -> Result<()> {
    let Some(wanted) = wanted else { return Ok(()) };
    let names = sorted_set(pieces.iter().flat_map(scalars).map(|array| array.name.as_str()));
    ensure!(names.contains(&wanted), "there is no cell array `{}`; {}", excerpt(wanted), suggest(wanted, names));
    Ok(())
}

/// Each cell's group tag, if the piece has them.
pub fn tags(piece: &RawPiece, wanted: Option<&str>, observer: &dyn Observer) -> Result<Option<Vec<i64>>> {
    let Some(CellArray { name, values, .. }) = choose(piece, wanted, observer) else { return Ok(None) };
    let values: Vec<f64> = cast(values)?;
    if let Some(value) = values.iter().find(|value| value.fract() != 0.0 || value.abs() > i32::MAX.into()) {
        bail!("the cell array `{}` holds {value}, which is no group number; name another with --groups", excerpt(name));
    }
    Ok(Some(values.into_iter().map(|value| value as i64).collect()))
}

/// The wanted array; else one with a known name; else the only array of integers that may be groups.
fn choose<'a>(piece: &'a RawPiece, wanted: Option<&str>, observer: &dyn Observer) -> Option<&'a CellArray> {
    let named = |name: &str| scalars(piece).find(|array| array.name == name);
    if let Some(wanted) = wanted {
        return named(wanted);
    }
    if let Some(known) = GROUP_ARRAYS.into_iter().find_map(named) {
        return Some(known);
    }
    let mut candidates: Vec<&CellArray> = scalars(piece).filter(|array| may_be_groups(array)).collect();
    if candidates.len() > 1 {
        observer.note(&format!(
            "the mesh has no groups until --groups (or `groups` in [mesh]) names a cell array; {}",
            suggest("", scalars(piece).map(|array| &array.name))
        ));
        return None;
    }
    candidates.pop()
}

/// VTK's filters start the names of their own records with `vtk`.
fn may_be_groups(array: &CellArray) -> bool {
    are_integers(&array.values) && !array.holds_ids && !array.name.starts_with("vtk") && !numbers_the_cells(array)
}

fn numbers_the_cells(array: &CellArray) -> bool {
    let Ok(mut values) = cast::<i64>(&array.values) else { return true };
    values.sort_unstable();
    values.len() > FEW_CELLS && values.windows(2).all(|pair| pair[0] != pair[1])
}
