//! The built-in mesher, on networks as they come and on users' own meshes.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::support::{Desk, LEFT_TO_RIGHT, MESHERS, SHAPES, assert_close, is_3d, list, number, unit_mesh};

fn areas(report: &Value) -> Vec<f64> {
    list(&report["fractures"]).iter().map(|fracture| number(&fracture["area"])).collect()
}

#[test]
fn an_unfiltered_network_keeps_its_area_and_is_the_same_on_any_threads() {
    let desk = Desk::new();
    for threads in [1, 3] {
        let flags = format!("--size 12 --snap 0 --threads {threads} -o {threads}.msh");
        let report = desk.json(&format!("mesh fixtures/networks/discs-100.csv {flags}"));
        assert_close(number(&report["fracture_area"]), 74973.121044, 1e-11, "area");
        assert_eq!((&report["mesher"], &report["snapped"]), (&"cut".into(), &0.into()));
    }
    assert!(desk.read("1.msh") == desk.read("3.msh"));
}

#[test]
fn a_saved_mesh_is_matched_to_the_network_that_it_was_snapped_from() {
    let desk = Desk::new();
    let network = "fixtures/networks/discs-100.csv";
    let made = desk.json(&format!("mesh {network} --size 25 --snap 0.05 -o a.msh"));
    assert!(number(&made["snapped"]) > 0.0);
    assert_eq!(desk.json(&format!("tag a.msh --network {network} --snap 0.05"))["fractures"], made["fractures"]);
    // The same names on other polygons are not taken for them.
    desk.write("other.csv", "10,10,50, 90,10,50, 90,90,50, 10,90,50");
    desk.refuses("tag a.msh --network other.csv", &["cover only 0%"]);
}

#[test]
fn an_aquitard_chosen_by_where_is_followed() {
    // Layers in series: 1e5 Pa over 970 m of 1e-14 and 30 m of 1e-20, on 1e6 m², at a viscosity of 1e-3.
    let rate = 1e5 * 1e6 / 1e-3 / (970.0 / 1e-14 + 30.0 / 1e-20);
    let desk = Desk::new();
    for &mesher in MESHERS {
        let arguments = format!("solve fixtures/faults/thin-layer/lay.toml --mesher {mesher}");
        assert_close(number(&desk.json(&arguments)["outflow"]["zmin"]), rate, 1e-7, mesher);
        assert_eq!(desk.notes(&arguments), "");
    }
}

#[test]
fn an_inlet_chosen_by_where_has_its_area() {
    let inlet = "{ name = 'inlet', where = 'x == 0 and abs(y - 0.4) < 0.13 and z + y <= 0.9', inflow = 1 }";
    let case = format!("matrix.permeability = 1\nboundary = [{inlet}, {{ group = 'xmax', pressure = 0 }}]\n");
    let desk = Desk::with_case(&format!("mesh = {{ box = [[0, 0, 0], [1, 1, 1]], size = 0.3 }}\n{case}"));
    for &mesher in MESHERS {
        let outflow = number(&desk.json(&format!("solve case.toml --mesher {mesher}"))["outflow"]["xmax"]);
        assert_close(outflow, 0.26 * 0.5, 1e-9, mesher);
    }
}

#[test]
fn a_selection_that_cuts_through_cells_gets_a_warning() {
    let case = |test: &str| format!("matrix = [{{ permeability = 1 }}, {{ where = '{test}', permeability = 2 }}]\n");
    let desk = Desk::with_case(&(unit_mesh("hex", 4, 0.0) + &case("x < 0.45") + LEFT_TO_RIGHT));
    assert!(
        desk.notes("solve case.toml")
            .starts_with("warning: case.toml, line 2: [[matrix]]: `where` cuts through 16 cells")
    );
    desk.write("case.toml", unit_mesh("hex", 4, 0.0) + &case("x < 0.25 or abs(x - 0.8) < 0.01") + LEFT_TO_RIGHT);
    assert!(desk.notes("solve case.toml").contains("cuts through 16 cells"));
    desk.write("case.toml", unit_mesh("hex", 4, 0.0) + &case("x < 0.5") + LEFT_TO_RIGHT);
    assert_eq!(desk.notes("solve case.toml"), "");
    desk.write(
        "case.toml",
        unit_mesh("quad", 4, 0.0) + "matrix.permeability = 1\nboundary = { where = 'x < 0.2', pressure = 1 }",
    );
    assert!(desk.notes("solve case.toml").contains("cuts through 2 boundary faces"));
}

#[test]
fn a_fracture_is_cut_into_cells_of_any_shape() {
    for shape in SHAPES {
        let desk = Desk::with_case(&unit_mesh(shape, 3, 0.15));
        desk.json("import case.toml -o own.vtu");
        // A slanted drain along the flow adds its aperture times permeability, times its width, to the rate.
        let (polygon, added) = match is_3d(shape) {
            true => ("[[-1, 0, 0.2], [2, 0, 0.2], [2, 1, 0.95], [-1, 1, 0.95]]", 1.25),
            false => ("[[-1, 0.41], [2, 0.41]]", 1.0),
        };
        let fracture = format!("fracture = {{ polygon = {polygon}, aperture = 0.01, permeability = 100 }}");
        let mesh = "mesh = { file = 'own.vtu', mesher = 'cut' }";
        desk.write("case.toml", format!("{mesh}\nmatrix.permeability = 1\n{fracture}\n{LEFT_TO_RIGHT}"));
        for run in list(&desk.json("solve case.toml --scheme all")["runs"]) {
            assert_close(number(&run["outflow"]["xmax"]), 1.0 + added, 1e-8, shape);
        }
    }
}

/// An L of two regions with a named end, a named edge and a named point.
const L_SHAPE: &str = r#"SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1, 1}; Box(2) = {0, 1, 0, 1, 1, 1}; Coherence;
Physical Volume("long") = {1}; Physical Volume("short") = {2};
Physical Surface("fracture_1") = Surface In BoundingBox{1.9, -1, -1, 3, 3, 3};
Physical Curve("edge") = Curve In BoundingBox{-1, -0.1, -0.1, 3, 0.1, 0.1};
Physical Point("corner") = Point In BoundingBox{-0.1, -0.1, -0.1, 0.1, 0.1, 0.1};
"#;

#[test]
#[cfg_attr(not(gmsh), ignore = "needs Gmsh")]
fn a_script_gets_its_fractures_cut_in_and_keeps_its_groups() {
    let desk = Desk::with_case("mesh = { file = 'l.geo', size = 0.4 }\nfracture.network = 'a.csv'");
    desk.write("l.geo", L_SHAPE);
    // One crosses the notch, and so is in two pieces; one crosses the edge; one lies in the notch.
    let polygons = ["3.5,-1,-1, -1,3.5,-1, -1,3.5,2, 3.5,-1,2", "0.3,-1,-1, 0.3,0.5,-1, 0.3,0.5,2, 0.3,-1,2"];
    desk.write("a.csv", polygons.join("\n") + "\n1.5,1.2,0.2, 1.5,1.8,0.2, 1.5,1.8,0.8, 1.5,1.2,0.8");
    assert!(desk.notes("mesh case.toml -o a.msh").contains("`fracture_3` is outside the domain"));
    let report = desk.json("mesh case.toml -o a.msh");
    assert_close(number(&report["volume"]), 3.0, 1e-12, "volume");
    assert_eq!(areas(&report).len(), 2);
    assert_close(areas(&report)[0], 2f64.sqrt(), 1e-12, "across the notch");
    assert_close(areas(&report)[1], 0.5, 1e-12, "across the edge");

    let saved = desk.json("import a.msh");
    let names: Vec<&str> = list(&saved["groups"]).iter().map(|group| group["name"].as_str().unwrap()).collect();
    for name in ["long", "short", "edge", "corner", "fracture_1", "fracture_1_cut", "fracture_2"] {
        assert!(names.contains(&name), "{name} is not in {names:?}");
    }
    // The regions' volumes and the end's area, through what flows in.
    desk.write(
        "case.toml",
        "mesh.file = 'a.msh'\nmatrix = [{ permeability = 1 }, { group = 'short', source = 10 }]
         fracture = { network = 'a.csv', aperture = 1e-3 }
         boundary = [{ group = 'fracture_1', inflow = 1, applies_to = 'matrix' }, { group = 'xmin', pressure = 0 }]",
    );
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmin"]), 11.0, 1e-9, "inflow");
}

#[test]
fn a_tiny_fracture_gets_cells_of_its_own_size() {
    let desk = Desk::new();
    desk.write("a.csv", "0.31,0.42,0.53, 0.3100001,0.42,0.53, 0.3100001,0.4200001,0.53, 0.31,0.4200001,0.53");
    let report = desk.json("mesh a.csv --box 0,0,0,1,1,1 --size 0.3 -o a.msh");
    assert_close(number(&report["fracture_area"]), 1e-14, 1e-6, "area");
}

#[test]
fn a_needle_or_a_speck_is_left_out_with_a_note() {
    let desk = Desk::new();
    let square = "0.2,0.2,0.3, 0.8,0.2,0.3, 0.8,0.8,0.3, 0.2,0.8,0.3";
    let needle = "0.5,0.5,0.5, 0.49999996,0.49999996,0.5, 0.25,0.24999996,-0.24999996";
    let speck = "0.75,0.75,0.749999999999992, 0.75,0.75,0.75, 0.749999999999992,0.75,0.75";
    desk.write("a.csv", [square, needle, speck].join("\n"));
    let command = "mesh a.csv --network-format polygons --box 0,0,0,1,1,1 --size 0.5 --mesher cut -o a.msh";
    assert!(desk.notes(command).contains("2 fractures are too thin to mesh"));
    assert_close(number(&desk.json(command)["fracture_area"]), 0.36, 1e-9, "area");
    desk.write("case.toml", "mesh.file = 'a.msh'\nfracture = { network = 'a.csv', network_format = 'polygons' }");
    assert!(desk.notes("tag case.toml").contains("2 fractures are too thin to mesh"));
}

#[test]
fn a_narrow_fracture_that_spoils_the_cells_at_the_boundary_is_left_out_with_a_warning() {
    let strip = "0.9999999355,0.9999948205,0.9999948205, 0.9999948205,0.9999948205,0.2499948205, \
                 0.9999897055,0.9999948205,-0.0021544347, 0.9999948205,0.9999948205,0.7478455653";
    let across_it = "1.25,0.5,0.7498610505, -0.25,0.5,1.2462724063, 0.2499948205,0.9999948205,0.25";
    let cases = [
        ("0,0,0,1,1,1", "polygons", across_it, strip),
        ("0,0,1,1", "traces", "0.2,0.5, 0.8,0.5", "0,0.50000004, 0,0.49999996"),
        ("0,0,1,1", "traces", "0.2,0.5, 0.8,0.5", "0.9999999986,0, 1,0.00000011"),
    ];
    for (corners, format, wide, narrow) in cases {
        let desk = Desk::new();
        let mesh = format!("mesh a.csv --network-format {format} --box {corners} --size 0.5 --mesher cut -o a.msh");
        desk.write("a.csv", wide);
        let area = number(&desk.json(&mesh)["fracture_area"]);
        desk.write("a.csv", [wide, narrow].join("\n"));
        let notes = desk.notes(&mesh);
        assert!(notes.contains("only without the 1 fracture narrower than 1e-5"), "{narrow}: {notes}");
        assert_close(number(&desk.json(&mesh)["fracture_area"]), area, 1e-12, narrow);
        let case = format!("mesh.file = 'a.msh'\nfracture = {{ network = 'a.csv', network_format = '{format}' }}");
        desk.write("case.toml", case);
        assert!(desk.notes("tag case.toml").contains("is too thin to mesh and is left out"), "{narrow}");
    }
}

#[test]
fn an_entry_with_only_a_needle_is_refused_as_too_thin() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.5 }
         fracture = [{ polygon = [[0.2, 0.2, 0.3], [0.8, 0.2, 0.3], [0.8, 0.8, 0.3]] },
                     { polygon = [[0.2, 0.5, 0.5], [0.8, 0.5, 0.5], [0.8, 0.5000005, 0.5]] }]",
    );
    desk.refuses("mesh case.toml -o a.msh", &["line 3", "it is too thin for the mesh"]);
}

/// One edge is in the side, and the third corner is 7e-4 from it.
#[test]
fn a_fracture_may_meet_a_side_at_a_tenth_of_a_degree() {
    let corners = [
        [1.0000000008030858, 0.9992803143269988, 1.0],
        [0.9992803143269988, 0.7435505332289624, 1.0000000008030858],
        [1.0000000008030858, 0.5, 0.25],
    ];
    let [a, b, c] = corners.map(nalgebra::Vector3::<f64>::from);
    let area = (b - a).cross(&(c - a)).norm() / 2.0;
    for size in [0.5, 0.3, 0.1] {
        let mesh = format!("mesh = {{ box = [[0, 0, 0], [1, 1, 1]], size = {size}, mesher = 'cut' }}");
        let desk = Desk::with_case(&format!("{mesh}\nfracture.polygon = {corners:?}"));
        assert_close(number(&desk.json("mesh case.toml -o a.msh")["fracture_area"]), area, 1e-3, size);
        let notes = desk.notes("mesh case.toml -o a.msh");
        assert!(!notes.contains("to get sound cells"), "{size}: {notes}");
    }
}

/// A triangle, a parallelogram or an L on a coarse lattice inside the unit cube, with its area.
/// Such polygons often touch, overlap, share a plane or meet three on a line.
fn lattice_polygon() -> impl Strategy<Value = (Vec<[f64; 3]>, f64)> {
    let shapes: [(&[[f64; 2]], f64); 3] = [
        (&[[0., 0.], [1., 0.], [0., 1.]], 0.5),
        (&[[0., 0.], [1., 0.], [1., 1.], [0., 1.]], 1.0),
        (&[[0., 0.], [1., 0.], [1., 0.5], [0.5, 0.5], [0.5, 1.], [0., 1.]], 0.75),
    ];
    let vector = |range: std::ops::RangeInclusive<i32>| [range.clone(), range.clone(), range];
    let parts = (0..3usize, vector(2..=4), vector(-1..=1), vector(-1..=1));
    parts.prop_filter_map("its sides are parallel", move |(shape, origin, u, v)| {
        let [origin, u, v] = [origin, u, v].map(|vector| nalgebra::Vector3::from(vector.map(f64::from)) / 6.0);
        let (corners, share) = shapes[shape];
        let area = share * u.cross(&v).norm();
        (area > 0.0).then(|| (corners.iter().map(|[s, t]| (origin + u * *s + v * *t).into()).collect(), area))
    })
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn degenerate_networks_mesh_however_they_are_rounded(
        polygons in prop::collection::vec(lattice_polygon(), 2..14),
        decimals in 5..17usize,
        snap in prop::sample::select(vec!["", "--snap 0"]),
    ) {
        let row = |corners: &Vec<[f64; 3]>| corners.iter().flatten().map(|x| format!("{x:.decimals$}")).collect::<Vec<_>>();
        let desk = Desk::new();
        desk.write("a.csv", polygons.iter().map(|polygon| row(&polygon.0).join(",") + "\n").collect::<String>());
        let report = desk.json(&format!("mesh a.csv --network-format polygons --box 0,0,0,1,1,1 --size 0.3 --mesher cut {snap} -o a.msh"));
        prop_assert_eq!(areas(&report).len(), polygons.len());
        for (found, (_, area)) in areas(&report).iter().zip(&polygons) {
            prop_assert!((found - area).abs() < 10.0 * 0.1f64.powi(decimals.min(12) as i32), "{found} is not {area}");
        }
    }
}
