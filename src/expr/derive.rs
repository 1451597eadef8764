//! Forward-mode automatic differentiation on the graph. A derivative is an expression like any
//! other, so second derivatives share their sines and exponentials with the value.

use super::graph::{Function, Graph, Id, Node, Operator};

impl Graph {
    pub fn gradient(&mut self, id: Id) -> [Id; 3] {
        [0, 1, 2].map(|axis| self.derivative(id, axis))
    }

    /// The partial derivative along an axis. Tests count as constants.
    pub fn derivative(&mut self, id: Id, axis: usize) -> Id {
        // An explicit stack, as a long sum is deeper than the call stack.
        let mut pending = vec![id];
        while let Some(&top) = pending.last() {
            let waiting = pending.len();
            let derived = self.node(top).map(|operand| {
                self.derivatives.get(&(operand, axis)).copied().unwrap_or_else(|| {
                    pending.push(operand);
                    operand
                })
            });
            if pending.len() == waiting {
                let derivative = self.chain_rule(top, derived, axis);
                self.derivatives.insert((top, axis), derivative);
                pending.pop();
            }
        }
        self.derivatives[&(id, axis)]
    }

    /// A product in which a factor that is zero everywhere cancels even a singular partner.
    pub fn product(&mut self, a: Id, b: Id) -> Id {
        let zero = self.constant(0.0);
        if a == zero || b == zero { zero } else { self.multiply(a, b) }
    }

    pub fn dot(&mut self, a: &[Id], b: &[Id]) -> Id {
        let zero = self.constant(0.0);
        a.iter().zip(b).fold(zero, |sum, (&a, &b)| {
            let term = self.product(a, b);
            self.add(sum, term)
        })
    }

    /// `derived` is the node `id` with each operand replaced by its derivative.
    fn chain_rule(&mut self, id: Id, derived: Node, axis: usize) -> Id {
        match (self.node(id), derived) {
            (Node::Variable(variable), _) if variable == axis => self.constant(1.0),
            (Node::Unary(function, a), Node::Unary(_, da)) => {
                let slope = self.slope(function, a, id);
                self.product(slope, da)
            }
            (Node::Binary(operator, a, b), Node::Binary(_, da, db)) => {
                let slopes = self.slopes(operator, a, b, id);
                self.dot(&slopes, &[da, db])
            }
            (Node::Select(..), Node::Select(_, da, db)) if da == db => da,
            (Node::Select(test, ..), Node::Select(_, da, db)) => self.select(test, da, db),
            _ => self.constant(0.0),
        }
    }

    /// The derivative of a function at `a`, where it has `value`.
    fn slope(&mut self, function: Function, a: Id, value: Id) -> Id {
        match function {
            Function::Sin => self.unary(Function::Cos, a),
            Function::Cos => {
                let sine = self.unary(Function::Sin, a);
                self.scale(-1.0, sine)
            }
            Function::Tan => self.one_plus_square(1.0, value),
            Function::Tanh => self.one_plus_square(-1.0, value),
            Function::Asin | Function::Acos => {
                let base = self.one_plus_square(-1.0, a);
                self.scaled_power(if function == Function::Asin { 1.0 } else { -1.0 }, base, -0.5)
            }
            Function::Atan => {
                let base = self.one_plus_square(1.0, a);
                self.reciprocal(base)
            }
            Function::Sinh => self.unary(Function::Cosh, a),
            Function::Cosh => self.unary(Function::Sinh, a),
            Function::Exp => value,
            Function::Ln => self.reciprocal(a),
            Function::Sqrt => {
                let twice = self.scale(2.0, value);
                self.reciprocal(twice)
            }
            Function::Cbrt => self.scaled_power(1.0 / 3.0, value, -2.0),
            Function::Abs => self.sign(a),
            Function::Floor => self.constant(0.0),
        }
    }

    /// The derivatives of an operator with respect to `a` and `b`, where it has `value`.
    fn slopes(&mut self, operator: Operator, a: Id, b: Id, value: Id) -> [Id; 2] {
        let [zero, one, minus_one] = [0.0, 1.0, -1.0].map(|number| self.constant(number));
        match operator {
            Operator::Add => [one, one],
            Operator::Subtract => [one, minus_one],
            Operator::Multiply => [b, a],
            Operator::Divide => {
                let (inverse, opposite) = (self.reciprocal(b), self.scale(-1.0, value));
                [inverse, self.multiply(opposite, inverse)]
            }
            Operator::Power => {
                let lowered = self.add(b, minus_one);
                let (power, logarithm) = (self.binary(operator, a, lowered), self.unary(Function::Ln, a));
                [self.multiply(b, power), self.multiply(value, logarithm)]
            }
            Operator::Atan2 => {
                let square = self.dot(&[a, b], &[a, b]);
                [b, self.scale(-1.0, a)].map(|numerator| self.binary(Operator::Divide, numerator, square))
            }
            Operator::Less => [zero, zero],
        }
    }

    pub(super) fn sign(&mut self, a: Id) -> Id {
        let zero = self.constant(0.0);
        let (positive, negative) = (self.binary(Operator::Less, zero, a), self.binary(Operator::Less, a, zero));
        self.binary(Operator::Subtract, positive, negative)
    }

    pub fn reciprocal(&mut self, a: Id) -> Id {
        let one = self.constant(1.0);
        self.binary(Operator::Divide, one, a)
    }

    fn one_plus_square(&mut self, sign: f64, a: Id) -> Id {
        let (one, square) = (self.constant(1.0), self.scaled_power(sign, a, 2.0));
        self.add(one, square)
    }

    fn scaled_power(&mut self, factor: f64, a: Id, power: f64) -> Id {
        let raised = self.raise(a, power);
        self.scale(factor, raised)
    }
}
