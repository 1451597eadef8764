//! What a tracer's data may do between the centroids at which they are taken. The mesh must be of simplices.

use rayon::prelude::*;

use super::graph::{FlowGraph, OUTSIDE};
use super::medium::Medium;
use super::transport::TransportSettings;
use crate::problem::{Formula, Problem};
use crate::table::present;

/// How far a formula's mean over an element may be from its value at the centroid, and that value.
pub fn doubt_and_value(problem: &Problem, element: usize, formula: Option<&Formula>) -> [f64; 2] {
    let Some(formula) = formula else { return [0.0; 2] };
    let mesh = problem.mesh();
    let simplex = mesh.simplex_at(problem.domain.corners_of(problem.domain.element(element)));
    let value = formula.expr.at(&simplex.centroid(), mesh.bounds.rounding());
    [2.0 * formula.expr.enclose(&simplex, mesh.bounds.rounding()).error, value].map(|part| part.min(f64::MAX.cbrt()))
}

/// The same as a share of that value, up to 1.
pub fn relative_doubt(problem: &Problem, element: usize, formula: &Formula) -> f64 {
    if formula.expr.as_constant().is_some() {
        return 0.0;
    }
    let [doubt, value] = doubt_and_value(problem, element, Some(formula));
    if doubt > 0.0 { doubt / value.abs().max(doubt) } else { 0.0 }
}

/// For each element, the share by which its capacity may be off.
pub fn unseen_pores(problem: &Problem, medium: &Medium) -> Vec<f64> {
    let of_element = |element: usize| {
        let storage = &problem.rock_of(problem.domain.element(element)).storage;
        let formulas = medium.carried.formulas_in(storage);
        formulas.into_iter().map(|formula| relative_doubt(problem, element, formula)).sum::<f64>()
    };
    (0..medium.elements.len()).into_par_iter().map(of_element).collect()
}

/// For each element, the share of all the tracer by which what it starts with or takes in may be off. With
/// spreading it is counted from the first element's value, since a temperature has no natural zero.
pub fn unseen_tracer(graph: &FlowGraph, medium: &Medium, settings: &TransportSettings, end: f64) -> Vec<f64> {
    let mut doubts = vec![0.0; graph.element_count()];
    let mut mass = f64::MIN_POSITIVE;
    let [_, first] = doubt_and_value(&graph.problem, 0, settings.initial.as_ref().filter(|_| medium.spreads()));
    let mut add = |element: usize, water: f64, formula: Option<&Formula>| {
        let [doubt, value] = doubt_and_value(&graph.problem, element, formula);
        doubts[element] += water * doubt;
        mass += water * ((value - first).abs() + doubt);
    };
    for (element, pores) in medium.elements.iter().enumerate() {
        add(element, pores.capacity(), settings.initial.as_ref());
    }
    for link in graph.links.iter().filter(|link| link.from == OUTSIDE && (link.to as usize) < graph.element_count()) {
        let of_sources =
            settings.source_concentration.as_ref().filter(|_| link.opening as usize == graph.source_opening());
        add(
            link.to as usize,
            link.rate * end,
            present(link.concentration)
                .map(|own| &graph.concentrations[own])
                .or(of_sources)
                .or(settings.ambient.as_ref()),
        );
    }
    doubts.iter().map(|doubt| doubt / mass).collect()
}
