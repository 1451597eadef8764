//! The error in energy of any flux `v`, which is within `‖v - m‖ ± √gap / 2`.
//!
//! That holds on any part of the domain too. It is taken on the cells and the fracture faces that have data, and for a
//! pressure also on the exchange between them.
//!
//! Where a coefficient varies in an element, `m` is not known exactly. There `D u` stands in for it if `v` comes from a
//! pressure, and else `q`. Either is `r / 2` away, which adds to the half-width.

use super::SecondOrderSolution;
use super::products::{ElementFluxes, ResistorState};
use crate::error::Result;
use crate::expr::span;
use crate::geometry::quadrature::quadratic;
use crate::geometry::{Point, Simplex, Tensor};
use crate::mesh::field::{ForeignField, Piece, Sandwich};
use crate::second_order::hybrid::linear_at;
use crate::second_order::simplex::{ConductingSimplex, quadratic_basis, rule};
use crate::second_order::{Circuit, Resistor};
use crate::table::try_map;

/// Integrals over the part of the domain that has data.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub measure: f64,
    /// The part of that for which a fracture has cells of its own.
    pub own_measure: f64,
    /// The least and the most that `‖v - m‖²` may be, and `‖m‖²`.
    pub difference: [f64; 2],
    pub middle: [f64; 2],
    /// `‖v‖²` and `⟨v, m⟩`, without the exchange.
    pub foreign: f64,
    pub mixed: f64,
    /// The gap where `m` has a stand-in.
    enveloped_gap: f64,
}

impl Moments {
    pub fn sum(all: &[Self]) -> Self {
        let sum = |part: fn(&Self) -> f64| all.iter().map(part).sum();
        Self {
            measure: sum(|own| own.measure),
            own_measure: sum(|own| own.own_measure),
            difference: [sum(|own| own.difference[0]), sum(|own| own.difference[1])],
            middle: [sum(|own| own.middle[0]), sum(|own| own.middle[1])],
            foreign: sum(|own| own.foreign),
            mixed: sum(|own| own.mixed),
            enveloped_gap: sum(|own| own.enveloped_gap),
        }
    }

    fn add(&mut self, difference: f64, middle: f64, factors: [f64; 2]) {
        for (end, factor) in factors.into_iter().enumerate() {
            self.difference[end] += factor * difference;
            self.middle[end] += factor * middle;
        }
    }
}

pub struct Distance {
    pub of_elements: Vec<Moments>,
    /// The error over the true flux's norm; `None` if that may be zero.
    pub relative: Option<[f64; 2]>,
}

impl SecondOrderSolution {
    /// The field is a pressure that is linear in pieces, or a velocity.
    pub fn distance_to(&self, field: &ForeignField) -> Result<Distance> {
        let pair = &self.pairs[0];
        let of_elements = try_map(self.circuit.element_count(), |element| self.moments_on(element, field))?;
        let whole = Moments::sum(&of_elements);
        let of_misfits: f64 = pair.loading.misfits.iter().map(|misfit| misfit.energy).sum();
        let of_rounding = self.circuit.rounding() * (whole.middle[1] + whole.difference[1]).sqrt();
        let radius = (pair.gap().sqrt() + whole.enveloped_gap.sqrt()) / 2.0 + of_misfits.sqrt() + of_rounding;
        let widened = |[low, high]: [f64; 2]| [(low.max(0.0).sqrt() - radius).max(0.0), high.max(0.0).sqrt() + radius];
        let [error, norm] = [whole.difference, whole.middle].map(widened);
        let relative = (norm[0] > 0.0).then(|| [error[0] / norm[1], error[1] / norm[0]]);
        Ok(Distance { of_elements, relative })
    }

    fn moments_on(&self, element: usize, field: &ForeignField) -> Result<Moments> {
        let (circuit, pair) = (&self.circuit, &self.pairs[0]);
        let overlay = Overlay::new(circuit, element, field)?;
        let (place, simplex) = (circuit.place_of(element), &overlay.simplex);
        let exchange = circuit.fracture_of(element).map(|index| circuit.element_count() + index);
        let has_envelope = exchange.into_iter().chain([element]).any(|term| circuit.envelopes.contains_key(&term));
        let balanced_share = if has_envelope { f64::from(field.is_vector()) } else { 0.5 };
        let factors_of = |term: usize| {
            let Some(envelope) = circuit.envelopes.get(&term) else { return [1.0; 2] };
            let [conductance, resistance] = [envelope.conductance, envelope.resistance].map(|own| span(own)[1]);
            if field.is_vector() { [1.0 / conductance, resistance] } else { [1.0 / resistance, conductance] }
        };

        let mut sum =
            Moments { enveloped_gap: if has_envelope { pair.gaps[element] } else { 0.0 }, ..Moments::default() };
        let fluxes = ElementFluxes::new(circuit, element, simplex, pair);
        let nodes =
            if fluxes.balanced.bubbles.is_none() { quadratic(place.dimension) } else { rule(simplex.corners()) };
        let (resistivity, factors) = (simplex.resistivity(), factors_of(element));
        let weights_of = |point: &Point| {
            let mut weights = simplex.gradients.map(|gradient| gradient.dot(&(point - place.corners[0])));
            weights[0] += 1.0;
            weights
        };
        for (part, piece) in &overlay.parts {
            let measure = part.measure();
            let uniform_flux = (!field.is_vector()).then(|| overlay.flux(piece, &part.corners[0]));
            sum.measure += measure;
            for node in nodes {
                let point = part.at(&node.at);
                let at = weights_of(&point);
                let middle = linear_at(&fluxes.darcy, &at).lerp(&fluxes.balanced.at(simplex, &at), balanced_share);
                let foreign = uniform_flux.unwrap_or_else(|| overlay.flux(piece, &point));
                let product = |a: &Point, b: &Point| node.weight * measure * a.dot(&(resistivity * b));
                sum.add(product(&(foreign - middle), &(foreign - middle)), product(&middle, &middle), factors);
                sum.foreign += product(&foreign, &foreign);
                sum.mixed += product(&foreign, &middle);
            }
        }
        sum.own_measure =
            overlay.sandwiches.iter().filter(|own| own.fracture.is_some()).map(|own| own.part.measure()).sum();
        let Some(index) = circuit.fracture_of(element).filter(|_| !field.is_vector()) else { return Ok(sum) };

        let Resistor { own, across, .. } = circuit.resistors[index];
        let conductances = [own + across, own - across];
        let state = ResistorState::new(circuit, index, pair);
        let factors = factors_of(circuit.element_count() + index);
        for sandwich in &overlay.sandwiches {
            for node in rule(simplex.corners()) {
                let point = sandwich.part.at(&node.at);
                let at = weights_of(&point);
                let [first, second] = sandwich.jumps_at(&point);
                let ours = state.at(conductances, &at, &quadratic_basis(simplex.corners(), &at));
                for (mode, jump) in [first + second, first - second].into_iter().enumerate() {
                    let [balanced, darcy] = ours[mode];
                    let middle = darcy + balanced_share * (balanced - darcy);
                    let weight = 0.5 * node.weight * sandwich.part.measure() / conductances[mode];
                    sum.add(weight * (conductances[mode] * jump - middle).powi(2), weight * middle.powi(2), factors);
                }
            }
        }
        Ok(sum)
    }
}

/// A foreign field on one element.
pub(super) struct Overlay {
    pub simplex: ConductingSimplex,
    /// A fracture without cells of its own has the mean of the pressures beside it, and no velocity.
    pub parts: Vec<(Simplex, Piece)>,
    sandwiches: Vec<Sandwich>,
    /// What turns a velocity into a flux along the element, if the field is one.
    along: Option<Tensor>,
    /// The gradient of the hydrostatic part of the potential.
    weight: Point,
}

impl Overlay {
    pub fn new(circuit: &Circuit, element: usize, field: &ForeignField) -> Result<Self> {
        let problem = &circuit.problem;
        let simplex = circuit.simplex(element);
        let (mut parts, mut sandwiches) = (Vec::new(), Vec::new());
        match circuit.fracture_of(element) {
            None => parts = field.parts_of(&circuit.place_of(element), false, &Point::zeros()),
            Some(index) => sandwiches = field.across(circuit.mesh(), problem.domain.network.face(index))?,
        }
        for Sandwich { part, traces: [first, second], fracture } in &sandwiches {
            let mean_at = |corner: Point| (first.at(&corner) + second.at(&corner)) / 2.0;
            let mean = (!field.is_vector()).then(|| Piece { values: first.simplex.corners.map(mean_at), ..*first });
            parts.extend(fracture.or(mean).map(|piece| (*part, piece)));
        }
        let thickness = problem.thickness(problem.domain.element(element));
        let along = field.is_vector().then(|| (Tensor::identity() - simplex.across) * thickness);
        let weight = Point::from_fn(|axis, _| problem.hydrostatics().at(&Point::ith(axis, 1.0)));
        Ok(Self { simplex, parts, sandwiches, along, weight })
    }

    pub fn flux(&self, piece: &Piece, point: &Point) -> Point {
        match self.along {
            Some(along) => along * piece.at(point),
            None => -(self.simplex.conductivity * (piece.gradient() + self.weight)),
        }
    }
}
