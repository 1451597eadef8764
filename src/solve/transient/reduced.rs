//! One pattern's response at any complex rate, from its solutions at a few real ones (Galerkin's method).
//!
//! The change is `u_0 + Σ a_j u_j`. The *lift* `u_0` has the pattern's given values and is 0 on all rows. The `u_j` are 0
//! where values are given, and span the solutions. Each matrix here has a row and a column for each of these vectors.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::{Complex, DMatrix, DVector};

use super::Change;
use super::capacities::{Capacities, bridge_admittance};
use crate::error::Result;
use crate::index::{PerUnknown, UnknownId};
use crate::linalg::vector;
use crate::scheme::Local;
use crate::solve::Solution;
use crate::solve::discrete::RightHandSide;
use crate::system::{Pair, System};
use crate::table::{CHUNK, ordered_batches};

/// A solution adds nothing if less than this share of it is new.
const NOTHING_NEW: f64 = 1e-11;

/// Orthonormal vectors on the rows.
#[derive(Default)]
pub struct Basis(pub Vec<Vec<f64>>);

impl Basis {
    pub fn extend_by(&mut self, mut solution: Vec<f64>) {
        let size = vector::dot(&solution, &solution).sqrt();
        // The second pass removes what rounding left of the first.
        for earlier in self.0.iter().chain(&self.0) {
            let overlap = vector::dot(&solution, earlier);
            vector::update(&mut solution, earlier, |own, earlier| own - overlap * earlier);
        }
        let new = vector::dot(&solution, &solution).sqrt();
        if new > NOTHING_NEW * size {
            solution.iter_mut().for_each(|entry| *entry /= new);
            self.0.push(solution);
        }
    }
}

/// The places of a response's parts.
#[derive(Clone, Copy)]
pub struct Layout {
    pub wells: usize,
    pub boundaries: usize,
}

impl Layout {
    pub fn well_potential(self, well: usize) -> usize {
        well
    }

    pub fn well_rate(self, well: usize) -> usize {
        self.wells + well
    }

    pub fn outflow(self, boundary: usize) -> usize {
        2 * self.wells + boundary
    }

    pub fn mean_potential(self, boundary: usize) -> usize {
        2 * self.wells + self.boundaries + boundary
    }

    /// Of all those. The `a_j` come after them.
    pub fn count(self) -> usize {
        2 * (self.wells + self.boundaries)
    }
}

/// For each boundary, the unknowns on it with their shares of its area.
pub fn boundary_shares(solution: &Solution) -> Vec<Vec<(UnknownId, f64)>> {
    let problem = &solution.form.problem;
    let mut boundaries = vec![Vec::new(); problem.physics.boundary_names.len()];
    let (mut local, mut lumps) = (Local::default(), Vec::new());
    for outlet in problem.outlets().iter().filter(|outlet| outlet.condition.given.is_some()) {
        solution.form.scheme.lumps(outlet.into(), &mut local, &mut lumps);
        boundaries[outlet.condition.name].extend(lumps.iter().map(|&(unknown, part)| (unknown, part * outlet.width)));
    }
    for shares in &mut boundaries {
        let area: f64 = shares.iter().map(|(_, part)| part).sum();
        shares.iter_mut().for_each(|(_, part)| *part /= area);
    }
    boundaries
}

/// How some capacities follow a change.
#[derive(Clone, Copy)]
enum Following {
    AtOnce,
    /// With one of the spectrum's shapes.
    Layer(usize),
    /// See [`bridge_admittance`].
    Bridge(i32),
}

/// The capacities that follow in one way.
struct Store {
    following: Following,
    products: DMatrix<f64>,
    /// What the lift stores at given unknowns, as a part of each reading.
    readings: DVector<f64>,
}

pub struct Reduced<'a> {
    change: &'a Change<'a>,
    /// Of steady flow. Its first column has the loads too.
    conduction: DMatrix<f64>,
    stores: Vec<Store>,
    /// A column for each vector: its readings in steady flow, and the drop across each connection.
    readings: DMatrix<f64>,
    drops: DMatrix<f64>,
}

impl<'a> Reduced<'a> {
    pub fn new(change: &'a Change<'a>, pattern: &RightHandSide, basis: &Basis) -> Result<Self> {
        let form = &*change.discrete.form;
        let size = 1 + basis.0.len();
        let mut reduced = Self {
            change,
            conduction: DMatrix::zeros(size, size),
            stores: Vec::new(),
            readings: DMatrix::zeros(change.layout.count(), size),
            drops: DMatrix::zeros(form.connections.len(), size),
        };
        let (system, loads) = System::assemble(form, change.rows.clone(), &pattern.forcing);
        let mut image = vec![0.0; loads.len()];
        for (column, own) in (1..).zip(&basis.0) {
            system.matrix.multiply(own, &mut image);
            reduced.conduction[(column, 0)] = -vector::dot(own, &loads);
            for (row, other) in (1..).zip(&basis.0[..column]) {
                reduced.conduction[(row, column)] = vector::dot(other, &image);
                reduced.conduction[(column, row)] = reduced.conduction[(row, column)];
            }
        }
        drop(system);

        reduced.read(0, &change.solution(pattern.clone(), &vec![0.0; loads.len()])?);
        for (column, own) in (1..).zip(&basis.0) {
            let unforced = RightHandSide::of_loads(PerUnknown::filled(0.0, form.scheme.unknown_count()));
            reduced.read(column, &change.solution(unforced, own)?);
        }

        let Capacities { instant, layers, bridges, .. } = change.capacities;
        let alone = |(unknown, own): (UnknownId, f64)| ([unknown, UnknownId::NONE], own);
        let instant = instant.iter().map(|(unknown, &own)| (unknown, own)).filter(|(_, own)| *own > 0.0);
        let mut stores = vec![reduced.store(Following::AtOnce, &Vec::from_iter(instant.map(alone)), pattern, basis)];
        for (&shape, members) in layers {
            let members = Vec::from_iter(members.iter().copied().map(alone));
            stores.push(reduced.store(Following::Layer(shape), &members, pattern, basis));
        }
        for (&power, members) in bridges {
            stores.push(reduced.store(Following::Bridge(power), members, pattern, basis));
        }
        reduced.stores = stores;
        Ok(reduced)
    }

    fn read(&mut self, column: usize, solution: &Solution) {
        let Change { layout, ref shares, .. } = *self.change;
        let form = &solution.form;
        let mut readings = self.readings.column_mut(column);
        for (well, unknown) in form.scheme.layout().wells().enumerate() {
            readings[layout.well_potential(well)] = solution.values[unknown];
        }
        for (boundary, shares) in shares.iter().enumerate() {
            readings[layout.outflow(boundary)] = solution.balance.outflows[boundary];
            readings[layout.mean_potential(boundary)] =
                shares.iter().map(|&(unknown, share)| share * solution.values[unknown]).sum();
        }
        for (number, connection) in form.connections.iter().enumerate() {
            let drop = solution.drop_across(connection);
            self.drops[(number, column)] = drop;
            readings[layout.well_rate(connection.well)] += connection.conductance * drop;
        }
    }

    /// Each member is a weight on the difference of a pair of unknowns, of which the second may be none.
    fn store(&self, following: Following, members: &[(Pair, f64)], pattern: &RightHandSide, basis: &Basis) -> Store {
        let rows = &self.change.rows;
        let size = 1 + basis.0.len();
        let products_in = |batch: Range<usize>| {
            let mut values = DMatrix::<f64>::zeros(batch.len(), size);
            let mut weighted = values.clone();
            for (place, &([first, second], weight)) in members[batch].iter().enumerate() {
                let of_second = second.present().into_iter().flat_map(|unknown| rows.chain(unknown));
                for (link, sign) in rows.chain(first).map(|link| (link, 1.0)).chain(of_second.map(|link| (link, -1.0)))
                {
                    match rows.row_of(link) {
                        Some(row) => (1..).zip(&basis.0).for_each(|(j, own)| values[(place, j)] += sign * own[row]),
                        None => values[(place, 0)] += sign * pattern.forcing.given[link],
                    }
                }
                (0..size).for_each(|j| weighted[(place, j)] = weight * values[(place, j)]);
            }
            let column = |number: usize| number * values.nrows()..(number + 1) * values.nrows();
            DMatrix::from_fn(size, size, |i, j| {
                vector::dot(&values.as_slice()[column(i)], &weighted.as_slice()[column(j)])
            })
        };
        let products =
            ordered_batches(members.len(), CHUNK, products_in).fold(DMatrix::zeros(size, size), |a, b| a + b);
        let mut readings = DVector::zeros(self.change.layout.count());
        for &([unknown, _], weight) in
            members.iter().filter(|([unknown, _], _)| self.change.discrete.is_given[*unknown])
        {
            let (reading, sign) = self.change.reactions[&unknown];
            readings[reading] += sign * weight * pattern.forcing.given[unknown];
        }
        Store { following, products, readings }
    }

    /// The readings at a rate, and then the `a_j`.
    pub fn transfer(&self, s: Complex<f64>) -> Vec<Complex<f64>> {
        let Change { discrete, capacities, near_wells, layout, reactions, .. } = self.change;
        let connections = &discrete.form.connections;
        let of_shapes = capacities.spectrum.admittances(s);
        let admittance = |store: &Store| match store.following {
            Following::AtOnce => s,
            Following::Layer(shape) => of_shapes[shape],
            Following::Bridge(power) => bridge_admittance(power, s),
        };
        let mut gains = near_wells.conductances(s);
        gains.iter_mut().zip(connections).for_each(|(gain, connection)| *gain -= connection.conductance);

        let mut matrix = self.conduction.map(Complex::from);
        for store in &self.stores {
            matrix.zip_apply(&store.products, |entry, product| *entry += admittance(store) * product);
        }
        for (gain, drops) in gains.iter().zip(self.drops.row_iter()).filter(|(gain, _)| **gain != Complex::ZERO) {
            matrix.zip_apply(&(drops.transpose() * drops), |entry, product| *entry += gain * product);
        }
        // The lift's own factor is 1. A singular matrix gives no number, which the caller refuses.
        let size = matrix.nrows();
        let mut loads = -matrix.columns(0, 1);
        loads[0] = Complex::ONE;
        matrix.fill_row(0, Complex::ZERO);
        matrix.fill_column(0, Complex::ZERO);
        matrix[(0, 0)] = Complex::ONE;
        let factors = matrix.lu().solve(&loads).unwrap_or_else(|| DMatrix::repeat(size, 1, f64::NAN.into()));

        let mut readings = self.readings.map(Complex::from) * &factors;
        for store in &self.stores {
            readings.zip_apply(&store.readings, |reading, part| *reading += admittance(store) * part);
        }
        let drops = self.drops.map(Complex::from) * &factors;
        for ((connection, gain), drop) in connections.iter().zip(gains).zip(&drops) {
            readings[layout.well_rate(connection.well)] += gain * drop;
            for &(node, weight) in &connection.weights {
                if let Some(&(reading, _)) = reactions.get(&UnknownId::new(node as usize)) {
                    readings[reading] += gain * drop * weight;
                }
            }
        }
        readings.iter().chain(factors.iter().skip(1)).copied().collect()
    }
}

/// For each given unknown, the reading that supplies what it stores, and the sign of that.
pub fn reactions(form: &crate::scheme::Form, layout: Layout) -> BTreeMap<UnknownId, (usize, f64)> {
    let mut reactions = BTreeMap::new();
    for outlet in form.problem.outlets().iter().filter(|outlet| outlet.condition.fixes_pressure()) {
        let outflow = layout.outflow(outlet.condition.name);
        for unknown in form.scheme.unknowns_of(outlet.into()) {
            // Where boundaries meet, it is the one that changes.
            if outlet.condition.schedule.is_some() || !reactions.contains_key(&unknown) {
                reactions.insert(unknown, (outflow, -1.0));
            }
        }
    }
    let wells = form.scheme.layout().wells().enumerate();
    reactions.extend(wells.map(|(well, unknown)| (unknown, (layout.well_rate(well), 1.0))));
    reactions
}
