//! The grids of a scheme's solution, and those that only a scheme has.

use std::path::Path;

use super::multiblock::MultiBlock;
use super::split::SubmeshNumbering;
use super::view::View;
use crate::error::Result;
use crate::index::CellId;
use crate::io::vtk::UnstructuredGrid;
use crate::scheme::{Local, Site};
use crate::solve::Solution;
use crate::table::widen;
use crate::verify;

impl Solution {
    /// See [`Flow::write`](crate::Flow::write).
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.flow().write(folder)
    }

    /// See [`Flow::matrix_grid`](crate::Flow::matrix_grid).
    pub fn matrix_grid(&self) -> Result<UnstructuredGrid> {
        self.flow().matrix_grid()
    }

    /// See [`Flow::fracture_grid`](crate::Flow::fracture_grid).
    pub fn fracture_grid(&self) -> Result<UnstructuredGrid> {
        self.flow().fracture_grid()
    }

    /// See [`Flow::intersection_grid`](crate::Flow::intersection_grid).
    pub fn intersection_grid(&self) -> Result<UnstructuredGrid> {
        self.flow().intersection_grid()
    }

    /// See [`Flow::well_grid`](crate::Flow::well_grid).
    pub fn well_grid(&self) -> Result<UnstructuredGrid> {
        self.flow().well_grid()
    }
}

/// The solution, with `exact` and `error` at the centres.
pub fn error_blocks(solution: &Solution) -> Result<MultiBlock> {
    let [exact_in_cells, exact_in_fractures] = verify::exact_at_centres(solution)?;
    let mut matrix = solution.flow().matrix_view()?;
    matrix.add("exact", |cell| exact_in_cells[cell]);
    matrix.add("error", |cell| solution.pressure(cell) - exact_in_cells[cell]);

    let mut fractures = solution.flow().fracture_view()?;
    fractures.add("exact", |index| exact_in_fractures[index]);
    let states = solution.flow().fields.fracture_states();
    fractures.add("error", |index| states[index].pressure - exact_in_fractures[index]);

    let mut blocks = MultiBlock::new("error");
    blocks.add("matrix", matrix.grid);
    blocks.add("fractures", fractures.grid);
    Ok(blocks)
}

/// The pressure that is linear on each simplex of the submesh; `None` for a scheme that has none.
pub fn submesh_blocks(solution: &Solution) -> Option<MultiBlock> {
    if !solution.form.scheme.is_conforming() {
        return None;
    }
    let mesh = solution.form.problem.mesh();
    let numbering = SubmeshNumbering::split(&solution.form.problem.domain);
    let grid = UnstructuredGrid::of_elements(&numbering.elements());
    let mut potentials = vec![0.0; grid.points().len()];
    let mut local = Local::default();
    for cell in (0..mesh.cell_count()).filter(|&cell| mesh.owns_cell(cell)) {
        solution.form.scheme.reconstruct(Site::Cell(CellId::new(cell)), &mut local);
        for (node, point) in widen(&numbering.cell_nodes(cell)).enumerate() {
            potentials[point] = local.node_value(node, &solution.values) + solution.datum;
        }
    }
    let mut view = View { grid, items: Vec::new() };
    view.add_point_potentials(solution.form.problem.hydrostatics(), potentials);

    let mut blocks = MultiBlock::new("submesh");
    blocks.add("submesh", view.grid);
    Some(blocks)
}
