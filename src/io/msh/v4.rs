//! The entities, nodes and elements of MSH 4.0 and 4.1, where entities carry the physical tags.

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use super::cursor::{Cursor, INT};
use super::{Contents, ElementType, NodeIndex, Version};
use crate::error::{Result, ensure};
use crate::geometry::Point;
use crate::mesh::Block;
use crate::table::{CHUNK, Table};

#[derive(Default)]
struct Entity {
    groups: Vec<u32>,
    partitions: Vec<i64>,
}

#[derive(Default)]
pub struct Entities {
    /// By dimension and tag.
    known: HashMap<(usize, i64), Entity>,
    pub has_volumes: bool,
    partition_count: u64,
    /// The partitions that have elements in this file.
    present: BTreeSet<i64>,
}

impl Entities {
    pub fn require_all_partitions(&self) -> Result<()> {
        ensure!(
            self.partition_count <= 1 || self.present.len() != 1,
            "this is one partition of {}, saved as a file of its own; save the whole mesh in one file \
             (Mesh.PartitionSplitMeshFiles = 0), and split it with `fissura partition`",
            self.partition_count
        );
        Ok(())
    }
}

fn read_ints(cursor: &mut Cursor) -> Result<Vec<i64>> {
    (0..cursor.count(cursor.size_t, 2)?).map(|_| cursor.int()).collect()
}

pub fn read_entities(
    cursor: &mut Cursor,
    contents: &mut Contents,
    version: Version,
    are_partitioned: bool,
) -> Result<()> {
    let size_t = cursor.size_t;
    if are_partitioned {
        contents.entities.partition_count = cursor.unsigned(size_t)?;
        let ghosts = cursor.count(size_t, 4)?;
        (0..2 * ghosts).try_for_each(|_| cursor.int().map(drop))?;
    }
    let counts = (0..4).map(|_| cursor.count(size_t, 8)).collect::<Result<Vec<_>>>()?;
    contents.entities.has_volumes |= counts[3] > 0;
    for (dimension, count) in counts.into_iter().enumerate() {
        for _ in 0..count {
            let (tag, mut entity, mut parent_dimension) = (cursor.int()?, Entity::default(), dimension);
            if are_partitioned {
                parent_dimension = cursor.dimension()?;
                cursor.int()?;
                entity.partitions = read_ints(cursor)?;
            }
            let bounds = if dimension == 0 && version == Version::V41 { 3 } else { 6 };
            (0..bounds).try_for_each(|_| cursor.real().map(drop))?;
            let physical = read_ints(cursor)?;
            // A wall between partitions carries the tags of the volume that it cuts.
            if parent_dimension == dimension {
                entity.groups = physical.into_iter().filter_map(|tag| contents.group(dimension, tag)).collect();
            }
            if dimension > 0 {
                read_ints(cursor)?;
            }
            contents.entities.known.insert((dimension, tag), entity);
        }
    }
    Ok(())
}

/// Reads a section's header, and returns its number of blocks.
fn read_header(cursor: &mut Cursor, version: Version) -> Result<usize> {
    let blocks = cursor.count(cursor.size_t, 8)?;
    cursor.count(cursor.size_t, 4)?;
    if version == Version::V41 {
        (0..2).try_for_each(|_| cursor.unsigned(cursor.size_t).map(drop))?;
    }
    Ok(blocks)
}

/// A block's entity as dimension and tag; the versions write them in opposite orders.
fn read_entity(cursor: &mut Cursor, version: Version) -> Result<(usize, i64)> {
    if version == Version::V41 {
        return Ok((cursor.dimension()?, cursor.int()?));
    }
    let tag = cursor.int()?;
    Ok((cursor.dimension()?, tag))
}

pub fn read_nodes(cursor: &mut Cursor, contents: &mut Contents, version: Version) -> Result<()> {
    let size_t = cursor.size_t;
    for _ in 0..read_header(cursor, version)? {
        let (dimension, _) = read_entity(cursor, version)?;
        let (extra, count) = (if cursor.int()? == 0 { 0 } else { dimension }, cursor.count(size_t, 8)?);
        // Version 4.1 lists a block's tags first; 4.0 puts each before its coordinates.
        if version == Version::V41 {
            let tags = cursor.records(count, Some(size_t), |cursor, tags: &mut Vec<u64>| {
                cursor.unsigned(size_t).map(|tag| tags.push(tag))
            })?;
            tags.iter().for_each(|tags| contents.node_tags.extend(tags));
        }
        let node = |cursor: &mut Cursor, (tags, points): &mut (Vec<u64>, Vec<Point>)| {
            if version == Version::V40 {
                tags.push(cursor.unsigned(INT)?);
            }
            cursor.point(extra).map(|point| points.push(point))
        };
        let bytes = 8 * (3 + extra) + if version == Version::V40 { INT } else { 0 };
        for (tags, points) in cursor.records(count, Some(bytes), node)? {
            contents.node_tags.extend(tags);
            contents.points.extend(points);
        }
    }
    Ok(())
}

pub fn read_elements(cursor: &mut Cursor, contents: &mut Contents, version: Version) -> Result<()> {
    let nodes = NodeIndex::new(&contents.node_tags)?;
    let tag_bytes = if version == Version::V41 { cursor.size_t } else { INT };
    for _ in 0..read_header(cursor, version)? {
        let key = read_entity(cursor, version)?;
        let kind = ElementType::of(cursor.int()?, cursor)?;
        let count = cursor.count(cursor.size_t, 2 * (1 + kind.nodes))?;
        let element = |cursor: &mut Cursor, (tags, corners): &mut (Vec<u64>, Vec<u32>)| {
            if tags.is_empty() {
                tags.reserve(count.min(CHUNK));
                corners.reserve(count.min(CHUNK) * kind.corners);
            }
            tags.push(cursor.unsigned(tag_bytes)?);
            nodes.read_corners(cursor, kind, tag_bytes, corners)
        };
        let batches = cursor.records(count, Some(tag_bytes * (1 + kind.nodes)), element)?;
        contents.has_higher_order |= count > 0 && kind.nodes > kind.corners;
        let Entities { known, present, .. } = &mut contents.entities;
        let entity = known.get(&key).filter(|_| key.0 == kind.shape.dimension());
        if let Some([partition]) = entity.map(|entity| &entity.partitions[..]) {
            present.insert(*partition);
        }
        let groups = entity.map_or(Vec::new(), |entity| entity.groups.clone());
        contents.blocks.par_extend(batches.into_par_iter().map(|(tags, corners)| Block {
            shape: kind.shape,
            groups: groups.clone(),
            nodes: Table::uniform(kind.corners, corners),
            tags,
        }));
    }
    Ok(())
}
