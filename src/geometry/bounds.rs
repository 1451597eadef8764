//! Axis-aligned boxes, and the tolerances that follow from their size.

use super::{Point, show};

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} to {}", show(&self.min), show(&self.max))
    }
}

impl Bounds {
    pub const EMPTY: Self = Self {
        min: Point::new(f64::INFINITY, f64::INFINITY, f64::INFINITY),
        max: Point::new(f64::NEG_INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY),
    };

    /// The names of the sides, in the order of [`Self::side`].
    pub const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

    #[inline]
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, p| all.union(Self { min: p, max: p }))
    }

    /// A box from its lower and upper corner in a row, of 2 or 3 coordinates each.
    pub fn from_corners(numbers: &[f64]) -> Option<Self> {
        let (min, max) = match *numbers {
            [a, b, c, d] => (Point::new(a, b, 0.0), Point::new(c, d, 0.0)),
            [a, b, c, d, e, f] => (Point::new(a, b, c), Point::new(d, e, f)),
            _ => return None,
        };
        let dimension = numbers.len() / 2;
        let is_ordered = (0..dimension).all(|axis| min[axis] < max[axis]);
        let has_usable_size = (max - min).norm().is_normal();
        (is_ordered && has_usable_size).then_some(Self { min, max })
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        // Plain comparisons, which are single instructions; `f64::min` also minds NaN.
        let min = self.min.zip_map(&other.min, |a, b| if b < a { b } else { a });
        let max = self.max.zip_map(&other.max, |a, b| if b > a { b } else { a });
        Self { min, max }
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min.add_scalar(-margin), max: self.max.add_scalar(margin) }
    }

    /// Like [`Self::grown`], but a flat box stays flat.
    pub fn grown_in_plane(self, margin: f64) -> Self {
        let margins = Point::new(margin, margin, if self.dimension() == 3 { margin } else { 0.0 });
        Self { min: self.min - margins, max: self.max + margins }
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    pub fn extent(&self) -> Point {
        self.max - self.min
    }

    pub fn longest_side(&self) -> f64 {
        self.extent().amax()
    }

    pub fn centre(&self) -> Point {
        self.min + self.extent() / 2.0
    }

    /// The two parts on either side of the middle of the longest side.
    pub fn halves(&self) -> [Self; 2] {
        let axis = self.extent().imax();
        let [mut lower, mut upper] = [*self; 2];
        lower.max[axis] = self.centre()[axis];
        upper.min[axis] = self.centre()[axis];
        [lower, upper]
    }

    /// The distance to a point; zero inside.
    #[inline]
    pub fn distance(&self, point: &Point) -> f64 {
        let below = self.min - point;
        let above = point - self.max;
        let outside = below.sup(&above).sup(&Point::zeros());
        outside.norm()
    }

    pub fn diagonal(&self) -> f64 {
        self.extent().norm()
    }

    /// 2 for a box that is flat in z, else 3.
    pub fn dimension(&self) -> usize {
        if self.max.z > self.min.z { 3 } else { 2 }
    }

    /// Volume, or area if flat in z.
    pub fn measure(&self) -> f64 {
        self.extent().iter().take(self.dimension()).product()
    }

    /// The axis and coordinate of one of the [`Self::SIDES`].
    pub fn side(&self, side: usize) -> (usize, f64) {
        let axis = side / 2;
        let corner = if Self::is_lower_side(side) { self.min } else { self.max };
        (axis, corner[axis])
    }

    /// Whether one of the [`Self::SIDES`] has the box above it on its axis.
    pub(super) fn is_lower_side(side: usize) -> bool {
        side.is_multiple_of(2)
    }

    /// The side that all the points lie on, within rounding. A flat box has none across its plane.
    pub fn side_holding(&self, points: impl Iterator<Item = Point> + Clone) -> Option<usize> {
        self.sides_holding(points).next()
    }

    /// All such sides: a segment may lie on an edge of the box, and a point in a corner.
    pub(crate) fn sides_holding(&self, points: impl Iterator<Item = Point> + Clone) -> impl Iterator<Item = usize> {
        let rounding = self.rounding();
        (0..Self::SIDES.len()).filter(move |&side| {
            let (axis, level) = self.side(side);
            self.extent()[axis] > rounding && points.clone().all(|point| (point[axis] - level).abs() <= rounding)
        })
    }

    /// The rounding error of a coordinate inside the box.
    pub fn noise(&self) -> f64 {
        8.0 * f64::EPSILON * self.min.amax().max(self.max.amax())
    }

    /// The distance below which two positions are one: files hold as few as 7 digits.
    pub fn rounding(&self) -> f64 {
        1e-7 * self.extent().amax() + self.noise()
    }

    /// A function giving a point's place along a Z-order curve through the box: the bits of its three
    /// coordinates, interleaved.
    pub fn z_order(&self) -> impl Fn(&Point) -> u64 + Sync + use<> {
        let min = self.min;
        let scale = Z_ORDER_STEPS as f64 / self.longest_side();
        move |point| {
            let steps = (point - min) * scale;
            spread_bits(steps.x) | (spread_bits(steps.y) << 1) | (spread_bits(steps.z) << 2)
        }
    }
}

/// The steps of the Z-order curve along each axis: three numbers of 21 bits fit in a word.
const Z_ORDER_STEPS: u64 = (1 << 21) - 1;

/// Moves bit `k` of a whole number of steps to bit `3 k`, by halving the runs of bits five times.
#[inline]
fn spread_bits(steps: f64) -> u64 {
    let mut bits = (steps as u64).min(Z_ORDER_STEPS);
    bits = (bits | (bits << 32)) & 0x001f_0000_0000_ffff;
    bits = (bits | (bits << 16)) & 0x001f_0000_ff00_00ff;
    bits = (bits | (bits << 8)) & 0x100f_00f0_0f00_f00f;
    bits = (bits | (bits << 4)) & 0x10c3_0c30_c30c_30c3;
    (bits | (bits << 2)) & 0x1249_2492_4924_9249
}
