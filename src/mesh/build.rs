//! From a file's elements to a connected mesh: renumber, orient, match faces, attach groups.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::faces::{Faces, fingerprint};
use super::{Block, Elements, Mesh, Shape, loops};
use crate::error::{Result, bail, ensure, rounded};
use crate::geometry::{Bounds, Point, area_vector, average, show};
use crate::limits;
use crate::table::{Interner, NONE, Table, present, widen};

/// How to number cells and vertices.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    /// Along a Z-order curve, so that neighbours are close in memory.
    Spatial,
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

/// An element of a block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Source {
    block: u32,
    index: u32,
}

impl Source {
    fn nodes(self, blocks: &[Block]) -> &[u32] {
        &blocks[self.block as usize].nodes[self.index as usize]
    }
}

impl Mesh {
    /// Builds the topology without judging the cells: see [`super::diagnose`].
    pub(crate) fn connect(elements: Elements, order: Order) -> Result<Self> {
        let Elements { points: nodes, node_tags, mut blocks, groups, provenance } = elements;
        blocks.retain(|block| !block.tags.is_empty());
        let dimension = blocks.iter().map(|block| block.shape.dimension()).max().unwrap_or(0);
        ensure!(
            dimension >= 2,
            "there are no 2D or 3D elements; mesh the model (gmsh -2 or -3) and put its surfaces or volumes \
             in a physical group"
        );
        let (solids, lower): (Vec<_>, Vec<_>) = blocks.into_iter().partition(|b| b.shape.dimension() == dimension);
        let count: usize = solids.iter().map(|block| block.tags.len()).sum();
        limits::require_room_for(count as f64, "use a coarser mesh")?;

        let (vertices, vertex_of, bounds) = number_vertices(&nodes, &node_tags, &solids, order)?;
        let points: Vec<Point> = vertices.par_iter().map(|&node| nodes[node as usize]).collect();
        let mut labels = Interner::default();
        labels.number(Vec::new());
        let (cells, cell_labels) = number_cells(&nodes, &solids, &bounds, order, &mut labels);
        let shapes: Vec<Shape> = cells.par_iter().map(|cell| solids[cell.block as usize].shape).collect();
        let cell_tags = cells.par_iter().map(|c| solids[c.block as usize].tags[c.index as usize]).collect();
        let renumbered = |&node: &u32| present(node).map_or(NONE, |node| vertex_of[node]);
        let normal = match dimension {
            2 => plane_normal(&nodes, &solids, &points, &bounds)?,
            _ => Point::zeros(),
        };
        let is_mirrored: Vec<_> = (0..cells.len()).map(|_| std::sync::atomic::AtomicBool::new(false)).collect();
        let rows = Table::build(cells.len(), |cell, row| {
            let start = row.len();
            row.extend(cells[cell].nodes(&solids).iter().map(renumbered));
            if orient(shapes[cell], &mut row[start..], &points, &normal) {
                is_mirrored[cell].store(true, std::sync::atomic::Ordering::Relaxed);
            }
        });
        drop((solids, cells));

        let faces = Faces::of(&shapes, &rows, points.len());
        let (face_labels, marks, orphans) = attach_groups(lower, &faces, dimension, &nodes, &vertex_of, &mut labels);
        let unused = (0..nodes.len()).filter(|&node| vertex_of[node] == NONE);
        let flaws = Flaws {
            unused_nodes: unused.map(|node| (node_tags[node], nodes[node])).collect(),
            mirrored: (0..).zip(is_mirrored).filter_map(|(cell, is)| is.into_inner().then_some(cell)).collect(),
            overshared: faces.overshared,
            folded: faces.folded,
            orphans,
        };
        Ok(Self {
            dimension,
            vertex_tags: widen(&vertices).map(|node| node_tags[node]).collect(),
            points,
            cell_tags,
            cell_vertices: corners_of(&shapes, rows),
            shapes,
            cell_faces: faces.of_cells,
            face_vertices: faces.vertices,
            face_cells: faces.cells,
            groups,
            labels: labels.into_values(),
            cell_labels,
            face_labels,
            marks,
            bounds,
            normal,
            provenance,
            flaws,
            part: None,
        })
    }
}

/// The nodes that cells use, in their new order; each node's vertex, or [`NONE`]; their bounds.
fn number_vertices(
    nodes: &[Point],
    tags: &[u64],
    solids: &[Block],
    order: Order,
) -> Result<(Vec<u32>, Vec<u32>, Bounds)> {
    let mut vertex_of = vec![NONE; nodes.len()];
    let corners = solids.iter().flat_map(|block| block.nodes.items());
    corners.filter_map(|&node| present(node)).for_each(|node| vertex_of[node] = 0);
    let mut vertices: Vec<u32> = (0..nodes.len() as u32).filter(|&n| vertex_of[n as usize] == 0).collect();
    // Past this, cubes of lengths overflow.
    if let Some(node) = widen(&vertices).find(|&node| !nodes[node].iter().all(|x| x.abs() < 1e50)) {
        bail!("node {} is at {}, which is not a usable position", tags[node], show(&nodes[node]));
    }
    let bounds = Bounds::of(widen(&vertices).map(|node| nodes[node]));
    if order == Order::Spatial {
        let place = bounds.z_order();
        vertices.par_sort_by_cached_key(|&node| place(&nodes[node as usize]));
    }
    (0..).zip(widen(&vertices)).for_each(|(vertex, node)| vertex_of[node] = vertex);
    Ok((vertices, vertex_of, bounds))
}

/// The distinct cells in their new order, and their labels. MSH 2.2 repeats a cell for each of
/// its groups; the copies sort next to each other and become one cell in all those groups.
fn number_cells(
    nodes: &[Point],
    solids: &[Block],
    bounds: &Bounds,
    order: Order,
    labels: &mut Interner<Vec<u32>>,
) -> (Vec<Source>, Vec<u32>) {
    let place = bounds.z_order();
    let mut keyed = Vec::with_capacity(solids.iter().map(|block| block.tags.len()).sum());
    for (number, block) in (0..).zip(solids) {
        keyed.par_extend((0..block.tags.len()).into_par_iter().map(|index| {
            let corners = block.nodes[index].iter().filter_map(|&node| present(node));
            let around = Bounds::of(corners.map(|node| nodes[node]));
            let key =
                if order == Order::Spatial { place(&((around.min + around.max) / 2.0)) } else { block.tags[index] };
            (key, fingerprint(&block.nodes[index]), Source { block: number, index: index as u32 })
        }));
    }
    keyed.par_sort_unstable();
    let block_labels: Vec<u32> = solids.iter().map(|block| label(labels, [&block.groups])).collect();
    let distinct = keyed.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(|copies| match copies {
        [(.., only)] => (*only, block_labels[only.block as usize]),
        _ => (copies[0].2, label(labels, copies.iter().map(|(.., copy)| &solids[copy.block as usize].groups))),
    });
    distinct.unzip()
}

/// The label of the union of some sets of groups.
fn label<'a>(labels: &mut Interner<Vec<u32>>, sets: impl IntoIterator<Item = &'a Vec<u32>>) -> u32 {
    let mut union: Vec<u32> = sets.into_iter().flatten().copied().collect();
    union.sort_unstable();
    union.dedup();
    labels.number(union)
}

/// The normal of the plane that a 2D mesh lies in, with its largest component positive.
fn plane_normal(nodes: &[Point], cells: &[Block], points: &[Point], bounds: &Bounds) -> Result<Point> {
    if let Some(axis) = (0..3).rev().find(|&axis| bounds.extent()[axis] <= bounds.rounding()) {
        return Ok(Point::ith(axis, 1.0));
    }
    let rows = cells.iter().flat_map(|block| block.nodes.rows());
    let areas = rows.map(|row| area_vector(widen(row).map(|node| nodes[node])));
    let sum = areas.fold(Point::zeros(), |sum, area| sum + area * sum.dot(&area).signum());
    let normal = (sum * sum[sum.iamax()].signum()).try_normalize(0.0).unwrap_or(Point::z());
    let height = |point: &Point| normal.dot(&(point - points[0])).abs();
    let farthest = points.iter().max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(&points[0]);
    ensure!(
        height(farthest) <= 10.0 * bounds.rounding(),
        "there are only surfaces and no volume cells, and the surfaces are not in one plane ({} is {} off it), \
         so this is no 2D domain either; mesh in 3D (gmsh -3) and define a Physical Volume",
        show(farthest),
        rounded(height(farthest), 3)
    );
    Ok(normal)
}

/// Gives a cell positive orientation. Returns whether it was inside out.
fn orient(shape: Shape, row: &mut [u32], points: &[Point], normal: &Point) -> bool {
    let point = |vertex: u32| points[vertex as usize];
    let area = |face: &[u32]| area_vector(face.iter().copied().map(point));
    let volume = match shape {
        Shape::Polyhedron => {
            // Files do not agree on the sense of a polyhedron's faces; star-shapedness decides it.
            let mut corners: Vec<u32> = loops(row).flatten().copied().collect();
            corners.sort_unstable();
            corners.dedup();
            let centre = average(corners.into_iter().map(point));
            for face in row.split_mut(|&vertex| vertex == NONE) {
                if area(face).dot(&(average(face.iter().copied().map(point)) - centre)) < 0.0 {
                    face.reverse();
                }
            }
            return false;
        }
        Shape::Tetrahedron => area(&row[..3]).dot(&(point(row[3]) - point(row[0]))),
        _ if shape.dimension() == 2 => area(row).dot(normal),
        _ => {
            let mut sum = 0.0;
            shape.for_each_face(row, |face| {
                sum += area(face).dot(&(average(face.iter().copied().map(point)) - point(row[0])));
            });
            sum
        }
    };
    if volume < 0.0 {
        shape.mirror(row);
    }
    volume < 0.0
}

/// The rows, with each polyhedron's face loops reduced to its distinct corners.
fn corners_of(shapes: &[Shape], rows: Table) -> Table {
    if !shapes.contains(&Shape::Polyhedron) {
        return rows;
    }
    Table::build(rows.len(), |cell, corners| {
        let start = corners.len();
        for &vertex in &rows[cell] {
            if shapes[cell] != Shape::Polyhedron || vertex != NONE && !corners[start..].contains(&vertex) {
                corners.push(vertex);
            }
        }
    })
}

/// Sorts the grouped elements below the cells' dimension into face labels, marks and orphans.
fn attach_groups(
    blocks: Vec<Block>,
    faces: &Faces,
    dimension: usize,
    nodes: &[Point],
    vertex_of: &[u32],
    labels: &mut Interner<Vec<u32>>,
) -> (Vec<(u32, u32)>, Vec<Block>, Vec<Orphan>) {
    let (mut face_labels, mut marks, mut orphans) = (BTreeMap::new(), Vec::new(), Vec::new());
    let mut vertices = Vec::new();
    for block in blocks.iter().filter(|block| !block.groups.is_empty()) {
        let block_label = label(labels, [&block.groups]);
        let mut mark = Block::new(block.shape, block.groups.clone());
        for (row, &tag) in block.nodes.rows().zip(&block.tags) {
            vertices.clear();
            vertices.extend(widen(row).map(|node| vertex_of[node]));
            let on_cells = !vertices.contains(&NONE);
            if block.shape.dimension() + 1 < dimension {
                if on_cells {
                    mark.push(tag, vertices.iter().copied());
                }
            } else if let Some(face) = on_cells.then(|| faces.find(&vertices)).flatten() {
                let merge = |earlier: &mut u32| {
                    *earlier = label(labels, [&labels.values()[*earlier as usize].clone(), &block.groups]);
                };
                face_labels.entry(face).and_modify(merge).or_insert(block_label);
            } else {
                let corners = widen(row).map(|node| nodes[node]).collect();
                orphans.push(Orphan { tag, groups: block.groups.clone(), corners });
            }
        }
        marks.extend((!mark.tags.is_empty()).then_some(mark));
    }
    (face_labels.into_iter().collect(), marks, orphans)
}
