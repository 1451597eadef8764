//! Cavities, outlines, and wells as holes.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::support::{
    Desk, ROOT, SQUARE_RADIUS, assert_close, assert_encloses, assert_overlap, interval, list, number,
};

const SIDES: &str = "{ name = 'sides', group = ['xmin', 'xmax', 'ymin', 'ymax'], pressure = 0 }";

fn aquifer(depth: f64) -> String {
    format!("mesh = {{ box = [[-500, -500, -{depth}], [500, 500, 0]], size = 50 }}\nmatrix.permeability = 1\n")
}

fn assumed(result: &Value) -> Vec<&str> {
    list(&result["bounds"]["assumes"]).iter().map(|assumption| assumption["kind"].as_str().unwrap()).collect()
}

/// The references are Thiem's value, and proved intervals for wells that were typed as prisms of very open rock.
#[test]
fn wells_have_proved_intervals_after_few_steps() {
    let pumped = |depth: f64| {
        format!(
            "boundary = {SIDES}\nwell = {{ name = 'w', path = [[0, 0, 0], [0, 0, -{depth}]], radius = 0.1, rate = 20 }}\n"
        )
    };
    let weak = "fracture = { polygon = [[-50, 0, -20], [50, 0, -20], [50, 0, 0], [-50, 0, 0]], aperture = 0.01, permeability = 500 }";
    let slanting = format!(
        "mesh.size = 10\nmatrix.permeability = 1e-16\nfracture.network = '{ROOT}/fixtures/networks/joints-50.csv'\nboundary = {SIDES}
        well = {{ name = 'w', path = [[45.3, 52.1, 100.0], [58.7, 41.9, 0.0]], radius = 0.1, pressure = 1e5 }}"
    );
    for (case, accuracy, key, reference, most_cells) in [
        (aquifer(20.0) + &pumped(20.0), 0.01, "pressure", [(SQUARE_RADIUS * 1e4).ln() / TAU; 2], 13_320.0),
        (aquifer(20.0) + &pumped(20.0) + weak, 0.01, "pressure", [0.9334, 0.9497], 3_278.0),
        (aquifer(200.0) + &pumped(60.0), 0.01, "pressure", [0.3564, 0.3632], 53_922.0),
        (slanting, 0.02, "rate", [1.100e-8, 1.142e-8], 29_815.0),
    ] {
        let result = Desk::with_case(&case).json(&format!("solve case.toml --accuracy {accuracy}"));
        assert_overlap(interval(&result["bounds"]["wells"]["w"][key]), reference);
        assert!(result["bounds"]["guaranteed"] == true && assumed(&result).contains(&"circles"), "{result}");
        assert!(list(&result["adaptation"]).len() <= 6 && number(&result["cells"]) <= most_cells, "{result}");
    }
}

#[test]
fn a_casing_and_a_negative_skin_are_listed() {
    let physics = "boundary = { group = 'zmax', pressure = 0 }
        well = { name = 'w', path = [[0, 0, 0], [0, 0, -20]], radius = 0.1, skin = -1, pressure = 1 }";
    let desk = Desk::with_case(&(aquifer(20.0) + physics));
    assert_eq!(assumed(&desk.json("solve case.toml --accuracy 0.1")), ["circles", "casing", "skin"]);
    let printed = desk.shell("fissura solve case.toml --accuracy 0.1").stdout;
    assert!(String::from_utf8_lossy(&printed).contains("assume that the wall of well `w` is closed"));
}

#[test]
fn a_round_cavity_draws_thiems_rate() {
    let physics = format!(
        "cavity = {{ name = 'shaft', path = [[0, 0, 5], [0, 0, -25]], radius = 2.4 }}\nboundary = [{SIDES}, {{ group = 'shaft', pressure = 1 }}]"
    );
    let desk = Desk::with_case(&(aquifer(20.0) + &physics));
    let thiem = TAU * 20.0 / (SQUARE_RADIUS * 1000.0 / 2.4).ln();
    assert_encloses(interval(&desk.json("solve case.toml --accuracy 0.002")["bounds"]["outflow"]["sides"]), thiem);
    for run in list(&desk.json("solve case.toml --scheme all")["runs"]) {
        assert_close(number(&run["outflow"]["sides"]), thiem, 0.05, &run["scheme"]);
    }
}

/// The fracture's rim is inside the tunnel, and misses its axis.
#[test]
fn a_fracture_that_cuts_only_the_wall_is_connected() {
    let rock = "mesh = { box = [[-100, -100, -100], [100, 100, 100]], size = 20 }
        model = { viscosity = 1e-3, gravity = 9.81 }
        matrix.permeability = 1e-20
        fracture = { polygon = [[3, 1, -100], [3, 100, -100], [3, 100, 100], [3, 1, 100]], aperture = 1e-4 }\n";
    let tunnel = "name = 'tunnel', path = [[-60, 0, 0], [60, 0, 0]], radius = 2.4";
    let as_well = format!("{rock}boundary = {{ name = 'far', head = 100 }}\nwell = {{ {tunnel}, head = 0 }}");
    let as_cavity = format!(
        "{rock}boundary = [{{ name = 'far', head = 100 }}, {{ group = 'tunnel', head = 0 }}]\ncavity = {{ {tunnel} }}"
    );
    let tunnel = &Desk::with_case(&as_cavity).json("solve case.toml --accuracy 0.02")["cavities"]["tunnel"];
    assert_close(number(&tunnel["fracture_inflows"]["fracture_1"]), 6.3e-5, 0.03, tunnel);
    for case in [as_well, as_cavity] {
        let desk = Desk::with_case(&case);
        for (flags, tolerance) in [("--bounds off", 0.1), ("--accuracy 0.02", 0.03)] {
            assert_close(
                number(&desk.json(&format!("solve case.toml {flags}"))["outflow"]["far"]),
                -6.3e-5,
                tolerance,
                flags,
            );
        }
    }
}

#[test]
fn a_well_that_lies_in_a_fracture_is_connected() {
    let site = |rock: f64, fracture: &str, path: &str| {
        format!(
            "mesh = {{ box = [[0, 0, 0], [1000, 1000, 100]], size = 100 }}\nmatrix.permeability = {rock:e}\nboundary = {SIDES}
            fracture = {{ {fracture} }}\nwell = {{ name = 'w', path = {path}, radius = 0.1, pressure = 1 }}"
        )
    };
    let upright = "polygon = [[450, 500, 0], [550, 500, 0], [550, 500, 100], [450, 500, 100]], aperture = 1e-3, permeability = 1e-10";
    let level = "polygon = [[0, 0, 50], [1000, 0, 50], [1000, 1000, 50], [0, 1000, 50]], aperture = 1e-4";
    for (case, truth) in [
        (site(1e-15, upright, "[[500, 500, 100], [500, 500, 0]]"), 1.727e-13),
        (site(1e-22, level, "[[410, 500, 50], [590, 500, 50]]"), 2.11e-13),
    ] {
        let desk = Desk::with_case(&case);
        let result = desk.json("solve case.toml --bounds on");
        assert_close(number(&result["wells"]["w"]["rate"]), truth, 0.1, "as a line");
        assert_encloses(interval(&result["bounds"]["wells"]["w"]["rate"]), truth);
    }
}

#[test]
fn a_line_beside_an_intersection_is_doubted_and_a_hole_is_not() {
    let plane = |name: &str, rise: f64| {
        let corners = format!("[[-500, -500, {0}], [500, -500, {rise}], [500, 500, {rise}], [-500, 500, {0}]]", -rise);
        format!("{{ name = '{name}', polygon = {corners}, aperture = 0.01, permeability = 100 }}")
    };
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[-500, -500, -100], [500, 500, 100]], size = 100 }}\nmatrix.permeability = 1e-9\nboundary = {SIDES}
        fracture = [{}, {}]\nwell = {{ name = 'w', path = [[1, 0, 90], [1, 0, -90]], radius = 0.1, rate = 1 }}",
        plane("a", 50.0),
        plane("b", -50.0)
    ));
    assert!(desk.notes("solve case.toml --bounds off").contains("well `w` crosses fracture `a` and fracture `b`"));
    assert!(!desk.notes("solve case.toml --accuracy 0.01 -o out").contains("warning"));
    let result: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    assert_encloses(interval(&result["bounds"]["wells"]["w"]["pressure"]), 0.684);
}

/// A hole in a uniform flow draws in twice its own width.
#[test]
fn particles_start_from_unpumped_holes() {
    let hole = |name: &str, y: f64| {
        format!("{{ name = '{name}', path = [[1, {y}, 4], [1, {y}, -4]], radius = 0.875, rate = 0 }}")
    };
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[-50, -50, -20], [50, 50, 20]], size = 10 }}\nmatrix = {{ permeability = 1e-12, porosity = 0.002 }}
        fracture = {{ name = 'f', polygon = [[-50, -50, 0], [50, -50, 0], [50, 50, 0], [-50, 50, 0]], aperture = 0.01, permeability = 100 }}
        boundary = [{{ group = 'xmin', pressure = 100 }}, {{ group = 'xmax', pressure = 0 }}]\nwell = [{}, {}]",
        hole("hole_1", 21.0),
        hole("hole_2", -23.0)
    ));
    assert_close(number(&desk.json("solve case.toml")["wells"]["hole_1"]["through_flow"]), 3.5, 0.03, "as a line");
    for flags in ["", "--accuracy 0.02"] {
        let result = desk.json(&format!("track case.toml --from 'hole_*' -o out {flags}"));
        assert_close(number(&result["wells"]["hole_1"]["through_flow"]), 3.5, 0.1, flags);
        // The speed is 100, over 49 less the radius.
        assert_close(number(&result["travel_time"]["median"]), 0.481, 0.03, flags);
        let from_first = desk.read("out/particles.csv").lines().filter(|row| row.ends_with(",hole_1")).count();
        assert_close(from_first as f64, 5000.0, 0.1, flags);
    }
    desk.write("points.csv", "x,y,z\n-20,1,0.1\n-20,1,0.001");
    let result = desk.json("track case.toml --points points.csv --until 0.25 -o out");
    assert_eq!(
        (&result["start_media"], &result["exits"]),
        (&serde_json::json!(["rock", "f"]), &serde_json::json!({ "stopped": 2 }))
    );
    let row = desk.read("out/particles.csv");
    let row: Vec<f64> = row.lines().last().unwrap().split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(row[0], 0.25);
    assert_close(row[8], 5.0, 0.02, "where it stopped");
}

#[test]
fn an_outline_shapes_the_domain_under_a_terrain_with_gaps() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0, -10], [40, 40, 20]], outline = [[5, 5], [25, 5], [5, 25]], top = 'top.asc', size = 8 }
        matrix.permeability = 1
        boundary = { group = 'sides', pressure = 'x' }",
    );
    desk.write("top.asc", "ncols 4\nnrows 4\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -1\n3 3 -1 -1\n3 3 3 -1\n3 3 3 3\n3 3 3 3");
    let result = desk.json("solve case.toml");
    assert_close(number(&result["volume"]), 200.0 * 13.0, 1e-9, "the volume");
    assert_close(number(&result["recharge"]["sides"]), 20.0 * 13.0, 0.1, "the flow along x");
}

#[test]
fn faulty_cavities_are_refused() {
    for (cavity, parts) in [
        ("{ name = 'c', box = [[600, 0, -10], [700, 9, -5]] }", &["`c`", "no wall in the domain"][..]),
        ("{ name = 'c', at = [0, 0], radius = 2 }", &["2D", "`path`"]),
        ("{ name = 'c', path = [[0, 0, 0], [9, 0, 0]] }", &["`radius`"]),
        ("{ name = 'xmin', box = [[0, 0, -10], [9, 9, -5]] }", &["`xmin`", "rename"]),
        ("{ name = 'c', box = [[-900, -900, -90], [-400, 900, 90]] }", &["a whole side"]),
        ("{ box = [[-900, -900, -90], [900, 900, 90]] }", &["no rock is left"]),
    ] {
        Desk::with_case(&format!("{}boundary = {SIDES}\ncavity = {cavity}", aquifer(20.0)))
            .refuses("solve case.toml", parts);
    }
}

#[test]
fn a_saved_mesh_keeps_its_holes_and_refuses_others() {
    let case = |mesh: &str, [cavity, well]: [f64; 2]| {
        format!(
            "mesh = {{ {mesh} }}\nmatrix.permeability = 1\nboundary = {SIDES}\ncavity = {{ at = [20, 20], radius = {cavity} }}
            well = {{ name = 'w', at = [50, 50], radius = {well}, pressure = 1 }}
            fracture = {{ polygon = [[30, 50.09], [70, 50.09]], aperture = 0.01, permeability = 1e4 }}"
        )
    };
    let desk = Desk::with_case(&case("box = [[0, 0], [100, 100]], size = 20", [2.0, 0.1]));
    let refined = &desk.json("solve case.toml --accuracy 0.002 -o out")["wells"]["w"];
    assert!(number(&refined["through_flow"]) < 0.01 * number(&refined["rate"]), "no water enters the highest pressure");
    desk.refuses("upscale case.toml", &["cavity"]);
    desk.write("case.toml", case("file = 'out/mesh.msh'", [2.0, 0.1]));
    assert_close(
        number(&desk.json("solve case.toml")["wells"]["w"]["rate"]),
        number(&refined["rate"]),
        0.05,
        "a scheme on the holes",
    );
    for radii in [[2.1, 0.1], [2.0, 0.11]] {
        desk.write("case.toml", case("file = 'out/mesh.msh'", radii));
        desk.refuses("solve case.toml", &["restore the"]);
    }
}

#[test]
fn a_cavity_with_a_sharp_bend_takes_its_own_volume() {
    let volume = number(&Desk::new().json("mesh fixtures/faults/sharp-bend.toml -o bend.msh")["volume"]);
    let [length, radius] = [64.17 + 61.44, 1.136_17f64];
    assert_close(1e6 - volume, std::f64::consts::PI * radius.powi(2) * length, 0.03, "the hole");
}
