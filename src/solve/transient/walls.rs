//! The unknowns on *walls*, and what the cells behind them conduct and hold.
//!
//! A wall is a face at which the rock meets a far quicker change than its own: a fracture, a boundary that changes, a well's
//! hole, or rock of a far higher diffusivity.

use std::collections::BTreeMap;
use std::ops::Range;

use super::medium::Medium;
use crate::index::{CellId, ElementId, FaceId, FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::scheme::{Form, Local, Scratch, Site, Term};
use crate::solve::coarseness::width_of;
use crate::system::Pair;
use crate::table::{CHUNK, ordered_batches, present};
use crate::wall_layer::CONTRAST;

/// A wall's layer reaches into the cells whose diffusivity is at most this many times that at the wall.
const ALIKE: f64 = 4.0;
/// A trace follows its fracture if the exchange is this many times what the rock can take.
const TIED: f64 = 100.0;
/// A fracture is a drain if it conducts this many times what the cell beside it does.
const DRAINING: f64 = 3.0;
/// A node's layer is made for a conductance within this factor of that across its cells.
const UNEVEN: f64 = 2.0;

/// An unknown on a wall.
#[derive(Default)]
pub struct WallNode {
    pub effusivity: f64,
    /// The highest of the cells behind it.
    diffusivity: f64,
    /// Of the rock behind its part of the wall, as deep as the cells there are.
    capacity_behind: f64,
    /// To the nodes that are on no wall.
    pub conductance: f64,
    /// Its shares of the capacities of the cells that have no such node, and of those that have.
    pub own_capacity: f64,
    pub shared_capacity: f64,
    /// The part of the latter that its layer takes.
    pub taken: f64,
    /// The fracture face whose unknowns get its layer.
    pub stands_for: Option<FractureFaceId>,
    /// Whether it is on any wall that is not a drain which it follows.
    is_loose: bool,
}

impl WallNode {
    /// About that in which a change crosses its cells.
    pub fn crossing_time(&self) -> f64 {
        (self.capacity_behind / self.effusivity).powi(2)
    }
}

pub struct Walls<'a> {
    pub form: &'a Form,
    pub medium: &'a Medium,
    pub nodes: BTreeMap<UnknownId, WallNode>,
    /// What the cells conduct between two nodes on drains, or from one of them beyond its `conductance`.
    pub bridges: Vec<(Pair, f64)>,
    /// Whether each unknown is among those, which is quicker to ask.
    is_node: PerUnknown<bool>,
}

impl<'a> Walls<'a> {
    pub fn new(form: &'a Form, medium: &'a Medium, shortest: f64) -> Self {
        let Form { problem, scheme, .. } = form;
        let domain = &*problem.domain;
        let is_node = PerUnknown::filled(false, scheme.unknown_count());
        let mut walls = Self { form, medium, nodes: BTreeMap::new(), bridges: Vec::new(), is_node };
        let mut local = Local::default();
        for outlet in problem.outlets().iter().filter(|outlet| outlet.ridge.is_none()) {
            if outlet.condition.schedule.is_some() || outlet.condition.well.is_some() {
                walls.add(FaceId::new(outlet.face), FaceSide::First, None, &mut local);
            }
        }
        for (face, cells) in FaceId::up_to(domain.mesh.face_count()).zip(&domain.mesh.face_cells) {
            let [Some(first), Some(second)] = cells.map(present) else { continue };
            let fracture = domain.as_fracture_face(face);
            for (side, [own, other]) in FaceSide::BOTH.into_iter().zip([[first, second], [second, first]]) {
                let is_tied = |face: &FractureFaceId| {
                    let effusivity = medium.effusivities[face.index()][side.index()];
                    problem.coefficients.fracture_faces[face.index()].transfer() > TIED * effusivity / shortest.sqrt()
                };
                if fracture.is_some() || medium.diffusivities[other] > CONTRAST * medium.diffusivities[own] {
                    walls.add(face, side, fracture.filter(is_tied), &mut local);
                }
            }
        }
        walls.survey_cells();
        walls.level_conductances();
        walls
    }

    /// `tied` is the fracture face that the wall follows, if any.
    fn add(&mut self, face: FaceId, side: FaceSide, tied: Option<FractureFaceId>, local: &mut Local) {
        let cell = self.form.problem.domain.cell_beside(face, side);
        let effusivity = self.medium.effusivity_through(&self.form.problem, face, cell);
        let problem = &self.form.problem;
        let of_cell = problem.conductivity(ElementId::Cell(cell)).amax() * width_of(problem, ElementId::Cell(cell));
        let is_drain =
            tied.is_some_and(|face| problem.conductivity(ElementId::Fracture(face)).amax() > DRAINING * of_cell);
        // HFV has one trace for all of a fracture face's unknowns. Each needs its share, as a well draws on each.
        let stands_for = tied.filter(|_| !self.form.scheme.is_conforming());
        let is_simplex = problem.domain.corners_of(ElementId::Cell(cell)).len() == problem.mesh().dimension + 1;
        let height_factor = if is_simplex { problem.mesh().dimension as f64 } else { 1.0 };
        let depth = height_factor * problem.domain.measure_of(ElementId::Cell(cell)).0
            / problem.mesh().face_measure(face.index()).0;
        let mut lumps = Vec::new();
        self.form.scheme.lumps(Site::Trace(face, side), local, &mut lumps);
        for (unknown, area) in lumps.into_iter().filter(|_| effusivity > 0.0) {
            let node = self.nodes.entry(unknown).or_default();
            node.effusivity += area * effusivity;
            node.capacity_behind += area * depth * self.medium.storages[cell.index()];
            node.diffusivity = node.diffusivity.max(self.medium.diffusivities[cell.index()]);
            node.stands_for = stands_for;
            node.is_loose |= !is_drain;
            self.is_node[unknown] = true;
        }
    }

    /// The node, if an unknown of a cell is on a wall whose layer reaches into that cell.
    pub fn node_in(&self, cell: CellId, unknown: UnknownId) -> Option<&WallNode> {
        let node = self.is_node[unknown].then(|| &self.nodes[&unknown])?;
        (self.medium.diffusivities[cell.index()] <= ALIKE * node.diffusivity).then_some(node)
    }

    /// Where a wall is finer than the cells behind it, a few of its nodes have the conductance of all. No layer could make up
    /// for that, so it becomes a bridge.
    fn level_conductances(&mut self) {
        for (&unknown, node) in self.nodes.iter_mut().filter(|(_, node)| !node.is_loose) {
            let usual = node.effusivity / node.crossing_time().sqrt();
            let kept = node.conductance.clamp(usual / UNEVEN, usual * UNEVEN);
            self.bridges
                .extend((kept != node.conductance).then_some(([unknown, UnknownId::NONE], node.conductance - kept)));
            node.conductance = kept;
        }
    }

    /// Gives each node its conductance, and its shares of the cells around it; and finds the bridges.
    fn survey_cells(&mut self) {
        let form = self.form;
        let of_batch = |batch: Range<usize>| {
            let (mut scratch, mut found, mut bridges) = (Scratch::default(), Vec::new(), Vec::new());
            for cell in batch.map(CellId::new) {
                let is_on_wall = |unknown: UnknownId| self.node_in(cell, unknown).is_some();
                let pairs = form.pairs(Term::Cell(cell), &mut scratch);
                let count = pairs.iter().filter(|&&[_, other]| is_on_wall(other)).count();
                if count == 0 {
                    continue;
                }
                let is_all_wall = count == pairs.len();
                let share = self.medium.storages[cell.index()] * form.problem.volume_of(cell.index()).0 / count as f64;
                let couplings = form.couplings(Term::Cell(cell), &mut scratch);
                couplings.condense();
                for (pair, &[unknown, _]) in couplings.pairs.iter().enumerate().filter(|(_, own)| is_on_wall(own[0])) {
                    let inward =
                        couplings.row(pair).iter().zip(&couplings.pairs).filter(|(_, own)| !is_on_wall(own[0]));
                    found.push((unknown, -inward.map(|(entry, _)| entry).sum::<f64>(), share, is_all_wall));
                    let is_on_drain =
                        |unknown: UnknownId| self.node_in(cell, unknown).is_some_and(|node| !node.is_loose);
                    for (entry, &[other, _]) in couplings.row(pair).iter().zip(&couplings.pairs[..pair]) {
                        bridges
                            .extend((is_on_drain(unknown) && is_on_drain(other)).then_some(([unknown, other], -entry)));
                    }
                }
            }
            (found, bridges)
        };
        let (found, bridges): (Vec<_>, Vec<_>) =
            ordered_batches(form.problem.mesh().cell_count(), CHUNK, of_batch).unzip();
        self.bridges = bridges.concat();
        for (unknown, conductance, share, is_all_wall) in found.concat() {
            let node = self.nodes.entry(unknown).or_default();
            node.conductance += conductance;
            *if is_all_wall { &mut node.own_capacity } else { &mut node.shared_capacity } += share;
        }
    }
}
