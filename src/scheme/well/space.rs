//! What connecting a well needs to know of a discretization.

use crate::geometry::{Point, Tensor};
use crate::index::{ElementId, PerUnknown, UnknownId};
use crate::scheme::{Discretization, Local, Site};
use crate::system::Couplings;
use crate::table::widen;

/// The nodes of a cell or a fracture face, with their places and their stiffness matrix by rows.
pub struct HostElement {
    pub nodes: Vec<u32>,
    pub positions: Vec<Point>,
    pub matrix: Vec<f64>,
}

/// A scheme's unknowns, with those of the cells eliminated.
pub struct SchemeSpace<'a> {
    pub scheme: &'a dyn Discretization,
    /// For [`Self::key_of`], in a run across ranks.
    pub keys: Option<PerUnknown<u64>>,
}

impl SchemeSpace<'_> {
    /// The host's term, if it had this conductivity. Leaves the host in `local`.
    fn couplings(&self, host: ElementId, conductivity: &Tensor, local: &mut Local) -> Couplings {
        let mut couplings = Couplings::default();
        self.scheme.operators(host.into(), local).transmissibility(conductivity, &mut couplings.matrix);
        couplings.pairs.extend(local.unknowns[1..].iter().map(|&other| [local.unknowns[0], other]));
        couplings
    }

    /// A host's element, if it had this conductivity.
    pub fn element(&self, host: ElementId, conductivity: &Tensor) -> HostElement {
        let mut local = Local::default();
        let mut couplings = self.couplings(host, conductivity, &mut local);
        let mut nodes: Vec<u32> = local.unknowns.iter().map(|unknown| unknown.stored()).collect();
        let mut positions = self.scheme.positions(host.into(), &local);
        if let ElementId::Cell(_) = host {
            nodes.remove(0);
            positions.remove(0);
            couplings.condense();
            return HostElement { nodes, positions, matrix: couplings.matrix };
        }
        let mut matrix = vec![couplings.row_sums().sum()];
        matrix.extend(couplings.row_sums().map(|sum| -sum));
        for (pair, row_sum) in couplings.row_sums().enumerate() {
            matrix.push(-row_sum);
            matrix.extend(couplings.row(pair));
        }
        HostElement { nodes, positions, matrix }
    }

    /// Those of [`Local::value_at`]. A cell's own unknown hands its weight to the others that it is made of.
    /// Weights on the nodes of [`Self::element`] that give any linear function's value at a point.
    pub fn weights_at(&self, host: ElementId, conductivity: &Tensor, point: &Point) -> Vec<(u32, f64)> {
        let mut local = Local::default();
        let mut couplings = self.couplings(host, conductivity, &mut local);
        let mut weights: Vec<(u32, f64)> = local.unknowns.iter().map(|unknown| (unknown.stored(), 0.0)).collect();
        let offset = point - local.patch.origin - local.patch.nodes[0];
        let mut own_weight = 1.0;
        for term in local.gradient_terms(local.patch.locate(point).0) {
            weights[term.place].1 += term.vector.dot(&offset);
            own_weight -= term.vector.dot(&offset);
        }
        weights[0].1 = own_weight;
        if let ElementId::Cell(_) = host {
            weights.remove(0);
            couplings.condense();
            for ((_, weight), share) in weights.iter_mut().zip(&couplings.load_shares) {
                *weight += own_weight * share;
            }
        }
        weights
    }

    /// The nodes on a trace, a ridge or a crossing. Those that stand at one place come in the same order.
    pub fn nodes_on(&self, border: Site) -> Vec<u32> {
        self.scheme.unknowns_of(border).into_iter().map(UnknownId::stored).collect()
    }

    /// The loads on those nodes of some rates that enter at points of a trace or a ridge.
    pub fn loads_on(&self, border: Site, rates: &[(Point, f64)]) -> Vec<f64> {
        let mut local = Local::default();
        self.scheme.reconstruct(border, &mut local);
        let mut loads = vec![0.0; local.unknowns.len()];
        for (point, rate) in rates {
            let (simplex, _) = local.patch.locate(point);
            let weights = local.patch.simplex(simplex).barycentric(&(point - local.patch.origin));
            for (&node, weight) in local.patch.simplices[simplex].iter().zip(weights) {
                let places = &local.node_places[node];
                for place in widen(places) {
                    loads[place] += rate * weight / places.len() as f64;
                }
            }
        }
        loads
    }

    /// As [`Discretization::is_conforming`].
    pub fn is_conforming(&self) -> bool {
        self.scheme.is_conforming()
    }

    /// A number below 2^53 by which all ranks know a node.
    pub fn key_of(&self, node: u32) -> u64 {
        self.keys.as_ref().map_or(node.into(), |keys| keys[UnknownId::new(node as usize)])
    }
}
