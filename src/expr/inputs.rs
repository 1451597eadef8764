//! What an expression may depend on besides the place: parameters, which only some keys of a case may use, and fields.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use super::Enclosure;
use crate::geometry::{Point, Simplex};

/// A variable that gets its value from [`super::Expr::with_value`]. A definition or a field of the same name hides it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parameter {
    Time,
    /// The aperture that a network gives a fracture.
    Aperture,
}

impl Parameter {
    pub const ALL: [Self; 2] = [Self::Time, Self::Aperture];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Time => "t",
            Self::Aperture => "aperture",
        }
    }

    /// The fault of using it where it has no value.
    pub(super) fn misuse(self) -> &'static str {
        match self {
            Self::Time => {
                "`t`, the time, has a value only in what a [[well]] or a [[boundary]] gives; to use the name here, put it in [define]"
            }
            Self::Aperture => {
                "`aperture` has a value only in the properties of a [[fracture]], not in its `where`; to use the name here, put it in [define]"
            }
        }
    }
}

/// A named function of the place, given by data.
pub trait Field: Debug + Send + Sync + RefUnwindSafe {
    fn name(&self) -> &str;

    fn components(&self) -> usize;

    fn variation(&self) -> Variation;

    /// NaN where there is no value.
    fn value(&self, point: &Point, component: usize, medium: Medium) -> f64;

    /// Its values all over a simplex. Data that reach less than `tolerance` into it do not count.
    fn enclose(&self, simplex: &Simplex, component: usize, medium: Medium, tolerance: f64) -> Enclosure;

    /// Along each axis, the coordinates at which it may jump, if it is given on a lattice.
    fn lattice(&self) -> [Vec<f64>; 3];

    /// Why there is no value at a point, and the cure. It follows "`k` has no value at (1, 2, 3): ".
    fn explain_gap(&self, point: &Point) -> String;

    /// All components, in a form that tells equal values from others.
    fn bits_at(&self, point: &Point, medium: Medium) -> Vec<u64> {
        (0..self.components()).map(|component| self.value(point, component, medium).to_bits()).collect()
    }
}

/// How a field varies between the places of its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variation {
    /// One value in each element of the case's own mesh.
    ByOwnElement,
    /// One value in each element of another grid.
    ByOtherElement,
    Interpolated,
}

/// What an expression describes, which decides between the data of a face and those of the cells beside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Medium {
    /// Anything: a face's data count unless the place is well inside a cell.
    #[default]
    Any,
    /// Only the cells' data count.
    Rock,
    /// A face's data come first.
    Fracture,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Definitions, Expr, Scope};

    fn define(name: &str, text: &str) -> Definitions {
        Definitions::from([(name.into(), text.into())])
    }

    fn in_time(text: &str, definitions: &Definitions) -> Expr {
        Expr::parse_in(text, Scope { parameters: &[Parameter::Time], ..Scope::of(definitions) }).unwrap()
    }

    #[test]
    fn a_parameter_is_bound_through_definitions() {
        let definitions = define("pulse", "if(t <= 2, 3 * t, 0)");
        let pulse = in_time("pulse", &definitions);
        assert!(pulse.depends_on(Parameter::Time) && !pulse.depends_on(Parameter::Aperture));
        let values = [1.0, 2.0, 2.5].map(|time| pulse.with_value(Parameter::Time, time).as_constant());
        assert_eq!(values, [3.0, 6.0, 0.0].map(Some));
        let front = in_time("x - t", &definitions);
        assert_eq!(front.with_value(Parameter::Time, 2.0).at(&Point::new(7.0, 0.0, 0.0), 0.0), 5.0);
    }

    #[test]
    fn a_definition_hides_a_parameter() {
        let thickness = in_time("2 * t", &define("t", "4"));
        assert_eq!(thickness.as_constant(), Some(8.0));
    }

    #[test]
    fn a_parameter_is_refused_where_it_has_no_value() {
        let error = Expr::parse("1 + pulse", &define("pulse", "t < 2")).unwrap_err().to_string();
        assert!(error.contains("`t`, the time, has a value only in what a [[well]]"), "{error}");
    }
}
