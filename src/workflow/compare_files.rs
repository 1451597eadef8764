//! What a comparison says, and its report and its map.

use std::path::{Path, PathBuf};

use super::compare::{DataKind, MeasuredResult, PressureDifference};
use super::drawings::narrowing_chart;
use super::facts::{fact, problem_facts, program_fact};
use crate::case::Case;
use crate::certify::Moments;
use crate::comm::Serial;
use crate::error::{Result, counted, rounded};
use crate::geometry::Point;
use crate::io::output::Output;
use crate::problem::Problem;
use crate::report::{Page, Sample, Scale, Sheet, Slice, Subject, Text, Tone, interval_text, network_view};
use crate::results::{MultiBlock, View};

/// Where the error is, by our elements.
pub enum ErrorMap {
    Energies(Vec<Moments>),
    Differences(Vec<f64>),
}

impl MeasuredResult {
    pub(crate) fn description(&self) -> String {
        let data = match self.data {
            DataKind::Pressure => "a pressure at points",
            DataKind::CellPressure => "a pressure in cells",
            DataKind::Velocity => "a velocity",
        };
        format!("{}: {data}, on {}", self.title, counted(self.cells, "cell"))
    }

    pub(crate) fn verdict(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if let (Some(interval), Some(bounds)) = (self.flux_error, self.bounds()) {
            let error =
                format!("the error of its flux, in energy, is from {} of the true flux", interval_text(interval));
            sentences.push(match &bounds.certainty.reason {
                None => format!("It is guaranteed that {error}."),
                Some(reason) => format!("By an estimate, {error}. That is no proof, as {reason}."),
            });
            if interval[0] < interval[1] / 2.0 {
                sentences.push("A smaller --accuracy narrows that interval.".into());
            }
        } else {
            sentences.push("Pressures in cells have no gradient, so the error of the flux is not measured.".into());
        }
        if self.fracture_cover.is_some_and(|share| share < 0.999) {
            sentences.push(match self.data {
                DataKind::Pressure => {
                    "A fracture without cells in the file has the mean pressure of the rock beside it.".into()
                }
                _ => "A fracture without cells in the file is left out.".into(),
            });
        }
        if let Some(PressureDifference { rms, largest, range }) = self.pressure_difference {
            let [rms, largest, range] = [rms, largest, range].map(|value| rounded(value, 3));
            sentences.push(format!(
                "At the centres of its cells, its pressure differs from ours by {rms} in the root mean square and by {largest} at \
                 most, in a range of {range}. These are differences, and no bounds."
            ));
        }
        sentences
    }

    /// Its rates and pressures beside our intervals.
    pub(crate) fn sheet(&self) -> Sheet {
        let kind =
            if self.bounds().is_some_and(|bounds| bounds.certainty.guaranteed) { "guaranteed" } else { "estimated" };
        let mut sheet =
            Sheet::new(&format!("The result beside our {kind} bounds"), &["", "result", "interval", "inside"]);
        let Some(bounds) = self.bounds() else { return sheet };
        let mut add = |what: &str, name: &str, readings: &[(String, f64)], [low, high]: [f64; 2]| {
            let value = readings.iter().find(|(own, _)| own == name).map(|(_, value)| *value);
            let slack = 1e-6 * low.abs().max(high.abs())
                + self
                    .pressure_difference
                    .as_ref()
                    .filter(|_| what.contains("pressure"))
                    .map_or(0.0, |own| 1e-6 * own.range);
            let inside =
                value.map_or("", |value| if (low - slack..=high + slack).contains(&value) { "yes" } else { "no" });
            let value = value.map_or("no data".into(), |value| rounded(value, 6));
            sheet.rows.push(vec![format!("{what} {name}"), value, interval_text([low, high]), inside.into()]);
        };
        bounds.outflow.iter().for_each(|(name, ends)| add("outflow", name, &self.readings.outflow, *ends));
        bounds
            .mean_pressure
            .iter()
            .for_each(|(name, ends)| add("mean pressure", name, &self.readings.mean_pressure, *ends));
        for (name, well) in &bounds.wells {
            add("rate of", name, &[], well.rate);
            add("pressure of", name, &self.readings.well_pressure, well.pressure);
        }
        sheet
    }
}

/// Returns the page to open.
pub fn write(
    result: &MeasuredResult,
    case: &Case,
    problem: &Problem,
    map: &ErrorMap,
    input: &Path,
    folder: &Path,
) -> Result<PathBuf> {
    let (domain, mesh) = (&problem.domain, problem.mesh());
    let cells = mesh.cell_count();
    let mut matrix = View::cells(mesh, (0..cells as u32).collect());
    let mut fractures = View::faces(mesh, domain.network.faces.clone());
    fractures.items = (cells as u32..domain.element_count() as u32).collect();
    let (name, title, label, scale, values) = match map {
        ErrorMap::Energies(moments) => {
            let whole = Moments::sum(moments).difference[1].max(f64::MIN_POSITIVE);
            [&mut matrix, &mut fractures]
                .into_iter()
                .for_each(|view| view.add("error_share", |element| moments[element].difference[1] / whole));
            let densities = moments.iter().map(|own| own.difference[1] / own.measure).collect();
            ("flux_error", "The energy of the flux's error", "energy per volume or area", Scale::Logarithmic, densities)
        }
        ErrorMap::Differences(values) => {
            ("pressure_difference", "The result's pressure less ours", "difference $Δp$", Scale::Linear, values.clone())
        }
    };
    let mut blocks = MultiBlock::new("comparison");
    for (block, mut view) in [("matrix", matrix), ("fractures", fractures)] {
        view.add(name, |element| values[element]);
        blocks.add(block, view.grid);
    }

    let mut page = Page::new(&format!("Comparison: {}", case.name));
    page.verdict(Tone::Neutral, &result.verdict().join(" "));
    page.heading("What was compared");
    page.facts(&[vec![fact("Result", &result.description())], problem_facts(problem), vec![program_fact()]].concat());
    page.heading("Rates and pressures");
    page.table(&result.sheet());
    for assumption in result.bounds().iter().flat_map(|bounds| &bounds.certainty.assumes) {
        page.paragraph(&Text::literal(&format!("The intervals assume that {}.", assumption.message)));
    }
    page.figures(narrowing_chart(&result.error.adaptation));
    page.heading("Where the error is");
    let sample_at =
        |cell: usize, _: &Point| Some(Sample { value: values[cell], part: 0 }).filter(|sample| !sample.value.is_nan());
    let in_rock = Subject::new("rock", &format!("{title}, in the rock"), label, scale);
    let mut pictures = vec![Slice::new(domain, |_| 1.0).picture(&in_rock, &sample_at)];
    if mesh.dimension == 3 && values[cells..].iter().any(|value| !value.is_nan()) {
        let subject = Subject::new("fractures", &format!("{title}, in the fractures"), label, scale);
        pictures.push(network_view(domain, &values[cells..], &[], &subject));
    }
    page.wide_figures(pictures);

    let mut output =
        Output::sparing(case.files.iter().cloned().chain([input.into()]).chain(crate::io::vtk::listed_files(input)));
    blocks.write(&mut output, folder, &Serial)?;
    let path = page.write(&case.text, &mut output, folder)?;
    output.commit_listed(folder, "comparison")?;
    Ok(path)
}
