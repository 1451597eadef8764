//! Steps through a run, and keeps its curves and its account of the mass.

use std::borrow::Cow;

use serde::Serialize;

use super::carrier::{Carrier, Order, Stepper};
use super::inlets::Inlets;
use super::regions::{Members, Region};
use super::sharp::Sharp;
use super::spreading::{Spreading, Times};
use super::substeps::{Substeps, substeps_for};
use super::upwind::Upwind;
use crate::error::{Error, Result};
use crate::problem::Formula;
use crate::progress::{Observer, stop_if_cancelled};
use crate::table::{try_map, widen};
use crate::tracer::{FlowGraph, Medium};

/// The times of a run.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub end: f64,
    pub steps: usize,
    pub order: Order,
    /// By default, as many as the order needs.
    pub substeps: Option<Substeps>,
    /// How many fields to write after the initial one; at most one for each step.
    pub snapshots: usize,
}

impl Schedule {
    pub fn time_after(&self, steps: f64) -> f64 {
        self.end * (steps / self.steps as f64)
    }

    /// The snapshots are spread evenly, from the start to the end.
    pub fn has_snapshot_after(&self, steps: usize) -> bool {
        steps * self.snapshots % self.steps < self.snapshots
    }
}

/// The tracer itself.
#[derive(Clone, Debug, Default)]
pub struct TransportSettings {
    /// Per time.
    pub decay: f64,
    pub initial: Option<Formula>,
    /// Of the water from volume, point and intersection sources.
    pub source_concentration: Option<Formula>,
    /// Of the water that enters without a concentration of its own. By default that is clean.
    pub ambient: Option<Formula>,
    pub regions: Vec<Region>,
    /// Whether to record the wells that are not pumped.
    pub has_gauges: bool,
}

impl TransportSettings {
    /// The name of each well that is to be recorded, and the elements around it.
    pub fn gauges(&self, graph: &FlowGraph) -> Vec<(String, Members)> {
        let wells = (graph.element_count() + graph.junction_count..graph.node_count).filter(|_| self.has_gauges);
        let gauge = |node: usize| {
            Some((graph.openings[graph.unpumped_well_at(node)?].name.clone(), Members::around(graph, node)))
        };
        wells.filter_map(gauge).collect()
    }
}

/// Where a tracer's mass has come from and gone to, dissolved and sorbed. A field's name is its JSON key.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct MassBalance {
    /// In the domain at the start.
    pub initial: f64,
    /// Through boundaries, wells and sources.
    pub entered: f64,
    /// Through boundaries, wells and sinks.
    pub left: f64,
    /// Within the domain.
    pub decayed: f64,
    /// In the domain at the end.
    pub stored: f64,
}

/// What a run has recorded. Each curve has a value for each of the times.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub times: Vec<f64>,
    pub breakthrough: Vec<(String, Vec<f64>)>,
    pub regions: Vec<(String, Vec<f64>)>,
    /// Around each well that is not pumped, if those are asked for.
    pub gauges: Vec<(String, Vec<f64>)>,
    pub mass: MassBalance,
    /// The mass that is unaccounted for, over all that there has been.
    pub imbalance: f64,
    /// The least and the greatest concentration of any element at any step.
    pub range: [f64; 2],
    /// The most in any step.
    pub substeps: usize,
    /// Of each element, at the end.
    pub concentrations: Vec<f64>,
}

/// `look` gets the number of steps done and the elements' concentrations, at the start and after each step.
pub fn run(
    graph: &FlowGraph,
    medium: &Medium,
    settings: &TransportSettings,
    schedule: &Schedule,
    look: &mut dyn FnMut(usize, &[f64]) -> Result<()>,
    observer: &dyn Observer,
) -> Result<History> {
    let regions = settings.regions.iter().map(|region| region.members(&graph.problem, medium));
    let mut regions = regions.collect::<Result<Vec<_>>>()?;
    let (gauge_names, gauges): (Vec<String>, Vec<Members>) = settings.gauges(graph).into_iter().unzip();
    regions.extend(gauges);
    let mut carrier = Carrier::new(graph, medium, settings.decay);
    let step = schedule.time_after(1.0);
    let substeps = &schedule.substeps.clone().unwrap_or_else(|| match schedule.order {
        Order::First => Substeps::even(schedule.steps, 1),
        Order::Second => Substeps::even(schedule.steps, substeps_for(&carrier, step, schedule.end)),
    });
    let times = Times { substep: step / substeps.in_step(0) as f64, step, end: schedule.end };
    let spreading = medium.spreads().then(|| Spreading::new(&mut carrier, times, schedule.order)).transpose()?;
    let mut state = State::new(&carrier, spreading.as_ref(), settings, schedule, substeps)?;
    let outlets: Vec<usize> =
        (0..graph.openings.len()).filter(|&opening| graph.openings[opening].is_outlet()).collect();
    let mut history = History {
        breakthrough: outlets.iter().map(|&outlet| (graph.openings[outlet].name.clone(), Vec::new())).collect(),
        regions: settings.regions.iter().map(|region| (region.name.clone(), Vec::new())).collect(),
        gauges: gauge_names.into_iter().map(|name| (name, Vec::new())).collect(),
        range: widened([f64::INFINITY, f64::NEG_INFINITY], &state.of_elements()),
        substeps: substeps.in_step(0),
        ..History::default()
    };
    look(0, &state.of_elements())?;

    for step in 1..=schedule.steps {
        while state.steps_done < step {
            stop_if_cancelled(observer)?;
            state.advance()?;
        }
        // A step may have no substep left: the last step's curves took its only one.
        stop_if_cancelled(observer)?;
        observer.advance(step as f64 / schedule.steps as f64);
        let of_elements = state.of_elements();
        look(step, &of_elements)?;
        history.times.push(schedule.time_after(step as f64));
        history.range = widened(history.range, &of_elements);
        for ((_, curve), members) in history.regions.iter_mut().chain(&mut history.gauges).zip(&regions) {
            curve.push(members.mean(&of_elements));
        }
        if step == schedule.steps {
            history.concentrations = of_elements.to_vec();
            (history.mass, history.imbalance) = state.account();
        }
        let outflowing = state.outflowing_now()?;
        for ((_, curve), &outlet) in history.breakthrough.iter_mut().zip(&outlets) {
            curve.push(outflowing[outlet]);
        }
    }
    if !history.imbalance.is_finite() {
        return Err(Error::NoConvergence("the tracer's mass overflows; check the units of the case".into()));
    }
    Ok(history)
}

fn widened(range: [f64; 2], values: &[f64]) -> [f64; 2] {
    values.iter().fold(range, |[low, high], &value| [low.min(value), high.max(value)])
}

struct State<'a> {
    carrier: &'a Carrier<'a>,
    schedule: &'a Schedule,
    substeps: &'a Substeps,
    steps_done: usize,
    /// Of the step after those.
    substeps_done: usize,
    stepper: Box<dyn Stepper + 'a>,
    inlets: Inlets<'a>,
    /// Of each node.
    concentrations: Vec<f64>,
    /// At each exit, during the last substep.
    leaving: Vec<f64>,
    /// Of all concentrations given so far.
    given_range: [f64; 2],
    mass: MassBalance,
    /// The initial and the entering mass, with negative concentrations counted as positive.
    gross_mass: f64,
}

impl<'a> State<'a> {
    fn new(
        carrier: &'a Carrier,
        spreading: Option<&'a Spreading>,
        settings: &'a TransportSettings,
        schedule: &'a Schedule,
        substeps: &'a Substeps,
    ) -> Result<Self> {
        let elements = &carrier.medium.elements;
        let rounding = carrier.graph.problem.mesh().bounds.rounding();
        let initial_at = |element: usize| {
            settings.initial.as_ref().map_or(Ok(0.0), |own| own.at(&elements[element].centroid, rounding))
        };
        let mut concentrations = try_map(elements.len(), initial_at)?;
        let substep = schedule.time_after(1.0) / substeps.in_step(0) as f64;
        let stepper: Box<dyn Stepper> = match (spreading, schedule.order) {
            (Some(spreading), _) => Box::new(spreading.stepper(carrier, &concentrations, substeps.alike_from(0))?),
            (None, Order::First) => Box::new(Upwind::new(carrier, substep)),
            (None, Order::Second) => Box::new(Sharp::new(carrier, substep)),
        };
        let limit_of_decay = if carrier.decay > 0.0 { 0.0 } else { concentrations[0] };
        let given_range = widened([limit_of_decay; 2], &concentrations);
        // Nodes without water only bound their neighbours' first slopes.
        concentrations.resize(carrier.graph.node_count, given_range[0]);
        let sizes: Vec<f64> = concentrations.iter().map(|value| value.abs()).collect();
        Ok(Self {
            carrier,
            schedule,
            substeps,
            steps_done: 0,
            substeps_done: 0,
            inlets: Inlets::new(carrier, [&settings.source_concentration, &settings.ambient], substeps.total())?,
            leaving: carrier.links(&carrier.exits).map(|link| concentrations[link.from as usize]).collect(),
            given_range,
            mass: MassBalance {
                initial: carrier.mass(&concentrations) + stepper.mass_in_walls(),
                ..MassBalance::default()
            },
            gross_mass: carrier.mass(&sizes) + stepper.mass_in_walls().abs(),
            stepper,
            concentrations,
        })
    }

    fn of_elements(&self) -> Cow<'_, [f64]> {
        self.stepper.with_walls(&self.concentrations[..self.carrier.graph.element_count()])
    }

    fn advance(&mut self) -> Result<()> {
        let carrier = self.carrier;
        let count = self.substeps.in_step(self.steps_done);
        let duration = self.schedule.time_after(1.0 / count as f64);
        if self.substeps_done == 0 && count != self.substeps.in_step(self.steps_done.saturating_sub(1)) {
            self.stepper.set_step(duration, self.substeps.alike_from(self.steps_done))?;
        }
        let time_at = |share: f64| {
            let substeps = (self.steps_done * count + self.substeps_done) as f64 + share;
            self.schedule.time_after(substeps / count as f64).min(self.schedule.end)
        };
        let mut entering = self.inlets.mean_over([0.0, 1.0].map(time_at))?.to_vec();
        self.return_backflow(&mut entering);
        self.given_range = widened(self.given_range, &entering);
        self.mass.decayed +=
            self.stepper.advance(&mut self.concentrations, &entering, &mut self.leaving, self.given_range)?;
        self.substeps_done = (self.substeps_done + 1) % count;
        self.steps_done += usize::from(self.substeps_done == 0);

        // The schemes keep the bounds but for rounding. If this removed more, the mass would not balance.
        let [low, high] = self.given_range;
        for value in self.concentrations.iter_mut().chain(&mut self.leaving) {
            *value = value.clamp(low, high);
        }

        let graph = carrier.graph;
        let [mut entered, mut left, mut gross] = [0.0; 3];
        // Backflow takes back what an outlet gave off, or what an inlet took in.
        for (link, value) in widen(&carrier.entries).zip(entering) {
            let mass = graph.links[link].rate * value;
            gross += mass.abs();
            if graph.takes_back(link) { left -= mass } else { entered += mass }
        }
        for (link, value) in widen(&carrier.exits).zip(&self.leaving) {
            let mass = graph.links[link].rate * value;
            if graph.takes_back(link) { entered -= mass } else { left += mass }
        }
        self.mass.entered += duration * entered;
        self.gross_mass += duration * gross;
        self.mass.left += duration * left;
        Ok(())
    }

    /// Backflow into an outlet is the water that has just left there. Clean water would dilute the outlet's curve.
    fn return_backflow(&self, entering: &mut [f64]) {
        let graph = self.carrier.graph;
        if graph.openings.iter().all(|opening| opening.backflow_in == 0.0) {
            return;
        }
        let outflowing = self.outflowing();
        for (link, value) in widen(&self.carrier.entries).zip(entering) {
            if graph.takes_back(link) {
                *value = outflowing[graph.links[link].opening as usize];
            }
        }
    }

    /// The masses so far, and their relative imbalance.
    fn account(&self) -> (MassBalance, f64) {
        let mass =
            MassBalance { stored: self.carrier.mass(&self.concentrations) + self.stepper.mass_in_walls(), ..self.mass };
        let missing = mass.initial + mass.entered - mass.left - mass.decayed - mass.stored;
        (mass, if missing == 0.0 { 0.0 } else { missing.abs() / self.gross_mass })
    }

    /// The flux-weighted concentration at each opening. The default scheme has it as a mean over each substep, so
    /// this takes the next substep too, and interpolates between the two.
    fn outflowing_now(&mut self) -> Result<Vec<f64>> {
        let mut means = self.outflowing();
        if self.schedule.order == Order::Second {
            let [before, after] = [self.steps_done - 1, self.steps_done].map(|step| self.substeps.in_step(step) as f64);
            self.advance()?;
            for (mean, next) in means.iter_mut().zip(self.outflowing()) {
                *mean += (next - *mean) * after / (before + after);
            }
        }
        Ok(means)
    }

    fn outflowing(&self) -> Vec<f64> {
        let openings = &self.carrier.graph.openings;
        let mut rates = vec![0.0; openings.len()];
        for (link, value) in self.carrier.links(&self.carrier.exits).zip(&self.leaving) {
            rates[link.opening as usize] += link.rate * value;
        }
        let [low, high] = self.given_range;
        rates.iter().zip(openings).map(|(rate, opening)| (rate / opening.outflow).clamp(low, high)).collect()
    }
}
