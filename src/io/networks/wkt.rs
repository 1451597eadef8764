//! Tables with a column of well-known text, such as `LINESTRING (0 0, 1 2)`.

use std::str::FromStr;

use wkt::Wkt;

use super::reading::{Reading, at_line};
use super::starts_with;
use super::traces::{self, Feature, Geometry, Layer};
use crate::error::{Result, bail, ensure, excerpt, invalid};
use crate::io::coordinate_system::CoordinateSystem;
use crate::io::table::{self, Row};
use crate::network::Outline;

const KINDS: [&str; 10] = [
    "LINESTRING",
    "MULTILINESTRING",
    "POINT",
    "MULTIPOINT",
    "POLYGON",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "MULTICURVE",
];

/// The kind of geometry that a text starts with.
fn kind_at_start(text: &str) -> Option<&'static str> {
    let kind = KINDS.into_iter().find(|kind| starts_with(text, kind))?;
    let rest = text[kind.len()..].trim_start_matches([' ', 'Z', 'M', 'z', 'm']);
    let is_number = |c: char| c.is_ascii_digit() || matches!(c, '-' | '+' | '.');
    let has_numbers = rest.starts_with('(') && rest.trim_start_matches(['(', ' ']).starts_with(is_number);
    let is_collection = rest.starts_with('(') && !kind.contains("POINT") && !kind.contains("POLYGON");
    let has_pair = has_numbers && rest.split(')').next().is_some_and(|first| first.trim().contains(' '));
    (has_pair || is_collection || starts_with(rest, "EMPTY")).then_some(kind)
}

/// Whether one of the first lines has a cell that starts as well-known text.
pub fn is_in(text: &str) -> bool {
    let lines = text.lines().take(200).filter(|line| !line.trim_start().starts_with('#'));
    let mut cells = lines.flat_map(|line| line.split([',', ';', '\t', '|', '"']));
    cells.any(|cell| kind_at_start(cell.trim_start()).is_some())
}

/// Splits PostGIS's `SRID=4326;LINESTRING (...)` in its two parts. The first may be empty.
fn split_system(cell: &str) -> (&str, &str) {
    cell.split_once(';').filter(|_| starts_with(cell, "SRID=")).unwrap_or(("", cell))
}

/// The column of a row that holds a whole geometry.
fn geometry_column(row: &Row) -> Option<usize> {
    let is_whole = |cell: &String| {
        let text = split_system(cell).1;
        kind_at_start(text).is_some() && (text.ends_with(')') || text.to_uppercase().ends_with("EMPTY"))
    };
    row.cells.iter().position(is_whole).filter(|_| !row.is_comment)
}

pub fn read(text: &str, reading: &Reading) -> Result<Vec<Outline>> {
    let delimiter = table::delimiter(text, |row| geometry_column(row).is_some());
    let rows = table::rows(text, delimiter.unwrap_or(b','));
    let first = rows.iter().enumerate().find_map(|(index, row)| Some((index, geometry_column(row)?)));
    let Some((first, column)) = first else {
        bail!("no cell holds a whole geometry; write each in quotes, as \"LINESTRING (0 0, 1 2)\"");
    };
    let above = &rows[..first];
    if let Some(broken) = above.iter().find(|row| !row.is_comment && is_in(&row.cells.join(","))) {
        bail!("line {}: the geometry is incomplete; close its brackets and put it in quotes", broken.line);
    }
    let header = find_header(above, column, reading);
    let first_line = header.map_or(rows[first].line, |header| header.line + 1);

    let mut system = CoordinateSystem::Unstated;
    let mut features = Vec::new();
    for row in rows.iter().filter(|row| row.line >= first_line) {
        let is_header = header.is_some_and(|header| header.cells == row.cells);
        if row.is_comment || is_header || (row.is_totals() && geometry_column(row).is_none()) {
            continue;
        }
        let (system_name, geometry) = split_system(row.cell(column));
        if !system_name.is_empty() {
            system = CoordinateSystem::named(system_name);
        }
        let geometry = parse(geometry).map_err(at_line(row.line))?;
        let attributes = attributes(row, header, column).map_err(at_line(row.line))?;
        features.push(Feature { place: format!("line {}", row.line), geometry, attributes });
    }
    traces::of_layer(&Layer { features, system, ..Layer::default() }, reading)
}

/// Of the rows that name the geometry's column, the last one with the most names that we know.
fn find_header<'a>(above: &'a [Row], geometry: usize, reading: &Reading) -> Option<&'a Row> {
    let is_known = |name: &&String| {
        reading.column(name).is_attribute() || ["wkt", "geom", "the_geom"].iter().any(|start| starts_with(name, start))
    };
    let known_names = |row: &&Row| row.cells.iter().filter(is_known).count();
    let candidates = above.iter().filter(|row| !row.cell(geometry).is_empty());
    candidates.filter(|row| !row.is_comment || known_names(row) > 0).max_by_key(known_names)
}

/// Without a header, a single other cell is the id.
fn attributes(row: &Row, header: Option<&Row>, geometry: usize) -> Result<Vec<(String, String)>> {
    let Some(header) = header else {
        ensure!(row.cells.len() <= 2, "there are several cells beside the geometry; add a header that names them");
        return Ok(vec![("id".into(), row.cell(usize::from(geometry == 0)).into())]);
    };
    ensure!(
        row.cells.len() <= header.cells.len(),
        "there are more cells than the header in line {} has names; put text with commas in quotes",
        header.line
    );
    let named = header.cells.iter().enumerate().filter(|&(index, _)| index != geometry);
    Ok(named.map(|(index, name)| (name.clone(), row.cell(index).into())).collect())
}

fn parse(text: &str) -> Result<Geometry> {
    let fault = |reason: &str| invalid!("`{}` is not well-known text ({reason}); correct it", excerpt(text));
    match kind_at_start(text) {
        _ if text.is_empty() => return Ok(Geometry::Lines(Vec::new())),
        Some("LINESTRING" | "MULTILINESTRING") => {}
        Some("POLYGON" | "MULTIPOLYGON") if let Ok(polygons) = Wkt::<f64>::from_str(text) => {
            return Ok(Geometry::of(&polygons));
        }
        Some(other) if other.contains("POINT") || other.contains("POLYGON") => {
            return Ok(Geometry::Other(other.into()));
        }
        Some(other) => bail!("a {other} cannot be read; export the traces as LINESTRING or MULTILINESTRING"),
        None => return Err(fault("expected LINESTRING")),
    }
    // The parser stops at the closing bracket, and would not see a second line after it.
    if ends_early(text) {
        return Err(fault("there is more after its closing bracket"));
    }
    Ok(Geometry::of(&Wkt::<f64>::from_str(&in_strict_form(text)).map_err(fault)?))
}

/// A line as the parser wants it. PostGIS and GEOS write three or four coordinates without saying `Z` or `ZM`. QGIS
/// writes `nan` for a z or a measure that it lacks, which becomes infinite here, and so is refused as an x or a y.
fn in_strict_form(text: &str) -> String {
    let text = text.to_ascii_uppercase().replace("NAN", "1e999");
    let Some((head, points)) = text.split_once('(') else { return text };
    let first_point = points.trim_start_matches(['(', ' ']).split([',', ')']).next().unwrap_or_default();
    let tag = match first_point.split_whitespace().count() {
        _ if !head.trim_end().ends_with("LINESTRING") => "",
        3 => " Z",
        4 => " ZM",
        _ => "",
    };
    format!("{head}{tag} ({points}")
}

fn ends_early(text: &str) -> bool {
    let mut depth = 0;
    for (at, character) in text.char_indices() {
        match character {
            '(' => depth += 1,
            ')' if depth == 1 => return at + 1 < text.len(),
            ')' => depth -= 1,
            _ => {}
        }
    }
    false
}
