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
