//! Faults that do not stop a solve.

use super::{Finding, Offenders, Severity};
use crate::error::{counted, rounded};
use crate::geometry::show;
use crate::mesh::Mesh;
use crate::mesh::elements::coincident;
use crate::table::indices_where;

/// Submesh regularity past which a cell is a sliver; 30 times that of a cube.
const SLIVER: f64 = 200.0;
/// Height over size past which a face is reported as warped.
const WARPED: f64 = 1e-3;

/// Why a file has group names and no groups.
pub const ERASED_TAGS: &str = "the groups have names but no elements: Mesh.SaveAll in format 2.2 erased the \
    physical tags; save with Mesh.SaveAll = 0 (no -save_all), or in format 4.1";

/// Everything that does not stop a solve. `regularity` is each cell's.
pub fn blemishes(mesh: &Mesh, regularity: &[f64]) -> Vec<Finding> {
    let findings = [
        no_volume_group(mesh),
        erased_tags(mesh),
        duplicate_nodes(mesh),
        slivers(mesh, regularity),
        warped_cells(mesh),
        inverted_numbering(mesh),
        unused_nodes(mesh),
    ];
    findings.into_iter().flatten().collect()
}

/// The middle of the mesh stands for a fault of all of it.
fn whole_mesh(mesh: &Mesh) -> Offenders {
    let middle = (mesh.bounds.min + mesh.bounds.max) / 2.0;
    Offenders::Loose(vec![vec![middle]])
}

/// A 2D mesh that looks like a surface of a 3D model.
fn no_volume_group(mesh: &Mesh) -> Option<Finding> {
    let bounds = &mesh.bounds;
    let leaves_xy_plane = bounds.min.z.abs().max(bounds.max.z.abs()) > bounds.rounding();
    let is_slice = mesh.dimension == 2 && (mesh.provenance.has_volumes || leaves_xy_plane);
    if !is_slice {
        return None;
    }
    let cure = mesh.provenance.cure(
        "it probably has no physical volume: add a Physical Volume and save again",
        "give the cells that fill its volume",
    );
    Finding::of("no-volume-group", Severity::Warning, whole_mesh(mesh), |_| {
        format!("only a surface from {bounds} was saved, and is read as a 2D domain; if the model is 3D, {cure}")
    })
}

fn erased_tags(mesh: &Mesh) -> Option<Finding> {
    if !mesh.provenance.erased_tags {
        return None;
    }
    Finding::of("erased-tags", Severity::Warning, whole_mesh(mesh), |_| ERASED_TAGS.into())
}

fn duplicate_nodes(mesh: &Mesh) -> Option<Finding> {
    let twins = coincident(&mesh.points, mesh.bounds.rounding());
    let &[first, second] = twins.first()?;
    let offenders = Offenders::Loose(twins.iter().map(|&[vertex, _]| vec![mesh.points[vertex]]).collect());
    Finding::of("duplicate-nodes", Severity::Warning, offenders, |count| {
        format!(
            "{} in the same place as another, such as {} and {} at {}; glue them with `fissura import --merge`",
            counted(count, "node"),
            mesh.vertex_tags[first],
            mesh.vertex_tags[second],
            show(&mesh.points[first])
        )
    })
}

/// The worst comes first.
fn slivers(mesh: &Mesh, regularity: &[f64]) -> Option<Finding> {
    let mut cells = indices_where(mesh.cell_count(), |cell| regularity[cell] > SLIVER);
    cells.sort_by(|&a, &b| regularity[b as usize].total_cmp(&regularity[a as usize]));
    let worst = rounded(regularity[*cells.first()? as usize], 3);
    let what = format!("very flat or thin (shape regularity up to {worst}), which costs accuracy and iterations");
    let cure = if mesh.provenance.from_polygons {
        "raise `snap` to join what nearly touches there, ask for smaller cells with `refine`, or remove the small \
         feature"
    } else {
        mesh.provenance.cure(
            "mesh with Mesh.OptimizeNetgen = 1, refine there, or remove the small feature",
            "mesh again with cells there that are about as wide as they are long, or without the small feature",
        )
    };
    mesh.cells_finding("slivers", Severity::Warning, cells, [&what, cure])
}

fn warped_cells(mesh: &Mesh) -> Option<Finding> {
    let faces = indices_where(mesh.face_count(), |face| mesh.warp(face) > WARPED);
    let cure = "VAG takes them as they are and HFV cuts them into triangles; use tetrahedra to avoid them";
    mesh.faces_finding("warped-cells", Severity::Warning, faces, ["warped", cure])
}

fn inverted_numbering(mesh: &Mesh) -> Option<Finding> {
    let what = "inverted by the order of its nodes (negative volume)";
    let cure = "they are turned on reading, and `fissura import -o` saves that";
    mesh.cells_finding("inverted-numbering", Severity::Note, mesh.flaws.mirrored.clone(), [what, cure])
}

fn unused_nodes(mesh: &Mesh) -> Option<Finding> {
    let unused = &mesh.flaws.unused_nodes;
    let (first_tag, first_point) = unused.first()?;
    let offenders = Offenders::Loose(unused.iter().map(|&(_, point)| vec![point]).collect());
    Finding::of("unused-nodes", Severity::Note, offenders, |count| {
        format!(
            "{} not the corner of any cell, such as {first_tag} at {}; they are ignored, and `fissura import -o` \
             drops them",
            counted(count, "node"),
            show(first_point)
        )
    })
}
