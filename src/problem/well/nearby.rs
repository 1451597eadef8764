//! Finds the cells and fracture faces around a stretch, and the part of its ring in each.

use rayon::prelude::*;

use super::section::Scaled;
use super::stretch::{FracturePlane, RingSegment, Stretch};
use crate::error::Result;
use crate::geometry::{Bounds, BoxTree, Point, Simplex};
use crate::index::{ElementId, FractureFaceId};
use crate::mesh::submesh::Patch;
use crate::problem::Problem;
use crate::table::sorted_set;

/// The part of a ring that is in one element, its *host*.
#[derive(Clone)]
pub struct RingShare {
    pub host: ElementId,
    /// The open length that it stands for; without an axis, its share of the ring.
    pub measure: f64,
    pub centroid: Point,
    /// Where it starts and ends along the axis.
    pub range: [f64; 2],
}

pub struct Nearby<'a> {
    pub problem: &'a Problem,
    fracture_faces: BoxTree,
}

impl<'a> Nearby<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mesh = problem.mesh();
        let network = &problem.domain.network;
        Self {
            problem,
            fracture_faces: BoxTree::new(network.faces.len(), |face| Bounds::of(mesh.face_points(network.face(face)))),
        }
    }

    /// In order, the cells near a segment, and some more. `margins` are by axis.
    pub(super) fn cells_along(&self, ends: [Point; 2], margins: Point) -> Vec<ElementId> {
        let cells = items_along(self.problem.mesh().cell_tree(), ends, margins);
        cells.into_iter().map(ElementId::cell).collect()
    }

    pub(super) fn fracture_faces_along(&self, ends: [Point; 2], margins: Point) -> Vec<FractureFaceId> {
        items_along(&self.fracture_faces, ends, margins).into_iter().map(FractureFaceId::new).collect()
    }

    pub(super) fn plane_of(&self, face: FractureFaceId) -> FracturePlane {
        let mesh = self.problem.mesh();
        let mesh_face = self.problem.domain.mesh_face(face).index();
        FracturePlane {
            fracture: self.problem.domain.network.face_fractures[face.index()],
            normal: mesh.face_vector(mesh_face).normalize(),
            point: mesh.face_centre(mesh_face),
        }
    }

    /// Whether a face is part of the fracture that a stretch is open to.
    pub fn is_in_plane_of(&self, stretch: &Stretch, face: FractureFaceId) -> bool {
        let Some(plane) = &stretch.plane else { return false };
        let distances =
            self.problem.domain.points_of(ElementId::Fracture(face)).map(|point| (point - plane.point).norm());
        let reach = distances.fold(0.0, f64::max);
        plane.is_continued_by(&self.plane_of(face), reach, self.problem.mesh().bounds.rounding())
    }

    /// The hosts in a stretch's medium, ghosts too, whose box comes within a scaled radius of a range of its axis.
    pub fn hosts_around(&self, stretch: &Stretch, radius: f64, range: [f64; 2]) -> Vec<ElementId> {
        let ends = range.map(|distance| stretch.start + stretch.along * distance);
        let reach = stretch.section.reach_of(radius);
        let [first, second] = [Scaled::x(), Scaled::y()].map(|unit| stretch.section.offset(unit * reach));
        let margins = (first.abs() + second.abs()).add_scalar(self.problem.mesh().bounds.rounding());
        let mut hosts = match stretch.plane {
            None => self.cells_along(ends, margins),
            Some(_) => {
                // A curved fracture leaves its plane.
                let faces = self.fracture_faces_along(ends, margins.add_scalar(0.5 * margins.amax()));
                faces.into_iter().filter(|&face| self.is_in_plane_of(stretch, face)).map(ElementId::Fracture).collect()
            }
        };
        hosts.retain(|&host| {
            let in_coordinates = self.problem.domain.points_of(host).map(|point| {
                let (scaled, along) = stretch.coordinates(&point);
                scaled.push(along)
            });
            let bounds = Bounds::of(in_coordinates);
            let meets_range = bounds.min.z <= range[1] && bounds.max.z >= range[0];
            meets_range && bounds.distance(&Point::new(0.0, 0.0, bounds.min.z)) <= reach
        });
        hosts
    }

    /// The own hosts that a stretch's ring passes through, over a range of its axis.
    pub fn ring_shares(&self, stretch: &Stretch, range: [f64; 2]) -> Vec<RingShare> {
        let ring = stretch.ring(range);
        let mut hosts = self.hosts_around(stretch, stretch.ring_radius(), range);
        hosts.retain(|&host| self.problem.domain.owns(host));
        hosts.into_par_iter().filter_map(|host| self.share_in(host, stretch, &ring)).collect()
    }

    /// Of a stretch without an axis. Every rank calls this.
    pub(super) fn share_of_ring_in_mesh(&self, stretch: &Stretch) -> Result<f64> {
        self.problem.mesh().comm().sum(self.ring_shares(stretch, [0.0; 2]).iter().map(|share| share.measure).sum())
    }

    fn share_in(&self, host: ElementId, stretch: &Stretch, ring: &[RingSegment]) -> Option<RingShare> {
        let mut patch = Patch::default();
        self.problem.domain.patch_of(host, &mut patch);
        let across = stretch.plane.map_or(Point::zeros(), |plane| plane.normal);
        let mut measure = 0.0;
        let mut moment = Point::zeros();
        let mut range = [f64::INFINITY, f64::NEG_INFINITY];
        for mut simplex in patch.iter() {
            // The faces of a curved fracture are pressed flat, where they neither gape nor overlap.
            for corner in &mut simplex.corners {
                *corner += patch.origin - stretch.start;
                *corner -= across * across.dot(corner);
            }
            for RingSegment { ends, measure: whole } in ring {
                let Some(inside) = clip(&simplex, ends, 0.0) else { continue };
                let [from, to] = inside.map(|share| ends[0].lerp(&ends[1], share));
                let part = whole * (inside[1] - inside[0]);
                measure += part;
                moment += (from + to) * (part / 2.0);
                range = [range[0].min(stretch.along.dot(&from)), range[1].max(stretch.along.dot(&to))];
            }
        }
        // Rounding lets a ring that ends on a face reach into the cell beyond.
        let is_rounding = measure <= 1e-9 * ring[0].measure;
        (!is_rounding).then(|| RingShare { host, measure, centroid: stretch.start + moment / measure, range })
    }
}

/// The part of a segment whose projection is within `slack` of a simplex, as shares of the segment's length.
pub(super) fn clip(simplex: &Simplex, ends: &[Point; 2], slack: f64) -> Option<[f64; 2]> {
    let (_, gradients) = simplex.gradients();
    let at_start = simplex.barycentric(&ends[0]);
    let mut inside = [0.0, 1.0];
    for corner in 0..=simplex.dimension {
        let slope = gradients[corner].dot(&(ends[1] - ends[0]));
        inside = where_positive(inside, at_start[corner] + slack * gradients[corner].norm(), slope)?;
    }
    Some(inside)
}

/// The part of an interval in which `value + slope t` is not negative.
pub(super) fn where_positive([from, to]: [f64; 2], value: f64, slope: f64) -> Option<[f64; 2]> {
    let part = if slope > 0.0 {
        [from.max(-value / slope), to]
    } else if slope < 0.0 {
        [from, to.min(-value / slope)]
    } else if value >= 0.0 {
        [from, to]
    } else {
        return None;
    };
    (part[0] < part[1]).then_some(part)
}

/// The box around a long oblique segment holds most of a mesh, so the segment is taken in parts.
fn items_along(tree: &BoxTree, ends: [Point; 2], margins: Point) -> Vec<usize> {
    let parts = ((ends[1] - ends[0]).norm() / margins.amax()).ceil().clamp(1.0, 32.0);
    let mut items = Vec::new();
    for part in 0..parts as usize {
        let around = Bounds::of([part, part + 1].map(|end| ends[0].lerp(&ends[1], end as f64 / parts)));
        tree.near(&Bounds { min: around.min - margins, max: around.max + margins }, |item| items.push(item));
    }
    sorted_set(items)
}
