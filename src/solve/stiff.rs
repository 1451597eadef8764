//! Keeps stiff exchange from costing digits or iterations.
//!
//! In a conductive fracture the exchange can exceed the matrix terms by 1e8 or more. There the
//! matrix traces are solved for as differences from the fracture's pressure.

use rayon::prelude::*;

use crate::problem::Problem;
use crate::scheme::{Discretization, Site};
use crate::table::{NONE, widen};

/// The ratio of exchange to matrix conductance past which a side is stiff.
const STIFF: f64 = 2.0;

/// Each unknown's base, as in [`crate::scheme::assemble::Rows`].
pub fn bases(problem: &Problem, scheme: &dyn Discretization, is_given: &[bool]) -> Vec<u32> {
    let (mesh, network) = (problem.mesh(), &problem.domain.network);
    let conductance = |cell: usize, face: usize| {
        let vector = mesh.face_vector(face);
        let height = (mesh.face_centre(face) - mesh.cell_centre(cell)).dot(&vector).abs();
        vector.dot(&(problem.mobility(cell) * vector)) / height
    };
    let stiffness = |k: usize| {
        let (index, side, face) = (k / 2, k % 2, network.face(k / 2));
        let cell = mesh.face_cells[face][side] as usize;
        // A vertex is held by all the faces of its cell, and in a thin cell far harder by the wide ones.
        let rock = match scheme.first_class_unknown() {
            Some(_) => widen(&mesh.cell_faces[cell]).map(|face| conductance(cell, face)).fold(0.0, f64::max),
            None => conductance(cell, face),
        };
        let ratio = problem.fracture_coefficients[index].transfer() * mesh.face_vector(face).norm() / rock;
        (ratio > STIFF).then_some((ratio, mesh.face_cells[face], index, side))
    };
    let mut sides: Vec<_> = (0..2 * network.faces.len()).into_par_iter().filter_map(stiffness).collect();
    // The stiffest partner wins, by an order that all ranks share.
    sides.par_sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let (mut bases, strongest) = (vec![NONE; scheme.unknown_count()], strongest_rock(problem, scheme));
    let (mut traces, mut partners) = (Vec::new(), Vec::new());
    for (ratio, cells, index, side) in sides {
        let own = problem.mobility(cells[side] as usize).trace();
        traces.clear();
        partners.clear();
        scheme.unknowns(Site::Trace { face: network.face(index), side }, &mut traces);
        scheme.unknowns(Site::Fracture(index), &mut partners);
        for (&trace, &partner) in traces.iter().zip(&partners) {
            let (tied, base) = if is_given[trace as usize] { (partner, trace) } else { (trace, partner) };
            // A trace that also touches far more permeable rock follows that rock, not the fracture.
            let is_stiff = strongest.get(trace as usize).is_none_or(|&strongest| ratio * own > STIFF * strongest);
            if is_stiff && !is_given[tied as usize] && bases[tied as usize] == NONE {
                bases[tied as usize] = base;
            }
        }
    }
    bases
}

/// For each unknown, the greatest trace of the mobility in its cells; empty if all cells have one trace.
fn strongest_rock(problem: &Problem, scheme: &dyn Discretization) -> Vec<f64> {
    let (cells, size) = (0..problem.mesh().cell_count(), |cell| problem.mobility(cell).trace());
    if problem.fracture_coefficients.is_empty() || cells.clone().into_par_iter().all(|cell| size(cell) == size(0)) {
        return Vec::new();
    }
    let (mut strongest, mut unknowns) = (vec![0.0; scheme.unknown_count()], Vec::new());
    for cell in cells {
        unknowns.clear();
        scheme.unknowns(Site::Cell(cell), &mut unknowns);
        widen(&unknowns).for_each(|unknown| strongest[unknown] = size(cell).max(strongest[unknown]));
    }
    strongest
}
