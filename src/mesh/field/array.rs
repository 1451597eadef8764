//! The values of a field: as a file holds them, and in the order of a grid's elements.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::layer::{Hit, Layer};
use crate::table::TagIndex;

/// Far more than any tensor has. Elements without data take the room of so many too.
pub const MOST_COMPONENTS: usize = 256;

/// What an array's values belong to. Of two arrays with one name, the earlier kind is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    Elements,
    /// Each element has its own values at its corners.
    Corners,
    Nodes,
}

/// An array of a mesh file. It need not cover all elements or nodes.
#[derive(Clone, Debug)]
pub struct DataArray {
    pub name: String,
    pub site: Site,
    pub components: usize,
    /// The element or node of each record.
    pub tags: Vec<u64>,
    /// The records end to end: a tuple each, or one for each corner.
    pub values: Vec<f64>,
    /// Where each record ends in `values`. Only [`Site::Corners`] needs it.
    pub ends: Vec<usize>,
}

/// The arrays of a file.
#[derive(Default)]
pub struct FileArrays {
    /// Those that were asked for.
    pub wanted: Vec<DataArray>,
    /// The names of all, some perhaps twice.
    pub names: Vec<String>,
    /// Those wanted ones of which the file has earlier time steps too.
    pub with_time_steps: Vec<String>,
}

impl DataArray {
    pub fn new(name: &str, site: Site, components: usize) -> Self {
        Self { name: name.into(), site, components, tags: Vec::new(), values: Vec::new(), ends: Vec::new() }
    }

    /// Adds the records of another piece of the same array.
    pub fn append(&mut self, later: Self) {
        let start = self.values.len();
        self.ends.extend(later.ends.iter().map(|end| start + end));
        self.tags.extend(later.tags);
        self.values.extend(later.values);
    }

    /// Whether its lists fit each other.
    pub fn is_whole(&self) -> bool {
        let fits = match self.site {
            Site::Corners => {
                let last_end = self.ends.last().copied().unwrap_or(0);
                self.ends.len() == self.tags.len() && self.ends.is_sorted() && last_end == self.values.len()
            }
            _ => self.tags.len().checked_mul(self.components) == Some(self.values.len()),
        };
        fits && (1..=MOST_COMPONENTS).contains(&self.components)
    }

    fn record(&self, record: usize) -> &[f64] {
        if self.site != Site::Corners {
            return &self.values[record * self.components..][..self.components];
        }
        let start = record.checked_sub(1).map_or(0, |earlier| self.ends[earlier]);
        &self.values[start..self.ends[record]]
    }

    pub(super) fn on_layers(&self, layers: [&Layer; 2], node_tags: &[u64]) -> [LayerValues; 2] {
        let records = TagIndex::new(&self.tags);
        let of_nodes = if self.site == Site::Nodes { self.tuples(&records, node_tags) } else { Vec::new() };
        let of_nodes = Arc::new(of_nodes);
        layers.map(|layer| {
            let values = match self.site {
                Site::Nodes => of_nodes.clone(),
                Site::Elements => Arc::new(self.tuples(&records, &layer.tags)),
                Site::Corners => Arc::new(self.corner_tuples(&records, layer)),
            };
            LayerValues { site: self.site, components: self.components, values }
        })
    }

    /// A tuple for each tag; NaN for one that has no record.
    fn tuples(&self, records: &TagIndex, tags: &[u64]) -> Vec<f64> {
        let mut values = vec![f64::NAN; tags.len() * self.components];
        values.par_chunks_mut(self.components).zip(tags).for_each(|(tuple, &tag)| {
            if let Some(record) = records.find(tag) {
                tuple.copy_from_slice(self.record(record));
            }
        });
        values
    }

    /// A tuple for each item of the layer's rows. An element of higher order lists its corners first.
    fn corner_tuples(&self, records: &TagIndex, layer: &Layer) -> Vec<f64> {
        let mut values = Vec::with_capacity(layer.rows.items().len() * self.components);
        for (row, &tag) in layer.rows.rows().zip(&layer.tags) {
            let length = row.len() * self.components;
            match records.find(tag).and_then(|record| self.record(record).get(..length)) {
                Some(tuples) => values.extend(tuples),
                None => values.resize(values.len() + length, f64::NAN),
            }
        }
        values
    }
}

/// A tag that is in a list twice.
pub(super) fn repeated_tag(tags: impl Iterator<Item = u64> + Clone) -> Option<u64> {
    // Most files number their elements in order.
    if tags.clone().is_sorted_by(|a, b| a < b) {
        return None;
    }
    let tags: Vec<u64> = tags.collect();
    let index = TagIndex::new(&tags);
    tags.iter().enumerate().find(|&(place, &tag)| index.find(tag) != Some(place)).map(|(_, &tag)| tag)
}

/// An array's tuples by a layer's elements, by the items of its rows, or by node.
pub(super) struct LayerValues {
    pub site: Site,
    components: usize,
    values: Arc<Vec<f64>>,
}

impl LayerValues {
    pub fn tuples(&self, range: Range<usize>) -> &[f64] {
        &self.values[range.start * self.components..range.end * self.components]
    }

    /// Whether an element has values that are not just those of its nodes.
    pub fn has_own_data(&self, layer: &Layer, element: usize) -> bool {
        let values = match self.site {
            Site::Elements => self.tuples(element..element + 1),
            Site::Corners => self.tuples(layer.rows.span(element)),
            Site::Nodes => &[],
        };
        values.iter().any(|value| !value.is_nan())
    }

    #[inline]
    pub fn value(&self, layer: &Layer, hit: &Hit, component: usize) -> f64 {
        let at_slot = |slot: usize| self.at_slot(layer, hit.element, slot, component);
        if self.site == Site::Elements { at_slot(0) } else { layer.interpolate(hit, at_slot) }
    }

    /// The value at one slot of an element's row.
    #[inline]
    pub fn at_slot(&self, layer: &Layer, element: usize, slot: usize, component: usize) -> f64 {
        let tuple = match self.site {
            Site::Elements => element,
            Site::Corners => layer.rows.span(element).start + slot,
            Site::Nodes => layer.rows[element][slot] as usize,
        };
        self.values[tuple * self.components + component]
    }
}
