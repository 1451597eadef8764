//! Refines a mesh of simplices at chosen edges, keeping all its surfaces and groups.

use super::convert::{to_editable, to_subdivision};
use super::editable::{EditableMesh, edges_of};
use super::mend::{Mender, Thoroughness};
use super::noise_in;
use crate::error::Setback;
use crate::mesh::{Mesh, Subdivision};
use crate::table::sorted_set;

const MENDING: Thoroughness = Thoroughness { good: 0.5, passes: 2, may_collapse: false };

/// What to refine.
pub struct Bisection {
    pub edges: Vec<[u32; 2]>,
    /// An edge waits for any edge of its cells that is this many times longer. A smaller factor keeps cells
    /// rounder, but takes more of them for the same error.
    pub stretch: f64,
}

impl Bisection {
    pub fn of(edges: Vec<[u32; 2]>) -> Self {
        Self { edges, stretch: 4.0 }
    }
}

/// Bisects edges in the given order, until there are about `most_cells` cells.
///
/// Faces keep their place if they are in a group, between groups, or have a role. Faces of different roles are not mixed.
pub fn bisect(
    mesh: &Mesh,
    role_of: &dyn Fn(usize) -> Option<u64>,
    Bisection { edges, stretch }: &Bisection,
    most_cells: usize,
) -> Result<Subdivision, Setback> {
    if !mesh.has_rock() {
        return Ok(super::alone::bisect(mesh, role_of, edges, most_cells));
    }
    let noise = noise_in(&mesh.bounds);
    let (mut editable, legend) = to_editable(mesh, role_of, 100.0 * noise);
    let mut touched = Vec::new();
    for &edge in edges {
        if editable.cell_count() >= most_cells {
            break;
        }
        if editable.length(edge) > 1000.0 * noise {
            bisect_with_closure(&mut editable, edge, *stretch, &mut touched);
        }
    }
    Mender::new(None).mend(&mut editable, &sorted_set(touched), MENDING);

    to_subdivision(editable, legend, mesh)
}

/// Bisects an edge, if it is still there. Any much longer edge of a cell around it goes first, which keeps
/// the angles from closing (Rivara, 1984).
fn bisect_with_closure(mesh: &mut EditableMesh, edge: [u32; 2], stretch: f64, touched: &mut Vec<u32>) {
    let mut waiting = vec![edge];
    while let Some(&edge) = waiting.last() {
        let shell = mesh.shell(edge);
        let beside = shell.iter().flat_map(|&cell| edges_of(mesh.cell(cell).corners()));
        match beside.max_by(|&a, &b| mesh.length(a).total_cmp(&mesh.length(b))) {
            None => _ = waiting.pop(),
            Some(longest) if mesh.length(longest) > stretch * mesh.length(edge) => waiting.push(longest),
            Some(_) => {
                let middle = mesh.split(edge, 0.5);
                touched.push(middle);
                touched.extend(mesh.neighbours(middle));
            }
        }
    }
}
