//! The Vertex Approximate Gradient scheme: linear functions on the submesh.
//!
//! The unknowns are the cells, the vertex classes, both sides of each fracture face, the fracture
//! faces and the fracture vertices. A plain face's centre takes the mean of its vertices.

use std::sync::Arc;

use super::{Basis, Discretization, Joints, Local, Site};
use crate::geometry::{Point, Simplex, Tensor};
use crate::network::Domain;
use crate::problem::Problem;
use crate::table::{Table, slot_of, widen};

pub struct Vag {
    domain: Arc<Domain>,
    basis: Basis,
    joints: Joints,
    /// The first unknown of each kind.
    classes: u32,
    sides: u32,
    faces: u32,
    vertices: u32,
    /// Whether each cell has a fracture face.
    is_fractured: Vec<bool>,
}

impl Vag {
    pub fn new(problem: &Problem, basis: Basis) -> Self {
        let domain = problem.domain.clone();
        let (classes, count) = (domain.mesh.cell_count() as u32, domain.network.faces.len() as u32);
        let sides = classes + domain.classes.len() as u32;
        let mut is_fractured = vec![false; domain.mesh.cell_count()];
        let beside = widen(&domain.network.faces).flat_map(|face| domain.mesh.face_cells[face]);
        beside.for_each(|cell| is_fractured[cell as usize] = true);
        let joints = Joints::at_vertices(&domain, problem.physics.junctions);
        Self {
            domain,
            basis,
            joints,
            classes,
            sides,
            faces: sides + 2 * count,
            vertices: sides + 3 * count,
            is_fractured,
        }
    }

    fn side_unknown(&self, face: usize, side: usize) -> Option<u32> {
        self.domain.network.index_of(face).map(|index| self.sides + (2 * index + side) as u32)
    }

    /// The cell, if it is a simplex without fracture faces. The scheme is then the linear finite
    /// element plus a bubble that is orthogonal to it.
    #[inline(always)]
    fn plain_simplex(&self, site: Site) -> Option<(usize, Simplex)> {
        match site {
            Site::Cell(cell) if !self.is_fractured[cell] => Some((cell, self.domain.mesh.cell_simplex(cell)?)),
            _ => None,
        }
    }
}

impl Discretization for Vag {
    fn unknown_count(&self) -> usize {
        self.vertices as usize + self.joints.count
    }

    fn first_fracture_unknown(&self) -> usize {
        self.faces as usize
    }

    fn first_class_unknown(&self) -> Option<usize> {
        Some(self.classes as usize)
    }

    fn basis(&self) -> Basis {
        self.basis
    }

    fn unknowns(&self, site: Site, out: &mut Vec<u32>) {
        let Domain { mesh, network, classes } = &*self.domain;
        let on_ridge = |joints: &Table, index: usize, slot: usize, out: &mut Vec<u32>| {
            let (ends, corners) = (
                network.ridges[network.face_ridges[index][slot] as usize].ends,
                &mesh.face_vertices[network.face(index)],
            );
            out.extend(
                ends[..mesh.dimension - 1].iter().map(|&end| self.vertices + joints[index][slot_of(corners, end)]),
            );
        };
        match site {
            Site::Cell(cell) => {
                out.push(cell as u32);
                out.extend(classes.of_cells[cell].iter().map(|class| self.classes + class));
                if self.is_fractured[cell] {
                    out.extend(
                        widen(&mesh.cell_faces[cell]).filter_map(|f| self.side_unknown(f, mesh.side_of(f, cell))),
                    );
                }
            }
            Site::Trace { face, side } => {
                out.extend(self.side_unknown(face, side));
                out.extend(classes.on_face(mesh, face, side).map(|class| self.classes + class));
            }
            Site::Fracture(index) => {
                out.push(self.faces + index as u32);
                out.extend(self.joints.of_faces[index].iter().map(|joint| self.vertices + joint));
            }
            Site::Ridge { index, slot } => on_ridge(&self.joints.of_faces, index, slot, out),
            Site::Crossing { index, slot } => on_ridge(&self.joints.crossings, index, slot, out),
        }
    }

    fn reconstruct(&self, site: Site, local: &mut Local) {
        let Domain { mesh, network, .. } = &*self.domain;
        local.start(&self.domain, site);
        self.unknowns(site, &mut local.unknowns);
        let Site::Cell(cell) = site else {
            let count = local.unknowns.len() as u32;
            if local.patch.nodes.len() > local.unknowns.len() {
                local.nodes.push(0..count);
            }
            return (0..count).for_each(|place| local.nodes.push([place]));
        };
        let vertices = &mesh.cell_vertices[cell];
        let mut side_place = vertices.len() as u32;
        (0..=side_place).for_each(|place| local.nodes.push([place]));
        for face in widen(&mesh.cell_faces[cell]) {
            if self.is_fractured[cell] && network.index_of(face).is_some() {
                side_place += 1;
                local.nodes.push([side_place]);
            } else {
                local.nodes.push(mesh.face_vertices[face].iter().map(|&vertex| 1 + slot_of(vertices, vertex) as u32));
            }
        }
    }

    fn differentiate(&self, local: &mut Local) {
        let Local { patch, nodes, measures, terms, term_ends, .. } = local;
        for (simplex, corners) in patch.iter().zip(&patch.simplices) {
            let (measure, gradients) = simplex.gradients();
            // At most one corner is a mean, and the others are among its vertices.
            let mean = (1..=simplex.dimension).find(|&k| nodes[corners[k]].len() > 1);
            let start = terms.len();
            if let Some(k) = mean {
                let places = &nodes[corners[k]];
                let share = gradients[k] / places.len() as f64;
                terms.extend(widen(places).map(|place| (place, share)));
            }
            for k in (1..=simplex.dimension).filter(|&k| Some(k) != mean) {
                let place = nodes[corners[k]][0];
                match mean {
                    Some(mean) => terms[start + slot_of(&nodes[corners[mean]], place)].1 += gradients[k],
                    None => terms.push((place as usize, gradients[k])),
                }
            }
            measures.push(measure);
            term_ends.push(terms.len());
        }
    }

    fn transmissibility(&self, site: Site, tensor: &Tensor, local: &mut Local, out: &mut Vec<f64>) {
        let Some((_, simplex)) = self.plain_simplex(site) else {
            return self.operators(site, local).transmissibility(tensor, out);
        };
        let ((measure, gradients), size) = (simplex.gradients(), simplex.dimension + 1);
        let fluxes = gradients.map(|gradient| tensor * gradient * measure);
        // The bubble's energy is `size` times the trace, and each corner has 1 / size of it.
        let bubble = (0..size).map(|k| fluxes[k].dot(&gradients[k])).sum::<f64>() / size as f64;
        out.resize(size * size, 0.0);
        for i in 0..size {
            for j in 0..=i {
                out[i * size + j] = fluxes[i].dot(&gradients[j]) + bubble;
                out[j * size + i] = out[i * size + j];
            }
        }
    }

    fn mean_gradient(&self, site: Site, values: &[f64], local: &mut Local) -> Point {
        let Some((cell, simplex)) = self.plain_simplex(site) else {
            self.reconstruct(site, local);
            return local.mean_linear_gradient(values);
        };
        let rises = widen(&self.domain.classes.of_cells[cell])
            .map(|class| values[self.classes as usize + class] - values[cell]);
        rises.zip(simplex.gradients().1).map(|(rise, gradient)| gradient * rise).sum()
    }
}
