//! Joins what is closer than the snap distance: moves corners onto the box, the imprints and the
//! other fractures that they miss or pass by a hair.
//!
//! A corner moves within its own polygon's plane. Planes then stay as they are, and one move does
//! not undo another. Only a corner of segments or triangles, which stay flat anyhow, may leave it.
//! No move lays a fracture on a side of the box, and surfaces that [graze](super::grazing) each other are spared.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::Extent;
use super::fracture_surface::{FractureSurface, bits, side_holding};
use super::grazing::grazing_pairs;
use crate::geometry::{Bounds, BoxIndex, Plane, Point, Polygon, around, point_distance, segment_distance};

/// A corner that approaches at a slant may have to travel this many snap distances.
const REACH: f64 = 3.0;
/// The sine of the least angle between planes that can place a corner together.
const LEAST_ANGLE: f64 = 0.1;
/// A move can turn a segment away from the tips that were put on it, which the next round puts back.
const ROUNDS: usize = 4;

/// How many places were moved, and the farthest that one went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moves {
    pub count: usize,
    pub farthest: f64,
}

impl Moves {
    pub fn add(&mut self, distance: f64) {
        self.count += 1;
        self.farthest = self.farthest.max(distance);
    }
}

/// All the polygons in play.
struct Scene {
    bounds: Bounds,
    /// The fixed ones first, which are the box's sides and the imprints; then each fracture's pieces in turn.
    polygons: Vec<Polygon>,
    /// Each polygon's fracture, unless it is fixed.
    owners: Vec<Option<usize>>,
    /// For each piece, the polygons of others that have a corner of it near their plane.
    neighbours: Vec<Vec<usize>>,
    /// The corners that several curved faults have. They stay, or the triangles that the faults share would part.
    joints: HashSet<[u64; 3]>,
    /// The snap distance, and each fracture's: no more than a quarter of its width, so that it keeps its shape.
    snap: f64,
    fracture_snaps: Vec<f64>,
    noise: f64,
}

/// Moves corners of the fractures. The box's sides and the imprints stay. Surfaces that graze each other are joined
/// too, unless `spares_grazes`.
pub fn snap_corners(
    fractures: &mut [FractureSurface],
    imprints: &[Vec<Polygon>],
    domain: &Extent,
    snap: f64,
    spares_grazes: bool,
) -> Moves {
    let bounds = domain.bounds();
    let noise = domain.noise();
    let sides = (0..2 * bounds.dimension()).map(|side| bounds.side_polygon(side));
    let fixed: Vec<Polygon> = sides.chain(imprints.iter().flatten().cloned()).collect();
    let mut scene = Scene {
        bounds,
        owners: vec![None; fixed.len()],
        polygons: fixed,
        neighbours: Vec::new(),
        joints: joints(fractures),
        snap,
        fracture_snaps: fractures
            .iter()
            .map(|fracture| snap.min(0.25 * Polygon::width_of_all(&fracture.pieces)))
            .collect(),
        noise,
    };
    let mut spans = Vec::new();
    for (number, fracture) in fractures.iter().enumerate() {
        spans.push(scene.polygons.len()..scene.polygons.len() + fracture.pieces.len());
        scene.polygons.extend(fracture.pieces.iter().cloned());
        scene.owners.resize(scene.polygons.len(), Some(number));
    }
    scene.find_neighbours();
    if spares_grazes {
        scene.spare_grazes(fractures);
    }
    for span in spans.iter().filter(|span| span.len() == 1) {
        scene.make_coplanar(span.start);
    }
    for _ in 0..ROUNDS {
        let mut has_moved = false;
        for span in &spans {
            has_moved |= scene.snap_fracture(span.clone());
        }
        if !has_moved {
            break;
        }
    }
    let mut moves = Moves::default();
    for (fracture, span) in fractures.iter_mut().zip(spans) {
        let snapped = scene.polygons[span].to_vec();
        let before = fracture.pieces.iter().flat_map(Polygon::corners);
        let mut moved: Vec<_> = before.zip(snapped.iter().flat_map(Polygon::corners)).collect();
        moved.retain(|(before, after)| (*after - *before).norm() > noise);
        moved.sort_by_key(|(before, _)| bits(before));
        moved.dedup_by_key(|(before, _)| bits(before));
        for (before, after) in moved {
            moves.add((after - before).norm());
        }
        fracture.pieces = snapped;
    }
    moves
}

/// The corners that more than one curved fault has.
fn joints(fractures: &[FractureSurface]) -> HashSet<[u64; 3]> {
    let mut first_owners = HashMap::new();
    let mut joints = HashSet::new();
    for (number, fault) in fractures.iter().enumerate().filter(|(_, fracture)| fracture.is_curved) {
        for corner in fault.pieces.iter().flat_map(Polygon::corners).map(bits) {
            if *first_owners.entry(corner).or_insert(number) != number {
                joints.insert(corner);
            }
        }
    }
    joints
}

impl Scene {
    fn snap_of(&self, polygon: usize) -> f64 {
        self.owners[polygon].map_or(0.0, |fracture| self.fracture_snaps[fracture])
    }

    fn find_neighbours(&mut self) {
        let reach = (1.0 + REACH) * self.snap;
        let boxes: Vec<Bounds> = self.polygons.iter().map(Polygon::bounds).collect();
        let index = BoxIndex::new(boxes);
        let neighbours_of = |own: usize| {
            let corners = self.polygons[own].corners();
            let mut neighbours = index.meeting(&self.polygons[own].bounds().grown(reach));
            neighbours.retain(|&other| self.owners[own].is_some() && self.owners[other] != self.owners[own]);
            neighbours.retain(|&other| corners.iter().any(|corner| self.polygons[other].height(corner).abs() <= reach));
            neighbours
        };
        self.neighbours = (0..self.polygons.len()).into_par_iter().map(neighbours_of).collect();
    }

    /// Keeps the corners of each fracture from the sides and fractures that it grazes, and gives it its clearance.
    fn spare_grazes(&mut self, fractures: &mut [FractureSurface]) {
        let side_count = 2 * self.bounds.dimension();
        let sides = self.polygons[..side_count].chunks(1);
        let surfaces: Vec<&[Polygon]> = sides.chain(fractures.iter().map(|fracture| &fracture.pieces[..])).collect();
        let pairs = grazing_pairs(&surfaces, self.snap, self.bounds.rounding());
        let surface_of = |polygon: usize| match self.owners[polygon] {
            Some(fracture) => Some(side_count + fracture),
            None => (polygon < side_count).then_some(polygon),
        };
        for (own, neighbours) in self.neighbours.iter_mut().enumerate() {
            neighbours.retain(|&other| {
                let pair = surface_of(own).zip(surface_of(other));
                pair.is_none_or(|(a, b)| !pairs.contains_key(&[a.max(b), a.min(b)]))
            });
        }
        for (pair, clearance) in pairs {
            for fracture in pair.into_iter().filter_map(|surface| surface.checked_sub(side_count)) {
                fractures[fracture].clearance = clearance.min(fractures[fracture].clearance);
            }
        }
    }

    /// A polygon with its corners moved, unless that spoils it or leaves it with rock on one side only.
    fn moved(&self, polygon: usize, corners: Vec<Point>) -> Option<Polygon> {
        self.polygons[polygon].with_corners(corners).filter(|moved| side_holding(moved, &self.bounds).is_none())
    }

    /// Lays a polygon in the plane of an earlier one that it touches and lies along.
    fn make_coplanar(&mut self, own: usize) {
        let polygon = &self.polygons[own];
        let snap = self.snap_of(own);
        let has_corner_on = |a: &Polygon, b: &Polygon| a.corners().iter().any(|corner| b.distance(corner) <= snap);
        let is_along = |other: &&Polygon| {
            polygon.corners().iter().all(|corner| other.height(corner).abs() <= snap)
                && (has_corner_on(polygon, other) || has_corner_on(other, polygon))
        };
        let earlier = self.neighbours[own].iter().filter(|&&other| other < own);
        let Some(other) = earlier.map(|&other| &self.polygons[other]).find(is_along) else { return };
        if polygon.corners().iter().any(|corner| other.height(corner).abs() > self.noise) {
            let corners = polygon.corners().iter().map(|corner| corner - other.normal() * other.height(corner));
            if let Some(laid) = self.moved(own, corners.collect()) {
                self.polygons[own] = laid;
            }
        }
    }

    /// Snaps the corners of one fracture's pieces. Returns whether any moved.
    fn snap_fracture(&mut self, span: std::ops::Range<usize>) -> bool {
        if span.clone().all(|piece| self.neighbours[piece].is_empty()) {
            return false;
        }
        let corners_of = |piece: usize| (0..self.polygons[piece].corners().len()).map(move |corner| (piece, corner));
        let point_of = |&(piece, corner): &(usize, usize)| bits(&self.polygons[piece].corners()[corner]);
        let mut corners: Vec<(usize, usize)> = span.flat_map(corners_of).collect();
        corners.sort_by_key(point_of);
        let shared: Vec<Vec<_>> = corners.chunk_by(|a, b| point_of(a) == point_of(b)).map(<[_]>::to_vec).collect();
        let mut has_moved = false;
        for copies in shared {
            if let Some(destination) = self.destination(&copies) {
                has_moved |= self.move_corner(&copies, destination);
            }
        }
        has_moved
    }

    /// Where a corner should go, given as its piece and place in each piece that has it.
    fn destination(&self, copies: &[(usize, usize)]) -> Option<Point> {
        let (piece, corner) = copies[0];
        let point = self.polygons[piece].corners()[corner];
        let targets = self.targets(copies);
        let meets_all = |place: &Point| targets.iter().all(|plane| plane.height(place).abs() <= self.noise);
        if meets_all(&point) || self.joints.contains(&bits(&point)) {
            return None;
        }
        let pieces = copies.iter().map(|&(piece, _)| &self.polygons[piece]);
        let own_planes: Vec<Plane> = pieces.clone().map(Polygon::plane).collect();
        let mut destination = self.nearest_on(&point, &[&own_planes[..], &targets].concat());
        if !meets_all(&destination) && pieces.clone().all(|piece| piece.corners().len() <= 3) {
            destination = self.nearest_on(&point, &targets);
        }
        ((destination - point).norm() > self.noise).then_some(destination)
    }

    /// The planes that a corner should be on, the most important first: those of the polygons that
    /// it nearly touches, and then those across their rims where it is near one.
    fn targets(&self, copies: &[(usize, usize)]) -> Vec<Plane> {
        let mut planes = Vec::new();
        let mut rims = Vec::new();
        for &(piece, corner) in copies {
            let polygon = &self.polygons[piece];
            let snap = self.snap_of(piece);
            let point = polygon.corners()[corner];
            for &number in &self.neighbours[piece] {
                let other = &self.polygons[number];
                if other.height(&point).abs() > snap {
                    continue;
                }
                if other.distance(&point) <= snap || has_edge_along(polygon, corner, other, snap) {
                    planes.push((number, other.plane()));
                }
                for ((from, to), plane) in other.rim().zip(other.rim_planes()) {
                    if self.owners[number].is_some() && point_distance(&point, &from, &to) <= snap {
                        rims.push(plane);
                    }
                }
            }
        }
        planes.sort_by_key(|plane| plane.0);
        planes.into_iter().map(|plane| plane.1).chain(rims).collect()
    }

    /// The nearest point that lies on as many of the planes as it can, taken in order. A plane is
    /// passed over if it is nearly parallel to what the earlier ones leave, or would lead too far.
    fn nearest_on(&self, start: &Point, planes: &[Plane]) -> Point {
        let mut place = *start;
        let mut spent_directions: Vec<Point> = Vec::new();
        for plane in planes {
            let mut free = plane.normal;
            for direction in &spent_directions {
                free -= direction * direction.dot(&free);
            }
            let next = place - free * (plane.height(&place) / free.norm_squared());
            if free.norm() >= LEAST_ANGLE && (next - start).norm() <= REACH * self.snap {
                place = next;
                spent_directions.push(free.normalize());
            }
        }
        place
    }

    /// Moves a corner in all its pieces, unless that spoils one. Returns whether it moved.
    fn move_corner(&mut self, copies: &[(usize, usize)], destination: Point) -> bool {
        let moved = |&(piece, corner): &(usize, usize)| {
            let mut corners = self.polygons[piece].corners().to_vec();
            corners[corner] = destination;
            self.moved(piece, corners)
        };
        let Some(polygons) = copies.iter().map(moved).collect::<Option<Vec<_>>>() else { return false };
        for (&(piece, _), polygon) in copies.iter().zip(polygons) {
            self.polygons[piece] = polygon;
        }
        true
    }
}

/// Whether an edge from this corner of a 3D polygon lies along another's plane and passes over that polygon.
fn has_edge_along(polygon: &Polygon, corner: usize, other: &Polygon, snap: f64) -> bool {
    let corners = polygon.corners();
    let is_along = |end: &Point| {
        let edge = (corners[corner], *end);
        other.height(end).abs() <= snap && around(other.corners()).any(|rim| segment_distance(edge, rim) <= snap)
    };
    let ends = [corners[(corner + 1) % corners.len()], corners[(corner + corners.len() - 1) % corners.len()]];
    polygon.space() == 3 && ends.iter().any(is_along)
}
