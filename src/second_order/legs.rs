//! How a method's terms join its nodes.
//!
//! A *term* is an element, a resistor or a well's connection, in that order. It has *legs*, each from a node into the
//! element, or to the node of the hub or the well.

use super::circuit::{Circuit, Interface};
use super::simplex::Nodal;
use crate::scheme::well::Connection;
use crate::table::{Table, widen};

pub struct Legs {
    /// The node at which each leg of each term starts.
    pub starts: Table,
    /// The node at which each leg of the resistors and connections ends, in the same order.
    ends: Vec<u32>,
    /// By node.
    pub is_given: Vec<bool>,
}

impl Legs {
    /// Those of the quadratic method, which has a node for each well.
    pub fn quadratic(circuit: &Circuit) -> Self {
        let of_element = |element: usize| Nodal::from_slice(&circuit.quadratic_nodes[element]);
        let of_interface = |interface: &Interface| Nodal::from_slice(interface.quadratic_nodes());
        let mut legs = Self::new(circuit, circuit.quadratic_count, of_element, of_interface);
        for Connection { well, weights, .. } in &circuit.connections {
            legs.starts.push(weights.iter().map(|&(node, _)| node));
            legs.ends.extend(std::iter::repeat_n(circuit.well_node(*well) as u32, weights.len()));
        }
        for (number, well) in circuit.problem.physics.wells.iter().enumerate() {
            legs.is_given[circuit.well_node(number)] = !well.has_given_rate();
        }
        legs
    }

    /// Those of the hybrid method. An element has the nodes of its facets, and a fracture face then its own.
    pub fn hybrid(circuit: &Circuit) -> Self {
        let of_element = |element: usize| {
            let own = circuit.fracture_of(element).map(|index| circuit.of_fractures[index]);
            let interfaces = circuit.facets[element].iter().copied().chain(own);
            interfaces.flat_map(|interface| circuit.interface(interface).hybrid_nodes()).collect()
        };
        let mut legs =
            Self::new(circuit, circuit.hybrid_count, of_element, |interface| interface.hybrid_nodes().collect());
        for &node in &circuit.pinned_nodes {
            legs.is_given[node] = true;
        }
        legs
    }

    fn new(
        circuit: &Circuit,
        node_count: usize,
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
        let mut is_given = vec![false; node_count];
        for node in circuit.ports.iter().filter_map(|port| port.given_on).flat_map(nodes_of) {
            is_given[node as usize] = true;
        }
        Self { starts, ends, is_given }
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
