//! Gauss-Seidel within each block of rows and Jacobi between blocks, and the exact product.
//!
//! Vectors are in the order of the sweep, padded with zeros to whole slices: see [`Smoother::places`].

use std::ops::Range;

use super::sliced::{LANES, Lanes, Sliced};
use super::slicer::Slicer;
use super::slots::{Slots, with_slots};
use crate::linalg::machine::{gather, vectorized};
use crate::linalg::{Matrix, parallel};

pub struct Smoother {
    blocks: Vec<Sliced>,
    height: usize,
    /// Where each row of the matrix stands in a vector. It stays within its block.
    pub places: Vec<u32>,
}

impl Smoother {
    /// `differences` is as in [`crate::linalg::Hints`]. [`Self::energy`] needs `is_exact`.
    pub fn new(matrix: &Matrix, differences: &[bool], is_exact: bool) -> Self {
        let (height, mut places) = (matrix.height(), vec![0; matrix.rows()]);
        let slicer = || Slicer::new(matrix, differences, is_exact);
        let blocks = places.chunks_mut(height).enumerate();
        let mut blocks = parallel::map_with(blocks, slicer, |slicer, (index, places)| slicer.slice(index, places));
        parallel::map(&mut blocks, |Sliced { halo, spills, .. }| {
            let columns = halo.iter_mut().chain(spills.iter_mut().flatten().map(|entry| &mut entry.0));
            columns.for_each(|column| *column = places[*column as usize]);
        });
        Self { blocks, height, places }
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.places.len().next_multiple_of(LANES)]
    }

    /// The vector with a value for each row of the matrix.
    pub fn arrange(&self, values: &[f64]) -> Vec<f64> {
        let mut vector = self.zeros();
        let blocks =
            vector.chunks_mut(self.height).zip(self.places.chunks(self.height)).zip(values.chunks(self.height));
        parallel::map(blocks, |((vector, places), values)| {
            places.iter().zip(values).for_each(|(&place, &value)| vector[place as usize & (self.height - 1)] = value);
        });
        vector
    }

    /// The inverse of [`Self::arrange`].
    pub fn restore(&self, vector: &[f64], values: &mut [f64]) {
        parallel::map(values.chunks_mut(self.height).zip(self.places.chunks(self.height)), |(values, places)| {
            gather(vector, places, values);
        });
    }

    /// Sweeps forward from `old`, or else from zero.
    pub fn forward(&self, rhs: &[f64], old: Option<&[f64]>, new: &mut [f64]) {
        self.each_block(new, |block, own, slots, new| {
            old.inspect(|old| block.load(old, own.clone(), slots));
            vectorized(
                #[inline(always)]
                || block.forward(lanes(&rhs[own]), old.is_some(), slots, new),
            );
        });
    }

    /// What [`Self::forward`] left, from the change that it made: the terms that it took too early.
    pub fn residual(&self, change: &[f64], residual: &mut [f64]) {
        self.each_block(residual, |block, own, slots, residual| {
            block.load(change, own.clone(), slots);
            vectorized(
                #[inline(always)]
                || block.residual(lanes(&change[own]), slots, residual),
            );
        });
    }

    /// The transpose of [`Self::forward`].
    pub fn backward(&self, rhs: &[f64], old: &[f64], new: &mut [f64]) {
        self.each_block(new, |block, own, slots, new| {
            block.load(old, own.clone(), slots);
            vectorized(
                #[inline(always)]
                || block.backward(lanes(&rhs[own.clone()]), lanes(&old[own]), slots, new),
            );
        });
    }

    /// Sets `y` to `A x`, and returns `x . y`.
    pub fn energy(&self, x: &[f64], y: &mut [f64]) -> f64 {
        let energies = self.each_block(y, |block, own, slots, y| {
            block.load(x, own.clone(), slots);
            vectorized(
                #[inline(always)]
                || block.energy(lanes(&x[own]), slots, y),
            )
        });
        energies.iter().sum()
    }

    /// As [`Sliced::bytes`].
    pub fn bytes(&self) -> [usize; 2] {
        self.blocks.iter().map(Sliced::bytes).fold([0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
    }

    /// Runs a task on each block, with its rows and its part of `output`.
    fn each_block<T: Send>(
        &self,
        output: &mut [f64],
        task: impl Fn(&Sliced, Range<usize>, &mut Slots, &mut [Lanes]) -> T + Sync,
    ) -> Vec<T> {
        let run = |(index, (block, output)): (usize, (_, &mut [f64]))| {
            let first = index * self.height;
            with_slots(|slots| task(block, first..first + output.len(), slots, output.as_chunks_mut().0))
        };
        parallel::map(self.blocks.iter().zip(output.chunks_mut(self.height)).enumerate(), run)
    }
}

fn lanes(values: &[f64]) -> &[Lanes] {
    values.as_chunks().0
}
