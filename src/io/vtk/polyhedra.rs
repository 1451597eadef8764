//! The one form in which meshio 5.3 reads polyhedra from a `.vtu` file: with no other shape beside
//! them, and in the order of their numbers of points. In any other order it mixes up their data.

use super::cell_types::shape_of_code;
use super::grid::UnstructuredGrid;
use crate::mesh::Shape;
use crate::table::NONE;

impl UnstructuredGrid {
    /// `None` if the grid has no polyhedra, or has cells that are no solids.
    pub(super) fn as_sorted_polyhedra(&self) -> Option<Self> {
        if self.polyhedra.is_empty() {
            return None;
        }
        let solid = |&code: &u8| shape_of_code(code.into()).filter(|shape| shape.dimension() == 3);
        let shapes: Vec<Shape> = self.types.iter().map(solid).collect::<Option<_>>()?;
        let mut order: Vec<usize> = (0..shapes.len()).collect();
        order.sort_by_key(|&cell| self.cells[cell].len());

        let mut sorted = Self {
            points: self.points.clone(),
            point_data: self.point_data.clone(),
            cell_data: self.cell_data.iter().map(|(name, array)| (name.clone(), array.picked(&order))).collect(),
            named_groups: self.named_groups.clone(),
            tagged_faces: self.tagged_faces.clone(),
            ..Self::default()
        };
        for cell in order {
            sorted.add_cell(Shape::Polyhedron, &self.face_loops(cell, shapes[cell]));
        }
        Some(sorted)
    }

    /// A solid as the row of a polyhedron.
    fn face_loops(&self, cell: usize, shape: Shape) -> Vec<u32> {
        let mut row = Vec::new();
        let Some(stream) = self.face_stream(cell) else {
            for face in shape.faces() {
                row.extend(face.iter().map(|&corner| self.cells[cell][corner]));
                row.push(NONE);
            }
            return row;
        };
        let mut faces = &stream[1..];
        while let Some((&length, rest)) = faces.split_first() {
            let (face, later) = rest.split_at(length as usize);
            row.extend(face);
            row.push(NONE);
            faces = later;
        }
        row
    }
}
