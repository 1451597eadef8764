//! VTK unstructured grids. vtkio reads and writes the legacy format and decodes the arrays of the
//! XML one. XML output is streamed here, since vtkio drops the faces of polyhedra.

mod legacy;
mod read;
mod write;
mod xml;

pub use read::read;
pub use write::{multiblock, parallel_index};

use crate::geometry::Point;
use crate::mesh::{Elements, Shape, loops};
use crate::table::Table;

/// VTK's first-order cell types.
const TYPES: [(Shape, u8); 10] = [
    (Shape::Point, 1),
    (Shape::Line, 3),
    (Shape::Triangle, 5),
    (Shape::Polygon, 7),
    (Shape::Quadrilateral, 9),
    (Shape::Tetrahedron, 10),
    (Shape::Hexahedron, 12),
    (Shape::Prism, 13),
    (Shape::Pyramid, 14),
    (Shape::Polyhedron, POLYHEDRON),
];

const POLYHEDRON: u8 = 42;

pub fn type_code(shape: Shape) -> u8 {
    TYPES[TYPES.iter().position(|known| known.0 == shape).expect("VTK has every shape")].1
}

pub fn shape_of_code(code: i64) -> Option<Shape> {
    TYPES.iter().find(|known| i64::from(known.1) == code).map(|known| known.0)
}

/// The values of a data array.
#[derive(Clone)]
pub enum Array {
    Reals(Vec<f64>),
    Vectors(Vec<[f64; 3]>),
    Integers(Vec<i64>),
}

impl From<Vec<f64>> for Array {
    fn from(values: Vec<f64>) -> Self {
        Self::Reals(values)
    }
}

impl From<Vec<Point>> for Array {
    fn from(values: Vec<Point>) -> Self {
        Self::Vectors(values.into_iter().map(Into::into).collect())
    }
}

impl From<Vec<i64>> for Array {
    fn from(values: Vec<i64>) -> Self {
        Self::Integers(values)
    }
}

/// An unstructured grid with its data.
#[derive(Default)]
pub struct Grid {
    pub points: Vec<[f64; 3]>,
    pub types: Vec<u8>,
    /// Each cell's points; a polyhedron's each once.
    pub cells: Table,
    /// Each polyhedron's cell, and its number of faces, then each face's length and points.
    pub polyhedra: Vec<(usize, Vec<u32>)>,
    point_data: Vec<(String, Array)>,
    cell_data: Vec<(String, Array)>,
    /// Group names with tag and dimension, as field data in the way meshio keeps them.
    names: Vec<(String, [i64; 2])>,
}

impl Grid {
    pub fn new(points: impl IntoIterator<Item = Point>) -> Self {
        Self { points: points.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Adds a cell whose row is as in a [`crate::mesh::Block`].
    pub fn push(&mut self, shape: Shape, row: &[u32]) {
        self.types.push(type_code(shape));
        if shape != Shape::Polyhedron {
            return self.cells.push(row.iter().copied());
        }
        let mut corners: Vec<u32> = loops(row).flatten().copied().collect();
        corners.sort_unstable();
        corners.dedup();
        self.cells.push(corners);
        let faces = loops(row).flat_map(|face| std::iter::once(face.len() as u32).chain(face.iter().copied()));
        self.polyhedra.push((self.types.len() - 1, std::iter::once(loops(row).count() as u32).chain(faces).collect()));
    }

    /// A grid of separate points, segments or polygons.
    pub fn of_loops<L: IntoIterator<Item = Point>>(loops: impl IntoIterator<Item = L>) -> Self {
        let mut grid = Self::default();
        for corners in loops {
            let start = grid.points.len() as u32;
            grid.points.extend(corners.into_iter().map(<[f64; 3]>::from));
            let row: Vec<u32> = (start..grid.points.len() as u32).collect();
            grid.push(Shape::of_loop(row.len()), &row);
        }
        grid
    }

    /// All elements, highest dimension first, each with the tag of one group: a cell's first, and a
    /// face's last, which is the one that tagging adds.
    pub fn of_elements(elements: &Elements) -> Self {
        let (mut grid, mut groups) = (Self::new(elements.points.iter().copied()), Vec::new());
        let mut blocks: Vec<_> = elements.blocks.iter().collect();
        blocks.sort_by_key(|block| std::cmp::Reverse(block.shape.dimension()));
        for block in &blocks {
            let group = if block.shape.dimension() == blocks[0].shape.dimension() {
                block.groups.first()
            } else {
                block.groups.last()
            };
            block.nodes.rows().for_each(|row| grid.push(block.shape, row));
            groups.resize(grid.types.len(), group.map_or(0, |&group| elements.groups[group as usize].tag));
        }
        grid.cell_array("group", groups);
        elements.groups.iter().for_each(|group| grid.name_group(&group.name, group.tag, group.dimension));
        grid
    }

    pub fn point_array(&mut self, name: &str, values: impl Into<Array>) {
        self.point_data.push((name.into(), values.into()));
    }

    pub fn cell_array(&mut self, name: &str, values: impl Into<Array>) {
        self.cell_data.push((name.into(), values.into()));
    }

    pub fn name_group(&mut self, name: &str, tag: i64, dimension: usize) {
        if name != tag.to_string() {
            self.names.push((name.into(), [tag, dimension as i64]));
        }
    }

    /// Drops the points that no cell uses, with their data.
    pub fn compact(&mut self) {
        let mut is_used = vec![false; self.points.len()];
        self.cells.items().iter().for_each(|&point| is_used[point as usize] = true);
        if !is_used.contains(&false) {
            return;
        }
        let new_index: Vec<u32> =
            is_used.iter().scan(0, |count, &is| Some(std::mem::replace(count, *count + u32::from(is)))).collect();
        self.cells.items_mut().iter_mut().for_each(|point| *point = new_index[*point as usize]);
        for (_, stream) in &mut self.polyhedra {
            let mut rest = &mut stream[1..];
            while let Some((&mut length, tail)) = rest.split_first_mut() {
                let face;
                (face, rest) = tail.split_at_mut(length as usize);
                face.iter_mut().for_each(|point| *point = new_index[*point as usize]);
            }
        }
        fn keep<T>(values: &mut Vec<T>, is_used: &[bool]) {
            let mut is_used = is_used.iter();
            values.retain(|_| is_used.next() == Some(&true));
        }
        keep(&mut self.points, &is_used);
        for (_, array) in &mut self.point_data {
            match array {
                Array::Reals(values) => keep(values, &is_used),
                Array::Vectors(values) => keep(values, &is_used),
                Array::Integers(values) => keep(values, &is_used),
            }
        }
    }
}
