//! Tells whether an expression is a polynomial.

use super::Expr;
use super::graph::{Operation, Operator};

impl Expr {
    /// An upper bound on its degree as a polynomial in x, y and z; `None` if it is not written as one.
    pub fn degree(&self) -> Option<u32> {
        let mut degrees: Vec<Option<u32>> = Vec::with_capacity(self.nodes.len());
        for operation in &self.nodes {
            let degree = match *operation {
                Operation::Constant(_) => Some(0),
                Operation::Variable(_) => Some(1),
                Operation::Binary(operator, a, b) => match (operator, degrees[a as usize], degrees[b as usize]) {
                    (Operator::Add | Operator::Subtract, Some(a), Some(b)) => Some(a.max(b)),
                    (Operator::Multiply, Some(a), Some(b)) => a.checked_add(b),
                    (Operator::Divide, a, Some(0)) => a,
                    _ => None,
                },
                _ => None,
            };
            degrees.push(degree);
        }
        degrees[self.outputs[0] as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_polynomials_have_a_degree() {
        let degree = |text: &str| Expr::parse(text, &Default::default()).unwrap().degree();
        assert_eq!(["sin(2)", "-x / 3 + z", "(x - 1) * y", "x^2 * y"].map(degree), [0, 1, 2, 3].map(Some));
        assert_eq!(["1 / x", "if(x < 1, 1, 0)", "abs(x)", "2^x"].map(degree), [None; 4]);
    }
}
