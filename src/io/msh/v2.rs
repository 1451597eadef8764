//! The nodes and elements of MSH 2.2, where each element carries its physical tag.

use std::collections::BTreeMap;

use super::cursor::{Cursor, INT};
use super::{Contents, ElementType, NodeIndex};
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::{Block, Shape};
use crate::table::Table;

pub fn read_nodes(cursor: &mut Cursor, contents: &mut Contents, is_parametric: bool) -> Result<()> {
    let node = |cursor: &mut Cursor, (tags, points): &mut (Vec<u64>, Vec<Point>)| {
        tags.push(cursor.unsigned(INT)?);
        points.push(cursor.point(0)?);
        if is_parametric {
            // The entity's dimension and tag, then u on a curve, or u and v on a surface.
            let dimension = cursor.dimension()?;
            cursor.int()?;
            (0..dimension % 3).try_for_each(|_| cursor.real().map(drop))?;
        }
        Ok(())
    };
    let count = cursor.text_count(8)?;
    for (tags, points) in cursor.records(count, (!is_parametric).then_some(INT + 24), node)? {
        contents.node_tags.extend(tags);
        contents.points.extend(points);
    }
    Ok(())
}

/// Elements sorted by shape and physical tag.
#[derive(Default)]
struct Batch {
    blocks: BTreeMap<(Shape, i64), (Vec<u64>, Vec<u32>)>,
    has_higher_order: bool,
}

impl Batch {
    /// Reads what follows an element's number, type and count of tags.
    fn read(
        &mut self,
        cursor: &mut Cursor,
        nodes: &NodeIndex,
        tag: u64,
        kind: ElementType,
        tag_count: usize,
    ) -> Result<()> {
        let physical = if tag_count > 0 { cursor.int()? } else { 0 };
        (1..tag_count).try_for_each(|_| cursor.int().map(drop))?;
        self.has_higher_order |= kind.nodes > kind.corners;
        let (tags, corners) = self.blocks.entry((kind.shape, physical)).or_default();
        tags.push(tag);
        nodes.read_corners(cursor, kind, INT, corners)
    }
}

pub fn read_elements(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    let nodes = NodeIndex::new(&contents.node_tags)?;
    let mut left = cursor.text_count(8)?;
    let mut batches = vec![Batch::default()];
    if !cursor.is_binary {
        batches = cursor.records(std::mem::take(&mut left), None, |cursor, batch: &mut Batch| {
            let (tag, kind) = (cursor.unsigned(INT)?, ElementType::of(cursor.int()?, cursor)?);
            let tag_count = cursor.count(INT, 2)?;
            batch.read(cursor, &nodes, tag, kind, tag_count)
        })?;
    }
    // In binary, a header announces each run of one type; Gmsh writes runs of one element.
    while left > 0 {
        let kind = ElementType::of(cursor.int()?, cursor)?;
        let (count, tag_count) = (cursor.count(INT, 2 * INT)?, cursor.count(INT, INT)?);
        left = left
            .checked_sub(count)
            .ok_or_else(|| cursor.fault("there are more elements than announced; save the mesh again"))?;
        for _ in 0..count {
            let tag = cursor.unsigned(INT)?;
            batches[0].read(cursor, &nodes, tag, kind, tag_count)?;
        }
    }
    let mut all = Batch::default();
    for batch in batches {
        contents.has_higher_order |= batch.has_higher_order;
        for (key, (tags, corners)) in batch.blocks {
            let (all_tags, all_corners) = all.blocks.entry(key).or_default();
            all_tags.extend(tags);
            all_corners.extend(corners);
        }
    }
    for ((shape, physical), (tags, corners)) in all.blocks {
        let groups = contents.group(shape.dimension(), physical).into_iter().collect();
        contents.blocks.push(Block { shape, groups, nodes: Table::uniform(corners.len() / tags.len(), corners), tags });
    }
    Ok(())
}
