//! Traces on a map: polylines, and the features that GIS formats hold.

use std::collections::{BTreeMap, BTreeSet};

use geo_traits::{CoordTrait, Dimensions, GeometryCollectionTrait, GeometryTrait, GeometryType};
use geo_traits::{LineStringTrait, MultiLineStringTrait, MultiPolygonTrait, PolygonTrait};

use super::Format;
use super::header::Column;
use super::reading::{Reading, SAY_FORMAT, Tally, fracture_name};
use crate::error::{Result, bail, ensure, excerpt};
use crate::geometry::{Bounds, Point, Polygon};
use crate::io::coordinate_system::{CoordinateSystem, IN_DEGREES, fits_on_globe, looks_geographic};
use crate::io::number;
use crate::network::Outline;

pub const NO_LENGTH: &str = "left out for having no length";

/// The segments of a polyline in the plane z = 0. Repeated points are skipped.
pub fn segments(line: &[Point]) -> Result<Vec<Polygon>> {
    let mut segments = Vec::new();
    let mut previous: Option<Point> = None;
    for point in line {
        let end = Point::new(point.x, point.y, 0.0);
        ensure!(end.norm().is_finite(), "a coordinate is not a finite number");
        if let Some(start) = previous {
            // With finite ends, this fails only if they are one point.
            let Ok(segment) = Polygon::new(vec![start, end]) else { continue };
            segments.push(segment);
        }
        previous = Some(end);
    }
    Ok(segments)
}

fn bounds_of(traces: &[Outline]) -> Bounds {
    traces.iter().map(Outline::bounds).fold(Bounds::EMPTY, Bounds::union)
}

pub fn look_geographic(traces: &[Outline]) -> bool {
    !traces.is_empty() && looks_geographic(&bounds_of(traces))
}

/// Refuses longitude and latitude. Where that is only a guess, naming the format overrules it.
pub fn require_lengths(traces: &[Outline], system: &CoordinateSystem, reading: &Reading) -> Result<()> {
    let bounds = bounds_of(traces);
    system.require_lengths(&bounds, "the network", reading.observer)?;
    if look_geographic(traces) {
        ensure!(
            reading.format() != Format::Auto,
            "the traces span {bounds}, so it seems that {IN_DEGREES}. If they are lengths, name the format with \
             {SAY_FORMAT}"
        );
        note_geographic_look(traces, reading);
    }
    Ok(())
}

pub fn note_geographic_look(traces: &[Outline], reading: &Reading) {
    reading.note(&format!(
        "the network spans {}, which is taken as lengths; if it is longitude and latitude, project it to metres",
        bounds_of(traces)
    ));
}

pub enum Geometry {
    /// One or more polylines.
    Lines(Vec<Vec<Point>>),
    /// The closed rings of one or more polygons.
    Rings(Vec<Vec<Point>>),
    /// The name of a kind that is no trace.
    Other(String),
}

impl Geometry {
    /// From well-known text or binary. A collection stands for the lines in it.
    pub fn of(geometry: &impl GeometryTrait<T = f64>) -> Self {
        match geometry.as_type() {
            GeometryType::LineString(line) => Self::Lines(vec![polyline(line)]),
            GeometryType::MultiLineString(lines) => {
                Self::Lines(lines.line_strings().map(|line| polyline(&line)).collect())
            }
            GeometryType::GeometryCollection(members) => {
                Self::Lines(members.geometries().flat_map(|member| Self::of(&member).into_lines()).collect())
            }
            GeometryType::Point(_) | GeometryType::MultiPoint(_) => Self::Other("point".into()),
            GeometryType::Polygon(polygon) => Self::Rings(rings(polygon)),
            GeometryType::MultiPolygon(polygons) => {
                Self::Rings(polygons.polygons().flat_map(|polygon| rings(&polygon)).collect())
            }
            _ => Self::Other("polygon".into()),
        }
    }

    pub fn into_lines(self) -> Vec<Vec<Point>> {
        match self {
            Self::Lines(lines) => lines,
            Self::Rings(_) | Self::Other(_) => Vec::new(),
        }
    }
}

fn rings(polygon: &impl PolygonTrait<T = f64>) -> Vec<Vec<Point>> {
    polygon.exterior().into_iter().chain(polygon.interiors()).map(|ring| polyline(&ring)).collect()
}

fn polyline(line: &impl LineStringTrait<T = f64>) -> Vec<Point> {
    let mut points = Vec::new();
    for point in line.coords() {
        let has_z = matches!(point.dim(), Dimensions::Xyz | Dimensions::Xyzm);
        let z = point.nth(2).filter(|z| has_z && z.is_finite());
        points.push(Point::new(point.x(), point.y(), z.unwrap_or(0.0)));
    }
    points
}

/// An item of a GIS layer.
pub struct Feature {
    /// Where it is in its file.
    pub place: String,
    pub geometry: Geometry,
    /// Names and values. An empty value is a missing one.
    pub attributes: Vec<(String, String)>,
}

#[derive(Default)]
pub struct Layer {
    pub features: Vec<Feature>,
    pub system: CoordinateSystem,
    /// Whether the names of the attributes may have been cut short.
    pub is_shapefile: bool,
}

/// What each attribute of a layer means.
fn attribute_columns<'a>(layer: &'a Layer, reading: &Reading) -> Result<BTreeMap<&'a str, Column>> {
    let attributes = layer.features.iter().flat_map(|feature| &feature.attributes);
    let names: BTreeSet<&str> = attributes.map(|(name, _)| name.as_str()).collect();
    let mut columns = BTreeMap::new();
    let mut unused = Vec::new();
    for name in names {
        let column = reading.column(name);
        if let Column::Property(property) = column {
            reading.check_unit(property, name, layer.is_shapefile)?;
        }
        if !column.is_attribute() && !name.is_empty() {
            unused.push(name);
        }
        columns.insert(name, column);
    }
    reading.note_unused_columns(&unused);
    Ok(columns)
}

impl Feature {
    /// `None` if the lines have no length.
    fn trace(&self, lines: &[Vec<Point>], index: usize, columns: &BTreeMap<&str, Column>) -> Result<Option<Outline>> {
        let mut pieces = Vec::new();
        for line in lines {
            pieces.extend(segments(line)?);
        }
        if pieces.is_empty() {
            return Ok(None);
        }
        let cells = self.attributes.iter().map(|(name, value)| (columns[name.as_str()], value.as_str()));
        let id = cells.clone().find(|&(column, value)| column == Column::Name && !value.is_empty());
        let mut outline = Outline::of_pieces(fracture_name(id.map(|(_, value)| value), index), pieces);
        for (column, value) in cells {
            column.apply(value, number::required_with_either_mark, &mut outline)?;
        }
        Ok(Some(outline))
    }
}

/// A fracture for each feature that has lines.
pub fn of_layer(layer: &Layer, reading: &Reading) -> Result<Vec<Outline>> {
    let Layer { features, system, .. } = layer;
    let columns = attribute_columns(layer, reading)?;
    let mut traces = Vec::new();
    let mut not_lines = Tally::default();
    let mut without_length = Tally::default();
    let mut with_heights = Tally::default();
    for (index, feature) in features.iter().enumerate() {
        let lines = match &feature.geometry {
            Geometry::Lines(lines) => lines,
            Geometry::Rings(rings) if reading.takes_polygons() => rings,
            _ => {
                not_lines.add(&feature.place);
                continue;
            }
        };
        match feature.trace(lines, index, &columns).map_err(|error| error.at(&feature.place))? {
            Some(trace) => traces.push(trace),
            None => without_length.add(&feature.place),
        }
        if lines.iter().flat_map(|line| line.windows(2)).any(|ends| ends[0].z != ends[1].z) {
            with_heights.add(&feature.place);
        }
    }
    if traces.is_empty() {
        match features.first().map(|feature| &feature.geometry) {
            Some(Geometry::Other(kind)) => {
                bail!("the layer holds {} features, and no lines; export the traces as lines", excerpt(kind))
            }
            Some(Geometry::Rings(_)) => {
                bail!("the layer holds polygon features, and no lines; export the traces as lines")
            }
            _ => bail!("there are no fractures: the layer has no line of any length"),
        }
    }
    require_lengths(&traces, system, reading)?;
    // A regional map in degrees cannot be told from a small one in metres.
    if system.is_unknown() && fits_on_globe(&bounds_of(&traces)) && !look_geographic(&traces) {
        note_geographic_look(&traces, reading);
    }
    not_lines.note("left out for being no lines", "feature", reading);
    without_length.note(NO_LENGTH, "trace", reading);
    with_heights.note("flattened on the map, without their z", "trace", reading);
    Ok(traces)
}
