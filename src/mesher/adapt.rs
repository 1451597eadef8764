//! Refines a mesh of simplices at chosen edges, keeping all its surfaces and groups.

use super::convert::{to_editable, to_elements};
use super::editable::{Cell, EditableMesh, PLAIN, edges_of};
use super::mend::{Mender, Thoroughness};
use crate::error::Setback;
use crate::mesh::{Mesh, Subdivision};
use crate::table::{NONE, sorted_set, widen};

/// An edge waits for any edge of its cells that is this many times longer. A smaller factor keeps cells
/// rounder, but takes more of them for the same error.
const STRETCH: f64 = 4.0;

const MENDING: Thoroughness = Thoroughness { good: 0.5, passes: 2, may_collapse: false };

/// Bisects edges in the given order, until there are about `most_cells` cells.
///
/// Faces keep their place if they are in a group, between groups, or have a role. Faces of different
/// roles are not mixed. A new cell's parent is an old one at or beside it, on the same side of all those faces.
/// A new face's parent is one with the same role and groups.
pub fn bisect(
    mesh: &Mesh,
    role_of: &dyn Fn(usize) -> Option<u64>,
    edges: &[[u32; 2]],
    most_cells: usize,
) -> Result<Subdivision, Setback> {
    let noise = 1e-12 * mesh.bounds.longest_side() + 4.0 * mesh.bounds.noise();
    let (mut editable, legend) = to_editable(mesh, role_of, 100.0 * noise);
    let mut touched = Vec::new();
    for &edge in edges {
        if editable.cell_count() >= most_cells {
            break;
        }
        if editable.length(edge) > 1000.0 * noise {
            bisect_with_closure(&mut editable, edge, &mut touched);
        }
    }
    Mender::new(None).mend(&mut editable, &sorted_set(touched), MENDING);

    // Elements and nodes are numbered from 1, in these orders.
    let cells: Vec<Cell> = editable.cells().copied().collect();
    let vertices: Vec<u32> = editable.vertices().collect();
    let sample_faces = legend.sample_faces.clone();
    let mut elements = to_elements(editable, legend);
    elements.provenance = mesh.provenance;
    let finer = Mesh::new(elements).map_err(Setback::of_own_cells)?;

    let mut cell_parents = Vec::with_capacity(cells.len());
    let mut face_parents = vec![NONE; finer.face_count()];
    for (number, &tag) in finer.cell_tags.iter().enumerate() {
        let cell = &cells[tag as usize - 1];
        cell_parents.push(cell.region);
        for face in widen(&finer.cell_faces[number]).filter(|_| cell.labels != [PLAIN; 4]) {
            let corners =
                widen(&finer.face_vertices[face]).map(|vertex| vertices[finer.vertex_tags[vertex] as usize - 1]);
            let opposite = cell.corners().iter().position(|&corner| corners.clone().all(|other| other != corner));
            face_parents[face] = opposite.map_or(NONE, |corner| sample_faces[cell.labels[corner] as usize]);
        }
    }
    Ok(Subdivision { mesh: finer, cell_parents, face_parents })
}

/// Bisects an edge, if it is still there. Any much longer edge of a cell around it goes first, which keeps
/// the angles from closing (Rivara, 1984).
fn bisect_with_closure(mesh: &mut EditableMesh, edge: [u32; 2], touched: &mut Vec<u32>) {
    let mut waiting = vec![edge];
    while let Some(&edge) = waiting.last() {
        let shell = mesh.shell(edge);
        let beside = shell.iter().flat_map(|&cell| edges_of(mesh.cell(cell).corners()));
        match beside.max_by(|&a, &b| mesh.length(a).total_cmp(&mesh.length(b))) {
            None => _ = waiting.pop(),
            Some(longest) if mesh.length(longest) > STRETCH * mesh.length(edge) => waiting.push(longest),
            Some(_) => {
                let middle = mesh.split(edge, 0.5);
                touched.push(middle);
                touched.extend(mesh.neighbours(middle));
            }
        }
    }
}
