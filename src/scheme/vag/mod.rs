//! The Vertex Approximate Gradient scheme (the paper's section 4.1).
//!
//! **Unknowns.** In the matrix, one in each cell, one in each vertex class, and one on each side of a
//! fracture face. In the fractures, one in each face and one at each vertex.
//!
//! **Gradient.** The submesh cuts a cell into simplices (cell centre, face centre, edge). Let `Π u` be
//! linear on each of them, with these values at their corners:
//!
//! ```text
//! at the cell's centre               u_K
//! at a vertex                        the unknown of the cell's class there
//! at the centre of a fracture face   the unknown of the cell's side
//! at the centre of another face      the mean of the values at its vertices
//! ```
//!
//! The gradient is `∇ Π u = Σ_corners (Π u(corner) - u_K) ∇λ_corner`, with `λ` the barycentric coordinates.
//! A fracture face has the same gradient one dimension down.
//!
//! **Functions.** VAG-FE takes `Π u` itself. VAG-CV takes each corner's value on that corner's part of the
//! barycentric dual, which lumps the sources and the exchange.

mod auxiliary;

use std::cell::RefCell;
use std::sync::Arc;

use super::layout::UnknownRange;
use super::local::GradientTerm;
use super::{Basis, Discretization, Joints, Local, Site, UnknownKind, UnknownLayout};
use crate::geometry::{Point, Simplex, Tensor};
use crate::index::{Branch, CellId, ClassId, FaceId, FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::linalg::AuxiliarySpace;
use crate::network::Domain;
use crate::problem::Problem;
use crate::system::RowNumbering;
use crate::table::{Table, slot_of, widen};

pub struct Vag {
    domain: Arc<Domain>,
    basis: Basis,
    joints: Joints,
    layout: UnknownLayout,
    classes: UnknownRange<ClassId>,
    /// Two for each fracture face.
    sides: UnknownRange<usize>,
    fracture_faces: UnknownRange<FractureFaceId>,
    /// By joint.
    fracture_vertices: UnknownRange<usize>,
    /// For each cell.
    has_fracture_face: Vec<bool>,
}

impl Vag {
    pub fn new(problem: &Problem, basis: Basis) -> Self {
        let domain = problem.domain.clone();
        let joints = Joints::at_vertices(&domain, problem.physics.junctions);
        let fracture_face_count = domain.fracture_faces().len();
        let mut layout = UnknownLayout::with_cells(domain.mesh.cell_count());
        let classes = layout.append(UnknownKind::Vertex, domain.classes.len());
        let has_rock = domain.mesh.has_rock();
        let sides = layout.append(UnknownKind::Face, if has_rock { 2 * fracture_face_count } else { 0 });
        let fracture_faces = layout.append(UnknownKind::FractureFace, fracture_face_count);
        let fracture_vertices = layout.append(UnknownKind::FractureVertex, joints.count);
        layout.append_wells(problem.physics.wells.len());

        let mut has_fracture_face = vec![false; domain.mesh.cell_count()];
        for face in domain.fracture_faces().filter(|_| has_rock) {
            for side in FaceSide::BOTH {
                has_fracture_face[domain.cell_beside(domain.mesh_face(face), side).index()] = true;
            }
        }
        Self { domain, basis, joints, layout, classes, sides, fracture_faces, fracture_vertices, has_fracture_face }
    }

    /// The unknown at the centre of a face, which only a fracture face has.
    fn side_unknown(&self, face: FaceId, side: FaceSide) -> Option<UnknownId> {
        let fracture_face = self.domain.as_fracture_face(face)?;
        Some(self.sides.of(2 * fracture_face.index() + side.index()))
    }

    /// Appends the unknowns at the ends of a ridge. `joints` is one of the two tables of [`Joints`].
    fn ridge_unknowns(&self, joints: &Table, branch: Branch, out: &mut Vec<UnknownId>) {
        let domain = &*self.domain;
        let corners = &domain.mesh.face_vertices[domain.mesh_face(branch.face).index()];
        for end in domain.ends_of(domain.ridge_of(branch)) {
            let joint = joints[branch.face.index()][slot_of(corners, end.stored())];
            out.push(self.fracture_vertices.of(joint as usize));
        }
    }

    /// Sets the nodes of a cell: its centre, its vertices, and the centres of its faces.
    fn set_cell_nodes(&self, cell: CellId, node_places: &mut Table) {
        let domain = &*self.domain;
        let vertices = &domain.mesh.cell_vertices[cell.index()];
        let mut next_side_place = 1 + vertices.len() as u32;
        for place in 0..next_side_place {
            node_places.push([place]);
        }
        for face in domain.faces_of(cell) {
            if self.has_fracture_face[cell.index()] && domain.as_fracture_face(face).is_some() {
                node_places.push([next_side_place]);
                next_side_place += 1;
            } else {
                node_places.push(domain.vertices_of(face).map(|vertex| 1 + slot_of(vertices, vertex.stored()) as u32));
            }
        }
    }

    /// The cell, if it is a simplex without fracture faces. The scheme is then the linear finite
    /// element plus a bubble that is orthogonal to it, and needs no submesh.
    #[inline(always)]
    fn plain_simplex(&self, site: Site) -> Option<(CellId, Simplex)> {
        match site {
            Site::Cell(cell) if !self.has_fracture_face[cell.index()] => {
                Some((cell, self.domain.mesh.cell_simplex(cell.index())?))
            }
            _ => None,
        }
    }
}

impl Discretization for Vag {
    fn layout(&self) -> &UnknownLayout {
        &self.layout
    }

    fn basis(&self) -> Basis {
        self.basis
    }

    fn is_conforming(&self) -> bool {
        true
    }

    fn unknowns(&self, site: Site, out: &mut Vec<UnknownId>) {
        let domain = &*self.domain;
        match site {
            Site::Cell(cell) => {
                out.push(UnknownId::of_cell(cell));
                out.extend(domain.classes.of_cell(cell).map(|class| self.classes.of(class)));
                if self.has_fracture_face[cell.index()] {
                    for face in domain.faces_of(cell) {
                        out.extend(self.side_unknown(face, domain.side_of(face, cell)));
                    }
                }
            }
            Site::Trace(face, side) => {
                out.extend(self.side_unknown(face, side));
                out.extend(domain.classes_on(face, side).map(|class| self.classes.of(class)));
            }
            Site::Fracture(face) => {
                out.push(self.fracture_faces.of(face));
                out.extend(widen(&self.joints.of_faces[face.index()]).map(|joint| self.fracture_vertices.of(joint)));
            }
            Site::Ridge(branch) => self.ridge_unknowns(&self.joints.of_faces, branch, out),
            Site::Crossing(branch) => self.ridge_unknowns(&self.joints.crossings, branch, out),
        }
    }

    fn reconstruct(&self, site: Site, local: &mut Local) {
        local.start(&self.domain, site);
        self.unknowns(site, &mut local.unknowns);
        let places = 0..local.unknowns.len() as u32;
        match site {
            Site::Cell(cell) => return self.set_cell_nodes(cell, &mut local.node_places),
            // The centre of a plain face has no unknown, and takes the mean of the vertices.
            Site::Trace(face, _) if self.domain.as_fracture_face(face).is_none() => {
                local.node_places.push(places.clone());
            }
            _ => {}
        }
        for place in places {
            local.node_places.push([place]);
        }
    }

    fn differentiate(&self, local: &mut Local) {
        let Local { patch, node_places, gradient, .. } = local;
        for (simplex, corners) in patch.iter().zip(&patch.simplices) {
            let (measure, barycentric_gradients) = simplex.gradients();
            let places_at = |corner: usize| &node_places[corners[corner]];
            // Corner 0 is the centre, which the terms are relative to. At most one other is a mean.
            let outer_corners = 1..simplex.dimension + 1;
            if let Some(mean_corner) = outer_corners.clone().find(|&corner| places_at(corner).len() > 1) {
                let face_places = places_at(mean_corner);
                let first_term = gradient.terms.len();
                let vector = barycentric_gradients[mean_corner] / face_places.len() as f64;
                gradient.terms.extend(widen(face_places).map(|place| GradientTerm { place, vector }));
                // The remaining corners are among that face's vertices, so they have terms already.
                for corner in outer_corners.filter(|&corner| corner != mean_corner) {
                    let term = first_term + slot_of(face_places, places_at(corner)[0]);
                    gradient.terms[term].vector += barycentric_gradients[corner];
                }
            } else {
                for corner in outer_corners {
                    let place = places_at(corner)[0] as usize;
                    gradient.terms.push(GradientTerm { place, vector: barycentric_gradients[corner] });
                }
            }
            gradient.end_piece(measure);
        }
        gradient.piece_of_simplex.extend(0..patch.simplices.len());
    }

    /// Each unknown stands at the node that takes its value alone.
    fn positions(&self, _: Site, local: &Local) -> Vec<Point> {
        let mut positions = vec![Point::zeros(); local.unknowns.len()];
        for (node, places) in local.patch.nodes.iter().zip(local.node_places.rows()) {
            if let &[place] = places {
                positions[place as usize] = local.patch.origin + node;
            }
        }
        positions
    }

    fn class_values<'a>(&self, values: &'a PerUnknown<f64>) -> Option<&'a [f64]> {
        Some(&values.as_slice()[self.classes.span()])
    }

    /// A vertex is held by all the faces of its cell, and in a thin cell far harder by the wide ones.
    fn trace_conductance(&self, cell: CellId, _: FaceId, conductance_to: &dyn Fn(FaceId) -> f64) -> f64 {
        self.domain.faces_of(cell).map(conductance_to).fold(0.0, f64::max)
    }

    fn auxiliary_space(&self, _: &Problem, rows: &RowNumbering) -> Option<AuxiliarySpace> {
        auxiliary::vertex_space(self, rows)
    }

    fn transmissibility(&self, site: Site, tensor: &Tensor, local: &mut Local, out: &mut Vec<f64>) {
        let Some((_, simplex)) = self.plain_simplex(site) else {
            return self.operators(site, local).transmissibility(tensor, out);
        };
        let size = simplex.dimension + 1;
        let (measure, gradients) = simplex.gradients();
        let fluxes = gradients.map(|gradient| tensor * gradient * measure);
        // With S the stiffness matrix of linear functions, the bubble has the energy `size · tr S`, and the
        // amplitude `-Σ (u_i - u_K) / size`. So every entry gains `tr S / size`.
        let bubble = (0..size).map(|k| fluxes[k].dot(&gradients[k])).sum::<f64>() / size as f64;
        out.resize(size * size, 0.0);
        for i in 0..size {
            for j in 0..=i {
                out[i * size + j] = fluxes[i].dot(&gradients[j]) + bubble;
                out[j * size + i] = out[i * size + j];
            }
        }
    }

    fn lumps(&self, site: Site, local: &mut Local, out: &mut Vec<(UnknownId, f64)>) {
        out.clear();
        let Some((cell, simplex)) = self.plain_simplex(site) else {
            self.reconstruct(site, local);
            return local.integrate(Basis::Dual, Basis::Dual.load_rule(local.patch.dimension), |_| 1.0, out);
        };
        let corners = simplex.dimension as f64 + 1.0;
        let own = simplex.measure() / corners;
        out.push((UnknownId::of_cell(cell), own));
        out.extend(
            self.domain.classes.of_cell(cell).map(|class| (self.classes.of(class), own * (1.0 - 1.0 / corners))),
        );
    }

    fn mean_gradient(&self, site: Site, values: &PerUnknown<f64>, local: &mut Local) -> Point {
        let Some((cell, simplex)) = self.plain_simplex(site) else {
            thread_local!(static RISES: RefCell<Vec<f64>> = RefCell::default());
            self.reconstruct(site, local);
            return RISES.with_borrow_mut(|rises| mean_gradient_from_nodes(local, values, rises));
        };
        let centre = values[UnknownId::of_cell(cell)];
        let (_, gradients) = simplex.gradients();
        let rises = self.domain.classes.of_cell(cell).map(|class| values[self.classes.of(class)] - centre);
        rises.zip(gradients).map(|(rise, gradient)| gradient * rise).sum()
    }
}

/// The mean of `∇ Π u`, without the terms of each simplex. `rises` is a buffer for each node's excess
/// over the centre.
fn mean_gradient_from_nodes(local: &Local, values: &PerUnknown<f64>, rises: &mut Vec<f64>) -> Point {
    let centre = local.centre_value(values);
    rises.clear();
    rises.extend((0..local.patch.nodes.len()).map(|node| local.node_value(node, values) - centre));
    let mut volume = 0.0;
    let mut integral = Point::zeros();
    for (simplex, corners) in local.patch.iter().zip(&local.patch.simplices) {
        let (measure, [_, a, b, c]) = simplex.gradients();
        volume += measure;
        integral += (a * rises[corners[1]] + b * rises[corners[2]] + c * rises[corners[3]]) * measure;
    }
    integral / volume
}
