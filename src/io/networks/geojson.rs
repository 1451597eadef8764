//! The lines of a GeoJSON file.

use geojson::feature::Id;
use geojson::{FeatureCollection, GeometryValue, Position};
use serde_json::Value;

use super::reading::Reading;
use super::traces::{self, Feature, Geometry, Layer};
use crate::error::{Result, bail, invalid};
use crate::geometry::Point;
use crate::io::coordinate_system::CoordinateSystem;
use crate::network::Outline;

/// Whether the text starts as a JSON object does, or has GeoJSON after something else.
pub fn is_one(text: &str) -> bool {
    let is_object = text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'));
    is_object || text.contains("\"FeatureCollection\"")
}

/// What a JSON object says about itself.
#[derive(serde::Deserialize)]
struct Preamble {
    #[serde(rename = "type", default)]
    kind: String,
    /// Only the GeoJSON of 2008 has it, but GIS programs still write it for projected maps.
    #[serde(default)]
    crs: Value,
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| invalid!("this is not valid GeoJSON: {error}; export it again"))
}

pub fn read(text: &str, reading: &Reading) -> Result<Vec<Outline>> {
    let Preamble { kind, crs } = from_json(text)?;
    let items: Vec<geojson::Feature> = match kind.as_str() {
        "FeatureCollection" => from_json::<FeatureCollection>(text)?.features,
        "Feature" => vec![from_json(text)?],
        "Topology" => bail!("this is TopoJSON, which Fissura cannot read; export the layer as GeoJSON"),
        "" => {
            bail!("this JSON has no `type`, so it is not GeoJSON (it may be Esri's JSON); export the layer as GeoJSON")
        }
        _ => match from_json::<geojson::Geometry>(text)?.value {
            GeometryValue::GeometryCollection { geometries } => geometries.into_iter().map(Into::into).collect(),
            single => vec![geojson::Geometry::new(single).into()],
        },
    };
    let mut features = Vec::new();
    for (number, item) in (1..).zip(items) {
        let place = format!("feature {number}");
        let geometry = match &item.geometry {
            Some(geometry) => lines(&geometry.value).map_err(|error| error.at(&place))?,
            None => Geometry::Lines(Vec::new()),
        };
        features.push(Feature { place, geometry, attributes: attributes(item) });
    }
    let system = match &crs["properties"] {
        named if named["name"].is_string() => CoordinateSystem::named(&as_text(&named["name"])),
        coded => CoordinateSystem::named(&as_text(&coded["code"])),
    };
    traces::of_layer(&Layer { features, system, ..Layer::default() }, reading)
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.trim().into(),
        other => other.to_string(),
    }
}

/// The properties, and then the feature's own id.
fn attributes(item: geojson::Feature) -> Vec<(String, String)> {
    let properties = item.properties.into_iter().flatten();
    let mut attributes: Vec<_> = properties.map(|(name, value)| (name, as_text(&value))).collect();
    match item.id {
        Some(Id::String(id)) => attributes.push(("id".into(), id)),
        Some(Id::Number(id)) => attributes.push(("id".into(), id.to_string())),
        None => {}
    }
    attributes
}

fn lines(geometry: &GeometryValue) -> Result<Geometry> {
    let found = match geometry {
        GeometryValue::LineString { coordinates } => vec![polyline(coordinates)?],
        GeometryValue::MultiLineString { coordinates } => {
            coordinates.iter().map(|line| polyline(line)).collect::<Result<_>>()?
        }
        GeometryValue::GeometryCollection { geometries } => {
            let mut found = Vec::new();
            for member in geometries {
                found.extend(lines(&member.value)?.into_lines());
            }
            found
        }
        GeometryValue::Polygon { coordinates } => return rings(coordinates),
        GeometryValue::MultiPolygon { coordinates } => return rings(&coordinates.concat()),
        other => return Ok(Geometry::Other(other.type_name().into())),
    };
    Ok(Geometry::Lines(found))
}

fn rings(rings: &[Vec<Position>]) -> Result<Geometry> {
    Ok(Geometry::Rings(rings.iter().map(|ring| polyline(ring)).collect::<Result<_>>()?))
}

fn polyline(positions: &[Position]) -> Result<Vec<Point>> {
    let point = |position: &Position| match *position.as_slice() {
        [x, y] => Ok(Point::new(x, y, 0.0)),
        [x, y, z, ..] => Ok(Point::new(x, y, z)),
        _ => bail!("a position has fewer than two coordinates; correct it"),
    };
    positions.iter().map(point).collect()
}
