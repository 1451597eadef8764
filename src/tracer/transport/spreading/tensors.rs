//! What diffuses and disperses through each element, per volume and gradient. With the Darcy velocity `q`, that is
//!
//! ```text
//! K = (φ D + α_T |q|) I + (α_L - α_T) q qᵀ / |q|
//! ```

use rayon::prelude::*;

use crate::geometry::{Point, Tensor};
use crate::tracer::transport::carrier::Carrier;

/// What spreads across the flow is at least this share of what spreads along it, which keeps the matrix regular.
const LEAST_ACROSS: f64 = 1e-5;

/// One element's `K`.
#[derive(Clone, Copy)]
pub struct Conductivity {
    /// Of the flow; zero where there is none.
    pub direction: Point,
    pub along: f64,
    pub across: f64,
}

impl Conductivity {
    pub fn of_all(carrier: &Carrier) -> Vec<Self> {
        let of_element = |element: usize| {
            let pores = &carrier.medium.elements[element];
            let velocity = carrier.velocity_integral(element) / pores.volume;
            let [along, across] =
                pores.dispersivities.map(|own| pores.porosity * pores.diffusivity + own * velocity.norm());
            let direction = velocity.try_normalize(0.0).unwrap_or_default();
            Self { direction, along: along.max(LEAST_ACROSS * across), across: across.max(LEAST_ACROSS * along) }
        };
        (0..carrier.graph.element_count()).into_par_iter().map(of_element).collect()
    }

    pub fn tensor(&self) -> Tensor {
        Tensor::identity() * self.across + self.direction * self.direction.transpose() * (self.along - self.across)
    }

    /// In a unit direction.
    pub fn toward(&self, normal: &Point) -> f64 {
        self.across + (self.along - self.across) * self.direction.dot(normal).powi(2)
    }
}
