//! The report of a convergence study, as HTML, CSV, JSON, LaTeX and SVG, and what other pages are made of.

// A module uses only those above it.
mod interval;
mod notation;

mod axis;
mod sheet;
mod typed;

mod slopes;
mod svg;

mod pixels;

mod chart;
mod network_view;
mod page;
mod picture;
mod plot;

mod convergence;
mod norms;

mod csv;
mod figures;
mod tables;
mod verdict;

mod html;
mod json;
mod latex;

pub use axis::Scale;
pub use chart::{Chart, Line, time_axis};
pub use convergence::{Report, iterations_text};
pub use interval::{estimate_text, interval_text, range_text};
pub use json::as_text;
pub use network_view::network_view;
pub use notation::Text;
pub use page::{Page, Tone};
pub use picture::{SampleAt, Slice};
pub use pixels::{Sample, Subject};
pub use plot::{Curve, Plot};
pub use sheet::Sheet;
pub use svg::Figure;
pub use tables::is_in_doubt;
pub use typed::{Fact, model_entries};

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::io::output::Output;

impl Report {
    /// Writes the report in every format, and returns the page to open.
    pub fn write(&self, output: &mut Output, folder: &Path) -> Result<PathBuf> {
        for (name, source) in self.latex_files() {
            output.text(&folder.join(name), &source)?;
        }
        output.text(&folder.join("report.csv"), &self.csv())?;
        output.json(&folder.join("report.json"), self)?;
        self.page().write(&self.case_text, output, folder)
    }
}
