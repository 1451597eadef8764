//! A second-order solution as grids, with the fields of a scheme's solution.

use rayon::prelude::*;

use super::multiblock::MultiBlock;
use super::view::View;
use super::wells::wells_grid;
use crate::certify::SecondOrderSolution;
use crate::error::Result;
use crate::index::ElementId;
use crate::scheme::Joints;
use crate::solve::{FractureState, WellFlow};
use crate::table::widen;

/// `shares` are those of the error in the cells, and then in the fracture faces.
pub fn second_order_blocks(solution: &SecondOrderSolution, shares: &[f64], wells: &[WellFlow]) -> Result<MultiBlock> {
    let domain = &solution.problem().domain;
    let (cell_shares, fracture_shares) = shares.split_at(domain.mesh.cell_count());
    let intersections = View::intersection_potentials(solution.problem(), |ridge| solution.ridge_potential(ridge));

    let mut blocks = MultiBlock::new("solution");
    blocks.add("matrix", matrix_view(solution, cell_shares).grid);
    blocks.add("fractures", fracture_view(solution, fracture_shares).grid);
    blocks.add("intersections", intersections.grid);
    blocks.add("wells", wells_grid(solution.problem(), wells)?);
    Ok(blocks)
}

fn matrix_view(solution: &SecondOrderSolution, shares: &[f64]) -> View {
    let domain = &solution.problem().domain;
    let mut class_potentials = vec![0.0; domain.classes.len()];
    for (cell, classes) in domain.classes.of_cells.rows().enumerate() {
        for class in widen(classes) {
            class_potentials[class] = solution.potential_at_vertex(cell, domain.classes.vertices[class]);
        }
    }
    let hydrostatics = solution.problem().hydrostatics();
    let mut view = View::matrix(domain, Some((hydrostatics, class_potentials)));
    view.add("pressure", |cell| solution.cell_potential(cell) - hydrostatics.at(&domain.mesh.cell_centre(cell)));
    view.add_head(hydrostatics, |cell| solution.cell_potential(cell));
    view.add("velocity", |cell| solution.mean_flux(cell));
    view.add("group", |cell| domain.mesh.cell_group(cell));
    view.add("error", |cell| shares[cell]);
    view
}

fn fracture_view(solution: &SecondOrderSolution, shares: &[f64]) -> View {
    let problem = solution.problem();
    let mesh = problem.mesh();
    let network = &problem.domain.network;
    let joints = Joints::at_vertices(&problem.domain, problem.physics.junctions);
    let mut joint_potentials = vec![0.0; joints.count];
    for (index, face_joints) in joints.of_faces.rows().enumerate() {
        for (joint, &vertex) in widen(face_joints).zip(&mesh.face_vertices[network.face(index)]) {
            joint_potentials[joint] =
                solution.potential_at_vertex(problem.domain.number_of(ElementId::fracture(index)), vertex);
        }
    }
    let mut view = View::fractures(&problem.domain, &joints);
    let hydrostatics = problem.hydrostatics();
    view.add_point_potentials(hydrostatics, joint_potentials);

    let states: Vec<FractureState> =
        (0..network.faces.len()).into_par_iter().map(|index| solution.fracture_state(index)).collect();
    let aperture = |index: usize| problem.fracture_coefficients[index].aperture;
    let hydrostatic_part = |index: usize| hydrostatics.at(&mesh.face_centre(network.face(index)));
    view.add("pressure", |index| states[index].potential - hydrostatic_part(index));
    view.add_head(hydrostatics, |index| states[index].potential);
    for (side, name) in ["minus", "plus"].into_iter().enumerate() {
        view.add(&format!("trace_{name}"), |index| states[index].traces[side] - hydrostatic_part(index));
        view.add(&format!("exchange_{name}"), |index| states[index].exchanges[side]);
    }
    view.add("jump", |index| states[index].jump);
    view.add("normal", |index| network.forward_normal(mesh, index));
    view.add("velocity", |index| states[index].flow_per_width / aperture(index));
    view.add("flow_per_width", |index| states[index].flow_per_width);
    view.add("aperture", aperture);
    view.add("group", |index| network.fractures[network.face_fractures[index] as usize].tag);
    view.add("error", |index| shares[index]);
    view
}
