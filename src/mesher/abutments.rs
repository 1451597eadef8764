//! Keeps a curved fault in touch with what it ends on: the boundary, a horizon or another fracture.
//!
//! Both are followed only to within a tolerance, which would open a gap along the contact, and a barrier would
//! leak there. So a rim that runs along another surface is carried a little way through it.

use std::collections::BTreeMap;

use super::editable::edge_between;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, Triangulation};

/// The surfaces that a fault may end on.
pub struct Abutments {
    polygons: Vec<Polygon>,
    index: BoxIndex,
    /// The widest gap that is closed, along the fault.
    reach: f64,
    /// The distance between samples of a rim.
    spacing: f64,
    /// A distance that is no gap.
    noise: f64,
}

impl Abutments {
    pub fn new(polygons: Vec<Polygon>, reach: f64, spacing: f64, noise: f64) -> Self {
        let index = BoxIndex::new(polygons.iter().map(Polygon::bounds).collect());
        Self { polygons, index, reach, spacing, noise }
    }

    /// Moves vertices of the rim outward along the fault. Returns the widest gap that this closes.
    pub fn close_gaps(&self, fault: &mut Triangulation) -> f64 {
        // For each vertex, the outward direction of each of its rim edges, and how far that edge must go.
        let mut demands: BTreeMap<u32, Vec<(Point, f64)>> = BTreeMap::new();
        let mut widest: f64 = 0.0;
        for (edge, apex) in rim_of(fault) {
            let [a, b, c] = fault.triangle([edge[0], edge[1], apex]);
            let along = (b - a).normalize();
            let Some(outward) = (a - c - along * along.dot(&(a - c))).try_normalize(self.noise) else { continue };
            let gap = self.gap_beyond([a, b], &outward).unwrap_or(f64::NEG_INFINITY);
            widest = widest.max(gap);
            // The gap may be wider between the samples, so the rim must overlap by a margin.
            let advance = (gap + self.reach / 4.0).max(0.0);
            for end in edge {
                demands.entry(end).or_default().push((outward, advance));
            }
        }
        for (vertex, demands) in demands {
            if let [first, second] = demands[..] {
                fault.points[vertex as usize] += step_for(first, second);
            }
        }
        if widest > self.noise { widest } else { 0.0 }
    }

    /// The widest gap ahead of an edge, which is negative if all of it has passed through. `None` unless most of
    /// the edge is near a surface, or if it lies exactly in one.
    fn gap_beyond(&self, [a, b]: [Point; 2], outward: &Point) -> Option<f64> {
        let steps = ((b - a).norm() / self.spacing).clamp(8.0, 1000.0) as usize;
        let mut gaps = Vec::new();
        for step in 0..=steps {
            let sample = a + (b - a) * (step as f64 / steps as f64);
            let is_own = |polygon: &Polygon| polygon.corners().iter().any(|corner| [a, b].contains(corner));
            let near = self.index.meeting(&Bounds::of([sample]).grown(self.reach));
            let others = near.into_iter().map(|polygon| &self.polygons[polygon]).filter(|polygon| !is_own(polygon));
            let hits = others.filter_map(|polygon| self.hit(&sample, outward, polygon));
            gaps.extend(hits.min_by(|a, b| a.abs().total_cmp(&b.abs())));
        }
        let runs_along = 2 * gaps.len() > steps + 1 && gaps.iter().any(|gap| gap.abs() > self.noise);
        gaps.into_iter().reduce(f64::max).filter(|_| runs_along)
    }

    /// How far along a line a polygon is, if it is within reach in either direction.
    fn hit(&self, start: &Point, direction: &Point, polygon: &Polygon) -> Option<f64> {
        let approach = polygon.normal().dot(direction);
        let distance = -polygon.height(start) / approach;
        let is_in_reach = approach.abs() > 0.05 && distance.abs() <= self.reach;
        (is_in_reach && polygon.distance(&(start + direction * distance)) <= 10.0 * self.noise).then_some(distance)
    }
}

/// The edges that have one triangle, each with that triangle's third corner.
fn rim_of(surface: &Triangulation) -> Vec<([u32; 2], u32)> {
    let mut edges = Vec::new();
    for &[a, b, c] in &surface.triangles {
        edges.extend([(edge_between(a, b), c), (edge_between(b, c), a), (edge_between(c, a), b)]);
    }
    edges.sort_unstable();
    edges.chunk_by(|a, b| a.0 == b.0).filter(|uses| uses.len() == 1).map(|uses| uses[0]).collect()
}

/// The move of a vertex that takes each of its two rim edges as far outward as it must go.
fn step_for((first, first_advance): (Point, f64), (second, second_advance): (Point, f64)) -> Point {
    let cosine = first.dot(&second);
    if cosine.abs() > 0.8 {
        let middle = (first + second).try_normalize(1e-3).unwrap_or(first);
        return middle * first_advance.max(second_advance) / middle.dot(&first).max(0.5);
    }
    // At a corner, each edge gets just its own advance, so one that lies on a side of the box stays there.
    let step = first * (first_advance - cosine * second_advance) + second * (second_advance - cosine * first_advance);
    step / (1.0 - cosine * cosine)
}
