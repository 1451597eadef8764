//! Reads a table of starting points: `x`, `y` and perhaps `z` in each row.

use std::path::Path;

use crate::error::{Result, bail, ensure, excerpt};
use crate::io::networks::table::{self, Notation, Row};
use crate::io::text;
use crate::problem::Position;

pub fn read_points(path: &Path) -> Result<Vec<Position>> {
    parse_points(&text::read(path)?, &path.display().to_string())
}

/// Under a header that names `x` and `y`, other columns are passed over. Without one, there may be no others.
pub fn parse_points(text: &str, file: &str) -> Result<Vec<Position>> {
    let Some(delimiter) = table::delimiter(text, |row| row.has_numbers(2)) else {
        bail!("{file} holds no points; write x, y and z in each row, or x and y in 2D");
    };
    let rows = table::rows(text, delimiter);
    let first_point = rows.iter().position(|row| row.has_numbers(2)).unwrap_or(rows.len());
    let header = (0..first_point).rev().find_map(|place| Some((place, named_columns(&rows[place])?)));
    let header = header.map(|(place, columns)| only_ones(&columns, &rows[place], file).map(|columns| (place, columns)));
    let header = header.transpose()?;
    let start = header.as_ref().map_or(first_point, |(place, _)| place + 1);
    let data: Vec<&Row> = rows[start..].iter().filter(|row| !row.is_comment && !row.is_totals()).collect();
    if header.is_none() {
        require_no_other_header(&rows[..start], file)?;
    }
    let coordinates_of = |row: &Row| -> Vec<String> {
        match &header {
            Some((_, columns)) => columns.iter().map(|&column| row.cell(column).into()).collect(),
            None => row.cells.iter().skip_while(|cell| cell.is_empty()).cloned().collect(),
        }
    };
    let cells: Vec<Vec<String>> = data.iter().map(|row| coordinates_of(row)).collect();
    let notation = Notation::of(cells.iter().flatten());
    let mut points = Vec::new();
    for (row, own) in data.iter().zip(&cells) {
        let place = format!("{file}, line {}", row.line);
        ensure!(
            matches!(own.len(), 2 | 3) && own.len() == cells[0].len(),
            "{place} has {} values; give every point the same 2 or 3, or name the columns x, y and z in a header",
            own.len()
        );
        points.push(Position { coordinates: notation.numbers(own).map_err(|error| error.at(&place))?, place });
    }
    Ok(points)
}

/// The columns that may be `x`, `y` and any `z`, if the row names them. A unit may follow a name, as in `X (m)`. So
/// may another word, as in `x_utm`, unless a column has the plain name.
fn named_columns(row: &Row) -> Option<Vec<Vec<usize>>> {
    let columns_of = |name: &str| {
        let starting_with_it = |ends: &[char]| -> Vec<usize> {
            let is_named =
                |cell: &str| cell.split(ends).next().is_some_and(|word| word.trim().eq_ignore_ascii_case(name));
            (0..row.cells.len()).filter(|&column| is_named(&row.cells[column])).collect()
        };
        let plain = starting_with_it(&['(', '[', '/']);
        let columns = if plain.is_empty() { starting_with_it(&[' ', '_']) } else { plain };
        (!columns.is_empty()).then_some(columns)
    };
    Some([columns_of("x")?, columns_of("y")?].into_iter().chain(columns_of("z")).collect())
}

/// The one column of each coordinate.
fn only_ones(columns: &[Vec<usize>], header: &Row, file: &str) -> Result<Vec<usize>> {
    if let Some([first, second, ..]) = columns.iter().map(Vec::as_slice).find(|candidates| candidates.len() > 1) {
        let [first, second] = [first, second].map(|&column| excerpt(header.cell(column)));
        bail!("{file}, line {}: `{first}` and `{second}` could be the same coordinate; rename one", header.line);
    }
    Ok(columns.iter().map(|candidates| candidates[0]).collect())
}

/// Columns under other names may be in any order. A title, which is one cell, does no harm.
fn require_no_other_header(rows: &[Row], file: &str) -> Result<()> {
    let is_suspect = |row: &&Row| !row.is_comment && (row.has_numbers(1) || row.cells.len() > 1);
    if let Some(row) = rows.last().filter(is_suspect) {
        bail!(
            "{file}, line {}: `{}` is neither a point nor a header with x and y; correct it",
            row.line,
            excerpt(&row.cells.join(" "))
        );
    }
    Ok(())
}
