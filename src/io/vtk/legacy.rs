//! The legacy `.vtk` format, through vtkio.

use std::io::Write;

use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, FieldArray, IOBuffer, Piece, UnstructuredGridPiece,
    Version, VertexNumbers, Vtk,
};

use super::read::{RawPiece, cast};
use super::{Array, Grid};
use crate::error::{Result, bail, excerpt, invalid};

pub(super) fn read(bytes: &[u8]) -> Result<Vec<RawPiece>> {
    let file = Vtk::parse_legacy_be(&with_old_type_names(&without_field_data(bytes))[..]).map_err(|error| {
        invalid!(
            "this is not a legacy VTK file that can be read ({}); save it again, or as .vtu",
            excerpt(&error.to_string())
        )
    })?;
    let DataSet::UnstructuredGrid { pieces, .. } = file.data else {
        bail!("this is not an unstructured grid; convert it in ParaView with the Append Datasets filter");
    };
    let inline =
        pieces.into_iter().filter_map(|piece| if let Piece::Inline(piece) = piece { Some(*piece) } else { None });
    let raw = |UnstructuredGridPiece { points, cells, data }| {
        let (connectivity, mut ends) = cells.cell_verts.into_xml();
        // Version 5 also lists where the first cell starts.
        if ends.len() == cells.types.len() + 1 {
            ends.remove(0);
        }
        let mut piece = RawPiece {
            points: cast(&points)?,
            connectivity: cast(&connectivity.into())?,
            ends: cast(&ends.into())?,
            types: cells.types.iter().map(|&kind| kind as i64).collect(),
            ..RawPiece::default()
        };
        for attribute in data.cell {
            match attribute {
                Attribute::DataArray(array) => piece.cell_arrays.push((array.name, array.data)),
                Attribute::Field { data_array, .. } => {
                    piece.cell_arrays.extend(data_array.into_iter().map(|a| (a.name, a.data)))
                }
            }
        }
        Ok(piece)
    };
    inline.map(raw).collect()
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
    let names = [
        ("vtktypeint64", "long"),
        ("vtktypeuint64", "unsigned_long"),
        ("vtktypeint32", "int"),
        ("vtktypeuint32", "unsigned_int"),
    ];
    let (mut renamed, mut copied) = (Vec::with_capacity(bytes.len()), 0);
    for at in memchr::memmem::find_iter(bytes, b"vtktype") {
        let is_cells = [&b"OFFSETS "[..], b"CONNECTIVITY "].iter().any(|list| bytes[..at].ends_with(list));
        if let Some((new, old)) = names.iter().find(|(new, _)| !is_cells && bytes[at..].starts_with(new.as_bytes())) {
            renamed.extend([&bytes[copied..at], old.as_bytes()].concat());
            copied = at + new.len();
        }
    }
    [&renamed, &bytes[copied..]].concat()
}

impl Grid {
    pub fn write_legacy(&self, out: &mut impl Write) -> std::io::Result<()> {
        use CellType::{Hexahedron, Line, Polygon, Polyhedron, Pyramid, Quad, Tetra, Triangle, Vertex, Wedge};
        let known = [Vertex, Line, Triangle, Polygon, Quad, Tetra, Hexahedron, Wedge, Pyramid, Polyhedron];
        let types = self.types.iter().filter_map(|&code| known.into_iter().find(|&kind| kind as u8 == code)).collect();
        let (mut vertices, mut polyhedra) = (Vec::new(), self.polyhedra.iter().peekable());
        for (cell, row) in self.cells.rows().enumerate() {
            let row = polyhedra.next_if(|polyhedron| polyhedron.0 == cell).map_or(row, |polyhedron| &polyhedron.1);
            vertices.push(row.len() as u32);
            vertices.extend(row);
        }
        let field = |arrays: &[(String, Array)]| {
            let array = |(name, array): &(String, Array)| {
                let (elem, data): (u32, IOBuffer) = match array {
                    Array::Reals(values) => (1, values.clone().into()),
                    Array::Vectors(values) => (3, values.as_flattened().to_vec().into()),
                    // The legacy format's `long` has no fixed width.
                    Array::Integers(values) => (1, values.iter().map(|&value| value as i32).collect::<Vec<_>>().into()),
                };
                FieldArray { name: name.clone(), elem, data }
            };
            let field = Attribute::Field { name: "FieldData".into(), data_array: arrays.iter().map(array).collect() };
            (!arrays.is_empty()).then_some(field).into_iter().collect()
        };
        let piece = UnstructuredGridPiece {
            points: self.points.as_flattened().to_vec().into(),
            cells: Cells { cell_verts: VertexNumbers::Legacy { num_cells: self.types.len() as u32, vertices }, types },
            data: Attributes { point: field(&self.point_data), cell: field(&self.cell_data) },
        };
        let (version, byte_order) = (Version::new_legacy(4, 2), ByteOrder::BigEndian);
        let file = Vtk { version, title: "Fissura".into(), byte_order, data: piece.into(), file_path: None };
        // Into memory first, as vtkio does not report a full disk.
        let mut bytes = Vec::new();
        file.write_legacy(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()))?;
        out.write_all(&bytes)
    }
}
