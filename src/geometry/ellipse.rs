//! An ellipse in space, and the polygons that stand for it.

use std::f64::consts::TAU;

use super::{Point, Polygon};
use crate::error::{Result, ensure};
use crate::limits;

#[derive(Clone, Copy, Debug)]
pub struct Ellipse {
    pub centre: Point,
    /// Its two semi-axes.
    pub axes: [Point; 2],
}

/// The share of a disc that a regular polygon with its corners on the rim covers: `sin(s) / s`, where `s` is the
/// angle between two corners.
pub fn share_of_disc(corners: f64) -> f64 {
    let step = TAU / corners;
    step.sin() / step
}

impl Ellipse {
    /// The polygon with its corners on the rim.
    pub fn inscribed(&self, corners: usize) -> Result<Polygon> {
        ensure!((3..=limits::CORNERS).contains(&corners), "an ellipse takes 3 to {} points", limits::CORNERS);
        let [major, minor] = self.axes;
        let angles = (0..corners).map(|k| TAU * k as f64 / corners as f64);
        Polygon::new(angles.map(|angle| self.centre + major * angle.cos() + minor * angle.sin()).collect())
    }

    pub fn of_same_area(&self, corners: usize) -> Result<Polygon> {
        self.scaled(1.0 / share_of_disc(corners as f64).sqrt()).inscribed(corners)
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { centre: self.centre, axes: self.axes.map(|axis| axis * factor) }
    }

    /// The shares along a segment in its plane between which the segment's line is inside.
    pub fn chord(&self, from: &Point, to: &Point) -> Option<[f64; 2]> {
        let in_unit_disc =
            |vector: Point| nalgebra::Vector2::from(self.axes.map(|axis| axis.dot(&vector) / axis.norm_squared()));
        let start = in_unit_disc(from - self.centre);
        let step = in_unit_disc(to - from);
        let nearest = -start.dot(&step) / step.norm_squared();
        let half = ((1.0 - (start + step * nearest).norm_squared()) / step.norm_squared()).sqrt();
        (half > 0.0).then_some([nearest - half, nearest + half])
    }
}
