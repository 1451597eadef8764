//! A grid with its data, laid out as VTK has it.

use super::cell_types::type_code;
use crate::geometry::Point;
use crate::mesh::{Elements, Group, Shape, loops};
use crate::table::{Table, sorted_set, widen};

/// The values of a field: one for each point of a grid, or one for each cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Array {
    /// Numbers, such as pressures.
    Reals(Vec<f64>),
    /// Vectors, such as velocities. They have three components in 2D too.
    Vectors(Vec<[f64; 3]>),
    /// Whole numbers, such as group tags.
    Integers(Vec<i64>),
}

impl Array {
    /// The values, if they are real numbers.
    pub fn as_reals(&self) -> Option<&[f64]> {
        if let Self::Reals(values) = self { Some(values) } else { None }
    }

    /// The values, if they are vectors.
    pub fn as_vectors(&self) -> Option<&[[f64; 3]]> {
        if let Self::Vectors(values) = self { Some(values) } else { None }
    }

    /// The values, if they are whole numbers.
    pub fn as_integers(&self) -> Option<&[i64]> {
        if let Self::Integers(values) = self { Some(values) } else { None }
    }

    /// The values at these places.
    pub(super) fn picked(&self, places: &[usize]) -> Self {
        match self {
            Self::Reals(values) => Self::Reals(pick(values, places)),
            Self::Vectors(values) => Self::Vectors(pick(values, places)),
            Self::Integers(values) => Self::Integers(pick(values, places)),
        }
    }
}

fn pick<T: Copy>(values: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| values[place]).collect()
}

/// What an [`Array`] can hold.
pub trait ArrayItem: Sized + Send {
    fn into_array(values: Vec<Self>) -> Array;
}

impl ArrayItem for f64 {
    fn into_array(values: Vec<Self>) -> Array {
        Array::Reals(values)
    }
}

impl ArrayItem for Point {
    fn into_array(values: Vec<Self>) -> Array {
        Array::Vectors(values.into_iter().map(Into::into).collect())
    }
}

impl ArrayItem for i64 {
    fn into_array(values: Vec<Self>) -> Array {
        Array::Integers(values)
    }
}

/// Points, cells and named fields on them: what a `.vtu` file holds.
#[derive(Clone, Default)]
pub struct UnstructuredGrid {
    pub(crate) points: Vec<[f64; 3]>,
    pub(crate) types: Vec<u8>,
    /// Each cell's points; a polyhedron's each once.
    pub(crate) cells: Table,
    /// Each polyhedron's cell and face stream, in the order of the cells.
    pub(super) polyhedra: Vec<(usize, Vec<u32>)>,
    pub(crate) point_data: Vec<(String, Array)>,
    pub(crate) cell_data: Vec<(String, Array)>,
    /// Written as field data, in the way meshio keeps them.
    pub(super) named_groups: Vec<Group>,
    /// See [`super::tagged_faces`]; empty if there are none.
    pub(super) tagged_faces: Vec<i64>,
}

impl std::fmt::Debug for UnstructuredGrid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "UnstructuredGrid({} points, {} cells)", self.points.len(), self.types.len())
    }
}

impl UnstructuredGrid {
    /// The coordinates of each point.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.points
    }

    /// The points of all cells, end to end.
    pub fn connectivity(&self) -> &[u32] {
        self.cells.items()
    }

    /// Where each cell's points end in the [`Self::connectivity`].
    pub fn cell_ends(&self) -> &[u32] {
        self.cells.ends()
    }

    /// VTK's number for each cell's shape: 5 for a triangle, 10 for a tetrahedron, and so on.
    pub fn cell_types(&self) -> &[u8] {
        &self.types
    }

    /// For a general polyhedron (type 42): its number of faces, then each face's length and points.
    pub fn face_stream(&self, cell: usize) -> Option<&[u32]> {
        let found = self.polyhedra.binary_search_by_key(&cell, |(cell, _)| *cell).ok()?;
        Some(&self.polyhedra[found].1)
    }

    /// The fields on the points, with their names.
    pub fn point_data(&self) -> impl Iterator<Item = (&str, &Array)> {
        self.point_data.iter().map(|(name, array)| (name.as_str(), array))
    }

    /// The fields on the cells, with their names.
    pub fn cell_data(&self) -> impl Iterator<Item = (&str, &Array)> {
        self.cell_data.iter().map(|(name, array)| (name.as_str(), array))
    }

    /// The field of this name on the points.
    pub fn point_array(&self, name: &str) -> Option<&Array> {
        self.point_data().find(|&(known, _)| known == name).map(|(_, array)| array)
    }

    /// The field of this name on the cells.
    pub fn cell_array(&self, name: &str) -> Option<&Array> {
        self.cell_data().find(|&(known, _)| known == name).map(|(_, array)| array)
    }

    pub(crate) fn new(points: impl IntoIterator<Item = Point>) -> Self {
        Self { points: points.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// All elements, highest dimension first, each with the tag of one group: a cell's first, and a
    /// face's last, which is the one that tagging adds.
    pub(crate) fn of_elements(elements: &Elements) -> Self {
        let mut grid = Self::new(elements.points.iter().copied());
        let mut blocks: Vec<_> = elements.blocks.iter().collect();
        blocks.sort_by_key(|block| std::cmp::Reverse(block.shape.dimension()));
        let mut tags = Vec::new();
        for block in &blocks {
            for row in block.nodes.rows() {
                grid.add_cell(block.shape, row);
            }
            let holds_cells = block.shape.dimension() == blocks[0].shape.dimension();
            let group = if holds_cells { block.groups.first() } else { block.groups.last() };
            let tag = group.map_or(0, |&group| elements.groups[group as usize].tag);
            tags.resize(grid.types.len(), tag);
        }
        grid.add_cell_array("group", tags);
        for group in &elements.groups {
            grid.name_group(group.clone());
        }
        grid
    }

    /// Adds a cell whose row is as in a [`crate::mesh::Block`].
    pub(crate) fn add_cell(&mut self, shape: Shape, row: &[u32]) {
        let cell = self.types.len();
        self.types.push(type_code(shape));
        if shape != Shape::Polyhedron {
            self.cells.push(row.iter().copied());
            return;
        }
        self.cells.push(sorted_set(loops(row).flatten().copied()));

        let mut stream = vec![loops(row).count() as u32];
        for face in loops(row) {
            stream.push(face.len() as u32);
            stream.extend(face);
        }
        self.polyhedra.push((cell, stream));
    }

    /// Adds a point, a segment or a polygon on points that the grid has.
    pub(crate) fn add_loop(&mut self, corners: &[u32]) {
        self.add_cell(Shape::of_loop(corners.len()), corners);
    }

    /// Adds a point, a segment or a polygon with points of its own.
    pub(crate) fn add_separate_loop(&mut self, corners: impl IntoIterator<Item = Point>) {
        let first = self.points.len() as u32;
        self.points.extend(corners.into_iter().map(<[f64; 3]>::from));
        let corners: Vec<u32> = (first..self.points.len() as u32).collect();
        self.add_loop(&corners);
    }

    pub(crate) fn add_point_array<T: ArrayItem>(&mut self, name: &str, values: Vec<T>) {
        self.point_data.push((name.into(), T::into_array(values)));
    }

    pub(crate) fn add_cell_array<T: ArrayItem>(&mut self, name: &str, values: Vec<T>) {
        self.cell_data.push((name.into(), T::into_array(values)));
    }

    /// Keeps a group's name, unless that is only its tag.
    pub(crate) fn name_group(&mut self, group: Group) {
        if group.name != group.tag.to_string() {
            self.named_groups.push(group);
        }
    }

    /// Drops the points that no cell uses, with their data.
    pub(crate) fn drop_unused_points(&mut self) {
        let mut is_used = vec![false; self.points.len()];
        for point in widen(self.cells.items()) {
            is_used[point] = true;
        }
        if !is_used.contains(&false) {
            return;
        }
        let used: Vec<usize> = (0..is_used.len()).filter(|&point| is_used[point]).collect();
        let mut new_numbers = vec![0; is_used.len()];
        for (number, &point) in (0..).zip(&used) {
            new_numbers[point] = number;
        }
        renumber(self.cells.items_mut(), &new_numbers);
        for (_, stream) in &mut self.polyhedra {
            renumber_face_stream(stream, &new_numbers);
        }
        self.points = pick(&self.points, &used);
        for (_, array) in &mut self.point_data {
            *array = array.picked(&used);
        }
    }
}

fn renumber(points: &mut [u32], new_numbers: &[u32]) {
    for point in points {
        *point = new_numbers[*point as usize];
    }
}

fn renumber_face_stream(stream: &mut [u32], new_numbers: &[u32]) {
    let mut face_start = 1;
    while face_start < stream.len() {
        let length = stream[face_start] as usize;
        renumber(&mut stream[face_start + 1..][..length], new_numbers);
        face_start += 1 + length;
    }
}
