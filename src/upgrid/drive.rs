//! What drives a flow through the grid.

use std::collections::BTreeMap;

use super::lattice::Lattice;
use crate::error::Result;
use crate::export::{Kind, boundary_parts};
use crate::geometry::Point;
use crate::problem::Problem;

/// A cell's link to a given potential. Its conductance is that of `factor` times the cell's mobility along `axis`, in
/// series with `resistance`.
#[derive(Clone)]
pub struct Contact {
    pub cell: usize,
    pub side: usize,
    pub factor: f64,
    pub resistance: f64,
    pub potential: f64,
    /// An index into the names.
    pub name: usize,
}

#[derive(Clone, Default)]
pub struct Drive {
    pub contacts: Vec<Contact>,
    /// Each is a cell, its side, what enters there, and an index into the names.
    pub inflows: Vec<(usize, usize, f64, usize)>,
    pub names: Vec<String>,
}

impl Contact {
    pub fn conductance(&self, mobility: &Point) -> f64 {
        1.0 / (1.0 / (self.factor * mobility[self.side / 2]) + self.resistance)
    }
}

impl Drive {
    /// A potential on some whole sides.
    pub fn on_sides(lattice: &Lattice, sides: &[usize], potential: impl Fn(&Point) -> f64) -> Self {
        let mut drive = Self { names: crate::geometry::Bounds::SIDES.map(String::from).into(), ..Self::default() };
        for &side in sides {
            drive.contacts.extend(lattice.cells_on(side).map(|cell| Contact {
                cell,
                side,
                factor: lattice.half_factor(side / 2),
                resistance: 0.0,
                potential: potential(&lattice.face_centre(cell, side)),
                name: side,
            }));
        }
        drive
    }

    /// A problem's own boundaries. A face that a pressure covers in part has that part of the conductance, and one on which
    /// only a fracture has a pressure has all of it.
    pub fn of(problem: &Problem, lattice: &Lattice) -> Result<Self> {
        let mesh = problem.mesh();
        let mut drive = Self { names: problem.physics.boundary_names.clone(), ..Self::default() };
        // By cell, side, kind and name: the rock's area, the conductance or inflow, a weight, and its product with the potential.
        let mut sums: BTreeMap<_, [f64; 4]> = BTreeMap::new();
        for part in boundary_parts(problem, &[], None)? {
            for facet in &part.facets {
                let Some(side) = mesh.box_side(facet.outlet.face) else { continue };
                let simplex = mesh.simplex_at(facet.vertices);
                let measure = if simplex.dimension == 0 { 1.0 } else { simplex.measure() };
                let formula = facet.outlet.condition.formulas().next();
                lattice.share_out(&simplex, |cell, share| {
                    let centre = lattice.face_centre(cell, side);
                    let value = formula
                        .map(|own| own.expr.at(&centre, mesh.bounds.rounding()))
                        .filter(|value| value.is_finite());
                    let potential = value.map_or(facet.potentials[0], |value| {
                        problem.hydrostatics().given_potential(facet.outlet.condition, value, &centre)
                    });
                    let own = [
                        if part.is_of_fractures { 0.0 } else { 1.0 },
                        facet.density,
                        facet.outlet.width,
                        facet.outlet.width * potential,
                    ];
                    let sum = sums.entry((cell, side, part.kind, facet.outlet.condition.name)).or_default();
                    sum.iter_mut().zip(own).for_each(|(sum, own)| *sum += share * measure * own);
                });
            }
        }
        for ((cell, side, kind, name), [area, density, weight, weighted]) in sums {
            let whole = lattice.volume() / lattice.spacing[side / 2];
            // The points that sample a face give its area to within about a third.
            let share = if area == 0.0 || area > 0.5 * whole { 1.0 } else { area / whole };
            let factor = share * lattice.half_factor(side / 2);
            let resistance = if kind == Kind::Leaky { 1.0 / density } else { 0.0 };
            match kind {
                Kind::Inflow => drive.inflows.push((cell, side, density, name)),
                _ => {
                    drive.contacts.push(Contact { cell, side, factor, resistance, potential: weighted / weight, name })
                }
            }
        }
        drive.inflows.retain(|inflow| inflow.2 != 0.0);
        Ok(drive)
    }
}
