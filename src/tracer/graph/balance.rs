//! Makes the rates of a graph balance at every node, to rounding.
//!
//! Each node sends its surplus to the outside along a spanning tree of the largest flows. So the error of a strong
//! flow never passes through a weak one while there is another way, and a closed link stays closed.

use rayon::prelude::*;

use super::Link;
use crate::table::{DisjointSets, Table, widen};

/// What enters each node less what leaves it; last, the same for the outside.
pub fn surpluses(links: &[Link], node_count: usize) -> Vec<f64> {
    let mut surpluses = vec![0.0; node_count + 1];
    for link in links {
        let [from, to] = ends_of(link, node_count);
        surpluses[from] -= link.rate;
        surpluses[to] += link.rate;
    }
    surpluses
}

/// The outside counts as the node after the last.
fn ends_of(link: &Link, node_count: usize) -> [usize; 2] {
    [link.from, link.to].map(|end| node_count.min(end as usize))
}

/// Returns the largest surplus that a node had.
pub fn balance(links: &mut [Link], node_count: usize) -> f64 {
    let mut surpluses = surpluses(links, node_count);
    let largest = surpluses[..node_count].iter().map(|surplus| surplus.abs()).max_by(f64::total_cmp);
    for (node, link) in branches(links, node_count).into_iter().rev() {
        let [from, to] = ends_of(&links[link], node_count);
        let surplus = surpluses[node];
        links[link].rate += if node == from { surplus } else { -surplus };
        surpluses[from + to - node] += surplus;
    }
    largest.unwrap_or(0.0)
}

/// Each node with its link toward the root, parents first. The tree is Kruskal's.
fn branches(links: &[Link], node_count: usize) -> Vec<(usize, usize)> {
    let flowing = links.iter().zip(0..).filter(|(link, _)| link.rate != 0.0);
    // The bits of positive numbers are in their order.
    let mut by_size: Vec<(u64, u32)> = flowing.map(|(link, number)| (link.rate.abs().to_bits(), number)).collect();
    by_size.par_sort_unstable();
    let mut sets = DisjointSets::new(node_count + 1);
    let mut tree_ends = Vec::new();
    for &(_, link) in by_size.iter().rev() {
        let [from, to] = ends_of(&links[link as usize], node_count);
        if sets.root(from) != sets.root(to) {
            sets.join(from, to);
            tree_ends.extend([(from, link), (to, link)]);
        }
    }
    let links_at = Table::from_pairs(node_count + 1, tree_ends.iter().copied());

    let mut is_reached = vec![false; node_count + 1];
    let mut branches = Vec::new();
    // A part without an opening has its root at its largest flow.
    for root in std::iter::once(node_count).chain(tree_ends.iter().map(|&(node, _)| node)) {
        if std::mem::replace(&mut is_reached[root], true) {
            continue;
        }
        let mut waiting = vec![root];
        while let Some(node) = waiting.pop() {
            for link in widen(&links_at[node]) {
                let [from, to] = ends_of(&links[link], node_count);
                let child = from + to - node;
                if !std::mem::replace(&mut is_reached[child], true) {
                    branches.push((child, link));
                    waiting.push(child);
                }
            }
        }
    }
    branches
}
