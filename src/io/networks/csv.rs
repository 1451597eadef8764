//! Tables of numbers: segments, traces, polygons, discs and ellipses.
//!
//! A table has titles, comments, a header and a box, all optional, above the rows of its fractures.

use std::collections::HashMap;

use super::ellipses::{self, EllipseRow};
use super::header::Column;
use super::layout::Layout;
use super::reading::{Reading, SAY_FORMAT, Tally, at_line, fracture_name, points};
use super::traces::{self, NO_LENGTH};
use super::{Format, NetworkFile};
use crate::error::{Error, Result, bail, ensure, excerpt, invalid};
use crate::geometry::Ellipse;
use crate::geometry::{Bounds, Point, Polygon};
use crate::io::coordinate_system::CoordinateSystem;
use crate::io::number;
use crate::io::table::{self, Notation, Row};
use crate::io::units::AngleUnit;
use crate::network::Outline;

/// A row with this many numbers is data, even with a slip in it: it gets an error and is not skipped.
const LEAST_NUMBERS: usize = 3;

pub fn read(text: &str, reading: &Reading) -> Result<NetworkFile> {
    let delimiter = table::delimiter(text, |row| row.has_numbers(LEAST_NUMBERS))
        .or_else(|| table::delimiter(text, |row| row.has_numbers(2)));
    let rows = table::rows(text, delimiter.unwrap_or(b','));
    let table = CsvTable::arrange(&rows, reading)?;
    if table.body.is_empty() {
        return Ok(NetworkFile::default());
    }
    let format = match table.stated_format() {
        Format::Auto => table.guess_format()?,
        stated => stated,
    };
    table.require_like_rows(format)?;
    let outlines = if format == Format::Points { table.join_points()? } else { table.fracture_of_each_row(format)? };
    match format {
        Format::Points | Format::Traces if outlines.first().is_some_and(|first| first.space() == 2) => {
            traces::require_lengths(&outlines, &CoordinateSystem::Unstated, reading)?;
        }
        // A single short segment is no evidence.
        Format::Segments if outlines.len() > 2 && traces::look_geographic(&outlines) => {
            traces::note_geographic_look(&outlines, reading);
        }
        _ => {}
    }
    Ok(NetworkFile { outlines, bounds: table.bounds })
}

struct CsvTable<'a> {
    reading: &'a Reading<'a>,
    notation: Notation,
    header: Option<&'a Row>,
    layout: Layout,
    bounds: Option<Bounds>,
    /// The rows of the fractures.
    body: Vec<&'a Row>,
}

/// Finding the parts of a table.
impl<'a> CsvTable<'a> {
    fn arrange(rows: &'a [Row], reading: &'a Reading) -> Result<Self> {
        let notation = Notation::of(rows.iter().filter(|row| row.has_numbers(2)).flat_map(|row| &row.cells));
        let mut table =
            Self { reading, notation, header: None, layout: Layout::default(), bounds: None, body: Vec::new() };
        let mut rest = table.read_headings(rows)?;
        if let [first, after @ ..] = rest
            && table.is_box(first, after)
        {
            table.bounds = Some(table.read_box(first).map_err(at_line(first.line))?);
            rest = table.read_headings(after)?;
        }
        let mut totals = Tally::default();
        for row in rest {
            if row.is_totals() && !row.is_comment {
                totals.add(format_args!("line {}", row.line));
            } else if !row.is_comment && table.header.is_none_or(|header| header.cells != row.cells) {
                table.body.push(row);
            }
        }
        totals.note("left out for holding totals", "row", reading);
        if let Some(header) = table.header {
            reading.note_unused_columns(&table.layout.unused(header));
        }
        Ok(table)
    }

    /// The format that the user or the header names.
    fn stated_format(&self) -> Format {
        match self.reading.format() {
            Format::Auto => self.layout.format,
            named => named,
        }
    }

    /// Reads titles, comments and the header, and returns the rows from the first one of data.
    fn read_headings(&mut self, rows: &'a [Row]) -> Result<&'a [Row]> {
        let data_width = rows.iter().find(|row| row.has_numbers(LEAST_NUMBERS)).map_or(4, |row| row.cells.len());
        for (index, row) in rows.iter().enumerate() {
            let least_numbers = match self.stated_format() {
                Format::Points if self.header.is_some() => 1,
                Format::Points => 2,
                _ => LEAST_NUMBERS,
            };
            if row.has_numbers(least_numbers) {
                return Ok(&rows[index..]);
            }
            let is_damaged_data = row.has_numbers(2) && row.cells.len() >= data_width.min(4);
            ensure!(!is_damaged_data, "line {}: some numbers are missing or mistyped", row.line);
            if let Some(layout) = Layout::of_header(row, self.reading).map_err(at_line(row.line))? {
                self.layout = layout;
                self.header = Some(row);
            }
            let is_header = self.header.is_some_and(|header| header.line == row.line);
            let units = if is_header { rows[..index].last() } else { Some(row) };
            if let Some(names) = self.header.zip(units).and_then(|(header, units)| header.with_units_in(units)) {
                self.layout.check_columns(&names, self.reading).map_err(at_line(row.line))?;
            }
        }
        Ok(&[])
    }

    /// The box is a first row of four or six numbers above a header, or of six above longer rows in 3D.
    fn is_box(&self, first: &Row, after: &[Row]) -> bool {
        let width = first.cells.len();
        let mut later_data = after.iter().filter(|row| row.has_numbers(LEAST_NUMBERS));
        let next_row = after.iter().find(|row| !row.is_comment);
        let is_above_header = self.header.is_none() && next_row.is_some_and(|row| !row.has_numbers(2));
        if matches!(width, 4 | 6) && is_above_header && later_data.clone().next().is_some() {
            return true;
        }
        let may_be_3d = match self.stated_format() {
            Format::Auto => !are_traces(&Vec::from_iter(later_data.clone().chain([first]).map(|row| row.cells.len()))),
            Format::Polygons | Format::Ellipses | Format::EllipsesDegrees | Format::EllipsesRadians => true,
            _ => false,
        };
        width == 6 && may_be_3d && later_data.next().is_some_and(|next| next.cells.len() > 6)
    }

    fn read_box(&self, row: &Row) -> Result<Bounds> {
        Bounds::from_corners(&self.notation.numbers(&row.cells)?).ok_or_else(|| {
            invalid!(
                "a first row of {} numbers is the box: its lower corner, then its upper one; if it is a fracture, \
                 add a header that names the columns, or name the format with {SAY_FORMAT}",
                row.cells.len()
            )
        })
    }

    /// The format that the lengths of the rows show.
    fn guess_format(&self) -> Result<Format> {
        let widths: Vec<usize> = self.body.iter().map(|row| self.layout.shape_cells(row).len()).collect();
        let is_even = widths.iter().all(|&width| width == widths[0]);
        if self.bounds.is_none_or(|bounds| bounds.dimension() == 2) && are_traces(&widths) {
            return Ok(Format::Traces);
        }
        Ok(match widths[0] {
            3 => Format::Points,
            4 | 5 => Format::Segments,
            width @ (6 | 8 | 10) if is_even && self.bounds.is_none() => {
                let discs = if width == 6 { "`discs` for x,y,z,radius,dip,dip_direction or " } else { "" };
                bail!(
                    "rows of {width} numbers can mean several things; add a header that names the columns, or say \
                     {SAY_FORMAT} {discs}`traces` for x0,y0,x1,y1,x2,..."
                )
            }
            9 if is_even && ellipses::are_ellipses(&self.ellipses()?, self.reading)? => Format::Ellipses,
            _ => Format::Polygons,
        })
    }

    /// Refuses a row that has lost a number, or that is a spreadsheet's summary.
    fn require_like_rows(&self, format: Format) -> Result<()> {
        let first = self.body[0];
        let has_fixed_width =
            self.header.is_none() && matches!(format, Format::Segments | Format::Points | Format::Discs);
        // Text in place of a coordinate gets its own message, and so does a stray id among points.
        // The first cell is an id if the header gives it to neither the shape nor the group. Without a header,
        // it is one if it is left over from pairs of coordinates.
        let starts_with_label = match self.layout.columns.first() {
            _ if format == Format::Points => false,
            Some(&column) => column != Column::Group && !self.layout.shape.contains(&0),
            None => first.cells.len() % 2 == 1 && format != Format::Polygons,
        };
        let is_numbered = |row: &Row| number::finite_with_either_mark(&row.cells[0]).is_some();
        for row in &self.body {
            ensure!(
                !has_fixed_width || row.cells.len() == first.cells.len(),
                "line {}: this row has another layout than line {}; a number is missing or extra",
                row.line,
                first.line
            );
            let is_summary = starts_with_label && is_numbered(first) && !is_numbered(row) && !row.cells[0].is_empty();
            ensure!(
                !is_summary,
                "line {}: it starts with text, and line {} with a number; delete it if it is no fracture",
                row.line,
                first.line
            );
        }
        Ok(())
    }
}

/// Whether rows of these lengths are traces `x0,y0,x1,y1,...`. Rows that all have one length may be
/// anything, and so may polygons of which one has lost a number.
fn are_traces(widths: &[usize]) -> bool {
    let are_pairs = widths.iter().all(|&width| width >= 4 && width % 2 == 0);
    let vary = widths.iter().any(|&width| width != widths[0]);
    let no_polygons = widths.iter().filter(|&&width| width % 3 != 0).count();
    are_pairs && vary && (no_polygons >= 2 || widths.contains(&4))
}

/// Making fractures of the rows.
impl CsvTable<'_> {
    /// A row's id, if it has one, and the numbers of its shape.
    fn id_and_numbers<'r>(&self, row: &'r Row, format: Format) -> Result<(Option<&'r str>, Vec<f64>)> {
        let mut cells = self.layout.shape_cells(row);
        let mut id = self.layout.find(Column::Name).map(|column| row.cell(column));
        let starts_with_id = match format {
            Format::Segments => cells.len() == 5,
            Format::Traces => self.layout.shape_cells(self.body[0]).len() % 2 == 1,
            Format::Points => true,
            _ => false,
        };
        if starts_with_id && id.is_none() && self.layout.shape.is_empty() && !cells.is_empty() {
            id = Some(cells.remove(0));
        }
        Ok((id, self.notation.numbers(&cells).map_err(at_line(row.line))?))
    }

    fn ellipses(&self) -> Result<Vec<EllipseRow>> {
        let mut ellipses = Vec::new();
        for row in &self.body {
            let (_, values) = self.id_and_numbers(row, Format::Ellipses)?;
            ellipses.push(EllipseRow::of_row(&values).ok_or_else(|| at_line(row.line)(miscount(&values)))?);
        }
        Ok(ellipses)
    }

    fn angle_unit(&self, format: Format) -> Result<AngleUnit> {
        match (format, self.layout.angle_unit) {
            (Format::EllipsesDegrees, _) => Ok(AngleUnit::Degrees),
            (Format::EllipsesRadians, _) => Ok(AngleUnit::Radians),
            (_, Some(unit)) => Ok(unit),
            (Format::Ellipses, None) => ellipses::guess_angle_unit(&self.ellipses()?, self.reading),
            _ => Ok(AngleUnit::Degrees),
        }
    }

    fn fracture_of_each_row(&self, format: Format) -> Result<Vec<Outline>> {
        let unit = self.angle_unit(format)?;
        let mut outlines = Vec::new();
        let mut without_length = Tally::default();
        for (index, row) in self.body.iter().enumerate() {
            let (id, values) = self.id_and_numbers(row, format)?;
            let (ellipse, pieces) = shape(&values, format, unit).map_err(at_line(row.line))?;
            if pieces.is_empty() {
                without_length.add(format_args!("line {}", row.line));
                continue;
            }
            let mut outline = Outline { ellipse, ..Outline::of_pieces(fracture_name(id, index), pieces) };
            self.apply_attributes(row, &mut outline)?;
            outlines.push(outline);
        }
        without_length.note(NO_LENGTH, "trace", self.reading);
        Ok(outlines)
    }

    fn apply_attributes(&self, row: &Row, outline: &mut Outline) -> Result<()> {
        for (column, cell) in self.layout.columns.iter().zip(&row.cells) {
            column.apply(cell, |cell| self.notation.number(cell), outline).map_err(at_line(row.line))?;
        }
        Ok(())
    }

    /// The rows of each id, in the order of the file.
    fn chains(&self) -> Result<Vec<Chain<'_>>> {
        let dimension = self.layout.shape.len().max(2);
        let mut chains: Vec<Chain> = Vec::new();
        let mut index_of = HashMap::new();
        let mut previous = None;
        let mut resumed = Tally::default();
        for &row in &self.body {
            let (id, values) = self.id_and_numbers(row, Format::Points)?;
            let id = id.unwrap_or_default();
            ensure!(values.len() == dimension && !id.is_empty(), "line {}: expected an id and one point", row.line);
            let number = number::finite_with_either_mark(id);
            let is_label = self.header.is_some() || number.is_none_or(|id| id.fract() == 0.0);
            ensure!(is_label, "line {}: rows of three numbers are `id,x,y`, and {id} is no id; add a header", row.line);
            let name = fracture_name(Some(id), 0);
            let index = *index_of.entry(name.clone()).or_insert(chains.len());
            if index == chains.len() {
                chains.push(Chain { name, is_numbered: number.is_some(), rows: Vec::new(), points: Vec::new() });
            } else if previous != Some(index) {
                resumed.add(format_args!("line {}", row.line));
            }
            previous = Some(index);
            chains[index].rows.push(row);
            chains[index].points.push(Point::new(values[0], values[1], values.get(2).copied().unwrap_or(0.0)));
        }
        resumed.note("joined to an earlier trace of the same id, though other rows lie between", "row", self.reading);
        Ok(chains)
    }

    /// A fracture for each id: a trace, or a polygon if the table has a z that varies.
    fn join_points(&self) -> Result<Vec<Outline>> {
        let chains = self.chains()?;
        let level = chains[0].points[0].z;
        let is_3d = chains.iter().flat_map(|chain| &chain.points).any(|point| point.z != level);
        if is_3d {
            self.reading.note("the network has a column z, so the points of each id are the corners of a polygon");
        }
        let mut outlines = Vec::new();
        let mut without_length = Tally::default();
        let has_numbered = chains.iter().any(|chain| chain.is_numbered);
        for Chain { name, is_numbered, rows, points } in chains {
            let line = rows[0].line;
            let pieces = if is_3d { polygon_of_points(points) } else { traces::segments(&points) };
            let pieces = pieces.map_err(at_line(line))?;
            if pieces.is_empty() {
                ensure!(
                    is_numbered || !has_numbered,
                    "line {line}: `{}` is the id of a single point, and other ids are numbers; correct it",
                    excerpt(&name)
                );
                without_length.add(format_args!("line {line}"));
                continue;
            }
            let mut outline = Outline::of_pieces(name, pieces);
            for row in rows {
                let known = outline.groups.len();
                self.apply_attributes(row, &mut outline)?;
                ensure!(
                    known == 0 || outline.groups.len() == known,
                    "line {}: the group of `{}` is another than in line {line}; keep one",
                    row.line,
                    excerpt(&outline.name)
                );
            }
            outlines.push(outline);
        }
        ensure!(!outlines.is_empty(), "no id has two points; the rows `id,x,y` of one trace must share their id");
        without_length.note(NO_LENGTH, "trace", self.reading);
        Ok(outlines)
    }
}

/// The points that share an id.
struct Chain<'a> {
    name: String,
    is_numbered: bool,
    rows: Vec<&'a Row>,
    points: Vec<Point>,
}

fn polygon_of_points(corners: Vec<Point>) -> Result<Vec<Polygon>> {
    const CURE: &str = "if these are traces on a map, remove the column z";
    ensure!(corners.len() >= 3, "a polygon needs three corners; {CURE}");
    Ok(vec![Polygon::new(corners).map_err(|error| invalid!("{error}; {CURE}"))?])
}

fn miscount(values: &[f64]) -> Error {
    invalid!(
        "there are {} coordinates; a segment is `id,x0,y0,x1,y1`, a polygon has x,y,z for each of 3 or more corners, \
         an ellipse has 9 numbers, and other columns need a header; for a trace in each row, say {SAY_FORMAT} traces",
        values.len()
    )
}

/// The shape in one row, with the ellipse that it stands for if it is round. A trace without length has no pieces.
fn shape(values: &[f64], format: Format, unit: AngleUnit) -> Result<(Option<Ellipse>, Vec<Polygon>)> {
    let (ellipse, polygon) = match format {
        Format::Discs => ellipses::disc(values, unit)?,
        Format::Ellipses | Format::EllipsesDegrees | Format::EllipsesRadians => {
            EllipseRow::of_row(values).ok_or_else(|| miscount(values))?.polygon(unit)?
        }
        _ => return Ok((None, straight_pieces(values, format)?)),
    };
    Ok((Some(ellipse), vec![polygon]))
}

fn straight_pieces(values: &[f64], format: Format) -> Result<Vec<Polygon>> {
    let count = values.len();
    let trace = || traces::segments(&Vec::from_iter(values.chunks(2).map(|xy| Point::new(xy[0], xy[1], 0.0))));
    match format {
        Format::Segments if count == 4 => trace(),
        Format::Traces if count >= 4 && count.is_multiple_of(2) => trace(),
        Format::Traces => bail!("there are {count} coordinates; a trace has x and y for each of 2 or more points"),
        Format::Polygons if count >= 9 && count.is_multiple_of(3) => match Polygon::new(points(values)) {
            Err(error) if count.is_multiple_of(2) => {
                bail!("{error}. If each row is a 2D trace, say {SAY_FORMAT} traces")
            }
            polygon => Ok(vec![polygon?]),
        },
        _ => Err(miscount(values)),
    }
}
