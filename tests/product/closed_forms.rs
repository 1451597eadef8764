//! Problems that every scheme solves exactly on any conforming mesh.

use fissura::{Case, FluxKind, Options, Scheme, Solution, Solver};

use crate::support::{Desk, LEFT_TO_RIGHT, SHAPES, assert_close, is_3d, list, msh, number, unit_mesh};

/// Solves with every scheme on every shape, regular and perturbed.
fn for_each_solution(physics: impl Fn(&str) -> String, check: impl Fn(&Solution, &str)) {
    for_each_solution_to(Options::new(Scheme::VagFe).tolerance, physics, check);
}

/// Likewise, with the linear solver's tolerance.
fn for_each_solution_to(tolerance: f64, physics: impl Fn(&str) -> String, check: impl Fn(&Solution, &str)) {
    for shape in SHAPES {
        for (perturb, solver) in [(0.0, Solver::Direct), (0.25, Solver::Amg)] {
            let text = unit_mesh(shape, if is_3d(shape) { 4 } else { 20 }, perturb) + &physics(shape);
            let problem = Case::parse(&text).unwrap().problem().unwrap();
            for &scheme in Scheme::ALL {
                let mut options = Options::new(scheme);
                options.solver = solver;
                options.tolerance = tolerance;
                check(&problem.solve(&options).unwrap(), &format!("{scheme} on {text}"));
            }
        }
    }
}

/// xi, the matrix permeability, the aperture, the fracture permeability and the viscosity.
const SETTINGS: [[f64; 5]; 5] = [
    [1.0, 2.0, 0.1, 0.03, 1.0],
    [0.7, 2.0, 0.1, 30.0, 1.0],
    [0.7, 1e-18, 1e-3, 1e-22, 1e-3],
    [1.0, 1e-18, 1e-4, 1e-12, 1e-3],
    [0.7, 1e-18, 1e-4, 1e-12, 1e-3],
];

fn medium([xi, k, a, kf, viscosity]: [f64; 5], fracture: &str) -> String {
    format!(
        "model = {{ xi = {xi}, viscosity = {viscosity} }}
         matrix.permeability = {k:e}
         fracture = {{ {fracture}, aperture = {a}, permeability = {kf:e} }}\n"
    )
}

#[test]
fn a_fracture_across_the_flow_adds_its_resistance() {
    for setting @ [_, k, a, kf, viscosity] in SETTINGS {
        for_each_solution(
            |_| medium(setting, "where = 'x == 0.5'") + LEFT_TO_RIGHT,
            |solution, case| {
                let rate = 1.0 / (1.0 / k + a / kf) / viscosity;
                assert_close(solution.outflow("xmax").unwrap(), rate, 1e-8, case);
                let exchanges = solution.fluxes().filter(|flux| flux.kind == FluxKind::Exchange);
                assert_close(exchanges.map(|flux| flux.rate.max(0.0)).sum(), rate, 1e-8, case);
                let sides = solution.pressures_at(&[[0.5 - 1e-9, 0.3, 0.0], [0.5 + 1e-9, 0.3, 0.0]]);
                let drop = rate * viscosity / k * (0.5 - 1e-9);
                assert!(
                    (sides[0].unwrap() - (1.0 - drop)).abs() < 1e-8 && (sides[1].unwrap() - drop).abs() < 1e-8,
                    "{case}"
                );
            },
        );
    }
}

#[test]
fn a_fracture_along_the_flow_adds_its_transmissivity() {
    for setting @ [_, k, a, kf, viscosity] in SETTINGS {
        for_each_solution(
            |_| medium(setting, "where = 'y == 0.5'") + LEFT_TO_RIGHT,
            |solution, case| assert_close(solution.outflow("xmax").unwrap(), (k + a * kf) / viscosity, 1e-8, case),
        );
    }
}

#[test]
fn a_source_in_a_fracture_raises_its_pressure() {
    for setting @ [xi, k, a, kf, viscosity] in SETTINGS {
        for_each_solution(
            |_| medium(setting, "where = 'x == 0.5', source = 3") + "boundary = { group = 'x*', pressure = 0 }",
            |solution, case| {
                let pressure = 3.0 * a * viscosity * (1.0 / (4.0 * k) + (2.0 * xi - 1.0) / (2.0 * 2.0 * kf / a));
                solution
                    .fracture_pressure_range()
                    .unwrap()
                    .iter()
                    .for_each(|&end| assert_close(end, pressure, 1e-8, case));
            },
        );
    }
}

#[test]
fn a_linear_pressure_gives_each_side_its_own_rate_under_a_full_tensor() {
    let physics = |shape: &str| {
        let (tensor, sides) =
            if is_3d(shape) { ("[[3, 1, 0.5], [1, 2, -0.4], [0.5, -0.4, 1]]", 6) } else { ("[[3, 1], [1, 2]]", 4) };
        let names = &["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"][..sides];
        let entries: Vec<_> =
            names.iter().map(|side| format!("{{ group = '{side}', pressure = 'x - 2*y' }}")).collect();
        format!("matrix.permeability = {tensor}\nboundary = [{}]", entries.join(", "))
    };
    for_each_solution(physics, |solution, case| {
        let expected = [1.0, -1.0, -3.0, 3.0, 1.3, -1.3];
        solution.outflows().zip(expected).for_each(|((_, rate), expected)| assert_close(rate, expected, 1e-8, case));
    });
}

#[test]
fn inflow_and_robin_conditions_reach_the_fracture_through_its_aperture() {
    let physics = "matrix.permeability = 2
        fracture = { where = 'y == 0.5', aperture = 0.1, permeability = 2 }
        boundary = [{ group = 'xmin', inflow = 3 }, { group = 'xmax', pressure = 7, conductance = 5 }]";
    for_each_solution(
        |_| physics.into(),
        |solution, case| {
            assert_close(solution.outflow("xmax").unwrap(), 3.3, 1e-8, case);
            assert_close(solution.outflow("xmin").unwrap(), -3.3, 1e-12, case);
            assert_close(
                solution.pressures_at(&[[0.2, 0.7, 0.0]])[0].unwrap(),
                7.0 + 3.0 / 5.0 + 0.8 * 3.0 / 2.0,
                1e-8,
                case,
            );
        },
    );
}

/// With the rock's permeability the mean of the two fractures', rock and drain lose the same share
/// of the pressure at the barrier, so the solution is linear on each side.
#[test]
fn a_resistive_crossing_has_the_harmonic_mean_of_its_fractures() {
    let physics = "model = { intersections = 'resistive', xi = 0.8 }
        matrix.permeability = '(50 + 0.2) / 2'
        fracture = [{ where = 'y == 0.5', aperture = 0.03, permeability = 50 },
                    { where = 'x == 0.5', aperture = 0.01, permeability = 0.2 }]\n";
    let harmonic = 2.0 / (1.0 / 50.0 + 1.0 / 0.2);
    let rate = 1.0 / (1.0 / 25.1 + 0.01 / 0.2) + 0.03 / (1.0 / 50.0 + 0.01 / harmonic);
    for_each_solution(
        |_| [physics, LEFT_TO_RIGHT].concat(),
        |solution, case| assert_close(solution.outflow("xmax").unwrap(), rate, 1e-8, case),
    );
}

/// What a control volume lacks is the linear solver's residual there, so it falls with the tolerance. It is
/// largest at a resistive crossing, whose source raises the pressure to 10,000 times that of the rock.
#[test]
fn fluxes_balance_on_every_control_volume() {
    const INFLOW: f64 = 1.0 + 0.75 + 0.5 + 4.0;
    for (junctions, tolerance) in [("continuous", 1e-10), ("resistive", 1e-10), ("resistive", 1e-12)] {
        let physics = |shape: &str| {
            let z = if is_3d(shape) { ", 0.4" } else { "" };
            format!(
                "model = {{ intersections = '{junctions}', xi = 0.75 }}
                 matrix = {{ permeability = '1 + x*y', source = '2*x' }}
                 fracture = [{{ where = 'y == 0.5 and x < 0.75', aperture = 1e-4, permeability = 1e4, source = 1e4 }},
                             {{ where = 'x == 0.5', aperture = 0.01, permeability = 1e-3 }}]
                 boundary = [{{ group = 'xmin', pressure = 'y', applies_to = 'matrix' }}, {{ group = 'ymax', pressure = 1, conductance = 2 }}]
                 point = [{{ at = [0.3, 0.5{z}], rate = 0.5 }}, {{ at = [0.8, 0.1{z}], rate = -2 }}]
                 intersection.source = 4"
            )
        };
        for_each_solution_to(tolerance, physics, |solution, case| {
            let mut excess: Vec<f64> = (0..solution.unknown_count()).map(|unknown| solution.source(unknown)).collect();
            for flux in solution.fluxes() {
                excess[flux.from] -= flux.rate;
                flux.to.inspect(|&to| excess[to] += flux.rate);
            }
            for (unknown, rate) in excess.iter().enumerate() {
                assert!(solution.is_given(unknown) || rate.abs() < 50.0 * tolerance * INFLOW, "{rate:e} in {case}");
            }
            assert_close(solution.outflows().map(|(_, rate)| rate).sum(), INFLOW - 2.0, 1e-8, case);
            assert!(solution.imbalance() < 1e-8, "{case}");
        });
    }
}

#[test]
fn a_domain_without_a_given_pressure_has_zero_mean() {
    for_each_solution(
        |_| {
            "matrix.permeability = 2\nboundary = [{ group = 'xmin', inflow = 3 }, { group = 'xmax', inflow = -3 }]"
                .into()
        },
        |solution, case| {
            // The mean is that of the cell unknowns, which stand a little off the centroids.
            let pressures = solution.pressures_at(&[[0.1, 0.3, 0.0], [0.9, 0.6, 0.0]]);
            assert_close(pressures[0].unwrap() - pressures[1].unwrap(), 1.2, 1e-8, case);
            assert!((pressures[0].unwrap() - 0.6).abs() < 2e-3, "{case}");
        },
    );
}

#[test]
fn extreme_contrasts_keep_their_digits() {
    let across = "where = 'x == 0.25'";
    for setting @ [_, k, a, kf, _] in [[1.0, 1e-20, 1e-2, 1e-5, 1.0], [1.0, 1e-11, 0.01, 1e-23, 1.0]] {
        for shape in ["hex", "tet", "quad"] {
            let problem = Case::parse(&(unit_mesh(shape, 8, 0.0) + &medium(setting, across) + LEFT_TO_RIGHT));
            let problem = problem.unwrap().problem().unwrap();
            for &scheme in Scheme::ALL {
                let solution = problem.solve(&Options::new(scheme)).unwrap();
                let rate = 1.0 / (1.0 / k + a / kf);
                assert_close(solution.outflow("xmax").unwrap(), rate, 1e-8, (shape, scheme, k));
                assert_close(solution.outflow("xmin").unwrap(), -rate, 1e-8, (shape, scheme, k));
            }
        }
    }
    // A conductive layer between tight ones, and boundaries that hardly resist.
    for_each_solution(
        |_| {
            "matrix = [{ permeability = 1e-20 }, { where = '0.25 < x < 0.5', permeability = 1e-10 }]
             boundary = [{ group = 'xmin', pressure = 1, conductance = 1e-8 }, { group = 'xmax', pressure = 0 }]"
                .into()
        },
        |solution, case| assert_close(solution.outflow("xmax").unwrap(), 1.0 / (0.75e20 + 0.25e10 + 1e8), 1e-8, case),
    );
}

#[test]
fn nothing_flows_between_unjoined_parts() {
    let nodes = [0.0, 1.0, 2.0, 3.0].map(|x| [[x, 0.0, 0.0], [x, 1.0, 0.0]]).concat();
    let desk = Desk::with_case(&format!("mesh.file = 'two.msh'\nmatrix.permeability = 0.3\n{LEFT_TO_RIGHT}"));
    desk.write("two.msh", msh(&nodes, &[(3, 1, &[1, 3, 4, 2]), (3, 1, &[5, 7, 8, 6])]));
    for run in list(&desk.json("solve case.toml --scheme all")["runs"]) {
        assert!(number(&run["outflow"]["xmax"]).abs() < 1e-15, "{run}");
    }
}
