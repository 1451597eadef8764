//! The file of one part of a partitioned mesh. `docs/distributed.md` gives its layout.

use std::path::{Path, PathBuf};

use xxhash_rust::xxh64::xxh64;

use super::vtk;
use crate::error::{Error, Result, ensure, invalid};
use crate::geometry::{Bounds, Point, Raster};
use crate::limits;
use crate::mesh::field::{DataArray, GridExtent, GridShare, Site};
use crate::mesh::partition::Piece;
use crate::mesh::{Block, Elements, Group, Provenance, Shape};
use crate::table::{NONE, Table, widen};

const MAGIC: &[u8; 8] = b"FISSPART";
/// A part is in the earliest format that can hold it.
const PLAIN: u64 = 1;
const WITH_FIELDS: u64 = 2;
const WITH_RASTERS: u64 = 3;
/// Stands for a raster, in place of the dimension of a grid's cells.
const RASTER: u64 = 0;
/// In the order of their codes.
const SITES: [Site; 3] = [Site::Elements, Site::Corners, Site::Nodes];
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

/// A part's share of the grid of some fields.
pub struct StoredGrid {
    /// The name and the hash of the grid's file. The hash is 0 for the mesh's own file.
    pub file: String,
    pub hash: u64,
    pub share: Share,
}

pub enum Share {
    Elements(Box<GridShare>),
    /// A window of the whole.
    Raster(Raster),
}

pub fn file_of(folder: &Path, rank: usize) -> PathBuf {
    folder.join(format!("part-{rank}.fpart"))
}

pub fn encode(piece: &Piece, stamp: Stamp, grids: &[StoredGrid]) -> Vec<u8> {
    let Elements { points, node_tags, blocks, groups, provenance } = &piece.elements;
    let mut out = PartEncoder { bytes: MAGIC.to_vec() };
    let format_for = |grid: &StoredGrid| match grid.share {
        Share::Elements(_) => WITH_FIELDS,
        Share::Raster(_) => WITH_RASTERS,
    };
    out.word(grids.iter().map(format_for).max().unwrap_or(PLAIN));
    if !grids.is_empty() {
        out.word(grids.len() as u64);
    }
    for grid in grids {
        out.grid(grid);
    }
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
    out.blocks(blocks);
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

    fn blocks(&mut self, blocks: &[Block]) {
        self.word(blocks.len() as u64);
        for block in blocks {
            self.word(vtk::type_code(block.shape).into());
            self.list(&block.groups, u32::to_le_bytes);
            self.list(block.nodes.ends(), u32::to_le_bytes);
            self.list(block.nodes.items(), u32::to_le_bytes);
            self.list(&block.tags, u64::to_le_bytes);
        }
    }

    fn grid(&mut self, StoredGrid { file, hash, share }: &StoredGrid) {
        self.list(file.as_bytes(), u8::to_le_bytes);
        self.word(*hash);
        match share {
            Share::Elements(share) => self.elements(share),
            Share::Raster(raster) => self.raster(raster),
        }
    }

    fn raster(&mut self, Raster { first_centre, cell_size, counts, values }: &Raster) {
        self.word(RASTER);
        self.word(counts[0] as u64);
        self.list([*first_centre, *cell_size].as_flattened(), f64::to_le_bytes);
        self.list(values, f64::to_le_bytes);
    }

    fn elements(&mut self, share: &GridShare) {
        self.word(share.extent.dimension as u64);
        let corners = [share.extent.bounds.min, share.extent.bounds.max];
        let coordinates: Vec<f64> = corners.iter().chain(&share.elements.points).flatten().copied().collect();
        self.list(&coordinates, f64::to_le_bytes);
        self.blocks(&share.elements.blocks);
        self.word(share.arrays.len() as u64);
        for array in &share.arrays {
            self.list(array.name.as_bytes(), u8::to_le_bytes);
            self.word(SITES.partition_point(|&site| site < array.site) as u64);
            self.word(array.components as u64);
            self.list(&array.tags, u64::to_le_bytes);
            self.list(&array.ends, |end| (end as u64).to_le_bytes());
            self.list(&array.values, f64::to_le_bytes);
        }
    }

    /// The number of items, then the bytes of each.
    fn list<const N: usize, T: Copy>(&mut self, items: &[T], to_bytes: impl Fn(T) -> [u8; N]) {
        self.word(items.len() as u64);
        self.bytes.extend(items.iter().copied().flat_map(to_bytes));
    }
}

fn damaged() -> Error {
    invalid!("the part is truncated or damaged; copy it again, or run `fissura partition` again")
}

pub fn decode(bytes: &[u8]) -> Result<(Piece, Stamp)> {
    let (_, mut decoder) = decode_fields(bytes)?;
    decoder.piece().ok_or_else(damaged)
}

pub fn fields_of(bytes: &[u8]) -> Result<Vec<StoredGrid>> {
    decode_fields(bytes).map(|(grids, _)| grids)
}

/// Checks the whole part, and reads as far as its mesh.
fn decode_fields(bytes: &[u8]) -> Result<(Vec<StoredGrid>, PartDecoder<'_>)> {
    ensure!(bytes.starts_with(MAGIC), "this is not a part; make parts with `fissura partition`");
    let version = PartDecoder { rest: &bytes[MAGIC.len()..] }.word().ok_or_else(damaged)?;
    ensure!(
        matches!(version, PLAIN..=WITH_RASTERS),
        "the part has format version {version}, and this Fissura reads {PLAIN} to {WITH_RASTERS}; upgrade it, or \
         partition again"
    );
    let (content, &checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    if xxh64(content, 0) != u64::from_le_bytes(checksum) {
        return Err(damaged());
    }
    let mut decoder = PartDecoder { rest: content.get(PREAMBLE_BYTES..).ok_or_else(damaged)? };
    let grids = if version == PLAIN { Some(Vec::new()) } else { decoder.several(PartDecoder::grid) };
    Ok((grids.ok_or_else(damaged)?, decoder))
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

    /// A word with their number, then the things.
    fn several<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.word()?).map(|_| read(self)).collect()
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.list(u8::from_le_bytes)?).ok()
    }

    fn grid(&mut self) -> Option<StoredGrid> {
        let file = self.text()?;
        let hash = self.word()?;
        let share = match self.word()? {
            RASTER => Share::Raster(self.raster()?),
            dimension @ 1..=3 => Share::Elements(self.elements(dimension as usize)?.into()),
            _ => return None,
        };
        Some(StoredGrid { file, hash, share })
    }

    fn raster(&mut self) -> Option<Raster> {
        let columns = self.word()? as usize;
        let [x, y, dx, dy] = self.list(f64::from_le_bytes)?.try_into().ok()?;
        let values = self.list(f64::from_le_bytes)?;
        let rows = values.len().checked_div(columns).filter(|&rows| rows > 0 && rows * columns == values.len())?;
        let raster = Raster { first_centre: [x, y], cell_size: [dx, dy], counts: [columns, rows], values };
        (dx > 0.0 && dy > 0.0 && raster.extent().diagonal().is_finite()).then_some(raster)
    }

    fn elements(&mut self, dimension: usize) -> Option<GridShare> {
        let coordinates = self.list(f64::from_le_bytes)?;
        let mut points = coordinates.as_chunks().0.iter().copied().map(Point::from);
        let bounds = Bounds { min: points.next()?, max: points.next()? };
        let points: Vec<Point> = points.collect();
        let blocks = self.several(|decoder| decoder.block(points.len(), 0))?;
        let elements =
            Elements { node_tags: (0..points.len() as u64).collect(), points, blocks, ..Elements::default() };
        let arrays = self.several(Self::array)?;
        Some(GridShare { extent: GridExtent { bounds, dimension }, elements, arrays })
    }

    fn array(&mut self) -> Option<DataArray> {
        let array = DataArray {
            name: self.text()?,
            site: *SITES.get(self.word()? as usize)?,
            components: self.word()? as usize,
            tags: self.list(u64::from_le_bytes)?,
            ends: self.list(|end| u64::from_le_bytes(end) as usize)?,
            values: self.list(f64::from_le_bytes)?,
        };
        array.is_whole().then_some(array)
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

        let groups = self.several(Self::group)?;
        let blocks = self.several(|decoder| decoder.block(points.len(), groups.len()))?;
        let is_valid =
            self.rest.is_empty() && node_tags.len() == points.len() && rank < count && component_count <= limits::CELLS;
        let elements = Elements { points, node_tags, blocks, groups, provenance };
        let piece = Piece { rank, count, bounds, normal, component_count, elements, cells: cells.to_vec() };
        is_valid.then_some((piece, stamp))
    }

    fn group(&mut self) -> Option<Group> {
        let dimension = self.word()? as usize;
        let tag = self.word()? as i64;
        let name = self.text()?;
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
