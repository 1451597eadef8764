//! Wells as holes in the mesh. The wall of a hole is a group of boundary faces, and has the well's potential.

use std::f64::consts::TAU;

use xxhash_rust::xxh64::Xxh64;

use super::section::Section;
use super::{Well, WellPath};
use crate::error::{Result, bail};
use crate::geometry::{Point, Tube, plane_axes};
use crate::index::ElementId;
use crate::mesh::Mesh;
use crate::problem::layered::Layered;
use crate::problem::{Condition, Outlet, Physics, Problem};
use crate::table::widen;

/// The numbers of corners that a hole may have.
const HOLE_CORNERS: [usize; 4] = [8, 16, 32, 64];
/// Ends the name of the group of the part of a wall that is closed.
pub const CASING: &str = "_casing";
/// A fracture's trace on a wall is a crossing unless it is this many radii long.
pub(super) const SLOT_RADII: f64 = 20.0;

/// A piece of a hole's open wall: a face of a cell, or an edge of a fracture face.
pub struct WallPiece<'a> {
    pub well: usize,
    pub outlet: Outlet<'a>,
    pub host: ElementId,
    pub centre: Point,
    /// The distances of its ends along the well. All the pieces of a fracture's crossing have one distance.
    pub span: [f64; 2],
    /// Flow per measure and difference of potential, through a skin of 1.
    pub conductance: f64,
}

impl Well {
    /// A negative skin is a wider hole.
    pub fn hole_radius(&self) -> f64 {
        self.radius * (-self.skin).exp().max(1.0)
    }

    /// The group of its wall, such as `hole_pump_1c9f03e2`. The digits tell this hole from one of another place or shape.
    pub fn wall_group(&self, corners: usize) -> String {
        let mut hash = Xxh64::new(corners as u64);
        for number in self.path.iter().flat_map(|corner| &corner.coordinates).chain(&[self.hole_radius()]) {
            hash.update(&(*number + 0.0).to_le_bytes());
        }
        format!("hole_{}_{:08x}", self.name, hash.digest() as u32)
    }

    /// The corners of its hole, if a mesh has one.
    pub fn corners_in(&self, mesh: &Mesh) -> Option<usize> {
        let holes = || mesh.groups.iter().filter_map(|group| hole_of(&group.name));
        holes().next()?;
        HOLE_CORNERS.into_iter().find(|&corners| {
            let wall = self.wall_group(corners);
            holes().any(|name| name == wall)
        })
    }
}

/// The name of a hole's open wall, from that or from its casing's; `None` for any other group.
fn hole_of(group: &str) -> Option<&str> {
    let wall = group.strip_suffix(CASING).unwrap_or(group);
    let (_, digits) = wall.strip_prefix("hole_")?.rsplit_once('_')?;
    (digits.len() == 8 && digits.bytes().all(|digit| digit.is_ascii_hexdigit())).then_some(wall)
}

/// Takes the `[[boundary]]` entries off the walls of holes, and opens each wall to its well.
pub fn line_holes(mesh: &Mesh, physics: &Physics, boundary: &[u32], conditions: &mut [Layered<Condition>; 2]) {
    if mesh.groups.iter().all(|group| hole_of(&group.name).is_none()) {
        return;
    }
    let walls: Vec<Option<String>> =
        physics.wells.iter().map(|well| Some(well.wall_group(well.corners_in(mesh)?))).collect();
    for (group, faces) in mesh.groups.iter().zip(mesh.group_faces().rows()).filter(|own| hole_of(&own.0.name).is_some())
    {
        let places: Vec<usize> = faces.iter().filter_map(|face| boundary.binary_search(face).ok()).collect();
        let well = walls.iter().position(|wall| wall.as_ref() == Some(&group.name));
        for layers in conditions.iter_mut() {
            places.iter().for_each(|&place| layers.clear(place));
            layers.cover(places.iter().copied(), &Condition { well, ..Condition::default() });
        }
    }
}

impl Problem {
    /// Refuses a mesh that was saved with the hole of a well that has changed since.
    pub(super) fn require_own_holes(&self) -> Result<()> {
        let mesh = self.mesh();
        let own: Vec<String> =
            self.physics.wells.iter().filter_map(|well| Some(well.wall_group(well.corners_in(mesh)?))).collect();
        let mut holes = mesh.groups.iter().filter_map(|group| hole_of(&group.name));
        match holes.find(|hole| own.iter().all(|wall| wall != hole)) {
            Some(hole) => bail!(
                "the mesh has the hole `{hole}`, and the case has no well of that name, path, radius and negative skin; \
                 restore the well, or refine the mesh again for this case"
            ),
            None => Ok(()),
        }
    }

    /// This rank's pieces of the open walls.
    pub(crate) fn wall_pieces(&self) -> Result<Vec<WallPiece<'_>>> {
        let mesh = self.mesh();
        let network = &self.domain.network;
        let mut holes = Vec::new();
        for well in &self.physics.wells {
            holes.push(
                well.corners_in(mesh)
                    .map(|corners| Ok::<_, crate::Error>((WellPath::new(well, mesh)?, corners)))
                    .transpose()?,
            );
        }
        if holes.iter().all(Option::is_none) {
            return Ok(Vec::new());
        }
        let mut pieces = Vec::new();
        for outlet in self.outlets().into_iter().filter(|outlet| self.owns(outlet)) {
            let Some((well, (path, corners))) =
                outlet.condition.well.and_then(|well| Some((well, holes[well].as_ref()?)))
            else {
                continue;
            };
            let vertices = self.vertices_of(&outlet);
            let centre = crate::geometry::average(widen(vertices).map(|vertex| mesh.points[vertex]));
            let leg = path.nearest_leg(&centre);
            let host = self.element_behind(&outlet);
            let (section, share) = match outlet.ridge {
                None => (Section::plane(plane_axes(&leg.direction), &self.conductivity(host)), 1.0),
                Some((index, _)) => {
                    let normal = mesh.face_vector(network.face(index)).normalize();
                    let section = match mesh.dimension {
                        3 => Section::plane(plane_axes(&normal), &self.conductivity(host)),
                        _ => Section::line(normal.cross(&mesh.normal)),
                    };
                    (section, outlet.width / self.thickness(host))
                }
            };
            let perimeter = TAU * self.physics.wells[well].radius * Tube::perimeter_share(*corners);
            let conductance = TAU * share * section.conductance(&self.conductivity(host)) / perimeter;
            let span = if mesh.dimension == 2 {
                leg.span
            } else {
                leg.span_of(widen(vertices).map(|vertex| mesh.points[vertex]))
            };
            pieces.push(WallPiece { well, outlet, host, centre, span, conductance });
        }
        if mesh.dimension == 3 {
            self.gather_crossings(&mut pieces);
        }
        Ok(pieces)
    }

    /// Gives the pieces of each short trace of a fracture the distance of its middle.
    fn gather_crossings(&self, pieces: &mut [WallPiece]) {
        let fracture_of =
            |piece: &WallPiece| Some((piece.well, self.domain.network.face_fractures[piece.outlet.ridge?.0]));
        pieces.sort_by(|a, b| fracture_of(a).cmp(&fracture_of(b)).then(a.span[0].total_cmp(&b.span[0])));
        let radius_of = |piece: &WallPiece| self.physics.wells[piece.well].hole_radius();
        let is_one_trace = |a: &WallPiece, b: &WallPiece| {
            fracture_of(a) == fracture_of(b) && b.span[0] <= a.span[1] + 2.0 * radius_of(a)
        };
        for trace in pieces.chunk_by_mut(is_one_trace).filter(|trace| trace[0].outlet.ridge.is_some()) {
            let [from, to] = crate::expr::span(trace.iter().flat_map(|piece| piece.span));
            if to - from <= SLOT_RADII * radius_of(&trace[0]) {
                trace.iter_mut().for_each(|piece| piece.span = [from.midpoint(to); 2]);
            }
        }
    }
}
