//! The verdict of a convergence study.

use super::axis::Span;
use super::convergence::{Report, order_text};
use super::norms::{L2_NORMS, all_norms, norm_named};
use super::page::Tone;
use crate::table::sorted_set;
use crate::verify::{Doubt, LEAST_REFINEMENT, ORDER_MARGIN, PROVED_ORDER, Standing};

/// An observed order from which convergence counts as faster than is proved.
const SUPERCONVERGENT: f64 = 1.5;

impl Report {
    pub fn verdict(&self) -> String {
        self.verdict_sentences().join(" ")
    }

    pub fn verdict_sentences(&self) -> Vec<String> {
        if self.level_count() == 1 {
            vec!["One level shows no order of convergence; give two or more.".into()]
        } else if self.has_errors() {
            self.verdict_on_errors()
        } else {
            self.verdict_on_quantities()
        }
    }

    pub(super) fn tone(&self) -> Tone {
        if !self.has_errors() || !self.series[0].ends_in_refinement() {
            Tone::Neutral
        } else if self.orders_that_are(Standing::Short).is_empty() {
            Tone::Passed
        } else {
            Tone::Failed
        }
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

    fn verdict_on_errors(&self) -> Vec<String> {
        match self.tone() {
            Tone::Neutral => vec![format!(
                "No verdict: the two finest meshes differ in size by a factor of less than {LEAST_REFINEMENT}, \
                 which is too little to measure an order; give levels that are farther apart."
            )],
            Tone::Failed => {
                let short = self.orders_that_are(Standing::Short).join(", ");
                vec![format!("Below the proved order {PROVED_ORDER} on the two finest meshes: {short}.")]
            }
            Tone::Passed => {
                let mut sentences = vec![format!(
                    "Passed: every L2 error falls at the proved order {PROVED_ORDER}, to within {ORDER_MARGIN}."
                )];
                let scattered = self.orders_that_are(Standing::ReachedByFit).join(", ");
                if !scattered.is_empty() {
                    sentences.push(format!("Over the three finest meshes, but not the last two alone: {scattered}."));
                }
                let lacking = L2_NORMS.iter().filter(|norm| !self.series[0].measures(norm.index()));
                let lacking = lacking.map(|norm| norm.key).collect::<Vec<_>>().join(" and ");
                if !lacking.is_empty() {
                    sentences
                        .push(format!("Data in cells have no gradient and no traces, so {lacking} are not measured."));
                }
                let faster = self.superconvergent().join("; ");
                if !faster.is_empty() {
                    sentences.push(format!("Higher orders that are observed, and not proved: {faster}."));
                }
                sentences
            }
        }
    }

    /// The scheme, the norm and the last order of each proved order with this standing.
    fn orders_that_are(&self, standing: Standing) -> Vec<String> {
        let mut found = Vec::new();
        for series in &self.series {
            for norm in L2_NORMS
                .iter()
                .filter(|norm| series.measures(norm.index()) && series.standing(norm.index()) == standing)
            {
                found.push(format!(
                    "{} {} ({})",
                    series.scheme,
                    norm.key,
                    order_text(series.finest_order(norm.index()))
                ));
            }
        }
        found
    }

    /// Each norm in which some scheme converges faster than is proved, with the orders.
    fn superconvergent(&self) -> Vec<String> {
        let mut found = Vec::new();
        for norm in all_norms() {
            let mut schemes = Vec::new();
            let mut orders = Vec::new();
            for series in &self.series {
                if let Some(order) = series.finest_order(norm.index()).filter(|&order| order >= SUPERCONVERGENT) {
                    schemes.push(series.scheme.to_string());
                    orders.push(order);
                }
            }
            if orders.is_empty() {
                continue;
            }
            let Span { low, high } = Span::of(orders.into_iter());
            let mut ends = vec![format!("{low:.1}"), format!("{high:.1}")];
            ends.dedup();
            let whose = if schemes.len() < self.series.len() {
                format!(" with {}", schemes.join(" and "))
            } else {
                String::new()
            };
            found.push(format!("{} {}{whose}", norm.key, ends.join(" to ")));
        }
        found
    }

    fn verdict_on_quantities(&self) -> Vec<String> {
        let studied = self.studied();
        let mut sentences = vec![String::from("The case has no exact solution.")];
        if studied.is_empty() {
            sentences.push("No rate or mean pressure changes from one mesh to the next.".into());
            return sentences;
        }
        if !studied.iter().any(|quantity| quantity.is_rate()) {
            sentences.push("Its rates are the same on every mesh, so its pressures are studied.".into());
        }
        let mut doubts: Vec<Option<Doubt>> = Vec::new();
        for series in &self.series {
            let estimates = studied.iter().filter_map(|quantity| self.estimate(series, quantity));
            doubts.extend(estimates.map(|estimate| estimate.doubt));
        }
        let count = doubts.len();
        let doubts: Vec<Doubt> = doubts.into_iter().flatten().collect();
        if doubts.is_empty() {
            sentences.push("The limits are extrapolated by Richardson's method.".into());
            return sentences;
        }
        let which = if doubts.len() == count { "Nothing is" } else { "Some limits are not" };
        let reasons: Vec<&str> = sorted_set(doubts).into_iter().map(Doubt::reason).collect();
        sentences.push(format!("{which} extrapolated, as {}.", reasons.join(", or ")));
        match (&self.enclosed, &self.unmeasured) {
            (Some(enclosed), _) => sentences.push(format!("Use the {} bounds.", enclosed.kind())),
            (None, Some(reason)) => sentences.push(format!("Nor are there bounds: {reason}.")),
            (None, None) => {}
        }
        sentences
    }
}
