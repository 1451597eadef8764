//! Approximates horizons by flat facets over one *plan*: triangles in the map, or segments in 2D.
//!
//! With one plan for all, a thin layer keeps its thickness, and horizons that coincide do so exactly. The plan
//! is split where two horizons cross, so that over each of its cells they lie in one order.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use smallvec::SmallVec;

use super::convert::Frame;
use super::editable::{EditableMesh, PLAIN, edges_of};
use super::lattice;
use super::sizing::Closeness;
use crate::error::{Result, ensure, rounded};
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, barycentric, show_on_map, triangle_vector};
use crate::network::Horizon;
use crate::progress::{self, Observer};
use crate::table::widen;

/// Places in the list of horizons. Those of the layers follow.
pub const BOTTOM: usize = 0;
pub const TOP: usize = 1;
pub const FIRST_LAYER: usize = 2;

/// The share of the tolerance by which a layer's horizon may move to meet another in a vertex of the plan.
const JOINING: f64 = 0.3;
/// Each edge of the plan is sampled in this many steps, and each triangle likewise.
const SAMPLES: usize = 6;

/// What a relief is made of. All is in the mesher's coordinates, whose last axis is up.
pub struct Landscape<'a> {
    pub horizons: Vec<Horizon>,
    pub bounds: Bounds,
    pub frame: Frame,
    /// The world's axis that is up.
    pub world_up: usize,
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

    /// The largest distance of each horizon from its facets.
    pub fn distances(&self) -> Result<Vec<f64>> {
        let mut largest = vec![0.0; self.landscape.horizons.len()];
        for distances in self.distances_over(&self.cells)? {
            for (largest, distance) in largest.iter_mut().zip(distances) {
                *largest = distance.max(*largest);
            }
        }
        Ok(largest)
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

    /// Bisects the longest edges of cells until all horizons are near their facets.
    fn refine(&mut self, closeness: Closeness) -> Result<()> {
        let allowed = |horizon: usize| closeness.tolerance * if horizon < FIRST_LAYER { 1.0 } else { 1.0 - JOINING };
        let mut unchecked = self.cells.clone();
        while !unchecked.is_empty() {
            progress::stop_if_cancelled(self.landscape.observer)?;
            // A column of cells stands on each cell of the plan, and takes more room than they do.
            crate::limits::require_room_for(50.0 * self.cells.len() as f64, "use a larger `surface_tolerance`")?;
            let mut edges = BTreeSet::new();
            for (cell, distances) in unchecked.iter().zip(self.distances_over(&unchecked)?) {
                if distances.iter().enumerate().any(|(horizon, &distance)| distance > allowed(horizon)) {
                    edges.extend(self.longest(edges_of(cell)).filter(|&edge| self.length(edge) > closeness.least_edge));
                }
            }
            self.add_longer_neighbours(&mut edges);
            let first_new = self.columns.len() as u32;
            let mut middles = BTreeMap::new();
            for edge in edges {
                let feet = self.feet(&edge);
                middles.insert(edge, self.columns.len() as u32);
                self.columns.push(self.landscape.column_at(feet[0] + (feet[1] - feet[0]) / 2.0)?);
            }
            self.split(&middles);
            unchecked = self.cells.iter().filter(|cell| cell.iter().any(|&new| new >= first_new)).cloned().collect();
        }
        Ok(())
    }

    /// A cell with any edge to be split also has its longest one split, which keeps the angles from closing.
    fn add_longer_neighbours(&self, edges: &mut BTreeSet<[u32; 2]>) {
        let mut known = 0;
        while known < edges.len() {
            known = edges.len();
            for cell in &self.cells {
                if edges_of(cell).any(|edge| edges.contains(&edge)) {
                    edges.extend(self.longest(edges_of(cell)));
                }
            }
        }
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

    /// Lays the layers' horizons on the bottom or top where they are outside, and makes all cross along edges.
    fn order_horizons(&mut self, reach: f64) {
        let count = self.landscape.horizons.len();
        for layer in FIRST_LAYER..count {
            self.cross_along_edges([BOTTOM, layer], reach);
            self.cross_along_edges([TOP, layer], reach);
            for Column { heights, .. } in &mut self.columns {
                heights[layer] = heights[layer].max(heights[BOTTOM]).min(heights[TOP]);
            }
        }
        // Joining two horizons can make one cross a third anew. Splitting cannot.
        for reach in [reach, 0.0] {
            for later in FIRST_LAYER..count {
                for earlier in FIRST_LAYER..later {
                    self.cross_along_edges([earlier, later], reach);
                }
            }
        }
    }

    /// Where two horizons cross over an edge, moves the second onto the first at an end where they are within
    /// `reach`, and else splits the edge.
    fn cross_along_edges(&mut self, [fixed, moving]: [usize; 2], reach: f64) {
        let thin = self.least_thickness();
        let gaps_over = |columns: &[Column], edge: [u32; 2]| {
            edge.map(|end| columns[end as usize].heights[moving] - columns[end as usize].heights[fixed])
        };
        let crosses = |[from, to]: [f64; 2]| from.min(to) < -thin && from.max(to) > thin;
        let edges = self.cells.iter().flat_map(|cell| edges_of(cell));
        let crossing: BTreeSet<[u32; 2]> = edges.filter(|&edge| crosses(gaps_over(&self.columns, edge))).collect();
        let near_ends = crossing.iter().flat_map(|&edge| edge.into_iter().zip(gaps_over(&self.columns, edge)));
        let joined: Vec<u32> = near_ends.filter(|end| end.1.abs() <= reach).map(|end| end.0).collect();
        for column in widen(&joined) {
            self.columns[column].heights[moving] = self.columns[column].heights[fixed];
        }
        let mut middles = BTreeMap::new();
        for edge in crossing {
            let [from, to] = gaps_over(&self.columns, edge);
            if crosses([from, to]) {
                let share = from / (from - to);
                let [a, b] = edge.map(|end| &self.columns[end as usize]);
                let mut heights: Vec<f64> =
                    a.heights.iter().zip(&b.heights).map(|(a, b)| a + (b - a) * share).collect();
                heights[moving] = heights[fixed];
                let foot = a.foot + (b.foot - a.foot) * share;
                middles.insert(edge, self.columns.len() as u32);
                self.columns.push(Column { foot, heights });
            }
        }
        self.split(&middles);
    }

    /// For each cell, each horizon's distance. The error is that of the first cell, on any number of threads.
    fn distances_over(&self, cells: &[PlanCell]) -> Result<Vec<Vec<f64>>> {
        let horizons = 0..self.landscape.horizons.len();
        let of_cell = |cell: &PlanCell| horizons.clone().map(|horizon| self.distance(cell, horizon)).collect();
        cells.par_iter().map(of_cell).collect::<Vec<Result<_>>>().into_iter().collect()
    }

    /// How far a horizon is from the plane of its facet over a cell, at its own nodes and at evenly spread
    /// samples. A layer's horizon does not count where it is outside the domain.
    fn distance(&self, cell: &[u32], horizon: usize) -> Result<f64> {
        let feet = self.feet(cell);
        let mut samples = Vec::new();
        for first in 0..=SAMPLES {
            for second in 0..=if feet.len() == 3 { SAMPLES - first } else { 0 } {
                let step = (feet[1] - feet[0]) * first as f64 + (feet[feet.len() - 1] - feet[0]) * second as f64;
                samples.push((feet[0] + step / SAMPLES as f64, f64::NAN));
            }
        }
        if feet.len() == 3 {
            let nodes = self.landscape.horizons[horizon].nodes_over(&Bounds::of(feet.iter().copied()));
            samples.extend(nodes.iter().map(|node| (Point::new(node.x, node.y, 0.0), node.z)));
        }
        let mut largest: f64 = 0.0;
        for (foot, known) in samples {
            let weights = self.weights(cell, &foot);
            if weights.iter().any(|&weight| weight < -1e-6) {
                continue;
            }
            let exact = if known.is_nan() { self.landscape.height(horizon, &foot)? } else { known };
            let mut heights = [exact, self.height(cell, horizon, &weights)];
            if horizon >= FIRST_LAYER {
                let [bottom, top] = [BOTTOM, TOP].map(|limit| self.height(cell, limit, &weights));
                heights = heights.map(|height| height.max(bottom).min(top));
            }
            largest = largest.max((heights[0] - heights[1]).abs());
        }
        let normal = match self.corners(cell, horizon)[..] {
            [a, b, c] => triangle_vector(&[a, b, c]),
            ref ends => (ends[1] - ends[0]).cross(&Point::z()),
        };
        Ok(largest * normal[self.up()].abs() / normal.norm())
    }
}

impl Landscape<'_> {
    fn height(&self, horizon: usize, foot: &Point) -> Result<f64> {
        self.horizons[horizon].height(&self.frame.to_world(foot), self.world_up)
    }

    fn column_at(&self, foot: Point) -> Result<Column> {
        let mut heights: Vec<f64> =
            (0..self.horizons.len()).map(|horizon| self.height(horizon, &foot)).collect::<Result<_>>()?;
        ensure!(
            heights[TOP] >= heights[BOTTOM] - self.bounds.rounding(),
            "at {}, {} is at {}, below {}, which is at {}; lower the bottom, and mind that heights count upward",
            show_on_map(&self.frame.to_world(&foot)),
            self.horizons[TOP].place,
            rounded(heights[TOP], 6),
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
