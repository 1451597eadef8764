//! Seeded random networks, as they fall or free of fine features.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Outline;
use crate::error::{Result, bail, ensure, rounded};
use crate::geometry::Ellipse;
use crate::geometry::{Bounds, Point, Polygon, plane_axes, point_distance, segment_distance, share_of_disc};
use crate::limits;
use crate::progress::Observer;

/// Positions tried for one fracture before giving up.
const ATTEMPTS: usize = 2_000;
/// The sine of the smallest angle at which fractures or their intersections may meet: 10 degrees.
const LEAST_SINE: f64 = 0.1736;

/// The distribution of radii (half-lengths in 2D).
#[derive(Clone, Copy, Debug)]
pub enum Size {
    Fixed(f64),
    /// A density in proportion to `r^-exponent` from `min` to `max`.
    PowerLaw {
        min: f64,
        max: f64,
        exponent: f64,
    },
    /// `sigma` is the standard deviation of the natural logarithm.
    LogNormal {
        median: f64,
        sigma: f64,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Amount {
    Count(usize),
    /// Area inside the box per volume (length per area in 2D).
    Intensity(f64),
    /// How many cross a line along the mean pole, per length of it: the area as seen along that line, per volume.
    Frequency(f64),
}

/// `factor * radius^exponent`, times a power of ten whose exponent is normal with the deviation `sigma_log10`.
#[derive(Clone, Copy, Debug)]
pub struct SizeLaw {
    pub factor: f64,
    pub exponent: f64,
    pub sigma_log10: f64,
}

impl SizeLaw {
    fn draw(self, radius: f64, random: &mut ChaCha8Rng) -> f64 {
        let scatter = self.sigma_log10 * random.sample::<f64, _>(rand_distr::StandardNormal);
        self.factor * radius.powf(self.exponent) * 10f64.powf(scatter)
    }
}

/// A family of fractures.
#[derive(Clone, Debug)]
pub struct Set {
    pub name: String,
    pub amount: Amount,
    /// The mean unit normal, and the Fisher concentration around it; 0 is uniform.
    pub pole: Point,
    pub kappa: f64,
    pub size: Size,
    pub aperture: Option<SizeLaw>,
    pub transmissivity: Option<SizeLaw>,
    pub permeability: Option<f64>,
    pub corners: usize,
    /// Whether a polygon has the area of the disc of its radius. If not, or if the recipe does not say, its corners
    /// lie on that disc's rim.
    pub has_equal_area: Option<bool>,
}

#[derive(Clone, Debug)]
pub struct Recipe {
    pub seed: u64,
    pub bounds: Bounds,
    /// The shortest edge, gap or intersection allowed; by default 2% of the smaller radius.
    /// With 0, no position is rejected, not even for its angles.
    pub min_feature: Option<f64>,
    pub sets: Vec<Set>,
}

impl Size {
    fn draw(self, random: &mut ChaCha8Rng) -> f64 {
        match self {
            Self::Fixed(radius) => radius,
            Self::LogNormal { median, sigma } => {
                median * (sigma * random.sample::<f64, _>(rand_distr::StandardNormal)).exp()
            }
            Self::PowerLaw { min, max, exponent } => {
                // Inverts the distribution: (r/min)^p = 1 + share ((max/min)^p - 1), with p = 1 - exponent.
                // For p = 0, ln r is uniform.
                let share: f64 = random.random();
                let power = 1.0 - exponent;
                let spread = (max / min).ln();
                let log_ratio =
                    if power == 0.0 { share * spread } else { (share * (power * spread).exp_m1()).ln_1p() / power };
                min * log_ratio.exp()
            }
        }
    }
}

impl Set {
    /// In 2D, the angle from the pole has the distribution of its projection on a plane.
    fn draw_normal(&self, dimension: usize, random: &mut ChaCha8Rng) -> Point {
        let (share, turn) = (random.random::<f64>(), TAU * random.random::<f64>());
        let cosine = if self.kappa == 0.0 {
            1.0 - 2.0 * share
        } else {
            1.0 + (share * (-2.0 * self.kappa).exp_m1()).ln_1p() / self.kappa
        };
        let [u, v] = plane_axes(&self.pole);
        let mut normal =
            self.pole * cosine + (u * turn.cos() + v * turn.sin()) * (1.0 - cosine * cosine).max(0.0).sqrt();
        if dimension == 2 {
            normal.z = 0.0;
        }
        normal.try_normalize(0.0).unwrap_or(self.pole)
    }
}

type Segment = (Point, Point);

/// An accepted fracture.
struct Placed {
    polygon: Polygon,
    bounds: Bounds,
    feature: f64,
    traces: Vec<Segment>,
}

impl Recipe {
    /// The fractures clipped to the box, and how many positions were rejected. A rejected fracture
    /// keeps its size and orientation and tries another position, so those distributions hold.
    pub fn draw(&self, observer: &dyn Observer) -> Result<(Vec<Outline>, usize)> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        // Properties have numbers of their own, so they move no fracture.
        let mut of_properties = random.clone();
        of_properties.set_stream(1);
        let (mut placed, mut outlines, mut rejected) = (Vec::new(), Vec::new(), 0);
        for set in &self.sets {
            observer.stage(&format!("drawing {}", set.name));
            if self.bounds.dimension() == 3 && set.has_equal_area.is_none() {
                observer.note(&format!(
                    "the recipe's polygons of {} corners have {}% of the area of discs of their radius; give a set \
                     `equal_area = true` for the whole area, or `false` to keep them",
                    set.corners,
                    rounded(100.0 * share_of_disc(set.corners as f64), 3)
                ));
            }
            let (mut count, mut area) = (0, 0.0);
            loop {
                let progress = match set.amount {
                    Amount::Count(wanted) => (count as f64 + 0.5) / wanted as f64,
                    Amount::Intensity(wanted) | Amount::Frequency(wanted) => area / self.bounds.measure() / wanted,
                };
                if progress >= 1.0 {
                    break;
                }
                observer.advance(progress);
                // The pace so far tells early whether the set can ever be completed.
                let is_hopeless = count >= 100 && count as f64 / progress > 2.0 * limits::FRACTURES as f64;
                ensure!(
                    outlines.len() < limits::FRACTURES && !is_hopeless,
                    "set `{}` would take more than the limit of {} fractures; ask for fewer or larger ones",
                    set.name,
                    limits::FRACTURES
                );
                if count == 100 {
                    let expected = outlines.len() as f64 + count as f64 / progress;
                    let corners = if self.bounds.dimension() == 2 { 2 } else { set.corners };
                    // A fracture takes about 180 bytes, and 40 for each corner.
                    let bytes = expected * (180.0 + 40.0 * corners as f64);
                    limits::require_memory(
                        bytes,
                        &format!("set `{}`", set.name),
                        "ask for fewer fractures or `corners`",
                    )?;
                }
                let radius = set.size.draw(&mut random);
                let Some((polygon, centre, failures)) = self.place(set, radius, &mut placed, &mut random) else {
                    bail!(
                        "fracture {} of set `{}` found no place free of fine features in {ATTEMPTS} tries; lower \
                         `min_feature`, or ask for fewer or smaller fractures",
                        count + 1,
                        set.name
                    );
                };
                let is_along_pole = matches!(set.amount, Amount::Frequency(_));
                let seen_share = if is_along_pole { polygon.normal().dot(&set.pole).abs() } else { 1.0 };
                (count, area, rejected) = (count + 1, area + seen_share * polygon.measure(), rejected + failures);
                let [aperture, transmissivity] =
                    [set.aperture, set.transmissivity].map(|law| Some(law?.draw(radius, &mut of_properties)));
                ensure!(
                    aperture.into_iter().chain(transmissivity).all(f64::is_normal),
                    "an aperture or a transmissivity of set `{}` overflows; check its `exponent` and `sigma_log10`",
                    set.name
                );
                outlines.push(Outline {
                    aperture,
                    transmissivity,
                    drawn_as: Some((centre, radius)),
                    permeability: set.permeability,
                    ..Outline::new(format!("{}_{count}", set.name), polygon)
                });
            }
        }
        Ok((outlines, rejected))
    }

    /// A fracture at the first random position that is accepted, its centre, and the number of those that were not.
    fn place(
        &self,
        set: &Set,
        radius: f64,
        placed: &mut Vec<Placed>,
        random: &mut ChaCha8Rng,
    ) -> Option<(Polygon, Point, usize)> {
        let normal = set.draw_normal(self.bounds.dimension(), random);
        let feature = self.min_feature.unwrap_or(0.02 * radius.min(self.bounds.diagonal() / 4.0));
        for attempt in 0..ATTEMPTS {
            let centre = self.bounds.min + self.bounds.extent().component_mul(&Point::from_fn(|_, _| random.random()));
            let Some(polygon) = self.draw_around(centre, set, radius, &normal, random) else { continue };
            if self.min_feature == Some(0.0) {
                return Some((polygon, centre, attempt));
            }
            let mut new = Placed { bounds: polygon.bounds().grown(feature), polygon, feature, traces: Vec::new() };
            let Some(traces) = self.traces_if_clear(&new, placed) else { continue };
            for (other, trace) in traces {
                placed[other].traces.push(trace);
                new.traces.push(trace);
            }
            return Some((placed.push_mut(new).polygon.clone(), centre, attempt));
        }
        None
    }

    /// A fracture with a random turn in its plane, clipped to the box.
    fn draw_around(
        &self,
        centre: Point,
        set: &Set,
        radius: f64,
        normal: &Point,
        random: &mut ChaCha8Rng,
    ) -> Option<Polygon> {
        let whole = if self.bounds.dimension() == 2 {
            let half = normal.cross(&Point::z()) * radius;
            Polygon::new(vec![centre - half, centre + half])
        } else {
            let [u, v] = plane_axes(normal);
            let (sin, cos) = (TAU * random.random::<f64>()).sin_cos();
            let share = if set.has_equal_area == Some(true) { share_of_disc(set.corners as f64) } else { 1.0 };
            let reach = radius / share.sqrt();
            Ellipse { centre, axes: [(u * cos + v * sin) * reach, (v * cos - u * sin) * reach] }.inscribed(set.corners)
        };
        whole.ok()?.clipped(&self.bounds, 0.0)
    }

    /// A fracture's intersections with the placed ones, unless it would make a fine feature: a short edge or
    /// trace, things that nearly touch, or planes or traces that meet at a small angle.
    fn traces_if_clear(&self, new: &Placed, placed: &[Placed]) -> Option<Vec<(usize, Segment)>> {
        let own = Clearance { bounds: self.bounds, feature: new.feature };
        if !crate::geometry::around(new.polygon.corners())
            .all(|(a, b)| (a - b).norm() >= own.feature && own.is_off_sides(&a))
        {
            return None;
        }
        let mut traces: Vec<(usize, Segment)> = Vec::new();
        for (index, other) in placed.iter().enumerate().filter(|(_, other)| other.bounds.meets(&new.bounds)) {
            let clearance = Clearance { feature: new.feature.min(other.feature), ..own };
            if !clearance.keeps_outlines_apart(&new.polygon, &other.polygon) {
                return None;
            }
            for trace in new.polygon.intersections(&other.polygon, self.bounds.rounding()) {
                let is_steep = new.polygon.normal().cross(&other.polygon.normal()).norm() >= LEAST_SINE;
                let is_long = new.polygon.space() == 2 || (trace.1 - trace.0).norm() >= clearance.feature;
                let is_off_sides = clearance.is_off_sides(&trace.0) && clearance.is_off_sides(&trace.1);
                let mut earlier = other.traces.iter().copied().chain(traces.iter().map(|found| found.1));
                if !(is_steep
                    && is_long
                    && is_off_sides
                    && earlier.all(|known| clearance.keeps_traces_apart(trace, known)))
                {
                    return None;
                }
                traces.push((index, trace));
            }
        }
        Some(traces)
    }
}

/// Tests that things either meet or stay the distance `feature` apart.
#[derive(Clone, Copy)]
struct Clearance {
    bounds: Bounds,
    feature: f64,
}

impl Clearance {
    fn allows(&self, gap: f64) -> bool {
        gap <= self.bounds.rounding() || gap >= self.feature
    }

    fn is_off_sides(&self, point: &Point) -> bool {
        let mut sides = (0..2 * self.bounds.dimension()).map(|side| self.bounds.side(side));
        sides.all(|(axis, level)| self.allows((point[axis] - level).abs()))
    }

    /// No corner is near the other fracture, and their rims do not nearly touch.
    fn keeps_outlines_apart(&self, a: &Polygon, b: &Polygon) -> bool {
        let corner_gaps = a.corners().iter().map(|corner| b.distance(corner));
        let mut corner_gaps = corner_gaps.chain(b.corners().iter().map(|corner| a.distance(corner)));
        let mut rim_gaps = a.rim().flat_map(|first| b.rim().map(move |second| segment_distance(first, second)));
        corner_gaps.all(|gap| gap >= self.feature) && rim_gaps.all(|gap| self.allows(gap))
    }

    /// Two traces are well apart, or cross steeply and away from their ends.
    fn keeps_traces_apart(&self, first: Segment, second: Segment) -> bool {
        let gap = segment_distance(first, second);
        if gap > self.bounds.rounding() {
            return gap >= self.feature;
        }
        let [Some(u), Some(v)] = [first, second].map(|(from, to)| (to - from).try_normalize(0.0)) else { return false };
        let ends = [(first.0, second), (first.1, second), (second.0, first), (second.1, first)];
        u.cross(&v).norm() >= LEAST_SINE
            && ends.iter().all(|(end, (from, to))| point_distance(end, from, to) >= self.feature)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_least_feature_of_zero_rejects_nothing() {
        let set = Set {
            name: "joints".into(),
            amount: Amount::Count(300),
            pole: Point::z(),
            kappa: 0.0,
            size: Size::Fixed(0.1),
            aperture: None,
            transmissivity: None,
            permeability: None,
            corners: 8,
            has_equal_area: None,
        };
        for corners in [&[0., 0., 1., 1.][..], &[0., 0., 0., 1., 1., 1.]] {
            let bounds = Bounds::from_corners(corners).unwrap();
            let recipe = |min_feature| Recipe { seed: 1, bounds, min_feature, sets: vec![set.clone()] };
            let (outlines, rejected) = recipe(Some(0.0)).draw(&crate::progress::Silent).unwrap();
            assert_eq!((outlines.len(), rejected), (300, 0));
            assert!(recipe(Some(1e-4)).draw(&crate::progress::Silent).unwrap().1 > 0);
        }
    }

    #[test]
    fn draws_follow_their_distributions() {
        let mut random = ChaCha8Rng::seed_from_u64(5);
        let mut mean =
            |draw: &dyn Fn(&mut ChaCha8Rng) -> f64| (0..40_000).map(|_| draw(&mut random)).sum::<f64>() / 40_000.0;
        let size = Size::PowerLaw { min: 1.0, max: 4.0, exponent: 3.0 };
        assert!((mean(&|random| size.draw(random)) - 1.6).abs() < 0.015);
        let flat = Size::PowerLaw { min: 1.0, max: 4.0, exponent: 1.0 };
        assert!((mean(&|random| flat.draw(random)) - 3.0 / 4f64.ln()).abs() < 0.015);
        let skewed = Size::LogNormal { median: 2.0, sigma: 0.3 };
        assert!((mean(&|random| skewed.draw(random)) - 2.0 * 0.045f64.exp()).abs() < 0.015);
        let (pole, amount) = (Point::new(0.6, 0.0, 0.8), Amount::Count(1));
        let set = Set {
            name: String::new(),
            amount,
            pole,
            kappa: 5.0,
            size,
            aperture: None,
            transmissivity: None,
            permeability: None,
            corners: 8,
            has_equal_area: None,
        };
        let langevin = 1.0 / 5f64.tanh() - 1.0 / 5.0;
        assert!((mean(&|random| set.draw_normal(3, random).dot(&pole)) - langevin).abs() < 0.004);
    }
}
