//! Replaces a finely triangulated surface by few well-shaped triangles near it.
//!
//! Short edges are collapsed, and edges of thin triangles are flipped. The vertices that stay do not move, and
//! rims, holes, branch lines and the borders between parts stay what they are. Each removed vertex is kept as a
//! *witness* by a triangle within the tolerance of it, and each new triangle is sampled against the original
//! surface.

mod topology;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::editable::Few;
use crate::error::Result;
use crate::geometry::{Bounds, Point, Triangle, TriangleIndex, Triangulation, nearest_on_triangle, triangle_vector};
use crate::progress::{self, Observer};
use crate::table::{sorted_set, widen};

/// A collapse may leave triangles of this quality, where 1 is equilateral, or any that are no worse than before.
const FAIR: f64 = 0.4;
/// The cosine of the largest angle by which one change may turn a triangle.
const LEAST_ALIGNMENT: f64 = 0.5;
/// The share of its area that each part of the surface may lose or gain.
const AREA_CHANGE: f64 = 0.005;
/// The area is held only from this many triangles on. What finer ones add to it is roughness.
const FINE_COUNT: usize = 2000;
/// Each pass removes a share of the vertices, so this many are plenty.
const PASSES: usize = 100;

/// How far to simplify.
#[derive(Clone, Copy)]
pub struct Limits {
    pub tolerance: f64,
    /// The mesh's edge length. Longer edges cost no cells, so they go only where the surface is flat.
    pub size: f64,
    /// The domain's box. Only the surface in it counts, and a rim that reaches a side still does.
    pub bounds: Bounds,
}

impl Limits {
    fn is_near_box(&self, triangle: Triangle) -> bool {
        Bounds::of(triangle).meets(&self.bounds.grown(2.0 * self.tolerance))
    }
}

#[derive(Clone, Default)]
struct Facet {
    corners: [u32; 3],
    /// The part of the surface that it is in.
    part: u32,
    witnesses: Vec<u32>,
    /// The area that it stands for, less its own.
    lost_area: f64,
}

struct Simplifier<'a> {
    surface: &'a Triangulation,
    original: TriangleIndex,
    limits: Limits,
    facets: Vec<Option<Facet>>,
    count: usize,
    /// The facets around each vertex.
    stars: Vec<Vec<u32>>,
    is_locked: Vec<bool>,
    /// Whether a vertex's star has changed since it was last tried.
    is_fresh: Vec<bool>,
    holds_area: bool,
}

/// The part of a surface that is near the box, simplified. `parts` has a number for each triangle, and so has
/// the result. Where it meets the `other_rims`, its own rim stays as it is.
pub fn simplify(
    surface: &Triangulation,
    parts: &[u32],
    other_rims: &[[Point; 2]],
    limits: Limits,
    observer: &dyn Observer,
) -> Result<(Triangulation, Vec<u32>)> {
    let mut simplifier = Simplifier::new(surface, parts, limits);
    simplifier.lock_joints(other_rims);
    for holds_area in [false, true] {
        simplifier.holds_area = holds_area;
        simplifier.is_fresh.fill(true);
        for _ in 0..PASSES {
            progress::stop_if_cancelled(observer)?;
            if !simplifier.pass() {
                break;
            }
        }
    }
    let (triangles, parts) = simplifier.facets.iter().flatten().map(|facet| (facet.corners, facet.part)).unzip();
    Ok((Triangulation { points: surface.points.clone(), triangles }, parts))
}

/// The largest distance between a surface and its simplified form, near the box.
pub fn distance_between(original: &Triangulation, simple: &Triangulation, limits: Limits) -> f64 {
    // Farther out, the triangle under a vertex may have been left out, if it is one of another fault.
    let near_box = limits.bounds.grown(limits.tolerance);
    let mut vertices = sorted_set(original.triangles.iter().flatten().copied());
    vertices.retain(|&vertex| near_box.meets(&Bounds::of([original.points[vertex as usize]])));
    let [original_index, simple_index] =
        [original, simple].map(|own| TriangleIndex::new(own.all_triangles().collect()));
    let from_original = vertices.par_iter().map(|&vertex| simple_index.distance(&original.points[vertex as usize]));
    let to_original = simple.all_triangles().flat_map(samples).map(|sample| original_index.distance(&sample));
    to_original.fold(from_original.reduce(|| 0.0, f64::max), f64::max)
}

/// The middles of the edges, and the centre.
pub fn samples([a, b, c]: Triangle) -> [Point; 4] {
    [a + (b - a) / 2.0, b + (c - b) / 2.0, c + (a - c) / 2.0, a + ((b - a) + (c - a)) / 3.0]
}

fn quality(triangle: &Triangle) -> f64 {
    let [a, b, c] = triangle;
    let squares = (b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared();
    2.0 * 3f64.sqrt() * triangle_vector(triangle).norm() / squares
}

pub fn area(triangle: &Triangle) -> f64 {
    triangle_vector(triangle).norm() / 2.0
}

/// A triangle with one corner replaced.
fn with_corner(corners: [u32; 3], old: u32, new: u32) -> [u32; 3] {
    corners.map(|corner| if corner == old { new } else { corner })
}

/// Triangles to put in the place of others. Each comes with the old one that it should face like.
type Patch = SmallVec<[([u32; 3], u32); 12]>;

impl<'a> Simplifier<'a> {
    fn new(surface: &'a Triangulation, parts: &[u32], limits: Limits) -> Self {
        let vertex_count = surface.points.len();
        let mut simplifier = Self {
            surface,
            original: TriangleIndex::new(surface.all_triangles().collect()),
            limits,
            facets: Vec::new(),
            count: 0,
            stars: vec![Vec::new(); vertex_count],
            is_locked: vec![false; vertex_count],
            is_fresh: vec![true; vertex_count],
            holds_area: false,
        };
        for (&corners, &part) in surface.triangles.iter().zip(parts) {
            if limits.is_near_box(surface.triangle(corners)) {
                simplifier.add(Facet { corners, part, ..Facet::default() });
            }
        }
        simplifier
    }

    /// Tries the vertices at the shortest edges first, and no two neighbours. Returns whether to go on.
    fn pass(&mut self) -> bool {
        let mut order: Vec<u32> = self.vertices().filter(|&vertex| self.is_fresh[vertex as usize]).collect();
        order.sort_by_cached_key(|&vertex| {
            let lengths = self.spokes(vertex).into_iter().map(|other| self.length([vertex, other]));
            lengths.fold(f64::INFINITY, f64::min).to_bits()
        });
        for vertex in widen(&order) {
            self.is_fresh[vertex] = false;
        }
        for &vertex in &order {
            if !self.holds_area && self.count <= FINE_COUNT {
                return false;
            }
            if !self.is_fresh[vertex as usize] && !self.try_removing(vertex) {
                self.try_flips(vertex);
            }
        }
        !order.is_empty()
    }

    /// Collapses a vertex into the neighbour that leaves the best triangles, of those that are allowed.
    fn try_removing(&mut self, vertex: u32) -> bool {
        let star = Few::from_slice(&self.stars[vertex as usize]);
        let floor = FAIR.min(self.worst(widen(&star).map(|facet| self.corners(facet))));
        let mut options: SmallVec<[(f64, u32); 8]> = SmallVec::new();
        for target in self.ways(vertex) {
            options.push((self.worst(self.collapsed(vertex, target).iter().map(|new| new.0)), target));
        }
        options.retain(|option| option.0 >= floor && option.0 > 0.0);
        options.sort_by(|a, b| b.0.total_cmp(&a.0));
        options.into_iter().any(|(_, target)| {
            let patch = self.collapsed(vertex, target);
            self.keeps_topology(vertex, target, &patch)
                && self.try_replacing(&star, &patch, Some(vertex), self.length([vertex, target]))
        })
    }

    fn collapsed(&self, vertex: u32, target: u32) -> Patch {
        let staying = self.stars[vertex as usize].iter().filter(|&&facet| !self.has(facet, target));
        staying.map(|&facet| (with_corner(self.corners(facet as usize), vertex, target), facet)).collect()
    }

    /// Flips an edge at a vertex, if that makes a poor triangle clearly better.
    fn try_flips(&mut self, vertex: u32) {
        for other in self.neighbours(vertex) {
            let pair: Few = self.stars[vertex as usize].iter().copied().filter(|&own| self.has(own, other)).collect();
            let [first, second] = pair[..] else { continue };
            if self.part(first) != self.part(second) {
                continue;
            }
            let old = [first, second].map(|facet| self.corners(facet as usize));
            let apex_of = |corners: [u32; 3]| corners.into_iter().find(|&apex| apex != vertex && apex != other);
            let (Some(near), Some(far)) = (apex_of(old[0]), apex_of(old[1])) else { continue };
            // The larger triangle says which way the new ones should face.
            let areas = old.map(|corners| area(&self.surface.triangle(corners)));
            let (model, across) = if areas[0] >= areas[1] { (first, far) } else { (second, near) };
            let flipped = |end: u32| (with_corner(self.corners(model as usize), end, across), model);
            let patch: Patch = [vertex, other].into_iter().map(flipped).collect();
            let before = self.worst(old.into_iter());
            let is_better = before < 0.7 && self.worst(patch.iter().map(|new| new.0)) > 1.1 * before + 1e-6;
            let width = 4.0 * areas[0].min(areas[1]) / self.length([vertex, other]);
            if is_better && !self.spokes(near).contains(&far) && self.try_replacing(&pair, &patch, None, width) {
                return;
            }
        }
    }

    /// Replaces facets if the surface stays within its limits. `detail` is the length that the change removes.
    fn try_replacing(&mut self, old: &[u32], patch: &Patch, removed: Option<u32>, detail: f64) -> bool {
        let Limits { tolerance, size, bounds } = self.limits;
        let allowed = if detail < size { tolerance } else { tolerance.min(bounds.rounding()) };
        let triangles: SmallVec<[Triangle; 12]> = patch.iter().map(|new| self.surface.triangle(new.0)).collect();
        if !patch.iter().zip(&triangles).all(|(new, triangle)| self.faces_like(triangle, new.1)) {
            return false;
        }
        let old_facets = || widen(old).filter_map(|facet| self.facets[facet].as_ref());
        let new_area: f64 = triangles.iter().map(area).sum();
        let old_area: f64 = old_facets().map(|old| area(&self.surface.triangle(old.corners)) + old.lost_area).sum();
        let lost_share = if self.holds_area { old_area / new_area - 1.0 } else { 0.0 };
        if lost_share.abs() > AREA_CHANGE {
            return false;
        }
        let mut witnesses = vec![Vec::new(); triangles.len()];
        let mut keeper = 0;
        let parts: Few = patch.iter().map(|new| self.part(new.1)).collect();
        let mut old_parts: Few = old_facets().map(|old| old.part).collect();
        old_parts.sort_unstable();
        old_parts.dedup();
        let of_removed = removed.into_iter().flat_map(|vertex| old_parts.iter().map(move |&part| (vertex, part)));
        let kept = old_facets().flat_map(|old| old.witnesses.iter().map(|&witness| (witness, old.part)));
        for (witness, part) in of_removed.chain(kept) {
            // The last one's keeper is the likeliest.
            let mut keepers = (keeper..triangles.len()).chain(0..keeper).filter(|&new| parts[new] == part);
            match keepers.find(|&new| nearest_on_triangle(&self.point(witness), &triangles[new]).1 <= allowed) {
                Some(found) => keeper = found,
                None => return false,
            }
            witnesses[keeper].push(witness);
        }
        // The corners are on the surface, so a triangle that is smaller than the tolerance is near it.
        let large = triangles.iter().filter(|&&triangle| Bounds::of(triangle).diagonal() > 1.7 * allowed);
        if !large.flat_map(|&triangle| samples(triangle)).all(|sample| self.original.is_within(&sample, allowed)) {
            return false;
        }
        for &facet in old {
            self.remove(facet);
        }
        for (new, witnesses) in witnesses.into_iter().enumerate() {
            let lost_area = lost_share * area(&triangles[new]);
            self.add(Facet { corners: patch[new].0, part: parts[new], witnesses, lost_area });
        }
        true
    }

    /// A triangle without an area faces no way, so nothing can take its place but a flip.
    fn faces_like(&self, triangle: &Triangle, facet: u32) -> bool {
        let new = triangle_vector(triangle);
        let old = triangle_vector(&self.surface.triangle(self.corners(facet as usize)));
        new.dot(&old) > LEAST_ALIGNMENT * new.norm() * old.norm()
    }
}
