//! What a summary says of bounds.

use super::Summary;
use crate::certify::middle;
use crate::error::rounded;
use crate::report::{Sheet, estimate_text, interval_text};
use crate::workflow::intervals::{Certainty, ErrorReport};

/// A quantity with its interval, and the values that schemes gave it.
pub struct BoundedRow {
    pub label: String,
    pub interval: [f64; 2],
    pub values: Vec<(String, f64)>,
}

impl Summary {
    /// Says why there are no bounds or the accuracy was missed, if either is so.
    pub fn describe_error_report<T>(&mut self, report: &ErrorReport<T>) {
        if let Some(reason) = &report.unmeasured {
            self.line("error", format!("not measured: {reason}"));
        }
        self.failure.clone_from(&report.shortfall);
    }

    /// The same, after the estimate of the error of results that were refined until they settled.
    pub fn describe_estimate<T>(&mut self, estimate: Option<f64>, report: &ErrorReport<T>) {
        if let Some(share) = estimate {
            self.line(
                "error",
                format!("estimated at {}%, from the last change on refining", rounded(100.0 * share, 2)),
            );
        }
        self.describe_error_report(report);
    }

    /// A table of intervals, which says of each scheme's value that is outside how far off it is at least.
    pub fn describe_bounds(&mut self, certainty: &Certainty, rows: &[BoundedRow]) {
        let accuracy = rounded(100.0 * certainty.accuracy, 2);
        let title = match &certainty.reason {
            None => format!("Guaranteed bounds, to within {accuracy}%:"),
            Some(reason) => format!("Estimated bounds, to within {accuracy}%. They are no proof, as {reason}:"),
        };
        let mut sheet = Sheet::new(&title, &["", "best estimate", "interval"]);
        let mut verdicts = Vec::new();
        for BoundedRow { label, interval, values } in rows {
            sheet.rows.push(vec![label.clone(), estimate_text(middle(*interval), *interval), interval_text(*interval)]);
            for (scheme, value) in values {
                verdicts.extend(
                    miss_text(*value, *interval)
                        .map(|miss| format!("{scheme}'s {label} is outside its interval: {miss}.")),
                );
            }
        }
        let assumed = certainty.assumes.iter().map(|assumption| format!("They assume that {}.\n", assumption.message));
        self.paragraph(&(sheet.plain() + &assumed.collect::<String>()));
        if !verdicts.is_empty() {
            verdicts.push("--accuracy 0.01 refines the mesh until the answer is within 1%.".into());
            self.paragraph(&verdicts.join("\n"));
        }
        self.blank_line();
    }
}

/// How far a value is from the nearer end of an interval, if it is outside by more than a solver's tolerance.
fn miss_text(value: f64, [low, high]: [f64; 2]) -> Option<String> {
    let nearest = value.clamp(low, high);
    let miss = (value - nearest).abs();
    let is_within_tolerance = miss <= 1e-6 * low.abs().max(high.abs());
    // A share of a value that may be zero says nothing.
    let may_be_zero = low <= 0.0 && high >= 0.0;
    if is_within_tolerance || may_be_zero {
        return None;
    }
    let way = if value.abs() > nearest.abs() { "too large" } else { "too small" };
    let ratio = value / nearest;
    Some(match ratio {
        2.0.. => format!("at least {} times {way}", rounded(ratio, 2)),
        _ => format!("at least {}% {way}", rounded(100.0 * (ratio - 1.0).abs(), 2)),
    })
}
