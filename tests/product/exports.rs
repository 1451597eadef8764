//! Meshes for other simulators. `tools/tests/test_export.py` runs those programs on them.

use std::collections::BTreeSet;

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, assert_overlap, interval, list, number, unit_mesh};

const FORMATS: [&str; 6] = ["ogs", "geos", "exodus", "porepy", "dumux", "xdmf"];
/// Three planes through the middle of the unit cube, one of them a barrier.
const CROSS: &str = "mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.25 }
    matrix = [{ permeability = 1 }, { name = 'cap', where = 'z > 0.75', permeability = 3 }]
    fracture = [
        { name = 'a', polygon = [[0.1, 0.1, 0.5], [0.9, 0.1, 0.5], [0.9, 0.9, 0.5], [0.1, 0.9, 0.5]], aperture = 0.01, permeability = 500 },
        { name = 'b', polygon = [[0.1, 0.5, 0.1], [0.9, 0.5, 0.1], [0.9, 0.5, 0.7], [0.1, 0.5, 0.7]], aperture = 0.01, permeability = 500 },
        { name = 'c', polygon = [[0.5, 0.1, 0.1], [0.5, 0.9, 0.1], [0.5, 0.9, 0.7], [0.5, 0.1, 0.7]], aperture = 0.01, permeability = 0.01 },
    ]
    boundary = [{ name = 'in', group = 'xmin', pressure = 1 }, { name = 'out', group = 'xmax', pressure = 0 }]";

/// The dimension, tag and name of each physical group.
fn physical_names(text: &str) -> Vec<(usize, usize, String)> {
    let lines = text.lines().skip_while(|&line| line != "$PhysicalNames").skip(2);
    let parse = |line: &str| {
        let words: Vec<&str> = line.splitn(3, ' ').collect();
        (words[0].parse().unwrap(), words[1].parse().unwrap(), words[2].trim_matches('"').into())
    };
    lines.take_while(|line| !line.starts_with('$')).map(parse).collect()
}

#[test]
fn our_own_exports_give_the_same_answer() {
    let desk = Desk::with_case(CROSS);
    let truth = interval(&desk.json("solve case.toml --accuracy 0.003")["bounds"]["outflow"]["out"]);
    let mut first_rate = None;
    let rest = "matrix = [{ permeability = 1 }, { where = 'z > 0.75', permeability = 3 }]
        boundary = [{ where = 'x == 0', pressure = 1 }, { name = 'out', where = 'x == 1', pressure = 0 }]";
    for (format, file, [drains, barrier]) in [
        ("dumux", "dumux/model.msh", ["['a', 'b']", "'c'"]),
        ("porepy", "porepy/model.msh", ["['FRACTURE_0', 'FRACTURE_1']", "'FRACTURE_2'"]),
        ("geos", "glued.msh", ["['3', '4']", "'5'"]),
    ] {
        desk.json(&format!("export case.toml --format {format} -o {format}"));
        if format == "geos" {
            desk.json("import geos/model.vtm --groups attribute --merge -o glued.msh");
        }
        let fractures = format!(
            "[{{ group = {drains}, aperture = 0.01, permeability = 500 }}, {{ group = {barrier}, aperture = 0.01, permeability = 0.01 }}]"
        );
        desk.write("back.toml", format!("mesh.file = '{file}'\nfracture = {fractures}\n{rest}"));
        // All three have the same mesh, on which a few faces were bisected so that they can be split.
        let solved = desk.json("solve back.toml");
        let rate = number(&solved["outflow"]["out"]);
        assert_close(rate, *first_rate.get_or_insert(rate), 1e-8, format);
        assert_overlap(interval(&solved["bounds"]["outflow"]["out"]), truth);
    }
}

#[test]
fn porepy_gets_the_lines_and_the_point_where_fractures_meet() {
    let desk = Desk::with_case(CROSS);
    desk.json("export case.toml --format porepy -o out");
    let groups = physical_names(&desk.read("out/model.msh"));
    let count = |start: &str| groups.iter().filter(|group| group.2.starts_with(start)).count();
    assert_eq!(
        [count("FRACTURE_INTERSECTION_LINE_"), count("FRACTURE_INTERSECTION_POINT_"), count("DOMAIN")],
        [6, 1, 1]
    );
    assert_eq!(groups.iter().map(|group| group.1).collect::<BTreeSet<_>>().len(), groups.len());
}

#[test]
fn a_format_with_one_pressure_names_the_barrier_that_it_loses() {
    let desk = Desk::with_case(CROSS);
    for format in FORMATS {
        let notes = desk.notes(&format!("export case.toml --format {format} -o out"));
        assert_eq!(notes.contains("such as `c`"), ["ogs", "exodus", "xdmf"].contains(&format), "{format}: {notes}");
    }
}

#[test]
fn names_stay_distinct_and_stay_text() {
    let long = "n".repeat(40);
    let case = CROSS
        .replace("'a'", &format!("'{long} <1>'"))
        .replace("'b'", &format!("'{long} <2>'"))
        .replace("'c'", "'=1+\"&'");
    let desk = Desk::with_case(&case);
    for format in FORMATS {
        desk.json(&format!("export case.toml --format {format} -o out"));
        let table = desk.read("out/materials.csv");
        let labels: BTreeSet<&str> = table.lines().skip(1).map(|row| row.split(',').nth(1).unwrap()).collect();
        assert_eq!(labels.len(), 5, "{table}");
        assert!(
            labels
                .iter()
                .all(|label| label.len() <= 32 && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
        );
        assert!(
            table.contains(&format!("{long} <2>")) && !table.contains(",=1") && !table.contains(",\"=1"),
            "{table}"
        );
    }
}

#[test]
fn a_failed_export_leaves_the_earlier_one() {
    let desk = Desk::with_case(CROSS);
    desk.json("export case.toml --format ogs -o out");
    let before = ["out/model.prj", "out/materials.csv"].map(|name| desk.read(name));
    desk.write("case.toml", unit_mesh("tri", 2, 0.0) + "matrix.permeability = 1");
    desk.refuses("export case.toml --format ogs -o out", &["needs a given pressure"]);
    desk.refuses("export case.toml --format geos -o out", &["only 3D"]);
    assert_eq!(["out/model.prj", "out/materials.csv"].map(|name| desk.read(name)), before);
}

#[test]
fn an_accuracy_exports_the_adapted_mesh() {
    let desk = Desk::with_case(CROSS);
    let exported = desk.json("export case.toml --format xdmf --accuracy 0.01 -o out");
    assert!(list(&exported["adaptation"]).len() > 1);
    assert_eq!(exported["cells"], desk.json("solve case.toml --accuracy 0.01")["cells"]);
}

#[test]
fn a_saved_mesh_has_the_layers_and_the_boundaries() {
    let desk = Desk::with_case(CROSS);
    desk.json("mesh case.toml -o block.msh");
    let groups = physical_names(&desk.read("block.msh"));
    for (dimension, name) in [(3, "cap"), (2, "in"), (2, "out"), (2, "xmin"), (2, "a")] {
        assert!(groups.iter().any(|group| group.0 == dimension && group.2 == name), "{name}: {groups:?}");
    }
    let layers = "matrix = [{ permeability = 1 }, { group = 'cap', permeability = 5 }]\nfracture = []";
    let sides = "boundary = [{ group = 'in', pressure = 1 }, { group = 'out', pressure = 0 }]";
    desk.write("back.toml", format!("mesh.file = 'block.msh'\n{layers}\n{sides}"));
    assert_close(number(&desk.json("solve back.toml")["outflow"]["out"]), 2.0, 1e-8, "layers in parallel");
}

#[test]
fn the_quality_of_half_squares() {
    let desk = Desk::with_case(&(unit_mesh("tri", 3, 0.0) + LEFT_TO_RIGHT + "matrix.permeability = 1"));
    let quality = &desk.json("check case.toml -o out")["quality"];
    assert_close(number(&quality["dihedral_angle"]["worst"]), 45.0, 1e-9, "angle");
    assert_close(number(&quality["radius_ratio"]["median"]), 2.0 * (2f64.sqrt() - 1.0), 1e-9, "ratio");
    assert_close(number(&quality["non_orthogonality"]["worst"]), 0.5f64.atan().to_degrees(), 1e-9, "skew");
    assert!(desk.path("out/cell_quality.vtu").is_file());
}
