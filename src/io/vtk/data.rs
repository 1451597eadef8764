//! Joins the pieces of the arrays that fields ask for.

use std::ops::Range;

use super::numbers::cast;
use super::piece::{PieceArray, RawPiece};
use crate::error::{Result, ensure, excerpt};
use crate::mesh::Elements;
use crate::mesh::field::{DataArray, FileArrays, Site};
use crate::table::present;

/// Where a piece has gone in the whole.
pub struct PieceNumbers {
    pub nodes: Range<usize>,
    /// The first element of each of its cells, and then the end of the last. A strip is several elements.
    pub element_starts: Vec<u64>,
}

/// Adds a piece's share of each array.
pub fn add_piece(arrays: &mut FileArrays, piece: &RawPiece, numbers: &PieceNumbers) -> Result<()> {
    arrays.names.extend(piece.array_names.iter().cloned());
    for source in &piece.wanted_arrays {
        let share = share_of(source, numbers)?;
        match arrays.wanted.iter_mut().find(|known| known.name == share.name && known.site == share.site) {
            None => arrays.wanted.push(share),
            Some(known) => {
                ensure!(
                    known.components == share.components,
                    "the array `{}` has other components in one block than in another; rename one",
                    excerpt(&share.name)
                );
                known.append(share);
            }
        }
    }
    Ok(())
}

fn share_of(source: &PieceArray, numbers: &PieceNumbers) -> Result<DataArray> {
    let PieceArray { name, site, components, .. } = source;
    let values: Vec<f64> = cast(&source.values)?;
    let tuples = if *site == Site::Nodes { numbers.nodes.len() } else { numbers.element_starts.len() - 1 };
    ensure!(
        *components > 0 && values.len() == tuples * components,
        "the array `{}` is not as long as its cells or points; save the file again",
        excerpt(name)
    );
    let mut share = DataArray::new(name, *site, *components);
    if *site == Site::Nodes {
        share.tags.extend(numbers.nodes.clone().map(|node| node as u64));
        share.values = values;
        return Ok(share);
    }
    let starts = &numbers.element_starts;
    if starts.windows(2).all(|elements| elements[1] == elements[0] + 1) {
        share.tags = starts[..tuples].to_vec();
        share.values = values;
        return Ok(share);
    }
    for (tuple, elements) in values.chunks(*components).zip(starts.windows(2)) {
        for element in elements[0]..elements[1] {
            share.tags.push(element);
            share.values.extend_from_slice(tuple);
        }
    }
    Ok(share)
}

/// Gives each element its own copy of the point data, so that they outlast the joining of the pieces' points.
pub fn move_to_corners(array: &mut DataArray, elements: &Elements) {
    let components = array.components;
    let mut records = vec![None; elements.points.len()];
    for (record, &node) in array.tags.iter().enumerate() {
        records[node as usize] = Some(record);
    }
    let mut moved = DataArray::new(&array.name, Site::Corners, components);
    for block in &elements.blocks {
        moved.tags.extend(&block.tags);
        for row in block.nodes.rows() {
            for &node in row {
                match present(node).and_then(|node| records[node]) {
                    Some(record) => moved.values.extend(&array.values[record * components..][..components]),
                    None => moved.values.resize(moved.values.len() + components, f64::NAN),
                }
            }
            moved.ends.push(moved.values.len());
        }
    }
    *array = moved;
}
