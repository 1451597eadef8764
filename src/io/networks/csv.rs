//! Segments, polygons and ellipses in CSV, as programs and spreadsheets write it.

use nalgebra::{Rotation3, Unit};

use super::header::{Column, foreign_unit};
use super::{Format, NetworkFile, points};
use crate::error::{Result, bail, ensure, excerpt, invalid};
use crate::geometry::{Bounds, Point, Polygon};
use crate::io::text;
use crate::network::Outline;
use crate::progress::Observer;

/// What follows `#` in a cell whose formula failed, which is no comment.
const SPREADSHEET_ERRORS: [&str; 8] = ["DIV/0!", "N/A", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!", "ERROR"];

/// A line that is not empty, without its empty trailing cells.
struct Row {
    line: usize,
    cells: Vec<String>,
    is_comment: bool,
}

impl Row {
    fn split(line: usize, text: &str, delimiter: u8) -> Option<Self> {
        let is_comment = |rest: &&str| !SPREADSHEET_ERRORS.iter().any(|error| rest.starts_with(error));
        let uncommented = text.trim_start().trim_start_matches('"').strip_prefix('#').filter(is_comment);
        let content = uncommented.unwrap_or_else(|| {
            if text.contains('"') {
                text
            } else {
                text.split_once(" #").filter(|(_, rest)| is_comment(rest)).map_or(text, |(data, _)| data)
            }
        });
        let mut cells: Vec<String> = if delimiter == b' ' {
            content.split_whitespace().map(String::from).collect()
        } else if content.contains('"') {
            let mut reader =
                csv::ReaderBuilder::new().has_headers(false).delimiter(delimiter).from_reader(content.as_bytes());
            reader.records().next()?.ok()?.iter().map(|cell| cell.trim().trim_matches('"').trim().into()).collect()
        } else {
            content.split(char::from(delimiter)).map(|cell| cell.trim().into()).collect()
        };
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Self { line, cells, is_comment: uncommented.is_some() })
    }

    fn numeric_cells(&self) -> usize {
        self.cells.iter().filter(|cell| text::number(&cell.replace(',', ".")).is_some()).count()
    }

    /// A row of data with a slip in it still counts, so that it gets an error and is not skipped.
    fn is_data(&self) -> bool {
        !self.is_comment && self.numeric_cells() >= 3
    }
}

/// The rows, split at the delimiter that makes the most of them data. A tie goes to the one that
/// cannot be a decimal mark.
fn rows(text: &str) -> Vec<Row> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.starts_with("sep=") && !line.starts_with("```"));
    let split = |delimiter: u8| lines.clone().filter_map(move |(number, line)| Row::split(number, line, delimiter));
    let score = |&delimiter: &u8| {
        let is_clean = |row: &Row| delimiter != b' ' || !row.cells.iter().any(|cell| cell.ends_with([',', ';']));
        split(delimiter).take(200).filter(|row| row.is_data() && is_clean(row)).count()
    };
    let mut rows: Vec<Row> = split(b", |\t;".iter().copied().max_by_key(score).unwrap_or(b',')).collect();
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin =
        rows.iter().filter(|row| !row.is_comment && row.cells.len() - indent(row) > 2).map(indent).min().unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin.min(indent(row)))));
    rows
}

/// Which columns hold what.
#[derive(Default)]
struct Layout {
    columns: Vec<Column>,
    /// The named columns of the geometry in their natural order; none if it goes by position.
    geometry: Vec<usize>,
    format: Format,
}

impl Layout {
    /// `None` if the row names nothing that we know.
    fn of_header(row: &Row, observer: &dyn Observer) -> Result<Option<Self>> {
        let mut columns: Vec<Column> = row.cells.iter().map(|name| Column::named(name)).collect();
        let ordered = |key: fn(&Column) -> Option<(usize, usize)>| {
            let mut found: Vec<_> =
                columns.iter().enumerate().filter_map(|(k, column)| Some((key(column)?, k))).collect();
            found.sort_unstable();
            found
        };
        let ellipse = ordered(|column| if let Column::Ellipse(place) = *column { Some((place, 0)) } else { None });
        let coordinates =
            ordered(|column| if let Column::Coordinate(point, axis) = *column { Some((point, axis)) } else { None });
        // A comment may mention a few names in passing.
        let known = columns.iter().filter(|&&column| column != Column::Unknown).count();
        if row.is_comment && (columns[0] == Column::Unknown || 2 * known <= columns.len()) {
            return Ok(None);
        }
        let (format, geometry) = match (ellipse.len(), coordinates.len()) {
            (9, _) => (Format::Ellipses, ellipse),
            (_, 3..) if coordinates.iter().any(|found| found.0.1 == 2) => (Format::Polygons, coordinates),
            (_, 4..) => (Format::Segments, coordinates),
            (3.., _) => (Format::Ellipses, Vec::new()),
            _ if columns.iter().any(|column| matches!(column, Column::Property(_))) && columns.len() >= 5 => {
                (Format::Auto, Vec::new())
            }
            _ => return Ok(None),
        };
        let (line, width) = (row.line, if format == Format::Polygons { 3 } else { 2 });
        let is_complete = |point: &[((usize, usize), usize)]| {
            point.iter().map(|found| found.0).eq((0..width).map(|axis| (point[0].0.0, axis)))
        };
        let is_regular = format == Format::Ellipses || geometry.chunks(width).all(is_complete);
        ensure!(
            is_regular,
            "line {line}: a coordinate column is missing or named twice; name them x0, y0, x1, y1, ..."
        );
        for (k, name) in row.cells.iter().enumerate() {
            let is_repeated = columns[..k].contains(&columns[k]);
            match (columns[k], foreign_unit(name)) {
                (Column::Property(_), _) if is_repeated => {
                    bail!("line {line}: two columns give `{}`; keep one", excerpt(name))
                }
                (Column::Property(_) | Column::Ellipse(5..8), Some(unit)) if !unit.starts_with("rad") => {
                    bail!(
                        "line {line}: `{}` is in {}, and units are not converted; convert the column",
                        excerpt(name),
                        excerpt(unit)
                    )
                }
                (Column::Name, _) if is_repeated => columns[k] = Column::Unknown,
                (Column::Unknown, _) if !geometry.is_empty() && !name.trim_matches(['.', '…']).is_empty() => {
                    observer.note(&format!("the network's column `{}` is not used", excerpt(name)));
                }
                _ => {}
            }
        }
        // A header such as `x0,y0,z0,x1,...` stands for rows of any length.
        let is_open = row.cells.last().is_some_and(|name| name.ends_with(['.', '…']));
        let geometry: Vec<usize> = geometry.into_iter().map(|found| found.1).collect();
        columns.truncate(geometry.iter().max().filter(|_| is_open).map_or(usize::MAX, |last| last + 1));
        Ok(Some(Self { columns, geometry, format }))
    }
}

struct Reader {
    layout: Layout,
    format: Format,
    has_decimal_commas: bool,
}

impl Reader {
    fn number(&self, cell: &str) -> Result<f64> {
        let shown = excerpt(cell);
        ensure!(!cell.is_empty(), "a cell is empty; fill in the number or delete the row");
        ensure!(
            !(self.has_decimal_commas && cell.contains('.')),
            "`{shown}` has a point, and the file has commas in its numbers; use one decimal mark and no thousands separators"
        );
        text::number(&cell.replace(',', ".")).ok_or_else(|| invalid!("`{shown}` is not a finite number; correct it"))
    }

    fn fracture(&self, row: &Row, count: usize) -> Result<Outline> {
        let Layout { columns, geometry, .. } = &self.layout;
        let cell = |k: usize| row.cells.get(k).map_or("", String::as_str);
        let is_positional = |k: &usize| {
            columns.get(*k).is_none_or(|c| geometry.is_empty() && !matches!(c, Column::Name | Column::Property(_)))
        };
        let mut cells: Vec<&str> =
            geometry.iter().copied().chain((0..row.cells.len()).filter(is_positional)).map(cell).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        let mut id = columns.iter().position(|&column| column == Column::Name).map(cell);
        if cells.len() == 5 && geometry.is_empty() && id.is_none() {
            id = Some(cells.remove(0));
        }
        let values = cells.iter().map(|cell| self.number(cell)).collect::<Result<Vec<f64>>>()?;
        let polygon = match (self.format, &values[..]) {
            (Format::Segments | Format::Auto, &[a, b, c, d]) => Polygon::new(points(&[a, b, 0.0, c, d, 0.0])),
            (Format::Ellipses, &[x, y, z, major, minor, angle, strike, dip, count]) => {
                ensure!(
                    major > 0.0 && minor > 0.0 && count.fract() == 0.0,
                    "an ellipse needs positive semi-axes and a whole number of points"
                );
                let strike = Unit::new_normalize(Point::new(strike.cos(), strike.sin(), 0.0));
                let turn =
                    Rotation3::from_axis_angle(&strike, dip) * Rotation3::from_axis_angle(&Point::z_axis(), angle);
                Polygon::ellipse(
                    Point::new(x, y, z),
                    [turn * Point::x() * major, turn * Point::y() * minor],
                    count as usize,
                )
            }
            (Format::Polygons | Format::Auto, _) if values.len() >= 9 && values.len() % 3 == 0 => {
                Polygon::new(points(&values))
            }
            _ => bail!(
                "there are {} coordinates; a segment is `id,x0,y0,x1,y1`, a polygon has x,y,z for each of 3 or more \
                 corners, an ellipse has 9 numbers, and other columns need a header",
                values.len()
            ),
        }?;
        let name = match id.filter(|id| !id.is_empty()) {
            None => format!("fracture_{}", count + 1),
            Some(id) => self.number(id).map_or(id.into(), |number| format!("fracture_{number}")),
        };
        let mut outline = Outline::new(name, polygon);
        for (k, column) in columns.iter().enumerate().filter(|(k, _)| !cell(*k).is_empty()) {
            if let Column::Property(property) = column {
                property.set(&mut outline, self.number(cell(k))?);
            }
        }
        Ok(outline)
    }

    /// Whether nine numbers could be an ellipse as well as a triangle.
    fn could_be_ellipse(&self, row: &Row) -> bool {
        let values: Vec<f64> = row.cells.iter().filter_map(|cell| self.number(cell).ok()).collect();
        matches!(values[..], [_, _, _, major, minor, a, b, c, count]
            if major >= minor && minor > 0.0 && a.abs().max(b.abs()).max(c.abs()) < 6.3 && count >= 4.0 && count.fract() == 0.0)
    }
}

pub fn read(text: &str, format: Format, observer: &dyn Observer) -> Result<NetworkFile> {
    let rows = rows(text);
    let data: Vec<&Row> = rows.iter().filter(|row| row.is_data()).collect();
    let has_decimal_comma = |cell: &String| cell.contains(',') && text::number(&cell.replace(',', ".")).is_some();
    let has_decimal_commas = data.iter().flat_map(|row| &row.cells).any(has_decimal_comma);
    let (mut reader, mut network) =
        (Reader { layout: Layout::default(), format, has_decimal_commas }, NetworkFile::default());
    let mut header: Option<&Row> = None;
    for row in &rows {
        let at = |error: crate::Error| error.at(format!("line {}", row.line));
        if !row.is_data() && network.outlines.is_empty() {
            ensure!(
                row.is_comment || row.numeric_cells() < 2 || row.cells.len() < 4,
                "line {}: some numbers are missing or mistyped",
                row.line
            );
            if let Some(layout) = Layout::of_header(row, observer)? {
                reader.format = if format == Format::Auto { layout.format } else { format };
                (reader.layout, header) = (layout, Some(row));
            }
            continue;
        }
        if row.is_comment || header.is_some_and(|header| header.cells == row.cells) {
            continue;
        }
        if ["total", "totals", "sum", "mean", "average"]
            .contains(&row.cells[0].trim_end_matches(':').to_lowercase().as_str())
        {
            observer.note(&format!("line {} of the network is a row of totals, and is left out", row.line));
            continue;
        }
        // The box is a first row of six numbers, or of four above a header.
        let is_above_header = || {
            rows.iter()
                .any(|next| next.line > row.line && data.get(1).is_some_and(|d| next.line < d.line) && !next.is_comment)
        };
        let is_box = match row.cells.len() {
            _ if row.line != data[0].line => false,
            6 => reader.format != Format::Segments && data.get(1).is_none_or(|next| next.cells.len() > 6),
            length => length == 4 && header.is_none() && is_above_header(),
        };
        if is_box {
            let corners = row.cells.iter().map(|cell| reader.number(cell)).collect::<Result<Vec<_>>>().map_err(at)?;
            let fault = || {
                invalid!(
                    "a first row of {} numbers is the box: its lower corner, then its upper one; if it is a fracture, add a header that names the columns",
                    corners.len()
                )
            };
            network.bounds = Some(Bounds::from_corners(&corners).ok_or_else(fault).map_err(at)?);
            continue;
        }
        let outline = reader.fracture(row, network.outlines.len()).map_err(at)?;
        let is_alike = network.outlines.first().is_none_or(|first| first.space() == outline.space());
        let first_row = data[usize::from(network.bounds.is_some()).min(data.len() - 1)];
        let is_as_wide = outline.space() == 3 || header.is_some() || row.cells.len() == first_row.cells.len();
        ensure!(
            is_alike && is_as_wide,
            "line {}: this row has another layout than line {}; a number is missing or extra",
            row.line,
            first_row.line
        );
        let is_numbered = |row: &Row| reader.number(&row.cells[0]).is_ok();
        ensure!(
            is_numbered(row) || !is_numbered(first_row) || row.cells[0].is_empty(),
            "line {}: it starts with text, and line {} with a number; delete it if it is no fracture",
            row.line,
            first_row.line
        );
        network.outlines.push(outline);
    }
    let fractures = &data[usize::from(network.bounds.is_some())..];
    ensure!(
        reader.format != Format::Auto
            || fractures.is_empty()
            || !fractures.iter().all(|row| reader.could_be_ellipse(row)),
        "rows of nine numbers may be ellipses or triangles; say which with --network-format (`network_format` in a \
         case) ellipses or polygons, or with a header"
    );
    Ok(network)
}
