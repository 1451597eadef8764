//! The borders of the cells and fracture faces around a well, and how strongly each reflects its flow.

use super::section::Scaled;
use super::stretch::Stretch;
use crate::geometry::{Point, Tensor};
use crate::index::{Branch, CellId, ElementId, FaceId, FaceSide};
use crate::mesh::submesh::Patch;
use crate::problem::Problem;
use crate::table::{present, widen};

/// The length over which a well disturbs a border beside it, in widths of its cells.
const DISTURBED_WIDTHS: f64 = 0.1;

/// A face of a cell or a ridge of a fracture face, seen from that host.
#[derive(Clone, Copy)]
pub enum Border {
    Face(CellId, FaceId),
    Ridge(Branch),
}

impl Border {
    /// The unit normal that leaves the host.
    pub fn normal(self, problem: &Problem) -> Point {
        match self {
            Self::Face(cell, face) => {
                let sign = if problem.domain.side_of(face, cell) == FaceSide::First { 1.0 } else { -1.0 };
                problem.mesh().face_vector(face.index()).normalize() * sign
            }
            Self::Ridge(branch) => problem.domain.conormal(branch),
        }
    }

    pub fn set_patch<'p>(self, problem: &Problem, patch: &'p mut Patch) -> &'p mut Patch {
        match self {
            Self::Face(_, face) => patch.set_face(problem.mesh(), face.index()),
            Self::Ridge(branch) => {
                let ridge = &problem.domain.network.ridges[problem.domain.ridge_of(branch).index()];
                patch.set_ridge(problem.mesh(), ridge.ends)
            }
        }
    }

    pub fn is_on_boundary(self, problem: &Problem) -> bool {
        matches!(self, Self::Face(_, face) if problem.mesh().is_boundary(face.index()))
    }

    pub fn is_fracture(self, problem: &Problem) -> bool {
        matches!(self, Self::Face(_, face) if problem.domain.as_fracture_face(face).is_some())
    }

    pub fn has_fixed_pressure(self, problem: &Problem) -> bool {
        let Self::Face(_, face) = self else { return false };
        self.is_on_boundary(problem) && problem.condition_on(face.stored(), 0).is_some_and(|one| one.fixes_pressure())
    }

    pub fn vertices(self, problem: &Problem) -> &[u32] {
        match self {
            Self::Face(_, face) => &problem.mesh().face_vertices[face.index()],
            Self::Ridge(branch) => &problem.domain.network.ridges[problem.domain.ridge_of(branch).index()].ends,
        }
    }

    /// The least radius that it has in a stretch's section.
    pub fn least_radius(self, problem: &Problem, stretch: &Stretch) -> f64 {
        let in_section = |vertex: usize| stretch.coordinates(&problem.mesh().points[vertex]).0;
        let corners: Vec<Scaled> = widen(self.vertices(problem)).map(in_section).collect();
        let edges = || (0..corners.len()).map(|k| [corners[k], corners[(k + 1) % corners.len()]]);
        let surrounds_axis = edges().all(|[a, b]| a.perp(&b) > 0.0) || edges().all(|[a, b]| a.perp(&b) < 0.0);
        if surrounds_axis {
            return 0.0;
        }
        edges().map(|edge| stretch.section.least_radius_on(edge)).fold(f64::INFINITY, f64::min)
    }

    pub fn is_outside_ring(self, problem: &Problem, stretch: &Stretch) -> bool {
        self.least_radius(problem, stretch) > stretch.ring_radius()
    }

    /// `γ = (Y - Y') / (Y + Y')` for a disturbance of a given length. `Y` is the flow into the host's own medium
    /// for a unit of pressure on the border, and `Y'` that into all behind the border.
    pub fn strength(self, problem: &Problem, length: f64) -> f64 {
        let [own, behind] = match self {
            Self::Face(cell, face) => admittances_at_face(problem, cell, face, length),
            Self::Ridge(branch) => admittances_at_ridge(problem, branch, length),
        };
        2.0 / (1.0 + behind / own) - 1.0
    }

    /// The [`Self::strength`] for a stretch in the cells beside it.
    pub fn strength_for(self, problem: &Problem, stretch: &Stretch) -> f64 {
        self.strength(problem, DISTURBED_WIDTHS * stretch.cell_width)
    }
}

/// Those that this rank sees whole.
pub(super) fn borders_of(problem: &Problem, host: ElementId) -> Vec<Border> {
    let mut borders: Vec<Border> = match host {
        ElementId::Cell(cell) => problem.domain.faces_of(cell).map(|face| Border::Face(cell, face)).collect(),
        ElementId::Fracture(face) => problem.domain.branches_of(face).map(Border::Ridge).collect(),
    };
    borders.retain(|border| widen(border.vertices(problem)).any(|vertex| problem.mesh().sees_vertex(vertex)));
    borders
}

/// `√(k_n k_t) / length`, with the conductivities across a border and along it. `off` is square to the medium.
fn half_space_admittance(conductivity: &Tensor, normal: &Point, off: &Point, length: f64) -> f64 {
    let across = normal.dot(&(conductivity * normal));
    let tangent_count = 2.0 - off.norm_squared().round();
    let along = (conductivity.trace() - across - off.dot(&(conductivity * off))) / tangent_count;
    across.sqrt() * along.sqrt() / length
}

fn admittances_at_face(problem: &Problem, cell: CellId, face: FaceId, length: f64) -> [f64; 2] {
    let mesh = problem.mesh();
    let normal = mesh.face_vector(face.index()).normalize();
    let of_cell = |cell: usize| half_space_admittance(&problem.mobility(cell), &normal, &mesh.normal, length);
    let own = of_cell(cell.index());
    let Some(other) = present(mesh.cell_across(face.index(), cell.index())) else {
        return [own, boundary_admittance(problem, face.stored(), 0)];
    };
    let Some(fracture) = problem.domain.as_fracture_face(face) else { return [own, of_cell(other)] };
    // Into the fracture, and from there along it or on into the rock behind.
    let coefficients = &problem.coefficients.fracture_faces[fracture.index()];
    let in_series = |a: f64, b: f64| 1.0 / (1.0 / a + 1.0 / b);
    let along_fracture = coefficients.transmissivity().trace() / 3.0 / (length * length);
    let from_middle = along_fracture + in_series(coefficients.transfer(), of_cell(other));
    [own, in_series(coefficients.transfer(), from_middle)]
}

fn admittances_at_ridge(problem: &Problem, branch: Branch, length: f64) -> [f64; 2] {
    let domain = &problem.domain;
    let of_branch = |branch: Branch| {
        let transmissivity = problem.coefficients.fracture_faces[branch.face.index()].transmissivity();
        let normal = domain.mesh.face_vector(domain.mesh_face(branch.face).index()).normalize();
        half_space_admittance(&transmissivity, &domain.conormal(branch), &normal, length)
    };
    let ridge = domain.ridge_of(branch);
    let mut behind: f64 = domain.branches_at(ridge).filter(|other| other.face != branch.face).map(of_branch).sum();
    let faces = &domain.network.ridge_boundary[ridge.index()];
    let width = problem.coefficients.fracture_faces[branch.face.index()].aperture / faces.len() as f64;
    for &face in faces {
        behind += width * boundary_admittance(problem, face, 1);
    }
    [of_branch(branch), behind]
}

/// Per area. `continuum` is 0 for the matrix's condition, and 1 for the fractures'.
fn boundary_admittance(problem: &Problem, face: u32, continuum: usize) -> f64 {
    let mesh = problem.mesh();
    let Some(condition) = problem.condition_on(face, continuum) else { return 0.0 };
    match &condition.conductance {
        _ if !condition.has_pressure() => 0.0,
        None => f64::INFINITY,
        // The solve refuses a conductance that is not positive.
        Some(formula) => formula.positive_at(&mesh.face_centre(face as usize), mesh.bounds.rounding()).unwrap_or(0.0),
    }
}
