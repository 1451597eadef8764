//! A raster as a field: a map that is constant in each of its cells, and holds at every height.

use std::ops::Range;
use std::sync::{Arc, RwLock};

use super::mean;
use crate::expr::{Enclosure, Field, Medium, Variation, span};
use crate::geometry::{Bounds, Point, Raster, Simplex, show_on_map};

/// A place within this share of a cell's size from the line between two cells is on that line.
const ON_LINE: f64 = 1e-6;

/// A raster that several fields may share.
pub struct RasterMap {
    /// Its file, for messages.
    name: String,
    pub raster: Raster,
    /// The box of the mesh that is being solved on, once it is known.
    served: RwLock<Option<Bounds>>,
}

impl RasterMap {
    pub fn new(name: String, raster: Raster) -> Self {
        Self { name, raster, served: RwLock::default() }
    }

    /// Names the box of the mesh that is solved on. Its sides take the values inside it, where the raster goes on.
    pub fn serve(&self, bounds: Bounds) {
        if let Ok(mut served) = self.served.write() {
            *served = Some(bounds);
        }
    }

    /// The column (axis 0) or row (axis 1) that holds a coordinate, or the two that it is between.
    fn lines_at(&self, axis: usize, coordinate: f64) -> Range<usize> {
        let extent = self.raster.extent();
        let inside = coordinate.clamp(extent.min[axis], extent.max[axis]);
        if (inside - coordinate).abs() > extent.rounding() {
            return 0..0;
        }
        let slack = ON_LINE * self.raster.cell_size[axis] + extent.noise();
        let lines = self.raster.lines_meeting(axis, [inside - slack, inside + slack]);
        if lines.len() < 2 {
            return lines;
        }
        let domain = self.served.read().ok().and_then(|served| *served);
        match domain.filter(|domain| domain.extent()[axis] > domain.rounding()) {
            Some(domain) if inside <= domain.min[axis] + domain.rounding() => lines.end - 1..lines.end,
            Some(domain) if inside >= domain.max[axis] - domain.rounding() => lines.start..lines.start + 1,
            _ => lines,
        }
    }

    /// The centres of the cells that a place is in or on, each with its value as z.
    fn cells_at(&self, point: &Point) -> impl Iterator<Item = Point> {
        let [columns, rows] = [0, 1].map(|axis| self.lines_at(axis, point[axis]));
        rows.flat_map(move |row| columns.clone().map(move |column| self.raster.centre(column, row)))
    }
}

pub struct RasterField {
    pub name: String,
    pub map: Arc<RasterMap>,
}

impl std::fmt::Debug for RasterField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "RasterField({} from {})", self.name, self.map.name)
    }
}

impl Field for RasterField {
    fn name(&self) -> &str {
        &self.name
    }

    fn components(&self) -> usize {
        1
    }

    fn variation(&self) -> Variation {
        Variation::ByOtherElement
    }

    fn value(&self, point: &Point, _component: usize, _medium: Medium) -> f64 {
        let values = self.map.cells_at(point).map(|cell| cell.z);
        mean(values.filter(|value| !value.is_nan())).unwrap_or(f64::NAN)
    }

    fn enclose(&self, simplex: &Simplex, component: usize, medium: Medium, tolerance: f64) -> Enclosure {
        let raster = &self.map.raster;
        let bounds = Bounds::of(simplex.corners[..=simplex.dimension].iter().copied());
        let [columns, rows] = [0, 1].map(|axis| {
            let margin = tolerance.min(bounds.extent()[axis] / 2.0);
            raster.lines_meeting(axis, [bounds.min[axis] + margin, bounds.max[axis] - margin])
        });
        if columns.len() <= 1 && rows.len() <= 1 {
            return Enclosure::constant(self.value(&simplex.centroid(), component, medium));
        }
        // A face on a line of the raster has the mean of both sides.
        let [columns, rows] = [(0, columns), (1, rows)].map(|(axis, lines)| {
            if bounds.extent()[axis] <= 2.0 * tolerance {
                self.map.lines_at(axis, bounds.centre()[axis])
            } else {
                lines
            }
        });
        let values = rows.flat_map(|row| columns.clone().map(move |column| raster.centre(column, row).z));
        let [low, high] = span(values.filter(|value| !value.is_nan()));
        Enclosure::constant(low).either(&Enclosure::constant(high))
    }

    fn lattice(&self) -> [Vec<f64>; 3] {
        let raster = &self.map.raster;
        let line = |axis: usize, line: usize| raster.extent().min[axis] + line as f64 * raster.cell_size[axis];
        let [x, y] = [0, 1].map(|axis| (1..raster.counts[axis]).map(|number| line(axis, number)).collect());
        [x, y, Vec::new()]
    }

    fn explain_gap(&self, point: &Point) -> String {
        const CURE: &str = "or use the field only where it has data";
        let RasterMap { name, raster, .. } = &*self.map;
        match self.map.cells_at(point).next() {
            Some(cell) => {
                format!("{name} has no data (NODATA) in the cell at {}; fill it in, {CURE}", show_on_map(&cell))
            }
            None => format!(
                "that is outside {name}, which spans {} to {}; check its coordinates and units, {CURE}",
                show_on_map(&raster.extent().min),
                show_on_map(&raster.extent().max)
            ),
        }
    }
}
