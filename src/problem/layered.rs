//! Properties that the entries of a case lay over cells or faces, each entry over the earlier ones.
//!
//! For the schemes, each item is in an entry or not. For bounds, an item on which a `where` holds in only a part is
//! *undecided*, and keeps all the results that it may have.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Formula;
use crate::error::Result;
use crate::expr::Expr;
use crate::geometry::Simplex;
use crate::table::{NONE, widen};

/// Properties that a later entry overrides key by key.
pub trait Layer: Clone + Default + Sync {
    fn cover_with(&mut self, later: &Self);

    /// Whether a later entry applies to the part of an undecided item that has these properties.
    fn takes(&self, _later: &Self) -> bool {
        true
    }
}

/// Properties laid over items entry by entry. Items under the same entries share one result.
#[derive(Clone)]
pub struct Layered<T> {
    pub results: Vec<T>,
    /// Each item's index into `results`; 0 where no entry applies. For an undecided item it is one that it may have.
    pub of_items: Vec<u32>,
    forks: Vec<Fork>,
    /// The index into `forks` of each undecided item.
    undecided: BTreeMap<usize, u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Result(u32),
    Fork(u32),
}

#[derive(Clone)]
struct Fork {
    test: Expr,
    /// Where the test fails, and where it holds.
    branches: [Node; 2],
}

/// Where the items are.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub simplex_of: &'a (dyn Fn(usize) -> Simplex + Sync),
    pub rounding: f64,
}

impl Places<'_> {
    /// Whether a test holds on an item; `None` if it may hold on only a part.
    pub fn verdict(&self, test: &Expr, item: usize) -> Option<bool> {
        test.enclose(&(self.simplex_of)(item), self.rounding).truth()
    }
}

impl<T: Layer> Layered<T> {
    pub fn new(items: usize) -> Self {
        Self { results: vec![T::default()], of_items: vec![0; items], forks: Vec::new(), undecided: BTreeMap::new() }
    }

    /// Lays an entry's properties over some items.
    pub fn cover(&mut self, items: impl IntoIterator<Item = usize>, later: &T) {
        // The new result that takes the place of each old one.
        let mut successors = BTreeMap::new();
        let mut forked_successors = BTreeMap::new();
        // Neighbouring items mostly share a result, so the last look-up is kept.
        let mut earlier = NONE;
        let mut successor = NONE;
        for item in items {
            if self.of_items[item] != earlier {
                earlier = self.of_items[item];
                successor = *successors.entry(earlier).or_insert_with(|| self.add_covered(earlier, later));
            }
            self.of_items[item] = successor;
            if let Some(&fork) = self.undecided.get(&item) {
                let covered = self.covered(Node::Fork(fork), later, &mut forked_successors);
                self.set(item, covered);
            }
        }
    }

    /// Lays them over the part of each item in which a test holds. [`Self::settle`] must follow.
    pub fn cover_where(&mut self, items: &[u32], test: Option<&Formula>, later: &T, places: Places) {
        let Some(Formula { expr: test, .. }) = test else { return self.cover(widen(items), later) };
        let verdicts: Vec<Option<bool>> = items.par_iter().map(|&item| places.verdict(test, item as usize)).collect();
        let with =
            |wanted: Option<bool>| widen(items).zip(&verdicts).filter(move |own| *own.1 == wanted).map(|own| own.0);
        self.cover(with(Some(true)), later);
        let mut successors = BTreeMap::new();
        let mut forked = BTreeMap::new();
        for item in with(None) {
            let earlier = self.node_of(item);
            let fork = *forked.entry(earlier).or_insert_with(|| {
                let branches = [earlier, self.covered(earlier, later, &mut successors)];
                self.add_fork(Fork { test: test.clone(), branches })
            });
            self.set(item, fork);
        }
    }

    /// Takes every entry off an item.
    pub fn clear(&mut self, item: usize) {
        self.set(item, Node::Result(0));
    }

    /// Decides the items that can be. Each other one gets the result at its centre, or else another that `is_usable`.
    pub fn settle(&mut self, places: Places, is_usable: impl Fn(&T) -> bool) {
        for (item, fork) in std::mem::take(&mut self.undecided) {
            let simplex = (places.simplex_of)(item);
            let possible = self.leaves(Node::Fork(fork), &|test| test.enclose(&simplex, places.rounding).truth());
            let at_centre =
                self.leaves(Node::Fork(fork), &|test| Some(test.at(&simplex.centroid(), places.rounding) != 0.0));
            let preferred = at_centre.iter().filter(|result| possible.contains(result)).chain(&possible);
            let mut usable = preferred.filter(|&&result| is_usable(&self.results[result as usize]));
            self.of_items[item] = *usable.next().unwrap_or(&possible[0]);
            if possible.len() > 1 {
                self.undecided.insert(item, fork);
            }
        }
    }

    #[inline]
    pub fn get(&self, item: usize) -> &T {
        &self.results[self.of_items[item] as usize]
    }

    pub fn is_undecided(&self, item: usize) -> bool {
        self.undecided.contains_key(&item)
    }

    /// A number that is the same for items which are under the same entries.
    pub fn key_of(&self, item: usize) -> u32 {
        self.undecided.get(&item).map_or(self.of_items[item], |fork| self.results.len() as u32 + fork)
    }

    /// The indices of the results that an item may have on a simplex in it.
    pub fn alternatives(&self, item: usize, simplex: &Simplex, rounding: f64) -> Vec<u32> {
        self.leaves(self.node_of(item), &|test| test.enclose(simplex, rounding).truth())
    }

    /// What `of_result` gives for each index, as one expression that holds all over an item.
    pub fn expression(&self, item: usize, of_result: &dyn Fn(u32) -> Expr) -> Expr {
        self.expression_of(self.node_of(item), of_result)
    }

    /// The same properties for another list of items, each standing for one of these.
    pub fn for_items(&self, items: impl Iterator<Item = usize>) -> Self {
        let mut others = Self { results: self.results.clone(), forks: self.forks.clone(), ..Self::new(0) };
        for item in items {
            others.undecided.extend(self.undecided.get(&item).map(|&fork| (others.of_items.len(), fork)));
            others.of_items.push(self.of_items[item]);
        }
        others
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

    fn node_of(&self, item: usize) -> Node {
        self.undecided.get(&item).map_or(Node::Result(self.of_items[item]), |&fork| Node::Fork(fork))
    }

    fn set(&mut self, item: usize, node: Node) {
        match node {
            Node::Fork(fork) => _ = self.undecided.insert(item, fork),
            Node::Result(result) => {
                self.undecided.remove(&item);
                self.of_items[item] = result;
            }
        }
    }

    /// Adds the result of laying `later` over an earlier one, and returns its index.
    fn add_covered(&mut self, earlier: u32, later: &T) -> u32 {
        let mut result = self.results[earlier as usize].clone();
        result.cover_with(later);
        self.results.push(result);
        self.results.len() as u32 - 1
    }

    fn add_fork(&mut self, fork: Fork) -> Node {
        self.forks.push(fork);
        Node::Fork(self.forks.len() as u32 - 1)
    }

    fn covered(&mut self, node: Node, later: &T, successors: &mut BTreeMap<Node, Node>) -> Node {
        if let Some(&known) = successors.get(&node) {
            return known;
        }
        let covered = match node {
            Node::Result(result) if !self.results[result as usize].takes(later) => node,
            Node::Result(result) => Node::Result(self.add_covered(result, later)),
            Node::Fork(fork) => {
                let Fork { test, branches } = self.forks[fork as usize].clone();
                let branches = branches.map(|branch| self.covered(branch, later, successors));
                self.add_fork(Fork { test, branches })
            }
        };
        successors.insert(node, covered);
        covered
    }

    fn leaves(&self, node: Node, verdict: &dyn Fn(&Expr) -> Option<bool>) -> Vec<u32> {
        let Fork { test, branches } = match node {
            Node::Result(result) => return vec![result],
            Node::Fork(fork) => &self.forks[fork as usize],
        };
        let open = verdict(test).map_or(0..2, |holds| usize::from(holds)..usize::from(holds) + 1);
        crate::table::sorted_set(branches[open].iter().flat_map(|&branch| self.leaves(branch, verdict)))
    }

    fn expression_of(&self, node: Node, of_result: &dyn Fn(u32) -> Expr) -> Expr {
        match node {
            Node::Result(result) => of_result(result),
            Node::Fork(fork) => {
                let Fork { test, branches } = &self.forks[fork as usize];
                let [no, yes] = branches.map(|branch| self.expression_of(branch, of_result));
                Expr::choice(test, &yes, &no)
            }
        }
    }
}

/// Lays one key over its earlier value.
pub(super) fn cover<T: Clone>(earlier: &mut Option<T>, later: &Option<T>) {
    if later.is_some() {
        earlier.clone_from(later);
    }
}
