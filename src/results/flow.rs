//! A flow as grids. `docs/commands.md` lists their fields.

use std::path::Path;

use super::multiblock::MultiBlock;
use super::view::View;
use super::wells::wells_grid;
use crate::error::Result;
use crate::flow::{Flow, FractureFlow};
use crate::index::{CellId, RidgeId};
use crate::io::output::Output;
use crate::io::text::{csv, exact};
use crate::io::vtk::UnstructuredGrid;
use crate::scheme::Joints;

impl Flow<'_> {
    /// Writes `solution.vtm`, and the `matrix.vtu`, `fractures.vtu`, `intersections.vtu` and `wells.vtu`
    /// that it opens, but no grid that is empty. Earlier files are replaced only once all are complete.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::default();
        self.blocks()?.write(&mut output, folder.as_ref(), self.mesh().comm())?;
        output.commit_listed(folder.as_ref(), "solution")
    }

    /// The grids, and `fracture_flows.csv` with the greatest flow first.
    pub(crate) fn write_with_table(&self, output: &mut Output, folder: &Path) -> Result<()> {
        let flows = self.fracture_flows();
        let mut rows: Vec<_> = self.problem().domain.network.fractures.iter().zip(&flows).collect();
        rows.sort_by(|a, b| b.1.flow.total_cmp(&a.1.flow));
        let mut table = String::from("name,group,area,flow,dissipation_share\n");
        for (fracture, own) in rows {
            let numbers = [own.area, own.flow, own.dissipation_share].map(exact).join(",");
            table += &format!("{},{},{numbers}\n", csv(&fracture.name), fracture.tag);
        }
        if !flows.is_empty() {
            output.text(&folder.join("fracture_flows.csv"), &table)?;
        }
        self.blocks_with(&flows)?.write(output, folder, self.mesh().comm())
    }

    /// The cells, in the mesh's order, with their `pressure`, `velocity` and `group`, and their share of the `error`
    /// if there are bounds. The points have `pressure` and `vertex`; one on a fracture is there once for each side.
    pub fn matrix_grid(&self) -> Result<UnstructuredGrid> {
        Ok(self.matrix_view()?.grid)
    }

    /// The fracture faces, with their `pressure`, `velocity`, `aperture`, `jump` and all other fields
    /// of `fractures.vtu`. The points have `pressure`.
    pub fn fracture_grid(&self) -> Result<UnstructuredGrid> {
        self.fracture_grid_with(&self.fracture_flows())
    }

    fn fracture_grid_with(&self, flows: &[FractureFlow]) -> Result<UnstructuredGrid> {
        let mut view = self.fracture_view()?;
        let fractures = &self.problem().domain.network.face_fractures;
        if !flows.is_empty() {
            view.add("fracture_flow", |index| flows[fractures[index] as usize].flow);
            view.add("dissipation_share", |index| flows[fractures[index] as usize].dissipation_share);
        }
        Ok(view.grid)
    }

    /// The edges where fractures meet (points in 2D), with their `pressure` and `branches`.
    pub fn intersection_grid(&self) -> Result<UnstructuredGrid> {
        let domain = &self.problem().domain;
        let hydrostatics = self.problem().hydrostatics();
        let potential = |ridge: usize| self.fields.ridge_potential(RidgeId::new(ridge));
        let mut view = View::intersections(domain);
        view.add("pressure", |ridge| potential(ridge) - hydrostatics.at(&domain.ridge_midpoint(RidgeId::new(ridge))));
        view.add_head(hydrostatics, potential);
        view.add("branches", |ridge| domain.network.ridge_faces[ridge].len() as i64);
        Ok(view.grid)
    }

    /// The wells as segments, and their crossings with fractures as points, with the fields of `wells.vtu`.
    pub fn well_grid(&self) -> Result<UnstructuredGrid> {
        wells_grid(self.problem(), self.wells)
    }

    /// The grids of `solution.vtm`.
    pub(crate) fn blocks(&self) -> Result<MultiBlock> {
        self.blocks_with(&self.fracture_flows())
    }

    fn blocks_with(&self, flows: &[FractureFlow]) -> Result<MultiBlock> {
        let mut blocks = MultiBlock::new("solution");
        blocks.add("matrix", self.matrix_grid()?);
        blocks.add("fractures", self.fracture_grid_with(flows)?);
        blocks.add("intersections", self.intersection_grid()?);
        blocks.add("wells", self.well_grid()?);
        Ok(blocks)
    }

    pub(super) fn matrix_view(&self) -> Result<View> {
        let fields = self.fields;
        let domain = &self.problem().uncut;
        let hydrostatics = self.problem().hydrostatics();
        let mut view = View::matrix(domain, Some((hydrostatics, fields.class_potentials()?)));
        view.add("pressure", |cell| fields.cell_pressure(CellId::new(cell)));
        view.add_head(hydrostatics, |cell| fields.cell_potential(CellId::new(cell)));
        view.grid.add_cell_array("velocity", fields.cell_velocities(&view.items));
        view.add("group", |cell| domain.mesh.cell_group(cell));
        if let Some(shares) = self.error_shares {
            view.add("error", |cell| shares.cells[cell]);
        }
        Ok(view)
    }

    pub(super) fn fracture_view(&self) -> Result<View> {
        let problem = self.problem();
        let network = &problem.domain.network;
        let joints = Joints::at_vertices(&problem.domain, problem.physics.junctions);
        let mut view = View::fractures(&problem.domain, &joints);
        view.add_point_potentials(problem.hydrostatics(), self.fields.joint_potentials(&joints)?);

        let states = self.fields.fracture_states();
        let aperture = |index: usize| problem.coefficients.fracture_faces[index].aperture;
        view.add("pressure", |index| states[index].pressure);
        view.add_head(problem.hydrostatics(), |index| states[index].potential);
        if problem.mesh().has_rock() {
            for (side, name) in ["minus", "plus"].into_iter().enumerate() {
                view.add(&format!("trace_{name}"), |index| states[index].traces[side]);
                view.add(&format!("exchange_{name}"), |index| states[index].exchanges[side]);
            }
            view.add("jump", |index| states[index].jump);
        }
        view.add("normal", |index| network.forward_normal(problem.mesh(), index));
        view.add("velocity", |index| states[index].velocity);
        view.add("flow_per_width", |index| states[index].velocity * aperture(index));
        view.add("aperture", aperture);
        view.add("group", |index| network.fractures[network.face_fractures[index] as usize].tag);
        // HFV may have cut warped fracture faces.
        if let Some(shares) = self.error_shares.filter(|shares| shares.fracture_faces.len() == view.items.len()) {
            view.add("error", |index| shares.fracture_faces[index]);
        }
        Ok(view)
    }
}
