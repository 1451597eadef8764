//! The flows that a grid is fitted to, and those that it is checked on.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::drive::{Contact, Drive};
use super::lattice::Lattice;
use super::start::Cells;
use crate::error::Result;
use crate::expr::{Definitions, Expr};
use crate::geometry::{Bounds, Point};
use crate::problem::well::{Well, WellControl};
use crate::problem::{Formula, Given, Physics, Position, Problem, Selector};

/// How many random flows have their pressures on each set of sides. A single side has two.
const RANDOM_FLOWS: usize = 4;

/// A pressure on some sides of the block. The others are closed.
pub struct Flow {
    pub name: String,
    pub sides: Vec<usize>,
    /// In `u`, `v` and `w`, which go from 0 to 1 along the block's axes.
    pressure: String,
}

impl Flow {
    fn new(name: &str, sides: Vec<usize>, pressure: &str) -> Self {
        Self { name: name.into(), sides, pressure: pressure.into() }
    }

    fn formula(&self, bounds: &Bounds) -> Result<Formula> {
        let mut text = self.pressure.clone();
        for (axis, (unit, own)) in [('u', 'x'), ('v', 'y'), ('w', 'z')].into_iter().enumerate().take(bounds.dimension())
        {
            text = text.replace(unit, &format!("(({own} - {:e}) / {:e})", bounds.min[axis], bounds.extent()[axis]));
        }
        Ok(Formula { expr: Expr::parse(&text, &Definitions::new())?, place: self.name.clone() })
    }

    pub fn physics(&self, problem: &Problem) -> Result<Physics> {
        let Physics { xi, viscosity, junctions, .. } = *problem.physics;
        let mut physics = Physics { xi, viscosity, junctions, ..Physics::default() };
        let selector = Selector {
            groups: self.sides.iter().map(|&side| Bounds::SIDES[side].into()).collect(),
            ..Selector::default()
        };
        physics.add_boundary("driven", selector, Some(Given::Pressure(Some(self.formula(&problem.mesh().bounds)?))));
        Ok(physics)
    }

    pub fn drive(&self, lattice: &Lattice, bounds: &Bounds) -> Result<Drive> {
        let formula = self.formula(bounds)?;
        Ok(Drive::on_sides(lattice, &self.sides, |point| formula.expr.at(point, 0.0)))
    }
}

/// Those on the same sides are in a row. The drop along each axis is called `drop_x` and so on.
pub fn fitted_flows(dimension: usize) -> Vec<Flow> {
    let units = &["u", "v", "w"][..dimension];
    let mut generator = ChaCha8Rng::seed_from_u64(0);
    let mut flows = Vec::new();
    let opposite_pairs = |axes: usize| (0..2 * dimension).filter(|side| axes >> (side / 2) & 1 == 1).collect();
    let single_sides = (0..2 * dimension).map(|side| vec![side]);
    let mut numbers = 1..;
    for sides in (1..1 << dimension).map(opposite_pairs).chain(single_sides) {
        if let [side, _] = sides[..] {
            flows.push(Flow::new(
                &format!("drop_{}", ["x", "y", "z"][side / 2]),
                sides.clone(),
                &format!("1 - {}", units[side / 2]),
            ));
        }
        for axis in (0..dimension).filter(|axis| sides.len() == 1 && *axis != sides[0] / 2) {
            let name = format!("along_{}_on_{}", ["x", "y", "z"][axis], Bounds::SIDES[sides[0]]);
            flows.push(Flow::new(&name, sides.clone(), units[axis]));
        }
        for number in 0..RANDOM_FLOWS.min(2 * sides.len()) {
            let linear = units.iter().map(|unit| format!("({unit} - 0.5)"));
            let products = linear
                .clone()
                .enumerate()
                .flat_map(|(place, a)| linear.clone().skip(place).map(move |b| format!("2 * {a} * {b}")));
            // Every other one is linear, and the rest are quadratic.
            let terms: Vec<String> =
                if number % 2 == 0 && sides.len() > 1 { linear.collect() } else { products.collect() };
            let terms: Vec<String> =
                terms.iter().map(|term| format!("{:.3} * {term}", generator.random_range(-1.0..1.0))).collect();
            flows.push(Flow::new(
                &format!("random_{}", numbers.next().unwrap_or(0)),
                sides.clone(),
                &terms.join(" + "),
            ));
        }
    }
    flows
}

pub fn unseen_flows(dimension: usize) -> Vec<Flow> {
    let all: Vec<usize> = (0..2 * dimension).collect();
    let [diagonal, saddle] =
        if dimension == 3 { ["u + v - w", "(u - 0.5) * (w - 0.5)"] } else { ["u - v", "(u - 0.5) * (v - 0.5)"] };
    vec![
        Flow::new("diagonal", all.clone(), diagonal),
        Flow::new("saddle", all, saddle),
        Flow::new("hills", vec![2 * dimension - 1], "cos(pi * u)"),
    ]
}

/// An upright well through the grid's middle cells, at a pressure of 1 above that of the sides: for the network, and by
/// Peaceman's (1983) index for the grid.
pub fn flow_to_a_well(problem: &Problem, cells: &Cells) -> Result<(Physics, Drive)> {
    let lattice = &cells.lattice;
    let bounds = &problem.mesh().bounds;
    let around = Flow::new("well", (0..4).collect(), "0");
    let mut physics = around.physics(problem)?;
    let mut drive = around.drive(lattice, bounds)?;
    let [dx, dy, dz] = lattice.spacing.into();
    let radius = 1e-3 * bounds.extent().xy().min().min(20.0 * dx.min(dy));
    let lowest = lattice.counts[0] / 2 + lattice.stride(1) * (lattice.counts[1] / 2);
    let foot = lattice.face_centre(lowest, 4);
    let ends = [foot + Point::z() * bounds.extent().z, foot]
        .map(|end| Position { coordinates: end.as_slice()[..lattice.dimension].into(), place: "the well".into() });
    let control = WellControl::Potential(Formula::constant(1.0, "the well"));
    let path = ends[..lattice.dimension - 1].to_vec();
    physics.wells.push(Well::new("middle".into(), path, radius, control, "the well".into()));
    for cell in (lowest..lattice.len()).step_by(lattice.stride(2)) {
        let ratio = (cells.permeabilities[cell].y / cells.permeabilities[cell].x).sqrt();
        let equivalent = 0.28 * (ratio * dx * dx + dy * dy / ratio).sqrt() / (ratio.sqrt() + 1.0 / ratio.sqrt());
        drive.contacts.push(Contact {
            cell,
            side: 0,
            factor: TAU * ratio * dz / (equivalent / radius).ln(),
            resistance: 0.0,
            potential: 1.0,
            name: 0,
        });
    }
    Ok((physics, drive))
}
