//! The concentration of the water that enters.

use super::carrier::Carrier;
use crate::error::{Result, rounded};
use crate::expr::{Parameter, Values};
use crate::geometry::Point;
use crate::problem::Formula;
use crate::table::present;

/// The entries that share a formula.
struct Inlet<'a> {
    formula: &'a Formula,
    /// Places among the carrier's entries.
    entries: Vec<usize>,
    positions: Vec<Point>,
}

pub struct Inlets<'a> {
    /// Those whose concentration depends on the time.
    varying: Vec<Inlet<'a>>,
    rounding: f64,
    /// For each entry.
    concentrations: Vec<f64>,
}

impl<'a> Inlets<'a> {
    /// Water without a formula is clean.
    pub fn new(carrier: &'a Carrier, of_sources: Option<&'a Formula>) -> Result<Self> {
        let graph = carrier.graph;
        let formulas = graph.concentrations.iter().chain(of_sources);
        let mut all: Vec<Inlet> =
            formulas.map(|formula| Inlet { formula, entries: Vec::new(), positions: Vec::new() }).collect();
        for (entry, link) in carrier.links(&carrier.entries).enumerate() {
            let is_source = link.opening as usize == graph.source_opening();
            let number =
                if is_source { of_sources.map(|_| graph.concentrations.len()) } else { present(link.concentration) };
            if let Some(number) = number {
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
        Ok(Self { varying, rounding, concentrations })
    }

    /// For each entry, its mean over some times.
    pub fn mean_at(&mut self, times: &[f64]) -> Result<&[f64]> {
        for inlet in &self.varying {
            for (count, &time) in (1..).zip(times) {
                let formula = inlet.formula.with_value(Parameter::Time, time);
                let outcome = inlet.set(&formula, 1.0 / f64::from(count), self.rounding, &mut self.concentrations);
                outcome.map_err(|error| error.at(format!("at t = {}", rounded(time, 6))))?;
            }
        }
        Ok(&self.concentrations)
    }
}

impl Inlet<'_> {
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
