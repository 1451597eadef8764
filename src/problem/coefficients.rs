//! Permeabilities and apertures as numbers: one value per cell or fracture face, at its centroid.

use std::sync::Arc;

use super::layered::Layered;
use super::{Assignment, Filling, Rock, TensorFormula};
use crate::error::{Error, Result, bail, ensure, invalid, rounded};
use crate::geometry::{Point, Tensor, plane_axes, show};
use crate::mesh::{Mesh, Shape};
use crate::network::Network;
use crate::table::{indices_where, try_extend, try_map, widen};

impl TensorFormula {
    /// The tensor in space, symmetric and positive definite on the span of `tangents`.
    fn at(&self, mesh: &Mesh, point: &Point, tangents: &[Point]) -> Result<Tensor> {
        let place = &self.entries[0].place;
        let rounding = mesh.bounds.rounding();
        if self.size == 1 {
            return Ok(Tensor::identity() * self.entries[0].positive_at(point, rounding)?);
        }
        ensure!(self.size >= mesh.dimension, "{place} is 2D and the mesh is 3D; give 3 values or 3 rows of 3");
        let mut tensor = Tensor::zeros();
        for (entry, unit) in self.entries.iter().zip(self.basis(mesh)) {
            tensor += unit * entry.at(point, rounding)?;
        }
        ensure!(
            (tensor - tensor.transpose()).amax() <= 1e-10 * tensor.amax(),
            "{place} is not symmetric at {}; make each entry equal to its mirror image",
            show(point)
        );
        let tensor = (tensor + tensor.transpose()) / 2.0;
        ensure!(
            is_positive_definite_on(&tensor, tangents),
            "{place} is not positive definite at {}: it is indefinite or singular; all its principal values must be positive",
            show(point)
        );
        Ok(tensor)
    }

    /// The tensor in space that each entry multiplies.
    pub fn basis(&self, mesh: &Mesh) -> Vec<Tensor> {
        if self.size == 1 {
            return vec![Tensor::identity()];
        }
        let axes = if self.size == 2 { mesh.axes() } else { [Point::x(), Point::y(), Point::z()] };
        let mut units = Vec::with_capacity(self.entries.len());
        for row_axis in &axes[..self.size] {
            for column_axis in &axes[..self.size] {
                units.push(row_axis * column_axis.transpose());
            }
        }
        units
    }

    pub(super) fn is_constant(&self) -> bool {
        self.entries.iter().all(|entry| entry.expr.as_constant().is_some())
    }
}

/// Sylvester's criterion, on a symmetric tensor's action among orthonormal `tangents`. That action is scaled to
/// a size of about 1, and filled up to 3 by 3 with the identity.
fn is_positive_definite_on(tensor: &Tensor, tangents: &[Point]) -> bool {
    let mut restricted = Tensor::identity();
    for (i, a) in tangents.iter().enumerate() {
        for (j, b) in tangents.iter().enumerate() {
            restricted[(i, j)] = a.dot(&(tensor * b)) / tensor.amax();
        }
    }
    let minors = [restricted[(0, 0)], restricted.fixed_view::<2, 2>(0, 0).determinant(), restricted.determinant()];
    minors.iter().all(|&minor| minor > 0.0)
}

/// What conducts, by element. The methods' terms, the choice of jumps and the wells read a medium from this alone, so
/// other values here make a [`Problem`](super::Problem) of another conduction. Clones are cheap.
#[derive(Clone)]
pub struct Coefficients {
    cells: Arc<Mobilities>,
    pub fracture_faces: Arc<[FractureCoefficients]>,
}

impl Coefficients {
    /// The case's permeabilities over its viscosity.
    pub fn of_darcy_flow(mesh: &Mesh, network: &Network, assignment: &Assignment, viscosity: f64) -> Result<Self> {
        let cells = Mobilities::new(mesh, &assignment.rocks, viscosity)?;
        let fracture_faces = FractureCoefficients::of_faces(mesh, network, &assignment.tagging.fillings, viscosity)?;
        Ok(Self { cells: Arc::new(cells), fracture_faces: fracture_faces.into() })
    }

    /// The same for other cells, each of which is part of one of these.
    pub fn for_cells(&self, parents: &[u32]) -> Self {
        let Mobilities { tensors, of_cells, factors } = &*self.cells;
        let cells = Mobilities {
            tensors: tensors.clone(),
            of_cells: widen(parents).map(|parent| of_cells[parent]).collect(),
            factors: widen(parents).filter_map(|parent| factors.get(parent).copied()).collect(),
        };
        Self { cells: Arc::new(cells), ..self.clone() }
    }

    /// Likewise for other fracture faces.
    pub fn for_fracture_faces(&self, parents: impl Iterator<Item = usize>) -> Self {
        Self { fracture_faces: parents.map(|parent| self.fracture_faces[parent]).collect(), ..self.clone() }
    }

    #[inline]
    pub fn mobility(&self, cell: usize) -> Tensor {
        let Mobilities { tensors, of_cells, factors } = &*self.cells;
        tensors[of_cells[cell] as usize] * factors.get(cell).copied().unwrap_or(1.0)
    }
}

/// Each cell's permeability over the viscosity, as a tensor times a factor. Cells share a tensor unless their
/// rock's is anisotropic and varies.
struct Mobilities {
    tensors: Vec<Tensor>,
    of_cells: Vec<u32>,
    /// By cell. It is empty if all are 1.
    factors: Vec<f64>,
}

/// How a rock's permeability changes from cell to cell.
#[derive(Clone, Copy, PartialEq)]
enum Varies {
    Not,
    AsScalar,
    AsTensor,
}

impl Varies {
    fn of(rock: &Rock) -> Self {
        match rock.permeability.as_ref().filter(|permeability| !permeability.is_constant()) {
            None => Self::Not,
            Some(permeability) if permeability.size == 1 => Self::AsScalar,
            Some(_) => Self::AsTensor,
        }
    }
}

impl Mobilities {
    fn new(mesh: &Mesh, rocks: &Layered<Rock>, viscosity: f64) -> Result<Self> {
        let axes = mesh.axes();
        let mobility_at = |rock: &Rock, cell: usize| {
            let formula = permeability_of(mesh, rock, cell)?;
            ensure!(
                formula.entries.iter().any(|entry| entry.expr.as_constant() != Some(0.0)),
                "{} is 0 in only a part of the rock; it must be positive, or 0 in all the rock for flow in the fractures alone",
                formula.entries[0].place
            );
            Ok(formula.at(mesh, &centroid_of(mesh, cell), &axes[..mesh.dimension])? / viscosity)
        };
        let rounding = mesh.bounds.rounding();
        let scalar_at = |cell: usize| {
            let formula = &permeability_of(mesh, rocks.get(cell), cell)?.entries[0];
            Ok(formula.positive_at(&centroid_of(mesh, cell), rounding)? / viscosity)
        };
        // First, one tensor for each rock, from its first cell.
        let of_rocks = rocks.map_used(|rock, cell| match Varies::of(rock) {
            Varies::AsScalar => Ok(Tensor::identity()),
            _ => mobility_at(rock, cell),
        })?;
        let mut tensors: Vec<Tensor> = of_rocks.into_iter().map(Option::unwrap_or_default).collect();
        let mut of_cells = rocks.of_items.clone();
        let varies: Vec<Varies> = rocks.results.iter().map(Varies::of).collect();

        let mut factors = Vec::new();
        if varies.contains(&Varies::AsScalar) {
            try_extend(&mut factors, of_cells.len(), |cell| match varies[of_cells[cell] as usize] {
                Varies::AsScalar => scalar_at(cell),
                _ => Ok(1.0),
            })?;
        }

        let with_own_tensor = indices_where(of_cells.len(), |cell| varies[of_cells[cell] as usize] == Varies::AsTensor);
        for (place, cell) in widen(&with_own_tensor).enumerate() {
            of_cells[cell] = (tensors.len() + place) as u32;
        }
        try_extend(&mut tensors, with_own_tensor.len(), |place| {
            let cell = with_own_tensor[place] as usize;
            mobility_at(rocks.get(cell), cell)
        })?;
        Ok(Self { tensors, of_cells, factors })
    }
}

fn permeability_of<'a>(mesh: &Mesh, rock: &'a Rock, cell: usize) -> Result<&'a TensorFormula> {
    let Some(formula) = &rock.permeability else {
        bail!(
            "no [[matrix]] entry gives a `permeability` to {}; start with an entry that has no `group`, `where`, `above` or `below`",
            mesh.cell_place(cell)
        )
    };
    Ok(formula)
}

fn centroid_of(mesh: &Mesh, cell: usize) -> Point {
    let is_simplex = matches!(mesh.shapes[cell], Shape::Tetrahedron | Shape::Triangle);
    if is_simplex { mesh.cell_centre(cell) } else { mesh.cell_measure(cell).1 }
}

/// A fracture face's coefficients. Mobilities are permeabilities over the viscosity.
#[derive(Clone, Copy)]
pub struct FractureCoefficients {
    pub aperture: f64,
    /// Only its action within the face matters.
    pub mobility: Tensor,
    pub normal_mobility: f64,
}

impl FractureCoefficients {
    fn of_faces(mesh: &Mesh, network: &Network, fillings: &Layered<Filling>, viscosity: f64) -> Result<Vec<Self>> {
        try_map(network.faces.len(), |index| {
            let face = network.face(index);
            let name = &network.fractures[network.face_fractures[index] as usize].name;
            let (_, centroid) = mesh.face_measure(face);
            FilledFace { mesh, face, centroid, name, filling: fillings.get(index) }.coefficients(viscosity)
        })
    }

    /// Flow per width and pressure gradient: `a K_f`.
    pub fn transmissivity(&self) -> Tensor {
        self.mobility * self.aperture
    }

    /// Flow per area and pressure difference, from one side to the fracture: `T = 2 k_n / a`.
    pub fn transfer(&self) -> f64 {
        2.0 * self.normal_mobility / self.aperture
    }
}

/// A fracture face with the properties that the case gives it.
struct FilledFace<'a> {
    mesh: &'a Mesh,
    face: usize,
    centroid: Point,
    /// Of its fracture.
    name: &'a str,
    filling: &'a Filling,
}

impl FilledFace<'_> {
    fn coefficients(&self, viscosity: f64) -> Result<FractureCoefficients> {
        if let (None, Some(product)) = (&self.filling.rock.permeability, self.filling.permeability_times_aperture) {
            let name = self.name;
            ensure!(product > 0.0, "the transmissivity of fracture `{name}` is not positive; correct its network file");
        }
        let aperture = self.aperture()?;
        let permeability = self.permeability(aperture)?;
        let normal_permeability = self.normal_permeability(&permeability)?;
        let coefficients = FractureCoefficients {
            aperture,
            mobility: permeability / viscosity,
            normal_mobility: normal_permeability / viscosity,
        };
        ensure!(
            coefficients.transfer().is_normal() && coefficients.transmissivity().amax().is_normal(),
            "the aperture {} and permeabilities of fracture `{}` overflow at {}; check their units",
            rounded(aperture, 3),
            self.name,
            show(&self.centroid)
        );
        Ok(coefficients)
    }

    fn aperture(&self) -> Result<f64> {
        match (&self.filling.aperture, self.filling.permeability_times_aperture) {
            (Some(formula), _) => formula.positive_at(&self.centroid, self.mesh.bounds.rounding()),
            // The hydraulic aperture: k a = a³ / 12.
            (None, Some(product)) => Ok((12.0 * product).cbrt()),
            (None, None) => Err(self.lacks("aperture", "")),
        }
    }

    /// Along the face.
    fn permeability(&self, aperture: f64) -> Result<Tensor> {
        match (&self.filling.rock.permeability, self.filling.permeability_times_aperture) {
            (Some(formula), _) => formula.at(self.mesh, &self.centroid, &self.tangents()),
            (None, Some(product)) => Ok(Tensor::identity() * (product / aperture)),
            // Flow between parallel plates: k = a² / 12.
            (None, None) => Ok(Tensor::identity() * (aperture * aperture / 12.0)),
        }
    }

    /// Across the face. By default it is the one along it, if that is a scalar.
    fn normal_permeability(&self, along: &Tensor) -> Result<f64> {
        let is_scalar = self.filling.rock.permeability.as_ref().is_none_or(|formula| formula.size == 1);
        match &self.filling.normal_permeability {
            Some(formula) => formula.positive_at(&self.centroid, self.mesh.bounds.rounding()),
            None if is_scalar => Ok(along[(0, 0)]),
            None => {
                Err(self
                    .lacks("normal_permeability", ", which it needs because a list as its `permeability` is a tensor"))
            }
        }
    }

    /// Orthonormal directions within the face.
    fn tangents(&self) -> Vec<Point> {
        let normal = self.mesh.face_vector(self.face).normalize();
        if self.mesh.dimension == 3 { plane_axes(&normal).to_vec() } else { vec![normal.cross(&self.mesh.normal)] }
    }

    fn lacks(&self, key: &str, why: &str) -> Error {
        let place = self.mesh.face_place(self.face);
        invalid!("fracture `{}` has no `{key}` on {place}{why}; add it to its [[fracture]] entry", self.name)
    }
}
