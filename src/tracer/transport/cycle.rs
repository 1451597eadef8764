//! Solves `y = b + W y` for nodes that all feed each other.
//!
//! The nodes are put as nearly in the order of the flow as they allow, and eliminated in that order. That fills in
//! little. A large cycle drops the weak part of the fill, and makes up for it with a few corrections.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::shares::{NEGLIGIBLE, Shares};
use crate::table::{NONE, Table, widen};

/// Up to this many nodes, nothing is dropped.
const SMALL: usize = 100;
/// The shares below which fill is dropped. The first that needs few corrections is taken.
const DROPS: [f64; 4] = [1e-5, 1e-8, 1e-12, 0.0];
const FEW_CORRECTIONS: usize = 8;
const MOST_CORRECTIONS: usize = 50;
/// Corrections end with one below this share of the largest value.
const SETTLED: f64 = 1e-12;

pub struct Cycle {
    nodes: Vec<u32>,
    shares: Shares,
    factors: Factors,
    right_side: Vec<f64>,
    solution: Vec<f64>,
    correction: Vec<f64>,
}

impl Cycle {
    /// `shares` and `leaks` are by place in `nodes`.
    pub fn new(nodes: &[u32], shares: &Shares, leaks: &[f64]) -> Self {
        let (order, turn_of) = flow_order(shares);
        let mut ordered = Shares::default();
        for &place in &order {
            ordered.push(shares.row(place).map(|(other, share)| (turn_of[other] as usize, share)));
        }
        let leaks: Vec<f64> = order.iter().map(|&place| leaks[place]).collect();
        let mut cycle = Self {
            nodes: order.iter().map(|&place| nodes[place]).collect(),
            shares: ordered,
            factors: Factors::default(),
            // With the leaks as the right side, every value is 1. That tests the factors.
            right_side: leaks.clone(),
            solution: leaks.clone(),
            correction: leaks.clone(),
        };
        for drop in DROPS.into_iter().filter(|&drop| nodes.len() > SMALL || drop == 0.0) {
            cycle.factors = Factors::new(&cycle.shares, &leaks, drop);
            if cycle.solve_in_order() <= FEW_CORRECTIONS {
                break;
            }
        }
        cycle
    }

    /// Turns `b` into `y` at this cycle's nodes.
    pub fn solve(&mut self, values: &mut [f64]) {
        for (entry, node) in self.right_side.iter_mut().zip(widen(&self.nodes)) {
            *entry = values[node];
        }
        self.solve_in_order();
        for (&value, node) in self.solution.iter().zip(widen(&self.nodes)) {
            values[node] = value;
        }
    }

    /// Returns the number of corrections.
    fn solve_in_order(&mut self) -> usize {
        self.solution.copy_from_slice(&self.right_side);
        self.factors.apply(&mut self.solution);
        if !self.factors.has_dropped {
            return 0;
        }
        for count in 1..MOST_CORRECTIONS {
            for (row, residual) in self.correction.iter_mut().enumerate() {
                *residual = self.right_side[row] + self.shares.product(row, &self.solution) - self.solution[row];
            }
            self.factors.apply(&mut self.correction);
            for (value, correction) in self.solution.iter_mut().zip(&self.correction) {
                *value += correction;
            }
            if largest(&self.correction) <= SETTLED * largest(&self.solution) {
                return count;
            }
        }
        MOST_CORRECTIONS
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// The nodes in order, and each one's turn. The next is always the one that takes least from those still to come.
fn flow_order(shares: &Shares) -> (Vec<usize>, Vec<u32>) {
    let count = shares.upstream.len();
    let downstream: Table = shares.upstream.transposed(count);
    let mut turn_of = vec![NONE; count];
    // The bits of positive numbers are in their order.
    let entry = |node: usize, turn_of: &[u32]| {
        let to_come = shares.row(node).filter(|&(other, _)| turn_of[other] == NONE);
        Reverse((to_come.fold(0.0, |sum: f64, (_, share)| sum + share).to_bits(), node))
    };
    let mut queue: BinaryHeap<_> = (0..count).map(|node| entry(node, &turn_of)).collect();
    let mut order = Vec::with_capacity(count);
    while let Some(Reverse((_, node))) = queue.pop() {
        if turn_of[node] == NONE {
            turn_of[node] = order.len() as u32;
            order.push(node);
            let waiting = widen(&downstream[node]).filter(|&next| turn_of[next] == NONE);
            queue.extend(waiting.map(|next| entry(next, &turn_of)));
        }
    }
    (order, turn_of)
}

/// After elimination, `z_i = (b_i + Σ_earlier share z) / pivot_i` and `y_i = z_i + Σ_later share y`.
#[derive(Default)]
struct Factors {
    earlier: Shares,
    later: Shares,
    inverse_pivots: Vec<f64>,
    has_dropped: bool,
}

impl Factors {
    /// A pivot is summed from its row's leak and later shares, so no digit is lost however little leaks.
    fn new(shares: &Shares, leaks: &[f64], drop: f64) -> Self {
        let mut factors = Self::default();
        let mut leaks = leaks.to_vec();
        for node in 0..leaks.len() {
            let mut row: BTreeMap<usize, f64> = BTreeMap::new();
            for (other, share) in shares.row(node) {
                *row.entry(other).or_default() += share;
            }
            let mut earlier = Vec::new();
            let mut later = Vec::new();
            while let Some((other, share)) = row.pop_first() {
                if other == node {
                    continue;
                } else if share < drop {
                    leaks[node] += share;
                    factors.has_dropped = true;
                } else if other > node {
                    later.push((other, share));
                } else {
                    earlier.push((other, share));
                    leaks[node] += share * leaks[other];
                    for (further, its_share) in factors.later.row(other) {
                        *row.entry(further).or_default() += share * its_share;
                    }
                }
            }
            let pivot = leaks[node] + later.iter().map(|(_, share)| share).sum::<f64>();
            // Nothing enters a cycle without any leak.
            let inverse = if pivot > 0.0 { 1.0 / pivot } else { 0.0 };
            leaks[node] *= inverse;
            factors.earlier.push(earlier);
            factors.later.push(later.into_iter().map(|(other, share)| (other, share * inverse)));
            factors.inverse_pivots.push(inverse);
        }
        factors
    }

    fn apply(&self, values: &mut [f64]) {
        for (row, inverse) in self.inverse_pivots.iter().enumerate() {
            let value = (values[row] + self.earlier.product(row, values)) * inverse;
            values[row] = if value.abs() < NEGLIGIBLE { 0.0 } else { value };
        }
        for row in (0..values.len()).rev() {
            values[row] += self.later.product(row, values);
        }
    }
}
