//! How the triangles are connected, and which collapses keep the rims, holes and branch lines.

use super::{Facet, Limits, Patch, Simplifier, quality};
use crate::geometry::{Bounds, BoxIndex, Point, point_distance};
use crate::mesher::editable::Few;
use crate::table::widen;

impl Simplifier<'_> {
    /// Where rims touch without sharing their vertices, simplifying either would open a crack. They may be those of
    /// two patches of this surface, or one may be among the `other_rims`.
    pub(super) fn lock_joints(&mut self, other_rims: &[[Point; 2]]) {
        let mut seams = Vec::new();
        for vertex in self.vertices() {
            seams.extend(self.seam_ends(vertex).into_iter().map(|end| [vertex, end]));
        }
        let mut segments: Vec<[Point; 2]> = seams.iter().map(|seam| seam.map(|end| self.point(end))).collect();
        segments.extend(other_rims);
        let reach = 100.0 * self.limits.bounds.rounding();
        let index = BoxIndex::new(segments.iter().map(|&ends| Bounds::of(ends).grown(reach)).collect());
        for &[vertex, _] in &seams {
            let point = self.point(vertex);
            for near in index.meeting(&Bounds::of([point])) {
                let own_ends = seams.get(near).map_or(&[][..], |seam| seam);
                let [from, to] = &segments[near];
                if !own_ends.contains(&vertex) && point_distance(&point, from, to) <= reach {
                    for locked in widen(own_ends).chain([vertex as usize]) {
                        self.is_locked[locked] = true;
                    }
                }
            }
        }
    }

    /// The neighbours into which a vertex may collapse.
    pub(super) fn ways(&self, vertex: u32) -> Few {
        let mut ends = self.seam_ends(vertex);
        if self.is_locked[vertex as usize] || ![0, 2].contains(&ends.len()) {
            return Few::new();
        }
        if ends.is_empty() {
            return self.neighbours(vertex);
        }
        ends.retain(|end| self.sides_reached(vertex) & !self.sides_reached(*end) == 0);
        ends
    }

    /// A bit for each side of the box that a vertex is on or beyond.
    fn sides_reached(&self, vertex: u32) -> u8 {
        let Limits { bounds, tolerance, .. } = self.limits;
        let point = self.point(vertex);
        let mut sides = 0;
        for axis in 0..3 {
            sides |= u8::from(point[axis] <= bounds.min[axis] + 0.1 * tolerance) << (2 * axis);
            sides |= u8::from(point[axis] >= bounds.max[axis] - 0.1 * tolerance) << (2 * axis + 1);
        }
        sides
    }

    /// Whether the two vertices have no common neighbours but across their own triangles, and no triangle doubles.
    pub(super) fn keeps_topology(&self, vertex: u32, target: u32, patch: &Patch) -> bool {
        let around_target = self.neighbours(target);
        let common = self.neighbours(vertex).iter().filter(|other| around_target.contains(other)).count();
        let exists = |corners: &[u32; 3]| {
            self.stars[target as usize].iter().any(|&facet| corners.iter().all(|&corner| self.has(facet, corner)))
        };
        !patch.is_empty()
            && common == self.stars[vertex as usize].len() - patch.len()
            && !patch.iter().any(|new| exists(&new.0))
    }

    pub(super) fn add(&mut self, facet: Facet) {
        for corner in widen(&facet.corners) {
            self.stars[corner].push(self.facets.len() as u32);
            self.is_fresh[corner] = true;
        }
        self.facets.push(Some(facet));
        self.count += 1;
    }

    pub(super) fn remove(&mut self, facet: u32) {
        for corner in widen(&self.corners(facet as usize)) {
            self.stars[corner].retain(|&other| other != facet);
        }
        self.facets[facet as usize] = None;
        self.count -= 1;
    }

    pub(super) fn vertices(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.stars.len() as u32).filter(|&vertex| !self.stars[vertex as usize].is_empty())
    }

    pub(super) fn point(&self, vertex: u32) -> Point {
        self.surface.points[vertex as usize]
    }

    pub(super) fn length(&self, [a, b]: [u32; 2]) -> f64 {
        (self.point(a) - self.point(b)).norm()
    }

    pub(super) fn corners(&self, facet: usize) -> [u32; 3] {
        self.facets[facet].as_ref().expect("stars hold no removed facet").corners
    }

    pub(super) fn part(&self, facet: u32) -> u32 {
        self.facets[facet as usize].as_ref().expect("stars hold no removed facet").part
    }

    pub(super) fn has(&self, facet: u32, vertex: u32) -> bool {
        self.corners(facet as usize).contains(&vertex)
    }

    pub(super) fn worst(&self, triangles: impl Iterator<Item = [u32; 3]>) -> f64 {
        triangles.map(|corners| quality(&self.surface.triangle(corners))).fold(1.0, f64::min)
    }

    /// The far end of each edge at a vertex, once for each of its triangles, in order.
    pub(super) fn spokes(&self, vertex: u32) -> Few {
        let corners = widen(&self.stars[vertex as usize]).flat_map(|facet| self.corners(facet));
        let mut spokes: Few = corners.filter(|&corner| corner != vertex).collect();
        spokes.sort_unstable();
        spokes
    }

    pub(super) fn neighbours(&self, vertex: u32) -> Few {
        let mut neighbours = self.spokes(vertex);
        neighbours.dedup();
        neighbours
    }

    /// The far ends of the *seams* at a vertex: of the edges that do not have two triangles of one part.
    fn seam_ends(&self, vertex: u32) -> Few {
        let star = &self.stars[vertex as usize];
        let is_in_one_part = star.iter().all(|&facet| self.part(facet) == self.part(star[0]));
        let divides_parts = |end: u32| {
            let mut parts = star.iter().filter(|&&facet| self.has(facet, end)).map(|&facet| self.part(facet));
            parts.next() != parts.next()
        };
        let is_seam = |uses: &&[u32]| uses.len() != 2 || !is_in_one_part && divides_parts(uses[0]);
        self.spokes(vertex).chunk_by(|a, b| a == b).filter(is_seam).map(|uses| uses[0]).collect()
    }
}
