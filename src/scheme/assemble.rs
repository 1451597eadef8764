//! Assembles local terms into a sparse system.
//!
//! Each block of rows gathers the terms that touch it, so threads share nothing and sums have a
//! fixed order. Terms on the border of a block are computed once for each block.

use std::ops::Range;

use super::{Couplings, Form, Scratch, Term};
use crate::linalg::{Matrix, RowWriter, prefetch};
use crate::table::{NONE, Table, chunks, present, widen};
use rayon::prelude::*;

/// A bilinear form as a sum of local terms.
pub trait Terms: Sync {
    fn count(&self) -> usize;

    /// At least the pairs that [`Self::couplings`] has.
    fn pairs<'a>(&self, term: usize, scratch: &'a mut Scratch) -> &'a [[u32; 2]];

    fn couplings<'a>(&self, term: usize, scratch: &'a mut Scratch) -> &'a Couplings;
}

/// The form with its cell unknowns eliminated.
impl Terms for Form {
    fn count(&self) -> usize {
        self.terms.len()
    }

    fn pairs<'a>(&self, term: usize, scratch: &'a mut Scratch) -> &'a [[u32; 2]] {
        self.pairs(self.terms[term], scratch)
    }

    fn couplings<'a>(&self, term: usize, scratch: &'a mut Scratch) -> &'a Couplings {
        let couplings = self.couplings(self.terms[term], scratch);
        if let Term::Cell(_) = self.terms[term] {
            couplings.condense();
        }
        couplings
    }
}

/// How unknowns are made of the system's rows: an unknown is its given value, or else its row's
/// value, plus its base's if it has one.
///
/// Taking a stiffly coupled unknown as a difference from its partner keeps the stiff entries from
/// swamping the others, and the small difference keeps all its digits.
pub struct Rows {
    /// [`NONE`] for given, eliminated and unused unknowns.
    pub of_unknowns: Vec<u32>,
    /// [`NONE`] for most.
    pub bases: Vec<u32>,
    pub count: usize,
}

impl Rows {
    /// Numbers the unknowns that pass `is_free` in the order that the terms touch them, which keeps
    /// coupled rows close together.
    pub fn new(terms: &dyn Terms, bases: Vec<u32>, is_free: impl Fn(usize) -> bool + Sync) -> Self {
        let mut rows = Self { of_unknowns: vec![NONE; bases.len()], bases, count: 0 };
        let touched = |range: Range<usize>| {
            // A small cache of recent unknowns leaves few repeats for the serial pass.
            let (mut scratch, mut unknowns, mut recent) = (Scratch::default(), Vec::new(), [NONE; 2048]);
            for term in range {
                for &unknown in terms.pairs(term, &mut scratch).as_flattened() {
                    if std::mem::replace(&mut recent[unknown as usize % 2048], unknown) != unknown {
                        unknowns.extend(rows.chain(unknown).filter(|&link| is_free(link)).map(|link| link as u32));
                    }
                }
            }
            unknowns
        };
        for unknowns in chunks(terms.count()).map(touched).collect::<Vec<_>>() {
            for unknown in widen(&unknowns) {
                if rows.of_unknowns[unknown] == NONE {
                    rows.of_unknowns[unknown] = rows.count as u32;
                    rows.count += 1;
                }
            }
        }
        rows
    }

    /// An unknown and its bases in turn; nothing for [`NONE`].
    #[inline]
    pub fn chain(&self, unknown: u32) -> impl Iterator<Item = usize> + Clone + '_ {
        std::iter::successors(present(unknown), |&link| present(self.bases[link]))
    }

    /// Visits, with signs, the links of both chains that do not cancel in a pair's difference.
    #[inline]
    pub fn expand(&self, [from, to]: [u32; 2], mut visit: impl FnMut(usize, f64)) {
        if to == NONE {
            return self.chain(from).for_each(|link| visit(link, 1.0));
        }
        for (own, other, sign) in [(from, to, 1.0), (to, from, -1.0)] {
            let unshared = self.chain(own).take_while(|link| !self.chain(other).any(|other| other == *link));
            unshared.for_each(|link| visit(link, sign));
        }
    }

    /// Whether each row is a difference.
    pub fn differences(&self) -> Vec<bool> {
        let mut differences = vec![false; self.count];
        for (&row, &base) in self.of_unknowns.iter().zip(&self.bases).filter(|(row, _)| **row != NONE) {
            differences[row as usize] = base != NONE;
        }
        differences
    }

    /// Adds each unknown's load to the rows that it is made of.
    pub fn add_loads(&self, loads: &[f64], side: &mut [f64]) {
        for (unknown, &load) in loads.iter().enumerate().filter(|(_, load)| **load != 0.0) {
            let own_rows = self.chain(unknown as u32).filter_map(|link| present(self.of_unknowns[link]));
            own_rows.for_each(|row| side[row] += load);
        }
    }

    /// Each unknown's own contribution: its row's value, or its given one.
    pub fn scatter(&self, solution: &[f64], given: &mut [f64]) {
        given.par_iter_mut().zip(&self.of_unknowns).for_each(|(value, &row)| {
            present(row).inspect(|&row| *value = solution[row]);
        });
    }
}

/// One right-hand side, by unknown.
#[derive(Clone)]
pub struct Drive {
    /// Zero where no value is given.
    pub given: Vec<f64>,
    pub loads: Vec<f64>,
}

/// The terms that touch one block of rows, each as a dense matrix on a list of rows.
#[derive(Default)]
struct Gathered {
    scratch: Scratch,
    /// One term's rows, as (pair, sign); and its given values, as (pair, sign, unknown).
    entries: Vec<(usize, f64)>,
    given: Vec<(usize, f64, usize)>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// For each matrix row kept: its row in the block, where its columns and values start, and
    /// its length.
    lines: Vec<[u32; 4]>,
}

/// The matrix, and a right-hand side for each drive.
pub fn assemble(terms: &dyn Terms, rows: &Rows, drives: &[&Drive]) -> (Matrix, Vec<Vec<f64>>) {
    let height = Matrix::block_height(rows.count);
    let terms_of_blocks = terms_of_blocks(terms, rows, height);
    let block = |range: Range<usize>, writer: &mut RowWriter, gathered: &mut Gathered| {
        let mut sides = vec![vec![0.0; range.len()]; drives.len()];
        for term in widen(&terms_of_blocks[range.start / height]) {
            gathered.add(terms, term, rows, &range, drives, &mut sides);
        }
        gathered.write(range.len(), writer);
        sides
    };
    let (matrix, parts) = Matrix::from_blocks([rows.count; 2], Gathered::default, block);
    let side = |(number, drive): (usize, &&Drive)| {
        let mut side: Vec<f64> = parts.iter().map(|sides| &sides[number][..]).collect::<Vec<_>>().concat();
        rows.add_loads(&drive.loads, &mut side);
        side
    };
    (matrix, drives.iter().enumerate().map(side).collect())
}

fn terms_of_blocks(terms: &dyn Terms, rows: &Rows, height: usize) -> Table {
    let shift = height.ilog2();
    let pairs = |range: Range<usize>| {
        let (mut scratch, mut pairs) = (Scratch::default(), Vec::new());
        for term in range {
            let start = pairs.len();
            for &unknown in terms.pairs(term, &mut scratch).as_flattened() {
                for row in rows.chain(unknown).filter_map(|link| present(rows.of_unknowns[link])) {
                    let pair = ((row >> shift) as u32, term as u32);
                    if !pairs[start..].contains(&pair) {
                        pairs.push(pair);
                    }
                }
            }
        }
        pairs
    };
    let batches: Vec<_> = chunks(terms.count()).map(pairs).collect();
    Table::from_pairs(
        rows.count.div_ceil(height),
        batches.iter().flatten().map(|&(block, term)| (block as usize, term)),
    )
}

impl Gathered {
    fn add(
        &mut self,
        terms: &dyn Terms,
        term: usize,
        rows: &Rows,
        range: &Range<usize>,
        drives: &[&Drive],
        sides: &mut [Vec<f64>],
    ) {
        let couplings = terms.couplings(term, &mut self.scratch);
        let (start, size) = (self.columns.len(), couplings.pairs.len());
        self.entries.clear();
        self.given.clear();
        for (number, &pair) in couplings.pairs.iter().enumerate() {
            rows.expand(pair, |link, sign| match rows.of_unknowns[link] {
                NONE => self.given.push((number, sign, link)),
                row => {
                    self.entries.push((number, sign));
                    self.columns.push(row);
                }
            });
        }
        for (row, &(number, sign)) in
            widen(&self.columns[start..]).zip(&self.entries).filter(|(row, _)| range.contains(row))
        {
            let (local, line) = (row - range.start, &couplings.matrix[number * size..][..size]);
            self.lines.push([local, start, self.values.len(), self.entries.len()].map(|index| index as u32));
            self.values.extend(self.entries.iter().map(|&(other, other_sign)| sign * other_sign * line[other]));
            for (side, drive) in sides.iter_mut().zip(drives) {
                let offsets: f64 = couplings.offsets.iter().zip(line).map(|(offset, entry)| offset * entry).sum();
                let given: f64 =
                    self.given.iter().map(|&(other, sign, link)| sign * line[other] * drive.given[link]).sum();
                let load =
                    couplings.eliminated.map_or(0.0, |cell| couplings.shares[number] * drive.loads[cell as usize]);
                side[local] += sign * (offsets - given + load);
            }
        }
    }

    fn write(&mut self, height: usize, writer: &mut RowWriter) {
        let lines_of_rows = Table::from_pairs(height, self.lines.iter().map(|line| line[0] as usize).zip(0..));
        // A row's lines lie far apart, so each is fetched well before its turn, and then its numbers.
        let mut ahead = widen(lines_of_rows.items()).skip(32).zip(widen(lines_of_rows.items()).skip(16));
        for lines in lines_of_rows.rows() {
            for [_, columns, values, length] in widen(lines).map(|line| self.lines[line].map(|index| index as usize)) {
                if let Some((far, near)) = ahead.next() {
                    prefetch(&self.lines[far], 0);
                    prefetch(&self.columns[self.lines[near][1] as usize], 0);
                    prefetch(&self.values[self.lines[near][2] as usize], 0);
                }
                writer.add_row(1.0, (&self.columns[columns..][..length], &self.values[values..][..length]));
            }
            writer.end_row();
        }
        self.columns.clear();
        self.values.clear();
        self.lines.clear();
    }
}
