//! What a solution tells of its unknowns, and how a solve ends early.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use fissura::{Case, Error, Observer, Options, Problem, Scheme, Solver, UnknownKind};

use crate::support::{LEFT_TO_RIGHT, SHAPES, assert_close, unit_mesh};

fn problem(text: &str) -> Problem {
    Case::parse(text).unwrap().problem().unwrap()
}

/// Two fractures of unit area that cross, and leave the pressure `1 - x` as it is.
const CROSSING: &str = "matrix.permeability = 1
    fracture = [{ where = 'y == 0.5', aperture = 0.01, permeability = 50, normal_permeability = 1 },
                { where = 'x == 0.5', aperture = 0.02, permeability = 50, normal_permeability = 1e12 }]\n";

#[test]
fn control_volumes_fill_the_domain_and_stand_where_their_pressures_hold() {
    for shape in SHAPES {
        let problem = problem(&(unit_mesh(shape, 4, 0.2) + CROSSING + LEFT_TO_RIGHT));
        for &scheme in Scheme::ALL {
            let solution = problem.solve(&Options::new(scheme)).unwrap();
            let volumes = solution.control_volumes();
            assert_eq!(volumes.len(), solution.unknown_count());
            let mut rock = 0.0;
            let mut fractures = 0.0;
            for (unknown, volume) in volumes.iter().enumerate() {
                let error = solution.pressure(unknown) - (1.0 - volume.position[0]);
                assert!(error.abs() < 1e-8, "{shape} {scheme} {volume:?}: {error:e}");
                assert_eq!(volume.kind == UnknownKind::Cell, unknown < problem.mesh().cell_count());
                match volume.kind {
                    UnknownKind::Cell | UnknownKind::Vertex | UnknownKind::Face => rock += volume.volume,
                    _ => fractures += volume.volume,
                }
            }
            assert_close(rock, 1.0, 1e-12, (shape, scheme));
            assert_close(fractures, 0.03, 1e-12, (shape, scheme));
        }
    }
}

/// Cancels once it has heard of so many iterations.
struct Impatient {
    patience: usize,
    iterations: AtomicUsize,
}

impl Observer for Impatient {
    fn advance(&self, _share: f64) {
        self.iterations.fetch_add(1, SeqCst);
    }

    fn is_cancelled(&self) -> bool {
        self.iterations.load(SeqCst) >= self.patience
    }
}

#[test]
fn a_cancelled_solve_stops_at_the_next_iteration() {
    let problem = problem(&(unit_mesh("quad", 60, 0.0) + CROSSING + LEFT_TO_RIGHT));
    for (solver, patience) in [(Solver::Auto, 2), (Solver::GmresIlut, 2), (Solver::Direct, 0)] {
        let observer = Impatient { patience, iterations: AtomicUsize::new(0) };
        let mut options = Options::default();
        options.solver = solver;
        assert!(matches!(problem.solve_observed(&options, &observer), Err(Error::Cancelled)), "{solver:?}");
        assert_eq!(observer.iterations.load(SeqCst), patience, "{solver:?}");
    }
}

/// One cell has no row to solve for, so only the balance can notice.
#[test]
fn rates_that_overflow_are_refused() {
    let physics = "matrix.permeability = 1e150
        boundary = [{ group = 'xmin', pressure = 1e200 }, { group = 'xmax', pressure = 0 }]";
    let outcome = problem(&(unit_mesh("quad", 1, 0.0) + physics)).solve(&Options::default());
    assert!(matches!(outcome, Err(Error::NoConvergence(_))), "{outcome:?}");
}
