//! Turns the arrays of a VTK file into elements, with a cell array as their groups.

use std::collections::BTreeMap;
use std::ops::Range;

use vtkio::model::IOBuffer;

use super::cell_types::{self, EMPTY, POLYHEDRON};
use super::piece::{RawPiece, cast};
use crate::error::{Error, Result, bail, ensure, excerpt, invalid, suggest};
use crate::geometry::Point;
use crate::limits;
use crate::mesh::{Block, Elements, Group, Shape};
use crate::progress::Observer;
use crate::table::{Interner, NONE};

/// Cell arrays that hold groups, by the programs that write them: ours, meshio, Gmsh, OpenGeoSys.
const GROUP_ARRAYS: [&str; 4] = ["group", "gmsh:physical", "CellEntityIds", "MaterialIDs"];

pub fn from_pieces(pieces: &[RawPiece], group_array: Option<&str>, observer: &dyn Observer) -> Result<Elements> {
    let mut collector = Collector::default();
    for piece in pieces {
        let tags = group_tags(piece, group_array, observer)?;
        collector.add_piece(piece, tags.as_deref())?;
    }
    if collector.has_higher_order {
        observer.note("the mesh has second-order or higher cells; only their corners are kept");
    }
    Ok(collector.into_elements(pieces))
}

/// The points and cells of the pieces so far.
#[derive(Default)]
struct Collector {
    points: Vec<Point>,
    /// By shape and group tag.
    blocks: BTreeMap<(Shape, Option<i64>), Block>,
    cell_count: u64,
    has_higher_order: bool,
}

impl Collector {
    fn add_piece(&mut self, piece: &RawPiece, tags: Option<&[i64]>) -> Result<()> {
        ensure!(
            piece.ends.len() == piece.types.len(),
            "the numbers of cells and cell types differ; save the file again"
        );
        let first_point = self.points.len();
        let (points, _) = piece.coordinates.as_chunks();
        self.points.extend(points.iter().map(|&point| Point::from(point)));
        let nodes = first_point..self.points.len();

        let mut face_stream = piece.face_stream.as_deref();
        let mut start = 0;
        for (cell, &code) in piece.types.iter().enumerate() {
            let end = piece.ends[cell] as usize;
            let mut points = piece.connectivity.get(start..end).ok_or_else(|| self.damaged_cell())?;
            start = end;
            if code == EMPTY {
                continue;
            }
            let shape = cell_types::shape_of_cell(code, points.len()).ok_or_else(|| self.unsupported_cell(code))?;
            let row = match code {
                POLYHEDRON => take_polyhedron(face_stream.as_mut().unwrap_or(&mut points), &nodes),
                _ => corners(shape, code, points, &nodes),
            };
            let row = row.ok_or_else(|| self.damaged_cell())?;
            let tag = tags.map(|tags| tags[cell]);
            let block = self.blocks.entry((shape, tag)).or_insert_with(|| Block::new(shape, Vec::new()));
            block.push(self.cell_count, row);
            self.cell_count += 1;
            self.has_higher_order |= cell_types::is_higher_order(code);
        }
        Ok(())
    }

    fn damaged_cell(&self) -> Error {
        let cell = self.cell_count;
        invalid!("cell {cell} has the wrong number of points, or one that does not exist; save the file again")
    }

    fn unsupported_cell(&self, code: i64) -> Error {
        let cell = self.cell_count;
        invalid!("cell {cell} has VTK type {code}, which is not supported; apply ParaView's Tetrahedralize filter")
    }

    fn into_elements(self, pieces: &[RawPiece]) -> Elements {
        let top_dimension = self.blocks.keys().map(|(shape, _)| shape.dimension()).max().unwrap_or(0);
        let has_regions = self.blocks.keys().any(|&(shape, tag)| shape.dimension() == top_dimension && tag != Some(0));
        let mut groups = Interner::default();
        let mut blocks = Vec::new();
        for ((shape, tag), mut block) in self.blocks {
            // Tag 0 is a region among cells that have other tags; elsewhere it marks elements in no group.
            let least_tag = if shape.dimension() == top_dimension && has_regions { 0 } else { 1 };
            if let Some(tag) = tag.filter(|&tag| tag >= least_tag) {
                block.groups.push(groups.number((shape.dimension(), tag)));
            }
            blocks.push(block);
        }
        Elements {
            node_tags: (0..self.points.len() as u64).collect(),
            points: self.points,
            blocks,
            groups: groups.values().iter().map(|&(dimension, tag)| named_group(pieces, dimension, tag)).collect(),
            ..Elements::default()
        }
    }
}

/// A group with the name that the file gives it, or else with its tag for a name.
fn named_group(pieces: &[RawPiece], dimension: usize, tag: i64) -> Group {
    let mut named = pieces.iter().flat_map(|piece| &piece.named_groups);
    let found = named.find(|group| group.dimension == dimension && group.tag == tag);
    found.cloned().unwrap_or_else(|| Group { dimension, tag, name: tag.to_string() })
}

/// Each cell's group tag, if the piece has them.
fn group_tags(piece: &RawPiece, wanted: Option<&str>, observer: &dyn Observer) -> Result<Option<Vec<i64>>> {
    let Some((name, values)) = group_array(piece, wanted, observer)? else { return Ok(None) };
    let values: Vec<f64> = cast(values)?;
    if let Some(value) = values.iter().find(|value| value.fract() != 0.0 || value.abs() > i32::MAX.into()) {
        bail!("the cell array `{}` holds {value}, which is no group number; name another with --groups", excerpt(name));
    }
    Ok(Some(values.into_iter().map(|value| value as i64).collect()))
}

/// The wanted array; else one with a known name; else the only array of integers.
fn group_array<'a>(
    piece: &'a RawPiece,
    wanted: Option<&str>,
    observer: &dyn Observer,
) -> Result<Option<&'a (String, IOBuffer)>> {
    let scalars: Vec<_> = piece.cell_arrays.iter().filter(|(_, values)| values.len() == piece.types.len()).collect();
    let names: Vec<&str> = scalars.iter().map(|(name, _)| name.as_str()).collect();
    if let Some(wanted) = wanted {
        let Some(found) = names.iter().position(|&name| name == wanted) else {
            bail!("there is no cell array `{}`; {}", excerpt(wanted), suggest(wanted, names));
        };
        return Ok(Some(scalars[found]));
    }
    for known in GROUP_ARRAYS {
        if let Some(found) = names.iter().position(|&name| name == known) {
            return Ok(Some(scalars[found]));
        }
    }
    let mut integers = scalars;
    integers.retain(|(_, values)| !matches!(values, IOBuffer::F32(_) | IOBuffer::F64(_)));
    if integers.len() > 1 {
        observer.note(&format!(
            "the mesh has no groups until --groups (or `groups` in [mesh]) names a cell array; {}",
            suggest("", names)
        ));
        return Ok(None);
    }
    Ok(integers.pop())
}

/// The node of the whole mesh for a point of a piece, whose points are these `nodes`.
fn node_of(point: i64, nodes: &Range<usize>) -> Option<u32> {
    let point = usize::try_from(point).ok()?;
    (point < nodes.len()).then(|| (nodes.start + point) as u32)
}

/// The corners of a cell that is no polyhedron; `None` if its points do not fit its type.
fn corners(shape: Shape, code: i64, points: &[i64], nodes: &Range<usize>) -> Option<Vec<u32>> {
    let count = shape.corners().unwrap_or(points.len().clamp(3, limits::CORNERS));
    if points.len() != count && !cell_types::is_higher_order(code) {
        return None;
    }
    let mut corners: Vec<u32> =
        points.get(..count)?.iter().map(|&point| node_of(point, nodes)).collect::<Option<_>>()?;
    if cell_types::is_in_rows(code) {
        for square in corners.chunks_mut(4) {
            square.swap(2, 3);
        }
    }
    Some(corners)
}

/// Takes one polyhedron off a face stream, as the row of a [`Block`]; `None` if it is damaged.
fn take_polyhedron(stream: &mut &[i64], nodes: &Range<usize>) -> Option<Vec<u32>> {
    let mut row = Vec::new();
    let face_count = *stream.split_off_first().filter(|&&count| count >= 4)?;
    for _ in 0..face_count {
        let corner_count = *stream.split_off_first().filter(|&&count| count >= 3)?;
        for &point in stream.split_off(..corner_count as usize)? {
            row.push(node_of(point, nodes)?);
        }
        row.push(NONE);
    }
    (row.len() <= 8 * limits::CORNERS).then_some(row)
}
