//! Variables besides the place, which only some keys of a case may use.

use super::Expr;
use super::graph::{Graph, Operation, OperationId};

/// A variable that gets its value from [`Expr::with_value`]. A definition or a field of the same name hides it.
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
                "`t`, the time, has a value only in a `concentration`; to use the name here, put it in [define]"
            }
            Self::Aperture => {
                "`aperture` has a value only in the properties of a [[fracture]], not in its `where`; to use the name here, put it in [define]"
            }
        }
    }
}

impl Expr {
    pub fn depends_on(&self, parameter: Parameter) -> bool {
        self.nodes.contains(&Operation::Parameter(parameter))
    }

    /// The expression with a number in place of a parameter, and with its constants folded again.
    /// A parameter that is never given a value evaluates to NaN.
    pub fn with_value(&self, parameter: Parameter, value: f64) -> Self {
        let mut graph = Graph::default();
        graph.fields.clone_from(&self.fields);
        let mut ids: Vec<OperationId> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let id = if node == Operation::Parameter(parameter) {
                graph.constant(value)
            } else {
                graph.folded(node.map(|operand| ids[operand as usize]))
            };
            ids.push(id);
        }
        let outputs: Vec<_> = self.outputs.iter().map(|&output| ids[output as usize]).collect();
        graph.compile(&outputs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Definitions, Scope};
    use crate::geometry::Point;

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
        assert!(error.contains("`t`, the time, has a value only in a `concentration`"), "{error}");
    }
}
