//! The concentration of the water that enters.

use super::carrier::Carrier;
use crate::error::{Result, rounded};
use crate::expr::{Parameter, Values};
use crate::geometry::Point;
use crate::problem::Formula;
use crate::table::present;

/// A concentration is taken at about this many times in a run, and at least at the second number in each substep.
const SAMPLES_IN_A_RUN: usize = 4096;
const SAMPLES_IN_A_SUBSTEP: usize = 4;

/// The entries that share a formula.
struct Inlet<'a> {
    formula: &'a Formula,
    /// Places among the carrier's entries.
    entries: Vec<usize>,
    positions: Vec<Point>,
    /// When its formula may jump, in order.
    switches: Vec<f64>,
}

pub struct Inlets<'a> {
    /// Those whose concentration depends on the time.
    varying: Vec<Inlet<'a>>,
    rounding: f64,
    /// Between two switches of a substep.
    sample_count: usize,
    /// For each entry.
    concentrations: Vec<f64>,
}

impl<'a> Inlets<'a> {
    /// `others` are the formulas of the sources, and of all water that has none. Without one, water is clean. `substeps`
    /// are those of the whole run.
    pub fn new(carrier: &'a Carrier, others: [&'a Option<Formula>; 2], substeps: usize) -> Result<Self> {
        let graph = carrier.graph;
        let mut all: Vec<Inlet> = graph.concentrations.iter().map(Inlet::new).collect();
        let [of_sources, ambient] = others.map(|formula| {
            all.push(Inlet::new(formula.as_ref()?));
            Some(all.len() - 1)
        });
        for (entry, link) in carrier.links(&carrier.entries).enumerate() {
            let is_source = link.opening as usize == graph.source_opening();
            let number = if is_source { of_sources } else { present(link.concentration) };
            if let Some(number) = number.or(ambient) {
                all[number].entries.push(entry);
                all[number].positions.push(link.position);
            }
        }
        all.retain(|inlet| !inlet.entries.is_empty());
        let (varying, steady): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|inlet| inlet.formula.expr.depends_on(Parameter::Time));
        let rounding = graph.problem.mesh().bounds.rounding();
        let mut concentrations = vec![0.0; carrier.entries.len()];
        for inlet in steady {
            inlet.set(inlet.formula, 1.0, rounding, &mut concentrations)?;
        }
        let sample_count = (SAMPLES_IN_A_RUN / substeps).max(SAMPLES_IN_A_SUBSTEP);
        Ok(Self { varying, rounding, sample_count, concentrations })
    }

    /// For each entry, its mean over a substep.
    pub fn mean_over(&mut self, span: [f64; 2]) -> Result<&[f64]> {
        for inlet in &self.varying {
            let mut covered = 0.0;
            for (time, weight) in inlet.samples(span, self.sample_count) {
                covered += weight;
                let formula = inlet.formula.with_value(Parameter::Time, time);
                let outcome = inlet.set(&formula, weight / covered, self.rounding, &mut self.concentrations);
                outcome.map_err(|error| error.at(format!("at t = {}", rounded(time, 6))))?;
            }
        }
        Ok(&self.concentrations)
    }
}

impl<'a> Inlet<'a> {
    fn new(formula: &'a Formula) -> Self {
        Self { formula, entries: Vec::new(), positions: Vec::new(), switches: formula.expr.switching_times() }
    }

    /// The times and weights of the midpoint rule between the switches, so that a pulse keeps its mass however short.
    fn samples(&self, [start, end]: [f64; 2], count: usize) -> Vec<(f64, f64)> {
        if start >= end {
            return vec![(end, 1.0)];
        }
        let mut bounds = vec![start];
        bounds.extend(self.switches.iter().filter(|&&time| start < time && time < end));
        bounds.push(end);
        bounds.dedup();
        let mut samples = Vec::new();
        for piece in bounds.windows(2) {
            let length = (piece[1] - piece[0]) / count as f64;
            samples.extend((0..count).map(|k| (piece[0] + (k as f64 + 0.5) * length, length)));
        }
        samples
    }

    /// Moves the concentrations of these entries a share of the way to a formula's values.
    fn set(&self, formula: &Formula, share: f64, rounding: f64, concentrations: &mut [f64]) -> Result<()> {
        let mut values = Values::default();
        formula.expr.evaluate(&self.positions, rounding, &mut values);
        formula.require_all_finite(values.all(), &self.positions)?;
        for (&entry, &value) in self.entries.iter().zip(values.all()) {
            let before = if share < 1.0 { concentrations[entry] } else { value };
            concentrations[entry] = before + share * (value - before);
        }
        Ok(())
    }
}
