//! Measures how far the horizons are from their facets, and refines the plan where that is too far.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rayon::prelude::*;

use super::{BOTTOM, FIRST_LAYER, JOINING, PlanCell, Relief, TOP};
use crate::error::Result;
use crate::geometry::{Bounds, Point, triangle_vector};
use crate::mesh::room::Method;
use crate::mesher::editable::edges_of;
use crate::mesher::sizing::Closeness;
use crate::progress;

/// Each edge of the plan is sampled in this many steps, and each triangle likewise.
const SAMPLES: usize = 6;

impl Relief<'_> {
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

    /// Bisects the longest edges of cells, the worst first, until all horizons are near their facets or the plan
    /// has grown as much as it may.
    pub(super) fn refine(&mut self, closeness: Closeness) -> Result<()> {
        let most_cells = closeness.most_growth * self.cells.len() as f64;
        let mut excesses = HashMap::new();
        loop {
            progress::stop_if_cancelled(self.landscape.observer)?;
            let new_cells: Vec<PlanCell> =
                self.cells.iter().filter(|cell| !excesses.contains_key(*cell)).cloned().collect();
            let distances = self.distances_over(&new_cells)?;
            excesses.extend(new_cells.into_iter().zip(distances.iter().map(|own| excess(own, closeness.tolerance))));

            let foreseen: f64 = self.cells.iter().map(|cell| self.parts_of(cell, excesses[cell], closeness)).sum();
            // A column of cells stands on each cell of the plan, and takes more room than they do.
            Method::Columns
                .require_room_for(50.0 * foreseen.min(most_cells), "use a larger `surface_tolerance` or `size`")?;

            let mut offenders = Vec::new();
            for cell in self.cells.iter().filter(|cell| excesses[*cell] > 1.0) {
                let edge = self.longest(edges_of(cell)).filter(|&edge| self.length(edge) > closeness.least_edge);
                offenders.extend(edge.map(|edge| (excesses[cell], edge)));
            }
            offenders.sort_by(|a, b| b.0.total_cmp(&a.0));
            // A split makes about three more cells, with those that it brings about.
            offenders.truncate(((most_cells - self.cells.len() as f64) / 3.0) as usize);
            let Some(&(worst, _)) = offenders.first() else { return Ok(()) };
            self.bisect(offenders.iter().filter(|own| own.0 >= worst / 2.0).map(|own| own.1).collect())?;
        }
    }

    /// About how many cells one of the plan will become. A facet's distance goes as the square of its edges.
    fn parts_of(&self, cell: &[u32], excess: f64, closeness: Closeness) -> f64 {
        let length = self.longest(edges_of(cell)).map_or(0.0, |edge| self.length(edge));
        let steps = excess.sqrt().min(length / closeness.least_edge).max(1.0);
        steps.powi(self.up() as i32)
    }

    fn bisect(&mut self, mut edges: BTreeSet<[u32; 2]>) -> Result<()> {
        self.add_longer_neighbours(&mut edges);
        let mut middles = BTreeMap::new();
        for edge in edges {
            let feet = self.feet(&edge);
            middles.insert(edge, self.columns.len() as u32);
            self.columns.push(self.landscape.column_at(feet[0] + (feet[1] - feet[0]) / 2.0)?);
        }
        self.split(&middles);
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

/// The largest of the horizons' distances, each over what it may be. A layer's must leave room for joining.
fn excess(distances: &[f64], tolerance: f64) -> f64 {
    let allowed = |horizon: usize| tolerance * if horizon < FIRST_LAYER { 1.0 } else { 1.0 - JOINING };
    distances.iter().enumerate().map(|(horizon, distance)| distance / allowed(horizon)).fold(0.0, f64::max)
}
