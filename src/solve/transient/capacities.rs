//! The water that a scheme's unknowns store.
//!
//! Each element's capacity is lumped on those of its unknowns that are not eliminated. Beside a *wall*, a part of it is
//! in [layers](crate::wall_layer) instead. A wall is a face at which the rock meets a far quicker change than its own:
//! a fracture, a boundary that changes, a well's hole, or rock of a far higher diffusivity.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::Complex;

use super::medium::Medium;
use crate::index::{CellId, ElementId, FaceId, FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::scheme::{Form, Local, Scratch, Site, Term};
use crate::table::{CHUNK, ordered_batches, present};
use crate::wall_layer::{CONTRAST, Layer, Spectrum};

/// A wall's layer reaches into the cells whose diffusivity is at most this many times that at the wall.
const ALIKE: f64 = 4.0;
/// A trace follows its fracture if the exchange is this many times what the rock can take.
const TIED: f64 = 100.0;

/// The capacities of a problem, by the way in which they follow a change.
pub struct Capacities {
    pub spectrum: Spectrum,
    /// What follows at once.
    pub instant: PerUnknown<f64>,
    /// For each shape of the spectrum, the unknowns that have it, with their effusivities.
    pub layers: BTreeMap<usize, Vec<(UnknownId, f64)>>,
    /// The volume of rock or the area of fracture that is lumped on each unknown.
    pub measures: PerUnknown<f64>,
}

/// An unknown on a wall.
#[derive(Default)]
struct WallNode {
    effusivity: f64,
    /// The highest of the cells behind it.
    diffusivity: f64,
    /// To the nodes that are on no wall.
    conductance: f64,
    /// Its shares of the capacities of the cells that have no such node, and of those that have.
    own_capacity: f64,
    shared_capacity: f64,
    /// The part of the latter that its layer takes.
    taken: f64,
    /// The fracture face whose unknowns get its layer.
    stands_for: Option<FractureFaceId>,
}

type Lumps = Vec<(UnknownId, f64)>;

/// Sets the unknowns that hold an element, each with its part of the measure.
fn lump(form: &Form, element: ElementId, local: &mut Local, lumps: &mut Lumps) {
    form.scheme.lumps(element.into(), local, lumps);
    if form.problem.domain.number_of(element) < form.problem.domain.bulk_count() {
        let (_, own) = lumps.remove(0);
        let factor = 1.0 + own / lumps.iter().map(|(_, part)| part).sum::<f64>();
        lumps.iter_mut().for_each(|(_, part)| *part *= factor);
    }
}

impl Capacities {
    /// For changes over times from the first of two to the second.
    pub fn new(form: &Form, medium: &Medium, [shortest, longest]: [f64; 2]) -> Self {
        let zeros = PerUnknown::filled(0.0, form.scheme.unknown_count());
        let spectrum = Spectrum::new(shortest, longest);
        let mut capacities = Self { spectrum, instant: zeros.clone(), layers: BTreeMap::new(), measures: zeros };
        let mut walls = Walls::new(form, medium, shortest);
        walls.survey_cells();
        capacities.add_layers(&mut walls);
        capacities.add_elements(&walls);
        capacities.add_unmeshed_rock(form, medium);
        for (unknown, well) in form.scheme.layout().wells().zip(&form.problem.physics.wells) {
            capacities.instant[unknown] = well.storage;
        }
        capacities
    }

    fn add_layer(&mut self, layer: &Layer, lumps: &Lumps) {
        let whole: f64 = lumps.iter().map(|(_, part)| part).sum();
        for &(shape, effusivity) in layer {
            let shares = lumps.iter().map(|&(unknown, part)| (unknown, effusivity * part / whole));
            self.layers.entry(shape).or_default().extend(shares);
        }
    }

    fn add_layers(&mut self, walls: &mut Walls) {
        let mut local = Local::default();
        for (&unknown, node) in &mut walls.nodes {
            let wanted = Spectrum::wanted_capacity(node.effusivity, node.conductance);
            let from_shared = (wanted - node.own_capacity).clamp(0.0, node.shared_capacity);
            node.taken = if from_shared > 0.0 { from_shared / node.shared_capacity } else { 0.0 };
            let layer = self.spectrum.beside_mesh(node.effusivity, node.conductance, node.own_capacity + from_shared);
            let mut lumps = vec![(unknown, 1.0)];
            if let Some(face) = node.stands_for {
                lump(walls.form, ElementId::Fracture(face), &mut local, &mut lumps);
            }
            self.add_layer(&layer, &lumps);
        }
    }

    /// All that the layers have not taken.
    fn add_elements(&mut self, walls: &Walls) {
        let Walls { form, medium, .. } = *walls;
        let of_batch = |batch: Range<usize>| {
            let (mut local, mut lumps, mut found) = (Local::default(), Vec::new(), Vec::new());
            for number in batch {
                let element = form.problem.domain.element(number);
                lump(form, element, &mut local, &mut lumps);
                let mut per_measure = medium.storages[number] * form.problem.thickness(element);
                let on_wall = |unknown: UnknownId| match element {
                    ElementId::Cell(cell) => walls.node_in(cell, unknown),
                    ElementId::Fracture(_) => None,
                };
                let nodes = lumps.iter().filter_map(|&(unknown, _)| on_wall(unknown));
                if nodes.clone().next().is_some() {
                    let taken = nodes.clone().map(|node| node.taken).sum::<f64>() / nodes.count() as f64;
                    let inside: f64 = lumps.iter().filter(|own| on_wall(own.0).is_none()).map(|own| own.1).sum();
                    per_measure *= (1.0 - taken) * lumps.iter().map(|own| own.1).sum::<f64>() / inside;
                }
                let capacity = |unknown, part: f64| if on_wall(unknown).is_some() { 0.0 } else { per_measure * part };
                found.extend(lumps.iter().map(|&(unknown, part)| (unknown, part, capacity(unknown, part))));
            }
            found
        };
        for (unknown, part, capacity) in ordered_batches(medium.storages.len(), CHUNK, of_batch).flatten() {
            self.measures[unknown] += part;
            self.instant[unknown] += capacity;
        }
    }

    fn add_unmeshed_rock(&mut self, form: &Form, medium: &Medium) {
        let (mut local, mut lumps) = (Local::default(), Vec::new());
        for face in form.problem.domain.fracture_faces().filter(|_| !form.problem.mesh().has_rock()) {
            lump(form, ElementId::Fracture(face), &mut local, &mut lumps);
            let area: f64 = lumps.iter().map(|(_, part)| part).sum();
            let transfer = form.problem.coefficients.fracture_faces[face.index()].transfer();
            for effusivity in medium.effusivities[face.index()].into_iter().filter(|&own| own > 0.0) {
                self.add_layer(&self.spectrum.endless(effusivity * area, transfer * area), &lumps);
            }
        }
    }

    /// What each unknown takes in at a real rate, for a unit of change.
    pub fn admittances(&self, s: f64) -> PerUnknown<f64> {
        let mut admittances: PerUnknown<f64> = self.instant.iter().map(|(_, own)| s * own).collect::<Vec<_>>().into();
        let of_shapes = self.spectrum.admittances(Complex::from(s));
        for (&shape, members) in &self.layers {
            for &(unknown, effusivity) in members {
                admittances[unknown] += effusivity * of_shapes[shape].re;
            }
        }
        admittances
    }
}

struct Walls<'a> {
    form: &'a Form,
    medium: &'a Medium,
    nodes: BTreeMap<UnknownId, WallNode>,
    /// Whether each unknown is among those, which is quicker to ask.
    is_node: PerUnknown<bool>,
}

impl<'a> Walls<'a> {
    fn new(form: &'a Form, medium: &'a Medium, shortest: f64) -> Self {
        let Form { problem, scheme, .. } = form;
        let domain = &*problem.domain;
        let is_node = PerUnknown::filled(false, scheme.unknown_count());
        let mut walls = Self { form, medium, nodes: BTreeMap::new(), is_node };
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
                // HFV has one trace for all of a fracture face's unknowns. Each needs its share, as a well draws on each.
                let is_tied = |face: &FractureFaceId| {
                    let effusivity = medium.effusivities[face.index()][side.index()];
                    problem.coefficients.fracture_faces[face.index()].transfer() > TIED * effusivity / shortest.sqrt()
                };
                if fracture.is_some() || medium.diffusivities[other] > CONTRAST * medium.diffusivities[own] {
                    walls.add(face, side, fracture.filter(|face| !scheme.is_conforming() && is_tied(face)), &mut local);
                }
            }
        }
        walls
    }

    fn add(&mut self, face: FaceId, side: FaceSide, stands_for: Option<FractureFaceId>, local: &mut Local) {
        let cell = self.form.problem.domain.cell_beside(face, side);
        let effusivity = self.medium.effusivity_through(&self.form.problem, face, cell);
        let mut lumps = Vec::new();
        self.form.scheme.lumps(Site::Trace(face, side), local, &mut lumps);
        for (unknown, area) in lumps.into_iter().filter(|_| effusivity > 0.0) {
            let node = self.nodes.entry(unknown).or_default();
            node.effusivity += area * effusivity;
            node.diffusivity = node.diffusivity.max(self.medium.diffusivities[cell.index()]);
            node.stands_for = stands_for;
            self.is_node[unknown] = true;
        }
    }

    /// The node, if an unknown of a cell is on a wall whose layer reaches into that cell.
    fn node_in(&self, cell: CellId, unknown: UnknownId) -> Option<&WallNode> {
        let node = self.is_node[unknown].then(|| &self.nodes[&unknown])?;
        (self.medium.diffusivities[cell.index()] <= ALIKE * node.diffusivity).then_some(node)
    }

    /// Gives each node its conductance, and its shares of the cells around it.
    fn survey_cells(&mut self) {
        let form = self.form;
        let of_batch = |batch: Range<usize>| {
            let (mut scratch, mut found) = (Scratch::default(), Vec::new());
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
                }
            }
            found
        };
        let found: Vec<_> = ordered_batches(form.problem.mesh().cell_count(), CHUNK, of_batch).flatten().collect();
        for (unknown, conductance, share, is_all_wall) in found {
            let node = self.nodes.entry(unknown).or_default();
            node.conductance += conductance;
            *if is_all_wall { &mut node.own_capacity } else { &mut node.shared_capacity } += share;
        }
    }
}
