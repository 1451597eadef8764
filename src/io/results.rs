//! The files of a solution: ParaView grids and samples along lines.

use std::io::Write;
use std::path::Path;

use rayon::prelude::*;

use super::output::Output;
use super::paraview::{Submesh, View, write_blocks};
use super::text::{exact, file_name};
use super::vtk::Grid;
use crate::comm::Reduction;
use crate::error::{Result, ensure};
use crate::geometry::Point;
use crate::index::{CellId, FractureFaceId, RidgeId};
use crate::network::RidgeKind;
use crate::problem::Position;
use crate::progress::Observer;
use crate::scheme::{Joints, Local, Scratch, Site};
use crate::solve::{FractureFlow, Solution};
use crate::table::widen;

/// Evenly spaced samples from one point to another.
#[derive(Clone, Debug)]
pub struct Line {
    pub name: String,
    pub ends: [Position; 2],
    pub points: usize,
}

impl Solution {
    /// Writes `solution.vtm`, and the `matrix.vtu`, `fractures.vtu` and `intersections.vtu` that it
    /// opens. Earlier files are replaced only once all are complete.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::default();
        write_blocks(&mut output, folder.as_ref(), "solution", self.form.problem.mesh(), self.grids()?)?;
        output.commit()
    }

    pub(crate) fn grids(&self) -> Result<Vec<(&'static str, Grid)>> {
        Ok(vec![
            ("matrix", self.matrix_view()?.grid),
            ("fractures", self.fracture_view()?.grid),
            ("intersections", self.intersection_view().grid),
        ])
    }

    pub(crate) fn matrix_view(&self) -> Result<View> {
        let domain = &self.form.problem.uncut;
        let mut view = View::matrix(domain, Some(("pressure", self.class_pressures()?)));
        view.add("pressure", |cell| self.pressure(cell));
        let velocity = |local: &mut Local, &cell: &u32| self.velocity(Site::Cell(CellId::new(cell as usize)), local);
        view.grid.cell_array("velocity", view.items.par_iter().map_init(Local::default, velocity).collect::<Vec<_>>());
        view.add("group", |cell| domain.mesh.cell_group(cell));
        Ok(view)
    }

    pub(crate) fn fracture_view(&self) -> Result<View> {
        let (problem, network) = (&self.form.problem, &self.form.problem.domain.network);
        let joints = Joints::at_vertices(&problem.domain, problem.physics.junctions);
        let mut view = View::fractures(&problem.domain, &joints);
        view.grid.point_array("pressure", self.joint_pressures(&joints)?);
        let flow = |scratch: &mut Scratch, index: usize| self.fracture_flow(FractureFaceId::new(index), scratch);
        let flows: Vec<FractureFlow> =
            (0..network.faces.len()).into_par_iter().map_init(Scratch::default, flow).collect();
        view.add("pressure", |index| flows[index].pressure);
        for (side, name) in ["minus", "plus"].into_iter().enumerate() {
            view.add(&format!("trace_{name}"), |index| flows[index].traces[side]);
            view.add(&format!("exchange_{name}"), |index| flows[index].exchanges[side]);
        }
        view.add("jump", |index| flows[index].jump);
        view.add("normal", |index| flows[index].normal);
        view.add("velocity", |index| flows[index].velocity);
        view.add("flow_per_width", |index| flows[index].velocity * problem.fracture_coefficients[index].aperture);
        view.add("aperture", |index| problem.fracture_coefficients[index].aperture);
        view.add("group", |index| network.fractures[network.face_fractures[index] as usize].tag);
        Ok(view)
    }

    fn intersection_view(&self) -> View {
        let network = &self.form.problem.domain.network;
        let mut view = View::ridges(&self.form.problem.domain, RidgeKind::Intersection);
        view.add("pressure", |ridge| self.crossing_pressure(RidgeId::new(ridge)));
        view.add("branches", |ridge| network.ridge_faces[ridge].len() as i64);
        view
    }

    /// The piecewise linear field of VAG; `None` for a scheme that has none.
    pub(crate) fn submesh_grid(&self) -> Option<Grid> {
        if !self.form.scheme.is_conforming() {
            return None;
        }
        let submesh = Submesh { domain: &self.form.problem.domain, is_split: true };
        let (mut grid, mut local) = (Grid::of_elements(&submesh.elements()), Local::default());
        let mut pressures = vec![0.0; grid.points.len()];
        for cell in (0..submesh.domain.mesh.cell_count()).filter(|&cell| submesh.domain.mesh.owns_cell(cell)) {
            self.form.scheme.reconstruct(Site::Cell(CellId::new(cell)), &mut local);
            for (node, point) in widen(&submesh.nodes(cell)).enumerate() {
                pressures[point] = local.node_value(node, &self.values) + self.datum;
            }
        }
        grid.point_array("pressure", pressures);
        Some(grid)
    }

    /// Writes `<name>.csv`. Samples outside the mesh are left out, with a note.
    pub(crate) fn write_line(
        &self,
        output: &mut Output,
        folder: &Path,
        line: &Line,
        observer: &dyn Observer,
    ) -> Result<()> {
        let mesh = self.form.problem.mesh();
        let (from, to) = (line.ends[0].on(mesh)?, line.ends[1].on(mesh)?);
        let along = |k: usize| {
            if k + 1 == line.points && k > 0 {
                to
            } else {
                from + (to - from) * (k as f64 / (line.points - 1).max(1) as f64)
            }
        };
        let points: Vec<Point> = (0..line.points).map(along).collect();
        let mut samples: Vec<_> =
            self.sample(&points).into_iter().map(|sample| sample.unwrap_or([f64::NEG_INFINITY; 2])).collect();
        mesh.comm().reduce(samples.as_flattened_mut(), Reduction::Max)?;
        let inside: Vec<_> = points.iter().zip(samples).filter(|(_, sample)| sample[0].is_finite()).collect();
        ensure!(
            !inside.is_empty(),
            "{}: the line `{}` is wholly outside the mesh; move its ends",
            line.ends[0].place,
            line.name
        );
        if inside.len() < line.points {
            observer.note(&format!(
                "{} samples of the line `{}` are outside the mesh and are left out",
                line.points - inside.len(),
                line.name
            ));
        }
        if mesh.comm().rank() > 0 {
            return Ok(());
        }
        output.file(&folder.join(file_name(&line.name) + ".csv"), |out| {
            writeln!(out, "distance,x,y,z,pressure,cell_pressure")?;
            inside.iter().try_for_each(|&(point, [pressure, cell_pressure])| {
                writeln!(
                    out,
                    "{}",
                    [(point - from).norm(), point.x, point.y, point.z, pressure, cell_pressure].map(exact).join(",")
                )
            })
        })
    }
}
