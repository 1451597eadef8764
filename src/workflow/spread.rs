//! How much several schemes differ on one problem. A *spread* is the range of their values over some scale.

use serde::Serialize;

use super::run_summary::RunSummary;
use crate::solve::upscale::EffectivePermeability;
use crate::table::as_map;

fn range(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

fn largest_size(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).fold(f64::MIN_POSITIVE, f64::max)
}

/// What a rate near zero is compared with: a millionth of the flow through the domain. A boundary's net rate may be
/// only rounding, although much water passes it both ways.
fn least_rate(runs: &[RunSummary]) -> f64 {
    1e-6 * largest_size(runs.iter().map(|run| run.total_flow))
}

/// Each boundary's, over the largest of its rates.
pub fn rate_spreads(runs: &[RunSummary]) -> Vec<(String, f64)> {
    let least_scale = least_rate(runs);
    let mut spreads = Vec::new();
    for (boundary, (name, _)) in runs[0].outflow.iter().enumerate() {
        let rates = runs.iter().map(|run| run.outflow[boundary].1);
        spreads.push((name.clone(), range(rates.clone()) / largest_size(rates).max(least_scale)));
    }
    spreads
}

/// A field's name is its JSON key.
#[derive(Serialize)]
pub struct WellSpread {
    /// Over the largest of its rates.
    pub rate: f64,
    /// Over the range of all pressures, in the matrix, the fractures and the wells.
    pub pressure: f64,
}

pub fn well_spreads(runs: &[RunSummary]) -> Vec<(String, WellSpread)> {
    let of_wells = runs.iter().flat_map(|run| &run.wells).map(|well| well.pressure);
    let of_fractures = runs.iter().filter_map(|run| run.fracture_pressure).flatten();
    let all = of_wells.chain(of_fractures).chain(runs.iter().flat_map(|run| run.matrix_pressure));
    let pressure_scale = range(all.clone()).max(1e-9 * largest_size(all));
    let mut spreads = Vec::new();
    for (number, well) in runs[0].wells.iter().enumerate() {
        let rates = runs.iter().map(|run| run.wells[number].rate);
        let pressure = range(runs.iter().map(|run| run.wells[number].pressure)) / pressure_scale;
        let rate = range(rates.clone()) / largest_size(rates).max(least_rate(runs));
        spreads.push((well.name.clone(), WellSpread { rate, pressure }));
    }
    spreads
}

/// Each diagonal entry's, over the largest of its values.
pub fn diagonal_spreads(tensors: &[&EffectivePermeability]) -> Vec<f64> {
    let entries = |axis: usize| tensors.iter().map(move |tensor| tensor.permeability[axis][axis]);
    (0..tensors[0].permeability.len()).map(|axis| range(entries(axis)) / largest_size(entries(axis))).collect()
}

/// The spreads of a run's pressures, over the range of all pressures, so that no datum matters. A field's name
/// is its JSON key.
#[derive(Serialize)]
pub struct PressureSpread {
    /// Of the lowest, and of the highest.
    pub matrix_pressure: [f64; 2],
    pub fracture_pressure: Option<[f64; 2]>,
    #[serde(serialize_with = "as_map")]
    pub mean_pressure: Vec<(String, f64)>,
}

impl PressureSpread {
    pub fn of(runs: &[RunSummary]) -> Self {
        let in_matrix: Vec<[f64; 2]> = runs.iter().map(|run| run.matrix_pressure).collect();
        let in_fractures: Vec<[f64; 2]> = runs.iter().filter_map(|run| run.fracture_pressure).collect();
        let all = in_matrix.iter().chain(&in_fractures).flatten().copied();
        // Where nothing flows, the range is only rounding.
        let scale = range(all.clone()).max(1e-9 * largest_size(all));

        let mut mean_pressure = Vec::new();
        for (boundary, (name, _)) in runs[0].mean_pressure.iter().enumerate() {
            mean_pressure.push((name.clone(), range(runs.iter().map(|run| run.mean_pressure[boundary].1)) / scale));
        }
        Self {
            matrix_pressure: spreads_of_ends(&in_matrix, scale),
            fracture_pressure: (!in_fractures.is_empty()).then(|| spreads_of_ends(&in_fractures, scale)),
            mean_pressure,
        }
    }
}

fn spreads_of_ends(ranges: &[[f64; 2]], scale: f64) -> [f64; 2] {
    [range(ranges.iter().map(|[low, _]| *low)) / scale, range(ranges.iter().map(|[_, high]| *high)) / scale]
}
