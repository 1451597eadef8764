//! `surface` in `[[fracture]]`.

use std::f64::consts::{PI, TAU};

use fissura::Case;

use super::{EAST, NORTH, hills, obj, outflows, raster, site_mesh};
use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, number, unit_mesh};

/// A fault whose resistance, aperture over permeability, is so high that the rock's does not count.
const BARRIER: &str = "aperture = 1, permeability = 1e-3";
const OPEN_ROCK: &str = "matrix = [{ permeability = 1e4 }]\n";

fn sphere(s: f64, t: f64) -> [f64; 3] {
    let across = 150.0 * (PI * t).sin();
    [EAST + 500.0 + across * (TAU * s).cos(), NORTH + 500.0 + across * (TAU * s).sin(), 150.0 * (PI * t).cos() - 200.0]
}

/// All that a source inside puts in must cross the barrier, so the jump is the rate over its conductance.
#[test]
fn a_sphere_holds_its_pressure_and_faces_outward() {
    let desk = Desk::new();
    desk.write("sphere.obj", obj([120, 60], sphere));
    let physics = format!(
        "{OPEN_ROCK}fracture = [{{ surface = '{}', {BARRIER} }}]
         point = [{{ at = [500500, 6000500, -200], rate = 1 }}]
         boundary = [{{ pressure = 0 }}]",
        desk.path("sphere.obj").display()
    );
    desk.write("case.toml", site_mesh("size = 150") + &physics);
    let jump = 1e3 / (4.0 * PI * 150.0 * 150.0);
    let result = desk.json("solve case.toml --scheme all");
    assert!(number(&result["fracture_faces"]) < 2000.0 && number(&result["surface_distance"]) <= 3.0, "{result}");
    for run in list(&result["runs"]) {
        assert_close(number(&run["matrix_pressure"][1]), jump, 0.01, &run["scheme"]);
    }

    let case = Case::read(desk.path("case.toml")).unwrap();
    let grid = case.problem().unwrap().solve(&case.options()).unwrap().fracture_grid().unwrap();
    let normals = grid.cell_array("normal").unwrap().as_vectors().unwrap();
    let jumps = grid.cell_array("jump").unwrap().as_reals().unwrap();
    for (face, corners) in grid.connectivity().chunks(3).enumerate() {
        let [x, y, z] = grid.points()[corners[0] as usize];
        let [nx, ny, nz] = normals[face];
        assert!((x - EAST - 500.0) * nx + (y - NORTH - 500.0) * ny + (z + 200.0) * nz > 140.0);
        assert_close(jumps[face] / jumps[0], 1.0, 0.01, face);
    }
}

/// The pressure `x (1 + R² / r²)` flows around a sealed cylinder, and has no gradient across it.
#[test]
fn water_flows_around_a_cylinder() {
    let desk = Desk::new();
    desk.write("wall.obj", obj([200, 2], |s, t| [0.5 * (TAU * s).cos(), 0.5 * (TAU * s).sin(), t - 0.4]));
    let flow = "x * (1 + 0.25 / (x^2 + y^2))";
    desk.write(
        "case.toml",
        format!(
            "mesh = {{ box = [[-1, -1, 0], [1, 1, 0.2]], size = 0.1 }}
             matrix = [{{ permeability = 1 }}]
             fracture = [{{ surface = 'wall.obj', aperture = 1e-3, permeability = 1e-9 }}]
             boundary = [{{ group = 'y*', pressure = '{flow}' }}, {{ group = 'xmax', pressure = '{flow}' }},
                 {{ group = 'xmin', pressure = '{flow}' }}]"
        ),
    );
    let result = desk.json("solve case.toml --scheme hfv");
    // The stream function `y (1 - R² / r²)` is 7/8 at a corner.
    assert_close(number(&result["outflow"]["xmin"]), 0.2 * 2.0 * 7.0 / 8.0, 3e-3, "around");
    assert_close(number(&result["fracture_area"]), 0.2 * PI, 5e-3, "area");
}

fn bend(v: f64) -> f64 {
    400.0 + 90.0 * (v / 200.0).sin()
}

/// The terrain and both faults are followed only to a tolerance, yet nothing may leak where they end on each other.
#[test]
fn faults_that_end_on_the_terrain_and_on_each_other_seal() {
    let desk = Desk::new();
    desk.write("top.asc", raster(100, hills));
    let on_map = |u: f64, v: f64, t: f64| [EAST + u, NORTH + v, -400.0 + t * (400.0 + hills(u, v))];
    let bulge = |t: f64| 60.0 * (PI * t).sin();
    desk.write("main.obj", obj([60, 30], |s, t| on_map(bend(1000.0 * s) + bulge(t), 1000.0 * s, t)));
    desk.write("branch.obj", obj([40, 25], |s, t| on_map(1000.0 + s * (bend(500.0) + bulge(t) - 1000.0), 500.0, t)));
    let physics = format!(
        "{OPEN_ROCK}fracture = [{{ surface = 'main.obj', {BARRIER} }}, {{ surface = 'branch.obj', {BARRIER} }}]
         boundary = [{{ group = 'xmin', pressure = 1 }}, {{ group = 'xmax', where = 'v < 400', name = 'south', pressure = 0 }},
             {{ group = 'xmax', where = 'v > 600', name = 'north', pressure = -1 }}]"
    );
    desk.write("case.toml", site_mesh("size = 130, top = 'top.asc'") + &physics);
    let result = desk.json("solve case.toml --scheme all");
    // A jump of at most 2 drives what crosses the faults. A gap of a square metre would let more through.
    let most = 2e-3 * number(&result["fracture_area"]);
    for rate in outflows(&result, "north") {
        assert!(0.5 * most < rate && rate < most, "{rate} of {most}");
    }
}

#[test]
fn the_halves_of_a_fault_in_two_files_stay_joined() {
    let desk = Desk::new();
    desk.write("top.asc", raster(100, hills));
    for (name, start) in [("south.obj", 0.0), ("north.obj", 500.0)] {
        let half = |s: f64, t: f64| {
            let v = start + 500.0 * s;
            let u = bend(v) + 60.0 * (PI * t).sin();
            [EAST + u, NORTH + v, -400.0 + t * (400.0 + hills(u, v))]
        };
        desk.write(name, obj([30, 30], half));
    }
    let faults =
        format!("fracture = [{{ surface = 'south.obj', {BARRIER} }}, {{ surface = 'north.obj', {BARRIER} }}]\n");
    desk.write("case.toml", site_mesh("size = 170, top = 'top.asc'") + OPEN_ROCK + &faults + LEFT_TO_RIGHT);
    let result = desk.json("solve case.toml");
    assert_close(number(&result["outflow"]["xmax"]), 1e-3 * number(&result["fracture_area"]), 1e-3, "across");
}

#[test]
fn a_wide_snap_opens_no_crack_between_triangles() {
    let desk = Desk::new();
    let wall = |s: f64, t: f64| {
        let east = EAST + 300.0 + 30.0 * s + 100.0 * t + 40.0 * (7.0 * s + 2.0 * t).sin();
        [east, NORTH - 100.0 + 1200.0 * s, 100.0 - 600.0 * t]
    };
    desk.write("wall.obj", obj([12, 40], wall));
    let mesh = site_mesh("size = 170, snap = 0.1, top = '40 * sin(u / 200) * cos(v / 300)'");
    desk.write(
        "case.toml",
        format!("{mesh}{OPEN_ROCK}fracture = [{{ surface = 'wall.obj', {BARRIER} }}]\n{LEFT_TO_RIGHT}"),
    );
    let result = desk.json("solve case.toml");
    assert_close(number(&result["outflow"]["xmax"]), 1e-3 * number(&result["fracture_area"]), 1e-3, "across");
}

#[test]
fn a_fault_may_be_a_layers_horizon_too() {
    let desk = Desk::new();
    let thrust = |s: f64, t: f64| [EAST + 1000.0 * s, NORTH + 1000.0 * t, hills(1000.0 * s, 1000.0 * t) - 200.0];
    desk.write("thrust.obj", obj([40, 40], thrust));
    let physics = format!(
        "matrix = [{{ permeability = 1e4 }}, {{ below = 'thrust.obj', permeability = 1e5 }}]
         fracture = [{{ surface = 'thrust.obj', {BARRIER} }}]
         boundary = [{{ group = 'zmax', pressure = 1 }}, {{ group = 'zmin', pressure = 0 }}]"
    );
    desk.write("case.toml", site_mesh("size = 200") + &physics);
    // To first order, the area grows by half the mean square of the slope.
    let area = 1e6 * (1.0 + (0.04 * PI).powi(2) / 4.0);
    for rate in outflows(&desk.json("solve case.toml --scheme all"), "zmin") {
        assert_close(rate, 1e-3 * area, 1e-3, "across");
    }
    assert!(!desk.json("check case.toml")["findings"].to_string().contains("slivers"));
}

#[test]
fn a_coarse_fault_is_taken_as_it_is_from_every_format() {
    let desk = Desk::new();
    for name in ["roof.stl", "roof-binary.stl", "roof.obj", "roof.ts", "roof.vtk", "roof.vtp"] {
        let fault = format!("fracture = [{{ surface = 'fixtures/surfaces/{name}', aperture = 1 }}]");
        desk.write("case.toml", format!("mesh = {{ box = [[-1, -1, 0], [7, 3, 3]], size = 1.5 }}\n{fault}"));
        assert_close(number(&desk.json("mesh case.toml -o roof.msh")["fracture_area"]), 10.0, 1e-12, name);
    }
}

#[test]
fn a_saved_mesh_is_matched_to_its_fault_and_to_no_other() {
    let desk = Desk::new();
    let wall =
        |shift: f64| obj([50, 20], move |s, t| [EAST + shift + bend(1000.0 * s), NORTH + 1000.0 * s, -500.0 * t]);
    desk.write("wall.obj", wall(0.0));
    let physics = format!("{OPEN_ROCK}fracture = [{{ surface = 'wall.obj', {BARRIER} }}]\n{LEFT_TO_RIGHT}");
    desk.write("case.toml", site_mesh("size = 200") + &physics);
    desk.write("saved.toml", format!("mesh = {{ file = 'site.msh' }}\n{physics}"));
    let area = number(&desk.json("mesh case.toml -o site.msh")["fracture_area"]);
    assert_close(number(&desk.json("solve saved.toml")["outflow"]["xmax"]), 1e-3 * area, 1e-3, "saved");
    desk.write("wall.obj", wall(60.0));
    desk.refuses("solve saved.toml", &["does not conform"]);
}

#[test]
fn a_fault_needs_a_mesh_that_can_follow_it() {
    let fault = |file: &str| format!("fracture = [{{ surface = 'fixtures/surfaces/{file}', aperture = 1 }}]\n");
    let flat = "mesh = { box = [[0, 0], [1, 1]], size = 0.5 }\n";
    let grid = unit_mesh("hex", 4, 0.0).replace("[1, 1, 1]", "[6, 2, 6]");
    let cases = [
        (flat.to_string() + &fault("roof.stl"), "is 3D and the domain is 2D"),
        (grid.clone() + &fault("roof.stl"), "does not conform"),
        (grid + &fault("slope.asc"), "names a grid of heights"),
    ];
    for (case, cause) in cases {
        Desk::with_case(&(case + OPEN_ROCK + LEFT_TO_RIGHT)).refuses("solve case.toml", &[cause]);
    }
}

/// The barriers are in series where the second fault has left the first, so about the first one's area of 1.025e6 lets
/// water through, with the conductance 1e-9.
#[test]
fn a_fault_that_is_dragged_along_another_shares_its_faces() {
    for case in ["case.toml", "slow/case.toml"] {
        let result =
            Desk::new().json(&format!("solve fixtures/faults/fault-dragged-along-another/{case} --scheme all"));
        for run in list(&result["runs"]) {
            assert_close(number(&run["outflow"]["xmax"]), 1.025e-3, 0.03, case);
            assert!(number(&run["iterations"]) < 200.0, "{case}: {run}");
        }
    }
}

/// A barrier across the site, and one that lies on its northern half and then turns east to the side, sealing the
/// south-east. The two files have no vertex in common.
#[test]
fn faults_share_a_part_however_it_is_triangulated_or_rounded() {
    let east = |v: f64, t: f64| EAST + bend(v) + 30.0 * (PI * t).sin();
    let desk = Desk::new();
    desk.write("top.asc", raster(100, hills));
    desk.write("main.obj", obj([37, 17], |s, t| [east(1000.0 * s, t), NORTH + 1000.0 * s, 500.0 * t - 400.0]));
    for (step, order) in [(1e-9, ["main", "branch"]), (0.5, ["main", "branch"]), (0.01, ["branch", "main"])] {
        let branch = |s: f64, t: f64| {
            let v = 500.0 + 1000.0 * (0.5 - s).max(0.0);
            let x = east(v, t) + (EAST + 1000.0 - east(v, t)) * (2.0 * s - 1.0).max(0.0);
            [x, NORTH + v, 500.0 * t - 400.0].map(|coordinate| (coordinate / step).round() * step)
        };
        desk.write("branch.obj", obj([46, 22], branch));
        let [first, second] = order.map(|name| format!("{{ name = '{name}', surface = '{name}.obj', {BARRIER} }}"));
        let physics = format!(
            "{OPEN_ROCK}fracture = [{first}, {second}]
             boundary = [{{ group = 'xmin', pressure = 1 }}, {{ group = 'ymin', where = 'u > 700', pressure = 1 }},
                 {{ group = 'ymax', where = 'u > 700', name = 'north', pressure = 0 }}]"
        );
        desk.write("case.toml", site_mesh("size = 130, top = 'top.asc'") + &physics);
        // The branch alone encloses the north-east, and has the jump 1 all over if it is one barrier thick.
        let meshed = desk.json("mesh case.toml -o a.msh");
        let area = number(&list(&meshed["fractures"]).iter().find(|own| own["name"] == "branch").unwrap()["area"]);
        let result = desk.json("solve case.toml");
        assert_close(number(&result["outflow"]["north"]), 1e-3 * area, 0.01, step);
        assert!(number(&result["iterations"]) < 200.0, "{step}: {result}");
    }
}

#[test]
fn faults_that_keep_a_gap_stay_two_barriers() {
    let desk = Desk::new();
    for (name, u) in [("west.obj", 500.0), ("east.obj", 501.0)] {
        desk.write(name, obj([8, 4], |s, t| [EAST + u, NORTH + 1000.0 * s, -400.0 * t]));
    }
    let faults = format!("fracture = [{{ surface = 'west.obj', {BARRIER} }}, {{ surface = 'east.obj', {BARRIER} }}]\n");
    desk.write("case.toml", site_mesh("size = 200") + OPEN_ROCK + &faults + LEFT_TO_RIGHT);
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmax"]), 1e-3 * 4e5 / 2.0, 1e-3, "in series");
}

/// The resistances of 100 of rock and of the barrier `SEAL` in series, over a section of 100 by 100.
const SEALED_RATE: f64 = 1e4 / (100.0 + 1e6);
const SEAL: &str = "aperture = 0.1, permeability = 1e-7";
const DRAIN: &str = "aperture = 0.1, permeability = 1e3";

/// A sheet over the `rows` of y, which reaches through the top and bottom of the [`cube_case`].
fn sheet(rows: &[f64], columns: usize, x: impl Fn(f64, f64) -> f64) -> String {
    let steps = rows.len() - 1;
    obj([steps, columns], |s, t| {
        let (y, z) = (rows[(s * steps as f64).round() as usize], 120.0 * t - 10.0);
        [x(y, z), y, z]
    })
}

fn even_rows(from: f64, to: f64, steps: usize) -> Vec<f64> {
    (0..=steps).map(|step| from + (to - from) * step as f64 / steps as f64).collect()
}

/// A flow along x through a cube of 100, whose tolerance is 0.6. Each fault has a name, a file's text and properties.
fn cube_case(faults: &[(&str, String, &str)]) -> Desk {
    let desk = Desk::new();
    let mut entries = String::new();
    for (name, file, properties) in faults {
        desk.write(&format!("{name}.obj"), file);
        entries += &format!("{{ name = '{name}', surface = '{name}.obj', {properties} }}, ");
    }
    let rock = "mesh = { box = [[0, 0, 0], [100, 100, 100]], size = 30 }\nmatrix = [{ permeability = 1 }]";
    desk.write("case.toml", format!("{rock}\nfracture = [{entries}]\n{LEFT_TO_RIGHT}"));
    desk
}

#[test]
fn overlapping_faults_in_one_plane_are_one_barrier_and_are_followed_exactly() {
    let plane = |to: f64, steps: usize, columns: usize| sheet(&even_rows(-10.0, to, steps), columns, |_, _| 50.0);
    let faults = [
        ("half", plane(60.0, 11, 11), DRAIN),
        ("copy", plane(110.0, 16, 11), DRAIN),
        ("seal", plane(110.0, 24, 24), SEAL),
    ];
    for first in [0, 1] {
        let result = cube_case(&faults[first..]).json("solve case.toml --bounds off");
        assert_close(number(&result["outflow"]["xmax"]), SEALED_RATE, 1e-4, first);
        assert!(number(&result["surface_distance"]) < 1e-9, "{result}");
    }
}

fn wavy(y: f64, z: f64) -> f64 {
    50.0 + 6.0 * (y / 30.0).sin() * (z / 50.0).cos()
}

/// The barrier has nearly all the resistance, so its area gives the rate. A drain that ends on it feeds its middle, and
/// so lowers the resistance of the faces there, which `slack` allows. A leak gives thousands of times as much.
fn assert_sealed(desk: &Desk, context: &str) {
    let meshed = desk.json("mesh case.toml -o a.msh");
    let seals = list(&meshed["fractures"]).iter().filter(|own| own["name"] != "drain");
    let rate = SEALED_RATE * seals.map(|own| number(&own["area"])).sum::<f64>() / 1e4;
    let slack = 0.1;
    assert_close(number(&desk.json("solve case.toml --bounds off")["outflow"]["xmax"]), rate, slack, context);
}

#[test]
fn a_drain_that_is_dragged_along_a_barrier_does_not_poke_through_it() {
    let flat = sheet(&[-10.0, 110.0], 1, |_, _| 50.0);
    let kinked = |y: f64, _| 50.0 + 0.5 * (50.0 - y).max(0.0) - if y == 50.0 { 0.01 } else { 0.0 };
    for rows in [&[-10.0, 50.0, 110.0][..], &[-10.0, 50.0, 60.0, 110.0]] {
        let desk = cube_case(&[("drain", sheet(rows, 1, kinked), DRAIN), ("seal", flat.clone(), SEAL)]);
        assert_sealed(&desk, "flat");
        assert_close(number(&desk.json("mesh case.toml -o a.msh")["trimmed"]), 0.01, 1e-6, "trimmed");
        let notes = desk.notes("mesh case.toml -o a.msh --snap 0");
        assert!(notes.contains("warning: `drain` passes through `seal` by 0.01 at (49.99, 50,"), "{notes}");
    }
    for branch in [38.0, 63.0] {
        let dragged = sheet(&even_rows(-10.0, 110.0, 18), 13, |y, z| wavy(y, z) + 0.5 * (branch - y).max(0.0));
        let seal = sheet(&even_rows(-10.0, 110.0, 11), 10, wavy);
        assert_sealed(&cube_case(&[("drain", dragged, DRAIN), ("seal", seal, SEAL)]), "curved");
    }
}

fn drain_ending_on_wavy() -> (&'static str, String, &'static str) {
    ("drain", sheet(&even_rows(-10.0, 50.0, 9), 13, |y, z| wavy(y, z) + 0.6 * (50.0 - y)), DRAIN)
}

#[test]
fn a_drain_that_ends_on_a_barrier_is_not_left_sticking_through_it() {
    let rows = even_rows(-10.0, 110.0, 24);
    assert_sealed(&cube_case(&[drain_ending_on_wavy(), ("seal", sheet(&rows, 24, wavy), SEAL)]), "one file");
    let half = |bottom: f64| {
        obj([24, 12], move |s, t| {
            let (y, z) = (120.0 * s - 10.0, bottom + 60.0 * t);
            [wavy(y, z), y, z]
        })
    };
    let desk = cube_case(&[("lower", half(-10.0), SEAL), ("upper", half(50.0), SEAL), drain_ending_on_wavy()]);
    assert_sealed(&desk, "two files");
}

/// The barrier ends below the top, so the drain's rim goes on past it, and no lip is parted from the rest.
#[test]
fn a_rim_that_stays_carried_through_a_fracture_is_warned_of() {
    let low = obj([24, 18], |s, t| {
        let (y, z) = (120.0 * s - 10.0, 90.0 * t - 10.0);
        [wavy(y, z), y, z]
    });
    let notes = cube_case(&[drain_ending_on_wavy(), ("seal", low, SEAL)]).notes("mesh case.toml -o a.msh");
    assert!(notes.contains("warning: `drain` passes through `seal`") && notes.contains("\"resistive\""), "{notes}");
}

#[test]
fn a_drain_that_passes_well_through_a_barrier_is_kept_whole() {
    let through = sheet(&[-10.0, 60.0], 1, |y, _| 75.0 - 0.5 * y);
    let desk = cube_case(&[("drain", through, DRAIN), ("seal", sheet(&[-10.0, 110.0], 1, |_, _| 50.0), SEAL)]);
    let area = 1e4 + 100.0 * 60.0 * 1.25f64.sqrt();
    assert_close(number(&desk.json("mesh case.toml -o a.msh")["fracture_area"]), area, 1e-9, "whole");
    assert!(!desk.notes("mesh case.toml -o a.msh").contains("passes"));
}
