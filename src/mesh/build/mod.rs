//! From a file's elements to a connected mesh: renumber, orient, match faces, attach groups.
//!
//! A *node* is a point of the file, and a *vertex* is a node that a cell uses, in the mesh's own numbering.

mod labels;
mod numbering;
mod orientation;

pub use labels::Labels;
pub(super) use numbering::{SortedElements, bounds_around};

use std::borrow::Borrow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::faces::Faces;
use super::{Block, Elements, Mesh, Shape};
use crate::error::{Result, ensure};
use crate::geometry::Point;
use crate::limits;
use crate::table::{NONE, Table, present, widen};
use labels::Attached;
use numbering::{CellNumbering, ElementRef, VertexNumbering};
use orientation::{orient, plane_normal};

/// How to number cells and vertices.
pub enum Order {
    /// Along a Z-order curve, so that neighbours are close in memory.
    Spatial,
    /// The same, where a field has sorted the filled blocks of cells of these very elements.
    AlreadySorted(SortedElements),
    /// Vertices as given and cells by tag.
    Given,
}

/// What connecting the elements found wrong, or put right.
#[derive(Clone, Debug, Default)]
pub struct Flaws {
    pub unused_nodes: Vec<(u64, Point)>,
    /// Cells that were inside out, and have been turned.
    pub mirrored: Vec<u32>,
    /// Faces of more than two cells.
    pub overshared: Vec<u32>,
    /// Faces with both cells on the same side.
    pub folded: Vec<u32>,
    pub orphans: Vec<Orphan>,
}

/// A grouped element of the faces' dimension that is no face of any cell.
#[derive(Clone, Debug)]
pub struct Orphan {
    pub tag: u64,
    pub groups: Vec<u32>,
    pub corners: Vec<Point>,
}

impl Mesh {
    /// Builds the topology without judging the cells: see [`super::diagnose`].
    pub(crate) fn connect(elements: Elements, order: Order) -> Result<Self> {
        let Elements { points: nodes, node_tags, mut blocks, groups, provenance } = elements;
        blocks.retain(|block| !block.tags.is_empty());
        let dimension = blocks.iter().map(|block| block.shape.dimension()).max().unwrap_or(0);
        ensure!(
            dimension >= 2,
            "there are no 2D or 3D elements; {}",
            provenance.cure(
                "mesh the model (gmsh -2 or -3) and put its surfaces or volumes in a physical group",
                "give the cells that fill the domain, and not only its points or lines"
            )
        );
        let (cell_blocks, lower_blocks): (Vec<_>, Vec<_>) =
            blocks.into_iter().partition(|block| block.shape.dimension() == dimension);
        limits::require_room_for(element_count(&cell_blocks) as f64, "use a coarser mesh")?;

        let vertices = VertexNumbering::new(&nodes, &node_tags, &cell_blocks, &order)?;
        let points: Vec<Point> = vertices.nodes.par_iter().map(|&node| nodes[node as usize]).collect();
        let mut labels = Labels::new();
        let CellNumbering { cells, cell_labels } =
            CellNumbering::new(&nodes, &cell_blocks, &vertices.bounds, order, &mut labels);
        let shapes: Vec<Shape> = cells.par_iter().map(|cell| cell.block(&cell_blocks).shape).collect();
        let cell_tags = cells.par_iter().map(|cell| cell.tag(&cell_blocks)).collect();
        let normal = match dimension {
            2 => plane_normal(&nodes, &cell_blocks, &points, &vertices.bounds, &provenance)?,
            _ => Point::zeros(),
        };
        let (rows, mirrored) = oriented_rows(&cells, &cell_blocks, &shapes, &vertices, &points, &normal);
        // Matching faces needs the most memory, so these go first.
        drop(cell_blocks);
        drop(cells);

        let faces = Faces::of(&shapes, &rows, points.len());
        let attached = Attached::new(lower_blocks, &faces, dimension, &nodes, &vertices.of_nodes, &mut labels);
        let unused = (0..nodes.len()).filter(|&node| vertices.of_nodes[node] == NONE);
        let flaws = Flaws {
            unused_nodes: unused.map(|node| (node_tags[node], nodes[node])).collect(),
            mirrored,
            overshared: faces.overshared,
            folded: faces.folded,
            orphans: attached.orphans,
        };
        Ok(Self {
            dimension,
            vertex_tags: widen(&vertices.nodes).map(|node| node_tags[node]).collect(),
            points,
            cell_tags,
            cell_vertices: corners_of(&shapes, rows),
            shapes,
            cell_faces: faces.of_cells,
            face_vertices: faces.vertices,
            face_cells: faces.cells,
            groups,
            labels: labels.into_sets(),
            cell_labels,
            face_labels: attached.face_labels.into_iter().collect(),
            marks: attached.marks,
            bounds: vertices.bounds,
            normal,
            provenance,
            flaws,
            cell_tree: Default::default(),
            part: None,
        })
    }
}

fn element_count(blocks: &[impl Borrow<Block>]) -> usize {
    blocks.iter().map(|block| block.borrow().tags.len()).sum()
}

/// Each cell's row as a [`Block`] holds it, but of vertices and positively oriented; and the cells that
/// were inside out.
fn oriented_rows(
    cells: &[ElementRef],
    blocks: &[Block],
    shapes: &[Shape],
    vertices: &VertexNumbering,
    points: &[Point],
    normal: &Point,
) -> (Table, Vec<u32>) {
    let vertex_of = |&node: &u32| match present(node) {
        Some(node) => vertices.of_nodes[node],
        None => NONE,
    };
    let is_mirrored: Vec<_> = (0..cells.len()).map(|_| AtomicBool::new(false)).collect();
    let rows = Table::build(cells.len(), |cell, items| {
        let start = items.len();
        items.extend(cells[cell].nodes(blocks).iter().map(vertex_of));
        if orient(shapes[cell], &mut items[start..], points, normal) {
            is_mirrored[cell].store(true, Relaxed);
        }
    });
    let mirrored = (0..cells.len() as u32).filter(|&cell| is_mirrored[cell as usize].load(Relaxed)).collect();
    (rows, mirrored)
}

/// The rows, with each polyhedron's face loops reduced to its distinct corners.
fn corners_of(shapes: &[Shape], rows: Table) -> Table {
    if !shapes.contains(&Shape::Polyhedron) {
        return rows;
    }
    Table::build(rows.len(), |cell, corners| {
        if shapes[cell] != Shape::Polyhedron {
            corners.extend_from_slice(&rows[cell]);
            return;
        }
        let start = corners.len();
        for &vertex in &rows[cell] {
            if vertex != NONE && !corners[start..].contains(&vertex) {
                corners.push(vertex);
            }
        }
    })
}
