//! Discs and ellipses as polygons, and how rows of ellipses are told from triangles.

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Unit};

use super::reading::{Reading, SAY_FORMAT};
use crate::error::{Result, bail, ensure};
use crate::geometry::{Ellipse, Point, Polygon};
use crate::io::units::AngleUnit;

/// The corners of a disc, unless its row gives a number.
const DISC_CORNERS: f64 = 16.0;

/// A row `cx,cy,cz,semi_major,semi_minor,axis_angle,strike,dip,points`, as PorePy defines it.
pub struct EllipseRow {
    centre: Point,
    major: f64,
    minor: f64,
    axis_angle: f64,
    strike: f64,
    dip: f64,
    points: f64,
}

impl EllipseRow {
    pub fn of_row(values: &[f64]) -> Option<Self> {
        let &[x, y, z, major, minor, axis_angle, strike, dip, points] = values else { return None };
        Some(Self { centre: Point::new(x, y, z), major, minor, axis_angle, strike, dip, points })
    }

    /// It starts flat with its major axis along x, turns about z by the axis angle, and then dips
    /// about the line of strike, which is anticlockwise from +x.
    pub fn polygon(&self, unit: AngleUnit) -> Result<(Ellipse, Polygon)> {
        ensure!(self.is_well_formed(), "an ellipse needs positive semi-axes and a whole number of points");
        let [axis_angle, strike, dip] = self.angles().map(|angle| unit.to_radians(angle));
        let line_of_strike = Unit::new_normalize(Point::new(strike.cos(), strike.sin(), 0.0));
        let turn =
            Rotation3::from_axis_angle(&line_of_strike, dip) * Rotation3::from_axis_angle(&Point::z_axis(), axis_angle);
        let axes = [turn * Point::x() * self.major, turn * Point::y() * self.minor];
        let ellipse = Ellipse { centre: self.centre, axes };
        Ok((ellipse, ellipse.inscribed(self.points as usize)?))
    }

    fn angles(&self) -> [f64; 3] {
        [self.axis_angle, self.strike, self.dip]
    }

    fn largest_angle(&self) -> f64 {
        Point::from(self.angles()).amax()
    }

    fn is_well_formed(&self) -> bool {
        self.major > 0.0 && self.minor > 0.0 && self.points.fract() == 0.0
    }

    fn has_valid_values(&self) -> bool {
        self.is_well_formed() && self.largest_angle() <= 360.0 && (4.0..=1000.0).contains(&self.points)
    }

    /// As a triangle, its three corners would have one z.
    fn is_level_triangle(&self) -> bool {
        self.centre.z == self.axis_angle && self.axis_angle == self.points
    }

    fn may_be_meant_as_ellipse(&self) -> bool {
        let is_like_porepy_row = self.major >= self.minor && self.largest_angle() < ROUNDED_TURN;
        is_like_porepy_row || (self.points >= 6.0 && !self.is_level_triangle())
    }

    /// As a triangle, it would reach from far away to a whole z near the origin.
    fn is_absurd_as_triangle(&self) -> bool {
        self.centre.amax() > 360.0 && (0.0..=90.0).contains(&self.dip) && (6.0..=64.0).contains(&self.points)
    }
}

/// 2π, rounded up.
const ROUNDED_TURN: f64 = 6.3;

/// Whether rows of nine numbers are ellipses and not triangles. Fails if they may well be either.
pub fn are_ellipses(rows: &[EllipseRow], reading: &Reading) -> Result<bool> {
    if !rows.iter().all(EllipseRow::has_valid_values) {
        return Ok(false);
    }
    if rows.len() >= 2 && rows.iter().all(EllipseRow::is_absurd_as_triangle) {
        reading.note(&format!(
            "the network's rows of nine numbers are read as ellipses; if they are triangles, say {SAY_FORMAT} polygons"
        ));
        return Ok(true);
    }
    ensure!(
        !rows.iter().any(EllipseRow::may_be_meant_as_ellipse),
        "rows of nine numbers may be ellipses or triangles; say which with {SAY_FORMAT} ellipses or polygons, or \
         with a header"
    );
    reading.note(&format!(
        "the network's rows of nine numbers are read as triangles; if they are ellipses, say {SAY_FORMAT} ellipses"
    ));
    Ok(false)
}

/// The unit of angles that come without one: degrees if they go past a full turn in radians.
pub fn guess_angle_unit(rows: &[EllipseRow], reading: &Reading) -> Result<AngleUnit> {
    let largest = rows.iter().map(EllipseRow::largest_angle).fold(0.0, f64::max);
    if largest <= ROUNDED_TURN {
        if largest > 0.0 {
            reading.note(&format!(
                "the angles of the ellipses are taken as radians; if they are degrees, say {SAY_FORMAT} ellipses-degrees"
            ));
        }
        return Ok(AngleUnit::Radians);
    }
    let are_whole = rows.iter().flat_map(EllipseRow::angles).all(|angle| angle.fract() == 0.0);
    if largest <= 2.0 * TAU && !are_whole {
        bail!(
            "the angles reach {largest}, which may be degrees or radians; say which with {SAY_FORMAT} \
             ellipses-degrees or ellipses-radians"
        );
    }
    reading.note(&format!("the angles of the ellipses reach {largest}, so they are taken as degrees"));
    Ok(AngleUnit::Degrees)
}

/// The disc `x,y,z,radius,dip,dip_direction[,corners]`, and the regular polygon of its area.
///
/// x is east, y is north and z is up; the dip direction is clockwise from north.
pub fn disc(values: &[f64], unit: AngleUnit) -> Result<(Ellipse, Polygon)> {
    let (&[x, y, z, radius, dip, azimuth], corners) = match values.split_first_chunk() {
        Some((disc, [])) => (disc, DISC_CORNERS),
        Some((disc, &[corners])) => (disc, corners),
        _ => bail!("there are {} numbers; a disc is `x,y,z,radius,dip,dip_direction`", values.len()),
    };
    ensure!(radius > 0.0, "the radius is {radius}; it must be positive");
    ensure!(corners.fract() == 0.0, "a disc needs a whole number of corners, not {corners}");
    let steepness = unit.to_radians(dip);
    ensure!(
        (0.0..=90.01).contains(&steepness.to_degrees()),
        "the dip is {dip}, and must be from 0 to 90 degrees; check that the dip comes before its direction"
    );
    let azimuth = unit.to_radians(azimuth);
    let along_strike = Point::new(-azimuth.cos(), azimuth.sin(), 0.0);
    let down_dip = Point::new(azimuth.sin() * steepness.cos(), azimuth.cos() * steepness.cos(), -steepness.sin());
    let disc = Ellipse { centre: Point::new(x, y, z), axes: [down_dip * radius, along_strike * radius] };
    Ok((disc, disc.of_same_area(corners as usize)?))
}
