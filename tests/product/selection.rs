//! Entries of a case apply to what they say, and to nothing else.

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, number, unit_mesh};

const ROCK: &str = "matrix.permeability = 1\n";

fn rate(case: &str, boundary: &str) -> f64 {
    number(&Desk::with_case(case).json("solve case.toml")["outflow"][boundary])
}

#[test]
fn a_plane_along_the_diagonals_of_faces_selects_none_of_them() {
    let case = unit_mesh("hex", 4, 0.0) + ROCK + LEFT_TO_RIGHT + "fracture = { where = 'x == y', aperture = 0.1 }";
    Desk::with_case(&case).refuses("solve case.toml", &["selects no interior face", "follow faces"]);
}

#[test]
fn thin_cells_are_told_apart_in_a_long_domain() {
    for selector in ["where = 'y == 0.5'", "polygon = [[0, 0.5], [20000, 0.5]]"] {
        let case = format!(
            "mesh = {{ box = [[0, 0], [20000, 1]], cells = [4, 1000] }}\n{ROCK}{LEFT_TO_RIGHT}
             fracture = {{ {selector}, aperture = 1e-3, permeability = 1000 }}"
        );
        let desk = Desk::with_case(&case);
        assert_eq!(desk.json("tag case.toml -o tagged.msh")["fracture_faces"], 4, "{selector}");
        assert!(desk.notes("solve case.toml").contains("rounding leaves the fluxes uncertain"));
    }
}

#[test]
fn a_name_amends_the_fracture_or_boundary_that_has_it() {
    let with = |third: &str| {
        format!(
            "{}{ROCK}{LEFT_TO_RIGHT}fracture = [{{ name = 'a', where = 'y == 0.25', aperture = 0.01, permeability = 100 }},
                {{ name = 'b', where = 'y == 0.75', aperture = 0.01, permeability = 100 }}, {{ {third}, permeability = 200 }}]",
            unit_mesh("quad", 8, 0.0)
        )
    };
    for third in ["name = 'a'", "group = 'a'"] {
        assert_close(rate(&with(third), "xmax"), 1.0 + 2.0 + 1.0, 1e-8, third);
    }
    Desk::with_case(&with("name = 'c'")).refuses("solve case.toml", &["no earlier fracture is `c`"]);
    let boundaries = "boundary = [{ name = 'in', group = 'xmin', pressure = 1 }, { group = 'xmax', pressure = 0 },
        { name = 'in', pressure = 2 }]";
    assert_close(rate(&(unit_mesh("quad", 8, 0.0) + ROCK + boundaries), "in"), -2.0, 1e-8, boundaries);
}

#[test]
fn a_condition_that_reaches_nothing_is_refused() {
    let with = |entry: &str| {
        Desk::with_case(&format!(
            "{}{ROCK}fracture = {{ where = 'x == 0.5', aperture = 0.1 }}
             boundary = [{{ group = 'xmax', pressure = 0 }}, {{ {entry}, inflow = 1 }}]",
            unit_mesh("quad", 8, 0.0)
        ))
    };
    with("group = 'xmin', applies_to = 'fractures'").refuses("solve case.toml", &["none reaches its faces"]);
    with("group = ['xmin', 'zmax']").refuses("solve case.toml", &["the side `zmax`"]);
}

#[test]
fn a_where_that_makes_fractures_of_a_whole_region_is_warned_of() {
    let desk = Desk::new();
    let folder = "fixtures/faults/bare-where-makes-fractures";
    assert!(
        desk.notes(&format!("solve {folder}/case.toml")).contains("line 14: [[fracture]]: `where` holds in a whole")
    );
    assert!(!desk.notes(&format!("solve {folder}/reference.toml")).contains("warning"));
    for (test, is_region) in [("z < 0.5 or x == 0.75", true), ("abs(z - 0.5) < 1e-3", false), ("z == 0.5", false)] {
        let case = format!(
            "{}{ROCK}{LEFT_TO_RIGHT}fracture = {{ where = '{test}', aperture = 0.1 }}",
            unit_mesh("hex", 4, 0.0)
        );
        let findings = Desk::with_case(&case).json("check case.toml")["findings"].to_string();
        assert_eq!(findings.contains("fractured-region"), is_region, "{test}: {findings}");
    }
}
