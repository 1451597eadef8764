//! The linear system of a stretch's local problem, gathered from all ranks. Ranks know a node by its *key*.

use rayon::prelude::*;

use crate::comm::Communicator;
use crate::error::Result;
use crate::linalg::{self, Fallback, Hints, Inverse, Matrix, Solver};
use crate::progress::Silent;
use crate::table::{DisjointSets, NONE, Table, present, widen};

/// Up to this many rows, a factorization is the quicker.
const DIRECT_ROWS: usize = 20_000;
const TOLERANCE: f64 = 1e-7;

/// A part of the problem, as records of numbers that start with keys.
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

impl Records {
    fn gather(own: Vec<Self>, comm: &dyn Communicator) -> Result<Self> {
        Ok(Self {
            nodes: comm.gather(own.iter().flat_map(|part| &part.nodes).copied().collect())?,
            given: comm.gather(own.iter().flat_map(|part| &part.given).copied().collect())?,
            entries: comm.gather(own.iter().flat_map(|part| &part.entries).copied().collect())?,
            loads: comm.gather(own.iter().flat_map(|part| &part.loads).copied().collect())?,
            seams: comm.gather(own.iter().flat_map(|part| &part.seams).copied().collect())?,
        })
    }
}

/// Numbers the nodes of the problem, with those on a seam made one.
struct Numbering {
    /// In order.
    keys: Vec<u64>,
    numbers: Vec<u32>,
    count: usize,
}

impl Numbering {
    fn new(records: &Records) -> Self {
        let of_nodes = records.nodes.iter().map(|node| node[0]);
        let mut keys: Vec<u64> = of_nodes.chain(records.seams.concat()).map(|key| key as u64).collect();
        keys.par_sort_unstable();
        keys.dedup();
        let mut same = DisjointSets::new(keys.len());
        for seam in &records.seams {
            let [a, b] = seam.map(|key| keys.partition_point(|&other| other < key as u64));
            same.join(a, b);
        }
        let (numbers, count) = same.into_labels();
        Self { keys, numbers, count }
    }

    fn of(&self, key: f64) -> usize {
        self.numbers[self.keys.partition_point(|&other| other < key as u64)] as usize
    }
}

pub struct LocalSystem {
    numbering: Numbering,
    exact_values: Vec<f64>,
    /// By node; [`NONE`] for a given one.
    rows: Vec<u32>,
    matrix: Matrix,
    /// What the given values and the records' loads put on each row.
    right_side: Vec<f64>,
}

impl LocalSystem {
    /// Every rank calls this, with its own parts.
    pub fn gather(own: Vec<Records>, comm: &dyn Communicator) -> Result<Self> {
        let records = Records::gather(own, comm)?;
        let numbering = Numbering::new(&records);
        let numbered = |&[row, column, value]: &[f64; 3]| (numbering.of(row), numbering.of(column), value);
        let entries: Vec<(usize, usize, f64)> = records.entries.par_iter().map(numbered).collect();
        let mut exact_values = vec![0.0; numbering.count];
        for &[key, value, _] in &records.nodes {
            exact_values[numbering.of(key)] = value;
        }
        let (rows, row_count) = free_rows(&records, &numbering, &entries);

        let mut right_side = vec![0.0; row_count];
        let mut places = Vec::new();
        for (place, &(node, other, value)) in entries.iter().enumerate() {
            match [rows[node], rows[other]].map(present) {
                [Some(row), Some(_)] => places.push((row, place as u32)),
                [Some(row), None] => right_side[row] -= value * exact_values[other],
                _ => {}
            }
        }
        let places_of_rows = Table::from_pairs(row_count, places.into_iter());
        let matrix = Matrix::from_rows(row_count, row_count, |row, out| {
            for (_, other, value) in widen(&places_of_rows[row]).map(|place| entries[place]) {
                out.add(rows[other], value);
            }
        });
        let mut system = Self { numbering, exact_values, rows, matrix, right_side };
        system.right_side = system.right_side_with(&records.loads);
        Ok(system)
    }

    /// The place of a key's value in a solution.
    pub fn node_of(&self, key: f64) -> usize {
        self.numbering.of(key)
    }

    pub fn solver(&self) -> Result<LocalSolver<'_>> {
        let is_small = self.matrix.rows() <= DIRECT_ROWS;
        let inverse =
            linalg::invert(&self.matrix, if is_small { Solver::Direct } else { Solver::Amg }, Hints::default());
        Ok(LocalSolver { system: self, inverse: Fallback::new(inverse, (!is_small).then_some(&self.matrix), &Silent)? })
    }

    fn right_side_with(&self, loads: &[[f64; 2]]) -> Vec<f64> {
        let mut right_side = self.right_side.clone();
        for &[key, load] in loads {
            if let Some(row) = present(self.rows[self.node_of(key)]) {
                right_side[row] += load;
            }
        }
        right_side
    }
}

pub struct LocalSolver<'a> {
    system: &'a LocalSystem,
    inverse: Fallback<'a>,
}

impl LocalSolver<'_> {
    /// The value at every node, under some more loads.
    pub fn solve(&mut self, loads: &[[f64; 2]]) -> Result<Vec<f64>> {
        let right_side = self.system.right_side_with(loads);
        let (by_row, _) =
            self.inverse.run(|inverse: &mut dyn Inverse| inverse.solve(&right_side, TOLERANCE, &Silent))?;
        let value_of = |(&row, &exact): (&u32, &f64)| present(row).map_or(exact, |row| by_row[row]);
        Ok(self.system.rows.iter().zip(&self.system.exact_values).map(value_of).collect())
    }
}

/// Each node's row, or [`NONE`] if it is given; and the number of rows. A connected piece without a given
/// node, as a small fracture may be, has its farthest one given.
fn free_rows(records: &Records, numbering: &Numbering, entries: &[(usize, usize, f64)]) -> (Vec<u32>, usize) {
    let mut is_free = vec![true; numbering.count];
    for &[key] in &records.given {
        is_free[numbering.of(key)] = false;
    }
    let mut distances = vec![0.0; numbering.count];
    for &[key, _, distance] in &records.nodes {
        distances[numbering.of(key)] = distance;
    }
    let mut connected = DisjointSets::new(numbering.count);
    for &(node, other, _) in entries {
        connected.join(node, other);
    }
    let (pieces, piece_count) = connected.into_labels();
    let mut is_held = vec![false; piece_count];
    let mut farthest_first: Vec<usize> = (0..numbering.count).collect();
    farthest_first.sort_by(|&a, &b| is_free[a].cmp(&is_free[b]).then(distances[b].total_cmp(&distances[a])));
    for node in farthest_first {
        if !std::mem::replace(&mut is_held[pieces[node] as usize], true) {
            is_free[node] = false;
        }
    }

    let mut rows = vec![NONE; numbering.count];
    let mut row_count = 0;
    for node in (0..numbering.count).filter(|&node| is_free[node]) {
        rows[node] = row_count as u32;
        row_count += 1;
    }
    (rows, row_count)
}
