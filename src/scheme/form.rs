//! The bilinear form, as a sum of local terms in differences of unknowns.
//!
//! A term couples some pairs of unknowns: its fluxes, each from a pair's first unknown to its
//! second, are its matrix times the pairs' differences. These are the paper's fluxes (section 4.3).

use std::sync::Arc;

use super::{Basis, Discretization, Local, Site};
use crate::network::RidgeKind;
use crate::problem::{Junctions, Problem};
use crate::table::{NONE, widen};

#[derive(Clone, Copy, Debug)]
pub enum Term {
    Cell(u32),
    Fracture(u32),
    /// Between a fracture face and the matrix on both its sides, the first side's pairs first.
    Exchange(u32),
    /// From one branch to a resistive crossing.
    Crossing {
        index: u32,
        slot: u16,
    },
    /// An index into [`Form::robins`]. Its pairs end outside, at [`NONE`].
    Robin(u32),
}

/// An outflow in proportion to the excess over an outer pressure.
#[derive(Clone)]
pub struct Robin {
    pub site: Site,
    /// Per measure of the site.
    pub conductance: f64,
    /// For each unknown of the site.
    pub pressures: Vec<f64>,
    /// The boundary that it counts for. Without one it grounds a floating part, and acts on the mean
    /// of its unknowns alone, so that nothing circulates through it.
    pub name: Option<usize>,
}

#[derive(Default)]
pub struct Couplings {
    pub pairs: Vec<[u32; 2]>,
    /// Symmetric, with a row for each pair.
    pub matrix: Vec<f64>,
    /// Taken off each pair's difference; empty for zeros.
    pub offsets: Vec<f64>,
    /// An eliminated unknown, whose load goes to the pairs in these `shares`.
    pub eliminated: Option<u32>,
    pub shares: Vec<f64>,
}

impl Couplings {
    /// Eliminates the unknown that all pairs start from. Pairs then run from the others to nowhere.
    #[inline]
    pub fn condense(&mut self) {
        let size = self.pairs.len();
        let mut pulls = std::mem::take(&mut self.shares);
        pulls.clear();
        pulls.extend(self.pulls());
        self.shares = pulls;
        let inverse = 1.0 / self.shares.iter().sum::<f64>();
        for (row, pull) in self.matrix.chunks_exact_mut(size).zip(&self.shares) {
            row.iter_mut().zip(&self.shares).for_each(|(entry, other)| *entry -= pull * other * inverse);
        }
        self.shares.iter_mut().for_each(|share| *share *= inverse);
        self.eliminated = Some(self.pairs[0][0]);
        self.pairs.iter_mut().for_each(|pair| *pair = [pair[1], NONE]);
    }

    /// What each pair carries when the unknown that they all start from rises by one.
    pub fn pulls(&self) -> impl Iterator<Item = f64> + '_ {
        self.matrix.chunks_exact(self.pairs.len()).map(|row| row.iter().sum())
    }

    /// Each pair with its flux, given a pair's difference less an offset.
    pub fn fluxes(&self, difference: impl Fn([u32; 2], f64) -> f64) -> impl Iterator<Item = ([u32; 2], f64)> + '_ {
        let offset = |k: usize| *self.offsets.get(k).unwrap_or(&0.0);
        let differences: Vec<f64> =
            self.pairs.iter().enumerate().map(|(k, &pair)| difference(pair, offset(k))).collect();
        let rows = self.pairs.iter().zip(self.matrix.chunks_exact(self.pairs.len()));
        rows.map(move |(&pair, row)| (pair, row.iter().zip(&differences).map(|(a, b)| a * b).sum()))
    }
}

/// One thread's buffers.
#[derive(Default)]
pub struct Scratch {
    pub local: Local,
    pub couplings: Couplings,
    unknowns: Vec<u32>,
    mass: Vec<f64>,
}

pub struct Form {
    pub problem: Problem,
    pub scheme: Arc<dyn Discretization>,
    /// This rank's terms, in the order of the cells they are at.
    pub terms: Vec<Term>,
    pub robins: Vec<Robin>,
}

impl Form {
    pub fn new(problem: Problem, scheme: Arc<dyn Discretization>, robins: Vec<Robin>) -> Self {
        let (mesh, network) = (problem.mesh(), &problem.domain.network);
        let cell_of = |index: usize| mesh.face_cells[network.face(index)][0];
        let mut others = Vec::new();
        for index in network.own_faces(mesh) {
            let is_crossing = |&(_, ridge): &(usize, usize)| {
                problem.physics.junctions == Junctions::Resistive
                    && network.ridges[ridge].kind == RidgeKind::Intersection
            };
            let crossings = widen(&network.face_ridges[index]).enumerate().filter(is_crossing);
            let crossings = crossings.map(|(slot, _)| Term::Crossing { index: index as u32, slot: slot as u16 });
            let terms = [Term::Fracture(index as u32), Term::Exchange(index as u32)].into_iter().chain(crossings);
            others.extend(terms.map(|term| (cell_of(index), term)));
        }
        others.sort_by_key(|&(cell, _)| cell);
        let mut terms = Vec::with_capacity(mesh.cell_count() + others.len() + robins.len());
        let mut others = others.into_iter().peekable();
        for cell in (0..mesh.cell_count() as u32).filter(|&cell| mesh.owns_cell(cell as usize)) {
            terms.push(Term::Cell(cell));
            terms.extend(std::iter::from_fn(|| others.next_if(|other| other.0 == cell)).map(|other| other.1));
        }
        terms.extend((0..robins.len() as u32).map(Term::Robin));
        Self { problem, scheme, terms, robins }
    }

    /// Sets a term's pairs, and nothing else.
    pub fn pairs<'a>(&self, term: Term, scratch: &'a mut Scratch) -> &'a [[u32; 2]] {
        let (unknowns, pairs) = (&mut scratch.unknowns, &mut scratch.couplings.pairs);
        unknowns.clear();
        pairs.clear();
        let mut list = |site: Site| {
            self.scheme.unknowns(site, unknowns);
            unknowns.len()
        };
        match term {
            Term::Cell(number) | Term::Fracture(number) => {
                list(if let Term::Cell(_) = term {
                    Site::Cell(number as usize)
                } else {
                    Site::Fracture(number as usize)
                });
                pairs.extend(unknowns[1..].iter().map(|&other| [unknowns[0], other]));
            }
            Term::Exchange(index) => {
                let face = self.problem.domain.network.face(index as usize);
                let [count, traces] = [0, 1].map(|side| list(Site::Trace { face, side }));
                list(Site::Fracture(index as usize));
                pairs.extend((0..traces).map(|k| [unknowns[k], unknowns[traces + k % count]]));
            }
            Term::Crossing { index, slot } => {
                let (index, slot) = (index as usize, slot.into());
                let count = list(Site::Ridge { index, slot });
                list(Site::Crossing { index, slot });
                pairs.extend((0..count).map(|k| [unknowns[k], unknowns[count + k]]));
            }
            Term::Robin(number) => {
                list(self.robins[number as usize].site);
                pairs.extend(unknowns.iter().map(|&unknown| [unknown, NONE]));
            }
        }
        pairs
    }

    pub fn couplings<'a>(&self, term: Term, scratch: &'a mut Scratch) -> &'a mut Couplings {
        self.pairs(term, scratch);
        let (Self { problem, scheme, .. }, Scratch { local, couplings, mass, .. }) = (self, scratch);
        couplings.eliminated = None;
        couplings.offsets.clear();
        let matrix = &mut couplings.matrix;
        match term {
            Term::Cell(cell) => {
                scheme.transmissibility(Site::Cell(cell as usize), problem.mobility(cell as usize), local, matrix)
            }
            Term::Fracture(index) => {
                let tensor = problem.fracture_coefficients[index as usize].transmissivity();
                scheme.transmissibility(Site::Fracture(index as usize), &tensor, local, matrix);
            }
            Term::Exchange(index) => {
                let (xi, face) = (problem.physics.xi, problem.domain.network.face(index as usize));
                scheme.reconstruct(Site::Trace { face, side: 0 }, local);
                local.mass(
                    scheme.basis(),
                    problem.fracture_coefficients[index as usize].transfer() / (2.0 * xi - 1.0),
                    mass,
                );
                let count = local.unknowns.len();
                let entry = |i: usize, j: usize| {
                    mass[i % count * count + j % count] * if i / count == j / count { xi } else { 1.0 - xi }
                };
                matrix.clear();
                (0..2 * count).for_each(|i| matrix.extend((0..2 * count).map(|j| entry(i, j))));
            }
            Term::Crossing { index, slot } => {
                let (index, slot) = (index as usize, slot.into());
                scheme.reconstruct(Site::Ridge { index, slot }, local);
                local.mass(Basis::Dual, crossing_conductance(problem, index, slot), matrix);
            }
            Term::Robin(number) => {
                let robin = &self.robins[number as usize];
                scheme.reconstruct(robin.site, local);
                local.mass(scheme.basis(), robin.conductance, matrix);
                if robin.name.is_none() {
                    let mean = matrix.iter().sum::<f64>() / matrix.len() as f64;
                    matrix.fill(mean);
                }
                couplings.offsets.extend(&robin.pressures);
            }
        }
        couplings
    }
}

/// Flow per length and pressure difference from a branch to the middle of a resistive crossing:
/// `a k / (w / 2)`. Here `a` is the branch's aperture, `w` the mean aperture of the fractures it
/// crosses, and `k` the harmonic mean of its permeability along the flow and theirs across it.
pub fn crossing_conductance(problem: &Problem, index: usize, slot: usize) -> f64 {
    let (mesh, network) = (problem.mesh(), &problem.domain.network);
    let ridge = network.face_ridges[index][slot] as usize;
    let direction = |branch: usize| network.conormal(mesh, branch, ridge);
    // Two branches are one fracture if they bear one name or continue each other.
    let is_same = |a: usize, b: usize| {
        let cosine = direction(a).dot(&direction(b));
        a == b || cosine < -1.0 + 1e-8 || cosine < -0.9 && network.face_fractures[a] == network.face_fractures[b]
    };
    let (own, branches) = (&problem.fracture_coefficients[index], widen(&network.ridge_faces[ridge]));
    let (mut crossed, mut width, mut resistivity) =
        (0.0, 0.0, 1.0 / direction(index).dot(&(own.mobility * direction(index))));
    for other in branches.clone().filter(|&other| !is_same(index, other)) {
        let weight = 1.0 / branches.clone().filter(|&third| is_same(other, third)).count() as f64;
        crossed += weight;
        width += weight * problem.fracture_coefficients[other].aperture;
        resistivity += weight / problem.fracture_coefficients[other].normal_mobility;
    }
    let width = if crossed > 0.0 { width / crossed } else { own.aperture };
    own.aperture * (1.0 + crossed) / resistivity / (width / 2.0)
}
