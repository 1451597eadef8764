//! A mesh of triangles or tetrahedra that can be edited locally.
//!
//! Each cell has a region, and each face a label. Faces on the boundary, between regions and in any
//! other surface that must be kept have a label other than [`PLAIN`]. Neighbouring faces of one label
//! must be coplanar: they form a *sheet*. An edge where sheets end or meet is a *crease*.
//!
//! Four operations change the mesh: [`EditableMesh::split`], [`EditableMesh::collapse`],
//! [`EditableMesh::swap`] and [`EditableMesh::relocate`]. A split is always valid. For the others,
//! `freedom.rs` lists the choices that leave every sheet and region in place, and `quality.rs` tells
//! beforehand whether a choice keeps all cells positively oriented.

mod freedom;
mod halves;
mod locate;
mod operations;
mod quality;

pub use freedom::Freedom;

use std::collections::BTreeMap;

use smallvec::SmallVec;

use crate::geometry::{Bounds, Point, Tensor};
use crate::table::NONE;

/// Tells which surfaces a face lies in. The mesh only ever compares labels for equality.
pub type Label = u32;

/// The label of a face in no surface.
pub const PLAIN: Label = 0;

/// A short list of vertices or cells.
pub type Few = SmallVec<[u32; 32]>;

/// The vertices of a face; the last is [`NONE`] in 2D.
pub type Face = [u32; 3];

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// Positively oriented. The last is [`NONE`] in 2D, and all are in a removed cell.
    pub vertices: [u32; 4],
    /// Of the face opposite each vertex.
    pub labels: [Label; 4],
    pub region: u32,
    /// See [`EditableMesh::quality_of`].
    pub quality: f32,
}

impl Cell {
    #[inline]
    pub fn corners(&self) -> &[u32] {
        if self.vertices[3] == NONE { &self.vertices[..3] } else { &self.vertices }
    }

    #[inline]
    pub fn has(&self, vertex: u32) -> bool {
        let [a, b, c, d] = self.vertices;
        (a == vertex) | (b == vertex) | (c == vertex) | (d == vertex)
    }

    /// Which corner a vertex of this cell is.
    #[inline]
    pub fn corner_of(&self, vertex: u32) -> usize {
        let [_, b, c, d] = self.vertices;
        usize::from(b == vertex) + 2 * usize::from(c == vertex) + 3 * usize::from(d == vertex)
    }

    /// The face opposite a corner.
    #[inline]
    pub fn face(&self, corner: usize) -> Face {
        face_opposite(self.vertices, corner)
    }

    /// The corner opposite a face, if the cell has that face.
    #[inline]
    fn corner_opposite(&self, face: Face) -> Option<usize> {
        if !(self.has(face[0]) && self.has(face[1]) && self.has(face[2])) {
            return None;
        }
        self.vertices.iter().position(|vertex| !face.contains(vertex))
    }

    fn is_removed(&self) -> bool {
        self.vertices[0] == NONE
    }
}

/// The face opposite a corner of a cell with these vertices.
#[inline]
pub fn face_opposite([a, b, c, d]: [u32; 4], corner: usize) -> Face {
    match corner {
        0 => [b, c, d],
        1 => [a, c, d],
        2 => [a, b, d],
        _ => [a, b, c],
    }
}

/// The vertices of a face, without the padding of 2D.
pub fn corners_of(face: &Face) -> &[u32] {
    if face[2] == NONE { &face[..2] } else { face }
}

/// The edges of a simplex with these vertices, each with its lower end first.
pub fn edges_of(corners: &[u32]) -> impl Iterator<Item = [u32; 2]> + '_ {
    const PAIRS: [[usize; 2]; 6] = [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]];
    let count = corners.len() * (corners.len() - 1) / 2;
    PAIRS[..count].iter().map(|&[i, j]| edge_between(corners[i], corners[j]))
}

pub fn edge_between(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

/// What a vertex is besides its position.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// The edge length that the mesh had around it at the start. A split interpolates it.
    pub spacing: f64,
    /// It belongs to a user's mesh, whose resolution is to be kept.
    pub is_given: bool,
    /// It is a marked point or lies on a marked edge, and stays where it is.
    pub is_pinned: bool,
}

/// Indices of removed vertices and cells are used again, so none outlives its vertex or cell.
#[derive(Clone, Debug, Default)]
pub struct EditableMesh {
    dimension: usize,
    /// With z = 0 in 2D.
    points: Vec<Point>,
    traits: Vec<Traits>,
    /// The cells around each vertex; none around a removed one.
    stars: Vec<Vec<u32>>,
    cells: Vec<Cell>,
    spare_vertices: Vec<u32>,
    spare_cells: Vec<u32>,
    /// Points (given twice) and edges that are kept for their own sake, each with its marks.
    marks: BTreeMap<[u32; 2], Vec<u32>>,
    /// How far a crease may be from a straight line and still count as one.
    straightness: f64,
    /// The vertices below this index also have cells in another part of the mesh: see `halves.rs`.
    shared_count: u32,
    /// While there is one, lengths and qualities are those after this linear map.
    squeeze: Option<Tensor>,
}

impl EditableMesh {
    /// A mesh without cells. Creases within the distance `straightness` of a line count as straight.
    pub fn new(dimension: usize, straightness: f64) -> Self {
        Self { dimension, straightness, ..Self::default() }
    }

    pub fn add_vertex(&mut self, point: Point, traits: Traits) -> u32 {
        if let Some(vertex) = self.spare_vertices.pop() {
            self.points[vertex as usize] = point;
            self.traits[vertex as usize] = traits;
            return vertex;
        }
        self.points.push(point);
        self.traits.push(traits);
        self.stars.push(Vec::new());
        self.points.len() as u32 - 1
    }

    /// Adds a cell of either orientation. `labels` are those of the faces opposite its vertices.
    pub fn add_cell(&mut self, vertices: [u32; 4], labels: [Label; 4], region: u32) {
        let mut cell = Cell { vertices, labels, region, quality: 0.0 };
        if self.quality_of(vertices) < 0.0 {
            cell.vertices.swap(0, 1);
            cell.labels.swap(0, 1);
        }
        cell.quality = self.quality_of(cell.vertices) as f32;
        self.attach(cell);
    }

    /// Keeps an edge, or a point given twice, through all operations. A split marks both halves.
    pub fn mark(&mut self, [a, b]: [u32; 2], mark: u32) {
        self.traits[a as usize].is_pinned = true;
        self.traits[b as usize].is_pinned = true;
        self.marks.entry(edge_between(a, b)).or_default().push(mark);
    }

    /// Frees the vertices of a converted mesh, which is then mended like one that was made at this spacing.
    pub fn respace(&mut self, spacing: f64) {
        self.traits.fill(Traits { spacing, ..Traits::default() });
    }

    pub fn marks(&self) -> &BTreeMap<[u32; 2], Vec<u32>> {
        &self.marks
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// One more than the largest index of a vertex, removed ones included.
    pub fn vertex_range(&self) -> usize {
        self.points.len()
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len() - self.spare_cells.len()
    }

    pub fn vertices(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.points.len() as u32).filter(|&vertex| self.has_vertex(vertex))
    }

    pub fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().filter(|cell| !cell.is_removed())
    }

    /// The index of each of the [`Self::cells`].
    pub fn cell_indices(&self) -> Vec<u32> {
        (0..self.cells.len() as u32).filter(|&cell| !self.cell(cell).is_removed()).collect()
    }

    #[inline]
    pub fn has_vertex(&self, vertex: u32) -> bool {
        !self.star(vertex).is_empty()
    }

    #[inline]
    pub fn is_shared(&self, vertex: u32) -> bool {
        vertex < self.shared_count
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Point {
        self.points[vertex as usize]
    }

    #[inline]
    pub fn traits(&self, vertex: u32) -> &Traits {
        &self.traits[vertex as usize]
    }

    #[inline]
    pub fn cell(&self, cell: u32) -> &Cell {
        &self.cells[cell as usize]
    }

    /// The cells around a vertex.
    #[inline]
    pub fn star(&self, vertex: u32) -> &[u32] {
        &self.stars[vertex as usize]
    }

    #[inline]
    pub fn cells_around(&self, vertex: u32) -> impl Iterator<Item = &Cell> + Clone {
        self.star(vertex).iter().map(|&cell| self.cell(cell))
    }

    /// The cells around an edge; none if there is no such edge.
    #[inline]
    pub fn shell(&self, [a, b]: [u32; 2]) -> Few {
        let (hub, other) = if self.star(a).len() <= self.star(b).len() { (a, b) } else { (b, a) };
        self.star(hub).iter().copied().filter(|&cell| self.cell(cell).has(other)).collect()
    }

    /// The vertices that share an edge with this one.
    pub fn neighbours(&self, vertex: u32) -> Few {
        let mut neighbours = Few::new();
        for cell in self.cells_around(vertex) {
            for &corner in cell.corners() {
                if corner != vertex && !neighbours.contains(&corner) {
                    neighbours.push(corner);
                }
            }
        }
        neighbours
    }

    #[inline]
    pub fn length(&self, [a, b]: [u32; 2]) -> f64 {
        let edge = self.point(a) - self.point(b);
        self.squeeze.map_or(edge, |squeeze| squeeze * edge).norm()
    }

    /// Does some work on the cells around some vertices as if the space were squeezed by a linear map, so that mending
    /// makes cells that are stretched. `spacing` is the length that their edges should have after that map.
    pub fn while_squeezed(&mut self, vertices: &[u32], squeeze: Tensor, spacing: f64, work: impl FnOnce(&mut Self)) {
        for &vertex in vertices {
            self.traits[vertex as usize] = Traits { spacing, is_given: false, ..*self.traits(vertex) };
        }
        let judge_cells =
            |mesh: &mut Self| vertices.iter().for_each(|&vertex| mesh.relocate(vertex, mesh.point(vertex)));
        self.squeeze = Some(squeeze);
        judge_cells(self);
        work(self);
        self.squeeze = None;
        judge_cells(self);
    }

    pub fn is_squeezed(&self) -> bool {
        self.squeeze.is_some()
    }

    pub fn longest_edge_at(&self, vertex: u32) -> f64 {
        self.neighbours(vertex).iter().map(|&other| self.length([vertex, other])).fold(0.0, f64::max)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.vertices().map(|vertex| self.point(vertex)))
    }

    /// The one or two cells at a face, each with its corner opposite the face.
    pub fn cells_at(&self, face: Face) -> impl Iterator<Item = (u32, usize)> + '_ {
        let with_corner = move |&cell: &u32| Some((cell, self.cell(cell).corner_opposite(face)?));
        self.star(face[0]).iter().filter_map(with_corner).take(2)
    }

    /// Changes the label of a face, in both its cells.
    pub fn relabel(&mut self, face: Face, mut change: impl FnMut(Label) -> Label) {
        let sides: SmallVec<[(u32, usize); 2]> = self.cells_at(face).collect();
        for (cell, corner) in sides {
            let label = &mut self.cells[cell as usize].labels[corner];
            *label = change(*label);
        }
    }

    /// Stores a cell, without telling its vertices.
    fn store(&mut self, cell: Cell) -> u32 {
        if let Some(index) = self.spare_cells.pop() {
            self.cells[index as usize] = cell;
            return index;
        }
        self.cells.push(cell);
        self.cells.len() as u32 - 1
    }

    fn attach(&mut self, cell: Cell) {
        let index = self.store(cell);
        for &vertex in cell.corners() {
            self.stars[vertex as usize].push(index);
        }
    }
}

#[cfg(test)]
mod tests;
