//! The linear system of a local problem, gathered from all ranks. Ranks know a node by its *key*.

use rayon::prelude::*;

use crate::comm::Communicator;
use crate::error::Result;
use crate::linalg::{self, Fallback, Hints, Inverse, Matrix, Solver};
use crate::progress::Silent;
use crate::table::{DisjointSets, NONE, Table, present, widen};

/// Up to this many rows, a factorization is the quicker.
const DIRECT_ROWS: usize = 20_000;
const TOLERANCE: f64 = 1e-7;

/// A part of one medium's problem, as records of numbers that start with keys.
#[derive(Default)]
pub struct Records {
    /// A node, its exact value, and its distance from the well.
    pub nodes: Vec<[f64; 3]>,
    /// A node that has its exact value given.
    pub given: Vec<[f64; 1]>,
    /// A row, a column and a value.
    pub entries: Vec<[f64; 3]>,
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
    entries: Vec<(usize, usize, f64)>,
    loads: Vec<[f64; 2]>,
}

impl Medium {
    /// Every rank calls this, with its own parts.
    pub fn gather(own: &[Records], comm: &dyn Communicator) -> Result<Self> {
        let described = comm.gather(own.iter().flat_map(|part| &part.nodes).copied().collect())?;
        let given = comm.gather(own.iter().flat_map(|part| &part.given).copied().collect())?;
        let entries = comm.gather(own.iter().flat_map(|part| &part.entries).copied().collect())?;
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

        let entries: Vec<_> =
            entries.par_iter().map(|&[row, column, value]| (node_of(row), node_of(column), value)).collect();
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
        hold_every_piece(&mut is_free, &distances, &entries);
        Ok(Self { keys, nodes, exact_values, is_free, entries, loads })
    }

    pub fn node_of(&self, key: f64) -> Option<usize> {
        Some(self.nodes[self.keys.binary_search(&(key as u64)).ok()?] as usize)
    }
}

/// A connected piece without a given node, as a small fracture may be, gets its farthest one given.
fn hold_every_piece(is_free: &mut [bool], distances: &[f64], entries: &[(usize, usize, f64)]) {
    let mut connected = DisjointSets::new(is_free.len());
    for &(node, other, _) in entries {
        connected.join(node, other);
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

pub struct LocalSystem<'a> {
    members: Vec<Member<'a>>,
    /// Where each member's nodes start among all.
    starts: Vec<usize>,
    exact_values: Vec<f64>,
    /// By node; [`NONE`] for a given one.
    rows: Vec<u32>,
    matrix: Matrix,
    /// What the given values and the ties put on each row.
    right_side: Vec<f64>,
}

impl<'a> LocalSystem<'a> {
    pub fn new(members: Vec<Member<'a>>) -> Self {
        let mut starts = Vec::new();
        let mut exact_values = Vec::new();
        let mut rows = Vec::new();
        let mut right_side = Vec::new();
        let mut entries = Vec::new();
        for Member { medium, weight, ties } in &members {
            let start = rows.len();
            starts.push(start);
            exact_values.extend(&medium.exact_values);
            for &is_free in &medium.is_free {
                rows.push(if is_free { right_side.len() as u32 } else { NONE });
                right_side.extend(is_free.then_some(0.0));
            }
            entries.extend(medium.entries.iter().map(|&(a, b, value)| (start + a, start + b, weight * value)));
            for &[first_key, own_key, conductance, difference] in ties {
                let (Some(first), Some(own)) = (members[0].medium.node_of(first_key), medium.node_of(own_key)) else {
                    continue;
                };
                for (node, other, sign) in [(first, start + own, 1.0), (start + own, first, -1.0)] {
                    entries.extend([(node, node, conductance), (node, other, -conductance)]);
                    if let Some(row) = present(rows[node]) {
                        right_side[row] += sign * conductance * difference;
                    }
                }
            }
        }
        let matrix = free_part(&entries, &rows, &exact_values, &mut right_side);
        Self { members, starts, exact_values, rows, matrix, right_side }
    }

    pub fn solver(&self) -> Result<LocalSolver<'_>> {
        let is_small = self.matrix.rows() <= DIRECT_ROWS;
        let inverse =
            linalg::invert(&self.matrix, if is_small { Solver::Direct } else { Solver::Amg }, Hints::default());
        Ok(LocalSolver { system: self, inverse: Fallback::new(inverse, (!is_small).then_some(&self.matrix), &Silent)? })
    }
}

/// The matrix of the free nodes. The columns of the given ones go to the right-hand side.
fn free_part(entries: &[(usize, usize, f64)], rows: &[u32], values: &[f64], right_side: &mut [f64]) -> Matrix {
    let mut places = Vec::new();
    for (place, &(node, other, value)) in entries.iter().enumerate() {
        match [rows[node], rows[other]].map(present) {
            [Some(row), Some(_)] => places.push((row, place as u32)),
            [Some(row), None] => right_side[row] -= value * values[other],
            _ => {}
        }
    }
    let places_of_rows = Table::from_pairs(right_side.len(), places.into_iter());
    Matrix::from_rows(right_side.len(), right_side.len(), |row, out| {
        for (_, other, value) in widen(&places_of_rows[row]).map(|place| entries[place]) {
            out.add(rows[other], value);
        }
    })
}

pub struct LocalSolver<'a> {
    system: &'a LocalSystem<'a>,
    inverse: Fallback<'a>,
}

impl LocalSolver<'_> {
    /// Each member's value at each of its nodes. `sources` are each member's loads beyond its medium's own.
    pub fn solve(&mut self, sources: &[&[[f64; 2]]]) -> Result<Vec<Vec<f64>>> {
        let LocalSystem { members, starts, exact_values, rows, .. } = self.system;
        let mut right_side = self.system.right_side.clone();
        for ((member, start), sources) in members.iter().zip(starts).zip(sources) {
            for &[key, load] in member.medium.loads.iter().chain(*sources) {
                if let Some(row) = member.medium.node_of(key).and_then(|node| present(rows[start + node])) {
                    right_side[row] += member.weight * load;
                }
            }
        }
        let (by_row, _) =
            self.inverse.run(|inverse: &mut dyn Inverse| inverse.solve(&right_side, TOLERANCE, &Silent))?;
        let value_of = |node: usize| present(rows[node]).map_or(exact_values[node], |row| by_row[row]);
        let values_of =
            |(member, &start): (&Member, &usize)| (start..start + member.medium.is_free.len()).map(value_of).collect();
        Ok(members.iter().zip(starts).map(values_of).collect())
    }
}
