//! The pieces of an XML file: an unstructured, structured or rectilinear grid, image data or polygonal data.

use nalgebra::Matrix3;

use super::cell_types::POLY_DATA_TYPES;
use super::numbers::cast;
use super::piece::{CellArray, GHOST_FLAGS, PieceArray, RawPiece, RawRows, named_group};
use super::structured::Lattice;
use super::tagged_faces::TAGGED_FACES;
use super::xml_file::{XmlFile, XmlPiece, damaged, damaged_array};
use crate::error::{Result, bail, excerpt};
use crate::limits;
use crate::mesh::Group;
use crate::mesh::field::Site;

/// `request` names the arrays of fields.
pub fn read(bytes: &[u8], request: &[String]) -> Result<Vec<RawPiece>> {
    let file = XmlFile::scan(bytes)?;
    let geometry = match file.root.get("type") {
        "UnstructuredGrid" => XmlFile::unstructured_grid,
        "PolyData" => XmlFile::polygonal_data,
        "StructuredGrid" => XmlFile::structured_grid,
        "RectilinearGrid" => XmlFile::rectilinear_grid,
        "ImageData" => XmlFile::image_data,
        "" => bail!("this is not a VTK XML file; the legacy format has the ending .vtk"),
        other => bail!(
            "VTK data of the type `{}` cannot be read here; apply ParaView's Merge Blocks filter, and save as .vtu",
            excerpt(other)
        ),
    };
    let mut pieces = Vec::new();
    for piece in &file.pieces {
        let mut raw = geometry(&file, piece)?;
        raw.cell_arrays = file.scalar_cell_arrays(piece, raw.types.len())?;
        if let Some(flags) = piece.array("PointData", GHOST_FLAGS) {
            raw.point_flags = cast(&file.decode(flags, raw.coordinates.len() / 3)?)?;
        }
        file.add_wanted_arrays(piece, request, &mut raw)?;
        raw.named_groups = file.named_groups();
        if let Some(array) = file.leading_arrays.iter().find(|array| array.name() == TAGGED_FACES) {
            raw.tagged_faces = Some(file.decode(array, array.attributes.number("NumberOfTuples")?)?);
        }
        pieces.push(raw);
    }
    Ok(pieces)
}

fn lattice_of(piece: &XmlPiece) -> Result<Lattice> {
    Lattice::of_extent(piece.attributes.numbers("Extent")?)
}

impl XmlFile<'_> {
    fn unstructured_grid(&self, piece: &XmlPiece) -> Result<RawPiece> {
        let cell_count = piece.attributes.number("NumberOfCells")?;
        Ok(RawPiece {
            cells: self.rows(piece, "Cells", ["offsets", "connectivity"], cell_count)?,
            coordinates: self.coordinates(piece, piece.attributes.number("NumberOfPoints")?)?,
            types: self.integers(piece, "Cells", "types", cell_count)?,
            face_stream: self.face_stream(piece, cell_count)?,
            ..RawPiece::default()
        })
    }

    fn polygonal_data(&self, piece: &XmlPiece) -> Result<RawPiece> {
        let coordinates = self.coordinates(piece, piece.attributes.number("NumberOfPoints")?)?;
        let mut raw = RawPiece { coordinates, ..RawPiece::default() };
        for (code, section) in POLY_DATA_TYPES.into_iter().zip(["Verts", "Lines", "Polys", "Strips"]) {
            let [count] = piece.attributes.numbers_or(&format!("NumberOf{section}"), [0])?;
            raw.add_poly_cells(code, self.rows(piece, section, ["offsets", "connectivity"], count)?);
        }
        Ok(raw)
    }

    fn structured_grid(&self, piece: &XmlPiece) -> Result<RawPiece> {
        let lattice = lattice_of(piece)?;
        lattice.piece(self.coordinates(piece, lattice.point_count())?)
    }

    fn rectilinear_grid(&self, piece: &XmlPiece) -> Result<RawPiece> {
        let lattice = lattice_of(piece)?;
        let mut axes: [Vec<f64>; 3] = Default::default();
        for (axis, array) in piece.arrays_in("Coordinates").take(3).enumerate() {
            axes[axis] = cast(&self.decode(array, lattice.counts[axis])?)?;
        }
        lattice.piece(lattice.rectilinear(&axes)?)
    }

    fn image_data(&self, piece: &XmlPiece) -> Result<RawPiece> {
        let lattice = lattice_of(piece)?;
        let origin = self.data_set.numbers_or("Origin", [0.0; 3])?;
        let spacing = self.data_set.numbers_or("Spacing", [1.0; 3])?;
        let direction = self.data_set.numbers_or("Direction", [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0])?;
        lattice.piece(lattice.evenly_spaced(origin, spacing, Matrix3::from_row_slice(&direction)))
    }

    fn coordinates(&self, piece: &XmlPiece, point_count: usize) -> Result<Vec<f64>> {
        if point_count == 0 {
            return Ok(Vec::new());
        }
        let points = piece.arrays_in("Points").next().ok_or_else(|| damaged("the array of points"))?;
        cast(&self.decode(points, point_count.saturating_mul(3))?)
    }

    fn integers(&self, piece: &XmlPiece, section: &'static str, name: &str, count: usize) -> Result<Vec<i64>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let array = piece.array(section, name).ok_or_else(|| damaged_array(name))?;
        cast(&self.decode(array, count)?)
    }

    /// `count` rows, from the array of their ends and the array of their items.
    fn rows(&self, piece: &XmlPiece, section: &'static str, [ends, items]: [&str; 2], count: usize) -> Result<RawRows> {
        let ends = self.integers(piece, section, ends, count)?;
        let items = self.integers(piece, section, items, largest(&ends))?;
        Ok(RawRows { ends, items })
    }

    /// The faces of the piece's polyhedra, if it has any.
    fn face_stream(&self, piece: &XmlPiece, cell_count: usize) -> Result<Option<Vec<i64>>> {
        if piece.array("Cells", "faceoffsets").is_some() {
            return Ok(Some(self.rows(piece, "Cells", ["faceoffsets", "faces"], cell_count)?.items));
        }
        if piece.array("Cells", "polyhedron_offsets").is_none() {
            return Ok(None);
        }
        // Since VTK 9.4, faces are cells of their own, which polyhedra list.
        let cell_faces = self.rows(piece, "Cells", ["polyhedron_offsets", "polyhedron_to_faces"], cell_count)?;
        let face_count = if cell_faces.items.is_empty() { 0 } else { largest(&cell_faces.items) + 1 };
        let face_points = self.rows(piece, "Cells", ["face_offsets", "face_connectivity"], face_count)?;
        let stream = join_faces(&cell_faces, &face_points).ok_or_else(|| damaged("the faces of the polyhedra"))?;
        Ok(Some(stream))
    }

    /// Those that can be decoded; the others are of no use as groups.
    fn scalar_cell_arrays(&self, piece: &XmlPiece, cell_count: usize) -> Result<Vec<CellArray>> {
        let mut scalars = Vec::new();
        for array in piece.arrays_in("CellData") {
            if !matches!(array.attributes.get("NumberOfComponents"), "" | "1") {
                continue;
            }
            match self.decode(array, cell_count) {
                Ok(values) => scalars.push(CellArray { name: array.name().into(), values, holds_ids: array.holds_ids }),
                Err(error) if array.name() == GHOST_FLAGS => return Err(error),
                Err(_) => {}
            }
        }
        Ok(scalars)
    }

    fn add_wanted_arrays(&self, piece: &XmlPiece, request: &[String], raw: &mut RawPiece) -> Result<()> {
        let of_cells = ("CellData", Site::Elements, raw.types.len());
        let of_points = ("PointData", Site::Nodes, raw.coordinates.len() / 3);
        for (section, site, tuples) in [of_cells, of_points] {
            for array in piece.arrays_in(section) {
                let name = array.name().to_owned();
                raw.array_names.push(name.clone());
                if request.contains(&name) {
                    let [components] = array.attributes.numbers_or("NumberOfComponents", [1])?;
                    let values = self.decode(array, tuples.saturating_mul(components))?;
                    raw.wanted_arrays.push(PieceArray { name, site, components, values });
                }
            }
        }
        Ok(())
    }

    fn named_groups(&self) -> Vec<Group> {
        let arrays = self.leading_arrays.iter().filter(|array| array.section == "FieldData");
        arrays.filter_map(|array| named_group(array.name(), &self.decode(array, 2).ok()?)).collect()
    }
}

/// The largest number in a list, or 0.
fn largest(numbers: &[i64]) -> usize {
    numbers.iter().copied().fold(0, i64::max) as usize
}

/// The polyhedra as the one stream of [`RawPiece::face_stream`].
fn join_faces(cell_faces: &RawRows, face_points: &RawRows) -> Option<Vec<i64>> {
    let mut stream = Vec::new();
    for cell in 0..cell_faces.ends.len() {
        let faces = cell_faces.get(cell)?;
        if !faces.is_empty() {
            stream.push(faces.len() as i64);
        }
        for &face in faces {
            let points = face_points.get(face as usize).filter(|points| points.len() <= limits::CORNERS)?;
            stream.push(points.len() as i64);
            stream.extend(points);
        }
    }
    Some(stream)
}
