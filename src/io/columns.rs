//! Tables of numbers whose columns are found by name.

use super::table::{self, Notation, Row};
use super::units;
use crate::error::{Result, bail, excerpt};
use crate::progress::Observer;

/// The rows of a text that has two or more numbers in a row.
pub fn rows_of(text: &str) -> Vec<Row> {
    table::delimiter(text, |row| row.has_numbers(2)).map_or(Vec::new(), |delimiter| table::rows(text, delimiter))
}

/// The rows above the first one of numbers.
pub fn headings(rows: &[Row]) -> &[Row] {
    &rows[..rows.iter().position(|row| row.has_numbers(2)).unwrap_or(rows.len())]
}

/// The columns that have the first of these names that any has. A unit may follow a name, as in `X (m)`. So may
/// another word, as in `x_utm`, unless a column has a plain name.
fn columns_named(header: &Row, names: &[&str]) -> Vec<usize> {
    for ends in [&['(', '[', '/'][..], &[' ', '_', '(', '[']] {
        for name in names {
            let is_named = |column: &usize| {
                let start = header.cells[*column].split(ends).next().unwrap_or_default();
                start.trim().replace('_', " ").eq_ignore_ascii_case(name)
            };
            let columns: Vec<usize> = (0..header.cells.len()).filter(is_named).collect();
            if !columns.is_empty() {
                return columns;
            }
        }
    }
    Vec::new()
}

/// A header and the rows under it.
pub struct NamedTable<'a> {
    pub header: &'a Row,
    /// The header's names, with the units that a row under or above it gives.
    names: Vec<String>,
    pub data: Vec<&'a Row>,
}

impl<'a> NamedTable<'a> {
    /// Under the last heading that has all these columns, each by one of its names.
    pub fn with_columns(rows: &'a [Row], columns: &[&[&str]]) -> Option<Self> {
        let has_all = |row: &Row| columns.iter().all(|names| !columns_named(row, names).is_empty());
        let place = headings(rows).iter().rposition(has_all)?;
        let (header, mut rest) = (&rows[place], &rows[place + 1..]);
        let with_units = rest.first().and_then(|next| header.with_units_in(next));
        if with_units.is_some() {
            rest = &rest[1..];
        }
        let with_units = with_units.or_else(|| header.with_units_in(rows[..place].last()?));
        let data = rest.iter().filter(|row| !row.is_comment && !row.is_totals()).collect();
        Some(Self { header, names: with_units.unwrap_or_else(|| header.cells.clone()), data })
    }

    pub fn column(&self, names: &[&str]) -> Result<Option<usize>> {
        match columns_named(self.header, names)[..] {
            [first, second, ..] => {
                let [first, second] = [first, second].map(|column| excerpt(self.header.cell(column)));
                bail!("line {}: `{first}` and `{second}` could be the same coordinate; rename one", self.header.line)
            }
            ref only => Ok(only.first().copied()),
        }
    }

    /// Those of these columns that it has.
    pub fn columns(&self, wanted: &[&[&str]]) -> Result<Vec<usize>> {
        wanted.iter().filter_map(|names| self.column(names).transpose()).collect()
    }

    pub fn name(&self, column: usize) -> &str {
        &self.names[column]
    }

    /// Warns if any of these columns of lengths is not in metres.
    pub fn check_lengths(&self, columns: &[usize], file: &str, observer: &dyn Observer) {
        if let Some(doubt) = columns.iter().find_map(|&column| units::doubt_of_length(self.name(column))) {
            observer.warning(&format!("{file}: {doubt}"));
        }
    }

    /// The numbers in these columns, row by row.
    pub fn numbers(&self, columns: &[usize]) -> Result<Vec<Vec<f64>>> {
        let cells_of = |row: &&Row| columns.iter().map(|&column| row.cell(column).to_owned()).collect();
        numbers_in(&self.data, &self.data.iter().map(cells_of).collect::<Vec<_>>())
    }
}

/// The numbers in some `cells` of each row.
pub fn numbers_in(rows: &[&Row], cells: &[Vec<String>]) -> Result<Vec<Vec<f64>>> {
    let notation = Notation::of(cells.iter().flatten());
    let of_row = |(row, own): (&&Row, &Vec<String>)| {
        notation.numbers(own).map_err(|error| error.at(format!("line {}", row.line)))
    };
    rows.iter().zip(cells).map(of_row).collect()
}
