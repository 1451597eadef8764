//! Gauss-Seidel within each block of rows and Jacobi between blocks, and the exact product.
//!
//! Vectors are in the order of the sweep, padded with zeros to whole slices: see [`Smoother::places`].

use std::ops::Range;

use super::local_vector::{LocalVector, with_local_vector};
use super::sliced::{LANES, Lanes, Sliced};
use super::slicer::Slicer;
use crate::linalg::machine::gather;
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
        let height = matrix.height();
        let mut places = vec![0; matrix.rows()];
        let mut blocks = parallel::map_with(
            places.chunks_mut(height).enumerate(),
            || Slicer::new(matrix, differences, is_exact),
            |slicer, (index, places)| slicer.slice(index, places),
        );
        parallel::map(&mut blocks, |block| block.renumber_outer_columns(&places));
        Self { blocks, height, places }
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.places.len().next_multiple_of(LANES)]
    }

    /// The vector with a value for each row of the matrix.
    pub fn arrange(&self, values: &[f64]) -> Vec<f64> {
        let mut vector = self.zeros();
        let sources = self.places.chunks(self.height).zip(values.chunks(self.height));
        parallel::map(vector.chunks_mut(self.height).zip(sources), |(block, (places, values))| {
            for (&place, &value) in places.iter().zip(values) {
                block[place as usize & (self.height - 1)] = value;
            }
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
        self.each_block(new, |block, own, local, new| {
            if let Some(old) = old {
                block.load(old, own.clone(), local);
            }
            block.forward(lanes(&rhs[own]), old.is_some(), local, new);
        });
    }

    /// The residual after [`Self::forward`], from its `change = new - old`. With `A = M + U`, where `U` has the
    /// entries of rows that are swept later, the sweep solves `M new = b - U old`. So `b - A new = -U change`.
    pub fn residual(&self, change: &[f64], residual: &mut [f64]) {
        self.each_block(residual, |block, own, local, residual| {
            block.load(change, own.clone(), local);
            block.residual(lanes(&change[own]), local, residual);
        });
    }

    /// The transpose of [`Self::forward`].
    pub fn backward(&self, rhs: &[f64], old: &[f64], new: &mut [f64]) {
        self.each_block(new, |block, own, local, new| {
            block.load(old, own.clone(), local);
            block.backward(lanes(&rhs[own.clone()]), lanes(&old[own]), local, new);
        });
    }

    /// Sets `y` to `A x`, and returns `x . y`.
    pub fn energy(&self, x: &[f64], y: &mut [f64]) -> f64 {
        let energies = self.each_block(y, |block, own, local, y| {
            block.load(x, own.clone(), local);
            block.energy(lanes(&x[own]), local, y)
        });
        energies.iter().sum()
    }

    /// The memory traffic of the product, in bytes.
    pub fn product_bytes(&self) -> usize {
        self.blocks.iter().map(Sliced::product_bytes).sum()
    }

    /// That of a sweep from zero, its residual and a sweep back.
    pub fn smoothing_bytes(&self) -> usize {
        self.blocks.iter().map(Sliced::smoothing_bytes).sum()
    }

    /// Runs a task on each block, with its rows, the thread's local vector and the block's part of `output`.
    fn each_block<T: Send>(
        &self,
        output: &mut [f64],
        task: impl Fn(&Sliced, Range<usize>, &mut LocalVector, &mut [Lanes]) -> T + Sync,
    ) -> Vec<T> {
        let blocks = self.blocks.iter().zip(output.chunks_mut(self.height));
        parallel::map(blocks.enumerate(), |(index, (block, output))| {
            let first = index * self.height;
            let own = first..first + output.len();
            with_local_vector(|local| task(block, own, local, output.as_chunks_mut().0))
        })
    }
}

fn lanes(values: &[f64]) -> &[Lanes] {
    values.as_chunks().0
}
