//! From networks and scripts to solved cases.

use crate::support::{Desk, LEFT_TO_RIGHT, MESHERS, assert_close, list, number};

/// Meshes polygons in the unit cube, solves, and checks each one's area.
#[track_caller]
fn assert_areas(polygons: &[(&str, f64)]) {
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0, 0], [1, 1, 1]], size = 0.25 }}\nmatrix.permeability = 1
         fracture = {{ network = 'a.csv', aperture = 1e-3, permeability = 1e3 }}\n{LEFT_TO_RIGHT}"
    ));
    desk.write("a.csv", polygons.iter().map(|polygon| polygon.0).collect::<Vec<_>>().join("\n"));
    let meshed = desk.json("mesh case.toml -o a.msh");
    for report in [meshed, desk.json("tag a.msh --network a.csv"), desk.json("tag a.msh --fractures 'fracture_*'")] {
        assert_eq!(list(&report["fractures"]).len(), polygons.len());
        list(&report["fractures"])
            .iter()
            .zip(polygons)
            .for_each(|(found, polygon)| assert_close(number(&found["area"]), polygon.1, 1e-6, polygon));
    }
    assert!(
        list(&desk.json("solve case.toml --scheme all")["runs"]).iter().all(|run| number(&run["imbalance"]) < 1e-8)
    );
}

#[test]
fn junctions_keep_every_fractures_area() {
    // An X, a third fracture on the same line, a T, and one small triangle.
    assert_areas(&[
        ("0.5,0.2,0.2, 0.5,0.8,0.2, 0.5,0.8,0.8, 0.5,0.2,0.8", 0.36),
        ("0.2,0.5,0.2, 0.8,0.5,0.2, 0.8,0.5,0.8, 0.2,0.5,0.8", 0.36),
        ("0.2,0.1,0.3, 0.8,0.9,0.3, 0.8,0.9,0.7, 0.2,0.1,0.7", 0.4),
        ("0.5,0.25,0.75, 0.9,0.25,0.75, 0.9,0.45,0.75, 0.5,0.45,0.75", 0.08),
        ("0.1,0.8,0.9, 0.14,0.8,0.9, 0.1,0.84,0.9", 0.0008),
    ]);
}

#[test]
fn the_box_clips_and_snaps() {
    // Through two edges of the box; sticking out; 1e-9 short; a fork that the box cuts in two.
    assert_areas(&[
        ("-1,-1,-1, 2,2,-1, 2,2,2, -1,-1,2", 2f64.sqrt()),
        ("0.6,-5,0.5, 7,-5,0.5, 7,0.3,0.5, 0.6,0.3,0.5", 0.12),
    ]);
    assert_areas(&[("1e-9,0.2,0.5, 0.999999999,0.2,0.5, 0.999999999,0.7,0.5, 1e-9,0.7,0.5", 0.5)]);
    assert_areas(&[(
        "0.1,-2,0.5, 0.4,-2,0.5, 0.4,0.2,0.5, 0.3,0.2,0.5, 0.3,-1,0.5, 0.2,-1,0.5, 0.2,0.3,0.5, 0.1,0.3,0.5",
        0.05,
    )]);
}

#[test]
fn overlaps_and_near_misses_keep_every_fractures_area() {
    assert_areas(&[
        ("0.1,0.1,0.5, 0.6,0.1,0.5, 0.6,0.6,0.5, 0.1,0.6,0.5", 0.25),
        ("0.4,0.4,0.5, 0.9,0.4,0.5, 0.9,0.9,0.5, 0.4,0.9,0.5", 0.25),
        ("0.2,0.2,0.5, 0.3,0.2,0.5, 0.3,0.3,0.5, 0.2,0.3,0.5", 0.01),
        ("0.7,0.3,0.5001, 0.7,0.8,0.5001, 0.7,0.8,0.9001, 0.7,0.3,0.9001", 0.2),
    ]);
}

#[test]
fn properties_in_a_network_file_reach_the_solver() {
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 5e6], [1, 5000001]], size = 0.2 }}\nmatrix.permeability = 1\nfracture.network = 'a.csv'\n{LEFT_TO_RIGHT}"
    ));
    desk.write(
        "a.csv",
        "id,x0,y0,x1,y1,aperture,permeability\n1,0,5000000.25,1,5000000.25,0.01,300\n2,-1,5000000.5,2,5000000.5,3,",
    );
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmax"]), 1.0 + 3.0 + 27.0 / 12.0, 1e-8, "rate");
}

#[test]
fn refinement_is_where_it_is_asked_for() {
    let desk = Desk::new();
    let mesh = |flags: &str| desk.json(&format!("mesh fixtures/networks/polygons.csv --size 0.25 {flags} -o a.msh"));
    let plain = mesh("");
    let (tips, crossing, faces) =
        (mesh("--size-at-tips 0.03"), mesh("--size-at-intersections 0.02"), mesh("--size-at-fractures 0.04"));
    assert_close(number(&tips["tip_length"]) / number(&tips["tip_edges"]), 0.03, 0.1, "tips");
    assert_close(
        number(&crossing["intersection_length"]) / number(&crossing["intersection_edges"]),
        0.02,
        0.1,
        "intersections",
    );
    assert_close(
        number(&faces["fracture_area"]) / number(&faces["fracture_faces"]),
        0.04 * 0.04 * 3f64.sqrt() / 4.0,
        0.25,
        "faces",
    );
    assert!(
        number(&crossing["tip_edges"]) < number(&tips["tip_edges"]) / 2.0
            && number(&plain["cells"]) < number(&crossing["cells"])
    );
}

#[test]
#[cfg_attr(not(gmsh), ignore = "needs Gmsh")]
fn gmshs_failures_become_messages() {
    let desk = Desk::new();
    let script = |text: &str, flags: &str, parts: &[&str]| {
        desk.write("a.geo", text);
        desk.refuses(&format!("mesh a.geo -o a.msh {flags}"), parts);
    };
    script("Point(1) = {0, 0, 0;", "", &["Gmsh failed", "syntax error"]);
    script("Exit;", "", &["without a mesh"]);
    script("Point(1) = {0, 0, 0};", "", &["no surface or volume"]);
    script("Sleep 100;", "--timeout 0.5", &["time limit of 0.5 s"]);
    desk.write("a.csv", "0,0,0, 1,0,0, 0,1,0");
    desk.refuses("mesh a.csv --box 0,0,0,1,1,1 -o a.msh", &["side zmin", "one side only"]);
    desk.refuses("mesh fixtures/networks/polygons.csv --size 1e-5 -o a.msh", &["past the limit"]);
    assert!(!desk.path("a.msh").exists());
}

#[test]
#[cfg_attr(not(gmsh), ignore = "needs Gmsh")]
fn a_script_keeps_its_groups() {
    let report = Desk::new().json("mesh fixtures/drain-and-barrier.geo --size 25 -o a.msh");
    assert_close(number(&report["volume"]), 1.2e6, 1e-12, "volume");
    assert_eq!(report["fractures"][1]["name"], "drain");
    assert_close(number(&report["fractures"][1]["area"]), 45.0 * 85f64.hypot(40.0), 1e-12, "area");
}

#[test]
fn a_seed_fixes_the_network() {
    let desk = Desk::new();
    for (name, seed) in [("a", 3), ("b", 3), ("c", 4)] {
        assert_eq!(
            desk.json(&format!("network fixtures/random-sets.toml --seed {seed} -o {name}.csv"))["fractures"],
            50
        );
    }
    assert!(desk.read("a.csv") == desk.read("b.csv") && desk.read("a.csv") != desk.read("c.csv"));
    desk.write(
        "flat.toml",
        "box = [[0, 0], [10, 10]]\nset = { p21 = 1.5, radius = 1, angle = 30, kappa = 5, aperture = 1e-3 }",
    );
    let drawn = desk.json("network flat.toml -o flat.csv");
    assert!((1.5..1.52).contains(&number(&drawn["p32"])));
    assert_close(number(&desk.json("mesh flat.csv -o flat.msh")["p32"]), number(&drawn["p32"]), 1e-9, "P21");
}

#[test]
fn a_repeated_run_gives_the_same_mesh() {
    let desk = Desk::new();
    if !desk.shell("setarch -R true").status.success() {
        return eprintln!("skipped: this system does not allow fixed addresses");
    }
    for name in ["a", "second"] {
        desk.json(&format!("mesh fixtures/networks/polygons.csv -o {name}.msh"));
    }
    assert!(desk.read("a.msh") == desk.read("second.msh"));
}

#[test]
#[cfg_attr(not(gmsh), ignore = "needs Gmsh")]
fn a_mesh_that_cannot_be_made_is_refused_with_the_key_to_change() {
    let desk = Desk::new();
    let refuses = |arguments: &str, cure: &str| {
        desk.script_fails(&format!("ulimit -v 2097152; fissura {arguments}"), &[cure]);
    };
    for &mesher in MESHERS {
        let folder = "fixtures/faults/too-many-cells";
        refuses(&format!("solve {folder}/growth.toml --mesher {mesher}"), "use a larger `size_at_tips` or `growth`");
        refuses(&format!("solve {folder}/refine.toml --mesher {mesher}"), "`size` in `refine` is 1e-15");
    }
    let keys = [
        ("size = 0.009", "use a larger `size`"),
        ("size = 0.2, size_at_fractures = 0.001", "use a larger `size_at_fractures` or `growth`"),
        ("size = 0.2, growth = 0.01, refine = [{ near = [0.3, 0.3, 0.3], size = 1e-6 }]", "`refine` or `growth`"),
        ("size = 0.2, top = '1 + 0.1 * sin(9 * x * y)', surface_tolerance = 1e-7", "larger `surface_tolerance`"),
    ];
    for (keys, cure) in keys {
        let fracture = "fracture.polygon = [[0.2, 0.2, 0.5], [0.8, 0.2, 0.5], [0.8, 0.8, 0.5], [0.2, 0.8, 0.5]]";
        desk.write("case.toml", format!("mesh = {{ box = [[0, 0, 0], [1, 1, 1]], {keys} }}\n{fracture}"));
        refuses("mesh case.toml -o a.msh", cure);
    }
    refuses("mesh fixtures/drain-and-barrier.geo --size 0.1 -o a.msh", "use a larger `size`");
}

/// Cells of this size could not fill the box around the strip, which is 1000 long and 1/20 wide.
#[test]
#[cfg_attr(not(gmsh), ignore = "needs Gmsh")]
fn a_script_that_fills_little_of_its_box_is_not_refused() {
    let desk = Desk::new();
    desk.write(
        "a.geo",
        "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {0, 0, 0, 1000, 0.05};
         Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 4} { Surface{1}; }",
    );
    let report = desk.json_of("ulimit -v 2097152; fissura mesh a.geo --size 0.3 -o a.msh --json");
    assert_close(number(&report["volume"]), 50.0, 1e-9, "area");
    assert!(number(&report["cells"]) >= 2.0 * 1000.0 / 0.3, "{report}");
}
