//! The order in which a block's rows are swept and stored.
//!
//! Rows are short, so a plain sweep would wait on the row before and mispredict each row's end.
//! Instead, each window of rows goes one colour at a time, with rows of one shape side by side.
//! Any order is correct: this one is fast.

use crate::linalg::matrix::RowBlock;

/// Rows that are coloured together; their part of a vector stays in the fastest cache.
const WINDOW: usize = 2048;

/// The block's rows, counted from `first`, in the order of a forward sweep.
pub(super) fn sweep_order(block: &RowBlock, first: usize) -> Vec<u16> {
    let turns = turns(block, first);
    let turn_of = |column: u32| turns[(column as usize).wrapping_sub(first).min(turns.len() - 1)];
    let mut keys = Vec::with_capacity(block.rows().len());
    for (row, (columns, _)) in block.rows().enumerate() {
        let earlier = columns.iter().filter(|&&column| turn_of(column) < turns[row]).count().min(0xffff) as u64;
        // Lengths rise and fall in turn, so that neighbours in the order never differ by much.
        let length = if earlier.is_multiple_of(2) { columns.len() as u16 } else { !(columns.len() as u16) };
        // Sixteen bits each: by turn, then by the number of entries in earlier turns, then by length.
        keys.push(u64::from(turns[row]) << 48 | earlier << 32 | u64::from(length) << 16 | row as u64);
    }
    for window in keys.chunks_mut(WINDOW) {
        window.sort_unstable();
    }
    keys.into_iter().map(|key| key as u16).collect()
}

/// Each row's turn, by window and then by colour, and a last turn for all other blocks. Coupled rows
/// share a turn only when the 64 colours run out.
fn turns(block: &RowBlock, first: usize) -> Vec<u16> {
    let mut turns = Vec::with_capacity(block.rows().len() + 1);
    // Each row's colour as a bit; the spare place stands for the rows of other windows.
    let mut colours = [0u64; WINDOW + 1];
    for (row, (columns, _)) in block.rows().enumerate() {
        let window_start = row - row % WINDOW;
        if row == window_start {
            colours.fill(0);
        }
        let mut taken = 0;
        for &column in columns {
            taken |= colours[(column as usize).wrapping_sub(first + window_start).min(WINDOW)];
        }
        let first_free = taken.trailing_ones() as usize;
        let colour = if first_free < 64 { first_free } else { row % 64 };
        colours[row - window_start] = 1 << colour;
        turns.push((window_start + colour) as u16);
    }
    turns.push(u16::MAX);
    turns
}
