//! The exact solution with its derivatives, compiled once for each rock and each fracture plane.
//!
//! With `P` the projector on the medium's own directions and `C` its conductivity, the gradient is
//! `g = P ∇u`, the flux is `q = -P C g`, and its divergence is the trace of `P ∇q`.

use std::array::from_fn;

use crate::error::{Error, Result, bail, invalid};
use crate::expr::{Expr, Graph, OperationId, Values, Variation};
use crate::geometry::{Point, Tensor, show};
use crate::index::{CellId, ElementId, FaceId, FaceSide, FractureFaceId};
use crate::mesh::Mesh;
use crate::problem::{Filling, Formula, Problem, Rock, TensorFormula};
use crate::table::Interner;

/// The exact solution in one medium.
pub struct ExactField {
    pub pressure: Expr,
    /// The rows that [`ExactState`] reads.
    state: Expr,
    /// The divergence of the flux.
    divergence: Expr,
    pub place: String,
    rounding: f64,
}

/// The exact solution at a point. In a fracture, the gradient is tangential and the flux is per width.
#[derive(Clone, Copy)]
pub struct ExactState {
    pub pressure: f64,
    pub gradient: Point,
    pub flux: Point,
    /// `T`, in a fracture.
    pub transfer: f64,
}

/// A 3 by 3 tensor in a graph, by rows.
type GraphTensor = [OperationId; 9];

/// The coefficients of a medium, in a graph.
struct Medium {
    /// The flux is minus this times the gradient.
    conductivity: GraphTensor,
    transfer: OperationId,
}

impl ExactField {
    /// `normals` are the directions that the medium does not extend in.
    fn new(mesh: &Mesh, exact: &Formula, normals: [Point; 2], mut graph: Graph, medium: Medium) -> Result<Self> {
        let projector = Tensor::identity() - normals.iter().map(|n| n * n.transpose()).sum::<Tensor>();
        // Exact zeros drop the derivatives that an axis-aligned medium does not need.
        let projector = from_fn(|k| graph.constant(if projector[k].abs() < 1e-15 { 0.0 } else { projector[k] }));
        let minus_one = graph.constant(-1.0);

        let pressure = graph.import(&exact.expr);
        let full_gradient = graph.gradient(pressure);
        let gradient = times(&mut graph, &projector, full_gradient);
        let opposite_flux = times(&mut graph, &medium.conductivity, gradient);
        let full_flux = opposite_flux.map(|part| graph.product(minus_one, part));
        let flux = times(&mut graph, &projector, full_flux);
        let jacobian = flux.map(|part| graph.gradient(part));
        let divergence = graph.dot(&projector, jacobian.as_flattened());
        let state = graph.compile(&[&[pressure], &gradient[..], &flux, &[medium.transfer]].concat());
        let interpolated = state.fields().filter(|field| field.variation() == Variation::Interpolated);
        if let Some(field) = exact.expr.fields().chain(interpolated).next() {
            bail!(
                "{} needs the derivatives of the field `{}`, which data do not have; use an expression in its \
                 place, or leave out `exact`",
                exact.place,
                field.name()
            );
        }
        Ok(Self {
            pressure: graph.compile(&[pressure]),
            state,
            divergence: graph.compile(&[divergence]),
            place: exact.place.clone(),
            rounding: mesh.bounds.rounding(),
        })
    }

    /// `cell` is one that has this rock.
    fn in_rock(problem: &Problem, rock: &Rock, cell: usize) -> Result<Self> {
        let mesh = problem.mesh();
        let (Some(exact), Some(permeability)) = (&rock.exact, &rock.permeability) else {
            return Err(lacks_exact("matrix", mesh.cell_place(cell)));
        };
        let mut graph = Graph::default();
        let fluidity = graph.constant(1.0 / problem.physics.viscosity);
        let conductivity = import_tensor(&mut graph, mesh, permeability, fluidity);
        let medium = Medium { conductivity, transfer: graph.constant(0.0) };
        Self::new(mesh, exact, [mesh.normal, Point::zeros()], graph, medium)
    }

    /// For the filling and the plane of this face.
    fn in_plane(problem: &Problem, fracture_face: FractureFaceId) -> Result<Self> {
        let mesh = problem.mesh();
        let face = problem.domain.mesh_face(fracture_face).index();
        let filling = problem.filling(fracture_face.index());
        let exact = filling.rock.exact.as_ref().ok_or_else(|| lacks_exact("fracture", mesh.face_place(face)))?;
        let mut graph = Graph::default();
        let medium = fracture_medium(&mut graph, mesh, filling, problem.physics.viscosity);
        Self::new(
            mesh,
            exact,
            [mesh.normal, problem.domain.network.forward_normal(mesh, fracture_face.index())],
            graph,
            medium,
        )
    }

    pub fn flux(&self) -> [Expr; 3] {
        [4, 5, 6].map(|row| self.state.output(row))
    }

    pub fn divergence(&self) -> &Expr {
        &self.divergence
    }

    pub fn has_branches(&self) -> bool {
        self.state.has_branches()
    }

    /// The states at some points. On the edge of the medium, `inside` says which side to take.
    pub fn states(&self, points: &[Point], inside: Option<Point>, values: &mut Values) -> Result<Vec<ExactState>> {
        match inside {
            Some(inside) => self.state.evaluate_from(&inside, points, self.rounding, values),
            None => self.state.evaluate(points, self.rounding, values),
        }
        self.require_finite(points, values)?;
        let state = |row: &[f64]| ExactState {
            pressure: row[0],
            gradient: Point::new(row[1], row[2], row[3]),
            flux: Point::new(row[4], row[5], row[6]),
            transfer: row[7],
        };
        let mut states: Vec<ExactState> = values.rows().map(state).collect();
        // A jump is a difference of two limits, and must vanish where the pressure has only a kink.
        if let Some(inside) = inside.filter(|_| self.has_branches()) {
            for (state, point) in states.iter_mut().zip(points) {
                let limit = self.pressure.continued_to(&point.lerp(&inside, 1e-3), point, self.rounding);
                state.pressure = limit.unwrap_or(state.pressure);
            }
        }
        Ok(states)
    }

    pub fn pressure_at(&self, point: Point, values: &mut Values) -> Result<f64> {
        Ok(self.states(&[point], None, values)?[0].pressure)
    }

    /// Sets `values` to the divergence of the flux at each point.
    pub fn divergences(&self, points: &[Point], values: &mut Values) -> Result<()> {
        self.divergence.evaluate(points, self.rounding, values);
        self.require_finite(points, values)
    }

    fn require_finite(&self, points: &[Point], values: &Values) -> Result<()> {
        let Some(at) = values.all().iter().position(|value| !value.is_finite()) else { return Ok(()) };
        bail!(
            "{} or one of its derivatives gives {} at {}; it must be smooth and finite in its region",
            self.place,
            values.all()[at],
            show(&points[at * points.len() / values.all().len()])
        )
    }
}

fn lacks_exact(entry: &str, place: String) -> Error {
    invalid!("no [[{entry}]] entry gives `exact` for {place}; give it everywhere, or nowhere")
}

fn times(graph: &mut Graph, tensor: &GraphTensor, vector: [OperationId; 3]) -> [OperationId; 3] {
    from_fn(|row| graph.dot(&tensor[3 * row..][..3], &vector))
}

/// A tensor in space, times a factor.
fn import_tensor(graph: &mut Graph, mesh: &Mesh, tensor: &TensorFormula, factor: OperationId) -> GraphTensor {
    let entries: Vec<OperationId> = tensor.entries.iter().map(|entry| graph.import(&entry.expr)).collect();
    let basis = tensor.basis(mesh);
    from_fn(|k| {
        // Adding zero turns -0 into the 0 that the graph knows to drop.
        let weights: Vec<_> = basis.iter().map(|unit| graph.constant(unit[(k / 3, k % 3)] + 0.0)).collect();
        let sum = graph.dot(&weights, &entries);
        graph.product(factor, sum)
    })
}

/// `a K_f` and `T = 2 k_n / a`, over the viscosity. The defaults are those of
/// `FractureCoefficients`, which has already refused what is missing.
fn fracture_medium(graph: &mut Graph, mesh: &Mesh, filling: &Filling, viscosity: f64) -> Medium {
    let zero = graph.constant(0.0);
    let hydraulic = graph.constant((12.0 * filling.permeability_times_aperture.unwrap_or(0.0)).cbrt());
    let aperture = filling.aperture.as_ref().map_or(hydraulic, |aperture| graph.import(&aperture.expr));
    let factor = graph.scale(1.0 / viscosity, aperture);
    let inverse_aperture = graph.reciprocal(aperture);
    let conductivity;
    let scalar_permeability;
    if let Some(tensor) = &filling.rock.permeability {
        conductivity = import_tensor(graph, mesh, tensor, factor);
        scalar_permeability = graph.import(&tensor.entries[0].expr);
    } else {
        scalar_permeability = if let Some(product) = filling.permeability_times_aperture {
            graph.scale(product, inverse_aperture)
        } else {
            let square = graph.multiply(aperture, aperture);
            graph.scale(1.0 / 12.0, square)
        };
        let diagonal = graph.multiply(factor, scalar_permeability);
        conductivity = from_fn(|k| if k / 3 == k % 3 { diagonal } else { zero });
    }
    let across = filling.normal_permeability.as_ref().map_or(scalar_permeability, |normal| graph.import(&normal.expr));
    let twice_across = graph.scale(2.0 / viscosity, across);
    Medium { conductivity, transfer: graph.multiply(twice_across, inverse_aperture) }
}

/// The exact solution of a problem, in all its media.
pub struct Exact<'a> {
    pub problem: &'a Problem,
    /// By the problem's results for rocks.
    rocks: Vec<Option<ExactField>>,
    /// One for each filling and direction of the normal.
    planes: Vec<ExactField>,
    plane_of_faces: Vec<u32>,
}

impl<'a> Exact<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self> {
        let rocks = problem.assignment.rocks.map_used(|rock, cell| ExactField::in_rock(problem, rock, cell))?;
        let mut plane_numbers = Interner::default();
        let mut planes = Vec::new();
        let mut plane_of_faces = Vec::new();
        for face in problem.domain.fracture_faces() {
            let normal = problem.domain.network.forward_normal(problem.mesh(), face.index());
            let direction = normal.map(|part| (part * 1e9).round() as i64);
            let filling = problem.assignment.tagging.fillings.of_items[face.index()];
            let plane = plane_numbers.number((filling, direction));
            if plane as usize == planes.len() {
                planes.push(ExactField::in_plane(problem, face)?);
            }
            plane_of_faces.push(plane);
        }
        Ok(Self { problem, rocks, planes, plane_of_faces })
    }

    pub fn in_cell(&self, cell: CellId) -> &ExactField {
        let rock = self.problem.assignment.rocks.of_items[cell.index()];
        self.rocks[rock as usize].as_ref().expect("each rock in use has a field")
    }

    pub fn in_fracture(&self, face: FractureFaceId) -> &ExactField {
        &self.planes[self.plane_of_faces[face.index()] as usize]
    }

    pub fn in_element(&self, element: ElementId) -> &ExactField {
        match element {
            ElementId::Cell(cell) => self.in_cell(cell),
            ElementId::Fracture(face) => self.in_fracture(face),
        }
    }

    /// The states at points of a face, as the cell on one side has them.
    pub fn traces(
        &self,
        face: FaceId,
        side: FaceSide,
        points: &[Point],
        values: &mut Values,
    ) -> Result<Vec<ExactState>> {
        let cell = self.problem.domain.cell_beside(face, side);
        self.in_cell(cell).states(points, Some(self.problem.mesh().cell_centre(cell.index())), values)
    }

    /// The states at points of a fracture face or its rim.
    pub fn along(&self, face: FractureFaceId, points: &[Point], values: &mut Values) -> Result<Vec<ExactState>> {
        let centre = self.problem.mesh().face_centre(self.problem.domain.mesh_face(face).index());
        self.in_fracture(face).states(points, Some(centre), values)
    }
}
