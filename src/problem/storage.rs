//! What holds a tracer in the rock or in a fracture.

use super::Formula;
use super::layered::{Layer, cover};

#[derive(Clone, Debug, Default)]
pub struct Storage {
    /// The share of the volume that flowing water fills.
    pub porosity: Option<Formula>,
}

impl Layer for Storage {
    fn cover_with(&mut self, later: &Self) {
        cover(&mut self.porosity, &later.porosity);
    }
}
