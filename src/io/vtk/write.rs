//! Writes `.vtu` with raw appended data, and the `.pvtu` and `.vtm` files that gather such files.

use std::io::{Result as IoResult, Write};

use bytemuck::cast_slice;

use super::grid::{Array, UnstructuredGrid};
use super::tagged_faces::TAGGED_FACES;
use crate::io::text::{exact, xml};

/// An array as the file holds it.
pub struct StoredArray<'a> {
    name: &'a str,
    number_type: &'static str,
    components: usize,
    bytes: &'a [u8],
    /// Whether VTK is to read it as a `vtkIdType`.
    holds_ids: bool,
}

impl<'a> StoredArray<'a> {
    /// For programs that insist on a type, such as `Int32`.
    pub fn typed<T: bytemuck::Pod>(
        name: &'a str,
        number_type: &'static str,
        components: usize,
        values: &'a [T],
    ) -> Self {
        Self { components, ..Self::scalars(name, number_type, cast_slice(values)) }
    }

    /// One whose name starts with `GLOBAL_IDS` becomes the grid's global ids.
    pub fn ids(name: &'a str, components: usize, values: &'a [i64]) -> Self {
        Self { holds_ids: true, ..Self::typed(name, "Int64", components, values) }
    }

    fn scalars(name: &'a str, number_type: &'static str, bytes: &'a [u8]) -> Self {
        Self { name, number_type, components: 1, bytes, holds_ids: false }
    }

    fn vectors(name: &'a str, values: &'a [[f64; 3]]) -> Self {
        Self::typed(name, "Float64", 3, values)
    }

    fn of_field((name, array): (&'a str, &'a Array)) -> Self {
        match array {
            Array::Reals(values) => Self::scalars(name, "Float64", cast_slice(values)),
            Array::Vectors(values) => Self::vectors(name, values),
            Array::Integers(values) => Self::scalars(name, "Int64", cast_slice(values)),
        }
    }

    /// With the number that precedes the bytes.
    fn appended_bytes(&self) -> usize {
        size_of::<u64>() + self.bytes.len()
    }

    fn attributes(&self) -> String {
        let mut attributes = format!("type=\"{}\" Name=\"{}\"", self.number_type, xml(self.name));
        if self.components > 1 {
            attributes += &format!(" NumberOfComponents=\"{}\"", self.components);
        }
        if self.holds_ids {
            attributes += " IdType=\"1\"";
        }
        attributes
    }
}

/// An XML element that lists arrays.
struct Section<'a> {
    name: &'static str,
    arrays: Vec<StoredArray<'a>>,
}

impl Section<'_> {
    /// The attribute that makes ParaView colour by the first field, if that is a scalar and no ids.
    fn active_field(&self) -> String {
        match self.arrays.first() {
            Some(first) if first.name.starts_with("GLOBAL_IDS") && first.holds_ids => {
                format!(" GlobalIds=\"{}\"", first.name)
            }
            Some(first) if self.name.ends_with("Data") && first.components == 1 => {
                format!(" Scalars=\"{}\"", xml(first.name))
            }
            _ => String::new(),
        }
    }
}

fn file_header(kind: &str) -> String {
    let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\">\n"
    )
}

impl UnstructuredGrid {
    pub(crate) fn write_xml(&self, out: &mut impl Write) -> IoResult<()> {
        match self.as_sorted_polyhedra() {
            Some(sorted) => sorted.write_xml_with(out, [vec![], vec![]]),
            None => self.write_xml_with(out, [vec![], vec![]]),
        }
    }

    /// With more arrays on the points and on the cells, ahead of its own.
    pub(crate) fn write_xml_with(&self, out: &mut impl Write, more: [Vec<StoredArray>; 2]) -> IoResult<()> {
        let (faces, face_ends) = self.joined_face_streams();
        let mut cell_arrays = vec![
            StoredArray::scalars("connectivity", "Int32", cast_slice(self.connectivity())),
            StoredArray::scalars("offsets", "Int32", cast_slice(self.cell_ends())),
            StoredArray::scalars("types", "UInt8", &self.types),
        ];
        if !faces.is_empty() {
            cell_arrays.push(StoredArray::scalars("faces", "Int64", cast_slice(&faces)));
            cell_arrays.push(StoredArray::scalars("faceoffsets", "Int64", cast_slice(&face_ends)));
        }
        let mut sections = self.fields_and_points();
        for (section, arrays) in sections.iter_mut().zip(more) {
            section.arrays.splice(..0, arrays);
        }
        sections.push(Section { name: "Cells", arrays: cell_arrays });

        writeln!(out, "{}<UnstructuredGrid>", file_header("UnstructuredGrid"))?;
        self.write_field_data(out)?;
        writeln!(out, "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">", self.points.len(), self.types.len())?;
        list_arrays(out, &sections)?;
        writeln!(out, "</Piece>\n</UnstructuredGrid>")?;
        append_arrays(out, &sections)?;
        writeln!(out, "</VTKFile>")
    }

    /// The face streams of all polyhedra end to end, and where each cell's ends: -1 for other
    /// shapes. Both are empty without polyhedra.
    fn joined_face_streams(&self) -> (Vec<i64>, Vec<i64>) {
        let mut faces = Vec::new();
        let mut ends = if self.polyhedra.is_empty() { Vec::new() } else { vec![-1; self.types.len()] };
        for (cell, stream) in &self.polyhedra {
            faces.extend(stream.iter().map(|&entry| i64::from(entry)));
            ends[*cell] = faces.len() as i64;
        }
        (faces, ends)
    }

    fn fields_and_points(&self) -> Vec<Section<'_>> {
        vec![
            Section { name: "PointData", arrays: self.point_data().map(StoredArray::of_field).collect() },
            Section { name: "CellData", arrays: self.cell_data().map(StoredArray::of_field).collect() },
            Section { name: "Points", arrays: vec![StoredArray::vectors("Points", &self.points)] },
        ]
    }

    fn write_field_data(&self, out: &mut impl Write) -> IoResult<()> {
        writeln!(out, "<FieldData>")?;
        for group in &self.named_groups {
            let attributes = format!("type=\"Int64\" Name=\"{}\" NumberOfTuples=\"2\"", xml(&group.name));
            writeln!(out, "<DataArray {attributes} format=\"ascii\">{} {}</DataArray>", group.tag, group.dimension)?;
        }
        if !self.tagged_faces.is_empty() {
            let tuples = self.tagged_faces.len();
            write!(
                out,
                "<DataArray type=\"Int64\" Name=\"{TAGGED_FACES}\" NumberOfTuples=\"{tuples}\" format=\"ascii\">"
            )?;
            for number in &self.tagged_faces {
                write!(out, " {number}")?;
            }
            writeln!(out, "</DataArray>")?;
        }
        writeln!(out, "</FieldData>")
    }
}

/// Says where [`append_arrays`] puts each array.
fn list_arrays(out: &mut impl Write, sections: &[Section]) -> IoResult<()> {
    let mut offset: usize = sections.iter().flat_map(|section| &section.arrays).map(StoredArray::appended_bytes).sum();
    for section in sections {
        writeln!(out, "<{}{}>", section.name, section.active_field())?;
        for array in &section.arrays {
            offset -= array.appended_bytes();
            writeln!(out, "<DataArray {} format=\"appended\" offset=\"{offset}\"/>", array.attributes())?;
        }
        writeln!(out, "</{}>", section.name)?;
    }
    Ok(())
}

/// Writes each array as its number of bytes, then those bytes.
///
/// The last array comes first. meshio 5.3 looks each one up by its offset while it changes the offsets,
/// and in the other order may find one that it has changed.
fn append_arrays(out: &mut impl Write, sections: &[Section]) -> IoResult<()> {
    write!(out, "<AppendedData encoding=\"raw\">\n_")?;
    for array in sections.iter().flat_map(|section| &section.arrays).rev() {
        out.write_all(&(array.bytes.len() as u64).to_ne_bytes())?;
        out.write_all(array.bytes)?;
    }
    writeln!(out, "\n</AppendedData>")
}

/// Writes a `.vti` file with arrays on its cells.
pub fn write_image(
    out: &mut impl Write,
    origin: [f64; 3],
    spacing: [f64; 3],
    counts: [usize; 3],
    arrays: Vec<StoredArray>,
) -> IoResult<()> {
    let [origin, spacing] = [origin, spacing].map(|vector| vector.map(exact).join(" "));
    let extent = counts.map(|count| format!("0 {count}")).join(" ");
    let sections = [Section { name: "CellData", arrays }];
    writeln!(
        out,
        "{}<ImageData WholeExtent=\"{extent}\" Origin=\"{origin}\" Spacing=\"{spacing}\">",
        file_header("ImageData")
    )?;
    writeln!(out, "<Piece Extent=\"{extent}\">")?;
    list_arrays(out, &sections)?;
    writeln!(out, "</Piece>\n</ImageData>")?;
    append_arrays(out, &sections)?;
    writeln!(out, "</VTKFile>")
}

/// A `.pvtu` file for pieces with the same arrays as `model`.
pub fn parallel_index(model: &UnstructuredGrid, piece_files: &[String]) -> String {
    let mut text = file_header("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n";
    for section in model.fields_and_points() {
        text += &format!("<P{}{}>\n", section.name, section.active_field());
        for array in &section.arrays {
            text += &format!("<PDataArray {}/>\n", array.attributes());
        }
        text += &format!("</P{}>\n", section.name);
    }
    for file in piece_files {
        text += &format!("<Piece Source=\"{}\"/>\n", xml(file));
    }
    text + "</PUnstructuredGrid>\n</VTKFile>\n"
}

/// A `.vtm` file with named blocks, each of one `.vtu` file or of several pieces. VTK cannot open a
/// `.pvtu` file from here.
pub fn multiblock(blocks: &[(&str, Vec<String>)], are_in_pieces: bool) -> String {
    let mut text = file_header("vtkMultiBlockDataSet") + "<vtkMultiBlockDataSet>\n";
    for (index, (name, files)) in blocks.iter().enumerate() {
        let attributes = format!("index=\"{index}\" name=\"{}\"", xml(name));
        if !are_in_pieces && let [file] = &files[..] {
            text += &format!("<DataSet {attributes} file=\"{}\"/>\n", xml(file));
            continue;
        }
        text += &format!("<Piece {attributes}>\n");
        for (piece, file) in files.iter().enumerate() {
            text += &format!("<DataSet index=\"{piece}\" file=\"{}\"/>\n", xml(file));
        }
        text += "</Piece>\n";
    }
    text + "</vtkMultiBlockDataSet>\n</VTKFile>\n"
}
