//! A steady flow, whichever method found it. Results, reports and tracers read nothing else of a solution.

mod backbone;
mod cavities;
mod face_fluxes;
mod local_network;
mod wells;

use std::any::Any;

use rayon::prelude::*;

pub use backbone::{FractureFlow, Passage};
pub use cavities::CavityFlow;
pub use face_fluxes::{Bridge, FaceFluxes, Origin, Receiver, Source};
pub use local_network::LocalNetwork;
pub use wells::{WellFlow, WellInflow, WellInterval};

use crate::error::Result;
use crate::geometry::Point;
use crate::index::{CellId, RidgeId};
use crate::mesh::Mesh;
use crate::problem::Problem;
use crate::scheme::Joints;

/// What a method tells of its solution. Without gravity, a potential is a pressure.
pub trait Fields: Any + Send + Sync {
    fn problem(&self) -> &Problem;

    /// The cell's own unknown, or its mean.
    fn cell_potential(&self, cell: CellId) -> f64;

    fn cell_pressure(&self, cell: CellId) -> f64;

    /// The mean Darcy velocity in each of some cells.
    fn cell_velocities(&self, cells: &[u32]) -> Vec<Point>;

    /// The potential at a point of a cell.
    fn potential_in(&self, cell: CellId, point: &Point) -> f64;

    /// For each vertex class of the own cells.
    fn class_potentials(&self) -> Result<Vec<f64>>;

    /// For each fracture face.
    fn fracture_states(&self) -> Vec<FractureState>;

    /// For each joint of [`Joints::at_vertices`] on the own fracture faces.
    fn joint_potentials(&self, joints: &Joints) -> Result<Vec<f64>>;

    /// The mean on a ridge; that of the crossing, if it has its own.
    fn ridge_potential(&self, ridge: RidgeId) -> f64;

    fn face_fluxes(&self) -> Result<FaceFluxes>;

    /// Reports what flows from one passage to another, along the plane of some fracture faces, which are in order.
    fn flows_along(&self, faces: &[u32], report: &mut dyn FnMut([Passage; 2], f64));

    /// The power that each fracture face dissipates, with its exchange and the resistances at its edges; and that of the
    /// whole model.
    fn dissipations(&self) -> (Vec<f64>, f64);
}

/// A fracture face at its centre, or in the mean. Pairs are the minus side, then the plus side.
pub struct FractureState {
    pub potential: f64,
    pub pressure: f64,
    /// The pressures of the rock.
    pub traces: [f64; 2],
    /// The plus trace less the minus trace.
    pub jump: f64,
    /// Per area, from each side into the fracture.
    pub exchanges: [f64; 2],
    pub velocity: Point,
}

impl FractureState {
    pub fn without_rock(potential: f64, pressure: f64, velocity: Point) -> Self {
        Self { potential, pressure, traces: [pressure; 2], jump: 0.0, exchanges: [0.0; 2], velocity }
    }
}

/// The share of each cell and each fracture face in the width of the bounds.
pub struct ErrorShares {
    pub cells: Vec<f64>,
    pub fracture_faces: Vec<f64>,
}

/// The pressures and velocities of a solved case, from a scheme or from a refinement to an accuracy.
#[derive(Clone, Copy)]
pub struct Flow<'a> {
    pub(crate) fields: &'a dyn Fields,
    pub(crate) wells: &'a [WellFlow],
    pub(crate) error_shares: Option<&'a ErrorShares>,
}

impl std::fmt::Debug for Flow<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Flow({:?})", self.mesh())
    }
}

impl<'a> Flow<'a> {
    /// The mesh whose cells the fields are on. After a refinement, it is the last one.
    pub fn mesh(&self) -> &'a Mesh {
        &self.problem().uncut.mesh
    }

    /// Each well's rate and pressure, in the order of the case.
    pub fn wells(&self) -> &'a [WellFlow] {
        self.wells
    }

    /// The matrix pressure at each point; `None` outside the mesh, and without rock. A point beside a fracture gets
    /// the pressure of its own side.
    pub fn pressures_at(&self, points: &[[f64; 3]]) -> Vec<Option<f64>> {
        let points: Vec<Point> = points.iter().map(|&point| point.into()).collect();
        self.sample(&points).into_iter().map(|sample| Some(sample?[0])).collect()
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        self.fields.problem()
    }

    /// For each point in an own cell, its pressure and that of the cell.
    pub(crate) fn sample(&self, points: &[Point]) -> Vec<Option<[f64; 2]>> {
        let mesh = self.problem().mesh();
        let hydrostatics = self.problem().hydrostatics();
        let at_point = |point: &Point| {
            let cell = CellId::new(mesh.cell_at(point).filter(|&cell| mesh.owns_cell(cell))?);
            Some([self.fields.potential_in(cell, point) - hydrostatics.at(point), self.fields.cell_pressure(cell)])
        };
        points.par_iter().map(at_point).collect()
    }
}
