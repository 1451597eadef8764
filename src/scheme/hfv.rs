//! The Hybrid Finite Volume scheme: constant functions, and a gradient on the cone over each face.
//!
//! The unknowns are the cells, the faces (both sides of a fracture face), the fracture faces and
//! their ridges. Faces must be planar.

use std::sync::Arc;

use super::{Basis, Discretization, Joints, Local, Site};
use crate::geometry::Point;
use crate::network::Domain;
use crate::problem::Problem;
use crate::table::widen;

pub struct Hfv {
    domain: Arc<Domain>,
    joints: Joints,
    /// The first unknown of each kind.
    faces: u32,
    second_sides: u32,
    fracture_faces: u32,
    ridges: u32,
}

impl Hfv {
    pub fn new(problem: &Problem) -> Self {
        let domain = problem.domain.clone();
        let (faces, count) = (domain.mesh.cell_count() as u32, domain.network.faces.len() as u32);
        let second_sides = faces + domain.mesh.face_count() as u32;
        let joints = Joints::on_ridges(&domain, problem.physics.junctions);
        Self {
            domain,
            joints,
            faces,
            second_sides,
            fracture_faces: second_sides + count,
            ridges: second_sides + 2 * count,
        }
    }

    #[inline]
    fn face_unknown(&self, face: usize, side: impl FnOnce() -> usize) -> u32 {
        match self.domain.network.index_of(face) {
            Some(index) if side() == 1 => self.second_sides + index as u32,
            _ => self.faces + face as u32,
        }
    }
}

impl Discretization for Hfv {
    fn unknown_count(&self) -> usize {
        self.ridges as usize + self.joints.count
    }

    fn first_fracture_unknown(&self) -> usize {
        self.fracture_faces as usize
    }

    fn first_class_unknown(&self) -> Option<usize> {
        None
    }

    /// Every node has the same value, so either basis would do; this one has the better rule.
    fn basis(&self) -> Basis {
        Basis::Linear
    }

    fn unknowns(&self, site: Site, out: &mut Vec<u32>) {
        let mesh = &self.domain.mesh;
        match site {
            Site::Cell(cell) => {
                out.push(cell as u32);
                out.extend(
                    widen(&mesh.cell_faces[cell]).map(|face| self.face_unknown(face, || mesh.side_of(face, cell))),
                );
            }
            Site::Trace { face, side } => out.push(self.face_unknown(face, || side)),
            Site::Fracture(index) => {
                out.push(self.fracture_faces + index as u32);
                out.extend(self.joints.of_faces[index].iter().map(|joint| self.ridges + joint));
            }
            Site::Ridge { index, slot } => out.push(self.ridges + self.joints.of_faces[index][slot]),
            Site::Crossing { index, slot } => out.push(self.ridges + self.joints.crossings[index][slot]),
        }
    }

    fn reconstruct(&self, site: Site, local: &mut Local) {
        local.start(&self.domain, site);
        self.unknowns(site, &mut local.unknowns);
        // A fracture face's unknown must stand where its traces do: at the barycentre.
        if matches!(site, Site::Fracture(_) | Site::Trace { .. }) {
            local.patch.nodes[0] = local.patch.measure().1;
        }
        (0..local.patch.nodes.len()).for_each(|_| local.nodes.push([0]));
    }

    fn differentiate(&self, local: &mut Local) {
        let Local { patch, unknowns, measures: cones, terms, term_ends, vectors: facets, .. } = local;
        let (count, dimension) = (unknowns.len() - 1, patch.dimension as f64);
        cones.resize(count, 0.0);
        facets.clear();
        facets.resize(count, [Point::zeros(); 2]);
        for (simplex, &facet) in patch.iter().zip(&patch.facets) {
            let (measure, gradients) = simplex.gradients();
            let [area, moment] = &mut facets[facet];
            cones[facet] += measure;
            *area -= gradients[0] * (measure * dimension);
            *moment += (simplex.centroid() - patch.nodes[0]) * (measure * (dimension + 1.0) / dimension);
        }
        // Now `area` is |s| n_s, `moment / cone` is x_s - x_K, and `area / cone` is d n_s / d_s.
        let inverse_volume = 1.0 / cones.iter().sum::<f64>();
        for (facet, ([area, moment], cone)) in facets.iter().zip(&*cones).enumerate() {
            let (offset, stabilizer) = (moment / *cone, area / (cone * dimension.sqrt()));
            terms.extend(facets.iter().enumerate().map(|(other, [other_area, _])| {
                let consistent = other_area * inverse_volume;
                (other + 1, consistent + stabilizer * (f64::from(other == facet) - consistent.dot(&offset)))
            }));
            term_ends.push(terms.len());
        }
    }
}
