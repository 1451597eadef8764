//! Copies blocks of a matrix into slices.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::local_vector::LOCAL_LENGTH;
use super::order::sweep_order;
use super::sliced::{Halves, LANES, Lanes, SliceLengths, Sliced, Step};
use crate::linalg::Matrix;
use crate::linalg::machine::{only_if, upper_half, vectorized};
use crate::linalg::matrix::{RowBlock, SparseRow, fetch};
use crate::table::widen;

// A column's *tag* is its local index in the lower 16 bits, with these flags.
/// It has a local index.
const IS_LOCAL: u32 = 1 << 16;
/// Smooth errors are constant on it: it is no difference.
const IS_CONSTANT: u32 = 1 << 17;
/// It found the halo full.
const SPILLS: u32 = 1 << 18;

/// The longest halo. This leaves a local index for each of a block's rows, and one for the spill of each.
const HALO: usize = LOCAL_LENGTH - 2 * Matrix::TALLEST;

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
        let block = &self.matrix.blocks[index];
        let first = index * self.matrix.height();
        let order = sweep_order(block, first);
        for (local_index, row) in order.iter().map(|&row| usize::from(row)).enumerate() {
            places[row] = (first + local_index) as u32;
            self.set_local_index(first + row, local_index);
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
        let first_of_halo = order.len().next_multiple_of(LANES);
        for (local_index, column) in (first_of_halo..).zip(widen(&sliced.halo)) {
            self.set_local_index(column, local_index);
        }
        vectorized(
            #[inline(always)]
            || self.fill(block, &order, &mut sliced),
        );
        self.tags[first..][..order.len()].fill(0);
        for column in widen(&outside) {
            self.tags[column] = 0;
        }
        sliced
    }

    fn set_local_index(&mut self, column: usize, local_index: usize) {
        self.tags[column] = local_index as u32 | IS_LOCAL | if self.differences[column] { 0 } else { IS_CONSTANT };
    }

    #[inline(always)]
    fn fill(&self, block: &RowBlock, order: &[u16], sliced: &mut Sliced) {
        let mut draft = Draft::new(block);
        for (slice, rows) in order.chunks(LANES).enumerate() {
            for &upcoming in order.iter().skip((slice + 2) * LANES).take(LANES) {
                fetch(block.row(upcoming.into()), 0);
            }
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
        (columns, values): SparseRow,
        spills: &mut Vec<Vec<(u32, f64)>>,
    ) {
        let entries = columns.iter().copied().zip(values.iter().copied());
        let (spill, kept): (Vec<_>, Vec<_>) = entries.partition(|&(column, _)| self.tags[column as usize] == SPILLS);
        draft.set_row(lane, kept.into_iter().map(|(column, value)| (self.tags[column as usize], value)));
        if !spill.is_empty() {
            draft.pulls[lane] = spill.iter().map(|(_, value)| value.abs()).sum();
            draft.add_later(lane, (draft.own_length + HALO + spills.len()) as u32, 1.0);
            spills.push(spill);
        }
    }
}

/// One entry of each row of a slice, in full.
#[derive(Clone, Copy, Default)]
struct DraftStep {
    tags: [u32; LANES],
    values: Lanes,
}

/// The slice that is being made.
struct Draft {
    /// The local index of its first row, and the first one past the block's rows.
    start: usize,
    own_length: usize,
    /// The diagonal; from 1, the earlier steps; from `first_later`, the later ones. Zero between slices.
    steps: Vec<DraftStep>,
    first_later: usize,
    /// Where each row's earlier and later steps end.
    earlier_ends: [usize; LANES],
    later_ends: [usize; LANES],
    /// The sum of the sizes of each row's couplings to rows that are relaxed at the same time.
    pulls: Lanes,
}

impl Draft {
    fn new(block: &RowBlock) -> Self {
        let rows = block.rows().len();
        // A row may gain an entry for its damping.
        let room = (0..rows).map(|row| block.row(row).0.len()).max().unwrap_or(0) + 1;
        Self {
            start: 0,
            own_length: rows.next_multiple_of(LANES),
            steps: vec![DraftStep::default(); 1 + 2 * room],
            first_later: 1 + room,
            earlier_ends: [0; LANES],
            later_ends: [0; LANES],
            pulls: [0.0; LANES],
        }
    }

    /// Free of branches: the kind of an entry is too irregular to predict.
    #[inline(always)]
    fn set_row(&mut self, lane: usize, entries: impl Iterator<Item = (u32, f64)>) {
        // The remainder spares a bounds check on each entry.
        let lane = lane % LANES;
        let steps = &mut self.steps[..];
        let start = self.start;
        let mut next_earlier = 1;
        let mut next_later = self.first_later;
        for (tag, value) in entries {
            let local_index = usize::from(tag as u16);
            let is_earlier = local_index < start;
            let is_diagonal = local_index == start + lane;
            let off_diagonal = select_unpredictable(is_earlier, next_earlier, next_later);
            let step = &mut steps[select_unpredictable(is_diagonal, 0, off_diagonal)];
            step.tags[lane] = tag;
            step.values[lane] = value;
            next_earlier += usize::from(is_earlier);
            next_later += usize::from(local_index >= start) - usize::from(is_diagonal);
        }
        self.earlier_ends[lane] = next_earlier;
        self.later_ends[lane] = next_later;
    }

    fn add_later(&mut self, lane: usize, tag: u32, value: f64) {
        let step = &mut self.steps[self.later_ends[lane]];
        step.tags[lane] = tag;
        step.values[lane] = value;
        self.later_ends[lane] += 1;
    }

    #[inline(always)]
    fn earlier_steps(&self) -> Range<usize> {
        1..self.earlier_ends.into_iter().fold(0, usize::max)
    }

    #[inline(always)]
    fn later_steps(&self) -> Range<usize> {
        self.first_later..self.later_ends.into_iter().fold(0, usize::max)
    }

    /// Rows of other blocks and of this slice are relaxed at the same time as these. That converges if
    /// twice a row's diagonal exceeds its true one plus their pull. So a diagonal may have to be
    /// raised, with an entry that takes the rise back.
    #[inline(always)]
    fn damp(&mut self, rows: usize) {
        let mut pulls = std::mem::take(&mut self.pulls);
        for DraftStep { tags, values } in &self.steps[self.later_steps()] {
            for lane in 0..LANES {
                let local_index = tags[lane] & 0xffff;
                let is_in_later_slice =
                    (local_index < self.own_length as u32) & (local_index >= (self.start + LANES) as u32);
                pulls[lane] += only_if(!is_in_later_slice & (tags[lane] & IS_LOCAL != 0), values[lane].abs());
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
        let spans = [self.earlier_steps(), self.later_steps()];
        sliced.lengths.push(SliceLengths { earlier: spans[0].len() as u16, later: spans[1].len() as u16 });
        // What each row's sum loses with the lower halves. The smoother's diagonal takes it up.
        let mut lost = [0.0; LANES];
        for (steps, span) in [&mut sliced.earlier, &mut sliced.later].into_iter().zip(spans) {
            for step in &mut self.steps[span] {
                let DraftStep { tags, values } = std::mem::take(step);
                for lane in 0..LANES {
                    lost[lane] += only_if(tags[lane] & IS_CONSTANT != 0, values[lane] - upper_half(values[lane]));
                }
                let words = values.map(f64::to_bits);
                steps.push(Step { columns: tags.map(|tag| tag as u16), upper: Halves::upper(words) });
                if is_exact {
                    sliced.lower.push(Halves::upper(words.map(|word| word << 32)));
                }
            }
        }
        let DraftStep { tags, values: diagonal } = std::mem::take(&mut self.steps[0]);
        let raised = |lane: usize| diagonal[lane] + only_if(tags[lane] & IS_CONSTANT != 0, lost[lane]);
        sliced.inverse_diagonal.push(from_fn(|lane| only_if(lane < rows, 1.0 / raised(lane))));
        sliced.diagonal.extend(is_exact.then_some(diagonal));
        self.earlier_ends = [0; LANES];
        self.later_ends = [0; LANES];
    }
}
