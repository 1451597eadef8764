//! A scheme's solution as [`Fields`]: velocities, pressures at vertices, and the state of each fracture face.

use rayon::prelude::*;

use super::Solution;
use super::sharing::{Anchor, Sharing, anchor_by_rows};
use crate::error::Result;
use crate::flow::{FaceFluxes, Fields, FractureState, Passage};
use crate::geometry::Point;
use crate::index::{Branch, CellId, ElementId, FractureFaceId, RidgeId, UnknownId};
use crate::problem::Problem;
use crate::scheme::{Form, Joints, Local, Scratch, Site, Term};
use crate::system::Pair;
use crate::table::{Table, widen};

impl Solution {
    /// Where each unknown of a fracture face is. Those on either side of a resistive crossing are at one passage.
    fn passages_of(&self, face: FractureFaceId) -> impl Iterator<Item = Passage> {
        let domain = &self.form.problem.domain;
        let corners = domain.corners_of(ElementId::Fracture(face));
        let on_rim = move |place: usize| match self.form.scheme.is_conforming() {
            true => [corners[place]; 2],
            false => domain.network.ridges[domain.network.face_ridges[face.index()][place] as usize].ends,
        };
        std::iter::once(Passage::Face(face.index())).chain((0..corners.len()).map(on_rim).map(Passage::Between))
    }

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
                along_plane(-problem.coefficients.fracture_faces[face.index()].mobility * gradient, &normal)
            }
        };
        along_plane(velocity, &problem.mesh().normal)
    }

    fn fracture_state(&self, fracture_face: FractureFaceId, scratch: &mut Scratch) -> FractureState {
        let mesh = self.form.problem.mesh();
        let velocity = self.velocity(ElementId::Fracture(fracture_face), &mut scratch.local);
        if !mesh.has_rock() {
            let own = UnknownId::new(fracture_face.index());
            return FractureState::without_rock(self.potential_of(own), self.pressure_of(own), velocity);
        }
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
        FractureState {
            potential: self.potential_of(centre),
            pressure: self.pressure_of(centre),
            traces: [self.pressure_of(minus_trace), self.pressure_of(plus_trace)],
            jump: self.pressures.difference([plus_trace, minus_trace], 0.0),
            exchanges: [total_rate(minus) / area, total_rate(plus) / area],
            velocity,
        }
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

impl Fields for Solution {
    fn problem(&self) -> &Problem {
        &self.form.problem
    }

    fn cell_potential(&self, cell: CellId) -> f64 {
        self.potential_of(UnknownId::of_cell(cell))
    }

    fn cell_pressure(&self, cell: CellId) -> f64 {
        self.pressure_of(UnknownId::of_cell(cell))
    }

    fn cell_velocities(&self, cells: &[u32]) -> Vec<Point> {
        let velocity = |local: &mut Local, &cell: &u32| self.velocity(ElementId::cell(cell as usize), local);
        cells.par_iter().map_init(Local::default, velocity).collect()
    }

    fn potential_in(&self, cell: CellId, point: &Point) -> f64 {
        self.form.scheme.operators(Site::Cell(cell), &mut Local::default()).value_at(point, &self.values) + self.datum
    }

    fn fracture_states(&self) -> Vec<FractureState> {
        let state = |scratch: &mut Scratch, index: usize| self.fracture_state(FractureFaceId::new(index), scratch);
        (0..self.form.problem.domain.network.faces.len()).into_par_iter().map_init(Scratch::default, state).collect()
    }

    fn face_fluxes(&self) -> Result<FaceFluxes> {
        FaceFluxes::of_scheme(self)
    }

    fn flows_along(&self, faces: &[u32], report: &mut dyn FnMut([Passage; 2], f64)) {
        let mut scratch = Scratch::default();
        for face in FractureFaceId::each(faces) {
            for ((_, rate), to) in
                self.fluxes_of(Term::Fracture(face), &mut scratch).zip(self.passages_of(face).skip(1))
            {
                report([Passage::Face(face.index()), to], rate);
            }
        }
        // A connection's weights may have either sign, so what it gives to one unknown it may take from another.
        for (number, connection) in (0..).zip(&self.form.connections) {
            let ElementId::Fracture(face) = connection.host else { continue };
            if faces.binary_search(&face.stored()).is_ok() {
                let unknowns = self.form.scheme.unknowns_of(Site::Fracture(face));
                for ([_, fed], rate) in self.fluxes_of(Term::Connection(number), &mut scratch) {
                    if let Some((_, to)) = unknowns.iter().zip(self.passages_of(face)).find(|own| *own.0 == fed) {
                        report([Passage::Well(connection.well), to], rate);
                    }
                }
            }
        }
    }

    fn dissipations(&self) -> (Vec<f64>, f64) {
        let Form { problem, terms, robins, connections, .. } = &*self.form;
        let face_of = |site: Site| match site {
            Site::Fracture(face) | Site::Ridge(Branch { face, .. }) => Some(face),
            _ => None,
        };
        let of_term = |scratch: &mut Scratch, &term: &Term| {
            let face = match term {
                Term::Cell(_) | Term::Wellhead(_) => return None,
                Term::Fracture(face) | Term::Exchange(face) | Term::Crossing(Branch { face, .. }) => Some(face),
                Term::Robin(number) => face_of(robins[number as usize].site),
                Term::Connection(number) => face_of(connections[number as usize].host.into()),
            };
            let outside = term.robin().and_then(|robin| self.outer_pressures.get(robin)).into_iter().flatten();
            let fluxes = self.fluxes_of(term, scratch).zip(outside.chain(std::iter::repeat(&0.0)));
            let power: f64 =
                fluxes.map(|((pair, rate), &outside)| rate * self.pressures.difference(pair, outside)).sum();
            Some((term, face, power))
        };
        let powers: Vec<_> = terms.par_iter().map_init(Scratch::default, of_term).flatten_iter().collect();
        let mut of_faces = vec![0.0; problem.domain.network.faces.len()];
        let mut whole = self.balance.power;
        for (term, face, power) in powers {
            if let Some(face) = face {
                of_faces[face.index()] += power;
            }
            if term.robin().is_some() {
                whole += power;
            }
        }
        (of_faces, whole)
    }

    fn ridge_potential(&self, ridge: RidgeId) -> f64 {
        let branch = self.form.problem.domain.first_branch_at(ridge);
        let unknowns = self.form.scheme.unknowns_of(Site::Crossing(branch));
        unknowns.iter().map(|&unknown| self.potential_of(unknown)).sum::<f64>() / unknowns.len() as f64
    }

    /// Where the scheme has none, each is the mean of the cells' linear extrapolations, weighted by their permeability.
    fn class_potentials(&self) -> Result<Vec<f64>> {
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

    /// Each is the mean of the faces' linear extrapolations, weighted by their transmissivity.
    fn joint_potentials(&self, joints: &Joints) -> Result<Vec<f64>> {
        let problem = &self.form.problem;
        let mut local = Local::default();
        let mut means = WeightedMeans::new(joints.count);
        for face in problem.domain.own_fracture_faces() {
            self.form.scheme.operators(Site::Fracture(face), &mut local);
            let weight = problem.coefficients.fracture_faces[face.index()].transmissivity().trace();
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
