//! Tells a result that is plainly in other units from one that is wrong: it has the right shape, at another scale.

use crate::certify::Moments;
use crate::error::{Result, ensure, rounded};
use crate::mesh::field::ForeignField;

/// The squared correlation from which two fields have one shape.
const SAME_SHAPE: f64 = 0.5;
/// No discretization is wrong by this factor, and the usual units differ by more.
const OTHER_SCALE: f64 = 30.0;

/// The result's value and ours, at the centre of one of its elements.
pub struct Pairing {
    pub measure: f64,
    pub value: f64,
    pub pressure: f64,
    pub potential: f64,
}

/// The factor from our field to the other, if they have one shape and that is far from 1. `products` are those of the other
/// with itself, of the two, and of ours with itself.
fn other_scale([foreign, mixed, own]: [f64; 3]) -> Option<f64> {
    let factor = mixed / own;
    let is_far = !(1.0 / OTHER_SCALE..OTHER_SCALE).contains(&factor.abs());
    (factor * (mixed / foreign) > SAME_SHAPE && is_far).then_some(factor)
}

pub fn require_pressures(field: &ForeignField, pairings: &[Pairing], has_gravity: bool) -> Result<()> {
    let whole: f64 = pairings.iter().map(|own| own.measure).sum();
    let mean = |part: &dyn Fn(&Pairing) -> f64| pairings.iter().map(|own| own.measure * part(own)).sum::<f64>() / whole;
    let covariance = |a: fn(&Pairing) -> f64, b: fn(&Pairing) -> f64| {
        let [mean_a, mean_b] = [mean(&a), mean(&b)];
        mean(&|own| (a(own) - mean_a) * (b(own) - mean_b))
    };
    let value: fn(&Pairing) -> f64 = |own| own.value;
    let products_with =
        |ours: fn(&Pairing) -> f64| [covariance(value, value), covariance(value, ours), covariance(ours, ours)];
    let title = field.title();
    let [foreign, mixed, own] = products_with(|own| own.potential);
    let misfit: fn(&Pairing) -> f64 = |own| own.value - own.pressure;
    let follows_potential = mixed / own * (mixed / foreign) > 0.9 && covariance(misfit, misfit) > own / 4.0;
    let [_, with_pressure, of_pressure] = products_with(|own| own.pressure);
    ensure!(
        !(has_gravity && follows_potential && mixed / own * mixed > with_pressure / of_pressure * with_pressure),
        "{title} follows the head and not the pressure; give pressures, with their hydrostatic part, in the case's units"
    );
    let factor = other_scale([foreign, with_pressure, of_pressure]);
    ensure!(
        factor.is_none(),
        "{title} varies about {} times as much as the case's pressure, so it is a head or in other units; convert it",
        rounded(factor.unwrap_or_default(), 2)
    );
    Ok(())
}

pub fn require_velocities(field: &ForeignField, moments: &Moments, medium: &str) -> Result<()> {
    let factor = other_scale([moments.foreign, moments.mixed, moments.middle[1]]);
    ensure!(
        factor.is_none(),
        "in the {medium}, {} is about {} times the Darcy velocity; give it in the case's units, and neither over the porosity \
         nor times the aperture",
        field.title(),
        rounded(factor.unwrap_or_default(), 2)
    );
    Ok(())
}
