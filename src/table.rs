//! Flat containers for topology: rows of 32-bit indices, disjoint sets, and an index of tags.

use std::collections::HashMap;
use std::ops::{Index, Range};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;
use serde::{Serialize, Serializer};

use crate::error::Result;

/// Marks a missing index.
pub const NONE: u32 = u32::MAX;

/// Items in one parallel task. Fixed, so that results do not depend on the number of threads.
pub const CHUNK: usize = 4096;

/// `0..count` in consecutive ranges of [`CHUNK`] items, for parallel work.
pub fn chunks(count: usize) -> impl IndexedParallelIterator<Item = Range<usize>> {
    (0..count.div_ceil(CHUNK)).into_par_iter().map(move |k| k * CHUNK..count.min((k + 1) * CHUNK))
}

/// Runs `work` in parallel on consecutive ranges of `size` items, and yields the results in order.
/// Only so many are held at a time, which bounds the memory.
pub fn ordered_batches<T: Send>(
    count: usize,
    size: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
) -> impl Iterator<Item = T> {
    const AT_ONCE: usize = 128;
    let batch_count = count.div_ceil(size);
    (0..batch_count).step_by(AT_ONCE).flat_map(move |first| {
        let batches = (first..batch_count.min(first + AT_ONCE)).into_par_iter();
        batches.map(|batch| work(batch * size..count.min((batch + 1) * size))).collect::<Vec<T>>()
    })
}

/// The indices below `count` that pass a test, in order.
pub fn indices_where(count: usize, test: impl Fn(usize) -> bool + Sync) -> Vec<u32> {
    let passing = |range: Range<usize>| range.filter(|&i| test(i)).map(|i| i as u32).collect();
    chunks(count).map(passing).collect::<Vec<Vec<u32>>>().concat()
}

/// Sums `term` over `0..count` in parallel, in an order that never changes.
pub fn sum_over(count: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
    let sums: Vec<f64> = chunks(count).map(|range| range.map(&term).sum()).collect();
    sums.iter().fold(0.0, |total, sum| total + sum)
}

/// `make` on `0..count` in parallel; or its first error in that order.
pub fn try_map<T: Send, E: Send>(count: usize, make: impl Fn(usize) -> Result<T, E> + Sync) -> Result<Vec<T>, E> {
    let batch = |range: std::ops::Range<usize>| range.map(&make).collect::<Result<Vec<T>, E>>();
    let batches: Vec<_> = chunks(count).map(batch).collect();
    let mut all = Vec::with_capacity(count);
    for batch in batches {
        all.extend(batch?);
    }
    Ok(all)
}

/// [`try_map`] straight into a list, for results too many to copy. The first fault is found again afterwards.
pub fn try_extend<T: Send + Default>(
    list: &mut Vec<T>,
    count: usize,
    make: impl Fn(usize) -> Result<T> + Sync,
) -> Result<()> {
    let first_fault = AtomicU32::new(NONE);
    list.par_extend((0..count as u32).into_par_iter().map(|index| {
        if index < first_fault.load(Relaxed) {
            match make(index as usize) {
                Ok(value) => return value,
                Err(_) => first_fault.fetch_min(index, Relaxed),
            };
        }
        T::default()
    }));
    present(first_fault.into_inner()).map_or(Ok(()), |index| make(index).map(drop))
}

/// An index unless it is [`NONE`].
pub fn present(index: u32) -> Option<usize> {
    (index != NONE).then_some(index as usize)
}

/// Stored indices as `usize`.
pub fn widen(row: &[u32]) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
    row.iter().map(|&index| index as usize)
}

/// The items in ascending order, each once.
pub fn sorted_set<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut set = Vec::from_iter(items);
    set.sort_unstable();
    set.dedup();
    set
}

/// Rows of indices, stored end to end.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Default for Table {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Table {
    /// Builds the rows in parallel: `fill` appends one row's items.
    pub fn build(rows: usize, fill: impl Fn(usize, &mut Vec<u32>) + Sync) -> Self {
        let piece = |range: Range<usize>| {
            let mut table = Self::default();
            for row in range {
                fill(row, &mut table.items);
                table.starts.push(table.items.len() as u32);
            }
            table
        };
        Self::concat(&chunks(rows).map(piece).collect::<Vec<_>>())
    }

    /// Rows of `width` items each.
    pub fn uniform(width: usize, items: Vec<u32>) -> Self {
        Self { starts: (0..=items.len()).step_by(width).map(|start| start as u32).collect(), items }
    }

    /// Groups `(row, item)` pairs by row, keeping their order.
    pub fn from_pairs(rows: usize, pairs: impl Iterator<Item = (usize, u32)> + Clone) -> Self {
        // A counting sort. Shifted by one row, the starts serve as cursors, and end up in their places.
        // Pairs often come from nested iterators, which `for_each` runs much faster than a loop does.
        let mut starts = vec![0u32; rows + 2];
        pairs.clone().for_each(|(row, _)| starts[row + 2] += 1);
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let mut items = vec![0; starts[rows + 1] as usize];
        pairs.for_each(|(row, item)| {
            items[starts[row + 1] as usize] = item;
            starts[row + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// The rows of several tables, one after another.
    pub fn concat(tables: &[Self]) -> Self {
        let row_count: usize = tables.iter().map(Self::len).sum();
        let item_count = tables.iter().map(|table| table.items.len()).sum();
        let mut all = Self { starts: vec![0; row_count + 1], items: vec![0; item_count] };
        let mut free_ends = &mut all.starts[1..];
        let mut free_items = &mut all.items[..];
        let mut offset = 0;
        let mut copies = Vec::with_capacity(tables.len());
        for table in tables {
            let ends = free_ends.split_off_mut(..table.len()).expect("the rows were counted");
            let items = free_items.split_off_mut(..table.items.len()).expect("the items were counted");
            copies.push((table, offset, ends, items));
            offset += table.items.len() as u32;
        }
        copies.into_par_iter().for_each(|(table, offset, ends, items)| {
            for (end, own_end) in ends.iter_mut().zip(table.ends()) {
                *end = own_end + offset;
            }
            items.copy_from_slice(&table.items);
        });
        all
    }

    /// A table with the same row lengths and other items.
    pub fn with_items(&self, items: Vec<u32>) -> Self {
        assert_eq!(items.len(), self.items.len());
        Self { starts: self.starts.clone(), items }
    }

    /// For each item below `count`, the rows that hold it, in order.
    pub fn transposed(&self, count: usize) -> Self {
        let pairs = |row: usize| widen(&self[row]).zip(std::iter::repeat(row as u32));
        Self::from_pairs(count, (0..self.len()).flat_map(pairs))
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = u32>) {
        self.items.extend(row);
        self.starts.push(self.items.len() as u32);
    }

    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.items.clear();
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u32]> + Clone {
        (0..self.len()).map(|row| &self[row])
    }

    /// Where a row lies among [`Self::items`].
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// Where each row ends among [`Self::items`].
    pub fn ends(&self) -> &[u32] {
        &self.starts[1..]
    }

    pub fn items(&self) -> &[u32] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [u32] {
        &mut self.items
    }
}

impl Index<usize> for Table {
    type Output = [u32];

    #[inline]
    fn index(&self, row: usize) -> &[u32] {
        &self.items[self.span(row)]
    }
}

/// The position of an item that the row is known to hold.
#[inline]
pub fn slot_of(row: &[u32], item: u32) -> usize {
    row.iter().position(|&other| other == item).expect("topology tables agree with each other")
}

/// Union-find. A set's root is its lowest member.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// Each member's set, numbered in order of first appearance, and the number of sets.
    pub fn into_labels(mut self) -> (Vec<u32>, usize) {
        let mut count = 0;
        // A parent precedes its children, so it already holds its label.
        for member in 0..self.0.len() {
            let parent = self.0[member] as usize;
            self.0[member] = if parent == member { count } else { self.0[parent] };
            count += u32::from(parent == member);
        }
        (self.0, count as usize)
    }
}

/// Numbers distinct values in order of first appearance.
#[derive(Clone, Debug)]
pub struct Interner<T> {
    values: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { values: Vec::new(), numbers: HashMap::new() }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Interner<T> {
    pub fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}

/// Finds the last place of a tag in a list. Tags may have any order and any gaps.
pub struct TagIndex {
    /// By tag, with [`NONE`] in the gaps. It is empty if the tags are too far apart.
    dense: Vec<u32>,
    sparse: HashMap<u64, u32>,
    /// The first tag to come a second time.
    pub repeated: Option<u64>,
}

impl TagIndex {
    pub fn new(tags: &[u64]) -> Self {
        /// The most entries per tag that a dense index may take.
        const MOST_SPREAD: u64 = 8;
        let largest = tags.iter().copied().max().unwrap_or(0);
        let dense_length = if largest <= MOST_SPREAD * tags.len() as u64 { largest as usize + 1 } else { 0 };
        let mut index = Self { dense: vec![NONE; dense_length], sparse: HashMap::new(), repeated: None };
        for (place, &tag) in (0..).zip(tags) {
            let earlier = match index.dense.get_mut(tag as usize) {
                Some(entry) => std::mem::replace(entry, place),
                None => index.sparse.insert(tag, place).unwrap_or(NONE),
            };
            if earlier != NONE {
                index.repeated.get_or_insert(tag);
            }
        }
        index
    }

    #[inline]
    pub fn find(&self, tag: u64) -> Option<usize> {
        present(*self.dense.get(tag as usize).or_else(|| self.sparse.get(&tag))?)
    }
}

/// For `#[serde(serialize_with)]`: writes pairs as an object that keeps their order.
pub fn as_map<K: Serialize, V: Serialize, S: Serializer>(pairs: &[(K, V)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}
