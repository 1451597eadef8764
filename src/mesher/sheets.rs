//! What the labels of an editable mesh stand for.

use std::sync::{Mutex, PoisonError};

use super::editable::{Label, PLAIN};
use crate::table::{Interner, sorted_set};

/// A sheet is a flat surface in some groups of faces, or in none. A label stands for the set of
/// sheets that a face lies in, which has several members where coplanar ones overlap.
pub struct Sheets {
    /// Each sheet's groups.
    groups: Vec<Vec<u32>>,
    /// Threads may number overlaps in any order, as labels are only compared for equality.
    labels: Mutex<Interner<Vec<usize>>>,
}

impl Default for Sheets {
    fn default() -> Self {
        let sheets = Self { groups: Vec::new(), labels: Mutex::default() };
        assert_eq!(sheets.labels().number(Vec::new()), PLAIN);
        sheets
    }
}

impl Sheets {
    /// Adds a sheet, and returns the label of the faces that lie in it alone.
    pub fn add(&mut self, groups: Vec<u32>) -> Label {
        self.groups.push(groups);
        self.labels().number(vec![self.groups.len() - 1])
    }

    /// The label of a face that lies in the sheets of both.
    pub fn union(&self, first: Label, second: Label) -> Label {
        if first == PLAIN || first == second {
            return second;
        }
        let mut labels = self.labels();
        let sheets = [first, second].map(|label| labels.values()[label as usize].clone()).concat();
        labels.number(sorted_set(sheets))
    }

    /// For each label, the groups of its faces in order.
    pub fn groups_by_label(&self) -> Vec<Vec<u32>> {
        let groups_of = |sheets: &Vec<usize>| sorted_set(sheets.iter().flat_map(|&sheet| &self.groups[sheet]).copied());
        self.labels().values().iter().map(groups_of).collect()
    }

    /// For each label, the first of its sheets, counted from 1 in the order that they were added; 0 for [`PLAIN`].
    pub fn first_by_label(&self) -> Vec<usize> {
        self.labels().values().iter().map(|sheets| sheets.first().map_or(0, |sheet| sheet + 1)).collect()
    }

    fn labels(&self) -> std::sync::MutexGuard<'_, Interner<Vec<usize>>> {
        self.labels.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
