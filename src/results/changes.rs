//! A flow in time as grids: the steady start, plus a change.

use super::view::View;
use crate::error::Result;
use crate::flow::Fields;
use crate::index::CellId;
use crate::io::vtk::UnstructuredGrid;
use crate::scheme::Joints;

/// The potentials of the matrix and of the fractures, each at its points and in its cells.
type Potentials = [[Vec<f64>; 2]; 2];

pub struct ChangeGrids<'a> {
    start: &'a dyn Fields,
    joints: Joints,
    potentials: Potentials,
    /// In the cells of the matrix and of the fractures, at the start.
    pressures: [Vec<f64>; 2],
}

fn potentials_of(fields: &dyn Fields, joints: &Joints) -> Result<Potentials> {
    let in_cells = fields.problem().domain.cells().map(|cell| fields.cell_potential(cell)).collect();
    let in_fractures = fields.fracture_states().iter().map(|state| state.potential).collect();
    Ok([[fields.class_potentials()?, in_cells], [fields.joint_potentials(joints)?, in_fractures]])
}

impl<'a> ChangeGrids<'a> {
    pub fn new(start: &'a dyn Fields) -> Result<Self> {
        let problem = start.problem();
        let joints = Joints::at_vertices(&problem.domain, problem.physics.junctions);
        let in_cells = CellId::up_to(problem.mesh().cell_count()).map(|cell| start.cell_pressure(cell)).collect();
        let in_fractures = start.fracture_states().iter().map(|state| state.pressure).collect();
        Ok(Self { start, potentials: potentials_of(start, &joints)?, joints, pressures: [in_cells, in_fractures] })
    }

    /// The matrix and the fractures, with their `pressure`, `head` and `pressure_change`.
    pub fn after(&self, change: &dyn Fields) -> Result<[UnstructuredGrid; 2]> {
        let problem = self.start.problem();
        let hydrostatics = problem.hydrostatics();
        let network = &problem.domain.network;
        let changes = potentials_of(change, &self.joints)?;
        let mut views = [View::matrix(&problem.uncut, None), View::fractures(&problem.domain, &self.joints)];
        for (part, view) in views.iter_mut().enumerate() {
            let [at_points, in_cells] = &changes[part];
            let [points_before, cells_before] = &self.potentials[part];
            view.grid.add_point_array("pressure_change", at_points.clone());
            view.add_point_potentials(hydrostatics, at_points.iter().zip(points_before).map(|(a, b)| a + b).collect());
            view.add("pressure_change", |item| in_cells[item]);
            view.add("pressure", |item| self.pressures[part][item] + in_cells[item]);
            view.add_head(hydrostatics, |item| cells_before[item] + in_cells[item]);
        }
        views[0].add("group", |cell| problem.mesh().cell_group(cell));
        views[1].add("group", |index| network.fractures[network.face_fractures[index] as usize].tag);
        Ok(views.map(|view| view.grid))
    }
}
