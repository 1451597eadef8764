use std::path::PathBuf;

use super::input::FracturedInput;
use super::{Console, Summary};
use crate::error::Result;
use crate::geometry::{Point, Tensor};
use crate::io::output::Output;
use crate::io::paraview::{View, write_blocks};
use crate::io::vtk::Grid;
use crate::network::{Domain, RidgeKind};
use crate::problem::{Given, Junctions, Problem};
use crate::scheme::Joints;

/// Write matrix, fractures, intersections and boundary for ParaView, without solving
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura export case.toml -o model")]
pub struct Export {
    #[command(flatten)]
    input: FracturedInput,
    /// The folder to write; open its model.vtm
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

impl Export {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let (case, domain, problem) = if self.input.is_plain_case() {
            let case = self.input.case(console)?;
            let problem = case.problem_observed(console)?;
            (case, problem.domain.clone(), Some(problem))
        } else {
            let (case, domain, _) = self.input.tagged(console)?;
            (case, domain.into(), None)
        };
        let (mut summary, mut output) = (super::classes::describe(&domain)?, Output::sparing(&case.files));
        write_blocks(&mut output, &self.output, "model", &domain.mesh, grids(&domain, problem.as_ref()))?;
        summary.wrote(&self.output.join("model.vtm"));
        output.commit().map(|()| summary)
    }
}

/// With a problem, the grids have its coefficients and conditions too.
fn grids(domain: &Domain, problem: Option<&Problem>) -> Vec<(&'static str, Grid)> {
    let Domain { mesh, network, .. } = domain;
    let mut matrix = View::matrix(domain, None);
    matrix.add("group", |cell| mesh.cell_group(cell));
    let (mut fractures, (clusters, _)) =
        (View::fractures(domain, &Joints::at_vertices(domain, Junctions::Continuous)), network.clusters());
    fractures.add("group", |index| network.fractures[network.face_fractures[index] as usize].tag);
    fractures.add("cluster", |index| i64::from(clusters[index]));
    fractures.add("normal", |index| mesh.forward_normal(network.face(index)));
    let mut intersections = View::ridges(domain, RidgeKind::Intersection);
    intersections.add("branches", |ridge| network.ridge_faces[ridge].len() as i64);
    let mut boundary = View::faces(mesh, mesh.boundary_faces());
    boundary.add("group", |face| mesh.face_group(face));

    if let Some(problem) = problem {
        let viscosity = problem.physics.viscosity;
        let mean = |tensor: &Tensor, across: Point| {
            let normals = [across, mesh.normal];
            let (removed, count) = normals
                .iter()
                .fold((0.0, 3.0), |(sum, count), n| (sum + n.dot(&(tensor * n)), count - n.norm().round()));
            (tensor.trace() - removed) / count * viscosity
        };
        matrix.add("permeability", |cell| mean(problem.mobility(cell), Point::zeros()));
        matrix.add("permeability_diagonal", |cell| problem.mobility(cell).diagonal() * viscosity);
        matrix
            .add("permeability_xy_yz_xz", |cell| Point::from([1, 5, 2].map(|k| problem.mobility(cell)[k] * viscosity)));
        fractures.add("aperture", |index| problem.fracture_coefficients[index].aperture);
        fractures.add("permeability", |index| {
            mean(&problem.fracture_coefficients[index].mobility, mesh.forward_normal(network.face(index)))
        });
        fractures.add("normal_permeability", |index| problem.fracture_coefficients[index].normal_mobility * viscosity);
        let assignment = &problem.assignment;
        let condition = |face: usize| {
            assignment.conditions[0].get(assignment.boundary.partition_point(|&other| (other as usize) < face))
        };
        boundary.add("boundary", |face| condition(face).given.as_ref().map_or(0, |_| condition(face).name as i64 + 1));
        boundary.add("condition", |face| match (&condition(face).given, &condition(face).conductance) {
            (None, _) => 0i64,
            (Some(Given::Pressure(_)), None) => 1,
            (Some(Given::Inflow(_)), _) => 2,
            (Some(Given::Pressure(_)), Some(_)) => 3,
        });
    }
    vec![
        ("matrix", matrix.grid),
        ("fractures", fractures.grid),
        ("intersections", intersections.grid),
        ("boundary", boundary.grid),
    ]
}
