//! Values on a regular grid over the xy plane.

use std::ops::Range;

use super::heights::{on_map, slack_of};
use super::{Bounds, Point, show_on_map};
use crate::error::{Result, ensure};

/// A value for each cell of a grid.
#[derive(Debug, PartialEq)]
pub struct Raster {
    /// The centre of the south-western cell.
    pub first_centre: [f64; 2],
    pub cell_size: [f64; 2],
    pub counts: [usize; 2],
    /// Rows from south to north, each from west to east. NaN where there is no data.
    pub values: Vec<f64>,
}

impl Raster {
    /// The values as heights at the centres. Between centres they are bilinear, and so they go on to the grid's edge.
    pub fn height(&self, point: &Point) -> Result<f64> {
        let extent = self.extent();
        ensure!(
            extent.distance(&on_map(point)) <= slack_of(&extent),
            "{} is outside the grid, which spans {} to {}; shrink the box, or use a larger grid",
            show_on_map(point),
            show_on_map(&extent.min),
            show_on_map(&extent.max)
        );
        let mut height = 0.0;
        for (row, row_weight) in self.weights(1, point.y) {
            for (column, column_weight) in self.weights(0, point.x) {
                let weight = row_weight * column_weight;
                if weight != 0.0 {
                    height += weight * self.node(column, row)?.z;
                }
            }
        }
        Ok(height)
    }

    /// The centres over an area, with their heights. Those without data have a height of NaN.
    pub fn nodes_over(&self, area: &Bounds) -> Vec<Point> {
        let range = |axis: usize| {
            let first = self.steps_to(axis, area.min[axis]).ceil().max(0.0) as usize;
            let end = (self.steps_to(axis, area.max[axis]).floor() + 1.0).max(0.0) as usize;
            first..end.min(self.counts[axis])
        };
        let mut nodes = Vec::new();
        for row in range(1) {
            nodes.extend(range(0).map(|column| self.centre(column, row)));
        }
        nodes
    }

    /// The columns (axis 0) or rows (axis 1) whose cells reach between two coordinates.
    pub fn lines_meeting(&self, axis: usize, [low, high]: [f64; 2]) -> Range<usize> {
        let first = (self.steps_to(axis, low) + 0.5).floor().max(0.0) as usize;
        let end = (self.steps_to(axis, high) + 1.5).floor().max(0.0) as usize;
        first..end.min(self.counts[axis])
    }

    /// Exchanges north and south.
    pub fn reverse_rows(&mut self) {
        self.values.reverse();
        for row in self.values.chunks_mut(self.counts[0]) {
            row.reverse();
        }
    }

    /// The cells that meet an area, and one more all around. It has at least one cell.
    pub fn window(&self, area: &Bounds) -> Self {
        let [columns, rows] = [0, 1].map(|axis| {
            let lines = self.lines_meeting(axis, [area.min[axis], area.max[axis]]);
            let first = lines.start.saturating_sub(1).min(self.counts[axis] - 1);
            first..(lines.end + 1).clamp(first + 1, self.counts[axis])
        });
        let first = self.centre(columns.start, rows.start);
        let mut values = Vec::with_capacity(columns.len() * rows.len());
        for row in rows.clone() {
            values.extend(&self.values[row * self.counts[0]..][columns.clone()]);
        }
        Self { first_centre: [first.x, first.y], counts: [columns.len(), rows.len()], values, ..*self }
    }

    pub fn extent(&self) -> Bounds {
        let half_cell = Point::new(self.cell_size[0], self.cell_size[1], 0.0) / 2.0;
        let last = self.centre(self.counts[0] - 1, self.counts[1] - 1);
        Bounds { min: on_map(&self.centre(0, 0)) - half_cell, max: on_map(&last) + half_cell }
    }

    fn steps_to(&self, axis: usize, coordinate: f64) -> f64 {
        (coordinate - self.first_centre[axis]) / self.cell_size[axis]
    }

    /// The two rows or columns that a coordinate takes its value from, each with its weight.
    fn weights(&self, axis: usize, coordinate: f64) -> [(usize, f64); 2] {
        let last = self.counts[axis] - 1;
        let mut steps = self.steps_to(axis, coordinate);
        // At a centre, rounding must not bring in a neighbour, which may have no data.
        if (steps - steps.round()).abs() < 1e-7 {
            steps = steps.round();
        }
        let lower = (steps.max(0.0) as usize).min(last.saturating_sub(1));
        let share = steps - lower as f64;
        [(lower, 1.0 - share), (last.min(lower + 1), share)]
    }

    /// A cell's centre, with its value as z.
    pub fn centre(&self, column: usize, row: usize) -> Point {
        let x = self.first_centre[0] + column as f64 * self.cell_size[0];
        let y = self.first_centre[1] + row as f64 * self.cell_size[1];
        Point::new(x, y, self.values[row * self.counts[0] + column])
    }

    fn node(&self, column: usize, row: usize) -> Result<Point> {
        let node = self.centre(column, row);
        ensure!(
            !node.z.is_nan(),
            "the grid has no data (NODATA) at {}, in row {} and column {}; fill the gap, or keep the box a cell \
             away from it",
            show_on_map(&node),
            self.counts[1] - row,
            column + 1
        );
        Ok(node)
    }
}
