//! Copies blocks of a matrix into slices.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::order::sweep_order;
use super::sliced::{Halves, LANES, Lanes, Sliced, Step};
use super::slots::SLOTS;
use crate::linalg::Matrix;
use crate::linalg::machine::{only_if, vectorized};
use crate::linalg::matrix::{Block, Row, fetch};
use crate::table::widen;

/// A column's tag is its slot with these flags: it has a slot; smooth errors are constant on it; it
/// found the halo full.
const HAS_SLOT: u32 = 1 << 16;
const IS_CONSTANT: u32 = 1 << 17;
const SPILLS: u32 = 1 << 18;

/// This leaves a slot for each of a block's rows, and one for the spill of each.
const HALO: usize = SLOTS - 2 * Matrix::TALLEST;

/// How far a diagonal is kept above the least with which the sweep converges.
const MARGIN: f64 = 1.2;

/// Slices one block after another, with the same buffer.
pub struct Slicer<'a> {
    matrix: &'a Matrix,
    differences: &'a [bool],
    is_exact: bool,
    /// By column; zero for those that the open block does not have.
    tags: Vec<u32>,
}

impl<'a> Slicer<'a> {
    /// `differences` is as in [`crate::linalg::Hints`]. Unless `is_exact`, blocks serve the smoother alone.
    pub fn new(matrix: &'a Matrix, differences: &'a [bool], is_exact: bool) -> Self {
        Self { matrix, differences, is_exact, tags: vec![0; matrix.rows()] }
    }

    /// Slices a block, and sets the place of each of its rows. Columns in other blocks keep their numbers.
    pub fn slice(&mut self, index: usize, places: &mut [u32]) -> Sliced {
        let (block, first) = (&self.matrix.blocks[index], index * self.matrix.height());
        let order = sweep_order(block, first);
        for (slot, row) in order.iter().map(|&row| usize::from(row)).enumerate() {
            places[row] = (first + slot) as u32;
            self.give_slot(first + row, slot);
        }
        let mut outside = Vec::new();
        for &column in block.columns() {
            if self.tags[column as usize] == 0 {
                self.tags[column as usize] = SPILLS;
                outside.push(column);
            }
        }
        let mut sliced = Sliced::with_capacity(order.len(), block.entries(), self.is_exact);
        sliced.halo = outside[..outside.len().min(HALO)].to_vec();
        (order.len().next_multiple_of(LANES)..)
            .zip(widen(&sliced.halo))
            .for_each(|(slot, column)| self.give_slot(column, slot));
        vectorized(
            #[inline(always)]
            || self.fill(block, &order, &mut sliced),
        );
        widen(&outside).chain(first..first + order.len()).for_each(|column| self.tags[column] = 0);
        sliced
    }

    fn give_slot(&mut self, column: usize, slot: usize) {
        self.tags[column] = slot as u32 | HAS_SLOT | if self.differences[column] { 0 } else { IS_CONSTANT };
    }

    #[inline(always)]
    fn fill(&self, block: &Block, order: &[u16], sliced: &mut Sliced) {
        let mut draft = Draft::new(block);
        for (slice, rows) in order.chunks(LANES).enumerate() {
            order.iter().skip((slice + 2) * LANES).take(LANES).for_each(|&row| _ = fetch(block.row(row.into()), 0));
            draft.start = slice * LANES;
            for (lane, &row) in rows.iter().enumerate() {
                let (columns, values) = block.row(row.into());
                if sliced.halo.len() < HALO {
                    draft.set_row(lane, widen(columns).zip(values).map(|(column, &value)| (self.tags[column], value)));
                } else {
                    self.set_spilling_row(&mut draft, lane, (columns, values), &mut sliced.spills);
                }
            }
            draft.damp(rows.len());
            draft.move_into(sliced, rows.len(), self.is_exact);
        }
    }

    #[cold]
    fn set_spilling_row(
        &self,
        draft: &mut Draft,
        lane: usize,
        (columns, values): Row,
        spills: &mut Vec<Vec<(u32, f64)>>,
    ) {
        let entries = columns.iter().copied().zip(values.iter().copied());
        let (spill, kept): (Vec<_>, Vec<_>) = entries.partition(|entry| self.tags[entry.0 as usize] == SPILLS);
        draft.set_row(lane, kept.into_iter().map(|(column, value)| (self.tags[column as usize], value)));
        if !spill.is_empty() {
            draft.pulls[lane] = spill.iter().map(|entry| entry.1.abs()).sum();
            draft.add_later(lane, (draft.own_slots + HALO + spills.len()) as u32, 1.0);
            spills.push(spill);
        }
    }
}

/// One entry of each row of a slice, in full.
#[derive(Clone, Copy, Default)]
struct Entries {
    tags: [u32; LANES],
    values: Lanes,
}

/// The slice that is being made.
struct Draft {
    /// The slot of its first row, and the first slot past the block's rows.
    start: usize,
    own_slots: usize,
    /// The diagonal; from 1, the earlier steps; from `first_later`, the later ones. Zero between slices.
    steps: Vec<Entries>,
    first_later: usize,
    /// Where each row's earlier and later steps end.
    ends: [[usize; LANES]; 2],
    /// The sum of the sizes of each row's couplings to rows that are relaxed at the same time.
    pulls: Lanes,
}

impl Draft {
    fn new(block: &Block) -> Self {
        let rows = block.rows().len();
        // A row may gain an entry for its damping.
        let room = (0..rows).map(|row| block.row(row).0.len()).max().unwrap_or(0) + 1;
        let (own_slots, steps) = (rows.next_multiple_of(LANES), vec![Entries::default(); 1 + 2 * room]);
        Self { start: 0, own_slots, steps, first_later: 1 + room, ends: [[0; LANES]; 2], pulls: [0.0; LANES] }
    }

    /// Free of branches: the kind of an entry is too irregular to predict.
    #[inline(always)]
    fn set_row(&mut self, lane: usize, entries: impl Iterator<Item = (u32, f64)>) {
        // The remainder spares a bounds check on each entry.
        let (steps, start, lane) = (&mut self.steps[..], self.start, lane % LANES);
        let (mut earlier, mut later) = (1, self.first_later);
        for (tag, value) in entries {
            let slot = usize::from(tag as u16);
            let (is_earlier, is_diagonal) = (slot < start, slot == start + lane);
            let step =
                &mut steps[select_unpredictable(is_diagonal, 0, select_unpredictable(is_earlier, earlier, later))];
            (step.tags[lane], step.values[lane]) = (tag, value);
            earlier += usize::from(is_earlier);
            later += usize::from(slot >= start) - usize::from(is_diagonal);
        }
        (self.ends[0][lane], self.ends[1][lane]) = (earlier, later);
    }

    fn add_later(&mut self, lane: usize, tag: u32, value: f64) {
        let step = &mut self.steps[self.ends[1][lane]];
        (step.tags[lane], step.values[lane]) = (tag, value);
        self.ends[1][lane] += 1;
    }

    #[inline(always)]
    fn spans(&self) -> [Range<usize>; 2] {
        let end = |side: usize| self.ends[side].iter().fold(0, |end, &other| other.max(end));
        [1..end(0), self.first_later..end(1)]
    }

    /// Rows of other blocks and of this slice are relaxed at the same time as these. That converges if
    /// twice a row's diagonal exceeds its true one plus their pull. So a diagonal may have to be
    /// raised, with an entry that takes the rise back.
    #[inline(always)]
    fn damp(&mut self, rows: usize) {
        let (mut pulls, [_, later]) = (std::mem::take(&mut self.pulls), self.spans());
        for Entries { tags, values } in &self.steps[later] {
            for lane in 0..LANES {
                let slot = tags[lane] & 0xffff;
                let is_near = (slot < self.own_slots as u32) & (slot >= (self.start + LANES) as u32);
                pulls[lane] += only_if(!is_near & (tags[lane] & HAS_SLOT != 0), values[lane].abs());
            }
        }
        for (lane, pull) in pulls.iter().enumerate().take(rows) {
            let diagonal = self.steps[0].values[lane];
            let rise = upper_half(MARGIN * (diagonal + pull) / 2.0 - diagonal);
            if rise > 0.0 {
                self.steps[0].values[lane] += rise;
                self.add_later(lane, self.steps[0].tags[lane], -rise);
            }
        }
    }

    #[inline(always)]
    fn move_into(&mut self, sliced: &mut Sliced, rows: usize, is_exact: bool) {
        let (spans, mut lost) = (self.spans(), [0.0; LANES]);
        sliced.lengths.push([spans[0].len() as u16, spans[1].len() as u16]);
        for (steps, span) in [&mut sliced.earlier, &mut sliced.later].into_iter().zip(spans) {
            for step in &mut self.steps[span] {
                let Entries { tags, values } = std::mem::take(step);
                for lane in 0..LANES {
                    lost[lane] += only_if(tags[lane] & IS_CONSTANT != 0, values[lane] - upper_half(values[lane]));
                }
                let words = values.map(f64::to_bits);
                steps.push(Step { slots: tags.map(|tag| tag as u16), upper: Halves::upper(words) });
                if is_exact {
                    sliced.lower.push(Halves::upper(words.map(|word| word << 32)));
                }
            }
        }
        let Entries { tags, values: diagonal } = std::mem::take(&mut self.steps[0]);
        let raised = |lane: usize| diagonal[lane] + only_if(tags[lane] & IS_CONSTANT != 0, lost[lane]);
        sliced.inverse_diagonal.push(from_fn(|lane| only_if(lane < rows, 1.0 / raised(lane))));
        sliced.diagonal.extend(is_exact.then_some(diagonal));
        self.ends = [[0; LANES]; 2];
    }
}

#[inline(always)]
fn upper_half(value: f64) -> f64 {
    f64::from_bits(value.to_bits() >> 32 << 32)
}
