//! Which columns of a table hold what, as its header says.

use super::Format;
use super::header::Column;
use super::reading::Reading;
use crate::error::{Result, bail, ensure};
use crate::io::coordinate_system::IN_DEGREES;
use crate::io::table::Row;
use crate::io::units::{self, AngleUnit};

/// What follows the centre in the row of an ellipse.
const ELLIPSE: [Column; 6] =
    [Column::SemiMajor, Column::SemiMinor, Column::AxisAngle, Column::Strike, Column::Dip, Column::PointCount];

/// The default is a table without a header.
#[derive(Default)]
pub struct Layout {
    pub columns: Vec<Column>,
    /// The columns of the shape, in the order that its format has without a header. Empty if they
    /// go by position.
    pub shape: Vec<usize>,
    pub format: Format,
    pub angle_unit: Option<AngleUnit>,
}

impl Layout {
    /// `None` if the row is no header that we know.
    pub fn of_header(row: &Row, reading: &Reading) -> Result<Option<Self>> {
        let columns: Vec<Column> = row.cells.iter().map(|name| reading.column(name)).collect();
        // A comment may mention a few names in passing.
        let known = columns.iter().filter(|&&column| column != Column::Unknown).count();
        if row.is_comment && (columns[0] == Column::Unknown || 2 * known <= columns.len()) {
            return Ok(None);
        }
        // A header such as `x0,y0,z0,x1,...` stands for rows of any length.
        let is_open = row.cells.last().is_some_and(|name| name.ends_with(['.', '…']));
        let mut layout = Self { columns, ..Self::default() };
        let Some((format, shape)) = layout.find_shape(is_open)? else { return Ok(None) };
        if format == Format::Points {
            if !matches!(reading.format(), Format::Auto | Format::Points) {
                return Ok(None);
            }
            layout.name_by_trace();
        }
        layout.format = format;
        layout.shape = shape;
        layout.check_columns(&row.cells, reading)?;
        if is_open && let Some(last) = layout.shape.iter().max() {
            layout.columns.truncate(last + 1);
        }
        Ok(Some(layout))
    }

    pub fn find(&self, wanted: Column) -> Option<usize> {
        self.columns.iter().position(|&column| column == wanted)
    }

    fn count(&self, test: impl Fn(&Column) -> bool) -> usize {
        self.columns.iter().filter(|column| test(column)).count()
    }

    /// The three columns of a centre and then these, if there are all of them.
    fn centre_and(&self, others: &[Column]) -> Option<Vec<usize>> {
        let centre = (0..3).map(|axis| self.find(Column::Centre { axis }).or(self.find(Column::Position { axis })));
        centre.chain(others.iter().map(|&column| self.find(column))).collect()
    }

    fn find_shape(&self, is_open: bool) -> Result<Option<(Format, Vec<usize>)>> {
        if let Some(shape) = self.centre_and(&ELLIPSE) {
            return Ok(Some((Format::Ellipses, shape)));
        }
        if let Some(found) = self.find_corners(is_open)? {
            return Ok(Some(found));
        }
        if self.centre_and(&[Column::Radius]).is_some() {
            let Some(mut shape) = self.centre_and(&[Column::Radius, Column::Dip, Column::DipDirection]) else {
                bail!("discs need the columns x, y, z, radius, dip and dip_direction; add or rename the missing ones");
            };
            shape.extend(self.find(Column::PointCount));
            return Ok(Some((Format::Discs, shape)));
        }
        if self.count(|column| ELLIPSE.contains(column) || matches!(column, Column::Centre { .. })) >= 3 {
            return Ok(Some((Format::Ellipses, Vec::new())));
        }
        if let Some(shape) = self.find_position().filter(|_| !is_open) {
            return Ok(Some((Format::Points, shape)));
        }
        ensure!(self.find(Column::Longitude).is_none() || self.find(Column::Latitude).is_none(), "{IN_DEGREES}");
        let has_property = self.count(|column| matches!(column, Column::Property(_))) > 0;
        Ok((has_property && self.columns.len() >= 5).then_some((Format::Auto, Vec::new())))
    }

    /// Columns such as `x0,y0,x1,y1`.
    fn find_corners(&self, is_open: bool) -> Result<Option<(Format, Vec<usize>)>> {
        let mut corners = Vec::new();
        for (index, column) in self.columns.iter().enumerate() {
            if let Column::Corner { point, axis } = *column {
                corners.push((point, axis, index));
            }
        }
        corners.sort_unstable();
        let has_z = corners.iter().any(|&(_, axis, _)| axis == 2);
        let format = match corners.len() {
            3.. if has_z => Format::Polygons,
            4 if !is_open => Format::Segments,
            4.. => Format::Traces,
            _ => return Ok(None),
        };
        let dimension = if has_z { 3 } else { 2 };
        for corner in corners.chunks(dimension) {
            let found = corner.iter().map(|&(point, axis, _)| (point, axis));
            let expected = (0..dimension).map(|axis| (corner[0].0, axis));
            ensure!(found.eq(expected), "a coordinate column is missing or named twice; name them x0, y0, x1, y1, ...");
        }
        Ok(Some((format, corners.into_iter().map(|(_, _, index)| index).collect())))
    }

    /// The columns `x,y` or `x,y,z` of a table that has an id and one point in each row.
    fn find_position(&self) -> Option<Vec<usize>> {
        self.find(Column::Name).or(self.find(Column::Trace))?;
        if self.count(|column| matches!(column, Column::Corner { .. })) > 0 {
            return None;
        }
        let mut shape = vec![self.find(Column::Position { axis: 0 })?, self.find(Column::Position { axis: 1 })?];
        shape.extend(self.find(Column::Position { axis: 2 }));
        (self.count(|column| matches!(column, Column::Position { .. })) == shape.len()).then_some(shape)
    }

    /// Beside a column `trace`, a column `id` numbers the points.
    fn name_by_trace(&mut self) {
        let Some(trace) = self.find(Column::Trace) else { return };
        for column in self.columns.iter_mut().filter(|column| **column == Column::Name) {
            *column = Column::Unknown;
        }
        self.columns[trace] = Column::Name;
    }

    /// Checks for repeated columns, and reads the units.
    pub fn check_columns(&mut self, names: &[String], reading: &Reading) -> Result<()> {
        let has_angles = matches!(self.format, Format::Ellipses | Format::Discs);
        for (index, name) in names.iter().enumerate() {
            let column = self.columns[index];
            let is_repeated = column.is_attribute() && self.find(column) != Some(index);
            match column {
                Column::Property(property) if is_repeated => return Err(property.given_twice(name)),
                Column::Property(property) => reading.check_unit(property, name, false)?,
                Column::Name if is_repeated => self.columns[index] = Column::Unknown,
                _ if column.is_angle() && has_angles => {
                    if let Some(unit) = units::of_angle(name)? {
                        let first = *self.angle_unit.get_or_insert(unit);
                        ensure!(first == unit, "some angles are in degrees and some in radians; convert them to one");
                    }
                }
                _ => {}
            }
        }
        let mut lengths = names.iter().zip(&self.columns).filter(|(_, column)| column.is_length());
        if let Some(doubt) = lengths.find_map(|(name, _)| units::doubt_of_length(name)) {
            reading.warning(&doubt);
        }
        Ok(())
    }

    /// The names in the header that nothing is read from.
    pub fn unused<'a>(&self, header: &'a Row) -> Vec<&'a str> {
        let mut is_used: Vec<bool> = self.columns.iter().map(|c| c.is_attribute() || self.shape.is_empty()).collect();
        for &index in &self.shape {
            is_used[index] = true;
        }
        let names = header.cells.iter().zip(is_used).filter(|(name, is_used)| !is_used && !name.is_empty());
        names.map(|(name, _)| name.as_str()).collect()
    }

    /// The cells of a row that give its shape: the named ones, then those that go by position.
    pub fn shape_cells<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let mut cells: Vec<&str> = self.shape.iter().map(|&index| row.cell(index)).collect();
        for (index, cell) in row.cells.iter().enumerate() {
            let goes_by_position = match self.columns.get(index) {
                Some(column) => self.shape.is_empty() && !column.is_attribute(),
                None => true,
            };
            if goes_by_position {
                cells.push(cell);
            }
        }
        while cells.last() == Some(&"") {
            cells.pop();
        }
        cells
    }
}
