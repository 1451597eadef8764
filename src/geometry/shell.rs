//! Closed surfaces, and what is inside them.

use super::{Bounds, BoxIndex, Point, Polygon};

/// Flat facets that close around a region; segments in 2D. They may face either way.
pub struct Shell {
    pub facets: Vec<Polygon>,
    pub bounds: Bounds,
    index: BoxIndex,
}

impl std::fmt::Debug for Shell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Shell({} facets)", self.facets.len())
    }
}

impl Shell {
    pub fn new(facets: Vec<Polygon>) -> Self {
        let boxes: Vec<Bounds> = facets.iter().map(Polygon::bounds).collect();
        let bounds = boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union);
        Self { facets, bounds, index: BoxIndex::new(boxes) }
    }

    /// The middle of an edge, or in 2D an end, at which the facets leave an opening.
    pub fn opening(&self) -> Option<Point> {
        let key = |point: &Point| ((point - self.bounds.min) / self.bounds.rounding()).map(|x| x.round() as i64).into();
        let mut middles: Vec<([i64; 3], Point)> = Vec::new();
        for (a, b) in self.facets.iter().flat_map(Polygon::rim) {
            middles.push((key(&((a + b) / 2.0)), (a + b) / 2.0));
        }
        middles.sort_by_key(|middle| middle.0);
        middles.chunk_by(|a, b| a.0 == b.0).find(|uses| uses.len() % 2 == 1).map(|uses| uses[0].1)
    }

    /// Whether a ray along x passes an odd number of facets. The point must not be in line with a facet's rim.
    pub fn contains(&self, point: &Point) -> bool {
        let ray = Bounds::of([*point, Point::new(self.bounds.max.x.max(point.x), point.y, point.z)]);
        let is_passed = |facet: &Polygon| {
            let way = -facet.plane().height(point) / facet.normal().x;
            way > 0.0 && way.is_finite() && facet.distance(&(point + Point::x() * way)) <= self.noise()
        };
        self.index.meeting(&ray).into_iter().filter(|&facet| is_passed(&self.facets[facet])).count() % 2 == 1
    }

    pub fn facets_near(&self, point: &Point, distance: f64) -> impl Iterator<Item = &Polygon> {
        let near = self.index.meeting(&Bounds::of([*point]).grown(distance)).into_iter();
        near.map(|facet| &self.facets[facet]).filter(move |facet| facet.distance(point) <= distance)
    }

    /// The nearest point of a shell of segments.
    pub fn nearest(&self, point: &Point) -> Point {
        let on_segment = |segment: &Polygon| {
            let [a, b] = [segment.corners()[0], segment.corners()[1]];
            a.lerp(&b, ((point - a).dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0))
        };
        let feet = self.facets.iter().map(on_segment);
        feet.min_by(|a, b| (a - point).norm().total_cmp(&(b - point).norm())).unwrap_or(*point)
    }

    fn noise(&self) -> f64 {
        1e-13 * self.bounds.longest_side() + self.bounds.noise()
    }
}
