//! Solves for the pairs that bounds measure: a quadratic pressure, and from that a Raviart-Thomas flux.

use std::sync::Arc;

use crate::certify::{Candidate, Gauge, MeasuredPair, PairSource, SecondOrderSolution};
use crate::comm::Serial;
use crate::error::{Result, Setback};
use crate::index::{PerUnknown, UnknownId};
use crate::linalg::Solver;
use crate::problem::Problem;
use crate::progress::{Observer, Silent, begin_stage};
use crate::second_order::{Circuit, CircuitTerms, Hybrid, Legs, Loading, Quadratic};
use crate::system::{Corrector, Forcing, LinearSolver, RowNumbering, System, Values};

/// The pressure is corrected until its own error has less than this share of its energy.
const PRESSURE_ERROR: f64 = 1e-9;
/// The flux is corrected until balancing it costs less than this share of the gap.
const BALANCING_COST: f64 = 0.02;
/// About how many corrections one loading takes.
const SOLVES_PER_LOADING: usize = 2;

/// The solution on the last mesh, and the cell of that mesh from which each new cell comes.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub solution: &'a SecondOrderSolution,
    pub ancestors: &'a [u32],
}

pub struct PairSolver<'a> {
    start: Option<Start<'a>>,
    observer: &'a dyn Observer,
    /// The most that one loading took over all its corrections: for the pressure, and for the flux.
    pub iterations: [usize; 2],
}

/// Only one of the two systems is in memory at a time.
impl PairSource for PairSolver<'_> {
    fn pairs(&mut self, circuit: &Circuit, loadings: Vec<Loading>) -> Result<Vec<MeasuredPair>> {
        let stiffnesses = circuit.stiffnesses();
        begin_stage(self.observer, "bounds: the pressure")?;
        let (pressures, linear_nodes) = self.pressures(&Quadratic { circuit, stiffnesses: &stiffnesses }, &loadings)?;

        begin_stage(self.observer, "bounds: the flux")?;
        let hybrid = Hybrid::new(circuit, &stiffnesses);
        let legs = Arc::new(Legs::hybrid(circuit));
        let terms = CircuitTerms { circuit, legs: &legs, method: &hybrid };
        let (system, gauge) = rayon::join(|| assemble(&terms), || Gauge::new(circuit, &legs));
        let linear_space = || Some(terms.linear_space(&system.rows, &linear_nodes));
        let solver = system.solver(
            solver_for(circuit, &loadings),
            SOLVES_PER_LOADING * loadings.len(),
            linear_space,
            self.observer,
        )?;
        let mut flux_solver = FluxSolver { hybrid: &hybrid, system: &system, solver, gauge };
        let mut pairs = Vec::new();
        for (loading, pressures) in loadings.into_iter().zip(pressures) {
            let (pair, iterations) = flux_solver.complete(loading, pressures)?;
            self.iterations[1] = self.iterations[1].max(iterations);
            pairs.push(pair);
        }
        Ok(pairs)
    }
}

impl<'a> PairSolver<'a> {
    pub fn new(start: Option<Start<'a>>, observer: &'a dyn Observer) -> Self {
        Self { start, observer, iterations: [0; 2] }
    }

    /// The pressure under each loading, and the terms' [`CircuitTerms::linear_nodes`].
    fn pressures(&mut self, quadratic: &Quadratic, loadings: &[Loading]) -> Result<(Vec<Vec<f64>>, Vec<u32>)> {
        let circuit = quadratic.circuit;
        let legs = Legs::quadratic(circuit);
        let terms = CircuitTerms { circuit, legs: &legs, method: quadratic };
        let system = assemble(&terms);
        let linear_nodes = terms.linear_nodes(&system.rows);
        let linear_space = || Some(terms.linear_space(&system.rows, &linear_nodes));
        let mut solver = system.solver(
            solver_for(circuit, loadings),
            SOLVES_PER_LOADING * loadings.len(),
            linear_space,
            self.observer,
        )?;
        let mut all_pressures = Vec::new();
        for (number, loading) in loadings.iter().enumerate() {
            let carried = self.start.and_then(|start| start.solution.carried_to(circuit, start.ancestors, number));
            let guess = first_guess(&legs, &system.rows, &loading.pressures, carried.as_deref());
            let mut values = Values::of_unknowns(system.rows.clone(), &guess);
            let corrector =
                Corrector { terms: &terms, loads: &quadratic.loads(loading).into(), offsets: &[], comm: &Serial };
            let ending = corrector.run(&mut values, &mut solver, |values, step| {
                let [energy, _] = values.energy_and_flow(&terms);
                Ok(step.error_energy <= PRESSURE_ERROR * energy)
            })?;
            self.iterations[0] = self.iterations[0].max(ending.iterations);
            all_pressures.push(values.all().into_vec());
        }
        Ok((all_pressures, linear_nodes))
    }
}

/// The middle of the bounds on the energy that a problem dissipates. It must be as it is written.
pub fn best_dissipation(problem: &Problem) -> Result<f64, Setback> {
    let circuit = Circuit::new(problem)?;
    let loading = Loading::of_problem(&circuit)?;
    Ok(PairSolver::new(None, &Silent).pairs(&circuit, vec![loading])?[0].products.energy())
}

/// In a plane the factors stay small, so they pay where many loadings share them.
fn solver_for(circuit: &Circuit, loadings: &[Loading]) -> Solver {
    let pays = circuit.mesh().dimension == 2 && loadings.len() > 8 && circuit.hybrid_count < 1_000_000;
    if pays { Solver::Direct } else { Solver::Auto }
}

/// The corrections find the right-hand sides, so none is assembled.
fn assemble<'a>(terms: &'a CircuitTerms<'a>) -> System<'a, CircuitTerms<'a>> {
    let unforced = Forcing::from_loads(PerUnknown::filled(0.0, terms.legs.is_given.len()));
    System::assemble(terms, Arc::new(terms.number_rows()), &unforced).0
}

/// The given values where there are any, and elsewhere a guess without jumps across stiff resistors.
fn first_guess(legs: &Legs, rows: &RowNumbering, given: &[f64], guess: Option<&[f64]>) -> Vec<f64> {
    let value_at = |root: usize| if legs.is_given[root] { given[root] } else { guess.map_or(0.0, |guess| guess[root]) };
    UnknownId::up_to(given.len()).map(|node| value_at(rows.root(node).index())).collect()
}

struct FluxSolver<'a> {
    hybrid: &'a Hybrid<'a>,
    system: &'a System<'a, CircuitTerms<'a>>,
    solver: LinearSolver<'a>,
    gauge: Gauge<'a>,
}

impl FluxSolver<'_> {
    /// Finds the flux that goes with a pressure, starting from that. Also returns the iterations.
    fn complete(&mut self, loading: Loading, pressures: Vec<f64>) -> Result<(MeasuredPair, usize)> {
        let terms = self.system.terms;
        let circuit = terms.circuit;
        let loading = Arc::new(loading);
        let source_outflows = self.source_outflows(&loading);
        let mut loads = loading.hybrid_loads(circuit);
        for (leg, outflow) in source_outflows.iter().enumerate() {
            loads[terms.legs.start_of(leg)] += outflow;
        }

        let mut values = Values::of_unknowns(self.system.rows.clone(), &self.hybrid.multipliers_of(&pressures));
        let mut measured = None;
        let corrector = Corrector { terms, loads: &loads.into(), offsets: &[], comm: &Serial };
        let ending = corrector.run(&mut values, &mut self.solver, |values, _| {
            let mut flows = terms.flows(values);
            for (flow, outflow) in flows.iter_mut().zip(&source_outflows) {
                *flow -= outflow;
            }
            let candidate = Candidate { loading: loading.clone(), pressures: pressures.clone(), flows };
            let pair = measured.insert(self.gauge.measure(candidate)?);
            let least_gap = PRESSURE_ERROR * pair.products.pressures;
            Ok(pair.balancing_cost <= BALANCING_COST * pair.products.residuals.max(least_gap))
        })?;
        Ok((measured.expect("there is at least one correction"), ending.iterations))
    }

    /// What the cells' sources send out along each of their legs, while the nodes have one pressure.
    fn source_outflows(&self, loading: &Loading) -> Vec<f64> {
        let mut outflows = Vec::new();
        for (cell, rate) in loading.source_rates(self.system.terms.circuit).enumerate() {
            outflows.extend(self.hybrid.source_shares(cell).iter().map(|share| share * rate));
        }
        outflows
    }
}
