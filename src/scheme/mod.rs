//! The schemes, as gradient discretizations: unknowns, reconstructions and gradients on one cell or
//! face at a time. The bilinear form and its assembly are written once against that.

pub mod assemble;
mod form;
mod hfv;
mod joints;
mod local;
mod vag;

use std::sync::Arc;

pub use form::{Couplings, Form, Robin, Scratch, Term, crossing_conductance};
pub use joints::Joints;
pub use local::{Basis, Local};

use crate::geometry::{Point, Tensor};
use crate::problem::{Outlet, Problem};

/// A discretization of Brenner, Hennicker, Masson and Samier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Scheme {
    /// Vertex Approximate Gradient with finite-element reconstructions
    #[default]
    VagFe,
    /// Vertex Approximate Gradient with control volumes
    VagCv,
    /// Hybrid Finite Volumes
    Hfv,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: &[Self] = &[Self::VagFe, Self::VagCv, Self::Hfv];

    /// The scheme's unknowns on a problem, and that problem, with its warped faces cut if need be.
    pub(crate) fn discretize(self, problem: &Problem) -> (Problem, Arc<dyn Discretization>) {
        match self {
            Self::VagFe => (problem.clone(), Arc::new(vag::Vag::new(problem, Basis::Linear))),
            Self::VagCv => (problem.clone(), Arc::new(vag::Vag::new(problem, Basis::Dual))),
            Self::Hfv => {
                let planar = problem.with_planar_faces();
                let scheme = Arc::new(hfv::Hfv::new(&planar));
                (planar, scheme)
            }
        }
    }
}

/// The name used in case files and on the command line.
impl std::fmt::Display for Scheme {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::VagFe => "vag-fe",
            Self::VagCv => "vag-cv",
            Self::Hfv => "hfv",
        })
    }
}

/// A piece of the domain on which a discrete function is reconstructed.
#[derive(Clone, Copy, Debug)]
pub enum Site {
    /// The matrix pressure in a cell.
    Cell(usize),
    /// The matrix pressure on a face, from its first or second cell.
    Trace { face: usize, side: usize },
    /// The fracture pressure in a fracture face.
    Fracture(usize),
    /// The fracture pressure on a ridge of a fracture face, from that face.
    Ridge { index: usize, slot: usize },
    /// The pressure in the crossing on that ridge: the ridge's own unless junctions are resistive.
    Crossing { index: usize, slot: usize },
}

impl From<&Outlet<'_>> for Site {
    fn from(outlet: &Outlet) -> Self {
        outlet.ridge.map_or(Self::Trace { face: outlet.face, side: 0 }, |(index, slot)| Self::Ridge { index, slot })
    }
}

/// The paper's gradient discretization.
///
/// Unknowns are numbered cells first, then the other matrix unknowns, then the fractures'. On a
/// fracture face, each trace's unknowns stand where the first ones of the fracture do.
pub trait Discretization: Send + Sync {
    fn unknown_count(&self) -> usize;

    fn first_fracture_unknown(&self) -> usize;

    /// The unknown of the first vertex class, if the classes have unknowns.
    fn first_class_unknown(&self) -> Option<usize>;

    fn basis(&self) -> Basis;

    /// Appends a site's unknowns. Those of a cell or a fracture face start with its own.
    fn unknowns(&self, site: Site, out: &mut Vec<u32>);

    /// Fills in a site's simplices, its unknowns, and how their values give those at the nodes.
    fn reconstruct(&self, site: Site, local: &mut Local);

    /// Adds the gradient to the reconstruction of a cell or a fracture face.
    fn differentiate(&self, local: &mut Local);

    /// The matrix of the integral of `tensor ∇u · ∇v` over a cell or fracture face, in the
    /// differences between its own unknown and each other one.
    fn transmissibility(&self, site: Site, tensor: &Tensor, local: &mut Local, out: &mut Vec<f64>) {
        self.operators(site, local).transmissibility(tensor, out);
    }

    /// The mean gradient over a cell or fracture face.
    fn mean_gradient(&self, site: Site, values: &[f64], local: &mut Local) -> Point {
        self.operators(site, local).mean_gradient(values)
    }

    /// The reconstruction and the gradient.
    fn operators<'a>(&self, site: Site, local: &'a mut Local) -> &'a mut Local {
        self.reconstruct(site, local);
        self.differentiate(local);
        local
    }

    fn unknowns_of(&self, site: Site) -> Vec<u32> {
        let mut unknowns = Vec::new();
        self.unknowns(site, &mut unknowns);
        unknowns
    }
}

#[cfg(test)]
mod tests;
