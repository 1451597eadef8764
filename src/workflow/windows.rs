//! The permeability of windows of a block against their size, from which users read a representative volume.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::facts::program_fact;
use super::upscale::UpscaleRequest;
use crate::case::{Case, Source};
use crate::error::{Result, bail, ensure};
use crate::geometry::{Bounds, Point, Polygon};
use crate::io::output::{Output, require_usable_folder};
use crate::io::text::write_columns;
use crate::progress::{Observer, Silent, begin_stage};
use crate::report::{Chart, Page, Scale, Text, model_entries};
use crate::solve::upscale::UpscaleConditions;

const MOST_SIZES: usize = 100;
/// Where windows lie in the room that the block leaves them: in its middle, and in four corners.
const PLACES: [[f64; 3]; 5] = [[0.5; 3], [0.0, 0.0, 0.0], [1.0, 1.0, 0.0], [1.0, 0.0, 1.0], [0.0, 1.0, 1.0]];
/// A window is a little smaller than its round share of the block, so that no side of it is likely to be a fracture.
const SHY: f64 = 0.999_3;
/// A part of a fracture that is narrower than this share of a window may be snapped out of it.
const GRAZING: f64 = 1e-4;
const COLUMNS: [&str; 10] = ["size", "x", "y", "z", "kxx", "kyy", "kzz", "kxy", "kyz", "kxz"];

/// Windows that have been upscaled. It serializes to the JSON of `fissura upscale --windows`.
#[derive(Debug, Serialize)]
pub struct WindowCurve {
    pub(crate) windows: Vec<Window>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) shortfall: Option<String>,
    /// The page to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
}

/// A field's name is its JSON key.
#[derive(Debug, Serialize)]
pub struct Window {
    /// The side of a cube or square of its volume.
    pub size: f64,
    pub centre: [f64; 3],
    pub permeability: Vec<Vec<f64>>,
}

impl Window {
    /// The geometric mean along the axes.
    pub fn mean(&self) -> f64 {
        let logarithms = self.permeability.iter().enumerate().map(|(axis, row)| row[axis].max(0.0).ln());
        (logarithms.sum::<f64>() / self.permeability.len() as f64).exp()
    }

    fn row(&self) -> Vec<f64> {
        let entry = |[i, j]: [usize; 2]| self.permeability.get(i).and_then(|row| row.get(j)).copied().unwrap_or(0.0);
        [self.size]
            .into_iter()
            .chain(self.centre)
            .chain([[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]].map(entry))
            .collect()
    }
}

impl WindowCurve {
    /// Each window's size, centre and positive tensor, from the smallest.
    pub fn windows(&self) -> impl ExactSizeIterator<Item = (f64, [f64; 3], &[Vec<f64>])> {
        self.windows.iter().map(|own| (own.size, own.centre, &own.permeability[..]))
    }

    /// Why some window did not reach the accuracy that was asked for.
    pub fn shortfall(&self) -> Option<&str> {
        self.shortfall.as_deref()
    }

    /// For each size: that, and the least, the geometric mean and the greatest of its windows' means.
    pub(crate) fn by_size(&self) -> Vec<[f64; 4]> {
        let of_size = |windows: &[Window]| {
            let [low, high] = crate::expr::span(windows.iter().map(Window::mean));
            [
                windows[0].size,
                low,
                (windows.iter().map(|own| own.mean().ln()).sum::<f64>() / windows.len() as f64).exp(),
                high,
            ]
        };
        self.windows.chunk_by(|a, b| a.size == b.size).map(of_size).collect()
    }
}

impl Case {
    /// Does all that `fissura upscale --windows` does. Each window is meshed anew, and gets the `request`'s first conditions.
    pub fn upscale_windows(
        &self,
        sizes: usize,
        request: &UpscaleRequest,
        folder: Option<&Path>,
        observer: &dyn Observer,
    ) -> Result<WindowCurve> {
        ensure!((1..=MOST_SIZES).contains(&sizes), "--windows takes from 1 to {MOST_SIZES} sizes");
        folder.map_or(Ok(()), require_usable_folder)?;
        let is_plain = self.meshing.top.is_none() && self.meshing.bottom.is_none() && !self.meshing.has_cavities();
        let (&Source::Box { bounds, .. }, true) = (&self.source, is_plain) else {
            bail!(
                "--windows meshes each window anew, so it needs a `box` with a `size`, and no terrain, outline or cavities"
            );
        };
        if let Some(entry) = self.physics.fractures.iter().find(|entry| entry.has_bare_where()) {
            bail!(
                "{}: --windows meshes each window anew, and a `where` alone finds only the faces that a mesh happens to have; \
                 give this fracture as a `polygon`",
                entry.selector.place
            );
        }
        let conditions = vec![request.conditions.first().copied().unwrap_or(UpscaleConditions::Linear)];
        let mut request = UpscaleRequest { conditions, mesh_file: None, ..request.clone() };
        if request.error.accuracy.or(self.accuracy).is_none() {
            request.error.bounds = super::accuracy::BoundsPolicy::Off;
        }
        let mut curve = WindowCurve { windows: Vec::new(), shortfall: None, output: None };
        for step in 1..=sizes {
            begin_stage(observer, &format!("windows of size {step} of {sizes}"))?;
            let share = if step < sizes { SHY * step as f64 / sizes as f64 } else { 1.0 };
            for place in &PLACES[..if step < sizes { PLACES.len() } else { 1 }] {
                let min = bounds.min + bounds.extent().component_mul(&Point::from(*place)) * (1.0 - share);
                let window = Bounds { min, max: min + bounds.extent() * share };
                let permeability = if step < sizes && self.conducts_nothing_into(&window) {
                    vec![vec![0.0; bounds.dimension()]; bounds.dimension()]
                } else {
                    let upscaled = self.in_window(window, share).upscale(&request, &Silent);
                    let upscaling = upscaled.map_err(|error| error.at(format!("the window {window}")))?;
                    curve.shortfall = curve.shortfall.or(upscaling.shortfall().map(String::from));
                    upscaling.first().positive_permeability.clone()
                };
                let size = share * bounds.measure().powf(1.0 / bounds.dimension() as f64);
                curve.windows.push(Window { size, centre: window.centre().into(), permeability });
            }
        }
        if let Some(folder) = folder {
            curve.output = Some(self.write_windows(&curve, folder)?);
        }
        Ok(curve)
    }

    /// Whether only the outlines are meshed, and none does more than graze the window's sides.
    fn conducts_nothing_into(&self, window: &Bounds) -> bool {
        let outlines = self.physics.fractures.iter().flat_map(|entry| entry.outlines.iter());
        let pieces = outlines.flat_map(|outline| outline.pieces.iter());
        let mut inside = pieces.filter_map(|piece| piece.clipped(window, window.rounding()));
        let crosses_a_side = |part: Polygon| {
            let is_on_side = |(a, b)| window.side_holding([a, b].into_iter()).is_some();
            part.width() > GRAZING * window.longest_side() && part.rim().any(is_on_side)
        };
        self.meshes_no_rock() && !inside.any(crosses_a_side)
    }

    /// A small window gets smaller cells, but not in proportion.
    fn in_window(&self, bounds: Bounds, share: f64) -> Self {
        let mut case = Self { source: Source::Box { bounds, scale: share.sqrt() }, ..self.clone() };
        let physics = Arc::make_mut(&mut case.physics);
        physics.boundaries.clear();
        physics.wells.clear();
        physics.points.clear();
        physics.intersections.clear();
        let of_fractures = physics.fractures.iter_mut().map(|entry| &mut entry.selector);
        physics
            .matrix
            .iter_mut()
            .map(|(selector, _)| selector)
            .chain(of_fractures)
            .for_each(|selector| selector.may_be_empty = true);
        case
    }

    /// Returns the page's path.
    fn write_windows(&self, curve: &WindowCurve, folder: &Path) -> Result<String> {
        let mut output = Output::sparing(&self.files);
        let rows: Vec<Vec<f64>> = curve.windows.iter().map(Window::row).collect();
        let columns: Vec<(&str, Vec<f64>)> = COLUMNS
            .into_iter()
            .enumerate()
            .map(|(column, name)| (name, rows.iter().map(|row| row[column]).collect()))
            .collect();
        output.file(&folder.join("windows.csv"), |out| write_columns(out, &columns))?;
        let line = |(name, column): (&str, usize)| {
            (name.into(), curve.by_size().iter().map(|row| [row[0], row[column]]).collect())
        };
        let chart = Chart {
            name: "windows".into(),
            caption: Text::literal(
                "The geometric mean of each window's permeabilities along the axes. A window is representative from where the lines meet and level off.",
            ),
            x_scale: Scale::Linear,
            y_scale: Scale::Logarithmic,
            x_label: Text::literal("size of the window"),
            y_label: Text::marked("permeability $k$"),
            curves: [("mean of the windows", 2), ("least", 1), ("greatest", 3)].map(|own| line(own).into()).into(),
        };
        let mut page = Page::new(&format!("Windows: {}", self.name));
        page.figures(chart.figures());
        page.heading("What was solved");
        page.facts(&model_entries(&self.text).into_iter().chain([program_fact()]).collect::<Vec<_>>());
        let path = page.write(&self.text, &mut output, folder)?;
        output.commit_listed(folder, "windows")?;
        Ok(path.to_string_lossy().into())
    }
}
