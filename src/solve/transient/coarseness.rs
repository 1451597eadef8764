//! Where the cells are too coarse for a change, from its solutions at real rates. The mesh must be of simplices.
//!
//! An element's part in the error of the energy is that of steady flow, and what lumping its capacity adds. The layers
//! at walls and the gaps at wells make up for the cells there, so those count for less. What they leave is *unseen*: a
//! little refinement would only move it to an earlier time.

use nalgebra::Complex;
use rayon::prelude::*;

use super::Change;
use crate::index::{ElementId, FaceSide};
use crate::linalg::vector;
use crate::problem::well::Well;
use crate::scheme::Form;
use crate::scheme::well::Gap;
use crate::solve::Solution;
use crate::solve::coarseness::{Slope, jump_errors, width_of};
use crate::table::widen;

/// A layer and a gap are furthest off when the change has spread over about one cell. `tools/transient.py` measures by how
/// much. For a layer it is a share of what the wall takes in.
const LAYER_ERROR: f64 = 0.01;
/// In units of a gap's resistance: in VAG's cells that can still be refined, and anywhere else.
const GAP_ERRORS: [f64; 2] = [0.008, 0.03];
/// The least that the cells of the rock count for, where the layers make up for them.
const LEAST_IN_ROCK: f64 = 0.01;
/// Cells at a well are not bisected below this many of its radii, for its gap would then be less accurate.
const LEAST_RADII: f64 = 16.0;
/// A gauge that sees less than this share of the largest change is judged by that share.
pub const FAINT: f64 = 1e-2;

pub struct Coarseness {
    /// Of each element, summed over the rates.
    pub of_elements: Vec<f64>,
    /// Of each element, at the rate at which their sum is largest.
    pub unseen: Vec<f64>,
    /// Of each element, the largest share of the energy that it has had.
    pub importance: Vec<f64>,
    /// By how much each element's error counts, for its place beside a well.
    weights: Vec<f64>,
    /// The shortest time over which a change is felt.
    shortest: f64,
    /// The most that each well's potential has changed at any rate so far.
    sizes: Vec<f64>,
}

/// One solution, element by element.
struct Sample<'a> {
    change: &'a Change<'a>,
    s: f64,
    solution: &'a Solution,
    slopes: Vec<Slope>,
    /// The energy of what is stored, and the error of all the energy.
    stored: Vec<f64>,
    errors: Vec<f64>,
}

/// Whether its cells may not be bisected, so that no change of the curves will show its error.
fn is_finest(gap: Gap) -> bool {
    gap.is_radial && gap.cell_width < LEAST_RADII * gap.wall
}

/// 1 where a ratio is 1, and falling as that or its inverse.
fn bump(ratio: f64) -> f64 {
    4.0 * ratio / (1.0 + ratio).powi(2)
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
            let value = solution.values[solution.form.scheme.unknowns_of(element.into())[0]];
            (admittance * value * value, jumps + admittance * lumped)
        };
        let (stored, errors) = jump_errors(problem, &slopes).into_par_iter().enumerate().map(of_element).unzip();
        Self { change, s, solution, slopes, stored, errors }
    }

    fn energy_of(&self, element: usize) -> f64 {
        self.slopes[element].energy() + self.stored[element]
    }

    /// The square of a cell's width over the reach of the change.
    fn earliness(&self, cell: usize) -> f64 {
        let problem = &self.solution.form.problem;
        self.s * width_of(problem, problem.domain.element(cell)).powi(2) / self.change.medium.diffusivities[cell]
    }

    /// The energy of the wells' connections, and for each element that of what the gaps and the layers may be off by.
    fn below_the_mesh(&self) -> (f64, Vec<f64>) {
        let form = &self.solution.form;
        let domain = &*form.problem.domain;
        let near_wells = &self.change.near_wells;
        let mut energy = 0.0;
        let mut errors = vec![0.0; self.slopes.len()];
        for (connection, conductance) in form.connections.iter().zip(near_wells.conductances(self.s.into())) {
            let drop = self.solution.drop_across(connection);
            let rate = conductance.re * drop;
            energy += rate * drop;
            let Some(gap) = connection.gap else { continue };
            let is_in_cell = matches!(connection.host, ElementId::Cell(_));
            let is_plain = form.scheme.is_conforming() && is_in_cell && !is_finest(gap);
            let most = GAP_ERRORS[usize::from(!is_plain)] * if gap.is_radial { 1.0 } else { gap.cell_width };
            let earliness = near_wells.squared_wave_number(connection, self.s.into()).re * gap.cell_width.powi(2);
            errors[domain.number_of(connection.host)] +=
                most * bump(earliness / 8.0) * rate * rate / connection.host_conductance;
        }
        for face in domain.fracture_faces().filter(|_| domain.mesh.has_rock()) {
            let number = domain.number_of(ElementId::Fracture(face));
            let along = self.slopes[number].gradient;
            for cell in FaceSide::BOTH.map(|side| domain.cell_beside(domain.mesh_face(face), side).index()) {
                let earliness = self.earliness(cell);
                errors[cell] += LAYER_ERROR * bump(earliness) * self.stored[number] / 2.0;
                // A third of the cell's depth conducts along the wall, though the change may not have come so far.
                let volume = domain.mesh.dimension as f64 * self.slopes[cell].measure / 3.0;
                let unreached = (1.0 - earliness.powf(-0.5)).max(0.0);
                errors[cell] += unreached * volume * along.dot(&(form.problem.mobility(cell) * along));
            }
        }
        (energy, errors)
    }
}

impl Coarseness {
    pub fn new(weights: Vec<f64>, shortest: f64, well_count: usize) -> Self {
        let zeros = vec![0.0; weights.len()];
        let sizes = vec![0.0; well_count];
        Self { of_elements: zeros.clone(), unseen: zeros.clone(), importance: zeros, weights, shortest, sizes }
    }

    /// A gauge in a cell far wider than its distance from a driven well may read anything, and bisection need not change that.
    pub fn add_blind_gauges(&mut self, form: &Form, wells: &[Well]) {
        let (driven, gauges): (Vec<_>, Vec<_>) = form.connections.iter().partition(|own| wells[own.well].is_driven());
        for gauge in gauges {
            let width = width_of(&form.problem, gauge.host);
            if driven.iter().any(|other| 2.0 * (other.position - gauge.position).norm() < width) {
                self.unseen[form.problem.domain.number_of(gauge.host)] = 1.0;
            }
        }
    }

    /// Leaves the elements alone that touch a host which is as small as it may be. Returns what is unseen in them.
    pub fn spare_wells(&mut self, form: &Form) -> f64 {
        let domain = &*form.problem.domain;
        let mut is_spared = vec![false; domain.mesh.vertex_count()];
        for connection in &form.connections {
            let is_least = connection.gap.is_some_and(is_finest);
            widen(domain.corners_of(connection.host)).for_each(|vertex| is_spared[vertex] |= is_least);
        }
        let mut lasting = 0.0;
        for number in 0..domain.element_count() {
            if widen(domain.corners_of(domain.element(number))).any(|vertex| is_spared[vertex]) {
                self.of_elements[number] = 0.0;
                lasting += std::mem::take(&mut self.unseen[number]);
            }
        }
        lasting
    }

    /// The slowest rate must come first.
    pub fn add(&mut self, change: &Change, s: f64, solution: &Solution) {
        let sample = Sample::new(change, s, solution);
        self.add_misreadings(&sample);
        let cell_count = solution.form.problem.mesh().cell_count();
        let (in_wells, mut unseen) = sample.below_the_mesh();
        let energy = in_wells + (0..unseen.len()).map(|element| sample.energy_of(element)).sum::<f64>();
        if energy <= 0.0 {
            return;
        }
        // As far as the rock takes in just what deep rock beside the fractures would, the layers make up for its cells.
        let held = change.capacities.admittances(s);
        let in_rock = sample.slopes[..cell_count].iter().map(Slope::energy).sum::<f64>()
            + held.iter().map(|(unknown, admittance)| admittance * solution.values[unknown].powi(2)).sum::<f64>();
        let in_walls: f64 = sample.stored[cell_count..].iter().sum();
        let otherwise = (in_rock - in_walls).abs() / in_rock.max(in_walls).max(f64::MIN_POSITIVE);
        for (element, error) in sample.errors.iter().enumerate() {
            let left = if element < cell_count {
                otherwise.max(LEAST_IN_ROCK) / (1.0 + 2.0 * sample.earliness(element)).powi(2)
            } else {
                1.0
            };
            self.of_elements[element] += self.weights[element] * left * error / energy;
            self.importance[element] = self.importance[element].max(sample.energy_of(element) / energy);
        }
        unseen.iter_mut().for_each(|own| *own /= energy);
        if s * self.shortest <= 1.0 && unseen.iter().sum::<f64>() > self.unseen.iter().sum() {
            self.unseen = unseen;
        }
    }

    /// A well reads the value at its place, which is off by about the error of the gradient times the width.
    fn add_misreadings(&mut self, sample: &Sample) {
        let form = &sample.solution.form;
        for (size, unknown) in self.sizes.iter_mut().zip(form.scheme.layout().wells()) {
            *size = sample.solution.values[unknown].abs().max(*size);
        }
        let largest = vector::largest(sample.solution.values.as_slice());
        let mut of_wells = vec![0.0; self.sizes.len()];
        form.connections.iter().for_each(|own| of_wells[own.well] += own.conductance);
        for connection in form.connections.iter().filter(|_| largest > 0.0) {
            let host = form.problem.domain.number_of(connection.host);
            let conductivity = form.problem.conductivity(connection.host).amax();
            let slope_error = (sample.errors[host] / (conductivity * sample.slopes[host].measure)).sqrt();
            let misread = self.weights[host].powi(2) * slope_error * width_of(&form.problem, connection.host) / 4.0;
            let share = connection.conductance / of_wells[connection.well];
            self.of_elements[host] += share * misread / self.sizes[connection.well].max(FAINT * largest);
        }
    }
}
