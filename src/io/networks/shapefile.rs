//! The lines of an Esri shapefile, with the attributes in its `.dbf` and the system in its `.prj`.

use std::io::Cursor;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use shapefile::dbase::encoding::{DynEncoding, EncodingRs};
use shapefile::dbase::{self, CodePageMark, FieldIndex, FieldValue};
use shapefile::{Shape, ShapeReader};

use super::reading::Reading;
use super::traces::{self, Feature, Geometry, Layer};
use super::{NetworkFile, ReadOptions};
use crate::error::{Error, Result, ensure, excerpt, invalid};
use crate::geometry::Point;
use crate::io::coordinate_system::CoordinateSystem;
use crate::io::input::read_beside;
use crate::io::text;
use crate::progress::Observer;

/// Whether the bytes start with the format's code, 9994.
pub fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(&9994_i32.to_be_bytes())
}

/// The contents of the files that make up a shapefile.
#[derive(Default)]
pub struct Files {
    pub shapes: Vec<u8>,
    /// `.shx`: where each shape starts.
    pub index: Option<Vec<u8>>,
    /// `.dbf`
    pub attributes: Option<Vec<u8>>,
    /// From the `.prj` file.
    pub system: CoordinateSystem,
    /// `.cpg`: the encoding of the attributes.
    pub code_page: Option<Vec<u8>>,
}

impl Files {
    /// Adds the files that lie beside a `.shp`.
    pub(super) fn beside(path: &Path, shapes: Vec<u8>) -> Result<Self> {
        Ok(Self {
            shapes,
            index: read_beside(path, "shx")?,
            attributes: read_beside(path, "dbf")?,
            system: CoordinateSystem::beside(path)?,
            code_page: read_beside(path, "cpg")?,
        })
    }

    fn read_shapes(&self) -> Result<Vec<Shape>, shapefile::Error> {
        let shapes = Cursor::new(&self.shapes);
        match &self.index {
            Some(index) => ShapeReader::with_shx(shapes, Cursor::new(index))?.read(),
            None => ShapeReader::new(shapes)?.read(),
        }
    }

    /// The encoding of the attributes, unless it would be a guess. A `.cpg` file names it. Without one, text that is
    /// not UTF-8 is in the code page of the table's header.
    fn encoding(&self, table: &[u8]) -> Option<DynEncoding> {
        // Bytes 8 and 9 hold the length of the binary header, and byte 29 its code page.
        let header = table.get(8..10).map_or(0, |length| u16::from_le_bytes([length[0], length[1]]));
        let is_utf8 = std::str::from_utf8(table.get(usize::from(header)..).unwrap_or_default()).is_ok();
        match (encoding_named(&self.code_page_name()), CodePageMark::from(*table.get(29)?)) {
            (Some(named), _) => Some(EncodingRs::from(named).into()),
            _ if is_utf8 => Some(EncodingRs::from(UTF_8).into()),
            (_, CodePageMark::Undefined | CodePageMark::Invalid) => None,
            (_, mark) => mark.to_encoding(),
        }
    }

    fn code_page_name(&self) -> String {
        text::decode(self.code_page.as_deref().unwrap_or_default()).trim().into()
    }
}

/// From a name such as `UTF-8`, `ANSI 1251`, `CP936` or `88595`.
fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let number = name.trim_start_matches(|c: char| !c.is_ascii_digit());
    let by_number = || match number.strip_prefix("8859") {
        Some(part) => Encoding::for_label(format!("iso-8859-{}", part.trim_start_matches(['-', '_'])).as_bytes()),
        None => codepage::to_encoding(number.parse().ok()?),
    };
    Encoding::for_label(name.as_bytes()).or_else(by_number)
}

pub fn parse(files: &Files, options: &ReadOptions, observer: &dyn Observer) -> Result<NetworkFile> {
    let reading = Reading::new(options, observer);
    let shapes =
        files.read_shapes().map_err(|error| invalid!("the shapefile is damaged ({error}); export it again"))?;
    let mut is_encoding_guessed = false;
    let records = match &files.attributes {
        Some(table) => {
            let encoding = files.encoding(table);
            is_encoding_guessed = encoding.is_none();
            read_records(table, encoding.unwrap_or(EncodingRs::from(WINDOWS_1252).into()), shapes.len(), &reading)?
        }
        None => {
            reading.note("the shapefile has no .dbf file beside it, so its traces have no attributes");
            vec![Some(Vec::new()); shapes.len()]
        }
    };
    let mut features = Vec::new();
    for (number, (shape, record)) in (1..).zip(shapes.iter().zip(records)) {
        if let Some(attributes) = record {
            features.push(Feature { place: format!("feature {number}"), geometry: lines(shape), attributes });
        }
    }
    let traces = traces::of_layer(&Layer { features, system: files.system.clone(), is_shapefile: true }, &reading)?;
    if is_encoding_guessed {
        let reason = match files.code_page_name().as_str() {
            "" => "the shapefile names no code page".into(),
            name => format!("the shapefile's code page `{}` cannot be read", excerpt(name)),
        };
        super::note_guessed_names(&traces, &reason, &reading);
    }
    NetworkFile::from(traces).checked(&reading)
}

fn lines(shape: &Shape) -> Geometry {
    fn rings<P>(rings: &[shapefile::PolygonRing<P>], point: fn(&P) -> Point) -> Geometry {
        Geometry::Rings(rings.iter().map(|ring| ring.points().iter().map(point).collect()).collect())
    }
    fn convert<P>(parts: &[Vec<P>], point: fn(&P) -> Point) -> Geometry {
        Geometry::Lines(parts.iter().map(|part| part.iter().map(point).collect()).collect())
    }
    match shape {
        Shape::Polyline(line) => convert(line.parts(), |point| Point::new(point.x, point.y, 0.0)),
        Shape::PolylineM(line) => convert(line.parts(), |point| Point::new(point.x, point.y, 0.0)),
        Shape::PolylineZ(line) => convert(line.parts(), |point| Point::new(point.x, point.y, point.z)),
        Shape::Polygon(polygon) => rings(polygon.rings(), |point| Point::new(point.x, point.y, 0.0)),
        Shape::PolygonM(polygon) => rings(polygon.rings(), |point| Point::new(point.x, point.y, 0.0)),
        Shape::PolygonZ(polygon) => rings(polygon.rings(), |point| Point::new(point.x, point.y, 0.0)),
        Shape::NullShape => Geometry::Lines(Vec::new()),
        other => Geometry::Other(other.shapetype().to_string()),
    }
}

/// Names and values; `None` for a deleted feature.
type Record = Option<Vec<(String, String)>>;

fn damaged_table(error: dbase::Error) -> Error {
    invalid!("its .dbf file is damaged ({error}); export the shapefile again")
}

fn read_records(table: &[u8], encoding: DynEncoding, count: usize, reading: &Reading) -> Result<Vec<Record>> {
    let mut file = dbase::File::open_with_encoding(Cursor::new(table), encoding).map_err(damaged_table)?;
    ensure!(
        file.num_records() == count,
        "there are {count} shapes, and {} rows in the .dbf file; export the shapefile again",
        file.num_records()
    );
    let names: Vec<String> = file.fields().iter().map(|field| field.name().into()).collect();
    let is_used: Vec<bool> = names.iter().map(|name| reading.column(name).is_attribute()).collect();
    let mut records = Vec::new();
    while let Some(mut record) = file.record(records.len()) {
        if record.is_deleted().map_err(damaged_table)? {
            records.push(None);
            continue;
        }
        let mut attributes = Vec::new();
        for (field, name) in names.iter().enumerate() {
            // A field that we do not use is not read, so that a bad date in it does no harm.
            let mut value = String::new();
            if is_used[field] {
                value = as_text(record.read_field(FieldIndex(field)).map_err(damaged_table)?);
            }
            attributes.push((name.clone(), value));
        }
        records.push(Some(attributes));
    }
    Ok(records)
}

fn as_text(value: FieldValue) -> String {
    match value {
        FieldValue::Character(Some(text)) | FieldValue::Memo(text) => text.trim().into(),
        FieldValue::Numeric(Some(number)) | FieldValue::Double(number) => text::exact(number),
        FieldValue::Float(Some(number)) => number.to_string(),
        FieldValue::Integer(number) => number.to_string(),
        _ => String::new(),
    }
}
