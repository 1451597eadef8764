//! A straight length of a round hole, as a regular prism.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::{Bounds, Plane, Point, Polygon, around, plane_axes};

/// The prism has the round hole's capacity: from afar, the two draw the same flow. In 2D it is a polygon at z = 0.
#[derive(Clone, Debug)]
pub struct Tube {
    pub start: Point,
    /// A unit vector; zero in 2D.
    pub axis: Point,
    pub length: f64,
    /// From the axis to each edge, in order around it. They are an even number.
    spokes: Vec<Point>,
    /// For each side, the vector whose product with an offset from the axis is 1 on that side.
    sides: Vec<Point>,
    /// The tube is above these planes. There are none in 2D.
    ends: Vec<Plane>,
}

/// The radius of the circle that has the capacity of a regular polygon, over that of the polygon's corners.
fn capacity(corners: usize) -> f64 {
    let step = 1.0 / corners as f64;
    libm::tgamma(1.0 + step) / (libm::tgamma(1.0 - step) * libm::tgamma(1.0 + 2.0 * step))
}

impl Tube {
    /// The polygon for a circle in 2D.
    pub fn around(centre: Point, radius: f64, corners: usize) -> Self {
        Self::new(centre, Point::zeros(), 0.0, [Point::x(), Point::y()], radius, corners)
    }

    /// A tube for each leg of a path. Where one leg goes on from the last, the two meet in a mitre if there is room
    /// for it, and else overlap.
    pub fn along(legs: &[[Point; 2]], radius: f64, corners: usize) -> Vec<Self> {
        let mut tubes: Vec<Self> = Vec::new();
        for &[from, to] in legs {
            let axis = (to - from).normalize();
            let length = (to - from).norm();
            let joined = tubes.last_mut().filter(|last| (last.at(last.length) - from).norm() <= 1e-6 * radius);
            let Some(last) = joined else {
                tubes.push(Self::new(from, axis, length, plane_axes(&axis), radius, corners));
                continue;
            };
            let turn = last.axis.angle(&axis);
            let overhang = last.circumradius() * (turn / 2.0).tan();
            let mut next = Self::new(from, axis, length, plane_axes(&axis), radius, corners);
            if turn <= 1.001 * FRAC_PI_2 && overhang < 0.45 * length.min(last.length) {
                // Mirrored in the mitre, the edges of one tube are those of the next.
                let mitre = Plane { normal: (last.axis + axis).normalize(), origin: from };
                let mirrored = |vector: &Point| vector - mitre.normal * (2.0 * mitre.normal.dot(vector));
                next.spokes = last.spokes.iter().map(mirrored).collect();
                next.sides = last.sides.iter().map(mirrored).collect();
                last.ends[1] = mitre.flipped();
                next.ends[0] = mitre;
            } else {
                last.ends[1].origin += last.axis * overhang.min(radius);
                next.ends[0].origin -= axis * overhang.min(radius);
            }
            tubes.push(next);
        }
        tubes
    }

    /// `across` are two unit vectors square to the axis. The polygon is turned so that it is exactly as wide as the
    /// circle along both, which is what counts in a very anisotropic rock.
    fn new(start: Point, axis: Point, length: f64, across: [Point; 2], radius: f64, corners: usize) -> Self {
        let spoke = |corner: usize| {
            let (sine, cosine) = (capacity(corners).acos() + TAU * corner as f64 / corners as f64).sin_cos();
            (across[0] * cosine + across[1] * sine) * (radius / capacity(corners))
        };
        let spokes: Vec<Point> = (0..corners).map(spoke).collect();
        let sides = around(&spokes).map(|(a, b)| (a + b) * (2.0 / (a + b).norm_squared())).collect();
        let ends = [Plane { normal: axis, origin: start }, Plane { normal: -axis, origin: start + axis * length }];
        Self { start, axis, length, spokes, sides, ends: if length > 0.0 { ends.into() } else { Vec::new() } }
    }

    /// The part between two distances along the axis, either of which may be infinite.
    pub fn part(&self, [from, to]: [f64; 2]) -> Self {
        let mut part = self.clone();
        part.ends.extend(from.is_finite().then(|| Plane { normal: self.axis, origin: self.at(from) }));
        part.ends.extend(to.is_finite().then(|| Plane { normal: -self.axis, origin: self.at(to) }));
        part
    }

    pub fn at(&self, distance: f64) -> Point {
        self.start + self.axis * distance
    }

    pub fn circumradius(&self) -> f64 {
        self.spokes[0].norm()
    }

    /// The perimeter of a tube with so many corners, over its circle's.
    pub fn perimeter_share(corners: usize) -> f64 {
        let half_angle = TAU / (2.0 * corners as f64);
        half_angle.sin() / half_angle / capacity(corners)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of([self.start, self.at(self.length)]).grown(2.0 * self.circumradius())
    }

    /// The factor by which the tube would have to widen to reach a point: 0 on the axis, and 1 on the wall.
    pub fn width_at(&self, point: &Point) -> f64 {
        self.sides.iter().map(|side| side.dot(&(point - self.start))).fold(0.0, f64::max)
    }

    /// How far a point is beyond the ends; 0 between them.
    pub fn overshoot(&self, point: &Point) -> f64 {
        self.ends.iter().map(|end| -end.height(point)).fold(0.0, f64::max)
    }

    /// The planes of the sides, and then of the ends. The tube is above them all.
    pub fn planes(&self) -> impl Iterator<Item = Plane> + '_ {
        let of_side = |(side, spoke): (&Point, &Point)| Plane { normal: -side.normalize(), origin: self.start + spoke };
        self.sides.iter().zip(&self.spokes).map(of_side).chain(self.ends.iter().copied())
    }

    /// The share of the way from a point inside to one outside at which a segment passes the sides.
    pub fn exit(&self, inside: &Point, outside: &Point) -> f64 {
        let rising = self.sides.iter().filter(|side| side.dot(&(outside - inside)) > 0.0);
        rising.map(|side| (1.0 - side.dot(&(inside - self.start))) / side.dot(&(outside - inside))).fold(1.0, f64::min)
    }

    /// The polygons that part the tube into wedges with one side each: its ends, and its sections through opposite edges.
    pub fn partitions(&self) -> Vec<Polygon> {
        let diameters = self.spokes[..self.spokes.len() / 2].iter();
        let mut outlines: Vec<Vec<Point>> = Vec::new();
        if self.ends.is_empty() {
            outlines.extend(diameters.map(|spoke| vec![self.start + spoke, self.start - spoke]));
        } else {
            let [before, beyond] =
                [-2.0 * self.circumradius(), self.length + 2.0 * self.circumradius()].map(|d| self.at(d));
            let onto =
                |end: &Plane, point: Point| point - self.axis * (end.height(&point) / end.normal.dot(&self.axis));
            let cap = |end: &Plane| self.spokes.iter().map(|spoke| onto(end, self.start + spoke)).collect();
            outlines.extend(self.ends.iter().map(cap));
            outlines
                .extend(diameters.map(|spoke| vec![before + spoke, beyond + spoke, beyond - spoke, before - spoke]));
        }
        let between_ends = |outline: Vec<Point>| {
            self.ends.iter().fold(outline, |outline, end| end.part_above(&outline, 1e-6 * self.circumradius()))
        };
        let corners = if self.ends.is_empty() { 2 } else { 3 };
        let outlines = outlines.into_iter().map(between_ends).filter(|outline| outline.len() >= corners);
        outlines.filter_map(|outline| Polygon::new(outline).ok()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A square of the side `a` has the capacity `Γ(1/4)² a / 4π^(3/2)` (Pólya and Szegő, 1951).
    #[test]
    fn a_square_has_its_known_capacity() {
        assert!((capacity(4) / 2f64.sqrt() - 0.590_170_299_5).abs() < 1e-9);
    }

    #[test]
    fn two_legs_have_one_outline_at_their_mitre() {
        let corners = [Point::zeros(), Point::new(3.0, 1.0, 0.0), Point::new(5.0, 2.0, 4.0)];
        let tubes = Tube::along(&[[corners[0], corners[1]], [corners[1], corners[2]]], 0.2, 8);
        for corner in tubes[0].partitions()[1].corners() {
            assert!((tubes[1].width_at(corner) - 1.0).abs() < 1e-12 && tubes[1].overshoot(corner) < 1e-12);
        }
    }
}
