//! Bounds on each boundary's rate and mean pressure, and on each well's rate or pressure.
//!
//! The adjoint of a rate has the pressure 1 on that boundary and 0 on the others. The adjoint of a mean
//! pressure has a unit of water flowing in evenly there. A well's are alike. Each is often a multiple of the
//! problem itself, or of another adjoint, and then needs no solve.

use super::indicators::{add_shares, normalized};
use super::pair::MeasuredPair;
use super::products::products;
use super::{Budget, Enclosure, PairSource, SecondOrderSolution, TOO_LARGE, Verdict};
use crate::error::{Setback, flawless};
use crate::geometry::average;
use crate::problem::Problem;
use crate::problem::well::WellSetting;
use crate::second_order::simplex::{Nodal, dot, quadratic_loads};
use crate::second_order::{Circuit, Loading, Port};
use crate::table::{DisjointSets, NONE, present, widen};

/// Intervals `[low, high]` by name.
#[derive(Clone, Debug, Default)]
pub struct BoundaryBounds {
    /// Boundaries with given pressures that touch have one interval for their sum, named `a+b`.
    pub outflows: Vec<(String, [f64; 2])>,
    pub mean_pressures: Vec<(String, [f64; 2])>,
    /// The best estimate of each boundary's own rate, in the order of the case.
    pub best_outflows: Vec<f64>,
    /// In the order of the case.
    pub wells: Vec<WellBounds>,
}

/// One of the two is given, and its interval has no width.
#[derive(Clone, Debug)]
pub struct WellBounds {
    /// Into the rock.
    pub rate: [f64; 2],
    pub potential: [f64; 2],
}

/// A rate or a pressure.
enum Subject {
    /// The sum over some boundaries.
    Outflow(Vec<usize>),
    MeanPressure(usize),
    /// Into a well with a given pressure, and so out of the domain.
    WellOutflow(usize),
    /// Of a well with a given rate.
    WellPressure(usize),
}

impl Subject {
    fn is_rate(&self) -> bool {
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
            Self::WellOutflow(well) => adjoint.pressures[circuit.well_node(well)] = 1.0,
            Self::WellPressure(well) => adjoint.well_rates[well] = 1.0,
        }
        adjoint
    }

    /// Its value in a pair, as a potential if it is a pressure. `outflows` are the pair's, by boundary.
    fn value_in(&self, circuit: &Circuit, pair: &MeasuredPair, outflows: &[f64]) -> f64 {
        match *self {
            Self::Outflow(ref names) => names.iter().map(|&name| outflows[name]).sum(),
            Self::MeanPressure(name) => mean_pressure(circuit, pair, name),
            Self::WellOutflow(well) => {
                let rates = circuit.connections.iter().zip(&pair.connection_rates);
                -rates.filter(|(connection, _)| connection.well == well).map(|(_, rate)| rate).sum::<f64>()
            }
            Self::WellPressure(well) => pair.loading.datum + pair.pressures[circuit.well_node(well)],
        }
    }
}

struct Quantity {
    subject: Subject,
    /// Its adjoint is `factor` times this pair, but for a constant pressure.
    pair: usize,
    factor: f64,
}

/// The problem's cells must be simplices.
pub fn enclose_boundaries(problem: &Problem, budget: Budget, source: &mut dyn PairSource) -> Verdict<BoundaryBounds> {
    flawless!(problem.floating_parts()?.parts.is_empty(), "a part of the domain has no given pressure");
    let circuit = Circuit::new(problem).map_err(Setback::of_own_cells)?;
    let own = Loading::of_problem(&circuit)?;
    let doubt = own.doubt.clone();
    let most_solves = budget.most_work.map_or(usize::MAX, |work| work / circuit.mesh().cell_count());
    let (loadings, quantities) = plan(&circuit, own, most_solves).ok_or(Setback::Flaw(TOO_LARGE.into()))?;
    let pairs = source.pairs(&circuit, loadings)?;

    let rates = named_outflows(&circuit, &pairs[0]);
    let mut bounds = BoundaryBounds { best_outflows: rates.clone(), ..BoundaryBounds::default() };
    for setting in problem.well_settings()? {
        let (WellSetting::Rate(given) | WellSetting::Potential(given)) = setting;
        bounds.wells.push(WellBounds { rate: [given; 2], potential: [given; 2] });
    }
    let mut half_widths = Vec::new();
    let rounding = circuit.rounding();
    for quantity in &quantities {
        let (correction, half_width) = quantity.correction_and_half_width(&circuit, &pairs, rounding);
        let middle = quantity.subject.value_in(&circuit, &pairs[0], &rates) + correction;
        let margin = half_width + 8.0 * f64::EPSILON * middle.abs();
        bounds.record(problem, &quantity.subject, [middle - margin, middle + margin], correction);
        half_widths.push(half_width);
    }

    let pressure_scale = pressure_range(&bounds, &pairs[0]);
    let flow_scale = total_flow(&circuit, &bounds, &pairs[0]);
    bounds.take_off_hydrostatic_parts(&circuit);
    let relative = |(quantity, half_width): (&Quantity, f64)| {
        let scale = if quantity.subject.is_rate() { flow_scale } else { pressure_scale };
        half_width / scale.max(half_width * f64::EPSILON).max(f64::MIN_POSITIVE)
    };
    let relative_widths: Vec<f64> = quantities.iter().zip(half_widths).map(relative).collect();
    let accuracy = relative_widths.iter().copied().fold(0.0, f64::max);
    let mut shares = vec![0.0; circuit.element_count()];
    // Where every quantity is exact, only this term is left, and the shares are those of the problem's own gap.
    add_shares(&mut shares, &pairs[0].gaps, 1e-100);
    for (quantity, &width) in quantities.iter().zip(&relative_widths) {
        if width >= budget.target.min(accuracy) {
            add_shares(&mut shares, &pairs[0].gaps, width);
            add_shares(&mut shares, &pairs[quantity.pair].gaps, width);
        }
    }
    let solution = SecondOrderSolution { circuit, pairs };
    Ok(Enclosure { bounds, accuracy, doubt, shares: normalized(&shares), solution })
}

impl BoundaryBounds {
    /// `correction` is how far the interval's middle is from the value in the problem's own pair.
    fn record(&mut self, problem: &Problem, subject: &Subject, [low, high]: [f64; 2], correction: f64) {
        let name_of = |&name: &usize| problem.physics.boundary_names[name].clone();
        match *subject {
            Subject::Outflow(ref names) => {
                self.outflows.push((names.iter().map(name_of).collect::<Vec<_>>().join("+"), [low, high]));
                for &name in names {
                    self.best_outflows[name] += correction / names.len() as f64;
                }
            }
            Subject::MeanPressure(name) => self.mean_pressures.push((name_of(&name), [low, high])),
            Subject::WellOutflow(well) => self.wells[well].rate = [-high, -low],
            Subject::WellPressure(well) => self.wells[well].potential = [low, high],
        }
    }

    /// Turns the boundaries' mean potentials into mean pressures.
    fn take_off_hydrostatic_parts(&mut self, circuit: &Circuit) {
        let mesh = circuit.mesh();
        let hydrostatics = circuit.problem.hydrostatics();
        let names = (0..circuit.problem.physics.boundary_names.len()).filter(|&name| has_area(circuit, name));
        for (name, (_, interval)) in names.zip(&mut self.mean_pressures).filter(|_| hydrostatics.has_gravity()) {
            let mut integral = 0.0;
            let mut area = 0.0;
            for port in ports_of(circuit, name) {
                let corners = widen(circuit.interface(port.interface).vertices()).map(|vertex| mesh.points[vertex]);
                integral += port.area * hydrostatics.at(&average(corners));
                area += port.area;
            }
            let noise = hydrostatics.noise(mesh, interval[0]);
            *interval = [interval[0] - integral / area - noise, interval[1] - integral / area + noise];
        }
    }
}

/// The loadings to solve for, the problem's own first, and the quantities. `None` if they are too many.
fn plan(circuit: &Circuit, own: Loading, most_solves: usize) -> Option<(Vec<Loading>, Vec<Quantity>)> {
    let name_count = circuit.problem.physics.boundary_names.len();
    let mut is_given = vec![false; circuit.quadratic_count];
    let mut groups = DisjointSets::new(name_count);
    let mut name_at = vec![NONE; circuit.quadratic_count];
    for port in &circuit.ports {
        for node in port.given_on.into_iter().flat_map(|given_on| widen(circuit.interface(given_on).quadratic_nodes()))
        {
            is_given[node] = true;
            groups.join(port.name, present(name_at[node]).unwrap_or(port.name));
            name_at[node] = port.name as u32;
        }
    }
    let (group_of, group_count) = groups.into_labels();
    let members = |group: u32| (0..name_count).filter(|&name| group_of[name] == group).collect::<Vec<_>>();
    let mut subjects: Vec<Subject> = (0..group_count as u32).map(|group| Subject::Outflow(members(group))).collect();
    subjects.extend((0..name_count).filter(|&name| has_area(circuit, name)).map(Subject::MeanPressure));
    for (number, well) in circuit.problem.physics.wells.iter().enumerate() {
        is_given[circuit.well_node(number)] = !well.has_given_rate();
        subjects.push(if well.has_given_rate() { Subject::WellPressure(number) } else { Subject::WellOutflow(number) });
    }

    let mut drives = vec![own.drive(&is_given)];
    let mut loadings = vec![own];
    let mut quantities = Vec::new();
    for subject in subjects {
        let adjoint = subject.adjoint(circuit);
        let drive = adjoint.drive(&is_given);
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

fn ports_of(circuit: &Circuit, name: usize) -> impl Iterator<Item = &Port> + Clone {
    circuit.ports.iter().filter(move |port| port.name == name)
}

fn has_area(circuit: &Circuit, name: usize) -> bool {
    ports_of(circuit, name).next().is_some()
}

/// Adds a unit of water. Where the pressure itself is given, the mean is known and needs no inflow.
fn add_even_inflow(circuit: &Circuit, name: usize, adjoint: &mut Loading) {
    let area: f64 = ports_of(circuit, name).map(|port| port.area).sum();
    for port in ports_of(circuit, name).filter(|port| port.given_on != Some(port.interface)) {
        let corners = circuit.interface(port.interface).corners;
        adjoint.inflows.push((port.interface, Nodal::from_elem(port.area / area, corners)));
    }
}

impl Quantity {
    /// `⟨r, m*⟩ = ⟨r, D u*⟩ + ⟨r, r*⟩ / 2`, and `√(gap · gap*) / 2`.
    fn correction_and_half_width(&self, circuit: &Circuit, pairs: &[MeasuredPair], rounding: f64) -> (f64, f64) {
        let is_at_rest = pairs[0].products.pressures + pairs[0].gap == 0.0;
        let has_given_pressure = match &self.subject {
            Subject::Outflow(names) => circuit.has_given_pressure(names),
            other => other.is_rate(),
        };
        if self.factor == 0.0 && has_given_pressure {
            // This rate is all that comes in elsewhere, as far as that sum is exact.
            return (0.0, rounding * pairs[0].gains(circuit).map(f64::abs).sum::<f64>());
        }
        if self.factor == 0.0 || is_at_rest {
            return (0.0, 0.0);
        }
        let own = &pairs[0];
        let adjoint = &pairs[self.pair];
        let both = if self.pair == 0 { own.products } else { products(circuit, own, adjoint).0 };
        let spread = own.gap.sqrt() * adjoint.gap.sqrt() / 2.0;
        // A source that is not linear leaves the error ⟨f − Πf, u* − Πu*⟩ even if the adjoint is exact, where Π is
        // the linear fit. Each factor is taken as √`unheld_share` of its own solution's norm, so the share enters
        // linearly. For the adjoint that is a guess, which is why such intervals are only estimates.
        let energy = own.products.pressures.max(f64::MIN_POSITIVE);
        let unheld_share = own.loading.oscillations.iter().sum::<f64>() / energy;
        let margin = (rounding + unheld_share) * energy.sqrt() * adjoint.products.pressures.sqrt();
        (self.factor * (both.mixed + both.residuals / 2.0), self.factor.abs() * (spread + margin))
    }
}

/// Each boundary's rate by the balanced flux. An interface of several boundaries counts for the last.
fn named_outflows(circuit: &Circuit, pair: &MeasuredPair) -> Vec<f64> {
    let mut rates: Vec<f64> = pair.loading.named_inflows.iter().map(|inflow| 0.0 - inflow).collect();
    let mut is_counted = vec![false; circuit.interfaces.len()];
    for port in circuit.ports.iter().rev() {
        if let Some(interface) = port.given_on.filter(|&interface| !is_counted[interface as usize]) {
            is_counted[interface as usize] = true;
            rates[port.name] +=
                circuit.interface(interface).hybrid_nodes().map(|node| pair.outflows[node as usize]).sum::<f64>();
        }
    }
    rates
}

/// By the conforming pressure.
fn mean_pressure(circuit: &Circuit, pair: &MeasuredPair, name: usize) -> f64 {
    // Measured from one of the values, a constant pressure comes out exactly.
    let first =
        ports_of(circuit, name).next().map_or(0.0, |port| circuit.on_interface(port.interface, &pair.pressures)[0]);
    let mut integral = 0.0;
    let mut area = 0.0;
    for port in ports_of(circuit, name) {
        let weights = quadratic_loads(&[port.area; 3][..circuit.interface(port.interface).corners]);
        let above: Nodal<f64> =
            circuit.on_interface(port.interface, &pair.pressures).iter().map(|value| value - first).collect();
        integral += dot(&weights, &above);
        area += port.area;
    }
    pair.loading.datum + first + integral / area
}

pub fn middle([low, high]: [f64; 2]) -> f64 {
    low + (high - low) / 2.0
}

fn range_of(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

/// The range of the boundaries' mean potentials and the wells'; if they are all about equal, that of the pressure.
fn pressure_range(bounds: &BoundaryBounds, pair: &MeasuredPair) -> f64 {
    let of_boundaries = bounds.mean_pressures.iter().map(|(_, interval)| *interval);
    let of_means = range_of(of_boundaries.chain(bounds.wells.iter().map(|well| well.potential)).map(middle));
    let of_field = range_of(pair.pressures.iter().copied());
    if of_means > 1e-3 * of_field { of_means } else { of_field }
}

/// All that flows in or all that flows out, whichever is more, by the rates of boundaries and wells. If those all but
/// cancel, it is taken from each node and source.
fn total_flow(circuit: &Circuit, bounds: &BoundaryBounds, pair: &MeasuredPair) -> f64 {
    let outflows = bounds.best_outflows.iter().copied().chain(bounds.wells.iter().map(|well| -middle(well.rate)));
    let out: f64 = outflows.clone().map(|rate| rate.max(0.0)).sum();
    let by_name = out.max(out - outflows.sum::<f64>());
    let by_node = pair.gains(circuit).map(f64::abs).sum::<f64>() / 2.0;
    if by_name > 1e-3 * by_node { by_name } else { by_node }
}
