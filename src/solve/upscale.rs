//! The effective permeability of a block: the tensor that takes its mean pressure gradient to its
//! mean flow, matrix and fractures together.

use rayon::prelude::*;

use super::{Options, Solution};
use crate::error::{Result, invalid};
use crate::expr::{Definitions, Expr};
use crate::geometry::{Bounds, Point, Tensor};
use crate::index::{CellId, FaceId, FaceSide, FractureFaceId};
use crate::problem::{Formula, Given, Physics, Problem, Selector};
use crate::progress::Observer;
use crate::scheme::{Local, Site};
use crate::table::{chunks, widen};

/// How the block is driven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Conditions {
    /// A linear pressure on the whole boundary: a symmetric upper estimate
    Linear,
    /// Pressures on two opposite sides, the others closed, as in a permeameter
    Closed,
}

/// A tensor along the mesh's axes.
#[derive(serde::Serialize)]
pub struct Effective {
    pub permeability: Vec<Vec<f64>>,
    /// Of the symmetric part, largest first, with a direction in each row.
    pub principal_values: Vec<f64>,
    pub principal_directions: Vec<Vec<f64>>,
    pub iterations: Vec<usize>,
}

/// The case's own boundaries and sources play no part.
pub fn upscale(
    problem: &Problem,
    conditions: Conditions,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Effective> {
    let (dimension, axes) = (problem.mesh().dimension, problem.mesh().axes());
    let drives = axes[..dimension].iter().map(|axis| driven(problem, axis, conditions)).collect::<Result<Vec<_>>>()?;
    // Linear conditions fix the same unknowns in every direction, so one matrix serves them all.
    let mut solutions = Vec::new();
    for sharing in drives.chunks(if conditions == Conditions::Linear { dimension } else { 1 }) {
        solutions.extend(problem.with_conditions(sharing[0].clone())?.solve_each(
            &sharing[1..],
            options,
            None,
            observer,
        )?);
    }
    let (mut flows, mut gradients) = (Tensor::zeros(), Tensor::identity());
    let along_axes = |vector: Point| Point::from_fn(|axis, _| axes[axis].dot(&vector));
    for (column, solution) in solutions.iter().enumerate() {
        flows.set_column(column, &along_axes(mean_flow(solution)));
        if conditions == Conditions::Closed {
            gradients.set_column(column, &along_axes(mean_gradient(solution)));
        }
    }
    let inverse = gradients
        .try_inverse()
        .ok_or_else(|| invalid!("the mean gradients are degenerate; use --conditions linear"))?;
    let tensor = (-flows * inverse * problem.physics.viscosity).view((0, 0), (dimension, dimension)).into_owned();

    let scale = tensor.amax();
    let eigen = ((&tensor + tensor.transpose()) / (2.0 * scale)).symmetric_eigen();
    let mut order: Vec<usize> = (0..dimension).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let direction = |&k: &usize| {
        let column = eigen.eigenvectors.column(k);
        column.iter().map(|entry| entry * column[column.iamax()].signum()).collect()
    };
    Ok(Effective {
        permeability: tensor.row_iter().map(|row| row.iter().copied().collect()).collect(),
        principal_values: order.iter().map(|&k| eigen.eigenvalues[k] * scale).collect(),
        principal_directions: order.iter().map(direction).collect(),
        iterations: solutions.iter().map(Solution::iterations).collect(),
    })
}

/// The physics that impose a unit pressure gradient along an axis.
fn driven(problem: &Problem, axis: &Point, conditions: Conditions) -> Result<Physics> {
    let Physics { xi, viscosity, junctions, .. } = *problem.physics;
    let mut physics = Physics { xi, viscosity, junctions, ..Physics::default() };
    let terms = (0..3).map(|k| format!("{:e}*({} - {:e})", axis[k], ["x", "y", "z"][k], problem.mesh().bounds.min[k]));
    let place = String::from("upscaling with closed sides needs a block with flat sides along the axes: its side");
    let pressure = Formula {
        expr: Expr::parse(&terms.collect::<Vec<_>>().join(" + "), &Definitions::new())?,
        place: place.clone(),
    };
    let sides = match conditions {
        Conditions::Linear => vec![None],
        Conditions::Closed => Bounds::SIDES[2 * axis.iamax()..][..2].iter().map(Some).collect(),
    };
    for side in sides {
        let selector =
            Selector { groups: side.iter().map(|&&name| name.into()).collect(), condition: None, place: place.clone() };
        physics.add_boundary("driven", selector, Some(Given::Pressure(Some(pressure.clone()))));
    }
    Ok(physics)
}

fn mean_flow(solution: &Solution) -> Point {
    let (problem, mesh, network) =
        (&solution.form.problem, solution.form.problem.mesh(), &solution.form.problem.domain.network);
    let flow = |local: &mut Local, k: usize| match k.checked_sub(mesh.cell_count()) {
        None => solution.velocity(Site::Cell(CellId::new(k)), local) * mesh.cell_measure(k).0,
        Some(index) => {
            let volume = problem.fracture_coefficients[index].aperture * mesh.face_measure(network.face(index)).0;
            solution.velocity(Site::Fracture(FractureFaceId::new(index)), local) * volume
        }
    };
    let batches = chunks(mesh.cell_count() + network.faces.len());
    let sums: Vec<Point> =
        batches.map_init(Local::default, |local, range| range.map(|k| flow(local, k)).sum()).collect();
    sums.iter().sum::<Point>() / mesh.volume()
}

/// From the pressure on the boundary, so that jumps across barriers count.
fn mean_gradient(solution: &Solution) -> Point {
    let (problem, mut local) = (&solution.form.problem, Local::default());
    let mut sum = Point::zeros();
    for face in widen(&problem.assignment.boundary) {
        solution.form.scheme.reconstruct(Site::Trace(FaceId::new(face), FaceSide::First), &mut local);
        let normal = problem.mesh().face_vector(face).normalize();
        for (simplex, nodes) in local.patch.iter().zip(&local.patch.simplices) {
            let corners = nodes[..=simplex.dimension].iter().map(|&node| local.node_value(node, &solution.values));
            sum += normal * (simplex.measure() * corners.sum::<f64>() / (simplex.dimension + 1) as f64);
        }
    }
    sum / problem.mesh().volume()
}
