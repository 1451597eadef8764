//! Makes a mesh from arrays in memory.

use std::ops::Range;

use super::{Elements, Group, Mesh, Shape};
use crate::error::{Result, bail, ensure, excerpt};
use crate::geometry::Point;
use crate::limits;
use crate::table::{NONE, Table, sorted_set};

/// Collects points, elements and groups, and makes a [`Mesh`] of them.
///
/// The elements of the highest dimension are the cells. Those of the dimension below are faces, which
/// are needed only to be put in groups, such as fractures and boundaries. Points and elements are
/// numbered from 0 in the order in which they are given.
///
/// ```
/// use fissura::{MeshBuilder, Shape};
///
/// let mut builder = MeshBuilder::new(&[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]]);
/// builder.add_elements(Shape::Triangle, &[0, 1, 2, 0, 2, 3])?;
/// let diagonal = builder.add_elements(Shape::Line, &[0, 2])?;
/// builder.add_group("joint", diagonal)?;
/// assert_eq!(builder.build()?.volume(), 1.0);
/// # Ok::<(), fissura::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MeshBuilder {
    points: Vec<Point>,
    /// Each element's shape, and its row as in a [`super::Block`].
    shapes: Vec<Shape>,
    rows: Table,
    groups: Vec<Group>,
    /// Pairs of an element and a group that it is in.
    memberships: Vec<(usize, u32)>,
}

impl MeshBuilder {
    /// Starts from the points. Those of a 2D mesh lie in one plane, such as z = 0.
    pub fn new(points: &[[f64; 3]]) -> Self {
        Self {
            points: points.iter().copied().map(Point::from).collect(),
            shapes: Vec::new(),
            rows: Table::default(),
            groups: Vec::new(),
            memberships: Vec::new(),
        }
    }

    /// Adds elements of one shape, from their corners end to end. Corners are in Gmsh's order, in
    /// either orientation. Returns the numbers of the new elements.
    pub fn add_elements(&mut self, shape: Shape, corners: &[u32]) -> Result<Range<usize>> {
        let name = shape.name();
        let Some(per_element) = shape.corners() else {
            bail!("a {name} has no fixed number of corners; add each with `add_{name}`");
        };
        ensure!(
            corners.len().is_multiple_of(per_element),
            "each {name} has {per_element} corners, and {} is no multiple of that",
            corners.len()
        );
        let first = self.shapes.len();
        for (offset, row) in corners.chunks(per_element).enumerate() {
            self.require_points(first + offset, row)?;
        }
        for row in corners.chunks(per_element) {
            self.push(shape, row);
        }
        Ok(first..self.shapes.len())
    }

    /// Adds a polygon, from its corners in order around it. Returns its number.
    pub fn add_polygon(&mut self, corners: &[u32]) -> Result<usize> {
        self.require_loop(corners)?;
        Ok(self.push(Shape::of_loop(corners.len()), corners))
    }

    /// Adds a polyhedron, from the corners of each face in order around it. Returns its number.
    pub fn add_polyhedron(&mut self, faces: &[impl AsRef<[u32]>]) -> Result<usize> {
        let element = self.shapes.len();
        ensure!(faces.len() >= 4, "element {element} has {} faces, and a polyhedron needs 4 or more", faces.len());
        let mut row = Vec::new();
        for face in faces {
            self.require_loop(face.as_ref())?;
            row.extend(face.as_ref());
            row.push(NONE);
        }
        ensure!(row.len() <= 8 * limits::CORNERS, "element {element} has too many faces and corners; split it");
        Ok(self.push(Shape::Polyhedron, &row))
    }

    /// Adds a group of elements of one dimension, which a case selects by its name. An element may be
    /// in several groups. Groups are tagged from 1 in the order in which they are added.
    pub fn add_group(&mut self, name: &str, elements: impl IntoIterator<Item = usize>) -> Result<()> {
        let shown = excerpt(name);
        ensure!(!name.is_empty(), "a group needs a name");
        let elements = sorted_set(elements);
        let Some(&last) = elements.last() else { bail!("the group `{shown}` has no elements; leave it out") };
        let count = self.shapes.len();
        ensure!(last < count, "the group `{shown}` has element {last}, and only {count} are added, numbered from 0");

        let dimension = self.shapes[last].dimension();
        if let Some(other) = elements.iter().find(|&&element| self.shapes[element].dimension() != dimension) {
            bail!("elements {other} and {last} of the group `{shown}` differ in dimension; make a group for each");
        }
        let is_taken = self.groups.iter().any(|group| group.name == name && group.dimension == dimension);
        ensure!(!is_taken, "there is a group `{shown}` already; give all its elements at once");

        let group = self.groups.len() as u32;
        self.groups.push(Group { dimension, tag: i64::from(group) + 1, name: name.into() });
        self.memberships.extend(elements.into_iter().map(|element| (element, group)));
        Ok(())
    }

    /// Connects and validates the mesh, as for one from a file. It renumbers points and cells;
    /// [`Mesh::vertex_tags`] and [`Mesh::cell_tags`] give the numbers that they had here. A cell may be given only once.
    pub fn build(self) -> Result<Mesh> {
        let element_groups = Table::from_pairs(self.shapes.len(), self.memberships.iter().copied());
        let describe = |element: usize| {
            (self.shapes[element], &element_groups[element], element as u64, self.rows[element].iter().copied())
        };
        let blocks = Elements::sort_into_blocks((0..self.shapes.len()).map(describe));
        let mesh = Mesh::new(Elements {
            node_tags: (0..self.points.len() as u64).collect(),
            points: self.points,
            blocks,
            groups: self.groups,
            ..Elements::default()
        })?;
        require_distinct_cells(&self.shapes, &mesh)?;
        Ok(mesh)
    }

    fn push(&mut self, shape: Shape, row: &[u32]) -> usize {
        self.shapes.push(shape);
        self.rows.push(row.iter().copied());
        self.shapes.len() - 1
    }

    /// For a polygon or a face of the next element.
    fn require_loop(&self, corners: &[u32]) -> Result<()> {
        let element = self.shapes.len();
        ensure!(
            (3..=limits::CORNERS).contains(&corners.len()),
            "element {element} has a polygon of {} corners; give from 3 to {}",
            corners.len(),
            limits::CORNERS
        );
        self.require_points(element, corners)
    }

    fn require_points(&self, element: usize, corners: &[u32]) -> Result<()> {
        let count = self.points.len();
        match corners.iter().find(|&&corner| corner as usize >= count) {
            Some(corner) => bail!("element {element} uses point {corner}, and there are {count}, numbered from 0"),
            None => Ok(()),
        }
    }
}

/// A file may list a cell twice, for two groups, and the two are merged. In arrays that would put the cells' data out
/// of step.
fn require_distinct_cells(shapes: &[Shape], mesh: &Mesh) -> Result<()> {
    let mut is_lost: Vec<bool> = shapes.iter().map(|shape| shape.dimension() == mesh.dimension).collect();
    for &element in &mesh.cell_tags {
        is_lost[element as usize] = false;
    }
    match is_lost.iter().position(|&is_lost| is_lost) {
        Some(element) => bail!("element {element} has the same corners as another cell; give each cell once"),
        None => Ok(()),
    }
}
