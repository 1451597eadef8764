//! A block of rows stored eight abreast, in the order of their sweep, and the kernels on it.
//!
//! Each value is split into its upper and lower 32 bits. The smoother reads only the upper ones: six
//! digits, over the whole range of a double. Its diagonal takes up what the row loses, so constants
//! keep their tiny energy however large the contrast. The exact product reads both halves.

use std::array::from_fn;
use std::ops::Range;

use super::local_vector::LocalVector;
use crate::linalg::Matrix;
use crate::linalg::machine::{AHEAD, gather, prefetch, vectorized};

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
    /// Local indices.
    pub columns: [u16; LANES],
    pub upper: Halves,
}

impl Step {
    #[inline(always)]
    fn add(&self, sums: &mut Lanes, local: &LocalVector, ahead: isize) {
        prefetch(self, ahead);
        self.add_words(self.upper.words(), sums, local);
    }

    #[inline(always)]
    fn add_exact(&self, lower: &Halves, sums: &mut Lanes, local: &LocalVector) {
        prefetch(self, AHEAD);
        prefetch(lower, AHEAD);
        let upper = self.upper.words();
        let lower = lower.words();
        self.add_words(from_fn(|lane| upper[lane] | lower[lane] >> 32), sums, local);
    }

    #[inline(always)]
    fn add_words(&self, words: [u64; LANES], sums: &mut Lanes, local: &LocalVector) {
        for lane in 0..LANES {
            sums[lane] += f64::from_bits(words[lane]) * local[usize::from(self.columns[lane])];
        }
    }
}

/// How many steps of each kind a slice has.
pub struct SliceLengths {
    pub earlier: u16,
    pub later: u16,
}

/// A block reads `x` through a [`LocalVector`]: its own rows come first, then `halo`, then `spills`.
pub struct Sliced {
    /// The entries whose columns are in an earlier slice, and all others but the diagonal.
    pub earlier: Vec<Step>,
    pub later: Vec<Step>,
    pub lengths: Vec<SliceLengths>,
    pub inverse_diagonal: Vec<Lanes>,
    /// For the exact product: each slice's diagonal, and the lower halves of its earlier and later steps.
    pub diagonal: Vec<Lanes>,
    pub lower: Vec<Halves>,
    /// The columns in other blocks.
    pub halo: Vec<u32>,
    /// Once the halo is full, a row's further entries are summed into one entry of the local vector.
    pub spills: Vec<Vec<(u32, f64)>>,
}

impl Sliced {
    /// With room for the usual share of padding.
    pub fn with_capacity(rows: usize, entries: usize, is_exact: bool) -> Self {
        let slices = rows.div_ceil(LANES);
        let steps = entries.saturating_sub(rows) / LANES * 5 / 8;
        let exact = usize::from(is_exact);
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

    /// Replaces the rows in the halo and the spills by their places in a vector.
    pub fn renumber_outer_columns(&mut self, places: &[u32]) {
        let spilled = self.spills.iter_mut().flatten().map(|(column, _)| column);
        for column in self.halo.iter_mut().chain(spilled) {
            *column = places[*column as usize];
        }
    }

    /// Fills the local vector from a whole one, in which the block has these rows.
    pub fn load(&self, x: &[f64], own: Range<usize>, local: &mut LocalVector) {
        let (own_part, others) = local.split_at_mut(own.len());
        own_part.copy_from_slice(&x[own]);
        let (halo, spills) = others.split_at_mut(self.halo.len());
        gather(x, &self.halo, halo);
        for (sum, entries) in spills.iter_mut().zip(&self.spills) {
            *sum = entries.iter().map(|&(column, value)| value * x[column as usize]).sum();
        }
    }

    /// Sweeps from the local vector if `is_loaded`, or else from zero.
    pub fn forward(&self, rhs: &[Lanes], is_loaded: bool, local: &mut LocalVector, new: &mut [Lanes]) {
        vectorized(
            #[inline(always)]
            || self.forward_kernel(rhs, is_loaded, local, new),
        );
    }

    /// Here and below, `loaded` is the block's part of the vector that [`Self::load`] read. It serves only to
    /// fetch the next block's.
    pub fn backward(&self, rhs: &[Lanes], loaded: &[Lanes], local: &mut LocalVector, new: &mut [Lanes]) {
        vectorized(
            #[inline(always)]
            || self.backward_kernel(rhs, loaded, local, new),
        );
    }

    /// Minus the later entries times the local vector.
    pub fn residual(&self, loaded: &[Lanes], local: &LocalVector, residual: &mut [Lanes]) {
        vectorized(
            #[inline(always)]
            || self.residual_kernel(loaded, local, residual),
        );
    }

    /// Sets `y` to the exact product, and returns its dot product with the block's own values.
    pub fn energy(&self, loaded: &[Lanes], local: &LocalVector, y: &mut [Lanes]) -> f64 {
        vectorized(
            #[inline(always)]
            || self.energy_kernel(loaded, local, y),
        )
    }

    #[inline(always)]
    fn forward_kernel(&self, rhs: &[Lanes], is_loaded: bool, local: &mut LocalVector, new: &mut [Lanes]) {
        let mut earlier = &self.earlier[..];
        let mut later = &self.later[..];
        for (slice, lengths) in self.lengths.iter().enumerate() {
            let mut sums = [0.0; LANES];
            for step in front(&mut earlier, lengths.earlier) {
                step.add(&mut sums, local, AHEAD);
            }
            for step in front(&mut later, if is_loaded { lengths.later } else { 0 }) {
                step.add(&mut sums, local, AHEAD);
            }
            self.relax(slice, sums, rhs, local, new, AHEAD / 2);
        }
    }

    #[inline(always)]
    fn backward_kernel(&self, rhs: &[Lanes], loaded: &[Lanes], local: &mut LocalVector, new: &mut [Lanes]) {
        let mut earlier = &self.earlier[..];
        let mut later = &self.later[..];
        for (slice, lengths) in self.lengths.iter().enumerate().rev() {
            let mut sums = [0.0; LANES];
            for step in back(&mut earlier, lengths.earlier).iter().rev() {
                step.add(&mut sums, local, -AHEAD);
            }
            for step in back(&mut later, lengths.later).iter().rev() {
                step.add(&mut sums, local, -AHEAD);
            }
            prefetch(loaded, NEXT_BLOCK + 64 * (loaded.len() - slice) as isize);
            self.relax(slice, sums, rhs, local, new, -AHEAD / 2);
        }
    }

    /// Solves for a slice's rows, given the sums of their other terms.
    #[inline(always)]
    fn relax(
        &self,
        slice: usize,
        sums: Lanes,
        rhs: &[Lanes],
        local: &mut LocalVector,
        new: &mut [Lanes],
        ahead: isize,
    ) {
        let inverse = &self.inverse_diagonal[slice];
        let rhs = &rhs[slice];
        let new = &mut new[slice];
        for item in [inverse, rhs, new] {
            prefetch(item, ahead);
        }
        let values = from_fn(|lane| (rhs[lane] - sums[lane]) * inverse[lane]);
        *new = values;
        local.as_chunks_mut().0[slice] = values;
    }

    #[inline(always)]
    fn residual_kernel(&self, loaded: &[Lanes], local: &LocalVector, residual: &mut [Lanes]) {
        let mut later = &self.later[..];
        for ((lengths, loaded), residual) in self.lengths.iter().zip(loaded).zip(residual) {
            let mut sums = [0.0; LANES];
            for step in front(&mut later, lengths.later) {
                step.add(&mut sums, local, AHEAD);
            }
            prefetch(loaded, NEXT_BLOCK);
            prefetch(residual, AHEAD / 2);
            *residual = sums.map(|sum| -sum);
        }
    }

    #[inline(always)]
    fn energy_kernel(&self, loaded: &[Lanes], local: &LocalVector, y: &mut [Lanes]) -> f64 {
        let mut earlier = &self.earlier[..];
        let mut later = &self.later[..];
        let mut lower = &self.lower[..];
        let mut energies = [0.0; LANES];
        for (slice, (lengths, y)) in self.lengths.iter().zip(y).enumerate() {
            let diagonal = &self.diagonal[slice];
            let x: &Lanes = &local.as_chunks().0[slice];
            let mut sums = from_fn(|lane| diagonal[lane] * x[lane]);
            for (step, lower) in front(&mut earlier, lengths.earlier).iter().zip(front(&mut lower, lengths.earlier)) {
                step.add_exact(lower, &mut sums, local);
            }
            for (step, lower) in front(&mut later, lengths.later).iter().zip(front(&mut lower, lengths.later)) {
                step.add_exact(lower, &mut sums, local);
            }
            prefetch(&loaded[slice], NEXT_BLOCK);
            prefetch(diagonal, AHEAD / 2);
            prefetch(y, AHEAD / 2);
            *y = sums;
            energies = from_fn(|lane| energies[lane] + x[lane] * sums[lane]);
        }
        energies.iter().sum()
    }

    /// The memory traffic of the product. It passes over the diagonal and two vectors.
    pub fn product_bytes(&self) -> usize {
        let matrix = self.step_bytes() + size_of_val(&self.lower[..]) + size_of_val(&self.lengths[..]);
        matrix + self.halo_bytes() + 3 * self.vector_bytes()
    }

    /// That of a sweep from zero, its residual and a sweep back, which pass over 3, 2 and 4 vectors.
    pub fn smoothing_bytes(&self) -> usize {
        let matrix = 2 * self.step_bytes() + 3 * size_of_val(&self.lengths[..]);
        matrix + 2 * self.halo_bytes() + (3 + 2 + 4) * self.vector_bytes()
    }

    fn step_bytes(&self) -> usize {
        size_of_val(&self.earlier[..]) + size_of_val(&self.later[..])
    }

    fn vector_bytes(&self) -> usize {
        size_of_val(&self.inverse_diagonal[..])
    }

    /// What [`Self::load`] reads from outside the block, with the indices.
    fn halo_bytes(&self) -> usize {
        12 * self.halo.len() + 24 * self.spills.iter().map(Vec::len).sum::<usize>()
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
