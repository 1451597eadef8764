//! What `transport` and `track` found, and the flow that they followed.

use super::Summary;
use crate::error::rounded;
use crate::report::range_text;
use crate::workflow::tracer_flow::{FlowSummary, TracerSeconds};
use crate::workflow::track::{Tracking, TravelTimes};
use crate::workflow::transport::Transport;

impl From<&Transport> for Summary {
    fn from(result: &Transport) -> Self {
        let mut summary = Self::new(result);
        summary.describe_flow(&result.flow);
        summary.line("transport", result.method());
        summary.line("concentration", range_text(result.concentration_range()));
        let peak_text = |(name, curve): (&str, &[f64])| {
            let [time, peak] = result.peak_of(curve).map(|value| rounded(value, 5));
            format!("{name}: highest {peak}, at t = {time}")
        };
        summary.lines("breakthrough", result.breakthrough().map(peak_text));
        let mass = result.mass();
        let [initial, entered, left, decayed, stored] =
            [mass.initial, mass.entered, mass.left, mass.decayed, mass.stored].map(|value| rounded(value, 6));
        summary.line(
            "mass",
            format!("initial {initial}, entered {entered}, left {left}, decayed {decayed}, stored {stored}"),
        );
        summary.line("imbalance", format!("{:.1e}", result.mass_imbalance()));
        summary.describe_tracer_files(result.seconds, [&result.output, &result.report]);
        summary
    }
}

impl From<&Tracking> for Summary {
    fn from(result: &Tracking) -> Self {
        let mut summary = Self::new(result);
        summary.describe_flow(&result.flow);
        let speed = rounded(result.particles_per_second, 2);
        summary.line("particles", format!("{}, {} lost; {speed} a second", result.particles, result.lost()));
        let start_text = |(number, medium): (usize, &String)| format!("point {}: in {medium}", number + 1);
        summary.lines("starts", result.start_media.iter().enumerate().map(start_text));
        summary.lines("exits", result.exits.iter().map(|(name, count)| format!("{name}: {count}")));
        for (label, times) in [("travel time", result.travel_time()), ("arrival time", result.arrival_time)] {
            if let Some(TravelTimes { first, median, mean, standard_error }) = times {
                let [first, median, mean] = [first, median, mean].map(|time| rounded(time, 5));
                let error = standard_error.map_or(String::new(), |error| format!(" ± {}", rounded(error, 2)));
                summary.line(label, format!("first {first}, median {median}, mean {mean}{error}"));
            }
        }
        summary.describe_tracer_files(result.seconds, [&result.output, &result.report]);
        summary
    }
}

impl Summary {
    fn describe_flow(&mut self, flow: &FlowSummary) {
        self.describe_domain(&flow.domain);
        self.line("flow", format!("{}, pore volume {}", flow.scheme, rounded(flow.pore_volume, 6)));
        self.lines("outflow", flow.outflow.iter().map(|(name, rate)| format!("{name}: {}", rounded(*rate, 6))));
        if let Some(share) = flow.error_estimate {
            self.line("error", format!("estimated at {}%, from the tracer's last change", rounded(100.0 * share, 2)));
        }
        self.describe_error_report(&flow.error);
    }

    fn describe_tracer_files(&mut self, seconds: TracerSeconds, files: [&Option<String>; 2]) {
        let TracerSeconds { flow, tracer, write } = seconds;
        self.line("seconds", format!("flow {flow:.2}, tracer {tracer:.2}, write {write:.2}"));
        self.lines("wrote", files.into_iter().flatten().cloned().collect::<Vec<_>>().into_iter());
    }
}
