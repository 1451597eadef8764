//! Finds the arrays of an XML file, and decodes them on demand. vtkio's own reader knows neither
//! the arrays of polyhedra nor raw appended data, which is what ParaView saves.

use std::borrow::Cow;
use std::collections::HashMap;
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};
use vtkio::model::{ByteOrder, IOBuffer, ScalarType};

use super::numbers;
use super::xml_binary::{BinaryArray, Compressor, Encoding};
use crate::error::{Error, Result, excerpt, invalid};
use crate::io::text;

/// The most that compression can plausibly shrink an array by.
const MOST_COMPRESSION: usize = 10_000;

pub fn damaged(what: &str) -> Error {
    invalid!("{} is missing, truncated or damaged; save the file again", excerpt(what))
}

pub fn damaged_array(name: &str) -> Error {
    damaged(&format!("the array `{name}`"))
}

pub fn next_event<'a>(reader: &mut quick_xml::Reader<&'a [u8]>) -> Result<Event<'a>> {
    let event = reader.read_event();
    let at = reader.buffer_position();
    event.map_err(|error| invalid!("byte {at}: this is not well-formed XML ({error}); save the file again"))
}

/// The attributes of an XML element.
#[derive(Default)]
pub struct XmlAttributes(HashMap<String, String>);

impl XmlAttributes {
    pub fn of(element: &BytesStart) -> Self {
        let mut attributes = HashMap::new();
        for attribute in element.attributes().flatten() {
            let key = String::from_utf8_lossy(attribute.key.as_ref()).into_owned();
            let written = text::decode(&attribute.value);
            let value = quick_xml::escape::unescape(&written).unwrap_or(written.clone()).into_owned();
            attributes.insert(key, value);
        }
        Self(attributes)
    }

    /// Empty if it is missing.
    pub fn get(&self, key: &str) -> &str {
        self.0.get(key).map_or("", |value| value.trim())
    }

    pub fn number(&self, key: &str) -> Result<usize> {
        self.get(key).parse().map_err(|_| damaged(&format!("the attribute {key}")))
    }

    /// A list of `N` numbers.
    pub fn numbers<T: FromStr, const N: usize>(&self, key: &str) -> Result<[T; N]> {
        let numbers: Option<Vec<T>> = self.get(key).split_whitespace().map(|word| word.parse().ok()).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| damaged(&format!("the attribute {key}")))
    }

    pub fn numbers_or<T: FromStr, const N: usize>(&self, key: &str, default: [T; N]) -> Result<[T; N]> {
        if self.get(key).is_empty() { Ok(default) } else { self.numbers(key) }
    }
}

/// A `DataArray` element.
pub struct XmlArray<'a> {
    /// The element that holds it: `Points`, `Cells`, `CellData` and so on.
    pub section: String,
    pub attributes: XmlAttributes,
    /// Whether its section names it as the global or pedigree ids.
    pub holds_ids: bool,
    /// Its values, unless they are appended.
    text: Cow<'a, [u8]>,
}

impl XmlArray<'_> {
    pub fn name(&self) -> &str {
        self.attributes.get("Name")
    }

    fn scalar_type(&self) -> Option<ScalarType> {
        Some(match self.attributes.get("type") {
            "Float32" => ScalarType::F32,
            "Float64" => ScalarType::F64,
            "Int8" => ScalarType::I8,
            "Int16" => ScalarType::I16,
            "Int32" => ScalarType::I32,
            "Int64" => ScalarType::I64,
            "UInt8" => ScalarType::U8,
            "UInt16" => ScalarType::U16,
            "UInt32" => ScalarType::U32,
            "UInt64" => ScalarType::U64,
            _ => return None,
        })
    }
}

/// A `Piece` element.
pub struct XmlPiece<'a> {
    pub attributes: XmlAttributes,
    arrays: Vec<XmlArray<'a>>,
}

impl XmlPiece<'_> {
    pub fn arrays_in(&self, section: &'static str) -> impl Iterator<Item = &XmlArray<'_>> {
        self.arrays.iter().filter(move |array| array.section == section)
    }

    pub fn array(&self, section: &'static str, name: &str) -> Option<&XmlArray<'_>> {
        self.arrays_in(section).find(|array| array.name() == name)
    }
}

/// The elements of a file that matter, with their arrays not yet decoded.
#[derive(Default)]
pub struct XmlFile<'a> {
    pub root: XmlAttributes,
    /// Those of the element that holds the pieces.
    pub data_set: XmlAttributes,
    /// The arrays before the first piece.
    pub leading_arrays: Vec<XmlArray<'a>>,
    pub pieces: Vec<XmlPiece<'a>>,
    /// From the first byte of the appended data to the end of the file.
    appended: &'a [u8],
    is_appended_raw: bool,
    file_bytes: usize,
}

/// An element whose end has not come yet.
struct OpenElement {
    name: String,
    /// The arrays that it names as ids.
    id_arrays: [String; 2],
}

impl<'a> XmlFile<'a> {
    pub fn scan(bytes: &'a [u8]) -> Result<Self> {
        let mut file = Self { file_bytes: bytes.len(), ..Self::default() };
        let mut reader = quick_xml::Reader::from_reader(bytes);
        let mut open: Vec<OpenElement> = Vec::new();
        loop {
            match next_event(&mut reader)? {
                // What follows is not XML. The data starts after an underscore.
                Event::Start(element) if element.name().as_ref() == b"AppendedData" => {
                    file.is_appended_raw = XmlAttributes::of(&element).get("encoding") == "raw";
                    let rest = &bytes[reader.buffer_position() as usize..];
                    if let Some(underscore) = memchr::memchr(b'_', rest) {
                        file.appended = &rest[underscore + 1..];
                    }
                    return Ok(file);
                }
                Event::Start(element) => open.push(file.add_element(&element, open.last())),
                Event::Empty(element) => _ = file.add_element(&element, open.last()),
                Event::End(_) => _ = open.pop(),
                Event::Text(text) if open.last().is_some_and(|element| element.name == "DataArray") => {
                    file.add_array_text(text.into_inner());
                }
                Event::Eof if open.is_empty() => return Ok(file),
                // Whole pieces may be missing.
                Event::Eof => return Err(damaged("the end of the file")),
                _ => {}
            }
        }
    }

    fn add_element(&mut self, element: &BytesStart, parent: Option<&OpenElement>) -> OpenElement {
        let attributes = XmlAttributes::of(element);
        let name = String::from_utf8_lossy(element.name().as_ref()).into_owned();
        let id_arrays = ["GlobalIds", "PedigreeIds"].map(|role| attributes.get(role).to_owned());
        match name.as_str() {
            "VTKFile" => self.root = attributes,
            "Piece" => self.pieces.push(XmlPiece { attributes, arrays: Vec::new() }),
            "DataArray" => {
                let section = parent.map(|parent| parent.name.clone()).unwrap_or_default();
                let array_name = attributes.get("Name").to_owned();
                let holds_ids = parent.is_some_and(|parent| parent.id_arrays.contains(&array_name));
                self.current_arrays().push(XmlArray { section, attributes, holds_ids, text: Cow::default() });
            }
            name if name == self.root.get("type") => self.data_set = attributes,
            _ => {}
        }
        OpenElement { name, id_arrays }
    }

    /// An array's values may come before or after the elements inside it, and around comments.
    fn add_array_text(&mut self, text: Cow<'a, [u8]>) {
        let Some(array) = self.current_arrays().last_mut() else { return };
        if array.text.trim_ascii().is_empty() {
            array.text = text;
        } else if !text.trim_ascii().is_empty() {
            array.text.to_mut().push(b' ');
            array.text.to_mut().extend_from_slice(&text);
        }
    }

    /// The list that the next array belongs to.
    fn current_arrays(&mut self) -> &mut Vec<XmlArray<'a>> {
        match self.pieces.last_mut() {
            Some(piece) => &mut piece.arrays,
            None => &mut self.leading_arrays,
        }
    }

    fn encoding(&self) -> Encoding {
        let byte_order = match self.root.get("byte_order") {
            "BigEndian" => ByteOrder::BigEndian,
            _ => ByteOrder::LittleEndian,
        };
        let header_type = match self.root.get("header_type") {
            "UInt64" => ScalarType::U64,
            _ => ScalarType::U32,
        };
        let compressor = match self.root.get("compressor") {
            "" => None,
            "vtkLZ4DataCompressor" => Some(Compressor::Lz4),
            "vtkLZMADataCompressor" => Some(Compressor::Lzma),
            _ => Some(Compressor::Zlib),
        };
        Encoding { byte_order, header_type, compressor }
    }

    /// The values of an array that should have `count` of them.
    pub fn decode(&self, array: &XmlArray, count: usize) -> Result<IOBuffer> {
        self.values(array, count).ok_or_else(|| damaged_array(array.name()))
    }

    fn values(&self, array: &XmlArray, count: usize) -> Option<IOBuffer> {
        let kind = array.scalar_type().filter(|_| count / MOST_COMPRESSION <= self.file_bytes)?;
        if count == 0 {
            return Some(IOBuffer::I64(Vec::new()));
        }
        let encoding = self.encoding();
        let mut inline = array.text.trim_ascii().to_vec();
        let binary = match array.attributes.get("format") {
            "ascii" | "" => {
                let mut text = &inline[..];
                return numbers::take_from_text(&mut text, kind, count).filter(|_| text.is_empty());
            }
            "binary" => {
                inline.retain(|byte| !byte.is_ascii_whitespace());
                BinaryArray { stored: &inline, is_raw: false, encoding }
            }
            _ => {
                let stored = self.appended.get(array.attributes.number("offset").ok()?..)?;
                BinaryArray { stored, is_raw: self.is_appended_raw, encoding }
            }
        };
        numbers::from_bytes(&binary.data(count * kind.size())?, kind, encoding.byte_order)
    }
}
