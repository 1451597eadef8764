//! Chooses the traces that are solved for as jumps: as differences from the fracture's pressure.
//!
//! In a conductive fracture the exchange can exceed the matrix terms by 1e8 or more. In pressures, that
//! would cost the fluxes their digits and the solver its convergence.

use rayon::prelude::*;

use crate::index::{CellId, FaceId, FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::problem::Problem;
use crate::scheme::{Discretization, Site};

/// The ratio of exchange to matrix conductance past which the exchange dominates.
const DOMINANT: f64 = 2.0;

/// One side of a fracture face, on which the exchange dominates.
struct DominatedSide {
    face: FractureFaceId,
    side: FaceSide,
    /// Of exchange to matrix conductance.
    ratio: f64,
    /// The face's two cells, which order the faces alike on all ranks.
    cells: [CellId; 2],
}

/// Each unknown's base, as in [`crate::scheme::RowNumbering`].
pub fn bases(problem: &Problem, scheme: &dyn Discretization, is_given: &PerUnknown<bool>) -> PerUnknown<UnknownId> {
    let mut sides: Vec<DominatedSide> = (0..2 * problem.domain.fracture_faces().len())
        .into_par_iter()
        .filter_map(|k| dominated_side(problem, scheme, FractureFaceId::new(k / 2), FaceSide::BOTH[k % 2]))
        .collect();
    // A trace on several fracture faces follows the one with the strongest exchange.
    sides.par_sort_by(|a, b| b.ratio.total_cmp(&a.ratio).then(a.cells.cmp(&b.cells)));

    let greatest_mobilities = greatest_mobilities(problem, scheme);
    let mut bases = PerUnknown::filled(UnknownId::NONE, scheme.unknown_count());
    let mut traces = Vec::new();
    let mut partners = Vec::new();
    for DominatedSide { face, side, ratio, cells } in sides {
        let own_mobility = problem.mobility(cells[side.index()].index()).trace();
        scheme.unknowns(Site::Trace(problem.domain.mesh_face(face), side), &mut traces);
        scheme.unknowns(Site::Fracture(face), &mut partners);
        for (trace, partner) in traces.drain(..).zip(partners.drain(..)) {
            // A trace that also touches far more permeable rock follows that rock, not the fracture.
            if let Some(greatest) = &greatest_mobilities
                && ratio * own_mobility <= DOMINANT * greatest[trace]
            {
                continue;
            }
            // A given trace has no row, so the fracture's unknown takes the jump instead.
            let (jump, base) = if is_given[trace] { (partner, trace) } else { (trace, partner) };
            if !is_given[jump] && bases[jump] == UnknownId::NONE {
                bases[jump] = base;
            }
        }
    }
    bases
}

fn dominated_side(
    problem: &Problem,
    scheme: &dyn Discretization,
    face: FractureFaceId,
    side: FaceSide,
) -> Option<DominatedSide> {
    let mesh_face = problem.domain.mesh_face(face);
    let cells = FaceSide::BOTH.map(|side| problem.domain.cell_beside(mesh_face, side));
    let cell = cells[side.index()];
    let area = problem.mesh().face_vector(mesh_face.index()).norm();
    let exchange = problem.fracture_coefficients[face.index()].transfer() * area;
    let rock = scheme.trace_conductance(cell, mesh_face, &|other| two_point_conductance(problem, cell, other));
    let ratio = exchange / rock;
    (ratio > DOMINANT).then_some(DominatedSide { face, side, ratio, cells })
}

/// `|s| (n · K n) / d`, from a cell's centre to a face at the distance `d`.
fn two_point_conductance(problem: &Problem, cell: CellId, face: FaceId) -> f64 {
    let mesh = problem.mesh();
    let area_vector = mesh.face_vector(face.index());
    let centre_to_face = mesh.face_centre(face.index()) - mesh.cell_centre(cell.index());
    area_vector.dot(&(problem.mobility(cell.index()) * area_vector)) / centre_to_face.dot(&area_vector).abs()
}

/// For each unknown, the greatest trace of the mobility in its cells; `None` if that cannot matter.
fn greatest_mobilities(problem: &Problem, scheme: &dyn Discretization) -> Option<PerUnknown<f64>> {
    let mobility = |cell: usize| problem.mobility(cell).trace();
    let cells = (0..problem.mesh().cell_count()).into_par_iter();
    if problem.fracture_coefficients.is_empty() || cells.all(|cell| mobility(cell) == mobility(0)) {
        return None;
    }
    let mut greatest = PerUnknown::filled(0.0, scheme.unknown_count());
    let mut unknowns = Vec::new();
    for cell in problem.domain.cells() {
        scheme.unknowns(Site::Cell(cell), &mut unknowns);
        for unknown in unknowns.drain(..) {
            greatest[unknown] = mobility(cell.index()).max(greatest[unknown]);
        }
    }
    Some(greatest)
}
