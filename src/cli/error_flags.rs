//! The flags for bounds and accuracy.

use crate::io::number::positive;
use crate::workflow::accuracy::{BoundsPolicy, ErrorControl};

#[derive(clap::Args)]
pub struct ErrorFlags {
    /// Refine the mesh until every interval's half-width is at most this share, such as 0.01 [default: the case's]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    accuracy: Option<f64>,
    /// Stop refining at this many cells [default: as many as memory holds]
    #[arg(long, value_name = "N", value_parser = count)]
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

fn count(text: &str) -> Result<usize, &'static str> {
    let whole = positive(text).ok().filter(|number| number.fract() == 0.0);
    whole.map(|number| number as usize).ok_or("expected a positive whole number, such as 500000 or 5e5")
}

impl ErrorFlags {
    pub fn control(&self) -> ErrorControl {
        ErrorControl { accuracy: self.accuracy, max_cells: self.max_cells, bounds: self.bounds }
    }
}
