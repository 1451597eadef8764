//! Approximates horizons by flat facets over one *plan*: triangles in the map, or segments in 2D.
//!
//! With one plan for all, a thin layer keeps its thickness, and horizons that coincide do so exactly. The plan
//! is split where two horizons cross, so that over each of its cells they lie in one order.

mod crossings;
mod fitting;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::convert::Frame;
use super::editable::{EditableMesh, PLAIN, edges_of};
use super::lattice;
use super::sizing::Closeness;
use crate::error::{Result, ensure, rounded};
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, Shell, barycentric, show_on_map};
use crate::network::Horizon;
use crate::progress::Observer;
use crate::table::widen;

/// Places in the list of horizons. Those of the layers follow.
pub const BOTTOM: usize = 0;
pub const TOP: usize = 1;
pub const FIRST_LAYER: usize = 2;

/// The share of the tolerance by which a layer's horizon may move to meet another in a vertex of the plan.
const JOINING: f64 = 0.3;
/// What a relief is made of. All is in the mesher's coordinates, whose last axis is up.
pub struct Landscape<'a> {
    pub horizons: Vec<Horizon>,
    pub bounds: Bounds,
    pub frame: Frame,
    /// The world's axis that is up.
    pub world_up: usize,
    /// The domain in plan, if that is less than the box.
    pub outline: Option<Arc<Shell>>,
    pub observer: &'a dyn Observer,
}

/// A vertex of the plan.
pub struct Column {
    /// At the height 0.
    pub foot: Point,
    /// Of each horizon.
    pub heights: Vec<f64>,
}

type PlanCell = SmallVec<[u32; 3]>;

pub struct Relief<'a> {
    pub landscape: Landscape<'a>,
    pub columns: Vec<Column>,
    pub cells: Vec<PlanCell>,
}

impl<'a> Relief<'a> {
    /// The plan's edges are about `size` long, and shorter where a horizon needs it.
    pub fn new(landscape: Landscape<'a>, size: f64, closeness: Closeness) -> Result<Self> {
        let (feet, cells) = regular_plan(&landscape.bounds, size);
        let columns = feet.into_iter().map(|foot| landscape.column_at(foot)).collect::<Result<_>>()?;
        let mut relief = Self { landscape, columns, cells };
        relief.refine(closeness)?;
        relief.follow_pinch_outs()?;
        relief.order_horizons(JOINING * closeness.tolerance);
        Ok(relief)
    }

    pub fn up(&self) -> usize {
        self.landscape.bounds.dimension() - 1
    }

    /// Horizons that are nearer than this coincide.
    pub fn least_thickness(&self) -> f64 {
        10.0 * self.landscape.bounds.rounding()
    }

    /// The facets of a horizon; of a layer's, only those between the bottom and the top.
    pub fn facets(&self, horizon: usize) -> Vec<Polygon> {
        let lies_on = |cell: &PlanCell, limit: usize| {
            widen(cell).all(|column| self.columns[column].heights[horizon] == self.columns[column].heights[limit])
        };
        let is_hidden = |cell: &PlanCell| horizon >= FIRST_LAYER && (lies_on(cell, BOTTOM) || lies_on(cell, TOP));
        let facet_over = |cell: &PlanCell| match self.corners(cell, horizon)[..] {
            [a, b, c] => Polygon::triangle([a, b, c]),
            ref ends => Polygon::new(ends.to_vec()).ok(),
        };
        self.cells.iter().filter(|cell| !is_hidden(cell)).filter_map(facet_over).collect()
    }

    /// For each point, whether it is above the facets of each layer's horizon.
    pub fn sides_of(&self, points: &[Point]) -> Vec<Vec<bool>> {
        let index = BoxIndex::new(self.cells.iter().map(|cell| Bounds::of(self.feet(cell))).collect());
        let sides_of_point = |point: &Point| {
            let mut foot = *point;
            foot[self.up()] = 0.0;
            let near = index.meeting(&Bounds::of([foot]).grown(self.least_thickness()));
            let depth_in = |&cell: &usize| self.weights(&self.cells[cell], &foot).into_iter().fold(1.0, f64::min);
            let deepest = near.into_iter().max_by(|a, b| depth_in(a).total_cmp(&depth_in(b)));
            let cell = &self.cells[deepest.unwrap_or(0)];
            let weights = self.weights(cell, &foot);
            let layers = FIRST_LAYER..self.landscape.horizons.len();
            layers.map(|horizon| point[self.up()] > self.height(cell, horizon, &weights)).collect()
        };
        points.par_iter().map(sides_of_point).collect()
    }

    fn feet(&self, cell: &[u32]) -> SmallVec<[Point; 3]> {
        widen(cell).map(|column| self.columns[column].foot).collect()
    }

    fn corners(&self, cell: &[u32], horizon: usize) -> SmallVec<[Point; 3]> {
        let corner = |column: &Column| column.foot + Point::ith(self.up(), column.heights[horizon]);
        widen(cell).map(|column| corner(&self.columns[column])).collect()
    }

    /// The barycentric coordinates of a foot in a cell. The last is 1 for a segment, and is not used.
    fn weights(&self, cell: &[u32], foot: &Point) -> [f64; 3] {
        match self.feet(cell)[..] {
            [a, b, c] => barycentric(foot, &[a, b, c]),
            ref ends => [ends[1].x - foot.x, foot.x - ends[0].x, ends[1].x - ends[0].x]
                .map(|part| part / (ends[1].x - ends[0].x)),
        }
    }

    fn height(&self, cell: &[u32], horizon: usize, weights: &[f64; 3]) -> f64 {
        let first = self.columns[cell[0] as usize].heights[horizon];
        let rises = widen(cell).map(|column| self.columns[column].heights[horizon] - first);
        first + rises.zip(weights).map(|(rise, weight)| rise * weight).sum::<f64>()
    }

    fn length(&self, [a, b]: [u32; 2]) -> f64 {
        (self.columns[a as usize].foot - self.columns[b as usize].foot).norm()
    }

    fn longest(&self, edges: impl Iterator<Item = [u32; 2]>) -> Option<[u32; 2]> {
        edges.max_by(|&a, &b| self.length(a).total_cmp(&self.length(b)).then(a.cmp(&b)))
    }

    /// Splits the cells at these edges, each of which has its new column.
    fn split(&mut self, middles: &BTreeMap<[u32; 2], u32>) {
        let mut waiting = std::mem::take(&mut self.cells);
        while let Some(cell) = waiting.pop() {
            let Some(edge) = self.longest(edges_of(&cell).filter(|edge| middles.contains_key(edge))) else {
                self.cells.push(cell);
                continue;
            };
            for end in edge {
                waiting.push(cell.iter().map(|&column| if column == end { middles[&edge] } else { column }).collect());
            }
        }
    }
}

impl Landscape<'_> {
    /// Outside the outline a horizon need not be defined. Where it is not, it is as high as at the outline's nearest point.
    fn height(&self, horizon: usize, foot: &Point) -> Result<f64> {
        let height_at = |foot: &Point| self.horizons[horizon].height(&self.frame.to_world(foot), self.world_up);
        match &self.outline {
            Some(outline) if !self.is_in_plan(foot) => height_at(foot).or_else(|_| height_at(&outline.nearest(foot))),
            _ => height_at(foot),
        }
    }

    fn is_in_plan(&self, foot: &Point) -> bool {
        // A step aside keeps the ray off the outline's corners.
        let aside = Point::y() * 0.1 * self.bounds.rounding();
        self.outline.as_ref().is_none_or(|outline| outline.contains(&(foot + aside)))
    }

    fn column_at(&self, foot: Point) -> Result<Column> {
        let mut heights: Vec<f64> =
            (0..self.horizons.len()).map(|horizon| self.height(horizon, &foot)).collect::<Result<_>>()?;
        ensure!(
            heights[TOP] >= heights[BOTTOM] - self.bounds.rounding() || !self.is_in_plan(&foot),
            "{} is {} at {}, below {}, which is {}; lower the bottom, and mind that heights count upward",
            self.horizons[TOP].place,
            rounded(heights[TOP], 6),
            show_on_map(&self.frame.to_world(&foot)),
            self.horizons[BOTTOM].place,
            rounded(heights[BOTTOM], 6)
        );
        heights[TOP] = heights[TOP].max(heights[BOTTOM]);
        Ok(Column { foot, heights })
    }
}

/// The vertices and cells of an even plan under a box.
fn regular_plan(bounds: &Bounds, size: f64) -> (Vec<Point>, Vec<PlanCell>) {
    if bounds.dimension() == 2 {
        let count = lattice::steps(bounds.extent().x, size) as u32;
        let foot = |step: u32| Point::x() * lattice::point_at(bounds, [f64::from(step) / f64::from(count), 0.0, 0.0]).x;
        let segments = (0..count).map(|step| PlanCell::from_slice(&[step, step + 1]));
        return ((0..=count).map(foot).collect(), segments.collect());
    }
    let map = Bounds { min: bounds.min.xy().push(0.0), max: bounds.max.xy().push(0.0) };
    let mut plan = EditableMesh::new(2, 0.0);
    lattice::fill(&mut plan, &map, size, &[PLAIN; 4]);
    let feet = plan.vertices().map(|vertex| plan.point(vertex)).collect();
    (feet, plan.cells().map(|cell| PlanCell::from_slice(cell.corners())).collect())
}
