//! The Hybrid Finite Volume scheme (the paper's section 4.2), which extends that of Eymard, Gallouët and
//! Herbin to fractures.
//!
//! **Unknowns.** In the matrix, `u_K` in each cell and `u_s` on each face, with one for each side of a
//! fracture face. In the fractures, one in each face and one on each ridge. Faces must be planar.
//!
//! **Functions** are constant on each cell, face and ridge.
//!
//! **Gradient.** Take a cell `K` of dimension `d` with centre `x_K`. Each of its faces `s` has the
//! barycentre `x_s`, the outward unit normal `n_s`, and the distance `d_s` from its plane to `x_K`. Then
//!
//! ```text
//! G_K   = (1/|K|) Σ_s |s| (u_s - u_K) n_s       by the divergence theorem; exact for a linear u
//! R_s   = u_s - u_K - G_K · (x_s - x_K)         what G_K misses at face s; zero for a linear u
//! G_K,s = G_K + (√d / d_s) R_s n_s              the gradient on the cone from x_K over s
//! ```
//!
//! `G_K` alone is zero for some values that are not constant, and the term in `R_s` gives those an energy.
//! With the factor `√d`, an isotropic cube has two-point fluxes. A fracture face has the same gradient
//! one dimension down, in its own plane, with its ridges for faces.

mod auxiliary;
mod slivers;

use std::cell::RefCell;
use std::sync::Arc;

use super::layout::UnknownRange;
use super::local::GradientTerm;
use super::{Basis, Discretization, Joints, Local, Site, UnknownKind, UnknownLayout};
use crate::geometry::Point;
use crate::index::{Branch, FaceId, FaceSide, FractureFaceId, UnknownId};
use crate::linalg::AuxiliarySpace;
use crate::mesh::submesh::Patch;
use crate::network::Domain;
use crate::problem::Problem;
use crate::system::RowNumbering;
use crate::table::{Table, widen};

pub struct Hfv {
    domain: Arc<Domain>,
    joints: Joints,
    layout: UnknownLayout,
    /// Plain faces, and the first sides of fracture faces.
    faces: UnknownRange<FaceId>,
    second_sides: UnknownRange<FractureFaceId>,
    fracture_faces: UnknownRange<FractureFaceId>,
    /// By joint.
    ridges: UnknownRange<usize>,
}

impl Hfv {
    pub fn new(problem: &Problem) -> Self {
        let domain = problem.domain.clone();
        let joints = Joints::on_ridges(&domain, problem.physics.junctions);
        let fracture_face_count = domain.fracture_faces().len();
        let mut layout = UnknownLayout::with_cells(domain.mesh.cell_count());
        let in_rock = |count: usize| if domain.mesh.has_rock() { count } else { 0 };
        let faces = layout.append(UnknownKind::Face, in_rock(domain.mesh.face_count()));
        let second_sides = layout.append(UnknownKind::Face, in_rock(fracture_face_count));
        let fracture_faces = layout.append(UnknownKind::FractureFace, fracture_face_count);
        let ridges = layout.append(UnknownKind::FractureEdge, joints.count);
        layout.append_wells(problem.physics.wells.len());
        Self { domain, joints, layout, faces, second_sides, fracture_faces, ridges }
    }

    fn trace_unknown(&self, face: FaceId, side: FaceSide) -> UnknownId {
        match self.domain.as_fracture_face(face) {
            Some(fracture_face) if side == FaceSide::Second => self.second_sides.of(fracture_face),
            _ => self.faces.of(face),
        }
    }

    /// `joints` is one of the two tables of [`Joints`].
    fn ridge_unknown(&self, joints: &Table, branch: Branch) -> UnknownId {
        self.ridges.of(joints[branch.face.index()][usize::from(branch.place)] as usize)
    }
}

impl Discretization for Hfv {
    fn layout(&self) -> &UnknownLayout {
        &self.layout
    }

    /// Every node has the same value, so either basis would do; this one has the better rule.
    fn basis(&self) -> Basis {
        Basis::Linear
    }

    fn is_conforming(&self) -> bool {
        false
    }

    fn unknowns(&self, site: Site, out: &mut Vec<UnknownId>) {
        let domain = &*self.domain;
        match site {
            Site::Cell(cell) => {
                out.push(UnknownId::of_cell(cell));
                // Only a fracture face is worth the lookup of the cell's side.
                out.extend(domain.faces_of(cell).map(|face| match domain.as_fracture_face(face) {
                    Some(_) => self.trace_unknown(face, domain.side_of(face, cell)),
                    None => self.faces.of(face),
                }));
            }
            Site::Trace(face, side) => out.push(self.trace_unknown(face, side)),
            Site::Fracture(face) => {
                out.push(self.fracture_faces.of(face));
                out.extend(widen(&self.joints.of_faces[face.index()]).map(|joint| self.ridges.of(joint)));
            }
            Site::Ridge(branch) => out.push(self.ridge_unknown(&self.joints.of_faces, branch)),
            Site::Crossing(branch) => out.push(self.ridge_unknown(&self.joints.crossings, branch)),
        }
    }

    fn reconstruct(&self, site: Site, local: &mut Local) {
        local.start(&self.domain, site);
        self.unknowns(site, &mut local.unknowns);
        // A fracture face's unknown must stand where its traces do: at the barycentre.
        if matches!(site, Site::Fracture(_) | Site::Trace(..)) {
            let (_, barycentre) = local.patch.measure();
            local.patch.nodes[0] = barycentre;
        }
        // The function is constant: every node has the value of the first unknown.
        for _ in 0..local.patch.nodes.len() {
            local.node_places.push([0]);
        }
    }

    /// Writes each `G_K,s` as a sum over the faces `t` of a vector times `u_t - u_K`. With
    /// `g_t = |t| n_t / |K|`, that vector is `g_t + (√d / d_s) (δ_st - g_t · (x_s - x_K)) n_s`.
    fn differentiate(&self, local: &mut Local) {
        thread_local!(static CONES: RefCell<Vec<Cone>> = RefCell::default());
        CONES.with_borrow_mut(|cones| {
            measure_cones(&local.patch, local.unknowns.len() - 1, cones);
            add_cone_gradients(cones, local);
        });
    }

    /// An element keeps half, and each of its facets has half of its cone.
    fn lumps(&self, site: Site, local: &mut Local, out: &mut Vec<(UnknownId, f64)>) {
        self.reconstruct(site, local);
        out.clear();
        out.extend(local.unknowns.iter().map(|&unknown| (unknown, 0.0)));
        for (number, simplex) in local.patch.iter().enumerate() {
            let on_rim = if out.len() > 1 { 1 + local.patch.facets[number] } else { 0 };
            out[0].1 += simplex.measure() / 2.0;
            out[on_rim].1 += simplex.measure() / 2.0;
        }
    }

    fn auxiliary_space(&self, problem: &Problem, rows: &RowNumbering) -> Option<AuxiliarySpace> {
        auxiliary::vertex_space(self, problem, rows)
    }

    fn positions(&self, site: Site, local: &Local) -> Vec<Point> {
        let domain = &*self.domain;
        let centre = std::iter::once(local.centre());
        let midpoint = |branch: Branch| domain.ridge_midpoint(domain.ridge_of(branch));
        match site {
            Site::Cell(cell) => {
                centre.chain(domain.faces_of(cell).map(|face| domain.mesh.face_measure(face.index()).1)).collect()
            }
            Site::Fracture(face) => centre.chain(domain.branches_of(face).map(midpoint)).collect(),
            Site::Trace(..) => centre.collect(),
            Site::Ridge(branch) | Site::Crossing(branch) => vec![midpoint(branch)],
        }
    }
}

/// The cone from the centre `x_K` over one face `s`.
#[derive(Clone, Copy, Default)]
struct Cone {
    /// `|s| d_s / d`.
    volume: f64,
    /// `|s| n_s`.
    area_vector: Point,
    /// The volume times `x_s - x_K`.
    moment: Point,
}

/// Sums each cone from its simplices of the submesh, which all have the centre as their first corner.
#[inline]
fn measure_cones(patch: &Patch, face_count: usize, cones: &mut Vec<Cone>) {
    let dimension = patch.dimension as f64;
    cones.clear();
    cones.resize(face_count, Cone::default());
    for (simplex, &face) in patch.iter().zip(&patch.facets) {
        let (volume, barycentric_gradients) = simplex.gradients();
        let cone = &mut cones[face];
        cone.volume += volume;
        // The centre's barycentric coordinate has the gradient -n_s / d_s.
        cone.area_vector -= barycentric_gradients[0] * (volume * dimension);
        // A simplex's centroid lies d / (d + 1) of the way from the centre to that of its base.
        cone.moment += (simplex.centroid() - patch.nodes[0]) * (volume * (dimension + 1.0) / dimension);
    }
}

#[inline]
fn add_cone_gradients(cones: &[Cone], local: &mut Local) {
    let root_dimension = (local.patch.dimension as f64).sqrt();
    let inverse_cell_volume = 1.0 / cones.iter().map(|cone| cone.volume).sum::<f64>();
    for (s, cone) in cones.iter().enumerate() {
        // x_s - x_K
        let centre_to_face = cone.moment / cone.volume;
        // (√d / d_s) n_s
        let stabilization = cone.area_vector / (cone.volume * root_dimension);
        local.gradient.terms.extend(cones.iter().enumerate().map(|(t, other)| {
            // The factors of u_t - u_K in G_K and in R_s.
            let in_cell_gradient = other.area_vector * inverse_cell_volume;
            let in_remainder = f64::from(t == s) - in_cell_gradient.dot(&centre_to_face);
            GradientTerm { place: t + 1, vector: in_cell_gradient + stabilization * in_remainder }
        }));
        local.gradient.end_piece(cone.volume);
    }
    local.gradient.piece_of_simplex.extend_from_slice(&local.patch.facets);
}
