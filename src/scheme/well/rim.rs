//! The rim of a stretch's local problem, where its medium ends, and the seams that are closed within it.
//!
//! The medium also ends at a barrier, a drain or a far more permeable rock beside the well. Little flows behind those,
//! so the error of the cells there is no part of the well's.

use crate::geometry::{Point, Simplex, Tensor, quadrature};
use crate::index::{FaceId, FaceSide};
use crate::mesh::submesh::Patch;
use crate::problem::well::{Host, Mirrors, Nearby, Stretch};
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

pub fn rims_of(nearby: &Nearby, stretch: &Stretch, host: Host) -> Vec<Rim> {
    let domain = &nearby.problem.domain;
    let fixes_pressure = |face: u32, continuum: usize| {
        nearby.problem.condition_on(face, continuum).is_some_and(|condition| condition.fixes_pressure())
    };
    let mut rims = Vec::new();
    match host {
        Host::Cell(cell) => {
            for face in domain.faces_of(cell) {
                let side = domain.side_of(face, cell);
                let sign = if side == FaceSide::First { 1.0 } else { -1.0 };
                let normal = domain.mesh.face_vector(face.index()).normalize() * sign;
                let is_given = if domain.mesh.is_boundary(face.index()) {
                    fixes_pressure(face.stored(), 0) && normal.dot(&stretch.along).abs() < BESIDE
                } else if let Some(divide) = divide_at(nearby, stretch, face) {
                    divide == Divide::Drain
                } else {
                    continue;
                };
                let mut patch = Patch::default();
                patch.set_face(&domain.mesh, face.index());
                rims.push(Rim { site: Site::Trace(face, side), is_given, patch, normal });
            }
        }
        Host::Fracture(face) => {
            for branch in domain.branches_of(face) {
                let ridge = domain.ridge_of(branch);
                let mut others = domain.branches_at(ridge).filter(|other| other.face != face);
                if !others.any(|other| nearby.is_in_plane_of(stretch, other.face)) {
                    let mut patch = Patch::default();
                    patch.set_ridge(&domain.mesh, domain.network.ridges[ridge.index()].ends);
                    let normal = domain.conormal(branch);
                    let is_given =
                        domain.network.ridge_boundary[ridge.index()].iter().any(|&face| fixes_pressure(face, 1))
                            && normal.dot(&stretch.along).abs() < BESIDE;
                    rims.push(Rim { site: Site::Ridge(branch), is_given, patch, normal });
                }
            }
        }
    }
    rims
}

/// The pairs of sites at a host across which the pressure may jump. Within its medium, the local problem has no jumps.
pub fn seams_of(nearby: &Nearby, stretch: &Stretch, host: Host) -> Vec<[Site; 2]> {
    let domain = &nearby.problem.domain;
    match host {
        Host::Cell(cell) => {
            let fracture_faces = domain.faces_of(cell).filter(|&face| domain.as_fracture_face(face).is_some());
            let within = fracture_faces.filter(|&face| divide_at(nearby, stretch, face).is_none());
            within.map(|face| FaceSide::BOTH.map(|side| Site::Trace(face, side))).collect()
        }
        Host::Fracture(face) => {
            domain.branches_of(face).map(|branch| [Site::Ridge(branch), Site::Crossing(branch)]).collect()
        }
    }
}

impl Rim {
    /// What the exact solution lets in, `n · C ∇G`, as rates at quadrature points.
    pub fn inflows(&self, stretch: &Stretch, conductivity: &Tensor) -> Vec<(Point, f64)> {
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
                if stretch.section.radius_at(scaled) > stretch.ring_radius() {
                    let inflow = stretch.section.potential_gradient(scaled).dot(&conormal);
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
