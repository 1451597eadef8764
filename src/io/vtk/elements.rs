//! Turns the pieces of a VTK file into elements, with a cell array and the names of blocks as their groups.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cell_types::{self, EMPTY, POLYHEDRON, QUADRATIC_POLYGON};
use super::data::{self, PieceNumbers};
use super::group_array;
use super::piece::{Presence, RawPiece, Request};
use super::tagged_faces;
use crate::error::{Error, Result, counted, ensure, invalid};
use crate::geometry::Point;
use crate::limits;
use crate::mesh::field::{FileArrays, Site};
use crate::mesh::{Block, Elements, Group, Shape, tags_after};
use crate::progress::Observer;
use crate::table::{Interner, NONE};

pub fn from_pieces(pieces: &[RawPiece], request: Request, observer: &dyn Observer) -> Result<(Elements, FileArrays)> {
    group_array::require_somewhere(pieces, request.group_array)?;
    let mut collector = Collector::default();
    let mut arrays = FileArrays::default();
    for piece in pieces {
        let tags = if request.skips_groups { None } else { group_array::tags(piece, request.group_array, observer)? };
        let numbers = collector.add_piece(piece, tags.as_deref())?;
        data::add_piece(&mut arrays, piece, &numbers)?;
        collector.add_tagged_faces(piece, &numbers.nodes, observer)?;
    }
    collector.note_omissions(observer);
    let piece_nodes = std::mem::take(&mut collector.piece_nodes);
    let mut elements = collector.into_elements(pieces);
    if piece_nodes.len() > 1 {
        for array in arrays.wanted.iter_mut().filter(|array| array.site == Site::Nodes) {
            data::move_to_corners(array, &elements);
        }
        glue(&mut elements, &piece_nodes, observer);
    }
    Ok((elements, arrays))
}

/// What the elements of one [`Block`] have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BlockKey<'a> {
    shape: Shape,
    tag: Option<i64>,
    block_names: &'a [String],
}

/// The points and cells of the pieces so far.
#[derive(Default)]
struct Collector<'a> {
    points: Vec<Point>,
    /// The nodes of each piece that has any.
    piece_nodes: Vec<Range<usize>>,
    blocks: BTreeMap<BlockKey<'a>, Block>,
    /// With those that are left out, so that messages number cells as ParaView does.
    cell_count: u64,
    ghost_count: usize,
    hidden_count: usize,
    has_higher_order: bool,
}

impl<'a> Collector<'a> {
    fn add_piece(&mut self, piece: &'a RawPiece, tags: Option<&[i64]>) -> Result<PieceNumbers> {
        ensure!(
            piece.cells.ends.len() == piece.types.len(),
            "the numbers of cells and cell types differ; save the file again"
        );
        let first_point = self.points.len();
        let (points, _) = piece.coordinates.as_chunks();
        self.points.extend(points.iter().map(|&point| Point::from(point)));
        let nodes = first_point..self.points.len();
        if !nodes.is_empty() {
            self.piece_nodes.push(nodes.clone());
        }

        let presences = piece.presences()?;
        let mut face_stream = piece.face_stream.as_deref();
        let mut element_starts = Vec::with_capacity(piece.types.len() + 1);
        for (cell, &code) in piece.types.iter().enumerate() {
            element_starts.push(self.cell_count);
            let points = piece.cells.get(cell).ok_or_else(|| self.damaged_cell())?;
            // A polyhedron that is left out still has its faces in the stream.
            let polyhedron = match code {
                POLYHEDRON => take_polyhedron(face_stream.as_mut().unwrap_or(&mut &*points), &nodes),
                _ => cell_types::prism_base(code).and_then(|base| prism_faces(base, points, &nodes)),
            };
            let is_hidden = presences[cell] == Presence::Hidden || code != POLYHEDRON && piece.hides_any(points);
            if code == EMPTY || is_hidden || presences[cell] == Presence::Ghost {
                self.hidden_count += usize::from(is_hidden);
                self.ghost_count += usize::from(presences[cell] == Presence::Ghost);
                self.cell_count += 1;
                continue;
            }
            let tag = tags.map(|tags| tags[cell]);
            let key = |shape| BlockKey { shape, tag, block_names: &piece.block_names };
            if code == POLYHEDRON || cell_types::prism_base(code).is_some() {
                self.add_element(key(Shape::Polyhedron), polyhedron)?;
            } else if let Some(shape) = cell_types::chained_shape(code) {
                for simplex in points.windows(shape.dimension() + 1) {
                    self.add_element(key(shape), corners(shape, code, simplex, &nodes))?;
                }
            } else {
                let shape = cell_types::shape_of_cell(code, points.len()).ok_or_else(|| self.unsupported_cell(code))?;
                self.add_element(key(shape), corners(shape, code, points, &nodes))?;
                self.has_higher_order |= cell_types::is_higher_order(code);
            }
        }
        element_starts.push(self.cell_count);
        Ok(PieceNumbers { nodes, element_starts })
    }

    fn add_tagged_faces(&mut self, piece: &'a RawPiece, nodes: &Range<usize>, observer: &dyn Observer) -> Result<()> {
        for face in tagged_faces::of_piece(piece, observer)? {
            let key = BlockKey { shape: face.shape, tag: Some(face.tag), block_names: &piece.block_names };
            self.add_element(key, corners(face.shape, cell_types::type_code(face.shape).into(), &face.points, nodes))?;
        }
        Ok(())
    }

    /// A damaged element has no row.
    fn add_element(&mut self, key: BlockKey<'a>, row: Option<Vec<u32>>) -> Result<()> {
        let row = row.ok_or_else(|| self.damaged_cell())?;
        self.blocks.entry(key).or_insert_with(|| Block::new(key.shape, Vec::new())).push(self.cell_count, row);
        self.cell_count += 1;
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

    fn note_omissions(&self, observer: &dyn Observer) {
        if self.has_higher_order {
            observer.note("the mesh has second-order or higher cells; only their corners are kept");
        }
        if self.hidden_count > 0 {
            observer.note(&format!("the mesh is read without its {}", counted(self.hidden_count, "hidden cell")));
        }
        if self.ghost_count > 0 && self.piece_nodes.len() == 1 {
            observer.warning(&format!(
                "this is one piece of a larger mesh, and is read without its {}; for the whole, open the .pvtu file",
                counted(self.ghost_count, "ghost cell")
            ));
        }
    }

    fn into_elements(self, pieces: &[RawPiece]) -> Elements {
        let top_dimension = self.blocks.keys().map(|key| key.shape.dimension()).max().unwrap_or(0);
        let has_regions = self.blocks.keys().any(|key| key.shape.dimension() == top_dimension && key.tag != Some(0));
        let first_free_tag = tags_after(self.blocks.keys().filter_map(|key| key.tag)).start;
        let mut block_names = Interner::default();
        let mut groups = Interner::default();
        let mut blocks = Vec::new();
        for (key, mut block) in self.blocks {
            let dimension = key.shape.dimension();
            // Tag 0 is a region among cells that have other tags; elsewhere it marks elements in no group.
            let least_tag = if dimension == top_dimension && has_regions { 0 } else { 1 };
            if let Some(tag) = key.tag.filter(|&tag| tag >= least_tag) {
                block.groups.push(groups.number(tagged_group(pieces, dimension, tag)));
            }
            for name in key.block_names {
                let tag = first_free_tag + i64::from(block_names.number(name));
                block.groups.push(groups.number(Group { dimension, tag, name: name.clone() }));
            }
            blocks.push(block);
        }
        Elements {
            node_tags: (0..self.points.len() as u64).collect(),
            points: self.points,
            blocks,
            groups: groups.into_values(),
            ..Elements::default()
        }
    }
}

/// A group with the name that the file gives it, or else with its tag for a name.
fn tagged_group(pieces: &[RawPiece], dimension: usize, tag: i64) -> Group {
    let mut named = pieces.iter().flat_map(|piece| &piece.named_groups);
    let found = named.find(|group| group.dimension == dimension && group.tag == tag);
    found.cloned().unwrap_or_else(|| Group { dimension, tag, name: tag.to_string() })
}

/// Joins the pieces, each of which has its own copy of the points that it shares. That also closes
/// rock that is split along its fractures, as GEOS keeps it.
fn glue(elements: &mut Elements, piece_nodes: &[Range<usize>], observer: &dyn Observer) {
    let new_nodes = elements.merge_and_renumber_nodes();
    let mut last_piece_at = vec![usize::MAX; elements.points.len()];
    let mut split_count = 0;
    for (piece, nodes) in piece_nodes.iter().enumerate() {
        for &node in &new_nodes[nodes.clone()] {
            split_count += usize::from(last_piece_at[node as usize] == piece);
            last_piece_at[node as usize] = piece;
        }
    }
    if split_count > 0 {
        observer.note(&format!(
            "the mesh is split at {}, and has been joined there; only faces that are made fractures keep a jump",
            counted(split_count, "point")
        ));
    }
}

/// The node of the whole mesh for a point of a piece, whose points are these `nodes`.
fn node_of(point: i64, nodes: &Range<usize>) -> Option<u32> {
    let point = usize::try_from(point).ok()?;
    (point < nodes.len()).then(|| (nodes.start + point) as u32)
}

/// The corners of a cell that is no polyhedron; `None` if its points do not fit its type.
fn corners(shape: Shape, code: i64, points: &[i64], nodes: &Range<usize>) -> Option<Vec<u32>> {
    let points = if code == QUADRATIC_POLYGON { &points[..points.len() / 2] } else { points };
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

/// A prism whose points are the `base` corners of its bottom and then those of its top, as the row of a
/// polyhedron; `None` if it is damaged.
fn prism_faces(base: usize, points: &[i64], nodes: &Range<usize>) -> Option<Vec<u32>> {
    let corners: Vec<u32> = points.iter().map(|&point| node_of(point, nodes)).collect::<Option<_>>()?;
    let (bottom, top) = corners.split_at_checked(base).filter(|(_, top)| top.len() == base)?;
    let mut row: Vec<u32> = bottom.iter().rev().copied().collect();
    row.push(NONE);
    row.extend(top);
    row.push(NONE);
    for corner in 0..base {
        let next = (corner + 1) % base;
        row.extend([bottom[corner], bottom[next], top[next], top[corner], NONE]);
    }
    Some(row)
}
