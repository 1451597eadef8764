//! Sums the entries of a sparse row.

/// Marks a column with no entry. No sum of numbers other than itself is a negative zero.
const EMPTY: f64 = -0.0;

pub(super) struct Accumulator {
    /// By column.
    sums: Vec<f64>,
    /// The columns that have an entry are `columns[..count]`. There is room for one more than all.
    columns: Vec<u32>,
    count: usize,
}

impl Accumulator {
    pub fn new(width: usize) -> Self {
        Self { sums: vec![EMPTY; width], columns: vec![0; width + 1], count: 0 }
    }

    /// Adds `factor` times a row. Free of branches: whether a column is new is too irregular to predict.
    #[inline(always)]
    pub fn add(&mut self, factor: f64, (columns, values): (&[u32], &[f64])) {
        // Local copies stay in registers.
        let sums = &mut self.sums[..];
        let met = &mut self.columns[..];
        let mut count = self.count;
        for (&column, value) in columns.iter().zip(values) {
            let sum = &mut sums[column as usize];
            met[count] = column;
            count += usize::from(sum.to_bits() == EMPTY.to_bits());
            // Adding zero turns a negative zero into a positive one.
            *sum += factor * value + 0.0;
        }
        self.count = count;
    }

    /// Zero for a column that has no entry, or is out of range.
    #[inline]
    pub fn sum_of(&self, column: usize) -> f64 {
        self.sums.get(column).map_or(0.0, |sum| sum + 0.0)
    }

    /// The columns with an entry, in the order that they came.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns[..self.count]
    }

    /// Takes each of those out with its sum. The iterator must be run to its end.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = (u32, f64)> {
        let columns = &self.columns[..std::mem::take(&mut self.count)];
        let sums = &mut self.sums;
        columns.iter().map(|&column| (column, std::mem::replace(&mut sums[column as usize], EMPTY)))
    }
}
