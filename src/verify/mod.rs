//! Convergence studies: against a manufactured solution, or of boundary rates where there is none.

mod exact;
mod manufacture;
mod norms;
mod orders;
mod properties;

pub use norms::NORMS;
pub use orders::Richardson;
pub use properties::Properties;

use crate::error::{Result, ensure};
use crate::expr::Values;
use crate::index::PerUnknown;
use crate::problem::{Given, Physics, Problem, Selector};
use crate::progress::Observer;
use crate::scheme::{Discretization, Local, Scheme, Site};
use crate::solve::{Options, Solution};
use exact::Exact;
use manufacture::{Manufacturer, Purpose};
use norms::{DiscreteFunction, Errors};

/// How far an observed order may fall short of the expected one.
pub const ORDER_MARGIN: f64 = 0.2;

impl Physics {
    pub fn has_exact(&self) -> bool {
        let rocks = self.matrix.iter().map(|(_, rock)| rock);
        let fillings = self.fractures.iter().map(|entry| &entry.filling.rock);
        rocks.chain(fillings).any(|rock| rock.exact.is_some())
    }

    /// With an exact solution and no boundaries, the whole boundary takes its pressure.
    pub fn for_verification(&self) -> Self {
        let mut physics = self.clone();
        if self.has_exact() && self.boundaries.is_empty() {
            physics.add_boundary("boundary", Selector::default(), Some(Given::Pressure(None)));
        }
        physics
    }
}

/// One scheme on one mesh.
#[derive(Clone, Debug)]
pub struct Run {
    pub scheme: Scheme,
    pub cells: usize,
    /// The number of cells to the power -1/d.
    pub size: f64,
    pub unknowns: usize,
    pub iterations: usize,
    /// Of assembly and solve.
    pub seconds: f64,
    /// Of the solve alone.
    pub solve_seconds: f64,
    /// By [`NORMS`].
    pub errors: Option<[f64; 6]>,
    /// The range of the pressures over the largest of their sizes.
    pub variation: f64,
    pub outflows: Vec<(String, f64)>,
    pub properties: Option<Properties>,
    /// The mean derived source per length of intersection.
    pub intersection_source: Option<f64>,
}

impl Run {
    pub fn new(
        problem: &Problem,
        options: &Options,
        with_properties: bool,
        observer: &dyn Observer,
    ) -> Result<(Self, Solution)> {
        let is_manufactured = problem.physics.has_exact();
        let solution = problem.solve_loaded(options, is_manufactured.then_some(&add_manufactured_loads), observer)?;
        let mesh = problem.mesh();
        let effort = solution.effort;
        let [low, high] = solution.matrix_pressure_range();
        let mut run = Self {
            scheme: options.scheme,
            cells: mesh.cell_count(),
            size: (mesh.cell_count() as f64).powf(-1.0 / mesh.dimension as f64),
            unknowns: solution.unknown_count(),
            iterations: effort.iterations,
            seconds: effort.assemble_seconds + effort.solve_seconds,
            solve_seconds: effort.solve_seconds,
            errors: None,
            variation: (high - low) / low.abs().max(high.abs()).max(f64::MIN_POSITIVE),
            outflows: solution.outflows().map(|(name, rate)| (name.into(), rate)).collect(),
            properties: None,
            intersection_source: None,
        };
        if is_manufactured {
            observer.stage("measuring errors");
            let exact = Exact::new(&solution.form.problem)?;
            let scheme = &*solution.form.scheme;
            let function = DiscreteFunction { scheme, values: &solution.values, datum: solution.datum };
            let errors = Errors::of(function, &exact)?;
            run.errors = Some(errors.relative());
            run.intersection_source = Manufacturer::new(&exact, scheme, Purpose::Solving)?.intersection_source()?;
            if with_properties {
                observer.stage("computing C_D, S_D and W_D");
                run.properties = Some(Properties::of(&solution, &exact, errors.combined())?);
            }
        }
        Ok((run, solution))
    }
}

fn add_manufactured_loads(problem: &Problem, scheme: &dyn Discretization, loads: &mut PerUnknown<f64>) -> Result<()> {
    ensure!(
        problem.floating_parts()?.parts.is_empty(),
        "verification needs a `pressure` on some boundary of each part of the domain"
    );
    Manufacturer::new(&Exact::new(problem)?, scheme, Purpose::Solving)?.add_loads(loads)
}

/// The exact pressure at the unknown of each cell, and of each fracture face.
pub fn exact_at_centres(solution: &Solution) -> Result<[Vec<f64>; 2]> {
    let problem = &solution.form.problem;
    let exact = Exact::new(problem)?;
    let mut local = Local::default();
    let mut values = Values::default();
    let mut in_cells = Vec::new();
    for cell in problem.domain.cells() {
        solution.form.scheme.reconstruct(Site::Cell(cell), &mut local);
        in_cells.push(exact.in_cell(cell).pressure_at(local.centre(), &mut values)?);
    }
    let mut in_fractures = Vec::new();
    for face in problem.domain.fracture_faces() {
        solution.form.scheme.reconstruct(Site::Fracture(face), &mut local);
        in_fractures.push(exact.in_fracture(face).pressure_at(local.centre(), &mut values)?);
    }
    Ok([in_cells, in_fractures])
}

/// One scheme's runs, from the coarsest mesh to the finest.
pub struct Series {
    pub scheme: Scheme,
    pub runs: Vec<Run>,
    /// Relative errors below this are the solver's, not the scheme's.
    pub noise: f64,
}

impl Series {
    /// Each run's `(size, error)` in one of [`NORMS`].
    pub fn errors(&self, norm: usize) -> Vec<[f64; 2]> {
        self.runs.iter().filter_map(|run| Some([run.size, run.errors?[norm]])).collect()
    }

    /// Whether the finest run has no error to speak of.
    pub fn is_exact(&self, norm: usize) -> bool {
        // A constant added to the pressure shrinks its relative errors, and adds rounding to the others.
        const ROUNDING: f64 = 1e-13;
        let Some(&Run { errors: Some(errors), variation, .. }) = self.runs.last() else { return false };
        let is_pressure = NORMS[norm].ends_with("_sol");
        let noise = if is_pressure { self.noise * variation + ROUNDING } else { self.noise + ROUNDING / variation };
        errors[norm] <= noise
    }

    /// The order between a level and the one before.
    pub fn order(&self, norm: usize, level: usize) -> Option<f64> {
        orders::slope(self.errors(norm).get(level.checked_sub(1)?..=level)?).filter(|_| !self.is_exact(norm))
    }

    pub fn finest_order(&self, norm: usize) -> Option<f64> {
        self.order(norm, self.runs.len() - 1)
    }

    /// The order fitted to all levels.
    pub fn fitted_order(&self, norm: usize) -> Option<f64> {
        orders::slope(&self.errors(norm)).filter(|_| !self.is_exact(norm))
    }

    /// The order to expect on any regular family of meshes; some are higher on Cartesian ones.
    pub fn expected_order(&self, norm: usize) -> f64 {
        match NORMS[norm] {
            "centre_sol" | "centre_jump" => 2.0,
            "l2_sol" | "l2_jump" => self.scheme.reconstruction_order(),
            _ => 1.0,
        }
    }

    /// Whether the two finest levels reach an order; `None` with one level.
    pub fn reaches(&self, norm: usize, order: f64) -> Option<bool> {
        if self.is_exact(norm) { Some(true) } else { self.finest_order(norm).map(|observed| observed >= order) }
    }

    /// An estimate for each boundary's rate; none with one level.
    pub fn richardson(&self) -> Vec<(&str, Richardson)> {
        let [.., _, finest] = &self.runs[..] else { return Vec::new() };
        let noise = self.noise * finest.outflows.iter().map(|(_, rate)| rate.abs()).fold(0.0, f64::max);
        let mut estimates = Vec::new();
        for (boundary, (name, _)) in finest.outflows.iter().enumerate() {
            let points: Vec<[f64; 2]> = self.runs.iter().map(|run| [run.size, run.outflows[boundary].1]).collect();
            estimates.push((name.as_str(), Richardson::of(&points, noise)));
        }
        estimates
    }
}
