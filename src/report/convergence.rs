//! What a convergence study found.

use super::svg::Figure;
use super::typed::Fact;
use crate::verify::{Enclosed, Estimate, Quantity, Run, Series};

/// Every series has a run on each of the same meshes, and there is at least one of both.
pub struct Report {
    pub title: String,
    /// What was solved.
    pub facts: Vec<Fact>,
    pub case_text: String,
    pub series: Vec<Series>,
    pub pictures: Vec<Figure>,
    /// Only for a case without an exact solution.
    pub enclosed: Option<Enclosed>,
    /// Why such a case has no bounds, unless they were turned off.
    pub unmeasured: Option<String>,
}

/// A run with its place in its series.
#[derive(Clone, Copy)]
pub struct SeriesRun<'a> {
    pub series: &'a Series,
    pub level: usize,
    pub run: &'a Run,
}

impl SeriesRun<'_> {
    /// The order of a norm since the level before.
    pub fn order(&self, norm: usize) -> Option<f64> {
        self.series.order(norm, self.level)
    }
}

/// Empty for an order that is not known.
pub fn order_text(order: Option<f64>) -> String {
    order.map_or(String::new(), |order| format!("{order:.2}"))
}

/// A factorization takes no iterations.
pub fn iterations_text(iterations: usize) -> String {
    if iterations == 0 { "direct".into() } else { iterations.to_string() }
}

impl Report {
    /// Any run shows which figures all of them have.
    pub(super) fn first_run(&self) -> &Run {
        &self.series[0].runs[0]
    }

    pub(super) fn level_count(&self) -> usize {
        self.series[0].runs.len()
    }

    /// Whether there is an exact solution to measure errors against.
    pub(super) fn has_errors(&self) -> bool {
        self.first_run().errors.is_some()
    }

    /// Scheme by scheme, each from its coarsest mesh.
    pub(super) fn runs(&self) -> Vec<SeriesRun<'_>> {
        let mut runs = Vec::new();
        for series in &self.series {
            runs.extend(series.runs.iter().enumerate().map(|(level, run)| SeriesRun { series, level, run }));
        }
        runs
    }

    pub fn intersection_source(&self) -> Option<f64> {
        self.series[0].runs.last()?.intersection_source
    }

    pub(super) fn quantities(&self) -> impl Iterator<Item = &Quantity> {
        self.first_run().quantities.iter().map(|(quantity, _)| quantity)
    }

    /// The quantities that change with the mesh. The matrix's mean pressure is studied only if no rate does.
    pub(super) fn studied(&self) -> Vec<&Quantity> {
        let changes = |quantity: &&Quantity| self.series.iter().any(|series| series.changes(quantity));
        let mut changing: Vec<&Quantity> = self.quantities().filter(changes).collect();
        if changing.iter().any(|quantity| quantity.is_rate()) {
            changing.retain(|quantity| **quantity != Quantity::MatrixPressure);
        }
        changing
    }

    /// The pressures among those that are studied, after all rates.
    pub(super) fn tabulated(&self) -> Vec<&Quantity> {
        let rates = self.quantities().filter(|quantity| quantity.is_rate());
        rates.chain(self.studied().into_iter().filter(|quantity| !quantity.is_rate())).collect()
    }

    /// `None` with one level.
    pub(super) fn estimate(&self, series: &Series, quantity: &Quantity) -> Option<Estimate> {
        series.estimate(quantity, self.enclosed.as_ref())
    }
}
