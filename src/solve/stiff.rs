//! Keeps stiff exchange from costing digits or iterations, and tells multigrid what the scheme knows.
//!
//! In a conductive fracture the exchange can exceed the matrix terms by 1e8 or more. There the
//! matrix traces are solved for as differences from the fracture's pressure.

use rayon::prelude::*;

use super::boundary::given_unknowns;
use crate::linalg::{Hints, Matrix};
use crate::problem::Problem;
use crate::scheme::assemble::Rows;
use crate::scheme::{Basis, Discretization, Form, Site, Vag};
use crate::table::{NONE, Table, present, widen};

/// The ratio of exchange to matrix conductance past which a side is stiff.
fn stiff() -> f64 {
    crate::linalg::knob("S", 2.0)
}

/// Each unknown's base, as in [`Rows`].
pub fn bases(problem: &Problem, scheme: &dyn Discretization, is_given: &[bool]) -> Vec<u32> {
    let (mesh, network) = (problem.mesh(), &problem.domain.network);
    let stiffness = |k: usize| {
        let (index, side, face) = (k / 2, k % 2, network.face(k / 2));
        let (cell, normal) = (mesh.face_cells[face][side] as usize, mesh.face_vector(face).normalize());
        let distance = (mesh.face_centre(face) - mesh.cell_centre(cell)).dot(&normal).abs();
        let ratio = problem.openings[index].transfer() * distance / normal.dot(&(problem.mobility(cell) * normal));
        (ratio > stiff()).then_some((ratio, mesh.face_cells[face], index, side))
    };
    let mut sides: Vec<_> = (0..2 * network.faces.len()).into_par_iter().filter_map(stiffness).collect();
    // The stiffest partner wins, by an order that all ranks share.
    sides.par_sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut bases = vec![NONE; scheme.unknown_count()];
    let (mut traces, mut partners) = (Vec::new(), Vec::new());
    for (.., index, side) in sides {
        traces.clear();
        partners.clear();
        scheme.unknowns(Site::Trace { face: network.face(index), side }, &mut traces);
        scheme.unknowns(Site::Fracture(index), &mut partners);
        for (&trace, &partner) in traces.iter().zip(&partners) {
            let (tied, base) = if is_given[trace as usize] { (partner, trace) } else { (trace, partner) };
            if !is_given[tied as usize] && bases[tied as usize] == NONE {
                bases[tied as usize] = base;
            }
        }
    }
    bases
}

pub fn hints(form: &Form, rows: &Rows) -> Hints {
    let mesh = form.problem.mesh();
    let is_simplicial = mesh.cell_vertices.items().len() == (mesh.dimension + 1) * mesh.cell_count();
    let on_faces = form.scheme.first_class_unknown().is_none() && crate::linalg::knob("AUX", 1.) > 0.;
    Hints {
        differences: rows.differences(),
        prolongation: (on_faces && is_simplicial).then(|| from_vertices(form, rows)),
    }
}

/// Interpolates unknowns on faces and ridges from the vertices. On simplices that is the linear
/// finite element: ten times smaller, and it holds the smooth errors whatever the anisotropy.
fn from_vertices(form: &Form, rows: &Rows) -> Matrix {
    let (problem, mesh, network) = (&form.problem, form.problem.mesh(), &form.problem.domain.network);
    let vag = Vag::new(problem, Basis::Linear);
    let is_given = given_unknowns(problem, &vag);
    let bases = bases(problem, &vag, &is_given);

    // Each row's site, coded as a face and side, or as a fracture face's place after the faces.
    let mut sites = Vec::new();
    for index in 0..network.faces.len() {
        sites.extend([Site::Fracture(index), Site::Trace { face: network.face(index), side: 1 }]);
        let slots = 0..network.face_ridges[index].len();
        sites.extend(slots.flat_map(|slot| [Site::Ridge { index, slot }, Site::Crossing { index, slot }]));
    }
    let site = |k: usize| k.checked_sub(mesh.face_count()).map_or(Site::Trace { face: k, side: 0 }, |k| sites[k]);
    let (mut site_of_rows, mut unknowns) = (vec![NONE; rows.count], Vec::new());
    for k in 0..mesh.face_count() + sites.len() {
        unknowns.clear();
        form.scheme.unknowns(site(k), &mut unknowns);
        if let (Some(row), NONE) = (present(rows.of_unknowns[unknowns[0] as usize]), rows.bases[unknowns[0] as usize]) {
            site_of_rows[row] = k as u32;
        }
    }
    let mut stencils = Table::build(rows.count, |row, out| {
        let Some(site) = present(site_of_rows[row]).map(site) else { return };
        let start = out.len();
        vag.unknowns(site, out);
        if out.len() - start > mesh.dimension {
            out.remove(start);
        }
    });
    let (mut columns, mut count) = (vec![NONE; bases.len()], 0);
    for vertex in stencils.items_mut() {
        let root = std::iter::successors(Some(*vertex as usize), |&link| present(bases[link])).last().unwrap_or(0);
        if columns[root] == NONE && !is_given[root] {
            columns[root] = count;
            count += 1;
        }
        *vertex = columns[root];
    }
    Matrix::from_rows(rows.count, count as usize, |row, out| {
        let weight = 1.0 / stencils[row].len() as f64;
        widen(&stencils[row])
            .filter(|&column| column != NONE as usize)
            .for_each(|column| out.add(column as u32, weight));
    })
}
