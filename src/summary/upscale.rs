//! The tensors of an upscaling.

use super::Summary;
use super::bounds::BoundedRow;
use super::comparison::diagonal_sheet;
use crate::choice;
use crate::error::rounded;
use crate::expr::span;
use crate::report::Sheet;
use crate::solve::upscale::{EffectivePermeability, UpscaleConditions};
use crate::workflow::grid::GridUpscaling;
use crate::workflow::intervals::PermeabilityIntervals;
use crate::workflow::upscale::{SchemeTensors, Upscaling};
use crate::workflow::windows::WindowCurve;

impl From<&Upscaling> for Summary {
    fn from(upscaling: &Upscaling) -> Self {
        let mut summary = Self::new(upscaling);
        summary.describe_domain(&upscaling.domain);
        let is_adapted = !upscaling.error.adaptation.is_empty();
        for run in &upscaling.runs {
            // The best estimate is shown with its bounds, and with no more digits than they support.
            for (conditions, tensor) in
                run.tensors.iter().filter(|own| !is_adapted || own.0 != UpscaleConditions::Linear)
            {
                let title = format!("{}, {} conditions", run.scheme, choice::name(conditions));
                summary.paragraph(&tensor_sheet(&title, tensor).plain());
                if tensor.is_raised {
                    summary.paragraph(&positive_sheet(&title, tensor).plain());
                }
            }
        }
        if let Some(sheet) = diagonal_sheet(upscaling) {
            summary.paragraph(&sheet.plain());
        }
        if let Some(bounds) = upscaling.bounds() {
            summary.describe_bounds(
                &bounds.certainty,
                &bounded_rows(bounds, if is_adapted { &[] } else { &upscaling.runs }),
            );
        } else {
            summary.blank_line();
        }
        summary.describe_error_report(&upscaling.error);
        summary
    }
}

/// Each entry of the tensor under linear conditions. With `W` half the difference of the two bounds, entry `ij` is
/// within `√(W_ii W_jj)` of their mean.
fn bounded_rows(bounds: &PermeabilityIntervals, runs: &[SchemeTensors]) -> Vec<BoundedRow> {
    let [lower, upper] = &bounds.permeability;
    let half_width = |axis: usize| (upper[axis][axis] - lower[axis][axis]) / 2.0;
    let mut rows = Vec::new();
    for [i, j] in [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]].into_iter().filter(|entry| entry[1] < lower.len()) {
        let middle = (lower[i][j] + upper[i][j]) / 2.0;
        let reach = half_width(i).sqrt() * half_width(j).sqrt();
        let mut values = Vec::new();
        for run in runs.iter().filter(|_| i == j) {
            let linear = run.tensors.iter().find(|own| own.0 == UpscaleConditions::Linear);
            values.extend(linear.map(|(_, tensor)| (run.scheme.to_string(), tensor.permeability[i][j])));
        }
        let label = format!("linear K{}{}", ["x", "y", "z"][i], ["x", "y", "z"][j]);
        rows.push(BoundedRow { label, interval: [middle - reach, middle + reach], values });
    }
    rows
}

/// The tensor's rows, and beside them its principal values and directions.
fn tensor_sheet(title: &str, tensor: &EffectivePermeability) -> Sheet {
    let axes = &["x", "y", "z"][..tensor.permeability.len()];
    let mut header = [&["K"], axes, &["principal value", "its direction"]].concat();
    header.extend(tensor.permeameter.as_ref().map(|_| "permeameter"));
    let mut sheet = Sheet::new(title, &header);
    for (k, &axis) in axes.iter().enumerate() {
        let mut row = vec![axis.to_owned()];
        row.extend(tensor.permeability[k].iter().map(|entry| format!("{entry:.5e}")));
        row.push(rounded(tensor.principal_values[k], 6));
        row.push(direction_text(&tensor.principal_directions[k]));
        row.extend(tensor.permeameter.as_ref().map(|readings| format!("{:.5e}", readings[k])));
        sheet.rows.push(row);
    }
    sheet
}

fn positive_sheet(title: &str, tensor: &EffectivePermeability) -> Sheet {
    let axes = &["x", "y", "z"][..tensor.permeability.len()];
    let mut sheet =
        Sheet::new(&format!("{title}: positive_permeability, for a coarser model"), &[&["K"], axes].concat());
    for (&axis, entries) in axes.iter().zip(&tensor.positive_permeability) {
        // Rounded entries could lose a principal value that is far below the largest.
        sheet.rows.push(std::iter::once(axis.into()).chain(entries.iter().map(|entry| format!("{entry:e}"))).collect());
    }
    sheet
}

fn direction_text(direction: &[f64]) -> String {
    // Adding zero turns -0 into 0.
    let component_text = |component: &f64| format!("{:6.3}", (component * 1e3).round() / 1e3 + 0.0);
    direction.iter().map(component_text).collect::<Vec<_>>().join(" ")
}

impl From<&GridUpscaling> for Summary {
    fn from(upscaling: &GridUpscaling) -> Self {
        let mut summary = Self::new(upscaling);
        let grid = &upscaling.grid;
        summary.describe_domain(&upscaling.domain);
        summary.line(
            "grid",
            format!(
                "{} cells; below is its flow over the network's",
                grid.cells.iter().map(usize::to_string).collect::<Vec<_>>().join(" by ")
            ),
        );
        let text_of = |(name, ratio): &(String, f64)| format!("{name}: {ratio:.2}");
        let (random, named): (Vec<_>, Vec<_>) =
            grid.fitted.iter().partition(|(name, _)| name.starts_with("random") || name.starts_with("along"));
        summary.lines("fitted", named.into_iter().map(text_of));
        let [low, high] = span(random.iter().map(|(_, ratio)| *ratio));
        summary.line("", format!("{} other flows: {low:.2} to {high:.2}", random.len()));
        summary.lines("unseen", grid.unseen.iter().map(text_of));
        summary.line("", format!("a well in the middle: {}", rounded(grid.well, 2)));
        summary.lines("wrote", upscaling.output.iter().cloned());
        summary.failure.clone_from(&upscaling.shortfall);
        summary
    }
}

impl From<&WindowCurve> for Summary {
    fn from(curve: &WindowCurve) -> Self {
        let mut summary = Self::new(curve);
        let mut sheet = Sheet::new(
            "The mean permeability along the axes, of the windows of each size",
            &["size", "least", "mean", "greatest"],
        );
        sheet.rows.extend(curve.by_size().into_iter().map(|row| row.map(|value| rounded(value, 3)).into()));
        summary.paragraph(&sheet.plain());
        summary.blank_line();
        summary.lines("wrote", curve.output.iter().cloned());
        summary.failure.clone_from(&curve.shortfall);
        summary
    }
}
