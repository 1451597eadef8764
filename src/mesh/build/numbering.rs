//! The order of vertices and cells.

use std::borrow::Borrow;

use rayon::prelude::*;

use super::labels::Labels;
use super::{Order, element_count};
use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point, show};
use crate::mesh::Block;
use crate::mesh::faces::fingerprint;
use crate::table::{NONE, present, widen};

/// Past this, cubes of lengths overflow.
const LARGEST_COORDINATE: f64 = 1e50;

/// The nodes that cells use, as vertices.
pub struct VertexNumbering {
    /// Each vertex's node.
    pub nodes: Vec<u32>,
    /// Each node's vertex, or [`NONE`].
    pub of_nodes: Vec<u32>,
    pub bounds: Bounds,
}

impl VertexNumbering {
    pub fn new(positions: &[Point], node_tags: &[u64], cell_blocks: &[Block], order: &Order) -> Result<Self> {
        let mut nodes = used_nodes(positions.len(), cell_blocks.iter());
        for node in widen(&nodes) {
            ensure!(
                positions[node].iter().all(|x| x.abs() < LARGEST_COORDINATE),
                "node {} is at {}, which is not a usable position",
                node_tags[node],
                show(&positions[node])
            );
        }
        let bounds = Bounds::of(widen(&nodes).map(|node| positions[node]));
        if !matches!(order, Order::Given) {
            let z_order = bounds.z_order();
            nodes.par_sort_by_cached_key(|&node| z_order(&positions[node as usize]));
        }
        let mut of_nodes = vec![NONE; positions.len()];
        for (vertex, node) in widen(&nodes).enumerate() {
            of_nodes[node] = vertex as u32;
        }
        Ok(Self { nodes, of_nodes, bounds })
    }
}

fn used_nodes<'a>(node_count: usize, blocks: impl Iterator<Item = &'a Block>) -> Vec<u32> {
    let mut is_used = vec![false; node_count];
    for block in blocks {
        for node in block.nodes.items().iter().copied().filter_map(present) {
            is_used[node] = true;
        }
    }
    (0..node_count as u32).filter(|&node| is_used[node as usize]).collect()
}

/// An element, by its block and its place there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ElementRef {
    block: u32,
    index: u32,
}

impl ElementRef {
    #[inline]
    pub fn block(self, blocks: &[impl Borrow<Block>]) -> &Block {
        blocks[self.block as usize].borrow()
    }

    #[inline]
    pub fn nodes(self, blocks: &[impl Borrow<Block>]) -> &[u32] {
        &self.block(blocks).nodes[self.index as usize]
    }

    #[inline]
    pub fn tag(self, blocks: &[impl Borrow<Block>]) -> u64 {
        self.block(blocks).tags[self.index as usize]
    }
}

/// An element with what it is sorted by, in the order of the fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct KeyedElement {
    /// Its place along the Z-order curve, or its tag.
    key: u64,
    fingerprint: u64,
    element: ElementRef,
}

impl KeyedElement {
    fn is_copy_of(&self, other: &Self) -> bool {
        self.key == other.key && self.fingerprint == other.fingerprint
    }
}

/// The distinct cells in their new order.
pub struct CellNumbering {
    pub cells: Vec<ElementRef>,
    pub cell_labels: Vec<u32>,
}

impl CellNumbering {
    /// MSH 2.2 repeats a cell for each of its groups. The copies sort next to each other and become one
    /// cell in all those groups.
    pub fn new(positions: &[Point], blocks: &[Block], bounds: &Bounds, order: Order, labels: &mut Labels) -> Self {
        let SortedElements(sorted) = match order {
            Order::Spatial => SortedElements::spatially(positions, blocks, bounds),
            Order::AlreadySorted(sorted) => sorted,
            Order::Given => SortedElements::by_key(blocks, |block, index| block.tags[index]),
        };
        let block_labels: Vec<u32> = blocks.iter().map(|block| labels.of(&block.groups)).collect();
        let mut cells = Vec::with_capacity(sorted.len());
        let mut cell_labels = Vec::with_capacity(sorted.len());
        for copies in sorted.chunk_by(KeyedElement::is_copy_of) {
            let label = match copies {
                [only] => block_labels[only.element.block as usize],
                _ => labels.of(copies.iter().flat_map(|copy| &copy.element.block(blocks).groups)),
            };
            cells.push(copies[0].element);
            cell_labels.push(label);
        }
        Self { cells, cell_labels }
    }
}

/// The box around the elements of one dimension.
pub fn bounds_around(positions: &[Point], blocks: &[Block], dimension: usize) -> Bounds {
    let nodes = used_nodes(positions.len(), blocks.iter().filter(|block| block.shape.dimension() == dimension));
    Bounds::of(widen(&nodes).map(|node| positions[node]))
}

/// The elements of some blocks, in the order of a mesh's cells.
pub struct SortedElements(Vec<KeyedElement>);

impl SortedElements {
    /// As in a mesh with these bounds.
    pub fn spatially(positions: &[Point], blocks: &[impl Borrow<Block>], bounds: &Bounds) -> Self {
        let z_order = bounds.z_order();
        Self::by_key(blocks, |block, index| z_order(&middle_of_box(&block.nodes[index], positions)))
    }

    fn by_key(blocks: &[impl Borrow<Block>], key: impl Fn(&Block, usize) -> u64 + Sync) -> Self {
        let mut keyed = Vec::with_capacity(element_count(blocks));
        for (number, block) in blocks.iter().map(Borrow::borrow).enumerate() {
            let with_key = |index: usize| {
                let element = ElementRef { block: number as u32, index: index as u32 };
                KeyedElement { key: key(block, index), fingerprint: fingerprint(&block.nodes[index]), element }
            };
            keyed.par_extend((0..block.tags.len()).into_par_iter().map(with_key));
        }
        keyed.par_sort_unstable();
        Self(keyed)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn get(&self, place: usize) -> ElementRef {
        self.0[place].element
    }

    pub fn map<T: Send>(&self, make: impl Fn(ElementRef) -> T + Sync) -> Vec<T> {
        self.0.par_iter().map(|keyed| make(keyed.element)).collect()
    }
}

/// The middle of the box around an element. Unlike an average, it has the same bits for any order of the nodes.
#[inline]
fn middle_of_box(nodes: &[u32], positions: &[Point]) -> Point {
    let corners = nodes.iter().copied().filter_map(present);
    let around = Bounds::of(corners.map(|node| positions[node]));
    (around.min + around.max) / 2.0
}
