//! Bounds on each boundary's rate and mean pressure, and on each well's rate or pressure.

use super::indicators::{add_shares, normalized};
use super::pair::MeasuredPair;
use super::products::products;
use super::quantities::{Quantity, Subject, held_area, names_with_area, plan, ports_of};
use super::{Budget, Enclosure, Intervals, PairSource, SecondOrderSolution, TOO_LARGE, Verdict};
use crate::error::Setback;
use crate::expr::span;
use crate::geometry::average;
use crate::problem::Problem;
use crate::problem::well::WellSetting;
use crate::second_order::simplex::{EDGES, mean_of_positive_part};
use crate::second_order::{Circuit, Loading, Misfit, mean};
use crate::table::widen;

/// Intervals `[low, high]` by name.
#[derive(Clone, Debug, Default)]
pub struct BoundaryBounds {
    /// Boundaries with given pressures that touch have one interval for their sum, named `a+b`.
    pub outflows: Vec<(String, [f64; 2])>,
    pub mean_pressures: Vec<(String, [f64; 2])>,
    /// The best estimate of each boundary's own rate, in the order of the case.
    pub best_outflows: Vec<f64>,
    /// What enters through each, whatever leaves elsewhere on it. It has no bounds.
    pub recharges: Vec<f64>,
    /// In the order of the case.
    pub wells: Vec<WellBounds>,
    /// What the half-widths of pressures, and those of rates, are compared with.
    scales: [f64; 2],
}

/// One of the two is given, and its interval has no width.
#[derive(Clone, Debug)]
pub struct WellBounds {
    /// Into the rock.
    pub rate: [f64; 2],
    pub potential: [f64; 2],
}

/// How far a quantity may be from its value in the problem's own pair.
#[derive(Default)]
struct Margin {
    /// To the interval's middle.
    correction: f64,
    /// The part of the half-width that the two gaps make.
    of_gaps: f64,
    /// The parts that are put down to an element's data.
    of_data: Vec<(usize, f64)>,
    of_rounding: f64,
}

impl Margin {
    fn half_width(&self) -> f64 {
        self.of_gaps + self.of_rounding + self.of_data.iter().map(|(_, part)| part).sum::<f64>()
    }
}

/// The problem must be as it is written.
pub fn enclose_boundaries(problem: &Problem, budget: Budget, source: &mut dyn PairSource) -> Verdict<BoundaryBounds> {
    let circuit = Circuit::new(problem)?;
    let own = Loading::of_problem(&circuit)?;
    let is_at_rest = own.drive(&circuit).is_at_rest();
    let mut doubt = own.doubt.clone();
    if circuit.ports.iter().any(|port| port.share.is_some() && port.given_on != Some(port.interface)) {
        doubt.get_or_insert("a curved `where` leaves the area of a boundary to be sampled".into());
    }
    let most_solves = budget.most_work.map_or(usize::MAX, |work| work / problem.domain.bulk_count());
    let (loadings, quantities) = plan(&circuit, own, most_solves).ok_or(Setback::Flaw(TOO_LARGE.into()))?;
    let pairs = source.pairs(&circuit, loadings)?;

    let [rates, recharges] = named_rates(&circuit, &pairs[0]);
    let mut bounds = BoundaryBounds { best_outflows: rates.clone(), recharges, ..BoundaryBounds::default() };
    for setting in problem.well_settings()? {
        let (WellSetting::Rate(given) | WellSetting::Potential(given)) = setting;
        bounds.wells.push(WellBounds { rate: [given; 2], potential: [given; 2] });
    }
    let rounding = circuit.rounding();
    let margins: Vec<Margin> = quantities.iter().map(|quantity| quantity.margin(&circuit, &pairs, rounding)).collect();
    for (quantity, margin) in quantities.iter().zip(&margins) {
        let middle = quantity.subject.value_in(&circuit, &pairs[0], &rates) + margin.correction;
        let half_width = margin.half_width() + 8.0 * f64::EPSILON * middle.abs();
        bounds.record(problem, &quantity.subject, [middle - half_width, middle + half_width], margin.correction);
    }
    bounds.scales = [pressure_range(&bounds, &pairs[0]), total_flow(&circuit, &bounds, &pairs[0])];
    bounds.take_off_hydrostatic_parts(&circuit);

    let relative =
        |(quantity, margin): (&Quantity, &Margin)| bounds.relative(margin.half_width(), quantity.subject.is_rate());
    let widths: Vec<f64> = quantities.iter().zip(&margins).map(relative).collect();
    // Rates may be known without any flow, as that of a lone boundary is. So the flow's own energy counts too.
    let own = &pairs[0];
    let of_misfits: f64 = own.loading.misfits.iter().map(|misfit| misfit.energy).sum();
    let own_gap = of_misfits + if is_at_rest { 0.0 } else { own.gap() };
    let of_flow = own_gap / (2.0 * (own.products.pressures + own_gap)).max(f64::MIN_POSITIVE);
    let accuracy = widths.iter().copied().fold(of_flow, f64::max);

    let [mut of_gaps, mut of_data] = [0; 2].map(|_| vec![0.0; circuit.element_count()]);
    let least = budget.target.min(accuracy);
    // Where everything is exact, only this term is left, and the shares are those of the problem's own gap.
    add_shares(&mut of_gaps, &own.gaps, 1e-100);
    if of_flow >= least && own_gap > 0.0 {
        add_shares(&mut of_gaps, &own.gaps, of_flow * (1.0 - of_misfits / own_gap));
        own.loading.misfits.iter().for_each(|misfit| of_data[misfit.element] += of_flow * misfit.energy / own_gap);
    }
    for ((quantity, margin), &width) in
        quantities.iter().zip(&margins).zip(&widths).filter(|own| *own.1 >= least && *own.1 > 0.0)
    {
        let per_half_width = width / margin.half_width();
        add_shares(&mut of_gaps, &own.gaps, per_half_width * margin.of_gaps / 2.0);
        add_shares(&mut of_gaps, &pairs[quantity.pair].gaps, per_half_width * margin.of_gaps / 2.0);
        margin.of_data.iter().for_each(|&(element, part)| of_data[element] += per_half_width * part);
    }
    let shares: Vec<f64> = of_gaps.iter().zip(&of_data).map(|(a, b)| a + b).collect();
    let has_misfit = of_gaps.iter().zip(&of_data).map(|(a, b)| b > a).collect();
    Ok(Enclosure {
        bounds,
        accuracy,
        doubt,
        shares: normalized(&shares),
        solution: SecondOrderSolution { circuit, pairs, has_misfit },
    })
}

impl BoundaryBounds {
    fn relative(&self, half_width: f64, is_rate: bool) -> f64 {
        half_width / self.scales[usize::from(is_rate)].max(half_width * f64::EPSILON).max(f64::MIN_POSITIVE)
    }

    /// Each with whether it is a rate.
    fn intervals_mut(&mut self) -> impl Iterator<Item = (&mut [f64; 2], bool)> {
        let outflows = self.outflows.iter_mut().map(|(_, interval)| (interval, true));
        let pressures = self.mean_pressures.iter_mut().map(|(_, interval)| (interval, false));
        outflows
            .chain(pressures)
            .chain(self.wells.iter_mut().flat_map(|well| [(&mut well.rate, true), (&mut well.potential, false)]))
    }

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
        let names = names_with_area(circuit);
        for (name, (_, interval)) in names.zip(&mut self.mean_pressures).filter(|_| hydrostatics.has_gravity()) {
            let mut integral = 0.0;
            let mut area = 0.0;
            for port in ports_of(circuit, name) {
                let corners = widen(circuit.interface(port.interface).vertices()).map(|vertex| mesh.points[vertex]);
                integral += held_area(port) * hydrostatics.at(&average(corners));
                area += held_area(port);
            }
            let noise = hydrostatics.noise(mesh, interval[0]);
            *interval = [interval[0] - integral / area - noise, interval[1] - integral / area + noise];
        }
    }
}

impl Intervals for BoundaryBounds {
    fn widen_by_change(&mut self, earlier: &Self) -> f64 {
        let scaled = self.clone();
        let mut most: f64 = 0.0;
        for ((interval, is_rate), (before, _)) in self.intervals_mut().zip(earlier.clone().intervals_mut()) {
            let change = (middle(*interval) - middle(*before)).abs();
            *interval = [interval[0] - change, interval[1] + change];
            most = most.max(scaled.relative(change, is_rate));
        }
        most
    }
}

impl Quantity {
    /// The correction is `⟨r, m*⟩ = ⟨r, D u*⟩ + ⟨r, r*⟩ / 2`, and the gaps make a half-width of `√(gap · gap*) / 2`.
    fn margin(&self, circuit: &Circuit, pairs: &[MeasuredPair], rounding: f64) -> Margin {
        let (own, adjoint) = (&pairs[0], &pairs[self.pair]);
        let mut margin = Margin { of_data: self.misfit_effects(circuit, own, adjoint), ..Margin::default() };
        if self.subject.is_rate() && !self.is_given_rate(circuit) {
            // A rate at a given pressure is all that comes in elsewhere, as far as that sum is exact.
            margin.of_rounding = rounding * own.gains(circuit).map(f64::abs).sum::<f64>();
        }
        if self.factor != 0.0 {
            let both = if self.pair == 0 { own.products } else { products(circuit, own, adjoint).0 };
            margin.correction = self.factor * (both.mixed + both.residuals / 2.0);
            margin.of_gaps = self.factor.abs() * own.gap().sqrt() * adjoint.gap().sqrt() / 2.0;
            margin.of_rounding +=
                self.factor.abs() * rounding * own.products.pressures.sqrt() * adjoint.products.pressures.sqrt();
        }
        margin
    }

    fn is_given_rate(&self, circuit: &Circuit) -> bool {
        matches!(&self.subject, Subject::Outflow(names) if !circuit.has_given_pressure(names))
    }

    /// What the data that the polynomials miss may change. That is their product with the true adjoint: the part with the
    /// adjoint's pair is bounded term by term, and the rest by the energies of the two.
    fn misfit_effects(&self, circuit: &Circuit, own: &MeasuredPair, adjoint: &MeasuredPair) -> Vec<(usize, f64)> {
        let misfits = &own.loading.misfits;
        let mut effects = Vec::new();
        let energy: f64 = misfits.iter().map(|misfit| misfit.energy).sum();
        let per_energy = if energy > 0.0 { (adjoint.gap() / energy).sqrt() } else { 0.0 };
        let [low, high] = if misfits.is_empty() { [0.0; 2] } else { span(adjoint.pressures.iter().copied()) };
        for misfit in misfits {
            // The adjoint's pressure is from 0 to 1 for a rate.
            let level = match &self.subject {
                Subject::Outflow(names) if self.is_given_rate(circuit) => {
                    misfit.lost.1.is_some_and(|name| names.contains(&name)).into()
                }
                subject if subject.is_rate() => 1.0,
                _ => self.factor.abs() * (high - low),
            };
            let with_pair = product_with(circuit, misfit, adjoint) + misfit.energy * per_energy;
            effects.push((misfit.element, self.factor.abs() * with_pair + level * misfit.lost.0));
        }
        if let Subject::MeanPressure(name) = self.subject {
            effects.extend(mean_pressure_effects(circuit, own, name));
        }
        effects
    }
}

/// At most the product of a misfit with a pair. A rest of rates meets only the part of the pressure that is not linear.
fn product_with(circuit: &Circuit, misfit: &Misfit, pair: &MeasuredPair) -> f64 {
    let (values, corners, nodes) = match misfit.interface {
        None => (circuit.on_element(misfit.element, &pair.pressures), circuit.vertices[misfit.element].len(), &[][..]),
        Some(number) => {
            let interface = circuit.interface(number);
            (circuit.on_interface(number, &pair.pressures), interface.corners, interface.hybrid_nodes())
        }
    };
    let bulges =
        values[corners..].iter().zip(EDGES).map(|(middle, [a, b])| (middle - values[a].midpoint(values[b])).abs());
    let through: f64 = widen(nodes).map(|node| pair.outflows[node].abs()).sum();
    misfit.rate * bulges.fold(0.0, f64::max) + misfit.pressure * through
}

/// What a mean pressure owes to the data of its own boundary: to a given pressure's rest, and to not knowing where in a
/// port the boundary ends.
fn mean_pressure_effects(circuit: &Circuit, own: &MeasuredPair, name: usize) -> Vec<(usize, f64)> {
    let area: f64 = ports_of(circuit, name).map(held_area).sum();
    let with_rests = own.loading.misfits.iter().filter(|misfit| misfit.pressure > 0.0);
    let rests: std::collections::HashMap<_, _> = with_rests.map(|misfit| (misfit.interface, misfit.pressure)).collect();
    let mut effects = Vec::new();
    for port in ports_of(circuit, name) {
        let mut doubt = rests.get(&Some(port.interface)).copied().unwrap_or(0.0);
        if port.share.is_some() {
            let corners =
                widen(circuit.interface(port.interface).vertices()).map(|vertex| circuit.mesh().points[vertex]);
            doubt += range_of(circuit.on_interface(port.interface, &own.pressures).into_iter());
            doubt += range_of(corners.map(|corner| circuit.problem.hydrostatics().at(&corner)));
        }
        effects.extend((doubt > 0.0).then_some((port.element, doubt * port.area / area)));
    }
    effects
}

/// Each boundary's rate out of the domain by the balanced flux, and what enters there. An interface of several boundaries
/// counts for the last.
fn named_rates(circuit: &Circuit, pair: &MeasuredPair) -> [Vec<f64>; 2] {
    let mut inflows = pair.loading.named_inflows.clone();
    let mut is_counted = vec![false; circuit.interfaces.len()];
    for port in circuit.ports.iter().rev().filter(|port| port.share.is_none()) {
        if let Some(interface) = port.given_on.filter(|&interface| !is_counted[interface as usize]) {
            is_counted[interface as usize] = true;
            let nodes = circuit.interface(interface).hybrid_nodes();
            let at_corners = widen(nodes).map(|node| -pair.outflows[node] * nodes.len() as f64);
            inflows.push((port.name, at_corners.collect()));
        }
    }
    let [mut outflows, mut recharges] = [0; 2].map(|_| vec![0.0; circuit.problem.physics.boundary_names.len()]);
    for (name, inflow) in inflows {
        outflows[name] -= mean(&inflow);
        recharges[name] += mean_of_positive_part(&inflow);
    }
    [outflows, recharges]
}

pub fn middle([low, high]: [f64; 2]) -> f64 {
    low + (high - low) / 2.0
}

fn range_of(values: impl Iterator<Item = f64>) -> f64 {
    let [low, high] = span(values);
    if low.is_finite() { high - low } else { 0.0 }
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
