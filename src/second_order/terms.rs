//! Either method's terms, as the engine takes them.
//!
//! Each term has a symmetric matrix from the pressures or jumps of its legs to the flows along them. Across a stiff
//! resistor, the unknown is a difference of pressures: see [`tie_stiffest_first`].

use rayon::prelude::*;
use smallvec::SmallVec;

use super::circuit::Circuit;
use super::legs::Legs;
use crate::index::UnknownId;
use crate::linalg::{AuxiliarySpace, Tie, tie_stiffest_first};
use crate::problem::Envelope;
use crate::system::{Couplings, Pair, RowNumbering, Terms, Values};
use crate::table::{NONE, Table, chunks, present, widen};

/// The quadratic nodes at corners whose mean a node takes, when the pressure is linear on each element.
pub type VertexMean = SmallVec<[u32; 4]>;

/// What tells the two methods' matrices apart.
pub trait Formulation: Sync {
    /// Sets the start of `row` to one row of an element's matrix.
    fn element_row(&self, element: usize, own: usize, row: &mut [f64; 12]);
    /// An entry of a resistor's matrix on an interface with so many corners, per measure and conductance.
    fn jump_mass(&self, corners: usize, first: usize, second: usize) -> f64;
    /// By how much to scale the coefficient of a term with so many corners, so that its bound is about the narrowest.
    fn scale(&self, envelope: &Envelope, corners: usize) -> f64;
    /// For each node.
    fn vertex_means(&self) -> Vec<VertexMean>;
}

/// Triangles and tetrahedra below these qualities have their rows solved exactly within multigrid.
const POOR_QUALITY: [f64; 2] = [0.2, 0.05];

/// One method's terms on a circuit. Its nodes are the unknowns.
pub struct CircuitTerms<'a> {
    pub circuit: &'a Circuit,
    pub legs: &'a Legs,
    pub method: &'a dyn Formulation,
}

impl Terms for CircuitTerms<'_> {
    type Scratch = Couplings;

    fn count(&self) -> usize {
        self.legs.starts.len()
    }

    fn pairs<'s>(&self, term: usize, couplings: &'s mut Couplings) -> &'s [Pair] {
        let end_of = |leg: usize| self.legs.end_of(leg).map_or(UnknownId::NONE, UnknownId::new);
        couplings.pairs.clear();
        couplings
            .pairs
            .extend(self.legs.starts.span(term).map(|leg| [UnknownId::new(self.legs.start_of(leg)), end_of(leg)]));
        &couplings.pairs
    }

    fn couplings<'s>(&self, term: usize, couplings: &'s mut Couplings) -> &'s mut Couplings {
        let size = self.pairs(term, couplings).len();
        couplings.is_nodal = term < self.circuit.element_count();
        couplings.matrix.clear();
        let mut row = [0.0; 12];
        for own in 0..size {
            self.row(term, own, &mut row);
            couplings.matrix.extend(&row[..size]);
        }
        couplings
    }
}

impl CircuitTerms<'_> {
    /// Sets the start of `row` to one row of a term's matrix.
    fn row(&self, term: usize, own: usize, row: &mut [f64; 12]) {
        self.plain_row(term, own, row);
        if !self.circuit.envelopes.is_empty()
            && let Some(envelope) = self.circuit.envelopes.get(&term)
        {
            let scale = self.method.scale(envelope, self.circuit.corners_of(term));
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
    }

    /// The same with the coefficient that the term has at its centre.
    fn plain_row(&self, term: usize, own: usize, row: &mut [f64; 12]) {
        let circuit = self.circuit;
        let Some(number) = term.checked_sub(circuit.element_count()) else {
            return self.method.element_row(term, own, row);
        };
        let resistor = &circuit.resistors[number];
        let corners = circuit.interface(resistor.hub).corners;
        let size = self.legs.starts[term].len();
        let per_side = size / resistor.sides.len();
        for (other, entry) in row.iter_mut().enumerate().take(size) {
            let conductance = if own / per_side == other / per_side { resistor.own } else { resistor.across };
            *entry = resistor.measure * conductance * self.method.jump_mass(corners, own % per_side, other % per_side);
        }
    }

    /// The flow along each leg.
    pub fn flows(&self, values: &Values) -> Vec<f64> {
        let of_chunk = |couplings: &mut Couplings, terms: std::ops::Range<usize>| -> Vec<f64> {
            terms.flat_map(|term| values.fluxes(self.couplings(term, couplings), &[])).collect()
        };
        chunks(self.count()).map_init(Couplings::default, of_chunk).collect::<Vec<_>>().concat()
    }

    /// Each leg of a resistor is a tie.
    pub fn number_rows(&self) -> RowNumbering {
        let is_given = &self.legs.is_given;
        let mut row = [0.0; 12];
        let mut conductions: Vec<f64> =
            is_given.iter().map(|&is_given| if is_given { f64::INFINITY } else { 0.0 }).collect();
        let mut is_at_resistor = vec![false; is_given.len()];
        let mut ties = Vec::new();
        // Resistors first, so that the nodes at them are known before the elements come.
        for term in (0..self.count()).rev() {
            for (own, leg) in self.legs.starts.span(term).enumerate() {
                let start = self.legs.start_of(leg);
                if let Some(end) = self.legs.end_of(leg) {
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
        let mut bases = vec![NONE; is_given.len()];
        tie_stiffest_first(ties, conductions, &mut bases);
        let bases = UnknownId::each(&bases).collect::<Vec<_>>().into();
        RowNumbering::new(self, bases, |node| !is_given[node.index()])
    }

    /// For each node, the node that stands for it in the space of linear functions; [`NONE`] if that is given.
    pub fn linear_nodes(&self, rows: &RowNumbering) -> Vec<u32> {
        let representative = |root: UnknownId| if self.legs.is_given[root.index()] { NONE } else { root.stored() };
        UnknownId::up_to(self.legs.is_given.len()).map(|node| representative(rows.root(node))).collect()
    }

    /// Multigrid's first coarse space: the continuous functions that are linear on each element. `linear_nodes` are
    /// those of the quadratic method's terms.
    pub fn linear_space(&self, rows: &RowNumbering, linear_nodes: &[u32]) -> AuxiliarySpace {
        let means = self.method.vertex_means();
        let mut numbers = vec![NONE; linear_nodes.len()];
        let mut count = 0;
        let mut sources = Table::default();
        let mut weights = Vec::with_capacity(rows.count());
        for node in rows.unknowns() {
            let mean = &means[node.index()];
            let vertices = widen(mean).filter_map(|vertex| present(linear_nodes[vertex]));
            let mut of_row = VertexMean::new();
            for vertex in vertices.filter(|_| !rows.is_difference(node)) {
                if numbers[vertex] == NONE {
                    numbers[vertex] = count;
                    count += 1;
                }
                of_row.push(numbers[vertex]);
            }
            sources.push(of_row);
            weights.push(1.0 / mean.len() as f64);
        }
        AuxiliarySpace {
            sources,
            weights,
            differences: vec![false; count as usize],
            sliver_rows: self.sliver_rows(rows),
        }
    }

    /// The rows of the pressures in flat elements, the flattest first.
    fn sliver_rows(&self, rows: &RowNumbering) -> Vec<u32> {
        let circuit = self.circuit;
        let rank_of = |element: usize| {
            let simplex = circuit.mesh().simplex_on(&circuit.vertices[element]);
            let poor = POOR_QUALITY.get(simplex.dimension.checked_sub(2)?)?;
            Some((simplex.quality() / poor, element)).filter(|(rank, _)| *rank < 1.0)
        };
        let mut slivers: Vec<(f64, usize)> = (0..circuit.element_count()).into_par_iter().filter_map(rank_of).collect();
        slivers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let nodes = slivers.into_iter().flat_map(|(_, element)| UnknownId::each(&self.legs.starts[element]));
        nodes.filter_map(|node| rows.row_of(rows.root(node))).map(|row| row as u32).collect()
    }
}
