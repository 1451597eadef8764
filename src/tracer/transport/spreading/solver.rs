//! Solves the systems of a run of equal substeps, one after the other.
//!
//! Each starts from the trend of the last two, and is solved only to a small share of its change. That is below the
//! error of the step itself. What is left of its residual joins the loads of the next, so no mass is lost. The first and
//! the last are solved in full.

use super::equations::Equations;
use crate::error::Result;
use crate::linalg::{Improver, Matrix, vector};

/// A bound on what a solution is off by, as a share of the largest change in its step.
const SHARE_OF_CHANGE: f64 = 0.05;
/// And in full, as a share of the largest value.
const ROUNDING: f64 = 1e-13;
/// The factors leave out entries below this share of their row.
const DROPPED: f64 = 5e-3;

pub struct StepSolver {
    improver: Improver,
    /// By how many times an error may exceed its residual.
    magnification: f64,
    /// Of the last step: the solution, its change, and the residual.
    pub solution: Vec<f64>,
    trend: Vec<f64>,
    residual: Vec<f64>,
    done: usize,
    count: usize,
}

impl StepSolver {
    /// For `count` systems with one matrix, whose diagonal has ones. `level` is about that of the values.
    pub fn new(matrix: &Matrix, count: usize, level: f64) -> Result<Self> {
        let zeros = vec![0.0; matrix.rows()];
        let mut improver = Improver::new(matrix, DROPPED);
        // The inverse has hardly any negative entries, so its norm is that of its product with ones.
        let mut response = zeros.clone();
        improver.improve(matrix, &mut response, &mut vec![1.0; zeros.len()], 0.3)?;
        Ok(Self {
            improver,
            magnification: vector::largest(&response).max(1.0),
            solution: vec![level; zeros.len()],
            trend: zeros.clone(),
            residual: zeros,
            done: 0,
            count,
        })
    }

    /// `known` is what [`Equations::from_known`] takes.
    pub fn solve(&mut self, Equations { matrix, from_known, .. }: &Equations, known: &[f64]) -> Result<()> {
        let Self { improver, solution, trend, residual, .. } = self;
        let change = vector::largest(trend);
        vector::update(solution, trend, |value, change| value + change);
        // Until the new solution is added, this holds minus the old one.
        vector::update(trend, solution, |change, guess| change - guess);
        from_known.multiply_with(known, residual, |left, load| left + load);
        matrix.multiply_with(solution, residual, |load, product| load - product);

        self.done += 1;
        let unforeseen = vector::largest(residual);
        let in_full = ROUNDING * vector::largest(solution).max(unforeseen);
        let in_part = SHARE_OF_CHANGE * change.max(unforeseen) / self.magnification;
        let is_in_full = self.done == 1 || self.done >= self.count;
        improver.improve(matrix, solution, residual, if is_in_full { in_full } else { in_part.max(in_full) })?;
        // The first solution is no change from a step before it.
        let is_first = self.done == 1;
        vector::update(trend, solution, |rest, value| if is_first { 0.0 } else { rest + value });
        Ok(())
    }
}
