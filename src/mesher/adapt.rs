//! Refines a mesh of simplices at chosen edges, keeping all its surfaces and groups.

use super::convert::{to_editable, to_elements};
use super::editable::{EditableMesh, edges_of};
use super::mend::{Mender, Thoroughness};
use crate::error::Result;
use crate::mesh::Mesh;

/// An edge waits for any edge of its cells that is this many times longer. A smaller factor keeps cells
/// rounder, but takes more of them for the same error.
const STRETCH: f64 = 4.0;

const MENDING: Thoroughness = Thoroughness { good: 0.5, passes: 2, may_collapse: false };

/// A finer mesh, and for each of its cells one of the old mesh that is at or beside it.
pub struct Refined {
    pub mesh: Mesh,
    pub ancestors: Vec<u32>,
}

/// Bisects edges in the given order, until there are about `most_cells` cells.
///
/// Faces keep their place if they are in a group, between groups, or have a role. Faces of different
/// roles are not mixed.
pub fn bisect(
    mesh: &Mesh,
    role_of: &dyn Fn(usize) -> Option<u64>,
    edges: &[[u32; 2]],
    most_cells: usize,
) -> Result<Refined> {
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
    touched.sort_unstable();
    touched.dedup();
    Mender::new(None).mend(&mut editable, &touched, MENDING);

    let ancestors_by_tag: Vec<u32> = editable.cells().map(|cell| cell.region).collect();
    let mut elements = to_elements(editable, legend);
    elements.provenance = mesh.provenance;
    let mesh = Mesh::new(elements)?;
    let ancestors = mesh.cell_tags.iter().map(|&tag| ancestors_by_tag[tag as usize - 1]).collect();
    Ok(Refined { mesh, ancestors })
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
