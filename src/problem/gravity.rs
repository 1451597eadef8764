//! Gravity at constant density.
//!
//! Darcy's law is then `q = -K grad (p + ρ g z)`. So every solver works on the *potential* `p + ρ g z`, which
//! is the pressure itself without gravity. Given pressures become potentials on the way in, and potentials
//! become pressures and heads on the way out.

use super::{Condition, Problem};
use crate::geometry::Point;
use crate::mesh::Mesh;

/// Turns potentials into pressures and heads on one mesh.
#[derive(Clone, Copy)]
pub struct Hydrostatics {
    /// `ρ g`; zero without gravity.
    specific_weight: f64,
    /// The coordinate that is the height.
    axis: usize,
}

impl Hydrostatics {
    /// The height is z, or y in a 2D mesh at constant z.
    pub fn new(mesh: &Mesh, specific_weight: Option<f64>) -> Self {
        let is_flat = mesh.bounds.extent().z <= mesh.bounds.rounding() && mesh.dimension == 2;
        Self { specific_weight: specific_weight.unwrap_or(0.0), axis: if is_flat { 1 } else { 2 } }
    }

    pub fn has_gravity(self) -> bool {
        self.specific_weight > 0.0
    }

    /// `ρ g z`: the potential less the pressure.
    #[inline]
    pub fn at(self, point: &Point) -> f64 {
        self.specific_weight * point[self.axis]
    }

    /// `p / (ρ g) + z`. It needs gravity.
    pub fn head_of(self, potential: f64) -> f64 {
        potential / self.specific_weight
    }

    /// The potential for the value of a condition's formula at a point.
    pub fn given_potential(self, condition: &Condition, value: f64, point: &Point) -> f64 {
        if condition.is_potential { value } else { value + self.at(point) }
    }

    /// What rounding does to a potential of about this size, made of a pressure and a height in this mesh.
    pub fn noise(self, mesh: &Mesh, potential: f64) -> f64 {
        let greatest_height = mesh.bounds.min[self.axis].abs().max(mesh.bounds.max[self.axis].abs());
        let size = if self.has_gravity() { potential.abs() + self.specific_weight * greatest_height } else { 0.0 };
        16.0 * f64::EPSILON * size
    }
}

impl Problem {
    pub(crate) fn hydrostatics(&self) -> Hydrostatics {
        Hydrostatics::new(self.mesh(), self.physics.specific_weight)
    }
}
