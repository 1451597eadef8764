//! Fits the cells' permeabilities to the dissipations of some flows.
//!
//! The derivative of a flow's `ln E` by a cell's `ln k` along an axis is that cell's share in the dissipation `E` along it,
//! so it needs no adjoint. Each Gauss-Newton step is the least change of `ln k` that would match all flows, with each cell
//! weighed by its shares.

use nalgebra::{DMatrix, DVector};

use super::drive::Drive;
use super::start::Cells;
use crate::error::Result;
use crate::geometry::Point;
use crate::linalg::{Hints, Matrix, Solver, invert};
use crate::progress::{Observer, Silent, stop_if_cancelled};

const MOST_STEPS: usize = 10;
/// No step changes a `ln k` by more.
const LONGEST_STEP: f64 = 1.5;
/// How much a flow that is not exact may be missed, against changing the cells.
const SLACK: f64 = 0.03;
/// The fit ends when the exact flows are met to this share, and no `ln E` has just changed by ten times that.
const SETTLED: f64 = 0.004;
const TOLERANCE: f64 = 1e-7;

pub struct Target {
    pub drive: Drive,
    /// The network's, times the viscosity.
    pub dissipation: f64,
    /// Whether it is to be met exactly.
    pub is_exact: bool,
}

impl Cells {
    /// For a viscosity of 1, each drive's dissipation by cell and axis. Drives in a row that have the same contacts share a
    /// matrix.
    pub fn dissipations(&self, drives: &[&Drive]) -> Result<Vec<Vec<Point>>> {
        let lattice = &self.lattice;
        let scale = self.permeabilities.iter().map(Point::amax).fold(0.0, f64::max);
        let half = |cell: usize, axis: usize| lattice.half_factor(axis) * self.permeabilities[cell][axis];
        let links_of = |cell: usize| {
            let place = lattice.place(cell);
            let behind =
                (0..3).filter(move |&axis| place[axis] > 0).map(move |axis| (cell - lattice.stride(axis), axis));
            let ahead = (0..3)
                .filter(move |&axis| place[axis] + 1 < lattice.counts[axis])
                .map(move |axis| (cell + lattice.stride(axis), axis));
            behind
                .chain(ahead)
                .map(move |(other, axis)| (other, axis, 1.0 / (1.0 / half(cell, axis) + 1.0 / half(other, axis))))
        };
        let places = |drive: &Drive| {
            drive.contacts.iter().map(|own| (own.cell, own.side, own.factor, own.resistance)).collect::<Vec<_>>()
        };
        let mut all = Vec::new();
        for sharing in drives.chunk_by(|a, b| places(a) == places(b)) {
            let conductances: Vec<f64> =
                sharing[0].contacts.iter().map(|own| own.conductance(&self.permeabilities[own.cell])).collect();
            let mut outward = vec![0.0; lattice.len()];
            sharing[0]
                .contacts
                .iter()
                .zip(&conductances)
                .for_each(|(own, conductance)| outward[own.cell] += conductance);
            let matrix = Matrix::from_rows(lattice.len(), lattice.len(), |cell, row| {
                row.add(cell as u32, outward[cell] / scale);
                for (other, _, conductance) in links_of(cell) {
                    row.add(cell as u32, conductance / scale);
                    row.add(other as u32, -conductance / scale);
                }
            });
            let is_small = lattice.len() <= 4_000 || lattice.dimension == 2;
            let hints = Hints { differences: vec![false; lattice.len()], auxiliary_space: None };
            let mut inverse = invert(&matrix, if is_small { Solver::Direct } else { Solver::Amg }, hints)?;
            for drive in sharing {
                let datum = drive.contacts[0].potential;
                let mut loads = vec![0.0; lattice.len()];
                drive
                    .contacts
                    .iter()
                    .zip(&conductances)
                    .for_each(|(own, conductance)| loads[own.cell] += conductance * (own.potential - datum) / scale);
                drive.inflows.iter().for_each(|&(cell, _, rate, _)| loads[cell] += rate / scale);
                let (potentials, _) = inverse.solve(&loads, TOLERANCE, &Silent)?;
                let mut parts = vec![Point::zeros(); lattice.len()];
                for (cell, part) in parts.iter_mut().enumerate() {
                    for (other, axis, conductance) in links_of(cell) {
                        part[axis] += (conductance * (potentials[cell] - potentials[other])).powi(2) / half(cell, axis);
                    }
                }
                for (own, conductance) in drive.contacts.iter().zip(&conductances) {
                    parts[own.cell][own.side / 2] +=
                        conductance * (potentials[own.cell] + datum - own.potential).powi(2);
                }
                all.push(parts);
            }
        }
        Ok(all)
    }
}

pub fn total(parts: &[Point]) -> f64 {
    parts.iter().map(Point::sum).sum()
}

/// Returns each flow's dissipation in the grid over that in the network.
pub fn fit(cells: &mut Cells, targets: &[Target], observer: &dyn Observer) -> Result<Vec<f64>> {
    let drives: Vec<&Drive> = targets.iter().map(|target| &target.drive).collect();
    let count = cells.lattice.len();
    let mut ratios = Vec::new();
    for step in 0..=MOST_STEPS {
        stop_if_cancelled(observer)?;
        observer.advance(step as f64 / MOST_STEPS as f64);
        let mut shares = DMatrix::zeros(3 * count, targets.len());
        let earlier = std::mem::take(&mut ratios);
        for (number, parts) in cells.dissipations(&drives)?.into_iter().enumerate() {
            let whole = total(&parts);
            ratios.push(whole / targets[number].dissipation);
            shares
                .column_mut(number)
                .iter_mut()
                .zip(parts.iter().flatten())
                .for_each(|(share, part)| *share = part / whole);
        }
        let misses = DVector::from_iterator(targets.len(), ratios.iter().map(|ratio: &f64| ratio.ln()));
        let are_met = targets.iter().zip(&misses).all(|(target, miss)| !target.is_exact || miss.abs() <= SETTLED);
        let has_moved =
            earlier.iter().zip(&ratios).any(|(old, new): (&f64, &f64)| (new / old).ln().abs() > 10.0 * SETTLED);
        if step == MOST_STEPS || are_met && !has_moved {
            break;
        }
        // Cells in which little is dissipated change little.
        let floor = 0.1 * targets.len() as f64 / (3 * count) as f64;
        let mut directions = shares.clone();
        let weights = shares.column_sum().add_scalar(floor);
        directions.column_iter_mut().for_each(|mut column| column.component_div_assign(&weights));
        let mut gram = shares.tr_mul(&directions);
        for (number, target) in targets.iter().enumerate() {
            gram[(number, number)] *= 1.0 + if target.is_exact { 1e-4 } else { SLACK };
        }
        let Some(factor) = gram.cholesky() else { break };
        let changes = directions * factor.solve(&-misses);
        for (permeability, change) in cells.permeabilities.iter_mut().flat_map(|own| own.iter_mut()).zip(&changes) {
            *permeability *= change.clamp(-LONGEST_STEP, LONGEST_STEP).exp();
        }
    }
    Ok(ratios)
}
