//! The entities, nodes and elements of MSH 4.0 and 4.1, where entities carry the physical tags.
//!
//! The second argument of each [`Cursor::count`] is the fewest bytes that one item takes as text.

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use super::contents::{Contents, ElementBatch, JOIN_PARTITIONS, MshVersion, NodeBatch};
use super::cursor::{Cursor, INT, REAL};
use super::node_index::NodeIndex;
use crate::error::{Result, ensure};
use crate::mesh::Block;
use crate::table::{CHUNK, Table};

/// A point, curve, surface or volume of the geometry.
#[derive(Default)]
struct MshEntity {
    groups: Vec<u32>,
    partitions: Vec<i64>,
}

#[derive(Default)]
pub struct Entities {
    /// By dimension and tag.
    known: HashMap<(usize, i64), MshEntity>,
    partition_count: u64,
    /// The partitions that have elements in this file.
    present_partitions: BTreeSet<i64>,
}

impl Entities {
    /// Reads `$Entities`.
    pub fn read(&mut self, cursor: &mut Cursor, contents: &mut Contents, version: MshVersion) -> Result<()> {
        for dimension in read_dimensions(cursor, contents)? {
            let tag = cursor.int()?;
            let physical_tags = read_physical_tags(cursor, dimension, version)?;
            let groups = groups_of(&physical_tags, dimension, contents);
            self.known.insert((dimension, tag), MshEntity { groups, partitions: Vec::new() });
        }
        Ok(())
    }

    /// Reads `$PartitionedEntities`, each of which is a piece of a parent entity.
    pub fn read_partitioned(
        &mut self,
        cursor: &mut Cursor,
        contents: &mut Contents,
        version: MshVersion,
    ) -> Result<()> {
        self.partition_count = cursor.unsigned(cursor.size_t)?;
        // Each ghost entity has a tag and a partition.
        let ghost_count = cursor.count(cursor.size_t, 4)?;
        cursor.skip_ints(2 * ghost_count)?;
        for dimension in read_dimensions(cursor, contents)? {
            let tag = cursor.int()?;
            let parent_dimension = cursor.dimension()?;
            let _parent_tag = cursor.int()?;
            let partitions = read_list(cursor)?;
            let physical_tags = read_physical_tags(cursor, dimension, version)?;
            // A wall between partitions carries the tags of the volume that it cuts.
            let is_wall = parent_dimension != dimension;
            let groups = if is_wall { Vec::new() } else { groups_of(&physical_tags, dimension, contents) };
            self.known.insert((dimension, tag), MshEntity { groups, partitions });
        }
        Ok(())
    }

    /// Notes that an entity has elements in this file, and returns their groups.
    fn visit(&mut self, dimension: usize, tag: i64) -> Vec<u32> {
        let Some(entity) = self.known.get(&(dimension, tag)) else { return Vec::new() };
        if let [partition] = entity.partitions[..] {
            self.present_partitions.insert(partition);
        }
        entity.groups.clone()
    }

    pub fn require_all_partitions(&self) -> Result<()> {
        ensure!(
            self.partition_count <= 1 || self.present_partitions.len() != 1,
            "this is one partition of {}, saved as a file of its own; {JOIN_PARTITIONS}",
            self.partition_count
        );
        Ok(())
    }
}

/// Reads the numbers of points, curves, surfaces and volumes, and returns the dimension of each
/// entity that follows.
fn read_dimensions(cursor: &mut Cursor, contents: &mut Contents) -> Result<Vec<usize>> {
    let mut dimensions = Vec::new();
    for dimension in 0..=3 {
        let count = cursor.count(cursor.size_t, 8)?;
        dimensions.extend(std::iter::repeat_n(dimension, count));
    }
    contents.has_volumes |= dimensions.last() == Some(&3);
    contents.has_wireframe |= dimensions.contains(&0) && dimensions.contains(&1);
    Ok(dimensions)
}

/// Reads the end of an entity: its place, its physical tags, and the entities that bound it.
fn read_physical_tags(cursor: &mut Cursor, dimension: usize, version: MshVersion) -> Result<Vec<i64>> {
    let has_bounding_box = dimension > 0 || version == MshVersion::V40;
    cursor.skip_reals(if has_bounding_box { 6 } else { 3 })?;
    let physical_tags = read_list(cursor)?;
    if dimension > 0 {
        read_list(cursor)?;
    }
    Ok(physical_tags)
}

fn groups_of(physical_tags: &[i64], dimension: usize, contents: &mut Contents) -> Vec<u32> {
    physical_tags.iter().filter_map(|&tag| contents.group(dimension, tag)).collect()
}

/// A count, and that many integers.
fn read_list(cursor: &mut Cursor) -> Result<Vec<i64>> {
    let count = cursor.count(cursor.size_t, 2)?;
    (0..count).map(|_| cursor.int()).collect()
}

/// Reads the header of `$Nodes` or `$Elements`, and returns its number of blocks.
fn read_header(cursor: &mut Cursor, version: MshVersion) -> Result<usize> {
    let block_count = cursor.count(cursor.size_t, 8)?;
    let _item_count = cursor.count(cursor.size_t, 4)?;
    if version == MshVersion::V41 {
        let _least_tag = cursor.unsigned(cursor.size_t)?;
        let _greatest_tag = cursor.unsigned(cursor.size_t)?;
    }
    Ok(block_count)
}

/// A block's entity as dimension and tag; the versions write them in opposite orders.
fn read_block_entity(cursor: &mut Cursor, version: MshVersion) -> Result<(usize, i64)> {
    if version == MshVersion::V41 {
        let dimension = cursor.dimension()?;
        Ok((dimension, cursor.int()?))
    } else {
        let tag = cursor.int()?;
        Ok((cursor.dimension()?, tag))
    }
}

pub fn read_nodes(cursor: &mut Cursor, contents: &mut Contents, version: MshVersion) -> Result<()> {
    let size_t = cursor.size_t;
    for _ in 0..read_header(cursor, version)? {
        let (dimension, _) = read_block_entity(cursor, version)?;
        let is_parametric = cursor.int()? != 0;
        let count = cursor.count(size_t, 8)?;

        // A parametric node's coordinates are followed by those on its entity.
        let parameters = if is_parametric { dimension } else { 0 };
        let point_bytes = REAL * (3 + parameters);
        let read_point = |cursor: &mut Cursor, batch: &mut NodeBatch| {
            batch.points.push(cursor.point(parameters)?);
            Ok(())
        };
        if version == MshVersion::V41 {
            // All tags, then all points.
            let read_tag = |cursor: &mut Cursor, batch: &mut NodeBatch| {
                batch.tags.push(cursor.unsigned(size_t)?);
                Ok(())
            };
            contents.add_nodes(cursor.records(count, Some(size_t), read_tag)?);
            contents.add_nodes(cursor.records(count, Some(point_bytes), read_point)?);
        } else {
            let read_tag_and_point = |cursor: &mut Cursor, batch: &mut NodeBatch| {
                batch.tags.push(cursor.unsigned(INT)?);
                read_point(cursor, batch)
            };
            contents.add_nodes(cursor.records(count, Some(INT + point_bytes), read_tag_and_point)?);
        }
    }
    Ok(())
}

pub fn read_elements(
    cursor: &mut Cursor,
    contents: &mut Contents,
    entities: &mut Entities,
    version: MshVersion,
) -> Result<()> {
    let nodes = NodeIndex::new(&contents.nodes.tags)?;
    let tag_bytes = if version == MshVersion::V41 { cursor.size_t } else { INT };
    for _ in 0..read_header(cursor, version)? {
        let (dimension, entity) = read_block_entity(cursor, version)?;
        let kind = cursor.element_type()?;
        // An element is its own tag, then those of its nodes.
        let tags_per_element = 1 + kind.nodes;
        let count = cursor.count(cursor.size_t, 2 * tags_per_element)?;

        let read_element = |cursor: &mut Cursor, batch: &mut ElementBatch| {
            if batch.tags.is_empty() {
                batch.tags.reserve(count.min(CHUNK));
                batch.corners.reserve(count.min(CHUNK) * kind.corners);
            }
            batch.tags.push(cursor.unsigned(tag_bytes)?);
            nodes.read_corners(cursor, kind, tag_bytes, &mut batch.corners)
        };
        let batches = cursor.records(count, Some(tag_bytes * tags_per_element), read_element)?;
        contents.has_higher_order |= count > 0 && kind.is_higher_order();

        let groups = if dimension == kind.shape.dimension() { entities.visit(dimension, entity) } else { Vec::new() };
        let block = |batch: ElementBatch| Block {
            shape: kind.shape,
            groups: groups.clone(),
            nodes: Table::uniform(kind.corners, batch.corners),
            tags: batch.tags,
        };
        contents.blocks.par_extend(batches.into_par_iter().map(block));
    }
    Ok(())
}
