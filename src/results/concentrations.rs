//! A tracer's concentrations as grids, or temperatures.

use super::view::View;
use crate::io::vtk::UnstructuredGrid;
use crate::problem::Problem;
use crate::scheme::Joints;

/// A problem's cells and fracture faces, ready for their concentrations.
pub struct ConcentrationGrids<'a> {
    problem: &'a Problem,
    /// Of the array.
    name: &'a str,
    matrix: UnstructuredGrid,
    fractures: UnstructuredGrid,
}

impl<'a> ConcentrationGrids<'a> {
    pub fn new(problem: &'a Problem, name: &'a str) -> Self {
        let joints = Joints::at_vertices(&problem.domain, problem.physics.junctions);
        let mut matrix = View::matrix(&problem.uncut, None).grid;
        matrix.drop_unused_points();
        Self { problem, name, matrix, fractures: View::fractures(&problem.domain, &joints).grid }
    }

    /// `concentrations` are those of all elements.
    pub fn matrix(&self, concentrations: &[f64]) -> UnstructuredGrid {
        let mesh = self.problem.mesh();
        let mut grid = self.matrix.clone();
        grid.add_cell_array(self.name, concentrations[..mesh.cell_count()].to_vec());
        grid.add_cell_array("group", (0..mesh.cell_count()).map(|cell| mesh.cell_group(cell)).collect());
        grid
    }

    pub fn fractures(&self, concentrations: &[f64]) -> UnstructuredGrid {
        let network = &self.problem.domain.network;
        let mut grid = self.fractures.clone();
        grid.add_cell_array(self.name, concentrations[self.problem.mesh().cell_count()..].to_vec());
        let tags = network.face_fractures.iter().map(|&own| network.fractures[own as usize].tag);
        grid.add_cell_array("group", tags.collect());
        grid
    }
}
