//! Fields for looking at: velocities, pressures at vertices, and the state of each fracture face.

use rayon::prelude::*;

use super::Solution;
use super::sharing::{Anchor, Sharing, anchor_by_rows};
use crate::error::Result;
use crate::geometry::Point;
use crate::index::{CellId, ElementId, FractureFaceId, RidgeId, UnknownId};
use crate::scheme::{Joints, Local, Scratch, Site, Term};
use crate::system::Pair;
use crate::table::{Table, widen};

/// The state at the centre of a fracture face. Pairs are the minus side, then the plus side.
pub struct FractureFlow {
    /// Points to the plus side. It is the same all over a planar fracture.
    pub normal: Point,
    pub pressure: f64,
    pub traces: [f64; 2],
    /// The plus trace less the minus trace.
    pub jump: f64,
    /// Per area, from each side into the fracture.
    pub exchanges: [f64; 2],
    pub velocity: Point,
}

impl Solution {
    /// The mean Darcy velocity in a cell or a fracture face.
    pub(crate) fn velocity(&self, element: ElementId, local: &mut Local) -> Point {
        let problem = &self.form.problem;
        let mut gradient = self.form.scheme.mean_gradient(element.into(), &self.values, local);
        if let Some(remainders) = &self.pressures.remainders {
            gradient += self.form.scheme.mean_gradient(element.into(), remainders, local);
        }
        let velocity = match element {
            ElementId::Cell(cell) => -problem.mobility(cell.index()) * gradient,
            ElementId::Fracture(face) => {
                let normal = problem.mesh().face_vector(problem.domain.mesh_face(face).index()).normalize();
                along_plane(-problem.fracture_coefficients[face.index()].mobility * gradient, &normal)
            }
        };
        along_plane(velocity, &problem.mesh().normal)
    }

    pub(crate) fn fracture_flow(&self, fracture_face: FractureFaceId, scratch: &mut Scratch) -> FractureFlow {
        let mesh = self.form.problem.mesh();
        let face = self.form.problem.domain.mesh_face(fracture_face).index();
        let (area, _) = mesh.face_measure(face);
        let fluxes: Vec<(Pair, f64)> = self.fluxes_of(Term::Exchange(fracture_face), scratch).collect();
        let (first, second) = fluxes.split_at(fluxes.len() / 2);
        let network = &self.form.problem.domain.network;
        let (minus, plus) =
            if network.faces_forward(fracture_face.index()) { (first, second) } else { (second, first) };
        // Each side's first pair runs from the centre of its trace to that of the fracture face.
        let ([minus_trace, centre], _) = minus[0];
        let ([plus_trace, _], _) = plus[0];
        FractureFlow {
            normal: network.forward_normal(mesh, fracture_face.index()),
            pressure: self.pressure_of(centre),
            traces: [self.pressure_of(minus_trace), self.pressure_of(plus_trace)],
            jump: self.pressures.difference([plus_trace, minus_trace], 0.0),
            exchanges: [total_rate(minus) / area, total_rate(plus) / area],
            velocity: self.velocity(ElementId::Fracture(fracture_face), &mut scratch.local),
        }
    }

    /// The pressure at the centre of a fracture face.
    pub(crate) fn fracture_pressure(&self, face: FractureFaceId) -> f64 {
        self.pressure_of(self.form.scheme.unknowns_of(Site::Fracture(face))[0])
    }

    pub(crate) fn fracture_potential(&self, face: FractureFaceId) -> f64 {
        self.potential_of(self.form.scheme.unknowns_of(Site::Fracture(face))[0])
    }

    /// The mean potential on a ridge; that of the crossing, if it has its own.
    pub(crate) fn crossing_potential(&self, ridge: RidgeId) -> f64 {
        let branch = self.form.problem.domain.first_branch_at(ridge);
        let unknowns = self.form.scheme.unknowns_of(Site::Crossing(branch));
        unknowns.iter().map(|&unknown| self.potential_of(unknown)).sum::<f64>() / unknowns.len() as f64
    }

    /// The potential of each vertex class of the own cells. Where the scheme has none, it is the mean
    /// of the cells' linear extrapolations, weighted by their permeability.
    pub(crate) fn class_potentials(&self) -> Result<Vec<f64>> {
        let problem = &self.form.problem;
        let mesh = problem.mesh();
        let classes = &problem.domain.classes;
        if let Some(values) = self.form.scheme.class_values(&self.values) {
            return Ok(values.iter().map(|value| value + self.datum).collect());
        }
        let gradient = |local: &mut Local, cell: usize| {
            self.form.scheme.mean_gradient(Site::Cell(CellId::new(cell)), &self.values, local)
        };
        let gradients: Vec<Point> = (0..mesh.cell_count()).into_par_iter().map_init(Local::default, gradient).collect();
        let mut means = WeightedMeans::new(classes.len());
        for cell in problem.domain.own_cells() {
            let centre = mesh.cell_centre(cell.index());
            let weight = problem.mobility(cell.index()).trace();
            for (class, point) in classes.of_cell(cell).zip(mesh.cell_points(cell.index())) {
                let value = self.values[UnknownId::of_cell(cell)] + gradients[cell.index()].dot(&(point - centre));
                means.add(class.index(), value, weight);
            }
        }
        self.potentials_from(means, &classes.of_cells, |cell| Anchor::of_cell(CellId::new(cell)))
    }

    /// The potential at each joint of [`Joints::at_vertices`] on the own fracture faces: the mean of the
    /// faces' linear extrapolations, weighted by their transmissivity.
    pub(crate) fn joint_potentials(&self, joints: &Joints) -> Result<Vec<f64>> {
        let problem = &self.form.problem;
        let mut local = Local::default();
        let mut means = WeightedMeans::new(joints.count);
        for face in problem.domain.own_fracture_faces() {
            self.form.scheme.operators(Site::Fracture(face), &mut local);
            let weight = problem.fracture_coefficients[face.index()].transmissivity().trace();
            let nodes = &local.patch.nodes;
            // Vertex k is node k + 1, and a corner of simplex k.
            for (vertex, joint) in widen(&joints.of_faces[face.index()]).enumerate() {
                let rise = local.gradient_on(vertex, &self.values).dot(&(nodes[vertex + 1] - nodes[0]));
                means.add(joint, local.centre_value(&self.values) + rise, weight);
            }
        }
        let anchor_of = |face: usize| Anchor::of_fracture_face(&problem.domain, FractureFaceId::new(face));
        self.potentials_from(means, &joints.of_faces, anchor_of)
    }

    /// Completes the means with the samples of other ranks, and adds the datum. The items are those in the
    /// rows of `holders`, and `anchor_of` is as for [`anchor_by_rows`].
    fn potentials_from(
        &self,
        WeightedMeans { mut sums, mut weights }: WeightedMeans,
        holders: &Table,
        anchor_of: impl Fn(usize) -> Anchor,
    ) -> Result<Vec<f64>> {
        let mesh = self.form.problem.mesh();
        if mesh.part.is_some() {
            let mut anchors = vec![Anchor::UNUSED; sums.len()];
            anchor_by_rows(&mut anchors, holders, anchor_of);
            for (anchor, &weight) in anchors.iter_mut().zip(&weights) {
                if weight == 0.0 {
                    *anchor = Anchor::UNUSED;
                }
            }
            let sharing = Sharing::new(mesh, &anchors)?;
            sharing.sum(mesh.comm(), &mut sums)?;
            sharing.sum(mesh.comm(), &mut weights)?;
        }
        Ok(sums.iter().zip(&weights).map(|(sum, weight)| sum / weight + self.datum).collect())
    }
}

/// A vector less its part along a unit normal, which may be zero.
fn along_plane(vector: Point, normal: &Point) -> Point {
    vector - normal * normal.dot(&vector)
}

fn total_rate(fluxes: &[(Pair, f64)]) -> f64 {
    fluxes.iter().map(|(_, rate)| rate).sum()
}

struct WeightedMeans {
    sums: Vec<f64>,
    weights: Vec<f64>,
}

impl WeightedMeans {
    fn new(count: usize) -> Self {
        Self { sums: vec![0.0; count], weights: vec![0.0; count] }
    }

    fn add(&mut self, item: usize, value: f64, weight: f64) {
        self.sums[item] += weight * value;
        self.weights[item] += weight;
    }
}
