//! Solves `y = b + W y` in the order of the flow, where each node takes shares `W` of its upstream nodes' values.
//!
//! Without cycles that is one pass. Nodes that feed each other form a [`Cycle`], and are solved together.

use std::ops::Range;

use super::cycle::Cycle;
use super::shares::{NEGLIGIBLE, Shares};
use crate::table::{NONE, Table, widen};

pub struct Sweep {
    /// In the order of the flow, without the nodes that take no share.
    nodes: Vec<u32>,
    /// For each of those, its shares of nodes outside its own cycle.
    shares: Shares,
    /// Each with its places in `nodes`.
    cycles: Vec<(Range<usize>, Cycle)>,
}

impl Sweep {
    /// `leaks` are what each row lacks to add up to 1. They are given apart, since a subtraction would lose them.
    pub fn new(shares: &Shares, leaks: &[f64]) -> Self {
        let mut sweep = Self { nodes: Vec::new(), shares: Shares::default(), cycles: Vec::new() };
        let mut places = vec![NONE; leaks.len()];
        for members in components(&shares.upstream).rows() {
            if let &[node] = members {
                if !shares.upstream[node as usize].is_empty() {
                    sweep.nodes.push(node);
                    sweep.shares.push(shares.row(node as usize));
                }
                continue;
            }
            for (place, node) in widen(members).enumerate() {
                places[node] = place as u32;
            }
            let mut inner = Shares::default();
            let mut inner_leaks = Vec::new();
            for node in widen(members) {
                let outer = shares.row(node).filter(|&(other, _)| places[other] == NONE);
                inner_leaks.push(leaks[node] + outer.clone().map(|(_, share)| share).sum::<f64>());
                sweep.shares.push(outer);
                let within = shares.row(node).filter(|&(other, _)| places[other] != NONE);
                inner.push(within.map(|(other, share)| (places[other] as usize, share)));
            }
            for node in widen(members) {
                places[node] = NONE;
            }
            let start = sweep.nodes.len();
            sweep.nodes.extend(members);
            sweep.cycles.push((start..sweep.nodes.len(), Cycle::new(members, &inner, &inner_leaks)));
        }
        sweep
    }

    /// Turns `b` into `y`.
    pub fn solve(&mut self, values: &mut [f64]) {
        let pass = |places: Range<usize>, values: &mut [f64]| {
            for place in places {
                let node = self.nodes[place] as usize;
                let value = values[node] + self.shares.product(place, values);
                values[node] = if value.abs() < NEGLIGIBLE { 0.0 } else { value };
            }
        };
        let mut done = 0;
        for (places, cycle) in &mut self.cycles {
            pass(done..places.end, values);
            cycle.solve(values);
            done = places.end;
        }
        pass(done..self.nodes.len(), values);
    }
}

/// The sets of nodes that are all upstream of each other, upstream sets first (Tarjan, 1972).
fn components(upstream: &Table) -> Table {
    let mut components = Table::default();
    // When each node was found, and the earliest found that it reaches; `NONE` there once it is in a component.
    let mut found = vec![NONE; upstream.len()];
    let mut earliest = vec![NONE; upstream.len()];
    let mut clock = 0;
    let mut pending = Vec::new();
    // Each node of the search's path, with the number of its upstream nodes that have been seen to.
    let mut path: Vec<(usize, usize)> = Vec::new();
    for root in 0..upstream.len() {
        path.extend((found[root] == NONE).then_some((root, 0)));
        while let Some((node, seen)) = path.pop() {
            if found[node] == NONE {
                found[node] = clock;
                earliest[node] = clock;
                clock += 1;
                pending.push(node as u32);
            }
            match upstream[node].get(seen).map(|&other| other as usize) {
                Some(other) if found[other] == NONE => path.extend([(node, seen), (other, 0)]),
                Some(other) => {
                    earliest[node] = earliest[node].min(earliest[other]);
                    path.push((node, seen + 1));
                }
                None if earliest[node] == found[node] => {
                    let start = pending.iter().rposition(|&member| member as usize == node).unwrap_or(0);
                    for member in widen(&pending[start..]) {
                        earliest[member] = NONE;
                    }
                    components.push(pending.drain(start..));
                }
                None => {}
            }
        }
    }
    components
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(40))]

        /// Most links run one way, as in a flow; some leaks are tiny, as after a long step.
        #[test]
        fn any_graph_gives_back_the_values_that_made_its_right_side(
            rows in prop::collection::vec((prop::collection::vec((0..12usize, -3.0..0.0), 0..4), -5.0..0.0), 1..600),
        ) {
            let count = rows.len();
            let mut shares = Shares::default();
            let mut leaks = Vec::new();
            for (node, (links, leak_exponent)) in rows.iter().enumerate() {
                let mut row: Vec<(usize, f64)> =
                    links.iter().map(|&(step, exponent)| ((node + 9 * count + step - 8) % count, 10f64.powf(exponent))).collect();
                row.retain(|&(other, _)| other != node);
                let leak = 10f64.powf(*leak_exponent);
                let total = leak + row.iter().map(|(_, weight)| weight).sum::<f64>();
                shares.push(row.into_iter().map(|(other, weight)| (other, weight / total)));
                leaks.push(leak / total);
            }
            let exact: Vec<f64> = (0..count).map(|node| (node as f64).sin()).collect();
            let mut values: Vec<f64> = (0..count).map(|node| exact[node] - shares.product(node, &exact)).collect();
            Sweep::new(&shares, &leaks).solve(&mut values);
            for (found, exact) in values.iter().zip(exact) {
                prop_assert!((found - exact).abs() < 1e-10, "{found} is not {exact}");
            }
        }
    }
}
