//! Solves for a conforming pressure and a balanced flux.

use std::sync::Arc;

use super::balance::SpanningTree;
use super::circuit::Circuit;
use super::descent::{Descent, MOST_ROUNDS};
use super::fields::SecondOrderSolution;
use super::hybrid::Hybrid;
use super::loading::Loading;
use super::products::{Products, products};
use super::quadratic::Quadratic;
use super::system::{Corrector, System, TermSet};
use crate::error::{Error, Result};
use crate::linalg::Solver;
use crate::progress::{Observer, begin_stage};
use crate::table::Table;

/// The pressure is corrected until its own error has less than this share of its energy.
const PRESSURE_ERROR: f64 = 1e-9;
/// The flux is corrected until balancing it costs less than this share of the gap.
const BALANCING_COST: f64 = 0.02;

/// A conforming pressure and a balanced flux under one loading.
pub struct SolvedPair {
    pub loading: Loading,
    /// At the quadratic nodes, less the loading's datum.
    pub pressures: Vec<f64>,
    /// From the well through each connection. The loading has them among its sources.
    pub connection_rates: Vec<f64>,
    /// Along each leg of each of the hybrid method's terms.
    flows: Vec<f64>,
    legs: Arc<Table>,
    /// What leaves the domain at each hybrid node; zero unless its pressure is given.
    pub outflows: Vec<f64>,
    /// The pair's products with itself.
    pub products: Products,
    /// The gap with any [`Loading::oscillations`] and margins for wells, and each element's part of it.
    pub gap: f64,
    pub gaps: Vec<f64>,
}

impl SolvedPair {
    pub fn flows_of(&self, term: usize) -> &[f64] {
        &self.flows[self.legs.span(term)]
    }

    /// What enters the domain with each inflow and source, and at each node with a given pressure.
    pub fn gains(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        // The first term is a cell, which has `n (n - 1)` legs for `n` corners.
        let corners = self.legs[0].len().isqrt() + 1;
        self.loading.rates(corners).chain(self.outflows.iter().map(|outflow| -outflow))
    }
}

/// The solution on the last mesh, and the cell of that mesh from which each new cell comes.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub solution: &'a SecondOrderSolution,
    pub ancestors: &'a [u32],
}

/// For the quadratic system, and then the hybrid one.
#[derive(Clone, Copy, Debug, Default)]
pub struct SolverWork {
    /// The most that one loading took, over all its rounds.
    pub iterations: [usize; 2],
}

impl SolverWork {
    pub fn solver(&self) -> Solver {
        if self.iterations == [0; 2] { Solver::Direct } else { Solver::Amg }
    }
}

/// Solves for each loading. Only one of the two systems is in memory at a time.
pub fn solve_pairs(
    circuit: &Circuit,
    loadings: Vec<Loading>,
    start: Option<Start>,
    observer: &dyn Observer,
) -> Result<(Vec<SolvedPair>, SolverWork)> {
    let stiffnesses = circuit.stiffnesses();
    let mut effort = SolverWork::default();

    begin_stage(observer, "bounds: the pressure")?;
    let quadratic = Quadratic { circuit, stiffnesses: &stiffnesses };
    let (all_pressures, linear_space) = solve_pressures(&quadratic, &loadings, start, &mut effort, observer)?;

    begin_stage(observer, "bounds: the flux")?;
    let hybrid = Hybrid::new(circuit, &stiffnesses);
    let terms = TermSet::new(&hybrid);
    let (system, tree) = rayon::join(|| System::new(&terms), || SpanningTree::new(&terms));
    let mut solver =
        FluxSolver { circuit, hybrid: &hybrid, terms: &terms, tree, corrector: system.solver(&linear_space)? };
    let legs = Arc::new(terms.starts.clone());
    let mut pairs = Vec::new();
    for (mut loading, mut pressures) in loadings.into_iter().zip(all_pressures) {
        let mut pair = SolvedPair {
            connection_rates: circuit.discharge_wells(&mut loading, &mut pressures),
            loading,
            pressures,
            flows: Vec::new(),
            legs: legs.clone(),
            outflows: Vec::new(),
            products: Products::default(),
            gap: 0.0,
            gaps: Vec::new(),
        };
        effort.iterations[1] = effort.iterations[1].max(solver.complete(&mut pair, observer)?);
        pairs.push(pair);
    }
    Ok((pairs, effort))
}

/// The pressure under each loading, and the terms' [`TermSet::linear_space`].
fn solve_pressures(
    quadratic: &Quadratic,
    loadings: &[Loading],
    start: Option<Start>,
    effort: &mut SolverWork,
    observer: &dyn Observer,
) -> Result<(Vec<Vec<f64>>, Vec<u32>)> {
    let terms = TermSet::new(quadratic);
    let linear_space = terms.linear_space();
    let system = System::new(&terms);
    let mut corrector = system.solver(&linear_space)?;
    let mut all_pressures = Vec::new();
    for (number, loading) in loadings.iter().enumerate() {
        let guess = start.and_then(|start| start.solution.carried_to(quadratic.circuit, start.ancestors, number));
        let loads = quadratic.loads(loading);
        let mut descent = Descent::new(&terms, &loads, first_guess(&terms, &loading.pressures, guess.as_deref()));
        for _ in 0..MOST_ROUNDS {
            let error_left = descent.round(&mut corrector, observer)?;
            let (_, energy) = terms.flows(&descent.pressures);
            if error_left <= PRESSURE_ERROR * energy {
                break;
            }
        }
        effort.iterations[0] = effort.iterations[0].max(descent.iterations);
        all_pressures.push(descent.pressures);
    }
    drop(corrector);
    Ok((all_pressures, linear_space))
}

/// The given values where there are any, and elsewhere a guess without jumps across stiff resistors.
fn first_guess(terms: &TermSet, given: &[f64], guess: Option<&[f64]>) -> Vec<f64> {
    let value_at =
        |root: usize| if terms.is_given[root] { given[root] } else { guess.map_or(0.0, |guess| guess[root]) };
    (0..given.len()).map(|node| value_at(terms.root(node))).collect()
}

struct FluxSolver<'a> {
    circuit: &'a Circuit,
    hybrid: &'a Hybrid<'a>,
    terms: &'a TermSet<'a>,
    tree: SpanningTree<'a>,
    corrector: Corrector<'a>,
}

impl FluxSolver<'_> {
    /// Finds the flux of a pair that has its pressure, starting from that. Returns the iterations.
    fn complete(&mut self, pair: &mut SolvedPair, observer: &dyn Observer) -> Result<usize> {
        let loads = self.hybrid.loads(&pair.loading);
        let corners = (self.circuit.mesh().dimension + 1) as f64;
        let sources: Vec<f64> = pair.loading.sources.iter().map(|rates| rates.iter().sum::<f64>() / corners).collect();
        let mut descent = Descent::new(self.terms, &loads, self.hybrid.multipliers_of(&pair.pressures));
        for (cell, source) in sources.iter().enumerate() {
            for (leg, share) in self.terms.starts.span(cell).zip(self.hybrid.source_shares(cell)) {
                descent.flows[leg] -= share * source;
            }
        }
        for _ in 0..MOST_ROUNDS {
            descent.round(&mut self.corrector, observer)?;
            pair.flows.clone_from(&descent.flows);
            let cost = self.tree.balance(&mut pair.flows, &loads, &sources);
            (pair.products, pair.gaps) = products(self.circuit, pair, pair);
            if cost <= BALANCING_COST * pair.products.residuals.max(PRESSURE_ERROR * pair.products.pressures) {
                break;
            }
        }
        if !(pair.products.residuals + pair.products.pressures).is_finite() {
            return Err(Error::NoConvergence("the bounds overflowed; check the units of the case".into()));
        }
        self.circuit.set_well_margins(&pair.connection_rates, &mut pair.gaps);
        for (gap, oscillation) in pair.gaps.iter_mut().zip(&pair.loading.oscillations) {
            *gap += oscillation;
        }
        pair.gap = pair.gaps.iter().sum();
        pair.outflows = self.terms.surpluses(&loads, &pair.flows);
        for (outflow, _) in pair.outflows.iter_mut().zip(&self.terms.is_given).filter(|(_, is_given)| !**is_given) {
            *outflow = 0.0;
        }
        Ok(descent.iterations)
    }
}
