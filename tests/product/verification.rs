//! Convergence studies, against an independent implementation and against theory.

use serde_json::Value;

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, is_3d, list, number, unit_mesh};

fn runs_of<'a>(report: &'a Value, scheme: &str) -> Vec<&'a Value> {
    list(&report["runs"]).iter().filter(|run| run["scheme"] == scheme).collect()
}

const SCHEMES: [&str; 3] = ["vag-fe", "vag-cv", "hfv"];

#[test]
fn the_papers_cases_match_the_reference() {
    let desk = Desk::new();
    let (reference, mut checked) = (desk.read("fixtures/reference/four-fractures.csv"), 0);
    let rows: Vec<Vec<&str>> = reference.lines().map(|line| line.split(',').collect()).collect();
    for (case, source) in [("isotropic", 12.03), ("anisotropic", 601.0)] {
        for meshes in ["", "--meshes fixtures/reference/four-tet-*.msh"] {
            let report = desk.json(&format!("verify four-fractures-{case} {meshes}"));
            assert_close(number(&report["intersection_source"]), source, 1e-3, case);
            for run in list(&report["runs"]) {
                let row = rows
                    .iter()
                    .find(|row| {
                        row[1] == case && run["scheme"] == row[2] && row[3].parse().ok() == run["cells"].as_u64()
                    })
                    .unwrap();
                assert_eq!(run["unknowns"].to_string(), row[4]);
                for (norm, expected) in rows[0].iter().zip(row).skip(5).filter(|(_, expected)| !expected.is_empty()) {
                    assert_close(
                        number(&run["errors"][norm]),
                        expected.parse().unwrap(),
                        if *norm == "l2_sol" { 0.02 } else { 0.01 },
                        (row, norm),
                    );
                }
                checked += 1;
            }
        }
    }
    assert_eq!(checked, rows.len() - 1);
}

/// It satisfies no interface condition. The two rocks agree beyond the fracture's buried tip.
fn arbitrary_physics(is_3d: bool) -> String {
    let tensor = if is_3d {
        "[['2 + x', 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, '1 + y*z']]"
    } else {
        "[['2 + x', 0.5], [0.5, 1]]"
    };
    format!(
        "model.xi = 0.75
         define.u = 'sin(2*x + y) + exp(y*z) + x*z'
         matrix = [{{ permeability = {tensor}, exact = 'u' }},
                   {{ where = 'x > 0.5', permeability = 3, exact = 'u + max(0.75 - y, 0)^3 * (2 + z) + (x - 0.5)*y' }}]
         fracture = {{ where = 'x == 0.5 and y < 0.75', aperture = '0.1 + 0.05*y', permeability = {tensor}, normal_permeability = 0.2, exact = 'cos(2*y) + z^2' }}\n"
    )
}

#[test]
fn any_expression_converges_at_the_orders_of_theory() {
    let meshes = [
        ("quad", 0.0),
        ("tri", 0.2),
        ("polygon", 0.2),
        ("tet", 0.0),
        ("hex", 0.2),
        ("prism", 0.2),
        ("polyhedron", 0.2),
    ];
    for (shape, perturb) in meshes {
        let desk = Desk::with_case(&(unit_mesh(shape, 4, perturb) + &arbitrary_physics(is_3d(shape))));
        let report = desk.json(&format!(
            "verify case.toml --levels {} --min-order 1.8",
            if is_3d(shape) { "8,16" } else { "32,64" }
        ));
        for scheme in SCHEMES {
            let orders = &runs_of(&report, scheme)[1]["orders"];
            let is_linear = scheme == "vag-fe";
            assert!(
                number(&orders["l2_grad"]) > 0.9 && number(&orders["l2_sol"]) > if is_linear { 1.8 } else { 0.9 },
                "{shape} {scheme}: {orders}"
            );
        }
    }
}

#[test]
fn every_kind_of_boundary_and_junction_is_derived() {
    let physics = "matrix = { permeability = 'if(y < 0.5, 1, 4)', exact = 'sin(x + 2*y) + if(x < 0.5, 1 + y, 0)' }
        fracture = [{ where = 'x == 0.5', aperture = 0.2, permeability = 2, exact = 'exp(y) + x' },
                    { where = 'y == 0.5 and x > 0.25', aperture = 0.1, exact = 'x^2 + 0.25 + exp(y)' }]
        boundary = [{ group = 'xmin', pressure = 'exact' }, { group = 'ymin', inflow = 'exact' },
                    { group = 'xmax', pressure = 'exact', conductance = 3 }]\n";
    for junctions in ["continuous", "resistive"] {
        let desk =
            Desk::with_case(&format!("{}{physics}model.intersections = '{junctions}'", unit_mesh("tri", 4, 0.0)));
        assert_eq!(list(&desk.json("verify case.toml --levels 32,64 --min-order 1.8")["runs"]).len(), 6);
    }
}

#[test]
fn an_oblique_buried_fracture_converges_on_gmsh_meshes() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.2 }
         matrix = { permeability = [1, 2, 3], exact = 'sin(2*x + y) + z^2' }
         fracture = { polygon = [[0.2, 0.2, 0.3], [0.8, 0.2, 0.6], [0.8, 0.8, 0.8], [0.2, 0.8, 0.5]], aperture = 0.1, permeability = 1, exact = 'x*y + cos(2*z)' }",
    );
    let report = desk.json("verify case.toml --levels 10,20 --min-order 1.8");
    assert!(SCHEMES.iter().all(|scheme| number(&runs_of(&report, scheme)[1]["orders"]["l2_grad"]) > 0.9));
}

#[test]
fn wrong_problems_fail() {
    let desk = Desk::new();
    desk.write("case.toml", desk.read("fixtures/four-fractures-isotropic.toml") + "[[intersection]]\nsource = 0\n");
    desk.refuses("verify case.toml --levels 8,16 --min-order 1.8", &["more slowly than order 1.8"]);
    let with = |physics: &str| Desk::with_case(&(unit_mesh("quad", 8, 0.0) + physics));
    let stated = |source: &str| {
        with(&format!(
            "matrix = {{ permeability = 1, exact = 'sin(x)*exp(2*y)', source = '{source}*sin(x)*exp(2*y)' }}"
        ))
    };
    stated("-3").json("verify case.toml --min-order 1.8");
    stated("3").refuses("verify case.toml --min-order 1.8", &["more slowly"]);
    with("matrix = { permeability = 1, exact = '1e7 + sin(x + y)', source = 2 }")
        .refuses("verify case.toml --scheme hfv --min-order 1.8", &["more slowly"]);
    with("matrix = { permeability = 1, exact = 'if(x < 0.5, 0, 1)' }")
        .refuses("verify case.toml", &["jumps from", "at (0.5, ", "no fracture"]);
    let crossing = "matrix = { permeability = 1, exact = 'x' }
        fracture = [{ where = 'x == 0.5', aperture = 1, exact = 1 }, { where = 'y == 0.5', aperture = 1, exact = 2 }]";
    with(crossing).refuses("verify case.toml", &["jumps from", "at (0.5, 0.5, 0)", "faces meet"]);
}

#[test]
fn the_properties_behave_as_the_paper_proves() {
    let report = Desk::new().json("verify --levels 4,8,16 --properties");
    for scheme in SCHEMES {
        let values = |name: &str| {
            runs_of(&report, scheme).iter().map(|run| number(&run["properties"][name])).collect::<Vec<_>>()
        };
        let (coercivity, consistency, conformity, error) =
            (values("coercivity"), values("consistency"), values("conformity"), values("error"));
        assert_close(coercivity[2], coercivity[1], 0.05, scheme);
        assert_close(consistency[1] / consistency[2], 2.0, 0.1, scheme);
        assert!(
            (0..3).all(|k| consistency[k] <= error[k] && error[k] <= 2.0 * (consistency[k] + conformity[k])),
            "{scheme}"
        );
        if scheme == "vag-fe" {
            assert!(conformity[2] < 1e-6 * consistency[2], "{conformity:?}");
        } else if scheme == "vag-cv" {
            // The barycentric dual keeps each simplex's mean, which gains an order on the bound.
            assert!(conformity[1] / conformity[2] > 2.0 && conformity[2] > 1e-6 * consistency[2], "{conformity:?}");
        } else {
            assert_close(conformity[1] / conformity[2], 2.0, 0.15, scheme);
        }
    }
    // Without fractures, it tends to the Poincare constant of the square.
    let report = Desk::with_case(&(unit_mesh("quad", 8, 0.0) + "matrix = { permeability = 1, exact = 'x^2' }"))
        .json("verify case.toml --properties");
    for scheme in SCHEMES {
        assert_close(
            number(&runs_of(&report, scheme)[2]["properties"]["coercivity"]),
            0.5f64.sqrt() / std::f64::consts::PI,
            2e-3,
            scheme,
        );
    }
}

#[test]
fn richardson_finds_the_rate_of_a_case_without_exact() {
    let desk =
        Desk::with_case(&[&unit_mesh("quad", 8, 0.0), "matrix.permeability = 'exp(2*x)'\n", LEFT_TO_RIGHT].concat());
    let report = desk.json("verify case.toml -o out");
    for scheme in SCHEMES {
        let estimate = &report["richardson"][scheme]["xmax"];
        assert_close(number(&estimate["extrapolated"]), 2.0 / (1.0 - (-2f64).exp()), 1e-6, scheme);
        assert_close(number(&estimate["order"]), 2.0, 0.01, scheme);
    }
    assert!(
        desk.read("out/report.csv").starts_with("scheme,cells,unknowns,iterations,seconds,outflow_xmin,outflow_xmax\n")
    );
}
