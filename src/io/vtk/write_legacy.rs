//! Writes the legacy `.vtk` format, in binary.
//!
//! Version 4.2 is the one that most programs read. A grid with polygons is written in version 5.1, as meshio 5.3
//! drops the cell data beside polygons in any other.

use std::io::{Result as IoResult, Write};

use percent_encoding::{AsciiSet, CONTROLS, percent_encode_byte, utf8_percent_encode};

use super::cell_types::type_code;
use super::grid::{Array, UnstructuredGrid};
use crate::mesh::Shape;

#[derive(Clone, Copy)]
enum Version {
    V42,
    V51,
}

impl Version {
    /// An array of whole numbers. meshio takes an `int` of version 5.1 for 64 bits, and `long` has no fixed width.
    fn write_integers(self, out: &mut impl Write, name: &str, values: &[i64]) -> IoResult<()> {
        write!(out, "{} 1 {} ", escaped(name), values.len())?;
        match self {
            Self::V42 => {
                writeln!(out, "int")?;
                write_ints(out, values.iter().map(|&value| value as i32))
            }
            Self::V51 => {
                writeln!(out, "vtktypeint64")?;
                write_values(out, values.iter().map(|value| value.to_be_bytes()))
            }
        }
    }
}

impl UnstructuredGrid {
    pub(crate) fn write_legacy(&self, out: &mut impl Write) -> IoResult<()> {
        let has_offsets = self.polyhedra.is_empty() && self.types.contains(&type_code(Shape::Polygon));
        let version = if has_offsets { Version::V51 } else { Version::V42 };
        let number = if has_offsets { "5.1" } else { "4.2" };
        writeln!(out, "# vtk DataFile Version {number}\nFissura\nBINARY\nDATASET UNSTRUCTURED_GRID")?;
        self.write_legacy_group_names(out, version)?;
        writeln!(out, "POINTS {} double", self.points.len())?;
        write_reals(out, self.points.as_flattened())?;
        if has_offsets { self.write_offsets_and_points(out) } else { self.write_counted_rows(out) }?;
        writeln!(out, "CELL_TYPES {}", self.types.len())?;
        write_ints(out, self.types.iter().map(|&code| code.into()))?;
        write_arrays(out, version, "POINT_DATA", self.points.len(), &self.point_data)?;
        write_arrays(out, version, "CELL_DATA", self.types.len(), &self.cell_data)
    }

    fn write_legacy_group_names(&self, out: &mut impl Write, version: Version) -> IoResult<()> {
        // VTK reads a name of at most this many bytes.
        const LONGEST_NAME: usize = 255;
        let groups: Vec<_> =
            self.named_groups.iter().filter(|group| escaped(&group.name).len() <= LONGEST_NAME).collect();
        if groups.is_empty() {
            return Ok(());
        }
        writeln!(out, "FIELD FieldData {}", groups.len())?;
        for group in groups {
            version.write_integers(out, &group.name, &[group.tag, group.dimension as i64])?;
        }
        Ok(())
    }

    /// Each cell's length, then its points; a polyhedron has its face stream in their place.
    fn write_counted_rows(&self, out: &mut impl Write) -> IoResult<()> {
        let mut list = Vec::new();
        for (cell, points) in self.cells.rows().enumerate() {
            let row = self.face_stream(cell).unwrap_or(points);
            list.push(row.len() as i32);
            list.extend(row.iter().map(|&entry| entry as i32));
        }
        writeln!(out, "CELLS {} {}", self.types.len(), list.len())?;
        write_ints(out, list)
    }

    fn write_offsets_and_points(&self, out: &mut impl Write) -> IoResult<()> {
        let wide = |&number: &u32| i64::from(number).to_be_bytes();
        writeln!(out, "CELLS {} {}\nOFFSETS vtktypeint64", self.types.len() + 1, self.connectivity().len())?;
        write_values(out, [0].iter().chain(self.cell_ends()).map(wide))?;
        writeln!(out, "CONNECTIVITY vtktypeint64")?;
        write_values(out, self.connectivity().iter().map(wide))
    }
}

/// A name as one word: `%20` stands for a space, and so on. So does the first letter of a keyword.
fn escaped(name: &str) -> String {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b'"');
    let mut word = utf8_percent_encode(name, ESCAPED).to_string();
    if ["metadata", "null_array"].iter().any(|keyword| word.to_lowercase().starts_with(keyword)) {
        word.replace_range(..1, percent_encode_byte(word.as_bytes()[0]));
    }
    word
}

/// One field that holds all the arrays, if there are any.
fn write_arrays(
    out: &mut impl Write,
    version: Version,
    section: &str,
    tuples: usize,
    arrays: &[(String, Array)],
) -> IoResult<()> {
    if arrays.is_empty() {
        return Ok(());
    }
    writeln!(out, "{section} {tuples}\nFIELD FieldData {}", arrays.len())?;
    for (name, array) in arrays {
        match array {
            Array::Reals(values) => {
                writeln!(out, "{} 1 {tuples} double", escaped(name))?;
                write_reals(out, values)?;
            }
            Array::Vectors(values) => {
                writeln!(out, "{} 3 {tuples} double", escaped(name))?;
                write_reals(out, values.as_flattened())?;
            }
            Array::Integers(values) => version.write_integers(out, name, values)?,
        }
    }
    Ok(())
}

fn write_reals(out: &mut impl Write, values: &[f64]) -> IoResult<()> {
    write_values(out, values.iter().map(|value| value.to_be_bytes()))
}

fn write_ints(out: &mut impl Write, values: impl IntoIterator<Item = i32>) -> IoResult<()> {
    write_values(out, values.into_iter().map(i32::to_be_bytes))
}

/// Values end to end, and the end of their line.
fn write_values<const N: usize>(out: &mut impl Write, values: impl Iterator<Item = [u8; N]>) -> IoResult<()> {
    for bytes in values {
        out.write_all(&bytes)?;
    }
    writeln!(out)
}
