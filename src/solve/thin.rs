//! Keeps thin cells along fractures from costing iterations.
//!
//! In VAG a fracture face has unknowns at its centre. A thin cell holds them at the mean of the face's
//! vertices, and so ties together columns of vertices that are free to differ. Multigrid would merge
//! those columns, unless it is told of the means.

use crate::linalg::Mean;
use crate::mesh::{Mesh, Shape};
use crate::scheme::assemble::Rows;
use crate::scheme::{Form, Site};
use crate::table::{indices_where, present, widen};

/// The [`thinness`] past which a cell is thin. Regular cells have 1 or 2.
const THIN: f64 = 6.0;
/// The share of thin cells along the fractures from which the means save more than their level costs.
const WORTHWHILE: f64 = 0.2;

/// The width of a cell's largest face over the cell's height above it.
fn thinness(mesh: &Mesh, cell: usize) -> f64 {
    let largest = widen(&mesh.cell_faces[cell]).map(|face| mesh.face_measure(face).0).fold(0.0, f64::max);
    // A cone has a third of the volume of the prism on its base, or half the area.
    let is_cone = matches!(mesh.shapes[cell], Shape::Triangle | Shape::Tetrahedron | Shape::Pyramid);
    let share = if is_cone { mesh.dimension as f64 } else { 1.0 };
    largest.powf(1.0 / (mesh.dimension - 1) as f64) * largest / (share * mesh.cell_measure(cell).0)
}

/// The rows at the centres of fracture faces; none if too few cells are thin.
pub fn means(form: &Form, rows: &Rows) -> Vec<Mean> {
    let (mesh, network) = (form.problem.mesh(), &form.problem.domain.network);
    let is_thin = |index: usize| widen(&mesh.face_cells[network.face(index)]).any(|cell| thinness(mesh, cell) > THIN);
    let count = network.faces.len();
    if form.scheme.first_class_unknown().is_none()
        || indices_where(count, is_thin).len() as f64 <= WORTHWHILE * count as f64
    {
        return Vec::new();
    }
    let mean = |site: Site| {
        let unknowns = form.scheme.unknowns_of(site);
        let (&centre, corners) = unknowns.split_first()?;
        // A difference follows the corners' differences, and a pressure their pressures.
        let is_difference = |unknown: usize| present(rows.bases[unknown]).is_some();
        let like_centre = |&link: &usize| is_difference(link) == is_difference(centre as usize);
        let row_of = |&corner: &u32| present(rows.of_unknowns[rows.chain(corner).find(like_centre)?]);
        let row = present(rows.of_unknowns[centre as usize])?;
        Some(Mean { row, of: corners.iter().filter_map(row_of).collect(), weight: 1.0 / corners.len() as f64 })
    };
    let sites = |index: usize| {
        let face = network.face(index);
        [Site::Fracture(index), Site::Trace { face, side: 0 }, Site::Trace { face, side: 1 }]
    };
    (0..count).flat_map(sites).filter_map(mean).collect()
}
