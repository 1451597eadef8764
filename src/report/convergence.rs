//! What a convergence study found, and its verdict.

use crate::verify::{NORMS, ORDER_MARGIN, Run, Series};

/// Every series has a run on each of the same meshes, and there is at least one of both.
pub struct Report {
    pub title: String,
    /// What was solved, as labelled facts.
    pub facts: Vec<(&'static str, String)>,
    pub case_text: String,
    pub series: Vec<Series>,
}

/// A run with its place in its series.
#[derive(Clone, Copy)]
pub struct SeriesRun<'a> {
    pub series: &'a Series,
    pub level: usize,
    pub run: &'a Run,
}

impl SeriesRun<'_> {
    /// The order of one of the [`NORMS`] since the level before.
    pub fn order(&self, norm: usize) -> Option<f64> {
        self.series.order(norm, self.level)
    }
}

/// The place of a name in [`NORMS`].
pub fn norm_named(name: &str) -> usize {
    NORMS.iter().position(|&known| known == name).expect("the name is that of a norm")
}

/// The norms that sample at centres, and those that integrate.
pub const CENTRE_NORMS: [&str; 3] = ["centre_sol", "centre_grad", "centre_jump"];
pub const L2_NORMS: [&str; 3] = ["l2_sol", "l2_grad", "l2_jump"];

/// Empty for an order that is not known.
pub fn order_text(order: Option<f64>) -> String {
    order.map_or(String::new(), |order| format!("{order:.2}"))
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

    /// The scheme and norm of each order that falls short of the expected one.
    pub(super) fn shortfalls(&self) -> Vec<String> {
        let mut shortfalls = Vec::new();
        for series in &self.series {
            for (norm, name) in NORMS.iter().enumerate() {
                let expected = series.expected_order(norm);
                if series.reaches(norm, expected - ORDER_MARGIN) == Some(false) {
                    let observed = order_text(series.finest_order(norm));
                    shortfalls.push(format!("{} {name} ({observed} for {expected})", series.scheme));
                }
            }
        }
        shortfalls
    }

    /// The schemes whose pressure at the centres does not reach an order, as a message.
    pub fn slower_than(&self, least: f64) -> Option<String> {
        let norm = norm_named("centre_sol");
        let mut slow = Vec::new();
        for series in &self.series {
            if series.reaches(norm, least) != Some(true) {
                slow.push(format!("{:.2} with {}", series.finest_order(norm).unwrap_or(f64::NAN), series.scheme));
            }
        }
        (!slow.is_empty()).then(|| format!("centre_sol converges more slowly than order {least}: {}", slow.join(", ")))
    }

    pub fn verdict(&self) -> String {
        if self.level_count() == 1 {
            return "One level shows no order of convergence; give two or more.".into();
        }
        if !self.has_errors() {
            return "The case has no exact solution, so the boundary rates are extrapolated by Richardson's method."
                .into();
        }
        let shortfalls = self.shortfalls();
        if shortfalls.is_empty() {
            format!("Passed: on the two finest meshes, every norm reaches its expected order less {ORDER_MARGIN}.")
        } else {
            format!("Below the expected order on the two finest meshes: {}.", shortfalls.join(", "))
        }
    }
}
