//! Fits polynomials to a case's boundary data and sources, and measures what they miss.

use super::circuit::{Circuit, Port};
use super::loading::{Loading, Misfit};
use super::simplex::{Nodal, dot, quadratic_at, quadratic_places, rule};
use crate::error::{Result, Setback, flawless, rounded};
use crate::expr::{Expr, Samples, Values, span};
use crate::geometry::{Point, Simplex, show};
use crate::problem::well::WellSetting;
use crate::problem::{Condition, Filling, Formula, Given, Outlet, QUADRATURE_ERROR};
use crate::table::{try_map, widen};

/// Given pressures that differ at a node by less than this share of their range agree there.
const EXACT: f64 = 1e-10;
/// Given pressures that differ at a node by more than this share of their range jump there.
const JUMP: f64 = 1e-5;

/// A function's best linear fit on a simplex, in the mean square.
struct LinearFit {
    /// At the corners.
    values: Nodal<f64>,
    /// The root mean square of the rest, and how far the fit's mean may be off. `None` if the function is linear.
    rest: Option<[f64; 2]>,
}

/// A given potential at a port's quadratic nodes.
struct QuadraticFit {
    values: Nodal<f64>,
    /// The largest size of the rest; `None` if the function is quadratic.
    rest: Option<f64>,
}

impl Loading {
    /// The problem's own data. It is a flaw if they have no solution of finite energy, or no value at a place that the
    /// schemes do not look at.
    pub fn of_problem(circuit: &Circuit) -> Result<Self, Setback> {
        flawless!(circuit.problem.physics.points.is_empty(), "a point source has no finite energy");
        let outlets = circuit.problem.outlets();
        let mut loading = Self::zero(circuit);
        loading.set_pressures(circuit, &outlets)?;
        loading.add_inflows(circuit, &outlets).map_err(Setback::of_own_cells)?;
        loading.add_fracture_sources(circuit).map_err(Setback::of_own_cells)?;
        loading.add_bulk_sources(circuit).map_err(Setback::of_own_cells)?;
        for (imbalance, cells) in loading.balance_floating_parts(circuit).into_iter().zip(&circuit.floating_parts) {
            flawless!(
                imbalance.abs() <= QUADRATURE_ERROR,
                "the part around {} has no given pressure, and its sources are {}% out of balance",
                show(&circuit.place_of(cells[0] as usize).centroid()),
                rounded(100.0 * imbalance.abs(), 2)
            );
        }
        Ok(loading)
    }

    fn set_pressures(&mut self, circuit: &Circuit, outlets: &[Outlet]) -> Result<(), Setback> {
        let mut stated = Vec::new();
        for port in &circuit.ports {
            let condition = condition_of(circuit, port, outlets);
            match &condition.given {
                Some(Given::Pressure(Some(formula))) => stated.push((port, condition, formula)),
                Some(Given::Pressure(None) | Given::Inflow(None)) => {
                    return Err(Setback::Flaw("a condition of \"exact\" is for `verify`".into()));
                }
                _ => {}
            }
        }
        let fit_of = |number: usize| QuadraticFit::new(circuit, stated[number].0, stated[number].1, stated[number].2);
        let fits = try_map(stated.len(), fit_of).map_err(Setback::of_own_cells)?;
        let mut of_wells = Vec::new();
        for (well, setting) in circuit.problem.well_settings()?.into_iter().enumerate() {
            match setting {
                WellSetting::Rate(rate) => self.well_rates[well] = rate,
                WellSetting::Potential(potential) => of_wells.push((circuit.wells[well].quadratic, potential)),
            }
        }
        if fits.is_empty() && of_wells.is_empty() {
            return Ok(());
        }
        for (&(port, _, formula), rest) in stated.iter().zip(&fits).filter_map(|(own, fit)| Some((own, fit.rest?))) {
            self.doubt.get_or_insert_with(|| format!("{} is no quadratic polynomial", formula.place));
            // The rest is carried into the element, and has about the energy of a basis function there.
            let stiffness = circuit.simplex(port.element).stiffness();
            let energy = rest * rest * circuit.spread_of(port.element) * (0..4).map(|k| stiffness[k][k]).sum::<f64>();
            self.misfits.push(Misfit {
                element: port.element,
                interface: port.given_on,
                pressure: rest,
                energy,
                ..Misfit::default()
            });
        }

        let [low, high] = span(fits.iter().flat_map(|fit| fit.values.clone()).chain(of_wells.iter().map(|own| own.1)));
        self.datum = low + (high - low) / 2.0;
        // Hydrostatic pressures have one potential, but for the rounding of its two parts.
        let noise = circuit.problem.hydrostatics().noise(circuit.mesh(), self.datum);
        if high - low <= noise && noise > 0.0 {
            return Ok(());
        }
        let exact = EXACT * (high - low) + 16.0 * f64::EPSILON * high.abs().max(low.abs()) + noise;
        for (node, potential) in of_wells {
            self.pressures[node] = potential - self.datum;
        }
        let mut is_set = vec![false; circuit.quadratic_count];
        for (&(port, _, formula), fit) in stated.iter().zip(fits) {
            let mut step: f64 = 0.0;
            for (node, value) in widen(circuit.given_nodes(port)).zip(fit.values) {
                if std::mem::replace(&mut is_set[node], true) {
                    step = step.max((value - self.datum - self.pressures[node]).abs());
                }
                self.pressures[node] = value - self.datum;
            }
            let place = || show(&circuit.mesh().points[circuit.interface(port.interface).vertices()[0] as usize]);
            let is_continuous = step <= exact.max(JUMP * (high - low));
            flawless!(is_continuous, "the given pressure jumps near {}, where the true flow is infinite", place());
            if step > exact {
                self.doubt
                    .get_or_insert_with(|| format!("{} does not quite meet the pressure beside it", formula.place));
            }
        }
        Ok(())
    }

    fn add_inflows(&mut self, circuit: &Circuit, outlets: &[Outlet]) -> Result<()> {
        let problem = &circuit.problem;
        for port in &circuit.ports {
            let Some(Given::Inflow(Some(formula))) = &condition_of(circuit, port, outlets).given else { continue };
            let (conditions, place) = problem.conditions_at(&outlets[port.outlet]);
            let own = |result: u32| if result == port.condition { formula.expr.clone() } else { Expr::constant(0.0) };
            let mut density = Formula { expr: conditions.expression(place, &own), place: formula.place.clone() };
            let mut extent = port.area;
            if let Some(face) = circuit.fracture_of(port.element) {
                density.expr = density.expr.times(&per_area(circuit, face, |_| Some(Expr::constant(1.0))));
                extent /= problem.coefficients.fracture_faces[face].aperture;
            }
            let rates = self.add_inflow(circuit, port.interface, &density, extent, Some(port.name))?;
            self.named_inflows.push((port.name, rates));
        }
        Ok(())
    }

    fn add_fracture_sources(&mut self, circuit: &Circuit) -> Result<()> {
        let problem = &circuit.problem;
        let entries = problem.physics.fractures.iter();
        if let Some(first) = entries.filter_map(|entry| entry.filling.rock.source.as_ref()).next() {
            for (face, &interface) in circuit.of_fractures.iter().enumerate() {
                self.add_inflow(
                    circuit,
                    interface,
                    &source_per_area(circuit, face, first),
                    circuit.measure_of(interface),
                    None,
                )?;
            }
        }
        if let Some(source) = problem.intersection_source() {
            for ridge in problem.domain.network.own_ridges(circuit.mesh(), crate::network::RidgeKind::Intersection) {
                let interface = circuit.of_ridges[ridge];
                self.add_inflow(circuit, interface, &source, circuit.measure_of(interface), None)?;
            }
        }
        Ok(())
    }

    /// Adds a density that acts on the measure `extent`, and returns its rates. `name` is its boundary, if it has one.
    fn add_inflow(
        &mut self,
        circuit: &Circuit,
        interface: u32,
        density: &Formula,
        extent: f64,
        name: Option<usize>,
    ) -> Result<Nodal<f64>> {
        let fit =
            LinearFit::new(circuit, &circuit.mesh().simplex_at(circuit.interface(interface).vertices()), density)?;
        let element = circuit.interface(interface).element as usize;
        let rates = self.rates_of(
            circuit,
            fit,
            density,
            extent,
            Misfit { element, interface: Some(interface), lost: (0.0, name), ..Misfit::default() },
        );
        if rates.iter().any(|&rate| rate != 0.0) {
            self.inflows.push((interface, rates.clone()));
        }
        Ok(rates)
    }

    fn add_bulk_sources(&mut self, circuit: &Circuit) -> Result<()> {
        let problem = &circuit.problem;
        let rocks = &problem.assignment.rocks;
        let has_rock = circuit.mesh().has_rock();
        let fillings = problem.physics.fractures.iter().map(|entry| &entry.filling.rock).filter(|_| !has_rock);
        let of_bulk = problem.physics.matrix.iter().map(|(_, rock)| rock).chain(fillings);
        let Some(first) =
            of_bulk.filter_map(|rock| rock.source.as_ref()).find(|source| source.expr.as_constant() != Some(0.0))
        else {
            return Ok(());
        };
        let source_of = |result: u32| {
            rocks.results[result as usize].source.as_ref().map_or(Expr::constant(0.0), |own| own.expr.clone())
        };
        let stated_in =
            |number: usize| problem.rock_of(problem.domain.element(number)).source.as_ref().unwrap_or(first);
        let density_in = |number: usize| match has_rock {
            true => Formula { expr: rocks.expression(number, &source_of), place: stated_in(number).place.clone() },
            false => source_per_area(circuit, number, first),
        };
        let fits = try_map(problem.domain.bulk_count(), |number| {
            LinearFit::new(circuit, &circuit.place_of(number), &density_in(number))
        })?;
        self.sources = vec![[0.0; 4]; fits.len()];
        for (element, fit) in fits.into_iter().enumerate() {
            let (measure, _) = problem.domain.measure_of(problem.domain.element(element));
            let rates =
                self.rates_of(circuit, fit, stated_in(element), measure, Misfit { element, ..Misfit::default() });
            self.sources[element][..rates.len()].copy_from_slice(&rates);
        }
        Ok(())
    }

    /// A fit times the measure that it acts on. What it misses goes into a misfit, which has only its place so far.
    fn rates_of(
        &mut self,
        circuit: &Circuit,
        fit: LinearFit,
        formula: &Formula,
        extent: f64,
        mut misfit: Misfit,
    ) -> Nodal<f64> {
        if let Some([rest, doubt]) = fit.rest {
            self.doubt.get_or_insert_with(|| format!("{} is not linear, or has a curved `where`", formula.place));
            misfit.rate = rest * extent;
            misfit.lost.0 = doubt * extent;
            misfit.energy = misfit.rate.powi(2) * circuit.resistance_within(misfit.element);
            self.misfits.push(misfit);
        }
        fit.values.iter().map(|value| value * extent).collect()
    }
}

impl Circuit {
    /// The most that a term's coefficient may differ from its own value, as a factor.
    fn spread_of(&self, term: usize) -> f64 {
        self.envelopes.get(&term).map_or(1.0, |envelope| envelope.spread())
    }

    /// A rest whose size times its measure is 1 drives a flow of at most this energy, in an element or on a facet of it.
    /// That follows from the inequality of Poincaré on a convex set, and the trace identity on a simplex. A fracture face
    /// can also pass it on to the rock.
    fn resistance_within(&self, element: usize) -> f64 {
        let simplex = self.simplex(element);
        let resistivity = (simplex.resistivity() * (crate::geometry::Tensor::identity() - simplex.across)).trace();
        let own = 0.75 * simplex.geometry.diameter().powi(2) / simplex.measure * resistivity * self.spread_of(element);
        let Some(face) = self.exchange_of(element) else { return own };
        let exchange = &self.resistors[face];
        let across =
            self.spread_of(self.element_count() + face) / ((exchange.own - exchange.across.abs()) * exchange.measure);
        let in_rock = exchange.sides.iter().map(|&side| self.resistance_within(self.interface(side).element as usize));
        in_rock.map(|in_rock| across + in_rock).fold(own, f64::min)
    }
}

fn condition_of<'a>(circuit: &'a Circuit, port: &Port, outlets: &[Outlet]) -> &'a Condition {
    &circuit.problem.conditions_at(&outlets[port.outlet]).0.results[port.condition as usize]
}

/// A fracture face's source. `first` is any of the case's, which stands for it in messages if it has none.
fn source_per_area(circuit: &Circuit, face: usize, first: &Formula) -> Formula {
    let expr = per_area(circuit, face, |filling| Some(filling.rock.source.as_ref()?.expr.clone()));
    Formula { expr, place: circuit.problem.filling(face).rock.source.as_ref().unwrap_or(first).place.clone() }
}

/// What a fracture face has per volume, times its aperture.
fn per_area(circuit: &Circuit, face: usize, per_volume: impl Fn(&Filling) -> Option<Expr>) -> Expr {
    let fillings = &circuit.problem.assignment.tagging.fillings;
    fillings.expression(face, &|result| {
        let filling = &fillings.results[result as usize];
        let hydraulic = Expr::constant(circuit.problem.coefficients.fracture_faces[face].aperture);
        let aperture = filling.aperture.as_ref().map_or(&hydraulic, |formula| &formula.expr);
        per_volume(filling)
            .filter(|_| filling.is_present)
            .map_or(Expr::constant(0.0), |density| density.times(aperture))
    })
}

/// A formula's samples on a simplex, which must be finite. Those of a polynomial up to a degree have no doubt.
fn samples_of(formula: &Formula, simplex: &Simplex, degree: u32, rounding: f64) -> Result<(Samples, bool)> {
    let is_polynomial = formula.expr.enclose(simplex, rounding).degree.is_some_and(|own| own <= degree);
    let samples = if is_polynomial {
        let sampled =
            |node: &crate::geometry::quadrature::Node| (*node, formula.expr.at(&simplex.at(&node.at), rounding));
        Samples { nodes: rule(simplex.dimension + 1).iter().map(sampled).collect(), doubt: 0.0 }
    } else {
        formula.expr.samples(simplex, rounding)
    };
    for (node, value) in &samples.nodes {
        formula.require_all_finite(&[*value], &[simplex.at(&node.at)])?;
    }
    crate::error::ensure!(
        samples.doubt.is_finite(),
        "{} may be infinite near {}",
        formula.place,
        show(&simplex.centroid())
    );
    Ok((samples, is_polynomial))
}

impl LinearFit {
    fn new(circuit: &Circuit, simplex: &Simplex, formula: &Formula) -> Result<Self> {
        let corners = simplex.dimension + 1;
        if let Some(constant) = formula.expr.as_constant().filter(|constant| constant.is_finite()) {
            return Ok(Self { values: Nodal::from_elem(constant, corners), rest: None });
        }
        let (Samples { nodes, doubt }, is_linear) = samples_of(formula, simplex, 1, circuit.mesh().bounds.rounding())?;
        let moment =
            |corner: usize| nodes.iter().map(|(node, sample)| node.weight * node.at[corner] * sample).sum::<f64>();
        let mean: f64 = (0..corners).map(moment).sum();
        // With n corners, the inverse of the mass matrix takes the means m_i of φ_i f to n ((n + 1) m_i - Σ m).
        let n = corners as f64;
        let values: Nodal<f64> = (0..corners).map(|corner| n * ((n + 1.0) * moment(corner) - mean)).collect();
        let squares = nodes.iter().map(|(node, sample)| node.weight * (sample - dot(&values, &node.at)).powi(2));
        Ok(Self { rest: (!is_linear).then(|| [squares.sum::<f64>().sqrt(), doubt]), values })
    }
}

impl QuadraticFit {
    /// Where the formula jumps on the port's rim, it is seen from the middle.
    fn new(circuit: &Circuit, port: &Port, condition: &Condition, formula: &Formula) -> Result<Self> {
        let rounding = circuit.mesh().bounds.rounding();
        let simplex = circuit.mesh().simplex_at(circuit.interface(port.interface).vertices());
        let corners = simplex.dimension + 1;
        let points: Vec<Point> = quadratic_places(corners).map(|at| simplex.at(&at)).collect();
        let (samples, is_quadratic) = samples_of(formula, &simplex, 2, rounding)?;
        let mut values = Values::default();
        formula.expr.evaluate(&points, rounding, &mut values);
        let mut at_nodes = Nodal::from_slice(values.all());
        let rest_of = |at_nodes: &[f64]| {
            let rests =
                samples.nodes.iter().map(|(node, sample)| (sample - quadratic_at(corners, at_nodes, &node.at)).abs());
            span(rests)[1]
        };
        if formula.expr.has_branches() {
            formula.expr.evaluate_from(&simplex.centroid(), &points, rounding, &mut values);
            if rest_of(values.all()) < 0.5 * rest_of(&at_nodes) {
                at_nodes = Nodal::from_slice(values.all());
            }
        }
        formula.require_all_finite(&at_nodes, &points)?;
        let rest = (!is_quadratic).then(|| rest_of(&at_nodes) + samples.doubt);
        let hydrostatics = circuit.problem.hydrostatics();
        let potentials =
            at_nodes.iter().zip(&points).map(|(&value, point)| hydrostatics.given_potential(condition, value, point));
        Ok(Self { values: potentials.collect(), rest })
    }
}
