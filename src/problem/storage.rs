//! What holds a tracer in the rock or in a fracture.

use super::Formula;
use super::layered::{Layer, cover};

#[derive(Clone, Debug, Default)]
pub struct Storage {
    /// The share of the volume that flowing water fills.
    pub porosity: Option<Formula>,
    /// All of the tracer, over the part that is dissolved.
    pub retardation: Option<Formula>,
    /// Of the tracer in the rock's pore water.
    pub diffusivity: Option<Formula>,
}

impl Layer for Storage {
    fn cover_with(&mut self, later: &Self) {
        cover(&mut self.porosity, &later.porosity);
        cover(&mut self.retardation, &later.retardation);
        cover(&mut self.diffusivity, &later.diffusivity);
    }
}
