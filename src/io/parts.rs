//! The file of one part of a partitioned mesh. `docs/distributed.md` gives its layout.

use std::path::{Path, PathBuf};

use xxhash_rust::xxh64::xxh64;

use super::vtk;
use crate::error::{Result, ensure, invalid};
use crate::geometry::{Bounds, Point};
use crate::limits;
use crate::mesh::partition::Piece;
use crate::mesh::{Block, Elements, Group, Provenance, Shape};
use crate::table::{NONE, Table, widen};

const MAGIC: &[u8; 8] = b"FISSPART";
const VERSION: u64 = 1;
/// The magic and the version, which are the same in every format.
const PREAMBLE_BYTES: usize = 16;

// The bits of the word that holds the provenance.
const FROM_POLYGONS: u64 = 1;
const ERASED_TAGS: u64 = 2;

/// What ties a part to its mesh and to its fellows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    /// A hash of what the mesh was made from.
    pub mesh: u64,
    /// A hash of every cell's owner.
    pub partition: u64,
}

pub fn file_of(folder: &Path, rank: usize) -> PathBuf {
    folder.join(format!("part-{rank}.fpart"))
}

pub fn encode(piece: &Piece, stamp: Stamp) -> Vec<u8> {
    let Elements { points, node_tags, blocks, groups, provenance } = &piece.elements;
    let mut out = PartEncoder { bytes: MAGIC.to_vec() };
    out.word(VERSION);
    out.word(stamp.mesh);
    out.word(stamp.partition);
    out.word(piece.rank as u64);
    out.word(piece.count as u64);
    out.word(piece.component_count as u64);
    out.word(u64::from(provenance.from_polygons) * FROM_POLYGONS + u64::from(provenance.erased_tags) * ERASED_TAGS);

    // The whole mesh's box and normal go before the points.
    let whole_mesh = [piece.bounds.min, piece.bounds.max, piece.normal];
    let coordinates: Vec<f64> = whole_mesh.iter().chain(points).flatten().copied().collect();
    out.list(&coordinates, f64::to_le_bytes);
    out.list(node_tags, u64::to_le_bytes);
    out.list(piece.cells.as_flattened(), u64::to_le_bytes);

    out.word(groups.len() as u64);
    for group in groups {
        out.word(group.dimension as u64);
        out.word(group.tag as u64);
        out.list(group.name.as_bytes(), u8::to_le_bytes);
    }
    out.word(blocks.len() as u64);
    for block in blocks {
        out.word(vtk::type_code(block.shape).into());
        out.list(&block.groups, u32::to_le_bytes);
        out.list(block.nodes.ends(), u32::to_le_bytes);
        out.list(block.nodes.items(), u32::to_le_bytes);
        out.list(&block.tags, u64::to_le_bytes);
    }
    let checksum = xxh64(&out.bytes, 0);
    out.word(checksum);
    out.bytes
}

struct PartEncoder {
    bytes: Vec<u8>,
}

impl PartEncoder {
    fn word(&mut self, word: u64) {
        self.bytes.extend(word.to_le_bytes());
    }

    /// The number of items, then the bytes of each.
    fn list<const N: usize, T: Copy>(&mut self, items: &[T], to_bytes: impl Fn(T) -> [u8; N]) {
        self.word(items.len() as u64);
        self.bytes.extend(items.iter().copied().flat_map(to_bytes));
    }
}

pub fn decode(bytes: &[u8]) -> Result<(Piece, Stamp)> {
    let damaged = || invalid!("the part is truncated or damaged; copy it again, or run `fissura partition` again");
    ensure!(bytes.starts_with(MAGIC), "this is not a part; make parts with `fissura partition`");
    let version = PartDecoder { rest: &bytes[MAGIC.len()..] }.word().ok_or_else(damaged)?;
    ensure!(
        version == VERSION,
        "the part has format version {version}, and this Fissura reads {VERSION}; upgrade it, or partition again"
    );
    let (content, &checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    if xxh64(content, 0) != u64::from_le_bytes(checksum) {
        return Err(damaged());
    }
    let rest = content.get(PREAMBLE_BYTES..).ok_or_else(damaged)?;
    PartDecoder { rest }.piece().ok_or_else(damaged)
}

/// Mirrors [`encode`]. `None` always means a damaged part.
struct PartDecoder<'a> {
    rest: &'a [u8],
}

impl PartDecoder<'_> {
    fn word(&mut self) -> Option<u64> {
        let (&word, rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        Some(u64::from_le_bytes(word))
    }

    fn list<const N: usize, T>(&mut self, from_bytes: impl Fn([u8; N]) -> T) -> Option<Vec<T>> {
        let count = usize::try_from(self.word()?).ok()?;
        let (items, _) = self.rest.split_off(..count.checked_mul(N)?)?.as_chunks();
        Some(items.iter().copied().map(from_bytes).collect())
    }

    fn piece(&mut self) -> Option<(Piece, Stamp)> {
        let stamp = Stamp { mesh: self.word()?, partition: self.word()? };
        let rank = self.word()? as usize;
        let count = self.word()? as usize;
        let component_count = self.word()? as usize;
        let flags = self.word()?;
        let provenance = Provenance {
            from_polygons: flags & FROM_POLYGONS != 0,
            erased_tags: flags & ERASED_TAGS != 0,
            ..Provenance::default()
        };

        let coordinates = self.list(f64::from_le_bytes)?;
        let (triples, _) = coordinates.as_chunks();
        let mut points = triples.iter().copied().map(Point::from);
        let bounds = Bounds { min: points.next()?, max: points.next()? };
        let normal = points.next()?;
        let points: Vec<Point> = points.collect();
        let node_tags = self.list(u64::from_le_bytes)?;
        let cell_words = self.list(u64::from_le_bytes)?;
        let (cells, _) = cell_words.as_chunks();

        let mut groups = Vec::new();
        for _ in 0..self.word()? {
            groups.push(self.group()?);
        }
        let mut blocks = Vec::new();
        for _ in 0..self.word()? {
            blocks.push(self.block(points.len(), groups.len())?);
        }
        let is_valid =
            self.rest.is_empty() && node_tags.len() == points.len() && rank < count && component_count <= limits::CELLS;
        let elements = Elements { points, node_tags, blocks, groups, provenance };
        let piece = Piece { rank, count, bounds, normal, component_count, elements, cells: cells.to_vec() };
        is_valid.then_some((piece, stamp))
    }

    fn group(&mut self) -> Option<Group> {
        let dimension = self.word()? as usize;
        let tag = self.word()? as i64;
        let name = String::from_utf8(self.list(u8::from_le_bytes)?).ok()?;
        Some(Group { dimension, tag, name })
    }

    fn block(&mut self, point_count: usize, group_count: usize) -> Option<Block> {
        let shape = vtk::shape_of_code(self.word()?.try_into().ok()?)?;
        let groups = self.list(u32::from_le_bytes)?;
        let ends = self.list(u32::from_le_bytes)?;
        let items = self.list(u32::from_le_bytes)?;
        let tags = self.list(u64::from_le_bytes)?;

        let mut nodes = Table::default();
        let mut start = 0;
        for end in widen(&ends) {
            let row = items.get(start..end).filter(|row| is_element(shape, row, point_count))?;
            nodes.push(row.iter().copied());
            start = end;
        }
        let is_valid = tags.len() == nodes.len() && widen(&groups).all(|group| group < group_count);
        is_valid.then_some(Block { shape, groups, nodes, tags })
    }
}

/// Whether a row can be that of an element in a [`Block`] of this shape.
fn is_element(shape: Shape, row: &[u32], point_count: usize) -> bool {
    let has_its_corners = match shape.corners() {
        Some(count) => row.len() == count,
        None => (3..=8 * limits::CORNERS).contains(&row.len()),
    };
    let is_point = |node: u32| (node as usize) < point_count;
    let ends_face = |node: u32| node == NONE && shape == Shape::Polyhedron;
    has_its_corners && is_point(row[0]) && row.iter().all(|&node| is_point(node) || ends_face(node))
}
