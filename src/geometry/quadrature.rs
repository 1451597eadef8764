//! Quadrature rules on simplices, in barycentric coordinates with weights that sum to 1.

use std::sync::LazyLock;

/// One quadrature point.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub at: [f64; 4],
    pub weight: f64,
}

/// A rule exact to degree 5.
pub fn quintic(dimension: usize) -> &'static [Node] {
    static RULES: LazyLock<[Vec<Node>; 4]> = LazyLock::new(|| [centre(0, 1.0), gauss(), radon(), walkington()]);
    &RULES[dimension]
}

/// The 3-point Gauss rule on a segment.
fn gauss() -> Vec<Node> {
    [orbit(1, 0.5 - 15f64.sqrt() / 10.0, 5.0 / 18.0), centre(1, 4.0 / 9.0)].concat()
}

/// Radon's 7-point rule on a triangle.
fn radon() -> Vec<Node> {
    let root = 15f64.sqrt();
    let near_corners = orbit(2, (6.0 - root) / 21.0, (155.0 - root) / 1200.0);
    let near_edges = orbit(2, (6.0 + root) / 21.0, (155.0 + root) / 1200.0);
    [centre(2, 9.0 / 40.0), near_corners, near_edges].concat()
}

/// The 14-point rule of Walkington (2000) on a tetrahedron.
fn walkington() -> Vec<Node> {
    let near_faces = orbit(3, 0.310_885_919_263_300_6, 0.112_687_925_718_015_85);
    let near_corners = orbit(3, 0.092_735_250_310_891_22, 0.073_493_043_116_361_96);
    let a = 0.045_503_704_125_649_65;
    let b = 0.454_496_295_874_350_35;
    let positions = [[a, a, b, b], [a, b, a, b], [a, b, b, a], [b, a, a, b], [b, a, b, a], [b, b, a, a]];
    let near_edges = positions.map(|at| Node { at, weight: 0.042_546_020_777_081_466 }).to_vec();
    [near_faces, near_corners, near_edges].concat()
}

/// A rule exact to degree 2, with a point for each corner.
pub fn quadratic(dimension: usize) -> &'static [Node] {
    static RULES: LazyLock<[Vec<Node>; 4]> = LazyLock::new(|| {
        [0, 1, 2, 3].map(|dimension| {
            let corners = (dimension + 1) as f64;
            orbit(dimension, (1.0 - 1.0 / (corners + 1.0).sqrt()) / corners, 1.0 / corners)
        })
    });
    &RULES[dimension]
}

/// A rule exact to degree 3 or more. On a tetrahedron one weight is negative: use it for loads only.
pub fn cubic(dimension: usize) -> &'static [Node] {
    static TETRAHEDRON: LazyLock<Vec<Node>> = LazyLock::new(|| [centre(3, -0.8), orbit(3, 1.0 / 6.0, 0.45)].concat());
    if dimension == 3 { &TETRAHEDRON } else { quintic(dimension) }
}

/// The centroid of each corner's part of the barycentric dual, in the order of the corners.
pub fn dual(dimension: usize) -> &'static [Node] {
    static RULES: LazyLock<[Vec<Node>; 4]> = LazyLock::new(|| {
        [centre(0, 1.0), orbit(1, 0.25, 0.5), orbit(2, 7.0 / 36.0, 1.0 / 3.0), orbit(3, 23.0 / 144.0, 0.25)]
    });
    &RULES[dimension]
}

/// The centroid alone.
fn centre(dimension: usize, weight: f64) -> Vec<Node> {
    orbit(dimension, 1.0 / (dimension + 1) as f64, weight)[..1].to_vec()
}

/// One point per corner, whose coordinates on the other corners are all `others`.
fn orbit(dimension: usize, others: f64, weight: f64) -> Vec<Node> {
    let node = |corner: usize| {
        let mut at = [0.0; 4];
        at[..=dimension].fill(others);
        at[corner] = 1.0 - dimension as f64 * others;
        Node { at, weight }
    };
    (0..=dimension).map(node).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_monomials_to_their_degree() {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        for dimension in 0..=3 {
            for (rule, degree) in
                [(quintic(dimension), 5), (cubic(dimension), 3), (quadratic(dimension), 2), (dual(dimension), 1)]
            {
                for code in 0..6usize.pow(dimension as u32 + 1) {
                    let powers = [code % 6, code / 6 % 6, code / 36 % 6, code / 216];
                    let total: usize = powers.iter().sum();
                    let monomial = |at: [f64; 4]| (0..4).map(|k| at[k].powi(powers[k] as i32)).product::<f64>();
                    let sum: f64 = rule.iter().map(|node| node.weight * monomial(node.at)).sum();
                    let numerator = factorial(dimension) * powers.map(factorial).iter().product::<f64>();
                    assert!(total > degree || (sum - numerator / factorial(total + dimension)).abs() < 1e-15);
                }
            }
        }
    }
}
