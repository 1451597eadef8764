//! Multigrid's first coarse space where flat cells line the fractures: the vertices alone.
//!
//! A fracture face has unknowns at its centre. A flat cell holds them at the mean of the face's vertices,
//! and so ties together columns of vertices that are free to differ. Multigrid would merge those
//! columns, unless it is told of the means.

use super::Vag;
use crate::index::{CellId, FaceSide, FractureFaceId, UnknownId};
use crate::linalg::{AuxiliarySpace, Mean};
use crate::mesh::Shape;
use crate::network::Domain;
use crate::scheme::{Discretization, Site};
use crate::system::RowNumbering;
use crate::table::indices_where;

/// The [`aspect_ratio`] past which a cell is flat. Regular cells have 1 or 2.
const FLAT: f64 = 6.0;
/// The share of fracture faces beside flat cells from which the space saves more than its level costs.
const WORTHWHILE: f64 = 0.02;

/// Every row but those at the centres of fracture faces; `None` if too few cells are flat.
pub fn vertex_space(scheme: &Vag, rows: &RowNumbering) -> Option<AuxiliarySpace> {
    let domain = &*scheme.domain;
    if !domain.mesh.has_rock() {
        return None;
    }
    let face_count = domain.fracture_faces().len();
    let beside_flat_cells = indices_where(face_count, |face| has_flat_cell(domain, FractureFaceId::new(face)));
    if beside_flat_cells.len() as f64 <= WORTHWHILE * face_count as f64 {
        return None;
    }
    let mut means = Vec::new();
    for face in domain.fracture_faces() {
        means.extend(centre_as_mean(scheme, Site::Fracture(face), rows));
        for side in FaceSide::BOTH {
            means.extend(centre_as_mean(scheme, Site::Trace(domain.mesh_face(face), side), rows));
        }
    }
    AuxiliarySpace::without_means(&means, &rows.differences())
}

fn has_flat_cell(domain: &Domain, face: FractureFaceId) -> bool {
    let cells = FaceSide::BOTH.map(|side| domain.cell_beside(domain.mesh_face(face), side));
    cells.into_iter().any(|cell| aspect_ratio(domain, cell) > FLAT)
}

/// The width of a cell's largest face over the cell's height above it.
fn aspect_ratio(domain: &Domain, cell: CellId) -> f64 {
    let mesh = &domain.mesh;
    let base = domain.faces_of(cell).map(|face| mesh.face_measure(face.index()).0).fold(0.0, f64::max);
    let width = base.powf(1.0 / (mesh.dimension - 1) as f64);
    // A cone has a third of the volume of the prism on its base, or half the area.
    let is_cone = matches!(mesh.shapes[cell.index()], Shape::Triangle | Shape::Tetrahedron | Shape::Pyramid);
    let prism_volume = mesh.cell_measure(cell.index()).0 * if is_cone { mesh.dimension as f64 } else { 1.0 };
    width * base / prism_volume
}

/// The row at the centre of a fracture face or of one of its traces, as the mean of those at the corners.
fn centre_as_mean(scheme: &Vag, site: Site, rows: &RowNumbering) -> Option<Mean> {
    let unknowns = scheme.unknowns_of(site);
    let (&centre, corners) = unknowns.split_first()?;
    // A difference follows the corners' differences, and a pressure their pressures.
    let is_like_centre = |link: &UnknownId| rows.is_difference(*link) == rows.is_difference(centre);
    let row_at = |&corner: &UnknownId| rows.row_of(rows.chain(corner).find(is_like_centre)?);
    Some(Mean {
        row: rows.row_of(centre)?,
        of: corners.iter().filter_map(row_at).collect(),
        weight: 1.0 / corners.len() as f64,
    })
}
