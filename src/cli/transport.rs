use std::path::PathBuf;

use super::input::default_folder;
use super::tracer_flags::FlowFlags;
use super::{Console, Summary};
use crate::error::{Result, rounded};
use crate::workflow::transport::{Transport, TransportRequest};

/// Carry a tracer through the steady flow, and write its breakthrough curves
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fissura transport case.toml -o plume\n  fissura transport case.toml --scheme hfv")]
pub struct TransportCommand {
    /// The case file
    case: PathBuf,
    /// The folder to write; open its report.html or transport.pvd [default: results/CASE-transport]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    flow: FlowFlags,
}

impl TransportCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let (case, options) = self.flow.read_case(&self.case, console)?;
        let request = TransportRequest {
            flow: Some(options),
            error: self.flow.error.control(),
            folder: Some(self.output.unwrap_or_else(|| default_folder(&self.case, "-transport"))),
        };
        Ok(Summary::from(&case.transport(&request, console)?))
    }
}

impl From<&Transport> for Summary {
    fn from(result: &Transport) -> Self {
        let mut summary = Self::new(result);
        summary.describe_flow(&result.flow);
        summary.line("transport", result.method());
        let [low, high] = result.concentration_range().map(|value| rounded(value, 6));
        summary.line("concentration", format!("{low} to {high}"));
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
