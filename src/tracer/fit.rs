//! Least squares for a vector, from its products with some directions.

use crate::geometry::{Point, Tensor};

/// Directions that spread less than this, in the square, are taken to lie in one plane or on one line.
const FLAT: f64 = 1e-3;

/// Vectors `w_k` such that `g = Σ w_k b_k` best fits `g · d_k = b_k`, each equation over the length of its `d_k`.
/// Of the best fits it is the shortest, so `g` has no part that the directions do not tell.
pub fn fitting_weights(directions: &[Point]) -> Vec<Point> {
    let scaled = |direction: &Point| match direction.norm_squared() {
        0.0 => Point::zeros(),
        square => direction / square,
    };
    let spread: Tensor = directions.iter().map(|direction| scaled(direction) * direction.transpose()).sum();
    let mut eigen = spread.symmetric_eigen();
    let least = FLAT * eigen.eigenvalues.max();
    eigen.eigenvalues.apply(|value| *value = if *value > least { 1.0 / *value } else { 0.0 });
    let inverse = eigen.recompose();
    directions.iter().map(|direction| inverse * scaled(direction)).collect()
}
