//! A model before it is solved: its geometry, coefficients and conditions.

use super::multiblock::MultiBlock;
use super::view::View;
use super::wells::well_paths_grid;
use crate::geometry::{Point, Tensor};
use crate::network::Domain;
use crate::problem::{Condition, Given, Junctions, Problem};
use crate::scheme::Joints;

/// Matrix, fractures, intersections and boundary. With a problem on the domain, the grids have its
/// coefficients and conditions too.
pub fn model_blocks(domain: &Domain, problem: Option<&Problem>) -> MultiBlock {
    let Domain { mesh, network, .. } = domain;
    let mut matrix = View::matrix(domain, None);
    matrix.add("group", |cell| mesh.cell_group(cell));

    let (clusters, _) = network.clusters();
    let mut fractures = View::fractures(domain, &Joints::at_vertices(domain, Junctions::Continuous));
    fractures.add("group", |index| network.fractures[network.face_fractures[index] as usize].tag);
    fractures.add("cluster", |index| i64::from(clusters[index]));
    fractures.add("normal", |index| network.forward_normal(mesh, index));

    let mut intersections = View::intersections(domain);
    intersections.add("branches", |ridge| network.ridge_faces[ridge].len() as i64);

    let mut boundary = View::faces(mesh, mesh.boundary_faces());
    boundary.add("group", |face| mesh.face_group(face));

    if let Some(problem) = problem {
        add_matrix_coefficients(&mut matrix, problem);
        add_fracture_coefficients(&mut fractures, problem);
        add_conditions(&mut boundary, problem);
    }
    let mut blocks = MultiBlock::new("model");
    blocks.add("matrix", matrix.grid);
    blocks.add("fractures", fractures.grid);
    blocks.add("intersections", intersections.grid);
    blocks.add("boundary", boundary.grid);
    // Binding a problem has checked its wells' paths.
    if let Some(Ok(wells)) = problem.map(well_paths_grid) {
        blocks.add("wells", wells);
    }
    blocks
}

/// The mean of a tensor over the directions square to some normals: `(tr K - Σ n·Kn) / (3 - Σ |n|)`.
/// The normals are square to each other, and each is a unit vector or zero.
fn mean_along(tensor: &Tensor, normals: &[Point]) -> f64 {
    let across: f64 = normals.iter().map(|normal| normal.dot(&(tensor * normal))).sum();
    let normal_count: f64 = normals.iter().map(|normal| normal.norm().round()).sum();
    (tensor.trace() - across) / (3.0 - normal_count)
}

fn add_matrix_coefficients(matrix: &mut View, problem: &Problem) {
    let viscosity = problem.physics.viscosity;
    let plane_normal = problem.mesh().normal;
    matrix.add("permeability", |cell| mean_along(&problem.mobility(cell), &[plane_normal]) * viscosity);
    matrix.add("permeability_diagonal", |cell| problem.mobility(cell).diagonal() * viscosity);
    matrix.add("permeability_xy_yz_xz", |cell| {
        let mobility = problem.mobility(cell);
        Point::new(mobility[(1, 0)], mobility[(2, 1)], mobility[(2, 0)]) * viscosity
    });
}

fn add_fracture_coefficients(fractures: &mut View, problem: &Problem) {
    let Domain { mesh, network, .. } = &*problem.domain;
    let viscosity = problem.physics.viscosity;
    let coefficients = &problem.coefficients.fracture_faces;
    fractures.add("aperture", |index| coefficients[index].aperture);
    fractures.add("permeability", |index| {
        let normals = [network.forward_normal(mesh, index), mesh.normal];
        mean_along(&coefficients[index].mobility, &normals) * viscosity
    });
    fractures.add("normal_permeability", |index| coefficients[index].normal_mobility * viscosity);
}

fn add_conditions(boundary: &mut View, problem: &Problem) {
    boundary.add("boundary", |face| boundary_number(bulk_condition(problem, face)));
    boundary.add("condition", |face| condition_code(bulk_condition(problem, face)));
}

fn bulk_condition(problem: &Problem, boundary_face: usize) -> &Condition {
    let place = problem.assignment.boundary.partition_point(|&face| (face as usize) < boundary_face);
    problem.assignment.conditions[usize::from(!problem.mesh().has_rock())].get(place)
}

/// Which of the boundaries' names a condition has, from 1; 0 for a closed face.
fn boundary_number(condition: &Condition) -> i64 {
    if condition.given.is_some() { condition.name as i64 + 1 } else { 0 }
}

/// As `docs/commands.md` lists them.
fn condition_code(condition: &Condition) -> i64 {
    match (&condition.given, &condition.conductance) {
        (None, _) => 0,
        (Some(Given::Pressure(_)), None) => 1,
        (Some(Given::Inflow(_)), _) => 2,
        (Some(Given::Pressure(_)), Some(_)) => 3,
    }
}
