//! Rows stored eight abreast in single precision, so that their products run in vector registers.
//!
//! `unsafe` skips the bounds check on each entry, which would double the work of the inner loop.
#![allow(unsafe_code)]

const LANES: usize = 8;

/// One entry of each row of a slice.
#[derive(Clone, Copy, Default)]
struct Step {
    columns: [u16; LANES],
    values: [f32; LANES],
}

struct Slice {
    rows: [u16; LANES],
    /// How many of those are real, and the length of the longest.
    count: u16,
    steps: u16,
}

/// A square block. Every column is below `size`.
pub struct Sliced {
    size: usize,
    slices: Vec<Slice>,
    steps: Vec<Step>,
}

impl Sliced {
    /// `groups` lists the rows in the order they are visited. Rows of one group are not coupled, and
    /// are sorted by length so that little padding is needed.
    pub fn new<'a>(
        size: usize,
        groups: impl Iterator<Item = &'a [u16]>,
        entries: impl Fn(usize) -> (&'a [u16], &'a [f32]),
    ) -> Self {
        let slice = |rows: &[u16]| Slice {
            rows: std::array::from_fn(|lane| rows[lane.min(rows.len() - 1)]),
            count: rows.len() as u16,
            steps: rows.iter().map(|&row| entries(row.into()).0.len()).max().unwrap_or(0) as u16,
        };
        let slices: Vec<Slice> = groups.flat_map(|group| group.chunks(LANES)).map(slice).collect();
        let mut steps = vec![Step::default(); slices.iter().map(|slice| usize::from(slice.steps)).sum()];
        let mut rest = &mut steps[..];
        for slice in &slices {
            let steps = rest.split_off_mut(..slice.steps.into()).unwrap_or_default();
            for (lane, &row) in slice.rows[..slice.count.into()].iter().enumerate() {
                let (columns, values) = entries(row.into());
                for ((step, &column), &value) in steps.iter_mut().zip(columns).zip(values) {
                    (step.columns[lane], step.values[lane]) = (column, value);
                }
            }
        }
        assert!(usize::from(steps.iter().flat_map(|step| step.columns).fold(0, u16::max)) < size);
        Self { size, slices, steps }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slices[..]) + size_of_val(&self.steps[..])
    }

    /// Visits each row in turn with its product with `x`, which the visit may change.
    #[inline]
    pub fn for_each_product(&self, x: &mut [f64], mut visit: impl FnMut(&mut [f64], usize, f64)) {
        assert!(x.len() >= self.size);
        let mut rest = &self.steps[..];
        for slice in &self.slices {
            // SAFETY: `new` checked that every column is below `size`, and `x` is that long.
            let sums = unsafe { products(rest.split_off(..slice.steps.into()).unwrap_or_default(), x) };
            slice.rows.iter().zip(sums).take(slice.count.into()).for_each(|(&row, sum)| visit(x, row.into(), sum));
        }
    }
}

/// Not inlined: on its own the compiler keeps the lanes in vector registers.
///
/// # Safety
/// Every column must be an index into `x`.
#[inline(never)]
unsafe fn products(steps: &[Step], x: &[f64]) -> [f64; LANES] {
    let mut sums = [0.0; LANES];
    for step in steps {
        for ((sum, &value), &column) in sums.iter_mut().zip(&step.values).zip(&step.columns) {
            // SAFETY: as the caller promises.
            *sum += f64::from(value) * unsafe { x.get_unchecked(usize::from(column)) };
        }
    }
    sums
}
