//! Splits text into rows and cells, as programs and spreadsheets write them.

use std::borrow::Cow;
use std::io::{Cursor, SeekFrom};
use std::iter::Enumerate;
use std::str::Lines;

use crate::error::{Result, ensure, excerpt};
use crate::io::{number, units};

/// What follows `#` in a cell whose formula failed, which is no comment.
const SPREADSHEET_ERRORS: [&str; 8] = ["DIV/0!", "N/A", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!", "ERROR"];
/// A tie goes to the later one, so to one that cannot be a decimal mark.
const DELIMITERS: [u8; 5] = *b", |\t;";
/// The rows from which the delimiter is told.
const SAMPLE: usize = 200;
/// A quote that is not closed within so many lines is a stray one.
const LINES_IN_CELL: usize = 20;

/// A line that is not empty, without its empty trailing cells.
pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
    pub is_comment: bool,
    /// Whether only spaces part its cells, so that none can be empty.
    pub is_spaced: bool,
}

fn is_remark(after_hash: &str) -> bool {
    !SPREADSHEET_ERRORS.iter().any(|error| after_hash.starts_with(error))
}

fn without_trailing_remark(line: &str) -> &str {
    match line.split_once(" #") {
        Some((data, rest)) if is_remark(rest) && !line.contains('"') => data,
        _ => line,
    }
}

/// The cells of a line without delimiters. A unit in brackets stays with the name before it, as in `aperture (mm)`.
fn words_of(line: &str) -> Vec<String> {
    let is_name = |word: &str| word.starts_with(char::is_alphabetic) && !word.ends_with([')', ']']);
    let mut words: Vec<String> = Vec::new();
    for word in line.split_whitespace() {
        match words.last_mut() {
            Some(name) if is_name(name) && word.starts_with(['(', '[']) && word.ends_with([')', ']']) => *name += word,
            _ => words.push(word.into()),
        }
    }
    words
}

/// Splits lines at one delimiter.
struct Splitter {
    delimiter: u8,
    /// It is kept, since building one takes longer than reading a line.
    reader: csv::Reader<Cursor<String>>,
}

impl Splitter {
    fn new(delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter);
        Self { delimiter, reader: builder.from_reader(Cursor::default()) }
    }

    fn cells(&mut self, content: &str) -> Option<Vec<String>> {
        if self.delimiter == b' ' {
            return Some(words_of(content));
        }
        Some(self.record(content.into())?.iter().map(|cell| cell.trim().trim_matches('"').trim().into()).collect())
    }

    fn record(&mut self, content: String) -> Option<csv::StringRecord> {
        *self.reader.get_mut() = Cursor::new(content);
        self.reader.seek_raw(SeekFrom::Start(0), csv::Position::new()).ok()?;
        self.reader.records().next()?.ok()
    }

    /// Whether a line ends inside a quoted cell, which then takes in the line's end.
    fn leaves_cell_open(&mut self, line: &str) -> bool {
        let may_be_open = self.delimiter != b' ' && line.contains('"') && !line.starts_with('#');
        may_be_open && self.record(format!("{line}\n")).is_some_and(|record| record.as_slice().ends_with('\n'))
    }
}

impl Row {
    fn split(line: usize, text: &str, splitter: &mut Splitter) -> Option<Self> {
        let comment = text.trim_start().trim_start_matches('"').strip_prefix('#').filter(|rest| is_remark(rest));
        let mut cells = splitter.cells(comment.unwrap_or_else(|| without_trailing_remark(text)))?;
        let last = cells.iter().rposition(|cell| !cell.is_empty())?;
        cells.truncate(last + 1);
        Some(Self { line, cells, is_comment: comment.is_some(), is_spaced: splitter.delimiter == b' ' })
    }

    /// Empty past the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// Whether it is no comment and has at least `count` numbers.
    pub fn has_numbers(&self, count: usize) -> bool {
        let numbers = self.cells.iter().filter(|cell| number::finite_with_either_mark(cell).is_some());
        !self.is_comment && numbers.take(count).count() == count
    }

    pub fn is_totals(&self) -> bool {
        let first = self.cells[0].trim_end_matches(':');
        ["total", "totals", "sum", "mean", "average"].iter().any(|word| first.eq_ignore_ascii_case(word))
    }

    /// For a header: its names with the units of the row above or below in brackets, if that is mostly a row of units.
    pub fn with_units_in(&self, other: &Self) -> Option<Vec<String>> {
        let mut names = self.cells.clone();
        let mut others = other.cells.iter().filter(|cell| !["", "-"].contains(&cell.as_str())).count();
        let mut unit_count = 0;
        for (name, cell) in names.iter_mut().zip(&other.cells) {
            let unit = cell.trim_matches(['(', ')', '[', ']']);
            if units::is_one(unit) {
                *name += &format!(" ({unit})");
                unit_count += 1;
                others -= 1;
            }
        }
        (unit_count > others).then_some(names)
    }

    fn indent(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_empty()).count()
    }
}

/// How many of the `next` lines belong to a quoted cell with line breaks that starts in `line`.
fn continuation<'a>(line: &str, next: impl Iterator<Item = &'a str>, splitter: &mut Splitter) -> usize {
    if !splitter.leaves_cell_open(line) {
        return 0;
    }
    for (count, line) in (1..=LINES_IN_CELL).zip(next) {
        if let Some((_, after)) = line.replace("\"\"", "").split_once('"') {
            let closes_cell = after.bytes().next().is_none_or(|byte| byte == splitter.delimiter);
            return if closes_cell { count } else { 0 };
        }
    }
    0
}

/// The next row that is not empty.
fn next_row(lines: &mut Enumerate<Lines>, splitter: &mut Splitter) -> Option<Row> {
    loop {
        let (index, first) = lines.next()?;
        if first.starts_with("sep=") || first.starts_with("```") {
            continue;
        }
        let more = continuation(first, lines.clone().map(|(_, line)| line), splitter);
        let mut line = Cow::from(first);
        for (_, next) in lines.by_ref().take(more) {
            line.to_mut().extend([" ", next]);
        }
        if let Some(row) = Row::split(index + 1, &line, splitter) {
            return Some(row);
        }
    }
}

fn rows_at(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut lines = text.lines().enumerate();
    let mut splitter = Splitter::new(delimiter);
    std::iter::from_fn(move || next_row(&mut lines, &mut splitter))
}

/// The delimiter that makes the most rows data, if any makes some.
pub fn delimiter(text: &str, is_data: impl Fn(&Row) -> bool) -> Option<u8> {
    let mut best = None;
    let mut most = 1;
    for delimiter in DELIMITERS {
        // `1, 2, 3` is not split at its spaces.
        let is_clean = |row: &Row| delimiter != b' ' || !row.cells.iter().any(|cell| cell.ends_with([',', ';']));
        let count = rows_at(text, delimiter).take(SAMPLE).filter(|row| is_data(row) && is_clean(row)).count();
        if count >= most {
            best = Some(delimiter);
            most = count;
        }
    }
    best
}

/// The rows, without the empty columns at the left of a spreadsheet.
pub fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let mut rows: Vec<Row> = rows_at(text, delimiter).collect();
    let wide = rows.iter().filter(|row| !row.is_comment && row.cells.len() - row.indent() > 2);
    let margin = wide.map(Row::indent).min().unwrap_or(0);
    for row in &mut rows {
        row.cells.drain(..margin.min(row.indent()));
    }
    rows
}

/// How the numbers of a table are written.
#[derive(Clone, Copy)]
pub struct Notation {
    has_decimal_commas: bool,
}

impl Notation {
    pub fn of<'a>(cells: impl IntoIterator<Item = &'a String>) -> Self {
        Self {
            has_decimal_commas: cells
                .into_iter()
                .any(|cell| cell.contains(',') && number::finite_with_either_mark(cell).is_some()),
        }
    }

    pub fn number(self, cell: &str) -> Result<f64> {
        ensure!(!cell.is_empty(), "a cell is empty; fill in the number or delete the row");
        ensure!(
            !(self.has_decimal_commas && cell.contains('.')),
            "`{}` has a point, and the file has commas in its numbers; use one decimal mark and no thousands separators",
            excerpt(cell)
        );
        number::required_with_either_mark(cell)
    }

    pub fn numbers(self, cells: &[impl AsRef<str>]) -> Result<Vec<f64>> {
        cells.iter().map(|cell| self.number(cell.as_ref())).collect()
    }
}
