//! Finds the arrays of a `.vtu` file and has vtkio decode them. vtkio's own reader knows neither
//! the arrays of polyhedra nor raw appended data, which is what ParaView saves.

use std::collections::HashMap;

use quick_xml::events::{BytesStart, Event};
use vtkio::model::{ByteOrder, IOBuffer};
use vtkio::xml::{Compressor, Data, DataArray, DataArrayFormat, EncodingInfo, ScalarType};

use super::piece::{RawPiece, cast};
use super::xml_binary::BinaryArray;
use crate::error::{Error, Result, bail, excerpt, invalid};
use crate::io::text;
use crate::limits;
use crate::mesh::Group;

/// The most that compression can plausibly shrink an array by.
const MOST_COMPRESSION: usize = 10_000;

pub fn read(bytes: &[u8]) -> Result<Vec<RawPiece>> {
    let file = VtuFile::scan(bytes)?;
    if file.root.get("type") != "UnstructuredGrid" {
        bail!(
            "this is not a VTK unstructured grid; convert it in ParaView with the Append Datasets filter, and save \
             as .vtu"
        );
    }
    file.pieces.iter().map(|piece| file.raw_piece(piece)).collect()
}

fn damaged(what: &str) -> Error {
    invalid!("{} is missing, truncated or damaged; save the file again", excerpt(what))
}

fn damaged_array(name: &str) -> Error {
    damaged(&format!("the array `{name}`"))
}

/// The attributes of an XML element.
#[derive(Default)]
struct XmlAttributes(HashMap<String, String>);

impl XmlAttributes {
    fn of(element: &BytesStart) -> Self {
        let mut attributes = HashMap::new();
        for attribute in element.attributes().flatten() {
            let key = String::from_utf8_lossy(attribute.key.as_ref()).into_owned();
            let written = text::decode(&attribute.value);
            let value = quick_xml::escape::unescape(&written).map_or(written.clone(), Into::into);
            attributes.insert(key, value);
        }
        Self(attributes)
    }

    /// Empty if it is missing.
    fn get(&self, key: &str) -> &str {
        self.0.get(key).map_or("", |value| value.trim())
    }

    fn number(&self, key: &str) -> Result<usize> {
        self.get(key).parse().map_err(|_| damaged(&format!("the attribute {key}")))
    }
}

/// A `DataArray` element.
struct XmlArray {
    /// The element that holds it: `Points`, `Cells`, `CellData` and so on.
    section: String,
    attributes: XmlAttributes,
    /// Its values, unless they are appended.
    text: String,
}

impl XmlArray {
    fn name(&self) -> &str {
        self.attributes.get("Name")
    }

    fn scalar_type(&self) -> Option<ScalarType> {
        use ScalarType::{Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64};
        let known = [Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64];
        known.into_iter().find(|scalar_type| format!("{scalar_type:?}") == self.attributes.get("type"))
    }
}

/// A `Piece` element.
struct XmlPiece {
    attributes: XmlAttributes,
    arrays: Vec<XmlArray>,
}

impl XmlPiece {
    fn arrays_in(&self, section: &'static str) -> impl Iterator<Item = &XmlArray> {
        self.arrays.iter().filter(move |array| array.section == section)
    }

    /// One of the arrays that describe the cells.
    fn topology(&self, name: &str) -> Option<&XmlArray> {
        self.arrays_in("Cells").find(|array| array.name() == name)
    }
}

/// The elements of a file that matter, with their arrays not yet decoded.
#[derive(Default)]
struct VtuFile<'a> {
    root: XmlAttributes,
    /// The arrays before the first piece.
    leading_arrays: Vec<XmlArray>,
    pieces: Vec<XmlPiece>,
    /// From the first byte of the appended data to the end of the file.
    appended: &'a [u8],
    is_appended_raw: bool,
    file_bytes: usize,
}

impl<'a> VtuFile<'a> {
    fn scan(bytes: &'a [u8]) -> Result<Self> {
        let mut file = Self { file_bytes: bytes.len(), ..Self::default() };
        let mut reader = quick_xml::Reader::from_reader(bytes);
        let mut section = String::new();
        let mut has_just_opened_array = false;
        loop {
            let event = reader.read_event();
            let at = reader.buffer_position() as usize;
            let event = event
                .map_err(|error| invalid!("byte {at}: this is not well-formed XML ({error}); save the file again"))?;
            let follows_array_tag = std::mem::take(&mut has_just_opened_array);
            let element = match event {
                Event::Start(element) | Event::Empty(element) => element,
                Event::Text(text) if follows_array_tag => {
                    let array = file.current_arrays().last_mut().expect("an array has just been opened");
                    array.text = String::from_utf8_lossy(&text).trim().into();
                    continue;
                }
                Event::Eof => return Ok(file),
                _ => continue,
            };
            let attributes = XmlAttributes::of(&element);
            match element.name().as_ref() {
                b"VTKFile" => file.root = attributes,
                b"Piece" => file.pieces.push(XmlPiece { attributes, arrays: Vec::new() }),
                name @ (b"Points" | b"Cells" | b"PointData" | b"CellData" | b"FieldData") => {
                    section = String::from_utf8_lossy(name).into();
                }
                b"DataArray" => {
                    file.current_arrays().push(XmlArray { section: section.clone(), attributes, text: String::new() });
                    has_just_opened_array = true;
                }
                // What follows is not XML. The data starts after an underscore.
                b"AppendedData" => {
                    file.is_appended_raw = attributes.get("encoding") == "raw";
                    if let Some(underscore) = memchr::memchr(b'_', &bytes[at..]) {
                        file.appended = &bytes[at + underscore + 1..];
                    }
                    return Ok(file);
                }
                _ => {}
            }
        }
    }

    /// The list that the next array belongs to.
    fn current_arrays(&mut self) -> &mut Vec<XmlArray> {
        match self.pieces.last_mut() {
            Some(piece) => &mut piece.arrays,
            None => &mut self.leading_arrays,
        }
    }

    fn encoding(&self) -> EncodingInfo {
        let byte_order = match self.root.get("byte_order") {
            "BigEndian" => ByteOrder::BigEndian,
            _ => ByteOrder::LittleEndian,
        };
        let header_type = match self.root.get("header_type") {
            "UInt64" => ScalarType::UInt64,
            _ => ScalarType::UInt32,
        };
        let compressor = match self.root.get("compressor") {
            "" => Compressor::None,
            "vtkLZ4DataCompressor" => Compressor::LZ4,
            "vtkLZMADataCompressor" => Compressor::LZMA,
            _ => Compressor::ZLib,
        };
        EncodingInfo { byte_order, header_type, compressor, compression_level: 0 }
    }

    /// The values of an array that should have `count` of them.
    fn decode(&self, array: &XmlArray, count: usize) -> Result<IOBuffer> {
        let fault = || damaged_array(array.name());
        let scalar_type = array.scalar_type().ok_or_else(fault)?;
        if count / MOST_COMPRESSION > self.file_bytes {
            return Err(fault());
        }
        if count == 0 {
            return Ok(IOBuffer::I64(Vec::new()));
        }
        let (format, text) = match array.attributes.get("format") {
            "ascii" => (DataArrayFormat::Ascii, array.text.clone()),
            _ => (DataArrayFormat::Binary, self.inline_base64(array, count * scalar_type.size())?),
        };
        let inline = DataArray { scalar_type, format, data: vec![Data::Data(text)], ..DataArray::default() };
        inline.into_io_buffer(count, None, self.encoding()).map_err(|_| fault())
    }

    /// An array of `data_bytes` bytes that is inline or appended, in the form that vtkio decodes.
    fn inline_base64(&self, array: &XmlArray, data_bytes: usize) -> Result<String> {
        let fault = || damaged_array(array.name());
        let encoding = self.encoding();
        let inline = if array.attributes.get("format") == "binary" {
            let text: String = array.text.split_whitespace().collect();
            BinaryArray { stored: text.as_bytes(), is_raw: false, encoding }.to_inline(data_bytes)
        } else {
            let offset = array.attributes.number("offset")?;
            let stored = self.appended.get(offset..).ok_or_else(fault)?;
            BinaryArray { stored, is_raw: self.is_appended_raw, encoding }.to_inline(data_bytes)
        };
        inline.ok_or_else(fault)
    }

    fn decode_topology(&self, piece: &XmlPiece, name: &str, count: usize) -> Result<Vec<i64>> {
        let array = piece.topology(name).ok_or_else(|| damaged_array(name))?;
        cast(&self.decode(array, count)?)
    }

    /// `count` rows, from the array of their ends and the array of their items.
    fn decode_rows(&self, piece: &XmlPiece, ends: &str, items: &str, count: usize) -> Result<RawRows> {
        let ends = self.decode_topology(piece, ends, count)?;
        let items = self.decode_topology(piece, items, largest(&ends))?;
        Ok(RawRows { ends, items })
    }

    fn raw_piece(&self, piece: &XmlPiece) -> Result<RawPiece> {
        let point_count = piece.attributes.number("NumberOfPoints")?;
        let cell_count = piece.attributes.number("NumberOfCells")?;
        let points = piece.arrays_in("Points").next().ok_or_else(|| damaged("the array of points"))?;
        let coordinates = cast(&self.decode(points, point_count.saturating_mul(3))?)?;
        let cells = self.decode_rows(piece, "offsets", "connectivity", cell_count)?;
        Ok(RawPiece {
            coordinates,
            connectivity: cells.items,
            ends: cells.ends,
            types: self.decode_topology(piece, "types", cell_count)?,
            face_stream: self.face_stream(piece, cell_count)?,
            cell_arrays: self.scalar_cell_arrays(piece, cell_count),
            named_groups: self.named_groups(),
        })
    }

    /// The faces of the piece's polyhedra, if it has any.
    fn face_stream(&self, piece: &XmlPiece, cell_count: usize) -> Result<Option<Vec<i64>>> {
        if piece.topology("faceoffsets").is_some() {
            return Ok(Some(self.decode_rows(piece, "faceoffsets", "faces", cell_count)?.items));
        }
        if piece.topology("polyhedron_offsets").is_none() {
            return Ok(None);
        }
        // Since VTK 9.4, faces are cells of their own, which polyhedra list.
        let cell_faces = self.decode_rows(piece, "polyhedron_offsets", "polyhedron_to_faces", cell_count)?;
        let face_count = largest(&cell_faces.items) + 1;
        let face_points = self.decode_rows(piece, "face_offsets", "face_connectivity", face_count)?;
        let stream = join_faces(&cell_faces, &face_points).ok_or_else(|| damaged("the faces of the polyhedra"))?;
        Ok(Some(stream))
    }

    /// Those that can be decoded; the others are of no use as groups.
    fn scalar_cell_arrays(&self, piece: &XmlPiece, cell_count: usize) -> Vec<(String, IOBuffer)> {
        let mut scalars = Vec::new();
        for array in piece.arrays_in("CellData") {
            let is_scalar = matches!(array.attributes.get("NumberOfComponents"), "" | "1");
            if is_scalar && let Ok(values) = self.decode(array, cell_count) {
                scalars.push((array.name().into(), values));
            }
        }
        scalars
    }

    /// meshio keeps a group's name as field data of two integers: the tag and the dimension.
    fn named_groups(&self) -> Vec<Group> {
        let mut groups = Vec::new();
        for array in &self.leading_arrays {
            if array.section != "FieldData" || !array.attributes.get("type").contains("Int") {
                continue;
            }
            let integers = self.decode(array, 2).and_then(|values| cast::<i64>(&values));
            if let Ok(&[tag, dimension]) = integers.as_deref() {
                groups.push(Group { dimension: dimension as usize, tag, name: array.name().into() });
            }
        }
        groups
    }
}

/// The largest number in a list, or 0.
fn largest(numbers: &[i64]) -> usize {
    numbers.iter().copied().fold(0, i64::max) as usize
}

/// Rows stored end to end, not yet validated.
struct RawRows {
    ends: Vec<i64>,
    items: Vec<i64>,
}

impl RawRows {
    fn get(&self, row: usize) -> Option<&[i64]> {
        let end = *self.ends.get(row)?;
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        self.items.get(start as usize..end as usize)
    }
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
