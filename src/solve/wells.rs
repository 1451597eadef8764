//! What flows through the wells of a scheme's solution.

use super::Solution;
use crate::error::Result;
use crate::flow::{WellFlow, WellInflow};
use crate::index::UnknownId;
use crate::scheme::{Scratch, Term};

impl Solution {
    /// Each well's rate and pressure, in the order of the case.
    pub fn wells(&self) -> &[WellFlow] {
        &self.wells
    }

    /// Those of this rank's connections.
    pub(crate) fn well_inflows(&self) -> Vec<WellInflow> {
        let mut scratch = Scratch::default();
        let mut inflows = Vec::new();
        for (number, connection) in (0..).zip(&self.form.connections) {
            let rate = self.fluxes_of(Term::Connection(number), &mut scratch).map(|(_, rate)| rate).sum();
            let shares = connection.weights.iter().map(|&(node, weight)| (UnknownId::new(node as usize), weight));
            inflows.push(WellInflow { shares: shares.collect(), ..WellInflow::new(connection, rate) });
        }
        inflows
    }

    pub(super) fn well_flows(&self) -> Result<Vec<WellFlow>> {
        let wells = self.form.scheme.layout().wells();
        let potentials: Vec<f64> = wells.map(|unknown| self.potential_of(unknown)).collect();
        WellFlow::of_all(&self.form.problem, &self.well_inflows(), &potentials)
    }
}
