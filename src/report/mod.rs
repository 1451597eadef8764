//! The report of a convergence study, as HTML, CSV, JSON, LaTeX and SVG.

// A module uses only those above it.
mod interval;
mod plot;
mod sheet;

mod convergence;

mod csv;
mod figures;
mod json;
mod tables;

mod html;

pub use convergence::Report;
pub use interval::{estimate_text, interval_text};
pub use json::{as_map, as_text};
pub use sheet::Sheet;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::io::output::Output;

impl Report {
    /// Writes the report in every format, and returns the page to open.
    pub fn write(&self, output: &mut Output, folder: &Path) -> Result<PathBuf> {
        let mut pictures = Vec::new();
        for plot in self.plots() {
            if let Some(svg) = plot.svg() {
                output.text(&folder.join(format!("{}.svg", plot.name)), &svg)?;
                pictures.push(svg);
            }
        }
        let sheets = self.sheets();
        let page = folder.join("report.html");
        output.text(&page, &html::page(self, &sheets, &pictures))?;
        let latex: String = sheets.iter().map(|sheet| sheet.latex(&self.title)).collect();
        output.text(&folder.join("report.tex"), &latex)?;
        output.text(&folder.join("report.csv"), &self.csv())?;
        output.json(&folder.join("report.json"), self)?;
        Ok(page)
    }
}
