//! Gravity and heads.

use crate::support::{Desk, SHAPES, assert_close, is_3d, list, number, unit_mesh};

/// The site has terrain, two layers, a sealing fault and 200 open joints. A head of 1 m across it would move about
/// 1e-4 m³/s.
#[test]
fn water_at_rest_under_terrain_stays_at_rest() {
    let desk = Desk::new();
    assert!(desk.shell("cp fixtures/site/* .").status.success());
    let site = desk.read("site.toml");
    let (rock, _) = site.split_once("[[boundary]]").unwrap();
    for condition in ["head = 250", "pressure = '9810 * (250 - z)'"] {
        desk.write("case.toml", format!("{rock}[[boundary]]\nname = 'west'\ngroup = 'xmin'\n{condition}\n[[boundary]]\nname = 'ground'\ngroup = 'zmax'\n{condition}"));
        for run in list(&desk.json("solve case.toml --scheme all --bounds off")["runs"]) {
            let context = (condition, &run["scheme"]);
            assert!(number(&run["outflow"]["ground"]).abs() < 1e-15, "{context:?}: {}", run["outflow"]);
            assert_close(number(&run["matrix_pressure"][1]), 9810.0 * 650.0, 1e-13, context);
        }
    }
}

/// With one pressure on top and below, water falls at the rate `k ρ g / μ`, whatever the depth.
#[test]
fn a_column_drains_under_its_own_weight() {
    for shape in SHAPES {
        let [bottom, top] = if is_3d(shape) { ["zmin", "zmax"] } else { ["ymin", "ymax"] };
        let desk = Desk::with_case(&format!(
            "{}model = {{ gravity = 9.81, density = 1020, viscosity = 1e-3 }}
             matrix.permeability = 1e-12
             boundary = [{{ group = '{top}', pressure = 1e5 }}, {{ group = '{bottom}', pressure = 1e5 }}]",
            unit_mesh(shape, 3, 0.2)
        ));
        let summary = desk.json("solve case.toml --scheme all");
        let exact = 1e-12 * 1020.0 * 9.81 / 1e-3;
        for run in list(&summary["runs"]) {
            assert_close(number(&run["outflow"][bottom]), exact, 1e-9, (shape, &run["scheme"]));
            for end in list(&run["matrix_pressure"]) {
                assert_close(number(end), 1e5, 1e-9, (shape, &run["scheme"]));
            }
            assert_close(number(&run["mean_pressure"][bottom]), 1e5, 1e-9, (shape, &run["scheme"]));
        }
    }
}

/// The rock and the barrier are resistances in series, and the upright joint carries its own share beside them.
#[test]
fn heads_drive_water_across_a_barrier_and_along_a_joint() {
    let barrier = "{ where = 'z == 0.5', aperture = 0.01, permeability = 0.01 }";
    let joint = "{ where = 'x == 0.5', aperture = 0.01, permeability = 300 }";
    for (fracture, conductance) in [(barrier, 0.5), (joint, 4.0)] {
        let desk = Desk::with_case(&format!(
            "{}model = {{ gravity = 10, density = 2 }}
             matrix.permeability = 1
             fracture = {fracture}
             boundary = [{{ group = 'zmax', head = 5 }}, {{ group = 'zmin', head = 2 }}]
             line = {{ from = [0.1, 0.1, 0], to = [0.1, 0.1, 1], points = 2 }}",
            unit_mesh("tet", 4, 0.0)
        ));
        let exact = conductance * 20.0 * 3.0;
        for run in list(&desk.json("solve case.toml --scheme all")["runs"]) {
            assert_close(number(&run["outflow"]["zmin"]), exact, 1e-9, (fracture, &run["scheme"]));
            assert_close(number(&run["mean_pressure"]["zmax"]), 20.0 * (5.0 - 1.0), 1e-9, (fracture, &run["scheme"]));
        }
        let bounds = &desk.json("solve case.toml --accuracy 0.001")["bounds"];
        assert_eq!(bounds["guaranteed"], true);
        for end in list(&bounds["outflow"]["zmin"]) {
            assert_close(number(end), exact, 1e-3, fracture);
        }
    }
}

/// At rest under a head of 1, the pressure in a unit cube is `ρ g (1 - z)`.
#[test]
fn a_study_gives_the_mean_pressure_and_not_the_potential() {
    let case =
        "model = { gravity = 10, density = 2 }\nmatrix.permeability = 1\nboundary = { group = 'zmax', head = 1 }";
    let study = Desk::with_case(&(unit_mesh("hex", 2, 0.0) + case)).json("verify case.toml --levels 2,4");
    for run in list(&study["runs"]) {
        assert_close(number(&run["mean_matrix_pressure"]), 10.0, 1e-12, &run["scheme"]);
    }
}

#[test]
fn a_head_needs_gravity() {
    let case = unit_mesh("hex", 2, 0.0) + "matrix.permeability = 1\nboundary = { group = 'zmax', head = 1 }";
    Desk::with_case(&case).refuses("solve case.toml", &["case.toml", "head", "gravity"]);
}

/// Water sinks under the hill and rises in the valley, so the ground's net rate is rounding in every scheme.
#[test]
fn a_net_rate_of_zero_has_no_spread() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, -100], [300, 0]], top = '10 * cos(x / 90)', size = 5 }
         model = { gravity = 9.81, viscosity = 1e-3 }
         matrix.permeability = 1e-13
         boundary = { name = 'ground', group = 'ymax', head = 'y' }",
    );
    let summary = desk.json("solve case.toml --scheme all --bounds off");
    assert!(number(&summary["spread"]["ground"]) < 1e-3, "{}", summary["spread"]);
}

#[test]
fn waters_density_without_its_viscosity_is_doubted() {
    let case = "mesh = { box = [[0, 0], [1, 1]], cells = 2 }\nmatrix.permeability = 1e-13\nboundary.head = 1\n";
    for (model, is_doubted) in [("", true), (", viscosity = 1", false), (", density = 1", false)] {
        let notes = Desk::with_case(&format!("{case}model = {{ gravity = 9.81{model} }}")).notes("solve case.toml");
        assert_eq!(notes.contains("`viscosity = 1e-3`"), is_doubted, "{notes}");
    }
    Desk::with_case(&case.replace("permeability", "conductivity")).refuses("solve case.toml", &["line 2", "1e-7 m²"]);
}
