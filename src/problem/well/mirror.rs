//! Walls, drains and other rocks that run so close beside a well that its cells cannot tell the distance.
//!
//! A plane at the scaled distance `d` acts as an image of the well at `2 d`, with a strength `γ` from 1 for a
//! wall to -1 for a drain. The mesh blurs a source over the *equivalent radius* `r`, and so sees the image as if
//! at `√(4 d² + r²)`. The rest, `γ ln(1 + r² / 4 d²) / 4π`, is added to the well's resistance.

use std::f64::consts::TAU;

use super::border::{Border, borders_of};
use super::nearby::{Nearby, RingShare};
use super::stretch::Stretch;
use crate::error::Result;
use crate::geometry::Point;
use crate::index::{FaceId, FaceSide};
use crate::mesh::submesh::Patch;
use crate::problem::Problem;

/// A plane runs beside an axis if the sine of the angle between them is below this.
const BESIDE: f64 = 0.2;
/// Strengths below this are left out.
const FAINT: f64 = 0.05;
/// That of a tenfold contrast is 0.8.
const STRONG: f64 = 0.8;
/// A ring stays on its side of a border of this strength, which is that of a threefold contrast.
const DIVIDING: f64 = 0.5;
/// The share of the way from the wall to such a border that the ring may go. A drain draws the water to one side of a
/// wide ring more than to one side of the wall.
const RING_ROOM: f64 = 0.25;

/// What a mirror is.
pub(super) enum Neighbour {
    /// An index into the network's fractures.
    Fracture(usize),
    OtherRock,
    GivenPressure,
}

/// A well's image in a border.
pub struct Image {
    /// From the well, as a radius.
    pub distance: f64,
    /// `|γ|`.
    pub strength: f64,
    direction: Point,
}

/// The borders beside one stretch that reflect.
pub struct Mirrors<'a> {
    problem: &'a Problem,
    stretch: &'a Stretch,
    borders: Vec<Border>,
}

impl<'a> Mirrors<'a> {
    pub fn new(nearby: &Nearby<'a>, stretch: &'a Stretch) -> Self {
        let borders = reflecting_borders(nearby, stretch, 0.5 * stretch.cell_width, FAINT);
        Self { problem: nearby.problem, stretch, borders }
    }

    /// Those in the borders within about a `radius`, from the nearest on, and on a line section too. A border through the hole
    /// has none. Of those in one direction, a farther one is kept only if it is stronger.
    pub fn images(nearby: &Nearby, stretch: &Stretch, radius: f64) -> Vec<Image> {
        let problem = nearby.problem;
        let strength_of = |border: Border| match border {
            Border::Ridge(branch) if stretch.section.dimension == 1 => {
                f64::from(problem.domain.branches_at(problem.domain.ridge_of(branch)).count() != 2)
            }
            _ => border.strength_for(problem, stretch).abs(),
        };
        let hosts = nearby.hosts_around(stretch, radius, stretch.own_range());
        let borders = hosts.into_iter().flat_map(|host| borders_of(problem, host));
        let beside = borders.filter(|border| border.normal(problem).dot(&stretch.along).abs() < BESIDE);
        let reflecting = beside.map(|border| (border, strength_of(border))).filter(|&(_, strength)| strength > FAINT);
        let image_in = |(border, strength): (Border, f64)| Image {
            distance: 2.0 * border.least_radius(problem, stretch),
            strength,
            direction: border.normal(problem),
        };
        let mut all: Vec<Image> = reflecting.map(image_in).filter(|own| own.distance > 2.0 * stretch.wall).collect();
        all.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        let mut images: Vec<Image> = Vec::new();
        for image in all {
            let hides = |nearer: &Image| {
                nearer.direction.dot(&image.direction).abs() > 0.7 && nearer.strength >= 0.9 * image.strength
            };
            if !images.iter().any(hides) {
                images.push(image);
            }
        }
        images
    }

    /// Whether no strong mirror cuts a stretch's ring. Every rank calls this.
    pub fn are_clear_of(nearby: &Nearby, stretch: &Stretch) -> Result<bool> {
        let cutting = strong_borders_within(nearby, stretch, stretch.ring_radius());
        Ok(nearby.problem.mesh().comm().count(cutting.len())? == 0)
    }

    /// The [`Stretch::most_ring_radius`] around a hole of some radius. A well that is drilled through the nearest
    /// border is open to both its sides, and so has no limit. Every rank calls this.
    pub(super) fn room_for_ring(nearby: &Nearby, stretch: &Stretch, hole: f64) -> Result<f64> {
        let problem = nearby.problem;
        let borders = reflecting_borders(nearby, stretch, stretch.ring_radius() / RING_ROOM, DIVIDING);
        let mut radii = borders.iter().map(|border| border.least_radius(problem, stretch));
        Ok(match problem.mesh().comm().range(&mut radii)? {
            Some([nearest, _]) if nearest > hole => hole + RING_ROOM * (nearest - hole),
            _ => f64::INFINITY,
        })
    }

    /// Whether a boundary with a given pressure runs through the wall of any of the stretches. Every rank calls this.
    pub(super) fn have_a_pressure_on_the_wall(nearby: &Nearby, stretches: &[Stretch]) -> Result<bool> {
        let is_given = |border: &&Border| border.has_fixed_pressure(nearby.problem);
        let mut given = 0;
        for stretch in stretches {
            given += strong_borders_within(nearby, stretch, stretch.wall).iter().filter(is_given).count();
        }
        Ok(nearby.problem.mesh().comm().count(given)? > 0)
    }

    /// A strong mirror within half a cell of any of the stretches, for which the image makes up only in part. A closed
    /// boundary is no such mirror, since the mesh ends there. Every rank calls this.
    pub(super) fn find_beside(nearby: &Nearby, stretches: &[Stretch]) -> Result<Option<Neighbour>> {
        const CONTRAST: f64 = -1.0;
        const PRESSURE: f64 = -2.0;
        let problem = nearby.problem;
        // As numbers for the other ranks: a fracture's index, or one of those two.
        let mut found = Vec::new();
        for stretch in stretches {
            // A fracture that the well lies in need not be strong to matter.
            let mut borders = reflecting_borders(nearby, stretch, stretch.wall, FAINT);
            borders
                .retain(|border| border.is_fracture(problem) && border.least_radius(problem, stretch) < stretch.wall);
            borders.extend(strong_borders_within(nearby, stretch, 0.5 * stretch.cell_width));
            for border in borders {
                let Border::Face(_, face) = border else { continue };
                if let Some(fracture) = problem.domain.as_fracture_face(face) {
                    found.push(problem.domain.network.face_fractures[fracture.index()].into());
                } else if !border.is_on_boundary(problem) {
                    found.push(CONTRAST);
                } else if border.strength_for(problem, stretch) < 0.0 {
                    found.push(PRESSURE);
                }
            }
        }
        let range = problem.mesh().comm().range(&mut found.into_iter())?;
        Ok(range.map(|[_, last]| match last {
            PRESSURE => Neighbour::GivenPressure,
            CONTRAST => Neighbour::OtherRock,
            fracture => Neighbour::Fracture(fracture as usize),
        }))
    }

    /// Whether another fracture meets a stretch's own within some share of a cell. Every rank calls this.
    pub(super) fn has_intersection_within(nearby: &Nearby, stretch: &Stretch, share: f64) -> Result<bool> {
        let problem = nearby.problem;
        let radius = share * stretch.cell_width;
        let mut borders = reflecting_borders(nearby, stretch, radius, FAINT);
        borders.retain(|border| {
            border.strength_for(problem, stretch) < 0.0 && border.least_radius(problem, stretch) < radius
        });
        Ok(problem.mesh().comm().count(borders.len())? > 0)
    }

    /// The strength of a face between two cells as the well sees it, if that is a strong mirror outside the ring.
    pub fn strength_between_cells(problem: &Problem, stretch: &Stretch, face: FaceId) -> Option<f64> {
        let mesh = problem.mesh();
        let normal = mesh.face_vector(face.index()).normalize();
        if normal.dot(&stretch.along).abs() >= BESIDE {
            return None;
        }
        let offset = stretch.section.offset(stretch.coordinates(&mesh.face_centre(face.index())).0);
        let near_side = if normal.dot(&offset) > 0.0 { FaceSide::First } else { FaceSide::Second };
        let border = Border::Face(problem.domain.cell_beside(face, near_side), face);
        let strength = border.strength_for(problem, stretch);
        (strength.abs() > STRONG && border.is_outside_ring(problem, stretch)).then_some(strength)
    }

    /// What the strongest mirror adds to the resistance of a share of the ring, in units of the section's `G`.
    pub fn resistance(&self, share: &RingShare, equivalent_radius: f64) -> f64 {
        let on_axis = self.stretch.start + self.stretch.along * share.range[0].midpoint(share.range[1]);
        // Every rank sees all the borders that touch its own hosts, so it is those that count.
        let corners = self.problem.domain.corners_of(share.host);
        // The mean around the ring itself sees an image where it is.
        let blur = (equivalent_radius.powi(2) - self.stretch.ring_radius().powi(2)).max(0.0).sqrt();
        let mut strongest: f64 = 0.0;
        for &border in &self.borders {
            if !border.vertices(self.problem).iter().any(|vertex| corners.contains(vertex)) {
                continue;
            }
            let Some(distance) = self.distance_to_image(border, &on_axis) else { continue };
            let strength = border.strength(self.problem, (distance * equivalent_radius).sqrt());
            let added = strength * (blur / distance).hypot(1.0).ln() / TAU;
            if added.abs() > strongest.abs() {
                strongest = added;
            }
        }
        strongest
    }

    /// `2 d`, as a radius, if the point faces the border from its host's side, and the ring does not reach it.
    fn distance_to_image(&self, border: Border, point: &Point) -> Option<f64> {
        let mut patch = Patch::default();
        border.set_patch(self.problem, &mut patch);
        let normal = border.normal(self.problem);
        let section = &self.stretch.section;
        let slope = section.slope_of(&normal);
        let distance = normal.dot(&(patch.origin - point)) / slope.norm();
        let foot = slope.normalize() * distance;
        let offset = section.offset(foot);
        let (_, excess) = patch.locate(&(point + offset));
        let is_clear = distance > 0.0 && section.radius_at(foot) > self.stretch.ring_radius();
        (is_clear && excess <= 0.1 * offset.norm()).then(|| section.radius_at(2.0 * foot))
    }
}

fn strong_borders_within(nearby: &Nearby, stretch: &Stretch, radius: f64) -> Vec<Border> {
    let mut borders = reflecting_borders(nearby, stretch, radius, STRONG);
    borders.retain(|border| border.least_radius(nearby.problem, stretch) < radius);
    borders
}

/// The borders that run beside a stretch within about a scaled radius, and have at least some strength.
fn reflecting_borders(nearby: &Nearby, stretch: &Stretch, radius: f64, least_strength: f64) -> Vec<Border> {
    let problem = nearby.problem;
    let mut borders = Vec::new();
    if stretch.section.dimension == 2 {
        for host in nearby.hosts_around(stretch, radius, stretch.own_range()) {
            borders.extend(borders_of(problem, host));
        }
    }
    borders.retain(|border| {
        border.normal(problem).dot(&stretch.along).abs() < BESIDE
            && border.strength_for(problem, stretch).abs() > least_strength
    });
    borders
}
