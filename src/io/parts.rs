//! The file of one part of a partitioned mesh. `docs/distributed.md` gives its layout.

use std::path::{Path, PathBuf};

use xxhash_rust::xxh64::xxh64;

use super::vtk;
use crate::error::{Result, ensure, invalid};
use crate::geometry::{Bounds, Point};
use crate::limits;
use crate::mesh::partition::Piece;
use crate::mesh::{Block, Elements, Group, Provenance, Shape};
use crate::table::{NONE, Table};

const MAGIC: &[u8; 8] = b"FISSPART";
const VERSION: u64 = 1;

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

struct Encoder(Vec<u8>);

impl Encoder {
    fn words(&mut self, words: impl IntoIterator<Item = u64>) {
        self.0.extend(words.into_iter().flat_map(u64::to_le_bytes));
    }

    fn list<const N: usize, T: Copy>(&mut self, items: &[T], bytes: impl Fn(T) -> [u8; N]) {
        self.words([items.len() as u64]);
        self.0.extend(items.iter().flat_map(|&item| bytes(item)));
    }
}

pub fn encode(piece: &Piece, stamp: Stamp) -> Vec<u8> {
    let (mut out, elements) = (Encoder(MAGIC.to_vec()), &piece.elements);
    let flags = u64::from(elements.provenance.from_polygons) | u64::from(elements.provenance.erased_tags) << 1;
    out.words([
        VERSION,
        stamp.mesh,
        stamp.partition,
        piece.rank as u64,
        piece.count as u64,
        piece.component_count as u64,
        flags,
    ]);
    let points = [piece.bounds.min, piece.bounds.max, piece.normal].into_iter().chain(elements.points.iter().copied());
    out.list(&points.flat_map(<[f64; 3]>::from).collect::<Vec<_>>(), f64::to_le_bytes);
    out.list(&elements.node_tags, u64::to_le_bytes);
    out.list(piece.cells.as_flattened(), u64::to_le_bytes);
    out.words([elements.groups.len() as u64]);
    for group in &elements.groups {
        out.words([group.dimension as u64, group.tag as u64]);
        out.list(group.name.as_bytes(), |byte| [byte]);
    }
    out.words([elements.blocks.len() as u64]);
    for block in &elements.blocks {
        out.words([vtk::type_code(block.shape).into()]);
        [&block.groups, block.nodes.ends(), block.nodes.items()]
            .into_iter()
            .for_each(|list| out.list(list, u32::to_le_bytes));
        out.list(&block.tags, u64::to_le_bytes);
    }
    out.words([xxh64(&out.0, 0)]);
    out.0
}

struct Decoder<'a>(&'a [u8]);

impl Decoder<'_> {
    fn word(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(*self.0.split_off(..8)?.first_chunk()?))
    }

    fn list<const N: usize, T>(&mut self, item: impl Fn([u8; N]) -> T) -> Option<Vec<T>> {
        let length = usize::try_from(self.word()?).ok()?.checked_mul(N)?;
        Some(self.0.split_off(..length)?.as_chunks().0.iter().map(|&bytes| item(bytes)).collect())
    }

    fn group(&mut self) -> Option<Group> {
        Some(Group {
            dimension: self.word()? as usize,
            tag: self.word()? as i64,
            name: String::from_utf8(self.list(|[byte]| byte)?).ok()?,
        })
    }

    fn block(&mut self, point_count: usize, group_count: usize) -> Option<Block> {
        let shape = vtk::shape_of_code(self.word()?.try_into().ok()?)?;
        let [groups, ends, items] =
            [self.list(u32::from_le_bytes)?, self.list(u32::from_le_bytes)?, self.list(u32::from_le_bytes)?];
        let (tags, mut nodes, mut start) = (self.list(u64::from_le_bytes)?, Table::default(), 0);
        for end in ends {
            let row = items.get(std::mem::replace(&mut start, end as usize)..end as usize)?;
            let is_node = |&node: &u32| (node as usize) < point_count || node == NONE && shape == Shape::Polyhedron;
            let has_its_corners =
                shape.corners().map_or((3..=8 * limits::CORNERS).contains(&row.len()), |count| count == row.len());
            (has_its_corners && row.iter().all(is_node) && row[0] != NONE).then(|| nodes.push(row.iter().copied()))?;
        }
        (tags.len() == nodes.len() && groups.iter().all(|&group| (group as usize) < group_count)).then_some(Block {
            shape,
            groups,
            nodes,
            tags,
        })
    }

    fn piece(&mut self) -> Option<(Piece, Stamp)> {
        let stamp = Stamp { mesh: self.word()?, partition: self.word()? };
        let [rank, count, component_count, flags] =
            [self.word()?, self.word()?, self.word()?, self.word()?].map(|word| word as usize);
        let coordinates = self.list(f64::from_le_bytes)?;
        let mut points = coordinates.as_chunks().0.iter().map(|&point| Point::from(point));
        let (bounds, normal) = (Bounds { min: points.next()?, max: points.next()? }, points.next()?);
        let (points, node_tags): (Vec<Point>, _) = (points.collect(), self.list(u64::from_le_bytes)?);
        let cells = self.list(u64::from_le_bytes)?.as_chunks().0.to_vec();
        let groups: Vec<Group> = (0..self.word()?).map(|_| self.group()).collect::<Option<_>>()?;
        let blocks = (0..self.word()?).map(|_| self.block(points.len(), groups.len())).collect::<Option<_>>()?;
        let is_valid =
            node_tags.len() == points.len() && rank < count && component_count <= limits::CELLS && self.0.is_empty();
        let provenance =
            Provenance { from_polygons: flags & 1 != 0, erased_tags: flags & 2 != 0, ..Provenance::default() };
        let elements = Elements { points, node_tags, blocks, groups, provenance };
        is_valid.then_some((Piece { rank, count, bounds, normal, component_count, elements, cells }, stamp))
    }
}

pub fn decode(bytes: &[u8]) -> Result<(Piece, Stamp)> {
    let damaged = || invalid!("the part is truncated or damaged; copy it again, or run `fissura partition` again");
    let mut decoder = Decoder(
        bytes.strip_prefix(MAGIC).ok_or_else(|| invalid!("this is not a part; make parts with `fissura partition`"))?,
    );
    let version = decoder.word().ok_or_else(damaged)?;
    ensure!(
        version == VERSION,
        "the part has format version {version}, and this Fissura reads {VERSION}; upgrade it, or partition again"
    );
    let (content, &checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    decoder.0 = content
        .get(MAGIC.len() + 8..)
        .filter(|_| xxh64(content, 0) == u64::from_le_bytes(checksum))
        .ok_or_else(damaged)?;
    decoder.piece().ok_or_else(damaged)
}
