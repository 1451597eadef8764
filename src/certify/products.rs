//! The energy products of two pairs, integrated exactly.
//!
//! Residuals are formed point by point before they are squared, so a small gap keeps its digits.

use rayon::prelude::*;

use super::pair::{MeasuredPair, Products};
use crate::geometry::Point;
use crate::geometry::quadrature;
use crate::problem::Envelope;
use crate::second_order::hybrid::{ElementFlux, linear_at};
use crate::second_order::simplex::{ConductingSimplex, Nodal, dot, quadratic_basis, rule};
use crate::second_order::{Circuit, Resistor};

/// The products over the whole domain, and `⟨r, r*⟩` on each element with its resistors.
pub fn products(circuit: &Circuit, first: &MeasuredPair, second: &MeasuredPair) -> (Products, Vec<f64>) {
    let elements = (0..circuit.element_count()).into_par_iter();
    let mut parts: Vec<Products> =
        elements.map(|element| on_element(circuit, element, circuit.envelopes.get(&element), first, second)).collect();
    let resistors = (0..circuit.resistors.len()).into_par_iter();
    let on_resistors: Vec<Products> = resistors.map(|number| on_resistor(circuit, number, first, second)).collect();
    for (resistor, part) in circuit.resistors.iter().zip(on_resistors) {
        parts[resistor.element] += part;
    }
    let mut total = Products::default();
    for &part in &parts {
        total += part;
    }
    (total, parts.iter().map(|part| part.residuals.max(0.0)).collect())
}

/// A pair's two fluxes on an element.
pub struct ElementFluxes {
    pub balanced: ElementFlux,
    /// `D u` at the corners.
    pub darcy: [Point; 4],
}

impl ElementFluxes {
    pub fn new(circuit: &Circuit, element: usize, simplex: &ConductingSimplex, pair: &MeasuredPair) -> Self {
        Self {
            balanced: ElementFlux::new(simplex, pair.flows_of(element), pair.loading.sources.get(element)),
            darcy: simplex.darcy_flux(&circuit.on_element(element, &pair.pressures)),
        }
    }

    /// `r` and `D u`.
    fn at(&self, simplex: &ConductingSimplex, at: &[f64; 4]) -> [Point; 2] {
        let darcy = linear_at(&self.darcy, at);
        [self.balanced.at(simplex, at) - darcy, darcy]
    }
}

pub fn on_element(
    circuit: &Circuit,
    element: usize,
    envelope: Option<&Envelope>,
    first: &MeasuredPair,
    second: &MeasuredPair,
) -> Products {
    let simplex = circuit.simplex(element);
    let resistivity = simplex.resistivity() * simplex.measure;
    let fluxes = [first, second].map(|pair| ElementFluxes::new(circuit, element, &simplex, pair));
    let are_linear = envelope.is_none() && fluxes.iter().all(|fluxes| fluxes.balanced.bubbles.is_none());
    let nodes = if are_linear { quadrature::quadratic(simplex.geometry.dimension) } else { rule(simplex.corners()) };
    let mut sum = Products::default();
    for node in nodes {
        if let Some(envelope) = envelope {
            let [plain, starred] =
                fluxes.each_ref().map(|own| [own.balanced.at(&simplex, &node.at), linear_at(&own.darcy, &node.at)]);
            sum += Products::within(plain, starred, factors_at(envelope, &node.at), |a, b| {
                node.weight * a.dot(&(resistivity * b))
            });
            continue;
        }
        let [residual, darcy] = fluxes[0].at(&simplex, &node.at);
        let [residual_slope, darcy_slope] =
            fluxes[1].at(&simplex, &node.at).map(|flux| resistivity * flux * node.weight);
        sum += Products {
            residuals: residual.dot(&residual_slope),
            mixed: residual.dot(&darcy_slope),
            pressures: darcy.dot(&darcy_slope),
        };
    }
    sum
}

fn factors_at(envelope: &Envelope, at: &[f64; 4]) -> [f64; 2] {
    [dot(&envelope.conductance, at), dot(&envelope.resistance, at)]
}

/// A pair's jumps and flows on each side of a resistor.
pub(super) struct ResistorState {
    jumps: [Nodal<f64>; 2],
    /// Per measure, at the corners.
    fluxes: [Nodal<f64>; 2],
}

impl ResistorState {
    pub(super) fn new(circuit: &Circuit, number: usize, pair: &MeasuredPair) -> Self {
        let resistor = &circuit.resistors[number];
        let corners = circuit.interface(resistor.hub).corners;
        let hub = circuit.on_interface(resistor.hub, &pair.pressures);
        let flows = pair.flows_of(circuit.element_count() + number).chunks(corners);
        let mut state = Self { jumps: Default::default(), fluxes: Default::default() };
        for (side, (&interface, flows)) in resistor.sides.iter().zip(flows).enumerate() {
            let pressures = circuit.on_interface(interface, &pair.pressures);
            state.jumps[side] = pressures.iter().zip(&hub).map(|(own, hub)| own - hub).collect();
            state.fluxes[side] = flows.iter().map(|flow| flow * corners as f64 / resistor.measure).collect();
        }
        state
    }

    /// `q` and `D u` in the two modes in which the law is diagonal: the sum of the sides, and their difference.
    pub(super) fn at(&self, conductances: [f64; 2], at: &[f64; 4], basis: &[f64]) -> [[f64; 2]; 2] {
        let modes = |[first, second]: [f64; 2]| [first + second, first - second];
        let jumps = modes(self.jumps.each_ref().map(|jumps| dot(jumps, basis)));
        let fluxes = modes(self.fluxes.each_ref().map(|fluxes| dot(fluxes, at)));
        [0, 1].map(|mode| [fluxes[mode], conductances[mode] * jumps[mode]])
    }
}

pub fn on_resistor(circuit: &Circuit, number: usize, first: &MeasuredPair, second: &MeasuredPair) -> Products {
    let Resistor { hub, own, across, measure, .. } = circuit.resistors[number];
    let corners = circuit.interface(hub).corners;
    let envelope = circuit.envelopes.get(&(circuit.element_count() + number));
    let conductances = [own + across, own - across];
    let states = [first, second].map(|pair| ResistorState::new(circuit, number, pair));
    let mut sum = Products::default();
    for node in rule(corners) {
        let basis = quadratic_basis(corners, &node.at);
        let [plain, starred] = states.each_ref().map(|state| state.at(conductances, &node.at, &basis));
        for mode in 0..2 {
            // The squares of a sum and a difference add up to twice those of the two sides.
            let weight = 0.5 * node.weight * measure / conductances[mode];
            if let Some(envelope) = envelope {
                sum += Products::within(plain[mode], starred[mode], factors_at(envelope, &node.at), |a, b| {
                    a * (b * weight)
                });
                continue;
            }
            let [[residual, darcy], of_starred] =
                [plain[mode], starred[mode]].map(|[flux, darcy]| [flux - darcy, darcy]);
            let [residual_jump, darcy_jump] = of_starred.map(|flux| flux * weight);
            sum += Products {
                residuals: residual * residual_jump,
                mixed: residual * darcy_jump,
                pressures: darcy * darcy_jump,
            };
        }
    }
    sum
}
