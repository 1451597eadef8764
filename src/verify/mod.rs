//! Convergence studies: against a manufactured solution, or of rates and mean pressures where there is none.

mod exact;
mod external;
mod kit;
mod limits;
mod manufacture;
mod norms;
mod orders;
mod properties;
mod series;

pub use kit::{KitLevel, NodalData, Regions, UnusualLoad};
pub use limits::{Basis, Doubt, Enclosed, Estimate, Quantity};
pub use norms::NORMS;
pub use orders::{LEAST_REFINEMENT, ORDER_MARGIN, PROVED_ORDER};
pub use properties::Properties;
pub use series::{Series, Standing};

use crate::error::{Result, ensure};
use crate::expr::Values;
use crate::index::{PerUnknown, UnknownId};
use crate::problem::{Given, Physics, Problem, Selector};
use crate::progress::Observer;
use crate::scheme::{Discretization, Local, Method, Site};
use crate::solve::{ExtraLoads, Options, Solution};
use exact::{Exact, ExactField};
use manufacture::{Manufacturer, Purpose};
use norms::{DiscreteFunction, Errors};

impl Physics {
    pub fn has_exact(&self) -> bool {
        let rocks = self.matrix.iter().map(|(_, rock)| rock);
        let fillings = self.fractures.iter().map(|entry| &entry.filling.rock);
        rocks.chain(fillings).any(|rock| rock.exact.is_some())
    }

    /// With an exact solution and no boundaries, the whole boundary takes its pressure.
    pub fn for_verification(&self) -> Result<Self> {
        ensure!(
            !self.has_exact() || self.wells.is_empty() && self.specific_weight.is_none(),
            "no sources can be derived from `exact` with wells or gravity; remove those, or `exact`"
        );
        let mut physics = self.clone();
        if self.has_exact() && self.boundaries.is_empty() {
            physics.add_boundary("boundary", Selector::default(), Some(Given::Pressure(None)));
        }
        Ok(physics)
    }
}

/// One scheme on one mesh.
#[derive(Clone, Debug)]
pub struct Run {
    pub scheme: Method,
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
    /// The least and the greatest pressure in the matrix.
    pub pressure_range: [f64; 2],
    /// The boundaries' rates, the mean pressures, and then the wells. There are none if there are `errors`.
    pub quantities: Vec<(Quantity, f64)>,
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
        let extra: Option<ExtraLoads> = is_manufactured.then_some(&add_manufactured_loads);
        let solution = problem.solve_each(&[], options, extra, observer)?.remove(0);
        let mesh = problem.mesh();
        let effort = solution.effort;
        let mut run = Self {
            scheme: Method::Scheme(options.scheme),
            cells: mesh.cell_count(),
            size: (mesh.cell_count() as f64).powf(-1.0 / mesh.dimension as f64),
            unknowns: solution.unknown_count(),
            iterations: effort.iterations,
            seconds: effort.assemble_seconds + effort.solve_seconds,
            solve_seconds: effort.solve_seconds,
            errors: None,
            pressure_range: solution.matrix_pressure_range(),
            quantities: if is_manufactured { Vec::new() } else { quantities_of(&solution)? },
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

    pub fn value(&self, quantity: &Quantity) -> Option<f64> {
        self.quantities.iter().find(|(known, _)| known == quantity).map(|(_, value)| *value)
    }
}

fn quantities_of(solution: &Solution) -> Result<Vec<(Quantity, f64)>> {
    let mut quantities: Vec<_> =
        solution.outflows().map(|(name, rate)| (Quantity::Outflow(name.into()), rate)).collect();
    for (name, pressure) in solution.mean_pressures()? {
        quantities.push((Quantity::BoundaryPressure(name), pressure));
    }
    let domain = &solution.form.problem.domain;
    let mut integral = 0.0;
    for cell in domain.cells() {
        let (volume, _) = domain.mesh.cell_measure(cell.index());
        integral += volume * solution.pressure_above_datum(UnknownId::of_cell(cell));
    }
    quantities.push((Quantity::MatrixPressure, solution.datum + integral / domain.mesh.volume()));
    for well in solution.wells() {
        quantities.push((Quantity::WellRate(well.name.clone()), well.rate));
        quantities.push((Quantity::WellPressure(well.name.clone()), well.pressure));
    }
    Ok(quantities)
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
    let mut at_centre = |site: Site, field: &ExactField| {
        solution.form.scheme.reconstruct(site, &mut local);
        field.pressure_at(local.centre(), &mut values)
    };
    let in_cells = problem.domain.cells().map(|cell| at_centre(Site::Cell(cell), exact.in_cell(cell)));
    let in_cells = in_cells.collect::<Result<_>>()?;
    let faces = problem.domain.fracture_faces();
    let in_fractures = faces.map(|face| at_centre(Site::Fracture(face), exact.in_fracture(face)));
    Ok([in_cells, in_fractures.collect::<Result<_>>()?])
}
