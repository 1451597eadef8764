//! Makes a mesh follow round holes, with cells that grow away from them and are long along them.
//!
//! Once a tube's [partitions](Tube::partitions) are cut, its axis runs along edges, and each cell that meets it lies in
//! one of its wedges. The edges that leave the tube are then split in rings, from the widest inward, and last on the wall
//! itself. A split keeps every surface, so the fractures that the tube meets are graded with it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::editable::EditableMesh;
use super::mend::{Mender, Thoroughness};
use crate::geometry::{Bounds, BoxIndex, Point, Tensor, Tube, segment_distance};
use crate::table::sorted_set;

/// A vertex within this share of a tube's radius is on its wall, or on one of its partitions.
pub const ON_WALL: f64 = 1e-4;

/// The first removes the vertices that crowd along a ring, and the second turns the edges that are left.
const MENDING: [Thoroughness; 2] = [
    Thoroughness { good: 0.05, passes: 4, may_collapse: true },
    Thoroughness { good: 0.5, passes: 3, may_collapse: false },
];

/// How the cells around a tube are laid out.
#[derive(Clone, Copy)]
pub struct Grading {
    /// The factor by which they grow from one ring to the next.
    growth: f64,
    /// The most that an edge may measure across the tube, over its distance from the axis.
    pub(super) slope: f64,
}

impl Grading {
    pub const FOR_SCHEMES: Self = Self { growth: 1.6, slope: 0.8 };
    /// Quadratic elements need fewer cells, and refinement adds more where they count.
    pub const FOR_BOUNDS: Self = Self { growth: 2.0, slope: 2.0 };
    /// Triangles are cheap, and one hole serves the schemes and the bounds.
    pub const IN_FRACTURES_ALONE: Self = Self { growth: 1.6, slope: 0.5 };
}

pub struct Bores<'a> {
    tubes: &'a [&'a Tube],
    index: BoxIndex,
    /// For each tube, about the length of the cells along it.
    cell_lengths: Vec<f64>,
    grading: Grading,
}

impl<'a> Bores<'a> {
    /// The mesh must follow the tubes' partitions.
    pub fn new(tubes: &'a [&'a Tube], grading: Grading, mesh: &EditableMesh) -> Self {
        let index = BoxIndex::new(tubes.iter().map(|tube| tube.bounds()).collect());
        let mut bores = Self { tubes, index, cell_lengths: Vec::new(), grading };
        let mean_reach = |core: &Vec<u32>| {
            core.iter().map(|&vertex| mesh.longest_edge_at(vertex)).sum::<f64>() / core.len().max(1) as f64
        };
        bores.cell_lengths = bores.cores(mesh).iter().map(mean_reach).collect();
        bores
    }

    /// The tubes that may hold a point.
    pub fn near(&self, point: &Point) -> Vec<usize> {
        self.index.meeting(&Bounds::of([*point]))
    }

    /// Adds the rings.
    pub fn grade(&self, mesh: &mut EditableMesh) {
        let Grading { growth: ratio, slope } = self.grading;
        let widths = self.tubes.iter().zip(&self.cell_lengths).map(|(tube, length)| length / tube.circumradius());
        let ring_count = widths.fold(1.0, f64::max).log(ratio).ceil() as i32;
        for width in (1..=ring_count).rev().map(|ring| ratio.powi(ring)) {
            for (number, mut core) in self.cores(mesh).into_iter().enumerate() {
                let tube = self.tubes[number];
                // Mending the tubes before this one may have taken some of its vertices.
                core.retain(|&vertex| mesh.has_vertex(vertex) && is_inside(tube, &mesh.point(vertex)));
                // Beyond its ends, a ring closes over the tube.
                let reach = |point: &Point| tube.width_at(point).max(tube.overshoot(point) / tube.circumradius());
                let mut ring = split_edges_from(mesh, &core, |from, to| {
                    (reach(to) > width * ratio.sqrt()).then(|| (width - reach(from)) / (reach(to) - reach(from)))
                });
                ring.extend(split_wide_edges(mesh, tube, &core, width * tube.circumradius() * ratio.sqrt(), slope));
                if !ring.is_empty() {
                    self.mend(mesh, number, width, [core, ring].concat());
                }
            }
        }
    }

    /// Splits every edge that passes a tube's sides. Each cell is then inside a tube or outside.
    pub fn split_at_walls(&self, mesh: &mut EditableMesh) {
        let mut cores = self.cores(mesh);
        for (number, tube) in self.tubes.iter().enumerate() {
            let on_wall = split_edges_from(mesh, &std::mem::take(&mut cores[number]), |from, to| {
                let share = tube.exit(from, to);
                let is_between_ends = tube.overshoot(&from.lerp(to, share)) <= ON_WALL * tube.circumradius();
                (tube.width_at(to) > 1.0 + ON_WALL && is_between_ends).then_some(share)
            });
            self.add_to_cores(mesh, on_wall.into_iter(), &mut cores);
        }
    }

    /// Mends the cells at some vertices on a ring of a tube, which is `width` times as wide as the tube itself.
    pub fn mend(&self, mesh: &mut EditableMesh, number: usize, width: f64, vertices: Vec<u32>) {
        let tube = self.tubes[number];
        let radius = width * tube.circumradius();
        let shortening = (radius / self.cell_lengths[number]).min(1.0);
        let squeeze = Tensor::identity() - tube.axis * tube.axis.transpose() * (1.0 - shortening);
        let vertices = sorted_set(vertices);
        mesh.while_squeezed(&vertices, squeeze, radius * self.grading.slope / 2.0, |mesh| {
            let mut mender = Mender::new(None);
            for thoroughness in MENDING {
                mender.mend(mesh, &vertices, thoroughness);
            }
        });
    }

    /// For each tube, the vertices inside it or its ends.
    fn cores(&self, mesh: &EditableMesh) -> Vec<Vec<u32>> {
        let mut cores = vec![Vec::new(); self.tubes.len()];
        self.add_to_cores(mesh, mesh.vertices(), &mut cores);
        cores
    }

    fn add_to_cores(&self, mesh: &EditableMesh, vertices: impl Iterator<Item = u32>, cores: &mut [Vec<u32>]) {
        for vertex in vertices {
            let point = mesh.point(vertex);
            for number in self.near(&point).into_iter().filter(|&number| is_inside(self.tubes[number], &point)) {
                cores[number].push(vertex);
            }
        }
    }
}

fn is_inside(tube: &Tube, point: &Point) -> bool {
    tube.width_at(point) < 1.0 - ON_WALL && tube.overshoot(point) <= ON_WALL * tube.circumradius()
}

/// Splits the edges at some vertices, each at the share that `place` gives for its two ends. Returns the new vertices.
fn split_edges_from(
    mesh: &mut EditableMesh,
    vertices: &[u32],
    place: impl Fn(&Point, &Point) -> Option<f64>,
) -> Vec<u32> {
    let mut splits = Vec::new();
    for &vertex in vertices {
        for other in mesh.neighbours(vertex) {
            splits.extend(place(&mesh.point(vertex), &mesh.point(other)).map(|share| ([vertex, other], share)));
        }
    }
    splits.sort_by_cached_key(|&(edge, _)| Reverse(mesh.length(edge).to_bits()));
    splits.into_iter().map(|(edge, share)| mesh.split(edge, share)).collect()
}

/// Halves the edges that pass within `reach` of a tube's axis and are too wide for their distance, until none is. Rings
/// alone would miss the cells behind a face that passes near the tube. Returns the new vertices.
fn split_wide_edges(mesh: &mut EditableMesh, tube: &Tube, core: &[u32], reach: f64, slope: f64) -> Vec<u32> {
    let axis = (tube.start, tube.at(tube.length));
    /// Halving would go on for ever toward a face that is within reach while its own edges are not.
    const MOST_GENERATIONS: usize = 12;
    let mut generations = BTreeMap::new();
    let mut seen: BTreeSet<u32> = core.iter().copied().collect();
    let mut waiting = core.to_vec();
    while !waiting.is_empty() {
        let mut wide = Vec::new();
        for vertex in std::mem::take(&mut waiting) {
            for other in mesh.neighbours(vertex) {
                let [from, to] = [vertex, other].map(|end| mesh.point(end));
                let distance = segment_distance((from, to), axis);
                let width = (to - from - tube.axis * tube.axis.dot(&(to - from))).norm();
                if distance < reach && seen.insert(other) {
                    waiting.push(other);
                }
                let is_outside = !is_inside(tube, &from) && !is_inside(tube, &to);
                if is_outside && distance < reach && width > slope * distance.max(0.6 * reach) {
                    wide.push((Reverse(width.to_bits()), [vertex.min(other), vertex.max(other)]));
                }
            }
        }
        for (_, edge) in sorted_set(wide) {
            let generation = 1 + edge.iter().filter_map(|end| generations.get(end)).max().unwrap_or(&0);
            if generation > MOST_GENERATIONS {
                continue;
            }
            let middle = mesh.split(edge, 0.5);
            generations.insert(middle, generation);
            seen.insert(middle);
            waiting.push(middle);
        }
    }
    generations.into_keys().collect()
}
