//! From a problem to its solution: conditions, loads, the reduced system, and what follows from it.

mod balance;
mod boundary;
mod fields;
mod floating;
#[cfg(feature = "mpi")]
mod hypre;
pub mod loads;
mod pressures;
mod refine;
mod sharing;
mod solution;
mod stiff;
mod thin;
pub mod upscale;

pub use boundary::given_unknowns;
pub use fields::FractureFlow;
pub use solution::{Flux, FluxKind, Solution};

use std::sync::Arc;

use crate::error::{Result, bail};
use crate::linalg::{self, Fallback, Hints, Inverse, Matrix, Solver};
use crate::problem::{Given, Problem};
use crate::progress::{Observer, Silent, timed};
use crate::scheme::assemble::{Drive, Rows, assemble};
use crate::scheme::{Discretization, Form, Scheme};
use crate::table::NONE;
use boundary::Boundary;
use floating::Floating;
use loads::Loads;
use refine::Scales;

/// How to solve a [`Problem`]. Start from the default, or from [`Options::new`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The discretization.
    pub scheme: Scheme,
    /// The linear solver.
    pub solver: Solver,
    /// The relative error at which an iterative solver stops; 1e-10 by default.
    pub tolerance: f64,
}

impl Options {
    /// The defaults, with this scheme.
    pub fn new(scheme: Scheme) -> Self {
        Self { scheme, solver: Solver::Auto, tolerance: 1e-10 }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(Scheme::default())
    }
}

/// What it took to solve.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub solver: Solver,
    pub iterations: usize,
    /// With the elimination of the cells and their recovery.
    pub assemble_seconds: f64,
    /// The linear solver's set-up and iterations.
    pub solve_seconds: f64,
}

/// Adds loads beyond those that the case states.
pub type ExtraLoads<'a> = &'a (dyn Fn(&Problem, &dyn Discretization, &mut [f64]) -> Result<()> + Sync);

/// Rows up to which a failure of multigrid is worth a factorization.
const FALLBACK_ROWS: usize = 300_000;

impl Problem {
    /// Solves the problem on all cores. A repeated run gives the same bits.
    pub fn solve(&self, options: &Options) -> Result<Solution> {
        self.solve_observed(options, &Silent)
    }

    /// Like [`Self::solve`], with progress and notes.
    pub fn solve_observed(&self, options: &Options, observer: &dyn Observer) -> Result<Solution> {
        self.solve_loaded(options, None, observer)
    }

    /// The symmetric positive definite matrix and the right-hand side for the pressures that are
    /// left once cells and given pressures are eliminated.
    pub fn system(&self, scheme: Scheme) -> Result<(sprs::CsMat<f64>, Vec<f64>)> {
        let (problem, scheme) = scheme.discretize(self);
        let mut setup = Setup::new(problem, scheme, None, &Silent)?;
        setup.drive.given.iter_mut().for_each(|value| *value += setup.datum);
        setup.form.robins.iter_mut().flat_map(|robin| &mut robin.pressures).for_each(|value| *value += setup.datum);
        let rows = setup.rows(vec![NONE; setup.is_given.len()]);
        let (matrix, mut sides) = assemble(&setup.form, &rows, &[&setup.drive]);
        Ok((matrix.to_sprs(), sides.remove(0)))
    }

    /// The speed of the sparse kernels on this problem's matrix.
    pub(crate) fn bandwidth(&self, scheme: Scheme) -> Result<linalg::Bandwidth> {
        let (problem, scheme) = scheme.discretize(self);
        let setup = Setup::new(problem, scheme, None, &Silent)?;
        Ok(linalg::Bandwidth::of(&assemble(&setup.form, &setup.rows(vec![NONE; setup.is_given.len()]), &[]).0))
    }

    pub(crate) fn solve_loaded(
        &self,
        options: &Options,
        extra: Option<ExtraLoads>,
        observer: &dyn Observer,
    ) -> Result<Solution> {
        Ok(self.solve_each(&[], options, extra, observer)?.remove(0))
    }

    /// Solves this problem, then each of `variants` with the same matrix and set-up. A variant is
    /// physics whose conditions differ from this problem's in their values alone.
    pub(crate) fn solve_each(
        &self,
        variants: &[crate::problem::Physics],
        options: &Options,
        extra: Option<ExtraLoads>,
        observer: &dyn Observer,
    ) -> Result<Vec<Solution>> {
        if !(1e-15..1.0).contains(&options.tolerance) {
            bail!("no solver can converge to a tolerance of {:e}; choose one from 1e-15 to below 1", options.tolerance);
        }
        observer.stage(&format!("assembling {}", options.scheme));
        let mut effort = Effort::default();
        let (setups, rows, matrix, sides) = timed(&mut effort.assemble_seconds, || -> Result<_> {
            let (problem, scheme) = options.scheme.discretize(self);
            let mut setups = vec![Setup::new(problem.clone(), scheme.clone(), extra, observer)?];
            for physics in variants {
                setups.push(Setup::new(problem.with_conditions(physics.clone())?, scheme.clone(), extra, observer)?);
            }
            let rows = setups[0].rows(stiff::bases(&problem, &*scheme, &setups[0].is_given));
            let drives: Vec<&Drive> = setups.iter().map(|setup| &setup.drive).collect();
            let (matrix, sides) = assemble(&setups[0].form, &rows, &drives);
            Ok((setups, Arc::new(rows), matrix, sides))
        })?;

        observer.stage("solving");
        let can_fall_back = options.solver == Solver::Auto && rows.count <= FALLBACK_ROWS && self.mesh().part.is_none();
        let inverse = timed(&mut effort.solve_seconds, || self.invert(&setups[0].form, &matrix, &rows, options.solver));
        let mut solver = Fallback::new(inverse, can_fall_back.then_some((&matrix, observer)))?;
        let solution = |(setup, side): (Setup, Vec<f64>)| {
            let mut effort = effort;
            let (values, iterations) = timed(&mut effort.solve_seconds, || {
                solver.run(|inverse| inverse.solve(&side, options.tolerance, observer))
            })?;
            let scales = Scales::new(&matrix, &side, &values);
            drop(side);
            let mut solution =
                timed(&mut effort.assemble_seconds, || Solution::new(options.scheme, setup, rows.clone(), &values))?;
            solution.effort.iterations = iterations;
            timed(&mut effort.solve_seconds, || {
                solver.run(|inverse| solution.refine(inverse, scales, options, observer))
            })?;
            solution.effort = Effort { solver: solver.solver(), iterations: solution.effort.iterations, ..effort };
            Ok(solution)
        };
        setups.into_iter().zip(sides).map(solution).collect()
    }

    fn invert<'a>(
        &'a self,
        form: &Form,
        matrix: &'a Matrix,
        rows: &Rows,
        solver: Solver,
    ) -> Result<Box<dyn Inverse + 'a>> {
        let comm = self.mesh().comm();
        #[cfg(feature = "mpi")]
        if solver == Solver::Hypre || solver == Solver::Auto && comm.size() > 1 {
            return Ok(Box::new(hypre::Distributed::new(comm, form, rows, matrix)?));
        }
        if comm.size() > 1 {
            bail!("only hypre solves across several ranks; leave out --solver, or run on one process");
        }
        linalg::invert(matrix, solver, Hints { differences: rows.differences(), means: thin::means(form, rows) })
    }
}

/// A problem in a scheme's terms.
struct Setup {
    form: Form,
    is_given: Vec<bool>,
    datum: f64,
    drive: Drive,
    inflows: Vec<f64>,
    floating: Floating,
}

impl Setup {
    fn new(
        problem: Problem,
        scheme: Arc<dyn Discretization>,
        extra: Option<ExtraLoads>,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let Boundary { datum, values, mut robins } = Boundary::new(&problem, &*scheme)?;
        let Loads { of_unknowns: mut loads, inflows } = Loads::new(&problem, &*scheme)?;
        let mut derived = problem
            .physics
            .boundaries
            .iter()
            .filter(|entry| matches!(entry.condition.given, Some(Given::Inflow(None))));
        match (extra, derived.next()) {
            (Some(extra), _) => extra(&problem, &*scheme, &mut loads)?,
            (None, Some(entry)) => {
                bail!("{}: only `verify` derives `inflow = \"exact\"`; give a value", entry.selector.place)
            }
            (None, None) => {}
        }
        let floating = Floating::new(&problem)?;
        if !floating.is_empty() {
            robins.extend(floating.ground(&problem, &*scheme, &mut loads, observer)?);
        }
        let (is_given, drive) = (given_unknowns(&problem, &*scheme), Drive { given: values, loads });
        Ok(Self { form: Form::new(problem, scheme, robins), is_given, datum, drive, inflows, floating })
    }

    fn rows(&self, bases: Vec<u32>) -> Rows {
        let cells = self.form.problem.mesh().cell_count();
        Rows::new(&self.form, bases, |unknown| unknown >= cells && !self.is_given[unknown])
    }
}
