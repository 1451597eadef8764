//! Writes the legacy `.vtk` format, through vtkio.

use std::io::Write;

use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, FieldArray, IOBuffer, UnstructuredGridPiece, Version,
    VertexNumbers, Vtk,
};

use super::grid::{Array, UnstructuredGrid};

impl UnstructuredGrid {
    pub(crate) fn write_legacy(&self, out: &mut impl Write) -> std::io::Result<()> {
        // Each cell's length, then its points; a polyhedron has its face stream in their place.
        let mut vertices = Vec::new();
        for (cell, points) in self.cells.rows().enumerate() {
            let row = self.face_stream(cell).unwrap_or(points);
            vertices.push(row.len() as u32);
            vertices.extend(row);
        }
        let cells = Cells {
            cell_verts: VertexNumbers::Legacy { num_cells: self.types.len() as u32, vertices },
            types: self.types.iter().copied().filter_map(cell_type).collect(),
        };
        let piece = UnstructuredGridPiece {
            points: self.points.as_flattened().to_vec().into(),
            cells,
            data: Attributes { point: attributes(&self.point_data), cell: attributes(&self.cell_data) },
        };
        let file = Vtk {
            version: Version::new_legacy(4, 2),
            title: "Fissura".into(),
            byte_order: ByteOrder::BigEndian,
            data: piece.into(),
            file_path: None,
        };
        // Into memory first, as vtkio does not report a full disk.
        let mut bytes = Vec::new();
        file.write_legacy(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()))?;
        out.write_all(&bytes)
    }
}

fn cell_type(code: u8) -> Option<CellType> {
    use CellType::{Hexahedron, Line, Polygon, Polyhedron, Pyramid, Quad, Tetra, Triangle, Vertex, Wedge};
    let known = [Vertex, Line, Triangle, Polygon, Quad, Tetra, Hexahedron, Wedge, Pyramid, Polyhedron];
    known.into_iter().find(|&cell_type| cell_type as u8 == code)
}

/// One field that holds all the arrays, if there are any.
fn attributes(arrays: &[(String, Array)]) -> Vec<Attribute> {
    if arrays.is_empty() {
        return Vec::new();
    }
    let data_array = arrays.iter().map(|(name, array)| field_array(name, array)).collect();
    vec![Attribute::Field { name: "FieldData".into(), data_array }]
}

fn field_array(name: &str, array: &Array) -> FieldArray {
    let (components, data): (u32, IOBuffer) = match array {
        Array::Reals(values) => (1, values.clone().into()),
        Array::Vectors(values) => (3, values.as_flattened().to_vec().into()),
        // The legacy format's `long` has no fixed width.
        Array::Integers(values) => (1, values.iter().map(|&value| value as i32).collect::<Vec<_>>().into()),
    };
    FieldArray { name: name.into(), elem: components, data }
}
