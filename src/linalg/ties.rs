//! Chooses the unknowns that are solved for as differences from others.
//!
//! A *tie* between two nodes can be 1e12 times stiffer than what conducts beside it. The node at its weaker end then
//! takes its difference from the other, its *base*, as its unknown. That keeps the digits, and leaves one pressure
//! for each group of tied nodes, which is what multigrid needs.

use rayon::prelude::*;

use crate::table::present;

/// A conductance between two nodes.
pub struct Tie {
    pub stiffness: f64,
    pub ends: [usize; 2],
}

/// Goes through the ties, stiffest first, and equal ones in their order. Where one is stiffer than all that conducts
/// at the nodes that are tied to one of its ends, the root of those gets the other end's root as its base.
///
/// `conductions` has what conducts at each node, and is infinite where the pressure is given. `bases` has
/// [`NONE`](crate::table::NONE) for a root. If it has bases already, their roots hold the conduction of their groups.
pub fn tie_stiffest_first(mut ties: Vec<Tie>, mut conductions: Vec<f64>, bases: &mut [u32]) {
    ties.par_sort_by(|a, b| b.stiffness.total_cmp(&a.stiffness));
    for Tie { stiffness, ends } in ties {
        let [first, second] = ends.map(|end| root_of(end, bases));
        let [weak, strong] = if conductions[first] <= conductions[second] { [first, second] } else { [second, first] };
        if weak != strong && stiffness > conductions[weak] {
            bases[weak] = strong as u32;
            conductions[strong] += conductions[weak];
        }
    }
}

/// The last of a node, its base, that one's base, and so on.
pub fn root_of(node: usize, bases: &[u32]) -> usize {
    std::iter::successors(Some(node), |&link| present(bases[link])).last().unwrap_or(node)
}
