//! `top`, `bottom`, `above` and `below`.

use std::f64::consts::PI;

use super::{EAST, NORTH, hills, obj, outflows, raster, site_mesh};
use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, number, unit_mesh};

const ROCK: &str = "matrix = [{ permeability = 1 }]\n";

#[test]
fn a_sloping_top_is_exact_from_every_source() {
    let desk = Desk::new();
    let slope = |u: f64, v: f64| 50.0 + 0.1 * u - 0.04 * v;
    desk.write("top.asc", raster(7, slope));
    desk.write("top.obj", obj([5, 3], |s, t| [EAST + 1000.0 * s, NORTH + 1000.0 * t, slope(1000.0 * s, 1000.0 * t)]));
    for top in ["'50 + 0.1 * u - 0.04 * v'", "'top.asc'", "'top.obj'", "80"] {
        let bottom = format!("{{ surface = {top}, offset = -300 }}");
        for (keys, volume) in [(format!("top = {top}"), 480e6), (format!("top = {top}, bottom = {bottom}"), 300e6)] {
            desk.write("case.toml", site_mesh(&format!("size = 250, {keys}")) + ROCK);
            assert_close(number(&desk.json("mesh case.toml -o site.msh")["volume"]), volume, 1e-10, keys);
        }
    }
}

#[test]
fn hills_are_followed_to_the_tolerance() {
    let desk = Desk::new();
    desk.write("top.asc", raster(200, hills));
    let volume = 1e6 * (400.0 + 40.0 * (2.0 / PI).powi(2));
    for top in ["40 * sin(pi * u / 1000) * sin(pi * v / 1000)", "top.asc"] {
        for (key, tolerance) in [("", 5.0), (", surface_tolerance = 0.2", 0.2)] {
            desk.write("case.toml", site_mesh(&format!("size = 250, top = '{top}'{key}")) + ROCK);
            let made = desk.json("mesh case.toml -o site.msh");
            let distance = number(&made["surface_distance"]);
            assert!(distance <= tolerance && (number(&made["volume"]) - volume).abs() < 1e6 * distance, "{made}");
        }
    }
}

#[test]
fn rough_terrain_does_not_force_a_fine_mesh() {
    let desk = Desk::new();
    desk.write("rough.asc", raster(300, |u, v| hills(u, v) + 8.0 * (u * v).sin()));
    let cells = ["'1e-3 * u'", "'rough.asc'"].map(|top| {
        desk.write("case.toml", site_mesh(&format!("size = 100, top = {top}")) + ROCK);
        number(&desk.json("mesh case.toml -o site.msh")["cells"])
    });
    assert!(cells[1] < 4.0 * cells[0], "{cells:?}");
}

#[test]
fn layers_in_series_add_their_resistances() {
    let desk = Desk::new();
    desk.write("level.asc", raster(4, |_, _| 100.0));
    let layers = "matrix = [{ permeability = 1 }, { below = -150, permeability = 0.25 },
        { above = { surface = 'level.asc', offset = -0.5 }, permeability = 1e-3 }]
        boundary = [{ group = 'zmax', pressure = 1 }, { group = 'zmin', pressure = 0 }]";
    desk.write("case.toml", site_mesh("size = 250, top = 'level.asc'") + layers);
    for rate in outflows(&desk.json("solve case.toml --scheme all"), "zmin") {
        assert_close(rate, 1e6 / (0.5 / 1e-3 + 249.5 + 250.0 / 0.25), 1e-7, "series");
    }
}

/// Between arcs of the radii 1, 1.5 and 2, the pressure is linear in `ln r`.
#[test]
fn curved_layers_in_series_add_their_resistances() {
    let pressure = "if(r < 1.5, 10 * ln(r), 10 * ln(1.5) + ln(r / 1.5))";
    let desk = Desk::with_case(&format!(
        "define = {{ r = 'hypot(x, y)' }}
         mesh = {{ box = [[-0.5, 0], [0.5, 1]], size = 0.04, bottom = 'sqrt(1 - x^2)', top = 'sqrt(4 - x^2)' }}
         matrix = [{{ permeability = 1 }}, {{ below = 'sqrt(2.25 - x^2)', permeability = 0.1 }}]
         boundary = [{{ group = ['xmin', 'xmax'], pressure = '{pressure}' }},
             {{ group = 'ymax', pressure = '{pressure}' }}, {{ group = 'ymin', pressure = '{pressure}' }}]"
    ));
    let result = desk.json("solve case.toml --scheme hfv");
    assert_close(number(&result["outflow"]["ymin"]), 2.0 * 0.5f64.asin(), 2e-3, "in");
    assert_close(number(&result["outflow"]["ymax"]), -2.0 * 0.25f64.asin(), 2e-3, "out");
}

/// Along x, each layer carries its permeability times its cross-section.
#[test]
fn layers_pinch_out_and_crop_out() {
    // The cover ends at v = 500, where the second horizon rises through the top, and the lens ends at v = 300.
    let layers = "matrix = [{ permeability = 1 }, { above = '0.3 * v - 100', permeability = 10 },
        { above = '0.1 * v - 300', below = '-210 - 0.2 * v', permeability = 100 }]\n";
    let desk = Desk::with_case(&(site_mesh("size = 170, top = '0.1 * v'") + layers + LEFT_TO_RIGHT));
    let [all, cover, lens] = [450e3, 100.0 * 500.0 / 2.0, 90.0 * 300.0 / 2.0];
    let exact = (all + 9.0 * cover + 99.0 * lens) / 1000.0;
    let case = desk.read("case.toml");
    desk.write("case.toml", case.replace("size = 170", "size = 170, surface_tolerance = 0.01"));
    for rate in outflows(&desk.json("solve case.toml --scheme all"), "xmax") {
        assert_close(rate, exact, 1e-7, "wedges");
    }
}

#[test]
fn a_saved_mesh_keeps_its_top_its_sides_and_its_thin_layer() {
    let physics = "matrix = [{ permeability = 1 }, { above = '40 * sin(u / 150) - 0.5', permeability = 1e-3 }]
        fracture = [{ polygon = [[500300, 6000100, -200], [500700, 6000900, -200], [500500, 6000500, 900]], aperture = 1 }]
        boundary = [{ group = 'zmax', pressure = 1 }, { group = 'xmin', where = 'z < -130', inflow = 1 },
            { group = 'zmax', where = 'u > 700', name = 'lake', inflow = 0 }]";
    let made = site_mesh("size = 200, top = '40 * sin(u / 150)'");
    let desk = Desk::with_case(&(made.clone() + physics));
    let expected = desk.json("solve case.toml");
    assert_close(number(&expected["outflow"]["zmax"]), 270.0 * 1000.0, 1e-7, "the inlet's area");
    for file in ["site.msh", "site.vtu"] {
        desk.json(&format!("mesh case.toml -o {file}"));
        let definitions = made.lines().next().unwrap();
        desk.write("saved.toml", format!("{definitions}\nmesh = {{ file = '{file}' }}\n{physics}"));
        let found = desk.json("solve saved.toml");
        assert_close(number(&found["mean_pressure"]["xmin"]), number(&expected["mean_pressure"]["xmin"]), 1e-7, file);
        assert!(!desk.notes("solve saved.toml").contains("cuts through"));
        desk.write("saved.toml", desk.read("saved.toml").replace("- 0.5", "- 60"));
        assert!(desk.notes("solve saved.toml").contains("cuts through"));
    }
}

#[test]
fn a_grid_takes_layers_by_centres_unless_they_are_cut_in() {
    let layers = "matrix = [{ permeability = 1 }, { below = '0.2 + 0.3 * y', permeability = 11 }]\n";
    let desk = Desk::with_case(&(unit_mesh("hex", 4, 0.0) + layers + LEFT_TO_RIGHT));
    assert!(desk.notes("solve case.toml").contains("`above` or `below` cuts through"));
    desk.json("tag case.toml -o grid.msh");
    desk.write("cut.toml", format!("mesh = {{ file = 'grid.msh', mesher = 'cut' }}\n{layers}{LEFT_TO_RIGHT}"));
    for rate in outflows(&desk.json("solve cut.toml --scheme all"), "xmax") {
        assert_close(rate, 1.0 + 10.0 * 0.35, 1e-7, "cut");
    }
}

#[test]
fn refining_under_terrain_narrows_the_bounds_around_the_first_ones() {
    let physics = "matrix = [{ permeability = 1 }, { below = '0.15 * u - 100', permeability = 0.05 }]
        boundary = [{ group = 'zmax', where = 'u < 300', pressure = 1 }, { group = 'xmax', pressure = 0 }]";
    let desk = Desk::with_case(&(site_mesh("size = 300, top = '40 * sin(u / 200) * cos(v / 300)'") + physics));
    let first = desk.json("solve case.toml --bounds on");
    let last = desk.json("solve case.toml --accuracy 0.01");
    assert!(list(&last["adaptation"]).len() > 1 && number(&last["bounds"]["accuracy"]) <= 0.01, "{last}");
    assert!(number(&last["surface_distance"]) < 0.55 * number(&first["surface_distance"]), "the fit is closer");
    assert_eq!(
        (&first["bounds"]["assumes"][0]["kind"], &last["bounds"]["guaranteed"]),
        (&"facets".into(), &false.into())
    );
    let [low, high] = [0, 1].map(|end| number(&first["bounds"]["outflow"]["xmax"][end]));
    assert!((low..high).contains(&number(&last["outflow"]["xmax"])));
}

#[test]
fn a_study_under_terrain_converges() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0], [1, 1]], size = 0.1, top = '1 + 0.2 * sin(4 * x)' }
         matrix = [{ permeability = 1, exact = 'sin(x + 2 * y)' }]
         boundary = [{ pressure = 'exact' }, { group = 'ymax', inflow = 'exact' }]",
    );
    assert!(String::from_utf8_lossy(&desk.shell("fissura verify case.toml").stdout).contains("Passed"));
    desk.refuses("verify case.toml --shape quad", &["`top` does not apply to a grid"]);
}

#[test]
fn what_cannot_work_is_refused_with_the_place() {
    let desk = Desk::new();
    desk.write("gap.asc", raster(100, |u, v| if (u, v) == (335.0, 715.0) { -9999.0 } else { 5.0 }));
    desk.write("small.asc", raster(10, hills).replace("cellsize 100", "cellsize 90"));
    desk.write("fold.obj", obj([8, 1], |s, t| [EAST + 1200.0 * (PI * s).sin(), NORTH + 1000.0 * t, 100.0 * s]));
    let cases: [(&str, &[&str]); 7] = [
        ("size = 250, top = 'gap.asc'", &["line 2: `top`", "NODATA", "x = 500335, y = 6000715"]),
        ("size = 250, top = 'small.asc'", &["x = 501000", "outside the grid"]),
        ("size = 250, top = 'fold.obj'", &["two heights"]),
        ("size = 250, top = '-u'", &["`top` is -500", "below the bottom of the box"]),
        ("size = 250, bottom = 'z - 1'", &["cannot depend on z"]),
        ("size = 250, top = 'u / 9', mesher = 'gmsh'", &["only the built-in mesher"]),
        ("cells = 4, top = 5", &["does not apply to a grid", "`size`"]),
    ];
    for (keys, parts) in cases {
        desk.write("case.toml", site_mesh(keys) + ROCK + LEFT_TO_RIGHT);
        desk.refuses("solve case.toml", parts);
    }
    desk.write("case.toml", format!("mesh = {{ box = [[0, 0], [1, 1]], size = 0.5, top = 'gap.asc' }}\n{ROCK}"));
    desk.refuses("solve case.toml", &["in 2D the height is y"]);
    desk.write("case.toml", site_mesh("size = 250") + "matrix = [{ above = -100, below = -200, permeability = 1 }]");
    desk.refuses("solve case.toml", &["selects no cell", "`above` is its floor"]);
}
