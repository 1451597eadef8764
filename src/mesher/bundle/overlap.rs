//! Finds the part of a fault that lies on another surface.

use rayon::prelude::*;

use super::{Finder, Nearness, regions, triangles_at_edges};
use crate::geometry::{Point, Triangle, TriangleIndex, Triangulation, barycentric, triangle_vector};
use crate::mesher::editable::edges_of;
use crate::mesher::simplify::{area, samples};

/// The cosine of the largest angle between two triangles that lie along each other.
const LEAST_ALIGNMENT: f64 = 0.9;
/// A shared patch is at least this many times as wide as its mean gap. Where two faults cross at the angle θ, that
/// ratio is `4 / sin θ`, so they share nothing if θ is over 6 degrees.
const LEAST_FLATNESS: f64 = 40.0;
/// A patch whose least gap is over this share of its mean one keeps its distance, and so is a fault of its own.
const EVEN_GAP: f64 = 0.25;

/// How a triangle lies that is wholly within reach of the other surface.
struct Gap {
    least: f64,
    mean: f64,
    is_aligned: bool,
}

/// For each triangle of a fault, whether it is also a part of the `host`, which the finder is for.
pub(super) fn shared_triangles(
    fault: &Triangulation,
    host: &Triangulation,
    finder: &Finder,
    nearness: Nearness,
) -> Vec<bool> {
    let gaps: Vec<Option<Gap>> =
        fault.triangles.par_iter().map(|&corners| gap_of(fault.triangle(corners), host, finder)).collect();
    let mut is_shared: Vec<bool> = gaps.iter().map(|gap| gap.as_ref().is_some_and(|gap| gap.is_aligned)).collect();
    if !is_shared.contains(&true) {
        return is_shared;
    }
    let edges = triangles_at_edges(fault);
    let patches = |is_shared: &[bool]| regions(is_shared.len(), &edges, |_, [a, b]| is_shared[a] == is_shared[b]);
    // Rounding can turn a tiny triangle any way, so a patch that never leaves the host is shared too.
    for patch in patches(&is_shared) {
        if patch.iter().all(|&triangle| gaps[triangle].is_some()) {
            patch.iter().for_each(|&triangle| is_shared[triangle] = true);
        }
    }
    for patch in patches(&is_shared) {
        let mut patch_area = 0.0;
        let mut gap_volume = 0.0;
        let mut least_gap = f64::INFINITY;
        let mut perimeter = 0.0;
        for &triangle in &patch {
            let Some(gap) = gaps[triangle].as_ref().filter(|_| is_shared[triangle]) else { break };
            let corners = fault.triangles[triangle];
            let own_area = area(&fault.triangle(corners));
            patch_area += own_area;
            gap_volume += own_area * gap.mean;
            least_gap = least_gap.min(gap.least);
            let is_inner = |edge: &[u32; 2]| edges[edge].iter().filter(|&&other| is_shared[other]).count() > 1;
            for [a, b] in edges_of(&corners).filter(|edge| !is_inner(edge)) {
                perimeter += (fault.points[a as usize] - fault.points[b as usize]).norm();
            }
        }
        let mean_gap = gap_volume / patch_area;
        let is_flat = 2.0 * patch_area / perimeter >= LEAST_FLATNESS * mean_gap;
        let touches = least_gap <= nearness.snap.max(EVEN_GAP * mean_gap);
        patch.iter().for_each(|&triangle| is_shared[triangle] = is_flat && touches);
    }
    is_shared
}

/// Whether two triangles of the host cover the same place of a fault, too near each other for the mesh to part them.
/// That is left where a triangle of one of its faults lies only partly on another.
pub(super) fn is_doubled_under(
    fault: &Triangulation,
    host: &Triangulation,
    finder: &Finder,
    nearness: Nearness,
) -> bool {
    let fault = TriangleIndex::new(fault.all_triangles().collect());
    let is_inside = |point: &Point, triangle: usize| {
        barycentric(point, &host.triangle(host.triangles[triangle])).iter().all(|&weight| weight > 1e-9)
    };
    let lies_in_plane = |corners: Triangle, triangle: usize| {
        let other = host.triangle(host.triangles[triangle]);
        let normal = triangle_vector(&other).normalize();
        corners.iter().all(|corner| normal.dot(&(corner - other[0])).abs() <= nearness.rounding)
    };
    host.triangles.par_iter().enumerate().any(|(own, &corners)| {
        let triangle = host.triangle(corners);
        let [middles @ .., centre] = samples(triangle);
        // An overlap begins at an edge, so the probes are just inside the edges.
        let probes = middles.map(|middle| middle.lerp(&centre, 0.01));
        probes.iter().filter(|probe| fault.is_within(probe, nearness.reach)).any(|probe| {
            let mut others = finder.feet(host, *probe).filter(|foot| foot.triangle != own);
            others.any(|foot| is_inside(probe, foot.triangle) && lies_in_plane(triangle, foot.triangle))
        })
    })
}

/// `None` unless the corners and the samples of a triangle are all within reach of the host.
fn gap_of(triangle: Triangle, host: &Triangulation, finder: &Finder) -> Option<Gap> {
    let points = triangle.into_iter().chain(samples(triangle));
    let feet: Vec<_> = points.map(|point| finder.nearest(host, point)).collect::<Option<_>>()?;
    let normal = triangle_vector(&triangle).normalize();
    let under_centre = host.triangle(host.triangles[feet.last()?.triangle]);
    Some(Gap {
        least: feet.iter().map(|foot| foot.distance).fold(f64::INFINITY, f64::min),
        mean: feet.iter().map(|foot| foot.distance).sum::<f64>() / feet.len() as f64,
        is_aligned: normal.dot(&triangle_vector(&under_centre).normalize()).abs() >= LEAST_ALIGNMENT,
    })
}
