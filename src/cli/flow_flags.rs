//! The flags for bounds and accuracy, and those of the flow that tracers follow.

use super::meshing_flags::MeshingFlags;
use crate::io::number::{count, positive};
use crate::workflow::accuracy::{BoundsPolicy, ErrorControl};
use crate::workflow::numerics::Numerics;

#[derive(clap::Args)]
pub struct ErrorFlags {
    /// Refine the mesh until every interval's half-width is at most this share, such as 0.01 [default: the case's]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    accuracy: Option<f64>,
    /// Stop refining at this many cells [default: as many as memory holds]
    #[arg(long, value_name = "N", value_parser = |text: &str| count(text).and_then(|cells| positive(text).map(|_| cells)))]
    max_cells: Option<usize>,
    /// When to compute bounds on the error
    #[arg(long, default_value = "auto")]
    bounds: BoundsPolicy,
}

fn share(text: &str) -> Result<f64, &'static str> {
    match text.strip_suffix('%') {
        Some(percent) => positive(percent).map(|percent| percent / 100.0),
        None => positive(text),
    }
}

impl ErrorFlags {
    pub fn control(&self) -> ErrorControl {
        ErrorControl { accuracy: self.accuracy, max_cells: self.max_cells, bounds: self.bounds }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "The flow")]
pub struct FlowFlags {
    #[command(flatten)]
    pub error: ErrorFlags,
    #[command(flatten)]
    pub numerics: Numerics,
    #[command(flatten)]
    pub meshing: MeshingFlags,
}
