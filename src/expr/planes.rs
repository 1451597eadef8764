//! Finds the planes at which a test can change, such as the two of `abs(z + 415) < 15`.

use super::graph::{Function, Operation, Operator, ROUNDING};
use super::{Expr, Parameter};
use crate::geometry::Point;

/// The most linear forms to follow for one node, and the most planes to report.
const MOST: usize = 64;

/// `gradient · x + offset`.
pub type Linear = (Point, f64);

/// The linear forms of which a node has one at each point; none if it is not piecewise linear.
type Forms = Vec<Linear>;

impl Expr {
    /// The linear forms at whose zeros a comparison in this expression changes. Comparisons of what
    /// is not piecewise linear are passed over, and some of the forms may change nothing.
    pub fn switching_planes(&self) -> Vec<Linear> {
        self.switching_forms(|node| match *node {
            Operation::Variable(axis) if axis != ROUNDING => Some(axis),
            _ => None,
        })
    }

    /// Likewise, in order, the times at which a comparison changes everywhere at once.
    pub fn switching_times(&self) -> Vec<f64> {
        let forms = self.switching_forms(|node| (*node == Operation::Parameter(Parameter::Time)).then_some(0));
        let mut times: Vec<f64> = forms.iter().map(|(gradient, offset)| -offset / gradient.x).collect();
        times.sort_by(f64::total_cmp);
        times
    }

    /// `axis_of` tells which nodes are the variables of the forms.
    fn switching_forms(&self, axis_of: fn(&Operation) -> Option<usize>) -> Vec<Linear> {
        let mut forms: Vec<Forms> = Vec::with_capacity(self.nodes.len());
        let mut has_rounding: Vec<bool> = Vec::with_capacity(self.nodes.len());
        let mut planes: Vec<Linear> = Vec::new();
        for node in &self.nodes {
            let mut is_slack = *node == Operation::Variable(ROUNDING);
            node.map(|operand| {
                is_slack |= has_rounding[operand as usize];
                operand
            });
            if let Operation::Binary(Operator::Less, a, b) = *node {
                // An inequality `a != b` is tested as `slack < |a - b|`, and changes where `a - b` is 0.
                let zero = vec![(Point::zeros(), 0.0)];
                let left = if has_rounding[a as usize] { &zero } else { &forms[a as usize] };
                for plane in combine(Operator::Subtract, left, &forms[b as usize]) {
                    if plane.0 != Point::zeros() && !planes.contains(&plane) {
                        planes.push(plane);
                    }
                }
                is_slack = false;
            }
            has_rounding.push(is_slack);
            forms.push(match axis_of(node) {
                Some(axis) => vec![(Point::ith(axis, 1.0), 0.0)],
                None => forms_of(node, &forms),
            });
        }
        planes.retain(|(gradient, offset)| gradient.iter().chain([offset]).all(|x| x.is_finite()));
        planes.truncate(MOST);
        planes
    }
}

fn forms_of(node: &Operation, earlier: &[Forms]) -> Forms {
    let of = |id: u32| &earlier[id as usize];
    let forms = match *node {
        Operation::Constant(bits) => vec![(Point::zeros(), f64::from_bits(bits))],
        Operation::Variable(_) | Operation::Parameter(_) | Operation::Sample(_) => Vec::new(),
        Operation::Unary(Function::Abs, a) => {
            of(a).iter().flat_map(|&(gradient, offset)| [(gradient, offset), (-gradient, -offset)]).collect()
        }
        Operation::Unary(..) => Vec::new(),
        Operation::Binary(operator, a, b) => combine(operator, of(a), of(b)),
        Operation::Select(_, yes, no) => [&of(yes)[..], of(no)].concat(),
    };
    if forms.len() > MOST { Vec::new() } else { forms }
}

/// The operation on each pair of forms for which it is linear.
fn combine(operator: Operator, left: &Forms, right: &Forms) -> Forms {
    let is_constant = |gradient: Point| gradient == Point::zeros();
    let mut forms = Vec::new();
    for &(g, a) in left {
        for &(h, b) in right {
            forms.extend(match operator {
                Operator::Add => Some((g + h, a + b)),
                Operator::Subtract => Some((g - h, a - b)),
                Operator::Multiply if is_constant(g) || is_constant(h) => Some((g * b + h * a, a * b)),
                Operator::Divide if is_constant(h) => Some((g / b, a / b)),
                _ => None,
            });
        }
    }
    forms
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where the planes of a test cross the x axis.
    fn crossings(test: &str) -> Vec<f64> {
        let planes = Expr::parse(test, &Default::default()).unwrap().switching_planes();
        let mut crossings: Vec<f64> = planes.iter().map(|(gradient, offset)| -offset / gradient.x).collect();
        crossings.sort_by(f64::total_cmp);
        crossings.dedup();
        crossings
    }

    #[test]
    fn linear_comparisons_give_their_planes() {
        assert_eq!(crossings("-430 < x <= -400"), [-430.0, -400.0]);
        assert_eq!(crossings("abs(x - 5) < 2 or not (x + y) / 2 > 8"), [3.0, 7.0, 16.0]);
        assert_eq!(crossings("x == 4 and x^2 + y^2 < 30"), [4.0]);
        assert_eq!(crossings("sin(x) < 0.5 or x * y < 1"), [0.0; 0]);
    }
}
