//! Fractures that nearly touch, with either mesher.

use crate::support::{Desk, LEFT_TO_RIGHT, MESHERS, assert_close, list, number};

#[test]
fn rounded_corners_reach_the_sides() {
    let desk = Desk::new();
    for &mesher in MESHERS {
        let flags = format!("--box 0,0,0,100,100,100 --size 25 --mesher {mesher} -o a.msh");
        let report = desk.json(&format!("mesh fixtures/faults/rounded-corners/one.csv {flags}"));
        assert_close(number(&report["fracture_area"]), 6046.198, 1e-6, mesher);
        assert_eq!(report["clusters"][0]["sides"], serde_json::json!(["zmin", "zmax"]));
        assert_eq!(report["mesher"], mesher);
    }
}

#[test]
fn a_tip_that_overshoots_makes_one_junction() {
    let desk = Desk::new();
    for &mesher in MESHERS {
        let arguments = format!("mesh fixtures/faults/tip-overshoot/y.csv --box 0,0,20,20 --mesher {mesher} -o a.msh");
        let report = desk.json(&arguments);
        assert_eq!([&report["intersection_edges"], &report["tip_edges"], &report["snapped"]], [1, 3, 1]);
        assert_close(number(&report["fractures"][0]["area"]), 18.0, 1e-12, mesher);
        assert_close(number(&report["fractures"][1]["area"]), 2.0, 1e-12, mesher);
        assert!(desk.notes(&arguments).contains("snapping moved 1 corner by up to 7e-6"));
    }
}

#[test]
fn tips_that_fall_short_are_joined_or_warned_of() {
    let desk = Desk::new();
    let case = "fixtures/faults/tip-undershoot/gap.toml";
    for &mesher in MESHERS {
        // 14 m of fracture in series, with a k = 1e-13, under 1e6.
        for run in list(&desk.json(&format!("solve {case} --scheme all --mesher {mesher}"))["runs"]) {
            assert_close(number(&run["outflow"]["xmax"]), 1e6 * 1e-13 / 14.0, 1e-5, mesher);
        }
        assert!(!desk.notes(&format!("solve {case} --mesher {mesher}")).contains("warning"));
    }
    for command in ["solve", "upscale", "mesh -o a.msh"] {
        let notes = desk.notes(&format!("{command} {case} --snap 0"));
        assert!(notes.starts_with("warning: near miss at 2 fracture tips") && notes.contains("2e-5 short"), "{notes}");
    }
}

#[test]
fn a_polyline_is_snapped_however_short_its_last_segment() {
    let desk = Desk::new();
    desk.write("a.csv", "wkt\n\"LINESTRING (5 1, 5 9)\"\n\"LINESTRING (1 4, 4.98 5, 4.99 5)\"\n");
    let report = desk.json("mesh a.csv --box 0,0,10,10 --snap 0.02 -o a.msh");
    assert_eq!(list(&report["clusters"]).len(), 1);
}

#[test]
fn a_gap_that_is_real_can_be_resolved() {
    // The outflow is from 1.1911e-17 to 1.1919e-17, and VAG is never below it.
    let outflow = number(&Desk::new().json("solve fixtures/faults/narrow-gap/gapfine.toml")["outflow"]["xmax"]);
    assert!((1.1911e-17..1.01 * 1.1919e-17).contains(&outflow), "{outflow}");
}

#[test]
fn a_duplicate_is_named() {
    let desk = Desk::new();
    let case = "fixtures/faults/duplicate-fracture/case.toml";
    let finding = &desk.json(&format!("check {case}"))["findings"][0];
    assert_eq!(finding["kind"], "overlapping-fractures");
    assert!(desk.notes(&format!("solve {case}")).contains("`fracture_2` overlaps `fracture_1` over 100%"));
}

#[test]
fn fractures_outside_the_box_get_one_note() {
    let desk = Desk::new();
    // One is inside, two are outside, and one grazes a side from outside.
    desk.write("a.csv", "1,0.2,0.2,0.8,0.8\n2,2,2,3,3\n3,-2,2,-3,3\n4,0.9999999,0.5,2,0.7");
    let notes = desk.notes("mesh a.csv --box 0,0,1,1 --size 0.5 -o a.msh");
    assert_eq!(notes.matches("outside the domain").count(), 1);
    assert!(notes.contains("3 fractures are outside the domain"), "{notes}");
    assert_eq!(list(&desk.json("tag a.msh --network a.csv")["fractures"]).len(), 1);
}

/// The diagonal of the tensor under linear conditions.
fn upscaled(desk: &Desk, arguments: &str) -> Vec<f64> {
    let report = desk.json(&format!("upscale {arguments}"));
    let tensor = list(&report["permeability"]);
    tensor.iter().enumerate().map(|(axis, row)| number(&row[axis])).collect()
}

/// With `k a = 1`, the trace adds its length over the block's area to the rock's permeability, and the rock between it
/// and the side is so thin that it has all but the side's gradient.
#[test]
fn a_trace_along_a_side_is_not_snapped_onto_it() {
    for &mesher in MESHERS {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[0, 0], [100, 100]], size = 10, snap = 1, mesher = '{mesher}' }}
             matrix.permeability = 1
             fracture = {{ polygon = [[20, 0.3], [80, 0.4]], aperture = 0.01, permeability = 100 }}"
        ));
        assert_close(upscaled(&desk, "case.toml")[0] - 1.0, 60.0 / 1e4, 0.03, mesher);
    }
}

#[test]
fn a_polygon_along_a_side_is_not_snapped_onto_it() {
    let shapes = [
        ("[[20, 20, 0.3], [80, 20, 0.4], [20, 80, 0.2]]", 1800.0),
        ("[[20, 20, 0.05], [80, 20, 0.05], [80, 80, 0.05], [20, 80, 0.05]]", 3600.0),
    ];
    for (polygon, area) in shapes {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[0, 0, 0], [100, 100, 100]], size = 25, snap = 1 }}\nfracture.polygon = {polygon}"
        ));
        assert_close(number(&desk.json("mesh case.toml -o a.msh")["fracture_area"]), area, 1e-4, polygon);
    }
}

#[test]
fn a_corner_that_falls_short_of_a_fracture_stays_short() {
    let desk = Desk::new();
    let report = desk.json("solve fixtures/faults/snap-makes-point-contact/case.toml --accuracy 5%");
    let outflow = number(&report["outflow"]["xmax"]);
    assert!((2.62e-16..2.86e-16).contains(&outflow), "{outflow}");
}

/// The triangle is 60 wide at 50.0005 from its corner, so it meets the wall along `60 * 5e-4 / 50.0005`. The floor
/// meets the wall along 80.
#[test]
fn a_corner_that_pierces_a_fracture_keeps_its_line_of_contact() {
    let report = Desk::new().json("mesh fixtures/faults/snap-makes-point-contact/piercing.toml -o a.msh");
    assert_close(number(&report["intersection_length"]) - 80.0, 60.0 * 5e-4 / 50.0005, 1e-6, "contact");
}

#[test]
fn rims_that_pass_each_other_by_a_hair_are_not_bent_together() {
    for (overlap, clusters) in [(-4e-4, 2), (4e-4f64, 1)] {
        let x = 52.0 - overlap;
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[0, 0, 0], [100, 100, 100]], size = 25 }}
             fracture = [{{ polygon = [[10, 20, 47], [52, 20, 47], [52, 80, 47], [10, 80, 47]] }},
                         {{ polygon = [[{x}, 43, 20], [90, 43, 20], [90, 43, 80], [{x}, 43, 80]] }}]"
        ));
        let report = desk.json("check case.toml");
        assert_eq!(list(&report["clusters"]).len(), clusters);
        assert!((number(&report["intersection_length"]) - overlap.max(0.0)).abs() < 1e-9, "{report}");
        assert!(!report["findings"].to_string().contains("point-contact"), "{report}");
    }
}

#[test]
fn a_contact_in_a_point_is_named() {
    let notes = Desk::new().notes("solve fixtures/faults/snap-makes-point-contact/touching.toml");
    assert!(notes.contains("warning: fractures touch in a point") && notes.contains("(50, 50, 50)"), "{notes}");
    let on_a_wall = Desk::with_case(
        "mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.3 }
         fracture = [{ polygon = [[0.6, 0, 0], [0.6, 1, 0], [0.6, 1, 1], [0.6, 0, 1]] },
                     { polygon = [[0.1, 0.2, 0.4], [0.6, 0.45, 0.4], [0.1, 0.8, 0.4]] }]",
    );
    assert!(on_a_wall.notes("mesh case.toml -o a.msh").contains("at (0.6, 0.45, 0.4). No water"));
}

#[test]
fn a_window_without_fractures_has_the_rocks_permeability() {
    let desk = Desk::new();
    let case = "fixtures/faults/empty-window/case.toml";
    for &mesher in MESHERS {
        for permeability in upscaled(&desk, &format!("{case} --mesher {mesher}")) {
            assert_close(permeability, 1e-18, 1e-9, mesher);
        }
    }
    for command in ["upscale", "check", "mesh -o a.msh", "tag -o a.msh"] {
        assert!(desk.notes(&format!("{command} {case}")).contains("gives no fracture in the domain"), "{command}");
    }
}

#[test]
fn later_entries_may_name_fractures_that_are_outside_the_window() {
    let fractures = "fracture = [{ name = 'f', polygon = [[30, 0, 0], [30, 9, 0], [30, 0, 9]], aperture = 0.1 },
        { name = 'roof', surface = 'fixtures/surfaces/roof.obj', aperture = 0.1 },
        { group = 'f', where = 'z > 2', aperture = 0.2 }, { name = 'roof', permeability = 5 }]";
    for cells in ["size = 0.5", "cells = 2"] {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[20, 0, 0], [21, 1, 1]], {cells} }}\nmatrix.permeability = 3\n{LEFT_TO_RIGHT}{fractures}"
        ));
        let report = desk.json("solve case.toml");
        assert_close(number(&report["outflow"]["xmax"]), 3.0, 1e-9, cells);
        assert_eq!(report["fracture_faces"], 0);
    }
}
