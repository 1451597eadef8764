//! A table of starting points: `x`, `y` and perhaps `z` in each row.

use std::path::Path;

use super::columns::{self, NamedTable};
use super::table::Row;
use super::text;
use crate::error::{Result, bail, ensure, excerpt};
use crate::problem::Position;
use crate::progress::Observer;

pub fn read_points(path: &Path, observer: &dyn Observer) -> Result<Vec<Position>> {
    parse_points(&text::read(path)?, &path.display().to_string(), observer)
}

/// Under a header that names `x` and `y`, other columns are passed over. Without one, there may be no others.
pub fn parse_points(text: &str, file: &str, observer: &dyn Observer) -> Result<Vec<Position>> {
    let rows = columns::rows_of(text);
    ensure!(!rows.is_empty(), "{file} holds no points; write x, y and z in each row, or x and y in 2D");
    let (data, coordinates) = coordinates_in(&rows, file, observer).map_err(|error| error.at(file))?;
    let position =
        |(row, coordinates): (&Row, _)| Position { coordinates, place: format!("{file}, line {}", row.line) };
    Ok(data.into_iter().zip(coordinates).map(position).collect())
}

/// The rows of the points, and their coordinates.
fn coordinates_in<'a>(rows: &'a [Row], file: &str, observer: &dyn Observer) -> Result<(Vec<&'a Row>, Vec<Vec<f64>>)> {
    if let Some(table) = NamedTable::with_columns(rows, &[&["x"], &["y"]]) {
        let columns = table.columns(&[&["x"], &["y"], &["z"]])?;
        table.check_lengths(&columns, file, observer);
        let coordinates = table.numbers(&columns)?;
        return Ok((table.data, coordinates));
    }
    let headings = columns::headings(rows);
    require_no_other_header(headings)?;
    let data: Vec<&Row> = rows[headings.len()..].iter().filter(|row| !row.is_comment && !row.is_totals()).collect();
    let cells_of = |row: &&Row| row.cells.iter().skip_while(|cell| cell.is_empty()).cloned().collect();
    let cells: Vec<Vec<String>> = data.iter().map(cells_of).collect();
    for (row, own) in data.iter().zip(&cells) {
        ensure!(
            matches!(own.len(), 2 | 3) && own.len() == cells[0].len(),
            "line {} has {} values; give every point the same 2 or 3, or name the columns x, y and z in a header",
            row.line,
            own.len()
        );
    }
    let coordinates = columns::numbers_in(&data, &cells)?;
    Ok((data, coordinates))
}

/// Columns under other names may be in any order. A title, which is one cell, does no harm.
fn require_no_other_header(headings: &[Row]) -> Result<()> {
    let is_suspect = |row: &&Row| !row.is_comment && (row.has_numbers(1) || row.cells.len() > 1);
    if let Some(row) = headings.last().filter(is_suspect) {
        bail!(
            "line {}: `{}` is neither a point nor a header with x and y; correct it",
            row.line,
            excerpt(&row.cells.join(" "))
        );
    }
    Ok(())
}
