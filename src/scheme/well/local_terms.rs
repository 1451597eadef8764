//! The terms of a local problem, gathered from all ranks. Ranks know a node by its *key*.

use std::sync::Arc;

use rayon::prelude::*;

use crate::comm::Communicator;
use crate::error::Result;
use crate::index::{PerUnknown, UnknownId};
use crate::system::{Couplings, Forcing, LinearSolver, Pair, RowNumbering, System, Terms};
use crate::table::{DisjointSets, Table, widen};

const TOLERANCE: f64 = 1e-10;

/// A part of one medium's problem, as records of numbers that start with keys.
#[derive(Default)]
pub struct Records {
    /// A node, its exact value, and its distance from the well.
    pub nodes: Vec<[f64; 3]>,
    /// A node that has its exact value given.
    pub given: Vec<[f64; 1]>,
    /// A host's number of nodes, those nodes, and its matrix by rows.
    pub hosts: Vec<f64>,
    /// A node and a load.
    pub loads: Vec<[f64; 2]>,
    /// Two nodes that are one.
    pub seams: Vec<[f64; 2]>,
}

/// The rock or one fracture around a well, with its nodes numbered.
pub struct Medium {
    /// In order, each with its node. The keys on a seam share one.
    keys: Vec<u64>,
    nodes: Vec<u32>,
    exact_values: Vec<f64>,
    is_free: Vec<bool>,
    /// The nodes and the matrix of each host.
    hosts: Table,
    matrices: Vec<Vec<f64>>,
    loads: Vec<[f64; 2]>,
}

impl Medium {
    /// Every rank calls this, with its own parts.
    pub fn gather(own: &[Records], comm: &dyn Communicator) -> Result<Self> {
        let described = comm.gather(own.iter().flat_map(|part| &part.nodes).copied().collect())?;
        let given = comm.gather(own.iter().flat_map(|part| &part.given).copied().collect())?;
        let host_records = comm.gather_numbers(own.iter().flat_map(|part| &part.hosts).copied().collect())?;
        let loads = comm.gather(own.iter().flat_map(|part| &part.loads).copied().collect())?;
        let seams = comm.gather(own.iter().flat_map(|part| &part.seams).copied().collect())?;

        let all_keys = described.iter().map(|node| node[0]).chain(seams.concat());
        let mut keys: Vec<u64> = all_keys.map(|key| key as u64).collect();
        keys.par_sort_unstable();
        keys.dedup();
        let place_of = |key: f64| keys.partition_point(|&other| other < key as u64);
        let mut same = DisjointSets::new(keys.len());
        for &[a, b] in &seams {
            same.join(place_of(a), place_of(b));
        }
        let (nodes, count) = same.into_labels();
        let node_of = |key: f64| nodes[place_of(key)] as usize;

        let mut hosts = Table::default();
        let mut matrices = Vec::new();
        let mut unread = &host_records[..];
        while let [size, rest @ ..] = unread {
            let (host_keys, rest) = rest.split_at(*size as usize);
            let (matrix, rest) = rest.split_at(host_keys.len().pow(2));
            hosts.push(host_keys.iter().map(|&key| node_of(key) as u32));
            matrices.push(matrix.to_vec());
            unread = rest;
        }
        let mut exact_values = vec![0.0; count];
        let mut distances = vec![0.0; count];
        for &[key, value, distance] in &described {
            exact_values[node_of(key)] = value;
            distances[node_of(key)] = distance;
        }
        let mut is_free = vec![true; count];
        for &[key] in &given {
            is_free[node_of(key)] = false;
        }
        hold_every_piece(&mut is_free, &distances, &hosts);
        Ok(Self { keys, nodes, exact_values, is_free, hosts, matrices, loads })
    }

    pub fn node_of(&self, key: f64) -> Option<usize> {
        Some(self.nodes[self.keys.binary_search(&(key as u64)).ok()?] as usize)
    }
}

/// A connected piece without a given node, as a small fracture may be, gets its farthest one given.
fn hold_every_piece(is_free: &mut [bool], distances: &[f64], hosts: &Table) {
    let mut connected = DisjointSets::new(is_free.len());
    for nodes in hosts.rows() {
        for node in widen(nodes) {
            connected.join(node, nodes[0] as usize);
        }
    }
    let (pieces, piece_count) = connected.into_labels();
    let mut is_held = vec![false; piece_count];
    let mut in_turn: Vec<usize> = (0..is_free.len()).collect();
    in_turn.sort_by(|&a, &b| is_free[a].cmp(&is_free[b]).then(distances[b].total_cmp(&distances[a])));
    for node in in_turn {
        if !std::mem::replace(&mut is_held[pieces[node] as usize], true) {
            is_free[node] = false;
        }
    }
}

/// One medium of a system.
pub struct Member<'a> {
    pub medium: &'a Medium,
    /// Multiplies its matrix and its loads.
    pub weight: f64,
    /// To the first medium: that one's key, its own, a conductance, and the difference at which nothing flows.
    pub ties: Vec<[f64; 4]>,
}

/// The hosts of each member in turn, and then the ties.
pub struct LocalTerms<'a> {
    members: Vec<Member<'a>>,
    /// Where each member's nodes start among the unknowns.
    starts: Vec<usize>,
    /// A member, and one of its hosts.
    hosts: Vec<(usize, usize)>,
    /// Each with its conductance.
    ties: Vec<(Pair, f64)>,
    /// The exact values, and the ties' differences.
    forcing: Forcing,
}

impl<'a> LocalTerms<'a> {
    pub fn new(members: Vec<Member<'a>>) -> Self {
        let mut starts = Vec::new();
        let mut exact_values = Vec::new();
        let mut hosts = Vec::new();
        let mut ties = Vec::new();
        let mut offsets = Vec::new();
        for (number, member) in members.iter().enumerate() {
            let start = exact_values.len();
            starts.push(start);
            exact_values.extend(&member.medium.exact_values);
            hosts.extend((0..member.medium.hosts.len()).map(|host| (number, host)));
            for &[first_key, own_key, conductance, difference] in &member.ties {
                if let (Some(first), Some(own)) = (members[0].medium.node_of(first_key), member.medium.node_of(own_key))
                {
                    ties.push(([first, start + own].map(UnknownId::new), conductance));
                    offsets.push(vec![difference]);
                }
            }
        }
        let loads = PerUnknown::filled(0.0, exact_values.len());
        Self { members, starts, hosts, ties, forcing: Forcing { given: exact_values.into(), loads, offsets } }
    }

    /// The system, and what the given values and the ties put on its rows.
    pub fn assemble(&self) -> (System<'_, Self>, Vec<f64>) {
        let is_free: Vec<bool> = self.members.iter().flat_map(|member| &member.medium.is_free).copied().collect();
        let no_bases = PerUnknown::filled(UnknownId::NONE, is_free.len());
        let rows = RowNumbering::new(self, no_bases, |unknown| is_free[unknown.index()]);
        System::assemble(self, Arc::new(rows), &self.forcing)
    }

    /// Each member's value at each of its nodes. `sources` are each member's loads beyond its medium's own.
    pub fn solve(
        &self,
        rows: &RowNumbering,
        mut right_side: Vec<f64>,
        sources: &[&[[f64; 2]]],
        solver: &mut LinearSolver,
    ) -> Result<Vec<Vec<f64>>> {
        for ((member, start), sources) in self.members.iter().zip(&self.starts).zip(sources) {
            for &[key, load] in member.medium.loads.iter().chain(*sources) {
                if let Some(row) = member.medium.node_of(key).and_then(|node| rows.row_of(UnknownId::new(start + node)))
                {
                    right_side[row] += member.weight * load;
                }
            }
        }
        let mut values = self.forcing.given.clone();
        rows.scatter(&solver.solve(&right_side, TOLERANCE)?.0, &mut values);
        let values_of =
            |(member, &start): (&Member, &usize)| values.as_slice()[start..][..member.medium.is_free.len()].to_vec();
        Ok(self.members.iter().zip(&self.starts).map(values_of).collect())
    }
}

impl Terms for LocalTerms<'_> {
    type Scratch = Couplings;

    fn count(&self) -> usize {
        self.hosts.len() + self.ties.len()
    }

    fn pairs<'s>(&self, term: usize, couplings: &'s mut Couplings) -> &'s [Pair] {
        couplings.pairs.clear();
        if let Some(&(member, host)) = self.hosts.get(term) {
            let nodes = widen(&self.members[member].medium.hosts[host]);
            couplings.pairs.extend(nodes.map(|node| [UnknownId::new(self.starts[member] + node), UnknownId::NONE]));
        } else {
            couplings.pairs.push(self.ties[term - self.hosts.len()].0);
        }
        &couplings.pairs
    }

    fn couplings<'s>(&self, term: usize, couplings: &'s mut Couplings) -> &'s mut Couplings {
        self.pairs(term, couplings);
        couplings.matrix.clear();
        couplings.is_nodal = term < self.hosts.len();
        if let Some(&(member, host)) = self.hosts.get(term) {
            let Member { medium, weight, .. } = &self.members[member];
            couplings.matrix.extend(medium.matrices[host].iter().map(|entry| weight * entry));
        } else {
            couplings.matrix.push(self.ties[term - self.hosts.len()].1);
        }
        couplings
    }

    fn offset_row(&self, term: usize) -> Option<usize> {
        term.checked_sub(self.hosts.len())
    }
}
