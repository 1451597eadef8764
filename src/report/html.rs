//! The page of a convergence study.

use super::convergence::Report;
use super::norms::{NOTATION, formulas};
use super::notation::Text;
use super::page::Page;
use super::plot::Plot;
use super::typed::exact_solution;

impl Report {
    pub(super) fn page(&self) -> Page {
        let mut page = Page::new(&format!("Convergence: {}", self.title));
        page.verdict(self.tone(), &self.verdict());
        page.heading("What was solved");
        page.facts(&self.facts);
        if self.has_errors() {
            page.heading("Exact solution");
            page.facts(&exact_solution(&self.case_text));
            page.heading("Norms");
            page.facts(&formulas());
            page.paragraph(&Text::marked(NOTATION));
        }
        let figures: Vec<_> = self.plots().iter().filter_map(Plot::figure).collect();
        if !figures.is_empty() {
            page.heading("Plots");
            page.figures(figures);
        }
        if !self.pictures.is_empty() {
            page.heading("Pictures");
            page.wide_figures(self.pictures.clone());
        }
        page.heading("Tables");
        for sheet in self.sheets() {
            page.table(&sheet);
        }
        page
    }
}
