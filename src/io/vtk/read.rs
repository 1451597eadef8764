//! Turns the arrays of a VTK file into elements, with a cell array as their groups.

use std::collections::BTreeMap;

use vtkio::model::{IOBuffer, Scalar};

use super::{POLYHEDRON, legacy, shape_of_code, xml};
use crate::error::{Result, bail, ensure, excerpt, invalid, suggest};
use crate::geometry::Point;
use crate::limits;
use crate::mesh::{Block, Elements, Group, Shape};
use crate::progress::Observer;
use crate::table::{Interner, NONE};

/// Cell arrays that hold groups, by the programs that write them: ours, meshio, Gmsh, OpenGeoSys.
const GROUP_ARRAYS: [&str; 4] = ["group", "gmsh:physical", "CellEntityIds", "MaterialIDs"];

/// The arrays of one piece, not yet validated.
#[derive(Default)]
pub(super) struct RawPiece {
    pub points: Vec<f64>,
    pub connectivity: Vec<i64>,
    pub ends: Vec<i64>,
    pub types: Vec<i64>,
    /// All polyhedra in turn, each as its number of faces, then each face's length and points.
    /// The legacy format has that in `connectivity` instead.
    pub faces: Option<Vec<i64>>,
    pub cell_arrays: Vec<(String, IOBuffer)>,
    pub names: Vec<(String, [i64; 2])>,
}

pub(super) fn cast<T: Scalar>(values: &IOBuffer) -> Result<Vec<T>> {
    values
        .cast_into()
        .ok_or_else(|| invalid!("an array holds values that do not fit their purpose; save the file again"))
}

pub fn read(bytes: &[u8], is_xml: bool, group_array: Option<&str>, observer: &dyn Observer) -> Result<Elements> {
    // vtkio panics on some damaged files.
    let pieces = std::panic::catch_unwind(|| if is_xml { xml::read(bytes) } else { legacy::read(bytes) });
    let pieces = pieces.map_err(|_| invalid!("the file is truncated or damaged; save it again"))??;
    let (mut elements, mut blocks, mut groups) = (Elements::default(), BTreeMap::new(), Interner::default());
    let (mut number, mut has_higher_order) = (0, false);
    for piece in &pieces {
        let (tags, first_point) = (piece.group_tags(group_array, observer)?, elements.points.len());
        elements.points.extend(piece.points.as_chunks().0.iter().map(|&point| Point::from(point)));
        let (mut start, mut faces) = (0, piece.faces.as_deref());
        ensure!(
            piece.ends.len() == piece.types.len(),
            "the numbers of cells and cell types differ; save the file again"
        );
        for (cell, (&end, &code)) in piece.ends.iter().zip(&piece.types).enumerate() {
            let fault = || {
                invalid!(
                    "cell {number} has the wrong number of points, or one that does not exist; save the file again"
                )
            };
            let mut points = piece.connectivity.get(start..end as usize).ok_or_else(fault)?;
            start = end as usize;
            let (shape, row) = match code {
                0 => continue,
                _ if code == i64::from(POLYHEDRON) => {
                    (Shape::Polyhedron, polyhedron(faces.as_mut().unwrap_or(&mut points)))
                }
                _ => {
                    let shape = shape_of(code, points.len()).ok_or_else(|| {
                        invalid!("cell {number} has VTK type {code}, which is not supported; apply ParaView's Tetrahedralize filter")
                    })?;
                    has_higher_order |= code > 20;
                    (shape, corners(shape, code, points))
                }
            };
            let index = |point: Option<i64>| match point {
                None => Some(NONE),
                Some(point) => usize::try_from(point)
                    .ok()
                    .filter(|&p| p < piece.points.len() / 3)
                    .map(|p| (first_point + p) as u32),
            };
            let row: Vec<u32> = row.and_then(|row| row.into_iter().map(index).collect()).ok_or_else(fault)?;
            // Tag 0 is a region among cells; among lower elements it marks those in no group.
            let tag = tags.as_ref().map(|tags| tags[cell]);
            blocks.entry((shape, tag)).or_insert_with(|| Block::new(shape, Vec::new())).push(number, row);
            number += 1;
        }
    }
    let dimension = blocks.keys().map(|key| key.0.dimension()).max().unwrap_or(0);
    let has_regions = blocks.keys().any(|&(shape, tag)| shape.dimension() == dimension && tag != Some(0));
    for ((shape, tag), mut block) in blocks {
        let tag = tag.filter(|&tag| tag > 0 || tag == 0 && shape.dimension() == dimension && has_regions);
        block.groups.extend(tag.map(|tag| groups.number((shape.dimension(), tag))));
        elements.blocks.push(block);
    }
    let group = |&(dimension, tag): &(usize, i64)| {
        let named = pieces.iter().flat_map(|piece| &piece.names).find(|name| name.1 == [tag, dimension as i64]);
        Group { dimension, tag, name: named.map_or(tag.to_string(), |name| name.0.clone()) }
    };
    elements.groups = groups.values().iter().map(group).collect();
    elements.node_tags = (0..elements.points.len() as u64).collect();
    if has_higher_order {
        observer.note("the mesh has second-order or higher cells; only their corners are kept");
    }
    Ok(elements)
}

impl RawPiece {
    /// The named array; else one with a known name; else the only array of integers.
    fn group_tags(&self, wanted: Option<&str>, observer: &dyn Observer) -> Result<Option<Vec<i64>>> {
        let scalars = || self.cell_arrays.iter().filter(|(_, values)| values.len() == self.types.len());
        let named = |name: &str| scalars().find(|array| array.0 == name);
        let integers: Vec<_> =
            scalars().filter(|(_, values)| !matches!(values, IOBuffer::F32(_) | IOBuffer::F64(_))).collect();
        let names = || scalars().map(|array| &array.0);
        let (name, values) = match (wanted, GROUP_ARRAYS.into_iter().find_map(named), &integers[..]) {
            (Some(name), ..) => named(name)
                .ok_or_else(|| invalid!("there is no cell array `{}`; {}", excerpt(name), suggest(name, names())))?,
            (None, Some(array), _) | (None, None, &[array]) => array,
            (None, None, []) => return Ok(None),
            (None, None, _) => {
                observer.note(&format!(
                    "the mesh has no groups until --groups (or `groups` in [mesh]) names a cell array; {}",
                    suggest("", names())
                ));
                return Ok(None);
            }
        };
        let values: Vec<f64> = cast(values)?;
        if let Some(value) = values.iter().find(|value| value.fract() != 0.0 || value.abs() > i32::MAX.into()) {
            bail!(
                "the cell array `{}` holds {value}, which is no group number; name another with --groups",
                excerpt(name)
            );
        }
        Ok(Some(values.into_iter().map(|value| value as i64).collect()))
    }
}

/// The shape of any cell type that starts with its corners.
fn shape_of(code: i64, points: usize) -> Option<Shape> {
    let linear = match code {
        21 | 35 | 68 => 3,
        22 | 34 | 69 => 5,
        8 | 23 | 28 | 30 | 70 => 9,
        24 | 71 => 10,
        11 | 25 | 29 | 33 | 72 => 12,
        26 | 31 | 32 | 73 => 13,
        27 | 37 => 14,
        7 if points >= 3 => return Some(Shape::of_loop(points)),
        _ => code,
    };
    shape_of_code(linear)
}

fn corners(shape: Shape, code: i64, points: &[i64]) -> Option<Vec<Option<i64>>> {
    let count = shape.corners().unwrap_or(points.len().clamp(3, limits::CORNERS));
    let mut corners: Vec<_> =
        points.get(..count).filter(|_| code > 20 || points.len() == count)?.iter().copied().map(Some).collect();
    // Pixels and voxels list their corners row by row.
    if matches!(code, 8 | 11) {
        corners.chunks_mut(4).for_each(|square| square.swap(2, 3));
    }
    Some(corners)
}

/// Takes one polyhedron off a stream; `None` ends each face.
fn polyhedron(stream: &mut &[i64]) -> Option<Vec<Option<i64>>> {
    let mut row = Vec::new();
    let count = *stream.split_off_first().filter(|&&count| count >= 4)?;
    for _ in 0..count {
        let length = *stream.split_off_first().filter(|&&length| length >= 3)?;
        row.extend(stream.split_off(..length as usize)?.iter().copied().map(Some).chain([None]));
    }
    (row.len() <= 8 * limits::CORNERS).then_some(row)
}
