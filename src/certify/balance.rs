//! Makes the flows along the hybrid method's legs balance exactly, whatever the solver left.
//!
//! The nodes and the elements are the vertices of a graph whose edges are the legs. Any flows that
//! balance at all of them are a flux with a continuous normal part and the right divergence. So each
//! vertex sends its surplus along a spanning tree to a node with a given pressure. The tree takes the
//! legs of least resistance, which keeps the cost in energy small at any contrast.

use std::collections::{BTreeMap, VecDeque};

use rayon::prelude::*;

use crate::second_order::{Circuit, Legs};
use crate::table::{Table, widen};

pub struct SpanningTree<'a> {
    legs: &'a Legs,
    element_count: usize,
    /// The term of each leg.
    term_of: Vec<u32>,
    /// About the energy of a unit flow along a leg of each term.
    resistances: Vec<f64>,
    /// Each vertex that is not given, with its leg toward the root. Parents come before their children.
    branches: Vec<[u32; 2]>,
}

impl<'a> SpanningTree<'a> {
    /// Prim's algorithm. Resistances within a factor of 16 count as equal, and are taken breadth first,
    /// so that paths are short.
    pub fn new(circuit: &Circuit, legs: &'a Legs) -> Self {
        let term_of =
            (0..).zip(legs.starts.rows()).flat_map(|(term, starts)| starts.iter().map(move |_| term)).collect();
        let factor_of = |term: usize| circuit.envelopes.get(&term).map_or(1.0, |envelope| envelope.resistance[0]);
        let resistances =
            (0..legs.starts.len()).into_par_iter().map(|term| resistance(circuit, term) * factor_of(term)).collect();
        let mut tree =
            Self { legs, element_count: circuit.element_count(), term_of, resistances, branches: Vec::new() };
        let ends = (0..legs.count()).flat_map(|leg| tree.ends_of(leg).map(|end| (end, leg as u32)));
        let legs_at = Table::from_pairs(tree.vertex_count(), ends);
        let classes: Vec<i32> =
            tree.resistances.iter().map(|resistance| (resistance.log2() / 4.0).floor() as i32).collect();

        let mut is_reached = legs.is_given.clone();
        is_reached.resize(tree.vertex_count(), false);
        let mut fronts: BTreeMap<i32, VecDeque<[u32; 2]>> = BTreeMap::new();
        let mut newly_reached: Vec<usize> = (0..is_reached.len()).filter(|&vertex| is_reached[vertex]).collect();
        loop {
            for vertex in newly_reached.drain(..) {
                for leg in widen(&legs_at[vertex]) {
                    let [start, end] = tree.ends_of(leg);
                    let other = start + end - vertex;
                    if !is_reached[other] {
                        fronts
                            .entry(classes[tree.term_of[leg] as usize])
                            .or_default()
                            .push_back([other as u32, leg as u32]);
                    }
                }
            }
            let Some([vertex, leg]) = fronts.values_mut().find_map(VecDeque::pop_front) else { break };
            if !std::mem::replace(&mut is_reached[vertex as usize], true) {
                tree.branches.push([vertex, leg]);
                newly_reached.push(vertex as usize);
            }
        }
        tree
    }

    /// Changes the flows so that only nodes with a given pressure have a surplus. `sources` are those of
    /// the cells, if there are any. Returns about the energy of the change.
    pub fn balance(&self, flows: &mut [f64], loads: &[f64], sources: &[f64]) -> f64 {
        let mut surpluses = self.legs.surpluses(loads, flows);
        let inflow_to = |element: usize| flows[self.legs.starts.span(element)].iter().sum::<f64>();
        surpluses
            .extend((0..self.element_count).map(|element| inflow_to(element) + sources.get(element).unwrap_or(&0.0)));
        let mut energy = 0.0;
        for &branch in self.branches.iter().rev() {
            let [vertex, leg] = branch.map(|index| index as usize);
            let [start, end] = self.ends_of(leg);
            let surplus = surpluses[vertex];
            flows[leg] += if vertex == start { surplus } else { -surplus };
            surpluses[start + end - vertex] += surplus;
            energy += surplus * surplus * self.resistances[self.term_of[leg] as usize];
        }
        energy
    }

    /// The nodes come first, and then the elements.
    fn vertex_count(&self) -> usize {
        self.legs.is_given.len() + self.element_count
    }

    #[inline]
    fn ends_of(&self, leg: usize) -> [usize; 2] {
        let element = || self.legs.is_given.len() + self.term_of[leg] as usize;
        [self.legs.start_of(leg), self.legs.end_of(leg).unwrap_or_else(element)]
    }
}

fn resistance(circuit: &Circuit, term: usize) -> f64 {
    if let Some(number) = term.checked_sub(circuit.element_count()) {
        let resistor = &circuit.resistors[number];
        return 1.0 / (resistor.measure * resistor.own);
    }
    // The flux `φ_i (x_i - x_j) / |T|` has about this energy.
    let simplex = circuit.simplex(term);
    let conductivity = simplex.conductivity.trace() / simplex.geometry.dimension as f64;
    0.1 * simplex.geometry.diameter().powi(2) / (simplex.measure * conductivity)
}
