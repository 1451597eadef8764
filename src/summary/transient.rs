//! What `transient` found.

use super::Summary;
use crate::error::{counted, rounded};
use crate::workflow::transient::{BoundaryCurves, Transient, TransientSeconds, WellCurves};

impl From<&Transient> for Summary {
    fn from(result: &Transient) -> Self {
        let mut summary = Self::new(result);
        summary.describe_domain(&result.domain);
        let last = result.times().len() - 1;
        let [first_time, last_time] = [0, last].map(|step| rounded(result.times()[step], 6));
        let [times, solves] = [counted(last + 1, "time"), counted(result.solves, "solve")];
        summary.line("transient", format!("{}, {times} from {first_time} to {last_time}, in {solves}", result.scheme));
        let well_text = |(name, well): (&str, &WellCurves)| {
            let [time, largest] = result.largest_drawdown(well).map(|value| rounded(value, 5));
            format!("{name}: largest {largest}, at t = {time}")
        };
        summary.lines("drawdown", result.wells().map(well_text));
        let outflow_text =
            |(name, own): (&str, &BoundaryCurves)| format!("{name}: {} at the end", rounded(own.outflow[last], 6));
        summary.lines("outflow", result.boundaries().map(outflow_text));
        summary.describe_estimate(result.error_estimate(), &result.error);
        let TransientSeconds { mesh, refine, solve, write } = result.seconds;
        summary.line("seconds", format!("mesh {mesh:.2}, refine {refine:.2}, solve {solve:.2}, write {write:.2}"));
        summary.describe_files([&result.output, &result.report]);
        summary
    }
}
