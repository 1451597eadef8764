//! Forward-mode automatic differentiation on the graph. A derivative is an expression like any
//! other, so second derivatives share their sines and exponentials with the value.

use super::graph::{Function, Graph, Operation, OperationId, Operator};

impl Graph {
    pub fn gradient(&mut self, id: OperationId) -> [OperationId; 3] {
        [0, 1, 2].map(|axis| self.derivative(id, axis))
    }

    /// The partial derivative along an axis. Tests and fields count as constants.
    pub fn derivative(&mut self, id: OperationId, axis: usize) -> OperationId {
        // An explicit stack, as a long sum is deeper than the call stack.
        let mut pending = vec![id];
        while let Some(&top) = pending.last() {
            let mut underived = self.node(top).operands();
            underived.retain(|&operand| !self.derivatives.contains_key(&(operand, axis)));
            if underived.is_empty() {
                let derived = self.node(top).map(|operand| self.derivatives[&(operand, axis)]);
                let derivative = self.chain_rule(top, derived, axis);
                self.derivatives.insert((top, axis), derivative);
                pending.pop();
            }
            pending.extend(underived);
        }
        self.derivatives[&(id, axis)]
    }

    /// A product in which a factor that is zero everywhere cancels even a singular partner.
    pub fn product(&mut self, a: OperationId, b: OperationId) -> OperationId {
        let zero = self.constant(0.0);
        if a == zero || b == zero { zero } else { self.multiply(a, b) }
    }

    pub fn dot(&mut self, a: &[OperationId], b: &[OperationId]) -> OperationId {
        let mut sum = self.constant(0.0);
        for (&a, &b) in a.iter().zip(b) {
            let term = self.product(a, b);
            sum = self.add(sum, term);
        }
        sum
    }

    /// `derived` is the node `id` with each operand replaced by its derivative.
    fn chain_rule(&mut self, id: OperationId, derived: Operation, axis: usize) -> OperationId {
        match (self.node(id), derived) {
            (Operation::Variable(variable), _) if variable == axis => self.constant(1.0),
            (Operation::Unary(function, a), Operation::Unary(_, da)) => {
                let slope = self.slope(function, a, id);
                self.product(slope, da)
            }
            (Operation::Binary(operator, a, b), Operation::Binary(_, da, db)) => {
                let slopes = self.slopes(operator, a, b, id);
                self.dot(&slopes, &[da, db])
            }
            (Operation::Select(..), Operation::Select(_, da, db)) if da == db => da,
            (Operation::Select(test, ..), Operation::Select(_, da, db)) => self.select(test, da, db),
            _ => self.constant(0.0),
        }
    }

    /// The derivative of a function at `a`, where it has `value`.
    fn slope(&mut self, function: Function, a: OperationId, value: OperationId) -> OperationId {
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
    fn slopes(&mut self, operator: Operator, a: OperationId, b: OperationId, value: OperationId) -> [OperationId; 2] {
        let [zero, one, minus_one] = [0.0, 1.0, -1.0].map(|number| self.constant(number));
        match operator {
            Operator::Add => [one, one],
            Operator::Subtract => [one, minus_one],
            Operator::Multiply => [b, a],
            Operator::Divide => {
                let inverse = self.reciprocal(b);
                let opposite = self.scale(-1.0, value);
                [inverse, self.multiply(opposite, inverse)]
            }
            Operator::Power => {
                let lowered = self.add(b, minus_one);
                let power = self.binary(operator, a, lowered);
                let logarithm = self.unary(Function::Ln, a);
                [self.multiply(b, power), self.multiply(value, logarithm)]
            }
            Operator::Atan2 => {
                let square = self.dot(&[a, b], &[a, b]);
                [b, self.scale(-1.0, a)].map(|numerator| self.binary(Operator::Divide, numerator, square))
            }
            Operator::Less => [zero, zero],
        }
    }

    pub(super) fn sign(&mut self, a: OperationId) -> OperationId {
        let zero = self.constant(0.0);
        let positive = self.binary(Operator::Less, zero, a);
        let negative = self.binary(Operator::Less, a, zero);
        self.binary(Operator::Subtract, positive, negative)
    }

    pub fn reciprocal(&mut self, a: OperationId) -> OperationId {
        let one = self.constant(1.0);
        self.binary(Operator::Divide, one, a)
    }

    fn one_plus_square(&mut self, sign: f64, a: OperationId) -> OperationId {
        let one = self.constant(1.0);
        let square = self.scaled_power(sign, a, 2.0);
        self.add(one, square)
    }

    fn scaled_power(&mut self, factor: f64, a: OperationId, power: f64) -> OperationId {
        let raised = self.raise(a, power);
        self.scale(factor, raised)
    }
}
