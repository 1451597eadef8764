//! Cells and faces that no scheme can use.

use rayon::prelude::*;

use super::{Finding, Severity};
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::mesh::submesh::Patch;
use crate::mesh::{Mesh, Shape};
use crate::table::{indices_where, widen};

pub fn require_sound_cells(mesh: &Mesh) -> Result<()> {
    Finding::forbid(unsound_cells(mesh))
}

/// The cells and faces that no scheme can use.
pub fn unsound_cells(mesh: &Mesh) -> Vec<Finding> {
    let states: Vec<_> = (0..mesh.cell_count()).into_par_iter().map(|cell| soundness(mesh, cell)).collect();
    let cells_in_state = |state: Soundness| indices_where(states.len(), |cell| states[cell] == state);
    let findings = [
        degenerate_cells(mesh, cells_in_state(Soundness::Degenerate)),
        overlapping_cells(mesh),
        inverted_cells(mesh),
        open_cells(mesh, cells_in_state(Soundness::Open)),
        non_star_shaped_cells(mesh, cells_in_state(Soundness::NotStarShaped)),
    ];
    findings.into_iter().flatten().collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Soundness {
    Sound,
    Degenerate,
    Open,
    NotStarShaped,
}

fn soundness(mesh: &Mesh, cell: usize) -> Soundness {
    let size = Bounds::of(mesh.cell_points(cell)).diagonal();
    let negligible = 1e-14 * size.powi(mesh.dimension as i32);
    if let Some(simplex) = mesh.cell_simplex(cell) {
        let has_measure = simplex.signed_measure(&mesh.normal) > negligible;
        return if has_measure { Soundness::Sound } else { Soundness::Degenerate };
    }
    let (total, least) = Patch::with(|patch| total_and_least_measure(patch.set_cell(mesh, cell), &mesh.normal));
    if total <= negligible || has_repeats(&mesh.cell_vertices[cell]) {
        Soundness::Degenerate
    } else if mesh.shapes[cell] == Shape::Polyhedron && opening(mesh, cell) > 1e-8 * size * size {
        Soundness::Open
    } else if least <= negligible {
        Soundness::NotStarShaped
    } else {
        Soundness::Sound
    }
}

/// The sum and the least of the signed measures of a cell's simplices.
fn total_and_least_measure(patch: &Patch, normal: &Point) -> (f64, f64) {
    let mut total = 0.0;
    let mut least = f64::INFINITY;
    for simplex in patch.iter() {
        let measure = simplex.signed_measure(normal);
        total += measure;
        least = least.min(measure);
    }
    (total, least)
}

fn has_repeats(vertices: &[u32]) -> bool {
    (1..vertices.len()).any(|k| vertices[..k].contains(&vertices[k]))
}

/// The size of the sum of a cell's outward area vectors, which is zero if its faces close it.
fn opening(mesh: &Mesh, cell: usize) -> f64 {
    let mut sum = Point::zeros();
    for face in widen(&mesh.cell_faces[cell]) {
        let sign = if mesh.side_of(face, cell) == 0 { 1.0 } else { -1.0 };
        sum += mesh.face_vector(face) * sign;
    }
    sum.norm()
}

fn degenerate_cells(mesh: &Mesh, cells: Vec<u32>) -> Option<Finding> {
    let what = "degenerate, with no volume or a repeated node";
    let cure = mesh.provenance.cure(
        "mesh again with Mesh.Optimize = 1, or merge the tiny feature there",
        "merge or remove the tiny feature there, and mesh again",
    );
    mesh.cells_finding("degenerate-cells", Severity::Error, cells, [what, cure])
}

fn overlapping_cells(mesh: &Mesh) -> Option<Finding> {
    let what = "shared by more than two cells";
    let cure = mesh.provenance.cure(
        "remove the overlap in the geometry (BooleanFragments or Coherence in Gmsh) and mesh again",
        "remove the cells that overlap or are listed twice",
    );
    mesh.faces_finding("overlapping-cells", Severity::Error, mesh.flaws.overshared.clone(), [what, cure])
}

fn inverted_cells(mesh: &Mesh) -> Option<Finding> {
    let what = "with both cells on the same side, so one cell is inverted and overlaps its neighbours";
    let cure = "move its nodes back or mesh again";
    mesh.faces_finding("inverted-cells", Severity::Error, mesh.flaws.folded.clone(), [what, cure])
}

fn open_cells(mesh: &Mesh, cells: Vec<u32>) -> Option<Finding> {
    let what = "not closed by its faces, or far from convex";
    let cure = "list every face of the polyhedron, or cut it into convex cells";
    mesh.cells_finding("open-cells", Severity::Error, cells, [what, cure])
}

fn non_star_shaped_cells(mesh: &Mesh, cells: Vec<u32>) -> Option<Finding> {
    let what = "not star-shaped around the average of its vertices";
    let cure = "cut it into convex cells or smooth the mesh";
    mesh.cells_finding("non-star-shaped-cells", Severity::Error, cells, [what, cure])
}
