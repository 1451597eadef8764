//! Flow in the fractures alone, where the rock has a permeability of 0.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{
    Desk, LEFT_TO_RIGHT, ROOT, SQUARE_RADIUS, assert_close, assert_encloses, assert_overlap, interval, list, number,
};

const CUBE: &str = "mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.25 }\nmatrix.permeability = 0\n";
const SQUARE: &str = "mesh = { box = [[0, 0], [1, 1]], size = 0.25 }\nmatrix.permeability = 0\n";
/// A transmissivity of 1.
const UNIT: &str = "aperture = 0.01, permeability = 100";
/// Level, at half the height, and through all four sides.
const SHEET: &str = "[[-1, -1, 0.5], [2, -1, 0.5], [2, 2, 0.5], [-1, 2, 0.5]]";

fn fractures(polygons: &[&str]) -> String {
    let entries: Vec<String> = polygons.iter().map(|polygon| format!("{{ polygon = {polygon}, {UNIT} }}")).collect();
    format!("fracture = [{}]\n", entries.join(", "))
}

fn outflow(summary: &Value) -> [f64; 2] {
    assert_eq!(summary["bounds"]["guaranteed"], true, "{summary}");
    interval(&summary["bounds"]["outflow"]["xmax"])
}

/// Every scheme has this outflow, and the bounds hold it closely.
#[track_caller]
fn assert_exact(case: &str, rate: f64) -> Value {
    let summary = Desk::with_case(case).json("solve case.toml --scheme all");
    for run in list(&summary["runs"]) {
        assert_close(number(&run["outflow"]["xmax"]), rate, 1e-7, (case, &run["scheme"]));
    }
    let [low, high] = outflow(&summary);
    assert_encloses([low, high], rate);
    assert!(high - low < 1e-6 * rate, "{case}: {low} to {high}");
    summary
}

#[test]
fn fractures_add_up_in_series_and_in_parallel() {
    let upright = "[[0, 0.3, 0], [1, 0.3, 0], [1, 0.3, 1], [0, 0.3, 1]]";
    assert_exact(&format!("{CUBE}{}{LEFT_TO_RIGHT}", fractures(&[SHEET, upright])), 2.0);
    // Two steps and the riser between them, which only touch. They are 1.5 long.
    let stairs = [
        "[[0, 0, 0.25], [0.4, 0, 0.25], [0.4, 1, 0.25], [0, 1, 0.25]]",
        "[[0.4, 0, 0.25], [0.4, 0, 0.75], [0.4, 1, 0.75], [0.4, 1, 0.25]]",
        "[[0.4, 0, 0.75], [1, 0, 0.75], [1, 1, 0.75], [0.4, 1, 0.75]]",
    ];
    assert_exact(&format!("{CUBE}{}{LEFT_TO_RIGHT}", fractures(&stairs)), 1.0 / 1.5);
    let traces = ["[[0, 0.2], [0.8, 0.8]]", "[[0.4, 0.9], [0.4, 0.1]]", "[[0.1, 0.2], [1, 0.2]]"];
    assert_exact(&format!("{SQUARE}{}{LEFT_TO_RIGHT}", fractures(&traces)), 1.0 / (0.5 + 0.3 + 0.6));
}

#[test]
fn coplanar_and_concave_pieces_make_one_sheet() {
    let pieces = [
        "[[0, 0, 0.5], [0.6, 0, 0.5], [0.6, 0.3, 0.5], [0.2, 0.5, 0.5], [0.6, 0.7, 0.5], [0.6, 1, 0.5], [0, 1, 0.5]]",
        "[[0.6, 0.3, 0.5], [0.2, 0.5, 0.5], [0.6, 0.7, 0.5]]",
        "[[0.5, 0, 0.5], [1, 0, 0.5], [1, 1, 0.5], [0.5, 1, 0.5]]",
    ];
    let summary = assert_exact(&format!("{CUBE}{}{LEFT_TO_RIGHT}", fractures(&pieces)), 1.0);
    assert_close(number(&summary["fracture_area"]), 1.0, 1e-12, "the overlap counts once");
}

#[test]
fn a_curved_fault_has_the_resistance_of_its_length() {
    let heights: Vec<f64> = (0..=8).map(|step| 0.5 + 0.2 * (f64::from(step) * 0.7).sin()).collect();
    let mut surface = String::new();
    for (step, z) in heights.iter().enumerate() {
        surface += &format!("v {0} 0 {z}\nv {0} 1 {z}\n", step as f64 / 8.0);
    }
    for first in (1..16).step_by(2) {
        surface += &format!("f {first} {} {}\nf {first} {1} {}\n", first + 2, first + 3, first + 1);
    }
    let desk = Desk::with_case(&format!("{CUBE}fracture = {{ surface = 'fault.obj', {UNIT} }}\n{LEFT_TO_RIGHT}"));
    desk.write("fault.obj", surface);
    let length: f64 = heights.windows(2).map(|ends| (ends[1] - ends[0]).hypot(0.125)).sum();
    assert_encloses(outflow(&desk.json("solve case.toml --accuracy 1e-6")), 1.0 / length);
}

#[test]
fn a_grid_loses_its_rock_and_a_where_is_followed() {
    let layers = "{ group = 'f', where = 'x > 0.3', permeability = 50 }";
    let on_grid = "mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 10 }\nmatrix.permeability = 0\n";
    for (mesh, place) in [(CUBE, format!("polygon = {SHEET}")), (on_grid, "where = 'z == 0.5'".into())] {
        let case = format!("{mesh}fracture = [{{ name = 'f', {place}, {UNIT} }}, {layers}]\n{LEFT_TO_RIGHT}");
        assert_exact(&case, 1.0 / (0.3 + 2.0 * 0.7));
    }
    let inlet = "{ group = 'xmin', where = 'y < 0.37', inflow = 100 }";
    assert_exact(
        &format!("{CUBE}{}boundary = [{inlet}, {{ group = 'xmax', pressure = 0 }}]", fractures(&[SHEET])),
        0.37,
    );
}

#[test]
fn sources_conductances_and_gravity_act_as_with_rock() {
    let sheet = |keys: &str| format!("{CUBE}fracture = {{ polygon = {SHEET}, {UNIT}{keys} }}\n");
    assert_exact(&(sheet(", source = 300") + "boundary = { group = 'xmax', pressure = 0 }"), 3.0);
    let leaky = "boundary = [{ group = 'xmin', pressure = 1, conductance = 50 }, { group = 'xmax', pressure = 0 }]";
    assert_exact(&(sheet("") + leaky), 1.0 / 3.0);
    let heads = "boundary = [{ group = 'xmin', head = 2 }, { group = 'xmax', head = 1 }]\n";
    assert_exact(&(sheet("") + heads + "model = { gravity = 10, density = 1000 }"), 1e4);
    let summary = Desk::with_case(&(sheet(" ").replace("= 100", "= '100 * exp(x)'") + LEFT_TO_RIGHT))
        .json("solve case.toml --accuracy 0.001");
    assert_encloses(outflow(&summary), 1.0 / (1.0 - (-1f64).exp()));
}

#[test]
fn what_nothing_drives_is_left_out_and_counted() {
    let dead_end = "[[0, 0, 0.2], [0.7, 0, 0.2], [0.7, 1, 0.2], [0, 1, 0.2]]";
    let island = "[[0.2, 0.2, 0.8], [0.7, 0.2, 0.8], [0.7, 0.7, 0.8]]";
    let summary = assert_exact(&format!("{CUBE}{}{LEFT_TO_RIGHT}", fractures(&[SHEET, dead_end, island])), 1.0);
    assert_eq!(summary["flowing_fractures"], 1);
    assert_eq!(summary["cells"], summary["fracture_faces"]);

    // A point lets nothing through.
    let halves = ["[[0, 0, 0.5], [0.5, 0.5, 0.5], [0, 1, 0.5]]", "[[1, 0, 0.5], [0.5, 0.5, 0.5], [1, 1, 0.5]]"];
    for polygons in [&[dead_end, island][..], &[island], &halves] {
        let desk = Desk::with_case(&format!("{CUBE}{}{LEFT_TO_RIGHT}", fractures(polygons)));
        for flags in ["--report", "--scheme hfv", "--accuracy 0.01"] {
            let summary = desk.json(&format!("solve case.toml {flags}"));
            assert_eq!((number(&summary["outflow"]["xmax"]), number(&summary["flowing_fractures"])), (0.0, 0.0));
        }
        assert!(desk.notes("solve case.toml").contains("nothing flows"));
    }
}

#[test]
fn a_well_and_a_shaft_draw_the_flow_of_a_circle() {
    let sides = "{ name = 'xmax', group = ['xmin', 'xmax', 'ymin', 'ymax'], pressure = 0 }";
    let hole = "name = 'hole', path = [[0.5, 0.5, 1.1], [0.5, 0.5, 0.2]], radius = 0.001";
    let resistance = (SQUARE_RADIUS / 0.001).ln() / TAU;
    for (entries, rate) in [
        (format!("well = {{ {hole}, pressure = 1 }}\nboundary = {sides}"), 1.0 / resistance),
        (format!("well = {{ {hole}, pressure = 1, skin = 2 }}\nboundary = {sides}"), 1.0 / (resistance + 2.0 / TAU)),
        (format!("cavity = {{ {hole} }}\nboundary = [{sides}, {{ group = 'hole', pressure = 1 }}]"), 1.0 / resistance),
    ] {
        let desk = Desk::with_case(&format!("{CUBE}{}{entries}", fractures(&[SHEET])));
        assert_encloses(outflow(&desk.json("solve case.toml --accuracy 0.001 --report")), rate);
        for run in list(&desk.json("solve case.toml --scheme all --report")["runs"]) {
            assert_close(number(&run["outflow"]["xmax"]), rate, 0.05, (&entries, &run["scheme"]));
        }
    }
}

/// Each well is a source in a row of mirror images, so the pressures differ by `(distance + ln(1 / (2π r)) / π) Q`, but for
/// terms in `exp(-2π distance)`.
#[test]
fn two_wells_drive_a_closed_fracture() {
    let well = |x: u32, rate: i32| {
        format!("{{ name = 'at{x}', path = [[{x}, 0.5, 0], [{x}, 0.5, 1]], radius = 0.001, rate = {rate} }}")
    };
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0, 0], [8, 1, 1]], size = 0.25 }}\nmatrix.permeability = 0\n{}well = [{}, {}]",
        fractures(&["[[0, 0, 0.5], [8, 0, 0.5], [8, 1, 0.5], [0, 1, 0.5]]"]),
        well(2, 1),
        well(6, -1)
    ));
    let truth = 4.0 + (1.0 / (TAU * 0.001)).ln() * 2.0 / TAU;
    let wells = &desk.json("solve case.toml --accuracy 0.001")["bounds"]["wells"];
    let [first, second] = ["at2", "at6"].map(|name| interval(&wells[name]["pressure"]));
    assert_encloses([first[0] - second[1], first[1] - second[0]], truth);
    for run in list(&desk.json("solve case.toml --scheme all")["runs"]) {
        let difference = number(&run["wells"]["at2"]["pressure"]) - number(&run["wells"]["at6"]["pressure"]);
        assert_close(difference, truth, 0.01, &run["scheme"]);
    }
}

/// The corners are on a lattice, so that fractures touch, overlap and share planes. A `top` takes the other mesher.
#[test]
fn both_meshers_give_one_flow() {
    let mut flowing = 0;
    for seed in 0..12 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut rows = String::new();
        for number in 0..8 {
            let mut corner = || [0; 3].map(|_| f64::from(random.random_range(-1..6)) / 4.0);
            let [mut a, mut b, mut c] = [corner(), corner(), corner()];
            if number % 2 == 0 {
                (a[2], b[2], c[2]) = (0.5, 0.5, 0.5);
            }
            let side = |p: [f64; 3], axis: usize| p[axis % 3] - a[axis % 3];
            let has_area = (0..3).any(|k| side(b, k) * side(c, k + 1) != side(b, k + 1) * side(c, k));
            let is_on_side = (0..3).any(|k| a[k] == b[k] && a[k] == c[k] && a[k].fract() == 0.0);
            if has_area && !is_on_side {
                rows += &([a, b, c].as_flattened().iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n");
            }
        }
        let [alone, from_rock] = ["", ", top = 1"].map(|top| {
            let network = format!("fracture = {{ network = 'net.csv', network_format = 'polygons', {UNIT} }}\n");
            let desk = Desk::with_case(&(CUBE.replace("0.25", &format!("0.5{top}")) + &network + LEFT_TO_RIGHT));
            desk.write("net.csv", &rows);
            desk.json("solve case.toml --accuracy 0.005")
        });
        assert_eq!((&alone["mesher"], &from_rock["mesher"]), (&"fractures".into(), &"cut".into()));
        assert_overlap(outflow(&alone), outflow(&from_rock));
        assert_close(number(&alone["fracture_area"]), number(&from_rock["fracture_area"]), 1e-9, seed);
        flowing += usize::from(outflow(&alone)[0] > 0.0);
    }
    assert!(flowing >= 6, "{flowing}");
}

#[test]
fn tight_rock_adds_nothing_and_a_saved_mesh_gives_the_same_flow() {
    let network =
        format!("fracture = {{ network = '{ROOT}/fixtures/networks/joints-50.csv', {UNIT} }}\n{LEFT_TO_RIGHT}");
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0, 0], [100, 100, 100]], size = 25 }}\nmatrix.permeability = 0\n{network}"
    ));
    desk.write(
        "tight.toml",
        format!("mesh = {{ box = [[0, 0, 0], [100, 100, 100]], size = 25 }}\nmatrix.permeability = 1e-9\n{network}"),
    );
    desk.write("saved.toml", format!("mesh.file = 'out/mesh.msh'\nmatrix.permeability = 0\n{network}"));
    let alone = desk.json("solve case.toml --accuracy 0.002 -o out");
    assert!(outflow(&alone)[0] > 0.0);
    assert_overlap(outflow(&alone), outflow(&desk.json("solve tight.toml --accuracy 0.03")));
    let again = desk.json("solve saved.toml");
    assert_eq!((&again["cells"], &again["volume"]), (&alone["cells"], &alone["volume"]));
    assert_close(outflow(&again)[0], outflow(&alone)[0], 1e-5, "the saved mesh");
}

#[test]
fn a_block_is_upscaled_whatever_its_boundaries_drive() {
    let across_x = "[[0.3, 0, 0], [0.3, 1, 0], [0.3, 1, 0.4], [0.3, 0, 0.4]]";
    let desk = Desk::with_case(&format!("{CUBE}{}{LEFT_TO_RIGHT}", fractures(&[SHEET, across_x])));
    let closed = &desk.json("upscale case.toml --accuracy 0.01")["closed"]["permeameter"];
    for (axis, truth) in [1.0, 1.4, 0.0].into_iter().enumerate() {
        assert_close(1.0 + number(&closed[axis]), 1.0 + truth, 1e-8, axis);
    }
    desk.write("case.toml", format!("{CUBE}{}", fractures(&[SHEET])));
    let linear = desk.json("upscale case.toml --accuracy 0.001");
    for (axis, truth) in [1.0, 1.0, 0.0].into_iter().enumerate() {
        assert_close(1.0 + number(&linear["permeability"][axis][axis]), 1.0 + truth, 1e-8, axis);
    }
}

/// With `u = φ √D t / b` for the half aperture `b`, diffusion delays half of the particles by more than `(u / 0.9539)²`
/// (Neretnieks, 1980).
#[test]
fn tracers_pass_a_fracture_and_diffuse_into_its_walls() {
    let rock =
        CUBE.replace("matrix.permeability = 0", "matrix = { permeability = 0, porosity = 0.1, diffusivity = 4 }");
    let inlet = LEFT_TO_RIGHT.replace("pressure = 1", "pressure = 1, concentration = 1");
    for (mesh, polygon) in
        [(rock.clone(), SHEET), (rock.replace("0, 0, 0], [1, 1, 1", "0, 0], [1, 1"), "[[0, 0.5], [1, 0.5]]")]
    {
        let desk = Desk::with_case(&format!("{mesh}{}{inlet}transport.end = 0.1", fractures(&[polygon])));
        for flags in ["--scheme vag-fe", "--scheme hfv", "--accuracy 0.05"] {
            let tracked = desk.json(&format!("track case.toml --from xmin --particles 20000 {flags}"));
            assert_close(number(&tracked["travel_time"]["median"]), 0.01, 1e-6, flags);
            let delay = (0.1 * 2.0 * 0.01 / 0.005 / 0.953_872_6f64).powi(2);
            assert_close(number(&tracked["arrival_time"]["median"]), 0.01 + delay, 0.1, flags);
            let carried = desk.json(&format!("transport case.toml -o out {flags}"));
            let last = desk.table("out/breakthrough.csv").pop().unwrap();
            let arrived = libm::erfc(0.4 / (2.0 * f64::sqrt(0.1 - 0.01)));
            assert_close(*last.last().unwrap(), arrived, number(&carried["error_estimate"]), flags);
        }
    }
}

#[test]
fn what_needs_rock_says_so() {
    let case = format!("{CUBE}{}{LEFT_TO_RIGHT}", fractures(&[SHEET]));
    let desk = Desk::with_case(&case);
    for job in
        ["verify", "classes", "submesh", "upscale --grid 2,2,2", "export --format geos -o out", "solve --submesh"]
    {
        desk.refuses(&format!("{job} case.toml"), &["needs the cells of the rock"]);
    }
    for (rest, cause) in [
        ("matrix.source = 1", "cannot have a source"),
        (
            "well = { name = 'w', path = [[0.5, 0.5, 0.9], [0.5, 0.5, 0.7]], radius = 0.01, rate = 1 }",
            "meets no fracture",
        ),
        (
            "well = { name = 'w', path = [[0, 0.5, 0.9], [0, 0.5, 0.1]], radius = 0.01, rate = 1 }",
            "has a given pressure",
        ),
        ("point = { at = [0.5, 0.5, 0.7], rate = 1 }", "in no fracture"),
    ] {
        desk.write("case.toml", format!("{case}{rest}"));
        desk.refuses("solve case.toml", &[cause]);
    }
    desk.write("case.toml", &case);
    desk.json("mesh case.toml -o sheet.msh");
    desk.write("case.toml", format!("mesh.file = 'sheet.msh'\nmatrix.permeability = 1\n{LEFT_TO_RIGHT}"));
    desk.refuses("solve case.toml", &["has only fractures"]);
    let partly = "matrix = [{ permeability = 1 }, { where = 'x < 0.5', permeability = 0 }]";
    desk.write("case.toml", case.replace("matrix.permeability = 0", partly));
    desk.refuses("solve case.toml", &["0 in all the rock"]);
}

#[test]
fn what_a_model_lacks_is_not_shown() {
    let well = "well = { name = 'w', path = [[0.5, 0.5, 1], [0.5, 0.5, 0.1]], radius = 0.01, rate = 1 }";
    for case in [format!("{CUBE}{}{well}\n", fractures(&[SHEET])), CUBE.replace("= 0\n", "= 1\n")] {
        let desk = Desk::with_case(&(case + LEFT_TO_RIGHT));
        let printed = desk.shell("fissura solve case.toml --scheme all --report -o out").stdout;
        let text = String::from_utf8(printed).unwrap() + &desk.read("out/report.html");
        assert!(["NaN", "-inf"].iter().all(|word| !text.contains(word)), "{text}");
        let spread = &desk.json("solve case.toml --scheme all")["well_spread"]["w"]["pressure"];
        assert!(spread.as_f64().is_none_or(|spread| spread < 0.1), "{spread}");
    }
}

#[test]
fn a_fracture_that_ends_in_a_corner_reaches_both_sides() {
    let slanted = "[[0, 0, 0], [1, 1, 0], [1, 1, 1], [0, 0, 1]]";
    for (mesh, polygon) in [(SQUARE, "[[0, 0], [1, 1]]"), (SQUARE, "[[-1, -1], [2, 2]]"), (CUBE, slanted)] {
        for top in ["", ", top = 1"] {
            let block = mesh.replace("0.25", &format!("0.25{top}")) + &fractures(&[polygon]);
            assert_exact(&format!("{block}{LEFT_TO_RIGHT}"), 0.5f64.sqrt());
            let along_y =
                "boundary = [{ group = 'ymin', pressure = 1 }, { name = 'xmax', group = 'ymax', pressure = 0 }]";
            assert_exact(&format!("{block}{along_y}"), 0.5f64.sqrt());
            let closed = &Desk::with_case(&block).json("upscale case.toml")["closed"]["permeameter"];
            (0..2).for_each(|axis| assert_close(number(&closed[axis]), 0.5f64.sqrt(), 1e-8, (&block, axis)));
        }
    }
}

#[test]
fn a_fracture_that_ends_on_a_wall_is_open_to_it() {
    let drive = "boundary = [{ group = 'xmin', pressure = 1 }, { name = 'xmax', group = 'hall', pressure = 0 }]\n";
    let sheet = fractures(&["[[0, 0, 0.5], [0.4, 0, 0.5], [0.4, 1, 0.5], [0, 1, 0.5]]"]);
    let hall = |from: f64| format!("cavity = {{ name = 'hall', box = [[0.4, {from}, 0.4], [0.6, 2, 0.6]] }}\n");
    assert_exact(&format!("{CUBE}{sheet}{drive}{}", hall(-1.0)), 2.5);
    let trace = fractures(&["[[0, 0.5], [0.4, 0.5]]"]);
    assert_exact(&format!("{SQUARE}{trace}{drive}cavity = {{ name = 'hall', box = [[0.4, 0.4], [0.6, 0.6]] }}"), 2.5);
    let [alone, from_rock] = ["", ", top = 1"].map(|top| {
        let case = CUBE.replace("0.25", &format!("0.25{top}")) + &sheet + drive + &hall(0.37);
        outflow(&Desk::with_case(&case).json("solve case.toml --accuracy 0.002"))
    });
    assert_overlap(alone, from_rock);
}

/// A sheet carries the mean of its inlet's pressure.
#[test]
fn a_pressure_between_the_vertices_drives_its_cluster() {
    let case = format!("{CUBE}{}", fractures(&[SHEET, &SHEET.replace("0.5", "0.2")]))
        + &LEFT_TO_RIGHT.replace("= 1", "= '(z > 0.4) + 10 * max(0, 1 - hypot(y - 0.41, z - 0.2) / 0.05)'");
    let summary = Desk::with_case(&case).json("solve case.toml --accuracy 0.01");
    assert_encloses(interval(&summary["bounds"]["outflow"]["xmax"]), 1.5);
}

#[test]
fn each_wall_has_its_own_rock() {
    let rock = "matrix = [{ permeability = 0, porosity = 0.1 }, { where = 'TEST', diffusivity = 4 }]";
    for test in ["z > 0.5", "z >= 0.5", "z < 0.5"] {
        let mesh = CUBE.replace("matrix.permeability = 0", &rock.replace("TEST", test));
        let desk = Desk::with_case(&format!("{mesh}{}{LEFT_TO_RIGHT}", fractures(&[SHEET])));
        let tracked = desk.json("track case.toml --from xmin --particles 20000");
        let delay = (0.1 * 2.0 * 0.01 / 0.01 / 0.953_872_6f64).powi(2);
        assert_close(number(&tracked["arrival_time"]["median"]), 0.01 + delay, 0.1, test);
    }
}

#[test]
fn a_window_without_fractures_has_no_permeability() {
    let desk = Desk::with_case(&format!("{CUBE}{}", fractures(&[SHEET])));
    for window in list(&desk.json("upscale case.toml --windows 3 -o out")["windows"]) {
        let size = number(&window["size"]);
        let holds_sheet = (number(&window["centre"][2]) - 0.5).abs() < size / 2.0;
        assert_close(1.0 + number(&window["permeability"][0][0]), 1.0 + f64::from(holds_sheet) / size, 1e-8, window);
    }
}

#[test]
fn no_window_loses_a_fracture_that_has_no_outline() {
    let by_test = format!("fracture = {{ where = 'z == 0.5', {UNIT} }}");
    for block in [CUBE.into(), CUBE.replace("= 0\n", "= 1e-9\n")] {
        Desk::with_case(&(block + &by_test)).refuses("upscale case.toml --windows 3", &["a `where` alone", "polygon"]);
    }
}

#[test]
fn a_transmissivity_is_per_head_of_the_fluid_of_the_case() {
    let heads = "boundary = [{ group = 'xmin', head = 2 }, { group = 'xmax', head = 1 }]\n";
    let brine = "model = { gravity = 9.81, density = 1200, viscosity = 2e-3 }";
    assert_exact(&format!("{CUBE}fracture = {{ polygon = {SHEET}, transmissivity = 1e-6 }}\n{heads}{brine}"), 1e-6);
}

#[test]
fn a_well_in_an_isolated_fracture_is_named() {
    let island = "[[0.2, 0.2, 0.8], [0.8, 0.2, 0.8], [0.5, 0.8, 0.8]]";
    let well = "well = { name = 'gauge', path = [[0.5, 0.5, 1], [0.5, 0.5, 0.7]], radius = 0.01, rate = 0 }\n";
    let desk = Desk::with_case(&format!("{CUBE}{}{well}{LEFT_TO_RIGHT}", fractures(&[SHEET, island])));
    assert!(desk.notes("solve case.toml --accuracy 0.01").contains("well `gauge` reach no given pressure"));
}
