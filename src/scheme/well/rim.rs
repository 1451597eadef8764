//! The rim of a stretch's local problem, where its medium ends, and the seams that are closed within it.
//!
//! The medium also ends at a barrier, a drain or a far more permeable rock beside the well. Little flows behind those,
//! so the error of the cells there is no part of the well's.

use crate::geometry::{Point, Simplex, Tensor, quadrature};
use crate::index::{Branch, CellId, ElementId, FaceId, FaceSide};
use crate::mesh::submesh::Patch;
use crate::problem::Problem;
use crate::problem::well::{Border, Mirrors, Nearby, Stretch, Wave};
use crate::scheme::Site;

/// A piece of the rim is halved until its scaled width is below this share of its distance from the well.
const FINENESS: f64 = 0.3;
const MOST_HALVINGS: usize = 20;
/// A rim runs beside the well if the sine of the angle between them is below this.
const BESIDE: f64 = 0.5;

/// A face or ridge of a host beyond which the stretch's medium does not go on.
pub struct Rim {
    pub site: Site,
    /// Whether it has a given pressure or drains, and runs beside the well. Where the well pierces it, `G` has no value.
    pub is_given: bool,
    patch: Patch,
    /// The unit normal that leaves the host.
    normal: Point,
}

/// How the medium ends at a face between two cells.
#[derive(PartialEq)]
enum Divide {
    Barrier,
    Drain,
}

fn divide_at(nearby: &Nearby, stretch: &Stretch, face: FaceId) -> Option<Divide> {
    if Mirrors::strength_between_cells(nearby.problem, stretch, face)? < 0.0 {
        return Some(Divide::Drain);
    }
    // A tighter rock shares its nodes with this one, and so cannot be parted from it.
    nearby.problem.domain.as_fracture_face(face).map(|_| Divide::Barrier)
}

pub fn rims_of(nearby: &Nearby, stretch: &Stretch, host: ElementId) -> Vec<Rim> {
    let domain = &nearby.problem.domain;
    match host {
        ElementId::Cell(cell) => {
            domain.faces_of(cell).filter_map(|face| rim_at_face(nearby, stretch, cell, face)).collect()
        }
        ElementId::Fracture(face) => {
            domain.branches_of(face).filter_map(|branch| rim_at_ridge(nearby, stretch, branch)).collect()
        }
    }
}

fn rim_at_face(nearby: &Nearby, stretch: &Stretch, cell: CellId, face: FaceId) -> Option<Rim> {
    let problem = nearby.problem;
    let border = Border::Face(cell, face);
    let is_given = match border.is_on_boundary(problem) {
        true => border.has_fixed_pressure(problem) && runs_beside(problem, stretch, border),
        false => divide_at(nearby, stretch, face)? == Divide::Drain,
    };
    Some(Rim::new(problem, border, Site::Trace(face, problem.domain.side_of(face, cell)), is_given))
}

fn rim_at_ridge(nearby: &Nearby, stretch: &Stretch, branch: Branch) -> Option<Rim> {
    let problem = nearby.problem;
    let ridge = problem.domain.ridge_of(branch);
    let mut others = problem.domain.branches_at(ridge).filter(|other| other.face != branch.face);
    if others.any(|other| nearby.is_in_plane_of(stretch, other.face)) {
        return None;
    }
    let border = Border::Ridge(branch);
    let fixes_pressure =
        |&face: &u32| problem.condition_on(face, 1).is_some_and(|condition| condition.fixes_pressure());
    let has_fixed_pressure = problem.domain.network.ridge_boundary[ridge.index()].iter().any(fixes_pressure);
    let is_given = has_fixed_pressure && runs_beside(problem, stretch, border);
    Some(Rim::new(problem, border, Site::Ridge(branch), is_given))
}

fn runs_beside(problem: &Problem, stretch: &Stretch, border: Border) -> bool {
    border.normal(problem).dot(&stretch.along).abs() < BESIDE
}

/// The pairs of sites at a host across which the pressure may jump, except at its `rims`. Within its medium, the local
/// problem has no jumps.
pub fn seams_of(problem: &Problem, host: ElementId, rims: &[Rim]) -> Vec<[Site; 2]> {
    let domain = &problem.domain;
    match host {
        ElementId::Cell(cell) => {
            let is_rim = |face: FaceId| rims.iter().any(|rim| matches!(rim.site, Site::Trace(at, _) if at == face));
            let within = domain.faces_of(cell).filter(|&face| domain.as_fracture_face(face).is_some() && !is_rim(face));
            within.map(|face| FaceSide::BOTH.map(|side| Site::Trace(face, side))).collect()
        }
        ElementId::Fracture(face) => {
            domain.branches_of(face).map(|branch| [Site::Ridge(branch), Site::Crossing(branch)]).collect()
        }
    }
}

impl Rim {
    fn new(problem: &Problem, border: Border, site: Site, is_given: bool) -> Self {
        let mut patch = Patch::default();
        border.set_patch(problem, &mut patch);
        Self { site, is_given, patch, normal: border.normal(problem) }
    }

    /// What the exact solution lets in, `n · C ∇G`, as rates at quadrature points.
    pub fn inflows(&self, wave: &Wave, conductivity: &Tensor) -> Vec<(Point, f64)> {
        let stretch = wave.stretch;
        let conormal = conductivity * self.normal;
        let mut rates = Vec::new();
        // Nothing crosses a rim that is square to the well.
        if stretch.section.scaled(&conormal).norm() <= 1e-9 * conormal.norm() {
            return rates;
        }
        let origin = self.patch.origin;
        let mut pieces: Vec<(Simplex, usize)> = self.patch.iter().map(|simplex| (simplex, 0)).collect();
        while let Some((piece, halvings)) = pieces.pop() {
            let radius = stretch.radius_at(&(origin + piece.centroid()));
            let (width, edge) = widest_edge(stretch, &piece);
            if width > FINENESS * radius.max(stretch.ring_radius()) && halvings < MOST_HALVINGS {
                pieces.extend(halves(&piece, edge).map(|half| (half, halvings + 1)));
                continue;
            }
            for node in quadrature::cubic(piece.dimension) {
                let point = origin + piece.at(&node.at);
                let (scaled, _) = stretch.coordinates(&point);
                // Inside the ring the potential is level.
                let radius = stretch.section.radius_at(scaled);
                if radius > stretch.ring_radius() {
                    let [_, passing] = wave.at(radius);
                    let inflow = passing * stretch.section.potential_gradient(scaled).dot(&conormal);
                    rates.push((point, inflow * node.weight * piece.measure()));
                }
            }
        }
        rates
    }
}

/// The scaled length of the edge that is longest across the well, and its two corners.
fn widest_edge(stretch: &Stretch, simplex: &Simplex) -> (f64, [usize; 2]) {
    let mut widest = (0.0, [0, 0]);
    for a in 1..=simplex.dimension {
        for b in 0..a {
            let width = stretch.section.scaled(&(simplex.corners[a] - simplex.corners[b])).norm();
            if width > widest.0 {
                widest = (width, [a, b]);
            }
        }
    }
    widest
}

fn halves(simplex: &Simplex, edge: [usize; 2]) -> [Simplex; 2] {
    let middle = simplex.corners[edge[0]].lerp(&simplex.corners[edge[1]], 0.5);
    edge.map(|moved| {
        let mut half = *simplex;
        half.corners[moved] = middle;
        half
    })
}
