//! Makes a problem's mesh follow its case more closely than the schemes need: with holes for wells, and cuts.

use super::bore::Grading;
use super::carve::{Carving, Hollow, Solid};
use super::convert::Frame;
use super::selections::section_of;
use crate::error::{Result, Setback, flawless};
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, Tube};
use crate::problem::well::{CASING, Well, WellPath};
use crate::problem::{Parents, Problem};
use crate::progress::Observer;
use crate::table::{sorted_set, widen};

/// A wall is closed within this many radii of a given pressure that it meets. The flow between them would be infinite.
pub const CASING_RADII: f64 = 2.0;
/// In 2D, so many holes add little to a mesh, whatever their corners.
const FEW_WELLS: usize = 10;
/// A hole that ends on the boundary goes on for this many radii, so that it is open all around at a slant.
const OVERSHOOT_RADII: f64 = 5.0;

/// What to do to a problem's mesh.
pub struct Drilling<'a> {
    /// The wells that get a hole, unless they have one.
    wells: Vec<usize>,
    corners: usize,
    grading: Grading,
    /// The most cells that following the lattice of a field may make.
    most_cells: usize,
    observer: &'a dyn Observer,
}

impl<'a> Drilling<'a> {
    /// For bounds that aim at some accuracy. What a polygon differs from a circle by is then small beside that.
    pub fn for_bounds(problem: &Problem, accuracy: f64, most_cells: usize, observer: &'a dyn Observer) -> Self {
        // In isotropic rock, the capacity is all that counts of a hole's shape.
        let is_isotropic = |cell: usize| problem.mobility(cell).amax() < 1.01 * problem.mobility(cell).trace() / 3.0;
        let corners = match accuracy {
            ..1e-3 if problem.mesh().dimension == 2 => 64,
            ..1e-3 => 32,
            _ if problem.mesh().dimension == 2 && problem.physics.wells.len() <= FEW_WELLS => 32,
            ..5e-3 => 16,
            _ if (0..problem.mesh().cell_count()).all(is_isotropic) => 8,
            _ => 16,
        };
        Self {
            wells: (0..problem.physics.wells.len()).collect(),
            corners,
            grading: Grading::FOR_BOUNDS,
            most_cells,
            observer,
        }
    }

    pub fn for_schemes(wells: Vec<usize>, observer: &'a dyn Observer) -> Self {
        Self { wells, corners: 16, grading: Grading::FOR_SCHEMES, most_cells: 0, observer }
    }

    pub fn in_fractures_alone(problem: &Problem, observer: &'a dyn Observer) -> Self {
        let wells = (0..problem.physics.wells.len()).collect();
        Self { wells, corners: 32, grading: Grading::IN_FRACTURES_ALONE, most_cells: 0, observer }
    }

    /// The problem [as it is written](Problem::as_written), on simplices.
    pub fn applied_to(&self, problem: &Problem) -> Result<(Problem, Parents), Setback> {
        let (simplicial, parents) = problem.in_simplices().map_err(Setback::of_own_cells)?;
        let mesh = simplicial.mesh();
        let frame = Frame::of(mesh);
        let mut imprints = Vec::new();
        for cut in simplicial.cuts(self.most_cells)? {
            let corners = [cut.bounds.min, cut.bounds.max];
            let around = (0..8).map(|code: usize| Point::from_fn(|axis, _| corners[code >> axis & 1][axis]));
            let bounds = Bounds::of(around.map(|corner| frame.to_working(&corner)));
            imprints.extend(
                frame.plane(&cut.plane.0, cut.plane.1, &bounds.centre()).and_then(|plane| section_of(&bounds, &plane)),
            );
        }
        let wells = self.wells.iter().map(|&well| &problem.physics.wells[well]);
        let wells: Vec<&Well> = wells.filter(|well| well.corners_in(mesh).is_none()).collect();
        if imprints.is_empty() && wells.is_empty() {
            return Ok((simplicial.as_written(None)?, parents));
        }

        self.observer.stage("following the case");
        let held = HeldFaces::of(&simplicial);
        let mut hollows = Vec::new();
        for well in &wells {
            let tubes = self.tubes_of(well, &simplicial)?;
            hollows.extend(tubes.iter().flat_map(|tube| held.cased(tube, well, self.corners)));
        }
        let roles = simplicial.face_roles();
        let carving = Carving { hollows, imprints, grading: self.grading, observer: self.observer };
        let subdivision = carving.applied_to(mesh, &|face| roles[face])?;
        let group_faces = subdivision.mesh.group_faces();
        for well in wells {
            let wall = subdivision.mesh.groups.iter().position(|group| group.name == well.wall_group(self.corners));
            let is_open = wall.is_some_and(|wall| !group_faces[wall].is_empty());
            flawless!(
                is_open || mesh.has_rock(),
                "well `{}` meets no fracture, and the rock has no permeability; check its path",
                well.name
            );
            flawless!(is_open, "well `{}` has no open wall in the rock, away from the given pressures", well.name);
        }
        let [cell_parents, face_parents] = [&subdivision.cell_parents, &subdivision.face_parents].map(Vec::clone);
        let written = simplicial.as_written(Some(subdivision))?;
        let parents = parents.after_cutting(&simplicial, &written, [&cell_parents, &face_parents]);
        Ok((written, parents))
    }

    fn tubes_of(&self, well: &Well, problem: &Problem) -> Result<Vec<Tube>> {
        let mesh = problem.mesh();
        let path = WellPath::new(well, mesh)?;
        let radius = well.hole_radius();
        if mesh.dimension == 2 {
            return Ok(vec![Tube::around(Frame::of(mesh).to_working(&path.at(0.0)), radius, self.corners)]);
        }
        let mut legs: Vec<[Point; 2]> = path.legs().map(|leg| leg.span.map(|distance| leg.at(distance))).collect();
        let last = legs.len() - 1;
        for (leg, end) in [(0, 0), (last, 1)] {
            let outward = (legs[leg][end] - legs[leg][1 - end]).normalize();
            let just_beyond = legs[leg][end] + outward * (0.01 * radius).max(10.0 * mesh.bounds.rounding());
            if !mesh.holds(&just_beyond) {
                legs[leg][end] += outward * OVERSHOOT_RADII * radius;
            }
        }
        Ok(Tube::along(&legs, radius, self.corners))
    }
}

/// The boundary faces that have a given pressure, in the mesher's coordinates.
struct HeldFaces {
    faces: Vec<Polygon>,
    index: BoxIndex,
}

impl HeldFaces {
    fn of(problem: &Problem) -> Self {
        let mesh = problem.mesh();
        let frame = Frame::of(mesh);
        let held = problem.outlets().into_iter().filter(|outlet| outlet.condition.fixes_pressure() && mesh.has_rock());
        let polygon_of =
            |face: usize| Polygon::new(mesh.face_points(face).map(|point| frame.to_working(&point)).collect()).ok();
        let faces: Vec<Polygon> =
            widen(&sorted_set(held.map(|outlet| outlet.face as u32))).filter_map(polygon_of).collect();
        Self { index: BoxIndex::new(faces.iter().map(Polygon::bounds).collect()), faces }
    }

    /// A tube in parts: those that are near a given pressure have a casing, and the others are open.
    fn cased(&self, tube: &Tube, well: &Well, corners: usize) -> Vec<Hollow> {
        let margin = CASING_RADII * well.hole_radius();
        let mut closed: Vec<[f64; 2]> = Vec::new();
        for face in self.index.meeting(&tube.bounds().grown(margin)) {
            let sides = tube.planes().take(corners);
            let met =
                sides.fold(self.faces[face].corners().to_vec(), |part, side| side.part_above(&part, 1e-3 * margin));
            if !met.is_empty() {
                let [from, to] = crate::expr::span(met.iter().map(|point| tube.axis.dot(&(point - tube.start))));
                closed.push([from - margin, to + margin]);
            }
        }
        // A part that would be shorter than half the margin goes with its neighbour.
        closed.retain(|&[from, to]| from < tube.length - 0.5 * margin && to > 0.5 * margin);
        closed.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let part = |span: [f64; 2], suffix: &str| Hollow {
            wall: well.wall_group(corners) + suffix,
            solid: Solid::Tube(tube.part(span)),
        };
        let mut parts = Vec::new();
        let mut reached = f64::NEG_INFINITY;
        let mut closed = closed.into_iter().peekable();
        while let Some([from, mut to]) = closed.next() {
            while let Some([_, further]) = closed.next_if(|next| next[0] <= to + 0.5 * margin) {
                to = to.max(further);
            }
            let from = if from <= 0.5 * margin { f64::NEG_INFINITY } else { from };
            let to = if to >= tube.length - 0.5 * margin { f64::INFINITY } else { to };
            parts.extend((from > reached).then(|| part([reached, from], "")));
            parts.push(part([from, to], CASING));
            reached = to;
        }
        parts.extend((reached < f64::INFINITY).then(|| part([reached, f64::INFINITY], "")));
        parts
    }
}
