//! The scheme for a tracer that diffuses or disperses, and for heat.
//!
//! Slow nodes are carried [explicitly](super::explicit), as without spreading. All else is one implicit system, so that no
//! split can part a fracture's water from the walls that it warms on its way.
//!
//! | File | Job |
//! |---|---|
//! | `tensors.rs` | each element's conductivity |
//! | `walls.rs` | the thin layers beside fractures |
//! | `conduction.rs`, `equations.rs` | the terms of a step, and its system |

// A module uses only those above it.
mod tensors;
mod walls;

mod conduction;
mod equations;

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use super::carrier::{Carrier, Order, Stepper};
use super::explicit::Explicit;
use crate::error::Result;
use crate::linalg::{Inverse, invert_unsymmetric, vector};
use crate::problem::{Junctions, Physics};
use crate::progress::Silent;
use crate::scheme::Hfv;
use crate::table::{CHUNK, present, sum_over};
use equations::Equations;
use tensors::Conductivity;
use walls::{Reservoirs, Walls};

/// Of the solver, as a share of how far the values are from their trend.
const TOLERANCE: f64 = 1e-8;
/// Its factors leave out entries below this share of their row.
const DROPPED: f64 = 1e-3;

/// The lengths of a substep, of the step between two results, and of the run.
#[derive(Clone, Copy)]
pub struct Times {
    pub substep: f64,
    pub step: f64,
    pub end: f64,
}

/// All that is the same in each step.
pub struct Spreading {
    step: f64,
    walls: Walls,
    equations: Equations,
}

impl Spreading {
    /// Takes the capacities of the walls' layers off those of the carrier.
    pub fn new(carrier: &mut Carrier, times: Times, order: Order) -> Self {
        let conductivities = Conductivity::of_all(carrier);
        // Fractures mix where they meet, whatever resistance the water meets there.
        let mut joined = carrier.graph.problem.clone();
        joined.physics = Arc::new(Physics { junctions: Junctions::Continuous, ..Physics::default() });
        let scheme = &Hfv::new(&joined);
        let walls = Walls::new(carrier, scheme, &conductivities, times);
        for (cell, capacity) in walls.taken() {
            carrier.capacities[cell] -= capacity;
        }
        Self {
            step: times.substep,
            equations: Equations::new(carrier, scheme, conductivities, &walls, times, order),
            walls,
        }
    }

    /// From the elements' first `concentrations`.
    pub fn stepper<'a>(&'a self, carrier: &'a Carrier, concentrations: &[f64]) -> Result<impl Stepper + use<'a>> {
        let Self { step, walls, equations } = self;
        Ok(SpreadingStepper {
            carrier,
            step: *step,
            equations,
            solver: invert_unsymmetric(&equations.matrix, DROPPED),
            explicit: Explicit::new(carrier, *step, equations.is_slow.clone()),
            reservoirs: Reservoirs::new(walls, concentrations),
            solution: vec![concentrations[0]; equations.scales.len()],
            trend: None,
        })
    }
}

struct SpreadingStepper<'a> {
    carrier: &'a Carrier<'a>,
    step: f64,
    equations: &'a Equations,
    solver: Box<dyn Inverse + 'a>,
    explicit: Explicit<'a>,
    reservoirs: Reservoirs<'a>,
    /// Of the last step, and its change in that step.
    solution: Vec<f64>,
    trend: Option<Vec<f64>>,
}

impl SpreadingStepper<'_> {
    /// For each element, `-R(0)`. A slow one's has what its known links bring and take.
    fn loads(&self) -> Vec<f64> {
        let Self { carrier, step, explicit, reservoirs, .. } = self;
        let left = explicit.half_decay();
        let load = |element: usize| {
            let known = if explicit.is_slow[element] { explicit.moved(element, left) } else { explicit.old[element] };
            carrier.capacities[element] * known / step + reservoirs.release(element)
        };
        (0..carrier.graph.element_count()).into_par_iter().with_min_len(CHUNK).map(load).collect()
    }

    fn solve(&mut self, loads: &[f64]) -> Result<()> {
        let Equations { matrix, scales, node_rows, load_shares, mean_rows, is_slow, .. } = self.equations;
        let explicit = &self.explicit;
        let load_of = |node: usize| loads[node] + load_shares.product(mean_rows[node] as usize, loads);
        let right_side = |row: usize| {
            let Some(own) = node_rows[row] else { return load_shares.product(row, loads) };
            let node = own.node as usize;
            let known_inflow = if is_slow[node] { 0.0 } else { explicit.inflow(node) };
            own.entering * known_inflow + if node < loads.len() { own.balance * load_of(node) } else { 0.0 }
        };
        let rows = (0..scales.len()).into_par_iter().with_min_len(CHUNK);
        let mut residual: Vec<f64> = rows.map(|row| scales[row] * right_side(row)).collect();
        if let Some(trend) = &self.trend {
            vector::update(&mut self.solution, trend, |value, change| value + change);
        }
        matrix.multiply_with(&self.solution, &mut residual, |load, product| load - product);
        // Values that are at rest leave only rounding to solve for.
        let rounding = f64::EPSILON * vector::largest(&self.solution) / vector::largest(&residual);
        let (correction, _) = self.solver.solve(&residual, TOLERANCE.max(rounding).min(0.5), &Silent)?;
        vector::update(&mut self.solution, &correction, |value, change| value + change);
        match &mut self.trend {
            Some(trend) => vector::update(trend, &correction, |trend, change| trend + change),
            None => self.trend = Some(vec![0.0; correction.len()]),
        }
        Ok(())
    }

    /// No linear scheme that is exact on any cells keeps the range. So the little that lies outside it is cut off, and
    /// is made up for by the values inside, each in proportion to its distances from the two ends.
    fn confine(&self, means: &mut [f64], leaving: &mut [f64], [low, high]: [f64; 2]) {
        let weights = &self.equations.admittances;
        let excess = |value: f64| value - value.clamp(low, high);
        let room = |value: f64| ((value - low) * (high - value)).max(0.0);
        let of_exits = |part: &dyn Fn(f64) -> f64| -> f64 {
            self.carrier.links(&self.carrier.exits).zip(&*leaving).map(|(link, &value)| link.rate * part(value)).sum()
        };
        let cut = sum_over(means.len(), |element| weights[element] * excess(means[element])) + of_exits(&excess);
        let all_room = sum_over(means.len(), |element| weights[element] * room(means[element])) + of_exits(&room);
        let share = if all_room > 0.0 { (cut / all_room).clamp(-1.0 / (high - low), 1.0 / (high - low)) } else { 0.0 };
        let mend = |value: &mut f64| *value = value.clamp(low, high) + share * room(*value);
        leaving.iter_mut().for_each(mend);
        means.par_iter_mut().with_min_len(CHUNK).for_each(mend);
    }
}

impl Stepper for SpreadingStepper<'_> {
    fn advance(
        &mut self,
        concentrations: &mut [f64],
        entering: &[f64],
        leaving: &mut [f64],
        range: [f64; 2],
    ) -> Result<f64> {
        self.explicit.carry(concentrations, entering);
        let loads = self.loads();
        self.solve(&loads)?;

        let Self { carrier, equations, explicit, solution, .. } = &*self;
        let mean_of = |element: usize| match present(equations.mean_rows[element]) {
            Some(row) => solution[row],
            None => loads[element] * equations.inverse_totals[element] + equations.shares.product(element, solution),
        };
        let (means, of_junctions) = concentrations.split_at_mut(loads.len());
        means.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(element, value)| *value = mean_of(element));
        let leaving_of = |node: usize| present(equations.leaving_rows[node]).map(|row| solution[row]);
        for (node, value) in (loads.len()..).zip(of_junctions) {
            *value = leaving_of(node).unwrap_or(*value);
        }
        for (&link, value) in carrier.exits.iter().zip(&mut *leaving) {
            *value = leaving_of(explicit.origins[link as usize] as usize).unwrap_or(explicit.carried[link as usize]);
        }
        self.confine(means, leaving, range);

        let in_walls = self.reservoirs.advance(means);
        let Self { carrier, equations, explicit, step, .. } = &*self;
        if carrier.decay == 0.0 {
            return Ok(0.0);
        }
        let left = explicit.half_decay();
        let mut decayed = carrier.decay * step * in_walls;
        for (element, value) in means.iter_mut().enumerate() {
            let capacity = carrier.capacities[element];
            decayed += (equations.own_admittances[element] * step - capacity) * *value;
            if explicit.is_slow[element] {
                decayed += capacity * (1.0 - left) * (explicit.old[element] + *value);
                *value *= left;
            }
        }
        Ok(decayed)
    }

    fn mass_in_walls(&self) -> f64 {
        self.reservoirs.mass()
    }

    fn with_walls<'c>(&self, concentrations: &'c [f64]) -> Cow<'c, [f64]> {
        let mut means = concentrations.to_vec();
        for (cell, excess) in self.reservoirs.excesses(concentrations) {
            means[cell] += excess / self.carrier.medium.elements[cell].capacity();
        }
        means.into()
    }
}
