//! What an expression does all over a simplex, however narrow its features are.

use std::collections::BinaryHeap;
use std::f64::consts::{FRAC_PI_2, PI};

use super::Expr;
use super::enclosure::{Enclosure, span};
use super::graph::{Function, Operation, Operator, ROUNDING};
use crate::geometry::{Point, Simplex, quadrature};

/// A test that changes within this many rounding distances of a simplex's rim counts as changing on it.
pub const ON_RIM: f64 = 3.0;
/// The most parts that a simplex is cut into, to sample what is not smooth on it.
const MOST_PARTS: usize = 160;

/// A quadrature rule for one expression on one simplex, with the expression's values.
pub struct Samples {
    pub nodes: Vec<(quadrature::Node, f64)>,
    /// About how far the rule's mean may be from the true one.
    pub doubt: f64,
}

/// A simplex, in the coordinates of the case.
struct Region<'a> {
    simplex: &'a Simplex,
    rounding: f64,
}

impl Expr {
    pub fn enclose(&self, simplex: &Simplex, rounding: f64) -> Enclosure {
        if let Some(constant) = self.as_constant() {
            return Enclosure::constant(constant);
        }
        let region = Region { simplex, rounding };
        let mut at_centre = vec![0.0; self.nodes.len()];
        self.run(&[simplex.centroid()], rounding, &mut at_centre);
        let mut known: Vec<Enclosure> = Vec::with_capacity(self.nodes.len());
        // The slack of an equality is all that depends on the rounding distance. It is taken at the centre.
        let mut is_slack = vec![false; self.nodes.len()];
        for (index, &node) in self.nodes.iter().enumerate() {
            let of = |id: u32| &known[id as usize];
            let has_slack = node.operands().iter().any(|&operand| is_slack[operand as usize]);
            let enclosure = match node {
                Operation::Binary(Operator::Less, slack, gap) if has_slack => match self.nodes[gap as usize] {
                    Operation::Unary(Function::Abs, difference) => differs(of(difference), at_centre[slack as usize]),
                    _ => Enclosure::constant(at_centre[index]),
                },
                _ if has_slack || node == Operation::Variable(ROUNDING) => {
                    is_slack[index] = true;
                    Enclosure::constant(at_centre[index])
                }
                Operation::Constant(_) | Operation::Parameter(_) => Enclosure::constant(at_centre[index]),
                Operation::Variable(axis) => region.coordinate(axis),
                Operation::Sample(sample) => {
                    let component = sample.component.unwrap_or(0) as usize;
                    self.fields[sample.field as usize].enclose(simplex, component, sample.medium, ON_RIM * rounding)
                }
                Operation::Unary(function, a) => region.unary(function, of(a)),
                Operation::Binary(Operator::Multiply, a, b) if a == b => of(a).raised(2.0),
                Operation::Binary(operator, a, b) => region.binary(operator, of(a), of(b)),
                Operation::Select(test, yes, no) => match of(test).truth() {
                    Some(holds) => *of(if holds { yes } else { no }),
                    None => either(self.nodes[test as usize], [yes, no], [of(yes), of(no)]),
                },
            };
            known.push(enclosure);
        }
        known[self.outputs[0] as usize]
    }

    /// A rule of degree 5 on each of some parts of a simplex. The parts are small where the expression is not smooth.
    pub fn samples(&self, simplex: &Simplex, rounding: f64) -> Samples {
        let whole = Part { corners: [0, 1, 2, 3].map(|i| [0, 1, 2, 3].map(|j| f64::from(i == j))), share: 1.0 };
        let mut parts = vec![self.sampled(whole, simplex, rounding)];
        // The bits of positive numbers are in the numbers' order.
        let mut waiting: BinaryHeap<(u64, usize)> = BinaryHeap::new();
        if parts[0].unseen > 0.0 {
            waiting.push((0, 0));
        }
        let mut spread: f64 = 0.0;
        while let Some((_, worst)) = waiting.pop().filter(|_| parts.len() < 2 * MOST_PARTS) {
            let Sampled { part, unseen, .. } = parts[worst];
            spread = spread.max(if unseen.is_finite() { unseen } else { 0.0 });
            parts[worst].part.share = 0.0;
            for half in part.halves(simplex) {
                let half = self.sampled(half, simplex, rounding);
                if half.doubt() > f64::EPSILON * spread {
                    waiting.push((half.doubt().to_bits(), parts.len()));
                }
                parts.push(half);
            }
        }
        parts.retain(|sampled| sampled.part.share > 0.0);
        // A jump is found only to within the distance at which it counts as on a part's rim.
        let displacement = if spread > 0.0 { spread * ON_RIM * rounding / simplex.diameter() } else { 0.0 };
        let doubt = parts.iter().map(Sampled::doubt).sum::<f64>() + 4.0 * displacement;
        Samples { nodes: parts.into_iter().flat_map(|sampled| sampled.nodes).collect(), doubt }
    }

    fn sampled(&self, part: Part, whole: &Simplex, rounding: f64) -> Sampled {
        let enclosure = self.enclose(&part.within(whole), rounding);
        let unseen = if enclosure.is_smooth { 0.0 } else { 2.0 * enclosure.error * part.share };
        let sample = |node: &quadrature::Node| {
            let at = [0, 1, 2, 3].map(|j| (0..4).map(|i| node.at[i] * part.corners[i][j]).sum());
            (quadrature::Node { at, weight: node.weight * part.share }, self.at(&whole.at(&at), rounding))
        };
        let mean =
            |nodes: &[(quadrature::Node, f64)]| nodes.iter().map(|(node, value)| node.weight * value).sum::<f64>();
        let [nodes, coarse] = [quadrature::quintic, quadrature::quadratic]
            .map(|rule| rule(whole.dimension).iter().map(sample).collect::<Vec<_>>());
        Sampled { part, unseen, rule_error: (mean(&nodes) - mean(&coarse)).abs(), nodes }
    }
}

/// A rule on one part. Its errors are of the whole simplex's mean.
struct Sampled {
    part: Part,
    nodes: Vec<(quadrature::Node, f64)>,
    /// What may lie between the nodes, where the expression is not smooth.
    unseen: f64,
    /// The difference from a rule of degree 2.
    rule_error: f64,
}

impl Sampled {
    fn doubt(&self) -> f64 {
        self.unseen + self.rule_error
    }
}

/// A part of a simplex.
#[derive(Clone, Copy)]
struct Part {
    /// In barycentric coordinates.
    corners: [[f64; 4]; 4],
    share: f64,
}

impl Part {
    fn within(&self, whole: &Simplex) -> Simplex {
        Simplex { dimension: whole.dimension, corners: self.corners.map(|at| whole.at(&at)) }
    }

    /// Across its longest edge.
    fn halves(&self, whole: &Simplex) -> [Self; 2] {
        let ends = self.within(whole).longest_edge();
        ends.map(|end| {
            let mut half = Self { share: self.share / 2.0, ..*self };
            half.corners[end] = [0, 1, 2, 3].map(|j| self.corners[ends[0]][j].midpoint(self.corners[ends[1]][j]));
            half
        })
    }
}

/// Whether a difference is more than its slack. A smooth function that is not zero everywhere is so almost nowhere.
fn differs(difference: &Enclosure, slack: f64) -> Enclosure {
    let [low, high] = difference.range;
    if difference.size() <= ON_RIM * slack {
        Enclosure::constant(0.0)
    } else if difference.is_smooth || low > slack || high < -slack {
        Enclosure::constant(1.0)
    } else {
        Enclosure::within([0.0, 1.0])
    }
}

/// One of two values, by a test that is not decided. The lesser or the greater of two has a narrower range.
fn either(test: Operation, [yes, no]: [u32; 2], [first, second]: [&Enclosure; 2]) -> Enclosure {
    let either = first.either(second);
    let range = match test {
        Operation::Binary(Operator::Less, a, b) if [a, b] == [yes, no] => {
            [0, 1].map(|end| first.range[end].min(second.range[end]))
        }
        Operation::Binary(Operator::Less, a, b) if [a, b] == [no, yes] => {
            [0, 1].map(|end| first.range[end].max(second.range[end]))
        }
        _ => either.range,
    };
    Enclosure { range, ..either }.tightened()
}

impl Region<'_> {
    fn coordinate(&self, axis: usize) -> Enclosure {
        let corner = |k: usize| self.simplex.corners[if k <= self.simplex.dimension { k } else { 0 }][axis];
        Enclosure::of_linear([0, 1, 2, 3].map(corner))
    }

    /// By how much a function changes near the rim, or by rounding in numbers of some size.
    fn tolerance(&self, function: &Enclosure, size: f64) -> f64 {
        if self.simplex.dimension == 0 || !function.width().is_finite() {
            return 0.0;
        }
        let gradients = self.simplex.gradients().1;
        let rise = |k: usize| gradients[k] * (function.linear[k] - function.linear[0]);
        let slope = (1..=self.simplex.dimension).map(rise).sum::<Point>().norm();
        let near_rim = ON_RIM * self.rounding * slope.max(function.width() / self.simplex.diameter());
        // A curved function may dip by that little far from the rim, and over a much wider band.
        let is_straight = function.error <= near_rim;
        1e-13 * size + if is_straight { near_rim.min(0.1 * function.width()) } else { 0.0 }
    }

    /// Whether `a < b`; `None` if that changes inside.
    fn is_less(&self, a: &Enclosure, b: &Enclosure) -> Option<bool> {
        let lead = b.plus(&a.scaled(-1.0));
        let [low, high] = lead.range;
        let tolerance = self.tolerance(&lead, a.size().max(b.size()));
        (low >= -tolerance || high <= tolerance).then_some(low + high > 0.0)
    }

    fn unary(&self, function: Function, a: &Enclosure) -> Enclosure {
        match function {
            Function::Abs => match self.is_less(a, &Enclosure::constant(0.0)) {
                Some(is_negative) => a.scaled(if is_negative { -1.0 } else { 1.0 }),
                None => Enclosure { range: [0.0, a.size()], ..a.either(&a.scaled(-1.0)) }.tightened(),
            },
            Function::Floor => {
                let tolerance = self.tolerance(a, a.size()).min(a.width() / 2.0);
                let steps = span([a.range[0] + tolerance, a.range[1] - tolerance].map(f64::floor));
                if steps[0] == steps[1] { Enclosure::constant(steps[0]) } else { Enclosure::within(steps) }
            }
            _ => a.mapped(function),
        }
    }

    fn binary(&self, operator: Operator, a: &Enclosure, b: &Enclosure) -> Enclosure {
        let angle =
            |tangent: &Enclosure, cotangent: &Enclosure| tangent.times(&cotangent.raised(-1.0)).mapped(Function::Atan);
        match operator {
            Operator::Add => a.plus(b),
            Operator::Subtract => a.plus(&b.scaled(-1.0)),
            Operator::Multiply => a.times(b),
            Operator::Divide => a.times(&b.raised(-1.0)),
            Operator::Power if b.width() == 0.0 => a.raised(b.range[0]),
            Operator::Power => b.times(&a.mapped(Function::Ln)).mapped(Function::Exp),
            Operator::Atan2 if b.range[0] > 0.0 => angle(a, b),
            Operator::Atan2 if a.truth() == Some(true) => {
                angle(b, a).scaled(-1.0).plus(&Enclosure::constant(FRAC_PI_2.copysign(a.range[0])))
            }
            Operator::Atan2 => Enclosure::within([-PI, PI]),
            Operator::Less => {
                self.is_less(a, b).map_or(Enclosure::within([0.0, 1.0]), |holds| Enclosure::constant(holds.into()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parsed(text: &str) -> Expr {
        Expr::parse(text, &Default::default()).unwrap()
    }

    fn segment(from: f64, to: f64) -> Simplex {
        Simplex { dimension: 1, corners: [from, to, 0.0, 0.0].map(|x| Point::x() * x) }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn every_value_is_enclosed(
            start in [-3.0..3.0, -3.0..3.0, -3.0..3.0],
            steps in prop::array::uniform4([-1.0..1.0, -1.0..1.0, -1.0..1.0]),
            size in -3.0..1.0f64,
            weights in prop::array::uniform4(0.01..1.0f64),
        ) {
            let corners = steps.map(|step| Point::from(start) + Point::from(step) * 10f64.powf(size));
            let simplex = Simplex { dimension: 3, corners };
            let at = weights.map(|weight| weight / weights.iter().sum::<f64>());
            for text in [
                "exp(-x) * sin(3 * y) / (2 + cos(z))", "ln(1 + x^2 + y^2) - sqrt(abs(z))", "max(0.1, x * y, z) ^ 1.5",
                "atan2(y, x) + tanh(4 * z) - atan(x)", "if(hypot(x, y) <= 2 and z > 0, floor(3 * x), cbrt(y))", "2^x * tan(y)",
                "asin(x / 14) * acos(y / 14) + cosh(z) - sinh(x)", "1 / (x - y) + min(x, -z)^3",
            ] {
                let expr = parsed(text);
                let Enclosure { linear, error, range, .. } = expr.enclose(&simplex, 1e-12);
                let value = expr.at(&simplex.at(&at), 1e-12);
                let noise = 1e-9 * (1.0 + value.abs());
                let fitted: f64 = linear.iter().zip(at).map(|(value, weight)| value * weight).sum();
                prop_assert!(range[0] - noise <= value && value <= range[1] + noise, "{text}: {value} in {range:?}");
                prop_assert!((value - fitted).abs() <= error + noise, "{text}: {value} near {fitted} by {error}");
            }
        }
    }

    #[test]
    fn the_error_of_a_smooth_function_falls_as_the_square() {
        let [coarse, fine] =
            [0.1, 0.01].map(|size| parsed("x * exp(x)").enclose(&segment(1.0, 1.0 + size), 1e-12).error);
        assert!((80.0..130.0).contains(&(coarse / fine)), "{coarse} and {fine}");
    }

    #[test]
    fn a_test_that_changes_on_the_rim_is_decided() {
        let truth = |text: &str, from, to| parsed(text).enclose(&segment(from, to), 1e-7).truth();
        assert_eq!([truth("x <= 1", 1.0, 2.0), truth("x < 1", 0.0, 1.0 + 1e-7)], [Some(false), Some(true)]);
        assert_eq!([truth("x == 1", 0.0, 2.0), truth("y == 0", 0.0, 2.0)], [Some(false), Some(true)]);
        assert_eq!([truth("(x - 0.3)^2 < 1e-10", 0.0, 2.0), truth("max(x, 1) == 1", 0.0, 2.0)], [None; 2]);
    }

    #[test]
    fn a_narrow_spike_is_integrated() {
        for (text, mean) in [("(x - 0.3)^2 < 1e-6", 2e-3), ("exp(-1e6 * (x - 0.3)^2)", PI.sqrt() * 1e-3)] {
            let Samples { nodes, doubt } = parsed(text).samples(&segment(0.0, 1.0), 1e-9);
            let found: f64 = nodes.iter().map(|(node, value)| node.weight * value).sum();
            assert!((found - mean).abs() <= doubt && doubt < 1e-3 * mean, "{text}: {found} ± {doubt}");
        }
    }
}
