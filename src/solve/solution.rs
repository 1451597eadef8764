//! A solved problem: pressures, fluxes and boundary rates.

use std::sync::Arc;

use super::discrete::{DiscreteProblem, RightHandSide, hydrostatic_parts};
use super::floating::Floating;
use super::{SolveEffort, sharing};
use crate::error::Result;
use crate::flow::{Flow, WellFlow};
use crate::index::{PerUnknown, UnknownId};
use crate::scheme::{Continuum, Form, Scheme, Scratch, Term};
use crate::system::{Forcing, Pair, RowNumbering, Values};

/// The discrete solution of a [`crate::Problem`].
///
/// Unknowns are numbered from 0 to [`Self::unknown_count`], the cells first. Each has one of the
/// [`Self::control_volumes`], on which the [`Self::fluxes`] balance the [`Self::source`].
pub struct Solution {
    scheme: Scheme,
    pub(crate) form: Arc<Form>,
    pub(crate) is_given: Arc<PerUnknown<bool>>,
    floating: Arc<Floating>,
    /// `ρ g z` at each unknown, if there is gravity.
    hydrostatic_parts: Option<PerUnknown<f64>>,

    // The right-hand side.
    pub(crate) datum: f64,
    pub(super) loads: PerUnknown<f64>,
    pub(super) outer_pressures: Vec<Vec<f64>>,
    /// The given ones, each with its boundary.
    inflows: Vec<(usize, f64)>,

    pub(super) pressures: Values,

    // What follows from the pressures.
    /// Every unknown's potential less the datum. Without gravity, the potential is the pressure.
    pub(crate) values: PerUnknown<f64>,
    pub(super) balance: Balance,
    pub(super) wells: Vec<WellFlow>,
    /// Over all ranks, as are the ranges.
    unknown_count: usize,
    matrix_range: Option<[f64; 2]>,
    fracture_range: Option<[f64; 2]>,

    pub(crate) effort: SolveEffort,
}

#[derive(Default)]
pub struct Balance {
    /// By boundary name.
    pub outflows: Vec<f64>,
    /// What enters through this rank's part of each, whatever leaves elsewhere on it.
    pub recharges: Vec<f64>,
    pub imbalance: f64,
    /// The sum of the sizes of all sources and flows through the boundary.
    pub gross_flow: f64,
    /// What enters times its potential, less what leaves times its own, on this rank. The domain dissipates that.
    pub power: f64,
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
    /// From a well to the rock or to a fracture.
    Well,
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Solution({}, {} unknowns)", self.scheme, self.unknown_count)
    }
}

impl Solution {
    pub(super) fn new(
        discrete: &DiscreteProblem,
        rhs: RightHandSide,
        rows: Arc<RowNumbering>,
        row_values: &[f64],
    ) -> Result<Self> {
        let DiscreteProblem { scheme, form, is_given, floating } = discrete.clone();
        let RightHandSide { forcing: Forcing { given, loads, offsets: outer_pressures }, datum, inflows } = rhs;
        let pressures = Values::new(&*form, rows, row_values, given, &loads);
        let mut solution = Self {
            scheme,
            hydrostatic_parts: hydrostatic_parts(&form)?,
            form,
            is_given,
            floating,
            datum,
            loads,
            outer_pressures,
            inflows,
            pressures,
            values: PerUnknown::default(),
            balance: Balance::default(),
            wells: Vec::new(),
            unknown_count: 0,
            matrix_range: None,
            fracture_range: None,
            effort: SolveEffort::default(),
        };
        solution.update_from_pressures()?;
        Ok(solution)
    }

    /// Sets all that follows from the pressures.
    pub(super) fn update_from_pressures(&mut self) -> Result<()> {
        let form = &*self.form;
        let mesh = form.problem.mesh();
        self.values = self.pressures.all();
        self.floating.shift_to_zero_mean(&form.problem, &*form.scheme, self.datum, &mut self.values)?;

        let anchors = mesh.part.as_ref().map(|_| sharing::unknown_anchors(&form.problem, &*form.scheme));
        let is_own = |&unknown: &UnknownId| match &anchors {
            Some(anchors) => anchors[unknown].is_own(mesh),
            None => true,
        };
        let own_unknowns_in = |continuum| form.scheme.layout().unknowns_in(continuum).filter(is_own);
        self.matrix_range = self.pressure_range(own_unknowns_in(Continuum::Matrix))?;
        self.fracture_range = self.pressure_range(own_unknowns_in(Continuum::Fractures))?;
        self.unknown_count = mesh.comm().count(UnknownId::up_to(self.values.len()).filter(is_own).count())?;
        self.balance = Balance::new(self, &self.inflows)?;
        self.wells = self.well_flows()?;
        Ok(())
    }

    fn pressure_range(&self, unknowns: impl Iterator<Item = UnknownId>) -> Result<Option<[f64; 2]>> {
        self.form.problem.mesh().comm().range(&mut unknowns.map(|unknown| self.pressure_of(unknown)))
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

    /// What enters through each named boundary. A part of a mesh has too few of the fluxes at its rim to tell.
    pub(crate) fn recharges(&self) -> &[f64] {
        if self.form.problem.mesh().part.is_none() { &self.balance.recharges } else { &[] }
    }

    /// The rate out through one named boundary.
    pub fn outflow(&self, boundary: &str) -> Option<f64> {
        self.outflows().find(|&(name, _)| name == boundary).map(|(_, rate)| rate)
    }

    /// What the outflows and sources fail to balance by, as a share of the total flow.
    pub fn imbalance(&self) -> f64 {
        self.balance.imbalance
    }

    /// All that enters the domain. The gross flow counts that twice, going in and going out.
    pub(crate) fn total_flow(&self) -> f64 {
        self.balance.gross_flow / 2.0
    }

    /// The least and greatest matrix unknown; NaN without rock.
    pub fn matrix_pressure_range(&self) -> [f64; 2] {
        self.matrix_range.unwrap_or([f64::NAN; 2])
    }

    /// The least and greatest fracture unknown, if there are fractures.
    pub fn fracture_pressure_range(&self) -> Option<[f64; 2]> {
        self.fracture_range
    }

    /// The solution's fields, as a refinement to an accuracy gives them too.
    pub fn flow(&self) -> Flow<'_> {
        Flow { fields: self, wells: &self.wells, error_shares: None }
    }

    /// See [`Flow::pressures_at`].
    pub fn pressures_at(&self, points: &[[f64; 3]]) -> Vec<Option<f64>> {
        self.flow().pressures_at(points)
    }

    /// The pressure of one unknown.
    ///
    /// # Panics
    /// If there is no such unknown; likewise for [`Self::source`] and [`Self::is_given`].
    pub fn pressure(&self, unknown: usize) -> f64 {
        assert!(unknown < self.values.len(), "there is no unknown {unknown}");
        self.pressure_of(UnknownId::new(unknown))
    }

    #[inline]
    pub(crate) fn pressure_of(&self, unknown: UnknownId) -> f64 {
        self.pressure_above_datum(unknown) + self.datum
    }

    pub(crate) fn pressure_above_datum(&self, unknown: UnknownId) -> f64 {
        self.values[unknown] - self.hydrostatic_parts.as_ref().map_or(0.0, |parts| parts[unknown])
    }

    #[inline]
    pub(crate) fn potential_of(&self, unknown: UnknownId) -> f64 {
        self.values[unknown] + self.datum
    }

    /// What sources, given inflows and a well's given rate put into an unknown's control volume.
    pub fn source(&self, unknown: usize) -> f64 {
        self.loads.as_slice()[unknown]
    }

    /// Whether a boundary or a well fixes an unknown's pressure. Its control volume is then open to the outside.
    pub fn is_given(&self, unknown: usize) -> bool {
        self.is_given.as_slice()[unknown]
    }

    /// All fluxes, computed as they are read. Two unknowns may be joined by several.
    pub fn fluxes(&self) -> impl Iterator<Item = Flux> {
        let mut scratch = Scratch::default();
        self.form.terms.iter().flat_map(move |&term| self.public_fluxes_of(term, &mut scratch))
    }

    fn public_fluxes_of(&self, term: Term, scratch: &mut Scratch) -> Vec<Flux> {
        let kind = match term {
            Term::Cell(_) => FluxKind::Matrix,
            Term::Fracture(_) => FluxKind::Fracture,
            Term::Exchange(_) => FluxKind::Exchange,
            Term::Crossing(_) => FluxKind::Crossing,
            Term::Robin(_) => FluxKind::Robin,
            Term::Connection(_) => FluxKind::Well,
            Term::Wellhead(_) => return Vec::new(),
        };
        let flux = |([from, to], rate): (Pair, f64)| Flux {
            kind,
            from: from.index(),
            to: to.present().map(UnknownId::index),
            rate,
        };
        self.fluxes_of(term, scratch).map(flux).collect()
    }

    /// Each of a term's pairs with its flux. Leaves the term's couplings in `scratch`.
    pub(crate) fn fluxes_of<'a>(
        &self,
        term: Term,
        scratch: &'a mut Scratch,
    ) -> impl Iterator<Item = (Pair, f64)> + use<'a> {
        let couplings = self.form.couplings(term, scratch);
        let outside = term.robin().and_then(|robin| self.outer_pressures.get(robin));
        let fluxes = self.pressures.fluxes(couplings, outside.map_or(&[], Vec::as_slice));
        couplings.pairs.iter().copied().zip(fluxes)
    }
}
