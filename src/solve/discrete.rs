//! A problem in a scheme's terms, and its right-hand sides.

use std::ops::Range;
use std::sync::Arc;

use super::boundary::{self, BoundaryPressures};
use super::floating::Floating;
use super::loads::Loads;
use super::sharing;
use crate::error::{Result, bail};
use crate::index::{FaceSide, PerUnknown};
use crate::problem::well::WellSetting;
use crate::problem::{Given, Physics, Problem};
use crate::progress::Observer;
use crate::scheme::well::{self, SchemeSpace};
use crate::scheme::{Discretization, Form, Local, Scheme, Site};
use crate::system::Forcing;
use crate::table::{CHUNK, ordered_batches};

/// Adds loads beyond those that the case states.
pub type ExtraLoads<'a> = &'a (dyn Fn(&Problem, &dyn Discretization, &mut PerUnknown<f64>) -> Result<()> + Sync);

/// All that the matrix depends on. Clones are cheap.
#[derive(Clone)]
pub struct DiscreteProblem {
    pub scheme: Scheme,
    pub form: Arc<Form>,
    /// Whether a boundary fixes each unknown.
    pub is_given: Arc<PerUnknown<bool>>,
    pub(super) floating: Arc<Floating>,
}

/// One set of sources and boundary values.
#[derive(Clone)]
pub struct RightHandSide {
    /// Its pressures are relative to the datum.
    pub forcing: Forcing,
    /// A pressure in the middle of the given ones. Solving relative to it spares the digits that a large
    /// common part would cost.
    pub datum: f64,
    /// The part of the loads that enters through each outlet, with its boundary.
    pub inflows: Vec<(usize, f64)>,
}

impl RightHandSide {
    /// With 0 for all that is given.
    pub fn of_loads(loads: PerUnknown<f64>) -> Self {
        Self { forcing: Forcing::from_loads(loads), datum: 0.0, inflows: Vec::new() }
    }
}

impl DiscreteProblem {
    pub fn new(problem: &Problem, scheme: Scheme) -> Result<Self> {
        let (problem, discretization) = scheme.discretize(problem);
        let is_given = boundary::given_unknowns(&problem, &*discretization);
        let floating = Floating::new(&problem)?;
        let mut robins = boundary::robin_terms(&problem)?;
        robins.extend(floating.grounding_terms(&problem));
        let is_across_ranks = problem.mesh().part.is_some() && !problem.physics.wells.is_empty();
        let keys = is_across_ranks.then(|| sharing::unknown_keys(&problem, &*discretization));
        let connections = well::connect(&problem, &SchemeSpace { scheme: &*discretization, keys })?;
        let form = Form::new(problem, discretization, robins, connections);
        Ok(Self { scheme, form: Arc::new(form), is_given: Arc::new(is_given), floating: Arc::new(floating) })
    }

    /// The problem's own sources and boundary values; or those of other physics, whose conditions differ from the
    /// problem's in their values alone.
    pub fn right_hand_side(
        &self,
        other: Option<&Physics>,
        extra: Option<ExtraLoads>,
        observer: &dyn Observer,
    ) -> Result<RightHandSide> {
        let under_other = other.map(|physics| self.form.problem.with_conditions(physics.clone())).transpose()?;
        self.right_hand_side_of(under_other.as_ref().unwrap_or(&self.form.problem), extra, observer)
    }

    /// Those of a problem that differs from this one in their values alone.
    pub(super) fn right_hand_side_of(
        &self,
        problem: &Problem,
        extra: Option<ExtraLoads>,
        observer: &dyn Observer,
    ) -> Result<RightHandSide> {
        let scheme = &*self.form.scheme;
        let BoundaryPressures { datum, given, outer_pressures } = BoundaryPressures::new(problem, scheme)?;
        let Loads { of_unknowns: mut loads, inflows } = Loads::new(problem, scheme)?;
        for (unknown, setting) in scheme.layout().wells().zip(problem.well_settings()?) {
            if let (WellSetting::Rate(rate), 0) = (setting, problem.mesh().comm().rank()) {
                loads[unknown] = rate;
            }
        }
        match extra {
            Some(add_loads) => add_loads(problem, scheme, &mut loads)?,
            None => require_stated_inflows(problem)?,
        }
        self.floating.balance_loads(problem, scheme, &mut loads, observer)?;
        Ok(RightHandSide { forcing: Forcing { given, loads, offsets: outer_pressures }, datum, inflows })
    }
}

fn require_stated_inflows(problem: &Problem) -> Result<()> {
    for entry in &problem.physics.boundaries {
        if let Some(Given::Inflow(None)) = entry.condition.given {
            bail!("{}: only `verify` derives `inflow = \"exact\"`; give a value", entry.selector.place);
        }
    }
    Ok(())
}

/// `ρ g z` where each unknown stands; `None` without gravity.
pub(super) fn hydrostatic_parts(form: &Form) -> Result<Option<PerUnknown<f64>>> {
    let Form { problem, scheme, .. } = form;
    let hydrostatics = problem.hydrostatics();
    if !hydrostatics.has_gravity() {
        return Ok(None);
    }
    let mut sites: Vec<Site> = problem.domain.own_cells().map(Site::Cell).collect();
    for face in problem.domain.own_fracture_faces() {
        sites.push(Site::Fracture(face));
        sites.extend(problem.mesh().has_rock().then(|| Site::Trace(problem.domain.mesh_face(face), FaceSide::Second)));
        sites.extend(problem.domain.branches_of(face).map(Site::Crossing));
    }
    let parts_in = |batch: Range<usize>| {
        let mut local = Local::default();
        let mut found = Vec::new();
        for &site in &sites[batch] {
            scheme.reconstruct(site, &mut local);
            let parts = scheme.positions(site, &local).into_iter().map(|position| hydrostatics.at(&position));
            found.extend(local.unknowns.iter().copied().zip(parts));
        }
        found
    };
    let mut parts = PerUnknown::filled(0.0, scheme.unknown_count());
    for (unknown, part) in ordered_batches(sites.len(), CHUNK, parts_in).flatten() {
        parts[unknown] = part;
    }
    for (unknown, well) in scheme.layout().wells().zip(&problem.physics.wells) {
        parts[unknown] = hydrostatics.at(&well.path[0].on(problem.mesh())?);
    }
    Ok(Some(parts))
}
