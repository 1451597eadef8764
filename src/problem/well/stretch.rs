//! A straight part of a well that is open to the rock or to one fracture.

use std::f64::consts::TAU;

use super::section::{Scaled, Section};
use crate::geometry::{Point, Tensor};

/// The tangent of the widest angle to a boundary's normal at which a well counts as passing through it.
pub(super) const STEEPEST_EXIT: f64 = 5.0;

/// The plane in which a well meets a fracture.
#[derive(Clone, Copy)]
pub struct FracturePlane {
    /// An index into the network's fractures.
    pub fracture: u32,
    pub normal: Point,
    pub point: Point,
}

impl FracturePlane {
    /// Whether another plane goes on from this one: exactly, or with a bend and under the same name. `reach` is
    /// how far from this one's point the bend may be.
    pub fn is_continued_by(&self, other: &Self, reach: f64, rounding: f64) -> bool {
        let sine = self.normal.cross(&other.normal).norm();
        let most_sine = if self.fracture == other.fracture { 0.6 } else { 1e-3 };
        sine <= most_sine && other.normal.dot(&(other.point - self.point)).abs() <= sine * reach + 10.0 * rounding
    }
}

/// Every rank has every stretch.
#[derive(Clone)]
pub struct Stretch {
    /// An index into the case's wells.
    pub well: usize,
    /// `None` in the rock.
    pub plane: Option<FracturePlane>,
    /// The distances of its ends along the well.
    pub span: [f64; 2],
    /// Whether the well leaves the mesh at each end. Its wall is then open right up to the boundary, all around.
    pub leaves_mesh: [bool; 2],
    pub start: Point,
    /// The unit vector along its *axis*. It is zero for a stretch that is a point of its medium: any in 2D,
    /// and the crossing of a fracture in 3D.
    pub along: Point,
    /// That of the cells or faces that it is in; only its shape matters.
    pub conductivity: Tensor,
    pub section: Section,
    /// The scaled radius that the wall acts with. A negative skin is a wider wall.
    pub wall: f64,
    /// Zero, unless the scheme needs a wider ring.
    pub least_ring_radius: f64,
    /// Infinite, unless a barrier, a drain or another rock is so near that the ring would reach into it.
    pub most_ring_radius: f64,
    /// The resistance of a positive skin, in units of the section's `G`.
    pub skin: f64,
    /// The largest scaled width of its cells or faces across the axis, and their largest length along it.
    pub cell_width: f64,
    pub cell_length: f64,
}

/// A segment of a ring, with the open length that it stands for. It is a point on a line section without an axis.
pub struct RingSegment {
    /// From the stretch's start.
    pub ends: [Point; 2],
    pub measure: f64,
}

impl Stretch {
    /// Turns a well's skin factor into [`Self::wall`] or [`Self::skin`].
    pub(super) fn add_skin(&mut self, skin: f64) {
        match self.section.dimension {
            2 if skin < 0.0 => self.wall *= (-skin).exp(),
            2 => self.skin = skin / TAU,
            // The same resistance per length of wall as around a crossing, on each of two sides.
            _ => self.skin = skin.max(0.0) * self.wall / 2.0,
        }
    }

    pub fn has_axis(&self) -> bool {
        self.along != Point::zeros()
    }

    pub fn open_length(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    /// Where its axis starts and ends, from [`Self::start`].
    pub fn own_range(&self) -> [f64; 2] {
        [0.0, if self.has_axis() { self.open_length() } else { 0.0 }]
    }

    /// [`Self::own_range`], and beyond it as far as a ring may take to leave the mesh at a slant.
    pub fn ring_range(&self) -> [f64; 2] {
        let [from, to] = self.own_range();
        let overshoot = |side: usize| if self.leaves_mesh[side] { STEEPEST_EXIT * self.ring_reach() } else { 0.0 };
        [from - overshoot(0), to + overshoot(1)]
    }

    /// A point's scaled offset from the axis, and how far along the axis it is.
    pub fn coordinates(&self, point: &Point) -> (Scaled, f64) {
        let offset = point - self.start;
        (self.section.scaled(&offset), self.along.dot(&offset))
    }

    /// A point's radius in the section.
    pub fn radius_at(&self, point: &Point) -> f64 {
        self.section.radius_at(self.coordinates(point).0)
    }

    /// What a scaled distance across the axis amounts to along it: `√(C_tt / T)`.
    pub fn axial_scale(&self) -> f64 {
        (self.along.dot(&(self.conductivity * self.along)) / self.section.conductance(&self.conductivity)).sqrt()
    }

    /// The scaled radius of the *ring* at which the mesh takes the well's water. In small cells it is three
    /// times the wall's, so that the resistance between the two is positive whatever the scheme's error.
    pub fn ring_radius(&self) -> f64 {
        let smallness = (10.0 * self.wall / self.cell_width).min(1.0);
        let usual = self.wall * (1.01 + 2.0 * smallness * smallness);
        usual.min(self.most_ring_radius).max(self.least_ring_radius)
    }

    /// The ring's largest scaled distance from the axis.
    pub fn ring_reach(&self) -> f64 {
        self.section.reach_of(self.ring_radius())
    }

    /// The ring over a range of the axis: lines along the axis, or without one a polygon.
    pub fn ring(&self, range: [f64; 2]) -> Vec<RingSegment> {
        let radius = self.ring_radius();
        let count = match self.section.dimension {
            1 => 2,
            _ => 16 * (2.0 * self.ring_reach() / self.cell_width).ceil().clamp(1.0, 16.0) as usize,
        };
        // The odd angle keeps the lines off the planes of a grid.
        let first_angle = if self.section.dimension == 2 { 0.1234 } else { 0.0 };
        let corner = |k: usize| {
            let angle = first_angle + TAU * k as f64 / count as f64;
            self.section.offset(self.section.point_at(radius, angle))
        };
        let mut segments = Vec::with_capacity(count);
        for k in 0..count {
            segments.push(if self.has_axis() {
                let ends = range.map(|distance| corner(k) + self.along * distance);
                RingSegment { ends, measure: (range[1] - range[0]) / count as f64 }
            } else {
                let next = if self.section.dimension == 2 { k + 1 } else { k };
                RingSegment { ends: [corner(k), corner(next)], measure: 1.0 / count as f64 }
            });
        }
        segments
    }
}
