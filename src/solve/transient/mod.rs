//! Flow in time. With the storage `S`, the change `u` from the steady start obeys `S ∂u/∂t = div(K ∇u)`.
//!
//! That is linear, so no time step is needed. Each pattern of the drive is solved for at a few real rates `s` of
//! Laplace's transform, where the system is symmetric and positive definite. Those solutions span a small model, which
//! gives the response at any complex rate, and so at any time.
//!
//! | File | Job |
//! |---|---|
//! | `drive.rs` | the schedules, as patterns that follow signals |
//! | `medium.rs`, `walls.rs`, `capacities.rs` | what each element stores, each wall takes in, and each unknown stores |
//! | `neighbours.rs`, `near_well.rs` | the connections of wells, while the change is within their cells |
//! | `shifted.rs` | the terms at a real rate |
//! | `reduced.rs` | the small model |
//! | `contour.rs` | from rates back to times |
//! | `coarseness.rs` | where the cells are too coarse |

// A module uses only those above it.
mod contour;
mod drive;
mod medium;
mod shifted;

mod neighbours;
mod walls;

mod capacities;
mod near_well;

mod coarseness;
mod reduced;

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Arc;

pub use coarseness::{Coarseness, FAINT};
pub use medium::Medium;

use super::coarseness::width_of;
use super::discrete::{DiscreteProblem, RightHandSide};
use super::{Options, Solution, boundary};
use crate::error::{Error, Result, rounded};
use crate::index::UnknownId;
use crate::linalg::vector;
use crate::problem::well::{Well, WellSetting};
use crate::problem::{Outlet, Problem};
use crate::progress::{Observer, Silent, begin_stage};
use crate::scheme::Form;
use crate::system::{RowNumbering, System};
use crate::table::sum_over;
use capacities::Capacities;
use contour::Convolution;
use drive::{Drive, Drivers, just_before};
use near_well::NearWells;
use reduced::{Basis, Layout, Reduced};
use shifted::Shifted;

/// The rates run from the first of these over the last time, to the second over the shortest.
const REACH: [f64; 2] = [0.3, 3.0];
/// A solution is refused if rounding may have changed its energy by this share.
const ROUNDING_SHARE: f64 = 1e-2;
/// A dual solution only weighs errors.
const DUAL_TOLERANCE: f64 = 1e-5;
/// A fracture face that is fed along an edge is too wide once the change reaches less than this share of it.
const LEAST_REACH: f64 = 1.0;

/// A fracture has one pressure across its width after this many of the times in which it fills.
const FILLED: f64 = 10.0;

const BEFORE_START: &str = "in the steady flow before t = 0 (for a step on a boundary, write \"VALUE * (t > 0)\")";

/// A run in time, from its steady start.
pub struct Run<'a> {
    pub start: Solution,
    /// As they are after the start.
    pub wells: &'a [Well],
    options: &'a Options,
    medium: Medium,
    drive: Drive,
    /// The shortest and the longest time over which a change is felt.
    pub span: [f64; 2],
    pub precision: f64,
    observer: &'a dyn Observer,
}

/// The discrete problem of the change from the start.
pub struct Change<'a> {
    discrete: &'a DiscreteProblem,
    rows: Arc<RowNumbering>,
    medium: &'a Medium,
    capacities: &'a Capacities,
    near_wells: NearWells<'a>,
    layout: Layout,
    shares: Vec<Vec<(UnknownId, f64)>>,
    reactions: BTreeMap<UnknownId, (usize, f64)>,
}

/// A value at the start, and its change at each time.
#[derive(Clone, Debug)]
pub struct Curve {
    pub start: f64,
    pub changes: Vec<f64>,
}

pub struct Curves {
    /// Each well's potential, and its rate into the rock and into its own storage.
    pub wells: Vec<[Curve; 2]>,
    /// Each boundary's mean pressure, and the rate out through it.
    pub boundaries: Vec<[Curve; 2]>,
    pub solves: usize,
}

/// What a run is to find.
pub struct Wanted<'a> {
    pub times: &'a [f64],
    /// The places among those of the times at which `look` gets the change in the whole domain.
    pub snapshots: &'a [usize],
    pub look: &'a mut dyn FnMut(f64, &Solution) -> Result<()>,
    pub has_coarseness: bool,
}

impl<'a> Run<'a> {
    /// `problem` is that before the start, and `times` are in order. The steps from rates to times are done to the share
    /// `precision`.
    pub fn new(
        problem: &Problem,
        wells: &'a [Well],
        times: &[f64],
        options: &'a Options,
        precision: f64,
        observer: &'a dyn Observer,
    ) -> Result<Self> {
        // The faults of the storage need no solve to be found.
        let mut medium = Medium::new(problem)?;
        let start = problem.solve_observed(options, observer).map_err(|error| error.at(BEFORE_START))?;
        if !Arc::ptr_eq(&start.form.problem.domain, &problem.domain) {
            medium = Medium::new(&start.form.problem)?;
        }
        let end = times[times.len() - 1];
        let drive = drivers_of(&start, wells).drive([times[0], end], precision)?;
        let span = [drive.shortest_time(times).max(end / crate::limits::TIME_SPAN), end];
        Ok(Self { start, wells, options, medium, drive, span, precision, observer })
    }

    pub fn is_at_rest(&self) -> bool {
        self.drive.patterns.is_empty()
    }

    /// The times after the start at which something jumps, in order.
    pub fn jumps(&self) -> Vec<f64> {
        self.drive.jumps()
    }

    fn rate_range(&self) -> [f64; 2] {
        [REACH[0] / self.span[1], REACH[1] / self.span[0]]
    }

    /// The real rates, from the slowest on. Between rates with the ratio `q`, the small model misses `exp(-π² / ln q)`.
    fn rates(&self) -> Vec<f64> {
        let [slowest, fastest] = self.rate_range();
        let steps = ((fastest / slowest).ln() * -self.precision.ln() / (PI * PI)).ceil().max(4.0);
        (0..=steps as usize).map(|step| slowest * (fastest / slowest).powf(step as f64 / steps)).collect()
    }

    fn problem_of_change(&self, time: f64) -> Result<Problem> {
        Ok(self.start.form.problem.of_change(time, &drivers_of(&self.start, self.wells).well_changes(time)?))
    }

    /// Storage holds every part of the domain, so none is grounded.
    fn discretize(&self) -> Result<DiscreteProblem> {
        let Form { scheme, robins, connections, .. } = &*self.start.form;
        let problem = self.problem_of_change(self.span[1])?;
        let is_given = Arc::new(boundary::given_unknowns(&problem, &**scheme));
        let robins = robins.iter().filter(|robin| robin.boundary.is_some()).cloned().collect();
        let form = Arc::new(Form::new(problem, scheme.clone(), robins, connections.clone()));
        Ok(DiscreteProblem { scheme: self.start.scheme(), form, is_given, floating: Arc::default() })
    }

    /// The change of what is given at a time, with no datum taken off.
    fn pattern_at(&self, discrete: &DiscreteProblem, time: f64) -> Result<RightHandSide> {
        let mut pattern = discrete.right_hand_side_of(&self.problem_of_change(time)?, None, &Silent)?;
        let datum = std::mem::take(&mut pattern.datum);
        let given = pattern.forcing.given.as_mut_slice().iter_mut().zip(discrete.is_given.as_slice());
        let given = given.filter_map(|(value, &is_given)| is_given.then_some(value));
        given.chain(pattern.forcing.offsets.iter_mut().flatten()).for_each(|value| *value += datum);
        Ok(pattern)
    }

    pub fn curves(&self, wanted: Wanted) -> Result<(Curves, Option<Coarseness>)> {
        let discrete = &self.discretize()?;
        let form = &*discrete.form;
        let capacities = &Capacities::new(form, &self.medium, &discrete.is_given, self.span);
        let layout = Layout { wells: self.wells.len(), boundaries: form.problem.physics.boundary_names.len() };
        let change = Change {
            discrete,
            rows: discrete.rows_with_jumps(),
            medium: &self.medium,
            capacities,
            near_wells: NearWells::new(form, &self.medium, self.wells, self.rate_range())?,
            layout,
            shares: reduced::boundary_shares(&self.start),
            reactions: reduced::reactions(form, layout),
        };
        let weights = wanted.has_coarseness.then(|| self.start.weights_beside(self.wells)).transpose()?;
        let mut coarseness =
            weights.map(|weights| Coarseness::new(form, weights, self.span, self.wells)).transpose()?;

        let times: Vec<f64> = wanted.times.iter().copied().map(just_before).collect();
        let mut readings = vec![vec![0.0; layout.count()]; times.len()];
        let mut fields = vec![vec![0.0; change.rows.count()]; wanted.snapshots.len()];
        for (pivot, signal) in &self.drive.patterns {
            let pattern = self.pattern_at(discrete, *pivot)?;
            let basis = self.basis_of(&change, &pattern, coarseness.as_mut())?;
            begin_stage(self.observer, "from rates to times")?;
            let reduced = Reduced::new(&change, &pattern, &basis)?;
            let convolution = Convolution::new(&self.drive.knots, signal, &times);
            let responses = convolution.responses(layout.count() + basis.0.len(), |s| reduced.transfer(s));
            for (sums, response) in readings.iter_mut().zip(&responses) {
                vector::update(sums, &response[..layout.count()], |sum, part| sum + part);
            }
            for (field, &time) in fields.iter_mut().zip(wanted.snapshots) {
                for (own, &factor) in basis.0.iter().zip(&responses[time][layout.count()..]) {
                    vector::update(field, own, |sum, part| sum + factor * part);
                }
            }
        }
        if !readings.iter().flatten().all(|reading| reading.is_finite()) {
            return Err(Error::NoConvergence("the change overflows; check the units of the case".into()));
        }
        for (field, &time) in fields.into_iter().zip(wanted.snapshots) {
            (wanted.look)(wanted.times[time], &change.solution(self.pattern_at(discrete, times[time])?, &field)?)?;
        }
        Ok((self.curves_from(readings, &times, &change)?, coarseness))
    }

    /// The span of a pattern's solutions at the real rates.
    fn basis_of(
        &self,
        change: &Change,
        pattern: &RightHandSide,
        mut coarseness: Option<&mut Coarseness>,
    ) -> Result<Basis> {
        let form = &*change.discrete.form;
        let mut basis = Basis::default();
        for s in self.rates() {
            begin_stage(self.observer, &format!("solving for times near {}", rounded(1.0 / s, 2)))?;
            let conductances = change.near_wells.conductances(s.into()).into_iter().map(|own| own.re);
            let terms = Shifted::new(form, &change.capacities.admittances(s), conductances);
            let (system, loads) = System::assemble(&terms, change.rows.clone(), &pattern.forcing);
            let auxiliary_space = || form.scheme.auxiliary_space(&form.problem, &system.rows);
            let mut solver = system.solver(self.options.solver, 1, auxiliary_space, self.observer)?;
            let (solution, _) = solver.solve(&loads, self.options.tolerance)?;

            let on_diagonal = sum_over(solution.len(), |row| system.matrix.diagonal_of(row) * solution[row].powi(2));
            if f64::EPSILON * on_diagonal > ROUNDING_SHARE * vector::dot(&solution, &loads) {
                return Err(Error::NoConvergence(format!(
                    "by t = {} the water that is stored or leaks is lost in rounding beside what flows; give the rock \
                     some `storage` or a boundary a `pressure`, or end sooner",
                    rounded(REACH[0] / s, 2)
                )));
            }
            if let Some(coarseness) = &mut coarseness {
                let own = change.solution(pattern.clone(), &solution)?;
                let solve_dual = |loads| {
                    let dual = RightHandSide::of_loads(loads);
                    let (values, _) = solver.solve(&system.right_hand_side(&dual.forcing), DUAL_TOLERANCE)?;
                    change.solution(dual, &values)
                };
                let dual = coarseness.dual_loads(s, &own).map(solve_dual).transpose()?;
                coarseness.add(change, s, &own, dual.as_ref());
            }
            basis.extend_by(solution);
        }
        Ok(basis)
    }

    /// What is given of a well is taken as it is given.
    fn curves_from(&self, mut readings: Vec<Vec<f64>>, times: &[f64], change: &Change) -> Result<Curves> {
        let layout = change.layout;
        let drivers = drivers_of(&self.start, self.wells);
        for (own, &time) in readings.iter_mut().zip(times) {
            for (well, setting) in drivers.well_changes(time)?.into_iter().enumerate() {
                match setting {
                    WellSetting::Rate(rate) => own[layout.well_rate(well)] = rate,
                    WellSetting::Potential(rise) => own[layout.well_potential(well)] = rise,
                }
            }
        }
        let curve =
            |start: f64, place: usize| Curve { start, changes: readings.iter().map(|own| own[place]).collect() };
        let of_well = |well: usize| {
            [curve(drivers.potentials[well], layout.well_potential(well)), curve(0.0, layout.well_rate(well))]
        };
        let of_boundary = |boundary: usize| {
            let pressures =
                change.shares[boundary].iter().map(|&(unknown, share)| share * self.start.pressure_of(unknown));
            let outflow = self.start.balance.outflows[boundary];
            [curve(pressures.sum(), layout.mean_potential(boundary)), curve(outflow, layout.outflow(boundary))]
        };
        Ok(Curves {
            wells: (0..layout.wells).map(of_well).collect(),
            boundaries: (0..layout.boundaries).map(of_boundary).collect(),
            solves: 1 + self.drive.patterns.len() * self.rates().len(),
        })
    }

    /// Why the curves may be off by more than any refinement would show.
    pub fn doubt(&self) -> Option<String> {
        let shortest = rounded(self.span[0], 3);
        let mut too_wide = near_well::too_wide(&self.start.form, &self.medium, 1.0 / self.span[0]);
        if let Some(well) = too_wide.find(|&well| self.wells[well].is_driven()) {
            return Some(format!(
                "`{}` is within ten of its radii of another well or of the domain's end, counting the radius that a negative \
                 skin gives it, so times near {shortest} may be several percent off there; start later",
                self.wells[well].name
            ));
        }
        let filling = self.medium.slowest_filling(&self.start.form.problem);
        (FILLED * filling > self.span[0]).then(|| {
            format!(
                "a fracture takes a time of {} to fill across its width, but has one pressure there, so times near \
                 {shortest} may be far off; start later, or give so thick a barrier cells of its own, as [[matrix]]",
                rounded(filling, 2)
            )
        })
    }

    /// The first boundary that changes and feeds fracture faces which are wider than the change reaches at first.
    pub fn unresolved_boundary(&self) -> Option<&str> {
        let problem = &self.start.form.problem;
        let is_too_wide = |outlet: &Outlet| {
            let element = problem.element_behind(outlet);
            let admittance = self.medium.admittance(problem, element, (1.0 / self.span[0]).into()).re;
            let reach = (problem.conductivity(element).amax() / admittance).sqrt();
            reach < LEAST_REACH * width_of(problem, element)
        };
        let mut fed =
            problem.outlets().into_iter().filter(|own| own.ridge.is_some() && own.condition.schedule.is_some());
        fed.find(is_too_wide).map(|outlet| problem.physics.boundary_names[outlet.condition.name].as_str())
    }
}

fn drivers_of<'a>(start: &'a Solution, wells: &'a [Well]) -> Drivers<'a> {
    let potentials = start.form.scheme.layout().wells().map(|unknown| start.potential_of(unknown)).collect();
    Drivers { problem: &start.form.problem, wells, potentials }
}

impl Change<'_> {
    fn solution(&self, pattern: RightHandSide, row_values: &[f64]) -> Result<Solution> {
        Solution::new(self.discrete, pattern, self.rows.clone(), row_values)
    }
}
