//! A block of rows stored eight abreast, in the order of their sweep, and the kernels on it.
//!
//! Each value is split into its upper and lower 32 bits. The smoother reads only the upper ones: six
//! digits, over the whole range of a double. Its diagonal takes up what the row loses, so constants
//! keep their tiny energy however large the contrast. The exact product reads both halves.

use std::array::from_fn;
use std::ops::Range;

use super::slots::Slots;
use crate::linalg::Matrix;
use crate::linalg::machine::{AHEAD, gather, prefetch};

pub const LANES: usize = 8;

/// One number for each row of a slice.
pub type Lanes = [f64; LANES];

/// The bytes from a row of a large vector to the same row of the next block, which is most often the
/// next one that this thread loads.
const NEXT_BLOCK: isize = 8 * Matrix::TALLEST as isize;

/// 32 bits for each lane, packed so that a shift or a mask makes doubles of them.
#[derive(Clone, Copy)]
pub struct Halves([u64; LANES / 2]);

impl Halves {
    /// The upper halves of these words.
    #[inline(always)]
    pub fn upper(words: [u64; LANES]) -> Self {
        Self(from_fn(|k| words[k] >> 32 | words[k + LANES / 2] >> 32 << 32))
    }

    /// Words with these upper halves.
    #[inline(always)]
    fn words(&self) -> [u64; LANES] {
        from_fn(|lane| if lane < LANES / 2 { self.0[lane] << 32 } else { self.0[lane - LANES / 2] >> 32 << 32 })
    }
}

/// One entry of each row of a slice. Rows that have ended are padded with zeros.
#[derive(Clone, Copy)]
pub struct Step {
    pub slots: [u16; LANES],
    pub upper: Halves,
}

impl Step {
    #[inline(always)]
    fn add(&self, sums: &mut Lanes, slots: &Slots, ahead: isize) {
        prefetch(self, ahead);
        self.add_words(self.upper.words(), sums, slots);
    }

    #[inline(always)]
    fn add_exact(&self, lower: &Halves, sums: &mut Lanes, slots: &Slots) {
        prefetch(self, AHEAD);
        prefetch(lower, AHEAD);
        let (upper, lower) = (self.upper.words(), lower.words());
        self.add_words(from_fn(|lane| upper[lane] | lower[lane] >> 32), sums, slots);
    }

    #[inline(always)]
    fn add_words(&self, words: [u64; LANES], sums: &mut Lanes, slots: &Slots) {
        for lane in 0..LANES {
            sums[lane] += f64::from_bits(words[lane]) * slots[usize::from(self.slots[lane])];
        }
    }
}

/// A block reads `x` through [`Slots`]: its own rows come first, then `halo`, then `spills`.
pub struct Sliced {
    /// The entries whose columns are in an earlier slice, and all others but the diagonal.
    pub earlier: Vec<Step>,
    pub later: Vec<Step>,
    /// How many steps of those two each slice has.
    pub lengths: Vec<[u16; 2]>,
    pub inverse_diagonal: Vec<Lanes>,
    /// For the exact product: each slice's diagonal, and the lower halves of its earlier and later steps.
    pub diagonal: Vec<Lanes>,
    pub lower: Vec<Halves>,
    /// The columns in other blocks.
    pub halo: Vec<u32>,
    /// Once the halo is full, a row's further entries are summed into one slot.
    pub spills: Vec<Vec<(u32, f64)>>,
}

impl Sliced {
    /// With room for the usual share of padding.
    pub fn with_capacity(rows: usize, entries: usize, is_exact: bool) -> Self {
        let (slices, steps, exact) =
            (rows.div_ceil(LANES), entries.saturating_sub(rows) / LANES * 5 / 8, usize::from(is_exact));
        Self {
            earlier: Vec::with_capacity(steps),
            later: Vec::with_capacity(steps),
            lengths: Vec::with_capacity(slices),
            inverse_diagonal: Vec::with_capacity(slices),
            diagonal: Vec::with_capacity(exact * slices),
            lower: Vec::with_capacity(exact * 2 * steps),
            halo: Vec::new(),
            spills: Vec::new(),
        }
    }

    /// Fills the slots from a vector, in which the block has these rows.
    pub fn load(&self, x: &[f64], own: Range<usize>, slots: &mut Slots) {
        let (own_slots, others) = slots.split_at_mut(own.len());
        own_slots.copy_from_slice(&x[own]);
        let (halo, spills) = others.split_at_mut(self.halo.len());
        gather(x, &self.halo, halo);
        for (slot, entries) in spills.iter_mut().zip(&self.spills) {
            *slot = entries.iter().map(|&(column, value)| value * x[column as usize]).sum();
        }
    }

    /// Unless `is_loaded`, starts from zero.
    #[inline(always)]
    pub fn forward(&self, rhs: &[Lanes], is_loaded: bool, slots: &mut Slots, new: &mut [Lanes]) {
        let (mut earlier, mut later) = (&self.earlier[..], &self.later[..]);
        for (slice, lengths) in self.lengths.iter().enumerate() {
            let mut sums = [0.0; LANES];
            for step in front(&mut earlier, lengths[0]) {
                step.add(&mut sums, slots, AHEAD);
            }
            for step in front(&mut later, if is_loaded { lengths[1] } else { 0 }) {
                step.add(&mut sums, slots, AHEAD);
            }
            self.relax(slice, sums, rhs, slots, new, AHEAD / 2);
        }
    }

    #[inline(always)]
    pub fn backward(&self, rhs: &[Lanes], loaded: &[Lanes], slots: &mut Slots, new: &mut [Lanes]) {
        let (mut earlier, mut later) = (&self.earlier[..], &self.later[..]);
        for (slice, lengths) in self.lengths.iter().enumerate().rev() {
            let mut sums = [0.0; LANES];
            for step in back(&mut earlier, lengths[0]).iter().rev() {
                step.add(&mut sums, slots, -AHEAD);
            }
            for step in back(&mut later, lengths[1]).iter().rev() {
                step.add(&mut sums, slots, -AHEAD);
            }
            prefetch(loaded, NEXT_BLOCK + 64 * (loaded.len() - slice) as isize);
            self.relax(slice, sums, rhs, slots, new, -AHEAD / 2);
        }
    }

    /// Solves for a slice's rows, given the sums of their other terms.
    #[inline(always)]
    fn relax(&self, slice: usize, sums: Lanes, rhs: &[Lanes], slots: &mut Slots, new: &mut [Lanes], ahead: isize) {
        let (inverse, rhs, new) = (&self.inverse_diagonal[slice], &rhs[slice], &mut new[slice]);
        for item in [inverse, rhs, new] {
            prefetch(item, ahead);
        }
        let values = from_fn(|lane| (rhs[lane] - sums[lane]) * inverse[lane]);
        (*new, slots.as_chunks_mut().0[slice]) = (values, values);
    }

    #[inline(always)]
    pub fn residual(&self, loaded: &[Lanes], slots: &Slots, residual: &mut [Lanes]) {
        let mut later = &self.later[..];
        for ((lengths, loaded), residual) in self.lengths.iter().zip(loaded).zip(residual) {
            let mut sums = [0.0; LANES];
            for step in front(&mut later, lengths[1]) {
                step.add(&mut sums, slots, AHEAD);
            }
            prefetch(loaded, NEXT_BLOCK);
            prefetch(residual, AHEAD / 2);
            *residual = sums.map(|sum| -sum);
        }
    }

    /// Sets `y` to the exact product, and returns its dot product with the own slots.
    #[inline(always)]
    pub fn energy(&self, loaded: &[Lanes], slots: &Slots, y: &mut [Lanes]) -> f64 {
        let (mut earlier, mut later, mut lower) = (&self.earlier[..], &self.later[..], &self.lower[..]);
        let mut energies = [0.0; LANES];
        for (slice, (lengths, y)) in self.lengths.iter().zip(y).enumerate() {
            let (diagonal, x): (_, &Lanes) = (&self.diagonal[slice], &slots.as_chunks().0[slice]);
            let mut sums = from_fn(|lane| diagonal[lane] * x[lane]);
            for (step, lower) in front(&mut earlier, lengths[0]).iter().zip(front(&mut lower, lengths[0])) {
                step.add_exact(lower, &mut sums, slots);
            }
            for (step, lower) in front(&mut later, lengths[1]).iter().zip(front(&mut lower, lengths[1])) {
                step.add_exact(lower, &mut sums, slots);
            }
            prefetch(&loaded[slice], NEXT_BLOCK);
            prefetch(diagonal, AHEAD / 2);
            prefetch(y, AHEAD / 2);
            (*y, energies) = (sums, from_fn(|lane| energies[lane] + x[lane] * sums[lane]));
        }
        energies.iter().sum()
    }

    /// The memory traffic of the product; and of a sweep from zero, its residual and a sweep back.
    pub fn bytes(&self) -> [usize; 2] {
        let steps = size_of_val(&self.earlier[..]) + size_of_val(&self.later[..]);
        let (lengths, vector) = (size_of_val(&self.lengths[..]), size_of_val(&self.inverse_diagonal[..]));
        let halo = 12 * self.halo.len() + 24 * self.spills.iter().map(Vec::len).sum::<usize>();
        [
            steps + size_of_val(&self.lower[..]) + lengths + halo + 3 * vector,
            2 * steps + 3 * lengths + 2 * halo + (3 + 2 + 4) * vector,
        ]
    }
}

/// Takes items off the front.
#[inline(always)]
fn front<'a, T>(items: &mut &'a [T], count: u16) -> &'a [T] {
    let taken;
    (taken, *items) = items.split_at(count.into());
    taken
}

/// Takes items off the back.
#[inline(always)]
fn back<'a, T>(items: &mut &'a [T], count: u16) -> &'a [T] {
    let taken;
    (*items, taken) = items.split_at(items.len() - usize::from(count));
    taken
}
