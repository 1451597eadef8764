//! Several schemes' results side by side, each row with its spread.

use crate::choice;
use crate::error::rounded;
use crate::report::{Sheet, iterations_text};
use crate::workflow::comparison::Comparison;
use crate::workflow::upscale::Upscaling;

const ADVICE: &str = "A wide spread means that the mesh is too coarse.";

/// The rates, and the pressures.
pub fn comparison_sheets(comparison: &Comparison) -> [Sheet; 2] {
    let runs = &comparison.runs;
    let schemes = || runs.iter().map(|run| run.scheme.clone());
    let mut rates = Sheet::new(&format!("Outflow by scheme. {ADVICE}"), &row("boundary", schemes(), "spread"));
    for (boundary, (name, spread)) in comparison.spread.iter().enumerate() {
        rates.rows.push(spread_row(name, runs.iter().map(|run| run.outflow[boundary].1), *spread));
    }
    for (well, (name, spread)) in comparison.well_spread.iter().enumerate() {
        let outflows = runs.iter().map(|run| 0.0 - run.wells[well].rate);
        rates.rows.push(spread_row(&format!("well {name}"), outflows, spread.rate));
    }
    rates.rows.push(row("(unknowns)", runs.iter().map(|run| run.unknowns.to_string()), ""));
    rates.rows.push(row("(iterations)", runs.iter().map(|run| iterations_text(run.iterations)), ""));

    let title = "Pressure by scheme. The spread is a share of the range of all pressures.";
    let mut pressures = Sheet::new(title, &row("", schemes(), "spread"));
    let spreads = &comparison.pressure_spread;
    for (boundary, (name, spread)) in spreads.mean_pressure.iter().enumerate() {
        let means = runs.iter().map(|run| run.mean_pressure[boundary].1);
        pressures.rows.push(spread_row(&format!("mean on {name}"), means, *spread));
    }
    for (well, (name, spread)) in comparison.well_spread.iter().enumerate() {
        let in_well = runs.iter().map(|run| run.wells[well].pressure);
        pressures.rows.push(spread_row(&format!("well {name}"), in_well, spread.pressure));
        if runs[0].wells[well].head.is_some() {
            let heads = runs.iter().filter_map(|run| run.wells[well].head);
            pressures.rows.push(row("  its head", heads.map(|head| rounded(head, 6)), ""));
        }
    }
    for (end, extreme) in ["lowest", "highest"].into_iter().enumerate() {
        if runs[0].domain.mesh.has_rock {
            let in_matrix = runs.iter().map(|run| run.matrix_pressure[end]);
            pressures.rows.push(spread_row(&format!("{extreme} in matrix"), in_matrix, spreads.matrix_pressure[end]));
        }
        if let Some(spreads) = spreads.fracture_pressure {
            let in_fractures = runs.iter().filter_map(|run| Some(run.fracture_pressure?[end]));
            pressures.rows.push(spread_row(&format!("{extreme} in fractures"), in_fractures, spreads[end]));
        }
    }
    [rates, pressures]
}

/// The diagonals of the tensors; `None` unless several schemes gave them.
pub fn diagonal_sheet(upscaling: &Upscaling) -> Option<Sheet> {
    let schemes = upscaling.runs.iter().map(|run| run.scheme.to_string());
    let mut sheet = Sheet::new(&format!("Permeability by scheme. {ADVICE}"), &row("", schemes, "spread"));
    for (conditions, spreads) in upscaling.spreads() {
        let tensors = upscaling.runs.iter().filter_map(|run| upscaling.get(run.scheme, conditions));
        for (axis, spread) in spreads.into_iter().enumerate() {
            let label = format!("{} {}", choice::name(conditions), ["Kxx", "Kyy", "Kzz"][axis]);
            sheet.rows.push(spread_row(&label, tensors.clone().map(|tensor| tensor.permeability[axis][axis]), spread));
        }
    }
    (!sheet.rows.is_empty()).then_some(sheet)
}

fn spread_row(label: &str, values: impl Iterator<Item = f64>, spread: f64) -> Vec<String> {
    row(label, values.map(|value| rounded(value, 6)), &format!("{:.2}%", 100.0 * spread))
}

fn row(first: &str, cells: impl Iterator<Item = String>, last: &str) -> Vec<String> {
    std::iter::once(first.into()).chain(cells).chain([last.into()]).collect()
}
