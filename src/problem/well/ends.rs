//! What a well's ends do to its resistance in the rock.
//!
//! The mesh blurs a source over an *equivalent radius* `r`. So a length `dt` of well, at a distance `t` along
//! the axis, adds the potential
//!
//! ```text
//! (1 / √(t² + r_w²) - 1 / √(t² + r²)) dt / 4π
//! ```
//!
//! more to the wall than the mesh sees. Over an endless well that sums to Peaceman's `ln(r / r_w) / 2π`. Here it
//! is summed over the open length alone, and over its images in the boundaries or layers beyond its ends. A well
//! that reaches two closed boundaries is thus endless, and a short screen in a large cell is nearly a point.

use std::f64::consts::PI;

use super::border::borders_of;
use super::nearby::Nearby;
use super::stretch::{STEEPEST_EXIT, Stretch};
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::submesh::Patch;

/// Weaker contrasts than this do not count as the end of a layer.
const LEAST_STRENGTH: f64 = 0.2;
/// Images farther than this many equivalent radii add less than a thousandth.
const REACH: f64 = 20.0;
const MOST_IMAGES: usize = 2_000;

/// The first plane beyond an end that reflects.
#[derive(Clone, Copy)]
struct Reflector {
    /// Along the well.
    distance: f64,
    /// `γ`; zero if there is no such plane.
    strength: f64,
    /// Whether it is a boundary that the well reaches.
    is_way_out: bool,
}

/// An unbroken part of a well in the rock.
pub struct OpenLength {
    span: [f64; 2],
    reflectors: [Reflector; 2],
}

impl OpenLength {
    /// The one that a stretch with an axis is part of. `all` are the well's stretches. Every rank calls this.
    pub fn around(nearby: &Nearby, all: &[Stretch], number: usize) -> Result<Self> {
        let follows = |k: usize| all[k].plane.is_none() && all[k].span[0] == all[k - 1].span[1];
        let first = (0..=number).rev().find(|&k| k == 0 || !follows(k)).unwrap_or(0);
        let last = (number..all.len()).find(|&k| k + 1 == all.len() || !follows(k + 1)).unwrap_or(number);
        Ok(Self {
            span: [all[first].span[0], all[last].span[1]],
            reflectors: [reflector_beyond(nearby, &all[first], 0)?, reflector_beyond(nearby, &all[last], 1)?],
        })
    }

    pub fn holds(&self, stretch: &Stretch) -> bool {
        self.span[0] <= stretch.span[0] && stretch.span[1] <= self.span[1]
    }

    /// The mean of the sum over some distances along the well, in units of the section's `G`.
    pub fn resistance(&self, stretch: &Stretch, over: [f64; 2], equivalent_radius: f64) -> f64 {
        let radii = [stretch.wall, equivalent_radius].map(|radius| radius * stretch.axial_scale());
        let mut sum = mean_potential(self.span, over, radii);
        for first_side in 0..2 {
            let mut image = self.span;
            let mut strength = 1.0;
            for reflector in self.reflectors.iter().cycle().skip(first_side).take(MOST_IMAGES) {
                image = [2.0 * reflector.distance - image[1], 2.0 * reflector.distance - image[0]];
                strength *= reflector.strength;
                if strength.abs() < 1e-3 || (image[0] - over[1]).max(over[0] - image[1]) > REACH * radii[1] {
                    break;
                }
                sum += strength * mean_potential(image, over, radii);
            }
        }
        sum
    }
}

/// Sets [`Stretch::leaves_mesh`] for a well's stretches in the rock. Every rank calls this.
pub(super) fn mark_ways_out(nearby: &Nearby, stretches: &mut [Stretch]) -> Result<()> {
    for unbroken in stretches.chunk_by_mut(|earlier, later| earlier.span[1] == later.span[0]) {
        for (side, number) in [0, unbroken.len() - 1].into_iter().enumerate() {
            let stretch = &mut unbroken[number];
            stretch.leaves_mesh[side] = stretch.has_axis() && reflector_beyond(nearby, stretch, side)?.is_way_out;
        }
    }
    Ok(())
}

/// The integral of the kernel over a source, averaged over a receiver.
fn mean_potential(source: [f64; 2], receiver: [f64; 2], [wall, equivalent]: [f64; 2]) -> f64 {
    // Differences over a very short receiver would lose their digits.
    let middle = receiver[0].midpoint(receiver[1]);
    let half = (receiver[1] - middle).max(0.01 * wall);
    let twice_integrated = |t: f64, radius: f64| t * (t / radius).asinh() - t.hypot(radius);
    let primitive = |t: f64| twice_integrated(t, wall) - twice_integrated(t, equivalent);
    let once_integrated = |end: f64| (primitive(end - middle + half) - primitive(end - middle - half)) / (2.0 * half);
    (once_integrated(source[1]) - once_integrated(source[0])) / (4.0 * PI)
}

/// `side` is 0 for the stretch's start, and 1 for its end.
fn reflector_beyond(nearby: &Nearby, stretch: &Stretch, side: usize) -> Result<Reflector> {
    let problem = nearby.problem;
    let sign = if side == 0 { -1.0 } else { 1.0 };
    let end = stretch.start + stretch.along * stretch.own_range()[side];
    let outward = stretch.along * sign;
    let reach = stretch.cell_width * stretch.axial_scale();
    // The wall of a slanted well leaves the mesh a little after its axis does.
    let overshoot = STEEPEST_EXIT * stretch.wall;
    let ends = [end - outward * overshoot, end + outward * reach];

    let mut found = Vec::new();
    let mut patch = Patch::default();
    let hosts = nearby.cells_along(ends, Point::repeat(stretch.ring_radius()));
    for border in hosts.into_iter().filter(|&host| problem.domain.owns(host)).flat_map(|host| borders_of(problem, host))
    {
        let normal = border.normal(problem);
        border.set_patch(problem, &mut patch);
        let distance = normal.dot(&(patch.origin - end)) / normal.dot(&outward);
        if normal.dot(&outward) > 0.2 && (-overshoot..reach).contains(&distance) {
            let is_passed = distance < -0.1 * stretch.wall && !border.is_on_boundary(problem);
            let strength = border.strength(problem, 0.15 * stretch.cell_width);
            let (_, excess) = patch.locate(&(end + outward * distance));
            if !is_passed && excess <= stretch.wall && strength.abs() >= LEAST_STRENGTH {
                let is_way_out = distance <= 0.1 * stretch.wall && border.is_on_boundary(problem);
                found.push(vec![distance.abs(), distance.max(0.0), strength, f64::from(is_way_out)]);
            }
        }
    }
    let found = problem.mesh().comm().gather_sorted(found, 4)?;
    let [beyond, strength, is_way_out] = found.first().map_or([0.0; 3], |nearest| [nearest[1], nearest[2], nearest[3]]);
    Ok(Reflector { distance: stretch.span[side] + sign * beyond, strength, is_way_out: is_way_out > 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_well_has_peacemans_resistance_and_its_end_has_half() {
        let peaceman = 50f64.ln() / (2.0 * PI);
        assert!((mean_potential([-1e4, 1e4], [-1.0, 1.0], [0.1, 5.0]) / peaceman - 1.0).abs() < 1e-6);
        assert!((mean_potential([0.0, 1e4], [0.0, 0.0], [0.1, 5.0]) / peaceman - 0.5).abs() < 1e-5);
    }
}
