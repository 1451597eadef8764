//! The lines of one layer of a GeoPackage, which is an SQLite database.

use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};

use super::reading::Reading;
use super::traces::{self, Feature, Geometry, Layer};
use crate::error::{Error, Result, bail, ensure, excerpt, invalid, suggest};
use crate::io::coordinate_system::CoordinateSystem;
use crate::io::text;
use crate::limits;
use crate::network::Outline;

/// What stands between a file's path and the name of a layer in it, as in QGIS.
const LAYER_MARK: &str = "|layername=";

pub fn is_one(start: &[u8]) -> bool {
    start.starts_with(b"SQLite format 3\0")
}

/// Splits `map.gpkg|layername=faults` into the file and the layer.
pub fn split_layer(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(LAYER_MARK)) {
        Some((file, layer)) => (Path::new(file), Some(layer)),
        None => (path, None),
    }
}

fn damaged(error: rusqlite::Error) -> Error {
    invalid!("this GeoPackage is damaged, or is another kind of database ({error}); export the layer again")
}

/// A table of features.
struct FeatureTable {
    name: String,
    geometry_column: String,
    /// In upper case, such as `MULTILINESTRING`.
    geometry_type: String,
    system: CoordinateSystem,
}

impl FeatureTable {
    fn all_in(database: &Connection) -> rusqlite::Result<Vec<Self>> {
        let query = "SELECT table_name, column_name, upper(geometry_type_name), definition, upper(organization), \
                     organization_coordsys_id FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)";
        if !database.table_exists(None, "gpkg_geometry_columns")? && database.table_exists(None, "gpkg_contents")? {
            return Ok(Vec::new());
        }
        let of_row = |row: &rusqlite::Row| {
            let mut system = CoordinateSystem::of_definition(&as_text(row.get_ref(3)?));
            if system == CoordinateSystem::Unstated && as_text(row.get_ref(4)?) == "EPSG" {
                system = CoordinateSystem::of_code(row.get(5)?);
            }
            Ok(Self { name: row.get(0)?, geometry_column: row.get(1)?, geometry_type: row.get(2)?, system })
        };
        database.prepare(query)?.query_map([], of_row)?.collect()
    }

    fn may_have_lines(&self) -> bool {
        !["POINT", "POLYGON", "SURFACE"].iter().any(|kind| self.geometry_type.contains(kind))
    }

    fn features(&self, database: &Connection) -> Result<Vec<Feature>> {
        let query = format!("SELECT * FROM \"{}\"", self.name.replace('"', "\"\""));
        let mut statement = database.prepare(&query).map_err(damaged)?;
        let geometry_column = statement.column_index(&self.geometry_column).map_err(damaged)?;
        let names = statement.column_names().map(String::from);
        let mut columns: Vec<_> = names.enumerate().filter(|&(column, _)| column != geometry_column).collect();
        // The row's number names a fracture only if no other column does.
        columns.sort_by_key(|(_, name)| name.eq_ignore_ascii_case("fid"));

        let mut features = Vec::new();
        let mut rows = statement.query([]).map_err(damaged)?;
        while let Some(row) = rows.next().map_err(damaged)? {
            let most = limits::FRACTURES;
            ensure!(features.len() < most, "there are more than the limit of {most} fractures");
            let place = format!("feature {}", features.len() + 1);
            let geometry = match row.get_ref(geometry_column).map_err(damaged)? {
                ValueRef::Null => Geometry::Lines(Vec::new()),
                value => geometry_of(value.as_bytes().unwrap_or_default()).map_err(|error| error.at(&place))?,
            };
            let mut attributes = Vec::new();
            for (column, name) in &columns {
                attributes.push((name.clone(), as_text(row.get_ref(*column).map_err(damaged)?)));
            }
            features.push(Feature { place, geometry, attributes });
        }
        Ok(features)
    }
}

/// Without a `layer`, the file must have just one that may hold lines.
pub fn read(path: &Path, layer: Option<&str>, reading: &Reading) -> Result<Vec<Outline>> {
    // SQLite opens the file itself, to find the edits that a running GIS keeps beside it.
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(damaged)?;
    let table = choose(FeatureTable::all_in(&database).map_err(damaged)?, layer, reading)?;
    let features = table.features(&database)?;
    traces::of_layer(&Layer { features, system: table.system, ..Layer::default() }, reading)
}

fn choose(mut tables: Vec<FeatureTable>, layer: Option<&str>, reading: &Reading) -> Result<FeatureTable> {
    if let Some(wanted) = layer {
        let Some(place) = tables.iter().position(|table| table.name.eq_ignore_ascii_case(wanted)) else {
            bail!(
                "there is no layer `{}`; {}",
                excerpt(wanted),
                suggest(wanted, tables.iter().map(|table| &table.name))
            );
        };
        return Ok(tables.swap_remove(place));
    }
    tables.retain(|table| reading.takes_polygons() || table.may_have_lines());
    let names: Vec<String> = tables.iter().map(|table| excerpt(&table.name)).collect();
    ensure!(
        names.len() < 2,
        "there are the layers `{}`; choose one by adding `{LAYER_MARK}{}` to the file's name",
        names.join("`, `"),
        names[0]
    );
    tables.pop().ok_or_else(|| invalid!("this GeoPackage has no layer of lines; export the traces as lines"))
}

/// A geometry is `GP`, a version, flags, the number of its system, perhaps its box, and then well-known binary.
fn geometry_of(bytes: &[u8]) -> Result<Geometry> {
    let damaged = || invalid!("its geometry is damaged; export the layer again");
    let [b'G', b'P', _, flags, _, _, _, _, rest @ ..] = bytes else { return Err(damaged()) };
    // Bits 1 to 3 say how many numbers the box has.
    let box_numbers = [0, 4, 6, 6, 8].get(usize::from((flags >> 1) & 7)).ok_or_else(damaged)?;
    let geometry = wkb::reader::read_wkb(rest.get(8 * box_numbers..).ok_or_else(damaged)?).map_err(|error| {
        invalid!("its geometry is damaged, or has curves ({error}); export the layer with straight segments")
    })?;
    Ok(Geometry::of(&geometry))
}

fn as_text(value: ValueRef) -> String {
    match value {
        ValueRef::Null | ValueRef::Blob(_) => String::new(),
        ValueRef::Integer(number) => number.to_string(),
        ValueRef::Real(number) => text::exact(number),
        ValueRef::Text(bytes) => text::decode(bytes).trim().into(),
    }
}
