//! Gmsh's MSH format: versions 2.2, 4.0 and 4.1 are read, as text or binary, and 4.1 is written.
//!
//! Files are never handed to Gmsh itself, which would run any script with this ending.

mod cursor;
mod v2;
mod v4;
mod write;

pub use write::{require_writable, write};

use std::collections::{BTreeMap, HashMap};

use super::text;
use crate::error::{Result, bail, ensure, excerpt};
use crate::geometry::Point;
use crate::mesh::{Block, Elements, Group, Shape};
use crate::progress::Observer;
use crate::table::{Interner, NONE, present};
use cursor::Cursor;

/// Gmsh's element types of each shape with their numbers of nodes, the first-order type first.
/// The corners are always the first nodes.
const TYPES: [(Shape, &[(i64, usize)]); 8] = [
    (Shape::Point, &[(15, 1)]),
    (Shape::Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (Shape::Quadrilateral, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20)]),
    (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (137, 16)]),
    (Shape::Hexahedron, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (99, 32)]),
    (Shape::Prism, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (111, 24)]),
    (Shape::Pyramid, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (125, 21)]),
];

#[derive(Clone, Copy)]
struct ElementType {
    shape: Shape,
    corners: usize,
    nodes: usize,
}

impl ElementType {
    fn of(code: i64, cursor: &Cursor) -> Result<Self> {
        let with_code = |(shape, types): &(Shape, &[(i64, usize)])| {
            let &(_, nodes) = types.iter().find(|known| known.0 == code)?;
            Some(Self { shape: *shape, corners: types[0].1, nodes })
        };
        let unknown = || cursor.fault(format!("element type {code} is not supported; save with Mesh.ElementOrder = 1"));
        TYPES.iter().find_map(with_code).ok_or_else(unknown)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V2,
    V40,
    V41,
}

/// Finds a node from its tag. Tags may have any order and any gaps.
enum NodeIndex {
    Dense(Vec<u32>),
    Sparse(HashMap<u64, u32>),
}

impl NodeIndex {
    fn new(tags: &[u64]) -> Result<Self> {
        let largest = tags.iter().copied().max().unwrap_or(0);
        let is_dense = largest <= 8 * tags.len() as u64;
        let mut index =
            if is_dense { Self::Dense(vec![NONE; largest as usize + 1]) } else { Self::Sparse(HashMap::new()) };
        for (node, &tag) in (0..).zip(tags) {
            let earlier = match &mut index {
                Self::Dense(nodes) => std::mem::replace(&mut nodes[tag as usize], node),
                Self::Sparse(nodes) => nodes.insert(tag, node).unwrap_or(NONE),
            };
            ensure!(earlier == NONE, "two nodes have the tag {tag}; save the mesh again from Gmsh");
        }
        Ok(index)
    }

    /// Reads an element's node tags, and appends its corners.
    #[inline]
    fn read_corners(
        &self,
        cursor: &mut Cursor,
        kind: ElementType,
        tag_bytes: usize,
        corners: &mut Vec<u32>,
    ) -> Result<()> {
        for k in 0..kind.nodes {
            let tag = cursor.unsigned(tag_bytes)?;
            let node = match self {
                Self::Dense(nodes) => nodes.get(tag as usize),
                Self::Sparse(nodes) => nodes.get(&tag),
            };
            let Some(node) = node.and_then(|&node| present(node)) else {
                return Err(
                    cursor.fault(format!("an element uses node {tag}, which does not exist; save the mesh again"))
                );
            };
            if k < kind.corners {
                corners.push(node as u32);
            }
        }
        Ok(())
    }
}

/// What has been read so far.
#[derive(Default)]
struct Contents {
    points: Vec<Point>,
    node_tags: Vec<u64>,
    blocks: Vec<Block>,
    /// By dimension and tag.
    groups: Interner<(usize, i64)>,
    names: BTreeMap<(usize, i64), String>,
    entities: v4::Entities,
    has_higher_order: bool,
}

impl Contents {
    /// The group of a physical tag, whose sign is only an orientation. Tag 0 is no group.
    fn group(&mut self, dimension: usize, tag: i64) -> Option<u32> {
        (tag != 0).then(|| self.groups.number((dimension, tag.saturating_abs())))
    }

    fn read_names(&mut self, cursor: &mut Cursor) -> Result<()> {
        let mut cursor = cursor.as_text();
        for _ in 0..cursor.count(0, 4)? {
            let (dimension, tag) = (cursor.dimension()?, cursor.int()?);
            let line = text::decode(cursor.line());
            let name = line.trim().strip_prefix('"').map_or(line.trim(), |rest| rest.strip_suffix('"').unwrap_or(rest));
            if self.group(dimension, tag).is_some() && !name.is_empty() {
                self.names.insert((dimension, tag.saturating_abs()), name.into());
            }
        }
        Ok(())
    }

    fn finish(self, version: Version, observer: &dyn Observer) -> Result<Elements> {
        self.entities.require_all_partitions()?;
        if self.has_higher_order {
            observer.note("the mesh has second-order or higher elements; only their corners are kept");
        }
        let name = |key: &(usize, i64)| self.names.get(key).cloned().unwrap_or_else(|| key.1.to_string());
        let groups =
            self.groups.values().iter().map(|key| Group { dimension: key.0, tag: key.1, name: name(key) }).collect();
        let is_untagged = self.blocks.iter().all(|block| block.groups.is_empty());
        let provenance = crate::mesh::Provenance {
            erased_tags: version == Version::V2 && is_untagged && !self.names.is_empty(),
            has_volumes: self.entities.has_volumes,
            ..Default::default()
        };
        Ok(Elements { points: self.points, node_tags: self.node_tags, blocks: self.blocks, groups, provenance })
    }
}

pub fn read(bytes: &[u8], observer: &dyn Observer) -> Result<Elements> {
    let recoded = (text::utf16(bytes).is_some() || memchr::memchr(b'\n', bytes).is_none()).then(|| text::decode(bytes));
    let bytes = recoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let mut cursor = Cursor::new(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes));
    let (mut contents, mut version, mut has_elements) = (Contents::default(), None, false);
    while let Some(section) = cursor.next_section() {
        match (section, version) {
            (b"MeshFormat", _) => version = Some(read_format(&mut cursor)?),
            (b"NOD" | b"NOE", _) => {
                bail!("this is the old format MSH 1; convert it with `gmsh old.msh -save -format msh41 -o new.msh`")
            }
            (b"PhysicalNames", _) => contents.read_names(&mut cursor)?,
            (b"Nodes" | b"ParametricNodes", Some(Version::V2)) => {
                v2::read_nodes(&mut cursor, &mut contents, section != b"Nodes")?
            }
            (b"Elements", Some(Version::V2)) => v2::read_elements(&mut cursor, &mut contents)?,
            (b"Entities" | b"PartitionedEntities", Some(version @ (Version::V40 | Version::V41))) => {
                v4::read_entities(&mut cursor, &mut contents, version, section != b"Entities")?;
            }
            (b"Nodes", Some(version)) => v4::read_nodes(&mut cursor, &mut contents, version)?,
            (b"Elements", Some(version)) => v4::read_elements(&mut cursor, &mut contents, version)?,
            _ => {}
        }
        has_elements |= section == b"Elements";
        cursor.end_section(section, matches!(section, b"Nodes" | b"ParametricNodes" | b"Elements"))?;
    }
    let Some(version) = version else {
        bail!(
            "there is no $MeshFormat section, so this is not a Gmsh mesh; mesh a script with `fissura mesh FILE.geo`"
        );
    };
    if !has_elements {
        return Err(
            cursor.fault("the file ends without an $Elements section; it is truncated, or was saved before meshing")
        );
    }
    contents.finish(version, observer)
}

fn read_format(cursor: &mut Cursor) -> Result<Version> {
    *cursor = cursor.as_text();
    let version = match cursor.word() {
        b"2" | b"2.0" | b"2.1" | b"2.2" => Version::V2,
        b"4" | b"4.0" => Version::V40,
        b"4.1" => Version::V41,
        other => {
            let other = excerpt(&String::from_utf8_lossy(other));
            return Err(cursor.fault(format!("MSH version `{other}` is not supported; save as 4.1 or 2.2")));
        }
    };
    let (is_binary, size) = (cursor.int()? != 0, cursor.int()?);
    if is_binary {
        cursor.start_binary(size)?;
    }
    Ok(version)
}

#[cfg(test)]
mod tests;
