//! Heights over the xy plane that are given at points: on a regular grid, or at the corners of triangles.

use std::sync::Arc;

use super::{Bounds, BoxIndex, Point, Triangulation, nearest_on_triangle};
use crate::error::{Result, bail, ensure, rounded};

/// A place on the map, as text for a message.
pub fn show_on_map(point: &Point) -> String {
    format!("x = {}, y = {}", rounded(point.x, 10), rounded(point.y, 10))
}

/// How far outside its data a place may be: files often hold coordinates in single precision.
fn slack_of(bounds: &Bounds) -> f64 {
    1e-6 * bounds.longest_side() + f64::from(f32::EPSILON) * bounds.min.amax().max(bounds.max.amax())
}

fn on_map(point: &Point) -> Point {
    Point::new(point.x, point.y, 0.0)
}

/// Heights at the centres of a grid's cells. Between centres they are bilinear, and so they go on to the
/// grid's edge.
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

    fn extent(&self) -> Bounds {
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

    fn centre(&self, column: usize, row: usize) -> Point {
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

/// A triangulated surface that has one height over each place.
pub struct TriangulatedHeights {
    pub surface: Arc<Triangulation>,
    /// Of the triangles and of the points, as seen from above.
    triangles: BoxIndex,
    points: BoxIndex,
    extent: Bounds,
}

impl TriangulatedHeights {
    pub fn new(surface: Arc<Triangulation>) -> Self {
        let triangles = surface.all_triangles().map(|triangle| Bounds::of(triangle.iter().map(on_map)));
        let points = surface.points.iter().map(|point| Bounds::of([on_map(point)]));
        Self {
            triangles: BoxIndex::new(triangles.collect()),
            points: BoxIndex::new(points.collect()),
            extent: Bounds::of(surface.points.iter().map(on_map)),
            surface,
        }
    }

    pub fn height(&self, point: &Point) -> Result<f64> {
        let place = on_map(point);
        let slack = slack_of(&self.extent);
        let mut nearest: Option<(f64, f64)> = None;
        // The height of a triangle that has the place well inside.
        let mut certain: Option<f64> = None;
        for index in self.triangles.meeting(&Bounds::of([place]).grown(slack)) {
            let triangle = self.surface.triangle(self.surface.triangles[index]);
            let (weights, distance) = nearest_on_triangle(&place, &triangle.map(|corner| on_map(&corner)));
            let rise = |corner: usize| weights[corner] * (triangle[corner].z - triangle[0].z);
            let height = triangle[0].z + rise(1) + rise(2);
            if weights.iter().all(|&weight| weight > 1e-3)
                && let Some(other) = certain.replace(height).filter(|other| (other - height).abs() > slack)
            {
                bail!(
                    "the surface has two heights at {}, {} and {}; give one without folds or overhangs",
                    show_on_map(point),
                    rounded(other, 6),
                    rounded(height, 6)
                );
            }
            if distance <= nearest.map_or(slack, |nearest| nearest.1) {
                nearest = Some((height, distance));
            }
        }
        let Some((height, _)) = nearest else {
            bail!(
                "{} is outside the surface or in a hole of it. It spans {} to {}; shrink the box, or extend the \
                 surface",
                show_on_map(point),
                show_on_map(&self.extent.min),
                show_on_map(&self.extent.max)
            )
        };
        Ok(height)
    }

    /// The corners of triangles over an area of the xy plane.
    pub fn nodes_over(&self, area: &Bounds) -> Vec<Point> {
        self.points.meeting(area).into_iter().map(|index| self.surface.points[index]).collect()
    }
}
