//! What `transport` and `track` share: the flags of their flow, and what the summary says of it.

use std::path::Path;

use super::bounds::ErrorFlags;
use super::input::Numerics;
use super::mesh::MeshingFlags;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::{Result, ensure, rounded};
use crate::solve::Options;
use crate::workflow::tracer_flow::{FlowSummary, TracerSeconds};

#[derive(clap::Args)]
#[command(next_help_heading = "The flow")]
pub struct FlowFlags {
    #[command(flatten)]
    pub error: ErrorFlags,
    #[command(flatten)]
    numerics: Numerics,
    #[command(flatten)]
    meshing: MeshingFlags,
}

impl FlowFlags {
    pub fn read_case(&self, path: &Path, console: &Console) -> Result<(Case, Options)> {
        let case = self.meshing.read_case(path, console)?;
        let mut runs = self.numerics.runs(&[case.scheme]);
        ensure!(runs.len() == 1, "a tracer follows the flow of one scheme; run each --scheme into a folder of its own");
        Ok((case, runs.remove(0)))
    }
}

impl Summary {
    pub fn describe_flow(&mut self, flow: &FlowSummary) {
        self.describe_domain(&flow.domain);
        self.line("flow", format!("{}, pore volume {}", flow.scheme, rounded(flow.pore_volume, 6)));
        self.lines("outflow", flow.outflow.iter().map(|(name, rate)| format!("{name}: {}", rounded(*rate, 6))));
        self.describe_error_report(&flow.error);
    }

    pub fn describe_tracer_files(&mut self, seconds: TracerSeconds, files: [&Option<String>; 2]) {
        let TracerSeconds { flow, tracer, write } = seconds;
        self.line("seconds", format!("flow {flow:.2}, tracer {tracer:.2}, write {write:.2}"));
        self.lines("wrote", files.into_iter().flatten().cloned().collect::<Vec<_>>().into_iter());
    }
}
