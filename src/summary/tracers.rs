//! What `transport`, `heat` and `track` found, and the flow that they followed.

use super::Summary;
use crate::error::rounded;
use crate::report::range_text;
use crate::workflow::heat::{EnergyBalance, Heat};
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

impl From<&Heat> for Summary {
    fn from(result: &Heat) -> Self {
        let mut summary = Self::new(result);
        summary.describe_flow(&result.flow);
        summary.line("heat", &result.method);
        let ends_text = |(name, curve): (&str, &[f64])| {
            let [first, last] = [curve[0], curve[curve.len() - 1]].map(|value| rounded(value, 4));
            format!("{name}: {first} at first, {last} at the end")
        };
        summary.lines("temperature", result.temperatures().map(ends_text));
        summary.lines("power", result.powers().map(ends_text));
        let EnergyBalance { entered, left, stored } = result.energy();
        let [entered, left, stored] = [entered, left, stored].map(|value| rounded(value, 6));
        summary.line("energy", format!("entered {entered}, left {left}, stored {stored}"));
        summary.line("imbalance", format!("{:.1e}", result.energy_imbalance()));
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
        let pores = flow.pore_volume.map(|volume| format!(", pore volume {}", rounded(volume, 6)));
        self.line("flow", format!("{}{}", flow.scheme, pores.unwrap_or_default()));
        self.lines("outflow", flow.outflow.iter().map(|(name, rate)| format!("{name}: {}", rounded(*rate, 6))));
        self.describe_estimate(flow.error_estimate, &flow.error);
    }

    fn describe_tracer_files(&mut self, seconds: TracerSeconds, files: [&Option<String>; 2]) {
        let TracerSeconds { flow, tracer, write } = seconds;
        self.line("seconds", format!("flow {flow:.2}, tracer {tracer:.2}, write {write:.2}"));
        self.describe_files(files);
    }
}
