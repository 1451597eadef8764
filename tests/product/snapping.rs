//! Fractures that nearly touch, with either mesher.

use crate::support::{Desk, assert_close, list, number};

const MESHERS: [&str; 2] = ["cut", "gmsh"];

#[test]
fn rounded_corners_reach_the_sides() {
    let desk = Desk::new();
    for mesher in MESHERS {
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
    for mesher in MESHERS {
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
    for mesher in MESHERS {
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
