//! What connecting a well needs to know of a discretization.

use crate::geometry::{Point, Tensor};
use crate::index::{ElementId, PerUnknown, UnknownId};
use crate::scheme::{Discretization, Local, Site};
use crate::table::widen;

/// The nodes of a cell or a fracture face, with their places and their stiffness matrix by rows.
pub struct HostElement {
    pub nodes: Vec<u32>,
    pub positions: Vec<Point>,
    pub matrix: Vec<f64>,
}

/// A space of functions that are given by their values at nodes.
pub trait NodalSpace: Sync {
    /// A host's element, if it had this conductivity.
    fn element(&self, host: ElementId, conductivity: &Tensor) -> HostElement;

    /// Weights on the nodes of [`Self::element`] that give any linear function's value at a point.
    fn weights_at(&self, host: ElementId, conductivity: &Tensor, point: &Point) -> Vec<(u32, f64)>;

    /// The nodes on a trace, a ridge or a crossing. Those that stand at one place come in the same order.
    fn nodes_on(&self, border: Site) -> Vec<u32>;

    /// The loads on those nodes of some rates that enter at points of a trace or a ridge.
    fn loads_on(&self, border: Site, rates: &[(Point, f64)]) -> Vec<f64>;

    /// As [`Discretization::is_conforming`].
    fn is_conforming(&self) -> bool;

    /// Whether the error of the cells around a well's own is measured, and so need not be calibrated away.
    fn measures_its_error(&self) -> bool {
        false
    }

    /// A number below 2^53 by which all ranks know a node.
    fn key_of(&self, node: u32) -> u64 {
        node.into()
    }
}

/// A scheme's unknowns, with those of the cells eliminated.
pub struct SchemeSpace<'a> {
    pub scheme: &'a dyn Discretization,
    /// For [`NodalSpace::key_of`], in a run across ranks.
    pub keys: Option<PerUnknown<u64>>,
}

impl SchemeSpace<'_> {
    /// The matrix on differences from the host's own unknown, and its row sums. Leaves the host in `local`.
    fn transmissibility(&self, host: ElementId, conductivity: &Tensor, local: &mut Local) -> (Vec<f64>, Vec<f64>) {
        let mut matrix = Vec::new();
        self.scheme.operators(host.into(), local).transmissibility(conductivity, &mut matrix);
        let row_sums = matrix.chunks_exact(local.unknowns.len() - 1).map(|row| row.iter().sum()).collect();
        (matrix, row_sums)
    }
}

impl NodalSpace for SchemeSpace<'_> {
    fn element(&self, host: ElementId, conductivity: &Tensor) -> HostElement {
        let mut local = Local::default();
        let (differences, row_sums) = self.transmissibility(host, conductivity, &mut local);
        let total: f64 = row_sums.iter().sum();
        let mut nodes: Vec<u32> = local.unknowns.iter().map(|unknown| unknown.stored()).collect();
        let mut positions = self.scheme.positions(host.into(), &local);
        let mut matrix = Vec::new();
        let rows = differences.chunks_exact(row_sums.len()).zip(&row_sums);
        if let ElementId::Cell(_) = host {
            // As in `Couplings::condense`.
            nodes.remove(0);
            positions.remove(0);
            for (row, row_sum) in rows {
                matrix.extend(row.iter().zip(&row_sums).map(|(entry, sum)| entry - row_sum * sum / total));
            }
        } else {
            matrix.push(total);
            matrix.extend(row_sums.iter().map(|sum| -sum));
            for (row, row_sum) in rows {
                matrix.push(-row_sum);
                matrix.extend(row);
            }
        }
        HostElement { nodes, positions, matrix }
    }

    /// Those of [`Local::value_at`]. A cell's own unknown hands its weight to the others that it is made of.
    fn weights_at(&self, host: ElementId, conductivity: &Tensor, point: &Point) -> Vec<(u32, f64)> {
        let mut local = Local::default();
        let (_, row_sums) = self.transmissibility(host, conductivity, &mut local);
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
            let total: f64 = row_sums.iter().sum();
            for ((_, weight), row_sum) in weights.iter_mut().zip(&row_sums) {
                *weight += own_weight * row_sum / total;
            }
        }
        weights
    }

    fn nodes_on(&self, border: Site) -> Vec<u32> {
        self.scheme.unknowns_of(border).into_iter().map(UnknownId::stored).collect()
    }

    fn loads_on(&self, border: Site, rates: &[(Point, f64)]) -> Vec<f64> {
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

    fn is_conforming(&self) -> bool {
        self.scheme.is_conforming()
    }

    fn key_of(&self, node: u32) -> u64 {
        self.keys.as_ref().map_or(node.into(), |keys| keys[UnknownId::new(node as usize)])
    }
}
