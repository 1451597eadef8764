//! The expressions of a case, each with the place where it was written.

use crate::error::{Result, bail, ensure};
use crate::expr::{Expr, Parameter};
use crate::geometry::{Point, show};

/// An expression that knows where it was written.
#[derive(Clone, Debug)]
pub struct Formula {
    pub expr: Expr,
    /// The file, line and key.
    pub place: String,
}

impl Formula {
    pub fn constant(value: f64, place: &str) -> Self {
        Self { expr: Expr::constant(value), place: place.into() }
    }

    pub fn less(&self, other: &Self) -> Self {
        Self { expr: self.expr.less(&other.expr), place: self.place.clone() }
    }

    /// The value at a point, which must be finite.
    pub fn at(&self, point: &Point, rounding: f64) -> Result<f64> {
        let value = self.expr.at(point, rounding);
        self.require_all_finite(&[value], &[*point])?;
        Ok(value)
    }

    /// The formula with a number in place of a parameter.
    pub fn with_value(&self, parameter: Parameter, value: f64) -> Self {
        Self { expr: self.expr.with_value(parameter, value), place: self.place.clone() }
    }

    pub fn require_all_finite(&self, values: &[f64], points: &[Point]) -> Result<()> {
        let Some(at) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        let place = &self.place;
        let shown = show(&points[at]);
        if let Some((field, reason)) = self.expr.gap_at(&points[at]) {
            bail!("{place} uses the field `{field}`, which has no value at {shown}: {reason}");
        }
        ensure!(
            !self.expr.depends_on(Parameter::Aperture),
            "{place} uses `aperture`, but no network gives one to the fracture at {shown}; write the number, or a \
             name from [define]"
        );
        bail!("{place} gives {} at {shown}; make it a finite number there, with `if` where needed", values[at])
    }

    pub fn non_negative_at(&self, point: &Point, rounding: f64) -> Result<f64> {
        let value = self.at(point, rounding)?;
        ensure!(value >= 0.0, "{} is {value} at {}; it must not be negative", self.place, show(point));
        Ok(value)
    }

    pub fn positive_at(&self, point: &Point, rounding: f64) -> Result<f64> {
        let value = self.at(point, rounding)?;
        ensure!(value > 0.0, "{} is {value} at {}; it must be positive", self.place, show(point));
        Ok(value)
    }
}

/// A scalar, a diagonal, or a full tensor by rows.
#[derive(Clone, Debug)]
pub struct TensorFormula {
    /// 1, 2 or 3; 1 stands for a multiple of the identity.
    pub size: usize,
    /// `size * size` entries.
    pub entries: Vec<Formula>,
}
