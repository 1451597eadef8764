//! What must not change the answer: units, numbering, position, the solver and the threads.

use fissura::{Case, Options, Scheme, Solver};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, msh, number, unit_mesh};

/// A buried drain crossed by a barrier, in a box of side `L` at `origin`.
fn rates(length: f64, permeability: f64, datum: f64, origin: f64, solver: Solver) -> Vec<f64> {
    let text = format!(
        "define = {{ L = {length:e}, k = {permeability:e}, p = {datum:e}, o = {origin:e} }}
         mesh = {{ box = [['o', 'o', 0], ['o + L', 'o + L', 'L']], cells = 8, shape = 'tet' }}
         matrix.permeability = ['k', '3*k', 'k/2']
         fracture = [{{ where = 'y == o + L/2 and o + L/8 < x < o + 7*L/8', aperture = 'L*1e-4', permeability = 'k*1e5' }},
                     {{ where = 'x == o + L/2 and z < 3*L/4', aperture = 'L*1e-3', permeability = 'k*1e-4' }}]
         boundary = [{{ group = 'xmin', pressure = 'p + 1' }}, {{ group = 'xmax', pressure = 'p' }}]"
    );
    let problem = Case::parse(&text).unwrap().problem().unwrap();
    let rate = |&scheme: &Scheme| {
        let mut options = Options::new(scheme);
        options.solver = solver;
        problem.solve(&options).unwrap().outflow("xmax").unwrap() / (length * permeability)
    };
    Scheme::ALL.iter().map(rate).collect()
}

#[test]
fn units_position_and_solver_do_not_matter() {
    let expected = rates(1.0, 1.0, 0.0, 0.0, Solver::Direct);
    let changes = [(1.0, 1e-12, 0.0, 0.0), (1e-6, 1e-20, 0.0, 0.0), (1e4, 1.0, 1e7, 0.0), (1.0, 1.0, 0.0, 6e6)];
    for (change, solver) in
        changes.into_iter().flat_map(|change| [Solver::Amg, Solver::GmresIlut].map(|solver| (change, solver)))
    {
        let found = rates(change.0, change.1, change.2, change.3, solver);
        found
            .iter()
            .zip(&expected)
            .for_each(|(&found, &expected)| assert_close(found, expected, 1e-7, (change, solver)));
    }
}

#[test]
fn every_number_of_threads_gives_the_same_bits() {
    let physics = "matrix = { permeability = '1 + x', source = 'y' }\nfracture = { where = 'y == 0.5', aperture = 1e-3, permeability = 1e3 }\n";
    let desk = Desk::with_case(&[&unit_mesh("tet", 16, 0.2), physics, LEFT_TO_RIGHT].concat());
    for threads in [1, 2, 3] {
        desk.json(&format!("solve case.toml --scheme all --threads {threads} -o {threads}"));
    }
    assert!(desk.shell("diff -r -x summary.json 1 2 && diff -r -x summary.json 1 3").status.success());
}

#[test]
fn iterations_stay_low_at_any_contrast() {
    for contrast in ["1e-8", "1e8"] {
        let physics = format!(
            "matrix.permeability = 'if(sin(9*x) * sin(9*y) * sin(9*z) > 0.2, 1e-4, 1)'
             fracture = {{ where = 'y == 0.5 and x > 0.25 or x == 0.5 and z < 0.75', aperture = 1e-3, permeability = {contrast} }}\n"
        );
        let desk = Desk::with_case(&[&unit_mesh("tet", 16, 0.3), &physics, LEFT_TO_RIGHT].concat());
        for run in list(&desk.json("solve case.toml --scheme all --solver amg")["runs"]) {
            assert!(number(&run["iterations"]) < 100.0 && number(&run["imbalance"]) < 1e-7, "{run}");
        }
    }
}

#[test]
fn iterations_stay_low_in_thin_layers() {
    let fault =
        |k: f64| format!("fracture = {{ where = 'y == 0.5 and x > 0.25', aperture = 1e-3, permeability = {k} }}\n");
    for (shape, fracture) in
        [("hex", String::new()), ("hex", fault(1e-6)), ("hex", fault(0.1)), ("prism", fault(1e3)), ("tet", fault(1.0))]
    {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[0, 0, 0], [1, 1, 0.01]], cells = 16, shape = '{shape}' }}
             matrix.permeability = 1
             boundary = [{{ group = 'xmin', pressure = 1 }}, {{ group = 'ymax', pressure = 0 }}]
             {fracture}"
        ));
        let [run, direct] =
            ["amg", "direct"].map(|solver| desk.json(&format!("solve case.toml --scheme vag-fe --solver {solver}")));
        assert!(number(&run["iterations"]) < 30.0, "{shape} {fracture}: {run}");
        assert_close(number(&run["outflow"]["ymax"]), number(&direct["outflow"]["ymax"]), 1e-7, shape);
    }
}

/// A strip of four quadrilaterals with a buried barrier, placed by `map` and numbered by `order`.
fn strip_rates(map: impl Fn([f64; 2]) -> [f64; 3], order: &[usize]) -> Vec<f64> {
    let corners = [[0., 0.], [1.2, 0.], [2., 0.], [0., 1.], [0.9, 1.2], [2., 1.], [0., 2.], [1., 2.], [2., 2.]];
    let mut nodes = [[0.0; 3]; 9];
    (0..9).for_each(|k| nodes[order[k]] = map(corners[k]));
    let rows: [(u8, u8, &[usize]); 9] = [
        (3, 1, &[0, 1, 4, 3]),
        (3, 1, &[1, 4, 5, 2]),
        (3, 1, &[3, 4, 7, 6]),
        (3, 1, &[8, 7, 4, 5]),
        (1, 2, &[1, 4]),
        (1, 3, &[0, 3]),
        (1, 3, &[3, 6]),
        (1, 4, &[2, 5]),
        (1, 4, &[5, 8]),
    ];
    let numbered: Vec<Vec<usize>> = rows.iter().map(|row| row.2.iter().map(|&k| order[k] + 1).collect()).collect();
    let desk = Desk::with_case(
        "mesh.file = 'strip.msh'\nmatrix.permeability = 1\nfracture = { group = 2, aperture = 0.1, permeability = 0.01 }
         boundary = [{ group = 3, pressure = 1 }, { group = 4, pressure = 0 }]",
    );
    desk.write(
        "strip.msh",
        msh(&nodes, &order.iter().map(|&k| (rows[k].0, rows[k].1, &numbered[k][..])).collect::<Vec<_>>()),
    );
    list(&desk.json("solve case.toml --scheme all")["runs"]).iter().map(|run| number(&run["outflow"]["4"])).collect()
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn rotation_and_numbering_do_not_matter(turn in 0.0..6.3f64, tilt in 0.0..3.2f64, order in Just((0..9).collect::<Vec<usize>>()).prop_shuffle()) {
        let expected = strip_rates(|[x, y]| [x, y, 0.0], &(0..9).collect::<Vec<_>>());
        let moved = |[x, y]: [f64; 2]| {
            let (u, v) = (x * turn.cos() - y * turn.sin(), x * turn.sin() + y * turn.cos());
            [u + 5.0, v * tilt.cos() - 3.0, v * tilt.sin() + 9.0]
        };
        strip_rates(moved, &order).iter().zip(&expected).for_each(|(&found, &expected)| assert_close(found, expected, 1e-11, &order));
    }
}
