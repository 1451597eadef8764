//! Permeabilities and apertures as numbers: one value per cell or fracture face, at its centroid.

use rayon::prelude::*;

use super::physics::{Filling, Rock, TensorFormula};
use super::select::Layered;
use crate::error::{Result, bail, ensure, invalid, rounded};
use crate::geometry::{Point, Tensor, plane_axes, show};
use crate::mesh::Mesh;
use crate::network::Network;
use crate::table::{indices_where, widen};

impl TensorFormula {
    /// The tensor in space, symmetric and positive definite on the span of `tangents`.
    fn at(&self, mesh: &Mesh, point: &Point, tangents: &[Point]) -> Result<Tensor> {
        let (place, rounding) = (&self.entries[0].place, mesh.bounds.rounding());
        if self.size == 1 {
            return Ok(Tensor::identity() * self.entries[0].positive_at(point, rounding)?);
        }
        ensure!(self.size >= mesh.dimension, "{place} is 2D and the mesh is 3D; give 3 values or 3 rows of 3");
        let values = self.entries.iter().map(|entry| entry.at(point, rounding)).collect::<Result<Vec<_>>>()?;
        let basis = self.basis(mesh);
        let tensor: Tensor = values.iter().zip(basis).map(|(&value, unit)| unit * value).sum();
        ensure!(
            (tensor - tensor.transpose()).amax() <= 1e-10 * tensor.amax(),
            "{place} is not symmetric at {}; make each entry equal to its mirror image",
            show(point)
        );
        let tensor = (tensor + tensor.transpose()) / 2.0;
        let entry = |i: usize, j: usize| match (tangents.get(i), tangents.get(j)) {
            (Some(a), Some(b)) => a.dot(&(tensor * b)) / tensor.amax(),
            _ => f64::from(i == j),
        };
        let restricted = Tensor::from_fn(entry);
        let minors = [restricted[0], restricted.fixed_view::<2, 2>(0, 0).determinant(), restricted.determinant()];
        ensure!(
            minors.iter().all(|&minor| minor > 0.0),
            "{place} is not positive definite at {}: it is indefinite or singular; all its principal values must be positive",
            show(point)
        );
        Ok(tensor)
    }

    /// The tensor in space that each entry multiplies.
    pub fn basis(&self, mesh: &Mesh) -> Vec<Tensor> {
        let axes = if self.size == 2 { mesh.axes() } else { [Point::x(), Point::y(), Point::z()] };
        let unit = |k: usize| axes[k / self.size] * axes[k % self.size].transpose();
        if self.size == 1 { vec![Tensor::identity()] } else { (0..self.size * self.size).map(unit).collect() }
    }

    fn is_constant(&self) -> bool {
        self.entries.iter().all(|entry| entry.expr.as_constant().is_some())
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
        let at_cell = |rock: &Rock, cell: usize| match &rock.permeability {
            Some(formula) => Ok(formula.at(mesh, &mesh.cell_measure(cell).1, &axes[..mesh.dimension])? / viscosity),
            None => bail!(
                "no [[matrix]] entry gives a `permeability` to {}; start with an entry that has neither `group` nor `where`",
                mesh.cell_place(cell)
            ),
        };
        let mut tensors: Vec<Tensor> = rocks.map_used(at_cell)?.into_iter().map(Option::unwrap_or_default).collect();
        let varies: Vec<_> =
            rocks.results.iter().map(|rock| rock.permeability.as_ref().is_some_and(|k| !k.is_constant())).collect();
        let mut of_cells = rocks.of_items.clone();
        let varying = indices_where(of_cells.len(), |cell| varies[of_cells[cell] as usize]);
        widen(&varying).zip(tensors.len() as u32..).for_each(|(cell, index)| of_cells[cell] = index);
        tensors.extend(try_map(varying.len(), |k| at_cell(rocks.get(varying[k] as usize), varying[k] as usize))?);
        Ok(Self { tensors, of_cells })
    }

    #[inline]
    pub fn of(&self, cell: usize) -> &Tensor {
        &self.tensors[self.of_cells[cell] as usize]
    }
}

/// `make` on `0..count` in parallel; or its first error in that order.
pub fn try_map<T: Send>(count: usize, make: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let batch = |range: std::ops::Range<usize>| range.map(&make).collect::<Result<Vec<T>>>();
    let batches: Vec<_> = crate::table::chunks(count).map(batch).collect();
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
            let (filling, face, rounding) = (fillings.get(index), network.face(index), mesh.bounds.rounding());
            let (name, point) =
                (&network.fractures[network.face_fractures[index] as usize].name, mesh.face_measure(face).1);
            let lacks = |key: &str, why: &str| {
                invalid!(
                    "fracture `{name}` has no `{key}` on {}{why}; add it to its [[fracture]] entry",
                    mesh.face_place(face)
                )
            };
            if let (None, Some(product)) = (&filling.rock.permeability, filling.permeability_times_aperture) {
                ensure!(
                    product > 0.0,
                    "the transmissivity of fracture `{name}` is not positive; correct its network file"
                );
            }
            let aperture = match (&filling.aperture, filling.permeability_times_aperture) {
                (Some(formula), _) => formula.positive_at(&point, rounding)?,
                // The hydraulic aperture: k a = a³ / 12.
                (None, Some(product)) => (12.0 * product).cbrt(),
                (None, None) => return Err(lacks("aperture", "")),
            };
            let normal = mesh.face_vector(face).normalize();
            let tangents =
                if mesh.dimension == 3 { plane_axes(&normal).to_vec() } else { vec![normal.cross(&mesh.normal)] };
            let (permeability, is_scalar) = match (&filling.rock.permeability, filling.permeability_times_aperture) {
                (Some(formula), _) => (formula.at(mesh, &point, &tangents)?, formula.size == 1),
                (None, Some(product)) => (Tensor::identity() * (product / aperture), true),
                (None, None) => (Tensor::identity() * (aperture * aperture / 12.0), true),
            };
            let across = match &filling.normal_permeability {
                Some(formula) => formula.positive_at(&point, rounding)?,
                None if is_scalar => permeability[0],
                None => return Err(lacks("normal_permeability", ", which a tensor `permeability` needs")),
            };
            let coefficients =
                Self { aperture, mobility: permeability / viscosity, normal_mobility: across / viscosity };
            ensure!(
                coefficients.transfer().is_normal() && coefficients.transmissivity().amax().is_normal(),
                "the aperture {} and permeabilities of fracture `{name}` overflow at {}; check their units",
                rounded(aperture, 3),
                show(&point)
            );
            Ok(coefficients)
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
