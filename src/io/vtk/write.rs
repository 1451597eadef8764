//! Writes `.vtu` with raw appended data, and the `.pvtu` and `.vtm` files that gather such files.

use std::fmt::Write as _;
use std::io::{Result as IoResult, Write};

use bytemuck::cast_slice;

use super::{Array, Grid};
use crate::io::text::xml;

/// An array's VTK type, number of components, and bytes.
type Raw<'a> = (&'static str, usize, &'a [u8]);

impl Array {
    fn raw(&self) -> Raw<'_> {
        match self {
            Self::Reals(values) => ("Float64", 1, cast_slice(values)),
            Self::Vectors(values) => ("Float64", 3, cast_slice(values)),
            Self::Integers(values) => ("Int64", 1, cast_slice(values)),
        }
    }
}

fn document(kind: &str, body: &str) -> String {
    let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{order}\" \
         header_type=\"UInt64\">\n<{kind}{body}</{kind}>\n"
    )
}

fn attributes(name: &str, (kind, components, _): Raw) -> String {
    let components = if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() };
    format!("type=\"{kind}\" Name=\"{}\"{components}", xml(name))
}

fn named(data: &[(String, Array)]) -> Vec<(&str, Raw<'_>)> {
    data.iter().map(|(name, array)| (name.as_str(), array.raw())).collect()
}

/// The attribute that makes ParaView colour by the first array.
fn active(arrays: &[(&str, Raw)]) -> String {
    arrays
        .first()
        .filter(|first| first.1.1 == 1)
        .map_or(String::new(), |first| format!(" Scalars=\"{}\"", xml(first.0)))
}

impl Grid {
    pub fn write_xml(&self, out: &mut impl Write) -> IoResult<()> {
        let (mut faces, mut face_ends) =
            (Vec::new(), vec![-1i64; if self.polyhedra.is_empty() { 0 } else { self.types.len() }]);
        for (cell, stream) in &self.polyhedra {
            faces.extend(stream.iter().map(|&entry| i64::from(entry)));
            face_ends[*cell] = faces.len() as i64;
        }
        let mut cells: Vec<(&str, Raw)> = vec![
            ("connectivity", ("Int32", 1, cast_slice(self.cells.items()))),
            ("offsets", ("Int32", 1, cast_slice(self.cells.ends()))),
            ("types", ("UInt8", 1, &self.types)),
        ];
        if !faces.is_empty() {
            cells.extend([
                ("faces", ("Int64", 1, cast_slice(&faces))),
                ("faceoffsets", ("Int64", 1, cast_slice(&face_ends))),
            ]);
        }
        let points = vec![("Points", ("Float64", 3, cast_slice(&self.points)))];
        let sections = [
            ("PointData", named(&self.point_data)),
            ("CellData", named(&self.cell_data)),
            ("Points", points),
            ("Cells", cells),
        ];

        let mut body = String::from(">\n<FieldData>\n");
        for (name, [tag, dimension]) in &self.names {
            let name = xml(name);
            let _ = writeln!(
                body,
                "<DataArray type=\"Int64\" Name=\"{name}\" NumberOfTuples=\"2\" format=\"ascii\">{tag} {dimension}</DataArray>"
            );
        }
        let _ = writeln!(
            body,
            "</FieldData>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">",
            self.points.len(),
            self.types.len()
        );
        let mut offset = 0;
        for (section, arrays) in &sections {
            let _ =
                writeln!(body, "<{section}{}>", if section.ends_with("Data") { active(arrays) } else { String::new() });
            for &(name, raw) in arrays {
                let _ =
                    writeln!(body, "<DataArray {} format=\"appended\" offset=\"{offset}\"/>", attributes(name, raw));
                offset += size_of::<u64>() + raw.2.len();
            }
            let _ = writeln!(body, "</{section}>");
        }
        write!(out, "{}<AppendedData encoding=\"raw\">\n_", document("UnstructuredGrid", &(body + "</Piece>\n")))?;
        for (_, (.., bytes)) in sections.iter().flat_map(|section| &section.1) {
            out.write_all(&(bytes.len() as u64).to_ne_bytes())?;
            out.write_all(bytes)?;
        }
        writeln!(out, "\n</AppendedData>\n</VTKFile>")
    }
}

/// A `.pvtu` file for pieces with the same arrays as `model`.
pub fn parallel_index(model: &Grid, pieces: impl Iterator<Item = String>) -> String {
    let mut body = String::from(" GhostLevel=\"0\">\n");
    let points = vec![("Points", ("Float64", 3, &[][..]))];
    for (section, arrays) in
        [("PPointData", named(&model.point_data)), ("PCellData", named(&model.cell_data)), ("PPoints", points)]
    {
        let list: String =
            arrays.iter().map(|&(name, raw)| format!("<PDataArray {}/>\n", attributes(name, raw))).collect();
        body += &format!("<{section}{}>\n{list}</{section}>\n", active(&arrays));
    }
    body.extend(pieces.map(|file| format!("<Piece Source=\"{}\"/>\n", xml(&file))));
    document("PUnstructuredGrid", &body) + "</VTKFile>\n"
}

/// A `.vtm` file with named blocks, each of one `.vtu` file or of several pieces. VTK cannot open a
/// `.pvtu` file from here.
pub fn multiblock(blocks: &[(&str, Vec<String>)]) -> String {
    let entry = |(index, (name, files)): (usize, &(&str, Vec<String>))| {
        let piece = |(index, file): (usize, &String)| format!("<DataSet index=\"{index}\" file=\"{}\"/>\n", xml(file));
        let name = format!("index=\"{index}\" name=\"{}\"", xml(name));
        match &files[..] {
            [file] => format!("<DataSet {name} file=\"{}\"/>\n", xml(file)),
            _ => format!("<Piece {name}>\n{}</Piece>\n", files.iter().enumerate().map(piece).collect::<String>()),
        }
    };
    document("vtkMultiBlockDataSet", &format!(">\n{}", blocks.iter().enumerate().map(entry).collect::<String>()))
        + "</VTKFile>\n"
}
