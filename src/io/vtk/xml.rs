//! Finds the arrays of a `.vtu` file and has vtkio decode them. vtkio's own reader knows neither
//! the arrays of polyhedra nor raw appended data, which is what ParaView saves.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use quick_xml::events::{BytesStart, Event};
use vtkio::model::{ByteOrder, IOBuffer};
use vtkio::xml::{Compressor, Data, DataArray, DataArrayFormat, EncodingInfo, ScalarType};

use super::read::{RawPiece, cast};
use crate::error::{Error, Result, bail, ensure, excerpt, invalid};

/// The most that compression can plausibly shrink an array by.
const MOST_COMPRESSION: usize = 10_000;

/// An XML element's attributes and text.
#[derive(Default)]
struct Tag {
    attributes: HashMap<String, String>,
    text: String,
}

impl Tag {
    fn new(start: &BytesStart) -> Self {
        let pair = |attribute: quick_xml::events::attributes::Attribute| {
            let value = crate::io::text::decode(&attribute.value);
            let value = quick_xml::escape::unescape(&value).map_or(value.clone(), Into::into);
            (String::from_utf8_lossy(attribute.key.as_ref()).into_owned(), value)
        };
        Self { attributes: start.attributes().flatten().map(pair).collect(), text: String::new() }
    }

    fn get(&self, key: &str) -> &str {
        self.attributes.get(key).map_or("", |value| value.trim())
    }

    fn number(&self, key: &str) -> Result<usize> {
        self.get(key).parse().map_err(|_| damaged(&format!("the attribute {key}")))
    }
}

fn damaged(what: &str) -> Error {
    invalid!("{} is missing, truncated or damaged; save the file again", excerpt(what))
}

/// The elements that matter; arrays come with their section and the number of pieces begun.
#[derive(Default)]
struct Outline<'a> {
    root: Tag,
    pieces: Vec<Tag>,
    arrays: Vec<(usize, String, Tag)>,
    appended: &'a [u8],
    is_raw: bool,
    size: usize,
}

impl<'a> Outline<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self> {
        let (mut reader, mut outline) =
            (quick_xml::Reader::from_reader(bytes), Self { size: bytes.len(), ..Self::default() });
        let (mut section, mut takes_text) = (String::new(), false);
        loop {
            let event = reader.read_event();
            let at = reader.buffer_position() as usize;
            let event = event
                .map_err(|error| invalid!("byte {at}: this is not well-formed XML ({error}); save the file again"))?;
            let is_array_text = std::mem::take(&mut takes_text);
            match (&event, outline.arrays.last_mut()) {
                (Event::Eof, _) => return Ok(outline),
                (Event::Text(text), Some((.., array))) if is_array_text => {
                    array.text = String::from_utf8_lossy(text).trim().into()
                }
                (Event::Start(start) | Event::Empty(start), _) => match start.name().as_ref() {
                    b"VTKFile" => outline.root = Tag::new(start),
                    b"Piece" => outline.pieces.push(Tag::new(start)),
                    b"DataArray" => {
                        outline.arrays.push((outline.pieces.len(), section.clone(), Tag::new(start)));
                        takes_text = true;
                    }
                    b"AppendedData" => {
                        outline.is_raw = Tag::new(start).get("encoding") == "raw";
                        outline.appended = bytes[at..].splitn(2, |&byte| byte == b'_').nth(1).unwrap_or_default();
                        return Ok(outline);
                    }
                    name @ (b"Points" | b"Cells" | b"PointData" | b"CellData" | b"FieldData") => {
                        section = String::from_utf8_lossy(name).into()
                    }
                    _ => {}
                },
                _ => {}
            }
        }
    }

    fn arrays_in(&self, piece: usize, section: &'a str) -> impl Iterator<Item = &Tag> {
        self.arrays.iter().filter(move |array| array.0 == piece && array.1 == section).map(|array| &array.2)
    }

    fn encoding(&self) -> EncodingInfo {
        EncodingInfo {
            byte_order: if self.root.get("byte_order") == "BigEndian" {
                ByteOrder::BigEndian
            } else {
                ByteOrder::LittleEndian
            },
            header_type: if self.root.get("header_type") == "UInt64" { ScalarType::UInt64 } else { ScalarType::UInt32 },
            compressor: match self.root.get("compressor") {
                "" => Compressor::None,
                "vtkLZ4DataCompressor" => Compressor::LZ4,
                "vtkLZMADataCompressor" => Compressor::LZMA,
                _ => Compressor::ZLib,
            },
            compression_level: 0,
        }
    }

    /// An array of `count` numbers.
    fn decode(&self, tag: &Tag, count: usize) -> Result<IOBuffer> {
        use ScalarType::{Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64};
        let fault = || damaged(&format!("the array `{}`", tag.get("Name")));
        let types = [Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64];
        let scalar_type = types.into_iter().find(|kind| format!("{kind:?}") == tag.get("type")).ok_or_else(fault)?;
        ensure!(count / MOST_COMPRESSION <= self.size, "{}", fault());
        if count == 0 {
            return Ok(IOBuffer::I64(Vec::new()));
        }
        let (format, text) = match tag.get("format") {
            "ascii" => (DataArrayFormat::Ascii, tag.text.clone()),
            format => {
                let stored = match format {
                    "binary" => self.binary(
                        &tag.text.split_whitespace().collect::<String>().into_bytes(),
                        false,
                        count * scalar_type.size(),
                    ),
                    _ => self.binary(
                        self.appended.get(tag.number("offset")?..).ok_or_else(fault)?,
                        self.is_raw,
                        count * scalar_type.size(),
                    ),
                };
                (DataArrayFormat::Binary, stored.ok_or_else(fault)?)
            }
        };
        let array = DataArray { scalar_type, format, data: vec![Data::Data(text)], ..DataArray::default() };
        array.into_io_buffer(count, None, self.encoding()).map_err(|_| fault())
    }

    /// The array at the start of `stored` as inline base64, if its header promises `length` bytes
    /// and the data is there. vtkio trusts headers, and would allocate whatever they claim.
    fn binary(&self, stored: &[u8], is_raw: bool, length: usize) -> Option<String> {
        let EncodingInfo { byte_order, header_type, compressor, .. } = self.encoding();
        let (word, span) =
            (header_type.size(), |bytes: usize| if is_raw { Some(bytes) } else { bytes.div_ceil(3).checked_mul(4) });
        let header = |words: usize| -> Option<Vec<usize>> {
            let start = stored.get(..span(words.checked_mul(word)?)?)?;
            let bytes = if is_raw { start.to_vec() } else { BASE64_STANDARD.decode(start).ok()? };
            IOBuffer::from_bytes(bytes.get(..words * word)?, header_type.into(), byte_order)
                .ok()?
                .cast_into::<u64>()?
                .into_iter()
                .map(|n| n.try_into().ok())
                .collect()
        };
        let parts = if compressor == Compressor::None {
            // Some writers encode the header apart from the data, which leaves padding after it.
            let is_apart = !is_raw && stored.get(span(word)? - 1) == Some(&b'=');
            (header(1)?[0] == length).then_some(())?;
            if is_apart {
                let (head, body) = stored.get(..span(word)? + span(length)?)?.split_at(span(word)?);
                return Some(
                    BASE64_STANDARD
                        .encode([BASE64_STANDARD.decode(head).ok()?, BASE64_STANDARD.decode(body).ok()?].concat()),
                );
            }
            [word + length, 0]
        } else {
            // The number of blocks, their size, the last one's size, then each one's compressed size.
            let sizes = header(header(1)?[0].checked_add(3)?)?;
            let last = if sizes[2] == 0 { sizes[1] } else { sizes[2] };
            (sizes[0].checked_sub(1)?.checked_mul(sizes[1])?.checked_add(last)? == length).then_some(())?;
            [sizes.len() * word, sizes[3..].iter().try_fold(0usize, |sum, &size| sum.checked_add(size))?]
        };
        let (head, rest) = stored.split_at_checked(span(parts[0])?)?;
        let text = |part: &[u8]| {
            if is_raw { BASE64_STANDARD.encode(part) } else { String::from_utf8_lossy(part).into_owned() }
        };
        Some(text(head) + &text(rest.get(..span(parts[1])?)?))
    }

    fn piece(&self, number: usize) -> Result<RawPiece> {
        let (tag, largest) =
            (&self.pieces[number - 1], |list: &[i64]| list.iter().max().map_or(0, |&most| most.max(0) as usize));
        let (point_count, cell_count) = (tag.number("NumberOfPoints")?, tag.number("NumberOfCells")?);
        let find = |name: &str| self.arrays_in(number, "Cells").find(|tag| tag.get("Name") == name);
        let cells = |name: &str, count: usize| {
            cast::<i64>(&self.decode(find(name).ok_or_else(|| damaged(&format!("the array `{name}`")))?, count)?)
        };
        let points = self.arrays_in(number, "Points").next().ok_or_else(|| damaged("the array of points"))?;
        let ends = cells("offsets", cell_count)?;
        let mut piece = RawPiece {
            points: cast(&self.decode(points, point_count.saturating_mul(3))?)?,
            connectivity: cells("connectivity", largest(&ends))?,
            ends,
            types: cells("types", cell_count)?,
            ..RawPiece::default()
        };
        if find("faceoffsets").is_some() {
            let ends = cells("faceoffsets", cell_count)?;
            piece.faces = Some(cells("faces", largest(&ends))?);
        } else if find("polyhedron_offsets").is_some() {
            // Since VTK 9.4: faces are cells of their own, which polyhedra list.
            let cell_ends = cells("polyhedron_offsets", cell_count)?;
            let cell_faces = cells("polyhedron_to_faces", largest(&cell_ends))?;
            let face_ends = cells("face_offsets", largest(&cell_faces) + 1)?;
            let face_points = cells("face_connectivity", largest(&face_ends))?;
            let stream = face_stream([&cell_ends, &cell_faces], [&face_ends, &face_points]);
            piece.faces = Some(stream.ok_or_else(|| damaged("the faces of the polyhedra"))?);
        }
        for tag in self.arrays_in(number, "CellData").filter(|tag| matches!(tag.get("NumberOfComponents"), "" | "1")) {
            piece.cell_arrays.extend(self.decode(tag, cell_count).ok().map(|values| (tag.get("Name").into(), values)));
        }
        for tag in self.arrays_in(0, "FieldData").filter(|tag| tag.get("type").contains("Int")) {
            if let Ok(&[number, dimension]) = self.decode(tag, 2).and_then(|values| cast(&values)).as_deref() {
                piece.names.push((tag.get("Name").into(), [number, dimension]));
            }
        }
        Ok(piece)
    }
}

/// Polyhedra as one stream, from two lists that each come as row ends and items.
fn face_stream(cells: [&[i64]; 2], faces: [&[i64]; 2]) -> Option<Vec<i64>> {
    fn row([ends, items]: [&[i64]; 2], index: usize) -> Option<&[i64]> {
        let end = *ends.get(index)? as usize;
        items.get(index.checked_sub(1).map_or(0, |before| ends[before] as usize)..end)
    }
    let mut stream = Vec::new();
    for cell in 0..cells[0].len() {
        let own = row(cells, cell)?;
        stream.extend((!own.is_empty()).then_some(own.len() as i64));
        for &face in own {
            let points = row(faces, face as usize).filter(|points| points.len() <= crate::limits::CORNERS)?;
            stream.push(points.len() as i64);
            stream.extend(points);
        }
    }
    Some(stream)
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<RawPiece>> {
    let outline = Outline::new(bytes)?;
    if outline.root.get("type") != "UnstructuredGrid" {
        bail!(
            "this is not a VTK unstructured grid; convert it in ParaView with the Append Datasets filter, and save as .vtu"
        );
    }
    (1..=outline.pieces.len()).map(|number| outline.piece(number)).collect()
}
