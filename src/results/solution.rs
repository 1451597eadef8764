//! A solution as grids. `docs/commands.md` lists their fields.

use std::path::Path;

use rayon::prelude::*;

use super::multiblock::MultiBlock;
use super::split::SubmeshNumbering;
use super::view::View;
use super::wells::wells_grid;
use crate::error::Result;
use crate::index::{CellId, ElementId, FractureFaceId, RidgeId, UnknownId};
use crate::io::output::Output;
use crate::io::vtk::UnstructuredGrid;
use crate::scheme::{Joints, Local, Scratch, Site};
use crate::solve::{FractureFlow, Solution};
use crate::table::widen;
use crate::verify;

impl Solution {
    /// Writes `solution.vtm`, and the `matrix.vtu`, `fractures.vtu`, `intersections.vtu` and `wells.vtu`
    /// that it opens, but no grid that is empty. Earlier files are replaced only once all are complete.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::default();
        solution_blocks(self, None)?.write(&mut output, folder.as_ref(), self.form.problem.mesh().comm())?;
        output.commit_listed(folder.as_ref(), "solution")
    }

    /// The cells, in the mesh's order, with their `pressure`, `velocity` and `group`. The points have
    /// `pressure` and `vertex`; one on a fracture is there once for each side.
    pub fn matrix_grid(&self) -> Result<UnstructuredGrid> {
        Ok(matrix_view(self)?.grid)
    }

    /// The fracture faces, with their `pressure`, `velocity`, `aperture`, `jump` and all other fields
    /// of `fractures.vtu`. The points have `pressure`.
    pub fn fracture_grid(&self) -> Result<UnstructuredGrid> {
        Ok(fracture_view(self)?.grid)
    }

    /// The edges where fractures meet (points in 2D), with their `pressure` and `branches`.
    pub fn intersection_grid(&self) -> Result<UnstructuredGrid> {
        Ok(intersection_view(self).grid)
    }

    /// The wells as segments, and their crossings with fractures as points, with the fields of `wells.vtu`.
    pub fn well_grid(&self) -> Result<UnstructuredGrid> {
        wells_grid(&self.form.problem, self.wells())
    }
}

/// `error_shares` are those of the cells and of the fracture faces, if they are known.
pub fn solution_blocks(solution: &Solution, error_shares: Option<[&[f64]; 2]>) -> Result<MultiBlock> {
    let mut matrix = matrix_view(solution)?;
    let mut fractures = fracture_view(solution)?;
    if let Some([of_cells, of_fractures]) = error_shares {
        matrix.add("error", |cell| of_cells[cell]);
        // HFV may have cut warped fracture faces.
        if of_fractures.len() == fractures.items.len() {
            fractures.add("error", |index| of_fractures[index]);
        }
    }
    let mut blocks = MultiBlock::new("solution");
    blocks.add("matrix", matrix.grid);
    blocks.add("fractures", fractures.grid);
    blocks.add("intersections", solution.intersection_grid()?);
    blocks.add("wells", solution.well_grid()?);
    Ok(blocks)
}

/// The solution, with `exact` and `error` at the centres.
pub fn error_blocks(solution: &Solution) -> Result<MultiBlock> {
    let [exact_in_cells, exact_in_fractures] = verify::exact_at_centres(solution)?;
    let mut matrix = matrix_view(solution)?;
    matrix.add("exact", |cell| exact_in_cells[cell]);
    matrix.add("error", |cell| solution.pressure(cell) - exact_in_cells[cell]);

    let mut fractures = fracture_view(solution)?;
    fractures.add("exact", |index| exact_in_fractures[index]);
    fractures.add("error", |index| solution.fracture_pressure(FractureFaceId::new(index)) - exact_in_fractures[index]);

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

fn matrix_view(solution: &Solution) -> Result<View> {
    let domain = &solution.form.problem.uncut;
    let hydrostatics = solution.form.problem.hydrostatics();
    let mut view = View::matrix(domain, Some((hydrostatics, solution.class_potentials()?)));
    view.add("pressure", |cell| solution.pressure(cell));
    view.add_head(hydrostatics, |cell| solution.potential_of(UnknownId::new(cell)));
    let velocity = |local: &mut Local, &cell: &u32| solution.velocity(ElementId::cell(cell as usize), local);
    let velocities = view.items.par_iter().map_init(Local::default, velocity).collect();
    view.grid.add_cell_array("velocity", velocities);
    view.add("group", |cell| domain.mesh.cell_group(cell));
    Ok(view)
}

fn fracture_view(solution: &Solution) -> Result<View> {
    let problem = &solution.form.problem;
    let network = &problem.domain.network;
    let joints = Joints::at_vertices(&problem.domain, problem.physics.junctions);
    let mut view = View::fractures(&problem.domain, &joints);
    view.add_point_potentials(problem.hydrostatics(), solution.joint_potentials(&joints)?);

    let flow = |scratch: &mut Scratch, index: usize| solution.fracture_flow(FractureFaceId::new(index), scratch);
    let flows: Vec<FractureFlow> = (0..network.faces.len()).into_par_iter().map_init(Scratch::default, flow).collect();
    let coefficients = &problem.fracture_coefficients;
    view.add("pressure", |index| flows[index].pressure);
    view.add_head(problem.hydrostatics(), |index| solution.fracture_potential(FractureFaceId::new(index)));
    for (side, name) in ["minus", "plus"].into_iter().enumerate() {
        view.add(&format!("trace_{name}"), |index| flows[index].traces[side]);
        view.add(&format!("exchange_{name}"), |index| flows[index].exchanges[side]);
    }
    view.add("jump", |index| flows[index].jump);
    view.add("normal", |index| flows[index].normal);
    view.add("velocity", |index| flows[index].velocity);
    view.add("flow_per_width", |index| flows[index].velocity * coefficients[index].aperture);
    view.add("aperture", |index| coefficients[index].aperture);
    view.add("group", |index| network.fractures[network.face_fractures[index] as usize].tag);
    Ok(view)
}

fn intersection_view(solution: &Solution) -> View {
    View::intersection_potentials(&solution.form.problem, |ridge| solution.crossing_potential(RidgeId::new(ridge)))
}
