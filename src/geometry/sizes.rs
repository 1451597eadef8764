//! The edge length that a mesh should have at each point.

use serde::{Deserialize, Serialize};

use super::{Bounds, BoxTree, Point, Polygon, point_distance};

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
        let mut least = self.size;
        self.tree.outward_from(point, (least - self.finest) / self.growth, |index| {
            let (shape, own) = &self.shapes[index];
            let distance = shape.distance(point, (least - own) / self.growth);
            least = least.min(own + self.growth * distance);
            (least - self.finest) / self.growth
        });
        least
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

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
