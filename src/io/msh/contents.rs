//! What has been read so far, in any version of the format.

use std::collections::BTreeMap;

use super::cursor::{Cursor, INT};
use crate::error::Result;
use crate::geometry::Point;
use crate::io::text;
use crate::mesh::{Block, Elements, Group, Provenance};
use crate::table::Interner;

/// The cure for a file that holds one partition.
pub const JOIN_PARTITIONS: &str =
    "save the whole mesh in one file (Mesh.PartitionSplitMeshFiles = 0), and split it with `fissura partition`";

#[derive(Clone, Copy, PartialEq)]
pub enum MshVersion {
    V2,
    V40,
    V41,
}

/// Nodes in the order of the file.
#[derive(Default)]
pub struct NodeBatch {
    pub tags: Vec<u64>,
    pub points: Vec<Point>,
}

/// Elements of one shape, in the order of the file.
#[derive(Default)]
pub struct ElementBatch {
    pub tags: Vec<u64>,
    /// End to end.
    pub corners: Vec<u32>,
}

#[derive(Default)]
pub struct Contents {
    pub nodes: NodeBatch,
    pub blocks: Vec<Block>,
    pub has_higher_order: bool,
    /// Whether the geometry has volumes, meshed or not.
    pub has_volumes: bool,
    /// Whether the entities include the geometry's points and curves, which only Gmsh lists.
    pub has_wireframe: bool,
    /// These two are by dimension and tag.
    groups: Interner<(usize, i64)>,
    names: BTreeMap<(usize, i64), String>,
}

impl Contents {
    pub fn add_nodes(&mut self, batches: Vec<NodeBatch>) {
        for batch in batches {
            self.nodes.tags.extend(batch.tags);
            self.nodes.points.extend(batch.points);
        }
    }

    /// The group of a physical tag, whose sign is only an orientation. Tag 0 is no group.
    pub fn group(&mut self, dimension: usize, tag: i64) -> Option<u32> {
        (tag != 0).then(|| self.groups.number((dimension, tag.saturating_abs())))
    }

    /// Reads `$PhysicalNames`, which is text in any file.
    pub fn read_names(&mut self, cursor: &Cursor) -> Result<()> {
        let mut cursor = cursor.as_text();
        for _ in 0..cursor.count(INT, 4)? {
            let dimension = cursor.dimension()?;
            let tag = cursor.int()?;
            let line = text::decode(cursor.line());
            let name = unquoted(line.trim());
            // A named group exists even if it has no elements.
            let group = self.group(dimension, tag);
            if group.is_some() && !name.is_empty() {
                self.names.insert((dimension, tag.saturating_abs()), name.into());
            }
        }
        Ok(())
    }

    pub fn into_elements(mut self, version: MshVersion) -> Elements {
        let is_untagged = self.blocks.iter().all(|block| block.groups.is_empty());
        let provenance = Provenance {
            erased_tags: version == MshVersion::V2 && is_untagged && !self.names.is_empty(),
            has_volumes: self.has_volumes,
            in_gmshs_form: version == MshVersion::V2 || self.has_wireframe,
            ..Provenance::default()
        };
        let mut groups = Vec::new();
        for &(dimension, tag) in self.groups.values() {
            let name = self.names.remove(&(dimension, tag)).unwrap_or_else(|| tag.to_string());
            groups.push(Group { dimension, tag, name });
        }
        Elements { points: self.nodes.points, node_tags: self.nodes.tags, blocks: self.blocks, groups, provenance }
    }
}

/// The closing quote may be missing.
pub fn unquoted(name: &str) -> &str {
    let Some(rest) = name.strip_prefix('"') else { return name };
    rest.strip_suffix('"').unwrap_or(rest)
}
