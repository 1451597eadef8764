//! Finds the polygons in 3D that nearly touch in a point alone, and that snapping must leave as they are.
//!
//! A corner that stops a hair short of a fracture passes water to it only through the rock, and one that pierces it
//! passes water along a short line. A contact in a point would be neither, and no mesh can resolve it.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::geometry::{BoxIndex, Point, Polygon, around, segment_distance};

/// The pairs of surfaces that graze each other, each as its two places in the list, the later first; and how far
/// each pair is from touching in a point. Within `rounding`, a pair does touch.
pub fn grazing_pairs(surfaces: &[&[Polygon]], snap: f64, rounding: f64) -> BTreeMap<[usize; 2], f64> {
    let mut pieces: Vec<(usize, &Polygon)> = Vec::new();
    for (number, surface) in surfaces.iter().enumerate() {
        pieces.extend(surface.iter().filter(|piece| piece.space() == 3).map(|piece| (number, piece)));
    }
    let index = BoxIndex::new(pieces.iter().map(|(_, piece)| piece.bounds()).collect());
    let with_earlier_ones = |own: usize| {
        let mut near_pieces: BTreeMap<usize, Vec<(&Polygon, &Polygon)>> = BTreeMap::new();
        for piece in surfaces[own].iter().filter(|piece| piece.space() == 3) {
            let near = index.meeting(&piece.bounds().grown(snap)).into_iter().map(|place| pieces[place]);
            for (other, other_piece) in near.filter(|&(other, _)| other < own) {
                near_pieces.entry(other).or_default().push((piece, other_piece));
            }
        }
        near_pieces.into_iter().filter_map(move |(other, pairs)| Some(([own, other], clearance(&pairs, snap)?)))
    };
    let pairs = (0..surfaces.len()).into_par_iter().flat_map_iter(with_earlier_ones);
    pairs.filter(|&(_, clearance)| clearance > rounding).collect()
}

/// How far some pieces are from touching others in a point, if joining all that is within `snap` would make them
/// touch in points alone.
fn clearance(pairs: &[(&Polygon, &Polygon)], snap: f64) -> Option<f64> {
    let mut contact_length = 0.0;
    let mut clearance = f64::INFINITY;
    for &(first, second) in pairs {
        let lies_along = |a: &Polygon, b: &Polygon| a.corners().iter().all(|corner| b.height(corner).abs() <= snap);
        if lies_along(first, second) || lies_along(second, first) {
            return None;
        }
        let Some(direction) = first.normal().cross(&second.normal()).try_normalize(0.0) else { continue };
        let place = |point: Point| direction.dot(&(point - first.corners()[0]));
        let [first_from, first_to] = section(first, second, snap, place);
        let [second_from, second_to] = section(second, first, snap, place);
        let overlap = first_to.min(second_to) - first_from.max(second_from);
        let misses_a_plane = overlap == f64::NEG_INFINITY;
        if misses_a_plane {
            continue;
        }
        contact_length += overlap.max(0.0);
        if contact_length > snap {
            return None;
        }
        clearance = clearance.min(distance_of_rims(first, second));
    }
    (clearance <= snap).then_some(clearance)
}

/// The first and last `place` at which a polygon meets another's plane, once the corners within `snap` of that plane
/// are in it. The first is after the last if there is none.
fn section(polygon: &Polygon, other: &Polygon, snap: f64, place: impl Fn(Point) -> f64) -> [f64; 2] {
    let mut span = [f64::INFINITY, f64::NEG_INFINITY];
    for (a, b) in around(polygon.corners()) {
        let [from, to] = [a, b].map(|corner| other.height(&corner));
        let point = if from.abs() <= snap {
            a
        } else if to.abs() > snap && from * to < 0.0 {
            a.lerp(&b, from / (from - to))
        } else {
            continue;
        };
        span = [span[0].min(place(point)), span[1].max(place(point))];
    }
    span
}

/// The least distance from a corner of either polygon to the other, or between their rims.
fn distance_of_rims(first: &Polygon, second: &Polygon) -> f64 {
    let from_first = first.corners().iter().map(|corner| second.distance(corner));
    let from_second = second.corners().iter().map(|corner| first.distance(corner));
    let between_edges = first.rim().flat_map(|edge| second.rim().map(move |other| segment_distance(edge, other)));
    from_first.chain(from_second).chain(between_edges).fold(f64::INFINITY, f64::min)
}
