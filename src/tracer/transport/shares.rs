//! What each node takes of its upstream nodes' values.

use crate::table::{Table, widen};

/// Smaller values become zero, since arithmetic near underflow is a hundred times slower.
pub const NEGLIGIBLE: f64 = 1e-250;

/// The rows of `W`. Its shares are positive.
#[derive(Default)]
pub struct Shares {
    pub upstream: Table,
    pub values: Vec<f64>,
}

impl Shares {
    pub fn push(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        let values = &mut self.values;
        self.upstream.push(row.into_iter().map(|(node, share)| {
            values.push(share);
            node as u32
        }));
    }

    /// The same shares, in a row for each of `count` upstream nodes.
    pub fn transposed(&self, count: usize) -> Self {
        let places = Table::from_pairs(count, widen(self.upstream.items()).zip(0..));
        let rows: Vec<u32> =
            (0..self.upstream.len()).flat_map(|row| self.upstream.span(row).map(move |_| row as u32)).collect();
        let upstream = places.with_items(widen(places.items()).map(|place| rows[place]).collect());
        Self { upstream, values: widen(places.items()).map(|place| self.values[place]).collect() }
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        widen(&self.upstream[row]).zip(self.values[self.upstream.span(row)].iter().copied())
    }

    #[inline]
    pub fn product(&self, row: usize, values: &[f64]) -> f64 {
        self.row(row).map(|(node, share)| share * values[node]).sum()
    }
}
