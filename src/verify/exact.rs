//! The exact solution with its derivatives, compiled once for each rock and each fracture plane.

use crate::error::{Result, bail, invalid};
use crate::expr::{Expr, Graph, Id, Values};
use crate::geometry::{Point, Tensor, show};
use crate::mesh::Mesh;
use crate::problem::{Filling, Formula, Problem, TensorFormula};
use crate::table::{Interner, widen};

/// The exact solution in one medium.
pub struct Field {
    /// The rows that [`State`] reads.
    state: Expr,
    /// The divergence of the flux.
    divergence: Expr,
    pub place: String,
    rounding: f64,
}

/// The exact solution at a point. In a fracture, the gradient is tangential and the flux is per width.
#[derive(Clone, Copy)]
pub struct State {
    pub pressure: f64,
    pub gradient: Point,
    pub flux: Point,
    /// `T`, in a fracture.
    pub transfer: f64,
}

/// The coefficients of a medium, in a graph.
struct Medium {
    /// The flux is minus this, by rows, times the gradient.
    conductivity: [Id; 9],
    transfer: Id,
}

impl Field {
    /// `normals` are the directions that the medium does not extend in.
    fn new(mesh: &Mesh, exact: &Formula, normals: [Point; 2], medium: impl FnOnce(&mut Graph) -> Medium) -> Self {
        let mut graph = Graph::default();
        let projector = Tensor::identity() - normals.iter().map(|n| n * n.transpose()).sum::<Tensor>();
        let projector: [Id; 9] =
            std::array::from_fn(|k| graph.constant(if projector[k].abs() < 1e-15 { 0.0 } else { projector[k] }));
        let times = |graph: &mut Graph, matrix: &[Id; 9], vector: [Id; 3]| {
            [0, 3, 6].map(|row| graph.dot(&matrix[row..row + 3], &vector))
        };
        let (pressure, Medium { conductivity, transfer }) = (graph.import(&exact.expr), medium(&mut graph));
        let full = graph.gradient(pressure);
        let gradient = times(&mut graph, &projector, full);
        let minus_one = graph.constant(-1.0);
        let unprojected = times(&mut graph, &conductivity, gradient).map(|part| graph.product(minus_one, part));
        let flux = times(&mut graph, &projector, unprojected);
        let jacobian = flux.map(|part| graph.gradient(part));
        let divergence = graph.dot(&projector, jacobian.as_flattened());
        Self {
            state: graph.compile(&[&[pressure], &gradient[..], &flux, &[transfer]].concat()),
            divergence: graph.compile(&[divergence]),
            place: exact.place.clone(),
            rounding: mesh.bounds.rounding(),
        }
    }

    pub fn has_branches(&self) -> bool {
        self.state.has_branches()
    }

    /// The states at some points. On the edge of the medium, `inside` says which side to take.
    pub fn states(
        &self,
        points: &[Point],
        inside: Option<Point>,
        values: &mut Values,
        states: &mut Vec<State>,
    ) -> Result<()> {
        match inside {
            Some(inside) => self.state.evaluate_from(&inside, points, self.rounding, values),
            None => self.state.evaluate(points, self.rounding, values),
        }
        self.require_finite(points, values)?;
        states.clear();
        states.extend(values.rows().map(|row| State {
            pressure: row[0],
            gradient: Point::new(row[1], row[2], row[3]),
            flux: Point::new(row[4], row[5], row[6]),
            transfer: row[7],
        }));
        Ok(())
    }

    pub fn divergences(&self, points: &[Point], values: &mut Values) -> Result<()> {
        self.divergence.evaluate(points, self.rounding, values);
        self.require_finite(points, values)
    }

    fn require_finite(&self, points: &[Point], values: &Values) -> Result<()> {
        match values.all().iter().position(|value| !value.is_finite()) {
            None => Ok(()),
            Some(at) => bail!(
                "{} or one of its derivatives gives {} at {}; it must be smooth and finite in its region",
                self.place,
                values.all()[at],
                show(&points[at * points.len() / values.all().len()])
            ),
        }
    }
}

/// A tensor in space by rows, times a factor.
fn import_tensor(graph: &mut Graph, mesh: &Mesh, tensor: &TensorFormula, factor: Id) -> [Id; 9] {
    let (entries, basis): (Vec<Id>, _) =
        (tensor.entries.iter().map(|entry| graph.import(&entry.expr)).collect(), tensor.basis(mesh));
    std::array::from_fn(|k| {
        let weights: Vec<Id> = basis.iter().map(|unit| graph.constant(unit[(k / 3, k % 3)] + 0.0)).collect();
        let sum = graph.dot(&weights, &entries);
        graph.product(factor, sum)
    })
}

/// The defaults are those of [`crate::problem::FractureCoefficients`], which has already refused what is missing.
fn fracture_medium(graph: &mut Graph, mesh: &Mesh, filling: &Filling, viscosity: f64) -> Medium {
    let zero = graph.constant(0.0);
    let hydraulic = graph.constant((12.0 * filling.permeability_times_aperture.unwrap_or(0.0)).cbrt());
    let aperture = filling.aperture.as_ref().map_or(hydraulic, |aperture| graph.import(&aperture.expr));
    let (factor, square) = (graph.scale(1.0 / viscosity, aperture), graph.multiply(aperture, aperture));
    let (conductivity, scalar) = match &filling.rock.permeability {
        Some(tensor) => (import_tensor(graph, mesh, tensor, factor), graph.import(&tensor.entries[0].expr)),
        None => {
            let scalar = match filling.permeability_times_aperture {
                Some(product) => {
                    let inverse = graph.reciprocal(aperture);
                    graph.scale(product, inverse)
                }
                None => graph.scale(1.0 / 12.0, square),
            };
            (std::array::from_fn(|k| if k % 4 == 0 { graph.multiply(factor, scalar) } else { zero }), scalar)
        }
    };
    let across = filling.normal_permeability.as_ref().map_or(scalar, |normal| graph.import(&normal.expr));
    let (twice, inverse) = (graph.scale(2.0 / viscosity, across), graph.reciprocal(aperture));
    Medium { conductivity, transfer: graph.multiply(twice, inverse) }
}

pub struct Exact<'a> {
    pub problem: &'a Problem,
    /// By the problem's results for rocks.
    rocks: Vec<Option<Field>>,
    planes: Vec<Field>,
    face_planes: Vec<u32>,
}

impl<'a> Exact<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self> {
        let (mesh, network, viscosity) = (problem.mesh(), &problem.domain.network, problem.physics.viscosity);
        let lacks = |entry: &str, place: String| {
            invalid!("no [[{entry}]] entry gives `exact` for {place}; give it everywhere, or nowhere")
        };
        let rocks = problem.assignment.rocks.map_used(|rock, cell| {
            let (exact, tensor) = rock
                .exact
                .as_ref()
                .zip(rock.permeability.as_ref())
                .ok_or_else(|| lacks("matrix", mesh.cell_place(cell)))?;
            Ok(Field::new(mesh, exact, [mesh.normal, Point::zeros()], |graph| {
                let (factor, transfer) = (graph.constant(1.0 / viscosity), graph.constant(0.0));
                Medium { conductivity: import_tensor(graph, mesh, tensor, factor), transfer }
            }))
        })?;
        let (mut known, mut planes, mut face_planes) = (Interner::default(), Vec::new(), Vec::new());
        for (index, face) in widen(&network.faces).enumerate() {
            let (filling, normal) = (problem.filling(index), mesh.forward_normal(face));
            let direction = normal.map(|part| (part * 1e9).round() as i64);
            let plane =
                *face_planes.push_mut(known.number((problem.assignment.tagging.fillings.of_items[index], direction)));
            if plane as usize == planes.len() {
                let exact = filling.rock.exact.as_ref().ok_or_else(|| lacks("fracture", mesh.face_place(face)))?;
                planes.push(Field::new(mesh, exact, [mesh.normal, normal], |graph| {
                    fracture_medium(graph, mesh, filling, viscosity)
                }));
            }
        }
        Ok(Self { problem, rocks, planes, face_planes })
    }

    pub fn in_cell(&self, cell: usize) -> &Field {
        self.rocks[self.problem.assignment.rocks.of_items[cell] as usize]
            .as_ref()
            .expect("each rock in use has a field")
    }

    pub fn in_fracture(&self, index: usize) -> &Field {
        &self.planes[self.face_planes[index] as usize]
    }

    /// The states at points of a face, as the cell on one side has them.
    pub fn traces(&self, face: usize, side: usize, points: &[Point], values: &mut Values) -> Result<Vec<State>> {
        let (mesh, mut states) = (self.problem.mesh(), Vec::new());
        let cell = mesh.face_cells[face][side] as usize;
        self.in_cell(cell).states(points, Some(mesh.cell_centre(cell)), values, &mut states).map(|()| states)
    }

    /// The states at points of a fracture face or its rim.
    pub fn along(&self, index: usize, points: &[Point], values: &mut Values) -> Result<Vec<State>> {
        let (centre, mut states) =
            (self.problem.mesh().face_centre(self.problem.domain.network.face(index)), Vec::new());
        self.in_fracture(index).states(points, Some(centre), values, &mut states).map(|()| states)
    }
}
