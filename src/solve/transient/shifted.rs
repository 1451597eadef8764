//! The terms of a change that grows as `exp(s t)`, for a real rate `s`: those of steady flow, and what is stored.

use crate::index::{PerUnknown, UnknownId};
use crate::scheme::{Form, Scratch, Term};
use crate::system::{Couplings, Pair, Terms};

/// The form's terms, and then one for each unknown that stores water.
pub struct Shifted<'a> {
    form: &'a Form,
    /// Each such unknown with its admittance.
    stores: Vec<(UnknownId, f64)>,
    /// For each connection, its conductance over the steady one.
    factors: Vec<f64>,
}

impl<'a> Shifted<'a> {
    pub fn new(form: &'a Form, admittances: &PerUnknown<f64>, conductances: impl Iterator<Item = f64>) -> Self {
        let stores = admittances.iter().filter(|(_, own)| **own > 0.0).map(|(unknown, &own)| (unknown, own)).collect();
        // The solution only spans a space, so a resistance that is not positive may be any small one.
        let factor = |(own, steady): (f64, f64)| if own > 0.0 { own / steady } else { 1e3 };
        let steady = form.connections.iter().map(|connection| connection.conductance);
        Self { form, stores, factors: conductances.zip(steady).map(factor).collect() }
    }
}

impl Terms for Shifted<'_> {
    type Scratch = Scratch;

    fn count(&self) -> usize {
        self.form.count() + self.stores.len()
    }

    fn pairs<'s>(&self, term: usize, scratch: &'s mut Scratch) -> &'s [Pair] {
        let Some(store) = term.checked_sub(self.form.count()) else { return Terms::pairs(self.form, term, scratch) };
        scratch.couplings.pairs.clear();
        scratch.couplings.pairs.push([self.stores[store].0, UnknownId::NONE]);
        &scratch.couplings.pairs
    }

    fn couplings<'s>(&self, term: usize, scratch: &'s mut Scratch) -> &'s mut Couplings {
        if let Some(store) = term.checked_sub(self.form.count()) {
            self.pairs(term, scratch);
            scratch.couplings.matrix.clear();
            scratch.couplings.matrix.push(self.stores[store].1);
            return &mut scratch.couplings;
        }
        let couplings = Terms::couplings(self.form, term, scratch);
        if let Term::Connection(number) = self.form.terms[term] {
            couplings.matrix.iter_mut().for_each(|entry| *entry *= self.factors[number as usize]);
        }
        couplings
    }

    fn has_own_unknown(&self, term: usize) -> bool {
        term < self.form.count() && self.form.has_own_unknown(term)
    }

    fn offset_row(&self, term: usize) -> Option<usize> {
        self.form.terms.get(term)?.robin()
    }
}
