//! Finds the elements of a simplicial mesh whose unknowns multigrid must solve for exactly.
//!
//! A continuous linear function is far stiffer on a sliver than HFV's functions are, so the coarse space
//! misses the errors there. It also misses those on an *island*: a few good fracture faces that only
//! slivers join to the rest. HFV links them weakly, through short edges, and a vertex links them firmly.

use super::Hfv;
use crate::index::{ElementId, FractureFaceId};
use crate::mesh::Mesh;
use crate::network::Domain;
use crate::scheme::{Discretization, Site};
use crate::system::RowNumbering;
use crate::table::{DisjointSets, indices_where, widen};

/// The [quality](crate::geometry::Simplex::quality) under which a tetrahedron is a sliver, and a triangle.
const POOR_TETRAHEDRON: f64 = 0.15;
const POOR_TRIANGLE: f64 = 0.4;
/// Fractures alone are not mended. Their triangles below the usual limit would join up into more than one exact solve takes.
const POOR_TRIANGLE_ALONE: f64 = 0.2;
/// A mesh needs the remedy once more than one cell in this many is below [`SEVERE`].
const RARE: usize = 10_000;
const SEVERE: f64 = 0.05;
/// The most faces in an island.
const LARGEST_ISLAND: usize = 30;
/// Islands rank with the slivers of this [`relative_quality`].
const ISLAND_RANK: f64 = 0.1;

/// Whether all cells are simplices, and enough of them are bad enough to slow plain multigrid.
pub fn has_slivers(mesh: &Mesh) -> bool {
    let count = mesh.bulk_count();
    if !mesh.cell_vertices.rows().all(|corners| corners.len() == mesh.dimension + 1) {
        return false;
    }

    let is_severe = |number: usize| mesh.simplex_on(&mesh.bulk_vertices()[number]).quality() < SEVERE;
    mesh.bulk_dimension() > 1 && indices_where(count, is_severe).len() > count / RARE
}

/// The rows of the slivers and the islands, the worst first. A row may come more than once.
pub fn sliver_rows(scheme: &Hfv, rows: &RowNumbering) -> Vec<u32> {
    let mut elements = poor_elements(&scheme.domain);
    elements.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let mut found = Vec::new();
    let mut unknowns = Vec::new();
    for (_, site) in elements {
        scheme.unknowns(site, &mut unknowns);
        // The exchange dominates the row of a jump, so point smoothing is enough for it.
        let pressures = unknowns.drain(..).flat_map(|unknown| rows.chain(unknown));
        let pressures = pressures.filter(|&link| !rows.is_difference(link));
        found.extend(pressures.filter_map(|link| rows.row_of(link)).map(|row| row as u32));
    }
    found
}

/// Each with its rank, which is lower for a worse one.
fn poor_elements(domain: &Domain) -> Vec<(f64, Site)> {
    let mut poor = Vec::new();
    let mut is_good = vec![true; domain.fracture_faces().len()];
    for element in (0..domain.element_count()).map(|number| domain.element(number)) {
        let rank = relative_quality(&domain.mesh, domain.corners_of(element));
        if rank < 1.0 {
            poor.push((rank, element.into()));
            if let ElementId::Fracture(face) = element {
                is_good[face.index()] = false;
            }
        }
    }
    poor.extend(islands(domain, &is_good).into_iter().map(|face| (ISLAND_RANK, Site::Fracture(face))));
    poor
}

/// The good fracture faces that ridges join to few other good ones.
fn islands(domain: &Domain, is_good: &[bool]) -> Vec<FractureFaceId> {
    let mut patches = DisjointSets::new(is_good.len());
    for faces in domain.network.ridge_faces.rows() {
        let mut good = widen(faces).filter(|&face| is_good[face]);
        let Some(first) = good.next() else { continue };
        for other in good {
            patches.join(first, other);
        }
    }
    let (patch_of_faces, patch_count) = patches.into_labels();
    let mut sizes = vec![0; patch_count];
    for patch in widen(&patch_of_faces) {
        sizes[patch] += 1;
    }
    let is_island = |face: usize| is_good[face] && sizes[patch_of_faces[face] as usize] <= LARGEST_ISLAND;
    domain.fracture_faces().filter(|face| is_island(face.index())).collect()
}

/// A simplex's quality over that at which it becomes a sliver. A segment never does.
fn relative_quality(mesh: &Mesh, vertices: &[u32]) -> f64 {
    let simplex = mesh.simplex_on(vertices);
    match simplex.dimension {
        3 => simplex.quality() / POOR_TETRAHEDRON,
        2 if mesh.has_rock() => simplex.quality() / POOR_TRIANGLE,
        2 => simplex.quality() / POOR_TRIANGLE_ALONE,
        _ => f64::INFINITY,
    }
}
