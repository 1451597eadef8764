//! The rates and pressures that get bounds, and their adjoints.
//!
//! The adjoint of a rate has the pressure 1 on that boundary and 0 on the others. The adjoint of a mean
//! pressure has a unit of water flowing in evenly there. A well's are alike. Each is often a multiple of the
//! problem itself, or of another adjoint, and then needs no solve.

use super::pair::MeasuredPair;
use crate::second_order::simplex::{Nodal, dot, quadratic_loads};
use crate::second_order::{Circuit, Loading, Port};
use crate::table::{DisjointSets, NONE, present, widen};

/// A rate or a pressure.
pub enum Subject {
    /// The sum over some boundaries.
    Outflow(Vec<usize>),
    MeanPressure(usize),
    /// Into a well with a given pressure, and so out of the domain.
    WellOutflow(usize),
    /// Of a well with a given rate.
    WellPressure(usize),
}

pub struct Quantity {
    pub subject: Subject,
    /// Its adjoint is `factor` times this pair, but for a constant pressure.
    pub pair: usize,
    pub factor: f64,
}

impl Subject {
    pub fn is_rate(&self) -> bool {
        matches!(self, Self::Outflow(_) | Self::WellOutflow(_))
    }

    fn adjoint(&self, circuit: &Circuit) -> Loading {
        let mut adjoint = Loading::zero(circuit);
        match *self {
            Self::Outflow(ref names) => {
                for port in names.iter().flat_map(|&name| ports_of(circuit, name)) {
                    adjoint.set_pressure(circuit, port, &[1.0; 6]);
                }
            }
            Self::MeanPressure(name) => add_even_inflow(circuit, name, &mut adjoint),
            Self::WellOutflow(well) => adjoint.pressures[circuit.wells[well].quadratic] = 1.0,
            Self::WellPressure(well) => adjoint.well_rates[well] = 1.0,
        }
        // A pressure in a floating part is one above the part's mean.
        adjoint.balance_floating_parts(circuit);
        adjoint
    }

    /// Its value in a pair, as a potential if it is a pressure. `outflows` are the pair's, by boundary.
    pub fn value_in(&self, circuit: &Circuit, pair: &MeasuredPair, outflows: &[f64]) -> f64 {
        match *self {
            Self::Outflow(ref names) => names.iter().map(|&name| outflows[name]).sum(),
            Self::MeanPressure(name) => mean_pressure(circuit, pair, name),
            Self::WellOutflow(well) => pair.outflows[circuit.wells[well].hybrid],
            Self::WellPressure(well) => pair.loading.datum + pair.pressures[circuit.wells[well].quadratic],
        }
    }
}

/// The loadings to solve for, the problem's own first, and the quantities. `None` if they are too many.
pub fn plan(circuit: &Circuit, own: Loading, most_solves: usize) -> Option<(Vec<Loading>, Vec<Quantity>)> {
    let mut subjects: Vec<Subject> = touching_boundaries(circuit).into_iter().map(Subject::Outflow).collect();
    subjects.extend(names_with_area(circuit).map(Subject::MeanPressure));
    for (number, well) in circuit.problem.physics.wells.iter().enumerate() {
        subjects.push(if well.has_given_rate() { Subject::WellPressure(number) } else { Subject::WellOutflow(number) });
    }

    let mut drives = vec![own.drive(circuit)];
    let mut loadings = vec![own];
    let mut quantities = Vec::new();
    for subject in subjects {
        let adjoint = subject.adjoint(circuit);
        let drive = adjoint.drive(circuit);
        let known = drives.iter().enumerate().find_map(|(pair, known)| Some((pair, drive.factor_of(known)?)));
        let (pair, factor) = known.unwrap_or((loadings.len(), 1.0));
        if known.is_none() {
            loadings.push(adjoint);
            drives.push(drive);
        }
        if loadings.len() > most_solves {
            return None;
        }
        quantities.push(Quantity { subject, pair, factor });
    }
    Some((loadings, quantities))
}

/// The boundaries in groups. Those whose given pressures touch have only one rate, their sum.
pub fn touching_boundaries(circuit: &Circuit) -> Vec<Vec<usize>> {
    let name_count = circuit.problem.physics.boundary_names.len();
    let mut groups = DisjointSets::new(name_count);
    let mut name_at = vec![NONE; circuit.quadratic_count];
    for port in &circuit.ports {
        for node in widen(circuit.given_nodes(port)) {
            groups.join(port.name, present(name_at[node]).unwrap_or(port.name));
            name_at[node] = port.name as u32;
        }
    }
    let (group_of, group_count) = groups.into_labels();
    let members = |group: u32| (0..name_count).filter(|&name| group_of[name] == group).collect::<Vec<_>>();
    (0..group_count as u32).map(members).collect()
}

pub fn ports_of(circuit: &Circuit, name: usize) -> impl Iterator<Item = &Port> + Clone {
    circuit.ports.iter().filter(move |port| port.name == name)
}

pub fn names_with_area(circuit: &Circuit) -> impl Iterator<Item = usize> {
    (0..circuit.problem.physics.boundary_names.len())
        .filter(|&name| ports_of(circuit, name).any(|port| held_area(port) > 0.0))
}

/// The part of a port's area that has its condition.
pub fn held_area(port: &Port) -> f64 {
    port.area * port.share.unwrap_or(1.0)
}

/// Adds a unit of water. Where the pressure itself is given, the mean is known and needs no inflow.
fn add_even_inflow(circuit: &Circuit, name: usize, adjoint: &mut Loading) {
    let area: f64 = ports_of(circuit, name).map(held_area).sum();
    for port in ports_of(circuit, name).filter(|port| port.given_on != Some(port.interface)) {
        let corners = circuit.interface(port.interface).corners;
        adjoint.inflows.push((port.interface, Nodal::from_elem(held_area(port) / area, corners)));
    }
}

/// By the conforming pressure.
fn mean_pressure(circuit: &Circuit, pair: &MeasuredPair, name: usize) -> f64 {
    // Measured from one of the values, a constant pressure comes out exactly.
    let first =
        ports_of(circuit, name).next().map_or(0.0, |port| circuit.on_interface(port.interface, &pair.pressures)[0]);
    let mut integral = 0.0;
    let mut area = 0.0;
    for port in ports_of(circuit, name) {
        let weights = quadratic_loads(&[held_area(port); 3][..circuit.interface(port.interface).corners]);
        let above: Nodal<f64> =
            circuit.on_interface(port.interface, &pair.pressures).iter().map(|value| value - first).collect();
        integral += dot(&weights, &above);
        area += held_area(port);
    }
    pair.loading.datum + first + integral / area
}
