//! Where the cells are too coarse for a change, from its solutions at real rates. The mesh must be of simplices.
//!
//! An element's part in the error of the energy is that of steady flow, and what lumping its capacity adds. That is also
//! the error of a pumped well. A gauge's is the sum of `η_u η_z`: the root of that part, times the same root for the *dual*
//! solution, in which the gauge is pumped.
//!
//! The layers at walls and the gaps at wells make up for the cells there, so those count for less. What they leave is
//! *unseen*: a little refinement would only move it to an earlier time.

use nalgebra::Complex;
use rayon::prelude::*;

use super::neighbours::{Beyond, Neighbours};
use super::{Change, REACH};
use crate::error::Result;
use crate::expr::span;
use crate::index::{ElementId, FaceSide, PerUnknown};
use crate::linalg::vector;
use crate::problem::well::Well;
use crate::scheme::{Continuum, Form};
use crate::solve::Solution;
use crate::solve::coarseness::{Slope, jump_errors, width_of};

/// The least that the cells of the rock count for, where the layers make up for them.
const LEAST_IN_ROCK: f64 = 0.01;
/// Jumps show only a part of an error: a third or more of a gauge's, against Theis's form.
const SAFETY: f64 = 3.0;
/// A rate belongs to the run if it is at least this over the last time.
const LATEST: f64 = 0.9;
/// A gauge that sees less than this share of the largest change is judged by that share.
pub const FAINT: f64 = 1e-2;

pub struct Coarseness {
    /// Of each element, summed over the rates.
    pub of_elements: Vec<f64>,
    /// Of each element, at the rate at which their sum is largest.
    pub unseen: Vec<f64>,
    /// The largest error of a well that the cells seem to cause at any one rate.
    pub worst: f64,
    /// Of each element, the largest share of the energy that it has had.
    pub importance: Vec<f64>,
    /// By how much each element's error counts, for its place beside a well.
    weights: Vec<f64>,
    /// The shortest and the longest time over which a change is felt.
    span: [f64; 2],
    /// The wells that are not driven, each with the most that its potential has changed at any rate of the run so far.
    gauges: Vec<(usize, f64)>,
    neighbours: Neighbours,
    has_pumped_well: bool,
    /// At any rate so far.
    largest_energy: f64,
}

/// One solution, element by element.
struct Sample<'a> {
    change: &'a Change<'a>,
    s: f64,
    solution: &'a Solution,
    slopes: Vec<Slope>,
    /// What each unknown takes in, for a unit of change.
    held: PerUnknown<f64>,
    /// Of the energy.
    errors: Vec<f64>,
}

impl<'a> Sample<'a> {
    fn new(change: &'a Change<'a>, s: f64, solution: &'a Solution) -> Self {
        let problem = &solution.form.problem;
        let slopes = solution.slopes();
        let of_element = |(number, jumps): (usize, f64)| {
            let element = problem.domain.element(number);
            let centre = problem.domain.centre_of(element);
            let corners = problem.domain.points_of(element);
            let rises = corners.clone().map(|corner| slopes[number].gradient.dot(&(corner - centre)).powi(2));
            let lumped = rises.sum::<f64>() / (corners.count() + 1) as f64;
            let admittance = slopes[number].measure * change.medium.admittance(problem, element, Complex::from(s)).re;
            jumps + admittance * lumped
        };
        let errors = jump_errors(problem, &slopes).into_par_iter().enumerate().map(of_element).collect();
        Self { change, s, solution, slopes, held: change.capacities.admittances(s), errors }
    }

    /// Of an element, with what it stores as deep as the change reaches.
    fn energy_of(&self, number: usize) -> f64 {
        let Solution { form, values, .. } = self.solution;
        let element = form.problem.domain.element(number);
        let admittance = self.change.medium.admittance(&form.problem, element, self.s.into()).re;
        let reached =
            if number < form.problem.mesh().cell_count() { (1.0 + self.earliness(number)).powf(-0.5) } else { 1.0 };
        let value = values[form.scheme.unknowns_of(element.into())[0]];
        self.slopes[number].energy() + reached * self.slopes[number].measure * admittance * value * value
    }

    /// Of all but the wells' connections.
    fn energy(&self) -> f64 {
        let stored = self.held.iter().map(|(unknown, admittance)| admittance * self.solution.values[unknown].powi(2));
        self.slopes.iter().map(Slope::energy).chain(stored).sum()
    }

    /// How far the change reaches into a cell, but no more than across it.
    fn depth_in(&self, cell: usize) -> f64 {
        let problem = &self.solution.form.problem;
        (self.change.medium.diffusivities[cell] / self.s).sqrt().min(width_of(problem, problem.domain.element(cell)))
    }

    /// The square of a cell's width over the reach of the change.
    fn earliness(&self, cell: usize) -> f64 {
        let problem = &self.solution.form.problem;
        self.s * width_of(problem, problem.domain.element(cell)).powi(2) / self.change.medium.diffusivities[cell]
    }

    /// The energy of the rock as the scheme has it; and as deep rock behind each wall would have it, which is right while the
    /// change is far thinner than the distance between the walls.
    fn rock_energies(&self) -> [f64; 2] {
        let Solution { form, values, .. } = self.solution;
        let capacities = self.change.capacities;
        let is_in_rock = form.scheme.layout().kinds().map(|kind| kind.continuum() == Continuum::Matrix);
        let stored = self.held.iter().zip(is_in_rock).map(|((unknown, admittance), is_in_rock)| {
            let of_others = if is_in_rock { 0.0 } else { self.s * capacities.instant[unknown] };
            (admittance - of_others) * values[unknown].powi(2)
        });
        let in_cells: f64 = self.slopes[..form.problem.mesh().cell_count()].iter().map(Slope::energy).sum();
        // Such rock conducts along its wall too, to half the depth of the change.
        let along: f64 = self.along_walls().map(|(cell, per_depth)| per_depth * self.depth_in(cell) / 2.0).sum();
        [
            in_cells + stored.sum::<f64>() + capacities.energy_of_bridges(self.s, values),
            self.s.sqrt() * capacities.weighted_effusivity(values) + along,
        ]
    }

    /// Each cell beside a fracture face, with the energy of a unit depth of its rock under the fracture's gradient.
    fn along_walls(&self) -> impl Iterator<Item = (usize, f64)> {
        let problem = &self.solution.form.problem;
        let domain = &*problem.domain;
        domain.fracture_faces().filter(|_| domain.mesh.has_rock()).flat_map(move |face| {
            let Slope { gradient, measure, .. } = self.slopes[domain.number_of(ElementId::Fracture(face))];
            let cells = FaceSide::BOTH.map(|side| domain.cell_beside(domain.mesh_face(face), side).index());
            cells.map(|cell| (cell, measure * gradient.dot(&(problem.mobility(cell) * gradient))))
        })
    }

    /// The share of each element's error that counts. The layers make up for the cells as far as the rock is `as_deep_rock`,
    /// and for any that are far wider than the change.
    fn left_by_layers(&self, as_deep_rock: f64) -> Vec<f64> {
        let cell_count = self.solution.form.problem.mesh().cell_count();
        let of_cell =
            |cell: usize| (1.0 - as_deep_rock).max(LEAST_IN_ROCK) / (1.0 + 2.0 * self.earliness(cell)).powi(2);
        (0..self.errors.len()).map(|element| if element < cell_count { of_cell(element) } else { 1.0 }).collect()
    }

    /// For each element, the energy that the layers are off by. In all, that is by how much the rock differs from deep rock,
    /// but no more than the cells can explain.
    fn of_layers(&self, [of_scheme, of_deep_rock]: [f64; 2]) -> Vec<f64> {
        let problem = &self.solution.form.problem;
        let mut errors = vec![0.0; self.errors.len()];
        for (cell, error) in errors.iter_mut().enumerate().take(problem.mesh().cell_count()) {
            *error = SAFETY * self.errors[cell] / (1.0 + self.earliness(cell));
        }
        // A cell conducts along its wall, though the change may not have come so far.
        for (cell, per_depth) in self.along_walls() {
            let width = width_of(problem, problem.domain.element(cell));
            errors[cell] += per_depth * (width - self.depth_in(cell)) / 3.0;
        }
        let explained: f64 = errors.iter().sum();
        let at_walls = (of_deep_rock / of_scheme).min(1.0);
        let whole = at_walls * (of_scheme - of_deep_rock).abs().min(explained);
        errors.iter_mut().filter(|error| **error > 0.0).for_each(|error| *error *= whole / explained);
        errors
    }

    /// The change passes to the gauges through the cells in which it runs against the dual. No layer delays it there, so what a
    /// cell passes is in doubt while the change is crossing it. Adds that share of the gauges' change, times the `scale`.
    fn add_passages(&self, dual: &Self, scale: f64, errors: &mut [f64]) {
        let problem = &self.solution.form.problem;
        for (cell, error) in errors.iter_mut().enumerate().take(problem.mesh().cell_count()) {
            let Slope { gradient, measure, .. } = self.slopes[cell];
            let passed = -measure * dual.slopes[cell].gradient.dot(&(problem.mobility(cell) * gradient));
            if passed > 0.0 {
                let corners = problem.domain.points_of(ElementId::cell(cell));
                let [near, far] = span(corners.map(|corner| corner.dot(&gradient.normalize())));
                let earliness = self.s * (far - near).powi(2) / self.change.medium.diffusivities[cell];
                // The true share is `x / sinh x`, with `x²` the earliness: 1 less a sixth of that late, and nothing early.
                *error += scale * passed * (earliness / 6.0).min(6.0 / earliness);
            }
        }
    }

    /// Returns the energy of the wells' connections, and adds what their gaps may be off by to the `errors` of their hosts.
    fn add_wells(&self, neighbours: &Neighbours, errors: &mut [f64]) -> f64 {
        let form = &self.solution.form;
        let near_wells = &self.change.near_wells;
        let conductances = near_wells.conductances(self.s.into());
        let doubts = near_wells.doubts(self.s, neighbours);
        let mut energy = 0.0;
        // Of a unit of each connection's resistance.
        let mut unit_energies = Vec::new();
        for (number, connection) in form.connections.iter().enumerate() {
            let drop = self.solution.drop_across(connection);
            let rate = conductances[number].re * drop;
            energy += rate * drop;
            unit_energies.push(rate * rate / connection.host_conductance);
            errors[form.problem.domain.number_of(connection.host)] += doubts[number] * unit_energies[number];
        }
        for Beyond { connections, elements } in &neighbours.beyond {
            let unit_energy: f64 = unit_energies[connections.clone()].iter().sum();
            let wave_number = near_wells.gap_at(connections.start, self.s.into()).map_or(0.0, |(_, mu)| mu.re.sqrt());
            for &(element, resistance, distance) in elements {
                errors[element] += resistance * unit_energy * (-wave_number * distance).exp();
            }
        }
        energy
    }
}

impl Coarseness {
    pub fn new(form: &Form, weights: Vec<f64>, span: [f64; 2], wells: &[Well]) -> Result<Self> {
        let zeros = vec![0.0; weights.len()];
        Ok(Self {
            of_elements: zeros.clone(),
            unseen: zeros.clone(),
            worst: 0.0,
            importance: zeros,
            weights,
            span,
            gauges: (0..wells.len()).filter(|&well| !wells[well].is_driven()).map(|well| (well, 0.0)).collect(),
            neighbours: Neighbours::new(form, wells)?,
            has_pumped_well: wells.iter().any(Well::is_driven),
            largest_energy: 0.0,
        })
    }

    /// Those of the dual, if there are gauges: each is pumped at the inverse of its change. The slowest rate must come first.
    pub fn dual_loads(&mut self, s: f64, solution: &Solution) -> Option<PerUnknown<f64>> {
        let largest = vector::largest(solution.values.as_slice());
        let unknowns: Vec<_> = solution.form.scheme.layout().wells().collect();
        let mut loads = PerUnknown::filled(0.0, solution.values.len());
        for (well, size) in &mut self.gauges {
            let own = solution.values[unknowns[*well]].abs().max(*size).max(FAINT * largest);
            loads[unknowns[*well]] = own.recip();
            if s * self.span[1] >= LATEST {
                *size = own;
            }
        }
        (largest > 0.0 && !self.gauges.is_empty()).then_some(loads)
    }

    pub fn add(&mut self, change: &Change, s: f64, solution: &Solution, dual: Option<&Solution>) {
        let sample = Sample::new(change, s, solution);
        let rock @ [of_scheme, of_deep_rock] = sample.rock_energies();
        let mut unseen = sample.of_layers(rock);
        let in_wells = sample.add_wells(&self.neighbours, &mut unseen);
        let energy = in_wells + sample.energy();
        if energy <= 0.0 {
            return;
        }
        // A pumped well is judged at each time, and other curves by their range.
        self.largest_energy = self.largest_energy.max(energy);
        let scale = if self.has_pumped_well { energy } else { energy.max(REACH[0] * self.largest_energy) };
        let left =
            sample.left_by_layers(of_scheme.min(of_deep_rock) / of_scheme.max(of_deep_rock).max(f64::MIN_POSITIVE));
        let mut parts: Vec<f64> = (0..left.len())
            .map(|element| self.weights[element] * left[element] * sample.errors[element] / scale)
            .collect();
        // Fractures among cells count only by the change, for their wells may be in doubt on any mesh.
        let mut whole: f64 = parts[..solution.form.problem.domain.bulk_count()].iter().sum();
        if let Some(dual) = dual {
            let dual = Sample::new(change, s, dual);
            let of_dual = &dual.errors;
            sample.add_passages(&dual, scale, &mut unseen);
            for (element, left) in self.left_at_gauges(solution, left).into_iter().enumerate() {
                let part = left * (sample.errors[element] * of_dual[element]).sqrt();
                parts[element] = parts[element].max(part);
                whole += SAFETY * part;
            }
        }
        for (element, part) in parts.iter().enumerate() {
            self.of_elements[element] += part;
            self.importance[element] = self.importance[element].max(sample.energy_of(element) / energy);
        }
        if s * self.span[0] > 1.0 || s * self.span[1] < LATEST {
            return;
        }
        self.worst = self.worst.max(whole);
        unseen.iter_mut().for_each(|own| *own /= scale);
        if unseen.iter().sum::<f64>() > self.unseen.iter().sum() {
            self.unseen = unseen;
        }
    }

    /// No layer helps a gauge to read the cells that it is in.
    fn left_at_gauges(&self, solution: &Solution, mut left: Vec<f64>) -> Vec<f64> {
        let form = &solution.form;
        for &(well, _) in &self.gauges {
            let connections = form.connections.iter().filter(|own| own.well == well);
            let whole: f64 = connections.clone().map(|own| own.conductance).sum();
            for connection in connections {
                let host = form.problem.domain.number_of(connection.host);
                left[host] = (left[host] + connection.conductance / whole).min(1.0);
            }
        }
        left
    }
}
