//! Permeabilities and apertures as numbers: one value per cell or fracture face, at its centroid.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::layered::Layered;
use super::{Filling, Formula, Physics, Rock, TensorFormula};
use crate::error::{Error, Result, bail, ensure, invalid, rounded};
use crate::expr::Variation;
use crate::geometry::{Point, Tensor, plane_axes, show};
use crate::mesh::{Mesh, Shape};
use crate::network::Network;
use crate::table::{NONE, chunks, indices_where, present, widen};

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

    fn is_constant(&self) -> bool {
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

impl Physics {
    /// The permeabilities, apertures and conductances.
    fn coefficients(&self) -> impl Iterator<Item = &Formula> {
        let fillings = self.fractures.iter().map(|entry| &entry.filling);
        let rocks = self.matrix.iter().map(|(_, rock)| rock).chain(fillings.clone().map(|filling| &filling.rock));
        let tensors = rocks.filter_map(|rock| rock.permeability.as_ref());
        let conductances = self.boundaries.iter().map(|entry| &entry.condition.conductance);
        let scalars =
            fillings.flat_map(|filling| [&filling.aperture, &filling.normal_permeability]).chain(conductances);
        tensors.flat_map(|tensor| &tensor.entries).chain(scalars.flatten())
    }

    /// Whether a permeability, an aperture or a conductance may vary inside the cells or faces of the case's mesh.
    pub fn has_varying_coefficients(&self) -> bool {
        self.coefficients().any(|formula| formula.expr.uses_coordinates()) || self.unresolved_field().is_some()
    }

    /// The same for any mesh.
    pub fn has_coefficients_that_depend_on_place(&self) -> bool {
        self.coefficients().any(|formula| formula.expr.varies_in_space())
    }

    /// Why bounds are only estimates, if a coefficient has data that may vary inside the cells. Those of the
    /// mesh's own elements do not: cutting and refining keep their jumps on faces.
    pub fn unresolved_field(&self) -> Option<String> {
        for formula in self.coefficients() {
            if let Some(field) = formula.expr.fields().find(|field| field.variation() != Variation::ByOwnElement) {
                return Some(format!(
                    "{} uses the field `{}`, which may vary inside the cells",
                    formula.place,
                    field.name()
                ));
            }
        }
        None
    }
}

/// Each cell's permeability over the viscosity. Cells of a uniform rock share one tensor.
pub struct Mobilities {
    tensors: Vec<Tensor>,
    of_cells: Vec<u32>,
}

impl Mobilities {
    pub fn new(mesh: &Mesh, rocks: &Layered<Rock>, viscosity: f64) -> Result<Self> {
        let axes = mesh.axes();
        let mobility_at = |rock: &Rock, cell: usize| {
            let permeability = cell_permeability(mesh, rock, cell, &axes[..mesh.dimension])?;
            Ok(permeability / viscosity)
        };
        // First, one tensor for each rock, from its first cell.
        let mut tensors: Vec<Tensor> =
            rocks.map_used(mobility_at)?.into_iter().map(Option::unwrap_or_default).collect();
        let mut of_cells = rocks.of_items.clone();

        // Then one for each cell of the rocks that vary.
        let varies: Vec<bool> = rocks.results.iter().map(has_varying_permeability).collect();
        let varying_cells = indices_where(of_cells.len(), |cell| varies[of_cells[cell] as usize]);
        for (place, cell) in widen(&varying_cells).enumerate() {
            of_cells[cell] = (tensors.len() + place) as u32;
        }
        // Straight into their places, as they are large. The first fault is found again afterwards.
        let first_fault = AtomicU32::new(NONE);
        tensors.par_extend(varying_cells.par_iter().map(|&cell| {
            if cell < first_fault.load(Relaxed) {
                match mobility_at(rocks.get(cell as usize), cell as usize) {
                    Ok(mobility) => return mobility,
                    Err(_) => first_fault.fetch_min(cell, Relaxed),
                };
            }
            Tensor::zeros()
        }));
        if let Some(cell) = present(first_fault.into_inner()) {
            mobility_at(rocks.get(cell), cell)?;
        }
        Ok(Self { tensors, of_cells })
    }

    /// The same tensors for other cells, each of which is part of one of these.
    pub fn for_cells(&self, parents: &[u32]) -> Self {
        Self { tensors: self.tensors.clone(), of_cells: widen(parents).map(|parent| self.of_cells[parent]).collect() }
    }

    #[inline]
    pub fn of(&self, cell: usize) -> &Tensor {
        &self.tensors[self.of_cells[cell] as usize]
    }
}

fn has_varying_permeability(rock: &Rock) -> bool {
    rock.permeability.as_ref().is_some_and(|permeability| !permeability.is_constant())
}

fn cell_permeability(mesh: &Mesh, rock: &Rock, cell: usize, axes: &[Point]) -> Result<Tensor> {
    let Some(formula) = &rock.permeability else {
        bail!(
            "no [[matrix]] entry gives a `permeability` to {}; start with an entry that has neither `group` nor `where`",
            mesh.cell_place(cell)
        )
    };
    let is_simplex = matches!(mesh.shapes[cell], Shape::Tetrahedron | Shape::Triangle);
    let centroid = if is_simplex { mesh.cell_centre(cell) } else { mesh.cell_measure(cell).1 };
    formula.at(mesh, &centroid, axes)
}

/// `make` on `0..count` in parallel; or its first error in that order.
pub fn try_map<T: Send>(count: usize, make: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let batch = |range: std::ops::Range<usize>| range.map(&make).collect::<Result<Vec<T>>>();
    let batches: Vec<_> = chunks(count).map(batch).collect();
    let mut all = Vec::with_capacity(count);
    for batch in batches {
        all.extend(batch?);
    }
    Ok(all)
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
    pub fn of_faces(mesh: &Mesh, network: &Network, fillings: &Layered<Filling>, viscosity: f64) -> Result<Vec<Self>> {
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
            None => Err(self.lacks("normal_permeability", ", which a tensor `permeability` needs")),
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
