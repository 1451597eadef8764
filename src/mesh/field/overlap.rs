//! The values that a grid's data take all over a simplex of another mesh.

use super::layer::Layer;
use crate::expr::{Enclosure, span};
use crate::geometry::{Bounds, Point, Simplex};

/// The elements of a layer that a simplex may reach into.
pub(super) struct Overlap<'a> {
    layer: &'a Layer,
    corners: &'a [Point],
    tolerance: f64,
    elements: Vec<usize>,
}

impl<'a> Overlap<'a> {
    pub fn new(layer: &'a Layer, corners: &'a [Point], tolerance: f64) -> Self {
        let bounds = Bounds::of(corners.iter().copied());
        let margins = (bounds.extent() / 2.0).map(|half| if half > tolerance { tolerance } else { -tolerance });
        let mut overlap = Self { layer, corners, tolerance, elements: Vec::new() };
        layer.near(&Bounds { min: bounds.min + margins, max: bounds.max - margins }, |element| {
            if layer.element(element).pieces(|_| 0.0).iter().any(|(piece, _)| overlap.reaches_into(piece)) {
                overlap.elements.push(element);
            }
        });
        overlap
    }

    /// Whether the simplex is in one element, or on a face that they share.
    pub fn is_inside_each_element(&self) -> bool {
        let holds = |element: usize, corner: &Point| {
            self.layer.element(element).nearest_place(corner).is_some_and(|place| place.beyond <= self.tolerance)
        };
        self.elements.iter().all(|&element| self.corners.iter().all(|corner| holds(element, corner)))
    }

    /// `value_at` gives the data of an element at a slot of its row. On each piece of an element they are linear, so
    /// they are between what those linear functions give at the simplex's corners.
    pub fn enclose(&self, value_at: impl Fn(usize, usize) -> f64) -> Enclosure {
        let mut pieces = Vec::new();
        for &element in &self.elements {
            pieces.extend(self.layer.element(element).pieces(|slot| value_at(element, slot)));
        }
        pieces.retain(|(piece, values)| {
            self.reaches_into(piece) && !values[..=piece.dimension].iter().any(|value| value.is_nan())
        });
        let range = span(pieces.iter().flat_map(|(piece, values)| values[..=piece.dimension].to_vec()));
        let at_corners = [0, 1, 2, 3].map(|corner| {
            let corner = self.corners.get(corner).unwrap_or(&self.corners[0]);
            let extended = |(piece, values): &(Simplex, [f64; 4])| {
                let weights = piece.barycentric(corner);
                values[0] + (1..=piece.dimension).map(|k| weights[k] * (values[k] - values[0])).sum::<f64>()
            };
            span(pieces.iter().map(extended))
        });
        let error = at_corners.iter().map(|[low, high]| (high - low) / 2.0).fold(0.0, f64::max);
        let linear = at_corners.map(|[low, high]| low.midpoint(high));
        if error <= 1e-12 * range[0].abs().max(range[1].abs()) && error.is_finite() {
            return Enclosure::of_linear(linear);
        }
        Enclosure { linear, error, ..Enclosure::within(range) }.tightened()
    }

    /// False if a facet of the piece has the simplex beyond it, without holding it.
    fn reaches_into(&self, piece: &Simplex) -> bool {
        let (measure, gradients) = piece.gradients();
        let is_beyond = |facet: usize| {
            let depth = |corner: &Point| piece.barycentric(corner)[facet] / gradients[facet].norm();
            let [low, high] = span(self.corners.iter().map(depth));
            high <= self.tolerance && low < -self.tolerance
        };
        measure > 0.0 && !(0..=piece.dimension).any(is_beyond)
    }
}
