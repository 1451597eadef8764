//! How a method's terms join its nodes.
//!
//! A *term* is an element or a resistor, in that order. It has *legs*, each from a node into the element, or to a node
//! of the resistor's hub.

use super::circuit::{Circuit, Interface};
use super::simplex::Nodal;
use crate::table::{Table, widen};

pub struct Legs {
    /// The node at which each leg of each term starts.
    pub starts: Table,
    /// The node at which each leg of the resistors ends, in the same order.
    ends: Vec<u32>,
    /// By node.
    pub is_given: Vec<bool>,
}

impl Legs {
    pub fn quadratic(circuit: &Circuit) -> Self {
        let of_element = |element: usize| Nodal::from_slice(&circuit.quadratic_nodes[element]);
        Self::new(circuit, &circuit.is_given[0], of_element, |interface| Nodal::from_slice(interface.quadratic_nodes()))
    }

    /// Those of the hybrid method. An element has the nodes of its facets, and a fracture face in rock then its own.
    pub fn hybrid(circuit: &Circuit) -> Self {
        let of_element = |element: usize| {
            let own = circuit.exchange_of(element).map(|index| circuit.of_fractures[index]);
            let interfaces = circuit.facets[element].iter().copied().chain(own);
            interfaces.flat_map(|interface| circuit.interface(interface).hybrid_nodes()).copied().collect()
        };
        Self::new(circuit, &circuit.is_given[1], of_element, |interface| Nodal::from_slice(interface.hybrid_nodes()))
    }

    fn new(
        circuit: &Circuit,
        is_given: &[bool],
        of_element: impl Fn(usize) -> Nodal<u32> + Sync,
        of_interface: impl Fn(&Interface) -> Nodal<u32> + Sync,
    ) -> Self {
        let nodes_of = |interface: u32| of_interface(circuit.interface(interface));
        let starts = Table::build(circuit.element_count() + circuit.resistors.len(), |term, row| {
            match term.checked_sub(circuit.element_count()) {
                None => row.extend(of_element(term)),
                Some(resistor) => row.extend(circuit.resistors[resistor].sides.iter().flat_map(|&side| nodes_of(side))),
            }
        });
        let mut ends = Vec::new();
        for resistor in &circuit.resistors {
            ends.extend(resistor.sides.iter().flat_map(|_| nodes_of(resistor.hub)));
        }
        Self { starts, ends, is_given: is_given.to_vec() }
    }

    pub fn count(&self) -> usize {
        self.starts.items().len()
    }

    #[inline]
    pub fn start_of(&self, leg: usize) -> usize {
        self.starts.items()[leg] as usize
    }

    /// The node at which a leg ends, unless it ends in an element.
    #[inline]
    pub fn end_of(&self, leg: usize) -> Option<usize> {
        (leg + self.ends.len()).checked_sub(self.count()).map(|place| self.ends[place] as usize)
    }

    /// What is left at each node of its load, once the flows along the legs have left or arrived.
    pub fn surpluses(&self, loads: &[f64], flows: &[f64]) -> Vec<f64> {
        let mut surpluses = loads.to_vec();
        for (leg, (start, flow)) in widen(self.starts.items()).zip(flows).enumerate() {
            surpluses[start] -= flow;
            if let Some(end) = self.end_of(leg) {
                surpluses[end] += flow;
            }
        }
        surpluses
    }
}
