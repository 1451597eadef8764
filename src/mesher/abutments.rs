//! Keeps a curved fault in touch with what it ends on: the boundary, a horizon or another fracture.
//!
//! Both are followed only to within a tolerance, which would open a gap along the contact, and a barrier would
//! leak there. So a rim that runs along another surface is carried a little way through it.

use std::collections::{BTreeMap, BTreeSet};

use super::editable::edge_between;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, Triangulation};

/// A flat piece of a surface that a fault may end on.
pub struct Abutment {
    pub polygon: Polygon,
    /// The widest gap before it that is closed.
    pub reach: f64,
    /// The number of the fracture that it is a piece of.
    pub owner: Option<usize>,
}

pub struct Abutments {
    pieces: Vec<Abutment>,
    index: BoxIndex,
    /// The distance between samples of a rim.
    spacing: f64,
    /// A distance that is no gap.
    noise: f64,
}

/// What an edge of the rim asks of one of its ends.
#[derive(Clone, Copy)]
struct Demand {
    /// Unit vectors in the edge's triangle: along the edge toward this end, and away from the fault.
    along: Point,
    outward: Point,
    /// How far the edge must go outward.
    advance: f64,
}

/// Where a line from a rim meets an abutment.
struct Hit {
    /// Negative if the rim has passed through.
    gap: f64,
    /// How far the rim should pass through, since the gap may be wider between samples.
    margin: f64,
    owner: Option<usize>,
}

/// What closing the gaps did to a fault.
#[derive(Default)]
pub struct Closure {
    pub widest_gap: f64,
    /// The middles of the rim's edges that were carried through another fracture.
    pub carried: Vec<Point>,
    /// The farthest that an end of one of them moved.
    pub advance: f64,
}

impl Abutments {
    pub fn new(pieces: Vec<Abutment>, spacing: f64, noise: f64) -> Self {
        let index = BoxIndex::new(pieces.iter().map(|piece| piece.polygon.bounds().grown(piece.reach)).collect());
        Self { pieces, index, spacing, noise }
    }

    /// Moves vertices of a fault's rim outward along it.
    pub fn close_gaps(&self, fault: &mut Triangulation, owner: usize) -> Closure {
        let mut demands: BTreeMap<u32, Vec<Demand>> = BTreeMap::new();
        let mut widest: f64 = 0.0;
        let mut carried_edges = Vec::new();
        for (edge, apex) in rim_of(fault) {
            let [a, b, c] = fault.triangle([edge[0], edge[1], apex]);
            let along = (b - a).normalize();
            let Some(outward) = (a - c - along * along.dot(&(a - c))).try_normalize(self.noise) else { continue };
            let hits = self.hits_along([a, b], &outward, owner);
            widest = hits.iter().map(|hit| hit.gap).filter(|&gap| gap > self.noise).fold(widest, f64::max);
            let advance = hits.iter().map(|hit| hit.gap + hit.margin).fold(0.0, f64::max);
            if advance > 0.0 && hits.iter().any(|hit| hit.owner.is_some_and(|other| other != owner)) {
                carried_edges.push(edge);
            }
            for (end, along) in edge.into_iter().zip([-along, along]) {
                demands.entry(end).or_default().push(Demand { along, outward, advance });
            }
        }
        let carried_ends: BTreeSet<u32> = carried_edges.iter().flatten().copied().collect();
        let mut advance: f64 = 0.0;
        for (vertex, demands) in demands {
            let step = match demands[..] {
                [first, second] => step_for(first, second),
                // A branch line ends here.
                [_, _, _] => step_outward(&demands),
                _ => Point::zeros(),
            };
            fault.points[vertex as usize] += step;
            if carried_ends.contains(&vertex) {
                advance = advance.max(step.norm());
            }
        }
        let middle = |[a, b]: [u32; 2]| fault.points[a as usize].lerp(&fault.points[b as usize], 0.5);
        Closure { widest_gap: widest, carried: carried_edges.into_iter().map(middle).collect(), advance }
    }

    /// The nearest hit from each sample of an edge. None unless most have one, or if the edge is exactly in a surface.
    fn hits_along(&self, [a, b]: [Point; 2], outward: &Point, owner: usize) -> Vec<Hit> {
        let steps = ((b - a).norm() / self.spacing).clamp(8.0, 1000.0) as usize;
        let adjoins = |piece: &Abutment| {
            piece.owner == Some(owner) && piece.polygon.corners().iter().any(|corner| [a, b].contains(corner))
        };
        let mut nearest = Vec::new();
        for step in 0..=steps {
            let sample = a + (b - a) * (step as f64 / steps as f64);
            let near = self.index.meeting(&Bounds::of([sample])).into_iter().map(|piece| &self.pieces[piece]);
            let hits = near.filter(|piece| !adjoins(piece)).filter_map(|piece| self.hit(&sample, outward, piece));
            nearest.extend(hits.min_by(|a, b| a.gap.abs().total_cmp(&b.gap.abs())));
        }
        let runs_along = 2 * nearest.len() > steps + 1 && nearest.iter().any(|hit| hit.gap.abs() > self.noise);
        if runs_along { nearest } else { Vec::new() }
    }

    /// If it is within reach in either direction.
    fn hit(&self, start: &Point, direction: &Point, Abutment { polygon, reach, owner }: &Abutment) -> Option<Hit> {
        let approach = polygon.normal().dot(direction);
        let gap = -polygon.height(start) / approach;
        let is_in_reach = approach.abs() > 0.05 && gap.abs() <= *reach;
        let is_hit = is_in_reach && polygon.distance(&(start + direction * gap)) <= 10.0 * self.noise;
        is_hit.then_some(Hit { gap, margin: reach / 4.0, owner: *owner })
    }
}

/// The edges that have one triangle, each with that triangle's third corner.
pub fn rim_of(surface: &Triangulation) -> Vec<([u32; 2], u32)> {
    let mut edges = Vec::new();
    for &[a, b, c] in &surface.triangles {
        edges.extend([(edge_between(a, b), c), (edge_between(b, c), a), (edge_between(c, a), b)]);
    }
    edges.sort_unstable();
    edges.chunk_by(|a, b| a.0 == b.0).filter(|uses| uses.len() == 1).map(|uses| uses[0]).collect()
}

/// The move of a vertex that takes each of its two rim edges as far outward as it must go.
fn step_for(first: Demand, second: Demand) -> Point {
    let sines = [second.along.dot(&first.outward), first.along.dot(&second.outward)];
    if sines.iter().all(|sine| sine.abs() > 0.5) {
        // At a corner, each edge advances along the other, so one that need not move stays on its line.
        return second.along * (first.advance / sines[0]) + first.along * (second.advance / sines[1]);
    }
    step_outward(&[first, second])
}

/// The move of a vertex in the mean outward direction of its rim edges, as far as any of them must go.
fn step_outward(demands: &[Demand]) -> Point {
    let first = demands[0].outward;
    let middle = demands.iter().map(|demand| demand.outward).sum::<Point>().try_normalize(1e-3).unwrap_or(first);
    let advance = demands.iter().map(|demand| demand.advance).fold(0.0, f64::max);
    middle * advance / middle.dot(&first).max(0.5)
}
