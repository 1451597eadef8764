//! The fields that a solve leaves, whether they come from a scheme or from a refinement.

// Only the Python package asks for all of them in memory.
#![cfg_attr(not(feature = "python"), allow(dead_code))]

use super::solve::SolveOutcome;
use crate::certify::SecondOrderSolution;
use crate::error::Result;
use crate::geometry::Point;
use crate::problem::Problem;
use crate::results::{MultiBlock, second_order_blocks, solution_blocks};
use crate::solve::Solution;

/// Each has the share of the error in every cell and fracture face, if that was measured.
pub enum SolvedFields {
    Scheme { solution: Box<Solution>, shares: Option<[Vec<f64>; 2]> },
    SecondOrder { solution: Box<SecondOrderSolution>, shares: Vec<f64> },
}

impl SolveOutcome {
    /// The grids of `solution.vtm`: the last run's, or with an accuracy those of the last mesh.
    pub(crate) fn blocks(&self) -> Result<MultiBlock> {
        match &self.fields {
            SolvedFields::Scheme { solution, shares } => {
                solution_blocks(solution, shares.as_ref().map(|shares| shares.each_ref().map(Vec::as_slice)))
            }
            SolvedFields::SecondOrder { solution, shares } => second_order_blocks(solution, shares, self.wells()),
        }
    }

    /// On the last mesh.
    pub(crate) fn problem(&self) -> &Problem {
        match &self.fields {
            SolvedFields::Scheme { solution, .. } => &solution.form.problem,
            SolvedFields::SecondOrder { solution, .. } => solution.problem(),
        }
    }

    /// The pressure at each point that is in the mesh, and that of its cell.
    pub(crate) fn sample(&self, points: &[Point]) -> Vec<Option<[f64; 2]>> {
        match &self.fields {
            SolvedFields::Scheme { solution, .. } => solution.sample(points),
            SolvedFields::SecondOrder { solution, .. } => solution.sample(points),
        }
    }
}
