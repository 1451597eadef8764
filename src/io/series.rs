//! A table of values in time: a schedule of rates or pressures, or what a gauge has measured.

use super::columns::{self, NamedTable};
use super::table::Row;
use super::units;
use crate::error::{Result, bail, ensure, excerpt};
use crate::limits;
use crate::progress::Observer;

const TIME: &[&str] = &["time", "t", "elapsed time", "elapsed", "seconds"];
/// The quantities that a column may be named for. One that is not wanted is never taken for another.
const QUANTITIES: [&str; 5] = ["rate", "inflow", "pressure", "head", "drawdown"];
/// The SI units of the time and of those quantities, in lower case.
const SI_UNITS: [&str; 13] =
    ["s", "sec", "seconds", "pa", "m", "masl", "m/s", "m2/s", "m²/s", "m^2/s", "m3/s", "m³/s", "m^3/s"];
/// Other units that follow a name without brackets, as in `time_min`.
const OTHER_UNITS: [&str; 22] = [
    "min", "minutes", "h", "hr", "hours", "d", "day", "days", "years", "kpa", "mpa", "bar", "psi", "ft", "cm", "l/s",
    "l/min", "lps", "lpm", "gpm", "m3/h", "m3/d",
];

pub struct Series {
    /// The one of the wanted quantities that the header names; `None` if it names none.
    pub quantity: Option<&'static str>,
    /// Times in order, each with its value. A time may come twice.
    pub rows: Vec<[f64; 2]>,
}

/// Under a header that names the time and one of the `wanted` quantities, other columns are passed over. Else there must
/// be two columns, of which the first is the time.
pub fn parse(text: &str, file: &str, wanted: &[&'static str], observer: &dyn Observer) -> Result<Series> {
    let rows = columns::rows_of(text);
    ensure!(!rows.is_empty(), "there are no rows of numbers; write a time and a value in each");
    ensure!(rows.len() <= limits::KNOTS, "there are more than the limit of {} rows; thin them", limits::KNOTS);
    let named = wanted.iter().find_map(|&name| Some((name, NamedTable::with_columns(&rows, &[TIME, &[name]])?)));
    let (quantity, names, data, numbers) = match named {
        Some((name, table)) => {
            let columns = table.columns(&[TIME, &[name]])?;
            let names = columns.iter().map(|&column| table.name(column).to_owned()).collect();
            let numbers = table.numbers(&columns)?;
            (Some(name), names, table.data, numbers)
        }
        None => {
            let (names, data) = two_columns(&rows, wanted)?;
            let numbers = columns::numbers_in(&data, &data.iter().map(|row| row.cells.clone()).collect::<Vec<_>>())?;
            (None, names, data, numbers)
        }
    };
    for (name, unit) in names.iter().filter_map(|name| Some((name, other_unit(name)?))) {
        observer.warning(&format!(
            "{file}: the column `{}` is in {}, and units are not converted; unless the whole case is in that unit, \
             convert the column to SI units",
            excerpt(name),
            excerpt(unit)
        ));
    }
    ensure!(!numbers.is_empty(), "there are no rows under the header; write a time and a value in each");
    for (row, pair) in data[1..].iter().zip(numbers.windows(2)) {
        let [earlier, time] = [pair[0][0], pair[1][0]];
        ensure!(earlier <= time, "line {}: the time {time} is before {earlier}; put the rows in order", row.line);
    }
    Ok(Series { quantity, rows: numbers.iter().map(|row| [row[0], row[1]]).collect() })
}

/// The names in the header, if there is one, and the rows.
fn two_columns<'a>(rows: &'a [Row], wanted: &[&str]) -> Result<(Vec<String>, Vec<&'a Row>)> {
    let cure = format!("name two columns `time` and `{}` in a header", wanted.join("` or `"));
    let headings = columns::headings(rows);
    let header = headings.last().filter(|row| row.cells.len() > 1 && (!row.is_comment || row.cells.len() == 2));
    if let Some(header) = header.filter(|row| !row.is_comment) {
        let table = NamedTable::with_columns(rows, &[TIME]);
        let starts_with_time = table.map(|table| table.column(TIME)).transpose()? == Some(Some(0));
        let is_other = QUANTITIES.iter().any(|name| header.cell(1).to_lowercase().contains(name));
        if !starts_with_time || is_other {
            bail!("line {}: `{}` is not what is wanted here; {cure}", header.line, excerpt(&header.cells.join(",")));
        }
    }
    let data: Vec<&Row> = rows[headings.len()..].iter().filter(|row| !row.is_comment && !row.is_totals()).collect();
    if let Some(row) = data.iter().find(|row| row.cells.len() != 2) {
        bail!("line {} has {} values; give each row a time and a value, or {cure}", row.line, row.cells.len());
    }
    Ok((header.map_or(Vec::new(), |row| row.cells.clone()), data))
}

/// The unit in a column's name, unless it is an SI unit.
fn other_unit(name: &str) -> Option<&str> {
    let is_among = |units: &[&str], unit: &str| units.contains(&unit.to_lowercase().replace('_', "/").as_str());
    match units::in_brackets(name) {
        Some(unit) => (!is_among(&SI_UNITS, unit)).then_some(unit),
        None => units::splits(name).map(|(_, unit)| unit).find(|unit| is_among(&OTHER_UNITS, unit)),
    }
}
