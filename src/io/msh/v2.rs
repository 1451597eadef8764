//! The nodes and elements of MSH 2.2, where each element carries its physical tag.

use std::collections::BTreeMap;

use super::contents::{Contents, ElementBatch, JOIN_PARTITIONS, NodeBatch};
use super::cursor::{Cursor, INT, REAL};
use super::element_type::ElementType;
use super::node_index::NodeIndex;
use crate::error::{Result, ensure};
use crate::mesh::{Block, Shape};
use crate::progress::Observer;
use crate::table::Table;

/// The fewest bytes that a node or an element takes, as text or binary.
const LEAST_RECORD_BYTES: usize = 8;

pub fn read_nodes(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    let count = cursor.text_count(LEAST_RECORD_BYTES)?;
    contents.add_nodes(cursor.records(count, Some(INT + 3 * REAL), read_node)?);
    Ok(())
}

pub fn read_parametric_nodes(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    let count = cursor.text_count(LEAST_RECORD_BYTES)?;
    contents.add_nodes(cursor.records(count, None, read_parametric_node)?);
    Ok(())
}

fn read_node(cursor: &mut Cursor, batch: &mut NodeBatch) -> Result<()> {
    batch.tags.push(cursor.unsigned(INT)?);
    batch.points.push(cursor.point(0)?);
    Ok(())
}

/// After the node come its entity's dimension and tag, then u on a curve, or u and v on a surface.
fn read_parametric_node(cursor: &mut Cursor, batch: &mut NodeBatch) -> Result<()> {
    read_node(cursor, batch)?;
    let dimension = cursor.dimension()?;
    cursor.skip_ints(1)?;
    cursor.skip_reals(if dimension < 3 { dimension } else { 0 })
}

/// Elements sorted by shape and physical tag.
#[derive(Default)]
struct SortedElements {
    batches: BTreeMap<(Shape, i64), ElementBatch>,
    has_higher_order: bool,
    /// By the elements' dimension.
    partitions: [Partitions; 4],
}

/// The partitions that elements belong to.
#[derive(Clone, Copy, Default, PartialEq)]
enum Partitions {
    #[default]
    NoElements,
    One(i64),
    /// Several, or none.
    Whole,
}

impl Partitions {
    fn add(&mut self, other: Self) {
        if *self == Self::NoElements {
            *self = other;
        } else if other != *self && other != Self::NoElements {
            *self = Self::Whole;
        }
    }
}

impl SortedElements {
    /// Reads what follows an element's number, type and count of tags. The tags are the physical one,
    /// the entity, the number of partitions that have the element, and those, its own first.
    fn read_element(
        &mut self,
        cursor: &mut Cursor,
        nodes: &NodeIndex,
        number: u64,
        kind: ElementType,
        tag_count: usize,
    ) -> Result<()> {
        let physical_tag = if tag_count > 0 { cursor.int()? } else { 0 };
        let mut partition = Partitions::Whole;
        if tag_count < 4 {
            cursor.skip_ints(tag_count.saturating_sub(1))?;
        } else {
            let _entity = cursor.int()?;
            let partition_count = cursor.int()?;
            let own_partition = cursor.int()?;
            cursor.skip_ints(tag_count - 4)?;
            if partition_count > 0 && own_partition > 0 {
                partition = Partitions::One(own_partition);
            }
        }
        self.partitions[kind.shape.dimension()].add(partition);
        self.has_higher_order |= kind.is_higher_order();
        let batch = self.batches.entry((kind.shape, physical_tag)).or_default();
        batch.tags.push(number);
        nodes.read_corners(cursor, kind, INT, &mut batch.corners)
    }

    fn append(&mut self, later: Self) {
        self.has_higher_order |= later.has_higher_order;
        for (partitions, later_partitions) in self.partitions.iter_mut().zip(later.partitions) {
            partitions.add(later_partitions);
        }
        for (key, later_batch) in later.batches {
            let batch = self.batches.entry(key).or_default();
            batch.tags.extend(later_batch.tags);
            batch.corners.extend(later_batch.corners);
        }
    }

    /// The file does not say how many partitions there are. The first of several differs from the only
    /// one by the gaps in its nodes' tags, which are those of the whole mesh.
    fn require_all_partitions(&self, node_tags: &[u64], observer: &dyn Observer) -> Result<()> {
        let of_cells = self.partitions.into_iter().rfind(|&partitions| partitions != Partitions::NoElements);
        let Some(Partitions::One(partition)) = of_cells else { return Ok(()) };
        let has_gaps = node_tags.iter().any(|&tag| tag > node_tags.len() as u64);
        ensure!(
            partition == 1 && !has_gaps,
            "this is one partition of a larger mesh (number {partition}), saved as a file of its own; {JOIN_PARTITIONS}"
        );
        observer
            .warning(&format!("all cells are in partition 1; if that is a part of a larger mesh, {JOIN_PARTITIONS}"));
        Ok(())
    }
}

pub fn read_elements(cursor: &mut Cursor, contents: &mut Contents, observer: &dyn Observer) -> Result<()> {
    let nodes = NodeIndex::new(&contents.nodes.tags)?;
    let count = cursor.text_count(LEAST_RECORD_BYTES)?;
    let elements = if cursor.is_binary {
        read_binary_elements(cursor, &nodes, count)?
    } else {
        read_text_elements(cursor, &nodes, count)?
    };
    elements.require_all_partitions(&contents.nodes.tags, observer)?;
    contents.has_higher_order |= elements.has_higher_order;
    for ((shape, physical_tag), ElementBatch { tags, corners }) in elements.batches {
        let groups = contents.group(shape.dimension(), physical_tag).into_iter().collect();
        let nodes = Table::uniform(corners.len() / tags.len(), corners);
        contents.blocks.push(Block { shape, groups, nodes, tags });
    }
    Ok(())
}

fn read_text_elements(cursor: &mut Cursor, nodes: &NodeIndex, count: usize) -> Result<SortedElements> {
    let read_line = |cursor: &mut Cursor, elements: &mut SortedElements| {
        let number = cursor.unsigned(INT)?;
        let kind = cursor.element_type()?;
        let tag_count = cursor.count(INT, 2)?;
        elements.read_element(cursor, nodes, number, kind, tag_count)
    };
    let mut all = SortedElements::default();
    for elements in cursor.records(count, None, read_line)? {
        all.append(elements);
    }
    Ok(all)
}

/// A header announces each run of elements of one type; Gmsh writes runs of one element.
fn read_binary_elements(cursor: &mut Cursor, nodes: &NodeIndex, count: usize) -> Result<SortedElements> {
    let mut elements = SortedElements::default();
    let mut left = count;
    while left > 0 {
        let kind = cursor.element_type()?;
        let run_length = cursor.count(INT, 2 * INT)?;
        let tag_count = cursor.count(INT, INT)?;
        if run_length > left {
            return Err(cursor.fault("there are more elements than announced; save the mesh again"));
        }
        left -= run_length;
        for _ in 0..run_length {
            let number = cursor.unsigned(INT)?;
            elements.read_element(cursor, nodes, number, kind, tag_count)?;
        }
    }
    Ok(elements)
}
