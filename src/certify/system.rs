//! Assembles and solves either method's system.
//!
//! A *term* is an element, a resistor or a well's connection. It has *legs*, each from a node into the element,
//! or to the node of the hub or the well, and a symmetric matrix from their pressures or jumps to the flows along them.
//!
//! Across a stiff resistor, the unknown is a difference of pressures: see [`tie_stiffest_first`].

use rayon::prelude::*;
use smallvec::SmallVec;

use super::circuit::{Circuit, Interface};
use super::element::{Nodal, dot};
use crate::error::{Error, Result};
use crate::linalg::{self, AuxiliarySpace, Hints, Inverse, Matrix, Solver, Tie, root_of, tie_stiffest_first};
use crate::progress::Observer;
use crate::scheme::well::Connection;
use crate::table::{NONE, Table, chunks, present, widen};

/// The quadratic nodes at corners whose mean a node takes, when the pressure is linear on each element.
pub type VertexMean = SmallVec<[u32; 4]>;

/// What tells the two methods apart.
pub trait Formulation: Sync {
    fn circuit(&self) -> &Circuit;
    fn node_count(&self) -> usize;
    fn element_nodes(&self, element: usize) -> Nodal<u32>;
    fn interface_nodes(&self, interface: &Interface) -> Nodal<u32>;
    /// Sets the start of `row` to one row of an element's matrix.
    fn element_row(&self, element: usize, own: usize, row: &mut [f64; 12]);
    /// An entry of a resistor's matrix on an interface with so many corners, per measure and conductance.
    fn jump_mass(&self, corners: usize, first: usize, second: usize) -> f64;
    /// For each node.
    fn vertex_means(&self) -> Vec<VertexMean>;
    /// The nodes whose pressure is given, other than by a boundary.
    fn held_nodes(&self) -> Vec<usize>;
    /// Those of the wells, if the wells have nodes.
    fn connections(&self) -> &[Connection] {
        &[]
    }
}

/// Up to this many rows, in 2D and in 3D, a factorization is as quick as multigrid.
const DIRECT_ROWS: [usize; 2] = [30_000, 4_000];
/// Up to this many, it is tried if multigrid fails.
const RESCUE_ROWS: usize = 400_000;
/// Triangles and tetrahedra below these qualities have their rows solved exactly within multigrid.
const POOR_QUALITY: [f64; 2] = [0.2, 0.05];

/// One method's terms on a circuit.
pub struct TermSet<'a> {
    pub method: &'a dyn Formulation,
    /// The node at which each leg of each term starts.
    pub starts: Table,
    /// The node at which each leg of the resistors and connections ends, in the same order.
    ends: Vec<u32>,
    pub is_given: Vec<bool>,
    /// The node from which each node's unknown is a difference; [`NONE`] if it is a pressure.
    bases: Vec<u32>,
}

impl<'a> TermSet<'a> {
    pub fn new(method: &'a dyn Formulation) -> Self {
        let circuit = method.circuit();
        let nodes_of = |interface: u32| method.interface_nodes(circuit.interface(interface));
        let mut starts = Table::build(circuit.element_count() + circuit.resistors.len(), |term, row| {
            match term.checked_sub(circuit.element_count()) {
                None => row.extend(method.element_nodes(term)),
                Some(resistor) => row.extend(circuit.resistors[resistor].sides.iter().flat_map(|&side| nodes_of(side))),
            }
        });
        let mut ends = Vec::new();
        for resistor in &circuit.resistors {
            ends.extend(resistor.sides.iter().flat_map(|_| nodes_of(resistor.hub)));
        }
        for Connection { well, weights, .. } in method.connections() {
            starts.push(weights.iter().map(|&(node, _)| node));
            ends.extend(std::iter::repeat_n(circuit.well_node(*well) as u32, weights.len()));
        }
        let mut is_given = vec![false; method.node_count()];
        for node in method.held_nodes() {
            is_given[node] = true;
        }
        for node in circuit.ports.iter().filter_map(|port| port.given_on).flat_map(nodes_of) {
            is_given[node as usize] = true;
        }
        let mut terms = Self { method, starts, ends, is_given, bases: Vec::new() };
        terms.bases = terms.choose_bases();
        terms
    }

    pub fn count(&self) -> usize {
        self.starts.len()
    }

    pub fn leg_count(&self) -> usize {
        self.starts.items().len()
    }

    /// The node at which a leg ends, unless it ends in an element.
    #[inline]
    pub fn end_of(&self, leg: usize) -> Option<usize> {
        (leg + self.ends.len()).checked_sub(self.leg_count()).map(|place| self.ends[place] as usize)
    }

    /// Sets the start of `row` to one row of a term's matrix.
    fn row(&self, term: usize, own: usize, row: &mut [f64; 12]) {
        let circuit = self.method.circuit();
        let Some(number) = term.checked_sub(circuit.element_count()) else {
            return self.method.element_row(term, own, row);
        };
        let Some(resistor) = circuit.resistors.get(number) else {
            let Connection { conductance, weights, .. } = &self.method.connections()[number - circuit.resistors.len()];
            for (entry, (_, weight)) in row.iter_mut().zip(weights) {
                *entry = conductance * (weight * weights[own].1);
            }
            return;
        };
        let corners = circuit.interface(resistor.hub).corners;
        let per_side = self.starts[term].len() / resistor.sides.len();
        for (other, entry) in row.iter_mut().enumerate().take(self.starts[term].len()) {
            let conductance = if own / per_side == other / per_side { resistor.own } else { resistor.across };
            *entry = resistor.measure * conductance * self.method.jump_mass(corners, own % per_side, other % per_side);
        }
    }

    /// The pressure differences that drive a term: jumps, or in an element differences from its first node.
    fn drops(&self, term: usize, values: &[f64]) -> Nodal<f64> {
        let starts = &self.starts[term];
        let drop =
            |(leg, start): (usize, usize)| values[start] - values[self.end_of(leg).unwrap_or(starts[0] as usize)];
        self.starts.span(term).zip(widen(starts)).map(drop).collect()
    }

    /// The flow along each leg, and the energy of the pressures.
    pub fn flows(&self, values: &[f64]) -> (Vec<f64>, f64) {
        let of_chunk = |terms: std::ops::Range<usize>| {
            let mut flows = Vec::with_capacity(12 * terms.len());
            let mut energy = 0.0;
            let mut row = [0.0; 12];
            for term in terms {
                let drops = self.drops(term, values);
                for (own, drop) in drops.iter().enumerate() {
                    self.row(term, own, &mut row);
                    let flow = dot(&row, &drops);
                    energy += flow * drop;
                    flows.push(flow);
                }
                // Rounding must not make an element leak.
                if term < self.method.circuit().element_count() {
                    let first = flows.len() - drops.len();
                    flows[first] = -flows[first + 1..].iter().sum::<f64>();
                }
            }
            (flows, energy)
        };
        let (flows, energies): (Vec<Vec<f64>>, Vec<f64>) = chunks(self.count()).map(of_chunk).unzip();
        (flows.concat(), energies.iter().sum())
    }

    /// What is left at each node of its load, once the flows have left or arrived.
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

    /// A node, its base, that one's base, and so on.
    pub fn chain(&self, node: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        std::iter::successors(Some(node), |&node| present(self.bases[node]))
    }

    pub fn root(&self, node: usize) -> usize {
        root_of(node, &self.bases)
    }

    /// Each leg of a resistor is a tie.
    fn choose_bases(&self) -> Vec<u32> {
        let mut row = [0.0; 12];
        let mut conductions: Vec<f64> =
            self.is_given.iter().map(|&is_given| if is_given { f64::INFINITY } else { 0.0 }).collect();
        let mut is_at_resistor = vec![false; self.is_given.len()];
        let mut ties = Vec::new();
        // Resistors first, so that the nodes at them are known before the elements come.
        for term in (0..self.count() - self.method.connections().len()).rev() {
            for (own, leg) in self.starts.span(term).enumerate() {
                let start = self.starts.items()[leg] as usize;
                if let Some(end) = self.end_of(leg) {
                    self.row(term, own, &mut row);
                    ties.push(Tie { stiffness: row[own], ends: [start, end] });
                    is_at_resistor[start] = true;
                    is_at_resistor[end] = true;
                } else if is_at_resistor[start] {
                    self.row(term, own, &mut row);
                    conductions[start] += row[own];
                }
            }
        }
        let mut bases = vec![NONE; self.is_given.len()];
        tie_stiffest_first(ties, conductions, &mut bases);
        bases
    }

    /// For each node, the node that stands for it in the space of linear functions; [`NONE`] if that is given.
    pub fn linear_space(&self) -> Vec<u32> {
        let representative = |root: usize| if self.is_given[root] { NONE } else { root as u32 };
        (0..self.is_given.len()).map(|node| representative(self.root(node))).collect()
    }
}

/// The matrix of some terms, on the unknowns of the nodes whose pressure is not given.
pub struct System<'a> {
    terms: &'a TermSet<'a>,
    row_of: Vec<u32>,
    matrix: Matrix,
}

/// A row with a sign in its lowest bit.
type SignedRow = u32;

impl<'a> System<'a> {
    pub fn new(terms: &'a TermSet<'a>) -> Self {
        let mut row_of = vec![NONE; terms.is_given.len()];
        let mut row_count = 0;
        for node in (0..row_of.len()).filter(|&node| !terms.is_given[node]) {
            row_of[node] = row_count as u32;
            row_count += 1;
        }
        let rows_of_legs = Table::build(terms.leg_count(), |leg, rows| expand(terms, &row_of, leg, rows));
        let legs = (0..terms.leg_count()).flat_map(|leg| rows_of_legs[leg].iter().map(move |&row| (leg as u32, row)));
        let legs_of_rows = Table::from_pairs(row_count, legs.map(|(leg, row)| (row as usize / 2, 2 * leg + row % 2)));
        let term_of_legs: Vec<u32> =
            (0..).zip(terms.starts.rows()).flat_map(|(term, legs)| legs.iter().map(move |_| term)).collect();
        let matrix = Matrix::from_rows(row_count, row_count, |row, out| {
            let mut entries = [0.0; 12];
            for &signed_leg in &legs_of_rows[row] {
                let leg = signed_leg as usize / 2;
                let term = term_of_legs[leg] as usize;
                let span = terms.starts.span(term);
                terms.row(term, leg - span.start, &mut entries);
                for (other, &entry) in span.zip(&entries).filter(|(_, entry)| **entry != 0.0) {
                    for &column in &rows_of_legs[other] {
                        out.add(column / 2, if (column ^ signed_leg) % 2 == 0 { entry } else { -entry });
                    }
                }
            }
        });
        Self { terms, row_of, matrix }
    }

    pub fn row_count(&self) -> usize {
        self.matrix.rows()
    }

    /// `linear_space` is that of the quadratic method's terms.
    pub fn solver(&self, linear_space: &[u32]) -> Result<Corrector<'_>> {
        let is_small = self.row_count() <= DIRECT_ROWS[self.terms.method.circuit().mesh().dimension - 2];
        let inverse = match is_small {
            true => linalg::invert(&self.matrix, Solver::Direct, Hints::default())?,
            false => linalg::invert(&self.matrix, Solver::Amg, self.hints(linear_space))?,
        };
        Ok(Corrector { system: self, inverse })
    }

    /// Multigrid's first coarse space is that of the continuous functions that are linear on each element.
    fn hints(&self, linear_space: &[u32]) -> Hints {
        let mut numbers = vec![NONE; linear_space.len()];
        let mut count = 0;
        let mut differences = Vec::with_capacity(self.row_count());
        let mut sources = Table::default();
        let mut weights = Vec::with_capacity(self.row_count());
        for (node, mean) in self.terms.method.vertex_means().into_iter().enumerate() {
            if self.row_of[node] == NONE {
                continue;
            }
            let is_difference = self.terms.bases[node] != NONE;
            let mut of_row = VertexMean::new();
            for vertex in widen(&mean).filter_map(|vertex| present(linear_space[vertex])).filter(|_| !is_difference) {
                if numbers[vertex] == NONE {
                    numbers[vertex] = count;
                    count += 1;
                }
                of_row.push(numbers[vertex]);
            }
            differences.push(is_difference);
            sources.push(of_row);
            weights.push(1.0 / mean.len() as f64);
        }
        let space = AuxiliarySpace {
            sources,
            weights,
            differences: vec![false; count as usize],
            sliver_rows: self.sliver_rows(),
        };
        Hints { differences, auxiliary_space: Some(space) }
    }

    /// The rows of the pressures in flat elements, the flattest first.
    fn sliver_rows(&self) -> Vec<u32> {
        let circuit = self.terms.method.circuit();
        let rank_of = |element: usize| {
            let simplex = circuit.mesh().simplex_on(&circuit.vertices[element]);
            let poor = POOR_QUALITY.get(simplex.dimension.checked_sub(2)?)?;
            Some((simplex.quality() / poor, element)).filter(|(rank, _)| *rank < 1.0)
        };
        let mut slivers: Vec<(f64, usize)> = (0..circuit.element_count()).into_par_iter().filter_map(rank_of).collect();
        slivers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let nodes = slivers.into_iter().flat_map(|(_, element)| widen(&self.terms.starts[element]));
        nodes.map(|node| self.row_of[self.terms.root(node)]).filter(|&row| row != NONE).collect()
    }
}

/// Appends the rows whose unknowns add up to a leg's pressure or jump. What both its ends share cancels.
fn expand(terms: &TermSet, row_of: &[u32], leg: usize, rows: &mut Vec<SignedRow>) {
    let from = terms.chain(terms.starts.items()[leg] as usize);
    let to = terms.end_of(leg).into_iter().flat_map(|end| terms.chain(end));
    let added = from.clone().filter(|&node| !to.clone().any(|other| other == node)).map(|node| (node, 0));
    let subtracted = to.clone().filter(|&node| !from.clone().any(|other| other == node)).map(|node| (node, 1));
    for (node, sign) in added.chain(subtracted) {
        rows.extend(present(row_of[node]).map(|row| 2 * row as u32 + sign));
    }
}

/// A system with its solver.
pub struct Corrector<'a> {
    system: &'a System<'a>,
    inverse: Box<dyn Inverse + 'a>,
}

impl Corrector<'_> {
    /// The change of each node's pressure that takes the surpluses away, to a relative tolerance; and the iterations.
    pub fn correction(
        &mut self,
        surpluses: &[f64],
        tolerance: f64,
        observer: &dyn Observer,
    ) -> Result<(Vec<f64>, usize)> {
        let System { terms, row_of, matrix } = self.system;
        let rows_of = |node: usize| terms.chain(node).filter_map(|link| present(row_of[link]));
        let mut right_side = vec![0.0; matrix.rows()];
        for (node, surplus) in surpluses.iter().enumerate() {
            for row in rows_of(node) {
                right_side[row] += surplus;
            }
        }
        let (steps, iterations) = match self.inverse.solve(&right_side, tolerance, observer) {
            Err(Error::NoConvergence(_)) if self.inverse.solver() == Solver::Amg && matrix.rows() <= RESCUE_ROWS => {
                self.inverse = linalg::invert(matrix, Solver::Direct, Hints::default())?;
                self.inverse.solve(&right_side, tolerance, observer)?
            }
            outcome => outcome?,
        };
        let change_at = |node: usize| rows_of(node).map(|row| steps[row]).sum();
        Ok(((0..surpluses.len()).into_par_iter().map(change_at).collect(), iterations))
    }
}
