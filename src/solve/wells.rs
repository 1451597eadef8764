//! What flows through the wells of a scheme's solution.

use super::Solution;
use crate::error::Result;
use crate::flow::{WellFlow, WellInflow};
use crate::index::{ElementId, UnknownId};
use crate::problem::well::WellPath;
use crate::scheme::well::Connection;
use crate::scheme::{Local, Scratch, Term};

impl Solution {
    /// Each well's rate and pressure, in the order of the case.
    pub fn wells(&self) -> &[WellFlow] {
        &self.wells
    }

    /// Those of this rank's connections.
    pub(crate) fn well_inflows(&self) -> Vec<WellInflow> {
        let mut scratch = Scratch::default();
        let mut inflows = Vec::new();
        let mut local = Local::default();
        let problem = &self.form.problem;
        let paths: Vec<_> = problem.physics.wells.iter().map(|well| WellPath::new(well, problem.mesh()).ok()).collect();
        for (number, connection) in (0..).zip(&self.form.connections) {
            let Connection { well, host, position, span, width, .. } = *connection;
            let rate = self.fluxes_of(Term::Connection(number), &mut scratch).map(|(_, rate)| rate).sum();
            let shares = connection.weights.iter().map(|&(node, weight)| (UnknownId::new(node as usize), weight));
            let velocity = self.velocity(host, &mut local);
            // In a fracture, all of the velocity is across the hole.
            let axis = paths[well]
                .as_ref()
                .filter(|_| matches!(host, ElementId::Cell(_)))
                .map(|path| path.leg_at(span[0]).direction);
            let passing = axis.map_or(velocity, |axis| velocity.cross(&axis)) * width;
            inflows.push(WellInflow { well, host, rate, position, span, passing, shares: shares.collect() });
        }
        inflows
    }

    /// `p - Σ w u`.
    pub(super) fn drop_across(&self, connection: &Connection) -> f64 {
        let well = self.form.scheme.layout().well(connection.well);
        let drop_to = |node: u32| self.pressures.difference([well, UnknownId::new(node as usize)], 0.0);
        connection.weights.iter().map(|&(node, weight)| weight * drop_to(node)).sum()
    }

    pub(super) fn well_flows(&self) -> Result<Vec<WellFlow>> {
        let wells = self.form.scheme.layout().wells();
        let potentials: Vec<f64> = wells.map(|unknown| self.potential_of(unknown)).collect();
        WellFlow::of_all(&self.form.problem, &self.well_inflows(), &potentials)
    }
}
