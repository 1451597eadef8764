//! A simplex on which data are linear, and the parts of other simplices that lie in it.

use smallvec::SmallVec;

use crate::expr::span;
use crate::geometry::{Point, Simplex};

#[derive(Clone, Copy)]
pub struct Piece {
    pub simplex: Simplex,
    /// At its corners. A scalar is the first component.
    pub values: [Point; 4],
    /// The element that it is part of, in its layer.
    pub element: usize,
}

impl Piece {
    /// The value at a point's projection, less a datum.
    pub fn above(&self, datum: &Point, point: &Point) -> Point {
        let weights = self.simplex.barycentric(point);
        let rises = (1..=self.simplex.dimension).map(|k| (self.values[k] - self.values[0]) * weights[k]);
        self.values[0] - datum + rises.sum::<Point>()
    }

    pub fn at(&self, point: &Point) -> Point {
        self.above(&Point::zeros(), point)
    }

    /// Of a scalar.
    pub fn gradient(&self) -> Point {
        let (_, gradients) = self.simplex.gradients();
        (1..=self.simplex.dimension).map(|k| gradients[k] * (self.values[k].x - self.values[0].x)).sum()
    }

    pub fn is_finite(&self) -> bool {
        self.values.iter().flatten().all(|value| value.is_finite())
    }

    /// Adds the parts of a simplex whose projections are inside. What lies in a facet is inside if `inward` points into
    /// the piece, and then comes with that facet. Heights up to `tolerance` are zero.
    pub fn add_parts_of(&self, simplex: &Simplex, inward: &Point, tolerance: f64, parts: &mut Vec<(Simplex, Self)>) {
        let (measure, gradients) = self.simplex.gradients();
        if measure == 0.0 {
            return;
        }
        let heights_above = |facet: usize, simplex: &Simplex| {
            let normal = gradients[facet].normalize();
            let foot = self.simplex.corners[usize::from(facet == 0)];
            let heights = simplex.corners.map(|corner| normal.dot(&(corner - foot)));
            heights.map(|height| if height.abs() <= tolerance { 0.0 } else { height })
        };
        let mut cutting = SmallVec::<[usize; 4]>::new();
        let mut kept_corners = SmallVec::<[usize; 4]>::new();
        for (facet, gradient) in gradients.iter().enumerate().take(self.simplex.dimension + 1) {
            let [low, high] = span(heights_above(facet, simplex).into_iter().take(simplex.dimension + 1));
            let is_entered = low == 0.0 && gradient.dot(inward) > 0.0;
            if high <= 0.0 && !is_entered {
                return;
            }
            kept_corners.extend((high > 0.0).then_some(facet));
            cutting.extend((low < 0.0).then_some(facet));
        }
        let mut inside = vec![*simplex];
        for facet in cutting {
            for whole in std::mem::take(&mut inside) {
                add_part_above(whole, heights_above(facet, &whole), &mut inside);
            }
        }
        let Some(dimension) = kept_corners.len().checked_sub(1) else { return };
        let slots = [0, 1, 2, 3].map(|slot: usize| kept_corners[slot.min(dimension)]);
        let corners = slots.map(|slot| self.simplex.corners[slot]);
        let holder =
            Self { simplex: Simplex { dimension, corners }, values: slots.map(|slot| self.values[slot]), ..*self };
        parts.extend(inside.into_iter().map(|part| (part, holder)));
    }
}

/// Adds simplices that fill the part where a linear function, with these values at the corners, is positive.
fn add_part_above(simplex: Simplex, heights: [f64; 4], parts: &mut Vec<Simplex>) {
    let corner_where = |test: fn(f64) -> bool| (0..=simplex.dimension).find(|&corner| test(heights[corner]));
    let Some(below) = corner_where(|height| height < 0.0) else { return parts.push(simplex) };
    let Some(above) = corner_where(|height| height > 0.0) else { return };
    let share = heights[above] / (heights[above] - heights[below]);
    let crossing = simplex.corners[above] + (simplex.corners[below] - simplex.corners[above]) * share;
    for moved in [above, below] {
        let (mut half, mut heights) = (simplex, heights);
        half.corners[moved] = crossing;
        heights[moved] = 0.0;
        add_part_above(half, heights, parts);
    }
}
