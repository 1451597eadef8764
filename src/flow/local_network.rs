//! Makes guessed flows between a few nodes balance, with the least change.
//!
//! The change minimizes `Σ change² / conductance`, so it is the flow of a potential. The elimination only ever
//! adds positive numbers (Grassmann, Taksar and Heyman, 1985), and keeps its digits at any contrast.

struct Pipe {
    from: usize,
    /// `None` for the outside, which takes any flow.
    to: Option<usize>,
    conductance: f64,
    rate: f64,
}

#[derive(Default)]
pub struct LocalNetwork {
    /// What enters each node, less what the pipes take from it. After [`Self::balance`], each set of nodes that
    /// has no way out keeps its sum in one node.
    surpluses: Vec<f64>,
    pipes: Vec<Pipe>,
}

impl LocalNetwork {
    pub fn add_node(&mut self, gain: f64) -> usize {
        self.surpluses.push(gain);
        self.surpluses.len() - 1
    }

    pub fn add_pipe(&mut self, from: usize, to: Option<usize>, conductance: f64, guess: f64) {
        self.surpluses[from] -= guess;
        if let Some(to) = to {
            self.surpluses[to] += guess;
        }
        self.pipes.push(Pipe { from, to, conductance, rate: guess });
    }

    /// In the order of the pipes.
    pub fn rates(&self) -> impl Iterator<Item = f64> + '_ {
        self.pipes.iter().map(|pipe| pipe.rate)
    }

    pub fn surpluses(&self) -> &[f64] {
        &self.surpluses
    }

    /// What cannot leave stays in the best connected node, and in none before `first_keeper` if there is another.
    pub fn balance(&mut self, first_keeper: usize) {
        let count = self.surpluses.len();
        let mut strengths = vec![0.0; count];
        for pipe in &self.pipes {
            for end in std::iter::once(pipe.from).chain(pipe.to) {
                strengths[end] += pipe.conductance;
            }
        }
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| {
            (a >= first_keeper).cmp(&(b >= first_keeper)).then(strengths[a].total_cmp(&strengths[b]))
        });
        let mut turn_of = vec![0; count];
        for (turn, &node) in order.iter().enumerate() {
            turn_of[node] = turn;
        }

        // Row `i` has the conductances to the nodes of later turns, and last that to the outside.
        let width = count + 1;
        let turns = |pipe: &Pipe| [turn_of[pipe.from], pipe.to.map_or(count, |to| turn_of[to])];
        let mut conductances = vec![0.0; count * width];
        for pipe in &self.pipes {
            let [a, b] = turns(pipe);
            conductances[a.min(b) * width + a.max(b)] += pipe.conductance;
        }
        let mut loads: Vec<f64> = order.iter().map(|&node| self.surpluses[node]).collect();
        let potentials = solve(&mut conductances, &mut loads);
        for pipe in &mut self.pipes {
            let [a, b] = turns(pipe);
            pipe.rate += pipe.conductance * (potentials[a] - potentials[b]);
        }
        for (&node, left) in order.iter().zip(loads) {
            self.surpluses[node] = left;
        }
    }
}

/// The potentials, with a zero for the outside. Leaves in `loads` what has no way out.
fn solve(conductances: &mut [f64], loads: &mut [f64]) -> Vec<f64> {
    let count = loads.len();
    let width = count + 1;
    let mut pivots = vec![0.0; count];
    for node in 0..count {
        let (row, later_rows) = conductances[node * width..].split_at_mut(width);
        pivots[node] = row[node + 1..].iter().sum();
        for (other, other_row) in (node + 1..).zip(later_rows.chunks_exact_mut(width)) {
            if row[other] > 0.0 {
                let share = row[other] / pivots[node];
                loads[other] += share * loads[node];
                for column in other + 1..width {
                    other_row[column] += share * row[column];
                }
            }
        }
    }
    let mut potentials = vec![0.0; width];
    for node in (0..count).rev().filter(|&node| pivots[node] > 0.0) {
        let row = &conductances[node * width..][..width];
        let pull: f64 = (node + 1..count).map(|other| row[other] * potentials[other]).sum();
        potentials[node] = (std::mem::take(&mut loads[node]) + pull) / pivots[node];
    }
    potentials
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_surplus_divides_by_conductance_and_stays_where_it_cannot_leave() {
        let mut network = LocalNetwork::default();
        let [source, middle, apart, beside] = [4.0, 0.0, 5.0, -3.0].map(|gain| network.add_node(gain));
        network.add_pipe(source, None, 3.0, 0.0);
        network.add_pipe(source, Some(middle), 2.0, 0.0);
        network.add_pipe(middle, None, 2.0, 0.0);
        network.add_pipe(apart, Some(beside), 1e-30, 7.0);
        network.balance(beside);
        for (rate, expected) in network.rates().zip([3.0, 1.0, 1.0, 5.0]) {
            assert!((rate - expected).abs() < 1e-14, "{rate} is not {expected}");
        }
        assert_eq!(network.surpluses(), [0.0, 0.0, 0.0, 2.0]);
    }
}
