//! The elements that a diagnosis finds fault with.

use std::collections::HashMap;

use super::multiblock::MultiBlock;
use super::view::View;
use crate::io::vtk::UnstructuredGrid;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{Finding, Offenders};

/// A grid for each finding, named after its kind: `near-miss`, then `near-miss-2`, and so on.
pub fn finding_blocks(mesh: &Mesh, findings: &[Finding]) -> MultiBlock {
    let mut blocks = MultiBlock::new("findings");
    let mut counts = HashMap::new();
    for finding in findings {
        let count = counts.entry(finding.kind).or_insert(0);
        *count += 1;
        let name = if *count == 1 { finding.kind.to_owned() } else { format!("{}-{count}", finding.kind) };
        blocks.add(&name, offender_grid(mesh, &finding.offenders));
    }
    blocks
}

fn offender_grid(mesh: &Mesh, offenders: &Offenders) -> UnstructuredGrid {
    match offenders {
        Offenders::Cells(cells) => {
            let mut view = View::cells(mesh, cells.clone());
            view.add("element", |cell| mesh.cell_tags[cell] as i64);
            view.grid
        }
        Offenders::Faces(faces) => View::faces(mesh, faces.clone()).grid,
        Offenders::Loose(loops) => {
            let mut grid = UnstructuredGrid::default();
            for corners in loops {
                grid.add_separate_loop(corners.iter().copied());
            }
            grid
        }
    }
}
