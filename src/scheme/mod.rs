//! The schemes, as gradient discretizations (the paper's section 3.1): unknowns, reconstructions and
//! gradients on one cell or face at a time. The bilinear form is written once against that.

mod exchange;
mod form;
mod hfv;
mod joints;
mod layout;
mod local;
mod vag;
pub mod well;

use std::sync::Arc;

pub use exchange::{ExchangeLaw, crossing_conductance, is_resistive, two_sided_matrix};
pub use form::{Form, Robin, Scratch, Term};
pub use hfv::Hfv;
pub use joints::Joints;
pub use layout::{Continuum, UnknownKind, UnknownLayout};
pub use local::{Basis, Local};

use crate::geometry::{Point, Tensor};
use crate::index::{Branch, CellId, ElementId, FaceId, FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::linalg::AuxiliarySpace;
use crate::network::Domain;
use crate::problem::{Outlet, Problem};
use crate::system::RowNumbering;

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

/// What found a pressure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Scheme(Scheme),
    /// The pair of a refinement.
    SecondOrder,
    /// Another program.
    External,
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Scheme(scheme) => scheme.fmt(f),
            Self::SecondOrder => f.pad("second-order"),
            Self::External => f.pad("external"),
        }
    }
}

/// A piece of the domain on which a discrete function is reconstructed.
#[derive(Clone, Copy, Debug)]
pub enum Site {
    /// The matrix pressure in a cell.
    Cell(CellId),
    /// The matrix pressure on a face, from the cell on one side.
    Trace(FaceId, FaceSide),
    /// The fracture pressure in a fracture face.
    Fracture(FractureFaceId),
    /// The fracture pressure on a ridge, from one fracture face.
    Ridge(Branch),
    /// The pressure in the crossing on that ridge: the ridge's own unless junctions are resistive.
    Crossing(Branch),
}

impl From<ElementId> for Site {
    fn from(element: ElementId) -> Self {
        match element {
            ElementId::Cell(cell) => Self::Cell(cell),
            ElementId::Fracture(face) => Self::Fracture(face),
        }
    }
}

impl From<&Outlet<'_>> for Site {
    fn from(outlet: &Outlet) -> Self {
        match outlet.ridge {
            None => Self::Trace(FaceId::new(outlet.face), FaceSide::First),
            Some((face, place)) => Self::Ridge(Branch { face: FractureFaceId::new(face), place: place as u16 }),
        }
    }
}

/// The paper's gradient discretization: a space of unknowns `X_D`, reconstructions `Π_D` of functions
/// and traces, and gradients `∇_D`.
///
/// On a fracture face, the k-th unknown of each trace stands where the k-th of the fracture does. The
/// exchange term pairs them in that order.
pub trait Discretization: Send + Sync {
    /// How the unknowns are numbered.
    fn layout(&self) -> &UnknownLayout;

    /// How the values at the nodes of the submesh make a function.
    fn basis(&self) -> Basis;

    /// Appends a site's unknowns. Those of a cell or a fracture face start with its own.
    fn unknowns(&self, site: Site, out: &mut Vec<UnknownId>);

    /// Fills in a site's simplices, its unknowns, and how their values give those at the nodes.
    fn reconstruct(&self, site: Site, local: &mut Local);

    /// Adds the gradient to the reconstruction of a cell or a fracture face.
    fn differentiate(&self, local: &mut Local);

    /// Where each unknown of a site stands, given the site's reconstruction.
    fn positions(&self, site: Site, local: &Local) -> Vec<Point>;

    /// Whether neighbouring cells agree on the values at the nodes that they share, so that these make
    /// a function that is continuous away from the fractures.
    fn is_conforming(&self) -> bool;

    /// The value in each vertex class, if the unknowns include them.
    fn class_values<'a>(&self, _values: &'a PerUnknown<f64>) -> Option<&'a [f64]> {
        None
    }

    /// How firmly a cell holds the unknowns of its trace on one face, given the two-point conductance
    /// from its centre to each of its faces.
    fn trace_conductance(&self, _cell: CellId, face: FaceId, conductance_to: &dyn Fn(FaceId) -> f64) -> f64 {
        conductance_to(face)
    }

    /// A space that holds the smooth errors, for meshes on which multigrid would not find it by itself.
    fn auxiliary_space(&self, _problem: &Problem, _rows: &RowNumbering) -> Option<AuxiliarySpace> {
        None
    }

    /// The matrix of the integral of `tensor ∇u · ∇v` over a cell or fracture face, in the
    /// differences between its own unknown and each other one.
    fn transmissibility(&self, site: Site, tensor: &Tensor, local: &mut Local, out: &mut Vec<f64>) {
        self.operators(site, local).transmissibility(tensor, out);
    }

    /// The mean gradient over a cell or fracture face.
    fn mean_gradient(&self, site: Site, values: &PerUnknown<f64>, local: &mut Local) -> Point {
        self.operators(site, local).mean_gradient(values)
    }

    /// Sets each unknown of a site with the part of its measure that is lumped there, in the order of [`Self::unknowns`].
    fn lumps(&self, site: Site, local: &mut Local, out: &mut Vec<(UnknownId, f64)>);

    /// The reconstruction and the gradient.
    fn operators<'a>(&self, site: Site, local: &'a mut Local) -> &'a mut Local {
        self.reconstruct(site, local);
        self.differentiate(local);
        local
    }

    fn unknown_count(&self) -> usize {
        self.layout().len()
    }

    fn unknowns_of(&self, site: Site) -> Vec<UnknownId> {
        let mut unknowns = Vec::new();
        self.unknowns(site, &mut unknowns);
        unknowns
    }
}

/// Sets the unknowns that hold an element's water, each with its part of the measure. An element's own unknown holds none
/// if it is eliminated.
pub fn lump_on_rows(
    domain: &Domain,
    scheme: &dyn Discretization,
    element: ElementId,
    local: &mut Local,
    lumps: &mut Vec<(UnknownId, f64)>,
) {
    scheme.lumps(element.into(), local, lumps);
    if domain.number_of(element) < domain.bulk_count() {
        let (_, own) = lumps.remove(0);
        let factor = 1.0 + own / lumps.iter().map(|(_, part)| part).sum::<f64>();
        lumps.iter_mut().for_each(|(_, part)| *part *= factor);
    }
}

#[cfg(test)]
mod tests;
