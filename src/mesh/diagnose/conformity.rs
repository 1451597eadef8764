//! Cells that do not match each other, and surfaces that do not match the cells.

use rayon::prelude::*;

use super::{Finding, Offenders, Severity};
use crate::error::counted;
use crate::geometry::{average, show};
use crate::mesh::Mesh;
use crate::mesh::build::Orphan;
use crate::table::{indices_where, widen};

/// Grouped surfaces that are not faces of cells, among the groups that pass `wanted`.
pub fn nonconforming(mesh: &Mesh, wanted: impl Fn(u32) -> bool) -> Option<Finding> {
    let wanted_group = |orphan: &Orphan| orphan.groups.iter().copied().find(|&group| wanted(group));
    let orphans: Vec<_> = mesh.flaws.orphans.iter().filter(|orphan| wanted_group(orphan).is_some()).collect();
    let first = orphans.first()?;
    let group = &mesh.groups[wanted_group(first)? as usize].name;
    let offenders = Offenders::Loose(orphans.iter().map(|orphan| orphan.corners.clone()).collect());
    let cure = mesh.provenance.cure(
        "embed the fracture in the domain (`Surface{s} In Volume{v};`) or fragment both with BooleanFragments, and \
         mesh again",
        "give each the nodes of a cell's face, or cut the fracture in from its outline with `mesher = \"cut\"`",
    );
    Finding::of("non-conforming-fracture", Severity::Error, offenders, |count| {
        format!(
            "the mesh is non-conforming: {} in groups but not faces of the cells, such as element {} of `{group}` \
             at {}; {cure}",
            counted(count, "element"),
            first.tag,
            show(&average(first.corners.iter().copied()))
        )
    })
}

/// Faces of one cell that have another cell right behind them: hidden perfect barriers.
pub fn hidden_walls(mesh: &Mesh) -> Vec<Finding> {
    let suspects = indices_where(mesh.face_count(), |face| mesh.is_boundary(face) && mesh.box_side(face).is_none());
    if suspects.is_empty() || !mesh.has_rock() {
        return Vec::new();
    }
    let walls: Vec<_> = suspects.par_iter().map(|&face| wall_at(mesh, face as usize)).collect();
    let mut unglued = Vec::new();
    let mut hanging = Vec::new();
    for (face, wall) in suspects.into_iter().zip(walls) {
        match wall {
            Some(HiddenWall::Unglued) => unglued.push(face),
            Some(HiddenWall::Hanging) => hanging.push(face),
            None => {}
        }
    }
    [unglued_volumes(mesh, unglued), hanging_nodes(mesh, hanging)].into_iter().flatten().collect()
}

enum HiddenWall {
    /// The cell behind has a vertex of its own in the place of one of the face's.
    Unglued,
    Hanging,
}

/// What kind of wall a face of one cell is, if another cell is right behind it.
fn wall_at(mesh: &Mesh, face: usize) -> Option<HiddenWall> {
    let size = mesh.face_size(face);
    let depth = (1e-6 * size + mesh.bounds.rounding()).min(1e-2 * size);
    let step = mesh.face_vector(face).normalize() * depth;
    let probe = mesh.face_centre(face) + step;
    let own_cell = mesh.face_cells[face][0] as usize;
    let (behind, _) = mesh.cells_at(&probe, 0.1 * step.norm()).into_iter().find(|&(cell, _)| cell != own_cell)?;
    let is_doubled = widen(&mesh.face_vertices[face]).any(|vertex| has_twin_in(mesh, vertex, behind));
    Some(if is_doubled { HiddenWall::Unglued } else { HiddenWall::Hanging })
}

/// Whether a cell has another vertex in the place of this one.
fn has_twin_in(mesh: &Mesh, vertex: usize, cell: usize) -> bool {
    let rounding = mesh.bounds.rounding();
    let is_twin = |other: usize| other != vertex && (mesh.points[other] - mesh.points[vertex]).norm() <= rounding;
    widen(&mesh.cell_vertices[cell]).any(is_twin)
}

fn unglued_volumes(mesh: &Mesh, faces: Vec<u32>) -> Option<Finding> {
    let what = "unglued: volumes touch there without sharing nodes, which is a hidden perfect barrier";
    let cure = mesh.provenance.cure(
        "glue them with `fissura import --merge`, or use Coherence in Gmsh",
        "glue them with `fissura import --merge`",
    );
    mesh.faces_finding("unglued-volumes", Severity::Error, faces, [what, cure])
}

fn hanging_nodes(mesh: &Mesh, faces: Vec<u32>) -> Option<Finding> {
    let what = "against cells with other faces (hanging nodes, non-matching meshes or overlapping volumes), \
                which is a hidden perfect barrier";
    let cure = mesh.provenance.cure(
        "fragment the volumes (BooleanFragments in Gmsh) and mesh them together, or list the small faces in a \
         polyhedron",
        "mesh the volumes together, so that their faces match, or list the small faces in a polyhedron",
    );
    mesh.faces_finding("hanging-nodes", Severity::Error, faces, [what, cure])
}
