//! Properties that the entries of a case lay over cells or faces, each entry over the earlier ones.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::table::{NONE, widen};

/// Properties that a later entry overrides key by key.
pub trait Layer: Clone + Default {
    fn cover_with(&mut self, later: &Self);
}

/// Properties laid over items entry by entry. Items under the same entries share one result.
#[derive(Clone)]
pub struct Layered<T> {
    pub results: Vec<T>,
    /// Each item's index into `results`; 0 where no entry applies.
    pub of_items: Vec<u32>,
}

impl<T: Layer> Layered<T> {
    pub fn new(items: usize) -> Self {
        Self { results: vec![T::default()], of_items: vec![0; items] }
    }

    /// Lays an entry's properties over some items.
    pub fn cover(&mut self, items: impl IntoIterator<Item = usize>, later: &T) {
        // The new result that takes the place of each old one.
        let mut successors = BTreeMap::new();
        // Neighbouring items mostly share a result, so the last look-up is kept.
        let mut earlier = NONE;
        let mut successor = NONE;
        for item in items {
            if self.of_items[item] != earlier {
                earlier = self.of_items[item];
                successor = *successors.entry(earlier).or_insert_with(|| self.add_covered(earlier, later));
            }
            self.of_items[item] = successor;
        }
    }

    /// Adds the result of laying `later` over an earlier one, and returns its index.
    fn add_covered(&mut self, earlier: u32, later: &T) -> u32 {
        let mut result = self.results[earlier as usize].clone();
        result.cover_with(later);
        self.results.push(result);
        self.results.len() as u32 - 1
    }

    #[inline]
    pub fn get(&self, item: usize) -> &T {
        &self.results[self.of_items[item] as usize]
    }

    /// The same properties for another list of items, each standing for one of these.
    pub fn for_items(&self, items: impl Iterator<Item = usize>) -> Self {
        Self { results: self.results.clone(), of_items: items.map(|item| self.of_items[item]).collect() }
    }

    /// `make` for each result, given an item that has it; `None` for results that no item has.
    pub fn map_used<U>(&self, mut make: impl FnMut(&T, usize) -> Result<U>) -> Result<Vec<Option<U>>> {
        let mut made: Vec<Option<U>> = self.results.iter().map(|_| None).collect();
        for (item, result) in widen(&self.of_items).enumerate() {
            if made[result].is_none() {
                made[result] = Some(make(&self.results[result], item)?);
            }
        }
        Ok(made)
    }
}

/// Lays one key over its earlier value.
pub(super) fn cover<T: Clone>(earlier: &mut Option<T>, later: &Option<T>) {
    if later.is_some() {
        earlier.clone_from(later);
    }
}
