//! The symmetric part of a step: what conducts between the elements, and what each of them holds.
//!
//! Conduction is HFV's, which is exact for linear values on any cells and with any tensor. All the capacity is at the
//! elements' own unknowns, and the facets only pass the flux on. The rock's traces on a fracture face are its own unknown.

use super::tensors::Conductivity;
use super::walls::Walls;
use crate::index::{ElementId, UnknownId};
use crate::problem::Problem;
use crate::scheme::{Discretization, Hfv, Local};
use crate::system::{Couplings, Pair, Terms};

/// A term for each element, and then one for each wall.
pub struct Conduction<'a> {
    pub problem: &'a Problem,
    pub scheme: &'a Hfv,
    pub conductivities: &'a [Conductivity],
    pub walls: &'a Walls,
    /// For each element: its own unknown, what it takes in per time for a unit of that, and whether it is eliminated.
    pub own_unknowns: &'a [UnknownId],
    pub admittances: &'a [f64],
    pub is_eliminated: &'a [bool],
}

#[derive(Default)]
pub struct Scratch {
    local: Local,
    unknowns: Vec<UnknownId>,
    conducted: Vec<f64>,
    couplings: Couplings,
}

impl Terms for Conduction<'_> {
    type Scratch = Scratch;

    fn count(&self) -> usize {
        self.own_unknowns.len() + self.walls.all.len()
    }

    /// An element's last pair ends outside.
    fn pairs<'s>(&self, term: usize, scratch: &'s mut Scratch) -> &'s [Pair] {
        let pairs = &mut scratch.couplings.pairs;
        pairs.clear();
        if let Some(wall) = term.checked_sub(self.own_unknowns.len()).map(|number| &self.walls.all[number]) {
            let ends = || [wall.front, wall.cell].map(|element| self.own_unknowns[element as usize]);
            pairs.extend((wall.beyond_mesh > 0.0).then(ends));
            return pairs;
        }
        scratch.unknowns.clear();
        let domain = &*self.problem.domain;
        if self.conductivities[term].along > 0.0 {
            self.scheme.unknowns(domain.element(term).into(), &mut scratch.unknowns);
        }
        if let ElementId::Cell(cell) = domain.element(term) {
            for (unknown, face) in scratch.unknowns.iter_mut().skip(1).zip(domain.faces_of(cell)) {
                if let Some(fracture) = domain.as_fracture_face(face) {
                    *unknown = self.own_unknowns[domain.number_of(ElementId::Fracture(fracture))];
                }
            }
        }
        let others = scratch.unknowns.iter().skip(1).chain(&[UnknownId::NONE]);
        pairs.extend(others.map(|&other| [self.own_unknowns[term], other]));
        pairs
    }

    fn couplings<'s>(&self, term: usize, scratch: &'s mut Scratch) -> &'s mut Couplings {
        let size = self.pairs(term, scratch).len();
        let Scratch { local, conducted, couplings, .. } = scratch;
        couplings.matrix.clear();
        if let Some(number) = term.checked_sub(self.own_unknowns.len()) {
            couplings.matrix.resize(size, self.walls.all[number].beyond_mesh);
            return couplings;
        }
        if size > 1 {
            let element = self.problem.domain.element(term);
            let tensor = self.conductivities[term].tensor() * self.problem.thickness(element);
            self.scheme.transmissibility(element.into(), &tensor, local, conducted);
            for row in conducted.chunks_exact(size - 1) {
                couplings.matrix.extend(row.iter().chain(&[0.0]));
            }
        }
        couplings.matrix.resize(size * size - 1, 0.0);
        couplings.matrix.push(self.admittances[term]);
        couplings
    }

    fn has_own_unknown(&self, term: usize) -> bool {
        self.is_eliminated.get(term) == Some(&true)
    }
}
