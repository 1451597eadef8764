//! What drives a problem, as polynomials: quadratic given pressures, and linear inflows and sources.

use super::circuit::{Circuit, Port};
use super::simplex::{Nodal, dot, quadratic_places, rule};
use crate::error::{Result, Setback, flawless};
use crate::expr::Values;
use crate::geometry::{Point, show};
use crate::problem::well::WellSetting;
use crate::problem::{Condition, Formula, Given};
use crate::table::{try_map, widen};

/// Given pressures that differ at a node by less than this share of their range agree there.
const EXACT: f64 = 1e-10;
/// Given pressures that differ at a node by more than this share of their range jump there.
const JUMP: f64 = 1e-5;

#[derive(Clone, Default)]
pub struct Loading {
    /// At each quadratic node, less `datum`; zero where no pressure is given.
    pub pressures: Vec<f64>,
    pub datum: f64,
    /// Interfaces with what enters at their corners: the inflow per measure times the measure.
    pub inflows: Vec<(u32, Nodal<f64>)>,
    /// The same for each cell; empty if none has a source.
    pub sources: Vec<[f64; 4]>,
    /// For each cell, about the energy of the part of its source that is not linear; empty if there is none.
    pub oscillations: Vec<f64>,
    /// The inflow that is given on each named boundary.
    pub named_inflows: Vec<f64>,
    /// The rate into the rock that is given to each well; zero for one with a given pressure.
    pub well_rates: Vec<f64>,
    /// Why the polynomials are not the problem's own data, if they are not.
    pub doubt: Option<String>,
}

/// A loading's data, but for a constant pressure.
pub struct Drive {
    /// The pressures above the first given one and the inflows, where they are not zero, each with its place.
    entries: Vec<((bool, usize), f64)>,
    has_sources: bool,
}

impl Drive {
    /// The factor by which these data are another's; `None` if there is none.
    pub fn factor_of(&self, other: &Self) -> Option<f64> {
        let (own, theirs) = (&self.entries, &other.entries);
        if own.is_empty() {
            return Some(0.0);
        }
        let has_same_places = own.iter().map(|entry| entry.0).eq(theirs.iter().map(|entry| entry.0));
        let factor = own.first()?.1 / theirs.first()?.1;
        let is_multiple = own.iter().zip(theirs).all(|(a, b)| (a.1 - factor * b.1).abs() <= 1e-13 * a.1.abs());
        (has_same_places && is_multiple && !self.has_sources && !other.has_sources).then_some(factor)
    }
}

/// A function's best linear fit on a simplex, in the mean square.
struct LinearFit {
    /// At the corners.
    values: Nodal<f64>,
    /// The root mean square of the rest.
    misfit: f64,
}

impl Loading {
    /// No sources, and a pressure of zero wherever one is given.
    pub fn zero(circuit: &Circuit) -> Self {
        let named_inflows = vec![0.0; circuit.problem.physics.boundary_names.len()];
        let well_rates = vec![0.0; circuit.problem.physics.wells.len()];
        let doubt = circuit.problem.physics.unresolved_field();
        Self { pressures: vec![0.0; circuit.quadratic_count], named_inflows, well_rates, doubt, ..Self::default() }
    }

    /// The problem's own data. It is a flaw if they have no solution of finite energy, or no value at a place that the
    /// schemes do not look at.
    pub fn of_problem(circuit: &Circuit) -> Result<Self, Setback> {
        flawless!(circuit.problem.physics.points.is_empty(), "a point source has no finite energy");
        let mut loading = Self::zero(circuit);
        loading.set_pressures(circuit)?;
        for add in [Self::add_inflows, Self::add_fracture_sources, Self::add_cell_sources] {
            add(&mut loading, circuit).map_err(Setback::of_own_cells)?;
        }
        Ok(loading)
    }

    /// What enters with each inflow, and then with each cell's source.
    pub fn rates(&self, circuit: &Circuit) -> impl Iterator<Item = f64> + Clone + use<'_> {
        let inflows = self.inflows.iter().map(|(_, rates)| rates.iter().sum::<f64>() / rates.len() as f64);
        inflows.chain(self.source_rates(circuit))
    }

    /// What each cell's source puts in; nothing if no cell has one.
    pub fn source_rates(&self, circuit: &Circuit) -> impl Iterator<Item = f64> + Clone + use<'_> {
        let corners = (circuit.mesh().dimension + 1) as f64;
        self.sources.iter().map(move |rates| rates.iter().sum::<f64>() / corners)
    }

    /// What the inflows put into each hybrid node.
    pub fn hybrid_loads(&self, circuit: &Circuit) -> Vec<f64> {
        let mut loads = vec![0.0; circuit.hybrid_count];
        for (interface, rates) in &self.inflows {
            for (node, rate) in circuit.interface(*interface).hybrid_nodes().zip(rates) {
                loads[node as usize] += rate / rates.len() as f64;
            }
        }
        loads
    }

    /// Sets a port's given pressure, if it has one.
    pub fn set_pressure(&mut self, circuit: &Circuit, port: &Port, values: &[f64]) {
        let Some(interface) = port.given_on else { return };
        for (node, &value) in widen(circuit.interface(interface).quadratic_nodes()).zip(values) {
            self.pressures[node] = value;
        }
    }

    /// What tells whether two loadings are multiples of each other.
    pub fn drive(&self, is_given: &[bool]) -> Drive {
        let given = self.pressures.iter().enumerate().filter(|&(node, _)| is_given[node]);
        let first = given.clone().next().map_or(0.0, |(_, &pressure)| pressure);
        let mut entries: Vec<_> = given.map(|(node, pressure)| ((false, node), pressure - first)).collect();
        for (interface, rates) in &self.inflows {
            entries.extend(rates.iter().map(|&rate| ((true, *interface as usize), rate)));
        }
        entries.extend((1..).zip(&self.well_rates).map(|(well, &rate)| ((true, usize::MAX - well), rate)));
        entries.retain(|entry| entry.1 != 0.0);
        entries.shrink_to_fit();
        Drive { entries, has_sources: !self.sources.is_empty() }
    }

    fn set_pressures(&mut self, circuit: &Circuit) -> Result<(), Setback> {
        let outlets = circuit.problem.outlets();
        let mut stated = Vec::new();
        for port in &circuit.ports {
            match &outlets[port.outlet].condition.given {
                Some(Given::Pressure(Some(formula))) => stated.push((port, formula)),
                Some(Given::Pressure(None)) => {
                    return Err(Setback::Flaw("a pressure of \"exact\" is for `verify`".into()));
                }
                _ => {}
            }
        }
        let potentials_of = |number: usize| {
            let (port, formula) = stated[number];
            potentials_at_nodes(circuit, port, outlets[port.outlet].condition, formula)
        };
        let fits = try_map(stated.len(), potentials_of).map_err(Setback::of_own_cells)?;
        let of_wells = self.set_well_rates(circuit)?;
        let values = fits.iter().flatten().copied().chain(of_wells.iter().map(|&(_, potential)| potential));
        let low = values.clone().fold(f64::INFINITY, f64::min);
        let high = values.fold(f64::NEG_INFINITY, f64::max);
        self.datum = low + (high - low) / 2.0;
        let exact = EXACT * (high - low) + 16.0 * f64::EPSILON * high.abs().max(low.abs());
        // Hydrostatic pressures have one potential, but for the rounding of its two parts.
        let noise = circuit.problem.hydrostatics().noise(circuit.mesh(), self.datum);
        if high - low <= noise && noise > 0.0 {
            return Ok(());
        }
        let exact = exact + noise;
        for (node, potential) in of_wells {
            self.pressures[node] = potential - self.datum;
        }

        let mut is_set = vec![false; circuit.quadratic_count];
        for (&(port, formula), values) in stated.iter().zip(fits) {
            let nodes = port.given_on.map_or(&[][..], |interface| circuit.interface(interface).quadratic_nodes());
            let mut step: f64 = 0.0;
            for (node, value) in widen(nodes).zip(values) {
                if std::mem::replace(&mut is_set[node], true) {
                    step = step.max((value - self.datum - self.pressures[node]).abs());
                }
                self.pressures[node] = value - self.datum;
            }
            let place = || show(&circuit.mesh().points[circuit.interface(port.interface).vertices()[0] as usize]);
            let is_continuous = step <= exact.max(JUMP * (high - low));
            flawless!(is_continuous, "the given pressure jumps near {}, where the true flow is infinite", place());
            if step > exact || formula.expr.degree().is_none_or(|degree| degree > 2) {
                self.doubt.get_or_insert_with(|| format!("{} is not one quadratic polynomial", formula.place));
            }
        }
        Ok(())
    }

    /// Returns the nodes of the other wells, each with its given potential.
    fn set_well_rates(&mut self, circuit: &Circuit) -> Result<Vec<(usize, f64)>> {
        let mut potentials = Vec::new();
        for (well, setting) in circuit.problem.well_settings()?.into_iter().enumerate() {
            self.doubt = Some("the resistance around a well is calibrated on its cells".into());
            match setting {
                WellSetting::Rate(rate) => self.well_rates[well] = rate,
                WellSetting::Potential(potential) => potentials.push((circuit.well_node(well), potential)),
            }
        }
        Ok(potentials)
    }

    fn add_inflows(&mut self, circuit: &Circuit) -> Result<()> {
        let outlets = circuit.problem.outlets();
        for port in &circuit.ports {
            if let Some(Given::Inflow(Some(formula))) = &outlets[port.outlet].condition.given {
                self.named_inflows[port.name] += self.add_inflow(circuit, port.interface, formula, port.area)?;
            }
        }
        Ok(())
    }

    fn add_fracture_sources(&mut self, circuit: &Circuit) -> Result<()> {
        let problem = &circuit.problem;
        for (index, &interface) in circuit.of_fractures.iter().enumerate() {
            if let Some(formula) = &problem.filling(index).rock.source {
                let volume = problem.coefficients.fracture_faces[index].aperture * circuit.measure_of(interface);
                self.add_inflow(circuit, interface, formula, volume)?;
            }
        }
        for (ridge, formula) in problem.intersection_sources()? {
            let interface = circuit.of_ridges[ridge];
            self.add_inflow(circuit, interface, formula, circuit.measure_of(interface))?;
        }
        Ok(())
    }

    /// Adds a density that acts on the measure `extent`, and returns its integral.
    fn add_inflow(&mut self, circuit: &Circuit, interface: u32, formula: &Formula, extent: f64) -> Result<f64> {
        let fit = linear_fit(circuit, circuit.interface(interface).vertices(), formula)?;
        self.judge(formula);
        let rates: Nodal<f64> = fit.values.iter().map(|value| value * extent).collect();
        let total = rates.iter().sum::<f64>() / rates.len() as f64;
        self.inflows.push((interface, rates));
        Ok(total)
    }

    fn add_cell_sources(&mut self, circuit: &Circuit) -> Result<()> {
        let cell_count = circuit.mesh().cell_count();
        let source_of = |cell: usize| {
            circuit.problem.rock(cell).source.as_ref().filter(|formula| formula.expr.as_constant() != Some(0.0))
        };
        if (0..cell_count).all(|cell| source_of(cell).is_none()) {
            return Ok(());
        }
        let fit_of =
            |cell| source_of(cell).map(|formula| linear_fit(circuit, &circuit.vertices[cell], formula)).transpose();
        self.sources = vec![[0.0; 4]; cell_count];
        self.oscillations = vec![0.0; cell_count];
        for (cell, fit) in try_map(cell_count, fit_of)?.into_iter().enumerate() {
            let (Some(fit), Some(formula)) = (fit, source_of(cell)) else { continue };
            let simplex = circuit.simplex(cell);
            for (rate, value) in self.sources[cell].iter_mut().zip(&fit.values) {
                *rate = value * simplex.measure;
            }
            if !self.judge(formula) {
                // Poincaré's inequality on a convex set has the constant diameter / π.
                let reach = simplex.geometry.diameter() / std::f64::consts::PI;
                self.oscillations[cell] = simplex.measure * (reach * fit.misfit).powi(2) * simplex.resistivity().amax();
            }
        }
        Ok(())
    }

    /// Returns whether a formula is linear, and records the doubt if not. Its form decides: samples could miss a spike.
    fn judge(&mut self, formula: &Formula) -> bool {
        let is_linear = formula.expr.degree().is_some_and(|degree| degree <= 1);
        if !is_linear {
            self.doubt.get_or_insert_with(|| format!("{} is not linear", formula.place));
        }
        is_linear
    }
}

/// The points with these barycentric coordinates in the simplex on some vertices.
fn points_in(circuit: &Circuit, vertices: &[u32], places: impl Iterator<Item = [f64; 4]>) -> Vec<Point> {
    let simplex = circuit.mesh().simplex_on(vertices);
    let origin = circuit.mesh().points[vertices[0] as usize];
    places.map(|at| origin + simplex.at(&at)).collect()
}

/// A formula at the points of the quadrature rule.
fn sampled(circuit: &Circuit, vertices: &[u32], formula: &Formula) -> Result<Vec<f64>> {
    let points = points_in(circuit, vertices, rule(vertices.len()).iter().map(|node| node.at));
    points.iter().map(|point| formula.at(point, circuit.mesh().bounds.rounding())).collect()
}

fn linear_fit(circuit: &Circuit, vertices: &[u32], formula: &Formula) -> Result<LinearFit> {
    let corners = vertices.len();
    if let Some(constant) = formula.expr.as_constant().filter(|constant| constant.is_finite()) {
        return Ok(LinearFit { values: Nodal::from_elem(constant, corners), misfit: 0.0 });
    }
    let samples = sampled(circuit, vertices, formula)?;
    let weighted = rule(corners).iter().zip(&samples);
    let moment =
        |corner: usize| weighted.clone().map(|(node, sample)| node.weight * node.at[corner] * sample).sum::<f64>();
    let mean: f64 = (0..corners).map(moment).sum();
    // With n corners, the inverse of the mass matrix takes the means m_i of φ_i f to n ((n + 1) m_i - Σ m).
    let n = corners as f64;
    let values: Nodal<f64> = (0..corners).map(|corner| n * ((n + 1.0) * moment(corner) - mean)).collect();
    let squares = weighted.map(|(node, sample)| node.weight * (sample - dot(&values, &node.at)).powi(2));
    Ok(LinearFit { misfit: squares.sum::<f64>().sqrt(), values })
}

/// A given potential at a port's quadratic nodes. Where it jumps, it is seen from the port's middle.
fn potentials_at_nodes(circuit: &Circuit, port: &Port, condition: &Condition, formula: &Formula) -> Result<Nodal<f64>> {
    let vertices = circuit.interface(port.interface).vertices();
    let points = points_in(circuit, vertices, quadratic_places(vertices.len()));
    let centre = crate::geometry::average(points[..vertices.len()].iter().copied());
    let mut values = Values::default();
    formula.expr.evaluate_from(&centre, &points, circuit.mesh().bounds.rounding(), &mut values);
    formula.require_all_finite(values.all(), &points)?;
    let hydrostatics = circuit.problem.hydrostatics();
    Ok(values
        .all()
        .iter()
        .zip(&points)
        .map(|(&value, point)| hydrostatics.given_potential(condition, value, point))
        .collect())
}
