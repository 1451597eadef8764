//! What a method hands to the engine: its local terms, and what drives them.

use super::{Couplings, Pair};
use crate::index::PerUnknown;

/// A symmetric bilinear form, as a sum of local terms.
pub trait Terms: Sync {
    /// One thread's buffers.
    type Scratch: Default + Send;

    fn count(&self) -> usize;

    /// The pairs of [`Self::couplings`], which may be much cheaper than its matrix.
    fn pairs<'a>(&self, term: usize, scratch: &'a mut Self::Scratch) -> &'a [Pair];

    fn couplings<'a>(&self, term: usize, scratch: &'a mut Self::Scratch) -> &'a mut Couplings;

    /// Whether all of a term's pairs start from an unknown that no other term has. That one gets no row: see
    /// [`Couplings::condense`].
    fn has_own_unknown(&self, _term: usize) -> bool {
        false
    }

    /// The term's row of [`Forcing::offsets`], if it has one. A term with its own unknown has none.
    fn offset_row(&self, _term: usize) -> Option<usize> {
        None
    }
}

/// All that drives the flow. The matrix does not depend on it.
#[derive(Clone)]
pub struct Forcing {
    /// The values of the unknowns that are given. The others are not read.
    pub given: PerUnknown<f64>,
    /// What sources and given inflows put into each control volume.
    pub loads: PerUnknown<f64>,
    /// For some terms, the difference of each pair at which nothing flows, such as the pressure outside a Robin
    /// condition. A missing row is zeros.
    pub offsets: Vec<Vec<f64>>,
}

impl Forcing {
    pub fn from_loads(loads: PerUnknown<f64>) -> Self {
        Self { given: PerUnknown::filled(0.0, loads.len()), loads, offsets: Vec::new() }
    }
}

/// A term's row of [`Forcing::offsets`]; empty if it has none.
#[inline]
pub(super) fn offsets_of<'a>(offsets: &'a [Vec<f64>], terms: &impl Terms, term: usize) -> &'a [f64] {
    terms.offset_row(term).and_then(|row| offsets.get(row)).map_or(&[], Vec::as_slice)
}
