//! The processes that share a job. A serial run has one rank.

#[cfg(feature = "mpi")]
pub mod world;

use crate::error::Result;

/// How values from all ranks combine.
#[derive(Clone, Copy, Debug)]
pub enum Reduction {
    Sum,
    Max,
}

/// Collective operations. Every rank calls the same ones in the same order, from one thread at a time.
/// Each fails on all ranks once any rank has failed, so that none waits for ever.
pub trait Communicator: Send + Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Replaces each value by its reduction over all ranks.
    fn reduce(&self, values: &mut [f64], reduction: Reduction) -> Result<()>;

    /// Sends `outgoing[r]` to rank `r`; returns what each rank sent here.
    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>>;

    fn sum(&self, value: f64) -> Result<f64> {
        let mut values = [value];
        self.reduce(&mut values, Reduction::Sum)?;
        Ok(values[0])
    }

    fn count(&self, count: usize) -> Result<usize> {
        Ok(self.sum(count as f64)? as usize)
    }

    /// The least and greatest of the values on all ranks, if there are any.
    fn range(&self, values: &mut dyn Iterator<Item = f64>) -> Result<Option<[f64; 2]>> {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for value in values {
            low = low.min(value);
            high = high.max(value);
        }
        // The least value is the greatest of the opposites.
        let mut ends = [-low, high];
        self.reduce(&mut ends, Reduction::Max)?;
        let [low, high] = [-ends[0], ends[1]];
        Ok((low <= high).then_some([low, high]))
    }
}

impl dyn Communicator + '_ {
    /// Each value summed over all ranks.
    pub fn sums<const N: usize>(&self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.reduce(&mut values, Reduction::Sum)?;
        Ok(values)
    }

    /// Gives every rank the records of all ranks, in the order of the ranks.
    pub fn gather<const N: usize>(&self, own: Vec<[f64; N]>) -> Result<Vec<[f64; N]>> {
        Ok(self.gather_numbers(own.into_flattened())?.as_chunks().0.to_vec())
    }

    /// The same for records of `width` numbers, in an order that does not depend on the ranks.
    pub fn gather_sorted(&self, own: Vec<Vec<f64>>, width: usize) -> Result<Vec<Vec<f64>>> {
        let mut all: Vec<Vec<f64>> = self.gather_numbers(own.concat())?.chunks(width).map(Vec::from).collect();
        all.sort_by(|a, b| {
            let first_difference = a.iter().zip(b).map(|(a, b)| a.total_cmp(b)).find(|order| order.is_ne());
            first_difference.unwrap_or(std::cmp::Ordering::Equal)
        });
        Ok(all)
    }

    /// The numbers of all ranks, end to end.
    pub fn gather_numbers(&self, own: Vec<f64>) -> Result<Vec<f64>> {
        if self.size() == 1 {
            return Ok(own);
        }
        let message: Vec<u64> = own.iter().map(|number| number.to_bits()).collect();
        Ok(self.exchange(vec![message; self.size()])?.into_iter().flatten().map(f64::from_bits).collect())
    }
}

/// The communicator of a serial run.
pub struct Serial;

impl Communicator for Serial {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn reduce(&self, _: &mut [f64], _: Reduction) -> Result<()> {
        Ok(())
    }

    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>> {
        Ok(outgoing)
    }
}
