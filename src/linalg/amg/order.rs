//! The order in which a block's rows are swept and stored.
//!
//! Rows are short, so a plain sweep would wait on the row before and mispredict each row's end.
//! Instead, each window of rows goes one colour at a time, with rows of one shape side by side.
//! Any order is correct: this one is fast.

use crate::linalg::matrix::Block;

/// Rows that are coloured together; their part of a vector stays in the fastest cache.
const WINDOW: usize = 2048;

/// The block's rows, counted from `first`, in the order of a forward sweep.
pub(super) fn sweep_order(block: &Block, first: usize) -> Vec<u16> {
    let turns = turns(block, first);
    let key = |(row, (columns, _)): (usize, (&[u32], _))| {
        let turn = |column: u32| turns[(column as usize).wrapping_sub(first).min(turns.len() - 1)];
        let earlier = columns.iter().filter(|&&column| turn(column) < turns[row]).count().min(0xffff) as u64;
        // Lengths rise and fall in turn, so that neighbours in the order never differ by much.
        let length = if earlier.is_multiple_of(2) { columns.len() as u16 } else { !(columns.len() as u16) };
        u64::from(turns[row]) << 48 | earlier << 32 | u64::from(length) << 16 | row as u64
    };
    let mut keys: Vec<u64> = block.rows().enumerate().map(key).collect();
    keys.chunks_mut(WINDOW).for_each(<[u64]>::sort_unstable);
    keys.into_iter().map(|key| key as u16).collect()
}

/// Each row's turn, by window and then by colour, and a last turn for all other blocks. Coupled rows
/// share a turn only when the 64 colours run out.
fn turns(block: &Block, first: usize) -> Vec<u16> {
    let mut turns = Vec::with_capacity(block.rows().len() + 1);
    // Each row's colour as a bit; the spare place stands for the rows of other windows.
    let mut colours = [0u64; WINDOW + 1];
    for (row, (columns, _)) in block.rows().enumerate() {
        let start = row - row % WINDOW;
        if row == start {
            colours.fill(0);
        }
        let colour_of = |&column: &u32| colours[(column as usize).wrapping_sub(first + start).min(WINDOW)];
        let free = columns.iter().map(colour_of).fold(0, |taken, colour| taken | colour).trailing_ones() as usize;
        let colour = if free < 64 { free } else { row % 64 };
        colours[row - start] = 1 << colour;
        turns.push((start + colour) as u16);
    }
    turns.push(u16::MAX);
    turns
}
