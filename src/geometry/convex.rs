//! Cuts a simple polygon into convex pieces: a triangulation by ear clipping, from which every
//! diagonal that convexity does not need is removed again (Hertel and Mehlhorn, 1983).

use std::collections::HashMap;

use super::{Point, area_vector, around, plane_axes};

/// The sine of an inward turn that rounding can explain.
const STRAIGHT: f64 = 1e-12;

/// The corners of each piece. Like the given ones, they run anticlockwise around `normal`.
pub fn convex_pieces(corners: &[Point], normal: &Point) -> Vec<Vec<Point>> {
    let whole: Vec<usize> = (0..corners.len()).collect();
    if corners.len() <= 3 || is_convex(&whole, corners, normal) {
        return vec![corners.to_vec()];
    }
    let mut pieces = triangles(corners, normal);
    let mut piece_left_of = HashMap::new();
    for (piece, ring) in pieces.iter().enumerate() {
        piece_left_of.extend(around(ring).map(|edge| (edge, piece)));
    }
    let edges: Vec<(usize, usize)> = pieces.iter().flat_map(|ring| around(ring)).filter(|(a, b)| a < b).collect();
    for (a, b) in edges {
        let (Some(&left), Some(&right)) = (piece_left_of.get(&(a, b)), piece_left_of.get(&(b, a))) else { continue };
        let joined = [starting_at(&pieces[left], b, a), starting_at(&pieces[right], a, b)].concat();
        if is_convex(&joined, corners, normal) {
            piece_left_of.extend(around(&joined).map(|edge| (edge, left)));
            pieces[left] = joined;
            pieces[right].clear();
        }
    }
    pieces.retain(|ring| !ring.is_empty());
    pieces.iter().map(|ring| ring.iter().map(|&corner| corners[corner]).collect()).collect()
}

/// Triangles that fill a loop, which need not be flat. None if it has no area.
pub fn triangles_of_loop(corners: &[Point]) -> Vec<[Point; 3]> {
    let normal = area_vector(corners.iter().copied()).normalize();
    if !normal.iter().all(|x| x.is_finite()) {
        return Vec::new();
    }
    triangles(corners, &normal).iter().map(|ring| [0, 1, 2].map(|corner| corners[ring[corner]])).collect()
}

/// The corners of a ring from `first` up to, but without, `end`.
fn starting_at(ring: &[usize], first: usize, end: usize) -> Vec<usize> {
    let from_first = ring.iter().copied().cycle().skip_while(|&corner| corner != first);
    from_first.take_while(|&corner| corner != end).collect()
}

/// The sine of the turn to the left at the middle one of three points.
fn turn([a, b, c]: [Point; 3], normal: &Point) -> f64 {
    (b - a).normalize().cross(&(c - b).normalize()).dot(normal)
}

fn is_convex(ring: &[usize], corners: &[Point], normal: &Point) -> bool {
    let three_from = |start: usize| [0, 1, 2].map(|step| corners[ring[(start + step) % ring.len()]]);
    (0..ring.len()).all(|start| turn(three_from(start), normal) >= -STRAIGHT)
}

fn triangles(corners: &[Point], normal: &Point) -> Vec<Vec<usize>> {
    let axes = plane_axes(normal);
    let in_plane = corners.iter().map(|corner| axes.map(|axis| axis.dot(&(corner - corners[0]))));
    let mut indices: Vec<usize> = Vec::new();
    earcut::Earcut::new().earcut(in_plane, &[], &mut indices);
    let mut triangles = Vec::new();
    for &[a, b, c] in indices.as_chunks().0 {
        let is_anticlockwise = turn([corners[a], corners[b], corners[c]], normal) >= 0.0;
        triangles.push(if is_anticlockwise { vec![a, b, c] } else { vec![a, c, b] });
    }
    triangles
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn the_pieces_of_a_star_are_convex_and_fill_it(radii in prop::collection::vec(0.1..1.0, 4..40)) {
            let step = std::f64::consts::TAU / radii.len() as f64;
            let corner = |(k, radius): (usize, &f64)| {
                let (sine, cosine) = (step * k as f64).sin_cos();
                Point::new(radius * cosine, 0.0, -radius * sine)
            };
            let corners: Vec<Point> = radii.iter().enumerate().map(corner).collect();
            let mut area = 0.0;
            for piece in convex_pieces(&corners, &Point::y()) {
                prop_assert!(is_convex(&(0..piece.len()).collect::<Vec<_>>(), &piece, &Point::y()));
                area += area_vector(piece.into_iter()).norm();
            }
            let fan: f64 = around(&radii).map(|(a, b)| a * b * step.sin() / 2.0).sum();
            prop_assert!((area - fan).abs() < 1e-13);
        }
    }
}
