//! Finds where a well meets the fractures: where its wall reaches into their aperture.
//!
//! A well that crosses a fracture leaves an ellipse in it. One that lies in a fracture leaves a slot.

use super::hole::SLOT_RADII;
use super::nearby::{Nearby, clip, where_positive};
use super::path::{Leg, WellPath};
use super::section::Section;
use super::stretch::{FracturePlane, Stretch};
use super::survey::{Passage, straight_runs};
use crate::error::Result;
use crate::geometry::{Point, plane_axes, segment_distance};
use crate::index::{ElementId, FractureFaceId};
use crate::mesh::submesh::Patch;

/// The part of a well that touches one fracture face.
#[derive(Clone, Copy)]
struct Touch {
    passage: Passage,
    /// Its point is the foot of the nearest point of the well.
    plane: FracturePlane,
    /// How far that point is from the plane, and along the well.
    gap: f64,
    distance: f64,
    aperture: f64,
    /// Whether the axis passes over the face, and not only the wall.
    is_on_axis: bool,
}

impl Touch {
    const NUMBERS: usize = Passage::NUMBERS + 11;

    fn to_numbers(self) -> Vec<f64> {
        let FracturePlane { fracture, normal, point } = self.plane;
        let rest = [self.gap, self.distance, fracture.into(), self.aperture, self.is_on_axis.into()];
        [&self.passage.to_numbers(), normal.as_slice(), point.as_slice(), &rest].concat()
    }

    fn from_numbers(numbers: &[f64]) -> Self {
        let own = &numbers[Passage::NUMBERS..];
        let [normal, point] = [&own[..3], &own[3..6]].map(Point::from_column_slice);
        let plane = FracturePlane { fracture: own[8] as u32, normal, point };
        Self {
            passage: Passage::from_numbers(numbers),
            plane,
            gap: own[6],
            distance: own[7],
            aperture: own[9],
            is_on_axis: own[10] > 0.0,
        }
    }
}

impl Nearby<'_> {
    pub(super) fn stretches_in_fractures(&self, well: usize, path: &WellPath) -> Result<Vec<Stretch>> {
        let radius = self.problem.physics.wells[well].radius;
        let mut stretches = Vec::new();
        for mut contact in contacts(self.touches(path, radius)?, radius, self.problem.mesh().bounds.rounding()) {
            if contact.iter().any(|touch| touch.is_on_axis) {
                contact.retain(|touch| touch.is_on_axis);
            }
            stretches.extend(self.stretches_of(well, path, &contact)?);
        }
        Ok(stretches)
    }

    /// A fracture that a hole of the second radius meets, and one of the first does not. Every rank calls this.
    pub(super) fn fracture_between(&self, radii: [f64; 2], path: &WellPath) -> Result<Option<usize>> {
        let [inner, outer] = [self.touches(path, radii[0])?, self.touches(path, radii[1])?];
        let mut fractures = outer.iter().map(|touch| touch.plane.fracture);
        Ok(fractures.find(|&own| inner.iter().all(|touch| touch.plane.fracture != own)).map(|own| own as usize))
    }

    /// The length of a path that is inside fractures with more than some aperture. Every rank calls this.
    pub(super) fn length_in_apertures_over(&self, least: f64, path: &WellPath) -> Result<f64> {
        let mut length = 0.0;
        let mut reached = 0.0;
        for touch in self.touches(path, 0.0)?.iter().filter(|touch| touch.aperture > least) {
            let [from, to] = touch.passage.span.map(|distance| distance.max(reached));
            length += to - from;
            reached = to;
        }
        Ok(length)
    }

    /// Those of all ranks, in order along a path with a radius.
    fn touches(&self, path: &WellPath, radius: f64) -> Result<Vec<Touch>> {
        let apertures = self.problem.coefficients.fracture_faces.iter().map(|coefficients| coefficients.aperture);
        let margins = Point::repeat(radius + apertures.fold(0.0, f64::max) / 2.0);
        let mut own_touches = Vec::new();
        for leg in path.legs() {
            let ends = leg.span.map(|distance| path.at(distance));
            let mut faces = self.fracture_faces_along(ends, margins);
            faces.retain(|&face| self.problem.domain.owns(ElementId::Fracture(face)));
            let touches = faces.into_iter().filter_map(|face| self.touch(face, &leg, ends, radius));
            own_touches.extend(touches.map(Touch::to_numbers));
        }
        let records = self.problem.mesh().comm().gather_sorted(own_touches, Touch::NUMBERS)?;
        Ok(records.iter().map(|numbers| Touch::from_numbers(numbers)).collect())
    }

    fn touch(&self, face: FractureFaceId, leg: &Leg, ends: [Point; 2], radius: f64) -> Option<Touch> {
        let mesh = self.problem.mesh();
        let plane = self.plane_of(face);
        let aperture = self.problem.coefficients.fracture_faces[face.index()].aperture;
        let reach = radius + aperture / 2.0;
        let height = plane.normal.dot(&(ends[0] - plane.point));
        let rise = plane.normal.dot(&(ends[1] - ends[0]));
        let below_reach = where_positive([0.0, 1.0], reach - height, -rise)?;
        let near_plane = where_positive(below_reach, reach + height, rise)?;

        let host = ElementId::Fracture(face);
        let mut patch = Patch::default();
        self.problem.domain.patch_of(host, &mut patch);
        let relative_ends = ends.map(|end| end - patch.origin);
        let within = |slack: f64| {
            let over_simplices = patch.iter().filter_map(|simplex| clip(&simplex, &relative_ends, slack));
            let over_face = over_simplices.reduce(|[a, b], [c, d]| [a.min(c), b.max(d)])?;
            let [from, to] = [near_plane[0].max(over_face[0]), near_plane[1].min(over_face[1])];
            (from < to).then_some([from, to])
        };
        let is_cut_by_wall = |_: &[f64; 2]| {
            let distance_of = |ends_of_edge: [u32; 2]| {
                let [a, b] = ends_of_edge.map(|vertex| mesh.points[vertex as usize]);
                let [from, to] = [a, b].map(|end| leg.direction.dot(&(end - ends[0])));
                let past_start = where_positive([0.0, 1.0], from, to - from);
                let beside =
                    past_start.and_then(|part| where_positive(part, (ends[1] - ends[0]).norm() - from, from - to));
                beside.map_or(f64::INFINITY, |[first, last]| {
                    segment_distance((a.lerp(&b, first), a.lerp(&b, last)), (ends[0], ends[1]))
                })
            };
            mesh.face_ridges(self.problem.domain.mesh_face(face).index()).any(|edge| distance_of(edge) < radius)
        };
        // The slack closes the gap that opens between two faces on the outside of a bend.
        let on_axis = within(mesh.bounds.rounding() + 0.1 * radius);
        let [from, to] = on_axis.or_else(|| within(radius).filter(is_cut_by_wall))?;

        let nearest = if rise == 0.0 { from.midpoint(to) } else { (-height / rise).clamp(from, to) };
        let gap = height + rise * nearest;
        // A hole ends flat, and so may stop short of a fracture by less than its radius.
        let sine = plane.normal.cross(&leg.direction).norm();
        if gap.abs() > radius * (sine + 0.01) + aperture / 2.0 + mesh.bounds.rounding() {
            return None;
        }
        let along_well = |share: f64| leg.span[0] + share * (leg.span[1] - leg.span[0]);
        let conductivity = self.problem.conductivity(host);
        let section = match mesh.dimension {
            3 => Section::plane(plane_axes(&plane.normal), &conductivity),
            _ => Section::line(plane.normal.cross(&mesh.normal)),
        };
        let passage = Passage {
            span: [from, to].map(along_well),
            cell_width: section.width_of(self.problem.domain.points_of(host)),
            cell_length: mesh.face_size(self.problem.domain.mesh_face(face).index()),
            conductivity,
        };
        let foot = ends[0].lerp(&ends[1], nearest) - plane.normal * gap;
        Some(Touch {
            passage,
            plane: FracturePlane { point: foot, ..plane },
            gap: gap.abs(),
            distance: along_well(nearest),
            aperture,
            is_on_axis: on_axis.is_some(),
        })
    }

    /// One stretch for a crossing, and some in a row for a slot.
    fn stretches_of(&self, well: usize, path: &WellPath, contact: &[Touch]) -> Result<Vec<Stretch>> {
        let radius = self.problem.physics.wells[well].radius;
        let passages: Vec<Passage> = contact.iter().map(|touch| touch.passage).collect();
        let greatest = |of: fn(&Passage) -> f64| passages.iter().map(of).fold(f64::NEG_INFINITY, f64::max);
        let span = [passages[0].span[0], greatest(|passage| passage.span[1])];
        let nearest = contact.iter().min_by(|a, b| a.gap.total_cmp(&b.gap)).unwrap_or(&contact[0]);
        let FracturePlane { normal, point, .. } = nearest.plane;
        let conductivity = nearest.passage.conductivity;
        let direction = path.leg_at(nearest.distance).direction;
        let crossing = Stretch {
            well,
            plane: Some(nearest.plane),
            span: [nearest.distance; 2],
            start: point,
            along: Point::zeros(),
            conductivity,
            section: Section::line(normal.cross(&direction)),
            wall: radius,
            leaves_mesh: [false; 2],
            least_ring_radius: 0.0,
            most_ring_radius: f64::INFINITY,
            skin: 0.0,
            cell_width: greatest(|passage| passage.cell_width),
            cell_length: 0.0,
        };
        if self.problem.mesh().dimension == 2 {
            return Ok(vec![Stretch { span, ..crossing }]);
        }

        let cosine = direction.dot(&normal);
        let in_plane = direction - normal * cosine;
        let length_in_plane = (span[1] - span[0]) * in_plane.norm();
        let is_long = length_in_plane > SLOT_RADII * radius;
        // The ellipse is as long as the well's slant makes it, unless the well or the fracture ends sooner. A well that
        // ends in a fracture which it does not run along is meant to cross it.
        let cut_short = radius.hypot(length_in_plane / 2.0).max(if is_long { 0.0 } else { length_in_plane });
        let long_radius = (radius / cosine.abs()).min(cut_short);
        let long_axis = in_plane.try_normalize(1e-6).unwrap_or(plane_axes(&normal)[0]);
        let mut ellipse = Stretch { section: Section::plane(plane_axes(&normal), &conductivity), ..crossing.clone() };
        ellipse.wall = ellipse.section.set_wall([long_axis * long_radius, normal.cross(&long_axis) * radius]);
        if is_long || length_in_plane * cosine.abs() < radius * in_plane.norm_squared() / 2.0 {
            // A well along the plane has no point that is nearest by much, so the middle stands for it.
            let offset = path.at(span[0].midpoint(span[1])) - point;
            ellipse.start += offset - normal * normal.dot(&offset);
        }
        // The cells cannot show the ends of a short slot, and an ellipse needs fracture all around it.
        let is_resolved = length_in_plane > 2.0 * greatest(|passage| passage.cell_length);
        if is_long && (is_resolved || self.share_of_ring_in_mesh(&ellipse)? < 0.9) {
            return Ok(straight_runs(path, &passages, radius, &|chord, passage| {
                slot(&crossing, contact, chord, passage)
            }));
        }
        Ok(vec![ellipse])
    }
}

/// A straight part of a slot. It has all else from `like`.
fn slot(like: &Stretch, contact: &[Touch], chord: &Leg, passage: &Passage) -> Stretch {
    let touch = contact.iter().find(|touch| touch.passage.span == passage.span).unwrap_or(&contact[0]);
    let FracturePlane { normal, point, .. } = touch.plane;
    let along = (chord.direction - normal * normal.dot(&chord.direction)).normalize();
    Stretch {
        plane: Some(touch.plane),
        span: chord.span,
        start: chord.start - normal * normal.dot(&(chord.start - point)),
        along,
        conductivity: passage.conductivity,
        section: Section::line(normal.cross(&along)),
        ..like.clone()
    }
}

/// Sorts touches, which come in order along the well, into runs on one fracture each.
fn contacts(touches: Vec<Touch>, radius: f64, rounding: f64) -> Vec<Vec<Touch>> {
    let mut contacts: Vec<Vec<Touch>> = Vec::new();
    for touch in touches {
        let is_continued = |earlier: &Touch| {
            let reach = (touch.plane.point - earlier.plane.point).norm() + radius;
            touch.passage.span[0] <= earlier.passage.span[1] + radius
                && earlier.plane.is_continued_by(&touch.plane, reach, rounding)
        };
        match contacts.iter_mut().rev().find(|contact| contact.iter().rev().any(is_continued)) {
            Some(contact) => contact.push(touch),
            None => contacts.push(vec![touch]),
        }
    }
    contacts
}
