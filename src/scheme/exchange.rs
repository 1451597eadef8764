//! The exchange between the matrix and a fracture, and between fractures at a resistive crossing.
//!
//! A fracture of aperture `a` and normal permeability `k_n` has the transfer coefficient `T = 2 k_n / a`
//! from each side to its middle. Let `[u]_1` and `[u]_2` be the two traces of the matrix pressure, each
//! less the fracture's pressure. The flux per area into the fracture from side 1 is then
//!
//! ```text
//! q_1 = T / (2ξ - 1) · (ξ [u]_1 + (1 - ξ) [u]_2)
//! ```
//!
//! and likewise from side 2 (the paper's section 2.2.1). With `ξ = 1` each side is a resistance of its
//! own; a smaller `ξ` couples the two. The form gets the integral of `q_1 [v]_1 + q_2 [v]_2` (section 3.2).
//! On one fracture face, with `M` the mass matrix of the scheme's trace, that is the matrix
//!
//! ```text
//! T / (2ξ - 1) · |    ξ M      (1 - ξ) M |
//!                | (1 - ξ) M      ξ M    |
//! ```
//!
//! on the differences between each trace's unknowns and the fracture's (section 4.3). `M` is full for
//! VAG-FE, diagonal for VAG-CV, and the face's area alone for HFV.

use super::{Basis, Local};
use crate::index::{Branch, RidgeId};
use crate::network::Domain;
use crate::problem::{Junctions, Problem};

/// The exchange on a fracture.
#[derive(Clone, Copy)]
pub struct ExchangeLaw {
    /// `T`.
    pub transfer: f64,
    pub xi: f64,
}

impl ExchangeLaw {
    /// `T / (2ξ - 1)`.
    fn coefficient(self) -> f64 {
        self.transfer / (2.0 * self.xi - 1.0)
    }

    /// The flux per area from one side into the fracture, given the jump on that side and on the other.
    pub fn flux(self, own_jump: f64, other_jump: f64) -> f64 {
        self.coefficient() * (self.xi * own_jump + (1.0 - self.xi) * other_jump)
    }

    /// Sets the matrix of one fracture face, from the reconstruction of a trace on it. `mass` is a buffer.
    pub(super) fn matrix(self, trace: &Local, basis: Basis, mass: &mut Vec<f64>, out: &mut Vec<f64>) {
        trace.mass(basis, self.coefficient(), mass);
        two_sided_matrix(mass, self.xi, 1.0 - self.xi, out);
    }
}

/// Sets `out` to two by two copies of a square matrix: times `own` on the diagonal, and times `across` off it.
pub fn two_sided_matrix(one_side: &[f64], own: f64, across: f64, out: &mut Vec<f64>) {
    out.clear();
    for [left, right] in [[own, across], [across, own]] {
        for row in one_side.chunks_exact(one_side.len().isqrt()) {
            out.extend(row.iter().map(|entry| entry * left));
            out.extend(row.iter().map(|entry| entry * right));
        }
    }
}

/// Whether a ridge is a crossing with a resistance, and so with a pressure of its own.
pub fn is_resistive(problem: &Problem, ridge: RidgeId) -> bool {
    problem.physics.junctions == Junctions::Resistive && problem.domain.is_intersection(ridge)
}

/// Flow per length and pressure difference from a branch to the middle of a resistive crossing:
/// `a k / (w / 2)`. Here `a` is the branch's aperture, `w` the mean aperture of the fractures it
/// crosses, and `k` the harmonic mean of its permeability along the flow and theirs across it.
pub fn crossing_conductance(problem: &Problem, branch: Branch) -> f64 {
    let domain = &*problem.domain;
    let branches = domain.branches_at(domain.ridge_of(branch));
    let own = &problem.coefficients.fracture_faces[branch.face.index()];
    let along = domain.conormal(branch);

    let mut crossed_count = 0.0;
    let mut aperture_sum = 0.0;
    let mut resistivity_sum = 1.0 / along.dot(&(own.mobility * along));
    for other in branches.clone().filter(|&other| !is_one_fracture(domain, branch, other)) {
        // A fracture that goes on through the crossing has two branches, and counts once.
        let weight = 1.0 / branches.clone().filter(|&third| is_one_fracture(domain, other, third)).count() as f64;
        let crossed = &problem.coefficients.fracture_faces[other.face.index()];
        crossed_count += weight;
        aperture_sum += weight * crossed.aperture;
        resistivity_sum += weight / crossed.normal_mobility;
    }
    let width = if crossed_count > 0.0 { aperture_sum / crossed_count } else { own.aperture };
    own.aperture * (1.0 + crossed_count) / resistivity_sum / (width / 2.0)
}

/// Whether two branches at a ridge continue each other: exactly, or roughly and under one name.
fn is_one_fracture(domain: &Domain, a: Branch, b: Branch) -> bool {
    let cosine = domain.conormal(a).dot(&domain.conormal(b));
    let fractures = &domain.network.face_fractures;
    let share_name = fractures[a.face.index()] == fractures[b.face.index()];
    a.face == b.face || cosine < -1.0 + 1e-8 || (cosine < -0.9 && share_name)
}
