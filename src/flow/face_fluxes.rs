//! The flow through faces and ridges, as every kind of solution gives it.

use super::WellInflow;
use crate::geometry::Point;
use crate::index::{Branch, ElementId, FaceSide};
use crate::problem::Problem;
use crate::scheme::Site;

/// Where a source acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Receiver {
    Element(ElementId),
    Ridge(usize),
}

impl Receiver {
    /// `None` for a piece of the boundary.
    pub fn of(problem: &Problem, site: Site) -> Option<Self> {
        match site {
            Site::Cell(cell) => Some(Self::Element(ElementId::Cell(cell))),
            Site::Fracture(face) => Some(Self::Element(ElementId::Fracture(face))),
            Site::Crossing(branch) => Some(Self::Ridge(problem.domain.ridge_of(branch).index())),
            Site::Trace(..) | Site::Ridge(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// All over its receiver.
    Spread,
    Point(Point),
    /// A contact of one of the case's wells.
    Well(usize, Point),
}

pub struct Source {
    pub receiver: Receiver,
    pub origin: Origin,
    /// Into the domain.
    pub rate: f64,
}

impl Source {
    pub fn of_well(inflow: &WellInflow) -> Self {
        let origin = Origin::Well(inflow.well, inflow.position);
        Self { receiver: Receiver::Element(inflow.host), origin, rate: inflow.rate }
    }
}

/// A flow between fractures that touch in a vertex alone, as VAG allows. It joins a ridge of each.
pub struct Bridge {
    pub ridges: [usize; 2],
    pub rate: f64,
}

/// Fluxes that balance as well as their solver did.
pub struct FaceFluxes {
    /// The problem whose faces these are.
    pub problem: Problem,
    /// Out of each face's first cell.
    pub faces: Vec<f64>,
    /// Into each fracture face, out of its second cell.
    pub second_sides: Vec<f64>,
    /// Out of each fracture face through each of its ridges, laid out like the network's `face_ridges`.
    pub branches: Vec<f64>,
    pub sources: Vec<Source>,
    pub bridges: Vec<Bridge>,
}

impl FaceFluxes {
    pub fn zero(problem: &Problem) -> Self {
        let network = &problem.domain.network;
        Self {
            problem: problem.clone(),
            faces: vec![0.0; problem.mesh().face_count()],
            second_sides: vec![0.0; network.faces.len()],
            branches: vec![0.0; network.face_ridges.items().len()],
            sources: Vec::new(),
            bridges: Vec::new(),
        }
    }

    /// Takes a cell's word on what leaves it through a face. Two cells differ by the solver's error, and the
    /// less permeable one has the smaller error, so its word holds.
    pub fn set_outflow(&mut self, cell: usize, face: usize, rate: f64) {
        let problem = &self.problem;
        let mesh = problem.mesh();
        let side = FaceSide::BOTH[mesh.side_of(face, cell)];
        let fracture_face = problem.domain.network.index_of(face);
        if fracture_face.is_none() && mesh.is_interior(face) {
            let [first, second] = mesh.face_cells[face].map(|cell| problem.mobility(cell as usize).trace());
            if side != if first <= second { FaceSide::First } else { FaceSide::Second } {
                return;
            }
        }
        match (side, fracture_face) {
            (FaceSide::First, _) => self.faces[face] = rate,
            (FaceSide::Second, None) => self.faces[face] = -rate,
            (FaceSide::Second, Some(index)) => self.second_sides[index] = rate,
        }
    }

    /// A branch's place in [`Self::branches`].
    pub fn slot_of(&self, branch: Branch) -> usize {
        self.problem.domain.network.face_ridges.span(branch.face.index()).start + usize::from(branch.place)
    }
}
