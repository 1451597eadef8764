//! Finds the water that a scheme sends through the boundary against the pressure.
//!
//! True water loses potential along its way, so it leaves at a lower given potential than it entered at. No scheme here
//! is monotone: on coarse cells in anisotropic rock, some water enters an inlet and leaves it again nearby, or does the
//! same at an outlet. That is *backflow*.

use std::collections::BTreeMap;

use super::{FlowGraph, Link, OUTSIDE};
use crate::geometry::Point;
use crate::problem::{Condition, Given, Problem};
use crate::table::widen;

/// The potentials that are given outside the links with the outside.
#[derive(Default)]
pub struct GivenPotentials(BTreeMap<usize, [f64; 2]>);

impl GivenPotentials {
    pub fn set(&mut self, link: usize, potential: f64) {
        self.0.insert(link, [potential; 2]);
    }

    /// Sets the range of a condition's potential over the vertices and the middle of a face or ridge, if it gives one.
    pub fn set_on(&mut self, link: usize, problem: &Problem, condition: &Condition, vertices: &[u32], middle: Point) {
        let Some(Given::Pressure(Some(formula))) = &condition.given else { return };
        let mesh = problem.mesh();
        let hydrostatics = problem.hydrostatics();
        let potential_at = |point: Point| {
            hydrostatics.given_potential(condition, formula.expr.at(&point, mesh.bounds.rounding()), &point)
        };
        let [mut low, mut high] = [potential_at(middle); 2];
        for potential in widen(vertices).map(|vertex| potential_at(mesh.points[vertex])) {
            [low, high] = [low.min(potential), high.max(potential)];
        }
        // Potentials that differ by rounding alone count as equal.
        let noise = hydrostatics.noise(mesh, high);
        self.0.insert(link, [low + noise, high - noise]);
    }

    /// The least and the greatest at a link. Where a rate is given, the potential may be any.
    fn range(&self, link: usize) -> [f64; 2] {
        self.0.get(&link).copied().unwrap_or([f64::NEG_INFINITY, f64::INFINITY])
    }

    /// Whether true water could not enter by one link and leave by another.
    pub fn forbid(&self, entry: usize, exit: usize) -> bool {
        self.range(exit)[0] >= self.range(entry)[1]
    }
}

/// Whether each link is backflow: an exit that is forbidden to all the water that reaches it, or an entry whose water
/// reaches only exits that are forbidden to it.
pub fn find_backflow(graph: &FlowGraph) -> Vec<bool> {
    let potentials = &graph.potentials;
    let flowing = (0..graph.links.len()).filter(|&link| graph.links[link].rate > 0.0);
    let mut entries: Vec<usize> = flowing.clone().filter(|&link| graph.links[link].from == OUTSIDE).collect();
    let mut exits: Vec<usize> = flowing.filter(|&link| graph.links[link].to == OUTSIDE).collect();
    entries.sort_by(|&a, &b| potentials.range(b)[1].total_cmp(&potentials.range(a)[1]));
    exits.sort_by(|&a, &b| potentials.range(a)[0].total_cmp(&potentials.range(b)[0]));

    let mut is_backflow = vec![false; graph.links.len()];
    for (highest_entry, exit) in first_to_reach(graph, &entries, |link| link.from, |link| link.to) {
        is_backflow[exit] = potentials.forbid(highest_entry, exit);
    }
    for (lowest_exit, entry) in first_to_reach(graph, &exits, |link| link.to, |link| link.from) {
        is_backflow[entry] = potentials.forbid(entry, lowest_exit);
    }
    is_backflow
}

/// Follows the links from `tail` to `head`, from each of the `starts` in turn. Returns each link that leads outside,
/// after the first start that reaches it.
fn first_to_reach(
    graph: &FlowGraph,
    starts: &[usize],
    tail: fn(&Link) -> u32,
    head: fn(&Link) -> u32,
) -> Vec<(usize, usize)> {
    let onward = graph.links_by(tail);
    let mut is_reached = vec![false; graph.node_count];
    let mut found = Vec::new();
    for &start in starts {
        let mut waiting = vec![start];
        while let Some(link) = waiting.pop() {
            let node = head(&graph.links[link]);
            if node == OUTSIDE {
                found.push((start, link));
            } else if !std::mem::replace(&mut is_reached[node as usize], true) {
                waiting.extend(widen(&onward[node as usize]));
            }
        }
    }
    found
}
