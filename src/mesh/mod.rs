//! Polygonal and polyhedral meshes: topology in flat arrays, geometry, groups and diagnosis.
//!
//! A *face* separates two cells and a *ridge* bounds a face: a polygon and an edge in 3D, a
//! segment and a vertex in 2D.

mod arrays;
mod build;
mod builder;
pub mod diagnose;
mod elements;
mod faces;
pub mod grid;
mod locate;
mod part;
pub mod partition;
mod perturb;
mod planar;
mod shape;
mod simplices;
pub mod submesh;

pub use arrays::MeshGroup;
pub use build::Order;
pub use builder::MeshBuilder;
pub use elements::{Block, Elements, Group, Provenance, tags_after};
pub use locate::Locator;
pub use part::Part;
pub use shape::{Shape, loops};

use crate::error::{Result, bail, excerpt, suggest};
use crate::geometry::{self, Bounds, Point, show};
use crate::table::{DisjointSets, NONE, Table, indices_where, present, sum_over, widen};

/// A conforming mesh of star-shaped cells, in 2D or 3D.
///
/// Cells and vertices are numbered along a space-filling curve, not in the order of their file.
#[derive(Clone)]
pub struct Mesh {
    pub(crate) dimension: usize,
    pub(crate) points: Vec<Point>,
    /// Each vertex's and cell's number in its file.
    pub(crate) vertex_tags: Vec<u64>,
    pub(crate) cell_tags: Vec<u64>,
    pub(crate) shapes: Vec<Shape>,
    /// In the shape's order and positively oriented; in any order for a polyhedron.
    pub(crate) cell_vertices: Table,
    pub(crate) cell_faces: Table,
    /// Oriented so that the normal leaves the face's first cell.
    pub(crate) face_vertices: Table,
    /// The lower-numbered cell first; [`NONE`] second where there is one cell.
    pub(crate) face_cells: Vec<[u32; 2]>,
    pub(crate) groups: Vec<Group>,
    /// A label stands for a set of groups; label 0 is the empty set.
    pub(crate) labels: Vec<Vec<u32>>,
    pub(crate) cell_labels: Vec<u32>,
    /// The faces in some group, in order, with their labels.
    pub(crate) face_labels: Vec<(u32, u32)>,
    /// Grouped elements below the faces' dimension, kept only to be written again.
    pub(crate) marks: Vec<Block>,
    /// Of the whole mesh, also in a part.
    pub(crate) bounds: Bounds,
    /// The unit normal of a 2D mesh's plane; zero in 3D.
    pub(crate) normal: Point,
    pub(crate) provenance: Provenance,
    pub(crate) flaws: build::Flaws,
    pub(crate) part: Option<Part>,
}

impl std::fmt::Debug for Mesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Mesh({}D, {} cells)", self.dimension, self.cell_count())
    }
}

impl Mesh {
    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of cell corners. Unused nodes and those of higher order are not counted.
    pub fn vertex_count(&self) -> usize {
        self.points.len()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.shapes.len()
    }

    /// The volume of the domain; its area in 2D.
    pub fn volume(&self) -> f64 {
        sum_over(self.cell_count(), |cell| if self.owns_cell(cell) { self.cell_measure(cell).0 } else { 0.0 })
    }

    /// Connects the elements, and refuses cells that no scheme can use.
    pub(crate) fn new(elements: Elements) -> Result<Self> {
        let mesh = Self::connect(elements, Order::Spatial)?;
        diagnose::require_sound_cells(&mesh)?;
        Ok(mesh)
    }

    pub(crate) fn face_count(&self) -> usize {
        self.face_cells.len()
    }

    pub(crate) fn cell_points(&self, cell: usize) -> impl Iterator<Item = Point> + Clone + '_ {
        widen(&self.cell_vertices[cell]).map(|vertex| self.points[vertex])
    }

    pub(crate) fn face_points(&self, face: usize) -> impl Iterator<Item = Point> + Clone + '_ {
        widen(&self.face_vertices[face]).map(|vertex| self.points[vertex])
    }

    /// The average of the cell's vertices.
    pub(crate) fn cell_centre(&self, cell: usize) -> Point {
        geometry::average(self.cell_points(cell))
    }

    /// The average of the face's vertices.
    pub(crate) fn face_centre(&self, face: usize) -> Point {
        geometry::average(self.face_points(face))
    }

    /// Area times the unit normal that leaves the face's first cell.
    pub(crate) fn face_vector(&self, face: usize) -> Point {
        match self.face_vertices[face] {
            [a, b] => (self.points[b as usize] - self.points[a as usize]).cross(&self.normal),
            _ => geometry::area_vector(self.face_points(face)),
        }
    }

    /// Whether a face's normal has the sense that is called plus, which is the same all over a plane.
    pub(crate) fn faces_forward(&self, face: usize) -> bool {
        // No plane of a real model contains this direction.
        self.face_vector(face).dot(&Point::new(1.0, 0.618_034, 0.314_159)) > 0.0
    }

    /// A face's unit normal in the plus sense.
    pub(crate) fn forward_normal(&self, face: usize) -> Point {
        self.face_vector(face).normalize() * if self.faces_forward(face) { 1.0 } else { -1.0 }
    }

    /// The ridges of a face, each as its two ends in the face's order; a vertex twice in 2D.
    pub(crate) fn face_ridges(&self, face: usize) -> impl Iterator<Item = [u32; 2]> + Clone + '_ {
        geometry::around(&self.face_vertices[face]).map(|(a, b)| [a, if self.dimension == 3 { b } else { a }])
    }

    /// Which of its face's two cells a cell is.
    pub(crate) fn side_of(&self, face: usize, cell: usize) -> usize {
        usize::from(self.face_cells[face][0] as usize != cell)
    }

    pub(crate) fn is_boundary(&self, face: usize) -> bool {
        self.face_cells[face][1] == NONE && self.sees_face(face)
    }

    pub(crate) fn is_interior(&self, face: usize) -> bool {
        self.face_cells[face][1] != NONE && self.sees_face(face)
    }

    pub(crate) fn boundary_faces(&self) -> Vec<u32> {
        indices_where(self.face_count(), |face| self.is_boundary(face))
    }

    /// The side of the bounding box that holds a face, as an index into [`Bounds::SIDES`].
    pub(crate) fn box_side(&self, face: usize) -> Option<usize> {
        self.bounds.side_holding(self.face_points(face))
    }

    /// A tolerance on positions, cut down where needed to tell a face from its neighbours.
    pub(crate) fn face_tolerance(&self, face: usize, tolerance: f64) -> f64 {
        let (centre, area) = (self.face_centre(face), self.face_vector(face));
        let cells = self.face_cells[face].into_iter().filter_map(crate::table::present);
        let depth =
            cells.map(|cell| (self.cell_centre(cell) - centre).dot(&area).abs() / area.norm()).fold(0.0, f64::max);
        let width = area.norm() / Bounds::of(self.face_points(face)).diagonal().powi(self.dimension as i32 - 2);
        tolerance.min(0.01 * depth.min(width) + self.bounds.noise())
    }

    /// The directions that a case file's coordinates and tensors refer to. A 2D mesh has two, in
    /// its plane, and then its normal.
    pub(crate) fn axes(&self) -> [Point; 3] {
        if self.dimension == 3 {
            return [Point::x(), Point::y(), Point::z()];
        }
        let [first, second] = geometry::plane_axes(&self.normal);
        [first, second * second[second.iamax()].signum(), self.normal]
    }

    /// The point in a 2D mesh's plane with these two coordinates along its [`Self::axes`].
    pub(crate) fn lift(&self, a: f64, b: f64) -> Point {
        let [first, second, normal] = self.axes();
        first * a + second * b + normal * normal.dot(&self.points[0])
    }

    /// The groups of one dimension that a name, number or glob selects. An exact name wins.
    pub(crate) fn groups_matching(&self, pattern: &str, dimension: usize) -> Vec<u32> {
        let those = |test: &dyn Fn(&Group) -> bool| -> Vec<u32> {
            let all = (0..).zip(&self.groups);
            all.filter(|(_, group)| group.dimension == dimension && test(group)).map(|(k, _)| k).collect()
        };
        let named = those(&|group| group.name == pattern);
        if named.is_empty() { those(&|group| group.matches(pattern)) } else { named }
    }

    /// The groups that each of several patterns selects; a pattern that selects none is an error.
    /// `also` are further names that the caller understands.
    pub(crate) fn find_groups(&self, patterns: &[String], dimension: usize, also: &[&str]) -> Result<Vec<u32>> {
        let mut found = Vec::new();
        for pattern in patterns {
            let groups = self.groups_matching(pattern, dimension);
            let glob = wildmatch::WildMatch::new(pattern);
            if groups.is_empty() && !also.iter().any(|name| glob.matches(name)) {
                let kind = if dimension == self.dimension { "cells" } else { "faces" };
                let valid = self.groups.iter().filter(|group| group.dimension == dimension);
                let valid = valid.map(|group| group.name.as_str()).chain(also.iter().copied());
                let other = self.groups.iter().find(|group| group.matches(pattern));
                let other = other.map(|group| format!(" (`{}` has dimension {})", group.name, group.dimension));
                let (name, other) = (excerpt(pattern), other.unwrap_or_default());
                bail!("no group of {kind} matches `{name}`{other}; {}", suggest(pattern, valid));
            }
            found.extend(groups);
        }
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    /// For each label, whether it holds one of the groups, which are sorted.
    pub(crate) fn labels_with(&self, groups: &[u32]) -> Vec<bool> {
        self.labels.iter().map(|label| label.iter().any(|group| groups.binary_search(group).is_ok())).collect()
    }

    /// For each group, its faces in order.
    pub(crate) fn group_faces(&self) -> Table {
        let pairs = |&(face, label): &(u32, u32)| widen(&self.labels[label as usize]).map(move |g| (g, face));
        Table::from_pairs(self.groups.len(), self.face_labels.iter().flat_map(pairs))
    }

    /// Adds groups, each with its faces.
    pub(crate) fn add_face_groups(&mut self, groups: impl IntoIterator<Item = (Group, Vec<u32>)>) {
        let mut labels: std::collections::BTreeMap<u32, u32> = self.face_labels.iter().copied().collect();
        for (group, faces) in groups {
            let mut successors = std::collections::BTreeMap::new();
            for face in faces {
                let label = labels.entry(face).or_insert(0);
                *label = *successors.entry(*label).or_insert_with(|| {
                    self.labels.push([&self.labels[*label as usize][..], &[self.groups.len() as u32]].concat());
                    self.labels.len() as u32 - 1
                });
            }
            self.groups.push(group);
        }
        self.face_labels = labels.into_iter().collect();
    }

    /// The tag of a cell's first group, or 0.
    pub(crate) fn cell_group(&self, cell: usize) -> i64 {
        self.first_tag(self.cell_labels[cell])
    }

    /// The tag of a face's first group, or 0.
    pub(crate) fn face_group(&self, face: usize) -> i64 {
        self.face_labels
            .binary_search_by_key(&(face as u32), |entry| entry.0)
            .map_or(0, |at| self.first_tag(self.face_labels[at].1))
    }

    fn first_tag(&self, label: u32) -> i64 {
        self.labels[label as usize].first().map_or(0, |&group| self.groups[group as usize].tag)
    }

    /// Each cell's connected piece of the domain, and the number of pieces.
    pub(crate) fn components(&self) -> (Vec<u32>, usize) {
        if let Some(part) = &self.part {
            return (part.cell_components.clone(), part.component_count);
        }
        let mut sets = DisjointSets::new(self.cell_count());
        for &[first, second] in &self.face_cells {
            present(second).inspect(|&second| sets.join(first as usize, second));
        }
        sets.into_labels()
    }

    /// Names a cell for a message.
    pub(crate) fn cell_place(&self, cell: usize) -> String {
        format!("element {} at {}", self.cell_tags[cell], show(&self.cell_centre(cell)))
    }

    /// Names a face for a message.
    pub(crate) fn face_place(&self, face: usize) -> String {
        let tags: Vec<_> = widen(&self.face_vertices[face]).map(|v| self.vertex_tags[v].to_string()).collect();
        format!("the face at {} (nodes {})", show(&self.face_centre(face)), tags.join(", "))
    }

    /// A cell's row as a [`Block`] holds it, given the index to write for each of its corners.
    pub(crate) fn cell_row(&self, cell: usize, corners: &[u32]) -> Vec<u32> {
        if self.shapes[cell] != Shape::Polyhedron {
            return corners.to_vec();
        }
        let corner = |&vertex: &u32| corners[crate::table::slot_of(&self.cell_vertices[cell], vertex)];
        let mut row = Vec::new();
        for face in widen(&self.cell_faces[cell]) {
            let start = row.len();
            row.extend(self.face_vertices[face].iter().map(corner));
            if self.side_of(face, cell) == 1 {
                row[start..].reverse();
            }
            row.push(NONE);
        }
        row
    }

    /// The mesh as a file holds it: cells, grouped faces and marks.
    pub(crate) fn to_elements(&self) -> Elements {
        self.to_elements_with(
            |cell| self.cell_row(cell, &self.cell_vertices[cell]),
            |face| self.face_vertices[face].to_vec(),
        )
    }

    /// The same, with other rows for the cells and faces.
    pub(crate) fn to_elements_with(
        &self,
        cell_row: impl Fn(usize) -> Vec<u32>,
        face_row: impl Fn(usize) -> Vec<u32>,
    ) -> Elements {
        let groups = |label: u32| self.labels[label as usize].as_slice();
        let cells = (0..self.cell_count())
            .map(|cell| (self.shapes[cell], groups(self.cell_labels[cell]), self.cell_tags[cell], cell_row(cell)));
        let faces = self.face_labels.iter().map(|&(face, label)| {
            let row = face_row(face as usize);
            (Shape::of_loop(row.len()), groups(label), face.into(), row)
        });
        Elements {
            points: self.points.clone(),
            node_tags: self.vertex_tags.clone(),
            blocks: [self.marks.clone(), Elements::sort_into_blocks(faces.chain(cells))].concat(),
            groups: self.groups.clone(),
            provenance: self.provenance,
        }
    }
}
