//! Carries heat through a case's steady flow. That is a tracer's run, whose concentrations are temperatures.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::heat::{Curves, EnergyBalance, Heat};
use super::transport::{Transport, TransportRequest};
use super::transport_files::{CurveSet, write_curves};
use crate::case::{Case, HeatSettings, TracerSettings};
use crate::error::{Result, bail, ensure, rounded};
use crate::expr::Parameter;
use crate::geometry::Point;
use crate::io::output::Output;
use crate::problem::Formula;
use crate::progress::{Observer, stop_if_cancelled};
use crate::report::{Page, Sheet, Tone};
use crate::tracer::transport::TransportSettings;
use crate::tracer::{Carried, FlowGraph};

impl Case {
    /// Does all that `fissura heat` does.
    pub fn heat(&self, request: &TransportRequest, observer: &dyn Observer) -> Result<Heat> {
        let Some(settings) = &self.tracer.heat else {
            bail!(
                "{} says nothing of heat; add a section [heat] with the time `end` and the `initial` temperature",
                self.name
            );
        };
        let capacity = settings.fluid_heat_capacity;
        let carried = Carried::Heat { capacity, conductivity: settings.fluid_thermal_conductivity };
        let mut output = Output::sparing(&self.files);
        let check = |graph: &FlowGraph| self.check_inlets(graph, observer);
        let (run, graph) = self.as_tracer(settings).carry(carried, request, &check, &mut output, observer)?;

        let method = run.method();
        let Transport {
            mut flow,
            end,
            steps,
            substeps,
            mass,
            concentration,
            seconds,
            output: series,
            history,
            problem,
            ..
        } = run;
        // To a tracer that is heat, the capacity is a pore volume.
        let held =
            capacity * flow.pore_volume.take().unwrap_or(0.0) * concentration[0].abs().max(concentration[1].abs());
        let [entered, left, stored] = [mass.entered, mass.left, mass.stored - mass.initial].map(|own| capacity * own);
        // Where little or no water passes, all three are the rounding of what the rock holds.
        let least = if graph.total_flow() > 0.0 { 1e-6 * held } else { held };
        let largest = [entered, left, stored, least].map(f64::abs).into_iter().fold(f64::MIN_POSITIVE, f64::max);
        let references = match settings.reference_temperature {
            Some(reference) => vec![reference; steps],
            None => self.injected_temperatures(&graph, settings, &history.times)?,
        };
        let power_of = |((name, curve), rate): (&(String, Vec<f64>), f64)| {
            (
                name.clone(),
                curve.iter().zip(&references).map(|(own, reference)| capacity * rate * (own - reference)).collect(),
            )
        };
        let rates = graph.openings.iter().filter(|own| own.is_outlet()).map(|own| own.outflow - own.backflow_out);
        let powers = history.breakthrough.iter().zip(rates).map(power_of).collect();
        let mut result = Heat {
            flow,
            end,
            steps,
            substeps,
            energy: EnergyBalance { entered, left, stored },
            energy_imbalance: (entered - left - stored).abs() / largest,
            temperature: concentration,
            seconds,
            output: series,
            report: None,
            method,
            temperatures: [history.breakthrough, injectors(&graph, &history.times)?, history.gauges].concat(),
            times: history.times,
            powers,
            regions: history.regions,
            field: history.concentrations,
            problem,
        };
        if let Some(folder) = &request.folder {
            result.report = Some(self.write_heat_files(&result, &mut output, folder)?.to_string_lossy().into());
            // Every run replaces the summary, so it is not listed.
            output.replace_listing(folder, "heat", &output.listing(folder))?;
            output.json(&folder.join("summary.json"), &result)?;
        }
        stop_if_cancelled(observer)?;
        output.commit()?;
        Ok(result)
    }

    /// Water that enters without a temperature has the rock's first one at that place.
    fn as_tracer(&self, settings: &HeatSettings) -> Self {
        let mut case = self.clone();
        let physics = Arc::make_mut(&mut case.physics);
        physics.wells.iter_mut().for_each(|well| well.concentration = well.temperature.clone());
        for entry in &mut physics.boundaries {
            entry.condition.concentration = entry.condition.temperature.clone();
        }
        let initial = Some(settings.initial.clone());
        let regions = self.tracer.transport.regions.clone();
        let transport =
            TransportSettings { ambient: initial.clone(), initial, regions, has_gauges: true, ..Default::default() };
        case.tracer = TracerSettings { schedule: Some(settings.schedule.clone()), transport, heat: None };
        case
    }

    fn check_inlets(&self, graph: &FlowGraph, observer: &dyn Observer) -> Result<()> {
        let (boundaries, wells) = graph.openings.split_at(self.physics.boundary_names.len());
        for (well, opening) in self.physics.wells.iter().zip(wells) {
            ensure!(
                well.temperature.is_some() || opening.inflow <= 1e-6 * graph.total_flow(),
                "{}: well `{}` injects water; give it the `temperature` of that",
                well.place,
                well.name
            );
        }
        for condition in self.physics.boundaries.iter().map(|entry| &entry.condition) {
            if let Some(temperature) = condition.temperature.as_ref().filter(|_| !boundaries[condition.name].is_inlet())
            {
                observer.warning(&format!(
                    "{} does nothing, as no water enters there; a boundary conducts no heat",
                    temperature.place
                ));
            }
        }
        Ok(())
    }

    /// The mean of what the wells inject; or if they inject nothing, of the water that is given a temperature; or of all.
    fn injected_temperatures(&self, graph: &FlowGraph, settings: &HeatSettings, times: &[f64]) -> Result<Vec<f64>> {
        let first_well = self.physics.boundary_names.len();
        let inflows = graph.inflows();
        let rank_of = |&(opening, _, _, formula): &(usize, _, _, Option<_>)| {
            (formula.is_some(), formula.is_some() && opening >= first_well)
        };
        let best = inflows.iter().map(rank_of).max();
        let chosen = inflows.iter().filter(|&own| Some(rank_of(own)) == best);
        let chosen: Vec<_> =
            chosen.map(|&(_, rate, place, formula)| (rate, place, formula.unwrap_or(&settings.initial))).collect();
        mean_temperatures(graph, &chosen, times)
    }

    /// Returns the page's path.
    fn write_heat_files(&self, result: &Heat, output: &mut Output, folder: &Path) -> Result<PathBuf> {
        let set = |heading, name, caption, axis, curves| CurveSet { heading, name, caption, axis, curves };
        let sets = [
            set(
                "Temperature",
                "temperature",
                "The temperature of the water at each outlet and well.",
                "temperature $T$",
                result.temperatures().collect(),
            ),
            set("Power", "power", "The thermal power of each outlet.", "power $P$", result.powers().collect()),
            set(
                "Regions",
                "regions",
                "The mean temperature in each region.",
                "temperature $T$",
                result.regions().collect(),
            ),
        ];
        let mut page = Page::new(&format!("Heat: {}", self.name));
        let [low, high] = result.temperature_range().map(|value| rounded(value, 6));
        let balance = rounded(result.energy_imbalance, 2);
        let error = result.flow.verdict_on("the curves");
        page.verdict(
            Tone::Neutral,
            &format!("The energy balances to {balance}, and temperatures stay from {low} to {high}. {error}"),
        );
        write_curves(self, result.times(), &sets, &mut page, output, folder)?;

        page.heading("Outlets and energy");
        let mut sheet = Sheet::new(
            "Each outlet",
            &["outlet", "first temperature", "last temperature", "first power", "last power"],
        );
        for ((name, temperatures), (_, powers)) in result.temperatures().zip(result.powers()) {
            let ends =
                [temperatures, powers].map(|curve| [curve[0], curve[curve.len() - 1]].map(|own| rounded(own, 5)));
            sheet.rows.push(std::iter::once(name.into()).chain(ends.concat()).collect());
        }
        if !sheet.rows.is_empty() {
            page.table(&sheet);
        }
        let EnergyBalance { entered, left, stored } = result.energy;
        let mut sheet = Sheet::new("The heat, counted from a temperature of 0", &["", "energy"]);
        let rows = [("entered", entered), ("left", left), ("gained by the rock", stored)];
        sheet.rows = rows.map(|(label, value)| vec![label.into(), rounded(value, 6)]).into();
        page.table(&sheet);
        page.heading("What was solved");
        let mut facts = result.flow.facts(self, &result.problem);
        facts.insert(0, super::facts::fact("Heat", &result.method));
        page.facts(&facts);
        page.write(&self.text, output, folder)
    }
}

/// Of some inflows, each a rate with its place and its formula, at each time. It is 0 if there are none.
fn mean_temperatures(graph: &FlowGraph, inflows: &[(f64, Point, &Formula)], times: &[f64]) -> Result<Vec<f64>> {
    let rounding = graph.problem.mesh().bounds.rounding();
    let all: f64 = inflows.iter().map(|(rate, ..)| rate).sum();
    let mut means = vec![0.0; times.len()];
    for group in inflows.chunk_by(|a, b| std::ptr::eq(a.2, b.2)) {
        let formula = group[0].2;
        let part_at = |time: f64| {
            let now = formula.with_value(Parameter::Time, time);
            group.iter().map(|(rate, place, _)| Ok(rate / all * now.at(place, rounding)?)).sum::<Result<f64>>()
        };
        let steady = (!formula.expr.depends_on(Parameter::Time)).then(|| part_at(0.0)).transpose()?;
        for (mean, &time) in means.iter_mut().zip(times) {
            *mean += steady.map_or_else(|| part_at(time), Ok)?;
        }
    }
    Ok(means)
}

/// What each well injects.
fn injectors(graph: &FlowGraph, times: &[f64]) -> Result<Curves> {
    let first_well = graph.problem.physics.boundary_names.len();
    let of_wells = graph.inflows().into_iter().filter(|&(opening, ..)| opening >= first_well);
    let of_well = |(opening, rate, place, formula): (usize, f64, Point, Option<&Formula>)| {
        let curve = mean_temperatures(graph, &[(rate, place, formula?)], times);
        Some(curve.map(|curve| (graph.openings[opening].name.clone(), curve)))
    };
    of_wells.filter_map(of_well).collect()
}
