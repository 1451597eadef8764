//! The scheme for a tracer that diffuses or disperses, and for heat.
//!
//! Slow nodes are carried [explicitly](super::explicit), as without spreading. All else is one implicit system, so that no
//! split can part a fracture's water from the walls that it warms on its way.
//!
//! | File | Job |
//! |---|---|
//! | `tensors.rs` | each element's conductivity |
//! | `intake.rs`, `walls.rs` | what the mesh takes in at walls, and the thin layers that make up the rest |
//! | `conduction.rs`, `equations.rs` | the terms of a step, and its system |
//! | `solver.rs` | solves those of one step after the other |

// A module uses only those above it.
mod tensors;

mod intake;
mod walls;

mod conduction;
mod equations;
mod solver;

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use super::carrier::{Carrier, Order, Stepper};
use super::explicit::Explicit;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Junctions, Physics};
use crate::scheme::Hfv;
use crate::table::{CHUNK, present, sum_over};
use equations::Equations;
use solver::StepSolver;
use tensors::Conductivity;
use walls::{Reservoirs, Walls};

/// The lengths of a substep, of the step between two results, and of the run.
#[derive(Clone, Copy)]
pub struct Times {
    pub substep: f64,
    pub step: f64,
    pub end: f64,
}

/// All that is the same in each step.
pub struct Spreading {
    times: Times,
    order: Order,
    scheme: Hfv,
    conductivities: Vec<Conductivity>,
    walls: Walls,
}

impl Spreading {
    /// Takes the capacities of the walls' layers off those of the carrier. The substep is the shortest of the run.
    pub fn new(carrier: &mut Carrier, times: Times, order: Order) -> Result<Self> {
        let conductivities = Conductivity::of_all(carrier);
        // Fractures mix where they meet, whatever resistance the water meets there.
        let mut joined = carrier.graph.problem.clone();
        joined.physics = Arc::new(Physics { junctions: Junctions::Continuous, ..Physics::default() });
        let scheme = Hfv::new(&joined);
        let walls = Walls::new(carrier, &scheme, &conductivities, times)?;
        for (cell, capacity) in walls.taken() {
            carrier.capacities[cell] -= capacity;
        }
        Ok(Self { times, order, scheme, conductivities, walls })
    }

    /// From the elements' first `concentrations`, for `count` of the shortest substeps.
    pub fn stepper<'a>(
        &'a self,
        carrier: &'a Carrier,
        concentrations: &[f64],
        count: usize,
    ) -> Result<SpreadingStepper<'a>> {
        let reservoirs = Reservoirs::new(&self.walls, concentrations);
        SpreadingStepper::new(self, carrier, reservoirs, (self.times.substep, count), concentrations[0])
    }
}

pub struct SpreadingStepper<'a> {
    spreading: &'a Spreading,
    carrier: &'a Carrier<'a>,
    step: f64,
    equations: Equations,
    solver: StepSolver,
    explicit: Explicit<'a>,
    reservoirs: Reservoirs<'a>,
    known: Vec<f64>,
}

impl<'a> SpreadingStepper<'a> {
    /// For `count` substeps of the length `step`. `level` is about that of the values.
    fn new(
        spreading: &'a Spreading,
        carrier: &'a Carrier,
        mut reservoirs: Reservoirs<'a>,
        (step, count): (f64, usize),
        level: f64,
    ) -> Result<Self> {
        let Spreading { times, order, scheme, conductivities, .. } = spreading;
        reservoirs.set_step(step, carrier.decay);
        let times = Times { substep: step, ..*times };
        let equations = Equations::new(carrier, scheme, conductivities.clone(), &reservoirs, times, *order);
        let solver = StepSolver::new(&equations.matrix, count, level)?;
        let explicit = Explicit::new(carrier, step, equations.is_slow.clone());
        let known = vec![0.0; carrier.graph.element_count() + carrier.graph.node_count];
        Ok(Self { spreading, carrier, step, equations, solver, explicit, reservoirs, known })
    }

    /// Sets what [`Equations::from_known`] takes. A slow element's `-R(0)` has what its known links bring and take.
    fn gather_known(&mut self) {
        let Self { carrier, step, explicit, reservoirs, known, .. } = self;
        let left = explicit.half_decay();
        let (loads, inflows) = known.split_at_mut(carrier.graph.element_count());
        loads.par_iter_mut().enumerate().with_min_len(CHUNK).for_each(|(element, load)| {
            let held = if explicit.is_slow[element] { explicit.moved(element, left) } else { explicit.old[element] };
            *load = carrier.capacities[element] * held / *step + reservoirs.release(element);
        });
        let fast = inflows.par_iter_mut().enumerate().with_min_len(CHUNK).filter(|(node, _)| !explicit.is_slow[*node]);
        fast.for_each(|(node, inflow)| *inflow = explicit.inflow(node));
    }

    /// Sets the nodes' concentrations, and those that leave, from a step's solution.
    fn read_solution(&self, concentrations: &mut [f64], leaving: &mut [f64]) {
        let Self { carrier, equations, explicit, solver: StepSolver { solution, .. }, known, .. } = self;
        let count = carrier.graph.element_count();
        let (means, of_junctions) = concentrations.split_at_mut(count);
        means.copy_from_slice(&known[..count]);
        vector::update(means, &equations.inverse_totals, |load, inverse| load * inverse);
        equations.to_means.multiply_with(solution, means, |own, of_rows| own + of_rows);
        let leaving_of = |node: usize| present(equations.leaving_rows[node]).map(|row| solution[row]);
        for (node, value) in (count..).zip(of_junctions) {
            *value = leaving_of(node).unwrap_or(*value);
        }
        for (&link, value) in carrier.exits.iter().zip(leaving) {
            *value = leaving_of(explicit.origins[link as usize] as usize).unwrap_or(explicit.carried[link as usize]);
        }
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
        let count = self.carrier.graph.element_count();
        // Within the pool, the many short loops need not wake this thread.
        let in_walls = rayon::scope(|_| -> Result<f64> {
            self.explicit.carry(concentrations, entering);
            self.gather_known();
            self.solver.solve(&self.equations, &self.known)?;
            self.read_solution(concentrations, leaving);
            self.confine(&mut concentrations[..count], leaving, range);
            Ok(self.reservoirs.advance(concentrations))
        })?;
        let Self { carrier, equations, explicit, step, .. } = &*self;
        if carrier.decay == 0.0 {
            return Ok(0.0);
        }
        let left = explicit.half_decay();
        let mut decayed = carrier.decay * step * in_walls;
        for (element, value) in concentrations[..count].iter_mut().enumerate() {
            let capacity = carrier.capacities[element];
            decayed += (equations.own_admittances[element] * step - capacity) * *value;
            if explicit.is_slow[element] {
                decayed += capacity * (1.0 - left) * (explicit.old[element] + *value);
                *value *= left;
            }
        }
        Ok(decayed)
    }

    fn set_step(&mut self, step: f64, count: usize) -> Result<()> {
        *self =
            Self::new(self.spreading, self.carrier, self.reservoirs.clone(), (step, count), self.solver.solution[0])?;
        Ok(())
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
