//! Chooses the unknowns that are solved for as jumps: as differences from a fracture's pressure.
//!
//! In a conductive fracture the exchange can exceed the matrix terms by 1e8 or more. In pressures, that
//! would cost the fluxes their digits and the solver its convergence.
//!
//! A resistive intersection has a pressure for each branch. The crossing ties those together, and so does a
//! trace of VAG that lies between two branches. Each group that is tied stiffly keeps only one pressure.

use rayon::prelude::*;

use crate::index::{CellId, FaceId, FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::linalg::{Tie, root_of, tie_stiffest_first};
use crate::problem::{Junctions, Problem};
use crate::scheme::{Discretization, Local, Site, crossing_conductance, is_resistive};

/// The ratio of exchange to matrix conductance past which the exchange dominates.
const DOMINANT: f64 = 2.0;

/// One side of a fracture face, on which the exchange dominates.
struct DominatedSide {
    face: FractureFaceId,
    side: FaceSide,
    /// The conductance of the exchange over the whole face.
    exchange: f64,
    /// Of exchange to matrix conductance.
    ratio: f64,
    /// The face's two cells, which order the faces alike on all ranks.
    cells: [CellId; 2],
}

/// Each unknown's base, as in [`crate::system::RowNumbering`].
pub fn bases(problem: &Problem, scheme: &dyn Discretization, is_given: &PerUnknown<bool>) -> PerUnknown<UnknownId> {
    let side_count = if problem.mesh().has_rock() { 2 * problem.domain.fracture_faces().len() } else { 0 };
    let mut sides: Vec<DominatedSide> = (0..side_count)
        .into_par_iter()
        .filter_map(|k| dominated_side(problem, scheme, FractureFaceId::new(k / 2), FaceSide::BOTH[k % 2]))
        .collect();
    // A trace on several fracture faces follows the one with the strongest exchange.
    sides.par_sort_by(|a, b| b.ratio.total_cmp(&a.ratio).then(a.cells.cmp(&b.cells)));

    let greatest_mobilities = greatest_mobilities(problem, scheme);
    let mut bases = PerUnknown::filled(UnknownId::NONE, scheme.unknown_count());
    let mut intersections = (problem.physics.junctions == Junctions::Resistive).then(|| Intersections::new(is_given));
    let mut traces = Vec::new();
    let mut partners = Vec::new();
    for DominatedSide { face, side, exchange, ratio, cells } in sides {
        let own_mobility = problem.mobility(cells[side.index()].index()).trace();
        scheme.unknowns(Site::Trace(problem.domain.mesh_face(face), side), &mut traces);
        scheme.unknowns(Site::Fracture(face), &mut partners);
        let stiffness = exchange / traces.len() as f64;
        for (trace, partner) in traces.drain(..).zip(partners.drain(..)) {
            // A trace that also touches far more permeable rock follows that rock, not the fracture.
            if let Some(greatest) = &greatest_mobilities
                && ratio * own_mobility <= DOMINANT * greatest[trace]
            {
                continue;
            }
            // A given trace has no row, so the fracture's unknown takes the jump instead.
            let (jump, base) = if is_given[trace] { (partner, trace) } else { (trace, partner) };
            if !is_given[jump] && bases[jump] == UnknownId::NONE {
                bases[jump] = base;
            }
            if let Some(intersections) = &mut intersections {
                intersections.ties.push(Tie { stiffness, ends: [trace.index(), partner.index()] });
                intersections.conductions[partner.index()] += stiffness / ratio;
            }
        }
    }
    match intersections {
        Some(intersections) => intersections.tie_branches(problem, scheme, &bases),
        None => bases,
    }
}

/// What holds the unknowns at resistive intersections.
struct Intersections {
    ties: Vec<Tie>,
    /// At each unknown of the fractures: along them, and in the rock behind the traces that follow it.
    conductions: Vec<f64>,
}

impl Intersections {
    fn new(is_given: &PerUnknown<bool>) -> Self {
        let conduction = |&is_given: &bool| if is_given { f64::INFINITY } else { 0.0 };
        Self { ties: Vec::new(), conductions: is_given.as_slice().iter().map(conduction).collect() }
    }

    /// Adds the bases of branches and crossings to those of the traces.
    fn tie_branches(
        mut self,
        problem: &Problem,
        scheme: &dyn Discretization,
        of_traces: &PerUnknown<UnknownId>,
    ) -> PerUnknown<UnknownId> {
        let mut faces: Vec<FractureFaceId> = problem.domain.fracture_faces().collect();
        faces.sort_by_cached_key(|&face| cells_beside(problem, face));
        let mut local = Local::default();
        let mut matrix = Vec::new();
        for face in faces {
            let transmissivity = problem.coefficients.fracture_faces[face.index()].transmissivity();
            scheme.transmissibility(Site::Fracture(face), &transmissivity, &mut local, &mut matrix);
            let on_rim = &scheme.unknowns_of(Site::Fracture(face))[1..];
            for (place, unknown) in on_rim.iter().enumerate() {
                self.conductions[unknown.index()] += matrix[place * on_rim.len() + place];
            }
            self.add_crossings(problem, scheme, face);
        }
        let mut bases: Vec<u32> = of_traces.as_slice().iter().map(|base| base.stored()).collect();
        self.ties.retain(|tie| root_of(tie.ends[0], &bases) != root_of(tie.ends[1], &bases));
        tie_stiffest_first(self.ties, self.conductions, &mut bases);
        UnknownId::each(&bases).collect::<Vec<_>>().into()
    }

    fn add_crossings(&mut self, problem: &Problem, scheme: &dyn Discretization, face: FractureFaceId) {
        let domain = &*problem.domain;
        for branch in domain.branches_of(face).filter(|&branch| is_resistive(problem, domain.ridge_of(branch))) {
            let (length, _) = domain.network.ridge_measure(&domain.mesh, domain.ridge_of(branch).index());
            let in_branch = scheme.unknowns_of(Site::Ridge(branch));
            let stiffness = crossing_conductance(problem, branch) * length / in_branch.len() as f64;
            for (crossing, own) in scheme.unknowns_of(Site::Crossing(branch)).into_iter().zip(in_branch) {
                self.ties.push(Tie { stiffness, ends: [crossing.index(), own.index()] });
            }
        }
    }
}

fn cells_beside(problem: &Problem, face: FractureFaceId) -> [CellId; 2] {
    FaceSide::BOTH.map(|side| problem.domain.cell_beside(problem.domain.mesh_face(face), side))
}

fn dominated_side(
    problem: &Problem,
    scheme: &dyn Discretization,
    face: FractureFaceId,
    side: FaceSide,
) -> Option<DominatedSide> {
    let mesh_face = problem.domain.mesh_face(face);
    let cells = cells_beside(problem, face);
    let cell = cells[side.index()];
    let area = problem.mesh().face_vector(mesh_face.index()).norm();
    let exchange = problem.coefficients.fracture_faces[face.index()].transfer() * area;
    let rock = scheme.trace_conductance(cell, mesh_face, &|other| two_point_conductance(problem, cell, other));
    let ratio = exchange / rock;
    (ratio > DOMINANT).then_some(DominatedSide { face, side, exchange, ratio, cells })
}

/// `|s| (n · K n) / d`, from a cell's centre to a face at the distance `d`.
fn two_point_conductance(problem: &Problem, cell: CellId, face: FaceId) -> f64 {
    let mesh = problem.mesh();
    let area_vector = mesh.face_vector(face.index());
    let centre_to_face = mesh.face_centre(face.index()) - mesh.cell_centre(cell.index());
    area_vector.dot(&(problem.mobility(cell.index()) * area_vector)) / centre_to_face.dot(&area_vector).abs()
}

/// For each unknown, the greatest trace of the mobility in its cells; `None` if that cannot matter.
fn greatest_mobilities(problem: &Problem, scheme: &dyn Discretization) -> Option<PerUnknown<f64>> {
    let mobility = |cell: usize| problem.mobility(cell).trace();
    let cells = (0..problem.mesh().cell_count()).into_par_iter();
    if problem.coefficients.fracture_faces.is_empty() || cells.all(|cell| mobility(cell) == mobility(0)) {
        return None;
    }
    let mut greatest = PerUnknown::filled(0.0, scheme.unknown_count());
    let mut unknowns = Vec::new();
    for cell in problem.domain.cells() {
        scheme.unknowns(Site::Cell(cell), &mut unknowns);
        for unknown in unknowns.drain(..) {
            greatest[unknown] = mobility(cell.index()).max(greatest[unknown]);
        }
    }
    Some(greatest)
}
