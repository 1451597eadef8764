//! What must settle of the curves of a tracer or of heat, and where the cells are too coarse for them.

use std::cell::RefCell;

use super::probes::{Probe, Trial};
use super::settling::{Change, Reading, Settling};
use crate::error::{Result, rounded};
use crate::expr::span;
use crate::limits;
use crate::linalg::vector;
use crate::progress::Observer;
use crate::solve::coarseness::width_of;
use crate::table::widen;
use crate::tracer::transport::{self, History, Schedule, Substeps, TransportSettings};
use crate::tracer::unseen::{doubt_and_value, unseen_pores, unseen_tracer};
use crate::tracer::{FlowGraph, Medium, Pores};

/// A curve that stays within this share of the range of all values need only settle to that: without spreading, and with it.
const FAINT: [f64; 2] = [1e-2, 5e-2];
/// Below this share of that range, a curve has not changed.
const NOTABLE: f64 = 1e-4;
/// Refinement does not wait for the curve of an outlet with less than this share of the flow.
const MINOR: f64 = 0.01;
/// Substeps are doubled until that changes the curves by less than this share of the target, or less than the last
/// refinement did; or up to this many in a step.
const SHARE_IN_TIME: f64 = 0.3;
const MOST_SUBSTEPS: usize = 256;
/// The error that is left, over that change. It is of first order in the step, and a little less at a wall.
const LEFT_IN_TIME: f64 = 1.5;
/// The share of the coarseness that goes to the elements around the wells that are not pumped.
const AT_GAUGES: f64 = 0.2;
/// Of what upwinding would mix away between two elements, each counts this share.
const MIXED: f64 = 0.05;
/// A cell is left to its layers if diffusion takes this many times the run to cross it.
const LEFT_TO_LAYERS: f64 = 5.0;

pub struct CurveProbe<'a> {
    settings: &'a TransportSettings,
    schedule: &'a Schedule,
    target: f64,
    /// With spreading: as many as the trials so far have needed.
    substeps: RefCell<Option<Substeps>>,
    /// With spreading: those of the last trial.
    last_curves: RefCell<Option<Vec<Curve>>>,
}

/// A curve, and whether it must settle.
pub struct Curve {
    name: String,
    values: Vec<f64>,
    is_major: bool,
    /// Its range, unless that is faint.
    scale: f64,
    /// Whether its fronts stay sharp, so that one which has moved a little has changed little.
    is_sharp: bool,
}

impl<'a> CurveProbe<'a> {
    pub fn new(settings: &'a TransportSettings, schedule: &'a Schedule, target: f64) -> Self {
        Self {
            settings,
            schedule,
            target,
            substeps: RefCell::new(schedule.substeps.clone()),
            last_curves: RefCell::default(),
        }
    }

    /// That of the last trial.
    pub fn schedule(&self) -> Schedule {
        Schedule { substeps: self.substeps.borrow().clone(), ..*self.schedule }
    }

    fn can_double(&self) -> bool {
        self.substeps
            .borrow()
            .as_ref()
            .is_none_or(|own| own.in_step(0) < MOST_SUBSTEPS && 2 * own.total() <= limits::STEPS)
    }

    /// A run, and its coarseness, over the square of the range of its values.
    fn run(&self, trial: &Trial, crossings: &[f64], observer: &dyn Observer) -> Result<(History, Vec<f64>)> {
        let Trial { graph, medium, .. } = *trial;
        let throughputs = graph.throughputs();
        let spreads = medium.spreads();
        let step_length = self.schedule.time_after(1.0);
        let mut coarseness = vec![0.0; graph.element_count()];
        let mut last = Vec::new();
        let mut look = |step: usize, values: &[f64]| {
            let time = self.schedule.time_after(step as f64);
            for (element, (now, before)) in values.iter().zip(&last).enumerate() {
                let capacity = medium.elements[element].capacity();
                let weight = match spreads {
                    true => step as f64 * unresolved_share(crossings[element], time, self.schedule.end),
                    false => (capacity / throughputs[element] / time).min(1.0),
                };
                coarseness[element] += capacity * f64::powi(now - before, 2) * weight;
            }
            if spreads {
                add_mixing(graph, values, step_length, &mut coarseness);
            }
            last = values.to_vec();
            Ok(())
        };
        let history = transport::run(graph, medium, self.settings, &self.schedule(), &mut look, observer)?;
        coarseness.iter_mut().for_each(|own| *own /= whole_range(&history).powi(2));
        Ok((history, coarseness))
    }

    /// With spreading: a run with enough substeps, and at least those of the case, and its error in time.
    fn run_in_fine_steps(
        &self,
        trial: &Trial,
        crossings: &[f64],
        observer: &dyn Observer,
    ) -> Result<(History, Vec<f64>, f64)> {
        let steps = self.schedule.steps;
        let mut substeps =
            self.substeps.take().filter(|own| own.in_step(steps) > 1).unwrap_or(Substeps::even(steps, 2));
        let mut of_mesh = None;
        loop {
            self.substeps.replace(Some(substeps.clone()));
            let (history, coarseness) = self.run(trial, crossings, observer)?;
            let halved = Schedule { substeps: Some(substeps.halved()), ..*self.schedule };
            let coarser =
                transport::run(trial.graph, trial.medium, self.settings, &halved, &mut |_, _| Ok(()), observer)?;
            let [curves, coarser] = [&history, &coarser].map(|own| curves_of(trial, own));
            let change_at = |step: usize| {
                let major = curves.iter().zip(&coarser).filter(|(curve, _)| curve.is_major);
                major.map(|(curve, other)| curve.change_at(step, &other.values)).fold(0.0, f64::max)
            };
            let since_last =
                || self.last_curves.take().map_or(f64::INFINITY, |last| curves.change_from(&last, self.target).whole);
            let tolerance = of_mesh.get_or_insert_with(since_last).max(SHARE_IN_TIME * self.target);
            let changes: Vec<f64> = (0..steps).map(change_at).collect();
            let largest = vector::largest(&changes);
            if largest <= tolerance || !self.can_double() {
                self.last_curves.replace(Some(curves));
                return Ok((history, coarseness, LEFT_IN_TIME * largest));
            }
            // An outflow is read from the next step too. A change of pace has an error of its own, so it is put off.
            let mut is_too_long = vec![false; steps];
            for step in (0..steps).filter(|&step| changes[step] > tolerance) {
                is_too_long[(step + 1 + step / 2).min(steps - 1)] = true;
                is_too_long[(step + 1).min(steps - 1)] = true;
            }
            substeps.double(&is_too_long);
        }
    }
}

/// The estimate of a run with spreading says little of a curve that has only begun to change.
pub fn warn_of_faint_curves(history: &History, observer: &dyn Observer) {
    for (name, values) in history.breakthrough.iter().chain(&history.gauges).chain(&history.regions) {
        let [low, high] = span(values.iter().copied());
        let share = (high - low) / whole_range(history);
        if (NOTABLE..FAINT[1] / 2.0).contains(&share) {
            observer.warning(&format!(
                "the curve of `{name}` changes by only {}% of the range of all values, and the estimate is a share of {}% of \
                 that range; to trust so small a change, ask for a smaller --accuracy",
                rounded(100.0 * share, 2),
                100.0 * FAINT[1]
            ));
        }
    }
}

fn whole_range(history: &History) -> f64 {
    (history.range[1] - history.range[0]).max(f64::MIN_POSITIVE.cbrt())
}

/// For each element, the time that diffusion takes to cross it. It is infinite in fractures.
fn crossing_times(graph: &FlowGraph, medium: &Medium) -> Vec<f64> {
    let time_of = |(element, pores): (usize, &Pores)| {
        let width = width_of(&graph.problem, graph.problem.domain.element(element));
        let diffusivity = if element < graph.cell_count() { pores.diffusivity } else { 0.0 };
        width * width * pores.retardation / (3.0 * diffusivity)
    };
    medium.elements.iter().enumerate().map(time_of).collect()
}

/// The share of what a cell takes in by diffusion that it gets wrong. With `x` the time over that of crossing the cell, it
/// is `x / (1 + x)²`: early its layers serve, and late it is resolved. If they serve to the end, a cell of half the size
/// would only be worse, so it counts for nothing.
fn unresolved_share(crossing: f64, time: f64, end: f64) -> f64 {
    let lateness = time / crossing;
    lateness / (1.0 + lateness).powi(2) / (1.0 + (crossing / (LEFT_TO_LAYERS * end)).powi(4))
}

/// What the water mixes away in a step, as it passes between two cells or two fracture faces. Upwinding is off by half of
/// that, and these schemes by less.
fn add_mixing(graph: &FlowGraph, values: &[f64], step: f64, coarseness: &mut [f64]) {
    for link in &graph.links {
        let [from, to] = [link.from as usize, link.to as usize];
        if from.max(to) < values.len() && (from < graph.cell_count()) == (to < graph.cell_count()) {
            let mixed = MIXED * link.rate * step * (values[from] - values[to]).powi(2);
            coarseness[from] += mixed;
            coarseness[to] += mixed;
        }
    }
}

fn curves_of(trial: &Trial, history: &History) -> Vec<Curve> {
    let graph = trial.graph;
    let is_sharp = !trial.medium.spreads();
    let whole = whole_range(history);
    let curve = |(name, values): &(String, Vec<f64>), is_major: bool| {
        let [low, high] = span(values.iter().copied());
        let least = if is_sharp { high.abs().min(whole).max(FAINT[0] * whole) } else { FAINT[1] * whole };
        // Values that never change differ by their rounding.
        let scale = (high - low).max(least).max(1e-6 * high.abs());
        Curve { name: name.clone(), values: values.clone(), is_major, scale, is_sharp }
    };
    let is_major = |name: &str| {
        graph.openings.iter().any(|opening| opening.name == name && opening.outflow >= MINOR * graph.total_flow())
    };
    let outlets = history.breakthrough.iter().map(|outlet| curve(outlet, is_major(&outlet.0)));
    history.regions.iter().chain(&history.gauges).map(|region| curve(region, true)).chain(outlets).collect()
}

impl Probe for CurveProbe<'_> {
    type Results = Vec<Curve>;

    /// Without spreading, an element is coarse by its water, times the square of what its concentration changes in a step,
    /// times the share of the time so far that water stays in it.
    fn read(&self, trial: &Trial, observer: &dyn Observer) -> Result<Reading<Vec<Curve>>> {
        let Trial { graph, medium, .. } = *trial;
        let end = self.schedule.end;
        let crossings = &crossing_times(graph, medium);
        let (history, mut coarseness, in_time) = match medium.spreads() {
            true => self.run_in_fine_steps(trial, crossings, observer)?,
            false => self.run(trial, crossings, observer).map(|(history, own)| (history, own, 0.0))?,
        };
        let results = curves_of(trial, &history);
        let obstacle = (in_time >= self.target && !self.can_double())
            .then(|| format!("the steps in time leave {}%; ask for more `steps`", rounded(100.0 * in_time, 2)));
        if !graph.problem.mesh().is_simplicial() {
            return Ok(Reading { results, coarseness, unseen: Vec::new(), in_time, least: 0.0, obstacle });
        }
        let reached = |((pores, rate), crossing): ((&Pores, f64), &f64)| {
            pores.capacity().min((rate + pores.capacity() / crossing) * end)
        };
        let in_use: Vec<f64> = medium.elements.iter().zip(graph.throughputs()).zip(crossings).map(reached).collect();
        let all_in_use = in_use.iter().sum::<f64>().max(f64::MIN_POSITIVE.cbrt());
        let passed = if medium.spreads() && graph.total_flow() > 0.0 { graph.total_flow() * end } else { all_in_use };
        coarseness.iter_mut().for_each(|own| *own /= passed);
        coarseness.iter_mut().zip(trial.flow_errors).for_each(|(own, of_flow)| *own += of_flow);
        let at_gauges: Vec<u32> = self.settings.gauges(graph).into_iter().flat_map(|(_, own)| own.elements).collect();
        let for_each = AT_GAUGES * coarseness.iter().sum::<f64>() / at_gauges.len() as f64;
        at_gauges.iter().for_each(|&element| coarseness[element as usize] += for_each);

        let mut unseen = unseen_tracer(graph, medium, self.settings, end);
        for element in widen(&at_gauges) {
            let [doubt, _] = doubt_and_value(&graph.problem, element, self.settings.initial.as_ref());
            unseen[element] += doubt / whole_range(&history).max(doubt) / at_gauges.len() as f64;
        }
        for (element, doubt) in unseen_pores(&graph.problem, medium).into_iter().enumerate() {
            unseen[element] += in_use[element] / all_in_use * doubt;
        }
        Ok(Reading { results, coarseness, unseen, in_time, least: 0.0, obstacle })
    }
}

impl Settling for Vec<Curve> {
    const SUBJECT: &str = "the curves";

    fn has_layers(&self) -> bool {
        self.iter().any(|curve| !curve.is_sharp)
    }

    fn fall(&self) -> f64 {
        if self.has_layers() { 2.0 } else { 1.3 }
    }

    fn change_from(&self, earlier: &Self, target: f64) -> Change {
        let mut change = Change::default();
        for curve in self {
            let Some(old) = earlier.iter().rfind(|old| old.name == curve.name) else { continue };
            let whole = (0..old.values.len()).map(|step| curve.change_at(step, &old.values)).fold(0.0, f64::max);
            if curve.is_major {
                change = change.max(Change::of(whole));
            } else if whole > target {
                change.unsettled = Some(curve.name.clone());
            }
        }
        change
    }
}

impl Curve {
    /// The least share of the scale, and if it is sharp of the time, by which a value must move to be on the earlier curve.
    fn change_at(&self, step: usize, earlier: &[f64]) -> f64 {
        let values = &self.values;
        let [before, after] = [step.saturating_sub(1), (step + 1).min(values.len() - 1)];
        let slope = (values[after] - values[before]).abs() / (after - before).max(1) as f64;
        let moved = if self.is_sharp { slope * (step + 1) as f64 } else { 0.0 };
        (values[step] - earlier[step]).abs() / (self.scale + moved)
    }
}
