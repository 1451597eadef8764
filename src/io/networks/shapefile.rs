//! The lines of an Esri shapefile, with the attributes in its `.dbf` and the system in its `.prj`.

use std::io::Cursor;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{self, FieldIndex, FieldValue};
use shapefile::{Shape, ShapeReader};

use super::reading::Reading;
use super::traces::{self, CoordinateSystem, Feature, Geometry};
use super::{NetworkFile, ReadOptions};
use crate::error::{Error, Result, ensure, invalid};
use crate::geometry::Point;
use crate::io::{read_bytes, text};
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
    /// `.prj`
    pub projection: Option<Vec<u8>>,
    /// `.cpg`: the encoding of the attributes.
    pub code_page: Option<Vec<u8>>,
}

impl Files {
    /// Adds the files that lie beside a `.shp`.
    pub(super) fn beside(path: &Path, shapes: Vec<u8>) -> Result<Self> {
        let companion = |ending: &str| {
            let paths = [path.with_extension(ending), path.with_extension(ending.to_uppercase())];
            paths.iter().find(|path| path.is_file()).map(|path| read_bytes(path)).transpose()
        };
        Ok(Self {
            shapes,
            index: companion("shx")?,
            attributes: companion("dbf")?,
            projection: companion("prj")?,
            code_page: companion("cpg")?,
        })
    }

    fn read_shapes(&self) -> Result<Vec<Shape>, shapefile::Error> {
        let shapes = Cursor::new(&self.shapes);
        match &self.index {
            Some(index) => ShapeReader::with_shx(shapes, Cursor::new(index))?.read(),
            None => ShapeReader::new(shapes)?.read(),
        }
    }

    fn encoding(&self, table: &[u8]) -> &'static Encoding {
        let label = text::decode(self.code_page.as_deref().unwrap_or_default());
        let labels = [label.clone(), format!("windows-{}", label.trim())];
        // Bytes 8 and 9 hold the length of the binary header.
        let header = table.get(8..10).map_or(0, |length| u16::from_le_bytes([length[0], length[1]]));
        let is_utf8 = std::str::from_utf8(table.get(usize::from(header)..).unwrap_or_default()).is_ok();
        let stated = labels.iter().find_map(|label| Encoding::for_label(label.as_bytes()));
        stated.unwrap_or(if is_utf8 { UTF_8 } else { WINDOWS_1252 })
    }
}

pub fn parse(files: &Files, options: &ReadOptions, observer: &dyn Observer) -> Result<NetworkFile> {
    let reading = Reading::new(options, observer);
    let shapes =
        files.read_shapes().map_err(|error| invalid!("the shapefile is damaged ({error}); export it again"))?;
    let records = match &files.attributes {
        Some(table) => read_records(table, files.encoding(table), shapes.len(), &reading)?,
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
    let system = coordinate_system(&text::decode(files.projection.as_deref().unwrap_or_default()), &reading);
    NetworkFile::from(traces::of_features(&features, system, &reading)?).checked(&reading)
}

fn lines(shape: &Shape) -> Geometry {
    fn convert<P>(parts: &[Vec<P>], point: fn(&P) -> Point) -> Geometry {
        Geometry::Lines(parts.iter().map(|part| part.iter().map(point).collect()).collect())
    }
    match shape {
        Shape::Polyline(line) => convert(line.parts(), |point| Point::new(point.x, point.y, 0.0)),
        Shape::PolylineM(line) => convert(line.parts(), |point| Point::new(point.x, point.y, 0.0)),
        Shape::PolylineZ(line) => convert(line.parts(), |point| Point::new(point.x, point.y, point.z)),
        Shape::NullShape => Geometry::Lines(Vec::new()),
        other => Geometry::Other(other.shapetype().to_string()),
    }
}

/// Names and values; `None` for a deleted feature.
type Record = Option<Vec<(String, String)>>;

fn damaged_table(error: dbase::Error) -> Error {
    invalid!("its .dbf file is damaged ({error}); export the shapefile again")
}

fn read_records(table: &[u8], encoding: &'static Encoding, count: usize, reading: &Reading) -> Result<Vec<Record>> {
    let mut file =
        dbase::File::open_with_encoding(Cursor::new(table), EncodingRs::from(encoding)).map_err(damaged_table)?;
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

/// From the well-known text in a `.prj` file.
fn coordinate_system(projection: &str, reading: &Reading) -> CoordinateSystem {
    let projection = projection.trim_start().to_uppercase();
    if projection.contains("UNIT[\"FOOT") || projection.contains("SURVEY FOOT") {
        reading
            .note("the shapefile's coordinates are in feet, and are not converted; project it to metres for SI units");
    }
    if projection.starts_with("GEO") {
        CoordinateSystem::Geographic
    } else if projection.contains("WEB_MERCATOR") || projection.contains("PSEUDO-MERCATOR") {
        CoordinateSystem::WebMercator
    } else if projection.starts_with("PROJ") {
        CoordinateSystem::Projected
    } else {
        CoordinateSystem::Unstated
    }
}
