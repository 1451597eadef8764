//! A solved problem: pressures, fluxes and boundary rates.

use std::sync::Arc;

use rayon::prelude::*;

use super::balance::Balance;
use super::floating::Floating;
use super::pressures::Pressures;
use super::{Effort, Setup, sharing};
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::Locator;
use crate::scheme::assemble::{Drive, Rows};
use crate::scheme::{Form, Local, Scheme, Scratch, Site, Term};
use crate::table::present;

/// The discrete solution of a [`crate::Problem`].
///
/// Unknowns are numbered from 0 to [`Self::unknown_count`], the cells first. Each has a control
/// volume, on which the [`Self::fluxes`] balance the [`Self::source`].
pub struct Solution {
    scheme: Scheme,
    pub(crate) form: Form,
    /// Every unknown's pressure less the datum.
    pub(crate) values: Vec<f64>,
    pub(crate) datum: f64,
    pub(super) pressures: Pressures,
    pub(super) is_given: Vec<bool>,
    pub(super) loads: Vec<f64>,
    /// The given ones, by boundary name.
    inflows: Vec<f64>,
    floating: Floating,
    pub(super) balance: Balance,
    unknown_count: usize,
    ranges: [Option<[f64; 2]>; 2],
    pub(crate) effort: Effort,
}

/// A flow between two control volumes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flux {
    /// What it flows through.
    pub kind: FluxKind,
    /// The unknown that it leaves.
    pub from: usize,
    /// The unknown that it enters; `None` for the outside.
    pub to: Option<usize>,
    /// Volume per time (per thickness in 2D); negative for the other direction.
    pub rate: f64,
}

/// What a [`Flux`] flows through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FluxKind {
    /// From a cell to one of its vertices or faces.
    Matrix,
    /// From a fracture face to one of its vertices or edges.
    Fracture,
    /// From one side of a fracture into it.
    Exchange,
    /// From a branch into a resistive crossing.
    Crossing,
    /// Out through a boundary with a conductance.
    Robin,
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Solution({}, {} unknowns)", self.scheme, self.unknown_count)
    }
}

impl Solution {
    pub(super) fn new(scheme: Scheme, setup: Setup, rows: Arc<Rows>, row_values: &[f64]) -> Result<Self> {
        let Setup { form, is_given, datum, drive, inflows, floating } = setup;
        let Drive { given, loads } = drive;
        let pressures = Pressures::new(&form, rows, row_values, given, &loads);
        let (values, balance, unknown_count, ranges, effort) = Default::default();
        let mut solution = Self {
            scheme,
            form,
            values,
            datum,
            pressures,
            is_given,
            loads,
            inflows,
            floating,
            balance,
            unknown_count,
            ranges,
            effort,
        };
        solution.derive().map(|()| solution)
    }

    /// Sets all that follows from the pressures.
    pub(super) fn derive(&mut self) -> Result<()> {
        let (form, mesh, datum, mut values) =
            (&self.form, self.form.problem.mesh(), self.datum, self.pressures.values());
        if !self.floating.is_empty() {
            self.floating.centre(&form.problem, &*form.scheme, datum, &mut values)?;
        }
        let names = mesh.part.as_ref().map(|_| sharing::unknown_names(form));
        let is_own =
            |k: usize| names.as_ref().is_none_or(|names| present(names[k][0]).is_some_and(|cell| mesh.owns_cell(cell)));
        let range = |unknowns: std::ops::Range<usize>| {
            mesh.comm().range(&mut unknowns.filter(|&k| is_own(k)).map(|k| values[k] + datum))
        };
        let first_fracture = form.scheme.first_fracture_unknown();
        self.ranges = [range(0..first_fracture)?, range(first_fracture..values.len())?];
        self.unknown_count = mesh.comm().count((0..values.len()).filter(|&k| is_own(k)).count())?;
        self.values = values;
        self.balance = Balance::new(self, &self.inflows)?;
        Ok(())
    }

    /// The scheme that gave this solution.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The number of unknowns before any elimination, given pressures included.
    pub fn unknown_count(&self) -> usize {
        self.unknown_count
    }

    /// The linear solver's iterations; 0 for a factorization.
    pub fn iterations(&self) -> usize {
        self.effort.iterations
    }

    /// The rate out of the domain through each named boundary, matrix and fractures together, in
    /// the order of the case.
    pub fn outflows(&self) -> impl Iterator<Item = (&str, f64)> {
        self.form.problem.physics.boundary_names.iter().map(String::as_str).zip(self.balance.outflows.iter().copied())
    }

    /// The rate out through one named boundary.
    pub fn outflow(&self, boundary: &str) -> Option<f64> {
        self.outflows().find(|&(name, _)| name == boundary).map(|(_, rate)| rate)
    }

    /// What the outflows and sources fail to balance by, as a share of the total flow.
    pub fn imbalance(&self) -> f64 {
        self.balance.imbalance
    }

    /// The least and greatest matrix unknown.
    pub fn matrix_pressure_range(&self) -> [f64; 2] {
        self.ranges[0].unwrap_or_default()
    }

    /// The least and greatest fracture unknown, if there are fractures.
    pub fn fracture_pressure_range(&self) -> Option<[f64; 2]> {
        self.ranges[1]
    }

    /// The matrix pressure at each point; `None` outside the mesh. A point beside a fracture gets
    /// the pressure of its own side.
    pub fn pressures_at(&self, points: &[[f64; 3]]) -> Vec<Option<f64>> {
        let points: Vec<Point> = points.iter().map(|&point| point.into()).collect();
        self.sample(&points).into_iter().map(|sample| Some(sample?[0])).collect()
    }

    /// The pressure of one unknown.
    ///
    /// # Panics
    /// If there is no such unknown; likewise for [`Self::source`] and [`Self::is_given`].
    pub fn pressure(&self, unknown: usize) -> f64 {
        self.values[unknown] + self.datum
    }

    /// What sources and given inflows put into an unknown's control volume.
    pub fn source(&self, unknown: usize) -> f64 {
        self.loads[unknown]
    }

    /// Whether a boundary fixes an unknown's pressure. Its control volume is then open to the outside.
    pub fn is_given(&self, unknown: usize) -> bool {
        self.is_given[unknown]
    }

    /// All fluxes, computed as they are read. Two unknowns may be joined by several.
    pub fn fluxes(&self) -> impl Iterator<Item = Flux> {
        let mut scratch = Scratch::default();
        self.form.terms.iter().flat_map(move |&term| {
            let kind = match term {
                Term::Cell(_) => FluxKind::Matrix,
                Term::Fracture(_) => FluxKind::Fracture,
                Term::Exchange(_) => FluxKind::Exchange,
                Term::Crossing { .. } => FluxKind::Crossing,
                Term::Robin(_) => FluxKind::Robin,
            };
            let flux = |([from, to], rate): ([u32; 2], f64)| Flux { kind, from: from as usize, to: present(to), rate };
            self.fluxes_of(term, &mut scratch).map(flux).collect::<Vec<_>>()
        })
    }

    pub(crate) fn fluxes_of<'a>(
        &'a self,
        term: Term,
        scratch: &'a mut Scratch,
    ) -> impl Iterator<Item = ([u32; 2], f64)> + 'a {
        self.form.couplings(term, scratch).fluxes(|pair, offset| self.pressures.difference(pair, offset))
    }

    /// For each point in an own cell, the reconstructed pressure and that cell's unknown.
    pub(crate) fn sample(&self, points: &[Point]) -> Vec<Option<[f64; 2]>> {
        let mesh = self.form.problem.mesh();
        let locator = Locator::new(mesh);
        let sample = |local: &mut Local, point: &Point| {
            let cell = locator.cell_at(point).filter(|&cell| mesh.owns_cell(cell))?;
            let value = self.form.scheme.operators(Site::Cell(cell), local).value_at(point, &self.values);
            Some([value + self.datum, self.pressure(cell)])
        };
        points.par_iter().map_init(Local::default, sample).collect()
    }
}
