//! The legacy `.vtk` format, through vtkio.

use std::io::Write;

use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, FieldArray, IOBuffer, Piece, UnstructuredGridPiece,
    Version, VertexNumbers, Vtk,
};

use super::grid::{Array, UnstructuredGrid};
use super::piece::{RawPiece, cast};
use crate::error::{Result, bail, excerpt, invalid};

pub fn read(bytes: &[u8]) -> Result<Vec<RawPiece>> {
    let file = Vtk::parse_legacy_be(&with_old_type_names(&without_field_data(bytes))[..]).map_err(|error| {
        let reason = excerpt(&error.to_string());
        invalid!("this is not a legacy VTK file that can be read ({reason}); save it again, or as .vtu")
    })?;
    let DataSet::UnstructuredGrid { pieces, .. } = file.data else {
        bail!("this is not an unstructured grid; convert it in ParaView with the Append Datasets filter");
    };
    let mut raw_pieces = Vec::new();
    for piece in pieces {
        if let Piece::Inline(piece) = piece {
            raw_pieces.push(raw_piece(*piece)?);
        }
    }
    Ok(raw_pieces)
}

fn raw_piece(UnstructuredGridPiece { points, cells, data }: UnstructuredGridPiece) -> Result<RawPiece> {
    let (connectivity, mut ends) = cells.cell_verts.into_xml();
    // Version 5 also lists where the first cell starts.
    if ends.len() == cells.types.len() + 1 {
        ends.remove(0);
    }
    let mut cell_arrays = Vec::new();
    for attribute in data.cell {
        match attribute {
            Attribute::DataArray(array) => cell_arrays.push((array.name, array.data)),
            Attribute::Field { data_array: arrays, .. } => {
                cell_arrays.extend(arrays.into_iter().map(|array| (array.name, array.data)));
            }
        }
    }
    Ok(RawPiece {
        coordinates: cast(&points)?,
        connectivity: cast(&connectivity.into())?,
        ends: cast(&ends.into())?,
        types: cells.types.iter().map(|&cell_type| cell_type as i64).collect(),
        cell_arrays,
        ..RawPiece::default()
    })
}

/// vtkio does not expect field data (a time, say) between the data set's type and its points.
fn without_field_data(bytes: &[u8]) -> Vec<u8> {
    let find = |word: &[u8]| memchr::memmem::find(bytes, word);
    match (find(b"\nFIELD "), find(b"\nPOINTS ")) {
        (Some(field), Some(points)) if field < points => [&bytes[..field], &bytes[points..]].concat(),
        _ => bytes.to_vec(),
    }
}

/// vtkio knows the type names of VTK 9 only in the lists of cells.
fn with_old_type_names(bytes: &[u8]) -> Vec<u8> {
    const NEW_AND_OLD: [(&[u8], &[u8]); 4] = [
        (b"vtktypeint64", b"long"),
        (b"vtktypeuint64", b"unsigned_long"),
        (b"vtktypeint32", b"int"),
        (b"vtktypeuint32", b"unsigned_int"),
    ];
    let mut renamed = Vec::with_capacity(bytes.len());
    let mut copied_until = 0;
    for at in memchr::memmem::find_iter(bytes, b"vtktype") {
        let (before, rest) = bytes.split_at(at);
        if before.ends_with(b"OFFSETS ") || before.ends_with(b"CONNECTIVITY ") {
            continue;
        }
        if let Some((new, old)) = NEW_AND_OLD.iter().find(|(new, _)| rest.starts_with(new)) {
            renamed.extend_from_slice(&before[copied_until..]);
            renamed.extend_from_slice(old);
            copied_until = at + new.len();
        }
    }
    renamed.extend_from_slice(&bytes[copied_until..]);
    renamed
}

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
