//! The edge length that a mesh should have at each point.

use serde::{Deserialize, Serialize};

use super::{Bounds, BoxTree, Point, Polygon, point_distance};

/// The parts of one size that an estimate of the number of cells looks at.
const MOST_PARTS: usize = 1024;

/// A point, segment or polygon that wants small cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attractor {
    /// A point is given twice.
    pub corners: Vec<[f64; 3]>,
    pub size: f64,
}

/// `h(x) = min(size, min over attractors of (their size + growth * distance from x))`.
pub struct SizeField {
    size: f64,
    growth: f64,
    /// The least size of any attractor.
    finest: f64,
    /// In Z order, each with its size.
    shapes: Vec<(Figure, f64)>,
    tree: BoxTree,
}

enum Figure {
    Segment([Point; 2]),
    Polygon(Polygon),
}

impl Figure {
    fn new(corners: Vec<Point>) -> Self {
        let segment = Self::Segment([corners[0], corners[1]]);
        if corners.len() == 2 { segment } else { Polygon::new(corners).map_or(segment, Self::Polygon) }
    }

    fn bounds(&self) -> Bounds {
        match self {
            Self::Segment(ends) => Bounds::of(*ends),
            Self::Polygon(polygon) => polygon.bounds(),
        }
    }

    /// The distance to a point, or any number above `reach` if it is farther than that.
    fn distance(&self, point: &Point, reach: f64) -> f64 {
        match self {
            Self::Segment([from, to]) => point_distance(point, from, to),
            Self::Polygon(polygon) if polygon.height(point).abs() > reach => f64::INFINITY,
            Self::Polygon(polygon) => polygon.distance(point),
        }
    }
}

impl SizeField {
    pub fn new(size: f64, growth: f64, mut attractors: Vec<Attractor>) -> Self {
        let first_corner = |attractor: &Attractor| Point::from(attractor.corners[0]);
        let place = Bounds::of(attractors.iter().map(first_corner)).z_order();
        attractors.sort_by_key(|attractor| place(&first_corner(attractor)));
        let mut shapes = Vec::new();
        for Attractor { corners, size } in attractors {
            shapes.push((Figure::new(corners.into_iter().map(Point::from).collect()), size));
        }
        let finest = shapes.iter().map(|shape| shape.1).fold(size, f64::min);
        let tree = BoxTree::new(shapes.len(), |index| shapes[index].0.bounds());
        Self { size, growth, finest, shapes, tree }
    }

    pub fn at(&self, point: &Point) -> f64 {
        self.capped_at(point, self.size)
    }

    /// The field with another size in place of its largest.
    fn capped_at(&self, point: &Point, cap: f64) -> f64 {
        let mut least = cap;
        self.tree.outward_from(point, (least - self.finest) / self.growth, |index| {
            let (shape, own) = &self.shapes[index];
            let distance = shape.distance(point, (least - own) / self.growth);
            least = least.min(own + self.growth * distance);
            (least - self.finest) / self.growth
        });
        least
    }

    /// An estimate of the cells in a mesh of a box: the integral of their density `∝ 1 / h^dimension`.
    ///
    /// The box is halved until the field is about even in each part. Where that takes too many parts, a sample of
    /// them stands for all, so the work grows only as the logarithm of the answer.
    pub fn cells_in(&self, domain: &Bounds) -> f64 {
        let mut cells = 0.0;
        let mut parts = vec![*domain];
        let mut weight = 1.0;
        while !parts.is_empty() {
            let mut uneven_halves = Vec::new();
            for part in parts {
                match self.even_size_in(&part) {
                    Some(size) => cells += weight * part.measure() / domain.measure() * cells_of_size(size, domain),
                    None => uneven_halves.extend(part.halves()),
                }
            }
            parts = uneven_halves;
            if parts.len() > MOST_PARTS {
                parts = parts.chunks(2).enumerate().map(|(number, pair)| pair[irregular_bit(number)]).collect();
                weight *= 2.0;
            }
        }
        cells
    }

    /// The size at the centre of a box, if the field changes little in the box or the box is smaller than a cell.
    fn even_size_in(&self, part: &Bounds) -> Option<f64> {
        let change = self.growth * part.diagonal() / 2.0;
        let size = self.capped_at(&part.centre(), self.size + change);
        let is_far_from_attractors = size >= self.size + change;
        let is_even = is_far_from_attractors || change <= size / 2.0 || part.diagonal() <= size;
        is_even.then_some(size.min(self.size))
    }
}

/// A low estimate of the cells of one size per volume: about 4.5 tetrahedra fill a cube of that size, and 2.3
/// triangles a square.
pub fn cell_density(size: f64, dimension: usize) -> f64 {
    if dimension == 3 { 4.5 / size.powi(3) } else { 2.3 / size.powi(2) }
}

/// A low estimate of the cells of one size that fill a box. A box that is thinner than they are still has one layer.
pub fn cells_of_size(size: f64, bounds: &Bounds) -> f64 {
    let dimension = bounds.dimension();
    let cubes: f64 = (0..dimension).map(|axis| (bounds.extent()[axis] / size).max(1.0)).product();
    cubes * cell_density(1.0, dimension)
}

/// 0 or 1, equally often and with no period: the first binary digit of the multiples of the golden ratio.
fn irregular_bit(number: usize) -> usize {
    ((number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 63) as usize
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The density is `2.3 / (s + g y)²` beside a side of the unit square, and `4.5 / (s + g r)³` around a point.
    #[test]
    fn the_estimate_is_the_integral_of_the_density() {
        let square = Bounds::from_corners(&[0.0, 0.0, 1.0, 1.0]).unwrap();
        for (size, growth) in [(1e-2, 0.3), (1e-7, 0.3), (1e-5, 1e-3), (1e-4, 1e-9)] {
            let side = Attractor { corners: vec![[0.0; 3], [1.0, 0.0, 0.0]], size };
            let ratio = SizeField::new(1.0, growth, vec![side]).cells_in(&square) / (2.3 / (size * (size + growth)));
            assert!((0.7..1.3).contains(&ratio), "{size}, {growth}: {ratio}");
        }
        let cube = Bounds::from_corners(&[-1.0, -1.0, -1.0, 1.0, 1.0, 1.0]).unwrap();
        let point = Attractor { corners: vec![[0.1, 0.2, 0.0]; 2], size: 1e-8 };
        let in_ball = 4.5 * 4.0 * std::f64::consts::PI * ((1e-2f64 / 1e-8).ln() - 1.5) / 1e-2f64.powi(3);
        let ratio = SizeField::new(1.0, 1e-2, vec![point]).cells_in(&cube) / in_ball;
        assert!((0.7..1.3).contains(&ratio), "{ratio}");
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(50))]

        #[test]
        fn the_search_finds_the_least_size(
            spots in prop::collection::vec(([0.0..9.0, 0.0..9.0, 0.0..9.0], 0.01..1.0), 0..200),
            at in [0.0..9.0, 0.0..9.0, 0.0..9.0],
        ) {
            let attractors = spots.iter().map(|&(spot, size)| Attractor { corners: vec![spot; 2], size }).collect();
            let sizes = spots.iter().map(|&(spot, size)| size + 0.3 * (Point::from(spot) - Point::from(at)).norm());
            prop_assert_eq!(SizeField::new(1.5, 0.3, attractors).at(&at.into()), sizes.fold(1.5, f64::min));
        }
    }
}
