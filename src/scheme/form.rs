//! The bilinear form of the gradient scheme (the paper's section 3.2), as a sum of local terms:
//!
//! ```text
//! a(u, v) = Σ_cells            ∫ K_m ∇u_m · ∇v_m
//!         + Σ_fracture faces   ∫ a K_f ∇u_f · ∇v_f
//!         + Σ_fracture faces   ∫ q_1 [v]_1 + q_2 [v]_2                           the exchange
//!         + Σ_branches         ∫ c (u_f - u_crossing) (v_f - v_crossing)         resistive crossings
//!         + Σ_Robin outlets    ∫ c u v
//!         + Σ_connections      C (p_well - Σ w u) (v_well - Σ w v)               wells
//! ```
//!
//! Functions and gradients are the scheme's, and permeabilities are over the viscosity. The last three
//! sums are not in the paper. [`super::exchange`] has the exchange fluxes `q`.

use std::sync::Arc;

use super::well::Connection;
use super::{Basis, Discretization, ExchangeLaw, Local, Site, crossing_conductance, is_resistive};
use crate::index::{Branch, CellId, ElementId, FaceSide, FractureFaceId, UnknownId};
use crate::problem::Problem;
use crate::system::{Couplings, Pair, Terms};

/// One term of the form.
#[derive(Clone, Copy, Debug)]
pub enum Term {
    /// Its pairs run from the cell to each of its other unknowns.
    Cell(CellId),
    /// Likewise in a fracture face.
    Fracture(FractureFaceId),
    /// From the traces on both sides of a fracture face into it, the first side's pairs first.
    Exchange(FractureFaceId),
    /// From one branch to a resistive crossing.
    Crossing(Branch),
    /// An index into [`Form::robins`]. Its pairs end outside.
    Robin(u32),
    /// An index into [`Form::connections`]. Its pairs run from the well to the unknowns of a cell or face.
    Connection(u32),
    /// A well's pair with the outside, which carries nothing. It gives the well a row on every rank.
    Wellhead(u32),
}

impl Term {
    /// Its index into [`Form::robins`], if it is one of those.
    pub fn robin(self) -> Option<usize> {
        match self {
            Self::Robin(number) => Some(number as usize),
            _ => None,
        }
    }
}

impl From<ElementId> for Term {
    fn from(element: ElementId) -> Self {
        match element {
            ElementId::Cell(cell) => Self::Cell(cell),
            ElementId::Fracture(face) => Self::Fracture(face),
        }
    }
}

/// An outflow in proportion to the excess over an outer pressure.
#[derive(Clone)]
pub struct Robin {
    pub site: Site,
    /// Per measure of the site.
    pub conductance: f64,
    /// The named boundary that it counts for. Without one it grounds a floating part, and acts on the
    /// mean of its unknowns alone, so that nothing circulates through it.
    pub boundary: Option<usize>,
}

/// One thread's buffers.
#[derive(Default)]
pub struct Scratch {
    pub local: Local,
    pub couplings: Couplings,
    /// The mass matrix of one trace.
    pub mass: Vec<f64>,
    /// Those of the sites that a term couples, end to end.
    unknowns: Vec<UnknownId>,
}

pub struct Form {
    pub problem: Problem,
    pub scheme: Arc<dyn Discretization>,
    /// This rank's terms.
    pub terms: Vec<Term>,
    pub robins: Vec<Robin>,
    pub connections: Vec<Connection>,
}

impl Form {
    /// From a connection to any other well that `counts`; but no more than the size of the domain.
    pub fn distance_to_next_well(&self, own: &Connection, counts: impl Fn(usize) -> bool) -> f64 {
        let others = self.connections.iter().filter(|other| other.well != own.well && counts(other.well));
        let distances = others.map(|other| (other.position - own.position).norm());
        distances.fold(self.problem.mesh().bounds.longest_side(), f64::min)
    }

    pub fn new(
        problem: Problem,
        scheme: Arc<dyn Discretization>,
        robins: Vec<Robin>,
        connections: Vec<Connection>,
    ) -> Self {
        // Each fracture term follows the cell beside it, so terms that share unknowns stay close together.
        let fracture_terms = fracture_terms_by_cell(&problem);
        let mut terms = Vec::with_capacity(problem.mesh().cell_count() + fracture_terms.len() + robins.len());
        let mut fracture_terms = fracture_terms.into_iter().peekable();
        for cell in problem.domain.own_cells() {
            terms.push(Term::Cell(cell));
            while let Some((_, term)) = fracture_terms.next_if(|&(beside, _)| beside == cell) {
                terms.push(term);
            }
        }
        // Without rock, they are beside no cell.
        terms.extend(fracture_terms.map(|(_, term)| term));
        terms.extend((0..robins.len() as u32).map(Term::Robin));
        terms.extend((0..connections.len() as u32).map(Term::Connection));
        terms.extend((0..problem.physics.wells.len() as u32).map(Term::Wellhead));
        Self { problem, scheme, terms, robins, connections }
    }

    /// Sets a term's pairs, and nothing else.
    pub fn pairs<'a>(&self, term: Term, scratch: &'a mut Scratch) -> &'a [Pair] {
        let unknowns = &mut scratch.unknowns;
        let pairs = &mut scratch.couplings.pairs;
        unknowns.clear();
        pairs.clear();
        match term {
            Term::Cell(cell) => {
                self.scheme.unknowns(Site::Cell(cell), unknowns);
                pairs.extend(pairs_from_first(unknowns));
            }
            Term::Fracture(face) => {
                self.scheme.unknowns(Site::Fracture(face), unknowns);
                pairs.extend(pairs_from_first(unknowns));
            }
            Term::Exchange(face) => {
                for side in FaceSide::BOTH {
                    self.scheme.unknowns(Site::Trace(self.problem.domain.mesh_face(face), side), unknowns);
                }
                let per_side = unknowns.len() / 2;
                self.scheme.unknowns(Site::Fracture(face), unknowns);
                let (traces, fracture) = unknowns.split_at(2 * per_side);
                for trace in traces.chunks(per_side) {
                    pairs.extend(pairs_in_turn(trace, fracture));
                }
            }
            Term::Crossing(branch) => {
                self.scheme.unknowns(Site::Ridge(branch), unknowns);
                self.scheme.unknowns(Site::Crossing(branch), unknowns);
                let (ridge, crossing) = unknowns.split_at(unknowns.len() / 2);
                pairs.extend(pairs_in_turn(ridge, crossing));
            }
            Term::Robin(number) => {
                self.scheme.unknowns(self.robins[number as usize].site, unknowns);
                pairs.extend(unknowns.iter().map(|&unknown| [unknown, UnknownId::NONE]));
            }
            Term::Connection(number) => {
                let Connection { well, weights, .. } = &self.connections[number as usize];
                let well = self.scheme.layout().well(*well);
                pairs.extend(weights.iter().map(|&(node, _)| [well, UnknownId::new(node as usize)]));
            }
            Term::Wellhead(well) => pairs.push([self.scheme.layout().well(well as usize), UnknownId::NONE]),
        }
        pairs
    }

    /// Sets a term's pairs and its matrix.
    pub fn couplings<'a>(&self, term: Term, scratch: &'a mut Scratch) -> &'a mut Couplings {
        self.pairs(term, scratch);
        let Self { problem, scheme, .. } = self;
        let Scratch { local, couplings, mass, .. } = scratch;
        let matrix = &mut couplings.matrix;
        match term {
            Term::Cell(cell) => {
                scheme.transmissibility(Site::Cell(cell), &problem.mobility(cell.index()), local, matrix)
            }
            Term::Fracture(face) => {
                scheme.transmissibility(
                    Site::Fracture(face),
                    &problem.conductivity(ElementId::Fracture(face)),
                    local,
                    matrix,
                );
            }
            Term::Exchange(face) => {
                let transfer = problem.coefficients.fracture_faces[face.index()].transfer();
                let law = ExchangeLaw { transfer, xi: problem.physics.xi };
                // Both traces have the same basis functions, so one mass matrix serves.
                scheme.reconstruct(Site::Trace(problem.domain.mesh_face(face), FaceSide::First), local);
                law.matrix(local, scheme.basis(), mass, matrix);
            }
            Term::Crossing(branch) => {
                scheme.reconstruct(Site::Ridge(branch), local);
                local.mass(Basis::Dual, crossing_conductance(problem, branch), matrix);
            }
            Term::Robin(number) => {
                let robin = &self.robins[number as usize];
                scheme.reconstruct(robin.site, local);
                local.mass(scheme.basis(), robin.conductance, matrix);
                if robin.boundary.is_none() {
                    let mean = matrix.iter().sum::<f64>() / matrix.len() as f64;
                    matrix.fill(mean);
                }
            }
            Term::Connection(number) => {
                let Connection { conductance, weights, .. } = &self.connections[number as usize];
                matrix.clear();
                for (_, weight) in weights {
                    matrix.extend(weights.iter().map(|(_, other)| conductance * (weight * other)));
                }
            }
            Term::Wellhead(_) => *matrix = vec![0.0],
        }
        couplings
    }
}

/// The bulk's own unknowns are eliminated, and the offsets are the pressures outside the Robin conditions.
impl Terms for Form {
    type Scratch = Scratch;

    fn count(&self) -> usize {
        self.terms.len()
    }

    fn pairs<'a>(&self, term: usize, scratch: &'a mut Scratch) -> &'a [Pair] {
        self.pairs(self.terms[term], scratch)
    }

    fn couplings<'a>(&self, term: usize, scratch: &'a mut Scratch) -> &'a mut Couplings {
        self.couplings(self.terms[term], scratch)
    }

    fn has_own_unknown(&self, term: usize) -> bool {
        match self.terms[term] {
            Term::Cell(_) => true,
            Term::Fracture(_) => !self.problem.mesh().has_rock(),
            _ => false,
        }
    }

    fn offset_row(&self, term: usize) -> Option<usize> {
        self.terms[term].robin()
    }
}

/// The terms of the own fracture faces, each with the face's first cell, and in the order of those cells.
fn fracture_terms_by_cell(problem: &Problem) -> Vec<(CellId, Term)> {
    let domain = &problem.domain;
    let mut terms = Vec::new();
    for face in domain.own_fracture_faces() {
        let cell = domain.cell_beside(domain.mesh_face(face), FaceSide::First);
        terms.push((cell, Term::Fracture(face)));
        terms.extend(domain.mesh.has_rock().then_some((cell, Term::Exchange(face))));
        for branch in domain.branches_of(face) {
            if is_resistive(problem, domain.ridge_of(branch)) {
                terms.push((cell, Term::Crossing(branch)));
            }
        }
    }
    terms.sort_by_key(|&(cell, _)| cell);
    terms
}

#[inline]
fn pairs_from_first(unknowns: &[UnknownId]) -> impl Iterator<Item = Pair> + '_ {
    unknowns[1..].iter().map(|&other| [unknowns[0], other])
}

fn pairs_in_turn<'a>(from: &'a [UnknownId], to: &'a [UnknownId]) -> impl Iterator<Item = Pair> + 'a {
    from.iter().zip(to).map(|(&from, &to)| [from, to])
}
