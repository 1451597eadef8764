//! Measures how far the horizons are from their facets, and refines the plan where that is too far.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rayon::prelude::*;

use super::{BOTTOM, FIRST_LAYER, JOINING, Landscape, PlanCell, Relief, TOP};
use crate::error::Result;
use crate::expr::span;
use crate::geometry::{Point, Simplex, triangle_vector};
use crate::mesh::room::Method;
use crate::mesher::editable::edges_of;
use crate::mesher::sizing::Closeness;
use crate::progress;
use crate::table::widen;

/// Each edge of the plan is sampled in this many steps, and each triangle likewise.
const SAMPLES: usize = 6;
/// Where a layer is thinner than this share of its most over a cell, its error is measured against that.
const THIN_SHARE: f64 = 0.1;

/// How far the horizons are from their facets over a cell of the plan.
struct Misfit {
    /// Of each, from its facet's plane.
    distances: Vec<f64>,
    /// The largest error of the gap between two, as a share of that gap. A layer matters by its thickness.
    thickness: f64,
}

impl Relief<'_> {
    /// The largest distance of each horizon from its facets.
    pub fn distances(&self) -> Result<Vec<f64>> {
        let mut largest = vec![0.0; self.landscape.horizons.len()];
        for misfit in self.misfits_over(&self.cells)? {
            for (largest, distance) in largest.iter_mut().zip(misfit.distances) {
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
            for (misfit, cell) in self.misfits_over(&new_cells)?.into_iter().zip(new_cells) {
                let length = self.longest(edges_of(&cell)).map_or(0.0, |edge| self.length(edge));
                excesses.insert(cell, misfit.excess(length, closeness));
            }

            let foreseen: f64 = self.cells.iter().map(|cell| self.parts_of(cell, excesses[cell], closeness)).sum();
            // A column of cells stands on each cell of the plan, and takes more room than they do.
            Method::Columns
                .require_room_for(50.0 * foreseen.min(most_cells), "use a larger `surface_tolerance` or `size`")?;

            let mut offenders = Vec::new();
            for cell in self.cells.iter().filter(|cell| excesses[*cell] > 1.0) {
                offenders.extend(self.longest(edges_of(cell)).map(|edge| (excesses[cell], edge)));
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

    /// The error is that of the first cell, on any number of threads.
    fn misfits_over(&self, cells: &[PlanCell]) -> Result<Vec<Misfit>> {
        cells.par_iter().map(|cell| self.misfit(cell)).collect::<Vec<_>>().into_iter().collect()
    }

    /// A layer's horizon does not count where it is outside the domain.
    fn misfit(&self, cell: &[u32]) -> Result<Misfit> {
        let count = self.landscape.horizons.len();
        let pairs: Vec<[usize; 2]> = (0..count).flat_map(|a| (0..a).map(move |b| [a, b])).collect();
        let thickest = |[a, b]: [usize; 2]| {
            widen(cell)
                .map(|column| (self.columns[column].heights[a] - self.columns[column].heights[b]).abs())
                .fold(0.0, f64::max)
        };
        let mut misfit = Misfit { distances: vec![0.0; count], thickness: 0.0 };
        // A steep facet is near a notch in its plane, and yet may not reach to the bottom.
        let mut overshoots = vec![0.0f64; count];
        for foot in self.samples(cell) {
            let weights = self.weights(cell, &foot);
            if weights.iter().any(|&weight| weight < -1e-6) || !self.landscape.is_in_plan(&foot) {
                continue;
            }
            let faceted: Vec<f64> = (0..count).map(|horizon| self.height(cell, horizon, &weights)).collect();
            let exact: Vec<f64> =
                (0..count).map(|horizon| self.landscape.height(horizon, &foot)).collect::<Result<_>>()?;
            for (horizon, largest) in misfit.distances.iter_mut().enumerate() {
                let inside = |height: f64| {
                    if horizon < FIRST_LAYER { height } else { height.max(faceted[BOTTOM]).min(faceted[TOP]) }
                };
                *largest = largest.max((inside(exact[horizon]) - inside(faceted[horizon])).abs());
                let [low, high] = span(widen(cell).map(|column| self.columns[column].heights[horizon])).map(inside);
                overshoots[horizon] =
                    overshoots[horizon].max(low - inside(exact[horizon])).max(inside(exact[horizon]) - high);
            }
            for &[a, b] in &pairs {
                let [own, true_one] =
                    [&faceted, &exact].map(|heights| within_limits(heights, a) - within_limits(heights, b));
                let scale = own.abs().max(true_one.abs()).max(THIN_SHARE * thickest([a, b]));
                misfit.thickness = misfit.thickness.max(((own - true_one).abs() - self.least_thickness()) / scale);
            }
        }
        for (horizon, distance) in misfit.distances.iter_mut().enumerate() {
            let normal = match self.corners(cell, horizon)[..] {
                [a, b, c] => triangle_vector(&[a, b, c]),
                ref ends => (ends[1] - ends[0]).cross(&Point::z()),
            };
            *distance = (*distance * normal[self.up()].abs() / normal.norm()).max(overshoots[horizon]);
        }
        Ok(misfit)
    }

    /// Evenly spread feet in a cell, and the horizons' landmarks around it.
    fn samples(&self, cell: &[u32]) -> Vec<Point> {
        let feet = self.feet(cell);
        let mut samples = Vec::new();
        for first in 0..=SAMPLES {
            for second in 0..=if feet.len() == 3 { SAMPLES - first } else { 0 } {
                let step = (feet[1] - feet[0]) * first as f64 + (feet[feet.len() - 1] - feet[0]) * second as f64;
                samples.push(feet[0] + step / SAMPLES as f64);
            }
        }
        let Landscape { frame, horizons, bounds, .. } = &self.landscape;
        let corners = [0, 1, 2, 3].map(|corner| frame.to_world(&feet[corner % feet.len()]));
        let simplex = Simplex { dimension: feet.len() - 1, corners };
        for landmark in horizons.iter().flat_map(|horizon| horizon.landmarks_over(&simplex, bounds.rounding())) {
            let mut foot = frame.to_working(&Point::new(landmark.x, landmark.y, corners[0].z));
            foot[self.up()] = 0.0;
            samples.push(foot);
        }
        samples
    }
}

fn within_limits(heights: &[f64], horizon: usize) -> f64 {
    heights[horizon].max(heights[BOTTOM]).min(heights[TOP])
}

impl Misfit {
    /// The largest of its parts, each over what it may be; 0 for those that an edge of this length is not split for. A
    /// layer's distance must leave room for joining.
    fn excess(&self, length: f64, closeness: Closeness) -> f64 {
        let allowed = |horizon: usize| closeness.tolerance * if horizon < FIRST_LAYER { 1.0 } else { 1.0 - JOINING };
        let of_distances = self.distances.iter().enumerate().map(|(horizon, distance)| distance / allowed(horizon));
        let of_thickness =
            (length > closeness.least_edge_for_thickness).then_some(self.thickness / closeness.thickness_share);
        of_distances.filter(|_| length > closeness.least_edge).chain(of_thickness).fold(0.0, f64::max)
    }
}
